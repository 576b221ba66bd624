/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The programs at either end of the stack (see stack_path.h). Ingress removes every
 * tag, whoever made it and whether or not the lease runs, and answers probes
 * that XDP has not. Egress decides for all that the module has not.
 */
#ifndef UNLOOP_TC_H
#define UNLOOP_TC_H

#include <linux/if_packet.h>

#include "bpf/shared/last_resort.h"
#include "bpf/tc/mark.h"
#include "bpf/tc/messages.h"
#include "bpf/tc/module.h"
#include "bpf/tc/plain.h"
#include "bpf/tc/room.h"

/* As many as an IPv4 header holds. Only a stranger sends more than one. */
#define UL_MAX_STACKED 5

#define UL_ICMP_REDIRECT 5
#define UL_ICMP6_REDIRECT 137

/* The interface, if the packet is that interface's rather than a VLAN's on it. */
ul_inline const struct ul_iface *ul_tc_iface(const struct __sk_buff *skb)
{
	return skb->vlan_present && skb->vlan_tci & 0xfff ? NULL : ul_find_iface(skb->ifindex, 0);
}

/* The same, if it is IP. */
ul_inline const struct ul_iface *ul_tc_begin(struct __sk_buff *skb, struct ul_stack_packet *p)
{
	const struct ul_iface *iface;

	if (skb->protocol != bpf_htons(ETH_P_IP) && skb->protocol != bpf_htons(ETH_P_IPV6))
		return NULL;
	iface = ul_tc_iface(skb);
	if (iface && !(iface->flags & UL_IF_LAYER3))
		p->link_len = ETH_HLEN;
	return iface;
}

/* Removes the option that @p found, and any that come to light. Returns the last parse. */
ul_global int ul_remove_options(struct __sk_buff *skb, struct ul_stack_packet *p)
{
	for (int i = 0; p && i < UL_MAX_STACKED && !ul_remove_option(skb, p); i++) {
		enum ul_parse_result result = ul_skb_parse(skb, p);

		if (p->h.tunnel_len)
			break;
		if (result || !p->h.option_len)
			return result;
	}
	return -1;
}

/* The neighbour whose MAC address is at @offset in the frame. */
ul_inline __u32 ul_tc_port(struct __sk_buff *skb, const struct ul_iface *iface, bool v6,
			   __u32 offset)
{
	const __u8 *eth = ul_skb_at(skb, 0);

	if (iface->flags & UL_IF_LAYER3)
		return iface->port[v6];
	if ((const void *)eth + ETH_HLEN > ul_skb_end(skb))
		return UL_NO_PORT;
	return ul_ingress_port(iface, v6, eth + offset);
}

/* ul_tc_expand(), if it is from a neighbour. Otherwise it is somebody else's experiment. */
ul_global int ul_receive_compact(struct __sk_buff *skb, struct ul_tag *tag)
{
	const struct ul_iface *iface = ul_tc_iface(skb);
	__u32 in;

	if (!iface || iface->flags & UL_IF_LAYER3)
		return 0;
	if (skb->protocol == ul_compact_type(true))
		in = ul_tc_port(skb, iface, true, offsetof(struct ethhdr, h_source));
	else
		in = ul_tc_port(skb, iface, false, offsetof(struct ethhdr, h_source));
	return in == UL_NO_PORT ? 0 : ul_tc_expand(skb, tag);
}

/* The FIB gives one answer for a local address and for no route; the prefix table has the rest. */
ul_global int ul_source_is_ours(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	struct bpf_fib_lookup fib = { 0 };

	return p && ul_prefix_value(p->h.flow.v6, p->h.flow.src) == UL_DEST_NO_SOURCE &&
	       ul_ask_fib(skb, p->h.flow.v6, p->h.flow.src, &fib, 0) == BPF_FIB_LKUP_RET_NOT_FWDED;
}

/* Forwards to @mac on @iface, in place of the stack. Returns false for a packet that is lost. */
ul_inline bool ul_skip_stack(struct __sk_buff *skb, struct ul_stack_packet *p,
			     const struct ul_iface *iface, const __u8 *mac)
{
	bool done;

	p->ttl = p->packet.ttl - 1;
	done = !ul_set_ttl(skb, p) && !ul_set_macs(skb, p, iface, mac);
	ul_count(done ? UL_C_STACK_RETURNED : UL_C_DROP_STACK_EDIT);
	return done;
}

ul_inline int ul_redirect_unresolved(const struct bpf_fib_lookup *fib)
{
	struct bpf_redir_neigh hop = { .nh_family = fib->family };

	__builtin_memcpy(hop.ipv6_nh, fib->ipv6_dst, sizeof(hop.ipv6_nh));
	return bpf_redirect_neigh(fib->ifindex, &hop, sizeof(hop), 0);
}

/*
 * A detour may lead back through the router that sent or masqueraded a packet.
 * It has been through the stack, which would now take it for a martian or
 * translate it again. So it goes straight to egress: by the kernel's route, or
 * without one as if by the last resort. A source can be forged, so a packet that
 * would leave the core is not spared the firewall.
 */
ul_global int ul_pass_returning(struct __sk_buff *skb, struct ul_stack_packet *p)
{
	__u8 mac[] __attribute__((aligned(4))) = UL_LAST_RESORT_MAC;
	struct bpf_fib_lookup fib = { 0 };
	const struct ul_iface *iface;
	long found;

	if (!p || p->packet.ttl <= 1 || !ul_leased() || !ul_source_is_ours(skb, p))
		return TC_ACT_UNSPEC;
	__builtin_memcpy(fib.ipv6_src, p->h.flow.src, sizeof(fib.ipv6_src));
	found = ul_ask_fib(skb, p->h.flow.v6, p->h.flow.dst, &fib, 0);
	if (found == BPF_FIB_LKUP_RET_SUCCESS) {
		__builtin_memcpy(mac, fib.dmac, sizeof(mac));
	} else if (found != BPF_FIB_LKUP_RET_NO_NEIGH) {
		if (ul_lookup(p->h.flow.v6, p->h.flow.dst) < UL_MAX_DESTS)
			return TC_ACT_UNSPEC;
		fib.ifindex = skb->ifindex;
	}
	iface = ul_find_iface(fib.ifindex, 0);
	if (!iface || !(iface->flags & UL_IF_CORE))
		return TC_ACT_UNSPEC;
	if (!ul_skip_stack(skb, p, iface, mac))
		return TC_ACT_SHOT;
	if (found == BPF_FIB_LKUP_RET_NO_NEIGH && !(iface->flags & UL_IF_LAYER3))
		return ul_redirect_unresolved(&fib);
	return bpf_redirect(fib.ifindex, 0);
}

/* An option with our type that is not a tag is left alone: no router will obey it. */
ul_inline int ul_tc_arrive(struct __sk_buff *skb)
{
	struct ul_stack_packet p = { 0 };
	struct ul_tag compact = { 0 };
	const struct ul_iface *iface;
	int result;
	__u32 in;

	result = ul_is_compact_type(skb->protocol) ? ul_receive_compact(skb, &compact) : 0;
	if (result < 0)
		return ul_drop(UL_C_DROP_STACK_EDIT);
	p.came_compact = result;
	iface = ul_tc_begin(skb, &p);
	if (!iface)
		return TC_ACT_UNSPEC;
	skb->tc_index = 0;
	result = ul_skb_parse(skb, &p);
	p.packet.in = ul_tc_port(skb, iface, p.h.flow.v6, offsetof(struct ethhdr, h_source));
	ul_hear(iface, p.h.flow.v6 & 1, p.packet.in);
	in = p.packet.in;
	if (p.h.tunnel_len && (result || !ul_takes_part(in)))
		return ul_drop(UL_C_DROP_FOREIGN_TUNNEL);
	if (result)
		return TC_ACT_UNSPEC;
	if (p.packet.ttl == UL_ON_LINK_TTL) {
		result = ul_tc_take_message(skb, &p);
		if (result != TC_ACT_UNSPEC)
			return result;
	}
	if (p.came_compact || ul_read_once(ul_port(in)->ahead_until))
		ul_find_outside_tag(&p.h, &p.packet, p.came_compact ? &compact : NULL);
	skb->tc_index = ul_remember(&p, iface, in);
	ul_mark(skb, &p);
	if (!p.h.tunnel_len && !p.h.option_len && !ul_tagged(&p.packet.tag))
		return TC_ACT_UNSPEC;
	if ((p.h.tunnel_len && ul_remove_tunnel(skb, &p)) ||
	    (p.h.option_len && ul_remove_options(skb, &p) < 0))
		return ul_drop(UL_C_DROP_STACK_EDIT);
	ul_count(UL_C_STACK_UNTAGGED);
	return ul_takes_part(in) ? ul_pass_returning(skb, &p) : TC_ACT_UNSPEC;
}

SEC("tc")
int unloop_ingress(struct __sk_buff *skb)
{
	if (skb->pkt_type != PACKET_HOST || ul_arrives_plain(skb))
		return TC_ACT_UNSPEC;
	return ul_tc_arrive(skb);
}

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
	if (ul_is_trial(skb, &p))
		return ul_send_trial(skb, &p);
	/* Any lookup replaces this. */
	p.packet.dest = UL_DEST_KERNEL;
	if (!(iface->flags & UL_IF_LAYER3))
		p.packet.out =
			ul_tc_port(skb, iface, p.h.flow.v6 & 1, offsetof(struct ethhdr, h_dest));
	if (result == UL_PARSE_OK)
		verdict = ul_stack_route(&p);
	if (ul_verdict_forwards(verdict))
		verdict = ul_find_room(skb, &p, verdict);
	if (!ul_verdict_forwards(verdict) && !ul_is_final(NULL, &p.packet, verdict)) {
		enum ul_verdict reason = verdict;

		p.packet.out = ul_took_last_resort(skb, &p, iface) ?
				       UL_NO_ROUTE :
				       ul_tc_port(skb, iface, p.h.flow.v6 & 1,
						  offsetof(struct ethhdr, h_dest));
		if (p.packet.out == UL_NO_PORT)
			return TC_ACT_UNSPEC;
		/* What a later table or a rule has brought here is no news. */
		if (p.packet.out != UL_NO_ROUTE && p.packet.dest != UL_DEST_KERNEL &&
		    p.packet.dest < UL_MAX_DESTS && !ul_main_table_leads_in(skb, &p))
			p.packet.dest = UL_DEST_KERNEL;
		verdict = ul_tc_fall_back(skb, &p, verdict);
		if (p.packet.out == UL_NO_ROUTE)
			return ul_no_route(skb, &p, iface, reason);
	}
	if (ul_verdict_forwards(verdict))
		return p.way == UL_WAY_TOO_BIG ? ul_too_big(skb, &p) : ul_tc_send(skb, &p, verdict);
	return ul_verdict_drops(verdict) ? ul_drop((enum ul_counter)verdict) : TC_ACT_UNSPEC;
}

SEC("tc")
int unloop_egress(struct __sk_buff *skb)
{
	return ul_leaves_plain(skb) ? TC_ACT_UNSPEC : ul_tc_leave(skb);
}

#endif
