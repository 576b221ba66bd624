/* SPDX-License-Identifier: GPL-2.0 */
/* Packs the 16 entries of a node of the trie, and unpacks them. */
#ifndef UNLOOP_NODE_H
#define UNLOOP_NODE_H

#include "datapath/level.h"

void node_pack(struct packed *packed, const struct level *level);

/* Leaves out the first 16 bits of the key, which only the root knows. */
void node_unpack(struct level *level, const u32 *words, u32 link);
struct span node_span(const u32 *words, u32 link);

/* Where the first entry from @index on that is not 0 is stored, or would be. */
u32 node_entry_offset(const u32 *words, u32 link, u32 index);

#endif
