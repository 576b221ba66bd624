// SPDX-License-Identifier: GPL-2.0
/*
 * Repairs and eras may bring a packet back to a router with another tag, and
 * that is no loop. A bindx means something only with the neighbour that sent
 * it, so the neighbour is part of what must repeat.
 */
#include "sim/walk.h"

void walk_start(struct walk *walk, struct net_packet packet)
{
	walk->hops.len = 0;
	walk->packet = packet;
	walk->end = WALK_GOING;
	walk->cost = 0;
}

static bool been_here(const struct walk *walk, const struct net *net)
{
	vec_for_each(hop, &walk->hops)
		if (net_same_place(net, &hop->arrived, &walk->packet))
			return true;
	return false;
}

int walk_step(struct walk *walk, const struct net *net)
{
	struct walk_hop hop = { .arrived = walk->packet };
	bool again = been_here(walk, net);

	hop.verdict = net_hop(net, &walk->packet);
	if (ul_verdict_forwards(hop.verdict)) {
		hop.slot = net->routers[hop.arrived.router].ports[walk->packet.ul.out].slot;
		hop.tag = walk->packet.ul.tag;
		hop.blacklist = walk->packet.ul.blacklist;
		hop.peer = walk->packet.inner ? ul_dest_id(walk->packet.ul.dest) + 1 : 0;
		if (again)
			walk->end = WALK_LOOPED;
		else
			walk->cost += topo_cost(net->topo, hop.slot.arc);
	} else {
		walk->end = hop.verdict == UL_V_EXIT ? WALK_DELIVERED : WALK_DROPPED;
	}
	return vec_push(&walk->hops, hop);
}

int walk_run(struct walk *walk, const struct net *net, struct net_packet packet)
{
	int ret = 0;

	walk_start(walk, packet);
	while (!ret && walk->end == WALK_GOING)
		ret = walk_step(walk, net);
	return ret;
}

void walk_free(struct walk *walk)
{
	vec_free(&walk->hops);
}
