// SPDX-License-Identifier: GPL-2.0
#include "router/dests.h"
#include "util/hash.h"

static u32 exits_hash(const struct lsdb_exit *exits, u32 count)
{
	return hash_bytes(0, exits, count * sizeof(*exits));
}

static int add(struct dests *dests, const struct lsdb_exit *exits, u32 count, u64 now)
{
	u32 id = dests->lowest_free;
	struct lsdb_exit *copy;

	while (id < dests->all.len && dests->all.at[id].exits)
		id++;
	if (id == UL_DEST_CHOSEN)
		return -E2BIG;
	if (id == dests->all.len && vec_push(&dests->all, (struct known_dest){ 0 }))
		return -ENOMEM;
	copy = calloc(count + 1, sizeof(*copy));
	if (!copy || index_add(&dests->index, exits_hash(exits, count), id)) {
		free(copy);
		return -ENOMEM;
	}
	memcpy(copy, exits, count * sizeof(*copy));
	dests->all.at[id] = (struct known_dest){ copy, count, ++dests->generation, now };
	dests->lowest_free = id + 1;
	return id;
}

int dests_find(const struct dests *dests, const struct lsdb_exit *exits, u32 count)
{
	u32 hash = exits_hash(exits, count);

	index_for_each(id, &dests->index, hash) {
		const struct known_dest *dest = &dests->all.at[id];

		if (dest->count == count && !memcmp(dest->exits, exits, count * sizeof(*exits)))
			return id;
	}
	return -ENOENT;
}

int dests_intern(struct dests *dests, const struct lsdb_exit *exits, u32 count, u64 now)
{
	int id = dests_find(dests, exits, count);

	if (id < 0)
		return add(dests, exits, count, now);
	dests->all.at[id].used_at = now;
	return id;
}

void dests_expire(struct dests *dests, u64 before)
{
	for (u32 id = 0; id < dests->all.len; id++) {
		struct known_dest *dest = &dests->all.at[id];

		if (!dest->exits || dest->used_at >= before)
			continue;
		index_remove(&dests->index, exits_hash(dest->exits, dest->count), id);
		free(dest->exits);
		*dest = (struct known_dest){ 0 };
		dests->lowest_free = min(dests->lowest_free, id);
	}
}

void dests_free(struct dests *dests)
{
	vec_for_each(dest, &dests->all)
		free(dest->exits);
	vec_free(&dests->all);
	index_free(&dests->index);
}

u32 dest_resolve(const struct known_dest *dest, const struct topo *topo, struct dest_exit *exits)
{
	u32 count = 0;

	for (u32 i = 0; i < dest->count; i++) {
		u32 node = topo_find_router(topo, dest->exits[i].router);

		if (node != TOPO_NONE)
			exits[count++] = (struct dest_exit){ node, dest->exits[i].cost };
	}
	return count;
}

/* By the routers alone, since each of us may have worked the costs out for itself. */
static u32 exits_name(const struct known_dest *dest)
{
	u64 hash = 0;

	for (u32 i = 0; i < dest->count; i++)
		hash = hash_mix(hash, dest->exits[i].router);
	return (u16)hash;
}

int dests_list(const struct dests *dests, const struct topo *topo, struct dest_list *list)
{
	size_t total = 0, used = 0;

	vec_for_each(dest, &dests->all)
		total += dest->count;
	list->count = dests->all.len;
	list->dests = calloc(list->count + 1, sizeof(*list->dests));
	list->exits = calloc(total + 1, sizeof(*list->exits));
	list->names = calloc(list->count + 1, sizeof(*list->names));
	if (!list->dests || !list->exits || !list->names) {
		dest_list_free(list);
		return -ENOMEM;
	}
	for (u32 id = 0; id < list->count; id++) {
		if (!dests->all.at[id].exits)
			continue;
		list->names[id] = exits_name(&dests->all.at[id]);
		list->dests[id].exits = list->exits + used;
		list->dests[id].count = dest_resolve(&dests->all.at[id], topo, list->exits + used);
		used += list->dests[id].count;
	}
	return 0;
}

void dest_list_free(struct dest_list *list)
{
	free(list->dests);
	free(list->exits);
	free(list->names);
	*list = (struct dest_list){ 0 };
}
