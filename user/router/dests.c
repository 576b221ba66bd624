// SPDX-License-Identifier: GPL-2.0
#include "router/dests.h"
#include "util/hash.h"

#define NAMES 65521 /* the last prime that fits in a tag */
#define NAME_SINGLE (1U << 16) /* added for one router, in a list but not in the tables */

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
	dests->all.at[id] = (struct known_dest){ copy, count, ++dests->generation, now, false };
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

bool dest_has_exit(const struct known_dest *dest, u64 router)
{
	for (u32 i = 0; i < dest->count; i++) {
		if (dest->exits[i].router == router)
			return true;
	}
	return false;
}

/* Routers' ids mostly come from one block, and then no two of them get the same name. */
static u32 exits_name(const struct known_dest *dest, u64 area)
{
	u64 id = dest->count == 1 ? dest->exits->router : exits_hash(dest->exits, dest->count);

	return (id % NAMES + area % NAMES) % NAMES + 1;
}

int dests_list(const struct dests *dests, u64 area, const struct topo *topo, struct dest_list *list)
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
		list->names[id] = exits_name(&dests->all.at[id], area);
		list->names[id] |= dests->all.at[id].count == 1 ? NAME_SINGLE : 0;
		list->dests[id].exits = list->exits + used;
		list->dests[id].count = dest_resolve(&dests->all.at[id], topo, list->exits + used);
		used += list->dests[id].count;
	}
	return 0;
}

/* Returns false if there was no room. Of two with one name, the first stands. */
static bool enter_name(const struct dest_list *list, u32 id, u32 self, u32 *slots, u32 mask)
{
	u16 name = list->names[id];

	for (u32 i = 0; i < UL_EXIT_PROBES; i++) {
		u32 *slot = &slots[(name + i) & mask];

		if (*slot && (u16)list->names[ul_dest_id(*slot - 1)] == name)
			return true;
		if (*slot)
			continue;
		*slot = id + 1;
		for (u32 exit = 0; exit < list->dests[id].count; exit++)
			*slot |= list->dests[id].exits[exit].node == self ? UL_EXIT_HERE : 0;
		return true;
	}
	return false;
}

static bool enter_names(const struct dest_list *list, u32 self, u32 *slots, u32 mask)
{
	for (int single = 1; single >= 0; single--) {
		for (u32 id = 0; id < list->count; id++) {
			if (list->names[id] && !!(list->names[id] & NAME_SINGLE) == single &&
			    !enter_name(list, id, self, slots, mask))
				return false;
		}
	}
	return true;
}

/* The table doubles until all fit, as they must once every name has a slot of its own. */
int dest_list_append(const struct dest_list *list, u32 self, struct tables *tables)
{
	size_t names = tables->len, slots = names + list->count + 1;

	for (u32 size = 16;; size *= 2) {
		u32 *words = reallocarray(tables->words, slots + size, sizeof(*words));

		if (!words)
			return -ENOMEM;
		*tables = (struct tables){ words, slots + size };
		memset(words + slots, 0, size * sizeof(*words));
		words[slots - 1] = size - 1;
		if (enter_names(list, self, words + slots, size - 1))
			break;
	}
	for (u32 id = 0; id < list->count; id++)
		tables->words[names + id] = (u16)list->names[id];
	tables->words[UL_HDR_EXITS] = names;
	return 0;
}

void dest_list_free(struct dest_list *list)
{
	free(list->dests);
	free(list->exits);
	free(list->names);
	*list = (struct dest_list){ 0 };
}
