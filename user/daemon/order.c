// SPDX-License-Identifier: GPL-2.0
/*
 * Every router ranks the same change, from the base view to the new one, and
 * installs when those it waits for have, or after its rank times max-fib-time.
 * The completion message is the hello: a neighbour that names the new view as
 * its newest has updated. A lost one is repeated like any other.
 *
 * Where RFC 6976 abandons the order for plain convergence, we pin packets to
 * their views instead, which costs a tag and keeps the guarantee.
 */
#include "daemon/daemon.h"
#include "daemon/events.h"
#include "daemon/peers.h"

/* One event is several LSAs. Wait for the rest, as section 4.1's hold-down does. */
#define GATHER (150 * MSEC)

void order_forget(struct order *order)
{
	rank_turn_free(&order->turn);
	*order = (struct order){ 0 };
}

struct graph *order_plan(struct daemon *d, struct area *area)
{
	struct order *order = &area->order;
	bool abandoned = order->abandoned;
	struct rank_order plan = { 0 };
	struct graph *step = NULL;

	order_forget(order);
	if (!area->full || !area->base || !area->base->scheme->ordered)
		return graph_get(area->goal);
	order->abandoned = area->next || abandoned ||
			   rank_order(area->base->graph->topo, area->goal->topo, &plan) ||
			   plan.change == RANK_UNRELATED ||
			   rank_turn(&plan, area->self, &order->turn);
	if (!order->abandoned && plan.step) {
		step = graph_new(plan.step, area->self, d->now);
		plan.step = NULL;
		order->abandoned = !step;
	}
	if (order->abandoned)
		log_info("%s: events overlap, so eras take the place of the order", area->name);
	order->active = !order->abandoned;
	order->change = plan.change;
	order->starts_at = d->now + GATHER;
	order->ends_at = order->starts_at + (plan.max_rank + 2) * d->config.max_fib_time;
	rank_order_free(&plan);
	return step ?: graph_get(area->goal);
}

bool order_stuck(struct daemon *d, struct area *area)
{
	if (area->target == area->goal || !daemon_due(d, area->order.ends_at))
		return false;
	area->order.abandoned = true;
	return true;
}

static bool completed(const struct daemon *d, const struct area *area, u64 router)
{
	for_each_port(port, d) {
		const struct hello_area *said = peer_area(port, area);

		if (said && port->adjacency[area_id(d, area)].id == router &&
		    said->newest == area->ready->digest)
			return true;
	}
	return false;
}

static bool all_completed(const struct daemon *d, const struct area *area)
{
	vec_for_each(router, &area->order.turn.waiting) {
		if (!completed(d, area, *router))
			return false;
	}
	return true;
}

bool order_allows(struct daemon *d, struct area *area)
{
	const struct order *order = &area->order;
	struct json_object *event;
	bool messages;

	if (!order->active || !area->full)
		return true;
	if (!daemon_due(d, order->starts_at))
		return false;
	messages = d->config.completions && all_completed(d, area);
	if (!messages &&
	    !daemon_due(d, order->starts_at + order->turn.rank * d->config.max_fib_time))
		return false;
	event = event_new("order");
	json_set_string(event, "area", area->name);
	json_set_string(event, "change", rank_change_name(order->change));
	json_set_int(event, "rank", order->turn.rank);
	json_set_string(event, "by", messages ? "messages" : "timer");
	event_send(d, event, LOG_INFO, "%s: %s, rank %u: updating by %s", area->name,
		   rank_change_name(order->change), order->turn.rank,
		   messages ? "messages" : "timer");
	return true;
}
