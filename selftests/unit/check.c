// SPDX-License-Identifier: GPL-2.0
/* The checker against plain enumeration, and then every scheme against the checker. */
#include <string.h>

#include "selftests/lib/graphs.h"
#include "sim/check.h"

#define ROUTERS 10
#define ANYCAST_DESTS 6

struct brute {
	struct testbed *bed;
	u32 flows;
	u64 loops, undelivered;
};

struct anycast {
	struct dest_exit exits[ANYCAST_DESTS][3];
	struct dest dests[ANYCAST_DESTS];
};

/* Every mix of the things that make a network awkward comes up. */
static struct topo *awkward(u64 *seed, u64 round, u32 routers)
{
	struct graph_shape shape = {
		.routers = routers,
		.extra = 2 + round % 11,
		.max_cost = round % 3 ? 3 : 50,
		.lans = round & 1 ? 1 + round % 5 : 0,
		.asymmetric = round & 2,
		.parallel = round & 4,
		.zero = round & 8,
	};

	*seed = round;
	return graph_random(seed, &shape);
}

static void add_anycast(u64 *seed, struct scheme_job *job, struct anycast *any)
{
	for (u32 dest = 0; dest < ANYCAST_DESTS; dest++) {
		for (u32 i = 0; i < 3; i++) {
			any->exits[dest][i].node = random_below(seed, job->topo->routers);
			any->exits[dest][i].cost = (u64)random_below(seed, 6)
						   << (dest & 1 ? 59 : 0);
		}
		any->dests[dest] = (struct dest){ any->exits[dest], 2 + dest % 3 / 2 };
	}
	job->dests = any->dests;
	job->dest_count = ANYCAST_DESTS;
}

static struct check_result run_check(struct scheme_job job, u32 failures)
{
	struct check_job check = { job, failures, 2, NULL };
	struct check_result result;
	struct error err;

	EXPECT_MSG(!check_run(&check, &result, &err), "%s", err.text);
	return result;
}

static struct check_result expect_clean(struct scheme_job job, u32 failures, u64 round)
{
	struct check_result result = run_check(job, failures);

	EXPECT_MSG(result.cases && !result.loops && !result.undelivered,
		   "round %lu: %lu loops and %lu undelivered, first from %u to %u", round,
		   result.loops, result.undelivered, result.examples[0].source,
		   result.examples[0].dest);
	return result;
}

static void send_all(void *ctx)
{
	struct brute *brute = ctx;
	struct testbed *bed = brute->bed;

	for (u32 pair = 0; pair < bed->topo->routers * bed->topo->routers; pair++) {
		struct dest_exit exit = { .node = pair % bed->topo->routers };
		u32 source = pair / bed->topo->routers;

		for (u32 flow = 0; flow < brute->flows && !bed->net->node_down[source]; flow++) {
			enum walk_end end = testbed_send(bed, source, exit.node, flow);

			if (end == WALK_LOOPED)
				brute->loops++;
			else if (end != WALK_DELIVERED || bed->walk.packet.router != exit.node)
				brute->undelivered +=
					net_reaches(bed->net, source, &(struct dest){ &exit, 1 });
		}
	}
}

/* Gives some entry of some router another slot, bindx or kind. */
static void damage(u64 *seed, struct net_view *view)
{
	struct tables *tables = &view->tables[random_below(seed, view->job.topo->routers)];
	u32 *word;

	do
		word = &tables->words[random_below(seed, tables->len)];
	while (ul_entry_kind(*word) != UL_HOP);
	switch (random_below(seed, 4)) {
	case 0:
		*word = ul_entry(random_below(seed, 2) ? UL_NONE : UL_EXIT, 0, 0, 1);
		break;
	case 1:
		*word = ul_entry(UL_HOP, ul_entry_slot(*word), !ul_entry_index(*word), 1);
		break;
	default:
		*word = ul_entry(UL_HOP, random_below(seed, tables->words[UL_HDR_SLOTS]),
				 ul_entry_index(*word), 1);
	}
}

/* With no ties, one flow covers every path, and the two must agree exactly. */
static void damage_is_found_as_enumeration_finds_it(void)
{
	u32 harmful = 0, loops = 0;

	for (u64 round = 0; round < graph_rounds(100); round++) {
		struct graph_shape shape = { .routers = 7,
					     .extra = 5,
					     .max_cost = 1 << 20,
					     .lans = round & 1,
					     .asymmetric = round & 2 };
		struct check_result result = { 0 };
		u64 seed = round;
		struct topo *topo = graph_random(&seed, &shape);
		struct testbed bed;
		struct brute brute = { .bed = &bed, .flows = 1 };

		testbed_open(&bed, job_for("lols", topo, 2));
		damage(&seed, bed.view);
		EXPECT_EQ(check_view(bed.net, bed.view, 2, 0, &result), 0);
		net_each_failure(bed.net, 0, 2, send_all, &brute);
		EXPECT_MSG(!result.loops == !brute.loops &&
				   !(result.loops + result.undelivered) ==
					   !(brute.loops + brute.undelivered),
			   "round %lu: loops %lu against %lu, undelivered %lu against %lu", round,
			   result.loops, brute.loops, result.undelivered, brute.undelivered);
		EXPECT(!result.example_count == !(result.loops + result.undelivered));
		harmful += result.example_count > 0;
		loops += result.loops > 0;
		testbed_close(&bed);
		topo_free(topo);
	}
	EXPECT(loops && harmful > loops);
}

static void add_srlg(u64 *seed, struct topo *topo)
{
	struct topo_srlg srlg = { .name = strdup("duct") };
	u32 link = random_below(seed, topo->links.len);

	for (u32 i = 0; i < 2; i++, link += 1 + random_below(seed, 3))
		EXPECT(!vec_push(&srlg.links, link % topo->links.len));
	EXPECT(!vec_push(&topo->srlgs, srlg));
}

/* Not-via survives any one element, so all that either finds is the work of a group. */
static void groups_fail_as_enumeration_fails_them(void)
{
	u32 rounds = graph_rounds(64), harmful = 0;

	for (u64 round = 0; round < rounds; round++) {
		struct graph_shape shape = { 8, 8, 1 << 20, .lans = round & 1 };
		u64 seed = round;
		struct topo *topo = graph_random(&seed, &shape);
		struct testbed bed;
		struct brute brute = { .bed = &bed, .flows = 1 };
		struct check_result result;

		add_srlg(&seed, topo);
		add_srlg(&seed, topo);
		testbed_open(&bed, job_for("fcfr", topo, 1));
		vec_for_each(srlg, &topo->srlgs) {
			vec_for_each(link, &srlg->links)
				net_set_link(bed.net, *link, true);
			send_all(&brute);
			vec_for_each(link, &srlg->links)
				net_set_link(bed.net, *link, false);
		}
		result = run_check(job_for("fcfr", topo, 1), 1);
		EXPECT_MSG(!result.undelivered == !brute.undelivered, "round %lu", round);
		EXPECT(!result.undelivered || result.examples[0].failures[0].kind == FAILED_SRLG);
		harmful += result.undelivered > 0;
		expect_clean(job_for("lols", topo, 2), 2, round);
		testbed_close(&bed);
		topo_free(topo);
	}
	EXPECT(harmful && harmful < rounds);
}

/* S shares packets among A, B and C. Each in turn is replaced by T, which discards them. */
static void every_equal_cost_member_is_followed(void)
{
	struct topo *topo = graph_text("A Z\nB Z\nC Z\nA S\nB S\nC S\nS T\n");
	u32 dest = graph_node(topo, "Z"), source = graph_node(topo, "S");

	for (u32 member = 0; member < 3; member++) {
		struct check_result result = { 0 };
		struct testbed bed;
		u32 *words, *entry;

		testbed_open(&bed, job_for("lols", topo, 2));
		words = bed.view->tables[source].words;
		entry = &words[words[UL_HDR_WORDS + dest] + 1 + member];
		*entry = ul_entry(UL_HOP, 3, 0, ul_entry_width(*entry));
		EXPECT_EQ(check_view(bed.net, bed.view, 0, 0, &result), 0);
		EXPECT_MSG(result.undelivered, "member %u, sent back to T, went unnoticed", member);
		EXPECT_EQ(result.examples[0].verdict, UL_V_DROP_LISF);
		testbed_close(&bed);
	}
	topo_free(topo);
}

/* B's own packets reach C, so only a search that looks at the ingress finds that A's do not. */
static void a_discard_by_ingress_is_found(void)
{
	struct topo *topo = graph_text("A B\nB C\n");
	struct check_result result = { 0 };
	struct testbed bed;
	u32 *words, *block;

	testbed_open(&bed, job_for("lols", topo, 2));
	words = bed.view->tables[graph_node(topo, "B")].words;
	block = &words[words[UL_HDR_WORDS + graph_node(topo, "C")]];
	ASSERT(block[0]);
	block[block[0]] |= 1U << 31;
	EXPECT_EQ(check_view(bed.net, bed.view, 0, 0, &result), 0);
	EXPECT_EQ(result.undelivered, 1);
	EXPECT_EQ(result.examples[0].verdict, UL_V_DROP_LISF);
	testbed_close(&bed);
	topo_free(topo);
}

static void lols_survives_its_depth(void)
{
	for (u64 round = 0; round < graph_rounds(96); round++) {
		u64 seed;
		struct topo *topo = awkward(&seed, round, ROUTERS);
		struct scheme_job job = job_for("lols", topo, 1 + round / 16 % 3);
		struct anycast any;

		EXPECT_EQ(expect_clean(job, job.protect, round).on_demand, 0);
		add_anycast(&seed, &job, &any);
		EXPECT_EQ(expect_clean(job, job.protect, round).on_demand, 0);
		topo_free(topo);
	}
}

/* The same without the checker, by whole walks of a few flows. */
static void lols_survives_enumeration(void)
{
	for (u64 round = 0; round < graph_rounds(8); round++) {
		u64 seed;
		struct topo *topo = awkward(&seed, round, 8);
		struct testbed bed;
		struct brute brute = { .bed = &bed, .flows = 2 };

		testbed_open(&bed, job_for("lols", topo, 2));
		bed.net->on_demand = false;
		net_install_all(bed.net, bed.view);
		net_each_failure(bed.net, 0, 2, send_all, &brute);
		EXPECT_MSG(!brute.loops && !brute.undelivered, "round %lu", round);
		testbed_close(&bed);
		topo_free(topo);
	}
}

static void lols_survives_four_on_demand(void)
{
	u64 on_demand = 0;

	/* A shortened run goes on until it has met enough such packets. */
	for (u64 round = 0; round < graph_rounds(6) || (round < 6 && on_demand <= 100); round++) {
		u64 seed;
		struct topo *topo = awkward(&seed, round, 8);
		struct scheme_job job = job_for("lols", topo, 1 + round % 2);
		struct anycast any;

		if (round % 3 == 2)
			add_anycast(&seed, &job, &any);
		on_demand += expect_clean(job, 4, round).on_demand;
		topo_free(topo);
	}
	EXPECT(on_demand > 100);
}

/* What an overloaded router itself sends may be lost, since it cannot be handed back. */
static void overloaded_routers_carry_no_transit(void)
{
	for (u64 round = 0; round < graph_rounds(60); round++) {
		struct graph_shape shape = { .routers = ROUTERS,
					     .extra = 9,
					     .max_cost = 4,
					     .lans = round & 1,
					     .overloaded = 2 };
		u64 seed = round;
		struct topo *topo = graph_random(&seed, &shape);
		struct testbed bed;

		testbed_open(&bed, job_for("lols", topo, 2));
		EXPECT_EQ(run_check(bed.view->job, 2).loops, 0);
		for (u32 i = 0; i < 2 + round % 3; i++)
			net_set_link(bed.net, random_below(&seed, topo->links.len), true);
		for (u32 pair = 0; pair < ROUTERS * ROUTERS; pair++) {
			struct dest_exit exit = { .node = pair % ROUTERS };
			bool delivered =
				testbed_send(&bed, pair / ROUTERS, exit.node, 0) == WALK_DELIVERED;

			if (!topo->nodes.at[pair / ROUTERS].overloaded)
				EXPECT_EQ(delivered, net_reaches(bed.net, pair / ROUTERS,
								 &(struct dest){ &exit, 1 }));
			for (u32 hop = 1; hop + 1 < bed.walk.hops.len; hop++)
				EXPECT(!topo->nodes.at[bed.walk.hops.at[hop].arrived.router]
						.overloaded);
		}
		testbed_close(&bed);
		topo_free(topo);
	}
}

static void notvia_survives_one_and_never_loops(void)
{
	for (u64 round = 0; round < graph_rounds(160); round++) {
		u64 seed;
		struct topo *topo = awkward(&seed, round, ROUTERS);
		struct scheme_job job = job_for(round & 16 ? "ofib" : "fcfr", topo, 0);
		struct anycast any;

		expect_clean(job, 1, round);
		EXPECT_EQ(run_check(job, 3).loops, 0);
		add_anycast(&seed, &job, &any);
		EXPECT_EQ(run_check(job, 2).loops, 0);
		topo_free(topo);
	}
}

static void schemes_without_repair_deliver_and_then_drop(void)
{
	static const char *const names[] = { "pipo", "cycl", "nofp", "unin", "famtar" };

	for (u64 round = 0; round < graph_rounds(80); round++) {
		u64 seed;
		struct topo *topo = awkward(&seed, round, ROUTERS);
		struct scheme_job job = job_for(names[round % ARRAY_SIZE(names)], topo, 0);
		struct check_result result = run_check(job, 1);
		struct anycast any;

		EXPECT(!result.loops && result.undelivered);
		expect_clean(job, 0, round);
		add_anycast(&seed, &job, &any);
		expect_clean(job, 0, round);
		topo_free(topo);
	}
}

static void rocketfuel_maps_survive_two_failures(void)
{
	static const char *const maps[] = {
#ifndef SANITIZED
		"1221", "1239", "1755", "3257", "6461",
#endif
		"3967",
	};

	for (u32 i = 0; i < ARRAY_SIZE(maps); i++) {
		struct topo *topo;
		char path[64];

		snprintf(path, sizeof(path), "rocketfuel/%s/weights.intra", maps[i]);
		topo = graph_real(path);
		if (!topo)
			return;
		ktap_note("AS%s: %lu cases", maps[i],
			  expect_clean(job_for("lols", topo, 2), 2, i).cases);
		topo_free(topo);
	}
}

static void a_damaged_rocketfuel_map_fails(void)
{
	struct topo *topo = graph_real("rocketfuel/3967/weights.intra");
	struct check_result result = { 0 };
	struct tables *tables;
	struct testbed bed;

	if (!topo)
		return;
	testbed_open(&bed, job_for("lols", topo, 2));

	/* One router forgets to tag what it repairs. */
	tables = &bed.view->tables[topo->routers / 2];
	for (size_t i = 0; i < tables->len; i++)
		if (ul_entry_kind(tables->words[i]) == UL_HOP)
			tables->words[i] &= ~UL_MAX_INDEX;
	EXPECT_EQ(check_view(bed.net, bed.view, 2, 0, &result), 0);
	EXPECT(result.loops && result.examples[0].fault == CHECK_LOOP);
	testbed_close(&bed);
	topo_free(topo);
}

KTAP_MAIN(TEST(damage_is_found_as_enumeration_finds_it),
	  TEST(groups_fail_as_enumeration_fails_them), TEST(every_equal_cost_member_is_followed),
	  TEST(a_discard_by_ingress_is_found), TEST(lols_survives_its_depth),
	  TEST(lols_survives_enumeration), TEST(lols_survives_four_on_demand),
	  TEST(overloaded_routers_carry_no_transit), TEST(notvia_survives_one_and_never_loops),
	  TEST(schemes_without_repair_deliver_and_then_drop),
	  TEST(rocketfuel_maps_survive_two_failures), TEST(a_damaged_rocketfuel_map_fails))
