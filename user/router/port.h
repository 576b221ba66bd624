/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Ports: the neighbours that the IGP has, or lately had, and what we know of each.
 * An uplink is a port too, that leads out of the IGP and has only its carrier watched.
 */
#ifndef UNLOOP_PORT_H
#define UNLOOP_PORT_H

#include "router/hello.h"
#include "router/liveness.h"
#include "topo/lsdb.h"

struct area;
struct router;

/* What the host knows of an interface. */
struct port_link {
	u32 ifindex;
	char name[IF_NAMESIZE];
	bool carrier;
	bool ethernet;
	bool served; /* our programs are attached */
	bool drained; /* by the operator */
};

struct adjacency {
	u64 id;
	u32 cost;
};

/* The unloopd at the other end. */
struct neighbor {
	struct hello_session session;
	struct hello said; /* its last word */
	struct hello told; /* ours */
	u64 heard_at, told_at;
	u64 left_at; /* when it stopped taking part */
	u32 features; /* HELLO_FALLBACK and HELLO_NO_ROOM */
	bool present; /* its data plane answers probes */
	bool takes_part;
	bool answered; /* with or without taking part */
	bool owed; /* a hello, at once */
	bool solicit;
	char why_not[96];
};

struct port {
	u32 id;
	u32 ifindex; /* 0 if the port is free */
	struct prefix address;
	struct port_link link;
	u16 areas; /* where it has been a neighbour */
	u16 adjacent; /* where it is one now */
	u16 bound; /* where a view uses it */
	struct adjacency adjacency[UL_MAX_AREAS];
	u64 igp_dead; /* how long the IGP takes to notice silence */
	u64 wanted_at; /* when it was last adjacent or bound */
	u64 trusted_at; /* when the IGP last had a reason not to use it, or we to doubt it */
	u64 entered_at; /* when it last came into use */
	u64 carrier_at; /* when the kernel's word on carrier was last the same as ours */
	u64 resolve_at;
	u64 waiting_since; /* for a cold neighbour, or 0; NEVER while the port is out of use */
	u32 users; /* of an uplink: the backups that name it */
	bool uplink;
	bool resolved;
	bool suspect;
	struct liveness_setting set;
	struct liveness_report live;
	struct neighbor neighbor;
};

static inline bool port_alive(const struct port *port)
{
	return port->live.state >= PORT_HELD;
}

/* Takes over the ports of an earlier daemon, at their numbers. */
void ports_inherit(struct router *r, const struct ul_port *ports);

/* Call it after areas_learn(). */
void ports_learn(struct router *r, const struct lsdb_graph *graph);
void ports_step(struct router *r);
void port_resolved(struct router *r, u32 ifindex, const struct prefix *address, const u8 *mac);
struct port *port_find(struct router *r, u32 ifindex, const struct prefix *address);

/* Finds or opens one, or returns UL_NO_PORT. To be watched and no more, it needs only a family. */
u32 uplink_find(struct router *r, u32 ifindex, const struct prefix *gateway);

/* The neighbour's name in the IGP, else its address. Lasts to the end of the expression. */
const char *port_name_in(const struct router *r, const struct port *port, struct prefix_text *buf);
#define port_name(r, port) port_name_in(r, port, &(struct prefix_text){ "" })

/* neighbor.c */
void neighbor_open(struct router *r, struct neighbor *neighbor);
void neighbor_leaves(struct router *r, struct port *port, const char *why);
void neighbors_step(struct router *r);

/* A datagram has come to the hellos' port from @address, which is on the link. */
void neighbor_hear(struct router *r, u32 ifindex, const struct prefix *address, const u8 *buf,
		   size_t len);

/* What the neighbour last said of @area, or NULL if it takes no part there. */
const struct hello_area *neighbor_said(const struct port *port, const struct area *area);

/* cold.c. Works out in which areas this router is not ready for transit traffic. */
void cold_step(struct router *r);

/* Whether to tell the neighbour on @port so. */
bool cold_towards(const struct router *r, const struct port *port);

/* Whether @port is to be avoided until its neighbour is ready. */
bool cold_avoids(struct router *r, struct port *port);

#endif
