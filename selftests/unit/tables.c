// SPDX-License-Identifier: GPL-2.0
/* What the compiler promises of its words, its limits, and LOLS in particular shapes. */
#include <string.h>

#include "scheme/heads.h"
#include "selftests/lib/graphs.h"

#define ROUTERS 24

static struct topo *some_graph(u64 round)
{
	struct graph_shape shape = { .routers = ROUTERS,
				     .extra = round % 30,
				     .max_cost = round & 1 ? 3 : 40,
				     .lans = round % 4,
				     .overloaded = round % 3,
				     .asymmetric = round & 2,
				     .parallel = true,
				     .zero = round & 4 };

	return graph_random(&round, &shape);
}

static void expect_words(const struct scheme_job *job, u32 router, const struct tables *want)
{
	struct tables got;
	struct error err;

	ASSERT(!scheme_compile(job, router, &got, &err));
	EXPECT_MSG(got.len == want->len && !memcmp(got.words, want->words, got.len * sizeof(u32)),
		   "%s differs at router %u", job->scheme->name, router);
	tables_free(&got);
}

/* The daemon compiles for one router, and the checker for all. */
static void one_router_gets_the_words_that_were_checked(void)
{
	static const char *const names[] = { "lols", "lols",	"lols", "fcfr",
					     "lols", "partial", "unin" };

	for (u64 round = 0; round < graph_rounds(42); round++) {
		struct topo *topo = some_graph(round);
		struct scheme_job job =
			job_for(names[round % 7], topo, round % 7 ? 2 : 1 + round % 3);
		struct testbed bed;

		testbed_open(&bed, job);
		for (u32 router = round % 3; router < ROUTERS; router += 3)
			expect_words(&job, router, &bed.view->tables[router]);
		testbed_close(&bed);
		topo_free(topo);
	}
}

static void expect_head(const u32 *head, const u32 *block, u32 slots)
{
	u32 entries = ul_entry_width(block[1]);

	EXPECT(!memcmp(head + 1, block + 1, entries * sizeof(u32)));
	for (u32 slot = 0; slot < slots; slot++)
		EXPECT_EQ(head[0] && ul_ingress_discards(head[head[0] + slot]),
			  ul_ingress_discards(block[block[0] + slot]));
}

static void a_head_begins_its_block(void)
{
	for (u64 round = 0; round < graph_rounds(16); round++) {
		struct topo *topo = some_graph(round);
		struct scheme_job job = job_for("lols", topo, 1);
		struct tables whole, head;
		struct heads *heads;
		struct error err;

		ASSERT(!heads_new(topo, &heads, &err) &&
		       !scheme_compile(&job, round % ROUTERS, &whole, &err));
		for (u32 dest = 0; dest < ROUTERS; dest++) {
			ASSERT(!heads_compile(heads, dest, round % ROUTERS, &head, &err));
			expect_head(head.words + head.words[UL_HDR_WORDS],
				    whole.words + whole.words[UL_HDR_WORDS + dest],
				    whole.words[UL_HDR_SLOTS]);
			tables_free(&head);
		}
		tables_free(&whole);
		heads_free(heads);
		topo_free(topo);
	}
}

static void blocks_are_reused(void)
{
	struct dest_exit exits[] = { { 1, 0 }, { 7, 2 }, { 9, 0 }, { 20, 0 } };
	struct dest dests[] = {
		{ exits, 2 }, { NULL, 0 }, { exits + 2, 1 }, { exits, 0 }, { exits, 4 }
	};
	bool unchanged[] = { true, true, false, true, true };
	struct topo *topo = some_graph(21);
	struct scheme_job job = job_for("lols", topo, 2);
	struct tables earlier, fresh, reused;
	struct error err;

	job.dests = dests;
	job.dest_count = 4;
	ASSERT(!scheme_compile(&job, 5, &earlier, &err));
	EXPECT_EQ(earlier.words[UL_HDR_WORDS + 1], 0);
	dests[2].exits++;
	job.dest_count = 5;
	ASSERT(!scheme_compile(&job, 5, &fresh, &err));
	job.earlier = &earlier;
	job.unchanged = unchanged;
	expect_words(&job, 5, &fresh);

	/* A block said to be unchanged is copied, not compiled. */
	earlier.words[earlier.words[UL_HDR_WORDS] + 1] = 12345;
	ASSERT(!scheme_compile(&job, 5, &reused, &err));
	EXPECT_EQ(reused.words[reused.words[UL_HDR_WORDS] + 1], 12345);
	tables_free(&earlier);
	tables_free(&fresh);
	tables_free(&reused);
	topo_free(topo);
}

static void expect_refusal(struct scheme_job job, u32 router, int code, const char *text)
{
	struct error err = { "" };
	struct tables tables;

	EXPECT_EQ(scheme_compile(&job, router, &tables, &err), code);
	EXPECT_MSG(strstr(err.text, text), "it says \"%s\"", err.text);
}

static void bad_jobs_are_refused(void)
{
	struct topo *topo = graph_text("A B\n");
	struct scheme_job job = job_for("lols", topo, 2);
	atomic_bool cancel = true;
	struct error err;

	EXPECT(!scheme_find("rip", &err) && strstr(err.text, "lols, fcfr") &&
	       strstr(err.text, "famtar"));
	expect_refusal(job_for("lols", topo, 4), 0, -EINVAL, "from 1 to 3");
	expect_refusal(job, 2, -EINVAL, "not in the topology");
	job.cancel = &cancel;
	expect_refusal(job, 0, -ECANCELED, "cancelled");
	cancel = false;
	job.dests = &(struct dest){ &(struct dest_exit){ .node = 2 }, 1 };
	job.dest_count = 1;
	expect_refusal(job, 0, -EINVAL, "not a router");
	job.dest_count = UL_MAX_DESTS + 1;
	expect_refusal(job, 0, -E2BIG, "destinations");
	topo_free(topo);
}

/* @head, then @line @count times, with the count so far for each @. */
static struct topo *repeated(const char *head, const char *line, u32 count)
{
	char *text = NULL;
	struct topo *topo;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	fprintf(out, "%%unloop 1\n%s", head);
	for (u32 i = 0; i < count; i++)
		for (const char *at = line; *at; at++)
			fprintf(out, *at == '@' ? "%d" : "%c", *at == '@' ? (int)i : *at);
	fclose(out);
	topo = graph_text(text);
	free(text);
	return topo;
}

static void limits_are_named(void)
{
	struct topo *star = repeated("", "A n@\n", UL_MAX_SLOTS + 1);
	struct topo *lan = repeated("%lan L\n", "n@ L\n", 128);

	expect_refusal(job_for("lols", star, 2), 1, -E2BIG, "A has 513 neighbours");
	expect_refusal(job_for("partial", star, 0), 0, -E2BIG, "the limit is 512");
	expect_refusal(job_for("fcfr", lan, 0), 0, -E2BIG, "16512 not-via addresses");
	topo_free(star);
	topo_free(lan);
}

/* On a ring whose last link is dear, every router sends its own blacklist round by that link. */
static void too_many_blacklists_are_refused(void)
{
	struct dest dest = { &(struct dest_exit){ .node = 0 }, 1 };
	u32 routers = UL_MAX_BINDX + 10;
	struct topo *topo = topo_new();
	struct scheme_job job = job_for("lols", topo, 1);
	struct error err;

	for (u32 i = 0; i < routers; i++)
		topo_add_node(topo, &(struct topo_node){ .name = "r", .id = i + 1 }, &err);
	for (u32 i = 0; i < routers; i++) {
		u32 cost = i + 1 < routers ? 1 : routers;

		topo_add_link(topo,
			      &(struct topo_link){ .node = { i, (i + 1) % routers },
						   .cost = { cost, cost } },
			      &err);
	}
	ASSERT(!topo_finish(topo, &err));
	job.dests = &dest;
	job.dest_count = 1;
	expect_refusal(job, routers - 1, -E2BIG, "more than 2047 blacklists");
	topo_free(topo);
}

static void a_wide_group_shares_flows_among_64(void)
{
	struct topo *topo = repeated("", "A n@\nn@ Z\n", 70);
	u32 hits[72] = { 0 }, used = 0;
	struct testbed bed;

	testbed_open(&bed, job_for("lols", topo, 1));
	for (u32 flow = 0; flow < 2000; flow++) {
		ASSERT(testbed_send(&bed, 0, 1, flow) == WALK_DELIVERED);
		used += !hits[bed.walk.hops.at[0].slot.neighbor]++;
	}
	EXPECT_EQ(used, UL_MAX_WIDTH);
	for (u32 node = 2; node < 71; node++)
		net_set_node(bed.net, node, true);
	expect_path(&bed, "A", "Z", "A n9 Z");
	testbed_close(&bed);
	topo_free(topo);
}

/* A's way round differs with what it has lost: only B, or the whole LAN. */
static void a_lan_interface_is_one_failure(void)
{
	struct topo *topo = graph_text("%unloop 1\n%lan L\nA L 1\nB L 1\nC L 1\nD L 1\nE L 1\n"
				       "B Z 1\nC Z 5\nD Z 6\nE Z 7\nA X 9\nX Z 9\n");
	struct testbed bed;

	testbed_open(&bed, job_for("lols", topo, 1));
	bed.net->on_demand = false;
	net_install_all(bed.net, bed.view);
	expect_path(&bed, "A", "Z", "A B Z");
	net_set_link(bed.net, graph_link(topo, "B", "L"), true);
	expect_path(&bed, "A", "Z", "A* C Z");
	net_set_link(bed.net, graph_link(topo, "B", "L"), false);
	net_set_link(bed.net, graph_link(topo, "A", "L"), true);
	expect_path(&bed, "A", "Z", "A* X Z");
	testbed_close(&bed);
	topo_free(topo);
}

static enum ul_verdict last_verdict(const struct testbed *bed)
{
	return bed->walk.hops.at[bed->walk.hops.len - 1].verdict;
}

/* With two of Z's links down, tables for one failure take Z for dead. They must not insist. */
static void a_wrong_inference_is_put_right_on_demand(void)
{
	struct topo *topo = graph_text("A Z 1\nA B 1\nB Z 3\nB C 1\nC Z 5\nA T 1\nT U 1\n");
	struct testbed bed;

	testbed_open(&bed, job_for("lols", topo, 1));
	net_set_link(bed.net, graph_link(topo, "A", "Z"), true);
	net_set_link(bed.net, graph_link(topo, "B", "Z"), true);
	expect_path(&bed, "A", "Z", "A* B* A* B* C* Z");
	bed.net->on_demand = false;
	net_install_all(bed.net, bed.view);
	expect_path(&bed, "A", "Z", "A* B");
	EXPECT_EQ(last_verdict(&bed), UL_V_DROP_DEMAND);

	/* A cut bridge is certain, and asks nothing of the daemon. */
	net_set_link(bed.net, graph_link(topo, "A", "T"), true);
	expect_path(&bed, "U", "Z", "U T");
	EXPECT_EQ(last_verdict(&bed), UL_V_DROP_UNREACHABLE);
	testbed_close(&bed);
	topo_free(topo);
}

/* Twenty neighbours of a dead router would overflow an explicit list. */
static void on_demand_gets_round_a_large_dead_router(void)
{
	struct topo *topo =
		repeated("P Z 1\nA H 1\nA Z 1\nH Y 50\nY Z 50\n", "H n@ 1\nn@ P 1\n", 20);
	struct testbed bed;

	testbed_open(&bed, job_for("lols", topo, 1));
	net_set_link(bed.net, graph_link(topo, "A", "Z"), true);
	net_set_node(bed.net, graph_node(topo, "P"), true);
	EXPECT_EQ(testbed_send(&bed, graph_node(topo, "A"), graph_node(topo, "Z"), 0),
		  WALK_DELIVERED);
	EXPECT(bed.walk.packet.ul.tag.flags & UL_TAG_EXPLICIT);
	testbed_close(&bed);
	topo_free(topo);
}

static void a_blacklist_of_unknown_arcs_goes_nowhere(void)
{
	struct topo *topo = graph_text("A B\n");
	struct dest dest = { &(struct dest_exit){ .node = 1 }, 1 };
	u16 flags[UL_MAX_SLOTS] = { UL_PORT_UP };
	struct ul_demand_value answer;

	EXPECT(!lols_demand(topo, 0, &dest, flags, &(struct ul_blacklist){ { 2 } }, &answer) &&
	       !answer.slot);
	EXPECT(!lols_demand(topo, 0, &dest, flags, &(struct ul_blacklist){ { 3 } }, &answer) &&
	       answer.slot == UL_MAX_SLOTS);
	topo_free(topo);
}

KTAP_MAIN(TEST(one_router_gets_the_words_that_were_checked), TEST(a_head_begins_its_block),
	  TEST(blocks_are_reused), TEST(bad_jobs_are_refused), TEST(limits_are_named),
	  TEST(too_many_blacklists_are_refused), TEST(a_wide_group_shares_flows_among_64),
	  TEST(a_lan_interface_is_one_failure), TEST(a_wrong_inference_is_put_right_on_demand),
	  TEST(on_demand_gets_round_a_large_dead_router),
	  TEST(a_blacklist_of_unknown_arcs_goes_nowhere))
