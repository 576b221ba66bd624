/* SPDX-License-Identifier: GPL-2.0 */
/* What ethtool says of a device, and what is known of its driver from the source of Linux. */
#ifndef UNLOOP_DRIVER_H
#define UNLOOP_DRIVER_H

#include "util/base.h"

/* One that has native XDP, and can send redirected frames. */
struct driver {
	const char *name;
	u16 max_mtu; /* with a program attached, or 0 if it has no lower limit then */
	u16 headless_mtu; /* above this, XDP may be given frames without their headers */
	bool queue_per_cpu; /* drops what is redirected on a CPU whose number has no queue */
	bool software;
};

/* @socket is any of this namespace's. NULL for a driver that is not known to be one. */
const struct driver *driver_of(int socket, const char *device);

/* How many queues it has for sending, or 0 if it will not say. */
u32 driver_queues(int socket, const char *device);

/* Mixes its queues, rings and offloads into @digest. */
u64 driver_digest(int socket, const char *device, u64 digest);

#endif
