// SPDX-License-Identifier: GPL-2.0
/* Whether a drain has taken hold. */
#include "router/router.h"
#include "util/hash.h"

static bool arc_drained(const struct topo *topo, u32 arc)
{
	return topo_cost(topo, arc) >= DRAINED_COST;
}

static bool arc_used(struct spf *spf, u32 arc)
{
	spf_to(spf, topo_head(spf->topo, arc));
	return spf_on_path(spf, arc);
}

/* Narrow IS-IS metrics end at 63. */
static u32 drained_cost(const struct drain *drain, const struct area *area)
{
	bool isis = !strncmp(area->name, "isis", 4);

	return isis && drain->isis_limit ? min(drain->isis_limit, DRAINED_COST) : DRAINED_COST;
}

static void judge_link(struct drain *drain, const struct view *view, struct spf *spf, u32 arc)
{
	const u32 cost = drained_cost(drain, view->area);
	const struct topo *topo = view->graph->topo;
	const char *neighbor = topo->nodes.at[topo_head(topo, arc)].name;

	if ((topo_cost(topo, arc) >= cost) != drain->on)
		error_set(&drain->waiting, "the IGP to announce our cost");
	else if ((topo_cost(topo, arc ^ 1) >= cost) != drain->on)
		error_set(&drain->waiting,
			  "%s to change its cost, which its unloopd does if it has one", neighbor);
	else if (drain->on && (arc_used(spf, arc) || arc_used(spf, arc ^ 1)))
		error_set(&drain->unsafe, "there is no better way to %s", neighbor);
}

/* Whether any shortest path between two of our neighbours still comes through us. */
static void find_transit(struct drain *drain, const struct graph *graph, struct spf *spf)
{
	const struct topo *topo = graph->topo;

	vec_for_each(to, &graph->slots) {
		spf_to(spf, to->neighbor);
		vec_for_each(from, &graph->slots) {
			if (spf->dist[from->neighbor] != SPF_UNREACHABLE &&
			    !spf_on_path(spf, from->arc ^ 1))
				continue;
			error_set(&drain->unsafe, "%s has no other way to %s",
				  topo->nodes.at[from->neighbor].name,
				  topo->nodes.at[to->neighbor].name);
			return;
		}
	}
}

static void judge_router(struct drain *drain, const struct graph *graph, struct spf *spf)
{
	bool drained = true;

	vec_for_each(slot, &graph->slots)
		drained &= arc_drained(graph->topo, slot->arc);
	drained |= graph->topo->nodes.at[graph->self].overloaded;
	if (drained != drain->on)
		error_set(&drain->waiting, "the IGP to announce it");
	else if (drain->on)
		find_transit(drain, graph, spf);
}

static int judge_view(const struct router *r, struct drain *drain, const struct view *view)
{
	const struct graph *graph = view->graph;
	struct spf spf;

	if (spf_init(&spf, graph->topo))
		return -ENOMEM;
	if (!drain->ifname)
		judge_router(drain, graph, &spf);
	for (u32 slot = 0; drain->ifname && slot < graph->slots.len; slot++) {
		const struct port *port = view_port(r, view, slot);

		if (port && !strcmp(port->link.name, drain->ifname))
			judge_link(drain, view, &spf, graph->slots.at[slot].arc);
	}
	spf_free(&spf);
	return 0;
}

int drain_judge(struct router *r, struct drain *drain)
{
	if (!router_settled(r))
		error_set(&drain->waiting, "every router to hold the new view");
	else if (r->claims.differing)
		error_set(&drain->waiting, "the kernel's routes to follow");
	for_each_area(area, r) {
		if (area_base(area) && judge_view(r, drain, area_newest(area)))
			return -ENOMEM;
	}
	return 0;
}

static u64 drained_digest(u64 digest, const struct topo *topo)
{
	for (u32 arc = 0; arc < 2 * topo->links.len; arc++) {
		const struct topo_node *tail = &topo->nodes.at[topo_tail(topo, arc)];

		if (arc_drained(topo, arc) || tail->overloaded)
			digest = hash_mix(hash_mix(digest, tail->id),
					  topo->nodes.at[topo_head(topo, arc)].id);
	}
	return digest;
}

bool drain_digest(const struct router *r, u64 *digest)
{
	*digest = 0;
	for_each_area(area, r) {
		if (area_base(area) && area->full && area->calm != HELLO_FAR)
			return false;
		if (area_base(area))
			*digest = drained_digest(*digest, area_base(area)->graph->topo);
	}
	return true;
}
