/* SPDX-License-Identifier: GPL-2.0 */
/* Writes the trie of bpf/shared/trie.h, a route at a time, while packets read it. */
#ifndef UNLOOP_PREFIXES_H
#define UNLOOP_PREFIXES_H

#include "datapath/arena.h"
#include "datapath/block.h"
#include "util/index.h"
#include "util/prefix.h"
#include "util/vec.h"

struct prefix_route {
	struct prefix prefix;
	u32 dest;
};

/* The owner provides @words, zeroed, and may swap them for a longer copy at any time. */
struct prefixes {
	u32 *words;
	size_t size;
	struct arena arena;
	struct block_common common;
	size_t freed_nodes; /* so many new ones may take gaps */
	u32 page, page_end; /* what is left of the page that new nodes are cut from */
	size_t tidied; /* the arena's free words after the last tidying, or fewer since */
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

/* Moves blocks into the gaps that a burst of changes has left. Takes milliseconds at most. */
void prefixes_tidy(struct prefixes *table);

/* The destination of exactly @prefix, or 0. */
u32 prefixes_get(const struct prefixes *table, const struct prefix *prefix);
u32 prefixes_lookup(const struct prefixes *table, const struct prefix *address);

#endif
