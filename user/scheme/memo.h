/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the memo of a router's last compile, while writing that of this one. */
#ifndef UNLOOP_MEMO_H
#define UNLOOP_MEMO_H

#include "scheme/scheme.h"

struct memo_pass;

/* What a recovery has relied on at a node. */
enum memo_watch {
	MEMO_PATHS, /* the paths from it, up to a length */
	MEMO_NEIGHBORS, /* the paths from any neighbour that it has or gets, up to a length */
	MEMO_LINKS, /* its own links */
	MEMO_WATCHES,
};

struct memo_answer {
	bool holds; /* the recovery would run as it did, and give these words */
	const u32 *words;
	u32 len;
	u64 horizon; /* if not, about how far it will look */
};

/*
 * Leaves @pass NULL if @job has no use for a memo; all that follows then does
 * nothing. @spf is the compile's. Returns 0 or -ENOMEM.
 */
int memo_begin(const struct scheme_job *job, u32 router, struct spf *spf, struct memo_pass **pass);

/* Frees @pass. If the compile is @complete, what was written replaces the job's memo. */
void memo_end(struct memo_pass *pass, bool complete);

/* For each destination in order: its block is copied, or the spf has its distances. */
void memo_copy_dest(struct memo_pass *pass, u32 dest);
void memo_start_dest(struct memo_pass *pass, u32 dest);

/* For dead ends in order. */
struct memo_answer memo_recall(struct memo_pass *pass, u32 dead_end);

/* A recovery that is explored says what it relies on, and at last what it gave. */
void memo_watch(struct memo_pass *pass, enum memo_watch what, u32 node, u64 length);
void memo_watch_cut(struct memo_pass *pass, const u64 *dist);
void memo_explored(struct memo_pass *pass, u32 dead_end, const u32 *words, size_t len);

#endif
