// SPDX-License-Identifier: GPL-2.0
/* Areas come, change and go as the IGP says. */
#include "router/router.h"

struct area *area_find(struct router *r, u64 key)
{
	for_each_area(area, r) {
		if (area->key == key)
			return area;
	}
	return NULL;
}

static void area_free(struct area *area)
{
	graph_put(area->heard);
	graph_put(area->goal);
	graph_put(area->target);
	order_clear(&area->order);
	dests_free(&area->dests);
	*area = (struct area){ 0 };
}

static void area_close(struct router *r, struct area *area)
{
	router_log(r, LOG_INFO, "%s: gone from the IGP", area->name);
	area_drop_views(r, area);
	claims_forget_area(r, area);
	if (r->compile.view && r->compile.view->area == area)
		r->compile.cancel = true;
	for_each_port(port, r) {
		port->areas &= ~area->bit;
		port->adjacent &= ~area->bit;
		port->bound &= ~area->bit;
	}
	area_free(area);
}

void areas_close(struct router *r)
{
	for_each_area(area, r)
		area_free(area);
}

int area_intern_routers(struct area *area, u64 now)
{
	const struct topo *topo = area->heard->topo;
	int ret = 0;

	for (u32 node = 0; node < topo->routers && ret >= 0; node++)
		ret = dests_intern(&area->dests, &(struct lsdb_exit){ topo->nodes.at[node].id, 0 },
				   1, now);
	return min(ret, 0);
}

static bool has_more_routers(const struct topo *new, const struct topo *old)
{
	for (u32 node = 0; node < new->routers; node++) {
		if (topo_find_router(old, new->nodes.at[node].id) == TOPO_NONE)
			return true;
	}
	return false;
}

/* What the IGP has, less the routers that the goal has not. NULL if that leaves us alone. */
static struct graph *without_newcomers(const struct area *area, u64 now)
{
	const struct topo *heard = area->heard->topo;
	bool *new = calloc(heard->nodes.len, sizeof(*new));
	struct topo *rest, *part = NULL;

	for (u32 node = 0; new &&node < heard->routers; node++)
		new[node] =
			topo_find_router(area->goal->topo, heard->nodes.at[node].id) == TOPO_NONE;
	rest = new ? topo_without(heard, new, NULL) : NULL;
	if (rest && topo_find_router(rest, area->self) != TOPO_NONE)
		part = topo_component(rest, topo_find_router(rest, area->self));
	topo_free(rest);
	free(new);
	if (part && part->routers > 1)
		return graph_new(part, area->self, now);
	topo_free(part);
	return NULL;
}

/* They may be the only way round a failure. Once one of us takes them in, all do. */
static bool needs_newcomers(const struct router *r, const struct area *area)
{
	const struct view *view = area_newest(area);

	for_each_port(port, r) {
		const struct hello_area *said = neighbor_said(port, area);

		if (!view_binds(view, port))
			continue;
		/* A link that has just returned may still have a hello from before. */
		if (port->neighbor.heard_at < area->joined_at)
			said = NULL;
		if ((port_state_failed(port->live.state) && port->live.since > port->entered_at) ||
		    (said && said->newest == view_digest(area->heard, view->scheme, view->protect)))
			return true;
	}
	return false;
}

/*
 * A router's links are in the database before anybody's kernel has the routes
 * that come of them, so it joins our views a little later. Its own prefixes are
 * the kernel's meanwhile, and all others keep to ways that are known to work.
 */
bool area_update_goal(struct router *r, struct area *area)
{
	u64 heard = area->heard->topo->digest, old = area->goal ? area->goal->topo->digest : 0;
	struct graph *goal = NULL;

	if (old == heard)
		area->goal_of = heard;
	if (old == heard || !router_due(r, area->suppress_until))
		return false;
	if (old && !router_due(r, area->admit_at) && !needs_newcomers(r, area)) {
		if (area->goal_of == heard)
			return false;
		goal = without_newcomers(area, r->now);
	}
	area->goal_of = heard;
	goal = goal ?: graph_get(area->heard);
	if (goal->topo->digest == old) {
		graph_put(goal);
		return false;
	}
	graph_put(area->goal);
	area->goal = goal;
	return true;
}

static int hear(struct router *r, struct area *area, struct lsdb_area *news)
{
	struct graph *graph;

	area->unfit = news->unfit;
	if (area->loose_ends != news->loose_ends)
		area->loose_until = r->now + (news->loose_ends ? ONE_ENDED : SETTLE);
	area->loose_ends = news->loose_ends;
	if (area->heard && area->heard->topo->digest == news->topo->digest)
		return 0;
	graph = graph_new(news->topo, news->self, r->now);
	news->topo = NULL;
	if (!graph)
		return -ENOMEM;
	if (!area->heard) {
		area->id = area - r->areas;
		area->bit = 1 << area->id;
		memcpy(area->name, news->name, sizeof(area->name));
		area->key = news->key;
		area->self = news->self;
		r->area_end = max(r->area_end, area->id + 1);
	} else if (graph->topo->links.len >= area->heard->topo->links.len) {
		area->suppress_until = 0;
	} else if (area->heard->topo->digest == area->goal_of) {
		area->suppress_until = r->now + r->config->suppress;
	}
	if (area->heard && has_more_routers(graph->topo, area->heard->topo)) {
		area->joined_at = r->now < area->admit_at ? area->joined_at : r->now;
		area->admit_at = min(r->now + SETTLE, area->joined_at + COLD_LIMIT);
		area->cold_until = NEVER;
	}
	graph_put(area->heard);
	area->heard = graph;
	area->steady_since = NEVER;
	return area_intern_routers(area, r->now);
}

static bool listed(const struct lsdb_graph *graph, const struct area *area)
{
	vec_for_each(news, &graph->areas) {
		if (news->key == area->key && news->self == area->self)
			return true;
	}
	return false;
}

int areas_learn(struct router *r, struct lsdb_graph *graph, struct error *err)
{
	if (graph->areas.len > UL_MAX_AREAS)
		return fail(err, -E2BIG, "the router is in %zu areas, and the limit is %d",
			    graph->areas.len, UL_MAX_AREAS);
	for_each_area(area, r) {
		if (!listed(graph, area))
			area_close(r, area);
	}
	vec_for_each(news, &graph->areas) {
		struct area *area = area_find(r, news->key);

		for (u32 id = 0; !area; id++)
			area = r->areas[id].heard ? NULL : &r->areas[id];
		if (hear(r, area, news))
			return fail_nomem(err);
	}
	return 0;
}

const char *area_standing_aside(const struct area *area)
{
	if (area->fault.text[0])
		return area->fault.text;
	if (area->crowded)
		return "more neighbours than the 511 that there are ports for";
	return area->unfit;
}
