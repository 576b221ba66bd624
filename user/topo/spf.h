/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Shortest paths towards a destination.
 *
 * Distances are sums of weights. A weight is its arc's cost, unless some
 * router has an arc that costs nothing: then such arcs weigh 1 and all other
 * costs are shifted left. So the distance falls at every hop, and paths of
 * equal cost tie unless they differ in their number of free hops.
 */
#ifndef UNLOOP_SPF_H
#define UNLOOP_SPF_H

#include "topo/heap.h"
#include "topo/topo.h"

#define SPF_UNREACHABLE UINT64_MAX

struct dest_exit {
	u32 node;
	u64 cost;
};

struct spf {
	const struct topo *topo;

	/* What to leave out. The caller sets and clears these; they outlast a run. */
	bool *node_down;
	bool *link_down;

	/* The result of the last run, by node. */
	u64 *dist;
	u64 *exit; /* the weight of leaving the graph here, or SPF_UNREACHABLE */
	u32 *order; /* the nodes reached, nearest first */
	u32 reached;

	u64 *weight; /* by arc */
	u32 shift;
	u64 span; /* more than any path costs */
	struct heap heap;
};

int spf_init(struct spf *spf, const struct topo *topo);
void spf_free(struct spf *spf);

/* Distances from every node to @node. */
void spf_to(struct spf *spf, u32 node);

/* Distances from @node to every node. */
void spf_from(struct spf *spf, u32 node);

/*
 * Distances to a virtual node behind @exits. Their costs count from the least
 * of them, and gaps wider than any path are narrowed, which changes no choice.
 * Returns -ERANGE if even that does not fit in a distance.
 */
int spf_to_exits(struct spf *spf, const struct dest_exit *exits, u32 count);

/* A sum in which anything unreachable stays so. */
static inline u64 spf_add(u64 a, u64 b)
{
	return a + b < a ? SPF_UNREACHABLE : a + b;
}

/* The distance of @node in the units of the topology's costs. */
static inline u64 spf_cost(const struct spf *spf, u32 node)
{
	return spf->dist[node] == SPF_UNREACHABLE ? SPF_UNREACHABLE : spf->dist[node] >> spf->shift;
}

/* The rest are for use after spf_to() or spf_to_exits(). */
static inline bool spf_exits(const struct spf *spf, u32 node)
{
	return spf->dist[node] != SPF_UNREACHABLE && spf->dist[node] == spf->exit[node];
}

/* Whether packets may be handed to @node. An overloaded router takes only those that end there. */
static inline bool spf_accepts(const struct spf *spf, u32 node)
{
	if (spf->topo->nodes.at[node].overloaded)
		return spf_exits(spf, node);
	return spf->dist[node] != SPF_UNREACHABLE;
}

/* The distance by way of @arc, or SPF_UNREACHABLE. */
static inline u64 spf_via(const struct spf *spf, u32 arc)
{
	u32 head = topo_head(spf->topo, arc);

	if (spf->link_down[arc / 2] || !spf_accepts(spf, head))
		return SPF_UNREACHABLE;
	return spf->weight[arc] + spf->dist[head];
}

/* The same by way of a slot. */
static inline u64 spf_via_slot(const struct spf *spf, const struct topo_slot *slot)
{
	u64 rest;

	if (slot->lan_arc == TOPO_NONE || spf_via(spf, slot->arc) == SPF_UNREACHABLE)
		return spf_via(spf, slot->arc);
	rest = spf_via(spf, slot->lan_arc);
	return rest == SPF_UNREACHABLE ? rest : spf->weight[slot->arc] + rest;
}

/* Whether @arc starts a shortest path from its tail. */
static inline bool spf_on_path(const struct spf *spf, u32 arc)
{
	u32 tail = topo_tail(spf->topo, arc);

	return spf->dist[tail] != SPF_UNREACHABLE && !spf_exits(spf, tail) &&
	       spf_via(spf, arc) == spf->dist[tail];
}

#endif
