// SPDX-License-Identifier: GPL-2.0
/* The operator's rules and routes hold under a running unloopd, and cost no protection. */
#include "selftests/lib/twins.h"

#define VPN_MARK 51820
#define FLOWS 400
#define WITH_XDP "software-xdp on"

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
	if (!twins_start(WITH_XDP, false))
		return;
	both_families("rule add pref 5270 lookup 52");
	twins_shell("for n in $(seq 300); do echo route add 100.$((64 + n %% 64)).$((n / 2)).7 "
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

static void a_rule_that_cannot_be_evaluated_is_named(void)
{
	if (!twins_start("", false))
		return;
	both_families("rule add pref 90 ipproto udp dport 53 prohibit");
	EXPECT_SOON(twins_reply_has("status", "IPv6 policy rule 90 cannot be evaluated"));
	EXPECT(dest_goes(1, false, 1, false));
}

/* wg-quick's pair: all but the tunnel's own packets take it in place of a default route. */
static void a_suppressed_default_costs_no_protection(void)
{
	if (!twins_start(WITH_XDP, true))
		return;
	twins_ip("route add default %s table 7\nroute add ::/0 %s table 7",
		 twins_via(HOP_VPN, false), twins_via(HOP_VPN, true));
	both_families("rule add not fwmark 51820 lookup 7");
	both_families("rule add lookup main suppress_prefixlength 0");
	for (int v6 = 0; v6 < 2; v6++) {
		EXPECT_SOON(dest_goes(77, v6, HOP_VPN, false));
		EXPECT_SOON(dest_goes(2, v6, 2, true));
		EXPECT(!twins_reply_has("status", "cannot be evaluated"));
	}
	twins_set_carrier(TAP_ONE, false);
	for (int v6 = 0; v6 < 2; v6++) {
		EXPECT_SOON(is_alternate(own_hop(WITH_UNLOOP, 77, v6, VPN_MARK)));
		EXPECT_EQ(own_hop(WITH_UNLOOP, 77, v6, 0), HOP_VPN);
		EXPECT(is_alternate(own_hop(WITH_UNLOOP, 1, v6, 0)));
	}
}

/* The rule looks at a source that is gone by the time that the packet leaves. */
static void a_source_rule_holds_under_nat(void)
{
	struct outcome outcomes[2];
	struct frame_spec spec = twins_packet(1, false);

	if (!twins_start("", false))
		return;
	if (!twin_try(ALONE, "nft list ruleset 2>/dev/null")) {
		ktap_skip("needs nft");
		return;
	}
	twins_shell("nft 'table ip t { chain c { type nat hook postrouting priority 100; "
		    "oifname vpn masquerade; }; }'");
	twins_ip("route add default %s table 7\nrule add from 10.9.0.1 lookup 7",
		 twins_via(HOP_VPN, false));
	EXPECT_SOON(twins_reply_has("status", "policy rule"));
	EXPECT(twins_agree(TAP_EDGE, &spec, outcomes) && outcomes[ALONE].hop == HOP_VPN);
	spec.src.addr[3]++;
	EXPECT(goes(&spec, 1, true));
}

/* RFC 5635. */
static void a_blackholed_source_is_dropped(void)
{
	struct frame_spec spec = twins_packet(1, false), other = spec;

	other.src.addr[3]++;
	if (!twins_start(WITH_XDP, false))
		return;
	twins_shell("echo 2 >/proc/sys/net/ipv4/conf/all/rp_filter");
	twins_ip("route add blackhole 10.9.0.1");
	EXPECT_SOON(goes(&spec, 0, false));
	EXPECT(goes(&other, 1, true));
	EXPECT(twins_counter("forward"));
}

static void set_hash_policy(u32 policy)
{
	twins_shell("cd /proc/sys/net && echo %u | tee ipv?/fib_multipath_hash_policy >/dev/null",
		    policy);
}

/* How many of the flows go to each neighbour. They differ in port, or else in source. */
static u32 count_hops(u32 dest, bool v6, bool by_port, u32 *counts)
{
	u32 used = 0;

	memset(counts, 0, (HOP_EDGE + 1) * sizeof(*counts));
	for (u32 flow = 0; flow < FLOWS; flow++) {
		struct frame_spec spec = twins_packet(dest, v6);

		spec.sport = 1000 + by_port * flow;
		spec.src.addr[v6 ? 14 : 2] = by_port ? 0 : flow / 200;
		spec.src.addr[v6 ? 15 : 3] = by_port ? 1 : flow % 200;
		used += !counts[transit_hop(WITH_UNLOOP, &spec)]++;
	}
	return used;
}

static bool shares_are_even(bool v6, bool by_port)
{
	u32 counts[HOP_EDGE + 1];
	bool even = count_hops(DEST_FAR, v6, by_port, counts) == NEIGHBORS;

	for (u32 hop = 1; hop <= NEIGHBORS; hop++)
		even &= counts[hop] > FLOWS / NEIGHBORS / 2;
	return even;
}

static void xdp_hashes_the_fields_that_the_kernel_does(void)
{
	u32 counts[HOP_EDGE + 1];

	if (!twins_start(WITH_XDP, false))
		return;
	for (int v6 = 0; v6 < 2; v6++) {
		EXPECT_EQ(count_hops(DEST_FAR, v6, true, counts), 1);
		EXPECT(shares_are_even(v6, false));
	}
	EXPECT_EQ(twins_counter("forward"), 4 * FLOWS);
	set_hash_policy(1);
	EXPECT_SOON(shares_are_even(false, true));
	EXPECT_SOON(shares_are_even(true, true));
}

/* Whether each flow to the anycast sites goes as in @was, unless that was to @dead. */
static bool flows_stay(bool v6, const u8 *was, u32 dead)
{
	for (u32 flow = 0; flow < FLOWS; flow++) {
		struct frame_spec spec = twins_packet(DEST_ANYCAST, v6);
		u32 hop;

		spec.sport = 1000 + flow;
		hop = transit_hop(WITH_UNLOOP, &spec);
		if (was[flow] == dead ? !is_alternate(hop) : hop != was[flow])
			return false;
	}
	return true;
}

/* The kernel is not told to skip a link without carrier, so its choices stand. */
static void anycast_flows_keep_their_sites(void)
{
	u8 was[FLOWS];

	if (!twins_start(WITH_XDP, false))
		return;
	set_hash_policy(1);
	for (int v6 = 1; v6 >= 0; v6--) {
		for (u32 flow = 0; flow < FLOWS; flow++) {
			struct frame_spec spec = twins_packet(DEST_ANYCAST, v6);

			spec.sport = 1000 + flow;
			was[flow] = transit_hop(ALONE, &spec);
		}
		EXPECT(memchr(was, 1, FLOWS) && memchr(was, 4, FLOWS));
		EXPECT(flows_stay(v6, was, 0));
	}
	EXPECT_EQ(twins_sent(), 2 * FLOWS);
	twins_set_carrier(TAP_ONE, false);
	EXPECT_SOON(flows_stay(false, was, 1));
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

KTAP_MAIN(TEST(a_blackholed_source_is_dropped), TEST(xdp_hashes_the_fields_that_the_kernel_does),
	  TEST(anycast_flows_keep_their_sites), TEST(a_suppressed_default_costs_no_protection),
	  TEST(a_source_rule_holds_under_nat), TEST(a_table_takes_only_what_it_holds),
	  TEST(a_rule_that_cannot_be_evaluated_is_named),
	  TEST(a_covering_route_does_not_catch_a_repair))
