/* SPDX-License-Identifier: GPL-2.0 */
/* A level of the trie in bpf/shared/trie.h, as it is changed and as it is stored. */
#ifndef UNLOOP_LEVEL_H
#define UNLOOP_LEVEL_H

#include "bpf/shared/trie.h"
#include "util/base.h"

/* A node or a block, unpacked. */
struct level {
	u32 depth; /* bits of the address that lead here */
	u64 key[2]; /* those bits; not a block's */
	u32 cover;
	u32 entry[UL_BLOCK_ENTRIES];
};

/* The words that a level takes before the place that its link names, and from there on. */
struct span {
	u32 before, after; /* both even */
};

/* One that has yet to be given its place. */
struct packed {
	struct span span;
	u32 shape;
	u32 words[UL_BLOCK_ENTRIES + UL_BLOCK_WORDS] __attribute__((aligned(8)));
};

static inline u32 span_words(struct span span)
{
	return span.before + span.after;
}

#endif
