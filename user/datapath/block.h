/* SPDX-License-Identifier: GPL-2.0 */
/* Packs the 256 entries under an IPv4 /16 into a struct ul_block, and unpacks them. */
#ifndef UNLOOP_BLOCK_H
#define UNLOOP_BLOCK_H

#include "bpf/shared/trie.h"
#include "util/base.h"

/* Values that many blocks have. None is ever removed: a block can hold its own. */
struct block_common {
	u32 count;
	u32 seen[UL_COMMON_VALUES]; /* by hash, the number of a value that may have it */
};

/* The words that a block takes before its header, and from there on. Both are even. */
struct block_size {
	u32 before, after;
};

/* A block that has yet to be given its place. */
struct block_draft {
	struct block_size size;
	u32 runs, values;
	u32 link; /* but for its offset */
	u32 value[UL_BLOCK_ENTRIES];
	union {
		struct ul_block block;
		u32 words[UL_BLOCK_WORDS];
	};
};

/* May add to the common values in @words. */
void block_draft(struct block_draft *draft, u32 *words, struct block_common *common,
		 const u32 *entries, u32 cover);

/* Fills the words from @start on, and returns the link. */
u32 block_write(const struct block_draft *draft, u32 *words, u32 start);

/* Unpacks into @entries unless that is NULL. */
struct block_size block_read(const u32 *words, u32 link, u32 *entries);

#endif
