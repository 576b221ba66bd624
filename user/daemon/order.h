/* SPDX-License-Identifier: GPL-2.0 */
/* Taking a new view in the order of RFC 6976. */
#ifndef UNLOOP_ORDER_H
#define UNLOOP_ORDER_H

#include "daemon/view.h"
#include "scheme/rank.h"

struct order {
	bool active; /* the view of area.target must wait for its turn */
	bool abandoned; /* eras keep packets out of loops instead */
	enum rank_change change;
	struct rank_turn turn;
	u64 starts_at, ends_at;
};

/* Returns a reference to the graph to move to on the way to area.goal. */
struct graph *order_plan(struct daemon *d, struct area *area);

/* A step never completes if some router has abandoned the order. Then so must we. */
bool order_stuck(struct daemon *d, struct area *area);

/* Whether area.ready may be installed now. */
bool order_allows(struct daemon *d, struct area *area);

void order_forget(struct order *order);

#endif
