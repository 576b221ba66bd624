/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One router's policy. It makes no system call, reads no clock, starts no thread
 * and has no global, so unloopd runs one and the simulation runs a network of them.
 *
 * It is level-triggered. Its host sets @now, tells it facts, and calls
 * router_step(), in which each part brings its share of the world in line with
 * them through @ops, and names the time at which it wants to look again.
 *
 *   reading --> area --> compile --> view --> data plane <-- liveness
 *      |         ^                    |          ^              ^
 *      +------> port <--> neighbor    +-> claim -+              |
 *                +--------------------------^-------------------+
 *                                 kernel -> fib
 */
#ifndef UNLOOP_ROUTER_H
#define UNLOOP_ROUTER_H

#include <syslog.h>

#include "router/backup.h"
#include "router/claim.h"
#include "router/compile.h"
#include "router/peer.h"
#include "router/reading.h"
#include "router/timers.h"
#include "router/traits.h"

enum router_news {
	NEWS_LOG,
	NEWS_LIMITED, /* a neighbour or a fault could make us say it without end */
	NEWS_PORT, /* flag: it has just failed */
	NEWS_NEIGHBOR,
	NEWS_VIEW,
	NEWS_ORDER, /* flag: by completion messages */
	NEWS_PROTECTION,
};

struct router_event {
	enum router_news kind;
	int priority; /* as for syslog() */
	const struct area *area;
	const struct port *port;
	bool flag;
};

/* What the router asks of its host. None of these may call back into it. */
struct router_ops {
	int (*set_prefix)(struct router *r, const struct prefix *prefix, u32 value,
			  struct error *err);
	int (*add_tables)(struct router *r, const struct tables *tables, u32 *offset,
			  struct error *err);
	void (*remove_tables)(struct router *r, u32 offset);
	/* We are alive. Unless @lease is 0, the data plane may go on for so long. */
	void (*heartbeat)(struct router *r, u64 lease);
	/* Has compile_run() called for r->compile, and later calls compile_done(). */
	void (*compile)(struct router *r);

	/* By @name, or if that is NULL by @ifindex. Returns whether there is one. */
	bool (*find_link)(struct router *r, u32 ifindex, const char *name, struct port_link *link);
	/* Has port_resolved() called, if the kernel knows the neighbour's MAC address. */
	void (*resolve)(struct router *r, const struct port *port);
	void (*set_liveness)(struct router *r, const struct port *port);
	struct liveness_report (*get_liveness)(struct router *r, const struct port *port);
	void (*send_hello)(struct router *r, const struct port *port, const u8 *buf, size_t len);
	/* To the peers' port, by whatever route there is. */
	void (*send_far)(struct router *r, const struct prefix *from, const struct prefix *to,
			 const u8 *buf, size_t len);

	u64 (*random)(struct router *r);
	void (*event)(struct router *r, const struct router_event *event, const char *text);
};

enum phase {
	PHASE_STARTING, /* nothing is attached; an earlier daemon's data plane may be */
	PHASE_SERVING,
	PHASE_LEAVING, /* neighbours have been told, and have a moment to stop sending tags */
	PHASE_GONE,
};

enum protection {
	PROTECTION_OFF,
	PROTECTION_PARTIAL,
	PROTECTION_FULL,
};

struct router {
	/* The host's to set. */
	const struct router_ops *ops;
	const struct config *config;
	struct ul_state *state;
	u64 now;
	bool links_known, routes_known; /* our copy of the kernel's tables is whole */
	bool inherited; /* an earlier daemon's data plane is attached */
	u32 edge_mtu; /* the largest of the interfaces that have no neighbours */
	struct kernel_habits habits; /* after a change, call claims_review() */
	struct error gap; /* why some packets for our prefixes are left to the kernel, or empty */

	/* The host's to act on, and to reset. */
	u64 wake_at;
	bool ports_stale; /* a port's address or neighbour has changed */
	bool demand_stale; /* on-demand entries no longer hold */

	enum phase phase;
	u64 started_at, leave_at;
	u64 seen_at; /* when the kernel's tables were last known */
	u64 leased_until, renew_at;
	u64 lapsed_at; /* the lease ran out, and the IGP has not been read since; or 0 */
	u64 failure_at; /* when a port last went down */
	int announced; /* the protection that we last spoke of */
	bool rebind; /* views must bind the ports again */

	struct reading reading;
	struct fib fib;
	struct claims claims;
	struct backups backups;
	struct peers peers;
	struct compile_job compile;
	u32 area_end, port_end, view_end;
	struct view *views[UL_MAX_VIEWS]; /* those in the data plane, by index */
	struct area areas[UL_MAX_AREAS];
	struct port ports[UL_MAX_PORTS];
};

/* clang-format off */
#define for_each_area(a, r) \
	for (__typeof__(&(r)->areas[0]) a = (r)->areas; a < (r)->areas + (r)->area_end; a++) \
		if (!a->heard) {} else

#define for_each_port_if(p, r, wanted) \
	for (__typeof__(&(r)->ports[0]) p = (r)->ports + 1; p < (r)->ports + (r)->port_end; p++) \
		if (!p->ifindex || !(wanted)) {} else

#define for_each_port(p, r) for_each_port_if(p, r, !p->uplink)
#define for_each_port_or_uplink(p, r) for_each_port_if(p, r, true)
/* clang-format on */

/* For structures that were cleared with memset() and copied with memcpy(), padding and all. */
static inline bool same_bytes(const void *a, const void *b, size_t size)
{
	return !memcmp(a, b, size);
}

static inline void router_wake(struct router *r, u64 when)
{
	r->wake_at = min(r->wake_at, when);
}

/* Whether @when has come. If not, the router wakes for it. */
static inline bool router_due(struct router *r, u64 when)
{
	if (r->now >= when)
		return true;
	router_wake(r, when);
	return false;
}

/* @r is zeroed, but for what the host sets. */
void router_open(struct router *r);
void router_step(struct router *r);

/* The settings have changed. */
void router_reconfigure(struct router *r);

/* Tells the neighbours, and a moment later is PHASE_GONE. */
void router_leave(struct router *r);

/* Leaves the tables in the data plane, which may be forwarding for a daemon to come. */
void router_close(struct router *r);

/* Why the kernel forwards everything, or NULL if it does not. */
const char *router_standing_aside(const struct router *r);

__printf(3, 4) void router_say(struct router *r, struct router_event event, const char *fmt, ...);
#define router_log(r, priority, ...) \
	router_say(r, (struct router_event){ NEWS_LOG, priority, NULL, NULL, false }, __VA_ARGS__)

/* protection.c. @why is left empty if protection is full. */
enum protection router_protection(const struct router *r, struct error *why);
enum protection area_protection(const struct router *r, const struct area *area, struct error *why);
const char *protection_name(enum protection protection);

/* How a port carries the tag of a full-sized packet. */
enum full_size {
	FULL_SIZE_UNTAGGED, /* the scheme has no tags, or the neighbour takes no part */
	FULL_SIZE_FITS,
	FULL_SIZE_COMPACT,
	FULL_SIZE_AHEAD,
	FULL_SIZE_NO_ROOM,
};

enum full_size port_full_size(const struct router *r, const struct port *port);
const char *full_size_name(enum full_size way);

/* One view everywhere, nothing compiling, waiting or held down. */
bool router_settled(const struct router *r);

/* drain.c. The highest cost in OSPF: a link that has it, or more, is being drained. */
#define DRAINED_COST 65535

struct drain {
	const char *ifname; /* NULL for the router */
	bool on;
	u32 isis_limit; /* the highest metric of IS-IS there, if it is known */
	struct error waiting; /* for what, or empty */
	struct error unsafe; /* what cannot be moved, or empty */
};

/* By the view that every router holds, not by what the IGP was asked for. Returns 0 or -ENOMEM. */
int drain_judge(struct router *r, struct drain *drain);

/* A digest of all that is drained, or 0 for nothing. Returns false while routers differ. */
bool drain_digest(const struct router *r, u64 *digest);

#endif
