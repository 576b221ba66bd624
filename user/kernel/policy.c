// SPDX-License-Identifier: GPL-2.0
/*
 * A rule that looks in another table takes only the packets that the table has a
 * route for, so it becomes one entry for each route. Every doubt is settled the
 * same way: an entry that leads away from main may match too much, and one that
 * leads to it too little. The kernel then forwards, and nothing is misrouted.
 */
#include "kernel/policy.h"

#include "bpf/shared/mark.h"

struct compiler {
	struct policy *policy;
	const struct rules *rules;
	const struct side_tables *tables;
	const struct links *links;
	VEC(struct policy_entry) entries;
	bool failed;

	/* Of the family at hand. */
	u32 skipped_below; /* a goto may jump over the rules before this priority */
	bool missed_main; /* an earlier rule leads to main, and has no entry to say so */
};

static bool is_selective(const struct rule *rule)
{
	return rule->src.len || rule->dst.len || rule->iif[0] || rule->mask ||
	       rule->other_selectors || rule->inverted;
}

static bool looks_in_main(const struct rule *rule)
{
	return rule->action == RULE_LOOKUP && rule->target == RT_TABLE_MAIN;
}

static bool is_last(const struct rule *rule)
{
	return looks_in_main(rule) && !is_selective(rule) && rule->suppress == RULE_NO_SUPPRESS &&
	       !rule->suppresses_group;
}

static void add(struct compiler *c, const struct policy_entry *entry)
{
	c->failed |= !!vec_push(&c->entries, *entry);
}

/* Returns false if the rule matches nothing. */
static bool translate(const struct compiler *c, const struct rule *rule, struct policy_entry *entry)
{
	const struct link *iif = rule->iif[0] ? links_find_name(c->links, rule->iif) : NULL;

	*entry = (struct policy_entry){ .match.family = rule->family,
					.priority = rule->priority,
					.rule = rule - c->rules->rules.at };
	if (rule->iif[0] && !iif)
		return rule->inverted;
	if (rule->other_selectors || (rule->inverted && rule->dst.len))
		entry->excess = EXCESS_SELECTOR;
	if (rule->inverted && entry->excess)
		return true;
	entry->match.inverted = rule->inverted;
	entry->match.src = rule->src;
	entry->match.dst = rule->dst;
	entry->match.iif = iif ? iif->ifindex : 0;
	entry->match.mark = rule->mark;
	entry->match.mask = rule->mask;
	return true;
}

static void add_main(struct compiler *c, const struct rule *rule, struct policy_entry entry)
{
	u8 *short_len = &c->policy->short_len[rule->family == AF_INET6];

	if (entry.excess || rule->suppresses_group || rule->priority < c->skipped_below) {
		c->missed_main = true;
		return;
	}
	entry.match.to_main = true;
	entry.match.if_long = rule->suppress >= 0;
	*short_len = max(*short_len, min(rule->suppress, 128));
	add(c, &entry);
}

static int by_destination(const void *a, const void *b)
{
	const struct prefix *left = &((const struct policy_entry *)a)->match.dst;
	const struct prefix *right = &((const struct policy_entry *)b)->match.dst;

	return memcmp(left->addr, right->addr, sizeof(left->addr)) ?:
								     compare(left->len, right->len);
}

static bool overlap(const struct prefix *selector, const struct prefix *prefix)
{
	return !selector->len || prefix_covers(selector, prefix) || prefix_covers(prefix, selector);
}

static void add_table(struct compiler *c, const struct side_table *table, struct policy_entry entry)
{
	const struct prefix selector = entry.match.dst;
	size_t first = c->entries.len;

	if (table->too_long) {
		entry.excess = EXCESS_ROUTES;
		add(c, &entry);
		return;
	}
	vec_for_each(route, &table->routes) {
		entry.match.dst = route->prefix.len > selector.len ? route->prefix : selector;
		if (overlap(&selector, &route->prefix))
			add(c, &entry);
	}
	if (c->entries.len > first)
		qsort(c->entries.at + first, c->entries.len - first, sizeof(entry), by_destination);
}

static bool may_reject(const struct rule *rule, const struct side_table *table)
{
	if (!rule->inverted && rule->mark & rule->mask)
		return false;
	if (!table || table->too_long)
		return true;
	vec_for_each(route, &table->routes) {
		if (route->rejects)
			return true;
	}
	return false;
}

static const struct side_table *table_of(const struct compiler *c, const struct rule *rule)
{
	const struct side_table *table = side_table_find(c->tables, rule->target, rule->family);

	return rule->action == RULE_LOOKUP && table && (table->routes.len || table->too_long) ?
		       table :
		       NULL;
}

static void add_rule(struct compiler *c, const struct rule *rule, const struct rule *last)
{
	const struct side_table *table = table_of(c, rule);
	struct policy_entry entry;

	if (!translate(c, rule, &entry))
		return;
	if (looks_in_main(rule)) {
		add_main(c, rule, entry);
		return;
	}
	if (rule->action == RULE_GOTO && last && rule->target <= last->priority) {
		c->skipped_below = max(c->skipped_below, rule->target);
		return;
	}
	if (rule->action == RULE_LOOKUP && !table)
		return;
	if (c->missed_main || rule->priority < c->skipped_below || rule->suppresses_group ||
	    rule->suppress != RULE_NO_SUPPRESS)
		entry.excess = EXCESS_SELECTOR;
	c->policy->rejects |= rule->family == AF_INET && may_reject(rule, table);
	if (table)
		add_table(c, table, entry);
	else
		add(c, &entry);
}

static void add_family(struct compiler *c, int family)
{
	const struct rule *last = NULL, *any = NULL;
	bool v6 = family == AF_INET6;

	c->skipped_below = 0;
	c->missed_main = false;
	vec_for_each(rule, &c->rules->rules) {
		if (rule->family == family && !last && is_last(rule))
			last = rule;
	}
	vec_for_each(rule, &c->rules->rules) {
		if (rule->family != family)
			continue;
		any = rule;
		if (!last || rule < last)
			add_rule(c, rule, last);
		else
			c->policy->goes_on[v6] |= rule->action == RULE_REJECT || table_of(c, rule);
	}
	c->policy->for_stack.main_priority[v6] = last ? last->priority : 0;
	if (any && !last)
		add(c, &(struct policy_entry){
			       .match.family = family, .priority = any->priority, .rule = ~0U });
	while (c->entries.len && c->entries.at[c->entries.len - 1].match.to_main)
		c->entries.len--;
}

static u32 common_length(const struct prefix *a, const struct prefix *b)
{
	u32 len = 0;

	while (len < 128 && a->addr[len / 8] == b->addr[len / 8])
		len += 8;
	if (len < 128)
		len += __builtin_clz(a->addr[len / 8] ^ b->addr[len / 8]) - 24;
	return min(len, min(a->len, b->len));
}

/* Joins the entries of a rule where one covers the next, or they share @bits of 128. */
static void aggregate(struct compiler *c, u32 bits)
{
	size_t kept = 0;

	vec_for_each(entry, &c->entries) {
		struct policy_entry *into = &c->entries.at[kept - !!kept];
		u32 len = common_length(&into->match.dst, &entry->match.dst);
		int family = entry->match.family;

		if (!kept || into->rule != entry->rule || into->match.family != family ||
		    (len < into->match.dst.len && len * (family == AF_INET ? 4 : 1) < bits)) {
			c->entries.at[kept++] = *entry;
		} else if (len < into->match.dst.len) {
			into->match.dst = prefix_make(family, entry->match.dst.addr, len);
			into->excess = EXCESS_ROUTES;
		}
	}
	c->entries.len = kept;
}

/* Takes @room entries at the most. If that is too few, the last stands for the rest. */
static void take(struct policy *policy, const struct policy_entry *entries, size_t count,
		 size_t room)
{
	for (size_t i = 0; i < min(count, room); i++) {
		struct policy_entry *entry = &policy->entries[policy->count++];

		*entry = entries[i];
		if (count > room && i == room - 1)
			*entry = (struct policy_entry){ .match.family = entries[i].match.family,
							.priority = entries[i].priority,
							.excess = EXCESS_RULES };
	}
}

void policy_compile(struct policy *policy, const struct rules *rules,
		    const struct side_tables *tables, const struct links *links)
{
	struct compiler c = { .policy = policy, .rules = rules, .tables = tables, .links = links };
	size_t ipv4 = 0, ipv6;
	u32 bits = 128;

	*policy = (struct policy){ 0 };
	vec_for_each(rule, &rules->rules)
		policy->for_stack.match_our_marks |=
			rule->mask &&
			!((rule->mark ^ UL_MARK_MAGIC) & rule->mask & UL_MARK_MAGIC_MASK);
	add_family(&c, AF_INET);
	add_family(&c, AF_INET6);
	do
		aggregate(&c, bits);
	while (bits-- && c.entries.len > DATAPATH_MAX_RULES);
	vec_for_each(entry, &c.entries)
		ipv4 += entry->match.family == AF_INET;
	ipv6 = c.entries.len - ipv4;
	if (c.failed) {
		policy->entries[policy->count++] = (struct policy_entry){ .excess = EXCESS_RULES };
	} else if (c.entries.len) {
		take(policy, c.entries.at, ipv4,
		     DATAPATH_MAX_RULES - min(ipv6, DATAPATH_MAX_RULES / 2));
		take(policy, c.entries.at + ipv4, ipv6, DATAPATH_MAX_RULES - policy->count);
	}
	vec_free(&c.entries);
}

bool policy_concerns(const struct policy_entry *entry, const struct prefix *prefix)
{
	return !entry->match.to_main &&
	       (!entry->match.family || entry->match.family == prefix->family) &&
	       overlap(&entry->match.dst, prefix);
}

void policy_explain(const struct policy_entry *entry, struct error *text)
{
	static const char *const endings[] = {
		[EXCESS_NONE] = "takes some packets away from the main table",
		[EXCESS_SELECTOR] = "cannot be evaluated, so all that it may match is unprotected; "
				    "select by address, iif or mark alone",
		[EXCESS_ROUTES] = "leads to too many routes to tell apart, so addresses between "
				  "them are unprotected; summarise them",
		[EXCESS_RULES] = "is one too many, so all that reaches it is unprotected; "
				 "use fewer rules",
	};

	error_set(text, "IPv%d policy rule %u %s", entry->match.family == AF_INET6 ? 6 : 4,
		  entry->priority, endings[entry->excess]);
}
