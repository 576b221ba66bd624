// SPDX-License-Identifier: GPL-2.0
/*
 * The exits of an advert: RFC 2328 sections 16.1 to 16.4, and RFC 3101.
 *
 * An IGP compares routes by type, then by type 2 metric, then by the kind of
 * path to the boundary router, and last by cost. One number holds all four,
 * in fields so far apart that no path in the area can carry from one into the
 * next. Plain shortest paths to the exits then make the IGP's choice, and
 * still make it when the better exits have failed.
 *
 * Nothing here depends on which router asks. All routers of an area must find
 * the same exits, or they would steer a packet to different ones.
 */
#include "igp/exits.h"
#include "igp/parse/ospf.h"
#include "topo/spf.h"

#define COST_INNER_PATH (1ULL << 34)
#define COST_TYPE2_SHIFT 35
#define COST_SUMMARY (1ULL << 59)
#define COST_TYPE1 (2ULL << 59)
#define COST_TYPE2 (3ULL << 59)

/* The adverts of an area's own prefixes. */
#define NATIVE_TYPES (1 << ADVERT_ROUTER | 1 << ADVERT_LAN)

u64 exits_distance(const struct exits *exits, u64 router)
{
	u32 node = topo_find_router(exits->area->topo, router);

	return node == TOPO_NONE ? SPF_UNREACHABLE : exits->area->dist[node];
}

static bool reachable(const struct exits *exits, u64 router)
{
	return topo_find_router(exits->area->topo, router) != TOPO_NONE;
}

static int add(struct exits *exits, u64 router, u64 cost, bool borrowed)
{
	return vec_push(&exits->all, (struct exit){ router, cost, borrowed, false });
}

static int add_lan(struct exits *exits, u64 lan, u64 cost)
{
	const db_arc_vec *joins = &exits->area->arcs[ARC_JOIN];

	for (size_t i = db_seek_arc(joins, lan, 0); i < joins->len && joins->at[i].from == lan; i++)
		if (add(exits, joins->at[i].to, cost + joins->at[i].cost, false))
			return -ENOMEM;
	return 0;
}

static int add_internal(struct exits *exits, const struct advert *advert, u64 base)
{
	if (advert->type == ADVERT_LAN)
		return add_lan(exits, advert->node, base + advert->metric);
	return add(exits, advert->node, base + advert->metric, advert->type != ADVERT_ROUTER);
}

/*
 * Adds the exits of the area's adverts for @prefix whose type is in the set
 * @types. Returns 1 if one of them is reachable, else 0, or -ENOMEM.
 */
static int add_matching(struct exits *exits, const struct prefix *prefix, u32 types, u64 base)
{
	size_t before = exits->all.len;

	for (int part = 0; part < DB_PARTS; part++) {
		const struct db *db = &exits->instance->part[part];

		if (!(types & 1 << ADVERT_ASBR) && !db->has_length[prefix->len])
			continue;
		for (size_t i = db_seek_advert(db, prefix); i < db->adverts.len; i++) {
			const struct advert *advert = &db->adverts.at[i];

			if (prefix_compare(&advert->prefix, prefix))
				break;
			if (advert->area == exits->area->id && types & 1 << advert->type &&
			    add_internal(exits, advert, base))
				return -ENOMEM;
		}
	}
	for (size_t i = before; i < exits->all.len; i++)
		if (reachable(exits, exits->all.at[i].router))
			return 1;
	return 0;
}

/* Section 16.4.1: a path within an area other than the backbone beats all others. */
static u64 path_cost(const struct exits *exits, bool within_area)
{
	bool outer = within_area && exits->area->id;

	return exits->instance->prefers_outer && !outer ? COST_INNER_PATH : 0;
}

/* Returns as add_matching() does. */
static int add_boundary(struct exits *exits, u64 router, u64 base)
{
	struct prefix id = ospf_id_address(router);

	if (db_find_router(exits->area, router) &&
	    add(exits, router, base + path_cost(exits, true), false))
		return -ENOMEM;
	if (reachable(exits, router))
		return 1;
	return add_matching(exits, &id, 1 << ADVERT_ASBR, base + path_cost(exits, false));
}

/* The exits of the longest prefix that covers @address and can be reached. */
static int add_forward(struct exits *exits, const struct prefix *address, u64 base)
{
	size_t before = exits->all.len;
	int ret = 0;

	for (int len = address->len; len >= 0 && !ret; len--) {
		struct prefix prefix = prefix_make(address->family, address->addr, len);

		ret = add_matching(exits, &prefix, NATIVE_TYPES, base + path_cost(exits, true));
		if (ret)
			break;
		exits->all.len = before;
		ret = add_matching(exits, &prefix, 1 << ADVERT_SUMMARY,
				   base + path_cost(exits, false));
		if (!ret)
			exits->all.len = before;
	}
	return ret;
}

static int add_external(struct exits *exits, const struct db *db, const struct advert *advert)
{
	u64 base = advert->type2 ? COST_TYPE2 + ((u64)advert->metric << COST_TYPE2_SHIFT) :
				   COST_TYPE1 + advert->metric;
	size_t before = exits->all.len;
	int ret = add_boundary(exits, advert->node, base);

	/* A forwarding address counts only while the router that named it is there. */
	if (ret > 0 && advert->forward) {
		exits->all.len = before;
		ret = add_forward(exits, &db->forwards.at[advert->forward - 1], base);
	}
	return min(ret, 0);
}

/*
 * An ospf6d that reached a prefix through the backbone before it did within the
 * area can leave its summary standing. The IGP ignores that, but a repair would
 * take it for a way out, where there is none.
 */
static int add_summary(struct exits *exits, const struct advert *advert)
{
	size_t before = exits->all.len;
	int native = 0;

	if (exits->instance->part[PART_GRAPH].protocol == DB_OSPF6)
		native = add_matching(exits, &advert->prefix, NATIVE_TYPES, 0);
	exits->all.len = before;
	return native ? min(native, 0) : add_internal(exits, advert, COST_SUMMARY);
}

int exits_add(struct exits *exits, const struct db *db, const struct advert *advert)
{
	const struct db_area *area = exits->area;

	if (advert->prefix.family != area->family || advert->type == ADVERT_ASBR)
		return 0;
	if (advert->type == ADVERT_EXTERNAL ? area->stubby : advert->area != area->id)
		return 0;
	if (advert->type >= ADVERT_NSSA)
		return add_external(exits, db, advert);
	if (advert->type == ADVERT_SUMMARY)
		return add_summary(exits, advert);
	return add_internal(exits, advert, 0);
}
