/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The prefix table: a multibit trie in one array of words.
 *
 * Both families start with a root of 16 bits. IPv4 goes on by 8, 4 and 4. Its 8
 * bits are a compressed block, as in Poptrie (Asai and Ohara, SIGCOMM 2015), since
 * the table's size decides its speed. IPv6 goes on by 4 and leaves out nodes with
 * a single child, so a /128 costs no more than its neighbours make it cost.
 *
 * An entry is 0, a destination, or a link to a node. A prefix is written only
 * into the node where it ends. When a link takes the place of a destination,
 * that becomes the child's cover; a lookup that finds nothing takes the last
 * cover it passed. So no change of a route touches more than one node's entries.
 */
#ifndef UNLOOP_TRIE_H
#define UNLOOP_TRIE_H

#include "compiler.h"

#define UL_TRIE_LINK 0x80000000U
#define UL_TRIE_ROOT_BITS 16

struct ul_node {
	__u32 cover;
	__u32 depth; /* bits of the address that lead here */
	__u64 key[2]; /* those bits */
	__u32 entry[];
};

/*
 * Equal entries in a row are one run, whose leaf numbers its value. The values lie
 * before the block, the first nearest. If the link has UL_BLOCK_SHARES, leaves from
 * 128 on number the table's common values. Only the cover ever changes in place.
 */
struct ul_block {
	__u32 cover;
	__u8 before[8]; /* the runs that start before each word of... */
	__u32 starts[8]; /* a bit for each entry that starts a run */
	__u8 leaf[];
};

#define UL_BLOCK_ENTRIES 256
#define UL_BLOCK_SHARES (1U << 26) /* in the place of a depth */
#define UL_COMMON_VALUES 128
#define UL_BLOCK_WORDS ((sizeof(struct ul_block) + UL_BLOCK_ENTRIES) / 4)

#define UL_NODE_WORDS(bits) (sizeof(struct ul_node) / 4 + (1U << (bits)))
#define UL_TRIE_ROOT(v6) ((v6) ? UL_NODE_WORDS(UL_TRIE_ROOT_BITS) : 0)
#define UL_TRIE_COMMON (2 * UL_NODE_WORDS(UL_TRIE_ROOT_BITS))
#define UL_TRIE_MIN_WORDS (UL_TRIE_COMMON + UL_COMMON_VALUES)

struct ul_trie {
	const __u32 *words;
	__u64 size;
};

/*
 * A link has its node's depth beside its offset in words, which is even. So the
 * entry can be fetched together with the node's key, and not after it.
 */
ul_inline __u32 ul_link(__u32 offset, __u32 depth)
{
	return UL_TRIE_LINK | depth / 4 << 26 | offset / 2;
}

ul_inline __u32 ul_link_offset(__u32 link)
{
	return (link & ((1 << 26) - 1)) * 2;
}

ul_inline __u32 ul_link_depth(__u32 link)
{
	return (link >> 26 & 31) * 4;
}

ul_inline __u32 ul_trie_root(struct ul_trie trie, bool v6, __u16 index)
{
	const struct ul_node *root = (const void *)(trie.words + UL_TRIE_ROOT(v6));

	return ul_read_once(root->entry[index]);
}

ul_inline const struct ul_node *ul_trie_node(struct ul_trie trie, __u32 link, __u32 bits)
{
	__u64 at = ul_link_offset(link);

	/* The verifier must see the index that is used being checked, not a copy. */
	__asm__ volatile("" : "+r"(at));
	if (ul_unlikely(at > trie.size - UL_NODE_WORDS(bits)))
		return (void *)0;
	return (const void *)(trie.words + at);
}

/* Follows the link in @entry. The cover is in another cache line, so it is read only at need. */
ul_inline __u32 ul_trie_step(struct ul_trie trie, __u32 entry, __u32 index, __u32 bits,
			     __u32 *cover)
{
	const struct ul_node *node = ul_trie_node(trie, entry, bits);

	if (!node)
		return 0;
	entry = ul_read_once(node->entry[index & ((1U << bits) - 1)]);
	if (ul_unlikely((__s32)entry <= 0))
		*cover = ul_read_once(node->cover) ?: *cover;
	return entry;
}

/* BPF has no instruction for it. */
ul_inline __u32 ul_count_bits(__u32 word)
{
	word -= word >> 1 & 0x55555555;
	word = (word & 0x33333333) + (word >> 2 & 0x33333333);
	return ((word + (word >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24;
}

/* As ul_trie_step(), for a link to a block. */
ul_inline __u32 ul_block_step(struct ul_trie trie, __u32 entry, __u8 index, __u32 *cover)
{
	__u64 at = ul_link_offset(entry) - UL_BLOCK_ENTRIES;
	const struct ul_block *block;
	const __u32 *values;
	__u8 run, leaf;

	__asm__ volatile("" : "+r"(at));
	if (ul_unlikely(at > trie.size - UL_BLOCK_ENTRIES - UL_BLOCK_WORDS))
		return 0;
	values = trie.words + at;
	block = (const void *)(values + UL_BLOCK_ENTRIES);
	run = block->before[index / 32] - 1 +
	      ul_count_bits(block->starts[index / 32] << (~index & 31));
	leaf = block->leaf[run];
	if (leaf >= UL_COMMON_VALUES && entry & UL_BLOCK_SHARES)
		entry = trie.words[UL_TRIE_COMMON + leaf % UL_COMMON_VALUES];
	else
		entry = values[leaf ^ (UL_BLOCK_ENTRIES - 1)];
	if (ul_unlikely((__s32)entry <= 0))
		*cover = ul_read_once(block->cover);
	return entry;
}

/* Addresses are in host order. */
ul_inline __u32 ul_trie_lookup4(struct ul_trie trie, __u32 address)
{
	__u32 entry = ul_trie_root(trie, false, address >> 16), cover = 0;

	if (entry & UL_TRIE_LINK)
		entry = ul_block_step(trie, entry, address >> 8, &cover);
	if (ul_likely((__s32)entry > 0))
		return entry;
	if (entry & UL_TRIE_LINK)
		entry = ul_trie_step(trie, entry, address >> 4, 4, &cover);
	if (entry & UL_TRIE_LINK)
		entry = ul_trie_step(trie, entry, address, 4, &cover);
	return entry ?: cover;
}

ul_inline __u32 ul_trie_lookup6(struct ul_trie trie, __u64 high, __u64 low)
{
	__u32 entry = ul_trie_root(trie, true, high >> 48), cover = 0;

	for (int i = 0; i < (128 - UL_TRIE_ROOT_BITS) / 4 && entry & UL_TRIE_LINK; i++) {
		const struct ul_node *node = ul_trie_node(trie, entry, 4);
		__u64 depth = ul_link_depth(entry), shift = (60 - depth) & 63, half, differs;

		if (!node)
			return 0;
		half = depth < 64 ? high : low;
		entry = ul_read_once(node->entry[half >> shift & 15]);
		cover = ul_read_once(node->cover) ?: cover;
		differs = (half ^ node->key[depth / 64]) >> shift >> 4;
		if (differs || (depth >= 64 && high != node->key[0]))
			return cover;
	}
	return entry ?: cover;
}

#endif
