/* SPDX-License-Identifier: GPL-2.0 */
/* Proof by exhaustion that tables deliver every packet under every few failures. */
#ifndef UNLOOP_CHECK_H
#define UNLOOP_CHECK_H

#include "sim/net.h"

#define CHECK_MAX_FAILURES 4
#define CHECK_MAX_EXAMPLES 5
#define CHECK_MAX_PATH 64

enum failure_kind {
	FAILED_LINK,
	FAILED_NODE,
	FAILED_SRLG,
};

struct failure {
	enum failure_kind kind;
	u32 number;
};

enum check_fault {
	CHECK_LOOP,
	CHECK_UNDELIVERED,
};

struct check_example {
	enum check_fault fault;
	enum ul_verdict verdict; /* the last one */
	u32 source, dest;
	struct failure failures[CHECK_MAX_FAILURES];
	u32 failure_count;
	u32 path[CHECK_MAX_PATH]; /* routers; the start of it, if it is longer */
	u32 path_len;
};

/* A case is a source, a destination and a set of failures, with all its equal-cost paths. */
struct check_result {
	u64 cases;
	u64 loops;
	u64 undelivered; /* though the destination could be reached */
	u64 unreachable;
	u64 on_demand; /* reachable, and not within the precomputed tables */
	struct check_example examples[CHECK_MAX_EXAMPLES]; /* those with the fewest failures */
	u32 example_count;
};

struct check_job {
	struct scheme_job job;
	u32 failures;
	u32 threads;

	/* Optional. Called by one thread at a time. */
	void (*progress)(u32 done, u32 total);
};

/* Compiles and checks a few destinations at a time. The result does not depend on threads. */
int check_run(const struct check_job *check, struct check_result *result, struct error *err);

/*
 * Checks the tables of @view, which it installs, and adds to @result. Examples
 * number the view's destinations from @first_dest.
 */
int check_view(struct net *net, const struct net_view *view, u32 failures, u32 first_dest,
	       struct check_result *result);

void check_add_example(struct check_result *result, const struct check_example *example);

#endif
