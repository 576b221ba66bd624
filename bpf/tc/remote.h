/* SPDX-License-Identifier: GPL-2.0 */
/* The tunnel to a distant router that takes part, across those that do not (RFC 7490). */
#ifndef UNLOOP_TC_REMOTE_H
#define UNLOOP_TC_REMOTE_H

#include "bpf/tc/tag.h"

ul_inline void ul_put_outer4(struct iphdr *ip, const struct ul_peer *peer, __u32 growth)
{
	*(__u8 *)ip = 0x45;
	ip->tot_len = bpf_htons(bpf_ntohs(ip->tot_len) + growth);
	ip->frag_off = bpf_htons(UL_IP_DF);
	ip->protocol = IPPROTO_GRE;
	ip->saddr = peer->source[0];
	ip->daddr = peer->address[0];
	ul_checksum_header(ip);
}

ul_inline void ul_put_outer6(struct ipv6hdr *ip, const struct ul_peer *peer, __u32 growth)
{
	ul_resize_ip6(ip, IPPROTO_GRE, growth);
	__builtin_memcpy(&ip->saddr, peer->source, sizeof(peer->source));
	__builtin_memcpy(&ip->daddr, peer->address, sizeof(peer->address));
}

/* The outer header is the inner one, readdressed. Its TTL so allows no second tunnel. */
ul_global int ul_begin_tunnel(struct __sk_buff *skb, const struct ul_stack_packet *p, __u64 flags)
{
	struct ul_gre gre = { bpf_htons(UL_GRE_FLAGS), skb->protocol, 0, 0 };
	__u64 kind = BPF_F_ADJ_ROOM_ENCAP_L4_GRE;
	const struct ul_peer *peer;
	union ul_ip ip = { 0 };

	if (!p || ul_load_ip(skb, p, &ip))
		return -1;
	peer = ul_element(ul_shared.state.peer, p->packet.tag.index & (UL_MAX_PEERS - 1));
	gre.key = peer->key;
	if (p->h.flow.v6)
		ul_put_outer6(&ip.v6, peer, p->tunnel_len);
	else
		ul_put_outer4(&ip.v4, peer, p->tunnel_len);
	kind |= p->h.flow.v6 ? BPF_F_ADJ_ROOM_ENCAP_L3_IPV6 : BPF_F_ADJ_ROOM_ENCAP_L3_IPV4;
	ul_count(UL_C_REMOTE_SENT);
	return ul_make_room(skb, p->tunnel_len, flags, kind) || ul_store_ip(skb, p, &ip) ||
	       ul_skb_store(skb, p->link_len + UL_IP_LEN(p->h.flow.v6), &gre, sizeof(gre),
			    sizeof(gre));
}

ul_inline bool ul_may_end_tunnel(__u32 in, __u8 protocol)
{
	return protocol == IPPROTO_GRE && in != UL_NO_PORT && ul_read_once(ul_shared.state.key);
}

/*
 * Returns 1 having parsed the packet inside, or -1 if that is lost. Returns 0 for GRE
 * without our key, which is the kernel's.
 */
ul_global int ul_end_tunnel(struct __sk_buff *skb, struct ul_stack_packet *p)
{
	struct ul_gre gre;

	if (!p || p->h.fragment || p->h.tunnel_len ||
	    bpf_skb_load_bytes(skb, p->link_len + p->header_len, &gre, sizeof(gre)))
		return 0;
	if (gre.flags != bpf_htons(UL_GRE_FLAGS) || gre.type != skb->protocol ||
	    gre.key != ul_read_once(ul_shared.state.key))
		return 0;
	if (bpf_skb_adjust_room(skb, -(p->header_len + (int)sizeof(gre)), BPF_ADJ_ROOM_MAC,
				UL_KEEP_OFFLOADS) ||
	    ul_skb_parse(skb, p) || p->h.tunnel_len)
		return -1;
	ul_count(UL_C_REMOTE_TAKEN);
	return 1;
}

#endif
