// SPDX-License-Identifier: GPL-2.0
#include "router/eras.h"
#include "router/timers.h"

static void make_spare(struct eras *eras, struct era_view *view, u64 now)
{
	if (!view)
		return;
	eras->spare = view;
	eras->spare_until = now + SPARE_TIME;
	eras->overtaken = view == eras->next;
}

void eras_install(struct eras *eras, struct era_view *view, bool keep_base, u64 now)
{
	make_spare(eras, eras->next, now);
	eras->next = NULL;
	if (eras->base && eras->base->digest == view->digest) {
		eras->base = view;
	} else if (eras->base && keep_base) {
		eras->next = view;
	} else {
		make_spare(eras, eras->base, now);
		eras->base = view;
		eras->proven = false;
	}
}

void eras_all_hold(struct eras *eras, u64 now)
{
	eras->proven = true;
	if (!eras->next)
		return;
	make_spare(eras, eras->base, now);
	eras->base = eras->next;
	eras->next = NULL;
}

/* If a newer topology overtook the news of a promotion, catch up, or there would be two bases. */
void eras_vouched(struct eras *eras, u64 digest, u64 now)
{
	struct era_view *spare = eras->spare;

	if (!eras->next)
		return;
	if (eras->next->digest == digest) {
		eras_all_hold(eras, now);
	} else if (spare && eras->overtaken && spare->digest == digest) {
		eras->spare = eras->base;
		eras->base = spare;
		eras->overtaken = false;
		eras->proven = true;
	}
}

u64 eras_expire(struct eras *eras, u64 now)
{
	if (now >= eras->spare_until)
		eras->spare = NULL;
	return eras->spare ? eras->spare_until : NEVER;
}
