// SPDX-License-Identifier: GPL-2.0
/* For how long a computed view is held back: by router/order.h, or by the local delay. */
#include <string.h>

#include "sim/control.h"

/* RFC 8333 section 5.4: only for the loss of one link, and only next to it. */
static bool is_local_failure(const struct sim *sim, u32 router, const struct sim_view *from,
			     const struct sim_view *to)
{
	u32 lost = TOPO_NONE;

	for (u32 arc = 0; arc < 2 * sim->topo->links.len; arc++) {
		u32 link = arc / 2;

		if (from->down[link] == to->down[link] &&
		    (to->down[link] || from->weight[arc] == to->weight[arc]))
			continue;
		if (!to->down[link] || (lost != TOPO_NONE && lost != link))
			return false;
		lost = link;
	}
	return lost != TOPO_NONE && (topo_tail(sim->topo, 2 * lost) == router ||
				     topo_head(sim->topo, 2 * lost) == router);
}

/* An order knows routers by their ids, which most files lack. Here a router's id is its number. */
static bool number_routers(struct sim_control *control)
{
	struct topo *numbered = &control->numbered;

	while (numbered->routers < control->sim->topo->routers) {
		if (vec_push(&numbered->nodes, (struct topo_node){ .id = numbered->routers }))
			return false;
		numbered->routers++;
	}
	return true;
}

static struct sim_order *find_order(struct sim_control *control, struct sim_view *from,
				    struct sim_view *to)
{
	struct sim_order *order =
		&control->orders[hash_mix(from->era.digest, to->era.digest) % SIM_ORDERS];
	struct sim *sim = control->sim;

	if (order->from == from && order->to == to)
		return order;
	rank_order_free(&order->ranks);
	order->from = from;
	order->to = to;
	if (number_routers(control) && sim_view_topo(sim, from) && sim_view_topo(sim, to) &&
	    !rank_order(from->topo, to->topo, &order->ranks)) {
		order->ranks.graph = &control->numbered;
		return order;
	}
	sim_nomem(sim);
	return NULL;
}

/* A link's key is its number plus one; see sim_view_topo(). */
static struct sim_view *step_view(struct sim_control *control, u32 router,
				  const struct sim_order *order)
{
	struct sim_view *view = &control->scratch;
	struct sim *sim = control->sim;

	memset(view->down, true, sim->topo->links.len);
	view->home = order->to->home;
	vec_for_each(link, &order->ranks.step->links) {
		u32 number = link->key[0] - 1;

		view->down[number] = false;
		for (u32 side = 0; side < 2; side++)
			if (link->node[side] < sim->topo->routers)
				view->weight[2 * number + side] =
					(u64)link->cost[side] << sim->spf.shift ?: 1;
	}
	return sim_view(sim, view, router);
}

/*
 * The ranks from @router's base to @view, or NULL if it holds or awaits another.
 * Sets *@step if they lead to a view on the way.
 */
static const struct rank_order *find_plan(struct sim_control *control, u32 router,
					  struct sim_view *view, struct sim_view **step)
{
	const struct sim_router *state = &control->routers[router];
	struct sim_view *base = sim_view_of(state->eras.base);
	struct sim_order *order;

	if (state->order.abandoned || state->eras.next || state->to_fib != base)
		return NULL;
	order = find_order(control, base, view);
	if (order && order->ranks.step) {
		*step = step_view(control, router, order);
		if (!*step || *step == base)
			return NULL;
	}
	return order ? &order->ranks : NULL;
}

/*
 * The news was gathered before computing, so the order starts at once. After a
 * step, a router computes again once that is its base, or when the order ends.
 */
static void begin_order(struct sim_control *control, u32 router, struct sim_view **view)
{
	struct sim_event give_up = { .kind = SIM_EV_GIVE_UP, .router = router };
	const struct rank_order *plan = find_plan(control, router, *view, &give_up.view);
	struct sim_router *state = &control->routers[router];

	state->stepping = NULL;
	if (!order_begin(&state->order, plan, router, control->now,
			 sim_delay(control, router, SIM_DELAY_MAX_FIB))) {
		if (plan && plan->change != RANK_UNRELATED)
			sim_nomem(control->sim);
	} else if (give_up.view) {
		*view = state->stepping = give_up.view;
		sim_schedule(control, state->order.ends_at - control->now, give_up);
	}
}

sim_time sim_hold_back(struct sim_control *control, u32 router, struct sim_view **view)
{
	const struct sim_router *state = &control->routers[router];
	const struct sim *sim = control->sim;

	if (sim->scheme.ordered) {
		begin_order(control, router, view);
		return order_install_at(&state->order, false);
	}
	if (sim->baseline && sim->baseline->local_delay &&
	    is_local_failure(sim, router, state->to_fib, *view))
		return control->now + sim_delay(control, router, SIM_DELAY_LOCAL);
	return 0;
}

/* On every live link, since a packet may still be on its way over the slowest. */
static bool has_completed(const struct sim_control *control, u32 router, u64 neighbor)
{
	const struct sim_hello *heard = control->heard + control->sim->first_port[router];
	bool any = false;

	for (u32 port = 0; port < sim_degree(control->sim, router); port++) {
		if (sim_port(control->sim, router, port)->slot.neighbor != neighbor)
			continue;
		if (heard[port].newest == control->routers[router].waiting)
			any = true;
		else if (sim_port_is_up(control, router, port))
			return false;
	}
	return any;
}

bool sim_has_turn(const struct sim_control *control, u32 router)
{
	const struct sim_router *state = &control->routers[router];
	bool completed = true;

	if (!state->waiting || !state->order.active)
		return false;
	vec_for_each(neighbor, &state->order.turn.waiting)
		completed &= has_completed(control, router, *neighbor);
	return (sim_time)order_install_at(&state->order, completed) <= control->now;
}
