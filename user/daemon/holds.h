/* SPDX-License-Identifier: GPL-2.0 */
/* Which prefixes must be kept from a covering route during a repair. */
#ifndef UNLOOP_DAEMON_HOLDS_H
#define UNLOOP_DAEMON_HOLDS_H

#include "stack/stack.h"

struct daemon;

struct holds {
	stack_hold_vec list;
	u64 rest_until;
};

/* Tells the stack of them, having told it whether we are @repairing. */
void holds_step(struct daemon *d, bool repairing);

#endif
