/* SPDX-License-Identifier: GPL-2.0 */
/* FAMTAR's control plane: link load, and the flow table's upkeep. */
#ifndef UNLOOP_FAMTAR_H
#define UNLOOP_FAMTAR_H

#include "bpf/shared/state.h"
#include "util/netlink.h"

struct daemon;

struct load {
	u32 ifindex; /* of the port that had this number */
	u64 bytes, sampled_at;
	u64 capacity, capacity_at; /* bit/s, 0 if unknown */
	bool congested;
};

struct famtar {
	struct mnl_socket *netlink;
	u64 sample_at, expire_at;
	u64 drained; /* a digest of what was drained when flows were last flushed */
	struct load load[UL_MAX_PORTS];
};

void famtar_step(struct daemon *d);
void famtar_close(struct daemon *d);

#endif
