/* SPDX-License-Identifier: GPL-2.0 */
/* What the data plane must know of a prefix, beside its destination, to do as the kernel does. */
#ifndef UNLOOP_TRAITS_H
#define UNLOOP_TRAITS_H

#include "router/fib.h"

struct router;

#define TRAIT_NO_SOURCE 0x01 /* local or refused, so rp_filter finds no way back to it */
#define TRAIT_KERNEL_CHOOSES 0x02 /* among its equal-cost paths */
#define TRAIT_BY_ADDRESS 0x04 /* ports have no say in the choice of a path */
#define TRAIT_SHORT 0x08 /* a policy rule may suppress it for its length */
#define TRAIT_UNSETTLED 0x10 /* other routers may still have another exit for it */

/* What the operator has told the kernel, for IPv4 and for IPv6. */
struct kernel_habits {
	u8 hash_policy[2]; /* fib_multipath_hash_policy */
	u8 short_len[2];
};

/* For an entry whose value is to be @value, and whose best route is @route or NULL. */
u8 traits_find(struct router *r, const struct fib_entry *entry, const struct route *route,
	       u32 value);

#endif
