/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a network is protected against while only some of its routers run unloop.
 *
 * A case is a source, a destination and one failure that lies on a shortest path
 * between them and leaves some path. It is protected if the packet arrives by
 * every equal-cost path. A failure or a pair is protected if all its cases are,
 * and counts only if it has any.
 */
#ifndef UNLOOP_ROLLOUT_H
#define UNLOOP_ROLLOUT_H

#include "sim/impact.h"

struct share {
	u64 protected, total;
};

struct coverage {
	const struct scheme *scheme; /* that the routers then use */
	struct share failures, pairs, cases;
};

struct rollout_job {
	struct scheme_job job; /* as configured; without dests */
	const bool *running; /* by router */
	void (*progress)(u32 done, u32 total); /* optional */
};

struct candidate {
	u32 router;
	int64_t gain; /* in protected cases */
};

struct rollout {
	u32 running;
	struct coverage now;
	struct share *by_failure; /* the cases of each, numbered as in impact.h */

	/* The routers that do not run it, the best first; and if there is one, what it would give. */
	VEC(struct candidate) candidates;
	struct coverage next;
};

/* Call rollout_free() whatever this returns. */
int rollout_plan(const struct rollout_job *job, struct rollout *rollout, struct error *err);
void rollout_free(struct rollout *rollout);

/*
 * Makes the routers of @net plain that are not @running, and returns @job as the
 * others then compile it. If that has peers, they are in @peers, which has room
 * for every router. Each is numbered as its router is, plus one.
 */
struct scheme_job rollout_deploy(struct net *net, struct scheme_job job, const bool *running,
				 u16 *peers);

#endif
