// SPDX-License-Identifier: GPL-2.0
#include "stack/firewall.h"

#include <string.h>

#include "bpf/shared/mark.h"
#include "stack/mark_tables.h"

static bool applies(const struct survey_rule *rule, const struct survey_link *link, bool v6)
{
	if (rule->set[0] || (rule->family && rule->family != (v6 ? AF_INET6 : AF_INET)))
		return false;
	return rule->ifindex ? rule->ifindex == link->ifindex :
			       !strncmp(rule->device, link->name, rule->device_len);
}

/* Where the first such rule is, or NULL. */
static const char *find(const struct survey_cache *cache, enum survey_rule_kind kind,
			const struct survey_link *link, bool v6)
{
	const survey_rule_vec *lists[] = { &cache->nftables.rules, &cache->legacy_rules };

	for (size_t i = 0; i < ARRAY_SIZE(lists); i++) {
		vec_for_each(rule, lists[i]) {
			if (rule->kind == kind && applies(rule, link, v6))
				return rule->where;
		}
	}
	return NULL;
}

static const char *who_uses_marks(const struct survey_cache *cache, const struct stack_rules *rules,
				  const struct survey_link *link, bool v6)
{
	if (rules->match_our_marks || rules->main_priority[v6] <= MARK_PRIORITIES)
		return "a policy rule";
	return cache->mark_sysctl ?: find(cache, RULE_USES_MARKS, link, v6);
}

/* A flow that is moved to or from any masquerading interface would change its address. */
static const char *who_translates(const struct survey_cache *cache, const struct ul_port *ports,
				  const struct survey_link *link, bool v6)
{
	const char *nat = find(cache, RULE_NAT, link, v6);

	for (u32 id = 1; id < UL_MAX_PORTS && !nat; id++) {
		link = ports[id].ifindex ? survey_find_link(&cache->links, ports[id].ifindex) :
					   NULL;
		nat = link ? find(cache, RULE_NAT, link, v6) : NULL;
	}
	return nat;
}

u8 firewall_judge(const struct survey_cache *cache, const struct stack_rules *rules,
		  const struct ul_port *ports, u32 ifindex, bool v6, struct error *why)
{
	const struct survey_link *link = survey_find_link(&cache->links, ifindex);
	const char *output, *strict, *blind, *marks, *nat;

	if (!link)
		return 0;
	output = find(cache, RULE_NAMES_OUTPUT, link, v6);
	strict = find(cache, RULE_REVERSE_PATH_BY_MARK, link, v6);
	marks = who_uses_marks(cache, rules, link, v6);
	blind = find(cache, RULE_REVERSE_PATH, link, v6) ?: marks ? strict : NULL;
	nat = output ? who_translates(cache, ports, link, v6) : NULL;
	if (blind)
		error_set(
			why,
			"%s checks the reverse path strictly, and would drop repaired IPv%d packets from %s: make it loose, or leave core interfaces out",
			blind, v6 ? 6 : 4, link->name);
	else if (output && (marks || nat))
		error_set(
			why,
			"%s names the output interface %s, but is not shown where a repaired packet goes, because %s %s: put the core interfaces in one group, and match that",
			output, link->name, marks ?: nat,
			marks ? "uses marks" : "translates addresses");
	if (marks)
		return 0;
	return (strict ? UL_MARKS_IN(v6) : 0) | (output && !nat ? UL_MARKS_OUT(v6) : 0);
}
