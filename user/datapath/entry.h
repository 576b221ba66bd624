/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The XDP program that stays attached, bpf/entry.bpf.c.
 *
 * The kernel empties its jump table when the last process closes that, unless it
 * is pinned. So without a BPF file system there is no entry: the current program is
 * attached itself, and so still outlives the daemon.
 */
#ifndef UNLOOP_ENTRY_H
#define UNLOOP_ENTRY_H

#include <limits.h>

#include "datapath/generation.h"

/* Starts zeroed. */
struct entry {
	struct generation gen; /* holds it as PROGRAM_XDP */
	bool inherited; /* and still jumps to an earlier daemon's program */
	char pin[PATH_MAX]; /* empty if there is nowhere */
};

/* Chooses @run_dir/bpf if that is a BPF file system, or else the machine's. Changes nothing. */
void entry_locate(struct entry *entry, const char *run_dir);

/* Makes one that jumps to @program, unless it is open already. Returns whether it is now. */
bool entry_open(struct entry *entry, int program);

/* Takes over the program @id if it is an entry, and would jump to @program. It goes on as it was. */
void entry_adopt(struct entry *entry, u32 id, int program);

/* The id of the program that @gen jumps to, or 0 if it is no entry. */
u32 entry_target(const struct generation *gen);

/* Does nothing without an entry. */
int entry_point(const struct entry *entry, int program);

/* For when no device has it any more. */
void entry_unpin(const struct entry *entry);
void entry_close(struct entry *entry);

static inline u32 entry_id(const struct entry *entry)
{
	return entry->gen.id[PROGRAM_XDP];
}

#endif
