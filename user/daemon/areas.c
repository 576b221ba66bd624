// SPDX-License-Identifier: GPL-2.0
/* Areas come, change and go as the IGP says. What views they hold is in eras.c. */
#include "daemon/daemon.h"

struct area *area_find(struct daemon *d, u64 key)
{
	for_each_area(area, d) {
		if (area->key == key)
			return area;
	}
	return NULL;
}

static void area_free(struct daemon *d, struct area *area)
{
	if (area->ready && !area->ready->index)
		view_retire(d, area->ready);
	graph_put(area->heard);
	graph_put(area->goal);
	graph_put(area->target);
	order_forget(&area->order);
	dests_free(&area->dests);
	*area = (struct area){ 0 };
}

static void area_close(struct daemon *d, struct area *area)
{
	log_info("%s: gone from the IGP", area->name);
	area_drop_views(d, area);
	claims_forget_area(d, area_id(d, area));
	compiler_forget_area(d, area);
	for_each_port(port, d)
		port->areas &= ~area_bit(d, area);
	area_free(d, area);
}

void areas_close(struct daemon *d)
{
	for_each_area(area, d)
		area_free(d, area);
}

static int hear(struct daemon *d, struct area *area, struct lsdb_area *news)
{
	struct graph *graph;

	area->unfit = news->unfit;
	if (area->loose_ends != news->loose_ends)
		area->loose_at = d->now;
	area->loose_ends = news->loose_ends;
	if (area->heard && area->heard->topo->digest == news->topo->digest)
		return 0;
	graph = graph_new(news->topo, news->self, d->now);
	news->topo = NULL;
	if (!graph)
		return -ENOMEM;
	if (!area->heard) {
		memcpy(area->name, news->name, sizeof(area->name));
		area->key = news->key;
		area->family = news->family;
		area->self = news->self;
	} else if (graph->topo->links.len >= area->heard->topo->links.len) {
		area->suppress_until = 0;
	} else if (area->heard == area->goal) {
		area->suppress_until = d->now + d->config.suppress;
	}
	graph_put(area->heard);
	area->heard = graph;
	return claims_intern_routers(d, area);
}

static bool listed(const struct lsdb_graph *graph, const struct area *area)
{
	vec_for_each(news, &graph->areas) {
		if (news->key == area->key && news->self == area->self)
			return true;
	}
	return false;
}

int areas_learn(struct daemon *d, struct lsdb_graph *graph, struct error *err)
{
	if (graph->areas.len > UL_MAX_AREAS)
		return fail(err, -E2BIG, "the router is in %zu areas, and the limit is %d",
			    graph->areas.len, UL_MAX_AREAS);
	for_each_area(area, d) {
		if (!listed(graph, area))
			area_close(d, area);
	}
	vec_for_each(news, &graph->areas) {
		struct area *area = area_find(d, news->key);

		for (u32 id = 0; !area; id++)
			area = d->areas[id].heard ? NULL : &d->areas[id];
		if (hear(d, area, news))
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
