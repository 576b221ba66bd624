// SPDX-License-Identifier: GPL-2.0
/*
 * The exchange of hellos with the unloopd at the other end of each port.
 *
 * A hello is our whole state towards one neighbour. It goes out when that
 * changes, and at intervals in case one was lost, so nothing is acknowledged.
 *
 * Silence ends nothing: a neighbour takes part for as long as its data plane
 * answers probes, whatever has become of its daemon.
 */
#include <stdio.h>

#include "router/router.h"

void neighbor_open(struct router *r, struct neighbor *neighbor)
{
	u64 nonce = r->ops->random(r);

	hello_session_init(&neighbor->session, nonce, r->ops->random(r));
	neighbor->solicit = true;
	snprintf(neighbor->why_not, sizeof(neighbor->why_not), "it sends no hellos");
}

static void set_part(struct router *r, struct port *port, const char *why_not)
{
	struct neighbor *neighbor = &port->neighbor;
	bool takes_part = !why_not;

	if (neighbor->takes_part == takes_part &&
	    (takes_part || !strcmp(neighbor->why_not, why_not)))
		return;
	if (neighbor->takes_part)
		neighbor->left_at = r->now;
	r->ports_stale = true;
	neighbor->takes_part = takes_part;
	snprintf(neighbor->why_not, sizeof(neighbor->why_not), "%s", why_not ?: "");
	router_say(r, (struct router_event){ NEWS_NEIGHBOR, LOG_INFO, .port = port },
		   "%s on %s takes %s%s", port_name(r, port), port->link.name,
		   takes_part ? "part" : "no part: ", neighbor->why_not);
}

void neighbor_leaves(struct router *r, struct port *port, const char *why)
{
	port->neighbor.present = false;
	port->neighbor.answered = true;
	port->neighbor.said.flags = 0;
	set_part(r, port, why);
}

const struct hello_area *neighbor_said(const struct port *port, const struct area *area)
{
	const struct hello *said = &port->neighbor.said;

	for (int i = 0; port->neighbor.takes_part && i < said->area_count; i++) {
		if (said->areas[i].key == area->key)
			return &said->areas[i];
	}
	return NULL;
}

static void believe(struct router *r, struct port *port, const struct hello *hello)
{
	struct neighbor *neighbor = &port->neighbor;
	char why[sizeof(neighbor->why_not)] = "its protect, encoding or notvia-range differs";

	if (hello->flags & HELLO_GOODBYE) {
		neighbor_leaves(r, port, "it has stood aside");
		return;
	}
	for (int i = 0; i < hello->area_count; i++) {
		if (hello->areas[i].newest != neighbor->said.areas[i].newest)
			reading_hint(r);
		neighbor->features = hello->areas[i].features;
	}
	neighbor->said = *hello;
	neighbor->heard_at = r->now;
	neighbor->present = neighbor->answered = true;
	if (strcmp(hello->scheme, r->config->scheme->name))
		snprintf(why, sizeof(why), "it runs the scheme %s", hello->scheme);
	set_part(r, port, hello->fingerprint == config_fingerprint(r->config) ? NULL : why);
}

/* Anyone on the link can send a bad hello, so one can explain a refusal but never cause it. */
static void refuse(struct router *r, struct port *port, const char *why)
{
	router_say(r, (struct router_event){ .kind = NEWS_LIMITED },
		   "ignored a hello from %s on %s: %s", port_name(r, port), port->link.name, why);
	if (!port->neighbor.takes_part)
		snprintf(port->neighbor.why_not, sizeof(port->neighbor.why_not), "%s", why);
}

void neighbor_hear(struct router *r, u32 ifindex, const struct prefix *address, const u8 *buf,
		   size_t len)
{
	struct port *port = port_find(r, ifindex, address);
	const char *refusal;
	struct hello hello;
	u64 session;
	int ret;

	if (!port || !(port->adjacent || port->bound) || r->config->observe)
		return;
	refusal = hello_decode(&hello, &r->config->key, buf, len);
	if (refusal) {
		refuse(r, port, refusal);
		return;
	}
	session = port->neighbor.session.peer_session;
	ret = hello_session_accept(&port->neighbor.session, &hello,
				   hello.session == session ? 0 : r->ops->random(r));
	if (ret == -EALREADY)
		return;
	port->neighbor.owed |= ret || hello.session != session || hello.flags & HELLO_SOLICIT;
	if (!ret && !(hello.flags & HELLO_STARTING))
		believe(r, port, &hello);
}

/* The first release takes a link in hold-down out of use, unless it is told that we need it. */
static u8 hello_flags(const struct router *r, const struct port *port)
{
	bool needed = port_alive(port) && port->neighbor.said.flags & HELLO_HOLDING;

	if (r->phase == PHASE_STARTING || (r->phase == PHASE_SERVING && r->inherited))
		return HELLO_STARTING;
	if (r->phase != PHASE_SERVING || router_standing_aside(r) || !port->link.served)
		return HELLO_GOODBYE;
	return (port_state_failed(port->live.state) ? HELLO_HOLDING : 0) |
	       (needed ? HELLO_NEEDED : 0) | (cold_towards(r, port) ? HELLO_COLD : 0) |
	       (port->link.drained ? HELLO_DRAIN : 0);
}

static void compose(const struct router *r, const struct port *port, struct hello *hello)
{
	memset(hello, 0, sizeof(*hello));
	hello->flags = hello_flags(r, port);
	if (hello->flags & (HELLO_STARTING | HELLO_GOODBYE))
		return;
	for_each_area(area, r) {
		struct hello_area *out = &hello->areas[hello->area_count];
		const struct eras *eras = &area->eras;
		/* A view of this router alone leads nowhere, and neighbours should know. */
		bool routes = eras->base && area->heard->slots.len;

		if (!(port->areas & area->bit) || area_standing_aside(area))
			continue;
		*out = (struct hello_area){ area->key,
					    routes ? eras_newest(eras)->digest : 0,
					    eras->base && eras->proven ? eras->base->digest : 0,
					    area->calm,
					    area->reach,
					    HELLO_FALLBACK | HELLO_NO_ROOM };
		hello->area_count++;
	}
}

static void greet(struct router *r, struct port *port)
{
	u64 interval = r->phase == PHASE_LEAVING ? LEAVE_NOTICE / 5 : r->config->hello_interval;
	struct neighbor *neighbor = &port->neighbor;
	struct hello hello;
	u8 buf[HELLO_MAX];
	bool news;

	compose(r, port, &hello);
	news = neighbor->owed || neighbor->solicit ||
	       !same_bytes(&hello, &neighbor->told, sizeof(hello));
	if (!router_due(r, neighbor->told_at + (news ? HELLO_PACE : interval)))
		return;
	memcpy(&neighbor->told, &hello, sizeof(hello));
	hello.flags |= neighbor->solicit ? HELLO_SOLICIT : 0;
	hello.fingerprint = config_fingerprint(r->config);
	memcpy(hello.scheme, r->config->scheme->name, strnlen(r->config->scheme->name, 8));
	hello_session_stamp(&neighbor->session, &hello);
	r->ops->send_hello(r, port, buf, hello_encode(&hello, &r->config->key, buf));
	neighbor->owed = neighbor->solicit = false;
	neighbor->told_at = r->now;
	router_wake(r, r->now + interval);
}

void neighbors_step(struct router *r)
{
	u64 limit = r->config->lease + 3 * r->config->hello_interval;

	if (r->config->observe)
		return;
	for_each_port(port, r) {
		const struct neighbor *neighbor = &port->neighbor;

		if (neighbor->present && !port->live.armed && r->now > neighbor->heard_at + limit)
			neighbor_leaves(r, port, "it has fallen silent");
		/* A neighbour may still have us in its base view when we have none. */
		if (port->adjacent || port->bound || (neighbor->present && cold_towards(r, port)))
			greet(r, port);
	}
}
