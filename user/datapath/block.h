/* SPDX-License-Identifier: GPL-2.0 */
/* Packs the 256 entries under an IPv4 /16 into a struct ul_block, and unpacks them. */
#ifndef UNLOOP_BLOCK_H
#define UNLOOP_BLOCK_H

#include "bpf/shared/trie.h"
#include "util/base.h"

/* A block that has yet to be given its place. */
struct block_draft {
	u32 runs, values;
	u32 value[UL_BLOCK_ENTRIES];
	union {
		struct ul_block block;
		u32 words[UL_BLOCK_WORDS];
	};
};

/* The words that a block takes before its header, and from there on. Both are even. */
struct block_size {
	u32 before, after;
};

struct block_size block_draft(struct block_draft *draft, const u32 *entries, u32 cover);
void block_write(const struct block_draft *draft, u32 *header);
struct block_size block_read(const u32 *header, u32 *entries);

#endif
