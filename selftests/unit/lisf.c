// SPDX-License-Identifier: GPL-2.0
/* The discard rules, what their paper proves of them, and the alternates of partial protection. */
#include "selftests/lib/naive.h"

#define ROUTERS 9

enum rule {
	PIPO,
	CYCL,
	NOFP,
	UNIN,
	RULES
};

static const char *const names[] = { "pipo", "cycl", "nofp", "unin", "famtar" };

/* cost[d][i] is from i to d. */
struct costs {
	const struct topo *topo;
	u64 cost[ROUTERS][NAIVE_MAX];
};

static void find_costs(struct costs *c, const struct topo *topo)
{
	c->topo = topo;
	for (u32 d = 0; d < topo->routers; d++)
		naive_distances(topo, NULL, d, c->cost[d]);
}

static bool is_next_hop(const struct costs *c, u32 i, u32 j, u32 d)
{
	topo_for_each_arc(arc, c->topo, i)
		if (topo_head(c->topo, arc) == j &&
		    topo_cost(c->topo, arc) + c->cost[d][j] == c->cost[d][i])
			return true;
	return false;
}

/* Table 5: a packet for d arrives at i from j. */
static bool naive_discards(const struct costs *c, enum rule rule, u32 i, u32 j, u32 d)
{
	if (i == d)
		return false;
	switch (rule) {
	case PIPO:
		return is_next_hop(c, i, j, d);
	case CYCL:
		return c->cost[j][i] + c->cost[d][j] == c->cost[d][i];
	case NOFP:
		for (u32 next = 0; next < ROUTERS; next++)
			if (is_next_hop(c, i, next, d) && c->cost[d][next] >= c->cost[d][j])
				return true;
		return false;
	default:
		return !is_next_hop(c, j, i, d);
	}
}

static void compare_rule(const struct costs *c, enum rule rule)
{
	struct testbed bed;

	testbed_open(&bed, job_for(names[rule], c->topo, 0));
	for (u32 pair = 0; pair < ROUTERS * ROUTERS; pair++) {
		u32 i = pair / ROUTERS, d = pair % ROUTERS;
		const struct net_router *router = &bed.net->routers[i];

		for (u32 port = 1; port <= router->port_count; port++) {
			struct net_packet packet = net_packet(i, d, 0);
			u32 j = router->ports[port].slot.neighbor;

			packet.ul.in = port;
			EXPECT_EQ(net_hop(bed.net, &packet) == UL_V_DROP_LISF,
				  naive_discards(c, rule, i, j, d));
		}
	}
	testbed_close(&bed);
}

static struct topo *random_graph(u64 round, bool asymmetric, u32 max_cost)
{
	struct graph_shape shape = { .routers = ROUTERS,
				     .extra = 3 + round % 8,
				     .max_cost = max_cost,
				     .asymmetric = asymmetric,
				     .parallel = round & 1 };

	return graph_random(&round, &shape);
}

static void rules_are_those_of_table_5(void)
{
	for (u64 round = 0; round < graph_rounds(100); round++) {
		struct topo *topo = random_graph(round, round & 2, 5);
		struct costs costs;

		find_costs(&costs, topo);
		for (enum rule rule = PIPO; rule < RULES; rule++)
			compare_rule(&costs, rule);
		topo_free(topo);
	}
}

static u32 count_loops(struct testbed *bed)
{
	u32 routers = bed->topo->routers, loops = 0;

	for (u32 pair = 0; pair < routers * routers; pair++)
		loops += testbed_send(bed, pair / routers, pair % routers, 0) == WALK_LOOPED;
	return loops;
}

/*
 * Fails @links[0] and @links[1], which may be the same, and counts loops while
 * each router knows of those that its two bits in @aware say. For @mixes above
 * one, further values of @aware are drawn at random.
 */
static u32 loops_converging(const char *scheme, const struct topo *topo, const u32 links[2],
			    u64 aware, u32 mixes)
{
	struct net_view *views[4];
	struct topo *topos[4];
	struct testbed bed;
	u32 loops = 0;

	testbed_open(&bed, job_for(scheme, topo, 0));
	for (u32 known = 0; known < 4; known++) {
		bool absent[NAIVE_MAX] = { 0 };
		struct scheme_job job;

		absent[links[0]] = known & 1;
		absent[links[1]] |= known >> 1;
		topos[known] = graph_changed(topo, absent, TOPO_NONE, 0, 0);
		job = job_for(scheme, topos[known], 0);
		views[known] = must_view(bed.net, &job, absent);
	}
	net_set_link(bed.net, links[0], true);
	net_set_link(bed.net, links[1], true);
	for (; mixes; mixes--, aware = hash_mix(aware, mixes)) {
		for (u32 router = 0; router < topo->routers; router++)
			net_install(bed.net, router, views[aware >> 2 * router & 3], NULL, NULL, 0);
		loops += count_loops(&bed);
	}
	for (u32 known = 0; known < 4; known++) {
		net_view_free(views[known]);
		topo_free(topos[known]);
	}
	testbed_close(&bed);
	return loops;
}

/* Section 4. FAMTAR's tables stand for plain routing: the same paths, and no rule. */
static void one_symmetric_failure_never_loops(void)
{
	u32 plain = 0;

	for (u64 round = 0; round < graph_rounds(150); round++) {
		struct topo *topo = random_graph(round, false, round & 2 ? 4 : 100);
		u32 link = hash_mix(round, 0) % topo->links.len, links[] = { link, link };

		plain += loops_converging(names[RULES], topo, links, round, 12);
		for (enum rule rule = PIPO; rule < RULES; rule++)
			EXPECT_EQ(loops_converging(names[rule], topo, links, round, 12), 0);
		topo_free(topo);
	}
	EXPECT(plain > 0);
}

/* Two bits for each router, from a digit for each, in the order of their names. */
static u64 awareness(const char *digits)
{
	return *digits ? (u64)(*digits - '0') | awareness(digits + 1) << 2 : 0;
}

/* Section 5.1, on a graph made to give the last row of table 8: C and H are yet to update. */
static void asymmetric_costs_can_loop_under_every_rule(void)
{
	struct topo *topo = graph_text(
		"A D 1\nA B 1\nB E 1\nE F 1\nF G 1\nG H 1\nH C 1\nC A 1\nH D 9\n"
		"D A 99\nB A 99\nE B 99\nF E 99\nG F 99\nH G 99\nC H 99\nA C 99\nD H 99\n");
	u32 link = graph_link(topo, "A", "D"), links[] = { link, link };

	for (enum rule rule = PIPO; rule < RULES; rule++) {
		EXPECT(loops_converging(names[rule], topo, links, awareness("11011110"), 1) > 0);
		EXPECT_EQ(loops_converging(names[rule], topo, links, awareness("11111111"), 1), 0);
	}
	topo_free(topo);
}

/* Section 5.2. A and B know of both failures, C and D only of A-Z, E and F only of E-Z. */
static void two_failures_can_loop_under_every_rule(void)
{
	struct topo *topo =
		graph_text("A B 3\nB C 4\nC D 3\nD E 2\nE F 5\nF A 2\nA Z 2\nC Z 11\nE Z 2\n");
	u32 links[] = { graph_link(topo, "E", "Z"), graph_link(topo, "A", "Z") };

	for (enum rule rule = PIPO; rule < RULES; rule++) {
		EXPECT(loops_converging(names[rule], topo, links, awareness("3322110"), 1) > 0);
		EXPECT_EQ(loops_converging(names[rule], topo, links, awareness("3333333"), 1), 0);
	}
	topo_free(topo);
}

/* Inequality 1 of RFC 5286, or a second shortest path. */
static bool has_alternate(const struct costs *c, u32 primary, u32 d)
{
	u32 s = topo_tail(c->topo, primary);

	topo_for_each_arc(arc, c->topo, s) {
		u32 n = topo_head(c->topo, arc);

		if (arc != primary && c->cost[d][n] < c->cost[s][n] + c->cost[d][s])
			return true;
	}
	return false;
}

static void alternates_are_those_of_rfc_5286(void)
{
	for (u64 round = 0; round < graph_rounds(100); round++) {
		struct topo *topo = random_graph(round, round & 2, 1 << 20);
		struct testbed bed;
		struct costs costs;

		find_costs(&costs, topo);
		testbed_open(&bed, job_for("partial", topo, 0));
		for (u32 pair = 0; pair < ROUTERS * ROUTERS; pair++) {
			u32 s = pair / ROUTERS, d = pair % ROUTERS;
			u32 arc = naive_next_arc(topo, NULL, costs.cost[d], s);

			if (arc == TOPO_NONE)
				continue;
			net_set_link(bed.net, arc / 2, true);
			EXPECT_EQ(testbed_send(&bed, s, d, 0),
				  has_alternate(&costs, arc, d) ? WALK_DELIVERED : WALK_DROPPED);
			vec_for_each(hop, &bed.walk.hops)
				EXPECT(!ul_tagged(&hop->tag));
			net_set_link(bed.net, arc / 2, false);
		}
		testbed_close(&bed);
		topo_free(topo);
	}
}

static void neighbours_of_a_dead_router_do_not_circle(void)
{
	struct topo *topo = graph_text("A B\nA C\nA D\nB C\nB D\nC D\nA Z\nB Z\nC Z\nD Z\n");
	struct testbed bed;

	testbed_open(&bed, job_for("partial", topo, 0));
	net_set_node(bed.net, graph_node(topo, "Z"), true);
	EXPECT_EQ(count_loops(&bed), 0);
	EXPECT_EQ(testbed_send(&bed, graph_node(topo, "D"), graph_node(topo, "Z"), 0),
		  WALK_DROPPED);
	EXPECT_EQ(bed.walk.hops.len, 2);
	testbed_close(&bed);
	topo_free(topo);
}

KTAP_MAIN(TEST(rules_are_those_of_table_5), TEST(one_symmetric_failure_never_loops),
	  TEST(asymmetric_costs_can_loop_under_every_rule),
	  TEST(two_failures_can_loop_under_every_rule), TEST(alternates_are_those_of_rfc_5286),
	  TEST(neighbours_of_a_dead_router_do_not_circle))
