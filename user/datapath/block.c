// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "datapath/block.h"

#define COMMON_RUNS 3 /* of one value in one block, for it to become a common one */
#define NARROW_LEAVES 16

/* The different values of a block's runs. */
struct palette {
	u32 count;
	u32 value[UL_BLOCK_ENTRIES];
	u8 rank[UL_BLOCK_ENTRIES]; /* among the common values, or UL_COMMON_VALUES */
	u8 of_run[UL_BLOCK_ENTRIES];
};

static struct span span_of(u32 shape, u32 runs, u32 own)
{
	u32 bytes = sizeof(struct ul_block) + (shape & UL_BLOCK_WIDE ? runs : (runs + 1) / 2);

	return (struct span){ own + own % 2, (bytes + 7) / 8 * 2 };
}

static u32 position(const u32 *values, u32 count, u32 value)
{
	u32 at = 0;

	while (at < count && values[at] != value)
		at++;
	return at;
}

static u32 find_common(const u32 *words, struct block_common *common, u32 value)
{
	u32 *seen = &common->seen[value % UL_COMMON_VALUES];

	if (*seen >= common->count || words[UL_TRIE_COMMON + *seen] != value)
		*seen = position(words + UL_TRIE_COMMON, common->count, value);
	return *seen < common->count ? *seen : UL_COMMON_VALUES;
}

static void mix_palette(struct palette *palette, const u32 *values, u32 runs, u32 *words,
			struct block_common *common)
{
	u8 uses[UL_BLOCK_ENTRIES] = { 0 };

	palette->count = 0;
	for (u32 run = 0; run < runs; run++) {
		u32 at = position(palette->value, palette->count, values[run]);

		if (at == palette->count) {
			palette->value[palette->count++] = values[run];
			palette->rank[at] = find_common(words, common, values[run]);
		}
		palette->of_run[run] = at;
		if (++uses[at] == COMMON_RUNS && palette->rank[at] == UL_COMMON_VALUES &&
		    common->count < UL_COMMON_VALUES) {
			palette->rank[at] = common->count;
			words[UL_TRIE_COMMON + common->count++] = values[run];
		}
	}
}

static u32 count_own(const struct palette *palette, u32 shape)
{
	u32 own = 0;

	for (u32 i = 0; i < palette->count; i++)
		own += palette->rank[i] >= ul_block_shared(shape);
	return own;
}

/* The smallest leaves that will do, with as many common values as leave room for the others. */
static u32 choose_shape(const struct palette *palette)
{
	bool wide = palette->count > NARROW_LEAVES;
	u32 shape = (wide ? UL_BLOCK_WIDE : 0) + UL_BLOCK_WIDE - 1;

	while (ul_block_shared(shape) + count_own(palette, shape) >
	       (wide ? UL_BLOCK_ENTRIES : NARROW_LEAVES))
		shape--;
	return shape;
}

/* Without a branch, since no processor can foresee where runs end. @first has one to spare. */
static u32 find_runs(const u32 *entries, u8 *first)
{
	u32 runs = 1;

	first[0] = 0;
	for (u32 i = 1; i < UL_BLOCK_ENTRIES; i++) {
		first[runs] = i;
		runs += entries[i] != entries[i - 1];
	}
	return runs;
}

/* Writes the block's own values before @end, and turns each rank into a leaf. */
static void number(struct palette *palette, u32 shared, u32 *end)
{
	for (u32 i = 0, own = 0; i < palette->count; i++) {
		if (palette->rank[i] < shared)
			continue;
		*--end = palette->value[i];
		palette->rank[i] = shared + own++;
	}
}

void block_pack(struct packed *packed, const struct level *level, u32 *words,
		struct block_common *common)
{
	u8 first[UL_BLOCK_ENTRIES + 1];
	u32 runs = find_runs(level->entry, first), values[UL_BLOCK_ENTRIES];
	struct ul_block header = { .cover = level->cover };
	struct palette palette;
	u8 *leaves;

	for (u32 run = 0; run < runs; run++) {
		header.starts[first[run] / 64] |= 1ULL << first[run] % 64;
		values[run] = level->entry[first[run]];
	}
	for (u32 i = 1; i < ARRAY_SIZE(header.before); i++)
		header.before[i] = header.before[i - 1] + ul_count_bits(header.starts[i - 1]);
	mix_palette(&palette, values, runs, words, common);
	packed->shape = choose_shape(&palette);
	packed->span = span_of(packed->shape, runs, count_own(&palette, packed->shape));
	memset(packed->words, 0, span_words(packed->span) * sizeof(u32));
	number(&palette, ul_block_shared(packed->shape), packed->words + packed->span.before);
	leaves = mempcpy(packed->words + packed->span.before, &header, sizeof(header));
	for (u32 run = 0; run < runs; run++) {
		u8 leaf = palette.rank[palette.of_run[run]];

		if (packed->shape & UL_BLOCK_WIDE)
			leaves[run] = leaf;
		else
			leaves[run / 2] |= leaf << run % 2 * 4;
	}
}

static u32 count_runs(const struct ul_block *block)
{
	return block->before[3] + ul_count_bits(block->starts[3]);
}

void block_unpack(struct level *level, const u32 *words, u32 link)
{
	const u32 *header = words + ul_link_offset(link), shape = ul_link_shape(link);
	const struct ul_block *block = (const void *)header;
	u32 values[UL_BLOCK_ENTRIES + 1], shared = ul_block_shared(shape);

	for (u32 run = 0, runs = count_runs(block); run < runs; run++) {
		u32 leaf = ul_block_leaf(block, shape, run);

		values[run + 1] = leaf < shared ? words[UL_TRIE_COMMON + leaf] :
						  *(header - 1 - (leaf - shared));
	}
	for (u32 i = 0, started = 0; i < UL_BLOCK_ENTRIES; i++) {
		started += block->starts[i / 64] >> i % 64 & 1;
		level->entry[i] = values[started];
	}
	level->depth = UL_TRIE_ROOT_BITS;
	level->cover = block->cover;
}

struct span block_span(const u32 *words, u32 link)
{
	const struct ul_block *block = (const void *)(words + ul_link_offset(link));
	u32 shape = ul_link_shape(link), runs = count_runs(block), end = ul_block_shared(shape);

	for (u32 run = 0; run < runs; run++)
		end = max(end, ul_block_leaf(block, shape, run) + 1);
	return span_of(shape, runs, end - ul_block_shared(shape));
}
