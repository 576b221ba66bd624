// SPDX-License-Identifier: GPL-2.0
/* The data plane: one object, so that XDP and tc share their maps and their decision. */
#include "bpf/xdp/xdp.h"
#include "bpf/tc/arrive.h"
#include "bpf/tc/leave.h"
#include "bpf/tc/module.h"

/* Leases are in jiffies, which cost a packet one load and which user space cannot read. */
SEC("syscall")
int unloop_jiffies(__u64 *now)
{
	*now = bpf_jiffies64();
	return 0;
}

char LICENSE[] SEC("license") = "GPL";
