/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One recovery of LOLS: all that can happen to a packet from the router that
 * starts its blacklist, the dead end, until the list is reset.
 */
#ifndef UNLOOP_RECOVERY_H
#define UNLOOP_RECOVERY_H

#include "scheme/blacklist.h"

/* A blacklist that the recovery has reached. */
struct recovery_list {
	struct blacklist list;
	u64 *dist; /* without it */
	u64 horizon; /* as for repair_run() */
	struct suspects suspects;
};

/* A router that may be handed one of the lists. */
struct recovery_state {
	struct recovery_list *list;
	u32 router;
	u32 sibling; /* an earlier state of the same router, or TOPO_NONE */
	u32 arrival; /* its latest, or TOPO_NONE */
	u32 row, row_end; /* in recovery.entries */
};

/* One neighbour's name for a state. */
struct recovery_arrival {
	u32 pair;
	u32 bindx;
	u32 sibling; /* an earlier arrival at the same state, or TOPO_NONE */
};

struct recovery {
	struct build *build;
	struct repair repair;
	u32 dead_end;

	VEC(struct recovery_list *) lists; /* those from list_count on are spare */
	u32 list_count;
	VEC(struct recovery_state) states; /* the first is the dead end's, with an empty list */
	VEC(struct recovery_arrival) arrivals;
	u32 *latest; /* by router: its latest state, or TOPO_NONE */

	word_vec entries; /* of the routers wanted */
	u32 *sent; /* by pair: the highest bindx given out */
	word_vec result;

	/* By slot in build.slots. A pair is a router's first slot to one neighbour. */
	u32 *pair;
	u32 *back; /* the pair that leads the other way, if either router is wanted */
};

/*
 * A result has one of these for each row of a router that is wanted. It is the
 * same whatever recoveries came before, since each counts bindx from 1, and
 * whatever the numbers of other routers.
 */
struct recovery_row {
	u32 router; /* counted from build.first */
	u32 entries;
	u32 arrivals; /* none for the dead end's empty list */
	u32 words[]; /* the entries; then for each arrival, a HOP with its slot and bindx */
};

#define RECOVERY_ROW_WORDS (sizeof(struct recovery_row) / sizeof(u32))

static inline size_t recovery_row_words(const struct recovery_row *row)
{
	return RECOVERY_ROW_WORDS + row->entries + row->arrivals;
}

int recovery_init(struct recovery *recovery, struct build *build);
void recovery_free(struct recovery *recovery);

/* Fills the result. @horizon is a guess at the longest distance needed, and affects only speed. */
int recovery_explore(struct recovery *recovery, u32 dead_end, u64 horizon);

#endif
