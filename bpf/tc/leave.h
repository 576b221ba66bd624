/* SPDX-License-Identifier: GPL-2.0 */
/* tc egress. It decides for all that the module has not. */
#ifndef UNLOOP_TC_LEAVE_H
#define UNLOOP_TC_LEAVE_H

#include "bpf/tc/room.h"
#include "bpf/tc/tc.h"

#define UL_ICMP_REDIRECT 5
#define UL_ICMP6_REDIRECT 137

/* A layer-3 device has no addresses to tell by, so there the routes must do. */
ul_inline bool ul_took_last_resort(struct __sk_buff *skb, const struct ul_stack_packet *p,
				   const struct ul_iface *iface)
{
	const __u8 last_resort[] __attribute__((aligned(2))) = UL_LAST_RESORT_MAC;
	const struct ethhdr *eth = ul_skb_at(skb, 0);

	if (iface->flags & UL_IF_LAYER3)
		return iface->flags & UL_IF_CORE && ul_main_table_lacks(skb, p);
	return (const void *)(eth + 1) <= ul_skb_end(skb) && ul_same_mac(eth->h_dest, last_resort);
}

/* A host on the same link would be sent to a neighbour that does not exist. */
ul_global int ul_redirects_to_last_resort(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	const __u8 ipv4[16] __attribute__((aligned(4))) = UL_LAST_RESORT_IPV4;
	const __u8 ipv6[16] __attribute__((aligned(4))) = UL_LAST_RESORT_IPV6;
	struct {
		__u8 type, pad[3];
		__be32 gateway; /* IPv4 */
		__be32 target[4]; /* IPv6 */
	} icmp;

	if (!p || p->h.protocol != (p->h.flow.v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP) ||
	    bpf_skb_load_bytes(skb, p->link_len + p->header_len, &icmp, sizeof(icmp)))
		return false;
	if (p->h.flow.v6)
		return icmp.type == UL_ICMP6_REDIRECT &&
		       ul_same_address(icmp.target, (const __be32 *)ipv6);
	return icmp.type == UL_ICMP_REDIRECT && icmp.gateway == *(const __be32 *)ipv4;
}

/* As the kernel would have without the last resort, and no more often than once a jiffy. */
ul_inline int ul_no_route(struct __sk_buff *skb, const struct ul_stack_packet *p,
			  const struct ul_iface *iface, enum ul_verdict verdict)
{
	struct ul_memo_ring *ring = ul_only_value(&ul_memos);
	__u64 now = bpf_jiffies64();

	ul_count(ul_verdict_drops(verdict) ? (enum ul_counter)verdict : UL_C_DROP_NO_ROUTE);
	if (!ring || ring->unreachable_at == now)
		return TC_ACT_SHOT;
	ring->unreachable_at = now;
	return ul_refuse(skb, p, iface->port[p->h.flow.v6 & 1], 0);
}

/* Gives the packet its tag and its link layer. Returns 0 or the packet is lost. */
ul_inline int ul_tc_edit(struct __sk_buff *skb, const struct ul_stack_packet *p,
			 const struct ul_iface *iface, const struct ul_port *port)
{
	__u64 flags = UL_KEEP_OFFLOADS;

	if (p->ttl && ul_set_ttl(skb, p))
		return -1;
	if (p->way == UL_WAY_COMPACT && !ul_finish_checksum(skb, p)) {
		ul_count(UL_C_COMPACT_SENT);
		return ul_set_macs(skb, p, iface, port->dst_mac) ||
		       ul_tc_compact(skb, &p->packet.tag);
	}
	if (p->way == UL_WAY_COMPACT || p->way == UL_WAY_AHEAD)
		return ul_set_macs(skb, p, iface, port->dst_mac) ||
		       ul_send_ahead(skb, p, port->ifindex);
	if (p->way == UL_WAY_SHORTEN)
		flags &= ~BPF_F_ADJ_ROOM_FIXED_GSO;
	if (p->packet.tag.flags & UL_TAG_REMOTE)
		return ul_begin_tunnel(skb, p, flags) || ul_set_macs(skb, p, iface, port->dst_mac);
	return (p->option_len && ul_add_option(skb, p, flags)) ||
	       (p->tunnel_len && ul_add_tunnel(skb, p, flags)) ||
	       ul_set_macs(skb, p, iface, port->dst_mac);
}

/* Carries out a verdict that forwards, by p->way. */
ul_global int ul_tc_send(struct __sk_buff *skb, const struct ul_stack_packet *p, int verdict)
{
	const struct ul_iface *iface;
	const struct ul_port *port;

	if (!p)
		return TC_ACT_UNSPEC;
	port = ul_port(p->packet.out);
	iface = ul_find_iface(port->ifindex, 0);
	if (!iface)
		return TC_ACT_UNSPEC;
	if (p->way == UL_WAY_NONE)
		return ul_drop(UL_C_DROP_NO_FIT);
	if (ul_tc_edit(skb, p, iface, port))
		return ul_drop(UL_C_DROP_STACK_EDIT);
	ul_count_sent(p, verdict, UL_C_STACK_SENT);
	skb->tc_index =
		iface->flags & UL_IF_LAYER3 && port->ifindex == p->oif ? 0 : UL_INDEX_DECIDED;
	return port->ifindex == p->oif ? TC_ACT_UNSPEC : bpf_redirect(port->ifindex, 0);
}

/* Leaves packet.out, which is the kernel's choice, alone unless the verdict forwards. */
ul_inline enum ul_verdict ul_tc_rescue(struct __sk_buff *skb, struct ul_stack_packet *p,
				       enum ul_verdict verdict)
{
	__u16 kernels = p->packet.out;

	verdict = ul_stack_rescue(p, verdict);
	if (ul_verdict_forwards(verdict))
		verdict = ul_find_room(skb, p, verdict);
	if (!ul_verdict_forwards(verdict))
		p->packet.out = kernels;
	return verdict;
}

/* ul_fall_back() for a packet whose packet.out is the kernel's choice. */
ul_global int ul_tc_fall_back(struct __sk_buff *skb, struct ul_stack_packet *p, int verdict)
{
	const struct ul_tag fallback = { .flags = UL_TAG_FALLBACK };

	if (!p)
		return UL_V_KERNEL;
	ul_choose_encoding(p, &fallback);
	verdict = ul_fall_back(NULL, &p->packet, verdict, ul_ctl->salt,
			       ul_choose_way(skb, p, false) < UL_WAY_NONE);
	if (!ul_verdict_forwards(verdict))
		return verdict;
	/* Other flags that came with it would ask for another encoding. */
	p->packet.tag.flags = fallback.flags;
	p->way = ul_choose_way(skb, p, false);
	return verdict;
}

ul_inline int ul_tc_forward(struct __sk_buff *skb, const struct ul_stack_packet *p,
			    enum ul_verdict verdict)
{
	return p->way == UL_WAY_TOO_BIG ? ul_too_big(skb, p) : ul_tc_send(skb, p, verdict);
}

/* The tables have left the packet to the kernel, for this @reason. Returns the action. */
ul_global int ul_tc_no_way(struct __sk_buff *skb, struct ul_stack_packet *p, int reason)
{
	const struct ul_iface *iface = ul_find_iface(skb->ifindex, 0);
	enum ul_verdict verdict;

	if (!p || !iface)
		return TC_ACT_UNSPEC;
	p->packet.out =
		ul_took_last_resort(skb, p, iface) ?
			UL_NO_ROUTE :
			ul_tc_port(skb, iface, p->h.flow.v6 & 1, offsetof(struct ethhdr, h_dest));
	if (p->packet.out == UL_NO_PORT)
		return TC_ACT_UNSPEC;
	/* What a later table or a rule has brought here is no news. */
	if (p->packet.out != UL_NO_ROUTE && p->packet.dest != UL_DEST_KERNEL &&
	    p->packet.dest < UL_MAX_DESTS && !ul_main_table_leads_in(skb, p))
		p->packet.prefix = p->packet.dest = UL_DEST_KERNEL;
	verdict = ul_tc_rescue(skb, p, reason);
	if (!ul_verdict_forwards(verdict))
		verdict = ul_tc_fall_back(skb, p, reason);
	if (p->packet.out == UL_NO_ROUTE)
		return ul_no_route(skb, p, iface, reason);
	if (ul_verdict_forwards(verdict))
		return ul_tc_forward(skb, p, verdict);
	return ul_verdict_drops(verdict) ? ul_drop((enum ul_counter)verdict) : TC_ACT_UNSPEC;
}

/* A tag that is there already was not made by us, and the next router would obey it. */
ul_inline int ul_tc_clean(struct __sk_buff *skb, struct ul_stack_packet *p)
{
	int result = ul_skb_parse(skb, p);

	if (p->h.tunnel_len) {
		ul_count(UL_C_DROP_FOREIGN_TUNNEL);
		return -1;
	}
	if (!result && p->h.option_len) {
		result = ul_remove_options(skb, p);
		ul_count(result < 0 ? UL_C_DROP_STACK_EDIT : UL_C_STACK_UNTAGGED);
	}
	/* One of ul_fragment()'s clones. */
	if (!result && p->h.fragment && skb->len > p->link_len + p->h.len &&
	    bpf_skb_change_tail(skb, p->link_len + p->h.len, 0)) {
		ul_count(UL_C_DROP_STACK_EDIT);
		return -1;
	}
	return result;
}

ul_inline int ul_tc_leave(struct __sk_buff *skb)
{
	enum ul_verdict verdict = UL_V_KERNEL;
	struct ul_stack_packet p = { 0 };
	const struct ul_iface *iface = ul_tc_begin(skb, &p);
	const struct bpf_sock *sk = skb->sk;
	int result, action = TC_ACT_UNSPEC;
	__u32 message;

	if (!iface)
		return TC_ACT_UNSPEC;
	if (ul_mark_is_ours(skb->mark))
		skb->mark = 0;
	if (skb->tc_index == UL_INDEX_DECIDED) {
		/* A device under this one must let it pass too, but a tunnel makes a new packet. */
		if (iface->flags & UL_IF_LAYER3)
			skb->tc_index = 0;
		return TC_ACT_UNSPEC;
	}
	if (skb->tc_index == UL_INDEX_AHEAD && ul_become_ahead(skb, p.link_len, &action))
		return action;
	p.iif = skb->ingress_ifindex;
	p.oif = skb->ifindex;
	p.mark = skb->mark;
	p.tc_index = skb->tc_index;
	p.bound = sk && sk->bound_dev_if;
	result = ul_tc_clean(skb, &p);
	if (result < 0 || (!p.iif && ul_redirects_to_last_resort(skb, &p)))
		return TC_ACT_SHOT;
	message = ul_own_message(skb, &p);
	if (message == UL_MSG_TRIAL && p.link_len)
		return ul_send_trial(skb, &p);
	if (message == UL_MSG_LOOP)
		return ul_send_loop(skb, &p);
	/* Any lookup replaces this. */
	p.packet.dest = UL_DEST_KERNEL;
	if (!(iface->flags & UL_IF_LAYER3))
		p.packet.out =
			ul_tc_port(skb, iface, p.h.flow.v6 & 1, offsetof(struct ethhdr, h_dest));
	if (result == UL_PARSE_OK)
		verdict = ul_stack_route(&p);
	if (ul_verdict_forwards(verdict))
		verdict = ul_find_room(skb, &p, verdict);
	if (ul_verdict_forwards(verdict))
		return ul_tc_forward(skb, &p, verdict);
	if (ul_is_final(NULL, &p.packet, verdict))
		return ul_drop((enum ul_counter)verdict);
	return ul_tc_no_way(skb, &p, verdict);
}

SEC("tc")
int unloop_egress(struct __sk_buff *skb)
{
	return ul_leaves_plain(skb) ? TC_ACT_UNSPEC : ul_tc_leave(skb);
}

#endif
