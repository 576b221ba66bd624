/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The thread that notices failures and repairs them.
 *
 * Only its code writes the ports' flags. It allocates nothing, computes nothing and
 * waits for nobody but the holder of a short lock, so neither a long compile
 * nor a full routing table can delay a repair.
 */
#ifndef UNLOOP_WATCH_H
#define UNLOOP_WATCH_H

#include "bpf/shared/state.h"
#include "daemon/config.h"
#include "daemon/liveness.h"
#include "daemon/udp.h"
#include "stack/stack.h"

struct watch;

struct watch_port {
	struct udp_peer peer; /* with ifindex 0, the port is not in use */
	bool carrier; /* only a first guess */
	bool usable;
	bool waiting;
	bool probed;
	bool tags;
	bool suspect; /* was down under an earlier daemon: wait for an echo */
};

struct watch_report {
	struct liveness live;
	u64 detection; /* from the last echo to the last failure by silence */
	u64 repair; /* from waking to the last failure's bit being clear */
	u32 resignations; /* times that the neighbour's data plane proved to be gone */
};

/* @wake_fd is an eventfd, written when a report changes. */
int watch_start(struct ul_state *state, const struct stack *stack, const struct config *config,
		int wake_fd, struct watch **watch, struct error *err);
void watch_stop(struct watch *watch);

void watch_configure(struct watch *watch, const struct config *config);
void watch_set(struct watch *watch, u32 port, const struct watch_port *setting);
void watch_carrier_lost(struct watch *watch, u32 ifindex);
void watch_end_hold_down(struct watch *watch, u32 port);
struct watch_report watch_get(struct watch *watch, u32 port);

#endif
