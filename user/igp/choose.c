// SPDX-License-Identifier: GPL-2.0
/*
 * Giving each prefix to the area that this router forwards it in.
 *
 * The parts of every database are sorted by prefix, so one merge visits each
 * prefix once, with all its adverts. Each area collects its exits, and the
 * area with the best route wins. Prefixes with the same exits then share a
 * destination, which is why a failure costs nothing per prefix.
 */
#include "igp/exits.h"
#include "igp/parse/ospf.h"
#include "topo/spf.h"
#include "util/hash.h"

/* Each needs tables of its own, so no real network comes near. */
#define MAX_EXITS (1 << 20)

struct cursor {
	const struct db_instance *instance;
	const struct db *db;
	size_t at;
};

struct candidate {
	struct exits exits;
	u64 key;
	u32 rank; /* the lower wins whatever the cost */
	u32 tie; /* and this one at equal cost */
	bool borrows; /* this router may use routes that lead into other areas */
};

struct chooser {
	VEC(struct cursor) cursors;
	VEC(struct candidate) candidates; /* by rank */
	struct lsdb_routes *routes;
	u32 *slots; /* a hash table of one more than a destination's index */
	size_t mask;
};

static u32 backbone_id(const struct db *db)
{
	return db_is_isis(db) ? 2 : 0;
}

/*
 * A border router reads only the backbone's summaries (RFC 2328 section 16.2,
 * RFC 3509), and one that is in level 2 ignores attached bits.
 */
static bool borrows(const struct db *db, const struct db_area *area)
{
	vec_for_each(other, &db->areas)
		if (other != area && other->id == backbone_id(db) &&
		    other->family == area->family && other->topo &&
		    (other->topo->routers > 1 || other->unfit || db_is_isis(db)))
			return false;
	return true;
}

/* Of equally good areas RFC 2328 section 16.4 takes the highest id, and ospf6d the lowest. */
static u32 tie_rank(const struct db_instance *instance, const struct db_area *area)
{
	bool lowest = instance->part[PART_GRAPH].protocol == DB_OSPF6 && !instance->prefers_outer;

	return lowest ? area->id : ~area->id;
}

static int by_rank(const void *left, const void *right)
{
	const struct candidate *a = left, *b = right;

	return compare(a->rank, b->rank) ?: compare(a->tie, b->tie);
}

static int enlist(struct chooser *c, const struct db_instance *instance, u32 order)
{
	const struct db *db = &instance->part[PART_GRAPH];

	for (int part = 0; part < DB_PARTS; part++)
		if (vec_push(&c->cursors, (struct cursor){ instance, &instance->part[part], 0 }))
			return -ENOMEM;
	vec_for_each(area, &db->areas) {
		struct candidate candidate = {
			.exits = { .instance = instance, .area = area },
			.key = db_area_key(db->protocol, area->id, area->family),
			.rank = 4 * order + (db_is_isis(db) ? area->id : 0),
			.tie = tie_rank(instance, area),
			.borrows = borrows(db, area),
		};

		if (area->topo && vec_push(&c->candidates, candidate))
			return -ENOMEM;
	}
	return 0;
}

static const struct advert *peek(const struct cursor *cursor)
{
	return cursor->at < cursor->db->adverts.len ? &cursor->db->adverts.at[cursor->at] : NULL;
}

static const struct prefix *next_prefix(const struct chooser *c)
{
	const struct prefix *least = NULL;

	vec_for_each(cursor, &c->cursors) {
		const struct advert *advert = peek(cursor);

		if (advert && (!least || prefix_compare(&advert->prefix, least) < 0))
			least = &advert->prefix;
	}
	return least;
}

/*
 * If this router relays an advert into the area, it has a route elsewhere that
 * it prefers. What other border routers relay of it is then no route of ours,
 * however cheap: they may be counting on us for their repair.
 */
static void mark_relayed(struct exits *exits, size_t first)
{
	u64 self = exits->instance->part[PART_GRAPH].self;
	bool relayed = false;

	for (size_t i = first; i < exits->all.len; i++)
		relayed |= exits->all.at[i].borrowed && exits->all.at[i].router == self;
	for (size_t i = first; i < exits->all.len; i++)
		exits->all.at[i].relayed = relayed;
}

static int offer(struct chooser *c, const struct cursor *cursor)
{
	vec_for_each(candidate, &c->candidates) {
		size_t first = candidate->exits.all.len;

		if (candidate->exits.instance != cursor->instance)
			continue;
		if (exits_add(&candidate->exits, cursor->db, peek(cursor)))
			return -ENOMEM;
		if (candidate->exits.all.len > MAX_EXITS)
			return -E2BIG;
		mark_relayed(&candidate->exits, first);
	}
	return 0;
}

static int collect(struct chooser *c, const struct prefix *prefix)
{
	vec_for_each(candidate, &c->candidates)
		candidate->exits.all.len = 0;
	vec_for_each(cursor, &c->cursors) {
		for (; peek(cursor) && !prefix_compare(&peek(cursor)->prefix, prefix);
		     cursor->at++) {
			int ret = offer(c, cursor);

			if (ret)
				return ret;
		}
	}
	return 0;
}

/* Worse than any route, in this order. */
#define SCORE_OURS (UINT64_MAX - 2) /* we are an exit, towards we know not what */
#define SCORE_LOST (UINT64_MAX - 1) /* no exit can be reached */
#define SCORE_NONE UINT64_MAX

static u64 score(const struct candidate *candidate)
{
	const struct exits *exits = &candidate->exits;
	u64 best = SCORE_NONE;
	bool lost = exits->all.len;

	vec_for_each(exit, &exits->all) {
		u64 distance = exits_distance(exits, exit->router);

		if (distance == SPF_UNREACHABLE)
			continue;
		lost = false;
		if (exit->relayed)
			best = min(best, SCORE_OURS);
		else if (!exit->borrowed || candidate->borrows)
			best = min(best, distance + exit->cost);
	}
	return lost ? SCORE_LOST : best;
}

static struct candidate *choose(struct chooser *c)
{
	struct candidate *best = NULL;
	u64 least = SCORE_NONE;

	vec_for_each(candidate, &c->candidates) {
		u64 cost;

		if (least < SCORE_OURS && candidate->rank > best->rank)
			break;
		cost = score(candidate);
		if (cost < least) {
			best = candidate;
			least = cost;
		}
	}
	return best;
}

static int by_router(const void *left, const void *right)
{
	const struct exit *a = left, *b = right;

	return compare(a->router, b->router) ?: compare(a->cost, b->cost);
}

/* Appends each router's cheapest exit to the result, with the least cost taken off. */
static int append_exits(struct lsdb_routes *routes, struct exits *exits)
{
	u64 least = UINT64_MAX;

	vec_sort(&exits->all, by_router);
	vec_for_each(exit, &exits->all)
		least = min(least, exit->cost);
	vec_for_each(exit, &exits->all) {
		if (exit > exits->all.at && exit->router == exit[-1].router)
			continue;
		if (vec_push(&routes->exits,
			     (struct lsdb_exit){ exit->router, exit->cost - least }))
			return -ENOMEM;
	}
	return 0;
}

/* The slot that holds a destination like @dest, or else the one where it belongs. */
static u32 *find_slot(const struct chooser *c, const struct lsdb_dest *dest)
{
	const struct lsdb_exit *exits = c->routes->exits.at;
	u64 hash = dest->area;

	for (u32 i = dest->first; i < dest->first + dest->count; i++)
		hash = hash_mix(hash_mix(hash, exits[i].router), exits[i].cost);
	for (;; hash++) {
		u32 *slot = &c->slots[hash & c->mask];
		const struct lsdb_dest *other;

		if (!*slot)
			return slot;
		other = &c->routes->dests.at[*slot - 1];
		if (other->area == dest->area && other->count == dest->count &&
		    !memcmp(&exits[other->first], &exits[dest->first],
			    dest->count * sizeof(*exits)))
			return slot;
	}
}

static int grow_slots(struct chooser *c)
{
	free(c->slots);
	c->mask = 4 * c->mask + 3;
	c->slots = calloc(c->mask + 1, sizeof(*c->slots));
	if (!c->slots)
		return -ENOMEM;
	for (size_t i = 0; i < c->routes->dests.len; i++)
		*find_slot(c, &c->routes->dests.at[i]) = i + 1;
	return 0;
}

/* The exits from @first on become a destination. Returns its index, or an error. */
static int intern(struct chooser *c, u64 area, size_t first)
{
	struct lsdb_routes *routes = c->routes;
	struct lsdb_dest dest = { area, first, .count = routes->exits.len - first };
	u32 *slot;

	if (routes->exits.len > MAX_EXITS)
		return -E2BIG;
	if (2 * routes->dests.len >= c->mask && grow_slots(c))
		return -ENOMEM;
	slot = find_slot(c, &dest);
	if (*slot)
		routes->exits.len = first;
	else if (vec_push(&routes->dests, dest))
		return -ENOMEM;
	else
		*slot = routes->dests.len;
	return *slot - 1;
}

static int intern_exits(struct chooser *c, struct candidate *candidate)
{
	size_t first = c->routes->exits.len;

	return append_exits(c->routes, &candidate->exits) ?: intern(c, candidate->key, first);
}

/* Where the IGP would turn if it lost the prefix in the area of @best. As lsdb_route.other. */
static int find_other(struct chooser *c, const struct candidate *best)
{
	u64 self = best->exits.instance->part[PART_GRAPH].self, least = SPF_UNREACHABLE, area = 0;
	struct lsdb_exit nearest = { 0 };
	int ret;

	vec_for_each(candidate, &c->candidates) {
		if (candidate == best || candidate->exits.instance != best->exits.instance ||
		    candidate->exits.area->unfit)
			continue;
		vec_for_each(exit, &candidate->exits.all) {
			u64 cost = spf_add(exits_distance(&candidate->exits, exit->router),
					   exit->cost);

			if (exit->router == self || cost >= least ||
			    (exit->borrowed && !candidate->borrows))
				continue;
			nearest.router = exit->router;
			area = candidate->key;
			least = cost;
		}
	}
	if (least == SPF_UNREACHABLE)
		return 0;
	ret = vec_push(&c->routes->exits, nearest) ?: intern(c, area, c->routes->exits.len - 1);
	return ret < 0 ? ret : ret + 1;
}

static int note_address(struct chooser *c, const struct prefix *prefix,
			const struct candidate *best)
{
	const struct exit *owner = NULL;

	if (prefix->len != 8 * family_bytes(prefix->family))
		return 0;
	vec_for_each(exit, &best->exits.all) {
		if (exit->borrowed || exit->cost > UINT32_MAX)
			continue;
		if (owner && owner->router != exit->router)
			return 0;
		owner = exit;
	}
	return owner ? vec_push(&c->routes->addresses,
				(struct lsdb_address){ best->key, owner->router, *prefix }) :
		       0;
}

static int add_route(struct chooser *c, const struct prefix *prefix, struct candidate *best)
{
	int dest = c->routes->routes.len == LSDB_MAX_ROUTES ? -E2BIG : intern_exits(c, best);
	int other = dest < 0 ? dest : find_other(c, best);

	if (other < 0)
		return other;
	vec_for_each(exit, &best->exits.all)
		c->routes->dests.at[dest].mixed |= exit->borrowed != best->exits.all.at->borrowed;
	return note_address(c, prefix, best) ?:
		       vec_push(&c->routes->routes, (struct lsdb_route){ *prefix, dest, other });
}

static bool is_router_id(const struct lsdb_address *at)
{
	struct prefix id = ospf_id_address(at->router);

	return !prefix_compare(&id, &at->address);
}

static int by_owner(const void *left, const void *right)
{
	const struct lsdb_address *a = left, *b = right;

	return compare(a->area, b->area)			 ?:
		       compare(a->router, b->router)		 ?:
		       compare(is_router_id(b), is_router_id(a)) ?:
		       prefix_compare(&a->address, &b->address);
}

/* Every router must pick the same: the one that is the router's id, or else the lowest. */
static void pick_addresses(struct lsdb_routes *routes)
{
	struct lsdb_address *kept = routes->addresses.at;

	vec_sort(&routes->addresses, by_owner);
	vec_for_each(at, &routes->addresses) {
		if (at->area != kept->area || at->router != kept->router)
			*++kept = *at;
	}
	if (routes->addresses.len)
		routes->addresses.len = kept - routes->addresses.at + 1;
}

static int note_border(struct exits *borders, const struct advert *advert)
{
	if (advert->area != borders->area->id || advert->prefix.family != borders->area->family ||
	    (advert->type != ADVERT_SUMMARY && advert->type != ADVERT_ATTACHED))
		return 0;
	vec_for_each(known, &borders->all) {
		if (known->router == advert->node)
			return 0;
	}
	return vec_push(&borders->all, (struct exit){ .router = advert->node });
}

static int add_borders(struct chooser *c, struct candidate *candidate)
{
	struct exits *borders = &candidate->exits;
	const struct db *parts = borders->instance->part;
	int ret = 0;

	borders->all.len = 0;
	if (borders->area->id == backbone_id(parts) || borders->area->unfit)
		return 0;
	for (const struct db *db = parts; db < parts + DB_PARTS; db++) {
		vec_for_each(advert, &db->adverts)
			ret = ret ?: note_border(borders, advert);
	}
	if (ret || !borders->all.len)
		return ret;
	ret = intern_exits(c, candidate);
	if (ret >= 0)
		c->routes->dests.at[ret].border = true;
	return min(ret, 0);
}

static int merge(struct chooser *c)
{
	const struct prefix *prefix;
	int ret = 0;

	vec_sort(&c->candidates, by_rank);
	while (!ret && (prefix = next_prefix(c))) {
		struct candidate *best;

		ret = collect(c, prefix);
		best = ret ? NULL : choose(c);
		if (best && !best->exits.area->unfit)
			ret = add_route(c, prefix, best);
	}
	vec_for_each(candidate, &c->candidates)
		ret = ret ?: add_borders(c, candidate);
	pick_addresses(c->routes);
	return ret;
}

int db_routes(const struct db_instance *const *instances, size_t count, struct lsdb_routes *routes,
	      struct error *err)
{
	struct chooser c = { .routes = routes };
	int ret = 0;

	for (size_t i = 0; i < count && !ret; i++)
		ret = enlist(&c, instances[i], i);
	ret = ret ?: merge(&c);
	vec_for_each(candidate, &c.candidates)
		vec_free(&candidate->exits.all);
	vec_free(&c.candidates);
	vec_free(&c.cursors);
	free(c.slots);
	if (ret == -E2BIG)
		return fail(err, ret, "more than %d prefixes, or %d ways out of the area for them",
			    LSDB_MAX_ROUTES, MAX_EXITS);
	return ret ? fail_nomem(err) : 0;
}
