/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A link-state database, as its routers claim it.
 *
 * Parsers record each claim without judging it: this router exists, it has a
 * link to that one, it reaches this prefix. db_finish() then keeps the links
 * that both ends confirm, and db_routes() ranks the prefixes. Neither knows
 * whose output was parsed, which is why FRR and BIRD arrive at the same graph.
 */
#ifndef UNLOOP_IGP_DB_H
#define UNLOOP_IGP_DB_H

#include "topo/lsdb.h"

#define DB_MAX_AREAS 256
#define DB_MAX_NEIGHBORS 16384

enum db_protocol {
	DB_OSPF,
	DB_OSPF6,
	DB_ISIS,
	DB_FABRIC /* OpenFabric, which routes as IS-IS's level 2 does */
};

struct db_node {
	u64 id;
	u64 alias; /* what routers call a LAN when they join it; need not be unique */
	bool lan;
	bool overloaded;
	bool stale; /* gives way to another LAN of the same alias */
	char name[69];
};

enum db_arc_type {
	ARC_LINK, /* a router names another */
	ARC_JOIN, /* router @to names the LAN whose alias is @from */
	ARC_MEMBER, /* LAN @from names router @to */
	ARC_TYPES
};

struct db_arc {
	u64 from;
	u64 to;
	u32 cost;
};

typedef VEC(struct db_arc) db_arc_vec;

struct db_area {
	u32 id; /* or IS-IS level */
	int family;
	bool stubby; /* AS-external routes do not enter it */
	const char *unfit; /* as lsdb_area.unfit */
	VEC(struct db_node) nodes;
	db_arc_vec arcs[ARC_TYPES];

	/* Set by db_finish(), which also leaves only confirmed joins, by LAN id. */
	struct topo *topo;
	u32 loose_ends; /* arcs that nothing confirms */
	u32 own_links; /* links and joins that this router claims, confirmed or not */
	u64 *dist; /* from this router, by node of @topo */
};

enum advert_type {
	ADVERT_ROUTER, /* a router's own prefix */
	ADVERT_LAN, /* a LAN's */
	ADVERT_SUMMARY, /* one in another area */
	ADVERT_ATTACHED, /* the default route that IS-IS's attached bit stands for */
	ADVERT_ASBR, /* a router in another area, its id written as an IPv4 address */
	ADVERT_NSSA,
	ADVERT_EXTERNAL, /* belongs to no area */
};

struct advert {
	struct prefix prefix;
	u8 type;
	bool type2;
	u32 area;
	u64 node;
	u32 metric;
	u32 forward; /* one more than an index into db.forwards, or 0 */
};

struct db {
	enum db_protocol protocol;
	u64 self;
	VEC(struct db_area) areas;
	VEC(struct advert) adverts; /* by prefix, after db_finish() */
	VEC(struct prefix) forwards;
	bool has_length[129]; /* among the adverts that are not external */
	u64 digest; /* of the claims, in the order given */
};

/* Parts of one database that are fetched apart. Only the first has areas that count. */
enum db_part {
	PART_GRAPH,
	PART_SUMMARIES,
	PART_EXTERNALS,
	DB_PARTS
};

typedef VEC(struct lsdb_neighbor) db_neighbor_vec;

/* All that one routing process knows. */
struct db_instance {
	struct db part[DB_PARTS];
	db_neighbor_vec neighbors;
	bool prefers_outer; /* follows RFC 2328 section 16.4.1 */
};

static inline bool db_is_isis(const struct db *db)
{
	return db->protocol == DB_ISIS || db->protocol == DB_FABRIC;
}

void db_free(struct db *db);

/* Finds or adds an area. Adding one moves the others. */
int db_area(struct db *db, u32 id, int family, struct db_area **found, struct error *err);
u64 db_area_key(enum db_protocol protocol, u32 id, int family);
void db_area_name(const struct db *db, const struct db_area *area, char *name, size_t size);

int db_add_node(struct db *db, struct db_area *area, const struct db_node *node, struct error *err);
int db_add_arc(struct db *db, struct db_area *area, enum db_arc_type type, struct db_arc arc,
	       struct error *err);

/* @forward is an external's forwarding address; NULL or all zeros if it has none. */
int db_add_advert(struct db *db, struct advert advert, const struct prefix *forward,
		  struct error *err);
int db_add_neighbor(db_neighbor_vec *neighbors, struct lsdb_neighbor neighbor, const char *ifname,
		    struct error *err);

/* The graph of all that @area's routers confirm, reachable or not. */
int db_area_topo(struct db_area *area, struct topo **topo, struct error *err);

/* Sorts the adverts and, with @graphs, works out what this router reaches in each area. */
int db_finish(struct db *db, bool graphs, struct error *err);

/* These are for use after db_finish(). The two searches return the first match, or a later item. */
const struct db_node *db_find_router(const struct db_area *area, u64 id);
size_t db_seek_arc(const db_arc_vec *arcs, u64 from, u64 to);
size_t db_seek_advert(const struct db *db, const struct prefix *prefix);

/* Where several of @instances reach a prefix, the earliest has it. */
int db_routes(const struct db_instance *const *instances, size_t count, struct lsdb_routes *routes,
	      struct error *err);

#endif
