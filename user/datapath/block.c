// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "datapath/block.h"

static struct block_size size_of(u32 runs, u32 values)
{
	u32 after = (sizeof(struct ul_block) + runs + 3) / 4;

	return (struct block_size){ values + values % 2, after + after % 2 };
}

static u8 intern(struct block_draft *draft, u32 value)
{
	u32 leaf = 0;

	draft->value[draft->values] = value;
	while (draft->value[leaf] != value)
		leaf++;
	draft->values += leaf == draft->values;
	return leaf;
}

struct block_size block_draft(struct block_draft *draft, const u32 *entries, u32 cover)
{
	struct ul_block *block = &draft->block;
	u8 first[UL_BLOCK_ENTRIES + 1] = { 0 };
	u32 runs = 1;

	/* Without a branch, since no processor can foresee where runs end. */
	for (u32 i = 1; i < UL_BLOCK_ENTRIES; i++) {
		first[runs] = i;
		runs += entries[i] != entries[i - 1];
	}
	*block = (struct ul_block){ .cover = cover };
	draft->runs = runs;
	draft->values = 0;
	for (u32 run = 0; run < runs; run++) {
		block->starts[first[run] / 32] |= 1U << first[run] % 32;
		block->leaf[run] = intern(draft, entries[first[run]]);
	}
	for (u32 i = 1; i < ARRAY_SIZE(block->before); i++)
		block->before[i] = block->before[i - 1] + ul_count_bits(block->starts[i - 1]);
	return size_of(runs, draft->values);
}

void block_write(const struct block_draft *draft, u32 *header)
{
	memcpy(header, draft->words, sizeof(draft->block) + draft->runs);
	for (u32 leaf = 0; leaf < draft->values; leaf++)
		*(header - 1 - leaf) = draft->value[leaf];
}

struct block_size block_read(const u32 *header, u32 *entries)
{
	const struct ul_block *block = (const void *)header;
	u32 runs = 0, values = 0;

	for (u32 i = 0; i < UL_BLOCK_ENTRIES; i++) {
		u32 leaf;

		runs += block->starts[i / 32] >> i % 32 & 1;
		leaf = block->leaf[runs - 1];
		values = max(values, leaf + 1);
		entries[i] = *(header - 1 - leaf);
	}
	return size_of(runs, values);
}
