// SPDX-License-Identifier: GPL-2.0
/*
 * Silence is counted in probes sent, not in time gone by. A daemon that was
 * stalled has sent none, so it does not wake to find its links dead; and a long
 * link is no special case, since its echoes arrive as steadily as any.
 */
#include <endian.h>

#include "router/liveness.h"
#include "util/clock.h"

#define MAX_DOUBLINGS 2
#define FORGIVE_AFTER 30 /* hold-downs */
#define TRIAL_MISSES 3

/* Without tags, nothing could bring a packet back from a detour that fails. */
void liveness_configure(struct liveness *live, const struct config *config)
{
	live->probe_count = config->probe_count;
	live->hold_down = config->scheme->area_flags & UL_AREA_TAGS ? config->hold_down : 0;
}

static enum port_state judge(const struct liveness *live, struct liveness_port *port)
{
	const struct liveness_report *report = &port->report;
	bool failed = port_state_failed(report->state);

	if (!report->carrier)
		return PORT_NO_CARRIER;
	if (report->armed && port->misses > live->probe_count)
		return PORT_SILENT;
	/* Carrier alone does not bring back a neighbour that answers probes. */
	if (report->armed && failed && port->last_echo <= report->since)
		return report->state;
	if (!port->set.usable)
		return PORT_UNUSABLE;
	if (failed)
		port->restored_at = live->now;
	if ((failed || report->state == PORT_HELD) &&
	    live->now < port->restored_at + (live->hold_down << (max(port->flaps, 1) - 1)))
		return PORT_HELD;
	return port->set.waiting ? PORT_WAITING : PORT_UP;
}

static bool same_link(const struct liveness_port *a, const struct liveness_port *b)
{
	return a->set.ifindex == b->set.ifindex && a->set.address.family == b->set.address.family;
}

static void write_flags(const struct liveness *live, const struct liveness_port *port)
{
	u16 flags = port->set.flags;

	if (port->trial.passed && flags & UL_PORT_AHEAD)
		flags |= UL_PORT_COMPACT;
	if (port->report.state >= PORT_HELD)
		flags |= UL_PORT_UP | (port->report.state == PORT_UP ? 0 : UL_PORT_AVOID);
	for (u32 id = 1; id < live->end; id++) {
		if (same_link(port, &live->port[id]) && live->port[id].report.state >= PORT_HELD)
			flags |= UL_PORT_LINK_UP;
	}
	__atomic_store_n(&live->state->port[port - live->port].flags, flags, __ATOMIC_RELEASE);
}

static void count_failure(const struct liveness *live, struct liveness_port *port, bool silent)
{
	if (live->now - port->report.since > FORGIVE_AFTER * live->hold_down)
		port->flaps = 0;
	port->flaps = min(port->flaps + 1, MAX_DOUBLINGS + 1);
	port->report.failures++;
	port->report.detection = silent ? live->now - port->last_echo : 0;
	port->report.repair = NEVER;
}

static void update(struct liveness *live, struct liveness_port *port)
{
	enum port_state state = judge(live, port);

	if (state == port->report.state)
		return;
	if (port->report.state == PORT_UP && port_state_failed(state))
		count_failure(live, port, state == PORT_SILENT);
	if (state < PORT_HELD)
		trial_resize(&port->trial, 0);
	port->report.state = state;
	port->report.since = live->now;
	live->news = true;
	for (u32 id = 1; id < live->end; id++) {
		if (same_link(port, &live->port[id]))
			write_flags(live, &live->port[id]);
	}
}

void liveness_set(struct liveness *live, u32 id, const struct liveness_setting *set, u32 cookie)
{
	struct liveness_port *port = &live->port[id];
	bool new = !port->set.ifindex, silent = set->suspect && set->probed;

	live->end = max(live->end, id + 1);
	if (new)
		*port = (struct liveness_port){
			.report = { silent ? PORT_SILENT : PORT_UNUSABLE, live->now,
				    .armed = silent },
			.cookie = cookie,
		};
	if (new || set->overrule)
		port->report.carrier = set->carrier;
	port->set = *set;
	port->report.armed &= set->probed;
	update(live, port);
	write_flags(live, port);
}

void liveness_carrier(struct liveness *live, u32 ifindex, bool carrier)
{
	for (struct liveness_port *port = live->port + 1; port < live->port + live->end; port++) {
		if (port->set.ifindex != ifindex)
			continue;
		if (!carrier)
			port->misses = 0;
		port->report.carrier = carrier;
		update(live, port);
	}
}

void liveness_echo(struct liveness *live, const struct ul_probe *echo)
{
	struct liveness_port *port = &live->port[be16toh(echo->port) % UL_MAX_PORTS];
	u32 sequence = be32toh(echo->sequence);
	bool armed = echo->type == UL_MSG_ECHO;

	if (!port->set.probed || echo->cookie != port->cookie)
		return;
	if (echo->type == UL_MSG_TRIAL_ECHO) {
		trial_answered(&port->trial, sequence);
		write_flags(live, port);
		return;
	}
	if ((!armed && echo->type != UL_MSG_RESIGNED) ||
	    sequence - port->echoed - 1 >= port->sent - port->echoed)
		return;
	port->echoed = sequence;
	port->misses = 0;
	port->last_echo = live->now;
	live->news |= !armed || !port->report.armed;
	port->report.armed = armed;
	if (!armed) {
		port->set.probed = false;
		port->set.flags = 0;
		port->report.resignations++;
		write_flags(live, port);
	}
	update(live, port);
}

bool liveness_tick(struct liveness *live, u32 id, struct ul_probe *probe)
{
	struct liveness_port *port = &live->port[id];
	bool send = port->set.probed && port->report.carrier;

	if (send)
		*probe = (struct ul_probe){ UL_WIRE_VERSION, UL_MSG_PROBE, htobe16(id),
					    port->cookie, htobe32(++port->sent) };
	port->misses += send;
	if (port->set.ifindex)
		update(live, port);
	return send;
}

u32 liveness_trial(struct liveness *live, u32 id, struct ul_probe *trial)
{
	struct liveness_port *port = &live->port[id];
	bool wanted = port->set.tried && port->set.probed && port->report.armed &&
		      port->report.state >= PORT_HELD;
	bool passed = port->trial.passed;
	u32 sequence;

	trial_resize(&port->trial, wanted ? ul_read_once(live->state->port[id].mtu) : 0);
	sequence = trial_next(&port->trial, live->now, 0, TRIAL_MISSES);
	if (passed != port->trial.passed)
		write_flags(live, port);
	*trial = (struct ul_probe){ UL_WIRE_VERSION, UL_MSG_TRIAL, htobe16(id), port->cookie,
				    htobe32(sequence) };
	return sequence ? port->trial.size : 0;
}

const char *port_state_name(enum port_state state)
{
	static const char *const names[] = {
		[PORT_UNUSABLE] = "unusable", [PORT_NO_CARRIER] = "no-carrier",
		[PORT_SILENT] = "silent",     [PORT_HELD] = "held",
		[PORT_WAITING] = "waiting",   [PORT_UP] = "up",
	};

	return names[state];
}
