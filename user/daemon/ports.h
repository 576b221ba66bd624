/* SPDX-License-Identifier: GPL-2.0 */
/* Ports: the neighbours that the IGP has, or lately had, and what we know of each. */
#ifndef UNLOOP_PORTS_H
#define UNLOOP_PORTS_H

#include "daemon/famtar.h"
#include "daemon/hello.h"
#include "kernel/links.h"
#include "daemon/watch.h"
#include "topo/lsdb.h"

struct daemon;

struct adjacency {
	u64 id;
	u32 cost;
};

/* The unloopd at the other end. */
struct peer {
	struct hello_session session;
	struct hello said; /* its last word */
	struct hello told; /* ours */
	u64 heard_at, told_at;
	u64 left_at; /* when it stopped taking part */
	bool present; /* its data plane answers probes */
	bool takes_part;
	bool answered; /* with or without taking part */
	bool owed; /* a hello, at once */
	bool solicit;
	char why_not[96];
};

struct port {
	struct udp_peer peer; /* with ifindex 0, the port is free */
	char ifname[IF_NAMESIZE];
	u16 areas; /* where it has been a neighbour */
	u16 adjacent; /* where it is one now */
	u16 bound; /* where a view uses it */
	struct adjacency adjacency[UL_MAX_AREAS];
	u64 igp_dead; /* how long the IGP takes to notice silence */
	u64 wanted_at; /* when it was last adjacent or bound */
	u64 trusted_at; /* when the IGP last had a reason not to use it, or we to doubt it */
	u64 entered_at; /* when it last came into use */
	u64 query_at;
	u64 waiting_since; /* for a cold neighbour, or 0; NEVER while the port is out of use */
	bool resolved;
	bool suspect;
	bool needed; /* neither end may hold it down */
	struct watch_port set;
	struct watch_report report;
	struct peer unloopd;
	struct load load;
};

static inline bool port_up(const struct port *port)
{
	return port->report.live.state == PORT_UP;
}

/* Takes over the ports of an earlier daemon, at their numbers. */
void ports_inherit(struct daemon *d, const struct ul_port *ports);

/* Call it after areas_learn(). */
void ports_learn(struct daemon *d, const struct lsdb_graph *graph);
void ports_step(struct daemon *d);
void ports_on_neighbor(struct links *links, u32 ifindex, const struct prefix *address,
		       const u8 *mac);

struct port *port_find(struct daemon *d, u32 ifindex, const struct prefix *address);

/* The neighbour's name in the IGP, else its address. Lasts until the next call. */
const char *port_neighbor(const struct daemon *d, const struct port *port);

#endif
