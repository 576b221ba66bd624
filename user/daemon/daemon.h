/* SPDX-License-Identifier: GPL-2.0 */
/*
 * unloopd.
 *
 * The main thread owns all that is here. It never blocks: what must wait or
 * compute goes to a worker, and failures are the watch thread's business. It
 * is level-triggered: input only records facts, and then every module's step
 * function brings its part of the world in line with them, and names the time
 * at which it wants to look again.
 *
 *   reader --> areas --> compiler --> views --> data plane <-- watch
 *      |         ^                      |           ^
 *      +-----> ports <--> peers         +--> claims-+
 *                                              ^
 *                             kernel's FIB ----+
 */
#ifndef UNLOOP_DAEMON_H
#define UNLOOP_DAEMON_H

#include "daemon/areas.h"
#include "daemon/claims.h"
#include "daemon/compiler.h"
#include "daemon/control.h"
#include "daemon/ifaces.h"
#include "kernel/rules.h"
#include "daemon/ports.h"
#include "daemon/reader.h"
#include "daemon/sentries.h"
#include "daemon/steer.h"
#include "util/clock.h"
#include "util/log.h"

struct daemon_options {
	const char *frr_dir;
	const char *bird_socket;
	const char *run_dir;
	struct config_source config;
};

enum phase {
	PHASE_STARTING, /* nothing is attached; an earlier daemon's data plane may be */
	PHASE_SERVING,
	PHASE_LEAVING, /* neighbours have been told, and have a moment to stop sending tags */
};

struct daemon {
	const struct daemon_options *options;
	struct config config;
	enum phase phase;
	bool stop;
	u64 started_at, leave_at;

	u64 now;
	u64 wake_at;
	int wake_fd; /* other threads have news */
	int signal_fd;
	int hello_fd[2];

	struct datapath *dp;
	struct ul_state *state;
	bool inherited;
	u64 leased_until, renew_at;
	u64 lapsed_at; /* the lease ran out, and the IGP has not been read since; or 0 */
	struct stack *stack;
	struct watch *watch;
	struct sentries sentries;

	u64 seen_at; /* when our copy of the kernel's tables was last whole */
	struct links links;
	struct rules rules;
	struct fib fib;
	struct reader reader;
	struct compiler compiler;
	struct claims claims;
	struct ifaces ifaces;
	struct control control;
	struct steer steer;
	struct famtar famtar;
	struct views views;
	struct area areas[UL_MAX_AREAS];
	struct port ports[UL_MAX_PORTS];
	u32 port_end;
	bool ports_changed; /* views must bind them again */
	const char *announced; /* the protection that the log last spoke of */
	u64 failure_at; /* when a port last went down */
};

/* clang-format off */
#define for_each_area(a, d) \
	for (__typeof__(&(d)->areas[0]) a = (d)->areas; a < (d)->areas + UL_MAX_AREAS; a++) \
		if (!a->heard) {} else

#define for_each_port(p, d) \
	for (__typeof__(&(d)->ports[0]) p = (d)->ports + 1; p < (d)->ports + (d)->port_end; p++) \
		if (!p->peer.ifindex) {} else
/* clang-format on */

static inline u32 area_id(const struct daemon *d, const struct area *area)
{
	return area - d->areas;
}

static inline u32 area_bit(const struct daemon *d, const struct area *area)
{
	return 1U << area_id(d, area);
}

static inline u32 port_id(const struct daemon *d, const struct port *port)
{
	return port - d->ports;
}

/* For structures that were cleared with memset() and copied with memcpy(), padding and all. */
static inline bool same_bytes(const void *a, const void *b, size_t size)
{
	return !memcmp(a, b, size);
}

static inline void daemon_wake(struct daemon *d, u64 when)
{
	d->wake_at = min(d->wake_at, when);
}

/* Whether @when has come. If not, the loop wakes for it. */
static inline bool daemon_due(struct daemon *d, u64 when)
{
	if (d->now >= when)
		return true;
	daemon_wake(d, when);
	return false;
}

int daemon_open(struct daemon *d, const struct daemon_options *options, struct error *err);
void daemon_run(struct daemon *d);
void daemon_close(struct daemon *d);

/* Keeps the old settings on failure. */
int daemon_reload(struct daemon *d, struct error *err);

/* Why the kernel forwards everything, or NULL if it does not. */
const char *daemon_standing_aside(const struct daemon *d);

#endif
