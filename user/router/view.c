// SPDX-License-Identifier: GPL-2.0
#include "router/router.h"

static int measure(struct graph *graph)
{
	struct spf spf;
	int ret = spf_init(&spf, graph->topo);

	graph->distance = calloc(graph->topo->routers, sizeof(*graph->distance));
	ret = graph->distance ? ret : -ENOMEM;
	if (!ret)
		spf_from(&spf, graph->self);
	for (u32 node = 0; !ret && node < graph->topo->routers; node++)
		graph->distance[node] = spf_cost(&spf, node);
	spf_free(&spf);
	return ret;
}

u64 graph_distance(const struct graph *graph, u64 router)
{
	u32 node = graph->distance ? topo_find_router(graph->topo, router) : TOPO_NONE;

	return node == TOPO_NONE ? SPF_UNREACHABLE : graph->distance[node];
}

struct graph *graph_new(struct topo *topo, u64 self, u64 now)
{
	struct graph *graph = calloc(1, sizeof(*graph));

	if (!graph) {
		topo_free(topo);
		return NULL;
	}
	*graph = (struct graph){ 1, topo, topo_find_router(topo, self), .heard_at = now };
	if (graph->self != TOPO_NONE &&
	    (topo_slots(topo, graph->self, &graph->slots) || measure(graph))) {
		graph_put(graph);
		return NULL;
	}
	return graph;
}

struct graph *graph_get(struct graph *graph)
{
	graph->refs++;
	return graph;
}

void graph_put(struct graph *graph)
{
	if (!graph || --graph->refs)
		return;
	topo_free(graph->topo);
	vec_free(&graph->slots);
	free(graph->distance);
	free(graph);
}

u64 view_digest(const struct graph *graph, const struct scheme *scheme, u32 protect)
{
	return scheme_view_digest(
		&(struct scheme_job){ .scheme = scheme, .topo = graph->topo, .protect = protect });
}

struct view *view_new(struct area *area, struct graph *graph, const struct scheme *scheme,
		      u32 protect)
{
	struct view *view = calloc(1, sizeof(*view));

	if (view)
		*view = (struct view){ { view_digest(graph, scheme, protect) },
				       area,
				       graph_get(graph),
				       scheme,
				       protect,
				       .generation = area->dests.generation };
	return view;
}

void view_free(struct view *view)
{
	if (!view)
		return;
	tables_free(&view->tables);
	graph_put(view->graph);
	free(view);
}

int view_load(struct router *r, struct view *view, struct error *err)
{
	const struct view *twin = area_holds(view->area, view->era.digest);
	u32 index = 1, offset;
	int ret;

	while (index < UL_MAX_VIEWS && r->views[index])
		index++;
	if (index == UL_MAX_VIEWS)
		return fail(err, -EBUSY, "the topology changes too fast");
	ret = r->ops->add_tables(r, &view->tables, &offset, err);
	if (ret)
		return ret;
	view->index = index;
	view->shared = &r->state->view[index];
	r->views[index] = view;
	r->view_end = max(r->view_end, index + 1);
	/* The ports of a link that has just failed can only be known from the views that had it. */
	*view->shared = twin ? *twin->shared : (struct ul_view){ .name = view->era.digest };
	view->shared->tables = offset;
	view->shared->dests = view->tables.words[UL_HDR_DESTS];
	view_bind(r, view);
	return 0;
}

static bool is_held(const struct view *view)
{
	const struct eras *eras = &view->area->eras;

	return &view->era == eras->base || &view->era == eras->next || &view->era == eras->spare ||
	       view == view->area->ready;
}

void views_step(struct router *r)
{
	for (u32 index = 1; index < r->view_end; index++) {
		struct view *view = r->views[index];

		if (!view || is_held(view))
			continue;
		view->free_at = view->free_at ?: r->now + VIEW_GRACE;
		if (!router_due(r, view->free_at))
			continue;
		r->ops->remove_tables(r, view->shared->tables);
		r->views[index] = NULL;
		view_free(view);
	}
}

void views_close(struct router *r)
{
	for (u32 index = 1; index < r->view_end; index++)
		view_free(r->views[index]);
}

const struct port *view_port(const struct router *r, const struct view *view, u32 slot)
{
	u32 id = view->shared->port[slot];

	return id == UL_NO_PORT ? NULL : &r->ports[id];
}

const u32 *view_row(const struct view *view, u32 id)
{
	const u32 *words = view->tables.words;

	if (id >= words[UL_HDR_DESTS] || !words[UL_HDR_WORDS + id])
		return NULL;
	return words + words[UL_HDR_WORDS + id] + 1;
}

/* An answer is a few shortest-path runs, and holds for as long as our ports stay as they are. */
bool view_demand(const struct router *r, const struct ul_demand_key *key,
		 struct ul_demand_value *value)
{
	const struct view *view = r->views[key->view % UL_MAX_VIEWS];
	u32 id = ul_dest_id(key->dest);
	const struct known_dest *known;
	struct dest_exit *exits;
	u16 flags[UL_MAX_SLOTS];
	struct dest dest;
	int ret;

	if (!view || !is_held(view) || view->shared->name != key->name ||
	    key->dest / UL_MAX_DESTS != view->area->id + 1 || id >= view->area->dests.all.len)
		return false;
	known = &view->area->dests.all.at[id];
	exits = known->exits ? calloc(known->count + 1, sizeof(*exits)) : NULL;
	if (!exits)
		return false;
	dest = (struct dest){ exits, dest_resolve(known, view->graph->topo, exits) };
	for (u32 slot = 0; slot < view->graph->slots.len; slot++) {
		flags[slot] = ul_read_once(r->state->port[view->shared->port[slot]].flags);
		if (!(flags[slot] & UL_PORT_TAGS))
			flags[slot] &= ~UL_PORT_UP;
	}
	ret = lols_demand(view->graph->topo, view->graph->self, &dest, flags, &key->blacklist,
			  value);
	free(exits);
	return !ret;
}
