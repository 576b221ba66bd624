// SPDX-License-Identifier: GPL-2.0
/*
 * Incremental shortest paths, in the manner of Ramalingam and Reps. A cut can
 * only lengthen paths. First the nodes left with no path as short as their old
 * one lose their distances; then Dijkstra's algorithm runs among those alone.
 */
#include <string.h>

#include "topo/spf_repair.h"

#define CUT SPF_UNREACHABLE

#define for_each_edge(edge, repair, node)                                                   \
	for (const struct repair_edge *                                                     \
		     edge = (repair)->edges + (repair)->spf->topo->first[node],             \
		    *edge##_end = (repair)->edges + (repair)->spf->topo->first[(node) + 1]; \
	     edge < edge##_end; edge++)

static void set_weight(struct repair *repair, u32 arc, u64 weight)
{
	repair->edges[repair->place[arc]].out = weight;
	repair->edges[repair->place[arc ^ 1]].in = weight;
}

int repair_init(struct repair *repair, const struct spf *spf)
{
	const struct topo *topo = spf->topo;
	size_t nodes = topo->nodes.len + 1, arcs = 2 * topo->links.len;

	*repair = (struct repair){
		.spf = spf,
		.edges = calloc(arcs + 1, sizeof(*repair->edges)),
		.place = calloc(arcs + 1, sizeof(*repair->place)),
		.cuts = calloc(arcs + 1, sizeof(*repair->cuts)),
		.doubts = calloc(arcs + 1, sizeof(*repair->doubts)),
		.exits = calloc(nodes, sizeof(*repair->exits)),
		.lost = calloc(nodes, sizeof(*repair->lost)),
		.heap.at = calloc(nodes + arcs, sizeof(*repair->heap.at)),
	};
	if (!repair->edges || !repair->place || !repair->cuts || !repair->doubts ||
	    !repair->exits || !repair->lost || !repair->heap.at) {
		repair_free(repair);
		return -ENOMEM;
	}
	for (u32 i = 0; i < arcs; i++) {
		u32 arc = topo->arcs[i];

		repair->place[arc] = i;
		repair->edges[i] = (struct repair_edge){ spf->weight[arc], spf->weight[arc ^ 1],
							 topo_head(topo, arc) };
	}
	return 0;
}

void repair_free(struct repair *repair)
{
	free(repair->edges);
	free(repair->place);
	free(repair->cuts);
	free(repair->doubts);
	free(repair->exits);
	free(repair->lost);
	free(repair->heap.at);
	*repair = (struct repair){ 0 };
}

/* An overloaded router sends nothing on if it is an exit, and is sent nothing if it is not. */
static bool barred(const struct spf *spf, u32 arc)
{
	u32 tail = topo_tail(spf->topo, arc), head = topo_head(spf->topo, arc);

	return (spf->topo->nodes.at[tail].overloaded && spf_exits(spf, tail)) ||
	       (spf->topo->nodes.at[head].overloaded && !spf_exits(spf, head));
}

void repair_start(struct repair *repair)
{
	const struct spf *spf = repair->spf;

	repair->exit_count = 0;
	for (u32 router = 0; router < spf->topo->routers; router++) {
		if (spf->exit[router] != SPF_UNREACHABLE)
			repair->exits[repair->exit_count++] = router;
		if (!spf->topo->nodes.at[router].overloaded)
			continue;
		topo_for_each_arc(arc, spf->topo, router) {
			set_weight(repair, arc, barred(spf, arc) ? CUT : spf->weight[arc]);
			set_weight(repair, arc ^ 1,
				   barred(spf, arc ^ 1) ? CUT : spf->weight[arc ^ 1]);
		}
	}
}

void repair_cut(struct repair *repair, u32 arc)
{
	if (repair->edges[repair->place[arc]].out == CUT)
		return;
	set_weight(repair, arc, CUT);
	repair->cuts[repair->cut_count++] = arc;
}

void repair_cut_into(struct repair *repair, u32 node)
{
	topo_for_each_arc(arc, repair->spf->topo, node)
		repair_cut(repair, arc ^ 1);
}

static bool keeps_distance(const struct repair *repair, const u64 *dist, u32 node)
{
	if (dist[node] == repair->spf->exit[node])
		return true;
	for_each_edge(edge, repair, node)
		if (spf_add(edge->out, dist[edge->node]) == dist[node])
			return true;
	return false;
}

/* Fills repair->lost and returns its length. Each arc raises at most one doubt. */
static u32 lose_distances(struct repair *repair, u64 *dist, u64 horizon)
{
	const struct spf *spf = repair->spf;
	u32 doubts = 0, lost = 0;

	for (u32 i = 0; i < repair->cut_count; i++) {
		u32 arc = repair->cuts[i], tail = topo_tail(spf->topo, arc);

		if (spf_add(spf->weight[arc], dist[topo_head(spf->topo, arc)]) == dist[tail])
			repair->doubts[doubts++] = tail;
	}
	while (doubts) {
		u32 node = repair->doubts[--doubts];

		if (dist[node] > horizon || keeps_distance(repair, dist, node))
			continue;
		for_each_edge(edge, repair, node) {
			repair->doubts[doubts] = edge->node;
			doubts += spf_add(edge->in, dist[node]) == dist[edge->node];
		}
		dist[node] = SPF_UNREACHABLE;
		repair->lost[lost++] = node;
	}
	return lost;
}

/* Most routers of a sparse network have two links. They pass a distance on without queueing. */
static inline void offer(const struct repair *repair, struct heap *heap, u64 *dist, u32 from,
			 u32 node, u64 via)
{
	const u32 *first = repair->spf->topo->first;

	while (via < dist[node]) {
		const struct repair_edge *edge = &repair->edges[first[node]];
		u32 links = first[node + 1] - first[node];

		dist[node] = via;
		if (links > 2)
			heap_push(heap, via, node);
		if (links != 2)
			return;
		edge += edge->node == from;
		via = spf_add(edge->in, via);
		from = node;
		node = edge->node;
	}
}

static void find_distances(struct repair *repair, u64 *dist, u32 lost, u64 horizon)
{
	struct heap heap = { repair->heap.at, 0 };

	for (u32 i = 0; i < lost; i++) {
		u32 node = repair->lost[i];
		u64 best = repair->spf->exit[node];

		for_each_edge(edge, repair, node)
			best = min(best, spf_add(edge->out, dist[edge->node]));
		if (best <= horizon)
			heap_push(&heap, best, node);
	}
	for (u32 i = 0; i < heap.len; i++)
		dist[heap.at[i].node] = heap.at[i].dist;
	while (heap.len && heap.at->dist <= horizon) {
		struct heap_item near = heap_pop(&heap);

		if (near.dist != dist[near.node])
			continue;
		for_each_edge(edge, repair, near.node)
			offer(repair, &heap, dist, near.node, edge->node,
			      spf_add(edge->in, near.dist));
	}
}

/* The dearest repair of all, and a common one, has nothing to find. */
static bool exits_are_cut_off(const struct repair *repair)
{
	for (u32 i = 0; i < repair->exit_count; i++)
		for_each_edge(edge, repair, repair->exits[i])
			if (edge->in != CUT)
				return false;
	return true;
}

void repair_run(struct repair *repair, u64 *dist, u64 horizon)
{
	if (exits_are_cut_off(repair))
		memcpy(dist, repair->spf->exit, repair->spf->topo->nodes.len * sizeof(*dist));
	else
		find_distances(repair, dist, lose_distances(repair, dist, horizon), horizon);
	while (repair->cut_count) {
		u32 arc = repair->cuts[--repair->cut_count];

		set_weight(repair, arc, repair->spf->weight[arc]);
	}
}
