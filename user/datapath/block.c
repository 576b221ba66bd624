// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "datapath/block.h"

#define COMMON_RUNS 3 /* of one value in one block, for it to become a common one */

static struct block_size size_of(u32 runs, u32 values)
{
	u32 after = (sizeof(struct ul_block) + runs + 3) / 4;

	return (struct block_size){ values + values % 2, after + after % 2 };
}

static u32 position(const u32 *values, u32 count, u32 value)
{
	u32 at = 0;

	while (at < count && values[at] != value)
		at++;
	return at;
}

/* Returns the number of a common value, or more than any has. */
static u32 find_common(const u32 *words, struct block_common *common, u32 value)
{
	u32 *seen = &common->seen[value % UL_COMMON_VALUES];

	if (*seen >= common->count || words[UL_TRIE_COMMON + *seen] != value)
		*seen = position(words + UL_TRIE_COMMON, common->count, value);
	return *seen < common->count ? *seen : UL_COMMON_VALUES;
}

/* Gives each run its leaf. With @common, fails if the block's own values are too many. */
static bool number(struct block_draft *draft, u32 *words, struct block_common *common,
		   const u32 *values)
{
	u8 uses[UL_BLOCK_ENTRIES] = { 0 };

	draft->values = 0;
	for (u32 run = 0; run < draft->runs; run++) {
		u32 leaf = common ? find_common(words, common, values[run]) : UL_COMMON_VALUES;

		if (leaf < UL_COMMON_VALUES) {
			draft->block.leaf[run] = UL_COMMON_VALUES + leaf;
			continue;
		}
		leaf = position(draft->value, draft->values, values[run]);
		draft->values += leaf == draft->values;
		draft->value[leaf] = values[run];
		draft->block.leaf[run] = leaf;
		if (common && ++uses[leaf] == COMMON_RUNS && common->count < UL_COMMON_VALUES)
			words[UL_TRIE_COMMON + common->count++] = values[run];
	}
	return !common || draft->values <= UL_COMMON_VALUES;
}

void block_draft(struct block_draft *draft, u32 *words, struct block_common *common,
		 const u32 *entries, u32 cover)
{
	struct ul_block *block = &draft->block;
	u8 first[UL_BLOCK_ENTRIES + 1] = { 0 };
	u32 values[UL_BLOCK_ENTRIES], runs = 1;

	/* Without a branch, since no processor can foresee where runs end. */
	for (u32 i = 1; i < UL_BLOCK_ENTRIES; i++) {
		first[runs] = i;
		runs += entries[i] != entries[i - 1];
	}
	*block = (struct ul_block){ .cover = cover };
	for (u32 run = 0; run < runs; run++) {
		block->starts[first[run] / 32] |= 1U << first[run] % 32;
		values[run] = entries[first[run]];
	}
	for (u32 i = 1; i < ARRAY_SIZE(block->before); i++)
		block->before[i] = block->before[i - 1] + ul_count_bits(block->starts[i - 1]);
	draft->runs = runs;
	draft->link = UL_BLOCK_SHARES;
	if (!number(draft, words, common, values)) {
		number(draft, words, NULL, values);
		draft->link = 0;
	}
	draft->size = size_of(runs, draft->values);
}

u32 block_write(const struct block_draft *draft, u32 *words, u32 start)
{
	u32 *header = words + start + draft->size.before;

	memcpy(header, draft->words, sizeof(draft->block) + draft->runs);
	for (u32 leaf = 0; leaf < draft->values; leaf++)
		*(header - 1 - leaf) = draft->value[leaf];
	return ul_link(header - words, 0) | draft->link;
}

struct block_size block_read(const u32 *words, u32 link, u32 *entries)
{
	const u32 *header = words + ul_link_offset(link);
	const struct ul_block *block = (const void *)header;
	u32 runs = block->before[7] + ul_count_bits(block->starts[7]);
	u32 values[UL_BLOCK_ENTRIES + 1], own = 0;

	for (u32 run = 0; run < runs; run++) {
		u32 leaf = block->leaf[run];

		if (leaf >= UL_COMMON_VALUES && link & UL_BLOCK_SHARES) {
			values[run + 1] = words[UL_TRIE_COMMON + leaf % UL_COMMON_VALUES];
		} else {
			values[run + 1] = *(header - 1 - leaf);
			own = max(own, leaf + 1);
		}
	}
	for (u32 i = 0, started = 0; entries && i < UL_BLOCK_ENTRIES; i++) {
		started += block->starts[i / 32] >> i % 32 & 1;
		entries[i] = values[started];
	}
	return size_of(runs, own);
}
