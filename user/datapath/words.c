// SPDX-License-Identifier: GPL-2.0
/*
 * The two arrays of words: the prefix trie, and the tables of all views.
 *
 * Both start small. One that is full is copied into a longer one, around which
 * a new generation of programs is loaded and attached. Until every attachment
 * has moved the two give the same answers, so packets cannot tell them apart.
 *
 * The verifier is slow, so that generation is loaded on another thread as soon
 * as an array is nearly full. The caller waits only if it outruns the thread.
 *
 * A burst of routes leaves the trie scattered over an array that is too long for
 * it. When the burst is over, it moves to a shorter one in the same way.
 */
#include <sys/mman.h>

#include "bpf/shared/trie.h"
#include "datapath/internal.h"
#include "util/clock.h"

#define INITIAL_WORDS (1 << 18)
#define MAX_WORDS ((1 << 27) - 1024) /* the verifier allows offsets below 512 MB */
#define PREFIX_HEADROOM (2 << 20) /* words; at most a sixth of the array */
#define EXTENT_ALIGN 16 /* a cache line */
#define NODE_GRACE (100 * MSEC)
#define CALM_SHARE 100 /* of the routes; a burst changes more between two calls to tidy */

static void unmap_words(u32 *words, size_t size)
{
	if (words)
		munmap(words, size * sizeof(u32));
}

struct ul_sizes words_initial_sizes(void)
{
	return (struct ul_sizes){ INITIAL_WORDS, INITIAL_WORDS };
}

int words_open(struct datapath *dp, struct error *err)
{
	u32 *words = generation_mmap(&dp->gen, "ul_prefixes", INITIAL_WORDS * sizeof(u32));

	prefixes_init(&dp->prefixes, words, INITIAL_WORDS, NODE_GRACE);
	if (words)
		dp->tables = generation_mmap(&dp->gen, "ul_tables", INITIAL_WORDS * sizeof(u32));
	return dp->tables ? 0 : fail(err, -errno, "cannot map the data plane's tables: %m");
}

void words_close(struct datapath *dp)
{
	preload_cancel(&dp->preload);
	unmap_words(dp->prefixes.words, dp->gen.sizes.prefixes);
	unmap_words(dp->tables, dp->gen.sizes.tables);
	prefixes_free(&dp->prefixes);
	vec_free(&dp->extents);
}

/* Each step costs a run of the verifier, so steps are long while memory is cheap. */
static size_t next_size(size_t size, size_t need)
{
	size_t next = size < 16 * INITIAL_WORDS ? 4 * size : size + size / 2;

	return min(max(next, need + need / 4), MAX_WORDS);
}

/* What the arrays should hold to take more routes, and one more view like the last. */
static struct ul_sizes foresee(const struct datapath *dp)
{
	const struct prefixes *table = &dp->prefixes;

	return (struct ul_sizes){
		min(table->arena.used + min(table->size / 6, PREFIX_HEADROOM), MAX_WORDS),
		min(dp->tables_wanted, MAX_WORDS),
	};
}

/* Has a generation loaded for what is foreseen, unless this one or the next will do. */
static void prepare(struct datapath *dp)
{
	struct ul_sizes need = foresee(dp), sizes = dp->gen.sizes;

	if (sizes_cover(sizes, need) || preload_covers(&dp->preload, need))
		return;
	if (need.prefixes > sizes.prefixes)
		sizes.prefixes = next_size(sizes.prefixes, 0);
	if (need.tables > sizes.tables)
		sizes.tables = next_size(sizes.tables, need.tables);
	preload_start(&dp->preload, &dp->gen, sizes);
}

/* The array @name of @gen, which has @next words; or @words, if they are as many. NULL on failure. */
static u32 *map_words(const struct generation *gen, const char *name, u32 *words, size_t size,
		      size_t next)
{
	return next == size ? words : generation_mmap(gen, name, next * sizeof(u32));
}

static void unmap_unless(u32 *words, size_t size, const u32 *kept)
{
	if (words != kept)
		unmap_words(words, size);
}

static int fill_and_switch(struct datapath *dp, const struct generation *gen, u32 *prefixes,
			   u32 *tables, struct error *err)
{
	if (!prefixes || !tables)
		return fail(err, -errno, "cannot map the data plane's tables: %m");
	if (prefixes != dp->prefixes.words)
		prefixes_copy(&dp->prefixes, prefixes);
	if (tables != dp->tables)
		memcpy(tables, dp->tables, dp->gen.sizes.tables * sizeof(u32));
	return attach_switch(dp, gen, err);
}

/* Moves to the generation that was preloaded. */
static int move(struct datapath *dp, struct error *err)
{
	const struct ul_sizes old = dp->gen.sizes;
	struct generation gen;
	u32 *prefixes, *tables;
	int ret = preload_take(&dp->preload, &gen, err);

	if (ret)
		return ret;
	prefixes = map_words(&gen, "ul_prefixes", dp->prefixes.words, old.prefixes,
			     gen.sizes.prefixes);
	tables = map_words(&gen, "ul_tables", dp->tables, old.tables, gen.sizes.tables);
	ret = fill_and_switch(dp, &gen, prefixes, tables, err);
	if (ret) {
		unmap_unless(prefixes, gen.sizes.prefixes, dp->prefixes.words);
		unmap_unless(tables, gen.sizes.tables, dp->tables);
		generation_free(&gen);
		return ret;
	}
	unmap_unless(dp->prefixes.words, old.prefixes, prefixes);
	unmap_unless(dp->tables, old.tables, tables);
	if (prefixes != dp->prefixes.words)
		prefixes_move(&dp->prefixes, prefixes, gen.sizes.prefixes);
	dp->tables = tables;
	generation_free(&dp->gen);
	dp->gen = gen;
	if (dp->reloaded)
		dp->reloaded(dp->reloaded_ctx);
	return 0;
}

/* Moves to a generation whose arrays hold at least @need, which foresee() includes. */
static int grow(struct datapath *dp, struct ul_sizes need, struct error *err)
{
	need.prefixes = max(need.prefixes, dp->prefixes.size);
	if (!preload_covers(&dp->preload, need) || preload_wait(&dp->preload)) {
		preload_cancel(&dp->preload);
		prepare(dp);
	}
	dp->stays_loose = false;
	return move(dp, err);
}

static int grow_prefixes(struct datapath *dp, struct error *err)
{
	if (dp->prefixes.size == MAX_WORDS)
		return fail(err, -E2BIG, "the prefix table has reached its limit of 512 MB");
	return grow(dp, (struct ul_sizes){ .prefixes = dp->prefixes.size + 1 }, err);
}

int datapath_set_prefix(struct datapath *dp, const struct prefix *prefix, u32 dest,
			struct error *err)
{
	struct prefix clean = prefix_make(prefix->family, prefix->addr, prefix->len);
	struct prefixes *table = &dp->prefixes;
	int ret;

	if ((prefix->family != AF_INET && prefix->family != AF_INET6) || dest & UL_TRIE_LINK)
		return fail(err, -EINVAL, "cannot route %s to %u", prefix_str(prefix), dest);
	if (dest && table->routes.len >= DATAPATH_MAX_PREFIXES && !prefixes_get(table, &clean))
		return fail(err, -E2BIG, "more than %d prefixes", DATAPATH_MAX_PREFIXES);
	while ((ret = prefixes_set(table, &clean, dest)) == -ENOSPC) {
		ret = grow_prefixes(dp, err);
		if (ret)
			return ret;
	}
	if (ret)
		return fail_nomem(err);
	prepare(dp);
	return 0;
}

/* Whether @size words leave the trie room to grow, and not much more. */
static bool suits(const struct prefixes *table, size_t size)
{
	return size >= table->live + table->live / 4 && size <= max(2 * table->live, INITIAL_WORDS);
}

/* To replace a device's own program may reset its link, which speed is no reason for. */
static bool moves_freely(const struct datapath *dp)
{
	vec_for_each(device, &dp->devices) {
		if (device->direct)
			return false;
	}
	return !dp->stays_loose;
}

bool datapath_tidy(struct datapath *dp)
{
	const struct prefixes *table = &dp->prefixes;
	struct ul_sizes sizes = { max(table->live / 2 * 3, INITIAL_WORDS), dp->gen.sizes.tables };
	u64 changes = table->changes - dp->changes_seen;
	const struct preload *next = &dp->preload;
	struct error ignored;

	dp->changes_seen = table->changes;
	if (!moves_freely(dp) || table->size <= max(2 * table->live, INITIAL_WORDS))
		return false;
	if (changes > table->routes.len / CALM_SHARE)
		return true;
	if (!next->earlier || !suits(table, next->sizes.prefixes)) {
		sizes.tables = max(sizes.tables, next->sizes.tables);
		preload_start(&dp->preload, &dp->gen, sizes);
		return true;
	}
	if (preload_busy(next))
		return true;
	dp->stays_loose = move(dp, &ignored);
	return false;
}

size_t datapath_prefix_memory(const struct datapath *dp)
{
	return dp->prefixes.arena.used * sizeof(u32);
}

u32 datapath_lookup(const struct datapath *dp, const struct prefix *address)
{
	return prefixes_lookup(&dp->prefixes, address);
}

/* The first gap that takes @len words, which may be beyond the end. Offset 0 is never given. */
static size_t find_gap(const struct datapath *dp, size_t len, size_t *position)
{
	size_t offset = EXTENT_ALIGN;

	*position = 0;
	vec_for_each(extent, &dp->extents) {
		if (offset + len <= extent->offset)
			break;
		offset = extent->offset + (extent->len / EXTENT_ALIGN + 1) * EXTENT_ALIGN;
		++*position;
	}
	return offset;
}

int datapath_add_tables(struct datapath *dp, const u32 *words, size_t len, u32 *offset,
			struct error *err)
{
	size_t position, size = dp->gen.sizes.tables, at = find_gap(dp, max(len, 1), &position);
	struct extent *extent;

	if (len > MAX_WORDS || at + len > MAX_WORDS)
		return fail(err, -E2BIG, "the tables of all views would exceed 512 MB");
	if (vec_reserve(&dp->extents, dp->extents.len + 1))
		return fail_nomem(err);
	dp->tables_wanted = at + 2 * len;
	if (at + len > size) {
		int ret = grow(dp, (struct ul_sizes){ .tables = at + len }, err);

		if (ret) {
			dp->tables_wanted = 0;
			return ret;
		}
	}
	memcpy(dp->tables + at, words, len * sizeof(u32));
	extent = &dp->extents.at[position];
	memmove(extent + 1, extent, (dp->extents.len++ - position) * sizeof(*extent));
	*extent = (struct extent){ at, len };
	*offset = at;
	prepare(dp);
	return 0;
}

void datapath_remove_tables(struct datapath *dp, u32 offset)
{
	vec_for_each(extent, &dp->extents) {
		if (extent->offset != offset)
			continue;
		dp->extents.len--;
		memmove(extent, extent + 1,
			(dp->extents.at + dp->extents.len - extent) * sizeof(*extent));
		return;
	}
}
