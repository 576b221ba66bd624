/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Taking a new view in the order of RFC 6976.
 *
 * Every router ranks the same change, from the base view to the new one, and
 * installs when those it waits for have, or after its rank times max-fib-time.
 * The completion message is the hello: a neighbour that names the new view as
 * its newest has updated. A lost one is repeated like any other.
 *
 * Where RFC 6976 abandons the order for plain convergence, we pin packets to
 * their views instead, which costs a tag and keeps the guarantee.
 */
#ifndef UNLOOP_ORDER_H
#define UNLOOP_ORDER_H

#include "scheme/rank.h"

struct order {
	bool active; /* the new view must wait for its turn */
	bool abandoned; /* eras keep packets out of loops instead, until order_clear() */
	enum rank_change change;
	struct rank_turn turn; /* with the routers to wait for */
	u64 starts_at; /* nobody installs before this */
	u64 turn_at; /* we install by this time, even if no completion comes */
	u64 ends_at; /* everybody should have, unless somebody has abandoned the order */
};

/*
 * Takes up the part of router @self in @plan, in place of any earlier one.
 * @plan is NULL if the change does not start from a view that all routers hold,
 * or cannot be ranked. Returns whether the order is active.
 */
bool order_begin(struct order *order, const struct rank_order *plan, u64 self, u64 starts_at,
		 u64 max_fib_time);

/* When the new view may be installed. @completed: all of turn.waiting have installed it. */
static inline u64 order_install_at(const struct order *order, bool completed)
{
	if (!order->active)
		return 0;
	return completed ? order->starts_at : order->turn_at;
}

void order_clear(struct order *order);

#endif
