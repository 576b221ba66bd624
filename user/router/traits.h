/* SPDX-License-Identifier: GPL-2.0 */
/* What the data plane must know of a prefix, beside its destination, to do as the kernel does. */
#ifndef UNLOOP_TRAITS_H
#define UNLOOP_TRAITS_H

#include "router/fib.h"

struct router;

/* What the operator has told the kernel, for IPv4 and for IPv6. */
struct kernel_habits {
	u8 hash_policy[2]; /* fib_multipath_hash_policy */
	u8 short_len[2];
	bool firewall; /* some rule or policy looks at packets in transit */
};

/* The UL_DEST_TRAITS of an entry that is to have @dest, and whose best route is @route or NULL. */
u32 traits_find(struct router *r, const struct fib_entry *entry, const struct route *route,
		u32 dest);

#endif
