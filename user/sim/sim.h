/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The convergence simulator: what becomes of packets while routers detect a
 * change, flood it, compute and install. Documentation/sim.md has the model.
 *
 *	sim_defaults(&options);
 *	options.scheme = "ospf";
 *	options.each = "link";
 *	sim_run(topo, &options, &result, err);
 *	sim_result_free(&result);
 *
 * The result depends on the topology and the options, and never on threads.
 */
#ifndef UNLOOP_SIM_H
#define UNLOOP_SIM_H

#include "topo/topo.h"

/* Nanoseconds. Packets leave before the first change, which may be at 0. */
typedef int64_t sim_time;

#define SIM_MS 1000000LL
#define SIM_FOREVER (INT64_MAX / 4)

/* clang-format off */
#define SIM_DELAYS(X)                                                                   \
	X(DETECT, "detect", "from a change until a router next to it notices")          \
	X(FLOOD, "flood", "to take in a link-state packet, at each hop")                \
	X(SPF_DELAY, "spf-delay", "from the first news until computing starts")         \
	X(SPF, "spf", "to compute routes")                                              \
	X(FIB, "fib", "to install them")                                                \
	X(FIB_TABLE, "fib-table", "to rewrite every route; paid for the share that changes") \
	X(LINK, "link-delay", "across a link whose delay the file does not give")       \
	X(SUPPRESS, "suppress", "from noticing a failure until announcing it")          \
	X(HELLO, "hello", "to send and take in a hello or completion message")          \
	X(PROMOTE, "promote", "beyond two hellos, until a view that all hold is a base")\
	X(GATHER, "gather", "that ofib waits for the rest of an event's news")           \
	X(RANK, "rank", "to compute a rank, under ofib")                                \
	X(MAX_FIB, "max-fib-time", "that ofib waits per rank without completions")      \
	X(LOCAL, "local-delay", "that RFC 8333 holds back a router next to a failure")
/* clang-format on */

#define SIM_DELAY_ENUM(id, name, text) SIM_DELAY_##id,

enum sim_delay {
	SIM_DELAYS(SIM_DELAY_ENUM) SIM_DELAY_COUNT
};

extern const char *const sim_delay_names[SIM_DELAY_COUNT];

/* Each use of a delay draws it afresh from this range. */
struct sim_range {
	sim_time low, high;
};

enum sim_change_kind {
	SIM_LINK_DOWN,
	SIM_LINK_UP,
	SIM_NODE_DOWN,
	SIM_NODE_UP,
	SIM_COST, /* of both directions */
	SIM_MOVE, /* SIM_PREFIX is now behind this router */
};

/* A destination that is no router, but a prefix that moves. It starts behind router 0. */
#define SIM_PREFIX (TOPO_NONE - 1)

/* A link or router whose first change brings it up starts down. */
struct sim_change {
	sim_time at;
	enum sim_change_kind kind;
	u32 target; /* a link or a router */
	u32 cost;
};

typedef VEC(struct sim_change) sim_change_vec;

#define SIM_FATES(X)                                                    \
	X(DELIVERED, "delivered") /* without having looped */           \
	X(LOOPED, "looped") /* crossed a link twice with one tag */     \
	X(DEAD_LINK, "dead_link") /* sent into an undetected failure */ \
	X(NO_ROUTE, "no_route")                                         \
	X(DISCARDED, "discarded") /* by a LISF rule, or by SafeGuard */ \
	X(ERA, "era") /* would have changed views a third time */       \
	X(TTL, "ttl") /* on a long path that was no loop */

#define SIM_FATE_ENUM(id, name) SIM_##id,

enum sim_fate {
	SIM_FATES(SIM_FATE_ENUM) SIM_FATE_COUNT
};

extern const char *const sim_fate_names[SIM_FATE_COUNT];

/* All packets that a pair sends from @from until @to take this path to this fate. */
struct sim_span {
	u32 source, dest;
	sim_time from, to;
	enum sim_fate fate;
	bool reachable; /* throughout the flight; other spans count towards nothing */
	bool misread; /* two views had one name, and a router took one for the other */
	const u32 *path;
	u32 path_len;
};

/* Flows that come and go, in place of an endless one per pair. */
struct sim_flows {
	u32 count;
	sim_time gap; /* mean time between starts */
	double packets; /* mean of a Pareto distribution of shape 1.5 */
};

struct sim_options {
	const char *scheme; /* one of ours or a baseline */
	u32 protect;
	bool no_ttl_check; /* FAMTAR as it was before its loop resolution */

	/* What happens: one of @each, @changes and @mtbf. */
	const char *each; /* "link", "node", "two-links", ...: see sim_each_name() */
	u32 sample; /* most cases to run; 0 for every single failure or 500 combinations */
	const struct sim_change *changes;
	size_t change_count;
	sim_time mtbf, mttr; /* of each link */
	u32 runs; /* of @changes or @mtbf, each with other draws */
	u64 seed;

	struct sim_range delay[SIM_DELAY_COUNT];
	bool piecemeal; /* a router's failure is announced link by link */
	bool full_depth; /* compile all for @protect failures, even where packets need less */

	/* What is measured. */
	sim_time warm_up, duration; /* from and until when; a duration of 0 ends at convergence */
	u32 source, dest; /* TOPO_NONE for any */
	u32 dests; /* most to measure in a case, drawn from those that it affects; 0 for all */
	bool all_pairs; /* and not only those whose shortest paths are touched */
	u8 ttl;
	sim_time interval; /* between the packets of a flow */
	struct sim_flows flows;
	const double *demands; /* bit/s at [source * routers + dest]; NULL for the gravity model */
	bool keep_loops; /* fill sim_case.loops */

	u32 threads; /* 0 for one per core */
	/* Optional. Calls never overlap; with @observe, cases run in order on one thread. */
	void (*progress)(void *context, size_t done, size_t total);
	void (*observe)(void *context, const struct sim_span *span);
	void *context;
};

struct sim_stat {
	double mean, max;
};

/* Of one case, or means over the cases in which they are defined, and maxima. */
struct sim_metrics {
	u64 changes;
	u64 pairs; /* measured, and connected for some of the time */
	u64 looping_pairs;
	double delivery_ratio, drop_ratio, loop_ratio; /* add up to 1 */
	double fate_ratio[SIM_FATE_COUNT];
	double packets_sent, packets_lost; /* at one per interval, cut-off pairs included */
	struct sim_stat convergence_ms; /* from a change until the last router has installed it */
	struct sim_stat disruption_ms; /* for which a pair's packets were dropped or looped */
	struct sim_stat stretch; /* cost of a path that arrives, over the best there is */
	struct sim_stat amplification; /* most crossings of one link in one direction */
	struct sim_stat blacklist; /* links in a packet's list, per hop */
	struct sim_stat propagation; /* hops for which a list is carried, where there is one */

	/* Of the busiest link: before the first change, once the last is detected, at the end. */
	struct sim_stat utilisation_before, utilisation_repair, utilisation_after;
};

struct sim_loop {
	u32 source, dest;
	double ms; /* for which the pair's packets looped */
};

struct sim_case {
	sim_change_vec changes; /* empty under @mtbf */
	struct sim_metrics metrics;
	VEC(struct sim_loop) loops;
};

struct sim_result {
	struct sim_metrics metrics;
	VEC(struct sim_case) cases;
	size_t looping_cases;
	double possible_cases; /* more than cases.len if those are a sample */
	u32 dests; /* measured in each case at most, if that leaves some out; else 0 */
};

/* What a scheme's tables hold for the intact network. Zero where it has no such thing. */
struct sim_sizes {
	struct sim_stat bindx_interface, bindx_router; /* non-empty blacklists per destination */
	struct sim_stat notvia_interface, notvia_router; /* addresses */
};

void sim_defaults(struct sim_options *options);

/* Sets the timing of a paper: "lisf", "fcfr", ... On failure, @err lists the names. */
int sim_preset(struct sim_options *options, const char *name, struct error *err);

/* These return NULL past the last. Our schemes come first, then the baselines. */
const char *sim_scheme_name(size_t index);
const char *sim_each_name(size_t index);
const char *sim_preset_name(size_t index);

int sim_run(const struct topo *topo, const struct sim_options *options, struct sim_result *result,
	    struct error *err);
void sim_result_free(struct sim_result *result);

int sim_sizes(const struct topo *topo, const struct sim_options *options, struct sim_sizes *sizes,
	      struct error *err);

/* "link A B down, router C down", cut short to fit. */
void sim_case_name(const struct topo *topo, const struct sim_case *item, char *name, size_t size);

#endif
