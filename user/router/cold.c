// SPDX-License-Identifier: GPL-2.0
/*
 * Keeping transit traffic off a router that is not ready for it.
 *
 * A router's links are in the database before it has its routes, when it has
 * just booted, restarted its IGP or met routers that were out of its reach. It
 * then says that it is cold, and both ends avoid its new links. Only a port that
 * comes into use, or leads to a router with no view, is avoided, and not for long.
 */
#include "router/router.h"

/* Silence means nothing before the first echo, so such a link may have failed unnoticed. */
static bool has_untried_link(const struct router *r, const struct area *area)
{
	for_each_port(port, r) {
		if (port_alive(port) && !port->live.armed && view_binds(area_newest(area), port))
			return true;
	}
	return false;
}

/* We lack the base view that the others fall back on, until that is our own. */
static bool is_ready(const struct router *r, const struct area *area)
{
	return area->full && area->steady_since != NEVER && area_current(r, area) &&
	       r->reading.read_at >= area->view_at && area_vouched(r, area, area_newest(area)) &&
	       !has_untried_link(r, area) && !claims_busy(r) && !r->claims.lacking;
}

void cold_step(struct router *r)
{
	for_each_area(area, r) {
		/* The database of an IGP that has gone will come back empty. */
		if (!area_base(area) || (r->reading.failing && !r->reading.slow))
			area->cold_until = NEVER;
		else if (area->cold_until == NEVER)
			area->cold_until = r->now + COLD_LIMIT;
		else if (area->cold_until && (router_due(r, area->cold_until) || is_ready(r, area)))
			area->cold_until = 0;
	}
}

bool cold_towards(const struct router *r, const struct port *port)
{
	for_each_area(area, r) {
		if (port->areas & area->bit && area->cold_until)
			return true;
	}
	return false;
}

bool cold_avoids(struct router *r, struct port *port)
{
	u64 limit = port->neighbor.session.peer_session ? COLD_LIMIT : FIRST_HELLO;
	bool unready = port->neighbor.said.flags & HELLO_COLD || !port->live.armed ||
		       cold_towards(r, port);
	bool in_use = false, can_avoid = r->config->scheme->area_flags & UL_AREA_TAGS;

	for_each_area(area, r) {
		const struct hello_area *said = neighbor_said(port, area);

		if (!(port->areas & area->bit))
			continue;
		in_use |= port_alive(port) && view_binds(area_newest(area), port) &&
			  !(said && !said->newest);
		can_avoid &= area->full && area_base(area);
		unready |= !said;
	}
	if (!in_use) {
		port->waiting_since = NEVER;
		return can_avoid && unready;
	}
	port->waiting_since = min(port->waiting_since, r->now);
	if (!can_avoid || !unready || router_due(r, port->waiting_since + limit))
		port->waiting_since = 0;
	return port->waiting_since;
}
