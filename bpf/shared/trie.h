/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The prefix table: a multibit trie in one array of words. Its size decides its
 * speed, so all but its roots is compressed, as in Poptrie (Asai and Ohara, SIGCOMM 2015).
 *
 * Both families start with a root of 16 bits. IPv4 goes on with a block of 8. All
 * the rest is nodes of 4 bits, and those that would have a single child are left
 * out, so a /128 costs no more than its neighbours make it cost.
 *
 * An entry is 0, a destination, or a link to a child. A prefix is written only
 * into the level where it ends. When a link takes the place of a destination,
 * that becomes the child's cover; a lookup that finds nothing takes the last
 * cover it passed. So a change of a route stays within one level and its parent.
 */
#ifndef UNLOOP_TRIE_H
#define UNLOOP_TRIE_H

#include "compiler.h"

#define UL_TRIE_LINK 0x80000000U
#define UL_TRIE_ROOT_BITS 16
#define UL_TRIE_ROOT(v6) ((v6) ? 1U << UL_TRIE_ROOT_BITS : 0)
#define UL_TRIE_COMMON (2U << UL_TRIE_ROOT_BITS) /* values that many blocks have */
#define UL_COMMON_VALUES 120
#define UL_TRIE_MIN_WORDS (UL_TRIE_COMMON + UL_COMMON_VALUES)

/*
 * A node is its head, its cover, and the entries that are not 0. The head is the
 * high half of the addresses that lead here, but the 16 bits that the root has
 * matched now say which entries there are. Past a depth of 64, the low half lies
 * before the head.
 */
#define UL_NODE_BITS 4
#define UL_NODE_KEY (~0ULL >> UL_TRIE_ROOT_BITS)
#define UL_NODE_COVER 2 /* offsets in words */
#define UL_NODE_ENTRIES 3
#define UL_NODE_WORDS (UL_NODE_ENTRIES + (1 << UL_NODE_BITS))

/*
 * Equal entries in a row are one run, whose leaf numbers its value: first some of
 * the common values, then the block's own, which lie before it, the first nearest.
 */
struct ul_block {
	__u64 starts[4]; /* a bit for each entry that starts a run */
	__u32 cover;
	__u8 before[4]; /* the runs that start before each word of those */
	__u8 leaf[];
};

#define UL_BLOCK_BITS 8
#define UL_BLOCK_ENTRIES (1 << UL_BLOCK_BITS)
#define UL_BLOCK_WORDS ((sizeof(struct ul_block) + UL_BLOCK_ENTRIES) / 4)

/* A block's shape counts the common values that its leaves number: by ones, or if wide by eights. */
#define UL_BLOCK_WIDE 16 /* a leaf is a byte, and not half of one */

struct ul_trie {
	const __u32 *words;
	__u64 size;
};

/* Offsets are in words, and even. @shape is a block's, or a node's depth in fours. */
ul_inline __u32 ul_link(__u32 offset, __u32 shape)
{
	return UL_TRIE_LINK | shape << 26 | offset / 2;
}

ul_inline __u32 ul_link_offset(__u32 link)
{
	return (link & ((1 << 26) - 1)) * 2;
}

ul_inline __u32 ul_link_shape(__u32 link)
{
	return link >> 26 & 31;
}

ul_inline __u32 ul_block_shared(__u32 shape)
{
	return shape & UL_BLOCK_WIDE ? (shape - UL_BLOCK_WIDE) * 8 : shape;
}

ul_inline __u32 ul_block_leaf(const struct ul_block *block, __u32 shape, __u8 run)
{
	return shape & UL_BLOCK_WIDE ? block->leaf[run] : block->leaf[run / 2] >> run % 2 * 4 & 15;
}

/* BPF has no instruction for it. */
ul_inline __u32 ul_count_bits(__u64 word)
{
	word -= word >> 1 & 0x5555555555555555;
	word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
	return ((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56;
}

/* The same for 15 bits: four copies put each in a nibble of its own, and the nibbles are summed. */
ul_inline __u32 ul_count_few_bits(__u64 word)
{
	return (word * 0x200040008001 & 0x1111111111111111) * 0x1111111111111111 >> 60;
}

/* The @before + @after words round the target of @link, or NULL if the trie has not so many. */
ul_inline const __u32 *ul_trie_at(struct ul_trie trie, __u32 link, __u32 before, __u32 after)
{
	__u64 at = ul_link_offset(link) - before;

	/* The verifier must see the index that is used being checked, not a copy. */
	__asm__ volatile("" : "+r"(at));
	return ul_likely(at <= trie.size - before - after) ? trie.words + at : (void *)0;
}

/* An IPv4 address's entry in its block, or in the root. Sets @cover unless that is a destination. */
ul_inline __u32 ul_trie_start4(struct ul_trie trie, __u32 address, __u32 *cover)
{
	__u32 entry = ul_read_once(trie.words[address >> 16]), shape = ul_link_shape(entry);
	__u8 index = address >> 8, run, leaf;
	const struct ul_block *block;
	const __u32 *values;

	if (!(entry & UL_TRIE_LINK))
		return entry;
	values = ul_trie_at(trie, entry, UL_BLOCK_ENTRIES, UL_BLOCK_WORDS);
	if (!values)
		return 0;
	block = (const void *)(values + UL_BLOCK_ENTRIES);
	/* Fetch the leaves with the header, and not after it. */
	(void)ul_read_once(block->leaf[15]);
	run = block->before[index / 64] - 1 +
	      ul_count_bits(block->starts[index / 64] << (~index & 63));
	leaf = ul_block_leaf(block, shape, run);
	if (ul_likely(leaf < ul_block_shared(shape)))
		entry = trie.words[UL_TRIE_COMMON + leaf];
	else
		entry = values[(__u8) ~(leaf - ul_block_shared(shape))];
	if (ul_unlikely((__s32)entry <= 0))
		*cover = ul_read_once(block->cover);
	return entry;
}

/* Follows @entry through nodes. The address is in host order, and IPv4 is the top of @high. */
ul_inline __u32 ul_trie_walk(struct ul_trie trie, __u32 entry, __u32 cover, __u64 high, __u64 low)
{
	for (int i = 0; i < (128 - UL_TRIE_ROOT_BITS) / UL_NODE_BITS && entry & UL_TRIE_LINK; i++) {
		const __u64 *key = (const void *)ul_trie_at(trie, entry, 2, UL_NODE_WORDS);
		__u64 depth = ul_link_shape(entry) * UL_NODE_BITS, shift = (60 - depth) & 63;
		__u64 differs, index, present;
		const __u32 *node;

		if (!key)
			return 0;
		node = (const __u32 *)(key + 1);
		cover = ul_read_once(node[UL_NODE_COVER]) ?: cover;
		present = key[1] >> (64 - UL_TRIE_ROOT_BITS);
		differs = (high ^ key[1]) & UL_NODE_KEY;
		if (ul_likely(depth < 64)) {
			index = high >> shift & 15;
			differs = differs >> shift >> UL_NODE_BITS;
		} else {
			index = low >> shift & 15;
			differs |= (low ^ key[0]) >> shift >> UL_NODE_BITS;
		}
		if (differs || !(present >> index & 1))
			return cover;
		entry = ul_read_once(
			node[UL_NODE_ENTRIES + ul_count_few_bits(present & ((1 << index) - 1))]);
	}
	return entry ?: cover;
}

ul_inline __u32 ul_trie_start6(struct ul_trie trie, __u64 high)
{
	return ul_read_once(trie.words[UL_TRIE_ROOT(true) + (high >> 48)]);
}

#endif
