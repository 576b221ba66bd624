// SPDX-License-Identifier: GPL-2.0
#include "router/trial.h"
#include "router/timers.h"

void trial_resize(struct trial *trial, u16 size)
{
	if (size != trial->size)
		*trial = (struct trial){ .size = size, .count = trial->count };
}

u32 trial_next(struct trial *trial, u64 now, u64 round_trip, u32 allowed)
{
	bool unsure = trial->misses && (trial->passed || trial->misses < allowed);
	u64 pause = unsure ? TRIAL_RETRY + round_trip : TRIAL_INTERVAL;

	if (!trial->size || (trial->sent_at && now < trial->sent_at + pause))
		return 0;
	trial->passed &= trial->misses < allowed;
	trial->misses += trial->misses < UINT16_MAX;
	trial->sent_at = now;
	return (u32)trial->size << 16 | ++trial->count;
}

void trial_answered(struct trial *trial, u32 sequence)
{
	if (sequence >> 16 != trial->size || (u16)(trial->count - sequence) >= trial->misses)
		return;
	trial->misses = 0;
	trial->passed = true;
}
