// SPDX-License-Identifier: GPL-2.0
/*
 * In a quiet network unloop changes nothing. Each seed configures the two routers
 * of twins.h at random and sends both the same random packets, which must leave by
 * the same interface with the same bytes, be dropped by both, or get the same error.
 *
 *   SEEDS=N [SEED=FIRST] differential      more configurations, or others
 */
#include <netinet/in.h>
#include <stdarg.h>

#include "selftests/lib/twins.h"
#include "util/hash.h"

#define SEEDS 60
#define PACKETS 200
#define FIRST_TABLE 100
#define TABLES 3
#define NARROW 1400 /* the smallest MTU */

struct script {
	char text[6000];
	size_t len;
};

/* Lines for `ip -batch` by family, for nft, and for the shell. A rule may hide a gateway. */
struct setup {
	struct script ip[2], undo[2], rules[2], undo_rules[2];
	struct script nft, shell, undo_shell;
	bool alike[2]; /* by family: the paths to F are all in use, in equal shares */
};

static u64 rng;

static u32 below(u32 bound)
{
	return random_below(&rng, bound);
}

static bool one_in(u32 n)
{
	return !below(n);
}

#define PICK(...) \
	((const char *[]){ __VA_ARGS__ })[below(ARRAY_SIZE(((const char *[]){ __VA_ARGS__ })))]

__printf(2, 3) static void say(struct script *script, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	script->len += vsnprintf(script->text + script->len, sizeof(script->text) - script->len,
				 fmt, args);
	va_end(args);
	if (script->len >= sizeof(script->text))
		abort();
}

/* From few enough addresses that routes, rules and packets often meet. */
static struct prefix random_address(bool v6, bool sender)
{
	struct frame_spec spec = twins_packet(1 + below(10), v6);
	struct prefix address = sender ? spec.src : spec.dst;

	if (sender)
		address.addr[v6 ? 5 : 2] = below(4);
	address.addr[v6 ? 15 : 3] = 1 + 64 * below(4) + below(2);
	return address;
}

static struct prefix_text random_prefix(bool v6, bool sender)
{
	static const u8 lengths[2][6] = { { 8, 21, 23, 25, 26, 32 },
					  { 16, 45, 47, 121, 122, 128 } };
	struct prefix prefix = random_address(v6, sender);

	prefix = prefix_make(prefix.family, prefix.addr, one_in(12) ? 0 : lengths[v6][below(6)]);
	return prefix_format(&prefix, true);
}

static void add_route(struct setup *s, bool v6, u32 table)
{
	struct script *ip = &s->ip[v6];
	const char *type = one_in(3) ? PICK("blackhole", "unreachable", "prohibit", "throw") : "";
	struct prefix_text prefix = random_prefix(v6, one_in(3));
	u32 metric = 2000 + ip->len;

	say(ip, "route add %s %s table %u metric %u", type, prefix.text, table, metric);
	say(&s->undo[v6], "route del %s %s table %u metric %u\n", type, prefix.text, table, metric);
	if (!type[0])
		say(ip, "%s %s", one_in(6) ? " mtu 1300" : "", twins_via(1 + below(HOP_MGMT), v6));
	say(ip, "\n");
}

static void add_selectors(struct script *rule, bool v6)
{
	if (one_in(8))
		say(rule, " not");
	say(rule, " from %s", one_in(3) ? random_prefix(v6, true).text : "all");
	if (one_in(4))
		say(rule, " to %s", random_prefix(v6, one_in(4)).text);
	if (one_in(5))
		say(rule, " iif %s", PICK("edge", "vpn", "two", "lo", "absent"));
	if (one_in(4))
		say(rule, " fwmark %s", PICK("1", "2", "1/1", "0/3"));
	if (one_in(8))
		say(rule, " %s", PICK("ipproto tcp", "dport 2001", "tos 0x10", "uidrange 0-5"));
}

static void add_rule(struct setup *s, bool v6, u32 priority)
{
	struct script rule = { 0 };
	u32 kind = below(10);

	say(&rule, "pref %u", priority);
	add_selectors(&rule, v6);
	if (kind < 5)
		say(&rule, " lookup %u", FIRST_TABLE + below(TABLES));
	else if (kind < 8)
		say(&rule, " lookup main");
	else if (kind < 9)
		say(&rule, " %s", PICK("blackhole", "unreachable", "prohibit"));
	else
		say(&rule, " goto %u", one_in(2) ? priority + 1 + below(2) : 32766 + below(2));
	if (kind < 8 && one_in(3))
		say(&rule, " suppress_prefixlength %s", PICK("0", "0", "24", v6 ? "64" : "22"));
	say(&s->rules[v6], "rule add %s\n", rule.text);
	say(&s->undo_rules[v6], "rule del pref %u\n", priority);
}

/* Some of the equal-cost paths, with weights, as next hops or as a group of either kind. */
static void set_multipath(struct setup *s, bool v6, u32 dest)
{
	u32 members = 1 + below((1 << NEIGHBORS) - 1), group = 100 * (1 + v6) + dest;
	bool objects = one_in(3), weighted = one_in(2), first = true;
	struct script *ip = &s->ip[v6], route = { 0 };
	u32 last_weight = 0;

	say(&route, v6 ? "route replace fd00:1:%u::/64" : "route replace 10.1.%u.0/24", dest);
	say(&route, " proto bird metric 32");
	s->alike[v6] = members == (1 << NEIGHBORS) - 1;
	if (objects)
		say(&s->ip[0], "nexthop add id %u group ", group);
	else
		say(ip, "%s", route.text);
	for (u32 hop = 1; hop <= NEIGHBORS; hop++) {
		u32 weight = weighted ? 1 + below(5) : 1;

		if (!(members >> (hop - 1) & 1))
			continue;
		if (objects)
			say(&s->ip[0], "%s%u,%u", first ? "" : "/", 10 * v6 + hop, weight);
		else
			say(ip, " nexthop %s weight %u", twins_via(hop, v6), weight);
		s->alike[v6] &= first || weight == last_weight;
		last_weight = weight;
		first = false;
	}
	say(objects ? &s->ip[0] : ip, "%s\n",
	    objects && one_in(2) ? " type resilient buckets 32" : "");
	if (!objects)
		return;
	say(ip, "%s nhid %u\n", route.text, group);
	say(&s->undo[v6], "%s %s\n", route.text, twins_via(1, v6));
	say(&s->undo_shell, "ip nexthop del id %u; ", group);
}

static void add_firewall(struct script *nft)
{
	static const char *const chains[] = {
		"type filter hook forward priority 0; udp dport 2001 drop",
		"type filter hook forward priority 0; iifname edge oifname two drop",
		"type filter hook prerouting priority -150; udp dport 2002 meta mark set 1",
		"type filter hook prerouting priority -150; meta l4proto tcp meta mark set 2",
		"type filter hook prerouting priority 0; fib saddr . iif oif missing drop",
		"type filter hook postrouting priority 0; oifname vpn ip saddr set 10.0.4.1",
	};

	for (u32 n = 1 + below(2); n--;)
		say(nft, "chain c%u { %s; }; ", n, chains[below(ARRAY_SIZE(chains))]);
}

static void make_setup(struct setup *s)
{
	memset(s, 0, sizeof(*s));
	for (int v6 = 0; v6 < 2; v6++) {
		for (u32 n = below(5); n--;)
			add_route(s, v6, 254);
		for (u32 n = one_in(8) ? 30 : below(8); n--;)
			add_route(s, v6, FIRST_TABLE + below(TABLES));
		for (u32 n = one_in(3) ? 0 : one_in(10) ? 20 : 1 + below(4); n--;)
			add_rule(s, v6, 1000 + n);
		set_multipath(s, v6, DEST_ANYCAST);
		set_multipath(s, v6, DEST_FAR);
		say(&s->shell, "echo %u >ipv%d/fib_multipath_hash_policy; ", below(4), v6 ? 6 : 4);
		say(&s->shell, "echo %u >ipv%d/fib_multipath_hash_fields; ",
		    (1 + below(3)) | below(4) << 4, v6 ? 6 : 4);
	}
	for (enum twins_tap tap = TAP_ONE; tap <= TAP_LAN; tap++)
		say(&s->ip[0], "link set %s mtu %s\n", twins_tap_name(tap),
		    PICK("1500", "1500", "1400", "9000"));
	say(&s->shell, "echo %s >ipv4/conf/all/rp_filter; ", PICK("0", "0", "2"));
	say(&s->shell, "echo %u >ipv4/conf/edge/rp_filter", below(3));
	if (one_in(4))
		add_firewall(&s->nft);
}

static bool apply(const struct script *first, const struct script *then, const struct script *nft,
		  const struct script *shell)
{
	return twins_shell("set -e; echo '%s%s' | ip -batch -; echo '%s%s' | ip -6 -batch -; "
			   "cd /proc/sys/net; %s",
			   first[0].text, then[0].text, first[1].text, then[1].text, shell->text) &&
	       (!nft->len || twins_shell("nft '%s'", nft->text));
}

static struct frame_spec random_packet(void)
{
	static const u8 protocols[] = { IPPROTO_UDP, IPPROTO_UDP, IPPROTO_TCP, IPPROTO_GRE };
	static const u16 sizes[] = { 1300, 1301, 1400, 1401, 1500 };
	bool v6 = one_in(2);
	struct frame_spec spec = { 0 };

	spec.src = random_address(v6, !one_in(10));
	spec.dst = random_address(v6, one_in(20));
	if (one_in(40))
		prefix_parse(&spec.src, v6 ? PICK("fd00:8::1", "fd77::1") :
					     PICK("10.8.0.1", "10.0.1.255", "77.0.0.1"));
	spec.protocol = protocols[below(ARRAY_SIZE(protocols))];
	spec.sport = 1000 + below(1000);
	spec.dport = 2000 + below(3);
	spec.ttl = one_in(20) ? 1 + below(2) : 64;
	spec.tos = one_in(8) ? 0x10 : 0;
	spec.label = v6 && one_in(2) ? below(1 << 20) : 0;
	spec.size = one_in(6) ? sizes[below(ARRAY_SIZE(sizes))] : 100;
	return spec;
}

/* The differences that are meant. policy.c tests the shares and the hashed fields. */
static bool is_excused(const struct setup *s, enum twins_tap from, const struct frame_spec *spec,
		       const struct outcome *got)
{
	bool v6 = spec->dst.family == AF_INET6;

	/* What would go straight back to a neighbour is a loop, and is dropped. */
	if (from == TAP_TWO && got[ALONE].hop == 2 && !got[WITH_UNLOOP].frames)
		return true;
	/* A detour may bring the router's own packets back through it. */
	if (from == TAP_TWO && !v6 && spec->src.addr[0] == 10 &&
	    (spec->src.addr[1] == 8 || !spec->src.addr[1]))
		return true;
	/* XDP may take another of the paths to one router, and they differ in MTU. */
	return s->alike[v6] && spec->dst.addr[v6 ? 5 : 2] == DEST_FAR &&
	       got[WITH_UNLOOP].frames == 1 &&
	       (spec->size > NARROW ||
		(got[ALONE].frames == 1 && max(got[ALONE].hop, got[WITH_UNLOOP].hop) <= NEIGHBORS));
}

/* unloopd hears of a change a moment after the kernel has made it, so there is a deadline. */
static bool compare_packet(u64 seed, const struct setup *s)
{
	static const enum twins_tap taps[] = { TAP_EDGE, TAP_EDGE, TAP_VPN, TAP_MGMT, TAP_TWO };
	enum twins_tap from = taps[below(ARRAY_SIZE(taps))];
	struct frame_spec spec = random_packet();
	u64 deadline = clock_now() + (twins_deadline() - clock_now()) / 20;
	struct outcome got[2];

	do {
		if (twins_agree(from, &spec, got) || is_excused(s, from, &spec, got))
			return true;
	} while (twins_pause(deadline));
	ktap_note("%s%s%s%s%s\n%s", s->ip[0].text, s->rules[0].text, s->ip[1].text,
		  s->rules[1].text, s->shell.text, s->nft.text);
	ktap_fail(__FILE__, __LINE__,
		  "seed %ju: %s to %s, protocol %u, port %u, %u bytes, from %s: "
		  "the kernel sends %u to hop %u, unloop %u to hop %u",
		  (uintmax_t)seed, address_str(&spec.src), address_str(&spec.dst), spec.protocol,
		  spec.dport, spec.size, twins_tap_name(from), got[ALONE].frames, got[ALONE].hop,
		  got[WITH_UNLOOP].frames, got[WITH_UNLOOP].hop);
	return false;
}

static bool play(u64 seed, bool has_nft)
{
	static struct setup s;
	struct script table = { 0 }, flush = { 0 };
	bool same = true;

	rng = seed;
	make_setup(&s);
	if (has_nft && s.nft.len) {
		say(&table, "table inet t { %s}", s.nft.text);
		say(&flush, "flush ruleset");
	}
	if (!apply(s.ip, s.rules, &table, &s.shell))
		return false;
	twins_sync();
	for (int i = 0; same && i < PACKETS; i++)
		same = compare_packet(seed, &s);
	return apply(s.undo_rules, s.undo, &flush, &s.undo_shell) && same;
}

static void play_all(const char *settings, bool igp_default, u64 share)
{
	u64 first = strtoull(getenv("SEED") ?: "1", NULL, 10), played = 0;
	const char *seeds = getenv("SEEDS");
	u64 count = seeds ? strtoull(seeds, NULL, 10) : getenv("SEED") ? 1 : SEEDS;
	bool has_nft;

	if (!twins_start(settings, igp_default))
		return;
	has_nft = twin_try(ALONE, "nft list ruleset 2>/dev/null");
	if (!has_nft)
		ktap_note("without nft there are no firewalls");
	for (u32 n = 0; n < 2 * NEIGHBORS; n++)
		twins_ip("nexthop add id %u %s", 10 * (n % 2) + n / 2 + 1,
			 twins_via(n / 2 + 1, n % 2));
	for (u64 seed = first; seed < first + count; seed++) {
		if (seed % 3 != share)
			continue;
		if (!play(seed, has_nft))
			return;
		played++;
	}
	ktap_note("%ju configurations, %ju packets, of which unloop forwarded %ju (XDP %ju)",
		  (uintmax_t)played, (uintmax_t)played * PACKETS, (uintmax_t)twins_sent(),
		  (uintmax_t)twins_counter("forward"));
	EXPECT(played < 10 || twins_sent() > played * PACKETS / 10);
}

static void through_the_stack(void)
{
	play_all("", false, 0);
}

static void by_xdp(void)
{
	play_all("software-xdp on", false, 1);
}

static void by_xdp_with_a_default_route(void)
{
	play_all("software-xdp on", true, 2);
}

KTAP_MAIN(TEST(through_the_stack), TEST(by_xdp), TEST(by_xdp_with_a_default_route))
