// SPDX-License-Identifier: GPL-2.0
/* Filing what the IGP says of prefixes beside what the kernel says of them. */
#include "daemon/daemon.h"
#include "daemon/patience.h"
#include "util/hash.h"

/* A destination that nothing uses is kept for a while, since flapping will bring it back. */
#define DEST_LINGER (60 * SEC)

int claims_intern_routers(struct daemon *d, struct area *area)
{
	const struct topo *topo = area->heard->topo;
	int ret = dests_intern(&area->dests, &(struct lsdb_exit){ 0 }, 0, d->now);

	area->nowhere = ret;
	for (u32 node = 0; node < topo->routers && ret >= 0; node++) {
		struct lsdb_exit exit = { topo->nodes.at[node].id, 0 };

		ret = dests_intern(&area->dests, &exit, 1, d->now);
	}
	return min(ret, 0);
}

static void set_igp(struct daemon *d, struct fib_entry *entry, u32 dest)
{
	if ((entry->withdrawn ? 0 : entry->igp) == dest)
		return;
	entry->withdrawn = !dest;
	entry->igp = dest ?: entry->igp;
	entry->moved = false;
	patience_note_change(d, entry);
	claim_decide(d, entry);
}

void claims_forget_area(struct daemon *d, u32 area)
{
	vec_for_each(entry, &d->fib.entries) {
		if (entry->igp / UL_MAX_DESTS != area + 1)
			continue;
		claim_forget_igp(entry);
		patience_note_change(d, entry);
		claim_decide(d, entry);
	}
}

static int number_dests(struct daemon *d, const struct lsdb_routes *routes, u32 *numbers)
{
	for (size_t i = 0; i < routes->dests.len; i++) {
		const struct lsdb_dest *dest = &routes->dests.at[i];
		struct area *area = area_find(d, dest->area);
		int id;

		if (!area)
			continue;
		id = dests_intern(&area->dests, &routes->exits.at[dest->first], dest->count,
				  d->now);
		if (id < 0)
			return id;
		numbers[i] = UL_DEST(area_id(d, area), id);
	}
	for_each_area(area, d) {
		int ret = claims_intern_routers(d, area);

		if (ret)
			return ret;
	}
	return 0;
}

/* @listed has room for every entry that there can be by the end. */
static int file_routes(struct daemon *d, const struct lsdb_routes *routes, const u32 *numbers,
		       bool *listed)
{
	vec_for_each(route, &routes->routes) {
		struct fib_entry *entry;

		if (!numbers[route->dest])
			continue;
		entry = fib_get(&d->fib, &route->prefix);
		if (!entry)
			return -ENOMEM;
		listed[entry - d->fib.entries.at] = true;
		set_igp(d, entry, numbers[route->dest]);
	}
	for (size_t id = 0; id < d->fib.entries.len; id++) {
		if (!listed[id])
			set_igp(d, &d->fib.entries.at[id], 0);
	}
	return 0;
}

int claims_learn(struct daemon *d, const struct lsdb_routes *routes, struct error *err)
{
	bool *listed = calloc(d->fib.entries.len + routes->routes.len + 1, sizeof(*listed));
	u32 *numbers = calloc(routes->dests.len + 1, sizeof(*numbers));
	int ret = listed && numbers ? number_dests(d, routes, numbers) : -ENOMEM;

	if (!ret)
		ret = file_routes(d, routes, numbers, listed);
	free(listed);
	free(numbers);
	if (ret == -E2BIG)
		return fail(err, ret, "an area has more than %d destinations", UL_MAX_DESTS);
	if (ret)
		return fail_nomem(err);
	for_each_area(area, d)
		dests_expire(&area->dests, d->now - min(d->now, DEST_LINGER));
	return 0;
}

/* Returns the address's number plus one, or 0 when out of memory. */
static u32 intern_via(struct claims *claims, const struct prefix *via)
{
	u32 hash = hash_bytes(0, via, sizeof(*via));

	index_for_each(id, &claims->via_index, hash) {
		if (!prefix_compare(&claims->vias.at[id], via))
			return id + 1;
	}
	if (vec_push(&claims->vias, *via) ||
	    index_add(&claims->via_index, hash, claims->vias.len - 1))
		return 0;
	return claims->vias.len;
}

void claims_learn_recursives(struct daemon *d, const struct lsdb_recursives *recursives, bool whole)
{
	bool spared = false;

	if (whole) {
		/* What we hold for a kernel that is being refilled may not be listed yet. */
		vec_for_each(entry, &d->fib.entries) {
			if (entry->routes || entry->claim != CLAIM_PROTECTED)
				entry->via = 0;
			spared |= entry->via;
		}
		if (!spared)
			claims_close(d);
	}
	/* The kernel may get a route later, and an unchanged list is not offered again. */
	vec_for_each(route, &recursives->routes) {
		struct fib_entry *entry = fib_get(&d->fib, &route->prefix);

		if (entry)
			entry->via = intern_via(&d->claims, &route->via);
	}
	claims_review(d);
}
