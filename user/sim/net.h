/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A network of routers that exist only as their ul_state and their tables.
 *
 * The net's own topology is the wiring: what can fail, and where a port leads.
 * A router's ports are its slots in that topology, plus one. What routers
 * believe is in views, whose topologies have the same nodes but may lack links
 * or cost them differently. Routers notice a failure at once.
 */
#ifndef UNLOOP_NET_H
#define UNLOOP_NET_H

#include "scheme/env.h"

/* A new packet's. It counts down only once a repair has cut it to UL_REPAIR_TTL. */
#define NET_TTL 64

struct net_view {
	struct scheme_job job; /* what it points to must outlive the view */
	u16 name;
	struct tables *tables; /* by router */
	u32 *link; /* for each of its links, that of the net */
};

struct net_port {
	struct topo_slot slot;
	u16 back; /* the neighbour's port that a packet arrives on */
	bool down;
};

enum net_role {
	NET_BASE = 1,
	NET_NEXT,
	NET_SPARE,
	NET_ROLES,
};

struct net_router {
	struct ul_state *state;
	struct env_view views[NET_ROLES];
	struct net_port *ports; /* from 1 */
	u32 port_count;
	u32 ports_down; /* whether or not it notices */
	bool plain; /* see net_set_plain() */
};

struct net {
	const struct topo *topo;
	struct net_router *routers;
	bool *node_down;
	bool *link_down;
	bool on_demand; /* whether views installed from now on compute entries; true at first */
	struct ul_state *states;
	u16 *first_port; /* by arc out of a router; UL_NO_PORT if it leads to nobody */
};

/* A packet about to be decided on by @router. */
struct net_packet {
	u32 router;
	u32 flow; /* picks among equal-cost entries */
	u32 inner; /* in a tunnel to a peer, the ul.dest of the packet inside; or 0 */
	struct ul_packet ul;
};

int net_new(const struct topo *topo, struct net **net, struct error *err);
void net_free(struct net *net);

/*
 * Compiles @job for every router. @absent flags the net's links that job->topo
 * lacks, or is NULL. Memory grows with routers times destinations, so give a
 * large network a few destinations at a time.
 */
int net_view_new(const struct net *net, const struct scheme_job *job, const bool *absent,
		 struct net_view **view, struct error *err);
void net_view_free(struct net_view *view);

/* @next and @spare may be NULL. @flags is added to the scheme's: UL_AREA_PIN or 0. */
void net_install(struct net *net, u32 router, const struct net_view *base,
		 const struct net_view *next, const struct net_view *spare, u8 flags);

/* A quiet network: @view is every router's base. */
void net_install_all(struct net *net, const struct net_view *view);

/* Sets on_demand, for the @view that net_install_all() has installed too. */
void net_set_on_demand(struct net *net, const struct net_view *view, bool on_demand);

/* A plain router runs only the IGP: it notices nothing, and loses what it sends into a failure. */
void net_set_plain(struct net *net, u32 router, bool plain);

void net_set_link(struct net *net, u32 link, bool down);
void net_set_node(struct net *net, u32 node, bool down);

/* Whatever can fail is an element: first the nodes, then the links. */
static inline u32 net_elements(const struct net *net)
{
	return net->topo->nodes.len + net->topo->links.len;
}

void net_set_element(struct net *net, u32 element, bool down);

/* Whether live links and routers lead from @router to an exit of @dest; or -ENOMEM. */
int net_reaches(const struct net *net, u32 router, const struct dest *dest);

/* An untagged packet from an edge of @router, to destination number @dest. */
struct net_packet net_packet(u32 router, u32 dest, u32 flow);

/*
 * One ul_decide(). If the verdict forwards, @packet is then at the next router,
 * and packet->ul.out is the port that it left by. A tunnel to peer number n
 * follows destination n - 1, and its far end decides for the packet inside.
 */
enum ul_verdict net_hop(const struct net *net, struct net_packet *packet);

/* The same with a given ul_packet.hash, in place of one made from the flow. */
enum ul_verdict net_hop_hashed(const struct net *net, struct net_packet *packet, u32 hash);

/* Whether @packet will fare as one that starts at its router would. */
bool net_as_new(const struct net *net, const struct net_packet *packet);

/* The equal-cost choices of one router for one packet. Set @from, and zero the rest. */
struct net_fork {
	const struct net_packet *from;
	u32 member, first, last;
};

/* Makes the next choice, as net_hop() would; or returns false. One that does not forward is the last. */
bool net_fork_next(const struct net *net, struct net_fork *fork, struct net_packet *next,
		   enum ul_verdict *verdict);

/* Whether two packets are at one router with one tag and tunnel, from one neighbour. */
bool net_same_place(const struct net *net, const struct net_packet *a, const struct net_packet *b);

#endif
