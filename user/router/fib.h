/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's main and local routing tables, as one record per prefix. */
#ifndef UNLOOP_FIB_H
#define UNLOOP_FIB_H

#include "util/index.h"
#include "util/prefix.h"
#include "util/vec.h"

enum route_origin {
	ROUTE_PLAIN, /* local, connected, a blackhole, or with attributes that we would skip */
	ROUTE_IGP, /* or from BIRD, which does not say */
	ROUTE_OTHER, /* BGP or static: may resolve through an IGP route */
};

/* Compared as bytes, so cleared with memset(). */
struct hop {
	u32 ifindex;
	struct prefix gateway;
};

/* Next hops, shared by all routes that have the same. */
struct hop_set {
	struct hop *hops; /* NULL if the number is free */
	u32 count; /* or the next free number, plus one */
	u32 users;
};

struct route {
	u32 next; /* of the same prefix, plus one */
	u32 metric;
	u32 hops; /* in fib.hop_sets */
	u8 origin;
	u8 generation;
	bool local; /* or for some packets only: either way it comes first */
	bool no_source : 1; /* not unicast */
	bool weighted : 1; /* its next hops have unequal shares */
};

/* All but the prefix and its routes belongs to claim.c. */
struct fib_entry {
	struct prefix prefix; /* of no family if the entry is free */
	u8 claim;
	bool news : 1; /* the kernel has changed it since it was last decided */
	bool moved : 1; /* or since we last agreed */
	bool flushed : 1; /* its last change was to go with its interface */
	bool timed : 1; /* what was decided holds only for a while */
	bool differs : 1; /* ours, though the kernel routes it otherwise */
	bool lacking : 1; /* in reach by the database, but not yet ours */
	bool bgp : 1;
	bool unlisted : 1; /* BGP may be between two choices, so @second stands until it has settled */
	bool bgp_backed : 1, bgp_single : 1; /* as it is counted in struct claims */
	bool stranded : 1; /* the IGP's, and has a backup but no route */
	u32 routes; /* plus one */
	u32 igp; /* its destination in the IGP, or 0 */
	u32 via; /* the address that it resolves through, plus one */
	u32 second; /* likewise, BGP's next best next hop */
	u32 other; /* its destination in the area where it would be next best, or 0 */
	u32 value; /* its destination in the data plane */
	u32 stored; /* what stands for that there, with its traits */
	union {
		u64 changed_at; /* routers may differ about it for a while after this */
		u32 next_free; /* plus one. All else in a free entry is zero, so a walk may read it */
	};
};

struct fib {
	VEC(struct fib_entry) entries;
	struct index index;
	u32 free_entry; /* plus one */
	VEC(struct route) routes;
	u32 free_route;
	VEC(struct hop_set) hop_sets;
	struct index hop_index;
	u32 free_hops;
};

/* What the kernel says of one route. */
struct route_news {
	struct prefix prefix;
	struct route route; /* without its hops */
	const struct hop *hops;
	u32 hop_count;
	bool replaces; /* the one with its metric; or, when it goes, takes all next hops along */
};

/* What became of such news. The kernel does not announce every removal. */
enum {
	FIB_CHANGED = 1,
	FIB_DOUBT = 2, /* it does not fit what we have, so dump the tables again */
};

/* These two return FIB_* flags or -ENOMEM, and set @entry if it has changed. */
int fib_add(struct fib *fib, const struct route_news *news, struct fib_entry **entry);
int fib_remove(struct fib *fib, const struct route_news *news, struct fib_entry **entry);

/* Removes the routes of @entry that are not of @generation. Returns the origin of one, or -1. */
int fib_sweep(struct fib *fib, struct fib_entry *entry, u8 generation);
void fib_free(struct fib *fib);

struct fib_entry *fib_find(const struct fib *fib, const struct prefix *prefix);

/* The longest prefix with a value that covers @address, or NULL. */
struct fib_entry *fib_match(const struct fib *fib, const struct prefix *address);

/* Finds or adds; NULL when out of memory. Adding moves the other entries. */
struct fib_entry *fib_get(struct fib *fib, const struct prefix *prefix);

/* Frees an entry that has no routes. */
void fib_release(struct fib *fib, struct fib_entry *entry);

/* The route that the kernel uses, or NULL. */
const struct route *fib_best(const struct fib *fib, const struct fib_entry *entry);

#endif
