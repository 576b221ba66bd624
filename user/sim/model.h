/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the parts of the simulator share.
 *
 * Packets never influence routing, so a case runs in two passes. The first
 * plays the control plane (play.c and control.h) and leaves a history: what the
 * network was really like at each moment, and what each router held. The second
 * flies packets through that history (flight.c, measure.c).
 */
#ifndef UNLOOP_SIM_MODEL_H
#define UNLOOP_SIM_MODEL_H

#include "router/eras.h"
#include "scheme/heads.h"
#include "sim/sim.h"
#include "topo/spf.h"
#include "util/hash.h"
#include "util/index.h"

#define SIM_MAX_AVOID 64
#define SIM_MAX_SEGMENTS 32
#define SIM_MAX_HOPS 256
#define SIM_MAX_DELAY (SIM_MS * 1000 * 3600)

/* Ports are the slots of the intact network. A router's first one is number 0. */
struct sim_port {
	struct topo_slot slot;
	u32 back; /* the neighbour's port that faces this one */
	sim_time delay;
	u64 flight; /* the last to leave by it */
	u32 crossings; /* and how often */
};

/* The network as it is, or as a router believes it to be. Numbered as the intact one. */
struct sim_view {
	struct era_view era; /* its digest */
	bool *down; /* by link */
	u64 *weight; /* by arc, as in struct spf */
	u32 home; /* of SIM_PREFIX */
	u32 routers; /* that can reach each other in it */
	u32 holders; /* routers whose newest view it is */
	bool kept; /* outlasts the case */

	/* Made on demand; sim_trim() may take them back. */
	size_t cached; /* bytes */
	u64 **dist; /* by target */
	struct topo *topo;
	struct tables **tables; /* by target, then by router */
	struct heads *compiler;
	struct tables **heads; /* the same; empty until asked for */
};

/* What a path must keep clear of, beyond what its view lacks. */
struct sim_avoid {
	u32 node; /* or TOPO_NONE */
	u32 count;
	u32 link[SIM_MAX_AVOID];
};

struct sim_tree {
	const struct sim_view *view;
	const struct sim_avoid *avoid; /* may be NULL */
	u32 target;
	const u64 *dist;
};

struct sim_world {
	sim_time from;
	struct sim_view *view;
};

/* A stretch of time in which a router's forwarding state stands still. */
struct sim_epoch {
	sim_time from;
	struct sim_view *newest, *base, *spare; /* all NULL while it is down */
	u32 ports; /* where its UL_PORT_* flags start in sim.port_flags */
	bool pin;
};

typedef VEC(struct sim_epoch) sim_history;

/* Go to @node; or, with a @port, leave by it. */
struct sim_segment {
	u32 node, port;
};

struct sim_packet {
	u32 dest;
	u64 flow; /* a hash that stands for addresses and ports */
	u8 ttl;
	u64 mark; /* a digest of whatever the scheme has written in the header */
	u32 carried; /* failed links that the header names */
	bool learnt; /* it changed a flow table */
	bool misread; /* as in struct sim_span */

	struct sim_view *view; /* in which the header was written */

	/* Our schemes. */
	struct ul_packet ul;
	struct ul_blacklist listed; /* what ul.tag.index stands for */

	/* The baselines. */
	u32 tunnel; /* where it ends, or TOPO_NONE */
	u64 cost, noise;
	bool costed, escorted;
	u32 depth;

	/* From here on, nothing is cleared for a new packet. */
	struct sim_segment segment[SIM_MAX_SEGMENTS];
	struct sim_avoid avoid;
};

/* One router's turn with a packet. */
struct sim_hop {
	struct sim *sim;
	struct sim_packet *packet;
	u32 router;
	u32 in; /* a port, or TOPO_NONE at the source */
	const struct sim_epoch *epoch;
	const u16 *flags; /* by port */
};

/* What forwarding returns in place of a port. */
enum {
	SIM_HOP_EXIT = -1,
	SIM_HOP_NO_ROUTE = -2,
	SIM_HOP_DISCARD = -3,
	SIM_HOP_ERA = -4,
};

struct sim_baseline {
	const char *name;
	int (*forward)(const struct sim_hop *hop);
	bool local_delay;
};

struct sim_flight {
	enum sim_fate fate;
	bool arrived; /* perhaps after looping */
	bool reachable;
	bool learnt; /* it changed a flow table */
	bool misread; /* as in struct sim_span */
	sim_time landed;
	sim_time slack; /* packets sent up to this much later fare the same */
	double stretch;
	u32 crossings; /* of the link that it crossed most often */
	u32 carried, most_carried, carried_for;
	u32 hops, path_len;
	u32 path[SIM_MAX_HOPS + 1];
	u32 port[SIM_MAX_HOPS]; /* indexes into sim.ports */
	u64 mark[SIM_MAX_HOPS];
};

struct sim_flow_entry {
	u16 port;
	u8 ttl;
};

struct sim_detour {
	u64 key;
	u64 *dist;
};

/* One thread's simulator. */
struct sim {
	const struct topo *topo;
	const struct sim_options *options;
	struct scheme scheme; /* zero under a baseline */
	const struct scheme *compiler;
	const struct sim_baseline *baseline;

	/* The first failure. What runs after it gets harmless answers. */
	int ret;
	struct error err;

	VEC(struct sim_port) ports;
	u32 *first_port; /* by router, and one more */

	struct spf spf;
	u64 *nowhere; /* distances at which nothing is reachable */
	VEC(struct sim_view *) views;
	struct index view_index;
	VEC(struct sim_detour) detours;
	struct index detour_index;
	size_t cached; /* bytes */

	/* The history of the current case. */
	VEC(struct sim_world) worlds;
	sim_history *history; /* by router */
	VEC(u16) port_flags;
	bool *fails; /* by link: is down at some time */
	sim_time detected, converged; /* the last of each */
	struct sim_stat convergence_ms;

	u64 flights;
	struct sim_router_memory *memory; /* tables.c */
	struct sim_flow_entry *flow_table; /* by router, for the flow in hand */
	struct sim_load *load; /* load.c */
};

static inline u32 sim_degree(const struct sim *sim, u32 router)
{
	return sim->first_port[router + 1] - sim->first_port[router];
}

static inline const struct sim_port *sim_port(const struct sim *sim, u32 router, u32 port)
{
	return &sim->ports.at[sim->first_port[router] + port];
}

static inline bool sim_has_port(const struct sim_view *view, const struct sim_port *port)
{
	if (view->down[port->slot.arc / 2])
		return false;
	return port->slot.lan_arc == TOPO_NONE || !view->down[port->slot.lan_arc / 2];
}

static inline bool sim_samples_dests(const struct topo *topo, const struct sim_options *options)
{
	return options->dests && options->dests < topo->routers;
}

static inline u32 sim_target(const struct sim_view *view, u32 dest)
{
	return dest == SIM_PREFIX ? view->home : dest;
}

static inline void sim_cached(struct sim *sim, struct sim_view *view, size_t bytes)
{
	view->cached += bytes;
	sim->cached += bytes;
}

static inline sim_time sim_draw(const struct sim_range *range, u64 random)
{
	return range->low + (sim_time)(random % (u64)(range->high - range->low + 1));
}

/* Uniform in (0, 1]. */
static inline double sim_uniform(u64 *state)
{
	return (double)((random_next(state) >> 11) + 1) / (double)(1ULL << 53);
}

/* worker.c */
int sim_new(const struct topo *topo, const struct sim_options *options, struct sim **sim,
	    struct error *err);
void sim_free(struct sim *sim);
void sim_fail(struct sim *sim, int ret, const struct error *err);
void sim_nomem(struct sim *sim);

/* Zeroed memory, or NULL with the failure noted. */
void *sim_alloc(struct sim *sim, size_t count, size_t size);

/* options.c. Returns the index at which @name_at gives @name; on failure, @err lists them all. */
int sim_find_name(const char *what, const char *name, const char *(*name_at)(size_t index),
		  struct error *err);
int sim_check_options(const struct topo *topo, const struct sim_options *options,
		      struct error *err);

/* cases.c */
int sim_list_cases(const struct topo *topo, const struct sim_options *options,
		   struct sim_result *result, struct error *err);
int sim_draw_failures(const struct topo *topo, const struct sim_options *options, u64 seed,
		      sim_change_vec *changes, struct error *err);

/* view.c. @like has down, weight and home; @router, unless TOPO_NONE, sees only its own part. */
struct sim_view *sim_view(struct sim *sim, struct sim_view *like, u32 router);
const struct topo *sim_view_topo(struct sim *sim, struct sim_view *view);
void sim_forget_views(struct sim *sim, bool kept_too);

/* Keeps the caches within bounds. No tree or table outlasts a call. */
void sim_trim(struct sim *sim);

/* tree.c */
struct sim_tree sim_tree(struct sim *sim, struct sim_view *view, u32 target,
			 const struct sim_avoid *avoid);

/* The distance by way of @port, or SPF_UNREACHABLE. */
u64 sim_via(const struct sim *sim, const struct sim_tree *tree, const struct sim_port *port);

/* The port on a shortest path that @flow takes, or SIM_HOP_NO_ROUTE. With @flags, a live one. */
int sim_next_hop(const struct sim *sim, const struct sim_tree *tree, u32 router, u64 flow,
		 const u16 *flags);
u32 sim_flow_hash(u64 flow, u32 router);

/* play.c. @changes are in order of time. */
void sim_play(struct sim *sim, const sim_change_vec *changes, u64 seed);

/* tables.c */
int sim_decide(const struct sim_hop *hop);

/* flight.c */
void sim_fly(struct sim *sim, u32 source, u32 dest, u64 flow, sim_time sent,
	     struct sim_flight *flight);

/* The flight along a shortest path before any change; fills only hops, port and landed. */
void sim_fly_quiet(struct sim *sim, u32 source, u32 dest, u64 flow, struct sim_flight *flight);
u64 sim_pair_flow(const struct sim *sim, u32 source, u32 dest);

/* load.c */
enum sim_moment {
	SIM_REPAIRED,
	SIM_CONVERGED,
	SIM_MOMENTS,
};

void sim_load_begin(struct sim *sim);

/* Adds the pair's demand, times @sign, along @flight. */
void sim_load_add(struct sim *sim, enum sim_moment moment, u32 source, u32 dest,
		  const struct sim_flight *flight, int sign);
void sim_load_end(const struct sim *sim, struct sim_metrics *metrics);
void sim_load_free(struct sim_load *load);

/* measure.c */
void sim_measure(struct sim *sim, u64 seed, struct sim_case *item);

/* Turns the sums in fate_ratio into shares of @total, and fills in the other ratios. */
void sim_set_ratios(struct sim_metrics *metrics, double total);

#endif
