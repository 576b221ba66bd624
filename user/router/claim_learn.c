// SPDX-License-Identifier: GPL-2.0
/* Filing what the kernel and the IGP say of each prefix. */
#include "router/router.h"
#include "util/hash.h"

/* What we find on starting has not just changed. */
static void note_route(struct router *r, struct fib_entry *entry, enum route_origin origin,
		       bool flushed)
{
	if (r->phase != PHASE_STARTING || entry->claim == CLAIM_PROTECTED)
		entry->changed_at = r->now;
	entry->news = entry->moved = true;
	entry->flushed = flushed;
	/* BIRD marks BGP's routes as it does the IGP's. A new prefix shows in its LSA. */
	if (origin == ROUTE_IGP && entry->igp)
		reading_hint(r);
	if (origin == ROUTE_OTHER || (origin == ROUTE_IGP && !entry->igp))
		reading_hint_recursives(r);
	claim_decide(r, entry);
}

int claims_on_route(struct router *r, const struct route_news *news, bool added)
{
	struct fib_entry *entry;
	int ret = (added ? fib_add : fib_remove)(&r->fib, news, &entry);

	if (ret > 0 && ret & FIB_CHANGED)
		note_route(r, entry, news->route.origin, false);
	return ret;
}

void claims_on_dump(struct router *r, u8 generation)
{
	vec_for_each(entry, &r->fib.entries) {
		int origin = fib_sweep(&r->fib, entry, generation);

		if (origin >= 0)
			note_route(r, entry, origin, r->now < r->failure_at + UNREAD);
	}
}

static void set_igp(struct router *r, struct fib_entry *entry, u32 dest, u32 other)
{
	if (entry->igp == dest && entry->other == other)
		return;
	if (entry->igp != dest && r->phase != PHASE_STARTING)
		entry->changed_at = r->now;
	entry->moved &= entry->igp == dest;
	entry->igp = dest;
	entry->other = other;
	claim_decide(r, entry);
}

void claims_forget_area(struct router *r, const struct area *area)
{
	vec_for_each(entry, &r->fib.entries) {
		if (entry->igp / UL_MAX_DESTS == area->id + 1)
			set_igp(r, entry, 0, 0);
		else if (entry->other / UL_MAX_DESTS == area->id + 1)
			set_igp(r, entry, entry->igp, 0);
	}
}

static int number_dests(struct router *r, const struct lsdb_routes *routes, u32 *numbers)
{
	u32 borders[UL_MAX_AREAS] = { 0 };

	for (size_t i = 0; i < routes->dests.len; i++) {
		const struct lsdb_dest *dest = &routes->dests.at[i];
		struct area *area = area_find(r, dest->area);
		int id;

		if (!area)
			continue;
		id = dests_intern(&area->dests, &routes->exits.at[dest->first], dest->count,
				  r->now);
		if (id < 0)
			return id;
		numbers[i] = UL_DEST(area->id, id);
		area->dests.all.at[id].mixed |= dest->mixed;
		if (dest->border && !dest_has_exit(&area->dests.all.at[id], area->self))
			borders[area->id] = numbers[i];
	}
	for (u32 id = 0; id < UL_MAX_AREAS; id++)
		r->state->border[id] = borders[id];
	for_each_area(area, r) {
		int ret = area_intern_routers(area, r->now);

		if (ret)
			return ret;
	}
	return 0;
}

/* @listed has room for every entry that there can be by the end. */
static int file_routes(struct router *r, const struct lsdb_routes *routes, const u32 *numbers,
		       bool *listed)
{
	vec_for_each(route, &routes->routes) {
		struct fib_entry *entry;

		if (!numbers[route->dest])
			continue;
		entry = fib_get(&r->fib, &route->prefix);
		if (!entry)
			return -ENOMEM;
		listed[entry - r->fib.entries.at] = true;
		set_igp(r, entry, numbers[route->dest],
			route->other ? numbers[route->other - 1] : 0);
	}
	for (size_t id = 0; id < r->fib.entries.len; id++) {
		if (!listed[id])
			set_igp(r, &r->fib.entries.at[id], 0, 0);
	}
	return 0;
}

int claims_learn(struct router *r, const struct lsdb_routes *routes, struct error *err)
{
	bool *listed = calloc(r->fib.entries.len + routes->routes.len + 1, sizeof(*listed));
	u32 *numbers = calloc(routes->dests.len + 1, sizeof(*numbers));
	int ret = listed && numbers ? number_dests(r, routes, numbers) : -ENOMEM;

	if (!ret)
		ret = file_routes(r, routes, numbers, listed) ?: peers_learn(r, routes);
	free(listed);
	free(numbers);
	if (ret == -E2BIG)
		return fail(err, ret, "an area has more than %d destinations", UL_DEST_CHOSEN);
	if (ret)
		return fail_nomem(err);
	for_each_area(area, r)
		dests_expire(&area->dests, r->now - min(r->now, REMEMBER));
	return 0;
}

/* Returns the address's number plus one, or 0 for no address or when out of memory. */
static u32 intern_via(struct claims *claims, const struct prefix *address)
{
	u32 hash = hash_bytes(0, address, sizeof(*address));

	if (!address->family)
		return 0;
	index_for_each(id, &claims->via_index, hash) {
		if (!prefix_compare(&claims->vias.at[id].address, address))
			return id + 1;
	}
	if (vec_push(&claims->vias, (struct via){ *address, 0, claims->stamp - 1 }) ||
	    index_add(&claims->via_index, hash, claims->vias.len - 1))
		return 0;
	return claims->vias.len;
}

/* What we hold for a kernel that is being refilled may not be listed yet. Returns whether any is. */
static bool unlist(struct fib_entry *entry)
{
	if (entry->routes || entry->claim != CLAIM_PROTECTED)
		entry->via = entry->bgp = 0;
	if (entry->unlisted)
		entry->second = 0;
	entry->unlisted = entry->second;
	return entry->via || entry->second;
}

void claims_learn_recursives(struct router *r, const struct lsdb_recursives *recursives, bool whole)
{
	bool spared = false;

	if (whole) {
		vec_for_each(entry, &r->fib.entries)
			spared |= unlist(entry);
		if (!spared)
			claims_close(&r->claims);
	}
	/* The kernel may get a route later, and an unchanged list is not offered again. */
	vec_for_each(route, &recursives->routes) {
		struct fib_entry *entry = fib_get(&r->fib, &route->prefix);

		if (!entry)
			continue;
		entry->via = intern_via(&r->claims, &route->via);
		entry->second = intern_via(&r->claims, &route->backup);
		entry->bgp = route->bgp;
		entry->unlisted = false;
	}
	r->claims.listed_at = whole ? r->now : r->claims.listed_at;
	claims_review(r);
}

void claims_close(struct claims *claims)
{
	vec_free(&claims->vias);
	index_free(&claims->via_index);
}
