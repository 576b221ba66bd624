/* SPDX-License-Identifier: GPL-2.0 */
/* What the benchmark and its BPF programs share. */
#ifndef UNLOOP_BENCH_DRIVER_H
#define UNLOOP_BENCH_DRIVER_H

#include <linux/types.h>

#define DRIVER_MAX_PACKETS (1 << 20)
#define DRIVER_VARIED 4 /* words of the IP header that differ between packets */
#define DRIVER_FIRST_VARIED(v6) ((v6) ? 6 : 1)
#define DRIVER_VLAN(ifindex) (100 + (ifindex)) /* of a link, on a router that has VLANs */

struct driver_setup {
	__u32 v6;
	__u32 frame_len;
	__u32 mask; /* the number of packets, less one */
	__u32 loop_ifindex; /* where a frame is sent to go round again */
	__u32 vlan; /* the frame's VLAN tag, or 0 */
	__u32 option; /* follows an IPv4 header */
	__u32 macs[3];
	__u32 ip[10];
};

struct driver_state {
	__u32 next;
	__u32 budget; /* frames that may still go round */
	__u32 wrong; /* frames that came round without having been routed */
	__u64 finished; /* when the budget ran out */
	__u32 doomed_ifindex; /* the far end of the link that will be cut */
	__u64 last_before, first_after; /* arrivals by that link, and by another */
	__u32 packets[DRIVER_MAX_PACKETS][DRIVER_VARIED];
};

#endif
