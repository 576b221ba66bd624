/* SPDX-License-Identifier: GPL-2.0 */
/* Compact frames (see shared/compact.h) on an skb. */
#ifndef UNLOOP_TC_COMPACT_H
#define UNLOOP_TC_COMPACT_H

#include "bpf/shared/compact.h"
#include "bpf/tc/checksum.h"

/*
 * The stack must know as well as the frame: a qdisc that marks congestion would
 * adjust what it takes for the checksum. No helper sets skb->protocol, but taking
 * off a VLAN header reads it from the frame. The first push adds none.
 */
ul_inline long ul_set_ethertype(struct __sk_buff *skb, __be16 type)
{
	const __be16 vlan = bpf_htons(ETH_P_8021Q);

	return bpf_skb_store_bytes(skb, offsetof(struct ethhdr, h_proto), &type, sizeof(type), 0) ||
	       bpf_skb_vlan_push(skb, vlan, 0) || bpf_skb_vlan_push(skb, vlan, 0) ||
	       bpf_skb_vlan_pop(skb) || bpf_skb_vlan_pop(skb);
}

/* For an Ethernet frame whose checksums are finished. Returns 0 or the packet is lost. */
ul_global int ul_tc_compact(struct __sk_buff *skb, const struct ul_tag *tag)
{
	bool v6 = skb->protocol == bpf_htons(ETH_P_IPV6);
	union ul_ip ip = { 0 };

	/* It picks a queue and a bond's member, and cannot be had afterwards. */
	bpf_get_hash_recalc(skb);
	if (!tag || bpf_skb_load_bytes(skb, ETH_HLEN, &ip, sizeof(ip)))
		return -1;
	ul_put_compact(&ip, v6, tag);
	return bpf_skb_store_bytes(skb, ETH_HLEN, &ip, sizeof(ip.v4), BPF_F_RECOMPUTE_CSUM) ||
	       ul_set_ethertype(skb, ul_compact_type(v6));
}

/* Returns 1 once it is an IP packet again, 0 if it is left as it was, or -1 if it is lost. */
ul_global int ul_tc_expand(struct __sk_buff *skb, struct ul_tag *tag)
{
	bool v6 = skb->protocol == ul_compact_type(true);
	union ul_ip ip = { 0 };

	if (!tag || bpf_skb_load_bytes(skb, ETH_HLEN, &ip, sizeof(ip)) ||
	    !ul_expand(&ip, v6, skb->len - ETH_HLEN, tag))
		return 0;
	if (bpf_skb_store_bytes(skb, ETH_HLEN, &ip, sizeof(ip.v4),
				BPF_F_RECOMPUTE_CSUM | BPF_F_INVALIDATE_HASH) ||
	    ul_set_ethertype(skb, ul_ip_type(v6)))
		return -1;
	return 1;
}

#endif
