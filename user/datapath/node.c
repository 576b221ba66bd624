// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "datapath/node.h"

#define ENTRIES (1U << UL_NODE_BITS)
#define PRESENT_SHIFT (64 - UL_TRIE_ROOT_BITS)

static struct span span_of(u32 depth, u32 entries)
{
	return (struct span){ depth > 64 ? 2 : 0, (UL_NODE_ENTRIES + entries + 1) / 2 * 2 };
}

static u64 read_pair(const u32 *words)
{
	u64 pair;

	memcpy(&pair, words, sizeof(pair));
	return pair;
}

static u32 present_in(const u32 *words, u32 link)
{
	return read_pair(words + ul_link_offset(link)) >> PRESENT_SHIFT;
}

void node_pack(struct packed *packed, const struct level *level)
{
	u32 *node = packed->words + span_of(level->depth, 0).before, count = 0;
	u64 head = level->key[0] & UL_NODE_KEY;

	for (u32 i = 0; i < ENTRIES; i++) {
		head |= (u64) !!level->entry[i] << (PRESENT_SHIFT + i);
		node[UL_NODE_ENTRIES + count] = level->entry[i];
		count += !!level->entry[i];
	}
	node[UL_NODE_ENTRIES + count] = 0;
	memcpy(packed->words, &level->key[1], sizeof(level->key[1]));
	memcpy(node, &head, sizeof(head));
	node[UL_NODE_COVER] = level->cover;
	packed->span = span_of(level->depth, count);
	packed->shape = level->depth / UL_NODE_BITS;
}

void node_unpack(struct level *level, const u32 *words, u32 link)
{
	const u32 *node = words + ul_link_offset(link), *next = node + UL_NODE_ENTRIES;
	u32 present = present_in(words, link);

	level->depth = ul_link_shape(link) * UL_NODE_BITS;
	level->key[0] = read_pair(node) & UL_NODE_KEY;
	level->key[1] = level->depth > 64 ? read_pair(node - 2) : 0;
	level->cover = node[UL_NODE_COVER];
	for (u32 i = 0; i < ENTRIES; i++)
		level->entry[i] = present >> i & 1 ? *next++ : 0;
}

struct span node_span(const u32 *words, u32 link)
{
	return span_of(ul_link_shape(link) * UL_NODE_BITS, ul_count_bits(present_in(words, link)));
}

u32 node_entry_offset(const u32 *words, u32 link, u32 index)
{
	return ul_link_offset(link) + UL_NODE_ENTRIES +
	       ul_count_bits(present_in(words, link) & ((1U << index) - 1));
}
