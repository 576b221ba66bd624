// SPDX-License-Identifier: GPL-2.0
/*
 * Silence is counted in probes sent, not in time gone by. A daemon that was
 * stalled has sent none, so it does not wake to find its links dead; and a long
 * link is no special case, since its echoes arrive as steadily as any.
 */
#include "daemon/liveness.h"

#define MAX_DOUBLINGS 2
#define FORGIVE_AFTER 30 /* hold-downs */

static enum port_state judge(struct liveness *live, const struct liveness_timers *timers, u64 now)
{
	bool failed = port_state_failed(live->state);

	if (!live->carrier)
		return PORT_NO_CARRIER;
	if (live->armed && live->misses > timers->probe_count)
		return PORT_SILENT;
	/* Carrier alone does not bring back a neighbour that answers probes. */
	if (live->armed && failed && live->last_echo < live->since)
		return live->state;
	if (!live->usable)
		return PORT_UNUSABLE;
	if (failed)
		live->held_until = now + (timers->hold_down << (live->flaps ? live->flaps - 1 : 0));
	if (now < live->held_until)
		return PORT_HELD;
	return live->waiting ? PORT_WAITING : PORT_UP;
}

bool liveness_update(struct liveness *live, const struct liveness_timers *timers, u64 now)
{
	enum port_state state = judge(live, timers, now);

	if (state == live->state)
		return false;
	if (live->state == PORT_UP && port_state_failed(state)) {
		if (now - live->since > FORGIVE_AFTER * timers->hold_down)
			live->flaps = 0;
		live->flaps = min(live->flaps + 1, MAX_DOUBLINGS + 1);
		live->failures++;
	}
	live->state = state;
	live->since = now;
	return true;
}

const char *port_state_name(enum port_state state)
{
	static const char *const names[] = {
		[PORT_UNUSABLE] = "unusable",
		[PORT_UP] = "up",
		[PORT_NO_CARRIER] = "no-carrier",
		[PORT_SILENT] = "silent",
		[PORT_HELD] = "held",
		[PORT_WAITING] = "waiting",
	};

	return names[state];
}
