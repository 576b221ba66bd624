/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the programs need beyond the decision's state: the lease, interfaces,
 * policy rules, and the keys and values of the hash maps. The loader writes
 * these, and reads them back from the data plane of an earlier daemon.
 */
#ifndef UNLOOP_CONTROL_H
#define UNLOOP_CONTROL_H

#include "decision.h"

#define UL_MAX_IFACES 1024
#define UL_MAX_RULES 16

/* Arrays by family have IPv4 first, so that a bool called v6 indexes them. */
#define UL_IF_FORWARD(v6) (0x01 << (v6)) /* the forwarding sysctl */
#define UL_IF_XDP 0x04 /* XDP may forward what arrives here */
#define UL_IF_CORE 0x08 /* has IGP neighbours */
#define UL_IF_LAYER3 0x10 /* has no Ethernet header */
#define UL_IF_LOOSE_RPF 0x20 /* forward only if the source has a route */
#define UL_IF_PARTIAL_CSUM 0x40 /* senders may leave checksums unfinished, as on a veth */
#define UL_IF_SHARED 0x80 /* has several ports of a family: see ul_neighbors */

/* Lives in slot ifindex % UL_MAX_IFACES if that was free; ul_devices finds it anywhere. */
struct ul_iface {
	__u32 ifindex;
	__u8 mac[6];
	__u16 flags;
	__u16 port[2]; /* the first port of each family */
	__be32 source[2][4]; /* for ICMP errors */
	__u8 pad[16];
};

/* Where a frame appears: an interface itself, a VLAN's parent or a bond's member. */
struct ul_device_key {
	__u32 ifindex;
	__u32 vlan;
};

/* Nearly every entry of ul_devices is also a hint, in one word, which is quicker to find. */
#define UL_HINTS 4096

ul_inline __u32 ul_hint_index(__u32 ifindex, __u32 vlan)
{
	return (ifindex * 1031 + vlan) % UL_HINTS;
}

ul_inline __u64 ul_hint(__u32 ifindex, __u32 vlan, __u32 slot)
{
	return ((__u64)ifindex << 12 | vlan) * UL_MAX_IFACES + slot;
}

/* In ul_troubles: a frame's first buffer, which is all that XDP reads, lacked its headers. */
#define UL_TROUBLE_HEADLESS 1

struct ul_neighbor_key {
	__u32 ifindex;
	__u8 mac[6];
	__u16 v6;
};

/* The first rule that a packet matches counts, and unless UL_RULE_MAIN makes it the kernel's. */
#define UL_RULE_FAMILY(v6) (0x01 << (v6))
#define UL_RULE_MAIN 0x04
#define UL_RULE_IF_LONG 0x08 /* matches no destination with UL_DEST_SHORT */
#define UL_RULE_NOT 0x10 /* inverts the match of source, interface and mark together */

/* An IPv4 address takes the first word of four, here and everywhere. */
struct ul_rule {
	__be32 src[4], src_mask[4];
	__be32 dst[4], dst_mask[4];
	__u32 iif; /* 0 for any */
	__u32 mark, mark_mask;
	__u32 flags;
};

struct ul_flow_key {
	__be32 src[4];
	__be32 dst[4];
	union {
		struct {
			__be16 sport, dport; /* 0 in fragments */
		};
		__be32 label; /* if labelled; the protocol is then 0 */
	};
	__u8 protocol;
	__u8 v6;
	__u16 labelled;
};

struct ul_flow {
	__u64 seen; /* in jiffies */
	__u16 port;
	__u8 ttl;
};

/* Tunnels have both outer addresses in here: all but the last 16 bits. */
struct ul_notvia {
	__be32 range[2][4];
};

struct ul_control {
	/* These two keep their place in every version, so that any can resign any other. */
	__u64 lease; /* the jiffy at which the tables stop counting */
	__u64 layout; /* a digest of the shapes of all maps */

	__u32 salt;
	__u32 rule_count; /* above UL_MAX_RULES, every packet matches */
	__u64 flow_idle; /* in jiffies; 0 without a flow table */
	struct ul_notvia notvia;
	__u8 tunnel; /* carry every tag in a tunnel */
	__u8 normalize_ttl;
	__u8 marks; /* UL_MARKS_* */
	__u32 demand_burst; /* requests allowed per jiffy */
	__u8 pad[56];

	/* Packets write these, so they have a cache line to themselves. */
	__u64 demand_jiffy;
	__u64 demand_count;
	__u8 pad2[48];

	struct ul_iface iface[UL_MAX_IFACES];
	struct ul_rule rule[UL_MAX_RULES];
};

/* The one mapping that outlasts every generation of programs. */
struct ul_shared {
	struct ul_control control;
	struct ul_state state;
	__u64 hint[UL_HINTS];
};

/* In words. Fixed when a generation is loaded, which lets the verifier check every index. */
struct ul_sizes {
	__u64 prefixes;
	__u64 tables;
};

/* What this router is set up to do. The verifier drops the code for the rest. */
struct ul_uses {
	bool flows;
	bool tunnel; /* as in ul_control */
};

#endif
