/* SPDX-License-Identifier: GPL-2.0 */
/* What an IGP knows, in a form that no longer shows which IGP it was. */
#ifndef UNLOOP_LSDB_H
#define UNLOOP_LSDB_H

#include <net/if.h>

#include "topo/topo.h"
#include "util/prefix.h"

#define LSDB_MAX_ROUTES (4 << 20)

/* An OSPF area or IS-IS level, for one address family. */
struct lsdb_area {
	char name[48]; /* "ospf 0.0.0.0", "ospf6 0.0.0.1", "isis level-2 ipv6" */
	u64 key; /* the same on every router in it, whichever suite that runs */
	int family;
	u64 self; /* this router's id */
	/*
	 * Links that both ends confirm, among the routers that we can reach.
	 * A LAN of two routers is a plain link.
	 */
	struct topo *topo;
	u32 loose_ends; /* links that only one end lists, if the IGP may route over them */
	const char *unfit; /* static; if set, why none of its prefixes are listed */
};

/* An adjacency in one area and family, from the first hello heard. */
struct lsdb_neighbor {
	u64 area; /* lsdb_area.key */
	u64 id;
	char ifname[IF_NAMESIZE];
	struct prefix address; /* the next hop that the IGP would install */
	u32 cost; /* of our side; 0 if unknown */
	u32 dead_ms; /* how long the IGP waits for its hellos */
	bool full; /* OSPF has exchanged databases with it */
};

struct lsdb_graph {
	VEC(struct lsdb_area) areas;
	VEC(struct lsdb_neighbor) neighbors;
};

/*
 * A router that advertises a prefix, reachable or not. The cost also ranks
 * route types: a type 2 metric or a worse type outweighs any path in the area.
 */
struct lsdb_exit {
	u64 router;
	u64 cost; /* below 1 << 62 */
};

/* A run of lsdb_routes.exits, sorted by router, with the lowest cost taken off them all. */
struct lsdb_dest {
	u64 area;
	u32 first;
	u32 count;
	bool mixed; /* some of them lead into another area, and some do not */
	bool border; /* these are the routers that lead out of an area which is not the backbone */
};

struct lsdb_route {
	struct prefix prefix;
	u32 dest;
	u32 other; /* one exit in another area, to which this router would turn; plus one, or 0 */
};

/* A host address that one router alone advertises as its own. */
struct lsdb_address {
	u64 area, router;
	struct prefix address;
};

/* Each prefix once, in the area where this router's best route to it lies. */
struct lsdb_routes {
	VEC(struct lsdb_route) routes;
	VEC(struct lsdb_dest) dests; /* no two alike */
	VEC(struct lsdb_exit) exits;
	VEC(struct lsdb_address) addresses; /* at most one for a router in an area */
};

/* A BGP or static route that has a @via, a @backup or both. What it lacks is of no family. */
struct lsdb_recursive {
	struct prefix prefix;
	struct prefix via; /* its one next hop, if that resolves through another route */
	struct prefix backup; /* the next hop that BGP would take if the best were lost */
	bool bgp;
};

struct lsdb_recursives {
	VEC(struct lsdb_recursive) routes;
};

void lsdb_graph_free(struct lsdb_graph *graph);
void lsdb_routes_free(struct lsdb_routes *routes);
void lsdb_recursives_free(struct lsdb_recursives *recursives);

#endif
