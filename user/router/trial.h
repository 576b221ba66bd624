/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a full-sized compact frame crosses a link: a switch may filter its EtherType. */
#ifndef UNLOOP_TRIAL_H
#define UNLOOP_TRIAL_H

#include "util/base.h"

struct trial {
	u64 sent_at;
	u16 size; /* of the IP packet; 0 while nothing is tried */
	u16 count;
	u16 misses; /* trials sent since the last answer */
	bool passed;
};

/* What was proved at one size says nothing of another. */
void trial_resize(struct trial *trial, u16 size);

/* Gives up after @allowed misses in a row. Returns the sequence of a trial to send now, or 0. */
u32 trial_next(struct trial *trial, u64 now, u64 round_trip, u32 allowed);
void trial_answered(struct trial *trial, u32 sequence);

#endif
