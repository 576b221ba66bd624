// SPDX-License-Identifier: GPL-2.0
/*
 * A hello is our whole state towards one neighbour. It goes out when that
 * changes, and at intervals in case one was lost, so nothing is acknowledged.
 *
 * Silence ends nothing: a neighbour takes part for as long as its data plane
 * answers probes, whatever has become of its daemon.
 */
#include <stdio.h>

#include "daemon/daemon.h"
#include "daemon/events.h"
#include "daemon/peers.h"
#include "daemon/status.h"
#include "daemon/warmup.h"

#define PACE (2 * MSEC)
#define LEAVING_INTERVAL (30 * MSEC)
#define BATCH 1024

void peer_init(struct port *port)
{
	hello_session_init(&port->unloopd.session);
	port->unloopd.solicit = true;
	snprintf(port->unloopd.why_not, sizeof(port->unloopd.why_not), "it sends no hellos");
}

static void set_part(struct daemon *d, struct port *port, const char *why_not)
{
	struct peer *peer = &port->unloopd;
	bool takes_part = !why_not;
	struct json_object *event;

	if (peer->takes_part == takes_part && (takes_part || !strcmp(peer->why_not, why_not)))
		return;
	if (peer->takes_part)
		peer->left_at = d->now;
	d->ifaces.stale = true;
	peer->takes_part = takes_part;
	snprintf(peer->why_not, sizeof(peer->why_not), "%s", why_not ?: "");
	event = event_new("neighbor");
	json_set_port(event, d, port);
	json_set_bool(event, "takes_part", takes_part);
	event_send(d, event, LOG_INFO, "%s on %s takes %s%s", port_neighbor(d, port), port->ifname,
		   takes_part ? "part" : "no part: ", peer->why_not);
}

void peer_leaves(struct daemon *d, struct port *port, const char *why)
{
	port->unloopd.present = false;
	port->unloopd.answered = true;
	port->unloopd.said.flags = 0;
	set_part(d, port, why);
}

const struct hello_area *peer_area(const struct port *port, const struct area *area)
{
	const struct hello *said = &port->unloopd.said;

	for (int i = 0; port->unloopd.takes_part && i < said->area_count; i++) {
		if (said->areas[i].key == area->key)
			return &said->areas[i];
	}
	return NULL;
}

static bool views_differ(const struct hello *a, const struct hello *b)
{
	for (int i = 0; i < a->area_count; i++) {
		if (a->areas[i].newest != b->areas[i].newest)
			return true;
	}
	return false;
}

static void believe(struct daemon *d, struct port *port, const struct hello *hello)
{
	struct peer *peer = &port->unloopd;
	char why[sizeof(peer->why_not)];

	if (hello->flags & HELLO_GOODBYE) {
		peer_leaves(d, port, "it has stood aside");
		return;
	}
	if (views_differ(hello, &peer->said))
		reader_hint(d);
	/* A packet that one end sends may find no way on but back, so both ends return together. */
	if (hello->flags & HELLO_NEEDED || peer->said.flags & ~hello->flags & HELLO_HOLDING)
		watch_end_hold_down(d->watch, port_id(d, port));
	peer->said = *hello;
	peer->heard_at = d->now;
	peer->present = peer->answered = true;
	if (strcmp(hello->scheme, d->config.scheme->name))
		snprintf(why, sizeof(why), "it runs the scheme %s", hello->scheme);
	else
		snprintf(why, sizeof(why), "its protect, encoding or notvia-range differs");
	set_part(d, port, hello->fingerprint == config_fingerprint(&d->config) ? NULL : why);
}

/* Anyone on the link can send a bad hello, so one can explain a refusal but never cause it. */
static void refuse(struct daemon *d, struct port *port, const char *why)
{
	log_limited("ignored a hello from %s on %s: %s", port_neighbor(d, port), port->ifname, why);
	if (!port->unloopd.takes_part)
		snprintf(port->unloopd.why_not, sizeof(port->unloopd.why_not), "%s", why);
}

static void on_hello(struct daemon *d, struct port *port, const u8 *buf, size_t len)
{
	struct peer *peer = &port->unloopd;
	u64 session = peer->session.peer_session;
	struct hello hello;
	const char *refusal = hello_decode(&hello, &d->config.key, buf, len);
	int ret;

	if (refusal) {
		refuse(d, port, refusal);
		return;
	}
	ret = hello_session_accept(&peer->session, &hello);
	if (ret == -EALREADY)
		return;
	peer->owed |= ret || hello.session != session || hello.flags & HELLO_SOLICIT;
	if (!ret && !(hello.flags & HELLO_STARTING))
		believe(d, port, &hello);
}

void peers_read(struct daemon *d, int fd)
{
	u8 buf[HELLO_MAX + 1];
	struct udp_peer from;

	for (int i = 0; i < BATCH; i++) {
		ssize_t len = udp_receive(fd, &from, buf, sizeof(buf));
		struct port *port;

		if (len < 0)
			return;
		if (from.ttl != UL_ON_LINK_TTL || d->config.observe)
			continue;
		port = port_find(d, from.ifindex, &from.address);
		if (port && (port->adjacent || port->bound))
			on_hello(d, port, buf, len);
	}
}

static bool holding(const struct port *port)
{
	enum port_state state = port->report.live.state;

	return state == PORT_HELD || port_state_failed(state);
}

static u8 hello_flags(struct daemon *d, const struct port *port)
{
	if (d->phase == PHASE_STARTING)
		return HELLO_STARTING;
	if (d->phase == PHASE_LEAVING || daemon_standing_aside(d) ||
	    !iface_served(d, port->peer.ifindex))
		return HELLO_GOODBYE;
	return (holding(port) ? HELLO_HOLDING : 0) | (port->needed ? HELLO_NEEDED : 0) |
	       (warmup_is_cold(d, port) ? HELLO_COLD : 0) |
	       (journal_find(&d->steer.orders, port->ifname) ? HELLO_DRAIN : 0);
}

static void compose(struct daemon *d, const struct port *port, struct hello *hello)
{
	memset(hello, 0, sizeof(*hello));
	hello->flags = hello_flags(d, port);
	hello->fingerprint = config_fingerprint(&d->config);
	snprintf(hello->scheme, sizeof(hello->scheme), "%s", d->config.scheme->name);
	if (hello->flags & (HELLO_STARTING | HELLO_GOODBYE))
		return;
	for_each_area(area, d) {
		struct hello_area *out = &hello->areas[hello->area_count];

		if (!(port->areas & area_bit(d, area)) || area_standing_aside(area))
			continue;
		out->key = area->key;
		out->newest = area->base ? area_newest(area)->digest : 0;
		out->base = area->base && area->proven ? area->base->digest : 0;
		out->calm = area->calm;
		out->reach = area->reach;
		hello->area_count++;
	}
}

static void greet(struct daemon *d, struct port *port)
{
	u64 interval = d->phase == PHASE_LEAVING ? LEAVING_INTERVAL : d->config.hello_interval;
	struct peer *peer = &port->unloopd;
	struct hello hello;
	u8 buf[HELLO_MAX];
	bool news;

	compose(d, port, &hello);
	news = peer->owed || peer->solicit || !same_bytes(&hello, &peer->told, sizeof(hello));
	if (!daemon_due(d, peer->told_at + (news ? PACE : interval)))
		return;
	memcpy(&peer->told, &hello, sizeof(hello));
	if (peer->solicit)
		hello.flags |= HELLO_SOLICIT;
	hello_session_stamp(&peer->session, &hello);
	udp_send(d->hello_fd[port->peer.address.family == AF_INET6], &port->peer, UL_UDP_PORT, buf,
		 hello_encode(&hello, &d->config.key, buf));
	peer->owed = peer->solicit = false;
	peer->told_at = d->now;
	daemon_wake(d, d->now + interval);
}

void peers_step(struct daemon *d)
{
	if (d->config.observe)
		return;
	for_each_port(port, d) {
		const struct peer *peer = &port->unloopd;
		u64 patience = d->config.lease + 3 * d->config.hello_interval;

		if (peer->present && !port->report.live.armed && d->now > peer->heard_at + patience)
			peer_leaves(d, port, "it has fallen silent");
		/* A neighbour may still have us in its base view when we have none. */
		if (port->adjacent || port->bound || (peer->present && warmup_is_cold(d, port)))
			greet(d, port);
	}
}
