/* SPDX-License-Identifier: GPL-2.0 */
/* Which interfaces we attach to, and whether XDP or the stack serves each. */
#ifndef UNLOOP_IFACES_H
#define UNLOOP_IFACES_H

#include "daemon/config.h"
#include "kernel/links.h"
#include "datapath/datapath.h"
#include "stack/stack.h"

struct daemon;

struct iface {
	struct datapath_iface asked; /* without its name */
	bool served;
	bool native;
	bool sends_xdp;
	bool needs_peer;
	bool inherited_xdp;
	bool damaged; /* to be attached again */
	bool bypasses; /* something in the stack, because the operator said so */
	u64 retry_at;
	char refusal[STACK_REASON_LEN]; /* why it is not served, or not by XDP */
	char reason[STACK_REASON_LEN]; /* why its packets cross the stack, or empty */
};

struct ifaces {
	VEC(struct iface) all;
	bool stale;
	bool repairing; /* as the stack was last told */
	u64 look_at;
	u64 check_at; /* that nobody has removed our programs */
	u64 deleted_until; /* an interface with neighbours was deleted, and its routes with it */
};

void ifaces_step(struct daemon *d);

/* Tells the stack of the ports, and the module of our program. */
void ifaces_tell_stack(struct daemon *d);
void ifaces_close(struct daemon *d, bool detach);

/* Whether we would serve @link if it had a neighbour or an address. */
bool iface_eligible(const struct config *config, const struct link *link);

const struct iface *iface_find(const struct daemon *d, u32 ifindex);

/* "xdp", "stack", or "kernel" if it is not served. @iface may be NULL. */
const char *iface_path(const struct iface *iface);

#endif
