// SPDX-License-Identifier: GPL-2.0
/*
 * An area's way from one topology to the next:
 *
 *   heard -> goal -> target -> ready -> next -> base -> spare
 *      area.c  order.h  compile  its turn  all hold it
 *
 * The last three are eras.h's, and reach the data plane in one store.
 */
#include "router/router.h"

struct view *area_holds(const struct area *area, u64 digest)
{
	struct view *held[] = { area_next(area), area_base(area), area->ready, area_spare(area) };

	for (size_t i = 0; i < ARRAY_SIZE(held); i++) {
		if (held[i] && held[i]->era.digest == digest)
			return held[i];
	}
	return NULL;
}

void area_drop_views(struct router *r, struct area *area)
{
	if (area_base(area))
		claims_review(r);
	__atomic_store_n(&r->state->area[area->id].word, 0, __ATOMIC_RELEASE);
	area->eras = (struct eras){ 0 };
	area->ready = NULL;
}

/* A view that we hold is compiled again for new destinations, and takes its own place. */
void area_receive(struct router *r, struct view *view, int ret, struct error *err)
{
	struct area *area = view->area;
	struct eras *eras = &area->eras;
	u64 digest = view->era.digest, wanted = area_wanted_digest(r, area);

	ret = ret ?: view_load(r, view, err);
	if (ret) {
		if (strcmp(area->fault.text, err->text))
			router_log(r, LOG_ERR, "%s: %s; the kernel forwards", area->name,
				   err->text);
		area->fault = *err;
		area->fault_digest = wanted;
		area->retry_at = ret == -ENOMEM || ret == -EBUSY ? r->now + RETRY : NEVER;
		view_free(view);
		area_drop_views(r, area);
		return;
	}
	area->fault.text[0] = '\0';
	area->fault_digest = 0;
	if (eras->next && eras->next->digest == digest) {
		eras->next = &view->era;
	} else if (digest != wanted ||
		   (!eras->next && eras->base && eras->base->digest == digest)) {
		eras->base = &view->era;
	} else {
		area->ready = view;
		area->ready_at = r->now;
	}
	claims_review(r);
}

static void announce(struct router *r, const struct area *area)
{
	const struct view *view = area_newest(area);

	router_say(r, (struct router_event){ NEWS_VIEW, LOG_INFO, .area = area },
		   "%s: %s view is %04x (%s, %u routers, %zu links), %.1f ms after the IGP",
		   area->name, area_next(area) ? "next" : "base", view->shared->name,
		   view->scheme->name, view->graph->topo->routers, view->graph->topo->links.len,
		   (double)(r->now - view->graph->heard_at) / MSEC);
}

/* Returns a reference to the graph to move to on the way to the goal. */
static struct graph *plan(struct router *r, struct area *area)
{
	const struct view *base = area_base(area);
	struct rank_order ranks = { 0 };
	struct graph *step = NULL;
	bool ranked;

	if (!area->full || !base || !base->scheme->ordered) {
		order_clear(&area->order);
		return graph_get(area->goal);
	}
	ranked = !area_next(area) && !area->order.abandoned &&
		 !rank_order(base->graph->topo, area->goal->topo, &ranks);
	if (order_begin(&area->order, ranked ? &ranks : NULL, area->self, r->now + ORDER_GATHER,
			r->config->max_fib_time) &&
	    ranks.step) {
		step = graph_new(ranks.step, area->self, r->now);
		ranks.step = NULL;
		if (!step)
			order_begin(&area->order, NULL, 0, 0, 0);
	}
	if (area->order.abandoned)
		router_log(r, LOG_INFO, "%s: events overlap, so eras take the place of the order",
			   area->name);
	rank_order_free(&ranks);
	return step ?: graph_get(area->goal);
}

static void aim(struct router *r, struct area *area)
{
	const struct view *base = area_base(area);
	bool reached = base && base->graph->topo->digest == area->target->topo->digest;

	if (!area_update_goal(r, area)) {
		if (area->target == area->goal) {
			if (reached && !area_next(area) && !area->pin)
				order_clear(&area->order);
			return;
		}
		/* A step never completes if some router has abandoned the order. Then so must we. */
		if (!reached && !router_due(r, area->order.ends_at))
			return;
		area->order.abandoned |= !reached;
	}
	graph_put(area->target);
	area->target = plan(r, area);
}

/* On every live link, or a packet on the slower of two could come after the news. */
static bool completed(const struct router *r, const struct area *area)
{
	vec_for_each(router, &area->order.turn.waiting) {
		bool any = false;

		for_each_port(port, r) {
			const struct hello_area *said = neighbor_said(port, area);

			if (port->adjacency[area->id].id != *router)
				continue;
			if (said && said->newest == area->ready->era.digest)
				any = true;
			else if (port->bound & area->bit && port_alive(port))
				return false;
		}
		if (!any)
			return false;
	}
	return true;
}

static bool has_turn(struct router *r, const struct area *area)
{
	const struct order *order = &area->order;
	bool messages;

	if (!router_due(r, area->ready_at + (area_base(area) ? r->config->install_delay : 0)))
		return false;
	if (!order->active || !area->full)
		return true;
	messages = r->config->completions && completed(r, area);
	if (!router_due(r, order_install_at(order, messages)))
		return false;
	router_say(r, (struct router_event){ NEWS_ORDER, LOG_INFO, area, NULL, messages },
		   "%s: %s, rank %u: updating by %s", area->name, rank_change_name(order->change),
		   order->turn.rank, messages ? "messages" : "timer");
	return true;
}

static void install(struct router *r, struct area *area)
{
	const struct view *base = area_base(area);
	struct view *view = area->ready;

	area->ready = NULL;
	eras_install(&area->eras, &view->era,
		     base && base->scheme == view->scheme &&
			     view->scheme->area_flags & UL_AREA_TAGS,
		     r->now);
	area->view_at = r->now;
	announce(r, area);
	claims_review(r);
}

/* One-failure tables never become the base, unless a neighbour shows that they have. */
static void promote(struct router *r, struct area *area)
{
	const struct view *next = area_next(area), *spare = area_spare(area);

	if (area->calm == HELLO_FAR && (!next || next->protect == r->config->protect))
		eras_all_hold(&area->eras, r->now);
	else if (next && area->calm != HELLO_FAR && area_vouched(r, area, next))
		eras_vouched(&area->eras, next->era.digest, r->now);
	else if (next && spare && area_vouched(r, area, spare))
		eras_vouched(&area->eras, spare->era.digest, r->now);
	if (!next || area_next(area))
		return;
	announce(r, area);
	router_wake(r, r->now);
}

static void bind_ports(struct router *r, struct area *area)
{
	const struct view *held[] = { area_next(area), area_base(area), area->ready,
				      area_spare(area) };

	for (size_t i = 0; r->rebind && i < ARRAY_SIZE(held); i++) {
		if (held[i])
			view_bind(r, held[i]);
	}
	for_each_port(port, r) {
		if (!view_binds(area_base(area), port) && !view_binds(area_next(area), port)) {
			port->bound &= ~area->bit;
		} else if (!(port->bound & area->bit)) {
			port->bound |= area->bit;
			port->entered_at = r->now;
		}
	}
}

static void note_steadiness(struct router *r, struct area *area)
{
	const struct view *newest = area_newest(area);
	bool steady = newest && newest->graph->topo->digest == area->heard->topo->digest;

	for (u32 slot = 0; steady && slot < newest->graph->slots.len; slot++) {
		const struct port *port = view_port(r, newest, slot);

		steady = !port || port_alive(port);
	}
	if (steady && area->steady_since == NEVER)
		claims_review(r);
	area->steady_since = steady ? min(area->steady_since, r->now) : NEVER;
}

static u8 area_flags(const struct router *r, const struct area *area)
{
	const struct scheme *scheme = area_newest(area)->scheme;
	u8 flags;

	/* Any tables are safe without tags, so stop using them before the right ones are made. */
	if (scheme != area_wanted_scheme(r, area))
		scheme = &scheme_partial;
	flags = scheme->area_flags;
	if (area->pin && (scheme->eras || (scheme->ordered && area->order.abandoned)))
		flags |= UL_AREA_PIN;
	if (!r->config->famtar_ttl_check)
		flags &= ~UL_AREA_TTL_CHECK;
	return flags;
}

static void publish(struct router *r, const struct area *area)
{
	const struct view *spare =
		area->ready && area->order.active ? area->ready : area_spare(area);
	union ul_area shared = { .word = 0 };

	if (area_base(area) && !router_standing_aside(r) && !area_standing_aside(area)) {
		shared.newest = area_newest(area)->index;
		shared.base = area_base(area)->index;
		shared.spare = spare ? spare->index : 0;
		shared.flags = area_flags(r, area);
	}
	__atomic_store_n(&r->state->area[area->id].word, shared.word, __ATOMIC_RELEASE);
}

static void area_step(struct router *r, struct area *area)
{
	u64 wanted;

	aim(r, area);
	wanted = area_wanted_digest(r, area);
	if (!wanted)
		area_drop_views(r, area);
	if (area->ready && area->ready->era.digest != wanted)
		area->ready = NULL;
	if (area->ready && has_turn(r, area))
		install(r, area);
	bind_ports(r, area);
	area_listen(r, area);
	promote(r, area);
	router_wake(r, eras_expire(&area->eras, r->now));
	note_steadiness(r, area);
	publish(r, area);
}

void areas_step(struct router *r)
{
	for_each_area(area, r)
		area_step(r, area);
	if (r->rebind)
		claims_review(r);
	r->rebind = false;
}
