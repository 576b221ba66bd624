/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What we have changed in the IGP's running configuration, and what it was
 * before. It is written ahead of each change, so that whoever comes after a
 * crash can put things back.
 */
#ifndef UNLOOP_JOURNAL_H
#define UNLOOP_JOURNAL_H

#include "igp/igp.h"

enum steer_cause {
	STEER_LOAD, /* famtar */
	STEER_NEIGHBOR, /* it is draining the link */
	STEER_OPERATOR,
};

struct raised_cost {
	struct igp_costs before; /* names the interface */
	enum steer_cause cause;
	u32 cost;
	u32 earlier_cost; /* which the IGP may still have, if we failed to change it */
};

struct journal {
	VEC(struct raised_cost) costs;
	bool overloaded;
	struct igp_overload before;
};

/* With no file, the journal is empty. */
int journal_load(const char *run_dir, struct journal *journal, struct error *err);
struct raised_cost *journal_find(const struct journal *journal, const char *ifname);

/* Makes the IGP be as @want says, in which only names, causes and costs count. Blocks. */
int journal_apply(const char *run_dir, struct igp *igp, const struct journal *want,
		  struct error *err);

#endif
