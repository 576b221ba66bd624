// SPDX-License-Identifier: GPL-2.0
/*
 * detector.c says when a link is silent, unless the operator has fixed the probes.
 * Then silence is a count of probes sent, and nothing else. Either way a daemon
 * that was stalled does not wake to find its links dead.
 */
#include <endian.h>

#include "router/liveness.h"
#include "router/timers.h"

#define MAX_DOUBLINGS 2
#define FORGIVE_AFTER 30 /* hold-downs */
#define TRIAL_MISSES 3 /* on a link that loses less than the next */
#define TRIAL_LOSS 0.001

/* clang-format off */
#define for_each_watched(p, live) \
	for (struct liveness_port *p = (live)->port + 1; p < (live)->port + (live)->end; p++) \
		if (!p->set.ifindex) {} else
/* clang-format on */

/* Without tags, nothing could bring a packet back from a detour that fails. */
void liveness_configure(struct liveness *live, const struct config *config)
{
	live->clock.interval = config->probe_interval;
	live->probe_count = config->probes_fixed ? config->probe_count : 0;
	live->hold_down = config->scheme->area_flags & UL_AREA_TAGS ? config->hold_down : 0;
}

static struct ul_port *shared(const struct liveness *live, const struct liveness_port *port)
{
	return &live->state->port[port - live->port];
}

/* After a @false_alarm the port is as it was before. */
static enum port_state judge(const struct liveness *live, struct liveness_port *port,
			     bool false_alarm)
{
	const struct liveness_report *report = &port->report;
	bool failed = port_state_failed(report->state);

	if (!report->carrier)
		return PORT_NO_CARRIER;
	if (report->armed && port->detector.silent)
		return PORT_SILENT;
	/* Carrier alone does not bring back a neighbour that answers probes. */
	if (report->armed && failed && port->detector.last_echo <= report->since)
		return report->state;
	if (!port->set.usable)
		return PORT_UNUSABLE;
	if (failed && !false_alarm)
		port->restored_at = live->clock.now;
	if ((failed || report->state == PORT_HELD) &&
	    live->clock.now < port->restored_at + (live->hold_down
						   << min(max(port->flaps, 1) - 1, MAX_DOUBLINGS)))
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
	if (port->report.state == PORT_UNUSABLE)
		flags |= UL_PORT_UNWATCHED;
	for (u32 id = 1; id < live->end; id++) {
		if (same_link(port, &live->port[id]) && live->port[id].report.state >= PORT_HELD)
			flags |= UL_PORT_LINK_UP;
	}
	__atomic_store_n(&shared(live, port)->flags, flags, __ATOMIC_RELEASE);
}

static void count_failure(const struct liveness *live, struct liveness_port *port,
			  enum port_state state)
{
	bool silent = state == PORT_SILENT;

	if (live->clock.now - port->report.since > FORGIVE_AFTER * live->hold_down)
		port->flaps = 0;
	port->flaps++;
	port->counted = silent;
	port->report.failures++;
	port->report.failed_as = state;
	port->report.detection = silent ? live->clock.now - port->detector.last_sign : 0;
	port->report.repair = NEVER;
}

static void change_state(struct liveness *live, struct liveness_port *port, enum port_state state)
{
	if (state == port->report.state)
		return;
	port->counted = false;
	if (port->report.state == PORT_UP && port_state_failed(state))
		count_failure(live, port, state);
	if (state < PORT_HELD)
		trial_resize(&port->trial, 0);
	port->report.state = state;
	port->report.since = live->clock.now;
	live->news = true;
	for (u32 id = 1; id < live->end; id++) {
		if (same_link(port, &live->port[id]))
			write_flags(live, &live->port[id]);
	}
}

static void update(struct liveness *live, struct liveness_port *port)
{
	change_state(live, port, judge(live, port, false));
}

void liveness_set(struct liveness *live, u32 id, const struct liveness_setting *set, u32 cookie)
{
	struct liveness_port *port = &live->port[id];
	bool new = !port->set.ifindex, silent = set->suspect && set->probed && !set->looped;

	live->end = max(live->end, id + 1);
	if (new)
		*port = (struct liveness_port){
			.report = { silent ? PORT_SILENT : PORT_UNUSABLE, live->clock.now,
				    .armed = silent },
			.detector.silent = silent,
			.cookie = cookie,
		};
	if (new || set->overrule)
		port->report.carrier = set->carrier;
	if (set->looped != port->set.looped) {
		port->detector = (struct detector){ .looped = set->looped };
		port->report.armed = false;
		port->try_at = 0;
		shared(live, port)->report = 0;
	}
	port->set = *set;
	port->report.armed &= set->probed;
	update(live, port);
	write_flags(live, port);
}

void liveness_carrier(struct liveness *live, u32 ifindex, bool carrier)
{
	for_each_watched(port, live) {
		if (port->set.ifindex != ifindex)
			continue;
		if (!carrier)
			detector_forget(&port->detector);
		port->report.carrier = carrier;
		update(live, port);
	}
}

static void take_echo(struct liveness *live, struct liveness_port *port, u32 sequence, bool armed)
{
	enum detector_echo echo = detector_echo(&port->detector, &live->clock, sequence);
	bool false_alarm = echo == ECHO_FALSE_ALARM && !live->probe_count;

	if (echo == ECHO_OLD)
		return;
	live->news |= !armed || !port->report.armed;
	port->report.armed = armed;
	if (!armed) {
		port->set.probed = false;
		port->set.flags = 0;
		port->report.resignations++;
		write_flags(live, port);
	}
	if (false_alarm && port->counted) {
		port->flaps--;
		port->report.false_alarms++;
	}
	change_state(live, port, judge(live, port, false_alarm));
}

void liveness_echo(struct liveness *live, const struct ul_probe *echo)
{
	struct liveness_port *port = &live->port[be16toh(echo->port) % UL_MAX_PORTS];

	if (!port->set.probed || echo->cookie != port->cookie)
		return;
	if (echo->type == UL_MSG_TRIAL_ECHO) {
		trial_answered(&port->trial, be32toh(echo->sequence));
		write_flags(live, port);
	} else if (port->set.looped) {
		/* The first only ends the slow pace. Silence means something once probes fill the link. */
		if (echo->type == UL_MSG_LOOP && port->try_at == NEVER)
			take_echo(live, port, be32toh(echo->sequence), true);
		port->try_at = echo->type == UL_MSG_LOOP ? NEVER : port->try_at;
	} else if (echo->type == UL_MSG_ECHO || echo->type == UL_MSG_RESIGNED) {
		take_echo(live, port, be32toh(echo->sequence), echo->type == UL_MSG_ECHO);
	}
}

static bool is_probed(const struct liveness_port *port)
{
	return port->set.probed && port->report.carrier;
}

static bool is_judged(const struct liveness *live, const struct liveness_port *port)
{
	return is_probed(port) && port->report.armed && !live->probe_count;
}

static void send_probes(struct liveness *live, struct liveness_port *port, u32 count)
{
	struct ul_probe probe;

	while (count--) {
		detector_probe(&port->detector, &live->clock, port - live->port, &probe);
		probe.cookie = port->cookie;
		probe.type = port->set.looped ? UL_MSG_LOOP : probe.type;
		live->ops->send(live, port - live->port, &probe, 0);
	}
}

static void send_trial(struct liveness *live, struct liveness_port *port)
{
	const struct detector *d = &port->detector;
	bool wanted = port->set.tried && port->report.armed && port->report.state >= PORT_HELD;
	struct ul_probe trial = { UL_WIRE_VERSION, UL_MSG_TRIAL, htobe16(port - live->port),
				  port->cookie, 0 };
	bool passed = port->trial.passed;
	u32 sequence;

	trial_resize(&port->trial, wanted ? ul_read_once(shared(live, port)->mtu) : 0);
	sequence = trial_next(&port->trial, live->clock.now, d->round_trip,
			      d->loss < TRIAL_LOSS ? TRIAL_MISSES : detector_burst(d));
	if (passed != port->trial.passed)
		write_flags(live, port);
	trial.sequence = htobe32(sequence);
	if (sequence)
		live->ops->send(live, port - live->port, &trial, port->trial.size);
}

/* Returns whether it sent anything. */
static bool look(struct liveness *live, struct liveness_port *port, bool tick)
{
	enum detector_news news = DETECTOR_NOTHING;
	struct detector *d = &port->detector;

	detector_listen(d, &live->clock, shared(live, port));
	if (is_judged(live, port))
		news = detector_judge(d, &live->clock, shared(live, port), port->set.doubted);
	else if (tick && live->probe_count && is_probed(port))
		d->silent |= d->misses >= live->probe_count;
	update(live, port);
	if (!is_probed(port) || (!tick && news == DETECTOR_NOTHING))
		return false;
	if (port->set.looped && port->try_at != NEVER) {
		if (live->clock.now < port->try_at)
			return false;
		port->try_at = live->clock.now + LOOP_TRY;
	}
	/* A verdict is told at once, and as often, to a neighbour that may still hear us. */
	send_probes(live, port, news == DETECTOR_NOTHING ? 1 : detector_burst(d));
	send_trial(live, port);
	return true;
}

static void receive(struct liveness *live)
{
	live->ops->receive(live);
	for_each_watched(port, live)
		detector_measure(&port->detector, &live->clock, shared(live, port));
}

/* A sleep that ends in a stall counts half, so that a host which is always late still judges. */
static void count_sleep(struct liveness *live)
{
	struct detector_clock *clock = &live->clock;

	if (clock->now < live->wake_at || clock->now - live->wake_at < STALL)
		clock->watched += clock->now - live->slept_at;
	else
		clock->watched += (live->wake_at - live->slept_at) / 2;
}

static u64 next_step(struct liveness *live)
{
	u64 now = live->clock.now, left = max(live->tick_at, now) - now;
	bool busy = false;

	for_each_watched(port, live) {
		busy |= port->set.probed || port->report.state == PORT_HELD;
		if (is_judged(live, port))
			left = min(left, detector_next(&port->detector, &live->clock,
						       shared(live, port)));
	}
	return busy ? now + max(left, LOOK_PACE) : NEVER;
}

u64 liveness_step(struct liveness *live)
{
	bool tick = live->clock.now >= live->tick_at, awaited = false, sent = false;

	count_sleep(live);
	/* Never catch up on ticks missed: echoes need their time. */
	if (tick)
		live->tick_at = live->clock.now + live->clock.interval;
	for_each_watched(port, live)
		awaited |= port->set.probed && port->detector.sent != port->detector.echoed;
	if (awaited)
		receive(live);
	for_each_watched(port, live)
		sent |= look(live, port, tick);
	/* On a short link the echo is here already, which saves waking for it. */
	if (sent)
		receive(live);
	live->slept_at = live->clock.now;
	live->wake_at = next_step(live);
	return live->wake_at;
}

struct liveness_report liveness_report(const struct liveness *live, u32 id)
{
	const struct detector *d = &live->port[id].detector;
	struct liveness_report report = live->port[id].report;

	report.loss = d->loss;
	report.round_trip = d->round_trip;
	report.detection_time = live->probe_count ? (live->probe_count + 1) * live->clock.interval :
						    detector_time(d, &live->clock);
	return report;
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
