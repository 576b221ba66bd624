/* SPDX-License-Identifier: GPL-2.0 */
/* What drivers were caught doing to XDP, by ifindex, until the loader has read it. */
#ifndef UNLOOP_TROUBLES_H
#define UNLOOP_TROUBLES_H

#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

#include "bpf/shared/control.h"

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, UL_MAX_PORTS);
	__type(key, __u32);
	__type(value, __s32); /* a redirect's error, or UL_TROUBLE_HEADLESS */
} ul_troubles SEC(".maps");

ul_inline void ul_note_trouble(__u32 ifindex, __s32 trouble)
{
	if (!bpf_map_lookup_elem(&ul_troubles, &ifindex))
		bpf_map_update_elem(&ul_troubles, &ifindex, &trouble, BPF_NOEXIST);
}

#endif
