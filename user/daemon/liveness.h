/* SPDX-License-Identifier: GPL-2.0 */
/* Whether one port is alive, from carrier and probes. No I/O, and the caller brings the time. */
#ifndef UNLOOP_LIVENESS_H
#define UNLOOP_LIVENESS_H

#include "util/base.h"

enum port_state {
	PORT_UNUSABLE, /* the IGP has no such neighbour, or we lack its address */
	PORT_UP,
	PORT_NO_CARRIER,
	PORT_SILENT,
	PORT_HELD, /* restored, and waiting out the hold-down */
	PORT_WAITING, /* for the neighbour to answer, and to get its routes */
};

static inline bool port_state_failed(enum port_state state)
{
	return state == PORT_NO_CARRIER || state == PORT_SILENT;
}

struct liveness_timers {
	u32 probe_count;
	u64 hold_down;
};

struct liveness {
	enum port_state state;
	u64 since;
	u64 last_echo;
	u64 held_until;
	bool usable;
	bool waiting;
	bool carrier;
	bool armed; /* the neighbour has answered a probe, so its silence means something */
	u32 misses; /* probes sent since the last echo */
	u32 flaps; /* recent failures */
	u32 failures;
};

/* Brings @state up to date with the other fields. Returns true if it changed. */
bool liveness_update(struct liveness *live, const struct liveness_timers *timers, u64 now);

const char *port_state_name(enum port_state state);

#endif
