/* SPDX-License-Identifier: GPL-2.0 */
/* The tc half of hooks.h on Linux before 6.6. */
#ifndef UNLOOP_CLSACT_H
#define UNLOOP_CLSACT_H

#include "datapath/generation.h"
#include "util/netlink.h"

/* Adds both filters, or replaces those of any unloop. */
int clsact_set(struct mnl_socket *netlink, u32 ifindex, const struct generation *gen,
	       struct error *err);

/* Removes unloop's filters, and the qdisc if unloop made it and nobody else uses it. */
void clsact_clear(struct mnl_socket *netlink, u32 ifindex);

/* The id of a program of unloop's among the filters, or 0. */
u32 clsact_program(struct mnl_socket *netlink, u32 ifindex);

/* Whether either of our filters is known to be missing. */
bool clsact_lacks(struct mnl_socket *netlink, u32 ifindex);

#endif
