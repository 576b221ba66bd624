/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Shares out an array of words that packets are reading. What is given back is
 * used again only after a grace period, and then joins its free neighbours.
 */
#ifndef UNLOOP_ARENA_H
#define UNLOOP_ARENA_H

#include "util/vec.h"

struct arena_retired {
	u32 offset, len;
	u64 since;
};

struct arena {
	size_t start; /* the words before this are not ours */
	size_t used; /* where those end that have ever been taken */
	size_t free;
	u64 grace;
	VEC(u64) map; /* a bit for each pair of words, set if they are free */
	size_t rover; /* the bit where the last search ended */
	VEC(struct arena_retired) retired; /* oldest first, from @oldest on */
	size_t oldest;
};

/* Offsets are even. The caller has seen to it that @len more words, rounded up, would fit. */
u32 arena_take(struct arena *arena, u32 len);

/* Without memory to remember them, the words are merely never used again. */
void arena_retire(struct arena *arena, u32 offset, u32 len);

/* Starts again in another array, of which the first @used words are taken. */
void arena_reset(struct arena *arena, size_t used);
void arena_free(struct arena *arena);

#endif
