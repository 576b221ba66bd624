/* SPDX-License-Identifier: GPL-2.0 */
/* A LOLS blacklist, and the graph that is left without it. */
#ifndef UNLOOP_BLACKLIST_H
#define UNLOOP_BLACKLIST_H

#include "scheme/build.h"
#include "scheme/suspects.h"
#include "topo/spf_repair.h"

struct blacklist {
	failure_set dead; /* nodes inferred to have failed */
	u32 len;
	u16 arcs[UL_MAX_BLACKLIST];
};

/* The sets of at most @depth failures that could have made @list. */
void blacklist_suspects(const struct blacklist *list, const struct topo *topo, u32 depth,
			struct suspects *suspects);

/* Turns @dist, the distances without some part of @list, into those without all of it. */
void blacklist_distances(const struct blacklist *list, struct repair *repair, u64 *dist,
			 u64 horizon);

/*
 * Algorithm 1, unrolled: the slots by which @router gets nearer under @dist,
 * cheapest first. Returns their number.
 */
u32 blacklist_feasible(const struct blacklist *list, const struct spf *spf, const u64 *dist,
		       u32 router, const struct topo_slot *slots, u32 slot_count,
		       struct choice *choices);

#endif
