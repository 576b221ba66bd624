/* SPDX-License-Identifier: GPL-2.0 */
/* Distances to a destination after a few arcs are cut, for the price of what changes. */
#ifndef UNLOOP_SPF_REPAIR_H
#define UNLOOP_SPF_REPAIR_H

#include "topo/spf.h"

#define REPAIR_ALL (SPF_UNREACHABLE - 1) /* the horizon that leaves nothing out */

/* Both directions of a link as one of its ends sees them, laid out as topo.arcs is. */
struct repair_edge {
	u64 out, in; /* weights; SPF_UNREACHABLE while cut */
	u32 node;
};

struct repair {
	const struct spf *spf;
	struct repair_edge *edges;
	u32 *place; /* of each arc in edges */
	u32 *cuts, cut_count;
	u32 *exits, exit_count;
	u32 *doubts, *lost;
	struct heap heap;
};

int repair_init(struct repair *repair, const struct spf *spf);
void repair_free(struct repair *repair);

/* Call this after each run of the spf towards routers, with nothing left out. */
void repair_start(struct repair *repair);

void repair_cut(struct repair *repair, u32 arc);

/* Cuts the arcs into @node, which keeps a distance of its own. */
void repair_cut_into(struct repair *repair, u32 node);

/*
 * Takes @dist, which is right for some of the cuts or for none, and makes it
 * right for all of them. The cuts are then forgotten. A distance beyond
 * @horizon, before and after, says only that the true one is beyond it too.
 */
void repair_run(struct repair *repair, u64 *dist, u64 horizon);

#endif
