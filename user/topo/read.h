/* SPDX-License-Identifier: GPL-2.0 */
/* Topology files of every supported format, recognised by content. For dumps too, see load/. */
#ifndef UNLOOP_READ_H
#define UNLOOP_READ_H

#include <stdio.h>

#include "topo/read/input.h"
#include "topo/topo.h"
#include "util/json.h"

#define TOPO_MAX_FILE (32 << 20)

/* @name is for messages, which read "NAME:LINE: cause". The result is finished. */
int topo_parse(const char *name, const char *data, size_t len, struct topo **topo,
	       struct error *err);

/* The same for a file that is open, and stays so. */
int topo_read(struct input *in, struct topo **topo);

/* Whether the file's first lines say what it is. A list of links does not. */
bool topo_declares_format(struct input *in);

/* Warns if some routers have no path to others. */
void topo_warn_of_parts(const struct topo *topo, struct warnings *warnings);

/* In the native format, from which topo_parse() gets all but ids and keys back. */
void topo_write(const struct topo *topo, FILE *out);

/* {"routers": [...], "lans": [...], "links": [...]}, with costs as the file had them. */
struct json_object *topo_to_json(const struct topo *topo);

struct demand {
	u32 src, dst; /* two different routers */
	double rate; /* bit/s */
};

typedef VEC(struct demand) demand_vec;

/*
 * Traffic between the routers of @topo: a REPETITA demands file, or lines of
 * "SRC DST bit/s". Fills the empty @demands with each pair once, in order.
 */
int demands_parse(const char *name, const char *data, size_t len, const struct topo *topo,
		  demand_vec *demands, struct error *err);

#endif
