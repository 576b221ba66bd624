/* SPDX-License-Identifier: GPL-2.0 */
/* Writes the trie of bpf/shared/trie.h, a route at a time, while packets read it. */
#ifndef UNLOOP_PREFIXES_H
#define UNLOOP_PREFIXES_H

#include "util/index.h"
#include "util/prefix.h"
#include "util/vec.h"

struct prefix_route {
	struct prefix prefix;
	u32 dest;
};

struct retired_node {
	u32 offset;
	u64 since;
};

/* Nodes of one size that are out of the trie, oldest first from @next on. */
struct retired_nodes {
	VEC(struct retired_node) queue;
	size_t next;
};

/* The owner provides @words, zeroed, and may swap them for a longer copy at any time. */
struct prefixes {
	u32 *words;
	size_t size;
	size_t used;
	u64 grace; /* how long a packet may still be reading a retired node */
	VEC(struct prefix_route) routes;
	struct index index;
	struct retired_nodes retired[2];
};

/* @size is at least UL_TRIE_MIN_WORDS. */
void prefixes_init(struct prefixes *table, u32 *words, size_t size, u64 grace);
void prefixes_free(struct prefixes *table);

/*
 * A @dest of 0 removes @prefix, which cannot fail. Otherwise returns 0, -ENOMEM,
 * or -ENOSPC if it needs more words; after an error nothing has changed.
 */
int prefixes_set(struct prefixes *table, const struct prefix *prefix, u32 dest);

/* The destination of exactly @prefix, or 0. */
u32 prefixes_get(const struct prefixes *table, const struct prefix *prefix);
u32 prefixes_lookup(const struct prefixes *table, const struct prefix *address);

#endif
