/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The destinations of one area: each a set of exits, under a number that stays
 * the same from view to view, so that a new view touches no prefix.
 */
#ifndef UNLOOP_DESTS_H
#define UNLOOP_DESTS_H

#include "topo/lsdb.h"
#include "scheme/scheme.h"
#include "util/index.h"

struct known_dest {
	struct lsdb_exit *exits; /* NULL if the number is free */
	u32 count;
	u32 born; /* tables of an earlier generation know nothing of it */
	u64 used_at;
	bool mixed; /* as in lsdb_dest */
};

struct dests {
	VEC(struct known_dest) all;
	struct index index;
	u32 generation;
	u32 lowest_free;
};

/* The destinations as a scheme wants them for one topology. */
struct dest_list {
	struct dest *dests;
	struct dest_exit *exits;
	u32 *names; /* the same on every router for the same exits; 0 if the number is free */
	u32 count;
};

/* Both return the number, or an error. */
int dests_find(const struct dests *dests, const struct lsdb_exit *exits, u32 count);
int dests_intern(struct dests *dests, const struct lsdb_exit *exits, u32 count, u64 now);

/* Frees those not interned since @before. */
void dests_expire(struct dests *dests, u64 before);
void dests_free(struct dests *dests);

/* Writes those exits of @dest that are in @topo to @exits, and returns their count. */
u32 dest_resolve(const struct known_dest *dest, const struct topo *topo, struct dest_exit *exits);

bool dest_has_exit(const struct known_dest *dest, u64 router);

/* @area is the area's key, which goes into the names. */
int dests_list(const struct dests *dests, u64 area, const struct topo *topo,
	       struct dest_list *list);

/* Appends the names, and the table that finds them, to the tables of the router at node @self. */
int dest_list_append(const struct dest_list *list, u32 self, struct tables *tables);
void dest_list_free(struct dest_list *list);

#endif
