// SPDX-License-Identifier: GPL-2.0
/*
 * When a router learns what the others hold: from a neighbour's hello, and some
 * time after all of them have one view. What it then does is in router/eras.h.
 */
#include "sim/control.h"

void sim_greet(struct sim_control *control, u32 router)
{
	sim_time delay = sim_delay(control, router, SIM_DELAY_HELLO);

	if (!sim_uses_tags(control))
		return;
	control->routers[router].hellos++;
	for (u32 port = 0; port < sim_degree(control->sim, router); port++) {
		const struct sim_port *out = sim_port(control->sim, router, port);
		struct sim_event hello = { .kind = SIM_EV_HELLO,
					   .router = out->slot.neighbor,
					   .arg = out->back,
					   .hello = sim_hello_of(&control->routers[router]) };

		if (sim_has_port(sim_world_now(control), out))
			sim_schedule(control, delay + out->delay, hello);
	}
}

/*
 * The daemon finds this out by counting hops in hellos, which takes at least a
 * hello there and back, and starts again whenever its own newest view changes.
 */
static void promote_everywhere(struct sim_control *control, struct sim_view *view)
{
	const struct sim *sim = control->sim;

	for (u32 router = 0; router < sim->topo->routers; router++) {
		struct sim_event event = { .kind = SIM_EV_PROMOTE, .router = router };
		sim_time hello = 0;

		if (sim_newest(&control->routers[router]) != view)
			continue;
		for (u32 port = 0; port < sim_degree(sim, router); port++)
			hello = max(hello, sim_port(sim, router, port)->delay);
		hello += sim->options->delay[SIM_DELAY_HELLO].high;
		event.arg = control->routers[router].installs;
		sim_schedule(control, 2 * hello + sim_delay(control, router, SIM_DELAY_PROMOTE),
			     event);
	}
}

/* @was is the router's newest view before this. One that is cut off learns nothing of others. */
static void count_holder(struct sim_control *control, u32 router, struct sim_view *was)
{
	struct sim_view *view = sim_newest(&control->routers[router]);

	if (was)
		was->holders--;
	control->routers[router].installs++;
	if (view && ++view->holders == view->routers && view->routers > 1 && control->now >= 0 &&
	    sim_uses_tags(control))
		promote_everywhere(control, view);
}

/* Follows up whatever has changed in a router's eras since they were as in @was. */
static void follow_eras(struct sim_control *control, u32 router, const struct eras *was)
{
	struct sim_event expire = { .kind = SIM_EV_EXPIRE, .router = router };
	struct sim_router *state = &control->routers[router];
	const struct eras *eras = &state->eras;

	if (eras->base == was->base && eras->next == was->next && eras->proven == was->proven)
		return;
	if (eras->spare_until != was->spare_until && sim_uses_tags(control))
		sim_schedule(control, eras->spare_until - control->now, expire);
	if (eras_newest(eras) != eras_newest(was))
		count_holder(control, router, sim_view_of(eras_newest(was)));
	else if (state->stepping && sim_view_of(eras->base) == state->to_fib)
		sim_recompute(control, router);
	sim_record(control, router);
	sim_greet(control, router);
}

void sim_hold_only(struct sim_control *control, u32 router, struct sim_view *view)
{
	struct sim_router *state = &control->routers[router];
	struct sim_view *was = sim_newest(state);

	state->eras = (struct eras){ 0 };
	if (view)
		eras_install(&state->eras, &view->era, false, 0);
	if (control->now < 0)
		eras_all_hold(&state->eras, 0);
	count_holder(control, router, was);
}

void sim_hold(struct sim_control *control, u32 router, struct sim_view *view)
{
	struct eras *eras = &control->routers[router].eras, was = *eras;

	if (&view->era != eras_newest(eras))
		eras_install(eras, &view->era, sim_uses_tags(control), control->now);
	follow_eras(control, router, &was);
}

void sim_promote(struct sim_control *control, u32 router, u32 installs)
{
	struct eras *eras = &control->routers[router].eras, was = *eras;

	if (control->routers[router].installs == installs)
		eras_all_hold(eras, control->now);
	follow_eras(control, router, &was);
}

void sim_expire(struct sim_control *control, u32 router)
{
	eras_expire(&control->routers[router].eras, control->now);
	sim_record(control, router);
}

/* A hello that a later one has overtaken says nothing. */
void sim_hear(struct sim_control *control, u32 router, u32 port, const struct sim_hello *hello)
{
	struct sim_hello *heard = &control->heard[control->sim->first_port[router] + port];
	struct eras *eras = &control->routers[router].eras, was = *eras;

	if (hello->serial < heard->serial)
		return;
	*heard = *hello;
	sim_record(control, router);
	if (hello->proven && sim_port_is_up(control, router, port))
		eras_vouched(eras, hello->proven->digest, control->now);
	follow_eras(control, router, &was);
}
