/* SPDX-License-Identifier: GPL-2.0 */
/* Following one packet through a net. */
#ifndef UNLOOP_WALK_H
#define UNLOOP_WALK_H

#include "sim/net.h"

enum walk_end {
	WALK_GOING,
	WALK_DELIVERED,
	WALK_DROPPED,
	WALK_LOOPED, /* met a router twice with the same tag, from the same neighbour */
};

struct walk_hop {
	struct net_packet arrived;
	enum ul_verdict verdict;

	/* If the verdict forwards: */
	struct topo_slot slot; /* in the net's topology */
	struct ul_tag tag; /* as sent */
	struct ul_blacklist blacklist;
	u32 peer; /* the number of the one that it is in a tunnel to, or 0 */
};

/* A zeroed one is ready, and it can be used again. */
struct walk {
	VEC(struct walk_hop) hops; /* one per router met, the source and the last included */
	struct net_packet packet;
	enum walk_end end;
	u64 cost; /* of the links crossed */
};

void walk_start(struct walk *walk, struct net_packet packet);

/* One more hop; the net may change between calls. Returns 0 or -ENOMEM, as does walk_run(). */
int walk_step(struct walk *walk, const struct net *net);

/* From start to end. */
int walk_run(struct walk *walk, const struct net *net, struct net_packet packet);

void walk_free(struct walk *walk);

#endif
