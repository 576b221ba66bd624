/* SPDX-License-Identifier: GPL-2.0 */
/* The policy rules that could take a packet away from the main table. */
#ifndef UNLOOP_RULES_H
#define UNLOOP_RULES_H

#include "kernel/links.h"
#include "datapath/datapath.h"

struct rule {
	u32 generation;
	bool main; /* looks up the main table and takes what it finds */
	bool selective;
	char iif[IF_NAMESIZE];
	struct datapath_rule match; /* all that the rule matches, and perhaps more */
};

struct rules {
	struct mirror mirror;
	VEC(struct rule) rules;
	bool changed; /* for the owner to clear */
};

int rules_open(struct rules *rules, struct error *err);
void rules_close(struct rules *rules);

/* Fills @out and returns the count. A family with too many rules gets one that matches all. */
size_t rules_collect(const struct rules *rules, const struct links *links,
		     struct datapath_rule out[DATAPATH_MAX_RULES]);

#endif
