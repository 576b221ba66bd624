// SPDX-License-Identifier: GPL-2.0
#include <linux/fib_rules.h>
#include <stdio.h>

#include "kernel/rules.h"
#include "stack/stack.h"

/* Past any attribute that a kernel may yet add. */
#define MAX_ATTRIBUTE 63

/* An attribute that we have never heard of is taken for a selector. */
static bool has_other_selectors(const struct fib_rule_hdr *frh, const struct nlattr **attrs)
{
	const u64 known = 1 << FRA_DST | 1 << FRA_SRC | 1 << FRA_IIFNAME | 1 << FRA_GOTO |
			  1 << FRA_PRIORITY | 1 << FRA_FWMARK | 1 << FRA_FWMASK | 1 << FRA_FLOW |
			  1 << FRA_SUPPRESS_IFGROUP | 1 << FRA_SUPPRESS_PREFIXLEN | 1 << FRA_TABLE |
			  1 << FRA_PAD | 1 << FRA_PROTOCOL;

	for (int type = 0; type <= MAX_ATTRIBUTE; type++) {
		if (attrs[type] && !(known >> type & 1))
			return true;
	}
	return frh->tos;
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
	return frh->action == FR_ACT_NOP || frh->flags & FIB_RULE_UNRESOLVED ||
	       (!(frh->flags & FIB_RULE_INVERT) && (attrs[FRA_L3MDEV] || attrs[FRA_OIFNAME]));
}

static void parse_selectors(struct rule *rule, const struct fib_rule_hdr *frh,
			    const struct nlattr **attrs)
{
	rule->src = attr_prefix(attrs[FRA_SRC], frh->family, frh->src_len);
	rule->dst = attr_prefix(attrs[FRA_DST], frh->family, frh->dst_len);
	rule->mark = attr_u32(attrs[FRA_FWMARK], 0);
	rule->mask = attr_u32(attrs[FRA_FWMASK], 0);
	if (attrs[FRA_IIFNAME])
		snprintf(rule->iif, sizeof(rule->iif), "%s", mnl_attr_get_str(attrs[FRA_IIFNAME]));
	rule->other_selectors = has_other_selectors(frh, attrs);
	rule->inverted = frh->flags & FIB_RULE_INVERT;
}

/* Rules are few, so an event is only a reason to dump them all. */
static int on_message(struct mirror *mirror, const struct nlmsghdr *nlh)
{
	struct rules *rules = container_of(mirror, struct rules, mirror);
	const struct nlattr *attrs[MAX_ATTRIBUTE + 1];
	const struct fib_rule_hdr *frh = message_parse(nlh, sizeof(*frh), attrs, MAX_ATTRIBUTE);
	struct rule rule = { .generation = mirror->generation };

	if (!frh || (frh->family != AF_INET && frh->family != AF_INET6))
		return 0;
	if (!(nlh->nlmsg_flags & NLM_F_MULTI)) {
		mirror_dump_soon(mirror, 0);
		return 0;
	}
	rule.target = attr_u32(attrs[FRA_GOTO] ?: attrs[FRA_TABLE], frh->table);
	if (harmless(frh, attrs, rule.target))
		return 0;
	rule.family = frh->family;
	rule.priority = attr_u32(attrs[FRA_PRIORITY], 0);
	rule.action = frh->action == FR_ACT_TO_TBL ? RULE_LOOKUP :
		      frh->action == FR_ACT_GOTO   ? RULE_GOTO :
						     RULE_REJECT;
	rule.suppress = attr_u32(attrs[FRA_SUPPRESS_PREFIXLEN], RULE_NO_SUPPRESS);
	rule.suppresses_group = attr_u32(attrs[FRA_SUPPRESS_IFGROUP], ~0U) != ~0U;
	parse_selectors(&rule, frh, attrs);
	return vec_push(&rules->dumped, rule);
}

static void sweep(struct mirror *mirror)
{
	struct rules *rules = container_of(mirror, struct rules, mirror);

	mirror_sweep(mirror, &rules->dumped);
	vec_free(&rules->rules);
	memcpy(&rules->rules, &rules->dumped, sizeof(rules->rules));
	memset(&rules->dumped, 0, sizeof(rules->dumped));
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
	vec_free(&rules->dumped);
}
