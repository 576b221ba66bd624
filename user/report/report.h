/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One HTML page about a network.
 *
 * Everything is worked out here and put into one JSON document, which the
 * page's script only draws; page/data.js describes it. Each part bounds its work
 * by the size of the network, never by the clock, so a report is repeatable,
 * and records how much it left out, which the page then says.
 */
#ifndef UNLOOP_REPORT_H
#define UNLOOP_REPORT_H

#include "scheme/scheme.h"
#include "sim/rollout.h"
#include "sim/sim.h"
#include "util/json.h"

struct report_job {
	const char *title;
	struct scheme_job tables; /* the topology, and the scheme in question */
	const char *preset; /* the name of @sim's timing */
	struct sim_options sim; /* of which the timing, the seed and the threads count */
	u32 effort; /* multiplies every bound on work */
	VEC(u32) paths_to; /* destinations that must not be left out */
	const bool *running; /* by router, for a roll-out; or NULL */
	void (*progress)(const char *step); /* optional */
};

struct report {
	const struct report_job *job;
	const struct topo *topo;
	struct json_object *doc;
	struct error *err;

	double hops; /* on a typical path */

	/* The findings in short. */
	u32 dests; /* examined for loops */
	u32 looping; /* single failures that can loop with the IGP alone */
	u32 cutting; /* those that leave some pair no path */
	u32 checked_depth; /* failures at once */
	u64 loops, undelivered; /* as `unloop check` counts them */
	struct rollout rollout; /* if the job has one */
};

/* Fills in the findings. @report needs report_free() even after a failure. */
int report_begin(struct report *report, const struct report_job *job, struct error *err);

/* Adds what only the page needs, and makes that. The caller frees @html. */
int report_page(struct report *report, char **html, size_t *len);

void report_free(struct report *report);

/* The parts, each of which adds one member to the document. */
int report_network(struct report *report);
int report_loops(struct report *report);
int report_cuts(struct report *report);
int report_check(struct report *report);
int report_rollout(struct report *report);
int report_compare(struct report *report);
int report_paths(struct report *report);

/* How many pieces of work, of an estimated @each_us, fit into @budget_us; at least one. */
static inline u32 report_afford(const struct report *report, double budget_us, double each_us)
{
	return min(max(budget_us * report->job->effort / each_us, 1), 1e5);
}

/* Roughly what one destination's tables for two failures take to compile and walk. */
static inline double report_compile_us(const struct report *report)
{
	return 2.0 * report->topo->links.len * report->hops * report->hops;
}

static inline void report_step(const struct report *report, const char *step)
{
	if (report->job->progress)
		report->job->progress(step);
}

/* The page numbers failures: links first, then nodes. */
static inline u32 report_failure(const struct topo *topo, bool node, u32 number)
{
	return node ? topo->links.len + number : number;
}

#endif
