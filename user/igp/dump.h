/* SPDX-License-Identifier: GPL-2.0 */
/* Saved output of a routing daemon, as a topology file. */
#ifndef UNLOOP_IGP_DUMP_H
#define UNLOOP_IGP_DUMP_H

#include "topo/topo.h"
#include "util/warnings.h"

struct dump_request {
	const char *name; /* for errors */
	const char *area; /* "7", "0.0.0.7", "level-2 ipv6"; NULL for the largest */
	struct warnings *warnings; /* of all that is left out; may be NULL */
};

/* Reads one area of a dump of any supported IGP. Returns -ENOMSG if @text is none. */
int igp_parse_dump(const struct dump_request *request, const char *text, size_t len,
		   struct topo **topo, struct error *err);

/* Its second half, for a @db that is parsed but not finished. */
struct db;
int dump_take_area(const struct dump_request *request, struct db *db, struct topo **topo,
		   struct error *err);

#endif
