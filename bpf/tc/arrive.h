/* SPDX-License-Identifier: GPL-2.0 */
/*
 * tc ingress. It removes every tag, whoever made it and whether or not the lease
 * runs, and answers probes that XDP has not.
 */
#ifndef UNLOOP_TC_ARRIVE_H
#define UNLOOP_TC_ARRIVE_H

#include <linux/if_packet.h>

#include "bpf/tc/tc.h"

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

/*
 * The kernel may lose a route before the daemon can give it a last resort, and would
 * refuse the packet. If another exit would take it, it goes straight to egress too.
 */
ul_global int ul_pass_stranded(struct __sk_buff *skb, struct ul_stack_packet *p)
{
	const __u8 mac[] __attribute__((aligned(4))) = UL_LAST_RESORT_MAC;
	const struct ul_iface *iface = ul_find_iface(skb->ifindex, 0);
	struct bpf_fib_lookup fib = { 0 };

	if (!p || !iface || p->packet.ttl <= 1 || !ul_leased() ||
	    !ul_is_guarded(p->h.flow.v6, p->h.flow.dst) ||
	    ul_ruled(&p->h.flow, skb->ifindex, 0, false))
		return TC_ACT_UNSPEC;
	__builtin_memcpy(fib.ipv6_src, p->h.flow.src, sizeof(fib.ipv6_src));
	if (ul_ask_fib(skb, p->h.flow.v6, p->h.flow.dst, &fib, 0) != BPF_FIB_LKUP_RET_NOT_FWDED)
		return TC_ACT_UNSPEC;
	return ul_skip_stack(skb, p, iface, mac) ? bpf_redirect(skb->ifindex, 0) : TC_ACT_SHOT;
}

/* Takes the tag off a packet that may have one. */
ul_inline int ul_tc_untag(struct __sk_buff *skb, struct ul_stack_packet *p, __u32 in)
{
	if (!p->h.tunnel_len && !p->h.option_len && !ul_tagged(&p->packet.tag))
		return TC_ACT_UNSPEC;
	if ((p->h.tunnel_len && ul_remove_tunnel(skb, p)) ||
	    (p->h.option_len && ul_remove_options(skb, p) < 0))
		return ul_drop(UL_C_DROP_STACK_EDIT);
	ul_count(UL_C_STACK_UNTAGGED);
	return ul_takes_part(in) ? ul_pass_returning(skb, p) : TC_ACT_UNSPEC;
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
	if (p.packet.ttl == UL_LOOPED_TTL && ul_take_loop(skb, &p))
		return TC_ACT_UNSPEC;
	result = ul_may_end_tunnel(in, p.h.protocol) ? ul_end_tunnel(skb, &p) : 0;
	if (result < 0)
		return ul_drop(UL_C_DROP_STACK_EDIT);
	in = result ? UL_NO_PORT : in;
	if (p.came_compact || ul_read_once(ul_port(in)->ahead_until))
		ul_find_outside_tag(&p.h, &p.packet, p.came_compact ? &compact : NULL);
	skb->tc_index = ul_remember(&p, iface, in);
	ul_mark(skb, &p);
	result = ul_tc_untag(skb, &p, in);
	return result == TC_ACT_UNSPEC && ul_guards(in) ? ul_pass_stranded(skb, &p) : result;
}

SEC("tc")
int unloop_ingress(struct __sk_buff *skb)
{
	if (skb->pkt_type != PACKET_HOST || ul_arrives_plain(skb))
		return TC_ACT_UNSPEC;
	return ul_tc_arrive(skb);
}

#endif
