/* SPDX-License-Identifier: GPL-2.0 */
/* How far out of its way a packet would have to go to meet a change of topology. */
#ifndef UNLOOP_CHANGE_H
#define UNLOOP_CHANGE_H

#include "topo/spf.h"

/* Beyond this, too little stays the same to be worth finding. */
#define CHANGE_MAX_LINKS 64

/* Nodes have their new numbers. */
struct change {
	u32 *renumber; /* by old node; TOPO_NONE if it has gone */
	VEC(u32) ends; /* the nodes at which changed links end */

	/* By end, and NULL for other nodes: from each node, the shortest way in by such a link. */
	u64 **ways;
};

/*
 * Compares @old with the topology of @spf, whose last result is lost. Returns 0,
 * -ENOMEM, or -E2BIG if they differ too much. Call change_free() in any case.
 */
int change_init(struct change *change, const struct topo *old, struct spf *spf);
void change_free(struct change *change);

/*
 * Fills @through, by node: no path from there to the destination of @spf that
 * takes a changed link is shorter, in the old topology or in the new.
 */
void change_through(const struct change *change, const struct spf *spf, u64 *through);

/* The least of those among @node's neighbours; across a changed link, any path counts. */
u64 change_beside(const struct change *change, const struct spf *spf, const u64 *through, u32 node);

#endif
