/* SPDX-License-Identifier: GPL-2.0 */
/* One router's share of scheme_partial, for the current destination of a build. */
#ifndef UNLOOP_PARTIAL_H
#define UNLOOP_PARTIAL_H

#include "scheme/build.h"

/* Its first word, the row with two markers and an end, and the ingress words. */
#define PARTIAL_MAX_BLOCK(slots) (2 * (slots) + 4)

void partial_block(struct build *build, u32 router);

/* See remote_rivals(). */
int partial_rivals(struct build *build, u32 router, word_vec *rivals);

#endif
