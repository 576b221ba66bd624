// SPDX-License-Identifier: GPL-2.0
/*
 * Views and eras (FCFR section II-C).
 *
 * A newer topology replaces next, never base, so that however events overlap
 * there is one view which every router still holds. Next becomes base only when
 * every router has it. The view that either step displaces stays for a moment
 * as the spare, for the packets and the neighbours that still name it.
 */
#include "daemon/daemon.h"
#include "daemon/events.h"

#define SPARE_TIME (2 * SEC)
#define RETRY (10 * SEC)

struct view *area_holds(const struct area *area, u64 digest)
{
	struct view *held[] = { area->next, area->base, area->ready, area->spare };

	for (size_t i = 0; i < ARRAY_SIZE(held); i++) {
		if (held[i] && held[i]->digest == digest)
			return held[i];
	}
	return NULL;
}

static void replace(struct daemon *d, struct view **place, struct view *view)
{
	view_retire(d, *place);
	*place = view;
}

void area_drop_views(struct daemon *d, struct area *area)
{
	if (area->base)
		claims_review(d);
	__atomic_store_n(&d->state->area[area_id(d, area)].word, 0, __ATOMIC_RELEASE);
	replace(d, &area->base, NULL);
	replace(d, &area->next, NULL);
	replace(d, &area->ready, NULL);
	replace(d, &area->spare, NULL);
}

void area_fail(struct daemon *d, struct area *area, struct view *view, int ret,
	       const struct error *err)
{
	if (strcmp(area->fault.text, err->text))
		log_error("%s: %s; the kernel forwards", area->name, err->text);
	area->fault = *err;
	area->fault_digest = area_wanted_digest(d, area);
	area->retry_at = ret == -ENOMEM || ret == -EBUSY ? d->now + RETRY : NEVER;
	view_retire(d, view);
	area_drop_views(d, area);
}

void area_receive(struct daemon *d, struct area *area, struct view *view)
{
	struct view **place = &area->ready;
	struct error err;
	int ret = view_load(d, area, view, &err);

	if (ret) {
		area_fail(d, area, view, ret, &err);
		return;
	}
	area->fault.text[0] = '\0';
	area->fault_digest = 0;
	if (area->next && area->next->digest == view->digest)
		place = &area->next;
	else if (view->digest != area_wanted_digest(d, area) ||
		 (!area->next && area->base && area->base->digest == view->digest))
		place = &area->base;
	else
		area->ready_at = d->now;
	replace(d, place, view);
	claims_review(d);
}

static void announce(struct daemon *d, const struct area *area, const char *role)
{
	const struct view *view = area_newest(area);
	struct json_object *event = event_new("view");
	double delay = (double)(d->now - view->graph->heard_at) / MSEC;

	json_set_string(event, "area", area->name);
	json_set_string(event, "role", role);
	json_set_format(event, "view", "%016jx", (uintmax_t)view->digest);
	json_set_double(event, "compile_ms", (double)view->compile_time / MSEC);
	json_set_double(event, "delay_ms", delay);
	event_send(d, event, LOG_INFO,
		   "%s: %s view is %04x (%s, %u routers, %zu links), %.1f ms after the IGP",
		   area->name, role, (u16)view->digest, view->scheme->name,
		   view->graph->topo->routers, view->graph->topo->links.len, delay);
}

static void make_spare(struct daemon *d, struct area *area, struct view *view)
{
	if (!view)
		return;
	replace(d, &area->spare, view);
	area->spare_until = d->now + SPARE_TIME;
	area->overtaken = view == area->next;
}

static void install(struct daemon *d, struct area *area)
{
	struct view *view = area->ready, *base = area->base;
	bool tags = view->scheme->area_flags & UL_AREA_TAGS;

	area->ready = NULL;
	make_spare(d, area, area->next);
	area->next = NULL;
	if (base && base->digest == view->digest) {
		replace(d, &area->base, view);
	} else if (base && base->scheme == view->scheme && tags) {
		area->next = view;
	} else {
		make_spare(d, area, base);
		area->base = view;
		area->proven = false;
	}
	area->view_at = d->now;
	announce(d, area, area->next ? "next" : "base");
	claims_review(d);
}

static void promote(struct daemon *d, struct area *area)
{
	make_spare(d, area, area->base);
	area->base = area->next;
	area->next = NULL;
	area->proven = true;
	daemon_wake(d, d->now);
	announce(d, area, "base");
}

static u8 area_flags(const struct daemon *d, const struct area *area)
{
	const struct scheme *scheme = area_newest(area)->scheme;
	u8 flags;

	/* Any tables are safe without tags, so stop using them before the right ones are made. */
	if (scheme != area_wanted_scheme(d, area))
		scheme = &scheme_partial;
	flags = scheme->area_flags;
	if (area->pin && (scheme->eras || (scheme->ordered && area->order.abandoned)))
		flags |= UL_AREA_PIN;
	if (!d->config.famtar_ttl_check)
		flags &= ~UL_AREA_TTL_CHECK;
	return flags;
}

static void publish(struct daemon *d, const struct area *area)
{
	const struct view *spare = area->ready && area->order.active ? area->ready : area->spare;
	union ul_area shared = { .word = 0 };

	if (area->base && !daemon_standing_aside(d) && !area_standing_aside(area)) {
		shared.newest = area_newest(area)->index;
		shared.base = area->base->index;
		shared.spare = spare ? spare->index : 0;
		shared.flags = area_flags(d, area);
	}
	__atomic_store_n(&d->state->area[area_id(d, area)].word, shared.word, __ATOMIC_RELEASE);
}

static void note_ports(struct daemon *d, const struct area *area)
{
	for_each_port(port, d) {
		bool was = port->bound & area_bit(d, area);

		port->bound &= ~area_bit(d, area);
		if (!view_binds(d, area->base, port) && !view_binds(d, area->next, port))
			continue;
		port->bound |= area_bit(d, area);
		if (!was)
			port->entered_at = d->now;
	}
}

static void note_steadiness(struct daemon *d, struct area *area)
{
	const struct view *newest = area_newest(area);
	bool steady = newest && newest->graph->topo->digest == area->heard->topo->digest;

	for (u32 slot = 0; steady && slot < newest->graph->slots.len; slot++) {
		const struct port *port = view_port(d, newest, slot);

		steady = !port || port_up(port);
	}
	if (steady && !area->steady) {
		area->steady_since = d->now;
		claims_review(d);
	}
	area->steady = steady;
}

static void rebind(struct daemon *d, struct area *area)
{
	const struct view *held[] = { area->next, area->base, area->ready, area->spare };

	for (size_t i = 0; i < ARRAY_SIZE(held); i++) {
		if (held[i])
			view_bind(d, area, held[i]);
	}
}

static void aim(struct daemon *d, struct area *area)
{
	bool arrived = area->base && !area->next && !area->pin &&
		       area->base->graph->topo->digest == area->target->topo->digest;
	bool stepped = area->target != area->goal && area->base &&
		       area->base->graph->topo->digest == area->target->topo->digest;

	if (area->goal != area->heard && daemon_due(d, area->suppress_until)) {
		graph_put(area->goal);
		area->goal = graph_get(area->heard);
	} else if (!stepped && !order_stuck(d, area)) {
		if (arrived)
			order_forget(&area->order);
		return;
	}
	graph_put(area->target);
	area->target = order_plan(d, area);
}

/*
 * A neighbour's base is a view that every router has held. If a newer topology
 * overtook the news of that here, catch up, or the area would have two bases.
 */
static void advance_base(struct daemon *d, struct area *area)
{
	struct view *spare = area->spare;

	if (!area->next) {
		area->proven |= area->calm == HELLO_FAR;
		return;
	}
	if (area->calm == HELLO_FAR ? area->next->protect == d->config.protect :
				      census_vouches(d, area, area->next)) {
		promote(d, area);
	} else if (spare && area->overtaken && census_vouches(d, area, spare)) {
		area->spare = area->base;
		area->base = spare;
		area->overtaken = false;
		area->proven = true;
	}
}

static void area_step(struct daemon *d, struct area *area)
{
	if (d->ports_changed)
		rebind(d, area);
	aim(d, area);
	if (!area_wanted_digest(d, area))
		area_drop_views(d, area);
	if (area->ready && area->ready->digest != area_wanted_digest(d, area))
		replace(d, &area->ready, NULL);
	if (area->ready &&
	    daemon_due(d, area->ready_at + (area->base ? d->config.install_delay : 0)) &&
	    order_allows(d, area))
		install(d, area);
	note_ports(d, area);
	census_take(d, area);
	advance_base(d, area);
	if (area->spare && daemon_due(d, area->spare_until))
		replace(d, &area->spare, NULL);
	note_steadiness(d, area);
	publish(d, area);
}

void areas_step(struct daemon *d)
{
	for_each_area(area, d)
		area_step(d, area);
	if (d->ports_changed)
		claims_review(d);
	d->ports_changed = false;
}
