/* SPDX-License-Identifier: GPL-2.0 */
/* Whose packets to one router a single failure meets, and whose arrive all the same. */
#ifndef UNLOOP_IMPACT_H
#define UNLOOP_IMPACT_H

#include "sim/net.h"

typedef VEC(u32) node_vec;

enum fate {
	FATE_UNTOUCHED, /* no shortest path meets the failure */
	FATE_CUT_OFF,
	FATE_LOST, /* on some equal-cost path */
	FATE_DELIVERED,
};

struct impact {
	struct net *net;
	struct spf spf;
	u32 dest; /* its number in the net's view */
	u32 failure;

	/* From impact_begin(): the routers that are touched and not cut off, nearest first. */
	node_vec sources;

	/* From impact_send(). The lists may name a router twice. */
	u8 *fate; /* by node */
	node_vec blind; /* plain routers that lost a packet */
	node_vec stuck; /* sources that run unloop, and have no neighbour to repair by */

	/* Where each router sends when nothing is down: usual.at[first_usual[router]] onwards. */
	node_vec usual;
	u32 *first_usual;

	node_vec touched;
	VEC(struct net_packet) packets;
};

/* A failure is an element of the net, or after those a shared-risk group. */
static inline u32 impact_failures(const struct topo *topo)
{
	return topo->nodes.len + topo->links.len + topo->srlgs.len;
}

/* Returns 0 or -ENOMEM. Call impact_free() either way. */
int impact_init(struct impact *impact, struct net *net);
void impact_free(struct impact *impact);

/* Chooses the @router that packets go to, which is destination number @dest. 0 or -ENOMEM. */
int impact_aim(struct impact *impact, u32 router, u32 dest);

/* Makes @failure happen, until impact_end(). That of the destination itself has no sources. */
void impact_begin(struct impact *impact, u32 failure);
void impact_end(struct impact *impact);

/* Sends from every source. Returns how many are FATE_DELIVERED, or -ENOMEM. */
int impact_send(struct impact *impact);

#endif
