/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether each port is alive, from carrier and probes.
 *
 * This is all that writes the ports' flags. It shares nothing with the rest of
 * the router but a setting and a report for each port, and allocates nothing, so
 * that it can have a thread to itself which no compile or routing table delays.
 */
#ifndef UNLOOP_LIVENESS_H
#define UNLOOP_LIVENESS_H

#include "router/config.h"
#include "router/detector.h"
#include "router/trial.h"

enum port_state {
	PORT_UNUSABLE, /* the IGP has no such neighbour, or we lack its address */
	PORT_NO_CARRIER,
	PORT_SILENT,
	/* The rest are alive. These two are avoided while another way delivers. */
	PORT_HELD, /* restored, and may fail again */
	PORT_WAITING, /* for the neighbour to answer, and to get its routes */
	PORT_UP,
};

static inline bool port_state_failed(enum port_state state)
{
	return state == PORT_NO_CARRIER || state == PORT_SILENT;
}

/* What the router knows of a port. */
struct liveness_setting {
	u32 ifindex; /* 0 if the port is not in use */
	struct prefix address;
	u16 flags; /* UL_PORT_TAGS, UL_PORT_FALLBACK, UL_PORT_AHEAD and UL_PORT_UPLINK */
	bool carrier; /* counts for a new port, or with @overrule */
	bool overrule;
	bool usable;
	bool waiting;
	bool probed;
	bool looped; /* with probes that any router returns */
	bool tried; /* with compact frames */
	bool doubted; /* the neighbour's hello says that the link has failed */
	bool suspect; /* was down under an earlier daemon: wait for an echo */
};

struct liveness_report {
	enum port_state state;
	u64 since;
	bool carrier;
	bool armed; /* the neighbour has answered a probe, so its silence means something */
	u32 failures;
	enum port_state failed_as; /* the last time */
	u32 false_alarms; /* those of them that proved to be none */
	u32 resignations; /* times that the neighbour's data plane proved to be gone */
	u64 detection; /* from the last sign of life to the last failure by silence */
	u64 repair; /* from then until its bit was clear; NEVER for a caller with a clock to fill */

	/* These change all the time, which is no news. */
	double loss;
	u64 round_trip;
	u64 detection_time; /* the longest that silence would now take to find */
};

struct liveness_port {
	struct liveness_setting set;
	struct liveness_report report;
	struct detector detector;
	struct trial trial;
	u64 restored_at;
	u64 try_at; /* the next looped probe, until one has come back; then NEVER */
	u32 cookie;
	u32 flaps; /* recent failures */
	bool counted; /* it is silent, and that was counted as a failure */
};

struct liveness;

/* Either may move the clock on. */
struct liveness_ops {
	/* With a @size, @probe is padded with zeroes to make an IP packet of so many bytes. */
	void (*send)(struct liveness *live, u32 id, const struct ul_probe *probe, u32 size);
	/* Calls liveness_echo() for each answer that is waiting. */
	void (*receive)(struct liveness *live);
};

struct liveness {
	struct ul_state *state;
	const struct liveness_ops *ops;
	struct detector_clock clock; /* the caller sets its @now */
	u32 probe_count; /* 0 unless the operator has fixed the probes */
	u64 hold_down;
	u64 tick_at; /* when probes are next due */
	u64 slept_at, wake_at; /* the end of the last step, and what it returned */
	bool news; /* a report has changed; the caller clears it */
	u32 end;
	struct liveness_port port[UL_MAX_PORTS];
};

void liveness_configure(struct liveness *live, const struct config *config);

/* @cookie is a random number, for the probes of a new port. */
void liveness_set(struct liveness *live, u32 id, const struct liveness_setting *set, u32 cookie);
void liveness_carrier(struct liveness *live, u32 ifindex, bool carrier);
void liveness_echo(struct liveness *live, const struct ul_probe *echo);

/* Probes and judges every port. Returns when to call again; if NEVER, after any other call. */
u64 liveness_step(struct liveness *live);

struct liveness_report liveness_report(const struct liveness *live, u32 id);

const char *port_state_name(enum port_state state);

#endif
