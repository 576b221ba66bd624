// SPDX-License-Identifier: GPL-2.0
/*
 * A port outlives its adjacency: the base view still names it, and a link that
 * returns should find its hold-down and its neighbour's MAC address remembered.
 */
#include <stdio.h>

#include "router/router.h"

static struct port *find(struct router *r, u32 ifindex, const struct prefix *address, bool uplink)
{
	for_each_port_or_uplink(port, r) {
		if (port->ifindex == ifindex && port->uplink == uplink &&
		    !prefix_compare(&port->address, address))
			return port;
	}
	return NULL;
}

struct port *port_find(struct router *r, u32 ifindex, const struct prefix *address)
{
	return find(r, ifindex, address, false);
}

const char *port_name_in(const struct router *r, const struct port *port, struct prefix_text *buf)
{
	for_each_area(area, r) {
		const struct graph *graph = area_base(area) ? area_base(area)->graph : area->heard;
		u32 node = topo_find_router(graph->topo, port->adjacency[area->id].id);

		if (port->areas & area->bit && node != TOPO_NONE)
			return graph->topo->nodes.at[node].name;
	}
	*buf = prefix_format(&port->address, false);
	return buf->text;
}

static struct port *port_open(struct router *r, u32 id, u32 ifindex, const struct prefix *address)
{
	struct ul_port *shared = &r->state->port[id];
	struct port *port = &r->ports[id];

	*port = (struct port){ .id = id, .ifindex = ifindex, .address = *address };
	port->wanted_at = port->entered_at = port->trusted_at = port->carrier_at = r->now;
	neighbor_open(r, &port->neighbor);
	*shared = (struct ul_port){ .ifindex = ifindex, .family = address->family };
	memcpy(shared->address, address->addr, sizeof(shared->address));
	r->port_end = max(r->port_end, id + 1);
	r->rebind = r->ports_stale = true;
	return port;
}

static void port_close(struct router *r, struct port *port)
{
	port->set = (struct liveness_setting){ 0 };
	r->ops->set_liveness(r, port);
	r->state->port[port->id] = (struct ul_port){ 0 };
	port->ifindex = 0;
	r->rebind = r->ports_stale = true;
}

void ports_inherit(struct router *r, const struct ul_port *ports)
{
	for (u32 id = 1; id < UL_MAX_PORTS; id++) {
		struct prefix address = prefix_address(ports[id].family, ports[id].address);
		struct port *port;

		if (!ul_is_neighbor(&ports[id]))
			continue;
		port = port_open(r, id, ports[id].ifindex, &address);
		memcpy(r->state->port[id].dst_mac, ports[id].dst_mac, sizeof(ports[id].dst_mac));
		port->resolved = ports[id].flags & UL_PORT_TAGS;
		port->neighbor.present = port->neighbor.takes_part = port->resolved;
		port->neighbor.features =
			(ports[id].flags & UL_PORT_FALLBACK ? HELLO_FALLBACK : 0) |
			(ports[id].flags & UL_PORT_AHEAD ? HELLO_NO_ROOM : 0);
		port->neighbor.heard_at = r->now;
		port->suspect = !(ports[id].flags & UL_PORT_UP);
	}
}

static void learn(struct router *r, const struct lsdb_neighbor *neighbor)
{
	struct area *area = area_find(r, neighbor->area);
	struct port_link link;
	struct port *port;

	if (!area || !neighbor->address.family || !r->ops->find_link(r, 0, neighbor->ifname, &link))
		return;
	port = port_find(r, link.ifindex, &neighbor->address);
	for (u32 id = 1; !port && id < UL_MAX_PORTS; id++) {
		if (!r->ports[id].ifindex)
			port = port_open(r, id, link.ifindex, &neighbor->address);
	}
	if (!port) {
		area->crowded = true;
		return;
	}
	port->neighbor.owed |= !port->areas;
	port->areas |= area->bit;
	port->adjacent |= area->bit;
	port->adjacency[area->id] = (struct adjacency){ neighbor->id, neighbor->cost };
	port->igp_dead = neighbor->dead_ms ? neighbor->dead_ms * MSEC : IGP_DEAD;
}

/* The first port to the same router, which may be @port itself. */
static u16 first_twin(const struct router *r, const struct port *port)
{
	for_each_port(other, r) {
		u32 area = __builtin_ffs(port->areas & other->areas);

		if (area && port->adjacency[area - 1].id == other->adjacency[area - 1].id)
			return other->id;
	}
	return 0;
}

void ports_learn(struct router *r, const struct lsdb_graph *graph)
{
	for_each_port(port, r)
		port->adjacent = 0;
	for_each_area(area, r)
		area->crowded = false;
	vec_for_each(neighbor, &graph->neighbors)
		learn(r, neighbor);
	for_each_port(port, r)
		r->state->port[port->id].twin = first_twin(r, port);
	r->rebind = true;
}

/* The last address is kept when the kernel forgets it: a backup must work while idle. */
void port_resolved(struct router *r, u32 ifindex, const struct prefix *address, const u8 *mac)
{
	struct port *port = port_find(r, ifindex, address) ?: find(r, ifindex, address, true);
	u8 *known;

	if (!port)
		return;
	known = r->state->port[port->id].dst_mac;
	r->ports_stale |= !same_bytes(known, mac, 6);
	memcpy(known, mac, 6);
	port->resolved = true;
}

static void announce(struct router *r, const struct port *port, bool failed)
{
	struct router_event event = { NEWS_PORT, failed ? LOG_WARNING : LOG_INFO, NULL, port,
				      failed };
	char timing[64] = "";

	if (failed)
		snprintf(timing, sizeof(timing), "; detected in %.1f ms, repaired in %.3f ms",
			 (double)port->live.detection / MSEC, (double)port->live.repair / MSEC);
	router_say(r, event, "%s to %s%s: %s%s", port->link.name, port_name(r, port),
		   port->address.family == AF_INET6 ? " (IPv6)" : "",
		   port_state_name(port->live.state), timing);
}

/* A false alarm may be over before we hear of it, and is told all the same. */
static void announce_change(struct router *r, struct port *port, bool failed)
{
	enum port_state state = port->live.state;

	if (failed) {
		port->live.state = port->live.failed_as;
		announce(r, port, true);
		port->live.state = state;
	}
	if (!failed || state != port->live.failed_as)
		announce(r, port, false);
}

static void follow_liveness(struct router *r, struct port *port)
{
	struct liveness_report old = port->live;
	bool failed;

	port->live = r->ops->get_liveness(r, port);
	if (port->live.resignations != old.resignations) {
		port->set.probed = false;
		neighbor_leaves(r, port, "its data plane has stood down");
	}
	failed = port->live.failures != old.failures;
	r->rebind |= port->live.armed != old.armed;
	if (!failed && port->live.state == old.state)
		return;
	if (port->areas)
		announce_change(r, port, failed);
	if (port->uplink) {
		if (failed && port->users && !port->address.len)
			router_log(r, LOG_WARNING,
				   "uplink %s: no-carrier; its prefixes take their next exits",
				   port->link.name);
		r->failure_at = failed ? r->now : r->failure_at;
		return;
	}
	if (failed || !port_alive(port))
		r->failure_at = r->now;
	if (port_alive(port) && (failed || old.state < PORT_HELD)) {
		port->neighbor.solicit = true;
		port->entered_at = r->now;
	}
	r->rebind = r->demand_stale = true;
	reading_hint(r);
}

/* If the IGP hears a neighbour for longer than its own dead interval, our probes are wrong. */
static bool is_misjudged(struct router *r, struct port *port)
{
	bool in_use = false;

	for_each_area(area, r) {
		const struct view *view = area_newest(area);

		in_use |= view && view->graph->topo->digest == area->heard->topo->digest &&
			  view_binds(view, port);
	}
	if (port->live.state != PORT_SILENT || !in_use || r->reading.failing)
		port->trusted_at = r->now;
	return r->reading.read_at > port->trusted_at + port->igp_dead + IGP_MARGIN;
}

static u16 wanted_flags(const struct router *r, const struct neighbor *neighbor)
{
	u32 features = r->config->scheme->area_flags & UL_AREA_TAGS ? neighbor->features : 0;

	if (!neighbor->takes_part)
		return 0;
	return UL_PORT_TAGS | (features & HELLO_FALLBACK ? UL_PORT_FALLBACK : 0) |
	       (features & HELLO_NO_ROOM ? UL_PORT_AHEAD : 0);
}

/* A probe that was misjudged must be answered anew before it is trusted. */
static void describe_neighbor(struct router *r, struct port *port, struct liveness_setting *set)
{
	bool misjudged = is_misjudged(r, port);

	if (misjudged)
		neighbor_leaves(r, port, "it answers the IGP but not our probes");
	/* Attaching may disturb a link for a moment, which is no failure. */
	set->probed = port->neighbor.present && (r->inherited || port->link.served);
	set->usable = port->adjacent || set->probed;
	set->looped = !port->neighbor.present && !misjudged && r->config->echo &&
		      port->link.served && (port->adjacent || port->bound);
	set->probed |= set->looped;
	set->flags = wanted_flags(r, &port->neighbor);
	set->tried = set->flags & UL_PORT_AHEAD && port->link.ethernet && port->link.served;
	set->doubted = port->neighbor.said.flags & HELLO_HOLDING;
	set->suspect = port->suspect;
	set->waiting = cold_avoids(r, port);
}

static void tell_liveness(struct router *r, struct port *port)
{
	bool needs_mac =
		port->link.ethernet && !r->config->observe && !port->resolved && port->address.len;
	struct liveness_setting set;

	/* Carrier may return before the kernel has announced its loss, and then it never will. */
	if (port->live.carrier == port->link.carrier || port->set.carrier != port->link.carrier ||
	    port->set.overrule)
		port->carrier_at = r->now;
	memset(&set, 0, sizeof(set));
	set.ifindex = port->ifindex;
	set.address = port->address;
	set.carrier = port->link.carrier;
	set.overrule = router_due(r, max(port->carrier_at, port->live.since) + CARRIER_DOUBT);
	if (port->uplink)
		set.flags = UL_PORT_UPLINK;
	else
		describe_neighbor(r, port, &set);
	set.usable = !needs_mac && (set.usable || port->uplink);
	if (needs_mac && (port->adjacent || port->users) && router_due(r, port->resolve_at)) {
		r->ops->resolve(r, port);
		port->resolve_at = r->now + RESOLVE_INTERVAL;
	}
	if (same_bytes(&set, &port->set, sizeof(set)))
		return;
	memcpy(&port->set, &set, sizeof(set));
	r->ops->set_liveness(r, port);
	router_wake(r, r->now);
}

/* Half of the ports are kept for neighbours. An uplink is up before any packet can ask. */
u32 uplink_find(struct router *r, u32 ifindex, const struct prefix *gateway)
{
	struct port *port = find(r, ifindex, gateway, true);
	struct port_link link;

	if (port)
		return port->id;
	if (!r->ops->find_link(r, ifindex, NULL, &link))
		return UL_NO_PORT;
	for (u32 id = 1; id < UL_MAX_PORTS / 2; id++) {
		if (r->ports[id].ifindex)
			continue;
		port = port_open(r, id, ifindex, gateway);
		port->uplink = true;
		port->link = link;
		tell_liveness(r, port);
		return id;
	}
	return UL_NO_PORT;
}

void ports_step(struct router *r)
{
	if (!r->links_known)
		return;
	for_each_port_or_uplink(port, r) {
		bool gone = !r->ops->find_link(r, port->ifindex, NULL, &port->link);

		port->link.carrier &= !gone;
		if (port->adjacent || port->bound || port->users)
			port->wanted_at = r->now;
		if ((gone && !port->users) || r->now > port->wanted_at + REMEMBER) {
			port_close(r, port);
			continue;
		}
		r->state->port[port->id].areas = port->areas;
		if (port->set.ifindex)
			follow_liveness(r, port);
		tell_liveness(r, port);
	}
}
