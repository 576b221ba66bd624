// SPDX-License-Identifier: GPL-2.0
/*
 * Binding slots to ports.
 *
 * A slot names a link in the database; a port is a neighbour on an interface.
 * Only parallel links leave any doubt which is which. A wrong guess between
 * them costs a detour at worst, since either leads to the same router.
 */
#include "router/router.h"

#define BEST_FIT 32

struct binder {
	struct router *r;
	u32 area;
	const struct graph *graph;
	struct ul_view *shared;
};

static bool shares_interface(const struct router *r, const struct port *port, u32 area)
{
	for_each_port(other, r) {
		if (other != port && other->ifindex == port->ifindex && other->adjacent >> area & 1)
			return true;
	}
	return false;
}

/* From 1 to BEST_FIT, or 0 if @port leads elsewhere. */
static u32 fit(const struct binder *b, u32 slot_id, const struct port *port)
{
	const struct topo_slot *slot = &b->graph->slots.at[slot_id];
	const struct adjacency *adjacency = &port->adjacency[b->area];
	const struct topo *topo = b->graph->topo;

	if (!port->ifindex || !(port->areas >> b->area & 1) ||
	    adjacency->id != topo->nodes.at[slot->neighbor].id)
		return 0;
	return 1 + 16 * (port->adjacent >> b->area & 1) + 8 * port_alive(port) +
	       4 * port->live.armed + 2 * (adjacency->cost == topo_cost(topo, slot->arc)) +
	       (shares_interface(b->r, port, b->area) == (slot->lan_arc != TOPO_NONE));
}

static void bind_slot(const struct binder *b, u32 slot, u32 port)
{
	b->shared->slot[b->shared->port[slot]] = 0;
	if (port != UL_NO_PORT)
		b->shared->slot[port] = slot + 1;
	b->shared->port[slot] = port;
}

/* Gives each slot a free port that fits at least so well, if that beats the one it has. */
static void bind_round(const struct binder *b, u32 least)
{
	for (u32 slot = 0; slot < b->graph->slots.len; slot++) {
		for_each_port(port, b->r) {
			u32 id = port->id, score;

			if (b->shared->slot[id])
				continue;
			score = fit(b, slot, port);
			if (score >= least &&
			    score > fit(b, slot, &b->r->ports[b->shared->port[slot]]))
				bind_slot(b, slot, id);
		}
	}
}

void view_bind(struct router *r, const struct view *view)
{
	struct binder b = { r, view->area->id, view->graph, view->shared };

	for (u32 slot = 0; slot < view->graph->slots.len; slot++) {
		if (!fit(&b, slot, &r->ports[b.shared->port[slot]]))
			bind_slot(&b, slot, UL_NO_PORT);
	}
	for (u32 least = BEST_FIT; least; least--)
		bind_round(&b, least);
}
