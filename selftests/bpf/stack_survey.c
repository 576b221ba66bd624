// SPDX-License-Identifier: GPL-2.0
/*
 * What the daemon finds in the stack, when it is added and removed under its
 * eyes, and what it changes there. "core" and "edge" are veths in a namespace
 * of the test's own.
 */
#include <bpf/bpf.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <unistd.h>

#include "selftests/lib/ktap.h"
#include "selftests/lib/plane.h"
#include "stack/stack.h"
#include "util/clock.h"
#include "util/log.h"

#define CORE 10
#define EDGE 11
#define OTHER 12

static char run_dir[] = "/tmp/unloop-survey-XXXXXX";
static struct stack *stack;

static void clean_up(void)
{
	stack_close(stack, true);
	rmdir(run_dir);
}

static bool reopen(void)
{
	struct error err;

	stack = NULL;
	return EXPECT_MSG(!stack_open(run_dir, &stack, &err), "%s", err.text);
}

static bool set_up(const char *program)
{
	char command[64];

	snprintf(command, sizeof(command), "command -v %s >/dev/null", program);
	if (system(command)) {
		ktap_skip("%s is not installed", program);
		return false;
	}
	if (stack)
		return true;
	if (unshare(CLONE_NEWNET)) {
		ktap_skip("needs root, for a network namespace");
		return false;
	}
	log_level = LOG_WARNING;
	return EXPECT(mkdtemp(run_dir) && !atexit(clean_up)) &&
	       plane_shell(
		       "for f in /proc/sys/net/ipv4/conf/*/rp_filter; do echo 0 >$f; done; "
		       "printf 'link add %%s up index %%s type veth peer name %%s index %%s\\n' "
		       "core 10 core-far 110 edge 11 edge-far 111 | ip -batch -") &&
	       reopen();
}

static bool says(const char *reason, const char *want)
{
	if (!want)
		return true;
	return *want ? strstr(reason, want) != NULL : !*reason;
}

/* Follows the stack as the daemon does. A reason must hold that text, be empty, or be anything. */
static struct stack_verdict expect_verdict(u32 ifindex, const char *ingress, const char *egress)
{
	struct pollfd ready = { .fd = stack_fd(stack), .events = POLLIN };
	u64 deadline = clock_now() + 10 * SEC;
	struct stack_verdict verdict;
	bool right;

	stack_process(stack);
	stack_judge(stack, ifindex, &verdict);
	while (!(right = says(verdict.ingress, ingress) && says(verdict.egress, egress)) &&
	       clock_now() < deadline) {
		if (poll(&ready, 1, 100) > 0 && stack_process(stack))
			stack_judge(stack, ifindex, &verdict);
	}
	EXPECT_MSG(right, "interface %u: '%s' and '%s', not '%s' and '%s'", ifindex,
		   verdict.ingress, verdict.egress, ingress ?: "*", egress ?: "*");
	return verdict;
}

static int foreign_program(void)
{
	const struct bpf_insn go_on[] = { { .code = BPF_ALU64 | BPF_MOV | BPF_K, .imm = -1 },
					  { .code = BPF_JMP | BPF_EXIT } };

	return bpf_prog_load(BPF_PROG_TYPE_SCHED_CLS, "foreign", "GPL", go_on, ARRAY_SIZE(go_on),
			     NULL);
}

static void a_veth_needs_its_peer(void)
{
	struct datapath_iface far = { .ifindex = 110, .name = "core-far", .xdp_ifindex = 110 };
	struct plane plane;
	struct error err;

	if (!set_up("ip"))
		return;
	EXPECT(expect_verdict(CORE, "", "core takes no frames from XDP").needs_peer);
	ASSERT(plane_shell("ip link set core-far up") && plane_load(&plane, NULL));
	EXPECT_MSG(!datapath_attach(plane.dp, &far, &err), "%s", err.text);
	expect_verdict(CORE, "", "");
	expect_verdict(110, "", NULL);
	/* BPF_TCX_INGRESS, where the kernel has it. */
	if (!bpf_prog_attach(foreign_program(), 110, 46, 0))
		expect_verdict(110, "tcx program on core-far", NULL);
	datapath_close(plane.dp);
}

static void nftables_chains_on_the_way(void)
{
	static const char *const hooks[] = { "prerouting", "forward", "postrouting" };

	if (!set_up("nft"))
		return;
	plane_shell("nft 'table inet t { chain idle { type filter hook forward priority 0; }; "
		    "chain in { type filter hook input priority 0; policy drop; "
		    "ct state established accept; }; }'");
	expect_verdict(EDGE, "", NULL);
	EXPECT(says(stack_input_filter(stack) ?: "", "nftables chain in in table t"));
	for (size_t i = 0; i < ARRAY_SIZE(hooks); i++) {
		plane_shell("nft 'flush ruleset; table ip6 t { chain %s { type filter hook %s "
			    "priority 0; %s; }; }'",
			    hooks[i], hooks[i], i % 2 ? "policy drop" : "counter");
		expect_verdict(EDGE, hooks[i], hooks[i]);
	}
	plane_shell(
		"nft 'flush ruleset; table netdev t { "
		"chain i { type filter hook ingress device edge priority 0; counter; }; "
		"chain e { type filter hook egress devices = { core, lo } priority 0; counter; }; }'");
	expect_verdict(EDGE, "nftables chain i in table t", NULL);
	expect_verdict(CORE, "", "nftables chain e in table t");
	plane_shell("nft flush ruleset");
	expect_verdict(EDGE, "", NULL);
	EXPECT(!stack_input_filter(stack));
}

static const char *obstacle(int family)
{
	static struct error why;

	stack_note_rules(stack, &(struct stack_rules){ { 32766, 32766 }, false });
	stack_stops_repairs(stack, CORE, family, &why);
	return why.text;
}

static void rules_that_would_stop_a_repair(void)
{
#define MARKS "chain c { type route hook output priority 0; meta mark set 1; }; "
#define NAT "chain c { type nat hook postrouting priority 0; "
	static const struct {
		const char *rule, *other_table, *ipv4, *ipv6;
	} cases[] = {
		{ "oifname core accept", "", "", "" },
		{ "oifname core accept", MARKS, "uses marks", "uses marks" },
		{ "oifname edge accept; oifname cor accept; oifgroup 1 accept", MARKS, "", "" },
		{ "oifname \"co*\" accept", MARKS, "output interface core", NULL },
		{ "oif core accept", MARKS, "output interface core", NULL },
		{ "oifname { lo, core } accept", MARKS, "output interface core", NULL },
		{ "oif { lo, edge } accept", MARKS, "", "" },
		{ "iifname . oifname { lo . edge } accept", MARKS, "output interface core", NULL },
		{ "oifname core accept", NAT "oifname edge masquerade; }; ", "", "" },
		{ "oifname core accept", NAT "masquerade; }; ", "translates", "translates" },
		{ "meta nfproto ipv6 fib saddr . iif oif missing drop", "", "", "reverse path" },
		{ "fib saddr . mark . iif oif missing drop", "", "", "" },
		{ "fib saddr . mark . iif oif missing drop", MARKS, "reverse path", NULL },
		{ "iifname edge fib saddr . iif oif missing drop", "", "", "" },
		{ "iifname != edge fib saddr . iif oif missing drop", "", "reverse path", NULL },
		{ "fib saddr oif missing drop", "", "", "" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases) && set_up("nft"); i++) {
		plane_shell("nft 'flush ruleset; table inet other { %s }; table inet t { "
			    "chain c { type filter hook %s priority 0; %s; }; }'",
			    cases[i].other_table,
			    strstr(cases[i].rule, "fib") ? "prerouting" : "forward", cases[i].rule);
		stack_process(stack);
		EXPECT_MSG(says(obstacle(AF_INET), cases[i].ipv4), "%s: '%s'", cases[i].rule,
			   obstacle(AF_INET));
		EXPECT_MSG(says(obstacle(AF_INET6), cases[i].ipv6), "%s: '%s'", cases[i].rule,
			   obstacle(AF_INET6));
	}
	if (stack)
		plane_shell("nft flush ruleset");
}

/* Legacy iptables announces nothing, so wait for the next look at it. */
static void expect_obstacle(const char *want)
{
	struct pollfd ready = { .fd = stack_fd(stack), .events = POLLIN };
	u64 deadline = clock_now() + 10 * SEC;

	while (!says(obstacle(AF_INET), want) && clock_now() < deadline) {
		poll(&ready, 1, 100);
		stack_process(stack);
	}
	EXPECT_MSG(says(obstacle(AF_INET), want), "'%s', not '%s'", obstacle(AF_INET), want);
}

static void the_same_in(const char *iptables)
{
	char command[100];

	snprintf(command, sizeof(command), "%s -t raw -A PREROUTING -m rpfilter 2>/dev/null",
		 iptables);
	if (!set_up(iptables))
		return;
	if (system(command)) {
		ktap_skip("the kernel has no rpfilter match for %s", iptables);
		return;
	}
	expect_obstacle("reverse path");
	plane_shell("t=%s; $t -t raw -R PREROUTING 1 -m rpfilter --validmark && "
		    "$t -A FORWARD -o co+",
		    iptables);
	expect_obstacle("");
	plane_shell("t=%s; $t -t raw -F && $t -t mangle -A INPUT -j MARK --set-mark 1", iptables);
	expect_obstacle("uses marks");
	plane_shell("t=%s; $t -F && $t -t mangle -F", iptables);
	expect_obstacle("");
}

static void the_same_in_iptables(void)
{
	the_same_in("iptables-nft");
}

static void the_same_in_legacy_iptables(void)
{
	the_same_in("iptables-legacy");
}

static void legacy_iptables(void)
{
	if (!set_up("iptables-legacy"))
		return;
	if (system("iptables-legacy -t nat -A OUTPUT 2>/dev/null")) {
		ktap_skip("the kernel has no legacy nat table");
		return;
	}
	plane_shell("iptables-legacy -t nat -A POSTROUTING -o edge");
	expect_verdict(EDGE, "iptables chain POSTROUTING in table nat", NULL);
	plane_shell("iptables-legacy -t nat -F POSTROUTING");
	expect_verdict(EDGE, "", NULL);
	if (system("ip6tables-legacy -P FORWARD DROP 2>/dev/null"))
		return;
	expect_verdict(EDGE, "ip6tables chain FORWARD in table filter", NULL);
	plane_shell("ip6tables-legacy -P FORWARD ACCEPT");
	expect_verdict(EDGE, "", NULL);
}

static void qdiscs_and_filters(void)
{
	if (!set_up("tc"))
		return;
	plane_shell("tc qdisc add dev core root tbf rate 1mbit burst 8k latency 9ms");
	expect_verdict(CORE, "", "tbf qdisc on core");
	plane_shell("printf 'qdisc del dev core root\\nqdisc add dev core clsact\\n"
		    "filter add dev core ingress u32 match u8 0 0\\n' | tc -batch -");
	EXPECT(!strstr(expect_verdict(CORE, "u32 filter on core", NULL).egress, " on core"));
	plane_shell("tc filter add dev core egress u32 match u8 0 0");
	expect_verdict(CORE, NULL, "u32 filter on core");
	plane_shell("tc qdisc del dev core clsact");
	expect_verdict(CORE, "", NULL);
}

static void ipsec_policies(void)
{
	if (!set_up("ip"))
		return;
	plane_shell("ip xfrm policy add dst 10.0.0.0/8 dir fwd action block");
	expect_verdict(EDGE, "IPsec", "IPsec");
	plane_shell("ip xfrm policy flush");
	expect_verdict(EDGE, "", NULL);
}

static void kinds_of_device(void)
{
	if (!set_up("ip"))
		return;
	expect_verdict(OTHER, "not known", "not known");
	expect_verdict(1, "lo is a layer-3 device", "layer-3");
	plane_shell("ip link add other index %d type bridge", OTHER);
	expect_verdict(OTHER, "other is a bridge", "bridge");
	plane_shell("ip link del other");
}

static void a_vlan_answers_for_its_parent(void)
{
	if (!set_up("tc"))
		return;
	if (system("ip link add other index 12 link core type vlan id 7 2>/dev/null")) {
		ktap_skip("the kernel has no VLANs");
		return;
	}
	plane_shell("tc qdisc add dev core root tbf rate 1mbit burst 8k latency 9ms");
	expect_verdict(OTHER, "", "tbf qdisc on core");
	plane_shell("tc qdisc del dev core root && ip link del other");
}

static bool rp_filter_is(const char *name, int value)
{
	return plane_shell("grep -qx %d /proc/sys/net/ipv4/conf/%s/rp_filter", value, name);
}

static void strict_rp_filter_is_loosened_on_the_core_and_put_back(void)
{
	static struct ul_port ports[UL_MAX_PORTS] = { [1] = { .ifindex = CORE,
							      .family = AF_INET } };
	struct stack_plane plane = { .ports = ports, .module_prog = -1 };
	struct error err;

	if (!set_up("ip"))
		return;
	stack_update(stack, &plane);
	EXPECT(!expect_verdict(CORE, "", NULL).loose_rpf);
	plane_shell("echo 1 >/proc/sys/net/ipv4/conf/all/rp_filter");
	expect_verdict(EDGE, "strict rp_filter on edge", NULL);
	EXPECT(expect_verdict(CORE, "", NULL).loose_rpf);
	rp_filter_is("core", 2);
	rp_filter_is("edge", 0);

	/* A crash, a daemon that takes over, and one that is told to observe. */
	stack_close(stack, false);
	ASSERT(reopen());
	expect_verdict(CORE, "", NULL);
	stack_update(stack, &(struct stack_plane){ .module_prog = -1 });
	rp_filter_is("core", 0);

	/* The operator's latest value is the one to put back. */
	stack_update(stack, &plane);
	plane_shell("echo 1 >/proc/sys/net/ipv4/conf/core/rp_filter");
	expect_verdict(CORE, "", NULL);
	stack_close(stack, false);
	rp_filter_is("core", 2);
	EXPECT_MSG(!stack_restore(run_dir, &err), "%s", err.text);
	rp_filter_is("core", 1);
	plane_shell("[ ! -e %s/rp_filter ]", run_dir);
	reopen();
}

KTAP_MAIN(TEST(a_veth_needs_its_peer), TEST(nftables_chains_on_the_way),
	  TEST(rules_that_would_stop_a_repair), TEST(the_same_in_iptables),
	  TEST(the_same_in_legacy_iptables), TEST(legacy_iptables), TEST(qdiscs_and_filters),
	  TEST(ipsec_policies), TEST(kinds_of_device), TEST(a_vlan_answers_for_its_parent),
	  TEST(strict_rp_filter_is_loosened_on_the_core_and_put_back))
