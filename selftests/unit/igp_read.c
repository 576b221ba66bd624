// SPDX-License-Identifier: GPL-2.0
/*
 * What is made of the replies of FRR 8.4.4 and 10.3 and BIRD 2.0.12, captured on
 * this network. r4 runs BIRD, with OSPF only; the others run all of FRR's IGPs.
 *
 *             .--------- LAN 10.0.100.0, cost 30 ---------.
 *             |            |              |               |
 *    r6 ----- r2 ========= r1 ----------- r3              r4
 *        13   |   10/25    ||  5, a LAN   | \ 11      12 /||
 *             |   20/15    ||             |  '--- r5 ---' ||
 *             '------------||-------------'               ||
 *            7, unnumbered ''============================='' 8/9, 18/6
 *
 * r5 is in area 1, and r6 in the NSSA 2. In IS-IS r6 is in level 1, r1 and r2
 * are in both, and r5 is overloaded. rN has the loopback 10.255.0.N, and
 * redistributes 172.16.N.0/24 at 2N, as type 1 on r5. r2 and r3 share the
 * loopback 10.254.0.1; 172.17.0.0/16 comes from r2, r3 and r4; r3 forwards
 * 172.18.0.0/16 to a host on the LAN; r2 gives a default. IPv6 is alike.
 *
 * Each transcript ends with the next hops that the daemon itself chose.
 */
#include <stdio.h>

#include "selftests/lib/learnt.h"
#include "topo/spf.h"

#define ROUTERS "show ip ospf database router json"
#define LSPS "show isis database detail"

static const struct lsdb_dest *find_dest(const struct learnt *l, const struct prefix *prefix)
{
	vec_for_each(route, &l->routes->routes)
		if (!prefix_compare(&route->prefix, prefix))
			return &l->routes->dests.at[route->dest];
	return NULL;
}

/* Returns how many neighbours lie on a shortest path, or -1 if this router is an exit. */
static int check_hops(const struct learnt *l, const struct lsdb_area *area,
		      const struct lsdb_dest *dest, const char *line)
{
	u32 self = topo_find_router(area->topo, area->self), count = 0;
	struct dest_exit exits[8];
	struct spf spf;
	int hops = 0;

	for (u32 i = dest->first; i < dest->first + dest->count; i++) {
		exits[count].node = topo_find_router(area->topo, l->routes->exits.at[i].router);
		exits[count].cost = l->routes->exits.at[i].cost;
		if (exits[count].node == self)
			return -1;
		count += exits[count].node != TOPO_NONE;
	}
	if (!EXPECT(!spf_init(&spf, area->topo) && !spf_to_exits(&spf, exits, count)))
		return -1;
	vec_for_each(neighbor, &l->graph->neighbors) {
		u32 node = topo_find_router(area->topo, neighbor->id);

		if (neighbor->area != area->key || !spf_accepts(&spf, node) ||
		    neighbor->cost + spf.dist[node] != spf.dist[self])
			continue;
		EXPECT_MSG(strstr(line, neighbor->ifname), "%s, but we take %s", line,
			   neighbor->ifname);
		hops++;
	}
	spf_free(&spf);
	return hops;
}

/* @line is a prefix and its interfaces. Returns whether it could be compared. */
static bool check_route(const struct learnt *l, const char *line)
{
	const struct lsdb_dest *dest = NULL;
	struct prefix prefix;
	int hops = -1, want = 0;
	char text[64];

	if (sscanf(line, "%63s", text) == 1 && !prefix_parse(&prefix, text))
		dest = find_dest(l, &prefix);
	if (!EXPECT_MSG(dest, "%s is not listed", line))
		return false;
	for (const char *at = line; *at; at++)
		want += *at == ' ';
	vec_for_each(area, &l->graph->areas)
		if (area->key == dest->area)
			hops = check_hops(l, area, dest, line);
	return hops >= 0 && EXPECT_MSG(hops == want, "%s, but we have %d next hops", line, hops);
}

static void next_hops_are_the_daemons_own(void)
{
	static const char *const names[] = { "r2.ospfd",	"r5.ospfd",	 "r2.ospf6d",
					     "r5.ospf6d",	"r2.isisd",	 "r6.isisd",
					     "r2-mt.isisd",	"r4.bird",	 "r2-frr10.ospfd",
					     "r2-frr10.ospf6d", "r2-frr10.isisd" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		struct learnt l = learnt_open(names[i]);
		char *lines = NULL, *rest = NULL, *line;
		int compared = 0;
		size_t len;

		if (EXPECT_MSG(learn(&l) == 3, "%s: %s", names[i], l.err.text))
			rest = lines = strdup(mock_reply(l.mock, "next hops", &len));
		while ((line = strsep(&rest, "\n")) && line[0])
			compared += check_route(&l, line);
		ktap_note("%s: %d routes", names[i], compared);
		EXPECT(compared >= 10);
		free(lines);
		learnt_close(&l);
	}
}

static const struct lsdb_route *find_route(const struct learnt *l, const char *text)
{
	struct prefix prefix;

	prefix_parse(&prefix, text);
	vec_for_each(route, &l->routes->routes)
		if (!prefix_compare(&route->prefix, &prefix))
			return route;
	return NULL;
}

/* The last byte of each exit's id, as bits. */
static u32 exit_set(const struct learnt *l, const struct lsdb_dest *dest)
{
	u32 set = 0;

	for (u32 i = dest->first; i < dest->first + dest->count; i++)
		set |= 1 << (u8)l->routes->exits.at[i].router;
	return set;
}

/* r3 and r4 both border on area 1, where r5 is. */
static void ways_through_other_areas(void)
{
	struct learnt inner = learnt_open("r5.ospfd"), border = learnt_open("r4.bird");
	const struct lsdb_route *route;
	u32 borders = 0;

	ASSERT(learn(&inner) == 3 && learn(&border) == 3);
	vec_for_each(dest, &inner.routes->dests)
		borders += dest->border ? exit_set(&inner, dest) : 0;
	EXPECT_EQ(borders, 1 << 3 | 1 << 4);
	route = find_route(&border, "10.255.0.5/32");
	ASSERT(route && route->other);
	EXPECT_EQ(exit_set(&border, &border.routes->dests.at[route->other - 1]), 1 << 3);
	EXPECT(border.routes->dests.at[route->other - 1].area !=
	       border.routes->dests.at[route->dest].area);
	/* A border router takes no summary from off the backbone. */
	route = find_route(&border, "10.255.0.1/32");
	EXPECT(route && !route->other);
	learnt_close(&inner);
	learnt_close(&border);
}

/* Neither the shared loopback nor an external is anybody's address. */
static void routers_have_addresses(void)
{
	struct learnt l = learnt_open("r2.ospfd");
	u32 routers = 0;

	ASSERT(learn(&l) == 3);
	vec_for_each(at, &l.routes->addresses) {
		EXPECT_MSG(at->address.addr[1] == 255 && at->address.addr[3] == (u8)at->router,
			   "%s", address_str(&at->address));
		routers |= 1 << (u8)at->router;
	}
	EXPECT_EQ(routers & 0x3e, 1 << 1 | 1 << 2 | 1 << 3 | 1 << 4);
	learnt_close(&l);
}

static void both_suites_agree(void)
{
	static const char *const names[] = { "ospf 0.0.0.0", "ospf6 0.0.0.0" };
	struct learnt bird = learnt_open("r4.bird"), frr = learnt_open("r2.ospfd");
	struct mock *ospf6d = mock_load("r2.ospf6d");

	EXPECT(learn(&bird) == 3 && learn(&frr) == 3);
	EXPECT_TEXT(igp_describe(bird.igp), "BIRD OSPFv2, OSPFv3");
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		const struct lsdb_area *a = learnt_area(&bird, names[i]);
		const struct lsdb_area *b = learnt_area(&frr, names[i]);

		EXPECT_TEXT(learnt_links(&frr, names[i]), BACKBONE);
		EXPECT(a && b && a->key == b->key && a->topo->digest == b->topo->digest);
	}
	mock_end(ospf6d);
	learnt_close(&bird);
	learnt_close(&frr);
}

static void ospf_exits(void)
{
	struct learnt l = learnt_open("r2.ospfd");

	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_exits(&l, "10.254.0.1/32"), "ospf 0.0.0.0: 2+0 3+0");
	EXPECT_TEXT(learnt_exits(&l, "10.0.14.0/24"), "ospf 0.0.0.0: 1+0 4+1");
	EXPECT_TEXT(learnt_exits(&l, "10.0.35.0/24"), "ospf 0.0.0.0: 3+0 4+12");
	EXPECT_TEXT(learnt_exits(&l, "172.16.5.0/24"), "ospf 0.0.0.0: 3+0 4+1");
	EXPECT_TEXT(learnt_exits(&l, "172.18.0.0/16"), "ospf 0.0.0.0: 1+0 2+0 3+0 4+0");
	EXPECT_TEXT(learnt_exits(&l, "10.255.0.6/32"), "ospf 0.0.0.2: 6+0");
	learnt_close(&l);

	l = learnt_open("r4.bird");
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_exits(&l, "172.17.0.0/16"), "ospf 0.0.0.0: 2+0 3+far 4+far");
	EXPECT_TEXT(learnt_exits(&l, "::/0"), "ospf6 0.0.0.0: 2+0");
	/* The way through area 1 costs 23, and that through the backbone 11. */
	EXPECT_TEXT(learnt_exits(&l, "172.16.3.0/24"), "ospf 0.0.0.1: 3+0");
	EXPECT(mock_edit(l.mock, NULL, "compatibility: disabled", "compatibility: enabled"));
	EXPECT_EQ(learn(&l), 2);
	EXPECT_TEXT(learnt_exits(&l, "172.16.3.0/24"), "ospf 0.0.0.0: 3+0");
	learnt_close(&l);
}

/* r4 has died: its neighbours have dropped their links, and its LSAs remain. */
static void dead_router(void)
{
	struct learnt l = learnt_open("r5.ospfd");

	EXPECT(mock_edit(l.mock, ROUTERS, "\"neighborRouterId\":\"10.255.0.4\"",
			 "\"neighborRouterId\":\"10.255.0.99\""));
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_links(&l, "ospf 0.0.0.1"), "3-5 11/11");
	EXPECT_TEXT(learnt_exits(&l, "10.255.0.1/32"), "ospf 0.0.0.1: 3+0 4+1");
	EXPECT_TEXT(learnt_exits(&l, "172.16.4.0/24"), "ospf 0.0.0.1: 4+0");
	learnt_close(&l);
}

/* r5 is cut off from r4 in area 1, but r3 still offers it to the backbone. */
static void reachable_in_another_area(void)
{
	struct learnt l = learnt_open("r4.bird");

	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_exits(&l, "10.255.0.5/32"), "ospf 0.0.0.1: 5+0");
	EXPECT(mock_edit(l.mock, NULL, "\t\trouter 10.255.0.5 metric 12\n", ""));
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_exits(&l, "10.255.0.5/32"), "ospf 0.0.0.0: 3+0 4+1");
	learnt_close(&l);
}

/* r3 and r4 offer area 1 a prefix of its own, having once reached it through the backbone. */
static void stale_summary(void)
{
	struct learnt l = learnt_open("r5.ospf6d");

	EXPECT(mock_edit(l.mock, NULL, "fd00:ff::1/128", "fd00:ff::5/128"));
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_exits(&l, "fd00:ff::5/128"), "ospf6 0.0.0.1: 5+0");
	EXPECT_TEXT(learnt_exits(&l, "fd00:ff::2/128"), "ospf6 0.0.0.1: 3+0 4+9");
	learnt_close(&l);
}

/* A new designated router has taken over, and the old one's LSA is still there. */
static void stale_network(void)
{
	struct learnt l = learnt_open("r4.bird");

	EXPECT(mock_edit(
		l.mock, "show ospf topology all 'o2'", "\tnetwork 10.0.100.0/24\n",
		"\tnetwork 10.0.100.0/24\n\t\tdr 10.0.0.9\n\t\tunreachable\n"
		"\t\trouter 10.0.0.9\n\t\trouter 10.255.0.1\n\n\tnetwork 10.0.100.0/24\n"));
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_links(&l, "ospf 0.0.0.0"), BACKBONE);
	learnt_close(&l);
}

static void virtual_link(void)
{
	struct learnt l = learnt_open("r4.bird");
	const struct lsdb_area *area;

	EXPECT(mock_edit(l.mock, "show ospf topology all 'o2'", "\t\trouter 10.255.0.2 metric 7\n",
			 "\t\trouter 10.255.0.2 metric 7\n\t\tvlink 10.255.0.5 metric 11\n"));
	EXPECT_EQ(learn(&l), 3);
	area = learnt_area(&l, "ospf 0.0.0.0");
	EXPECT(area && area->unfit);
	EXPECT_TEXT(learnt_exits(&l, "10.255.0.1/32"), "none");
	EXPECT_TEXT(learnt_exits(&l, "10.255.0.5/32"), "ospf 0.0.0.1: 5+0");
	learnt_close(&l);
}

static void ospf6_stub_router(void)
{
	struct learnt l = learnt_open("r5.ospf6d");

	EXPECT(mock_edit(l.mock, NULL, "|AF|-|-|--|R|", "|AF|-|-|--|-|"));
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_links(&l, "ospf6 0.0.0.1"), "3-5 11/11, 4!-5 12/12");
	learnt_close(&l);
}

static void other_spellings(void)
{
	struct learnt l = learnt_open("r2.ospfd");

	EXPECT(mock_edit(l.mock, NULL, "attchedRouters", "attachedRouters"));
	EXPECT(mock_edit(l.mock, NULL, "routerLinkStates", "Router Link States"));
	EXPECT(mock_edit(l.mock, NULL, "asbrSummaryLinkStates", "ASBR-Summary Link States"));
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_links(&l, "ospf 0.0.0.0"), BACKBONE);
	EXPECT_TEXT(learnt_exits(&l, "172.16.5.0/24"), "ospf 0.0.0.0: 3+0 4+1");
	learnt_close(&l);
}

static void isis_levels(void)
{
	struct learnt l = learnt_open("r2.isisd");

	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_links(&l, "isis level-2 ipv4"), LEVEL2);
	EXPECT_TEXT(learnt_links(&l, "isis level-2 ipv6"), LEVEL2);
	EXPECT_TEXT(learnt_exits(&l, "10.255.0.1/32"), "isis level-1 ipv4: 1+0");
	EXPECT_TEXT(learnt_exits(&l, "fd00:ff::5/128"), "isis level-2 ipv6: 5+0");
	learnt_close(&l);

	l = learnt_open("r6.isisd");
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_exits(&l, "0.0.0.0/0"), "isis level-1 ipv4: 1+0 2+0");
	learnt_close(&l);
}

/* Here the link of r2 and r3 is not in IPv6's topology, which has overload bits of its own. */
static void isis_topologies(void)
{
	struct learnt l = learnt_open("r2-mt.isisd");

	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_links(&l, "isis level-2 ipv4"), LEVEL2);
	EXPECT_TEXT(learnt_links(&l, "isis level-2 ipv6"),
		    "1-2 10/15, 1-2 20/25, 1-3 5/5, 1-L 30/0, 2-L 30/0, 3-5 11/11, 3-L 30/0");
	learnt_close(&l);
}

static void isis_fragments_and_purges(void)
{
	struct learnt l = learnt_open("r6.isisd");

	EXPECT(mock_edit(l.mock, LSPS, "  Extended Reachability: 0000.0000.0006.00",
			 "\nr2.00-01 40 0x00000001 0x1111 900 0/0/0\n"
			 "  Extended Reachability: 0000.0000.0006.00"));
	EXPECT(mock_edit(l.mock, LSPS, "\nr6.00-00",
			 "\nr5.00-00 27 0x00000009 0x1111 (42) 0/0/0\n\nr6.00-00"));
	EXPECT(mock_edit(l.mock, LSPS, "4 LSPs", "6 LSPs"));
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_links(&l, "isis level-1 ipv4"),
		    "1-2 10/15, 1-2 20/25, 1-2 30/30, 2-6 13/13");
	learnt_close(&l);
}

/* The only way to r6, as after "advertise-high-metrics" there. */
static void isis_highest_metric(void)
{
	struct learnt l = learnt_open("r6.isisd");

	EXPECT(mock_edit(l.mock, LSPS, "0002.00 (Metric: 13)", "0002.00 (Metric: 16777215)"));
	EXPECT_EQ(learn(&l), 3);
	EXPECT(strstr(learnt_links(&l, "isis level-1 ipv4"), "2-6 13/16777215"));
	EXPECT_TEXT(learnt_exits(&l, "0.0.0.0/0"), "isis level-1 ipv4: 1+0 2+0");
	learnt_close(&l);
}

/* An LSP that isisd has heard of, but not received, is listed without bits. */
static void isis_awaited_lsp(void)
{
	struct learnt l = learnt_open("r6.isisd");

	EXPECT(mock_edit(l.mock, NULL, "\nr6.00-00",
			 "\n0000.0000.0005.00-00 27 0x00000000 0x7505 1174 none\n\nr6.00-00"));
	EXPECT(mock_edit(l.mock, NULL, "4 LSPs", "5 LSPs"));
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_exits(&l, "0.0.0.0/0"), "isis level-1 ipv4: 1+0 2+0");
	learnt_close(&l);
}

/* All routers have one hostname, which LSP ids show cut short. */
static void isis_namesakes(void)
{
	struct learnt l = learnt_open("r2.isisd");

	for (int n = 1; n <= 6; n++) {
		char name[16];

		snprintf(name, sizeof(name), "\nr%d.", n);
		mock_edit(l.mock, NULL, name, "\nfactory-defaul.");
		snprintf(name, sizeof(name), " r%d", n);
		mock_edit(l.mock, NULL, name, " factory-default-name");
	}
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_links(&l, "isis level-2 ipv4"), LEVEL2);
	for (size_t i = 0; l.graph && i < l.graph->neighbors.len; i++) {
		const struct lsdb_neighbor *neighbor = &l.graph->neighbors.at[i];

		EXPECT_EQ(neighbor->id, neighbor->address.addr[neighbor->address.len / 8 - 1]);
	}
	learnt_close(&l);
}

static void several_daemons(void)
{
	struct learnt l = learnt_open("r2.isisd");
	struct mock *ospfd;

	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_exits(&l, "10.255.0.3/32"), "isis level-2 ipv4: 3+0");
	ospfd = mock_load("r2.ospfd");
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(igp_describe(l.igp), "FRR ospfd, isisd");
	EXPECT_TEXT(learnt_exits(&l, "10.255.0.3/32"), "ospf 0.0.0.0: 3+0");
	EXPECT_TEXT(learnt_exits(&l, "fd00:ff::3/128"), "isis level-2 ipv6: 3+0");
	mock_end(ospfd);
	learnt_close(&l);
}

static void expect_recursives(struct learnt l, const char *want)
{
	struct lsdb_recursives *found;
	char text[512] = "";

	if (EXPECT_EQ(igp_read_recursives(l.igp, &found, &l.err), 1)) {
		vec_for_each(route, &found->routes)
			snprintf(text + strlen(text), sizeof(text) - strlen(text), "%s via %s; ",
				 prefix_str(&route->prefix), address_str(&route->via));
		lsdb_recursives_free(found);
	}
	EXPECT_TEXT(text, want);
	EXPECT_EQ(igp_read_recursives(l.igp, &found, &l.err), 0);
	learnt_close(&l);
}

/* Each also has a blackhole; r1 a route with two next hops, and r4 one that is on a link. */
static void recursives(void)
{
	expect_recursives(learnt_open("r1.zebra"),
			  "100.64.3.0/24 via 10.255.0.3; "
			  "192.168.1.0/24 via 10.255.0.5; fd19::/32 via fd00:ff::5; ");
	expect_recursives(learnt_open("r4.bird"),
			  "100.64.3.0/24 via 10.255.0.3; 192.168.4.0/24 via 10.255.0.2; ");
}

/* Router A of net/recursives.sh. */
static void recursives_of_bird3(void)
{
	expect_recursives(learnt_open("kite-bird3.bird"),
			  "100.64.0.0/24 via 10.255.0.4; 100.64.3.0/24 via 10.255.0.3; "
			  "100.64.4.0/24 via 10.255.0.4; 192.0.2.0/24 via 10.255.0.3; ");
}

/* Router B of net/fabric.sh, under FRR 8.4.4. isisd's level 2 beside it is another area. */
static void openfabric(void)
{
	struct learnt l = learnt_open("mesh.fabricd");
	struct mock *isisd;

	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_links(&l, "openfabric ipv6"),
		    "1-2 10/10, 1-5 10/10, 2-3 10/10, 3-4 10/10, 4-5 10/10");
	EXPECT_TEXT(learnt_exits(&l, "10.64.4.0/24"), "openfabric ipv4: 4+0");
	EXPECT(l.graph && l.graph->neighbors.len == 4);
	isisd = mock_load("r2.isisd");
	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_links(&l, "isis level-2 ipv4"), LEVEL2);
	EXPECT_TEXT(learnt_exits(&l, "10.64.4.0/24"), "openfabric ipv4: 4+0");
	mock_end(isisd);
	learnt_close(&l);
}

static void a_next_hop_that_is_listed_twice(void)
{
	struct learnt l = learnt_open("r1.zebra");

	EXPECT(mock_edit(l.mock, "show ip route", "via 10.255.0.6", "via 10.255.0.5"));
	expect_recursives(l, "100.64.3.0/24 via 10.255.0.3; 192.168.1.0/24 via 10.255.0.5; "
			     "192.168.2.0/24 via 10.255.0.5; fd19::/32 via fd00:ff::5; ");
}

KTAP_MAIN(TEST(next_hops_are_the_daemons_own), TEST(both_suites_agree),
	  TEST(ways_through_other_areas), TEST(routers_have_addresses), TEST(ospf_exits),
	  TEST(dead_router), TEST(reachable_in_another_area), TEST(stale_summary),
	  TEST(stale_network), TEST(virtual_link), TEST(ospf6_stub_router), TEST(other_spellings),
	  TEST(isis_levels), TEST(isis_topologies), TEST(isis_fragments_and_purges),
	  TEST(isis_highest_metric), TEST(isis_awaited_lsp), TEST(isis_namesakes),
	  TEST(several_daemons), TEST(recursives), TEST(recursives_of_bird3), TEST(openfabric),
	  TEST(a_next_hop_that_is_listed_twice))
