/* SPDX-License-Identifier: GPL-2.0 */
/* Where each prefix is to go if its exit fails: the entries of ul_state.backup. */
#ifndef UNLOOP_BACKUP_H
#define UNLOOP_BACKUP_H

#include "bpf/shared/state.h"
#include "router/fib.h"

struct router;

/* Prefixes that fare alike share an entry, so one port's bit moves any number of them. */
struct backups {
	u32 users[UL_MAX_BACKUPS];
	struct index index;
	u32 last; /* given out. They go round, since a packet may still be reading a free one */
};

/*
 * For a prefix whose best route is @route or NULL, and whose destination is to be @dest.
 * Returns the number of its backup with one user more, or 0 for none.
 */
u32 backup_get(struct router *r, const struct fib_entry *entry, const struct route *route,
	       u32 dest);
void backup_put(struct router *r, u32 number);

/* The number in a value of the prefix table, or 0. */
static inline u32 backup_number(u32 value)
{
	return value & UL_DEST_BACKED ? value % UL_MAX_BACKUPS : 0;
}

#endif
