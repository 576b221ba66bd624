// SPDX-License-Identifier: GPL-2.0
/* Shortest-path trees in a view, computed when first asked for, and next hops along them. */
#include <string.h>

#include "sim/model.h"

static u64 *distances(struct sim *sim, const struct sim_view *view, u32 target,
		      const struct sim_avoid *avoid)
{
	u64 *dist = sim_alloc(sim, sim->topo->nodes.len, sizeof(*dist));
	u32 node = avoid ? avoid->node : TOPO_NONE;
	struct spf spf = sim->spf;

	if (!dist)
		return NULL;
	spf.dist = dist;
	spf.weight = view->weight;
	memcpy(spf.link_down, view->down, sim->topo->links.len);
	for (u32 i = 0; avoid && i < avoid->count; i++)
		spf.link_down[avoid->link[i]] = true;
	if (node != TOPO_NONE)
		spf.node_down[node] = true;
	spf_to(&spf, target);
	if (node != TOPO_NONE)
		spf.node_down[node] = false;
	return dist;
}

static const u64 *plain_distances(struct sim *sim, struct sim_view *view, u32 target)
{
	if (!view->dist) {
		view->dist = sim_alloc(sim, sim->topo->routers, sizeof(*view->dist));
		if (!view->dist)
			return NULL;
		sim_cached(sim, view, sim->topo->routers * sizeof(*view->dist));
	}
	if (!view->dist[target]) {
		view->dist[target] = distances(sim, view, target, NULL);
		sim_cached(sim, view, sim->topo->nodes.len * sizeof(u64));
	}
	return view->dist[target];
}

static const u64 *detour_distances(struct sim *sim, const struct sim_view *view, u32 target,
				   const struct sim_avoid *avoid)
{
	u64 key = hash_mix(view->era.digest, (u64)target << 32 | avoid->node);
	struct sim_detour detour;

	for (u32 i = 0; i < avoid->count; i++)
		key = hash_mix(key, avoid->link[i]);
	index_for_each(id, &sim->detour_index, key)
		if (sim->detours.at[id].key == key)
			return sim->detours.at[id].dist;
	detour = (struct sim_detour){ key, distances(sim, view, target, avoid) };
	if (!detour.dist || vec_push(&sim->detours, detour)) {
		free(detour.dist);
		sim_nomem(sim);
		return NULL;
	}
	if (index_add(&sim->detour_index, key, sim->detours.len - 1))
		sim_nomem(sim);
	sim->cached += sim->topo->nodes.len * sizeof(u64);
	return detour.dist;
}

struct sim_tree sim_tree(struct sim *sim, struct sim_view *view, u32 target,
			 const struct sim_avoid *avoid)
{
	const u64 *dist;

	if (avoid && (avoid->count || avoid->node != TOPO_NONE))
		dist = detour_distances(sim, view, target, avoid);
	else
		dist = plain_distances(sim, view, target);
	return (struct sim_tree){ view, avoid, target, dist ?: sim->nowhere };
}

static bool avoids(const struct sim_avoid *avoid, const struct topo_slot *slot)
{
	for (u32 i = 0; avoid && i < avoid->count; i++)
		if (avoid->link[i] == slot->arc / 2 || avoid->link[i] == slot->lan_arc / 2)
			return true;
	return false;
}

u64 sim_via(const struct sim *sim, const struct sim_tree *tree, const struct sim_port *port)
{
	u32 neighbor = port->slot.neighbor;

	if (tree->dist[neighbor] == SPF_UNREACHABLE || !sim_has_port(tree->view, port) ||
	    avoids(tree->avoid, &port->slot))
		return SPF_UNREACHABLE;
	if (neighbor != tree->target && sim->topo->nodes.at[neighbor].overloaded)
		return SPF_UNREACHABLE;
	return tree->view->weight[port->slot.arc] + tree->dist[neighbor];
}

u32 sim_flow_hash(u64 flow, u32 router)
{
	return hash_mix(flow, router);
}

/* Shares flows out as ul_scan_row() does, so that all schemes are compared on the same paths. */
int sim_next_hop(const struct sim *sim, const struct sim_tree *tree, u32 router, u64 flow,
		 const u16 *flags)
{
	u32 group[UL_MAX_WIDTH], width = 0, first;

	if (tree->dist[router] == SPF_UNREACHABLE)
		return SIM_HOP_NO_ROUTE;
	for (u32 port = 0; port < sim_degree(sim, router) && width < UL_MAX_WIDTH; port++)
		if (sim_via(sim, tree, sim_port(sim, router, port)) == tree->dist[router])
			group[width++] = port;
	first = width > 1 ? sim_flow_hash(flow, router) >> 8 : 0;
	for (u32 skip = 0; skip < width; skip++) {
		u32 port = group[(first + skip) % width];

		if (!flags || flags[port] & UL_PORT_UP)
			return port;
	}
	return SIM_HOP_NO_ROUTE;
}
