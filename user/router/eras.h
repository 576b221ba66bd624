/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which views a router holds of an area (FCFR section II-C).
 *
 * A newer topology replaces next, never base, so that however events overlap
 * there is one view which every router still holds. Next becomes base only when
 * every router has it. The view that either step displaces stays for a moment
 * as the spare, for the packets and the neighbours that still name it.
 *
 * Views belong to the caller, and are known here by their digests alone.
 */
#ifndef UNLOOP_ERAS_H
#define UNLOOP_ERAS_H

#include "util/base.h"

/* A member of whatever the caller's views are. */
struct era_view {
	u64 digest;
};

struct eras {
	struct era_view *base, *next, *spare;
	u64 spare_until;
	bool overtaken; /* the spare is a next view that a newer one replaced */
	bool proven; /* every router has held the base view */
};

static inline struct era_view *eras_newest(const struct eras *eras)
{
	return eras->next ?: eras->base;
}

/*
 * Makes @view the newest. Without @keep_base, as when no tag could name the base,
 * it becomes the base at once. A view with the base's digest takes the base's
 * place. Whatever the three pointers no longer name, the caller may free.
 */
void eras_install(struct eras *eras, struct era_view *view, bool keep_base, u64 now);

/* Every router is known to hold our newest view. */
void eras_all_hold(struct eras *eras, u64 now);

/* A neighbour's proven base is @digest, so every router has held that. */
void eras_vouched(struct eras *eras, u64 digest, u64 now);

/* Lets the spare go if it is time. Returns when to call again, or NEVER. */
u64 eras_expire(struct eras *eras, u64 now);

/* Whether packets must keep to their view. @differs: a neighbour's newest is not ours. */
static inline bool eras_pin(const struct eras *eras, bool differs)
{
	return eras->next || differs;
}

#endif
