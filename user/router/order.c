// SPDX-License-Identifier: GPL-2.0
#include "router/order.h"

void order_clear(struct order *order)
{
	rank_turn_free(&order->turn);
	*order = (struct order){ 0 };
}

bool order_begin(struct order *order, const struct rank_order *plan, u64 self, u64 starts_at,
		 u64 max_fib_time)
{
	bool abandoned = order->abandoned;

	order_clear(order);
	order->abandoned = abandoned || !plan || plan->change == RANK_UNRELATED ||
			   rank_turn(plan, self, &order->turn);
	if (order->abandoned)
		return false;
	order->active = true;
	order->change = plan->change;
	order->starts_at = starts_at;
	order->turn_at = starts_at + order->turn.rank * max_fib_time;
	order->ends_at = starts_at + (plan->max_rank + 2) * max_fib_time;
	return true;
}
