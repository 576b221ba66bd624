// SPDX-License-Identifier: GPL-2.0
/*
 * The event loop of the control plane.
 *
 * A delay is drawn from the case's seed, the router, the kind of delay and how
 * often that router has drawn it before. So one scheme's extra events shift no
 * other draws, and every scheme meets the same slow and fast routers.
 */
#include "sim/control.h"

sim_time sim_delay(struct sim_control *control, u32 router, enum sim_delay delay)
{
	u64 nth = control->routers[router].draws[delay]++;

	return sim_draw(&control->sim->options->delay[delay],
			hash_mix(hash_mix(control->seed, (u64)router << 8 | delay), nth));
}

static bool unsettles(enum sim_event_kind kind)
{
	return kind <= SIM_EV_INSTALL;
}

void sim_schedule(struct sim_control *control, sim_time delay, struct sim_event event)
{
	struct heap *queue = &control->queue;
	u32 id = control->unused;

	event.life = control->routers[event.router].life;
	if ((queue->len + 2 > control->queue_cap &&
	     vec_grow(&queue->at, &control->queue_cap, queue->len + 2, sizeof(*queue->at))) ||
	    vec_reserve(&control->events, control->events.len + 1)) {
		sim_nomem(control->sim);
		return;
	}
	if (id == TOPO_NONE)
		id = control->events.len++;
	else
		control->unused = control->events.at[id].arg;
	control->events.at[id] = event;
	control->unsettled += unsettles(event.kind);
	heap_push(queue, min(control->now + delay, SIM_FOREVER), id);
}

static void run_event(struct sim_control *control)
{
	struct heap_item due = heap_pop(&control->queue);
	struct sim_event event = control->events.at[due.node];
	const struct sim_router *router = &control->routers[event.router];

	control->events.at[due.node].arg = control->unused;
	control->unused = due.node;
	control->unsettled -= unsettles(event.kind);
	control->now = due.dist;
	if (router->down || router->life != event.life)
		return;
	if (event.kind == SIM_EV_DETECT)
		sim_detect(control, event.router, event.arg);
	else if (event.kind == SIM_EV_ANNOUNCE)
		sim_announce(control, event.router, event.arg);
	else if (event.kind == SIM_EV_NEWS)
		sim_learn(control, event.router, event.arg);
	else
		sim_install_event(control, &event);
}

static void run_until(struct sim_control *control, sim_time time)
{
	while (control->queue.len && (sim_time)control->queue.at[0].dist < time &&
	       !control->sim->ret) {
		run_event(control);
		sim_trim(control->sim);
	}
}

/* Changes that come before the network has converged prolong one burst. */
static void end_burst(struct sim *sim, sim_time began)
{
	double ms = (double)max(sim->converged - began, 0) / SIM_MS;

	sim->convergence_ms.mean += ms;
	sim->convergence_ms.max = max(sim->convergence_ms.max, ms);
}

static void run_changes(struct sim_control *control)
{
	struct sim *sim = control->sim;
	sim_time began = 0;
	u32 bursts = 0;

	for (u32 i = 0; i < control->changes->len && !sim->ret; i++) {
		sim_time at = control->changes->at[i].at;

		run_until(control, at);
		if (!bursts || (!control->unsettled && at > began)) {
			if (bursts++)
				end_burst(sim, began);
			began = at;
		}
		control->now = at;
		sim_apply(control, i);
	}
	run_until(control, SIM_FOREVER);
	end_burst(sim, began);
	sim->convergence_ms.mean /= bursts ?: 1;
}

static void clear_history(struct sim *sim)
{
	sim_forget_views(sim, false);
	sim->worlds.len = 0;
	sim->port_flags.len = 0;
	for (u32 router = 0; router < sim->topo->routers; router++)
		sim->history[router].len = 0;
	for (u32 link = 0; link < sim->topo->links.len; link++)
		sim->fails[link] = false;
	sim->detected = sim->converged = 0;
	sim->convergence_ms = (struct sim_stat){ 0 };
}

static void free_control(struct sim_control *control)
{
	free(control->queue.at);
	vec_free(&control->events);
	vec_free(&control->element);
	vec_free(&control->facts);
	free(control->subject);
	free(control->truth);
	free(control->known);
	free(control->link_cut);
	free(control->scratch.down);
	free(control->scratch.weight);
	for (u32 i = 0; control->routers && i < control->sim->topo->routers; i++)
		order_clear(&control->routers[i].order);
	free(control->routers);
	free(control->heard);
	vec_free(&control->numbered.nodes);
	for (u32 i = 0; i < SIM_ORDERS; i++)
		rank_order_free(&control->orders[i].ranks);
}

void sim_play(struct sim *sim, const sim_change_vec *changes, u64 seed)
{
	size_t links = sim->topo->links.len, routers = sim->topo->routers;
	struct sim_control control = {
		.sim = sim,
		.changes = changes,
		.seed = seed,
		.now = -SIM_FOREVER,
		.unused = TOPO_NONE,
		.subject = sim_alloc(sim, links + routers + 1, sizeof(*control.subject)),
		.link_cut = sim_alloc(sim, links, sizeof(*control.link_cut)),
		.scratch.down = sim_alloc(sim, links, sizeof(*control.scratch.down)),
		.scratch.weight = sim_alloc(sim, 2 * links, sizeof(*control.scratch.weight)),
		.routers = sim_alloc(sim, routers, sizeof(*control.routers)),
		.heard = sim_alloc(sim, sim->ports.len, sizeof(*control.heard)),
	};

	clear_history(sim);
	if (!sim->ret)
		sim_flood_begin(&control);
	if (!sim->ret)
		run_changes(&control);
	free_control(&control);
}
