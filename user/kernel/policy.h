/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which packets the policy rules take away from the main table, as a list short
 * enough for the data plane. It speaks only of destinations that main has a route to.
 */
#ifndef UNLOOP_POLICY_H
#define UNLOOP_POLICY_H

#include "datapath/datapath.h"
#include "kernel/rules.h"
#include "kernel/side_tables.h"
#include "stack/stack.h"

/* Why an entry takes more packets than its rule does. */
enum policy_excess {
	EXCESS_NONE,
	EXCESS_SELECTOR,
	EXCESS_ROUTES,
	EXCESS_RULES,
};

/* The first entry that matches a packet counts. One that matches none ends up in main. */
struct policy_entry {
	struct datapath_rule match;
	u32 priority; /* of its rule */
	u32 rule; /* tells rules of one priority apart */
	enum policy_excess excess;
};

/* Arrays have IPv4 first. */
struct policy {
	struct policy_entry entries[DATAPATH_MAX_RULES];
	size_t count;
	u8 short_len[2]; /* the longest prefix that match.if_long does not match */
	struct stack_rules for_stack;
	bool goes_on[2]; /* a later rule may take what main has no route for */
	bool rejects; /* some unmarked IPv4 packets, and so perhaps a source under rp_filter */
};

/* Short of memory, it takes every packet away. */
void policy_compile(struct policy *policy, const struct rules *rules,
		    const struct side_tables *tables, const struct links *links);

/* Whether @entry takes away some packets for @prefix. */
bool policy_concerns(const struct policy_entry *entry, const struct prefix *prefix);

/* What @entry does to them, and the remedy if it does more than its rule. */
void policy_explain(const struct policy_entry *entry, struct error *text);

#endif
