// SPDX-License-Identifier: GPL-2.0
/* What the papers claim, and what the simulator promises, on real and random networks. */
#include <math.h>
#include <string.h>

#include "selftests/lib/graphs.h"
#include "sim/sim.h"

static struct sim_options options_for(const char *each, u32 sample)
{
	struct sim_options options;

	sim_defaults(&options);
	options.each = each;
	options.sample = sample;
	options.threads = 1;
	return options;
}

static struct sim_metrics run(const struct topo *topo, struct sim_options options,
			      const char *scheme)
{
	struct sim_metrics metrics;
	struct sim_result result;
	struct error err;

	options.scheme = scheme;
	EXPECT_MSG(!sim_run(topo, &options, &result, &err), "%s", err.text);
	metrics = result.metrics;
	sim_result_free(&result);
	return metrics;
}

static struct sim_metrics run_loopless(const struct topo *topo, struct sim_options options,
				       const char *scheme)
{
	struct sim_metrics metrics = run(topo, options, scheme);

	EXPECT_MSG(!metrics.looping_pairs, "%s loops", scheme);
	return metrics;
}

/*
 * PIPO gives up a little that OSPF delivers: a packet from one of several next
 * hops, and one that would have turned back at a router that has just updated.
 */
static void compare_lisf(const struct topo *topo, struct sim_options options,
			 const struct sim_metrics *ospf)
{
	static const char *const rules[] = { "pipo", "cycl", "nofp", "unin" };
	double before = ospf->delivery_ratio;

	for (u32 i = 0; i < ARRAY_SIZE(rules); i++) {
		double ratio = run_loopless(topo, options, rules[i]).delivery_ratio;

		EXPECT_MSG(ratio <= before, "%s delivers %g, above %g", rules[i], ratio, before);
		if (!i)
			EXPECT_MSG(ratio > before - 0.02, "pipo delivers %g, ospf %g", ratio,
				   before);
		before = ratio;
	}
}

static void compare_schemes(const struct topo *topo, struct sim_options options)
{
	struct sim_metrics ospf = run(topo, options, "ospf");
	struct sim_metrics lols = run_loopless(topo, options, "lols");
	struct sim_metrics fcfr = run_loopless(topo, options, "fcfr");
	struct sim_metrics ofib = run_loopless(topo, options, "ofib");

	EXPECT(ospf.loop_ratio > 0);
	compare_lisf(topo, options, &ospf);
	EXPECT(fcfr.convergence_ms.mean == ospf.convergence_ms.mean);
	EXPECT(ofib.convergence_ms.mean > 1.5 * ospf.convergence_ms.mean);
	EXPECT(lols.drop_ratio == lols.fate_ratio[SIM_DEAD_LINK]);
	EXPECT(fcfr.drop_ratio == fcfr.fate_ratio[SIM_DEAD_LINK]);
	EXPECT(ofib.drop_ratio == ofib.fate_ratio[SIM_DEAD_LINK]);
	ktap_note("each %s: ospf loops %.4f; lols stretch %.3f (the paper: below 1.1)",
		  options.each, ospf.loop_ratio, lols.stretch.mean);
}

/* Without those two causes it gives up nothing, as the LISF paper found. */
static void compare_without_ties(struct topo *topo, struct sim_options options)
{
	struct sim_metrics ospf, pipo;
	struct error err;
	u64 state = 1;

	vec_for_each(link, &topo->links)
		link->cost[0] = link->cost[1] =
			link->cost[0] * 10000000 + random_below(&state, 100000);
	ASSERT(!topo_finish(topo, &err));
	options.delay[SIM_DELAY_LINK] = (struct sim_range){ 0 };
	ospf = run(topo, options, "ospf");
	pipo = run_loopless(topo, options, "pipo");
	EXPECT(ospf.loop_ratio > 0);
	EXPECT(fabs(pipo.delivery_ratio - ospf.delivery_ratio) < 1e-12);
}

static void single_failures_on(const char *path, u32 sample)
{
	struct topo *topo = graph_real(path);

	if (!topo)
		return;
	ktap_note("%s", path);
	compare_schemes(topo, options_for("link", sample));
	compare_schemes(topo, options_for("node", sample));
	compare_without_ties(topo, options_for("failure", sample));
	topo_free(topo);
}

static void single_failures_on_rocketfuel(void)
{
	const char *is_long = getenv("LONG");

	single_failures_on("rocketfuel/3967/weights.intra", 8);
	if (!is_long || strcmp(is_long, "1") != 0)
		return;
	single_failures_on("rocketfuel/1221/weights.intra", 0);
	single_failures_on("rocketfuel/1755/weights.intra", 0);
	single_failures_on("rocketfuel/3257/weights.intra", 60);
	single_failures_on("rocketfuel/6461/weights.intra", 60);
}

static struct topo *random_network(u64 seed, bool asymmetric)
{
	struct graph_shape shape = { .routers = 12, .extra = 8, .max_cost = 20 };

	shape.asymmetric = asymmetric;
	return graph_random(&seed, &shape);
}

static u64 count_loops(const char *scheme, const char *each, bool asymmetric)
{
	u64 loops = 0;

	for (u64 seed = 1; seed <= 40 && !loops; seed++) {
		struct topo *topo = random_network(seed, asymmetric);

		loops += run(topo, options_for(each, 40), scheme).looping_pairs;
		topo_free(topo);
	}
	return loops;
}

/* LISF sections 4 and 5. */
static void pipo_loops_only_beyond_its_proof(void)
{
	EXPECT_EQ(count_loops("pipo", "failure", false), 0);
	EXPECT(count_loops("pipo", "link", true) > 0);
}

static void every_lisf_rule_can_loop_after_two_failures(void)
{
	struct topo *topo =
		graph_text("A B 3\nB C 4\nC D 3\nD E 2\nE F 5\nF A 2\nA Z 2\nC Z 11\nE Z 2\n");
	struct sim_change changes[] = { { 0, SIM_LINK_DOWN, graph_link(topo, "A", "Z"), 0 },
					{ 0, SIM_LINK_DOWN, graph_link(topo, "E", "Z"), 0 } };
	struct sim_options options = options_for(NULL, 0);

	options.delay[SIM_DELAY_FLOOD] = (struct sim_range){ 0, 200 * SIM_MS };
	options.delay[SIM_DELAY_FIB] = (struct sim_range){ 0, 400 * SIM_MS };
	options.changes = changes;
	options.change_count = 2;
	options.dest = graph_node(topo, "Z");
	options.runs = 2000;
	EXPECT(run(topo, options, "pipo").looping_pairs > 0);
	EXPECT(run(topo, options, "unin").looping_pairs > 0);
	run_loopless(topo, options, "lols");
	topo_free(topo);
}

static void complete_repairs_lose_nothing_once_a_failure_is_known(void)
{
	static const char *const names[] = { "lols",	  "fcfr",   "ofib", "fcp",
					     "safeguard", "notvia", "tilfa" };
	struct sim_options options = options_for("failure", 0);

	options.delay[SIM_DELAY_DETECT] = options.delay[SIM_DELAY_LINK] = (struct sim_range){ 0 };
	options.duration = 50 * SIM_MS;
	for (u64 seed = 1; seed <= graph_rounds(10); seed++) {
		struct graph_shape shape = { 10, 6, 5, .asymmetric = seed % 2, .parallel = true };
		u64 state = seed;
		struct topo *topo = graph_random(&state, &shape);

		for (u32 i = 0; i < ARRAY_SIZE(names); i++)
			EXPECT_MSG(run(topo, options, names[i]).delivery_ratio == 1, "%s, seed %d",
				   names[i], (int)seed);
		topo_free(topo);
	}
}

static bool same(struct sim_metrics a, struct sim_metrics b)
{
	return a.pairs == b.pairs && a.delivery_ratio == b.delivery_ratio &&
	       a.loop_ratio == b.loop_ratio && a.stretch.mean == b.stretch.mean &&
	       a.blacklist.mean == b.blacklist.mean &&
	       a.convergence_ms.mean == b.convergence_ms.mean &&
	       a.utilisation_repair.mean == b.utilisation_repair.mean;
}

static void only_the_seed_changes_a_result(void)
{
	struct topo *topo = random_network(1, true);

	for (size_t i = 0; sim_scheme_name(i); i++) {
		struct sim_options options = options_for("two-failures", 20);
		struct sim_metrics first = run(topo, options, sim_scheme_name(i));

		options.threads = 5;
		EXPECT_MSG(same(first, run(topo, options, sim_scheme_name(i))), "%s",
			   sim_scheme_name(i));
		options.seed++;
		EXPECT(!same(first, run(topo, options, sim_scheme_name(i))));
	}
	topo_free(topo);
}

static void shallow_tables_forward_as_deep_ones_do(void)
{
	static const char *const kinds[] = { "two-failures", "link-up", "node-up", "link", "cost" };

	for (u64 seed = 1; seed <= graph_rounds(15); seed++) {
		struct graph_shape shape = {
			10, 8, 4, .lans = seed % 2, .overloaded = seed > 10, .parallel = true
		};
		struct sim_options options = options_for(kinds[seed % 5], 20);
		u64 state = seed;
		struct topo *topo = graph_random(&state, &shape);
		struct sim_metrics shallow = run(topo, options, "lols");

		options.full_depth = true;
		EXPECT_MSG(same(shallow, run(topo, options, "lols")), "seed %d", (int)seed);
		topo_free(topo);
	}
}

/* The other pairs are delivered throughout, so they add nothing to what is lost. */
static void no_pair_that_suffers_is_left_out(void)
{
	struct topo *topo = random_network(2, true);

	for (size_t i = 0; sim_each_name(i); i++) {
		struct sim_options options = options_for(sim_each_name(i), 10);
		struct sim_metrics some = run(topo, options, "ospf"), all;

		options.all_pairs = true;
		all = run(topo, options, "ospf");
		EXPECT(some.pairs < all.pairs);
		EXPECT_EQ(some.looping_pairs, all.looping_pairs);
		EXPECT(fabs(some.packets_lost - all.packets_lost) < 1e-6);
		EXPECT(fabs(some.utilisation_after.mean - all.utilisation_after.mean) < 1e-9);
	}
	topo_free(topo);
}

static void a_sample_has_no_case_twice(void)
{
	struct topo *topo = random_network(3, false);
	struct sim_options options = options_for("two-nodes", 65);
	bool seen[12][12] = { 0 };
	struct sim_result result;
	struct error err;

	options.scheme = "ospf";
	EXPECT_EQ(sim_run(topo, &options, &result, &err), 0);
	EXPECT_EQ(result.cases.len, 65);
	EXPECT_EQ(result.possible_cases, 66);
	vec_for_each(item, &result.cases) {
		u32 a = item->changes.at[0].target, b = item->changes.at[1].target;

		EXPECT(a < b && !seen[a][b]);
		seen[a][b] = true;
	}
	sim_result_free(&result);
	topo_free(topo);
}

KTAP_MAIN(TEST(single_failures_on_rocketfuel), TEST(pipo_loops_only_beyond_its_proof),
	  TEST(every_lisf_rule_can_loop_after_two_failures),
	  TEST(complete_repairs_lose_nothing_once_a_failure_is_known),
	  TEST(only_the_seed_changes_a_result), TEST(shallow_tables_forward_as_deep_ones_do),
	  TEST(no_pair_that_suffers_is_left_out), TEST(a_sample_has_no_case_twice))
