// SPDX-License-Identifier: GPL-2.0
/*
 * Every store leaves a trie in which each address has either its old answer or
 * its new one: a node is filled before it is linked, and is used again only a
 * grace period after it was unlinked. A block is unpacked into a node of our own,
 * changed there, and written out afresh.
 *
 * The trie forgets prefix lengths. The routes themselves are kept beside it,
 * and say which entries a longer prefix shadows and what a removal uncovers.
 */
#include <endian.h>

#include "datapath/prefixes.h"
#include "util/hash.h"

#define WIDE_BITS 8
#define NARROW_BITS 4
#define NARROW_WORDS UL_NODE_WORDS(NARROW_BITS)
#define PAGE_WORDS (186 * NARROW_WORDS) /* four pages of memory */
#define TIDY_MISSES 1000
#define TIDY_SLACK 16 /* this share of the table may be gaps */

/* A lookup also wants room for the longest block after any header. */
#define MAX_NEW_WORDS (UL_BLOCK_ENTRIES + UL_BLOCK_WORDS + 1 + PAGE_WORDS)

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

static u32 stride(int family, u32 depth)
{
	if (!depth)
		return UL_TRIE_ROOT_BITS;
	return family == AF_INET && depth == UL_TRIE_ROOT_BITS ? WIDE_BITS : NARROW_BITS;
}

static bool ends_in(const struct ul_node *node, const struct prefix *prefix)
{
	return prefix->len <= node->depth + stride(prefix->family, node->depth);
}

static u32 *entry_for(struct ul_node *node, const struct prefix *prefix)
{
	u32 bits = stride(prefix->family, node->depth);
	const u8 *byte = &prefix->addr[node->depth / 8];

	if (bits == UL_TRIE_ROOT_BITS)
		return &node->entry[byte[0] << 8 | byte[1]];
	return &node->entry[*byte >> (8 - bits - node->depth % 8) & ((1U << bits) - 1)];
}

static struct ul_node *node_at(const struct prefixes *table, u32 link)
{
	return (struct ul_node *)(table->words + ul_link_offset(link));
}

static struct ul_node *root_of(const struct prefixes *table, int family)
{
	return node_at(table, ul_link(UL_TRIE_ROOT(family == AF_INET6), 0));
}

static u32 link_to(const struct prefixes *table, const struct ul_node *node)
{
	return ul_link((const u32 *)node - table->words, node->depth);
}

static void address_halves(const u8 *address, __u64 *halves)
{
	memcpy(halves, address, 16);
	halves[0] = be64toh(halves[0]);
	halves[1] = be64toh(halves[1]);
}

static struct prefix node_prefix(const struct ul_node *node, int family)
{
	u64 address[2] = { htobe64(node->key[0]), htobe64(node->key[1]) };

	return prefix_make(family, address, node->depth);
}

static void retire(struct prefixes *table, const struct ul_node *node)
{
	arena_retire(&table->arena, (const u32 *)node - table->words, NARROW_WORDS);
	table->freed_nodes++;
}

/* Few packets read a narrow node, so they lie together and not between the blocks. */
static u32 take_node(struct prefixes *table)
{
	u32 gap = table->freed_nodes ? arena_take_gap(&table->arena, NARROW_WORDS, SIZE_MAX) : 0;

	if (gap) {
		table->freed_nodes--;
		return gap;
	}
	if (table->page == table->page_end) {
		table->page = arena_take(&table->arena, PAGE_WORDS);
		table->page_end = table->page + PAGE_WORDS;
	}
	table->page += NARROW_WORDS;
	return table->page - NARROW_WORDS;
}

static struct ul_node *new_node(struct prefixes *table, const struct prefix *prefix, u32 depth,
				u32 cover)
{
	struct prefix key = prefix_make(prefix->family, prefix->addr, depth);
	struct ul_node *node = (void *)(table->words + take_node(table));

	memset(node, 0, NARROW_WORDS * sizeof(u32));
	node->cover = cover;
	node->depth = depth;
	address_halves(key.addr, node->key);
	return node;
}

/* Makes a parent for the IPv6 node @child. That gives up its cover, and so is copied. */
static struct ul_node *split(struct prefixes *table, const struct ul_node *child, u32 depth)
{
	struct prefix key = node_prefix(child, AF_INET6);
	struct ul_node *parent = new_node(table, &key, depth, child->cover);
	struct ul_node *copy = new_node(table, &key, child->depth, 0);

	memcpy(copy->entry, child->entry, sizeof(u32) << NARROW_BITS);
	*entry_for(parent, &key) = link_to(table, copy);
	return parent;
}

static u32 common_bits(const struct ul_node *node, const struct prefix *prefix)
{
	__u64 key[2];

	address_halves(prefix->addr, key);
	if (key[0] != node->key[0])
		return __builtin_clzll(key[0] ^ node->key[0]);
	return key[1] != node->key[1] ? 64 + __builtin_clzll(key[1] ^ node->key[1]) : 128;
}

/* The child of @node on the way to @prefix, made if need be. */
static struct ul_node *descend(struct prefixes *table, struct ul_node *node,
			       const struct prefix *prefix)
{
	u32 depth = node->depth + stride(prefix->family, node->depth);
	u32 *entry = entry_for(node, prefix);
	struct ul_node *child, *old;

	if (prefix->family == AF_INET6)
		depth = (prefix->len - 1) / NARROW_BITS * NARROW_BITS;
	if (!(*entry & UL_TRIE_LINK)) {
		child = new_node(table, prefix, depth, *entry);
		publish(entry, link_to(table, child));
		return child;
	}
	old = node_at(table, *entry);
	depth = min(depth, common_bits(old, prefix) / NARROW_BITS * NARROW_BITS);
	if (depth >= old->depth)
		return old;
	child = split(table, old, depth);
	publish(entry, link_to(table, child));
	retire(table, old);
	return child;
}

/* Gives @dest to the entries under @prefix that no longer route claims. */
static void fill(struct prefixes *table, struct ul_node *node, struct prefix prefix, u32 dest)
{
	u32 bit = prefix.len;

	if (bit == node->depth + stride(prefix.family, node->depth)) {
		u32 *entry = entry_for(node, &prefix);

		/* A node and a block both begin with their cover. */
		publish(*entry & UL_TRIE_LINK ? table->words + ul_link_offset(*entry) : entry,
			dest);
		return;
	}
	prefix.len++;
	if (!find_route(table, &prefix))
		fill(table, node, prefix, dest);
	prefix.addr[bit / 8] |= 0x80 >> bit % 8;
	if (!find_route(table, &prefix))
		fill(table, node, prefix, dest);
}

/* The longest route around @prefix that also ends in @node. */
static u32 uncovered(const struct prefixes *table, const struct ul_node *node,
		     const struct prefix *prefix)
{
	int shortest = node->depth ? node->depth + 1 : 0;
	u32 dest = 0;

	for (int len = prefix->len - 1; len >= shortest && !dest; len--) {
		struct prefix outer = prefix_make(prefix->family, prefix->addr, len);

		dest = prefixes_get(table, &outer);
	}
	return dest;
}

/* Unlinks the node at @entry if it is empty or, in IPv6, only leads to another. */
static void prune(struct prefixes *table, u32 *entry, int family)
{
	struct ul_node *node = node_at(table, *entry);
	u32 only = 0;

	for (u32 i = 0; i < 1U << NARROW_BITS; i++) {
		if (node->entry[i] && only)
			return;
		only |= node->entry[i];
	}
	if (only) {
		if (family == AF_INET || !(only & UL_TRIE_LINK) || node_at(table, only)->cover)
			return;
		publish(&node_at(table, only)->cover, node->cover);
	}
	publish(entry, only ? only : node->cover);
	retire(table, node);
}

static void withdraw(struct prefixes *table, struct ul_node *node, const struct prefix *prefix)
{
	u32 *entry = entry_for(node, prefix);

	if (ends_in(node, prefix)) {
		fill(table, node, *prefix, uncovered(table, node, prefix));
		return;
	}
	withdraw(table, node_at(table, *entry), prefix);
	prune(table, entry, prefix->family);
}

static void change(struct prefixes *table, struct ul_node *node, const struct prefix *prefix,
		   u32 dest)
{
	if (!dest) {
		withdraw(table, node, prefix);
		return;
	}
	while (!ends_in(node, prefix))
		node = descend(table, node, prefix);
	fill(table, node, *prefix, dest);
}

/* What the root is to hold for @node: a link to a new block, or its cover if it is empty. */
static u32 pack(struct prefixes *table, const struct ul_node *node)
{
	struct block_draft draft;

	block_draft(&draft, table->words, &table->common, node->entry, node->cover);
	if (draft.runs == 1 && !node->entry[0])
		return node->cover;
	return block_write(&draft, table->words,
			   arena_take(&table->arena, draft.size.before + draft.size.after));
}

static void change_block(struct prefixes *table, u32 *entry, const struct prefix *prefix, u32 dest)
{
	union {
		struct ul_node node;
		u32 words[UL_NODE_WORDS(WIDE_BITS)];
	} wide = { .words = { 0 } };
	const u32 old = *entry, offset = ul_link_offset(old);
	struct block_size size = { 0 };

	wide.node.depth = UL_TRIE_ROOT_BITS;
	wide.node.cover = old & UL_TRIE_LINK ? table->words[offset] : old;
	if (old & UL_TRIE_LINK)
		size = block_read(table->words, old, wide.node.entry);
	change(table, &wide.node, prefix, dest);
	publish(entry, pack(table, &wide.node));
	if (old & UL_TRIE_LINK)
		arena_retire(&table->arena, offset - size.before, size.before + size.after);
}

int prefixes_set(struct prefixes *table, const struct prefix *prefix, u32 dest)
{
	struct prefix_route *route = find_route(table, prefix);
	struct ul_node *root = root_of(table, prefix->family);

	if (dest == (route ? route->dest : 0))
		return 0;
	if (table->arena.used + MAX_NEW_WORDS > table->size)
		return -ENOSPC;
	if (!dest)
		remove_route(table, route);
	else if (route)
		route->dest = dest;
	else if (add_route(table, prefix, dest))
		return -ENOMEM;
	if (prefix->family == AF_INET && !ends_in(root, prefix))
		change_block(table, entry_for(root, prefix), prefix, dest);
	else
		change(table, root, prefix, dest);
	return 0;
}

/* Returns false if there is no gap for it below @limit. */
static bool move_block(struct prefixes *table, u32 *entry, size_t limit)
{
	struct block_size size = block_read(table->words, *entry, NULL);
	u32 from = ul_link_offset(*entry) - size.before, len = size.before + size.after;
	u32 to = arena_take_gap(&table->arena, len, limit);

	if (!to)
		return false;
	memcpy(table->words + to, table->words + from, len * sizeof(u32));
	publish(entry, ul_link(to + size.before, 0) | (*entry & UL_BLOCK_SHARES));
	arena_retire(&table->arena, from, len);
	return true;
}

void prefixes_tidy(struct prefixes *table)
{
	struct arena *arena = &table->arena;
	u32 *entries = root_of(table, AF_INET)->entry, misses = 0;
	size_t slack, limit;

	arena_reclaim(arena);
	table->tidied = min(table->tidied, arena->free);
	slack = (arena->used - arena->start) / TIDY_SLACK;
	if (arena->free <= table->tidied + slack)
		return;
	limit = arena->used - arena->free + slack;
	table->tidied = arena->free;
	for (u32 i = 0; i < 1U << UL_TRIE_ROOT_BITS && misses < TIDY_MISSES; i++) {
		if (entries[i] & UL_TRIE_LINK && ul_link_offset(entries[i]) > limit)
			misses += !move_block(table, &entries[i], limit);
	}
}

u32 prefixes_get(const struct prefixes *table, const struct prefix *prefix)
{
	const struct prefix_route *route = find_route(table, prefix);

	return route ? route->dest : 0;
}

u32 prefixes_lookup(const struct prefixes *table, const struct prefix *address)
{
	struct ul_trie trie = { table->words, table->size };
	__u64 key[2];

	address_halves(address->addr, key);
	if (address->family == AF_INET)
		return ul_trie_lookup4(trie, key[0] >> 32);
	return ul_trie_lookup6(trie, key[0], key[1]);
}

void prefixes_init(struct prefixes *table, u32 *words, size_t size, u64 grace)
{
	*table = (struct prefixes){ .words = words, .size = size };
	table->arena.start = table->arena.used = UL_TRIE_MIN_WORDS;
	table->arena.grace = grace;
}

void prefixes_free(struct prefixes *table)
{
	vec_free(&table->routes);
	index_free(&table->index);
	arena_free(&table->arena);
}
