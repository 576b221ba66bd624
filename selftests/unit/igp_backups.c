// SPDX-License-Identifier: GPL-2.0
/*
 * Backups, from the replies of a router that has iBGP peers 10.255.0.3, 4 and 5
 * at costs 10, 30 and 20, and an eBGP peer 10.0.7.2. Unless it says otherwise
 * below, 100.64.N.0/24 goes to the first.
 */
#include <linux/rtnetlink.h>
#include <sched.h>

#include "igp/live/pieces.h"
#include "igp/parse/paths.h"
#include "selftests/lib/learnt.h"
#include "util/hash.h"
#include "util/netlink.h"

#define TABLE "show bgp ipv4 unicast json"
#define QUEUES "show work-queues"
#define BIRD_ROUTES "show route all where net.type = NET_IP4 || net.type = NET_IP6"

struct suite {
	struct learnt l; /* its mock is zebra or BIRD */
	struct mock *bgpd;
	struct lsdb_recursives *found;
};

static const char *const everywhere[][2] = {
	{ "0.0.0.0/0", "bgp 10.255.0.3 10.255.0.4" },
	{ "100.64.1.0/24", "bgp 10.255.0.3 -" },
	{ "100.64.2.0/24", "bgp 10.255.0.3 10.255.0.4" }, /* by local preference */
	{ "100.64.3.0/24", "bgp 10.255.0.3 10.255.0.4" }, /* AS path */
	{ "100.64.4.0/24", "bgp 10.255.0.3 10.255.0.4" }, /* origin */
	{ "100.64.5.0/24", "bgp 10.255.0.3 10.255.0.4" }, /* MED */
	{ "100.64.6.0/24", "bgp 10.255.0.3 10.255.0.5" }, /* the IGP's metric */
	{ "100.64.7.0/24", "bgp - 10.255.0.3" }, /* eBGP is in use */
	{ "100.64.8.0/24", "bgp 10.255.0.3 10.0.7.2" }, /* eBGP before iBGP */
	{ "100.64.9.0/24", "other - 10.255.0.3" }, /* originated here */
	{ "100.64.10.0/24", "other - 10.255.0.3" }, /* not originated, but it wins */
	{ "100.64.11.0/24", "bgp 10.255.0.3 10.255.0.4" }, /* 5 gives the next hop in use */
	{ "100.64.13.0/24", "bgp 10.255.0.3 10.255.0.4" }, /* 5 gives a blackhole */
	{ "100.64.14.0/24", "bgp 10.255.0.3 10.255.0.4" }, /* 5 is filtered */
	{ "100.64.15.0/24", "bgp 10.255.0.3 10.255.0.5" }, /* the MEDs are of two ASes */
	{ "2001:db8:2::/48", "bgp fd00:ff::3 fd00:ff::4" },
	{ "2001:db8:7::/48", "bgp - fd00:ff::3" },
	{ "2001:db8:8::/48", "bgp fd00:ff::3 fd00:7::2" },
	{ "10.0.7.0/24", "none" },
};

static struct suite open_suite(const char *name)
{
	bool frr = !strncmp(name, "frr", 3);
	struct suite s = { 0 };
	char file[64];

	snprintf(file, sizeof(file), "exits-%s.%s", name, frr ? "zebra" : "bird");
	s.l = learnt_open(file);
	snprintf(file, sizeof(file), "exits-%s.bgpd", name);
	s.bgpd = frr ? mock_load(file) : NULL;
	return s;
}

static void close_suite(struct suite *s)
{
	lsdb_recursives_free(s->found);
	if (s->bgpd)
		mock_end(s->bgpd);
	learnt_close(&s->l);
}

static int read_suite(struct suite *s)
{
	struct lsdb_recursives *found;
	int ret = igp_read_recursives(s->l.igp, &found, &s->l.err);

	if (ret > 0) {
		lsdb_recursives_free(s->found);
		s->found = found;
	}
	return ret;
}

static int poll_suite(struct suite *s)
{
	return igp_poll_recursives(s->l.igp, &s->l.err);
}

static void expect_route(struct suite *s, const char *prefix, const char *want)
{
	char text[128] = "none";

	ASSERT(s->found);
	vec_for_each(route, &s->found->routes)
		if (!strcmp(prefix_str(&route->prefix), prefix))
			snprintf(text, sizeof(text), "%s %s %s", route->bgp ? "bgp" : "other",
				 address_str(&route->via), address_str(&route->backup));
	EXPECT_MSG(!strcmp(text, want), "%s is \"%s\", not \"%s\"", prefix, text, want);
}

static struct suite read_whole(const char *name)
{
	struct suite s = open_suite(name);

	EXPECT_MSG(read_suite(&s) == 1, "%s: %s", name, s.l.err.text);
	EXPECT(!igp_backups_fault(s.l.igp));
	for (size_t i = 0; i < ARRAY_SIZE(everywhere); i++)
		expect_route(&s, everywhere[i][0], everywhere[i][1]);
	return s;
}

/* With @from changed to @to, in a fresh copy of the table or else of all of BIRD's replies. */
static void expect_edit(const char *name, const char *from, const char *to, const char *prefix,
			const char *want)
{
	struct suite s = open_suite(name);

	EXPECT_MSG(mock_edit(s.bgpd ?: s.l.mock, s.bgpd ? TABLE : NULL, from, to), "no %s", from);
	EXPECT_MSG(read_suite(&s) == 1, "%s", s.l.err.text);
	expect_route(&s, prefix, want);
	close_suite(&s);
}

/* 12 has an unreachable path, which 10.3 resolves through the default route. 19 is multipath. */
static void frr(void)
{
	struct suite s = read_whole("frr8");

	expect_route(&s, "100.64.12.0/24", "bgp 10.255.0.3 10.255.0.4");
	expect_route(&s, "100.64.19.0/24", "bgp - 10.255.0.6");
	close_suite(&s);
	s = read_whole("frr10");
	expect_route(&s, "100.64.19.0/24", "bgp - 10.255.0.6");
	close_suite(&s);
}

/* 16 has a recursive static route, and 18 one to the eBGP peer, whose path is then no backup. */
static void bird(void)
{
	for (int i = 0; i < 2; i++) {
		struct suite s = read_whole(i ? "bird3" : "bird2");

		expect_route(&s, "100.64.12.0/24", "bgp 10.255.0.3 10.255.0.4");
		expect_route(&s, "100.64.16.0/24", "other 10.255.0.4 10.255.0.3");
		expect_route(&s, "100.64.18.0/24", "other - 10.255.0.3");
		close_suite(&s);
	}
}

static void frr_paths_that_will_not_do(void)
{
	static const char *const marks[] = { "stale", "damped", "history", "removed", "nhVrfId" };
	static const char labelling[] = "{\"ribCount\":1,\"peers\":{\"10.255.0.4\":{}}}";
	struct suite s;
	char marked[64];

	for (size_t i = 0; i < ARRAY_SIZE(marks); i++) {
		snprintf(marked, sizeof(marked), "\"%s\":true,\"locPrf\":150", marks[i]);
		expect_edit("frr8", "\"locPrf\":150", marked, "100.64.2.0/24",
			    "bgp 10.255.0.3 10.255.0.5");
	}
	s = open_suite("frr8");
	mock_set(s.bgpd, "show bgp ipv4 labeled-unicast summary json", labelling,
		 strlen(labelling));
	mock_edit(s.l.mock, NULL, "via 10.0.7.2, e7,", "via 10.0.7.2, e7, label 16,");
	EXPECT_EQ(read_suite(&s), 1);
	expect_route(&s, "100.64.2.0/24", "bgp 10.255.0.3 10.255.0.5");
	expect_route(&s, "100.64.7.0/24", "none");
	close_suite(&s);
}

static void only_frr10_is_trusted_to_rank(void)
{
	expect_edit("frr8", "\"locPrf\":150", "\"locPrf\":1", "100.64.2.0/24",
		    "bgp 10.255.0.3 10.255.0.5");
	expect_edit("frr10", "\"locPrf\":150", "\"locPrf\":1", "100.64.2.0/24",
		    "bgp 10.255.0.3 10.255.0.4");
	expect_edit("frr8", "\"locPrf\":150,\"weight\":0", "\"locPrf\":1,\"weight\":1",
		    "100.64.2.0/24", "bgp 10.255.0.3 10.255.0.4");
	expect_edit("frr8", "\"defaultLocPrf\": 100", "\"defaultLocPrf\": 99", "100.64.8.0/24",
		    "bgp 10.255.0.3 10.255.0.4");
}

static void bird_paths_that_will_not_do(void)
{
	expect_edit("bird2", "(100/30)", "(100s/30)", "100.64.2.0/24", "bgp 10.255.0.3 10.255.0.5");
	expect_edit("bird2", "(100/30)", "(99/30)", "100.64.2.0/24", "bgp 10.255.0.3 10.255.0.5");
	expect_edit("bird2", "local_pref: 150", "local_pref: 150\n\tBGP.mpls_label_stack: 16",
		    "100.64.2.0/24", "bgp 10.255.0.3 10.255.0.5");
	expect_edit("bird3", "Neighbor ID:      10.255.0.4", "Neighbor graceful restart active",
		    "100.64.2.0/24", "bgp 10.255.0.3 10.255.0.5");
	expect_edit("bird3", "state:          Established", "state: Active", "100.64.2.0/24",
		    "bgp 10.255.0.3 -");
	expect_edit("bird2", "on e7", "on e7 mpls 16", "100.64.7.0/24", "none");
}

static void as_paths(void)
{
	static const struct {
		const char *text;
		u32 hops, first;
	} cases[] = {
		{ "", 0, 0 },
		{ "Local", 0, 0 },
		{ "65001 7 7", 3, 65001 },
		{ "4200000000 {1,2,3}", 2, 4200000000 },
		{ "(64512 64513) 9 {1 2}", 2, 9 },
		{ "[64512,64513] ({5 6}) 9", 1, 9 },
	};
	struct bgp_path path;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		path_set_as_path(&path, cases[i].text);
		EXPECT_MSG(path.as_hops == cases[i].hops && path.first_as == cases[i].first, "%s",
			   cases[i].text);
	}
}

static void expect_only_vias(struct suite *s, const char *words)
{
	EXPECT(read_suite(s) >= 0);
	EXPECT_MSG(strstr(igp_backups_fault(s->l.igp) ?: "", words), "the fault is \"%s\"",
		   igp_backups_fault(s->l.igp) ?: "");
	expect_route(s, "100.64.2.0/24", "bgp 10.255.0.3 -");
	expect_route(s, "100.64.7.0/24", "none");
	expect_route(s, "2001:db8:8::/48", "bgp fd00:ff::3 -");
}

static void an_unreadable_bgpd_costs_the_backups(void)
{
	static const char *const edits[][3] = {
		{ "\"nexthops\"", "\"hops\"", "\"nexthops\" is missing" },
		{ "\"routes\"", "\"ways\"", "a path has no prefix" },
		{ "\"defaultLocPrf\"", "\"other\"", "not a list of paths" },
		{ "}  } ", "", "cut short" },
		{ "\"ribCount\"", "\"count\"", "\"ribCount\" is missing" },
		{ "# show bgp ipv6 unicast json", "# gone", "refused" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(edits); i++) {
		struct suite s = open_suite("frr8");

		EXPECT(mock_edit(s.bgpd, NULL, edits[i][0], edits[i][1]));
		expect_only_vias(&s, edits[i][2]);
		EXPECT_EQ(poll_suite(&s), 0);
		close_suite(&s);
	}
}

static void a_bgpd_that_hangs_up_is_asked_again(void)
{
	struct suite s = read_whole("frr8");

	mock_break(s.bgpd, TABLE, "{", NULL);
	expect_only_vias(&s, "hung up");
	mock_break(s.bgpd, NULL, NULL, NULL);
	EXPECT_EQ(poll_suite(&s), 1);
	EXPECT_EQ(read_suite(&s), 1);
	EXPECT(!igp_backups_fault(s.l.igp));
	mock_end(s.bgpd);
	s.bgpd = NULL;
	EXPECT_EQ(poll_suite(&s), 1);
	EXPECT_EQ(read_suite(&s), 1);
	EXPECT(!igp_backups_fault(s.l.igp));
	expect_route(&s, "100.64.2.0/24", "bgp 10.255.0.3 -");
	close_suite(&s);
}

static void a_strange_bird_is_an_error(void)
{
	static const char *const edits[][2] = {
		{ "BGP.next_hop:", "BGP.hop:" },
		{ "local_pref: 150", "local_pref: high" },
		{ "unicast [i4", "unicast i4" },
		{ "100.64.2.0/24", "100.64.2/24" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(edits); i++) {
		struct suite s = open_suite("bird2");

		EXPECT(mock_edit(s.l.mock, BIRD_ROUTES, edits[i][0], edits[i][1]));
		EXPECT_EQ(read_suite(&s), -EPROTO);
		close_suite(&s);
	}
}

static void the_poll_sees_bgpd_work(void)
{
	static const char *const queues[] = { "  0 50 4 0 1 1 4 1 process_queue (null)\n",
					      "  0 50 5 0 1 1 5 1 process_queue (null)\n" };
	struct suite s = read_whole("frr10");

	for (size_t i = 0; i < ARRAY_SIZE(queues); i++) {
		int listings = mock_asked(s.bgpd, "show bgp");

		EXPECT_EQ(poll_suite(&s), 0);
		mock_set(s.bgpd, QUEUES, queues[i], strlen(queues[i]));
		EXPECT_EQ(poll_suite(&s), 1);
		EXPECT_EQ(mock_asked(s.bgpd, "show bgp"), listings);
		EXPECT_EQ(read_suite(&s), 0);
	}
	close_suite(&s);
}

/* Leaves the machine's routing table for an empty one. */
static bool own_kernel_table(void)
{
	if (!unshare(CLONE_NEWNET) || !unshare(CLONE_NEWUSER | CLONE_NEWNET))
		return true;
	ktap_skip("cannot make a network namespace: %m");
	return false;
}

static void install(const struct prefix *prefix, int protocol)
{
	struct rtmsg route = { .rtm_family = prefix->family,
			       .rtm_dst_len = prefix->len,
			       .rtm_table = RT_TABLE_MAIN,
			       .rtm_protocol = protocol,
			       .rtm_type = RTN_BLACKHOLE };
	struct mnl_socket *socket = netlink_open(NETLINK_ROUTE);
	union netlink_buffer buffer;

	ASSERT(socket);
	netlink_start(&buffer, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE, &route, sizeof(route));
	mnl_attr_put(&buffer.header, RTA_DST, family_bytes(prefix->family), prefix->addr);
	ASSERT(!netlink_ask(socket, &buffer.header, NULL, NULL));
	netlink_close(socket);
}

static void a_prefix_at_a_time(void)
{
	static const size_t captured[] = { 0, 6, 7, 8, 9, 10, 12, 17 };
	struct prefix prefix;

	if (!own_kernel_table())
		return;
	for (size_t i = 0; i <= ARRAY_SIZE(captured); i++) {
		ASSERT(!prefix_parse(&prefix,
				     i ? everywhere[captured[i - 1]][0] : "100.64.19.0/24"));
		install(&prefix, RTPROT_BGP);
	}
	for (int release = 0; release < 2; release++) {
		struct suite s = open_suite(release ? "frr10" : "frr8");

		EXPECT(mock_edit(s.bgpd, NULL, "\"ribCount\":", "\"ribCount\":20000"));
		EXPECT_MSG(read_suite(&s) == 1, "%s", s.l.err.text);
		for (size_t i = 0; i < ARRAY_SIZE(captured); i++)
			expect_route(&s, everywhere[captured[i]][0], everywhere[captured[i]][1]);
		expect_route(&s, "100.64.19.0/24", "bgp - 10.255.0.6");
		EXPECT_EQ(mock_asked(s.bgpd, "unicast json"), 0);
		close_suite(&s);
	}
}

static void bird3_in_pieces(void)
{
	struct prefix prefix;
	struct suite s;

	if (!own_kernel_table())
		return;
	ASSERT(!prefix_parse(&prefix, "100.64.8.0/24"));
	install(&prefix, RTPROT_BIRD);
	s = open_suite("bird3");
	EXPECT(mock_edit(s.l.mock, NULL, "3 imported, 0 exported, 1 ",
			 "3 imported, 0 exported, 999999 "));
	EXPECT_MSG(read_suite(&s) == 1, "%s", s.l.err.text);
	expect_route(&s, "100.64.8.0/24", "bgp 10.255.0.3 10.0.7.2");
	expect_route(&s, "2001:db8:8::/48", "bgp fd00:ff::3 fd00:7::2");
	EXPECT_EQ(mock_asked(s.l.mock, BIRD_ROUTES), 0);
	close_suite(&s);
}

static bool holds(const struct piece *piece, const struct prefix *prefix)
{
	return piece->longer ? prefix_covers(&piece->prefix, prefix) :
			       !prefix_compare(&piece->prefix, prefix);
}

/* Most are long, in a few dense blocks; some are short, and cover those. */
static struct prefix random_prefix(u64 *seed, int family, size_t number)
{
	u8 addr[16] = { 32 + random_below(seed, 3), random_below(seed, 4), number >> 8, number };

	return prefix_make(family, addr, random_below(seed, 200) ? 32 : random_below(seed, 24));
}

static void expect_cover(int family, u64 seed)
{
	static struct prefix prefixes[5 * PIECE_MAX];
	struct pieces pieces = { 0 };
	size_t misplaced = 0;
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
		prefixes[i] = random_prefix(&seed, family, i);
		install(&prefixes[i], RTPROT_BGP);
	}
	ASSERT(!pieces_plan(&pieces, CONN_FRR, family, ARRAY_SIZE(prefixes), &err));
	EXPECT_MSG(pieces.all.len < 80, "%zu pieces", pieces.all.len);
	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
		size_t count = 0;

		vec_for_each(piece, &pieces.all)
			count += holds(piece, &prefixes[i]);
		misplaced += count != 1;
	}
	EXPECT_EQ(misplaced, 0);
	vec_for_each(piece, &pieces.all) {
		size_t count = 0;

		for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++)
			count += prefixes[i].len == 32 && holds(piece, &prefixes[i]);
		EXPECT(count <= PIECE_MAX);
	}
	vec_free(&pieces.all);
}

static void pieces_are_small_and_hold_each_prefix_once(void)
{
	for (u64 seed = 0; seed < 4; seed++) {
		if (!own_kernel_table())
			return;
		expect_cover(seed % 2 ? AF_INET6 : AF_INET, seed);
	}
}

KTAP_MAIN(TEST(frr), TEST(bird), TEST(frr_paths_that_will_not_do),
	  TEST(only_frr10_is_trusted_to_rank), TEST(bird_paths_that_will_not_do), TEST(as_paths),
	  TEST(an_unreadable_bgpd_costs_the_backups), TEST(a_bgpd_that_hangs_up_is_asked_again),
	  TEST(a_strange_bird_is_an_error), TEST(the_poll_sees_bgpd_work), TEST(a_prefix_at_a_time),
	  TEST(bird3_in_pieces), TEST(pieces_are_small_and_hold_each_prefix_once))
