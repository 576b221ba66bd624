// SPDX-License-Identifier: GPL-2.0
/*
 * Link utilisation. Each pair sends its demand as one flow; only the pairs that
 * a case measures are moved off their quiet paths.
 *
 * Without supplied demands this follows LOLS section V-B: a router sends a
 * random volume, shared out in proportion to e^mass, and every link can carry
 * twice the highest quiet load. The paper leaves the scale of mass open; here
 * it is a router's degree over the highest degree.
 */
#include <math.h>
#include <string.h>

#include "sim/model.h"

struct sim_load {
	double *volume, *attraction; /* by router */
	double total_attraction;
	u64 quiet_world; /* the digest that @quiet is for */
	double *quiet; /* by arc */
	double *moved[SIM_MOMENTS];
};

void sim_load_free(struct sim_load *load)
{
	if (!load)
		return;
	free(load->volume);
	free(load->attraction);
	free(load->quiet);
	for (u32 moment = 0; moment < SIM_MOMENTS; moment++)
		free(load->moved[moment]);
	free(load);
}

static void make_load(struct sim *sim)
{
	u32 routers = sim->topo->routers, arcs = 2 * sim->topo->links.len, most = 1;
	struct sim_load *load = sim_alloc(sim, 1, sizeof(*load));
	u64 state = sim->options->seed;

	sim->load = load;
	if (!load)
		return;
	load->volume = sim_alloc(sim, routers, sizeof(double));
	load->attraction = sim_alloc(sim, routers, sizeof(double));
	load->quiet = sim_alloc(sim, arcs, sizeof(double));
	for (u32 moment = 0; moment < SIM_MOMENTS; moment++)
		load->moved[moment] = sim_alloc(sim, arcs, sizeof(double));
	if (sim->ret)
		return;
	for (u32 router = 0; router < routers; router++)
		most = max(most, sim_degree(sim, router));
	for (u32 router = 0; router < routers; router++) {
		load->volume[router] = sim_uniform(&state);
		load->attraction[router] = exp((double)sim_degree(sim, router) / most);
		load->total_attraction += load->attraction[router];
	}
}

static double demand(const struct sim *sim, u32 source, u32 dest)
{
	const struct sim_load *load = sim->load;

	if (sim->options->demands)
		return sim->options->demands[(size_t)source * sim->topo->routers + dest];
	return load->volume[source] * load->attraction[dest] /
	       (load->total_attraction - load->attraction[source]);
}

static void add(const struct sim *sim, double *arcs, const struct sim_flight *flight, double rate)
{
	for (u32 i = 0; i < flight->hops; i++) {
		const struct topo_slot *slot = &sim->ports.at[flight->port[i]].slot;

		arcs[slot->arc] += rate;
		if (slot->lan_arc != TOPO_NONE)
			arcs[slot->lan_arc] += rate;
	}
}

static void route_quiet(struct sim *sim)
{
	struct sim_flight flight;

	memset(sim->load->quiet, 0, 2 * sim->topo->links.len * sizeof(double));
	for (u32 dest = 0; dest < sim->topo->routers; dest++) {
		sim_trim(sim);
		for (u32 source = 0; source < sim->topo->routers; source++) {
			sim_fly_quiet(sim, source, dest, sim_pair_flow(sim, source, dest), &flight);
			add(sim, sim->load->quiet, &flight, demand(sim, source, dest));
		}
	}
	sim->load->quiet_world = sim->worlds.at[0].view->era.digest;
}

void sim_load_begin(struct sim *sim)
{
	if (!sim->load)
		make_load(sim);
	if (sim->ret)
		return;
	if (sim->load->quiet_world != sim->worlds.at[0].view->era.digest)
		route_quiet(sim);
	for (u32 moment = 0; moment < SIM_MOMENTS; moment++)
		memcpy(sim->load->moved[moment], sim->load->quiet,
		       2 * sim->topo->links.len * sizeof(double));
}

void sim_load_add(struct sim *sim, enum sim_moment moment, u32 source, u32 dest,
		  const struct sim_flight *flight, int sign)
{
	add(sim, sim->load->moved[moment], flight, sign * demand(sim, source, dest));
}

/* The capacity of every link, or 0 if the file's are to be used. */
static double common_capacity(const struct sim *sim)
{
	bool known = sim->options->demands;
	double most = 0;

	for (u32 arc = 0; arc < 2 * sim->topo->links.len; arc++) {
		known &= sim->topo->links.at[arc / 2].capacity > 0;
		most = fmax(most, sim->load->quiet[arc]);
	}
	if (known)
		return 0;
	return most > 0 ? 2 * most : 1;
}

static struct sim_stat busiest(const struct sim *sim, const double *arcs, double capacity)
{
	double most = 0;

	for (u32 arc = 0; arc < 2 * sim->topo->links.len; arc++)
		most = fmax(most, arcs[arc] / (capacity ?: sim->topo->links.at[arc / 2].capacity));
	return (struct sim_stat){ most, most };
}

void sim_load_end(const struct sim *sim, struct sim_metrics *metrics)
{
	double capacity = common_capacity(sim);

	metrics->utilisation_before = busiest(sim, sim->load->quiet, capacity);
	metrics->utilisation_repair = busiest(sim, sim->load->moved[SIM_REPAIRED], capacity);
	metrics->utilisation_after = busiest(sim, sim->load->moved[SIM_CONVERGED], capacity);
}
