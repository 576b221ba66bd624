// SPDX-License-Identifier: GPL-2.0
/* Next fit, with a bound on the search: the array grows rather than a route change waits. */
#include <string.h>

#include "datapath/arena.h"
#include "util/clock.h"

#define SLACK 16 /* with less than this share free, no search is worth making */
#define SEARCH_BITS 8192

static u32 pairs(u32 words)
{
	return (words + 1) / 2;
}

static void flip(struct arena *arena, size_t bit, size_t count)
{
	for (; count; bit++, count--)
		arena->map.at[bit / 64] ^= 1ULL << bit % 64;
}

static bool cover(struct arena *arena, size_t bits)
{
	while (arena->map.len * 64 < bits) {
		if (vec_push(&arena->map, 0))
			return false;
	}
	return true;
}

static void reclaim(struct arena *arena)
{
	u64 now = arena->retired.len ? clock_now() : 0;

	for (; arena->oldest < arena->retired.len; arena->oldest++) {
		const struct arena_retired *old = &arena->retired.at[arena->oldest];

		if (now - old->since < arena->grace ||
		    !cover(arena, old->offset / 2 + pairs(old->len)))
			break;
		flip(arena, old->offset / 2, pairs(old->len));
		arena->free += 2 * pairs(old->len);
	}
	if (!arena->oldest || 2 * arena->oldest < arena->retired.len)
		return;
	arena->retired.len -= arena->oldest;
	memmove(arena->retired.at, arena->retired.at + arena->oldest,
		arena->retired.len * sizeof(*arena->retired.at));
	arena->oldest = 0;
}

/* How many bits from @bit on are the same as it, within its word. */
static u32 span(const struct arena *arena, size_t bit, bool *free)
{
	u64 word = arena->map.at[bit / 64] >> bit % 64;

	*free = word & 1;
	word = *free ? ~word : word;
	return word ? (u32)__builtin_ctzll(word) : 64 - bit % 64;
}

/* Returns whether @count free bits end at the rover, which starts over at the bit @end. */
static bool search(struct arena *arena, u32 count, size_t end)
{
	u32 run = 0;

	for (u32 seen = 0, len; seen < SEARCH_BITS; seen += len) {
		bool free;

		if (arena->rover >= end || arena->rover < arena->start / 2) {
			arena->rover = arena->start / 2;
			run = 0;
		}
		len = span(arena, arena->rover, &free);
		len = free ? min(len, count - run) : len;
		run = free ? run + len : 0;
		arena->rover += len;
		if (run == count)
			return true;
	}
	return false;
}

static u32 take_gap(struct arena *arena, u32 len)
{
	u32 count = pairs(len);

	if (!search(arena, count, arena->map.len * 64))
		return 0;
	flip(arena, arena->rover - count, count);
	arena->free -= 2 * count;
	return 2 * (arena->rover - count);
}

u32 arena_take(struct arena *arena, u32 len)
{
	u32 offset = 0;

	reclaim(arena);
	if (arena->free * SLACK > arena->used - arena->start)
		offset = take_gap(arena, len);
	if (offset)
		return offset;
	arena->used += 2 * pairs(len);
	return arena->used - 2 * pairs(len);
}

void arena_retire(struct arena *arena, u32 offset, u32 len)
{
	(void)vec_push(&arena->retired, (struct arena_retired){ offset, len, clock_now() });
}

void arena_reset(struct arena *arena, size_t used)
{
	arena_free(arena);
	*arena = (struct arena){ .start = arena->start, .used = used, .grace = arena->grace };
}

void arena_free(struct arena *arena)
{
	vec_free(&arena->map);
	vec_free(&arena->retired);
}
