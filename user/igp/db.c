// SPDX-License-Identifier: GPL-2.0
/*
 * Collecting claims. A database also holds the remains of routers long gone,
 * so the bounds here are some way above those of a graph.
 */
#include <stdio.h>

#include "igp/db.h"
#include "igp/parse/ospf.h"
#include "util/hash.h"

#define MAX_NODES (4 * TOPO_MAX_NODES)
#define MAX_ARCS (8 * TOPO_MAX_LINKS)

void db_free(struct db *db)
{
	vec_for_each(area, &db->areas) {
		vec_free(&area->nodes);
		for (int type = 0; type < ARC_TYPES; type++)
			vec_free(&area->arcs[type]);
		topo_free(area->topo);
		free(area->dist);
	}
	vec_free(&db->areas);
	vec_free(&db->adverts);
	vec_free(&db->forwards);
	*db = (struct db){ .protocol = db->protocol };
}

int db_area(struct db *db, u32 id, int family, struct db_area **found, struct error *err)
{
	vec_for_each(area, &db->areas) {
		if (area->id == id && area->family == family) {
			*found = area;
			return 0;
		}
	}
	if (db->areas.len == DB_MAX_AREAS)
		return fail(err, -E2BIG, "more than %d areas", DB_MAX_AREAS);
	if (vec_push(&db->areas, (struct db_area){ .id = id, .family = family }))
		return fail_nomem(err);
	*found = &db->areas.at[db->areas.len - 1];
	return 0;
}

u64 db_area_key(enum db_protocol protocol, u32 id, int family)
{
	return (u64)(protocol + 1) << 40 | (u64)(family == AF_INET ? 4 : 6) << 32 | id;
}

void db_area_name(const struct db *db, const struct db_area *area, char *name, size_t size)
{
	struct prefix id = ospf_id_address(area->id);

	if (db->protocol == DB_FABRIC)
		snprintf(name, size, "openfabric ipv%d", area->family == AF_INET ? 4 : 6);
	else if (db->protocol == DB_ISIS)
		snprintf(name, size, "isis level-%u ipv%d", area->id,
			 area->family == AF_INET ? 4 : 6);
	else
		snprintf(name, size, "%s %.15s", db->protocol == DB_OSPF ? "ospf" : "ospf6",
			 address_str(&id));
}

static void note(struct db *db, u64 a, u64 b, u64 c)
{
	db->digest = hash_mix(hash_mix(hash_mix(db->digest, a), b), c);
}

int db_add_node(struct db *db, struct db_area *area, const struct db_node *node, struct error *err)
{
	if (area->nodes.len == MAX_NODES)
		return fail(err, -E2BIG, "more than %d routers and LANs", TOPO_MAX_NODES);
	note(db, db_area_key(db->protocol, area->id, area->family), node->id, node->alias);
	note(db, node->lan, node->overloaded << 1 | node->stale,
	     hash_bytes(0, node->name, strlen(node->name)));
	return vec_push(&area->nodes, *node) ? fail_nomem(err) : 0;
}

int db_add_arc(struct db *db, struct db_area *area, enum db_arc_type type, struct db_arc arc,
	       struct error *err)
{
	if (area->arcs[type].len == MAX_ARCS)
		return fail(err, -E2BIG, "more than %d links", TOPO_MAX_LINKS);
	note(db, arc.from, arc.to, (u64)type << 32 | arc.cost);
	return vec_push(&area->arcs[type], arc) ? fail_nomem(err) : 0;
}

int db_add_advert(struct db *db, struct advert advert, const struct prefix *forward,
		  struct error *err)
{
	static const u8 zeros[sizeof(forward->addr)];

	if (db->adverts.len == LSDB_MAX_ROUTES)
		return fail(err, -E2BIG, "more than %d prefixes", LSDB_MAX_ROUTES);
	if (forward && memcmp(forward->addr, zeros, sizeof(zeros))) {
		if (vec_push(&db->forwards, *forward))
			return fail_nomem(err);
		advert.forward = db->forwards.len;
		db->digest = hash_bytes(db->digest, forward, sizeof(*forward));
	}
	if (advert.type <= ADVERT_SUMMARY)
		db->has_length[advert.prefix.len] = true;
	note(db, hash_bytes(advert.type << 1 | advert.type2, &advert.prefix, sizeof(advert.prefix)),
	     advert.node, (u64)advert.area << 32 | advert.metric);
	return vec_push(&db->adverts, advert) ? fail_nomem(err) : 0;
}

int db_add_neighbor(db_neighbor_vec *neighbors, struct lsdb_neighbor neighbor, const char *ifname,
		    struct error *err)
{
	if (neighbors->len == DB_MAX_NEIGHBORS)
		return fail(err, -E2BIG, "more than %d neighbors", DB_MAX_NEIGHBORS);
	if (!ifname[0] || strlen(ifname) >= sizeof(neighbor.ifname))
		return fail(err, -EPROTO, "a neighbor is on an interface with an impossible name");
	memset(neighbor.ifname, 0, sizeof(neighbor.ifname));
	memcpy(neighbor.ifname, ifname, strlen(ifname));
	return vec_push(neighbors, neighbor) ? fail_nomem(err) : 0;
}

size_t db_seek_advert(const struct db *db, const struct prefix *prefix)
{
	size_t low = 0, high = db->adverts.len;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (prefix_compare(&db->adverts.at[middle].prefix, prefix) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}
