// SPDX-License-Identifier: GPL-2.0
/*
 * What a router does with news: compute a view, wait for its turn, install it.
 * News that comes meanwhile starts another round; the FIB takes one at a time.
 */
#include "sim/control.h"

static void stop_waiting(struct sim_control *control, struct sim_router *state)
{
	control->unsettled -= !!state->waiting;
	state->waiting = NULL;
	state->turn++;
}

void sim_halt(struct sim_control *control, u32 router)
{
	struct sim_router *state = &control->routers[router];

	stop_waiting(control, state);
	state->to_fib = NULL;
	state->stepping = NULL;
	state->computing = state->stale = false;
	state->fib_free = 0;
	state->life++;
	sim_hold_only(control, router, NULL);
	sim_record(control, router);
}

void sim_boot(struct sim_control *control, u32 router)
{
	control->routers[router].to_fib = sim_belief(control, router);
	sim_hold_only(control, router, control->routers[router].to_fib);
	sim_sense(control, router, NULL);
}

void sim_recompute(struct sim_control *control, u32 router)
{
	struct sim_event event = { .kind = SIM_EV_COMPUTE, .router = router };
	struct sim_router *state = &control->routers[router];
	sim_time delay, gather = 0;

	state->stale = true;
	if (state->computing)
		return;
	state->computing = true;
	delay = sim_delay(control, router, SIM_DELAY_SPF_DELAY);
	if (control->sim->scheme.ordered)
		gather = sim_delay(control, router, SIM_DELAY_GATHER);
	sim_schedule(control, max(delay, gather), event);
}

static void compute(struct sim_control *control, u32 router)
{
	struct sim_event event = { .kind = SIM_EV_COMPUTED, .router = router };
	struct sim_router *state = &control->routers[router];
	sim_time delay;

	event.view = sim_belief(control, router);
	state->stale = false;
	if (event.view == (state->waiting ?: state->to_fib)) {
		state->computing = false;
		return;
	}
	delay = sim_delay(control, router, SIM_DELAY_SPF);
	if (control->sim->scheme.ordered)
		delay += sim_delay(control, router, SIM_DELAY_RANK);
	sim_schedule(control, delay, event);
}

static bool route_changes(struct sim *sim, u32 router, u32 dest, struct sim_view *from,
			  struct sim_view *to)
{
	struct sim_tree old = sim_tree(sim, from, dest, NULL), new = sim_tree(sim, to, dest, NULL);

	for (u32 i = 0; i < sim_degree(sim, router); i++) {
		u64 was = sim_via(sim, &old, sim_port(sim, router, i));
		u64 is = sim_via(sim, &new, sim_port(sim, router, i));

		if ((was != SPF_UNREACHABLE && was == old.dist[router]) !=
		    (is != SPF_UNREACHABLE && is == new.dist[router]))
			return true;
	}
	return false;
}

static sim_time fib_time(struct sim_control *control, u32 router, struct sim_view *view)
{
	sim_time whole = sim_delay(control, router, SIM_DELAY_FIB_TABLE);
	u32 routers = control->sim->topo->routers, changed = 0;

	for (u32 dest = 0; whole && dest < routers; dest++)
		changed += route_changes(control->sim, router, dest,
					 control->routers[router].to_fib, view);
	return sim_delay(control, router, SIM_DELAY_FIB) +
	       (changed ? whole * changed / routers : 0);
}

static void release(struct sim_control *control, u32 router)
{
	struct sim_router *state = &control->routers[router];
	struct sim_event event = { .kind = SIM_EV_INSTALL, .router = router };

	event.view = state->waiting;
	/* Never at the same instant as the last one, which would leave their order open. */
	state->fib_free =
		max(state->fib_free, control->now) + fib_time(control, router, event.view);
	sim_schedule(control, state->fib_free++ - control->now, event);
	state->to_fib = event.view;
	stop_waiting(control, state);
}

static void computed(struct sim_control *control, u32 router, struct sim_view *view)
{
	struct sim_router *state = &control->routers[router];
	struct sim_event timer = { .kind = SIM_EV_TIMER, .router = router };
	sim_time until;

	stop_waiting(control, state);
	until = sim_hold_back(control, router, &view);
	state->waiting = view;
	control->unsettled++;
	timer.arg = state->turn;
	sim_record(control, router);
	if (until <= control->now || sim_has_turn(control, router))
		release(control, router);
	else
		sim_schedule(control, until - control->now, timer);
	state->computing = false;
	if (state->stale)
		sim_recompute(control, router);
}

void sim_install_event(struct sim_control *control, const struct sim_event *event)
{
	const struct sim_router *state = &control->routers[event->router];

	switch (event->kind) {
	case SIM_EV_COMPUTE:
		compute(control, event->router);
		break;
	case SIM_EV_COMPUTED:
		computed(control, event->router, event->view);
		break;
	case SIM_EV_INSTALL:
		control->sim->converged = control->now;
		sim_hold(control, event->router, event->view);
		break;
	case SIM_EV_TIMER:
		if (event->arg == state->turn)
			release(control, event->router);
		break;
	case SIM_EV_HELLO:
		sim_hear(control, event->router, event->arg, &event->hello);
		if (sim_has_turn(control, event->router))
			release(control, event->router);
		break;
	case SIM_EV_EXPIRE:
		sim_expire(control, event->router);
		break;
	case SIM_EV_GIVE_UP:
		if (state->stepping == event->view)
			sim_recompute(control, event->router);
		break;
	default:
		sim_promote(control, event->router, event->arg);
	}
}
