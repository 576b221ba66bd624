// SPDX-License-Identifier: GPL-2.0
/* The operator's rules and routes hold under a running unloopd, and cost no protection. */
#include "selftests/lib/twins.h"

#define VPN_MARK 51820

static const char *const paths[] = { "software-xdp off", "software-xdp on" };

static bool both_families(const char *arguments)
{
	return twins_shell("ip -4 %s && ip -6 %s", arguments, arguments);
}

/* Both routers send the packet to @hop. With @ours, unloop has done so and not the kernel. */
static bool goes(const struct frame_spec *spec, u32 hop, bool ours)
{
	struct outcome outcomes[2];
	u64 before = twins_sent();

	return twins_agree(TAP_EDGE, spec, outcomes) && outcomes[ALONE].hop == hop &&
	       twins_sent() - before == ours;
}

static bool dest_goes(u32 dest, bool v6, u32 hop, bool ours)
{
	struct frame_spec spec = twins_packet(dest, v6);

	return goes(&spec, hop, ours);
}

static u32 own_hop(enum twin twin, u32 dest, bool v6, u32 mark)
{
	struct frame_spec spec = twins_packet(dest, v6);
	struct outcome outcome;

	twin_send(twin, &spec.dst, mark, &outcome);
	return outcome.hop;
}

static u32 transit_hop(enum twin twin, const struct frame_spec *spec)
{
	struct outcome outcome;

	twin_forward(twin, TAP_EDGE, spec, &outcome);
	return outcome.hop;
}

static bool is_alternate(u32 hop)
{
	return hop > 1 && hop <= NEIGHBORS;
}

/* A client with a route to each of its many peers, and to a network that the IGP has too. */
static void a_table_takes_only_what_it_holds(void)
{
	for (int xdp = 0; xdp < 2 && twins_start(paths[xdp], false); xdp++) {
		both_families("rule add pref 5270 lookup 52");
		twins_shell(
			"for n in $(seq 300); do echo route add 100.$((64 + n %% 64)).$((n / 2)).7 "
			"dev vpn table 52; done | ip -batch -");
		twins_ip("route add 10.1.2.0/25 %s table 52\nroute add fd00:1:2::/65 %s table 52",
			 twins_via(HOP_VPN, false), twins_via(HOP_VPN, true));
		for (int v6 = 0; v6 < 2; v6++) {
			EXPECT_SOON(dest_goes(2, v6, HOP_VPN, false));
			EXPECT_SOON(dest_goes(1, v6, 1, true));
			EXPECT(dest_goes(3, v6, 3, true));
		}
		EXPECT(twins_reply_has("status", "IPv4 policy rule 5270 takes some packets"));
		both_families("route flush table 52");
		EXPECT_SOON(dest_goes(2, false, 2, true) && dest_goes(2, true, 2, true));
		EXPECT(!twins_reply_has("status", "policy rule"));
	}
}

static void a_rule_that_cannot_be_evaluated_is_named(void)
{
	if (!twins_start("", false))
		return;
	both_families("rule add pref 90 ipproto udp dport 53 prohibit");
	EXPECT_SOON(twins_reply_has("status", "IPv6 policy rule 90 cannot be evaluated"));
	EXPECT(dest_goes(1, false, 1, false));
}

static void expect_repair_despite_cover(bool v6)
{
	struct frame_spec lost = twins_packet(1, v6), inside = lost;

	inside.dst.addr[v6 ? 15 : 3] = 200;
	EXPECT_SOON(is_alternate(own_hop(WITH_UNLOOP, 1, v6, 0)));
	EXPECT(is_alternate(transit_hop(WITH_UNLOOP, &lost)));
	EXPECT(!is_alternate(own_hop(ALONE, 1, v6, 0)));
	EXPECT(goes(&inside, HOP_VPN, false));
	EXPECT_EQ(own_hop(WITH_UNLOOP, 77, v6, 0), own_hop(ALONE, 77, v6, 0));
}

static void a_covering_route_does_not_catch_a_repair(void)
{
	static const char *const tables[] = { "main", "main", "250" };

	if (!twins_start("", false))
		return;
	twins_ip("route add 10.1.1.200 %s\nroute add fd00:1:1::c8 %s", twins_via(HOP_VPN, false),
		 twins_via(HOP_VPN, true));
	both_families("rule add pref 40000 lookup 250");
	twins_ip("link set one down");
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		if (i == 1)
			twins_ip(
				"route add blackhole 10.1.0.0/16\nroute add blackhole fd00:1::/32");
		else
			twins_ip("route add default %s table %s\nroute add ::/0 %s table %s",
				 twins_via(HOP_MGMT, false), tables[i], twins_via(HOP_MGMT, true),
				 tables[i]);
		expect_repair_despite_cover(false);
		expect_repair_despite_cover(true);
		both_families("route flush type blackhole");
		twins_shell("ip route flush exact 0/0 && ip -6 route flush exact ::/0");
		if (i < 2)
			EXPECT_SOON(
				twin_try(WITH_UNLOOP, "! (ip rule; ip -6 rule) | grep -q 61159"));
	}
	twins_stop_daemon();
	EXPECT(twin_try(WITH_UNLOOP,
			"! (ip rule; ip -6 rule; ip route show table all) | grep -q 6115[89]"));
}

KTAP_MAIN(TEST(a_table_takes_only_what_it_holds), TEST(a_rule_that_cannot_be_evaluated_is_named),
	  TEST(a_covering_route_does_not_catch_a_repair))
