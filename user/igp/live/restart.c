// SPDX-License-Identifier: GPL-2.0
/*
 * Telling that an OSPF daemon is in a graceful restart (RFC 3623, RFC 5187).
 *
 * It then leaves the kernel's routes alone and learns its database back, so for a
 * while it shows a smaller network than the one that they serve. Neither suite
 * says so. But it also learns back its own router LSA, which claims adjacencies
 * that it has yet to form. A daemon that starts cold claims only those it has.
 *
 * The same happens when a neighbour is lost and the new LSA is throttled, which
 * must not hold up a view. So the question is asked only of a new connection,
 * until the first time that the answer is no.
 */
#include "igp/live/source.h"

struct met {
	u32 heard;
	u32 full;
};

/* The neighbours in @area; only those of one router if @id is not NULL. */
static struct met count_met(const struct db_instance *instance, const struct db_area *area,
			    const u64 *id)
{
	u64 key = db_area_key(instance->part[PART_GRAPH].protocol, area->id, area->family);
	struct met met = { 0 };

	vec_for_each(neighbor, &instance->neighbors) {
		if (neighbor->area != key || (id && neighbor->id != *id))
			continue;
		met.heard++;
		met.full += neighbor->full;
	}
	return met;
}

/* One full adjacency brings the whole of an area's database. */
static bool claims_too_much(const struct db_instance *instance, const struct db_area *area)
{
	struct met met = count_met(instance, area, NULL);

	return area->own_links && !area->unfit && (!met.full || met.heard < area->own_links);
}

static bool lacks_lan_neighbor(const struct db_instance *instance, const struct db_area *area)
{
	const db_arc_vec *joins = &area->arcs[ARC_JOIN];
	u64 self = instance->part[PART_GRAPH].self;

	vec_for_each(own, joins) {
		if (own->to != self)
			continue;
		for (size_t i = db_seek_arc(joins, own->from, 0);
		     i < joins->len && joins->at[i].from == own->from; i++)
			if (joins->at[i].to != self &&
			    !count_met(instance, area, &joins->at[i].to).heard)
				return true;
	}
	return false;
}

static u64 longest_dead_interval(const struct db_instance *instance)
{
	u32 ms = 0;

	vec_for_each(neighbor, &instance->neighbors)
		ms = max(ms, neighbor->dead_ms);
	return ms * MSEC;
}

/*
 * An area that is missing, or a router on a LAN, may be gone for good. It is awaited
 * only if there is a view to keep, and for as long as the IGP would await a neighbour.
 */
bool restart_under_way(struct source *source, u64 now)
{
	const struct db_instance *instance = &source->instance;
	const struct db *db = &instance->part[PART_GRAPH];
	bool lacking = source_graphs(source) < source->graphs, linked = false;

	if (db_is_isis(db))
		return false;
	vec_for_each(area, &db->areas) {
		if (claims_too_much(instance, area))
			return true;
		linked |= area->own_links;
		lacking |= !area->unfit && lacks_lan_neighbor(instance, area);
	}
	if (!source->answered || !linked || !lacking)
		return false;
	source->awaits_until = source->awaits_until ?: now + longest_dead_interval(instance);
	return now < source->awaits_until;
}
