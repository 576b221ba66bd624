/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The graph of one area.
 *
 * Nodes are routers and LANs. A link joins two routers, or a router and a LAN,
 * and is the unit of failure; each of its two directions is an arc, numbered
 * 2 * link + side, with a cost of its own. Arcs out of a LAN cost nothing.
 *
 * topo_finish() sorts nodes and links by their content, so that every router
 * numbers them alike, whatever order its database arrived in.
 */
#ifndef UNLOOP_TOPO_H
#define UNLOOP_TOPO_H

#include "util/error.h"
#include "util/vec.h"

#define TOPO_MAX_NODES 8192
#define TOPO_MAX_LINKS 32767
#define TOPO_MAX_NAME 255
#define TOPO_NONE UINT32_MAX

struct topo_node {
	char *name;
	u64 id; /* the IGP's, or 0 in a file that has only names */
	bool lan;
	bool overloaded; /* a destination, never a transit */
	bool placed; /* x and y are known */
	double x, y;
};

struct topo_link {
	u32 node[2];
	u32 cost[2]; /* of leaving node[side] */
	u32 key[2]; /* tells parallel links apart, where that is known; or 0 */
	double delay_ms; /* 0 if unknown */
	double capacity; /* bit/s, 0 if unknown */
	u32 nth; /* its place among parallel links in a file, from 1; or 0 */
};

/* A shared-risk link group: links that one accident would cut together. */
struct topo_srlg {
	char *name;
	VEC(u32) links;
};

struct topo {
	VEC(struct topo_node) nodes;
	VEC(struct topo_link) links;
	u32 cost_scale; /* what a file's costs were multiplied by to make them whole */

	/* Set by topo_finish(). */
	u32 routers; /* nodes below this are routers, the rest LANs */
	u32 *first; /* node n leaves by arcs[first[n]] up to arcs[first[n + 1]] */
	u32 *arcs;
	u64 digest; /* of ids (names where there are none), flags, links, keys and costs */

	VEC(struct topo_srlg) srlgs; /* only a file has these, and copies go without */
};

/* One way for a router to reach a neighbouring router. */
struct topo_slot {
	u32 neighbor;
	u32 arc; /* out of the router */
	u32 lan_arc; /* from the LAN to the neighbour, or TOPO_NONE */
};

typedef VEC(struct topo_slot) topo_slot_vec;

static inline u32 topo_tail(const struct topo *topo, u32 arc)
{
	return topo->links.at[arc / 2].node[arc & 1];
}

static inline u32 topo_head(const struct topo *topo, u32 arc)
{
	return topo_tail(topo, arc ^ 1);
}

static inline u32 topo_cost(const struct topo *topo, u32 arc)
{
	return topo->links.at[arc / 2].cost[arc & 1];
}

#define topo_for_each_arc(arc, topo, node)                                                 \
	for (u32 arc, arc##_at = (topo)->first[node];                                      \
	     arc##_at < (topo)->first[(node) + 1] && (arc = (topo)->arcs[arc##_at], true); \
	     arc##_at++)

struct topo *topo_new(void);
void topo_free(struct topo *topo);

/* Copies @node, name included. Returns its number until topo_finish(), or an error. */
int topo_add_node(struct topo *topo, const struct topo_node *node, struct error *err);
int topo_add_link(struct topo *topo, const struct topo_link *link, struct error *err);
int topo_finish(struct topo *topo, struct error *err);

/*
 * A finished copy without the nodes and links whose flags are set; either
 * array may be NULL. Returns NULL when out of memory.
 */
struct topo *topo_without(const struct topo *topo, const bool *nodes, const bool *links);

/* The same for all that @node cannot reach. */
struct topo *topo_component(const struct topo *topo, u32 node);

/* The order of topo_finish(). Nodes of two topologies are the same node if this gives 0. */
int topo_compare_nodes(const struct topo_node *a, const struct topo_node *b);

/* Folds into @hash what makes @node the same node in another topology. */
u64 topo_hash_node(u64 hash, const struct topo_node *node);

/* These return TOPO_NONE if there is no such node. */
u32 topo_find_name(const struct topo *topo, const char *name);
u32 topo_find_router(const struct topo *topo, u64 id);

/* Replaces @slots with those of @router, in the order that tables number them. */
int topo_slots(const struct topo *topo, u32 router, topo_slot_vec *slots);

#endif
