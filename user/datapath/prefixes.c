// SPDX-License-Identifier: GPL-2.0
/*
 * Every store leaves a trie in which each address has either its old answer or
 * its new one. Only roots, covers and links change in place. Otherwise a level is
 * unpacked, changed and written out afresh before it is linked, and its old words
 * are used again only a grace period after they were unlinked.
 *
 * The trie forgets prefix lengths. The routes themselves are kept beside it,
 * and say which entries a longer prefix shadows and what a removal uncovers.
 */
#include <endian.h>

#include "datapath/node.h"
#include "datapath/prefixes.h"
#include "util/hash.h"

#define MAX_LEVELS (128 / UL_NODE_BITS)

/* One change of a route. */
struct edit {
	struct prefixes *table;
	const struct prefix *prefix;
	u64 address[2];
	u32 dest;

	/* The levels that it replaces. */
	u32 count;
	struct {
		u32 offset, len;
	} old[MAX_LEVELS];
};

static void publish(u32 *word, u32 value)
{
	__atomic_store_n(word, value, __ATOMIC_RELEASE);
}

static u32 prefix_hash(const struct prefix *prefix)
{
	return hash_bytes(0, prefix, offsetof(struct prefix, addr) + (prefix->len + 7) / 8);
}

static struct prefix_route *find_route(const struct prefixes *table, const struct prefix *prefix)
{
	u32 hash = prefix_hash(prefix);

	index_for_each(id, &table->index, hash) {
		if (!prefix_compare(&table->routes.at[id].prefix, prefix))
			return &table->routes.at[id];
	}
	return NULL;
}

static int add_route(struct prefixes *table, const struct prefix *prefix, u32 dest)
{
	if (vec_push(&table->routes, (struct prefix_route){ *prefix, dest }))
		return -ENOMEM;
	if (!index_add(&table->index, prefix_hash(prefix), table->routes.len - 1))
		return 0;
	table->routes.len--;
	return -ENOMEM;
}

static void remove_route(struct prefixes *table, struct prefix_route *route)
{
	u32 id = route - table->routes.at, last = --table->routes.len;

	index_remove(&table->index, prefix_hash(&route->prefix), id);
	if (id == last)
		return;
	*route = table->routes.at[last];
	index_remove(&table->index, prefix_hash(&route->prefix), last);
	/* Two cells were just freed, so this allocates nothing. */
	index_add(&table->index, prefix_hash(&route->prefix), id);
}

static bool is_block(int family, u32 depth)
{
	return family == AF_INET && depth == UL_TRIE_ROOT_BITS;
}

/* Where the level that starts at @depth ends. */
static u32 end_of(int family, u32 depth)
{
	if (!depth)
		return UL_TRIE_ROOT_BITS;
	return depth + (is_block(family, depth) ? UL_BLOCK_BITS : UL_NODE_BITS);
}

static u32 index_of(const struct prefix *prefix, u32 depth)
{
	u32 bits = end_of(prefix->family, depth) - depth;
	const u8 *byte = &prefix->addr[depth / 8];

	if (!depth)
		return byte[0] << 8 | byte[1];
	return *byte >> (8 - bits - depth % 8) & ((1U << bits) - 1);
}

static void address_halves(const u8 *address, u64 *halves)
{
	memcpy(halves, address, 16);
	halves[0] = be64toh(halves[0]);
	halves[1] = be64toh(halves[1]);
}

static struct span span_at(const u32 *words, u32 link, bool block)
{
	return block ? block_span(words, link) : node_span(words, link);
}

static u32 *cover_at(const struct prefixes *table, u32 link, bool block)
{
	return table->words + ul_link_offset(link) +
	       (block ? offsetof(struct ul_block, cover) / sizeof(u32) : UL_NODE_COVER);
}

/* Gives @dest to the entries under @prefix that no longer route claims. */
static void fill(struct prefixes *table, u32 *entries, u32 depth, struct prefix prefix, u32 dest)
{
	u32 bit = prefix.len;

	if (bit == end_of(prefix.family, depth)) {
		u32 *entry = &entries[index_of(&prefix, depth)];

		if (*entry & UL_TRIE_LINK)
			entry = cover_at(table, *entry, is_block(prefix.family, bit));
		publish(entry, dest);
		return;
	}
	prefix.len++;
	if (!find_route(table, &prefix))
		fill(table, entries, depth, prefix, dest);
	prefix.addr[bit / 8] |= 0x80 >> bit % 8;
	if (!find_route(table, &prefix))
		fill(table, entries, depth, prefix, dest);
}

/* For the level where the route ends. A removal uncovers the longest around it that does too. */
static void write_route(const struct edit *edit, u32 *entries, u32 depth)
{
	const struct prefix *prefix = edit->prefix;
	int shortest = depth ? depth + 1 : 0;
	u32 dest = edit->dest;

	for (int len = prefix->len - 1; len >= shortest && !dest; len--) {
		struct prefix outer = prefix_make(prefix->family, prefix->addr, len);

		dest = prefixes_get(edit->table, &outer);
	}
	fill(edit->table, entries, depth, *prefix, dest);
}

static void replace(struct edit *edit, u32 link, bool block)
{
	struct span span = span_at(edit->table->words, link, block);

	edit->old[edit->count].offset = ul_link_offset(link) - span.before;
	edit->old[edit->count++].len = span_words(span);
}

static u32 store(struct prefixes *table, const struct level *level, bool block)
{
	struct packed packed;
	u32 offset;

	if (block)
		block_pack(&packed, level, table->words, &table->common);
	else
		node_pack(&packed, level);
	offset = arena_take(&table->arena, span_words(packed.span));
	memcpy(table->words + offset, packed.words, span_words(packed.span) * sizeof(u32));
	table->live += span_words(packed.span);
	return ul_link(offset + packed.span.before, packed.shape);
}

/* What the parent of @level is to hold. An empty level is left out, as is a node that only leads on. */
static u32 close_level(struct prefixes *table, const struct level *level, bool block)
{
	u32 count = 0, only = 0;

	for (u32 i = 0; i < 1U << (block ? UL_BLOCK_BITS : UL_NODE_BITS) && count < 2; i++) {
		count += !!level->entry[i];
		only |= level->entry[i];
	}
	if (!count)
		return level->cover;
	if (block || count > 1 || !(only & UL_TRIE_LINK) || *cover_at(table, only, false))
		return store(table, level, block);
	publish(cover_at(table, only, false), level->cover);
	return only;
}

static void new_level(const struct edit *edit, struct level *level, u32 depth, u32 cover)
{
	struct prefix key = prefix_make(edit->prefix->family, edit->prefix->addr, depth);

	memset(level->entry, 0, sizeof(u32) << (end_of(key.family, depth) - depth));
	address_halves(key.addr, level->key);
	level->depth = depth;
	level->cover = cover;
}

static u32 common_bits(const struct level *node, const u64 *address)
{
	u64 high = (node->key[0] ^ address[0]) & UL_NODE_KEY, low = node->key[1] ^ address[1];

	if (high)
		return __builtin_clzll(high);
	return low ? 64 + __builtin_clzll(low) : 128;
}

/* Turns @node into a new parent for itself. It gives up its cover, and so is copied. */
static void split(const struct edit *edit, struct level *node, u32 depth)
{
	u32 index = node->key[depth / 64] >> (60 - depth % 64) & 15, cover = node->cover, copy;

	node->cover = 0;
	copy = store(edit->table, node, false);
	new_level(edit, node, depth, cover);
	node->entry[index] = copy;
}

/* The next level towards the route, below @entry. Returns false if it is not the one stored there. */
static bool open_level(const struct edit *edit, struct level *level, u32 entry, bool block)
{
	u32 depth = (edit->prefix->len - 1) / UL_NODE_BITS * UL_NODE_BITS;

	if (!(entry & UL_TRIE_LINK)) {
		new_level(edit, level, block ? UL_TRIE_ROOT_BITS : depth, entry);
		return false;
	}
	if (block) {
		block_unpack(level, edit->table->words, entry);
		return true;
	}
	node_unpack(level, edit->table->words, entry);
	depth = min(depth, common_bits(level, edit->address) / UL_NODE_BITS * UL_NODE_BITS);
	if (depth >= level->depth)
		return true;
	split(edit, level, depth);
	return false;
}

/* Makes the change below @entry, and returns what is to take its place. */
static u32 change(struct edit *edit, u32 entry, bool block)
{
	u32 *words = edit->table->words, index, child;
	struct level level;
	bool stored = open_level(edit, &level, entry, block);

	if (edit->prefix->len <= end_of(edit->prefix->family, level.depth)) {
		write_route(edit, level.entry, level.depth);
	} else {
		index = index_of(edit->prefix, level.depth);
		child = change(edit, level.entry[index], false);
		if (stored && child == level.entry[index])
			return entry;
		if (stored && !block && child & level.entry[index] & UL_TRIE_LINK) {
			publish(words + node_entry_offset(words, entry, index), child);
			return entry;
		}
		level.entry[index] = child;
	}
	if (entry & UL_TRIE_LINK)
		replace(edit, entry, block);
	return close_level(edit->table, &level, block);
}

static void apply(struct prefixes *table, const struct prefix *prefix, u32 dest)
{
	u32 *root = table->words + UL_TRIE_ROOT(prefix->family == AF_INET6);
	struct edit edit = { .table = table, .prefix = prefix, .dest = dest };
	u32 *entry = &root[index_of(prefix, 0)];

	address_halves(prefix->addr, edit.address);
	if (prefix->len <= UL_TRIE_ROOT_BITS)
		write_route(&edit, root, 0);
	else
		publish(entry, change(&edit, *entry, prefix->family == AF_INET));
	for (u32 i = 0; i < edit.count; i++) {
		arena_retire(&table->arena, edit.old[i].offset, edit.old[i].len);
		table->live -= edit.old[i].len;
	}
}

int prefixes_set(struct prefixes *table, const struct prefix *prefix, u32 dest)
{
	struct prefix_route *route = find_route(table, prefix);

	if (dest == (route ? route->dest : 0))
		return 0;
	if (table->arena.used + PREFIXES_SPARE > table->size)
		return -ENOSPC;
	if (!dest)
		remove_route(table, route);
	else if (route)
		route->dest = dest;
	else if (add_route(table, prefix, dest))
		return -ENOMEM;
	apply(table, prefix, dest);
	table->changes++;
	return 0;
}

/* Copies all that is below @entry to @to, from *@used on, and returns the entry for the copy. */
static u32 copy_level(const u32 *from, u32 *to, size_t *used, u32 entry, bool block)
{
	u32 offset, first, end;
	struct span span;

	if (!(entry & UL_TRIE_LINK))
		return entry;
	span = span_at(from, entry, block);
	offset = *used + span.before;
	memcpy(to + *used, from + ul_link_offset(entry) - span.before,
	       span_words(span) * sizeof(u32));
	*used += span_words(span);

	/* Links are among a block's own values or a node's entries, both padded with 0. */
	first = block ? offset - span.before : offset + UL_NODE_ENTRIES;
	end = block ? offset : offset + span.after;
	for (u32 i = first; i < end; i++)
		to[i] = copy_level(from, to, used, to[i], false);
	return ul_link(offset, ul_link_shape(entry));
}

void prefixes_copy(const struct prefixes *table, u32 *words)
{
	size_t used = UL_TRIE_MIN_WORDS;

	for (u32 i = 0; i < UL_TRIE_MIN_WORDS; i++)
		words[i] = copy_level(table->words, words, &used, table->words[i],
				      i < UL_TRIE_ROOT(true));
}

void prefixes_move(struct prefixes *table, u32 *words, size_t size)
{
	table->words = words;
	table->size = size;
	arena_reset(&table->arena, table->live);
}

u32 prefixes_get(const struct prefixes *table, const struct prefix *prefix)
{
	const struct prefix_route *route = find_route(table, prefix);

	return route ? route->dest : 0;
}

u32 prefixes_lookup(const struct prefixes *table, const struct prefix *address)
{
	struct ul_trie trie = { table->words, table->size };
	u32 entry, cover = 0;
	u64 key[2];

	address_halves(address->addr, key);
	if (address->family == AF_INET)
		entry = ul_trie_start4(trie, key[0] >> 32, &cover);
	else
		entry = ul_trie_start6(trie, key[0]);
	return ul_trie_walk(trie, entry, cover, key[0], key[1]);
}

void prefixes_init(struct prefixes *table, u32 *words, size_t size, u64 grace)
{
	*table = (struct prefixes){ .words = words, .size = size };
	table->arena.start = table->arena.used = table->live = UL_TRIE_MIN_WORDS;
	table->arena.grace = grace;
}

void prefixes_free(struct prefixes *table)
{
	vec_free(&table->routes);
	index_free(&table->index);
	arena_free(&table->arena);
}
