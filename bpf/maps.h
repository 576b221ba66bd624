/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every map that XDP and tc share. The two arrays of words are one value each,
 * so that reading a word is a comparison and a load; the loader gives them
 * their size. To grow one, it loads the programs again around a bigger copy,
 * and all the other maps carry over.
 */
#ifndef UNLOOP_MAPS_H
#define UNLOOP_MAPS_H

#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

#include "bpf/shared/control.h"
#include "bpf/shared/counters.h"

/*
 * The verifier checks a global function once, knowing nothing of its callers,
 * which keeps loading quick. Its pointer arguments may be NULL for all it knows.
 */
#define ul_global __attribute__((noinline))

/* The only variable in .bss, whose layout one daemon reads from another. */
struct ul_shared ul_shared;
const volatile struct ul_sizes ul_sizes;
const volatile struct ul_uses ul_uses;

#define ul_ctl (&ul_shared.control)

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u32[3]); /* a length of its own gives it a type of its own to resize */
} ul_prefixes SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u32[7]);
} ul_tables SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct ul_counts);
} ul_counters SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 4 * UL_MAX_IFACES);
	__type(key, struct ul_device_key);
	__type(value, __u32); /* index into ul_control.iface */
} ul_devices SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 2 * UL_MAX_PORTS);
	__type(key, struct ul_neighbor_key);
	__type(value, __u32); /* port */
} ul_neighbors SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 16384);
	__type(key, struct ul_demand_key);
	__type(value, struct ul_demand_value);
} ul_demand SEC(".maps");

/* Of struct ul_demand_key. */
struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 65536);
} ul_requests SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, 1); /* the loader's to set */
	__type(key, struct ul_flow_key);
	__type(value, struct ul_flow);
} ul_flows SEC(".maps");

ul_inline void *ul_only_value(void *map)
{
	__u32 zero = 0;

	return bpf_map_lookup_elem(map, &zero);
}

/* @counter is an enum ul_counter or an enum ul_verdict. */
ul_inline void ul_count(__u64 counter)
{
	__u64 *counts = ul_only_value(&ul_counters);

	if (!__builtin_constant_p(counter))
		barrier_var(counter);
	if (ul_likely(counts && counter < UL_C_COUNT))
		counts[counter]++;
}

ul_inline bool ul_leased(void)
{
	return bpf_jiffies64() < ul_read_once(ul_ctl->lease);
}

#endif
