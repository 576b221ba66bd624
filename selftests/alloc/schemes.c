// SPDX-License-Identifier: GPL-2.0
/* Compiling and checking each scheme, short of memory: whole tables or none. */
#include "selftests/lib/ktap.h"
#include "selftests/lib/starve.h"
#include "sim/check.h"
#include "sim/rollout.h"
#include "topo/read.h"
#include "util/hash.h"

/* Has equal costs, and repairs that need blacklists. */
static const char network[] = "A B 1\nB C 1\nC D 1\nD A 1\nA E 2\nE F 1\nF C 5\n";

#define ROUTERS 6
#define LINKS 7

static u64 take_digest(u64 digest, struct tables *tables)
{
	digest = hash_bytes(digest, tables->words, tables->len * sizeof(*tables->words));
	tables_free(tables);
	return digest;
}

static int compile_one(const void *job, u64 *digest, struct error *err)
{
	struct tables tables;
	int ret = scheme_compile(job, 0, &tables, err);

	if (!ret)
		*digest = take_digest(0, &tables);
	return ret;
}

static int compile_again(const void *arg, u64 *digest, struct error *err)
{
	struct scheme_job job = *(const struct scheme_job *)arg;
	struct topo *cut = topo_without(job.topo, NULL, (const bool[LINKS]){ true });
	struct scheme_memo memo = { 0 };
	int ret;

	if (!cut)
		return fail_nomem(err);
	job.memo = &memo;
	ret = compile_one(&job, digest, err);
	job.topo = cut;
	ret = ret ?: compile_one(&job, digest, err);
	scheme_memo_free(&memo);
	topo_free(cut);
	return ret;
}

static int compile_all(const void *job, u64 *digest, struct error *err)
{
	struct tables tables[ROUTERS];
	int ret = scheme_compile_all(job, tables, err);

	for (int i = 0; !ret && i < ROUTERS; i++)
		*digest = take_digest(*digest, &tables[i]);
	return ret;
}

static int check(const void *arg, u64 *digest, struct error *err)
{
	struct check_job job = { *(const struct scheme_job *)arg, .failures = 2, .threads = 1 };
	struct check_result result = {};
	int ret;

	job.job.protect = 1;
	ret = check_run(&job, &result, err);
	*digest = hash_mix(hash_mix(result.cases, result.loops), result.undelivered);
	return ret;
}

static int plan(const void *job, u64 *digest, struct error *err)
{
	struct rollout_job plan = { .job = *(const struct scheme_job *)job,
				    .running = (const bool[ROUTERS]){ true, true, false, true } };
	struct rollout rollout;
	int ret = rollout_plan(&plan, &rollout, err);

	*digest = hash_mix(rollout.now.cases.protected, rollout.next.cases.protected);
	vec_for_each(candidate, &rollout.candidates)
		*digest = hash_mix(*digest, candidate->gain);
	rollout_free(&rollout);
	return ret;
}

static void sweep_schemes(starve_fn *work)
{
	struct scheme_job job = { .scheme = &scheme_partial, .protect = 2 };
	struct error err;
	struct topo *topo;

	ASSERT(!topo_parse("network", network, sizeof(network) - 1, &topo, &err));
	job.topo = topo;
	for (size_t i = 0; job.scheme; job.scheme = schemes[i++])
		starve_sweep(job.scheme->name, work, &job);
	topo_free(topo);
}

static void tables_of_one_router(void)
{
	sweep_schemes(compile_one);
}

static void tables_from_a_memo(void)
{
	sweep_schemes(compile_again);
}

static void tables_of_all_routers(void)
{
	sweep_schemes(compile_all);
}

static void exhaustive_check(void)
{
	sweep_schemes(check);
}

static void planning_a_rollout(void)
{
	struct scheme_job job = { .scheme = schemes[0], .protect = 1 };
	struct error err;
	struct topo *topo;

	ASSERT(!topo_parse("network", network, sizeof(network) - 1, &topo, &err));
	job.topo = topo;
	starve_sweep("rollout", plan, &job);
	topo_free(topo);
}

KTAP_MAIN(TEST(tables_of_one_router), TEST(tables_from_a_memo), TEST(tables_of_all_routers),
	  TEST(exhaustive_check), TEST(planning_a_rollout))
