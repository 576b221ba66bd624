/* SPDX-License-Identifier: GPL-2.0 */
/* Packs the 256 entries under an IPv4 /16 into a struct ul_block, and unpacks them. */
#ifndef UNLOOP_BLOCK_H
#define UNLOOP_BLOCK_H

#include "datapath/level.h"

/* Values that many blocks have. None is ever removed: a block can hold its own. */
struct block_common {
	u32 count;
	u32 seen[UL_COMMON_VALUES]; /* by hash, the number of a value that may have it */
};

/* May add to the common values in @words. */
void block_pack(struct packed *packed, const struct level *level, u32 *words,
		struct block_common *common);
void block_unpack(struct level *level, const u32 *words, u32 link);
struct span block_span(const u32 *words, u32 link);

#endif
