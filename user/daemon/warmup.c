// SPDX-License-Identifier: GPL-2.0
/*
 * The IGP sends traffic through a router as soon as its links are in the
 * database, which is before a router that has just booted, restarted its IGP or
 * been cut off has its routes. Such a router says that it is cold, and its
 * neighbours go on repairing round it until it is not.
 *
 * Only a port that is out of use can be made to wait, and not for long, so a
 * wrong word here can delay a link's return, but never take a link away.
 */
#include "daemon/daemon.h"
#include "daemon/peers.h"
#include "daemon/warmup.h"

#define LOOK_INTERVAL (20 * MSEC)

/* Some prefix may never reach the kernel, so both ends give up. */
#define COLD_LIMIT (10 * SEC)

/* For a neighbour that has never sent a hello, and may not run unloop at all. */
#define SILENT_LIMIT (3 * SEC)

static bool lacks_routes(const struct daemon *d, const struct area *area)
{
	vec_for_each(entry, &d->fib.entries) {
		const u32 *row;

		if (entry->igp / UL_MAX_DESTS != area_id(d, area) + 1 ||
		    entry->claim == CLAIM_PROTECTED || entry->claim == CLAIM_KERNEL)
			continue;
		row = view_row(area_newest(area), entry->igp % UL_MAX_DESTS);
		if (row && ul_entry_kind(row[0]) == UL_HOP)
			return true;
	}
	return false;
}

/* Silence means nothing before the first echo, so such a link may have failed unnoticed. */
static bool has_untried_link(const struct daemon *d, const struct area *area)
{
	for_each_port(port, d) {
		if (port_up(port) && !port->report.live.armed &&
		    view_binds(d, area_newest(area), port))
			return true;
	}
	return false;
}

/* We lack the base view that the others fall back on, until that is our own. */
static bool is_ready(const struct daemon *d, const struct area *area)
{
	return area->full && area_current(d, area) && d->reader.read_at >= area->view_at &&
	       census_vouches(d, area, area_newest(area)) && !has_untried_link(d, area) &&
	       !lacks_routes(d, area);
}

void warmup_step(struct daemon *d)
{
	for_each_area(area, d) {
		/* The database of an IGP that has gone will come back empty. */
		if (!area->base || reader_broken(&d->reader)) {
			area->cold_until = NEVER;
			continue;
		}
		if (area->cold_until == NEVER)
			area->cold_until = d->now + COLD_LIMIT;
		if (!area->cold_until || !daemon_due(d, area->look_at))
			continue;
		area->look_at = d->now + LOOK_INTERVAL + d->fib.entries.len * USEC / 8;
		daemon_wake(d, area->look_at);
		if (d->reader.read_at < area->view_at)
			reader_hint(d);
		if (d->now >= area->cold_until || is_ready(d, area))
			area->cold_until = 0;
	}
}

bool warmup_is_cold(const struct daemon *d, const struct port *port)
{
	for_each_area(area, d) {
		if (port->areas & area_bit(d, area) && area->cold_until)
			return true;
	}
	return false;
}

static bool in_use(const struct daemon *d, const struct port *port)
{
	enum port_state state = port->report.live.state;

	if (state != PORT_UP && state != PORT_WAITING)
		return false;
	for_each_area(area, d) {
		if (view_binds(d, area_newest(area), port))
			return true;
	}
	return false;
}

/* Only LOLS can go round a router besides whatever else has failed. */
static bool worth_waiting(const struct daemon *d, const struct port *port)
{
	bool unready = port->unloopd.said.flags & HELLO_COLD || !port->report.live.armed;

	for_each_area(area, d) {
		if (!(port->areas & area_bit(d, area)))
			continue;
		if (!area->base || area->cold_until || !area->full ||
		    !area_newest(area)->scheme->deep)
			return false;
		unready |= !peer_area(port, area);
	}
	return unready;
}

bool warmup_holds_back(struct daemon *d, struct port *port)
{
	u64 limit = port->unloopd.session.peer_session ? COLD_LIMIT : SILENT_LIMIT;
	bool worth = worth_waiting(d, port);

	if (!in_use(d, port)) {
		port->waiting_since = NEVER;
		return worth;
	}
	port->waiting_since = min(port->waiting_since, d->now);
	if (!worth || daemon_due(d, port->waiting_since + limit))
		port->waiting_since = 0;
	return port->waiting_since;
}
