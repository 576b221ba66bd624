/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's main and local routing tables, as one record per prefix. */
#ifndef UNLOOP_FIB_H
#define UNLOOP_FIB_H

#include "kernel/mirror.h"
#include "util/index.h"
#include "util/vec.h"

enum route_origin {
	ROUTE_PLAIN, /* local, connected, a blackhole, or with attributes that we would skip */
	ROUTE_IGP, /* or from BIRD, which does not say */
	ROUTE_OTHER, /* BGP or static: may resolve through an IGP route */
};

struct hop {
	u32 ifindex;
	struct prefix gateway;
};

/* Next hops, shared by all routes that have the same. */
struct hop_set {
	u32 first; /* in fib.hops */
	u32 count;
};

struct route {
	u32 next; /* of the same prefix, plus one */
	u32 metric;
	u32 hops; /* in fib.hop_sets */
	u8 origin;
	u8 generation;
	bool local; /* or for some packets only: either way it comes first */
};

/* All but the prefix and its routes belongs to claims.c. */
struct fib_entry {
	struct prefix prefix; /* of no family if the entry is free */
	u8 claim;
	bool moved : 1; /* the kernel changed it after we last agreed */
	bool lost : 1; /* it went away while it was ours */
	bool flushed : 1; /* its last change was to go with its interface */
	bool withdrawn : 1; /* the IGP's database no longer has it */
	u32 routes; /* plus one; or the next free entry */
	u32 igp; /* its destination in the IGP, or 0 */
	u32 via; /* the address that it resolves through, plus one */
	u32 value; /* in the data plane */
	u32 changed; /* in tenths of a second */
};

struct fib {
	struct mirror mirror;
	VEC(struct fib_entry) entries;
	struct index index;
	u32 free_entry; /* plus one */
	VEC(struct route) routes;
	u32 free_route;
	VEC(struct hop) hops;
	VEC(struct hop_set) hop_sets;
	struct index hop_index;
	/* A route of @origin came, changed or went: if @flushed, with its interface and unasked. */
	void (*changed)(struct fib *fib, struct fib_entry *entry, enum route_origin origin,
			bool flushed);
};

int fib_open(struct fib *fib, struct error *err);
void fib_close(struct fib *fib);

struct fib_entry *fib_find(const struct fib *fib, const struct prefix *prefix);

/* Finds or adds; NULL when out of memory. Adding moves the other entries. */
struct fib_entry *fib_get(struct fib *fib, const struct prefix *prefix);

/* Frees an entry that has no routes. */
void fib_release(struct fib *fib, struct fib_entry *entry);

/* The route that the kernel uses, or NULL. */
const struct route *fib_best(const struct fib *fib, const struct fib_entry *entry);

#endif
