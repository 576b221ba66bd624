// SPDX-License-Identifier: GPL-2.0
/* How well the router is protected, and why no better. */
#include "router/router.h"

const char *protection_name(enum protection protection)
{
	static const char *const names[] = { "off", "partial", "full" };

	return names[protection];
}

const char *full_size_name(enum full_size way)
{
	static const char *const names[] = { "untagged", "fits", "compact", "ahead", "no-room" };

	return names[way];
}

static u32 mtu_with_room(const struct router *r, const struct port *port)
{
	return max(r->edge_mtu, USUAL_MTU) +
	       config_tag_growth(r->config, port->address.family == AF_INET6);
}

enum full_size port_full_size(const struct router *r, const struct port *port)
{
	const struct ul_port *shared = &r->state->port[port->id];

	if (!(r->config->scheme->area_flags & UL_AREA_TAGS) || !port->neighbor.takes_part)
		return FULL_SIZE_UNTAGGED;
	if (shared->mtu >= mtu_with_room(r, port))
		return FULL_SIZE_FITS;
	if (ul_read_once(shared->flags) & UL_PORT_COMPACT)
		return FULL_SIZE_COMPACT;
	return port->neighbor.features & HELLO_NO_ROOM ? FULL_SIZE_AHEAD : FULL_SIZE_NO_ROOM;
}

static bool lacks_room(const struct router *r, const struct area *area, struct error *why)
{
	for_each_port(port, r) {
		if (!(port->bound & area->bit) || !port_alive(port) ||
		    port_full_size(r, port) != FULL_SIZE_NO_ROOM)
			continue;
		error_set(
			why,
			"full-sized packets to %s on %s have no room for a tag: upgrade unloop there, or raise the link's MTU from %u to %u",
			port_name(r, port), port->link.name, r->state->port[port->id].mtu,
			mtu_with_room(r, port));
		return true;
	}
	return false;
}

/* The device picks the neighbour by the kernel's route, or by the packet's own address. */
static bool shares_tunnel(const struct router *r, const struct area *area, struct error *why)
{
	for_each_port(port, r) {
		if (port->link.ethernet || !(port->bound & area->bit))
			continue;
		for_each_port(other, r) {
			if (other == port || other->ifindex != port->ifindex ||
			    !(other->bound & area->bit))
				continue;
			error_set(
				why,
				"a repair cannot choose among the neighbours on %s, a layer-3 device: give each a tunnel of its own, or use an Ethernet tunnel",
				port->link.name);
			return true;
		}
	}
	return false;
}

static void explain_partial(const struct router *r, const struct area *area, struct error *why)
{
	for_each_port(port, r) {
		const char *cause = port->neighbor.why_not;

		if (!(port->bound & area->bit) || !port_alive(port) ||
		    (port->link.served && neighbor_said(port, area)))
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
		return lacks_room(r, area, why) || shares_tunnel(r, area, why) ?
			       PROTECTION_PARTIAL :
			       PROTECTION_FULL;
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
	if (worst == PROTECTION_FULL && r->gap.text[0]) {
		*why = r->gap;
		return PROTECTION_PARTIAL;
	}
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
