// SPDX-License-Identifier: GPL-2.0
/* How well the router is protected, and why no better. */
#include "router/router.h"

const char *protection_name(enum protection protection)
{
	static const char *const names[] = { "off", "partial", "full" };

	return names[protection];
}

static void explain_partial(const struct router *r, const struct area *area, struct error *why)
{
	for_each_port(port, r) {
		const char *cause = port->neighbor.why_not;

		if (!(port->bound & area->bit) || !port_alive(port) || neighbor_said(port, area))
			continue;
		if (!port->link.served)
			cause = "we are not attached to that interface";
		error_set(why, "%s on %s takes no part: %s", port_name(r, port), port->link.name,
			  cause[0] ? cause : "it has no view of this area");
		return;
	}
	if (area->full)
		error_set(why, "the tables are being compiled");
	else
		error_set(why, "a router %u hops away is not known to take part", area->reach + 1U);
}

enum protection area_protection(const struct router *r, const struct area *area, struct error *why)
{
	const char *aside = router_standing_aside(r) ?: area_standing_aside(area);
	union ul_area shared = r->state->area[area->id];

	if (!aside && r->config->observe)
		aside = "only observing";
	if (!aside && !area->heard->slots.len)
		aside = "the IGP has no neighbours here";
	if (!aside && (r->phase != PHASE_SERVING || !shared.newest))
		aside = r->phase >= PHASE_LEAVING ? "stopping" : "starting";
	if (aside) {
		error_set(why, "%s", aside);
		return PROTECTION_OFF;
	}
	why->text[0] = '\0';
	if (area->full && area_newest(area)->scheme == r->config->scheme)
		return PROTECTION_FULL;
	explain_partial(r, area, why);
	return PROTECTION_PARTIAL;
}

/* An area without neighbours, such as one for loopbacks alone, has nothing to protect. */
enum protection router_protection(const struct router *r, struct error *why)
{
	int worst = PROTECTION_FULL + 1, best = PROTECTION_OFF;
	bool unread = r->reading.failing || !r->reading.read_at;
	struct error reason;

	for_each_area(area, r) {
		int level = area_protection(r, area, &reason);

		if (!area->heard->slots.len)
			continue;
		best = max(best, level);
		if (level < worst) {
			worst = level;
			*why = reason;
		}
	}
	if (worst > PROTECTION_FULL)
		error_set(why, "%s",
			  router_standing_aside(r) ?:
				  unread	   ? r->reading.why.text :
						     "the IGP has no neighbours");
	return best == PROTECTION_OFF ? PROTECTION_OFF : max(worst, PROTECTION_PARTIAL);
}

bool router_settled(const struct router *r)
{
	if (r->phase != PHASE_SERVING || claims_busy(r))
		return false;
	for_each_area(area, r) {
		if (area_next(area) || area->target->topo->digest != area->heard->topo->digest ||
		    !area_current(r, area))
			return false;
		if (area_base(area) && area->full && area->calm != HELLO_FAR)
			return false;
	}
	for_each_port(port, r) {
		enum port_state state = port->live.state;

		if (state == PORT_HELD || (state == PORT_WAITING && port->bound))
			return false;
	}
	return true;
}
