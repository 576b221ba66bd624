// SPDX-License-Identifier: GPL-2.0
#include "router/fib.h"
#include "util/hash.h"

static u32 prefix_hash(const struct prefix *prefix)
{
	return hash_bytes(0, prefix, 2 + family_bytes(prefix->family));
}

struct fib_entry *fib_find(const struct fib *fib, const struct prefix *prefix)
{
	u32 hash = prefix_hash(prefix);

	index_for_each(id, &fib->index, hash) {
		if (!prefix_compare(&fib->entries.at[id].prefix, prefix))
			return &fib->entries.at[id];
	}
	return NULL;
}

struct fib_entry *fib_match(const struct fib *fib, const struct prefix *address)
{
	for (int len = address->len; len >= 0; len--) {
		struct prefix prefix = prefix_make(address->family, address->addr, len);
		struct fib_entry *entry = fib_find(fib, &prefix);

		if (entry && entry->value)
			return entry;
	}
	return NULL;
}

struct fib_entry *fib_get(struct fib *fib, const struct prefix *prefix)
{
	struct fib_entry *entry = fib_find(fib, prefix);

	if (entry)
		return entry;
	if (!fib->free_entry) {
		if (vec_push(&fib->entries, (struct fib_entry){ 0 }))
			return NULL;
		fib->free_entry = fib->entries.len;
	}
	if (index_add(&fib->index, prefix_hash(prefix), fib->free_entry - 1))
		return NULL;
	entry = &fib->entries.at[fib->free_entry - 1];
	fib->free_entry = entry->next_free;
	*entry = (struct fib_entry){ .prefix = *prefix };
	return entry;
}

void fib_release(struct fib *fib, struct fib_entry *entry)
{
	u32 id = entry - fib->entries.at;

	index_remove(&fib->index, prefix_hash(&entry->prefix), id);
	*entry = (struct fib_entry){ .next_free = fib->free_entry };
	fib->free_entry = id + 1;
}

static bool beats(const struct route *a, const struct route *b)
{
	if (a->local != b->local)
		return a->local;
	return a->metric != b->metric ? a->metric < b->metric : a->origin == ROUTE_PLAIN;
}

const struct route *fib_best(const struct fib *fib, const struct fib_entry *entry)
{
	const struct route *best = NULL;

	for (u32 at = entry->routes; at; at = fib->routes.at[at - 1].next) {
		if (!best || beats(&fib->routes.at[at - 1], best))
			best = &fib->routes.at[at - 1];
	}
	return best;
}

static u32 hops_hash(const struct hop *hops, u32 count)
{
	return hash_bytes(0, hops, count * sizeof(*hops));
}

/* The number of the set, or INDEX_NONE. */
static u32 find_hops(const struct fib *fib, const struct hop *hops, u32 count)
{
	u32 hash = hops_hash(hops, count);

	index_for_each(id, &fib->hop_index, hash) {
		const struct hop_set *set = &fib->hop_sets.at[id];

		if (set->count == count && !memcmp(set->hops, hops, count * sizeof(*hops)))
			return id;
	}
	return INDEX_NONE;
}

static u32 add_hops(struct fib *fib, const struct hop *hops, u32 count)
{
	u32 id = (fib->free_hops ?: fib->hop_sets.len + 1) - 1;
	struct hop *copy = calloc(count + 1, sizeof(*copy));

	if (!copy || vec_reserve(&fib->hop_sets, id + 1) ||
	    index_add(&fib->hop_index, hops_hash(hops, count), id)) {
		free(copy);
		return INDEX_NONE;
	}
	if (fib->free_hops)
		fib->free_hops = fib->hop_sets.at[id].count;
	else
		fib->hop_sets.len++;
	fib->hop_sets.at[id] =
		(struct hop_set){ memcpy(copy, hops, count * sizeof(*hops)), count, 0 };
	return id;
}

static void unlink_route(struct fib *fib, u32 *link)
{
	struct route *route = &fib->routes.at[*link - 1];
	struct hop_set *set = &fib->hop_sets.at[route->hops];
	u32 at = *link;

	if (!--set->users) {
		index_remove(&fib->hop_index, hops_hash(set->hops, set->count), route->hops);
		free(set->hops);
		*set = (struct hop_set){ .count = fib->free_hops };
		fib->free_hops = route->hops + 1;
	}
	*link = route->next;
	route->next = fib->free_route;
	fib->free_route = at;
}

/* The link to the route like @like, else to the only one with its metric, else NULL. */
static u32 *find_route(struct fib *fib, struct fib_entry *entry, const struct route *like,
		       bool *exact)
{
	u32 *similar = NULL, count = 0;

	*exact = false;
	for (u32 *link = &entry->routes; *link; link = &fib->routes.at[*link - 1].next) {
		const struct route *route = &fib->routes.at[*link - 1];

		if (route->local != like->local || route->metric != like->metric)
			continue;
		*exact = route->hops == like->hops && route->origin == like->origin &&
			 route->no_source == like->no_source && route->weighted == like->weighted;
		if (*exact)
			return link;
		similar = link;
		count++;
	}
	return count == 1 ? similar : NULL;
}

int fib_add(struct fib *fib, const struct route_news *news, struct fib_entry **entry)
{
	struct route route = news->route;
	u32 *link, at;
	bool exact;

	*entry = fib_get(fib, &news->prefix);
	if (!*entry || vec_reserve(&fib->routes, fib->routes.len + 1))
		return -ENOMEM;
	route.hops = find_hops(fib, news->hops, news->hop_count);
	link = find_route(fib, *entry, &route, &exact);
	if (exact) {
		fib->routes.at[*link - 1].generation = route.generation;
		return 0;
	}
	if (route.hops == INDEX_NONE)
		route.hops = add_hops(fib, news->hops, news->hop_count);
	if (route.hops == INDEX_NONE)
		return -ENOMEM;
	fib->hop_sets.at[route.hops].users++;
	if (link && news->replaces)
		unlink_route(fib, link);
	at = fib->free_route ?: ++fib->routes.len;
	if (fib->free_route)
		fib->free_route = fib->routes.at[at - 1].next;
	route.next = (*entry)->routes;
	fib->routes.at[at - 1] = route;
	(*entry)->routes = at;
	return FIB_CHANGED | (link && !news->replaces ? FIB_DOUBT : 0);
}

/* IPv6 announces the loss of one next hop of several as that of a whole route. */
int fib_remove(struct fib *fib, const struct route_news *news, struct fib_entry **entry)
{
	struct route route = news->route;
	bool exact;
	u32 *link;

	*entry = fib_find(fib, &news->prefix);
	if (!*entry)
		return 0;
	route.hops = find_hops(fib, news->hops, news->hop_count);
	link = find_route(fib, *entry, &route, &exact);
	if (!link || !(exact || news->replaces))
		return FIB_DOUBT;
	unlink_route(fib, link);
	return FIB_CHANGED;
}

int fib_sweep(struct fib *fib, struct fib_entry *entry, u8 generation)
{
	int origin = -1;

	for (u32 *link = &entry->routes; entry->prefix.family && *link;) {
		struct route *route = &fib->routes.at[*link - 1];

		if (route->generation == generation) {
			link = &route->next;
			continue;
		}
		origin = route->origin;
		unlink_route(fib, link);
	}
	return origin;
}

void fib_free(struct fib *fib)
{
	vec_for_each(set, &fib->hop_sets)
		free(set->hops);
	vec_free(&fib->entries);
	vec_free(&fib->routes);
	vec_free(&fib->hop_sets);
	index_free(&fib->index);
	index_free(&fib->hop_index);
}
