/* SPDX-License-Identifier: GPL-2.0 */
/* Moving traffic by way of the IGP's costs, for drains and for famtar. */
#ifndef UNLOOP_STEER_H
#define UNLOOP_STEER_H

#include "daemon/journal.h"
#include "daemon/worker.h"

struct daemon;

struct steer {
	struct journal orders; /* the operator's */
	struct journal asked; /* of the worker, last */
	struct worker worker;
	struct igp *igp;
	const char *run_dir;
	struct journal applied; /* the same, when it last succeeded */
	u64 apply_at; /* even if nothing has changed */
	u64 applied_at;
	int ret;
	struct error err;
	u64 clear_since; /* when the drain being asked about first looked done, or 0 */
};

int steer_open(struct daemon *d, struct error *err);
void steer_step(struct daemon *d);

/* With @restore, puts the IGP's configuration back. */
void steer_close(struct daemon *d, bool restore);

/* @ifname is NULL for the whole router. */
int steer_order(struct daemon *d, const char *ifname, bool drain);

#endif
