/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads, adds and removes tags on an skb. Every change goes through a helper:
 * they keep offloads right, and a program that never writes to a packet itself
 * spares the untouched ones a copy.
 */
#ifndef UNLOOP_TC_TAG_H
#define UNLOOP_TC_TAG_H

#include <linux/if_ether.h>

#include "bpf/tc/stack_path.h"
#include "bpf/rewrite.h"

#define UL_KEEP_OFFLOADS (BPF_F_ADJ_ROOM_FIXED_GSO | BPF_F_ADJ_ROOM_NO_CSUM_RESET)

ul_inline void *ul_skb_at(const struct __sk_buff *skb, __u32 offset)
{
	return (void *)(long)ul_read_once(skb->data) + offset;
}

ul_inline void *ul_skb_end(const struct __sk_buff *skb)
{
	return (void *)(long)ul_read_once(skb->data_end);
}

ul_inline void ul_skb_pull(struct __sk_buff *skb, __u32 len)
{
	if (ul_skb_at(skb, len) > ul_skb_end(skb))
		bpf_skb_pull_data(skb, len < skb->len ? len : skb->len);
}

/* These two take a length that the verifier knows no bounds of, and fail if it is 0. */
ul_inline long ul_skb_load(struct __sk_buff *skb, __u32 at, void *to, __u64 len, __u64 size)
{
	len--;
	barrier_var(len);
	if (len >= size)
		return -1;
	barrier_var(len);
	return bpf_skb_load_bytes(skb, at, to, len + 1);
}

ul_inline long ul_skb_store(struct __sk_buff *skb, __u32 at, const void *from, __u64 len,
			    __u64 size)
{
	len--;
	barrier_var(len);
	if (len >= size)
		return -1;
	barrier_var(len);
	return bpf_skb_store_bytes(skb, at, from, len + 1, BPF_F_RECOMPUTE_CSUM);
}

ul_inline long ul_load_ip(struct __sk_buff *skb, const struct ul_stack_packet *p, union ul_ip *ip)
{
	return ul_skb_load(skb, p->link_len, ip, UL_IP_LEN(p->h.flow.v6), sizeof(*ip));
}

ul_inline long ul_store_ip(struct __sk_buff *skb, const struct ul_stack_packet *p,
			   const union ul_ip *ip)
{
	return ul_skb_store(skb, p->link_len, ip, UL_IP_LEN(p->h.flow.v6), sizeof(*ip));
}

/* Payload is pulled only for what may be tagged, since that would spoil what GRO has built. */
ul_inline enum ul_parse_result ul_skb_parse_as(struct __sk_buff *skb, struct ul_stack_packet *p,
					       __u32 at, bool v6)
{
	const __u8 *ip;

	ul_skb_pull(skb, at + UL_IP_LEN(v6) + UL_OPT_LEN);
	ip = ul_skb_at(skb, at);
	if ((const void *)ip + UL_IP_LEN(v6) <= ul_skb_end(skb) &&
	    (v6 ? ip[6] == IPPROTO_HOPOPTS || ip[6] == IPPROTO_IPV6 :
		  ip[0] != 0x45 || ip[9] == IPPROTO_IPIP))
		ul_skb_pull(skb, at + UL_PARSE_LEN);
	return ul_stack_parse(p, ul_skb_at(skb, at), ul_skb_end(skb), v6);
}

ul_global int ul_skb_parse(struct __sk_buff *skb, struct ul_stack_packet *p)
{
	if (!p)
		return UL_PARSE_MALFORMED;
	if (skb->protocol == bpf_htons(ETH_P_IPV6))
		return ul_skb_parse_as(skb, p, p->link_len, true);
	return ul_skb_parse_as(skb, p, p->link_len, false);
}

/*
 * Makes the header's sum what it was, given that as @before. So a header that
 * came with a wrong checksum goes on with one, and the kernel rejects it.
 */
ul_inline void ul_keep_sum(struct iphdr *ip, __u64 before, __u64 added)
{
	ip->check = 0;
	asm volatile("" ::: "memory");
	ip->check = ul_fold(ul_sum(added, ip, 5) + ul_fold(before));
}

/* For an option of @len bytes that has come or, if that is negative, gone. */
ul_inline void ul_resize_ip4(struct iphdr *ip, const struct ul_option *option, int len)
{
	__u64 sum = ul_sum(0, option, sizeof(*option) / 4);
	__u64 before = ul_sum(len < 0 ? sum : 0, ip, 5);

	*(__u8 *)ip += len >> 2;
	ip->tot_len = bpf_htons(bpf_ntohs(ip->tot_len) + len);
	ul_keep_sum(ip, before, len < 0 ? 0 : sum);
}

ul_inline void ul_resize_ip6(struct ipv6hdr *ip, __u8 next, int len)
{
	ip->nexthdr = next;
	ip->payload_len = bpf_htons(bpf_ntohs(ip->payload_len) + len);
}

/* @flags are for bpf_skb_adjust_room(). Like all below, returns 0 or the packet is lost. */
ul_global int ul_add_option(struct __sk_buff *skb, const struct ul_stack_packet *p, __u64 flags)
{
	const __u8 filler[] = { UL_IP6OPT_FILLER, 0 };
	struct ul_option option = { 0 };
	union ul_ip ip = { 0 };
	__u32 at;

	if (!p || !ul_has_room(p, p->option_len) || ul_load_ip(skb, p, &ip))
		return -1;
	at = p->link_len + UL_IP_LEN(p->h.flow.v6);
	ul_stack_option(p, &option);
	if (bpf_skb_adjust_room(skb, p->option_len, BPF_ADJ_ROOM_NET, flags))
		return -1;
	if (p->h.flow.v6 && ip.v6.nexthdr == IPPROTO_HOPOPTS &&
	    ul_skb_store(skb, at + p->option_len, filler, sizeof(filler), sizeof(filler)))
		return -1;
	if (p->h.flow.v6)
		ul_resize_ip6(&ip.v6, IPPROTO_HOPOPTS, p->option_len);
	else
		ul_resize_ip4(&ip.v4, &option, p->option_len);
	return ul_store_ip(skb, p, &ip) ||
	       ul_skb_store(skb, at, &option, p->option_len, sizeof(option));
}

/* Gives the options after ours their header back. Returns 1 if we did not put ours there. */
ul_inline int ul_restore_hop_by_hop(struct __sk_buff *skb, __u32 at, __u32 len,
				    const struct ul_option *option)
{
	__u8 bytes[2];

	if (bpf_skb_load_bytes(skb, at + len, bytes, sizeof(bytes)))
		return -1;
	if (bytes[0] != UL_IP6OPT_FILLER || bytes[1]) {
		bytes[0] = UL_IP6OPT_FILLER;
		bytes[1] = option->head[3];
		return ul_skb_store(skb, at + 2, bytes, sizeof(bytes), sizeof(bytes)) ? -1 : 1;
	}
	bytes[0] = option->head[0];
	bytes[1] = option->head[1] - len / 8;
	return ul_skb_store(skb, at + len, bytes, sizeof(bytes), sizeof(bytes)) ? -1 : 0;
}

ul_global int ul_remove_option(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	struct ul_option option = { 0 };
	union ul_ip ip = { 0 };
	__u32 at, len;

	if (!p || ul_load_ip(skb, p, &ip))
		return -1;
	at = p->link_len + UL_IP_LEN(p->h.flow.v6);
	len = p->h.option_len;
	if (ul_skb_load(skb, at, &option, len, sizeof(option)))
		return -1;
	if (!p->h.flow.v6) {
		ul_resize_ip4(&ip.v4, &option, -len);
	} else if ((option.head[1] + 1U) * 8 == len) {
		ul_resize_ip6(&ip.v6, option.head[0], -len);
	} else {
		int ret = ul_restore_hop_by_hop(skb, at, len, &option);

		if (ret)
			return ret < 0;
		ul_resize_ip6(&ip.v6, IPPROTO_HOPOPTS, -len);
	}
	return bpf_skb_adjust_room(skb, -len, BPF_ADJ_ROOM_NET, UL_KEEP_OFFLOADS) ||
	       ul_store_ip(skb, p, &ip);
}

/* The kernel knows of one tunnel per skb. Only GSO needs it to know of ours, and its @kind. */
ul_inline bool ul_make_room(struct __sk_buff *skb, __u32 len, __u64 flags, __u64 kind)
{
	return bpf_skb_adjust_room(skb, len, BPF_ADJ_ROOM_MAC, flags | kind) &&
	       (skb->gso_size || bpf_skb_adjust_room(skb, len, BPF_ADJ_ROOM_MAC, flags));
}

ul_global int ul_add_tunnel(struct __sk_buff *skb, const struct ul_stack_packet *p, __u64 flags)
{
	union ul_ip inner = { 0 }, outer = { 0 };
	__u64 kind = BPF_F_ADJ_ROOM_ENCAP_L3_IPV4;

	if (!p || ul_load_ip(skb, p, &inner))
		return -1;
	if (p->h.flow.v6) {
		ul_put_tunnel6(&outer.v6, &inner.v6, &ul_ctl->notvia, &p->packet.tag);
		kind = BPF_F_ADJ_ROOM_ENCAP_L3_IPV6;
	} else {
		ul_put_tunnel4(&outer.v4, &inner.v4, &ul_ctl->notvia, &p->packet.tag);
	}
	return ul_make_room(skb, p->tunnel_len, flags, kind) || ul_store_ip(skb, p, &outer);
}

ul_global int ul_remove_tunnel(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	union ul_ip outer = { 0 };

	if (!p || ul_load_ip(skb, p, &outer) || (!p->h.flow.v6 && ul_fold(ul_sum(0, &outer, 5))))
		return -1;
	return bpf_skb_adjust_room(skb, -p->h.tunnel_len, BPF_ADJ_ROOM_MAC, UL_KEEP_OFFLOADS) != 0;
}

ul_global int ul_set_ttl(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	union ul_ip ip = { 0 };
	__u64 before;

	if (!p || ul_load_ip(skb, p, &ip))
		return -1;
	before = ul_sum(0, &ip, 5);
	if (p->h.flow.v6) {
		ip.v6.hop_limit = p->ttl;
	} else {
		ip.v4.ttl = p->ttl;
		ul_keep_sum(&ip.v4, before, 0);
	}
	return ul_store_ip(skb, p, &ip) != 0;
}

/*
 * Addresses the frame for @iface. One that goes to a layer-3 device keeps its
 * header, which the redirect removes.
 */
ul_inline int ul_set_macs(struct __sk_buff *skb, const struct ul_stack_packet *p,
			  const struct ul_iface *iface, const __u8 *to)
{
	struct ethhdr eth __attribute__((aligned(2))) = { .h_proto = skb->protocol };
	const struct ethhdr *now = ul_skb_at(skb, 0);

	if (iface->flags & UL_IF_LAYER3)
		return 0;
	if (p->link_len && (const void *)(now + 1) <= ul_skb_end(skb) &&
	    ul_same_mac(now->h_dest, to) && ul_same_mac(now->h_source, iface->mac))
		return 0;
	__builtin_memcpy(eth.h_dest, to, ETH_ALEN);
	__builtin_memcpy(eth.h_source, iface->mac, ETH_ALEN);
	if (!p->link_len && bpf_skb_change_head(skb, sizeof(eth), 0))
		return -1;
	return bpf_skb_store_bytes(skb, 0, &eth, sizeof(eth), 0) != 0;
}

#endif
