// SPDX-License-Identifier: GPL-2.0
/* A router's life: starting, the lease, and leaving. */
#include <stdarg.h>
#include <stdio.h>

#include "router/router.h"

void router_open(struct router *r)
{
	r->started_at = r->seen_at = r->wake_at = r->now;
	r->port_end = r->view_end = 1;
	r->announced = -1;
	reading_open(&r->reading);
}

void router_close(struct router *r)
{
	compile_close(&r->compile);
	areas_close(r);
	views_close(r);
	claims_close(&r->claims);
	index_free(&r->backups.index);
	vec_free(&r->peers.all);
	fib_free(&r->fib);
}

void router_reconfigure(struct router *r)
{
	r->renew_at = 0;
	claims_review(r);
}

void router_leave(struct router *r)
{
	r->phase = PHASE_LEAVING;
	r->leave_at = r->now + LEAVE_NOTICE;
}

void router_say(struct router *r, struct router_event event, const char *fmt, ...)
{
	char text[640];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	r->ops->event(r, &event, text);
}

const char *router_standing_aside(const struct router *r)
{
	if (r->lapsed_at)
		return "the lease ran out while the daemon was stalled";
	if (r->now > r->seen_at + BLIND_LIMIT)
		return "the kernel's routes cannot be read";
	if (r->reading.fault.text[0])
		return r->reading.fault.text;
	return r->claims.fault.text[0] ? r->claims.fault.text : NULL;
}

static bool up_to_date(const struct router *r)
{
	for_each_area(area, r) {
		if (!area_current(r, area))
			return false;
	}
	return r->reading.read_at > r->lapsed_at && r->now == r->seen_at;
}

/* Until then a view of our choosing might not be the one that everybody else holds. */
static bool heard_everyone(struct router *r)
{
	if (!r->reading.graph_at)
		return false;
	for_each_port(port, r) {
		if (port->adjacent && !port->neighbor.answered && !port->suspect &&
		    !r->config->observe)
			return router_due(r, r->reading.graph_at + START_LISTEN);
	}
	return true;
}

/* In mid-convergence we lack the base view that the others fall back on. */
static bool may_take_over(struct router *r)
{
	u64 latest = r->reading.graph_at + 3 * START_CATCH_UP;

	for_each_area(area, r) {
		const struct view *base = area_base(area);

		if (r->inherited && base && base->scheme->eras && !area_vouched(r, area, base) &&
		    !router_due(r, min(area->view_at + START_CATCH_UP, latest)))
			return false;
	}
	return true;
}

static void step_phase(struct router *r)
{
	if (r->phase == PHASE_LEAVING && router_due(r, r->leave_at))
		r->phase = PHASE_GONE;
	if (r->phase != PHASE_STARTING || !up_to_date(r) || claims_busy(r) || !may_take_over(r))
		return;
	r->phase = PHASE_SERVING;
	r->ports_stale = true;
	r->renew_at = 0;
	router_wake(r, r->now);
}

/* Tables that nobody has tended for a whole lease are not used again before the IGP is read. */
static void step_lease(struct router *r)
{
	bool starting = r->phase == PHASE_STARTING;

	if (r->phase == PHASE_SERVING && r->leased_until && r->now > r->leased_until &&
	    !r->lapsed_at) {
		r->lapsed_at = r->now;
		reading_hint(r);
	}
	if (r->lapsed_at && up_to_date(r)) {
		r->lapsed_at = r->renew_at = 0;
		router_wake(r, r->now);
	}
	if (!router_due(r, r->renew_at))
		return;
	r->renew_at = r->now + min(r->config->lease / 4, HEARTBEAT);
	router_wake(r, r->renew_at);
	if (r->lapsed_at || (starting && r->now > r->started_at + START_LIMIT)) {
		r->ops->heartbeat(r, 0);
		return;
	}
	r->ops->heartbeat(r, r->config->lease);
	r->leased_until = starting ? 0 : r->now + r->config->lease;
}

static void announce_protection(struct router *r)
{
	struct error why;
	int level = router_protection(r, &why);

	if (level == r->announced)
		return;
	r->announced = level;
	router_say(r, (struct router_event){ .kind = NEWS_PROTECTION, .priority = LOG_NOTICE },
		   "protection is %s%s%s", protection_name(level), why.text[0] ? ": " : "",
		   why.text);
}

void router_step(struct router *r)
{
	if (r->links_known && r->routes_known)
		r->seen_at = r->now;
	ports_step(r);
	areas_step(r);
	if (r->phase != PHASE_STARTING || heard_everyone(r))
		compile_step(r);
	views_step(r);
	claims_step(r);
	cold_step(r);
	step_phase(r);
	step_lease(r);
	neighbors_step(r);
	peers_step(r);
	announce_protection(r);
}
