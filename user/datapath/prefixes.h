/* SPDX-License-Identifier: GPL-2.0 */
/* Writes the trie of bpf/shared/trie.h, a route at a time, while packets read it. */
#ifndef UNLOOP_PREFIXES_H
#define UNLOOP_PREFIXES_H

#include "datapath/arena.h"
#include "datapath/block.h"
#include "util/index.h"
#include "util/prefix.h"
#include "util/vec.h"

/* Words for what one change may write, and for the longest block that a lookup expects after it. */
#define PREFIXES_SPARE (UL_BLOCK_ENTRIES + 2 * UL_BLOCK_WORDS + 8 * UL_NODE_WORDS)

struct prefix_route {
	struct prefix prefix;
	u32 dest;
};

/* The owner provides @words, zeroed. */
struct prefixes {
	u32 *words;
	size_t size;
	struct arena arena;
	struct block_common common;
	size_t live; /* words, without the gaps */
	u64 changes;
	VEC(struct prefix_route) routes;
	struct index index;
};

/* @size is at least UL_TRIE_MIN_WORDS. A packet may read a retired node for as long as @grace. */
void prefixes_init(struct prefixes *table, u32 *words, size_t size, u64 grace);
void prefixes_free(struct prefixes *table);

/*
 * A @dest of 0 removes @prefix. Returns 0, -ENOMEM, or -ENOSPC if it needs more
 * words, as even a removal may. After an error nothing has changed.
 */
int prefixes_set(struct prefixes *table, const struct prefix *prefix, u32 dest);

/*
 * Writes the trie into table->live words of another array, with no gaps, and each
 * level next to its parent. prefixes_move() then makes that the table's, unless it
 * has changed meanwhile. @size leaves PREFIXES_SPARE.
 */
void prefixes_copy(const struct prefixes *table, u32 *words);
void prefixes_move(struct prefixes *table, u32 *words, size_t size);

/* The destination of exactly @prefix, or 0. */
u32 prefixes_get(const struct prefixes *table, const struct prefix *prefix);
u32 prefixes_lookup(const struct prefixes *table, const struct prefix *address);

#endif
