/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The short cut for nearly all traffic: a plain packet, from an interface with
 * no VLAN tag, that finds its way among the first two entries of its row.
 *
 * It is the same ul_decide(), inlined for a packet that is known to have no tag,
 * which lets the compiler keep everything in registers. At the first doubt it
 * gives up, having written nothing, and the full path starts over. So its
 * checks may be coarser, and need not say which of them failed.
 */
#ifndef UNLOOP_FAST_H
#define UNLOOP_FAST_H

#include "bpf/probe.h"
#include "bpf/rewrite.h"

#define UL_FULL_PATH UL_C_COUNT

/* Up to the end of a UDP header, which any Ethernet frame has room for. */
#define UL_FAST_LEN(v6) (ETH_HLEN + UL_IP_LEN(v6) + 8)

/*
 * A veth hands over packets whose checksum was left to hardware, and a redirect
 * would lose that fact. Such a checksum holds the sum of the pseudo-header. One
 * finished checksum in 65,536 looks the same, and merely takes the slow path.
 */
ul_inline bool ul_checksum_unfinished(const void *ip, const void *transport, const void *end,
				      bool v6, __u8 protocol, __u16 len)
{
	__u32 field;

	if (protocol == IPPROTO_UDP && transport + 8 <= end)
		field = ((const __u16 *)transport)[3];
	else if (protocol == IPPROTO_TCP && transport + 18 <= end)
		field = ((const __u16 *)transport)[8];
	else
		return protocol == IPPROTO_SCTP && transport + 12 <= end &&
		       !((const __u32 *)transport)[2];
	return field && ul_sums_right(ul_pseudo_sum(ip, v6, protocol, len) + (field ^ 0xffff));
}

/* Neither about to expire nor, like a probe's, at its highest. */
ul_inline bool ul_ordinary_ttl(__u32 ttl)
{
	return ttl - 2 < UL_ON_LINK_TTL - 2;
}

/* By its first byte, which is enough for all but 169/8 and fe00::/8. */
ul_inline bool ul_ordinary_address(const __be32 *address, bool v6)
{
	__u32 byte = ul_read_once(*(const __u8 *)address);

	return v6 ? byte - 1 < 0xfd : byte != 127 && byte != 169 && byte - 1 < 223;
}

ul_inline bool ul_plain_header(const void *ip, bool v6)
{
	const struct ipv6hdr *ip6 = ip;
	const struct iphdr *ip4 = ip;

	if (v6)
		return ip6->version == 6 && ul_ordinary_ttl(ip6->hop_limit) &&
		       ip6->nexthdr != IPPROTO_HOPOPTS && ip6->nexthdr != IPPROTO_IPV6;
	return *(const __u8 *)ip == 0x45 && ul_ordinary_ttl(ip4->ttl) &&
	       ip4->protocol != IPPROTO_IPIP && ul_sums_right(ul_sum(0, ip, 5));
}

/* Whether the full path would admit the packet at @ip, its link layer aside. */
ul_inline bool ul_plain(const void *ip, const void *end, __u32 iface_flags, bool v6)
{
	const __be32 *address = ul_addresses(ip, v6);
	__u64 len = ul_plain_len(ip, v6);

	if (len < UL_IP_LEN(v6) || len > (__u64)(end - ip) || !ul_plain_header(ip, v6))
		return false;
	if (!ul_ordinary_address(address, v6) || !ul_ordinary_address(address + (v6 ? 4 : 1), v6))
		return false;
	return !(iface_flags & UL_IF_PARTIAL_CSUM) ||
	       !ul_checksum_unfinished(ip, ip + UL_IP_LEN(v6), end, v6, ul_plain_protocol(ip, v6),
				       len - UL_IP_LEN(v6));
}

/* The ingress port of an admissible plain packet, or -1. */
ul_inline int ul_fast_admit(const struct xdp_md *ctx, const struct ethhdr *eth, const void *end,
			    bool v6)
{
	const __u32 needed = UL_IF_XDP | UL_IF_FORWARD(v6), ifindex = ctx->ingress_ifindex;
	const struct ul_iface *iface = ul_element(ul_ctl->iface, ifindex % UL_MAX_IFACES);
	__u32 flags = iface->flags, port;

	if (iface->ifindex != ifindex || (flags & needed) != needed ||
	    !ul_same_mac(eth->h_dest, iface->mac) || !ul_plain(eth + 1, end, flags, v6))
		return -1;
	if (flags & UL_IF_LOOSE_RPF && !ul_has_way_back(v6, ul_addresses(eth + 1, v6)))
		return -1;
	port = iface->port[v6];
	if (port == UL_NO_PORT)
		return port;
	if (!ul_same_mac(ul_port(port)->dst_mac, eth->h_source))
		return flags & UL_IF_SHARED ? -1 : UL_NO_PORT;
	ul_hear(iface, v6, port);
	return ul_read_once(ul_port(port)->ahead_until) ? -1 : (int)port;
}

ul_inline void ul_lower_ttl(void *ip, bool v6)
{
	struct iphdr *ip4 = ip;
	__u32 check;

	if (v6) {
		((struct ipv6hdr *)ip)->hop_limit--;
		return;
	}
	check = ip4->check + bpf_htons(0x100);
	ip4->check = check + ((check + 1) >> 16); /* RFC 1624 */
	ip4->ttl--;
}

ul_inline enum ul_counter ul_send_plain(struct xdp_md *ctx, struct ul_frame *f, bool v6)
{
	const void *ip = ul_data(ctx) + ETH_HLEN;

	if (ip + UL_IP_LEN(v6) > ul_data_end(ctx))
		return UL_C_PASS_LENGTH;
	f->h.len = ul_plain_len(ip, v6);
	f->h.protocol = ul_plain_protocol(ip, v6);
	f->packet.ttl =
		v6 ? ((const struct ipv6hdr *)ip)->hop_limit : ((const struct iphdr *)ip)->ttl;
	return ul_send(ctx, f, v6);
}

ul_global int ul_fast_send(struct xdp_md *ctx, __u32 out, __u32 view_and_index, __u32 flags,
			   __u32 v6)
{
	struct ul_frame f = { .link_len = ETH_HLEN, .packet.out = out };

	f.packet.tag = (struct ul_tag){ view_and_index >> 16, view_and_index,
					flags & (UL_TAG_ERA | UL_TAG_PINNED | UL_TAG_NOTVIA) };
	return v6 ? ul_send_plain(ctx, &f, true) : ul_send_plain(ctx, &f, false);
}

/* For an admitted packet that the first entry would not send on unchanged. */
ul_global int ul_fast_detour(struct xdp_md *ctx, __u32 dest, __u32 in, __u32 v6)
{
	struct ul_env env = { .tables = ul_only_value(&ul_tables), .steps = 2, .v6 = v6 };
	struct ul_packet packet = { .dest = dest, .in = in };
	enum ul_verdict verdict;

	env.ip = ul_data(ctx) + ETH_HLEN;
	env.end = ul_data_end(ctx);
	if (!env.tables || env.ip + UL_IP_LEN(false) + 4 > env.end)
		return UL_FULL_PATH;
	verdict = ul_decide(&env, &packet);
	if (verdict == UL_V_EXIT || verdict == UL_V_KERNEL)
		return verdict;
	if (verdict != UL_V_FORWARD && verdict != UL_V_REPAIR)
		return UL_FULL_PATH;
	return ul_fast_send(ctx, packet.out, packet.tag.view << 16 | packet.tag.index, packet.tag.flags, v6) ?:
		       (int)verdict;
}

/* Returns the interface that the rewritten frame is for; or 0, with @outcome set if it is known. */
ul_inline __u32 ul_fast_forward(struct xdp_md *ctx, struct ethhdr *eth, const void *end, bool v6,
				enum ul_counter *outcome)
{
	struct ul_env env = { .steps = 1, .ip = eth + 1, .end = end, .v6 = v6 };
	struct ul_packet packet = { 0 };
	void *ip = eth + 1;
	int in;

	if (ul_unlikely(v6 && (void *)eth + UL_FAST_LEN(v6) > end))
		return 0;
	in = ul_fast_admit(ctx, eth, end, v6);
	if (ul_unlikely(in < 0))
		return 0;
	packet.in = in;
	packet.dest = ul_lookup(v6, ul_addresses(ip, v6) + (v6 ? 4 : 1));
	if (ul_unlikely(packet.dest & UL_DEST_KERNEL_CHOOSES)) {
		*outcome = UL_C_KERNEL;
		return 0;
	}
	env.tables = ul_only_value(&ul_tables);
	if (ul_likely(env.tables && ul_decide(&env, &packet) == UL_V_FORWARD &&
		      !ul_tagged(&packet.tag))) {
		const struct ul_port *port = ul_port(packet.out);
		__u32 ifindex = ul_read_once(port->xdp_ifindex);

		if (ul_likely(ifindex && !port->vlan && ul_plain_len(ip, v6) <= port->mtu)) {
			ul_put_macs(eth, port);
			ul_lower_ttl(ip, v6);
			return ifindex;
		}
	}
	*outcome = ul_fast_detour(ctx, packet.dest, in, v6);
	return 0;
}

ul_inline __u32 ul_fast_path(struct xdp_md *ctx, enum ul_counter *outcome)
{
	const void *end;
	__be16 type;
	void *eth;

	if (ul_unlikely(!ul_leased() || ul_read_once(ul_ctl->rule_count) || ul_ctl->flow_idle))
		return 0;
	eth = ul_data(ctx);
	end = ul_data_end(ctx);
	if (ul_unlikely(eth + UL_FAST_LEN(false) > end))
		return 0;
	type = *(const __be16 *)(eth + 2 * ETH_ALEN);
	if (ul_likely(type == bpf_htons(ETH_P_IP)))
		return ul_fast_forward(ctx, eth, end, false, outcome);
	return type == bpf_htons(ETH_P_IPV6) ? ul_fast_forward(ctx, eth, end, true, outcome) : 0;
}

#endif
