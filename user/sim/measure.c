// SPDX-License-Identifier: GPL-2.0
/*
 * The metrics of one case, after LISF section 6.2: for the pairs whose shortest
 * paths a change touches, the share of the time until convergence in which
 * their packets are delivered, dropped or caught in a loop. A pair's time starts
 * with the first packet that is still in flight when the change comes.
 */
#include <math.h>
#include <string.h>

#include "sim/model.h"

#define PARETO_SHAPE 1.5

struct tally {
	double sum, weight, max;
};

struct meter {
	struct sim *sim;
	struct sim_case *item;
	sim_time first, last; /* the first change, and the end of measuring */
	bool loads;
	u8 *mark; /* by router, for the destination in hand */
	bool *affected; /* the same */
	bool *changes; /* by link */
	VEC(u32) changed; /* the same as a list */

	double fate_time[SIM_FATE_COUNT];
	struct tally disruption, stretch, amplification, blacklist, propagation;
	struct sim_flight flight;
};

struct flow {
	u32 source, dest;
	u64 hash;
	sim_time from, to;
	sim_time connected, disrupted, looped;
};

static void tally(struct tally *tally, double value, double weight)
{
	tally->sum += value * weight;
	tally->weight += weight;
	tally->max = fmax(tally->max, value);
}

static struct sim_stat stat_of(const struct tally *tally)
{
	return (struct sim_stat){ tally->weight ? tally->sum / tally->weight : 0, tally->max };
}

static void count_span(struct meter *meter, struct flow *flow, sim_time length)
{
	const struct sim_flight *flight = &meter->flight;
	struct sim_metrics *metrics = &meter->item->metrics;
	double time = length, packets = time / meter->sim->options->interval;

	metrics->packets_sent += packets;
	metrics->packets_lost += flight->arrived ? 0 : packets;
	if (!flight->reachable)
		return;
	flow->connected += length;
	flow->disrupted += flight->fate == SIM_DELIVERED ? 0 : length;
	flow->looped += flight->fate == SIM_LOOPED ? length : 0;
	meter->fate_time[flight->fate] += time;
	if (flight->arrived)
		tally(&meter->stretch, flight->stretch, time);
	if (flight->carried_for)
		tally(&meter->propagation, flight->carried_for, time);
	if (!flight->hops)
		return;
	tally(&meter->amplification, flight->crossings, time);
	tally(&meter->blacklist, (double)flight->carried / flight->hops, time);
	meter->blacklist.max = fmax(meter->blacklist.max, flight->most_carried);
}

static void observe(const struct meter *meter, const struct flow *flow, sim_time from, sim_time to)
{
	const struct sim_options *options = meter->sim->options;
	const struct sim_flight *flight = &meter->flight;
	struct sim_span span = {
		.source = flow->source,
		.dest = flow->dest,
		.from = from,
		.to = to,
		.fate = flight->fate,
		.reachable = flight->reachable,
		.misread = flight->misread,
		.path = flight->path,
		.path_len = flight->path_len,
	};

	if (options->observe)
		options->observe(options->context, &span);
}

static void fly(struct meter *meter, const struct flow *flow, sim_time sent)
{
	sim_fly(meter->sim, flow->source, flow->dest, flow->hash, sent, &meter->flight);
}

static void move_load(struct meter *meter, const struct flow *flow, enum sim_moment moment,
		      int sign)
{
	if (meter->loads)
		sim_load_add(meter->sim, moment, flow->source, flow->dest, &meter->flight, sign);
}

/*
 * A packet that changes a flow table stands for itself alone, and the flow's
 * next one leaves after it has landed. Flows that come and go send whole packets.
 */
static sim_time span_length(const struct meter *meter, sim_time sent)
{
	const struct sim_options *options = meter->sim->options;
	const struct sim_flight *flight = &meter->flight;
	sim_time length = flight->slack;

	if (flight->learnt)
		length = max(options->interval, flight->landed - sent);
	if (options->flows.count)
		length += options->interval - 1 - (length - 1) % options->interval;
	return length;
}

static void follow_flow(struct meter *meter, struct flow *flow)
{
	struct sim *sim = meter->sim;
	sim_time counted = sim->options->warm_up ?: -SIM_FOREVER;
	sim_time repaired = min(max(sim->detected, flow->from), flow->to);

	for (sim_time from = flow->from, to; from < flow->to && !sim->ret; from = to) {
		fly(meter, flow, from);
		to = min(from + span_length(meter, from), flow->to);
		if (from <= repaired && repaired < to)
			move_load(meter, flow, SIM_REPAIRED, 1);
		if (to <= counted)
			continue;
		count_span(meter, flow, to - max(from, counted));
		observe(meter, flow, max(from, counted), to);
	}
	if (!meter->loads)
		return;
	fly(meter, flow, flow->to);
	move_load(meter, flow, SIM_CONVERGED, 1);
	if (repaired == flow->to)
		move_load(meter, flow, SIM_REPAIRED, 1);
}

static void count_flow(struct meter *meter, const struct flow *flow)
{
	struct sim_loop loop = { flow->source, flow->dest, (double)flow->looped / SIM_MS };

	if (!flow->connected)
		return;
	meter->item->metrics.pairs++;
	tally(&meter->disruption, (double)flow->disrupted / SIM_MS, 1);
	if (!flow->looped)
		return;
	meter->item->metrics.looping_pairs++;
	if (meter->sim->options->keep_loops && vec_push(&meter->item->loops, loop))
		sim_nomem(meter->sim);
}

static void clear_flow_tables(struct sim *sim)
{
	if (sim->scheme.area_flags & UL_AREA_FLOWS)
		memset(sim->flow_table, 0, sim->topo->routers * sizeof(*sim->flow_table));
}

static void measure_pair(struct meter *meter, u32 source, u32 dest)
{
	struct sim *sim = meter->sim;
	struct flow flow = { .source = source, .dest = dest, .to = meter->last };

	flow.hash = sim_pair_flow(sim, source, dest);
	sim_fly_quiet(sim, source, dest, flow.hash, &meter->flight);
	flow.from = meter->first - meter->flight.landed;
	move_load(meter, &flow, SIM_REPAIRED, -1);
	move_load(meter, &flow, SIM_CONVERGED, -1);
	clear_flow_tables(sim);
	if (sim->scheme.area_flags & UL_AREA_FLOWS)
		fly(meter, &flow, -SIM_FOREVER / 2);
	follow_flow(meter, &flow);
	count_flow(meter, &flow);
}

enum {
	UNSEEN,
	CLEAR,
	TOUCHED,
};

/* Whether any shortest path from @router takes a link that changes. */
static bool touched(struct meter *meter, const struct sim_tree *tree, u32 router)
{
	const struct sim *sim = meter->sim;

	if (meter->mark[router] != UNSEEN || tree->dist[router] == SPF_UNREACHABLE)
		return meter->mark[router] == TOUCHED;
	meter->mark[router] = CLEAR;
	for (u32 i = 0; i < sim_degree(sim, router); i++) {
		const struct sim_port *port = sim_port(sim, router, i);
		const struct topo_slot *slot = &port->slot;

		if (tree->dist[slot->neighbor] > tree->dist[router] ||
		    sim_via(sim, tree, port) != tree->dist[router])
			continue;
		if (meter->changes[slot->arc / 2] ||
		    (slot->lan_arc != TOPO_NONE && meter->changes[slot->lan_arc / 2]) ||
		    touched(meter, tree, slot->neighbor)) {
			meter->mark[router] = TOUCHED;
			return true;
		}
	}
	return false;
}

/* A quick test, which spares most destinations the search and some their distances. */
static bool may_be_touched(struct meter *meter, struct sim_view *view, u32 dest)
{
	const struct topo *topo = meter->sim->topo;

	vec_for_each(link, &meter->changed) {
		const u64 *dist;

		if (view->down[*link])
			continue;
		dist = sim_tree(meter->sim, view, dest, NULL).dist;
		for (u32 arc = 2 * *link; arc < 2 * *link + 2; arc++)
			if (spf_add(view->weight[arc], dist[topo_head(topo, arc)]) ==
			    dist[topo_tail(topo, arc)])
				return true;
	}
	return false;
}

static void find_affected(struct meter *meter, u32 dest)
{
	const struct sim_options *options = meter->sim->options;
	bool all = options->all_pairs || options->mtbf || dest == SIM_PREFIX ||
		   (options->source != TOPO_NONE && options->dest != TOPO_NONE);
	u32 routers = meter->sim->topo->routers;

	memset(meter->affected, all, routers);
	if (all)
		return;
	vec_for_each(world, &meter->sim->worlds) {
		struct sim_tree tree;

		sim_trim(meter->sim);
		if (!may_be_touched(meter, world->view, dest))
			continue;
		tree = sim_tree(meter->sim, world->view, dest, NULL);
		memset(meter->mark, UNSEEN, routers);
		for (u32 router = 0; router < routers; router++)
			meter->affected[router] |= touched(meter, &tree, router);
	}
}

static void find_changes(struct meter *meter)
{
	const struct sim_view *first = meter->sim->worlds.at[0].view;

	vec_for_each(world, &meter->sim->worlds)
		for (u32 arc = 0; arc < 2 * meter->sim->topo->links.len; arc++)
			meter->changes[arc / 2] |=
				world->view->down[arc / 2] != first->down[arc / 2] ||
				world->view->weight[arc] != first->weight[arc];
	for (u32 link = 0; link < meter->sim->topo->links.len; link++)
		if (meter->changes[link] && vec_push(&meter->changed, link))
			sim_nomem(meter->sim);
}

/* Returns whether the case affects any packet to @dest. */
static bool measure_dest(struct meter *meter, u32 dest)
{
	u32 only = meter->sim->options->source;
	bool any = false;

	find_affected(meter, dest);
	for (u32 source = 0; source < meter->sim->topo->routers; source++) {
		if (source == dest || !meter->affected[source] ||
		    (only != TOPO_NONE && only != source))
			continue;
		measure_pair(meter, source, dest);
		any = true;
	}
	return any;
}

/* Only affected destinations count, or a failure that affects few would often drop out. */
static void measure_drawn_dests(struct meter *meter, u64 state)
{
	struct sim *sim = meter->sim;
	u32 left = sim->topo->routers, wanted = sim->options->dests;
	u32 *pool = sim_alloc(sim, left, sizeof(*pool));

	for (u32 i = 0; pool && i < left; i++)
		pool[i] = i;
	while (pool && left && wanted && !sim->ret) {
		u32 at = random_below(&state, left);

		wanted -= measure_dest(meter, pool[at]);
		pool[at] = pool[--left];
	}
	free(pool);
}

static void measure_pairs(struct meter *meter, u64 seed)
{
	struct sim *sim = meter->sim;

	find_changes(meter);
	if (sim->options->dest != TOPO_NONE) {
		measure_dest(meter, sim->options->dest);
		return;
	}
	if (sim_samples_dests(sim->topo, sim->options)) {
		measure_drawn_dests(meter, hash_mix(seed, sim->topo->routers));
		return;
	}
	meter->loads = sim->options->source == TOPO_NONE && !sim->options->mtbf;
	if (meter->loads)
		sim_load_begin(sim);
	for (u32 dest = 0; dest < sim->topo->routers && !sim->ret; dest++)
		measure_dest(meter, dest);
	if (meter->loads && !sim->ret)
		sim_load_end(sim, &meter->item->metrics);
}

/* FAMTAR section V: flows between random routers, of Pareto size, starting at random. */
static void measure_flows(struct meter *meter, u64 state)
{
	const struct sim_options *options = meter->sim->options;
	double least = options->flows.packets * (PARETO_SHAPE - 1) / PARETO_SHAPE, start = 0;
	u32 routers = meter->sim->topo->routers;

	for (u32 i = 0; i < options->flows.count && !meter->sim->ret; i++) {
		double packets = least / pow(sim_uniform(&state), 1 / PARETO_SHAPE);
		struct flow flow = { .source = random_below(&state, routers) };

		start -= log(sim_uniform(&state)) * options->flows.gap;
		if (start >= meter->last)
			return;
		flow.dest = (flow.source + 1 + random_below(&state, routers - 1)) % routers;
		flow.hash = random_next(&state);
		flow.from = start;
		flow.to = fmin(start + packets * options->interval, meter->last);
		clear_flow_tables(meter->sim);
		follow_flow(meter, &flow);
		count_flow(meter, &flow);
	}
}

void sim_set_ratios(struct sim_metrics *metrics, double total)
{
	for (u32 fate = 0; fate < SIM_FATE_COUNT; fate++) {
		double *ratio = &metrics->fate_ratio[fate];

		*ratio = total ? *ratio / total : fate == SIM_DELIVERED;
		if (fate != SIM_DELIVERED && fate != SIM_LOOPED)
			metrics->drop_ratio += *ratio;
	}
	metrics->delivery_ratio = metrics->fate_ratio[SIM_DELIVERED];
	metrics->loop_ratio = metrics->fate_ratio[SIM_LOOPED];
}

static void sum_up(const struct meter *meter, struct sim_metrics *metrics)
{
	double total = 0;

	for (u32 fate = 0; fate < SIM_FATE_COUNT; fate++) {
		metrics->fate_ratio[fate] = meter->fate_time[fate];
		total += meter->fate_time[fate];
	}
	sim_set_ratios(metrics, total);
	metrics->convergence_ms = meter->sim->convergence_ms;
	metrics->disruption_ms = stat_of(&meter->disruption);
	metrics->stretch = stat_of(&meter->stretch);
	metrics->amplification = stat_of(&meter->amplification);
	metrics->blacklist = stat_of(&meter->blacklist);
	metrics->propagation = stat_of(&meter->propagation);
}

void sim_measure(struct sim *sim, u64 seed, struct sim_case *item)
{
	const struct sim_options *options = sim->options;
	struct meter meter = {
		.sim = sim,
		.item = item,
		.first = options->mtbf || sim->worlds.len < 2 ? 0 : sim->worlds.at[1].from,
		.last = options->duration ?: max(sim->converged, sim->detected),
		.mark = sim_alloc(sim, sim->topo->routers, sizeof(*meter.mark)),
		.affected = sim_alloc(sim, sim->topo->routers, sizeof(*meter.affected)),
		.changes = sim_alloc(sim, sim->topo->links.len, sizeof(*meter.changes)),
	};

	if (!sim->ret && options->flows.count)
		measure_flows(&meter, hash_mix(seed, options->flows.count));
	else if (!sim->ret)
		measure_pairs(&meter, seed);
	sum_up(&meter, &item->metrics);
	free(meter.mark);
	free(meter.affected);
	free(meter.changes);
	vec_free(&meter.changed);
}
