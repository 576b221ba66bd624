// SPDX-License-Identifier: GPL-2.0
/*
 * The XDP program that stays attached. Some drivers reset the link whenever their
 * program is replaced, so restarts and growing maps change only where this jumps to.
 */
#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

/* Where a data plane has its lease and layout. By these any release can remove this too. */
__u64 ul_head[2];

/* The first is the current program. The second is for trying whether one would be taken. */
struct {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__uint(max_entries, 2);
	__type(key, __u32);
	__type(value, __u32);
} ul_current SEC(".maps");

SEC("xdp.frags")
int unloop_entry(struct xdp_md *ctx)
{
	bpf_tail_call(ctx, &ul_current, 0);
	return XDP_PASS;
}

char LICENSE[] SEC("license") = "GPL";
