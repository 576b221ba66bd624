/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Packets that do not fit their port, since it is not the one that the kernel
 * measured them for. tc comes after the kernel's own ICMP and fragmentation, so
 * it has to do both itself.
 */
#ifndef UNLOOP_TC_FIT_H
#define UNLOOP_TC_FIT_H

#include <linux/pkt_cls.h>

#include "bpf/tc/checksum.h"

#define UL_IP_MF 0x2000
#define UL_MAX_PIECE 4088 /* bpf_skb_adjust_room() removes no more at a time */
#define UL_MAX_PIECES 128
#define UL_ERROR_TTL 64

/* RFC 1812 section 4.3.2.3 and RFC 4443 section 2.4. */
#define UL_MAX_QUOTE(v6) (((v6) ? 1280 : 576) - UL_IP_LEN(v6) - 8)

struct ul_icmp {
	__u8 type, code;
	__u16 check;
	__be32 mtu;
};

ul_inline int ul_drop(enum ul_counter counter)
{
	ul_count(counter);
	return TC_ACT_SHOT;
}

/* RFC 791: only options with the copy bit go into later fragments. Returns the next one. */
ul_global int ul_thin_option(struct __sk_buff *skb, __u32 at, __u32 end)
{
	__u8 head[2] = { 0 }, nothing[MAX_IPOPTLEN];

	bpf_skb_load_bytes(skb, at, head, sizeof(head));
	if (head[0] == IPOPT_NOOP)
		return at + 1;
	if (head[0] == IPOPT_END || head[1] < 2 || at + head[1] > end)
		return end;
	__builtin_memset(nothing, IPOPT_NOOP, sizeof(nothing));
	if (!IPOPT_COPIED(head[0]))
		ul_skb_store(skb, at, nothing, head[1], sizeof(nothing));
	return at + head[1];
}

/* Drops the first @len bytes of payload. */
ul_global int ul_advance(struct __sk_buff *skb, const struct ul_stack_packet *p, __u32 len)
{
	__u8 options[MAX_IPOPTLEN] = { 0 };
	__u32 at, end;

	if (!p)
		return -1;
	at = p->link_len + UL_IP_LEN(false);
	end = p->link_len + p->header_len;
	ul_skb_load(skb, at, options, end - at, sizeof(options));
	if (bpf_skb_adjust_room(skb, -len, BPF_ADJ_ROOM_NET, 0))
		return -1;
	ul_skb_store(skb, at, options, end - at, sizeof(options));
	for (int i = 0; i < MAX_IPOPTLEN && at < end; i++)
		at = ul_thin_option(skb, at, end);
	return 0;
}

/* Makes the header that of a fragment with @len bytes of payload. */
ul_global int ul_head_fragment(struct __sk_buff *skb, const struct ul_stack_packet *p, __u32 len,
			       __u32 frag_off)
{
	union {
		struct iphdr ip;
		__u8 bytes[UL_IP4_MAX_HEADER];
	} header = { .bytes = { 0 } };

	if (!p || ul_skb_load(skb, p->link_len, &header, p->header_len, sizeof(header)))
		return -1;
	header.ip.tot_len = bpf_htons(p->header_len + len);
	header.ip.frag_off = bpf_htons(frag_off);
	header.ip.check = 0;
	asm volatile("" ::: "memory");
	header.ip.check = ul_fold(ul_sum(0, &header, sizeof(header) / 4));
	return bpf_skb_store_bytes(skb, p->link_len, &header, sizeof(header.ip), 0) != 0;
}

/*
 * Sends a clone with the header of the first piece, drops that piece, and goes
 * on so. Each clone comes by again, is cut to the length that it claims, and is
 * decided and tagged like any packet.
 */
ul_global int ul_fragment(struct __sk_buff *skb, const struct ul_stack_packet *p, __u32 mtu,
			  __u32 frag_off)
{
	__u32 piece, left;

	if (!p || skb->gso_size || mtu < p->header_len + 8U || ul_finish_checksum(skb, p))
		return ul_drop(UL_C_DROP_NO_FIT);
	piece = (mtu - p->header_len) & ~7;
	piece = piece < UL_MAX_PIECE ? piece : UL_MAX_PIECE;
	left = p->h.len - p->header_len;
	for (int i = 0; i < UL_MAX_PIECES && left > piece; i++) {
		if (ul_head_fragment(skb, p, piece, frag_off | UL_IP_MF))
			return ul_drop(UL_C_DROP_STACK_EDIT);
		bpf_clone_redirect(skb, skb->ifindex, 0);
		if (ul_advance(skb, p, piece))
			return ul_drop(UL_C_DROP_STACK_EDIT);
		left -= piece;
		frag_off += piece / 8;
	}
	if (ul_head_fragment(skb, p, left, frag_off))
		return ul_drop(UL_C_DROP_STACK_EDIT);
	ul_count(UL_C_STACK_FRAGMENTED);
	return bpf_redirect(skb->ifindex, 0);
}

/* No error answers an error or a later fragment (RFC 1122 section 3.2.2). */
ul_inline bool ul_may_answer(struct __sk_buff *skb, const struct ul_stack_packet *p,
			     const union ul_ip *ip)
{
	const __u32 errors = 1 << 3 | 1 << 4 | 1 << 5 | 1 << 11 | 1 << 12;
	bool v6 = p->h.flow.v6;
	__u8 type = 0;

	if (ul_unroutable(v6, p->h.flow.src) || ul_unroutable(v6, p->h.flow.dst))
		return false;
	if (!v6 && ip->v4.frag_off & bpf_htons(UL_IP_MF - 1))
		return false;
	if (p->h.protocol != (v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP))
		return true;
	bpf_skb_load_bytes(skb, p->link_len + p->header_len, &type, sizeof(type));
	return v6 ? type >= 128 : type < 32 && !(errors >> type & 1);
}

/*
 * The error is handed to our own stack as if it came from beyond, so that NAT
 * is undone and it finds a socket or a route like any other. IPv4 takes no
 * packet from one of its own addresses, and so it bears the neighbour's.
 */
ul_inline const __be32 *ul_error_source(const struct ul_stack_packet *p,
					const struct ul_iface *iface, __u32 port)
{
	const __be32 *source = p->h.flow.v6 ? iface->source[1] : (void *)ul_port(port)->address;

	return ul_unroutable(p->h.flow.v6, source) ? p->h.flow.dst : source;
}

/* Returns the sum of the pseudo-header. */
ul_inline __u64 ul_put_error_ip(union ul_ip *ip, const struct ul_stack_packet *p,
				const __be32 *source, __u32 len)
{
	*ip = (union ul_ip){ .v6 = { 0 } };
	if (p->h.flow.v6) {
		ip->v6.version = 6;
		ip->v6.payload_len = bpf_htons(len);
		ip->v6.nexthdr = IPPROTO_ICMPV6;
		ip->v6.hop_limit = UL_ERROR_TTL;
		__builtin_memcpy(&ip->v6.saddr, source, sizeof(ip->v6.saddr));
		__builtin_memcpy(&ip->v6.daddr, p->h.flow.src, sizeof(ip->v6.daddr));
		return ul_pseudo_sum(ip, true, IPPROTO_ICMPV6, len);
	}
	*(__u8 *)ip = 0x45;
	ip->v4.tos = IPTOS_PREC_INTERNETCONTROL;
	ip->v4.tot_len = bpf_htons(len + sizeof(ip->v4));
	ip->v4.frag_off = bpf_htons(UL_IP_DF);
	ip->v4.ttl = UL_ERROR_TTL;
	ip->v4.protocol = IPPROTO_ICMP;
	ip->v4.saddr = *source;
	ip->v4.daddr = p->h.flow.src[0];
	ul_keep_sum(&ip->v4, 0xffff, 0);
	return 0;
}

/* Turns the packet into "too big" for @mtu or, if that is 0, into "no route", from @port. */
ul_global int ul_refuse(struct __sk_buff *skb, const struct ul_stack_packet *p, __u32 port,
			__u32 mtu)
{
	const struct ul_iface *iface = ul_find_iface(ul_port(port)->ifindex, 0);
	struct ul_icmp icmp = { .mtu = bpf_htonl(mtu) };
	union ul_ip ip = { 0 };
	__u32 quote, ip_len;
	__u64 sum;

	if (!p || !iface || ul_load_ip(skb, p, &ip) || !ul_may_answer(skb, p, &ip))
		return TC_ACT_SHOT;
	ip_len = UL_IP_LEN(p->h.flow.v6);
	quote = skb->len - p->link_len;
	if (quote > UL_MAX_QUOTE(p->h.flow.v6))
		quote = UL_MAX_QUOTE(p->h.flow.v6);
	if (bpf_skb_change_tail(skb, p->link_len + quote, 0) ||
	    (quote >= ip_len + UL_CHUNK && ul_cancel_offload(skb, p->link_len + ip_len)))
		return TC_ACT_SHOT;
	icmp.type = !p->h.flow.v6 ? 3 : mtu ? 2 : 1;
	icmp.code = !p->h.flow.v6 && mtu ? 4 : 0;
	sum = ul_put_error_ip(&ip, p, ul_error_source(p, iface, port), sizeof(icmp) + quote);
	sum += (__u32)ul_sum_rest(skb, p->link_len);
	icmp.check = ul_fold(ul_sum(sum, &icmp, sizeof(icmp) / 4));
	if (bpf_skb_adjust_room(skb, ip_len + sizeof(icmp), BPF_ADJ_ROOM_MAC, 0) ||
	    ul_store_ip(skb, p, &ip) ||
	    bpf_skb_store_bytes(skb, p->link_len + ip_len, &icmp, sizeof(icmp), 0) ||
	    ul_set_macs(skb, p, iface, iface->mac))
		return TC_ACT_SHOT;
	skb->mark = 0;
	return bpf_redirect(iface->ifindex, BPF_F_INGRESS);
}

/* IPv4's flags and offset. An IPv6 packet is as one with DF. */
ul_inline __u16 ul_frag_off(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	__be16 frag_off = bpf_htons(UL_IP_DF);

	if (!p->h.flow.v6)
		bpf_skb_load_bytes(skb, p->link_len + offsetof(struct iphdr, frag_off), &frag_off,
				   sizeof(frag_off));
	return bpf_ntohs(frag_off);
}

ul_inline bool ul_may_fragment(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	return !(ul_frag_off(skb, p) & UL_IP_DF);
}

/* Returns the action. Fragments leave room for the tag; a sender is told the link's own MTU. */
ul_inline int ul_too_big(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	__u32 mtu = ul_port(p->packet.out)->mtu, frag_off = ul_frag_off(skb, p);

	if (!(frag_off & UL_IP_DF))
		return ul_fragment(skb, p, mtu - p->tunnel_len - p->option_len, frag_off);
	ul_count(UL_C_STACK_TOO_BIG);
	return ul_refuse(skb, p, p->packet.out, mtu);
}

#endif
