// SPDX-License-Identifier: GPL-2.0
/*
 * Views, each stored once under its digest, so that routers that believe the
 * same thing share its distances and tables. As in the daemon, a router's view
 * holds only what that router can reach in it.
 */
#include <string.h>

#include "sim/model.h"

#define CACHE_BYTES (192 << 20)

/* Takes every link out of @view that @router cannot reach. Returns the lowest node that it can. */
static u32 cut_to_component(struct sim *sim, struct sim_view *view, u32 router)
{
	const struct topo *topo = sim->topo;
	bool *reached = sim->spf.node_down;
	u32 *queue = sim->spf.order, len = 0, lowest = router;

	reached[router] = true;
	queue[len++] = router;
	for (u32 i = 0; i < len; i++) {
		view->routers += queue[i] < topo->routers;
		lowest = min(lowest, queue[i]);
		topo_for_each_arc(arc, topo, queue[i]) {
			u32 head = topo_head(topo, arc);

			if (view->down[arc / 2] || reached[head])
				continue;
			reached[head] = true;
			queue[len++] = head;
		}
	}
	for (u32 link = 0; link < topo->links.len; link++)
		view->down[link] |= !reached[topo->links.at[link].node[0]];
	memset(reached, 0, topo->nodes.len);
	return lowest;
}

static u64 digest(const struct topo *topo, const struct sim_view *view, u32 lowest)
{
	u64 hash = hash_mix(topo->digest, (u64)lowest << 32 | view->home);

	for (u32 link = 0; link < topo->links.len; link++) {
		if (view->down[link])
			continue;
		hash = hash_mix(hash, view->weight[2 * link] << 16 | link);
		hash = hash_mix(hash, view->weight[2 * link + 1]);
	}
	return hash;
}

static void free_tables(struct tables **tables, u32 routers)
{
	for (u32 target = 0; tables && target < routers; target++) {
		for (u32 router = 0; tables[target] && router < routers; router++)
			free(tables[target][router].words);
		free(tables[target]);
	}
	free(tables);
}

static void drop_caches(const struct sim *sim, struct sim_view *view)
{
	u32 routers = sim->topo->routers;

	for (u32 target = 0; view->dist && target < routers; target++)
		free(view->dist[target]);
	free(view->dist);
	free_tables(view->tables, routers);
	free_tables(view->heads, routers);
	heads_free(view->compiler);
	topo_free(view->topo);
	view->dist = NULL;
	view->tables = view->heads = NULL;
	view->compiler = NULL;
	view->topo = NULL;
	view->cached = 0;
}

static void free_view(const struct sim *sim, struct sim_view *view)
{
	drop_caches(sim, view);
	free(view->down);
	free(view->weight);
	free(view);
}

static struct sim_view *add_view(struct sim *sim, const struct sim_view *like)
{
	size_t links = sim->topo->links.len;
	struct sim_view *view = sim_alloc(sim, 1, sizeof(*view));

	if (!view)
		return NULL;
	*view = *like;
	view->down = sim_alloc(sim, links, sizeof(*view->down));
	view->weight = sim_alloc(sim, 2 * links, sizeof(*view->weight));
	if (!view->down || !view->weight || vec_reserve(&sim->views, sim->views.len + 1) ||
	    index_add(&sim->view_index, view->era.digest, sim->views.len)) {
		free_view(sim, view);
		sim_nomem(sim);
		return NULL;
	}
	memcpy(view->down, like->down, links * sizeof(*view->down));
	memcpy(view->weight, like->weight, 2 * links * sizeof(*view->weight));
	sim->views.at[sim->views.len++] = view;
	return view;
}

struct sim_view *sim_view(struct sim *sim, struct sim_view *like, u32 router)
{
	u32 lowest = 0;

	like->routers = 0;
	if (router != TOPO_NONE)
		lowest = cut_to_component(sim, like, router);
	like->era.digest = digest(sim->topo, like, lowest);
	index_for_each(id, &sim->view_index, like->era.digest) {
		struct sim_view *view = sim->views.at[id];

		if (view->era.digest == like->era.digest) {
			view->routers = max(view->routers, like->routers);
			return view;
		}
	}
	return add_view(sim, like);
}

/*
 * Routers out of reach stay in the graph, without links, and the keys hold
 * parallel links in their order. So routers keep their numbers, and a router's
 * slots are those of its ports that the view has, in order.
 */
const struct topo *sim_view_topo(struct sim *sim, struct sim_view *view)
{
	struct topo graph = *sim->topo;

	if (view->topo)
		return view->topo;
	graph.links.at = sim_alloc(sim, graph.links.len, sizeof(*graph.links.at));
	if (!graph.links.at)
		return NULL;
	for (u32 i = 0; i < graph.links.len; i++) {
		graph.links.at[i] = sim->topo->links.at[i];
		for (u32 side = 0; side < 2; side++) {
			graph.links.at[i].cost[side] = view->weight[2 * i + side] >> sim->spf.shift;
			graph.links.at[i].key[side] = i + 1;
		}
	}
	view->topo = topo_without(&graph, NULL, view->down);
	free(graph.links.at);
	if (!view->topo)
		sim_nomem(sim);
	sim_cached(sim, view, 128 * (graph.nodes.len + graph.links.len));
	return view->topo;
}

static void drop_detours(struct sim *sim)
{
	vec_for_each(detour, &sim->detours)
		free(detour->dist);
	sim->detours.len = 0;
	index_free(&sim->detour_index);
	sim->cached = 0;
}

void sim_trim(struct sim *sim)
{
	if (sim->cached < CACHE_BYTES)
		return;
	drop_detours(sim);
	vec_for_each(view, &sim->views)
		drop_caches(sim, *view);
}

void sim_forget_views(struct sim *sim, bool kept_too)
{
	size_t kept = 0;

	drop_detours(sim);
	index_free(&sim->view_index);
	vec_for_each(at, &sim->views) {
		struct sim_view *view = *at;

		if (kept_too || !view->kept ||
		    index_add(&sim->view_index, view->era.digest, kept)) {
			free_view(sim, view);
			continue;
		}
		view->holders = 0;
		sim->cached += view->cached;
		sim->views.at[kept++] = view;
	}
	sim->views.len = kept;
}
