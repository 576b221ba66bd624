// SPDX-License-Identifier: GPL-2.0
#include <linux/fib_rules.h>
#include <stdio.h>

#include "kernel/rules.h"
#include "stack/stack.h"

static bool has_selector(const struct fib_rule_hdr *frh, const struct nlattr **attrs)
{
	static const int selectors[] = {
		FRA_DST,    FRA_SRC,	   FRA_IIFNAME,	 FRA_OIFNAME,	  FRA_FWMARK,
		FRA_TUN_ID, FRA_UID_RANGE, FRA_IP_PROTO, FRA_SPORT_RANGE, FRA_DPORT_RANGE,
	};

	for (size_t i = 0; i < ARRAY_SIZE(selectors); i++) {
		if (attrs[selectors[i]])
			return true;
	}
	return frh->tos || frh->flags & FIB_RULE_INVERT;
}

/*
 * Rules that cannot divert our packets: local addresses are in the prefix table
 * already, and VRFs and sockets bound to a device never come our way.
 */
static bool harmless(const struct fib_rule_hdr *frh, const struct nlattr **attrs, u32 table)
{
	if (frh->action == FR_ACT_TO_TBL && (table == RT_TABLE_LOCAL || table == STACK_TABLE))
		return true;
	if (attrs[FRA_PROTOCOL] && mnl_attr_get_u8(attrs[FRA_PROTOCOL]) == STACK_PROTOCOL)
		return true;
	return frh->action == FR_ACT_NOP ||
	       (!(frh->flags & FIB_RULE_INVERT) && (attrs[FRA_L3MDEV] || attrs[FRA_OIFNAME]));
}

static void parse_match(struct rule *rule, const struct fib_rule_hdr *frh,
			const struct nlattr **attrs)
{
	rule->match.family = frh->family;
	if (frh->flags & FIB_RULE_INVERT)
		return;
	rule->match.src = attr_prefix(attrs[FRA_SRC], frh->family, frh->src_len);
	rule->match.dst = attr_prefix(attrs[FRA_DST], frh->family, frh->dst_len);
	rule->match.mark = attr_u32(attrs[FRA_FWMARK], 0);
	rule->match.mask = attr_u32(attrs[FRA_FWMASK], 0);
	if (attrs[FRA_IIFNAME])
		snprintf(rule->iif, sizeof(rule->iif), "%s", mnl_attr_get_str(attrs[FRA_IIFNAME]));
}

/* Rules are few, so an event is only a reason to dump them all. */
static int on_message(struct mirror *mirror, const struct nlmsghdr *nlh)
{
	struct rules *rules = container_of(mirror, struct rules, mirror);
	const struct nlattr *attrs[FRA_MAX + 1];
	const struct fib_rule_hdr *frh = message_parse(nlh, sizeof(*frh), attrs, FRA_MAX);
	struct rule rule = { .generation = mirror->generation };
	u32 table;

	if (!frh || (frh->family != AF_INET && frh->family != AF_INET6))
		return 0;
	if (!(nlh->nlmsg_flags & NLM_F_MULTI)) {
		mirror_dump_soon(mirror, 0);
		return 0;
	}
	table = attr_u32(attrs[FRA_TABLE], frh->table);
	if (harmless(frh, attrs, table))
		return 0;
	rule.selective = has_selector(frh, attrs);
	rule.main = frh->action == FR_ACT_TO_TBL && table == RT_TABLE_MAIN &&
		    attr_u32(attrs[FRA_SUPPRESS_PREFIXLEN], ~0U) == ~0U &&
		    attr_u32(attrs[FRA_SUPPRESS_IFGROUP], ~0U) == ~0U;
	parse_match(&rule, frh, attrs);
	return vec_push(&rules->rules, rule);
}

static void sweep(struct mirror *mirror)
{
	struct rules *rules = container_of(mirror, struct rules, mirror);

	mirror_sweep(mirror, &rules->rules);
	rules->changed = true;
}

int rules_open(struct rules *rules, struct error *err)
{
	static const int groups[] = { RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE, 0 };
	static const u16 dumps[] = { RTM_GETRULE, 0 };
	static const struct mirror_ops ops = { "policy rules", groups, dumps, on_message, sweep };

	return mirror_open(&rules->mirror, &ops, err);
}

void rules_close(struct rules *rules)
{
	mirror_close(&rules->mirror);
	vec_free(&rules->rules);
}

/* Rules come in the order that the kernel tries them. */
static size_t collect_family(const struct rules *rules, const struct links *links, int family,
			     struct datapath_rule *out, size_t room)
{
	size_t count = 0;
	bool any = false;

	vec_for_each(rule, &rules->rules) {
		const struct link *iif = links_find_name(links, rule->iif);

		if (rule->match.family != family)
			continue;
		any = true;
		if (rule->main && !rule->selective)
			return count;
		if (rule->main || (rule->iif[0] && !iif))
			continue;
		if (count == room)
			break;
		out[count] = rule->match;
		out[count++].iif = iif ? iif->ifindex : 0;
	}
	out[0] = (struct datapath_rule){ .family = family };
	return any;
}

size_t rules_collect(const struct rules *rules, const struct links *links,
		     struct datapath_rule out[DATAPATH_MAX_RULES])
{
	size_t count = collect_family(rules, links, AF_INET, out, DATAPATH_MAX_RULES / 2);

	return count + collect_family(rules, links, AF_INET6, out + count, DATAPATH_MAX_RULES / 2);
}
