/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's policy rules, but for those that concern none of our packets. */
#ifndef UNLOOP_RULES_H
#define UNLOOP_RULES_H

#include "kernel/links.h"

#define RULE_NO_SUPPRESS (-1)

enum rule_action {
	RULE_LOOKUP,
	RULE_GOTO,
	RULE_REJECT,
};

struct rule {
	u32 generation;
	u32 priority;
	u8 family;
	enum rule_action action;
	u32 target; /* a table or a priority */
	int suppress; /* a route this short or shorter is not taken */
	bool suppresses_group;

	struct prefix src, dst;
	char iif[IF_NAMESIZE];
	u32 mark, mask;
	bool other_selectors;
	bool inverted;
};

struct rules {
	struct mirror mirror;
	VEC(struct rule) rules; /* of each family in the order that the kernel tries them */
	VEC(struct rule) dumped; /* so far */
	bool changed; /* for the owner to clear */
};

int rules_open(struct rules *rules, struct error *err);
void rules_close(struct rules *rules);

#endif
