/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The thread that notices failures and repairs them, by router/liveness.h.
 *
 * It waits for nobody but the holder of a short lock, and asks the kernel
 * nothing, so neither a long compile nor a full routing table can delay a repair.
 */
#ifndef UNLOOP_WATCH_H
#define UNLOOP_WATCH_H

#include "router/liveness.h"
#include "stack/stack.h"

struct watch;

/* @wake_fd is an eventfd, written when a report changes. */
int watch_start(struct ul_state *state, const struct stack *stack, const struct config *config,
		int wake_fd, struct watch **watch, struct error *err);
void watch_stop(struct watch *watch);

void watch_configure(struct watch *watch, const struct config *config);
void watch_set(struct watch *watch, u32 port, const struct liveness_setting *setting);
void watch_carrier_lost(struct watch *watch, u32 ifindex);
struct liveness_report watch_get(struct watch *watch, u32 port);

#endif
