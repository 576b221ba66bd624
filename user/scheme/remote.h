/* SPDX-License-Identifier: GPL-2.0 */
/* Remote loop-free alternates (RFC 7490): tunnels to the peers of scheme_job.peers. */
#ifndef UNLOOP_REMOTE_H
#define UNLOOP_REMOTE_H

#include "scheme/build.h"

#define REMOTE_MAX_ENTRIES 4 /* in one row, each by another slot */

/* A scheme's begin() and end(). They use build->priv. */
int remote_begin(struct build *build);
void remote_end(struct build *build);

/*
 * Appends UL_REMOTE entries for the current destination, the best first. They
 * leave by some of the @count @slots, none of which may be a primary.
 */
void remote_add_entries(struct build *build, u32 router, const u16 *slots, u32 count);

/*
 * Appends the routers that would change those entries by becoming peers, and
 * maybe more. There must be a peer already. Returns 0 or -ENOMEM.
 */
int remote_rivals(struct build *build, u32 router, const u16 *slots, u32 count, word_vec *rivals);

#endif
