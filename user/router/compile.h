/* SPDX-License-Identifier: GPL-2.0 */
/* The views that areas want, compiled one at a time by whoever the host likes. */
#ifndef UNLOOP_COMPILE_H
#define UNLOOP_COMPILE_H

#include "router/area.h"

struct compile_job {
	struct view *view; /* NULL while there is no job */
	struct dest_list dests;
	u16 *peers;
	struct tables earlier;
	bool *unchanged;
	atomic_bool cancel;
	int ret;
	struct error err;
	struct scheme_memo *memo; /* its area's */

	/* These last from one job to the next. */
	u32 turn; /* the area to look at first */
	struct scheme_memo memos[UL_MAX_AREAS]; /* here, as an area may close while its job runs */
};

/* Abandons a view that is no longer wanted, or starts the next. */
void compile_step(struct router *r);

/* Touches nothing but @job, and so may run on another thread. */
void compile_run(struct compile_job *job);
void compile_done(struct router *r);
void compile_close(struct compile_job *job);

#endif
