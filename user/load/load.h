/* SPDX-License-Identifier: GPL-2.0 */
/* A network from whatever a user has: a topology file, or a routing daemon's saved output. */
#ifndef UNLOOP_LOAD_H
#define UNLOOP_LOAD_H

#include "topo/topo.h"
#include "util/warnings.h"

struct load {
	const char *name; /* for errors, which read "NAME:LINE: cause" */
	const char *area; /* which one of a dump; NULL for the largest */
	struct warnings *warnings; /* may be NULL */
};

/* The result is finished. */
int load_topology(const struct load *load, const char *data, size_t len, struct topo **topo,
		  struct error *err);

#endif
