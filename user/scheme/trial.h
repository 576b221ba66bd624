/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the tables of scheme_partial would be with one more peer. Few blocks
 * depend on any one peer, so only those are compiled again, and put in place.
 */
#ifndef UNLOOP_TRIAL_H
#define UNLOOP_TRIAL_H

#include "scheme/build.h"

struct trial {
	struct scheme_job job;
	struct build build;
	struct tables *tables;
	u16 *peers;
	u32 *saved; /* by router: the offset of the block that is replaced */
	u32 dest;
};

/*
 * @job has a destination for each router, and some peer; a peer's number is its router's
 * plus one. @tables are its result for all routers, and each is moved to make it longer.
 * Call trial_free() whatever this returns; a zeroed trial may be freed too.
 */
int trial_init(struct trial *trial, const struct scheme_job *job, struct tables *tables,
	       struct error *err);
void trial_free(struct trial *trial);

/* Chooses the destination for the rest, of which those with a result return 0 or -ENOMEM. */
void trial_aim(struct trial *trial, u32 dest);

/* Appends all the routers that would change the block of @router as peers, and maybe others. */
int trial_rivals(struct trial *trial, u32 router, word_vec *rivals);

/* Gives @router the block that it would have with @peer too, until trial_undo(). */
int trial_apply(struct trial *trial, u32 router, u32 peer);
void trial_undo(struct trial *trial, u32 router);

#endif
