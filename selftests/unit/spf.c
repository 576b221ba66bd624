// SPDX-License-Identifier: GPL-2.0
/* The graph's canonical order, and shortest paths against Bellman and Ford. */
#include <string.h>

#include "selftests/lib/naive.h"
#include "topo/spf_repair.h"

static const struct graph_shape awkward = { .routers = 14,
					    .extra = 12,
					    .max_cost = 4,
					    .lans = 2,
					    .overloaded = 2,
					    .asymmetric = true,
					    .parallel = true,
					    .zero = true };

static void shuffle(u64 *seed, u32 *items, u32 count)
{
	for (u32 i = 0; i < count; i++) {
		u32 j = random_below(seed, i + 1);

		items[i] = i == j ? i : items[j];
		items[j] = i;
	}
}

/* The same network as another router might have heard of it. */
static struct topo *reordered(u64 *seed, const struct topo *topo)
{
	u32 order[NAIVE_MAX], number[NAIVE_MAX];
	struct topo *copy = topo_new();
	struct error err;

	shuffle(seed, order, topo->nodes.len);
	for (u32 i = 0; i < topo->nodes.len; i++)
		number[order[i]] = topo_add_node(copy, &topo->nodes.at[order[i]], &err);
	shuffle(seed, order, topo->links.len);
	for (u32 i = 0; i < topo->links.len; i++) {
		u32 arc = 2 * order[i] + random_below(seed, 2);
		struct topo_link link = {
			.node = { number[topo_tail(topo, arc)], number[topo_head(topo, arc)] },
			.cost = { topo_cost(topo, arc), topo_cost(topo, arc ^ 1) },
		};

		EXPECT(topo_add_link(copy, &link, &err) >= 0);
	}
	EXPECT_EQ(topo_finish(copy, &err), 0);
	return copy;
}

static void expect_same_tables(const char *scheme, const struct topo *a, const struct topo *b)
{
	struct scheme_job first = job_for(scheme, a, 2), second = job_for(scheme, b, 2);
	struct tables x = { 0 }, y = { 0 };
	struct error err;

	EXPECT_EQ(scheme_view_digest(&first), scheme_view_digest(&second));
	ASSERT(!scheme_compile(&first, 3, &x, &err) && !scheme_compile(&second, 3, &y, &err));
	EXPECT(x.len == y.len && !memcmp(x.words, y.words, x.len * sizeof(u32)));
	tables_free(&x);
	tables_free(&y);
}

static void arrival_order_changes_nothing(void)
{
	for (u64 round = 0; round < graph_rounds(40); round++) {
		u64 seed = round;
		struct topo *topo = graph_random(&seed, &awkward), *other = reordered(&seed, topo);
		struct error err;

		expect_same_tables("lols", topo, other);
		expect_same_tables("fcfr", topo, other);
		other->links.at[random_below(&seed, other->links.len)].cost[0]++;
		EXPECT(!topo_finish(other, &err) && other->digest != topo->digest);
		topo_free(topo);
		topo_free(other);
	}
}

static void bad_graphs_are_refused(void)
{
	struct topo *topo = topo_new();
	struct error err;

	ASSERT(topo);
	for (u32 i = 0; i < TOPO_MAX_NODES; i++)
		topo_add_node(topo,
			      &(struct topo_node){ .name = "n", .id = i / 2 + 1, .lan = i < 2 },
			      &err);
	EXPECT_EQ(topo_add_node(topo, &(struct topo_node){ .name = "n" }, &err), -E2BIG);
	EXPECT_EQ(topo_add_link(topo, &(struct topo_link){ .node = { 5, 5 } }, &err), -EINVAL);
	EXPECT_EQ(topo_add_link(topo, &(struct topo_link){ .node = { 0, 1 } }, &err), -EINVAL);
	EXPECT_EQ(topo_add_link(topo, &(struct topo_link){ .node = { 0, TOPO_MAX_NODES } }, &err),
		  -EINVAL);
	for (u32 i = 0; i < TOPO_MAX_LINKS; i++)
		topo_add_link(topo, &(struct topo_link){ .node = { 2, 3 } }, &err);
	EXPECT_EQ(topo_add_link(topo, &(struct topo_link){ .node = { 2, 3 } }, &err), -E2BIG);
	EXPECT(topo_finish(topo, &err) == -EINVAL && strstr(err.text, "same id"));
	topo_free(topo);
}

static void components_keep_what_is_reached(void)
{
	struct topo *topo = graph_text("A B\nB C\nD E\n");
	struct topo *part = topo_component(topo, graph_node(topo, "E"));

	ASSERT(part);
	EXPECT(part->routers == 2 && part->links.len == 1);
	EXPECT(topo_find_name(part, "D") == 0 && topo_find_name(part, "A") == TOPO_NONE);
	topo_free(part);
	topo_free(topo);
}

static void expect_falling(const struct spf *spf)
{
	topo_slot_vec slots = { 0 };

	for (u32 router = 0; router < spf->topo->routers; router++) {
		bool falls = spf_exits(spf, router) || spf->dist[router] == SPF_UNREACHABLE;

		EXPECT_EQ(topo_slots(spf->topo, router, &slots), 0);
		vec_for_each(slot, &slots)
			falls |= spf_via_slot(spf, slot) == spf->dist[router] &&
				 spf->dist[slot->neighbor] < spf->dist[router];
		EXPECT(falls);
	}
	vec_free(&slots);
}

static void cut_and_repair(struct repair *repair, const bool *cut, u64 *dist, u64 horizon)
{
	for (u32 arc = 0; arc < 2 * repair->spf->topo->links.len; arc++)
		if (cut[arc])
			repair_cut(repair, arc);
	repair_run(repair, dist, horizon);
}

static void compare_repair(u64 *seed, struct spf *spf, struct repair *repair, u32 dest)
{
	const struct topo *topo = spf->topo;
	bool cut[2 * NAIVE_MAX] = { 0 };
	u64 dist[NAIVE_MAX], near[NAIVE_MAX], want[NAIVE_MAX];
	u64 horizon = min(spf->dist[random_below(seed, topo->nodes.len)], REPAIR_ALL);

	memcpy(dist, spf->dist, topo->nodes.len * sizeof(*dist));
	memcpy(near, spf->dist, topo->nodes.len * sizeof(*near));
	repair_start(repair);
	for (u32 round = 0; round < 8; round++) {
		cut[random_below(seed, 2 * topo->links.len)] = true;
		cut_and_repair(repair, cut, dist, REPAIR_ALL);
		cut_and_repair(repair, cut, near, horizon);
		for (u32 node = 0; node < topo->nodes.len; node++)
			EXPECT_EQ(min(near[node], horizon + 1), min(dist[node], horizon + 1));
		naive_distances(topo, cut, dest, want);
		for (u32 node = 0; node < topo->nodes.len; node++)
			EXPECT_EQ(dist[node] == SPF_UNREACHABLE ? NAIVE_FAR :
								  dist[node] >> spf->shift,
				  want[node]);
	}
}

static void distances_are_shortest(void)
{
	for (u64 round = 0; round < graph_rounds(100); round++) {
		u64 seed = round, want[NAIVE_MAX];
		struct topo *topo = graph_random(&seed, &awkward);
		struct repair repair;
		struct spf spf;

		ASSERT(!spf_init(&spf, topo) && !repair_init(&repair, &spf));
		for (u32 dest = 0; dest < topo->routers; dest++) {
			naive_distances(topo, NULL, dest, want);
			spf_from(&spf, 0);
			EXPECT_EQ(min(spf_cost(&spf, dest), NAIVE_FAR), want[0]);
			spf_to(&spf, dest);
			for (u32 node = 0; node < topo->nodes.len; node++)
				EXPECT_EQ(min(spf_cost(&spf, node), NAIVE_FAR), want[node]);
			expect_falling(&spf);
			compare_repair(&seed, &spf, &repair, dest);
		}
		repair_free(&repair);
		spf_free(&spf);
		topo_free(topo);
	}
}

/* A free link elsewhere must not split paths of one cost and different lengths. */
static void equal_costs_still_tie(void)
{
	struct topo *topo = graph_text("%unloop 1\nA B 1\nB C 1\nA C 2\nC D 0\n");
	struct spf spf;

	ASSERT(!spf_init(&spf, topo));
	spf_to(&spf, graph_node(topo, "D"));
	EXPECT(spf_on_path(&spf, 2 * graph_link(topo, "A", "B")));
	EXPECT(spf_on_path(&spf, 2 * graph_link(topo, "A", "C")));
	spf_free(&spf);
	topo_free(topo);
}

static void exit_costs_may_be_huge(void)
{
	struct topo *topo = graph_text("%unloop 1\nA B 4000000000\nB C 0\nC D 7\n");
	struct dest_exit exits[] = { { 0, (1ULL << 62) - 1 },
				     { 3, 1ULL << 61 },
				     { 2, (1ULL << 61) + 6 } };
	struct spf spf;

	ASSERT(!spf_init(&spf, topo));
	EXPECT_EQ(spf_to_exits(&spf, exits, ARRAY_SIZE(exits)), 0);
	EXPECT(!spf_exits(&spf, 0) && !spf_exits(&spf, 1) && spf_exits(&spf, 2) &&
	       spf_exits(&spf, 3));
	EXPECT_EQ(spf_cost(&spf, 0), 4000000006);
	spf_free(&spf);
	topo_free(topo);
}

KTAP_MAIN(TEST(arrival_order_changes_nothing), TEST(bad_graphs_are_refused),
	  TEST(components_keep_what_is_reached), TEST(distances_are_shortest),
	  TEST(equal_costs_still_tie), TEST(exit_costs_may_be_huge))
