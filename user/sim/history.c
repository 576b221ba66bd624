// SPDX-License-Identifier: GPL-2.0
/* What forwarding can see of a router: its views and its ports. Each change opens an epoch. */
#include <string.h>

#include "sim/control.h"

#define PORT_ALIVE (UL_PORT_UP | UL_PORT_LINK_UP | UL_PORT_TAGS)

static bool neighbor_differs(const struct sim_control *control, u32 router)
{
	const struct sim_view *newest = sim_newest(&control->routers[router]);

	if (!sim_uses_tags(control) || !newest)
		return false;
	for (u32 port = 0; port < sim_degree(control->sim, router); port++)
		if (sim_port_is_up(control, router, port) &&
		    control->heard[control->sim->first_port[router] + port].newest != newest)
			return true;
	return false;
}

/* The view that @state has computed and not yet installed, or NULL. */
static struct sim_view *coming_view(const struct sim_router *state)
{
	return state->waiting ?: state->to_fib != sim_newest(state) ? state->to_fib : NULL;
}

/* While a view waits for its turn, packets that already name it find it as the spare. */
static struct sim_view *spare_view(const struct sim_control *control,
				   const struct sim_router *state)
{
	if (state->order.active && coming_view(state))
		return coming_view(state);
	return sim_uses_tags(control) ? sim_view_of(state->eras.spare) : NULL;
}

static bool same_state(const struct sim_epoch *a, const struct sim_epoch *b)
{
	return a->newest == b->newest && a->base == b->base && a->spare == b->spare &&
	       a->ports == b->ports && a->pin == b->pin;
}

void sim_record(struct sim_control *control, u32 router)
{
	sim_history *history = &control->sim->history[router];
	struct sim_router *state = &control->routers[router];
	struct sim_epoch epoch;
	bool pin;

	if (control->sim->ret)
		return;
	pin = eras_pin(&state->eras, neighbor_differs(control, router));
	if (!pin && !coming_view(state))
		order_clear(&state->order);
	epoch = (struct sim_epoch){
		.from = control->now,
		.newest = sim_newest(state),
		.base = sim_view_of(state->eras.base),
		.spare = spare_view(control, state),
		.ports = state->ports,
		.pin = pin && (control->sim->scheme.eras || state->order.abandoned),
	};
	if (history->len && same_state(&epoch, &history->at[history->len - 1]))
		return;
	if (history->len && history->at[history->len - 1].from == epoch.from)
		history->len--;
	if (vec_push(history, epoch))
		sim_nomem(control->sim);
}

static u16 port_flags(const struct sim_view *world, const struct sim_port *port)
{
	if (sim_has_port(world, port))
		return PORT_ALIVE;
	return UL_PORT_TAGS | (world->down[port->slot.arc / 2] ? 0 : UL_PORT_LINK_UP);
}

void sim_sense(struct sim_control *control, u32 router, const struct sim_change *change)
{
	struct sim_router *state = &control->routers[router];
	struct sim *sim = control->sim;
	u32 degree = sim_degree(sim, router), at = sim->port_flags.len;
	u16 *flags;

	if (vec_reserve(&sim->port_flags, at + degree + 1)) {
		sim_nomem(sim);
		return;
	}
	flags = sim->port_flags.at;
	for (u32 port = 0; port < degree; port++) {
		const struct sim_port *out = sim_port(sim, router, port);

		if (change && !sim_touches(sim, change, router, port)) {
			flags[at + port] = flags[state->ports + port];
			continue;
		}
		flags[at + port] = port_flags(sim_world_now(control), out);
		if (flags[at + port] & UL_PORT_UP)
			control->heard[sim->first_port[router] + port] =
				sim_hello_of(&control->routers[out->slot.neighbor]);
	}
	if (!change || memcmp(flags + at, flags + state->ports, degree * sizeof(*flags))) {
		state->ports = at;
		sim->port_flags.len += degree;
	}
	sim_record(control, router);
}
