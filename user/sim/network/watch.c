// SPDX-License-Identifier: GPL-2.0
/* The thread that watches the links, and what the data plane does with probes. */
#include <endian.h>

#include "sim/network/model.h"

#define host_of(live) container_of(live, struct host, live)

static bool serves(const struct node *node)
{
	return node->host && node->host->router.phase == PHASE_SERVING;
}

struct ul_port *watch_hear(struct node *node, u32 link)
{
	if (!node->host)
		return NULL;
	for_each_port(port, &node->host->router) {
		if (port->ifindex != link + 1)
			continue;
		node->host->state.port[port->id].heard = 1;
		node->host->state.port[port->id].frame_at = ul_stamp(node->net->now);
		return &node->host->state.port[port->id];
	}
	return NULL;
}

static void hear_traffic(struct node *node)
{
	for_each_bit(link, node->links) {
		if (fills(far_end(node, link), link) && carries(far_end(node, link), link))
			watch_hear(node, link);
	}
}

static void transmit(struct node *node, struct event event)
{
	u64 transit = wire_transit(node, event.link);

	if (transit != NEVER)
		network_schedule(far_end(node, event.link), transit, event);
}

static void hear_echo(struct node *node, const struct event *event)
{
	struct host *host = node->host;
	struct ul_port *port;

	if (!carries(far_end(node, event->link), event->link))
		return;
	port = watch_hear(node, event->link);
	if (!port || host->echo_count == ARRAY_SIZE(host->echoes))
		return;
	port->echoed_at = ul_stamp(node->net->now);
	host->echoes[host->echo_count++] = event->probe;
}

static void hear_probe(struct node *node, const struct event *event)
{
	struct event echo = { hear_echo, .link = event->link, .probe = event->probe };
	struct ul_port *port;

	if (!carries(far_end(node, event->link), event->link))
		return;
	port = watch_hear(node, event->link);
	if (port && event->probe.type != UL_MSG_LOOP)
		port->report = be16toh(event->probe.port) >> 8;
	if (echo.probe.type != UL_MSG_LOOP)
		echo.probe.type = serves(node) ? UL_MSG_ECHO : UL_MSG_RESIGNED;
	transmit(node, echo);
}

static void send_probe(struct liveness *live, u32 id, const struct ul_probe *probe,
		       u32 size __maybe_unused)
{
	transmit(host_of(live)->node,
		 (struct event){ hear_probe, .link = live->port[id].set.ifindex - 1,
				 .probe = *probe });
}

static void receive_echoes(struct liveness *live)
{
	struct host *host = host_of(live);

	for (u32 i = 0; i < host->echo_count; i++)
		liveness_echo(live, &host->echoes[i]);
	host->echo_count = 0;
}

const struct liveness_ops watch_ops = { send_probe, receive_echoes };

/* Whether every probe to come would be answered, and teach nothing. */
static bool is_calm(const struct node *node, const struct liveness_port *port)
{
	const struct detector *d = &port->detector;
	u32 link = port->set.ifindex - 1;

	if (port->report.state == PORT_HELD)
		return false;
	if (!port->set.probed || !port->report.carrier)
		return true;
	return wire_is_steady(node, link) && (port->set.looped || serves(far_end(node, link))) &&
	       port->report.armed && port->report.state > PORT_HELD && d->misses <= 1 &&
	       d->loss < 1e-4 && d->lateness < MSEC / 4 &&
	       d->round_trip < node->net->config.probe_interval;
}

/* Steps are left out while every port is calm. */
static void step(struct node *node, const struct event *event)
{
	struct host *host = node->host;
	u64 next;

	hear_traffic(node);
	host->live.clock.now = node->net->now;
	next = liveness_step(&host->live);
	host->ticking = false;
	for_each_port_or_uplink(port, &host->router)
		host->ticking |= next != NEVER && !is_calm(node, &host->live.port[port->id]);
	if (host->ticking)
		network_schedule(node, next - node->net->now, *event);
	host_follow_liveness(host);
}

/* The first at or after @time, whether or not it is left out. */
static u64 next_tick(const struct host *host, u64 time)
{
	u64 tick_at = host->live.tick_at, interval = host->live.clock.interval;

	return tick_at >= time ? tick_at : time + interval - (time - tick_at) % interval;
}

static void hear_frame(struct node *node, const struct event *event)
{
	if (carries(far_end(node, event->link), event->link))
		watch_hear(node, event->link);
}

/* Of the probes that were left out, the last has arrived and the next may be on its way. */
void watch_catch_up(struct node *node)
{
	hear_traffic(node);
	for_each_bit(link, node->links) {
		const struct host *far = far_end(node, link)->host;
		u64 delay = node->net->story->links[link].delay, now = node->net->now, sent;
		struct ul_port *port;

		if (!far || far->ticking || !wire_is_steady(node, link))
			continue;
		sent = next_tick(far, now - delay);
		port = watch_hear(node, link);
		if (port)
			port->frame_at = ul_stamp(sent + delay - far->live.clock.interval);
		if (sent < now)
			network_schedule(node, sent + delay - now,
					 (struct event){ hear_frame, .link = link });
	}
}

void watch_wake(struct node *node)
{
	struct host *host = node->host;

	if (!host || host->ticking)
		return;
	host->ticking = true;
	network_schedule(node, next_tick(host, node->net->now) - node->net->now,
			 (struct event){ .run = step });
}

u64 watch_detection_time(const struct node *node, u32 link)
{
	if (!node->host)
		return 0;
	node->host->live.clock.now = node->net->now;
	for_each_port(port, &node->host->router) {
		if (port->ifindex == link + 1)
			return liveness_report(&node->host->live, port->id).detection_time;
	}
	return 0;
}
