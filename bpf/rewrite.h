/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Sends a frame on from XDP. Inserting, changing and removing a tag are one
 * operation: keep the IP header, move the start of the frame, and write every
 * header afresh in front of the transport, which stays where it is.
 */
#ifndef UNLOOP_REWRITE_H
#define UNLOOP_REWRITE_H

#include <linux/if_ether.h>

#include "bpf/shared/compact.h"
#include "bpf/ingress.h"

#define UL_VLAN_ID 0x0fff
#define UL_ECN_CE 3

struct ul_vlan_header {
	struct ethhdr eth;
	__be16 control;
	__be16 type;
};

/* One frame on its way through XDP. */
struct ul_frame {
	struct ul_headers h;
	struct ul_packet packet;
	__u16 slot; /* of the logical interface */
	__u16 iface_flags;
	__u16 vlan;
	__u8 flaw; /* a reason to leave it alone, which counts if there is no other */
	__u8 link_len;
	bool came_compact;
	bool expanded; /* and so to be made compact again, if it goes up */
	struct ul_tag compact;
};

union ul_ip {
	struct iphdr v4;
	struct ipv6hdr v6;
	__u32 word[10];
};

ul_inline void *ul_data(const struct xdp_md *ctx)
{
	return (void *)(long)ul_read_once(ctx->data);
}

ul_inline void *ul_data_end(const struct xdp_md *ctx)
{
	return (void *)(long)ul_read_once(ctx->data_end);
}

/* The length of any one header of ours, in a form that the verifier can bound. */
ul_inline __u64 ul_bounded(__u64 len)
{
	if (!__builtin_constant_p(len))
		barrier_var(len);
	return len & 63;
}

ul_inline __be16 ul_ip_type(bool v6)
{
	return v6 ? bpf_htons(ETH_P_IPV6) : bpf_htons(ETH_P_IP);
}

ul_inline void ul_copy_ip(void *to, const void *from, bool v6)
{
	for (int i = 0; i < UL_IP_LEN(v6) / 4; i++)
		((__u32 *)to)[i] = ((const __u32 *)from)[i];
}

/* Where the two ECN bits are in the first word of a header. */
ul_inline __be32 ul_ecn_mask(bool v6)
{
	return v6 ? bpf_htonl(UL_ECN_CE << 20) : bpf_htonl(UL_ECN_CE << 16);
}

/* Copies the IP header, with any congestion that was marked on its tunnel (RFC 6040). */
ul_inline bool ul_keep_ip(struct xdp_md *ctx, const struct ul_frame *f, union ul_ip *ip, bool v6)
{
	const __be32 *outer = ul_data(ctx) + ul_bounded(f->link_len), ecn = ul_ecn_mask(v6);
	const void *inner = (const void *)outer + ul_bounded(f->h.tunnel_len);
	const void *end = ul_data_end(ctx);

	if ((const void *)(outer + 1) > end || inner + UL_IP_LEN(v6) > end)
		return false;
	ul_copy_ip(ip, inner, v6);
	if (f->h.tunnel_len && (*outer & ecn) == ecn && ip->word[0] & ecn)
		ip->word[0] |= ecn;
	return true;
}

ul_inline void ul_put_macs(struct ethhdr *eth, const struct ul_port *port)
{
	for (int i = 0; i < 2 * ETH_ALEN / 4; i++)
		((__u32 *)eth)[i] = ((const __u32 *)port->dst_mac)[i];
}

ul_inline bool ul_put_link(struct ul_vlan_header *link, const void *end, const struct ul_port *port,
			   __u16 vlan, bool v6)
{
	__be16 type = ul_ip_type(v6);

	if ((void *)(link + 1) > end)
		return false;
	ul_put_macs(&link->eth, port);
	link->eth.h_proto = vlan ? bpf_htons(ETH_P_8021Q) : type;
	if (vlan) {
		link->control = bpf_htons(vlan);
		link->type = type;
	}
	return true;
}

/* @word with the bits of @mask replaced by @value, both in host order. */
ul_inline __be32 ul_with(__be32 word, __u32 mask, __u32 value)
{
	return (word & ~bpf_htonl(mask)) | bpf_htonl(value);
}

/*
 * Writes the IP header and @option_len bytes of option, a constant, and brings @ip up
 * to date. It works in whole words, since reading one stalls after a store to a part.
 */
ul_inline bool ul_put_ip(void *at, const void *end, union ul_ip *ip, const struct ul_frame *f,
			 __u32 option_len, bool v6)
{
	struct ul_option *option = at + UL_IP_LEN(v6);
	__u8 ttl = f->packet.ttl - 1, protocol = option_len ? IPPROTO_HOPOPTS : f->h.protocol;
	__u16 len = f->h.len + option_len - (v6 ? UL_IP_LEN(v6) : 0);

	if ((void *)option + option_len > end)
		return false;
	if (option_len)
		ul_put_option(option, option_len, v6, f->h.protocol, &f->packet);
	if (v6) {
		ip->word[1] = bpf_htonl((__u32)len << 16 | protocol << 8 | ttl);
	} else {
		ip->word[0] = ul_with(ip->word[0], 0xff00ffff, (0x45 + option_len / 4) << 24 | len);
		ip->word[2] = ul_with(ip->word[2], 0xff00ffff, (__u32)ttl << 24);
		ip->word[2] |= bpf_htonl(
			bpf_ntohs(ul_fold(ul_sum(ul_sum(0, ip, 5), option, option_len / 4))));
	}
	ul_copy_ip(at, ip, v6);
	return true;
}

ul_inline bool ul_put_network(void *outer, const void *end, union ul_ip *ip,
			      const struct ul_frame *f, __u32 tunnel_len, __u32 option_len, bool v6)
{
	void *inner = outer + ul_bounded(tunnel_len);
	bool done;

	if (option_len == UL_OPT_LEN)
		done = ul_put_ip(inner, end, ip, f, UL_OPT_LEN, v6);
	else if (option_len)
		done = ul_put_ip(inner, end, ip, f, UL_OPT_LONG_LEN, v6);
	else
		done = ul_put_ip(inner, end, ip, f, 0, v6);
	if (!done || !tunnel_len)
		return done;
	if (outer + UL_IP_LEN(v6) > end)
		return false;
	if (v6)
		ul_put_tunnel6(outer, &ip->v6, &ul_ctl->notvia, &f->packet.tag);
	else
		ul_put_tunnel4(outer, &ip->v4, &ul_ctl->notvia, &f->packet.tag);
	return true;
}

/* Makes a compact frame of a plain one. */
ul_global int ul_xdp_compact(struct xdp_md *ctx, const struct ul_tag *tag, __u32 link_len, __u32 v6)
{
	__be16 *type = ul_data(ctx) + ul_bounded(link_len - sizeof(*type));

	if (!tag || (void *)(type + 1) + UL_IP_LEN(false) > ul_data_end(ctx))
		return -1;
	*type = ul_compact_type(v6);
	ul_put_compact(type + 1, v6, tag);
	return 0;
}

/* The receiver takes the length from the frame, which must have nothing after the packet. */
ul_inline bool ul_xdp_can_compact(struct xdp_md *ctx, const struct ul_frame *f,
				  const struct ul_port *port, bool v6)
{
	return ul_read_once(port->flags) & UL_PORT_COMPACT && f->h.len <= port->mtu &&
	       ul_compact_holds(&f->packet.tag, v6, f->h.len) &&
	       bpf_xdp_get_buff_len(ctx) ==
		       f->link_len + f->h.tunnel_len + f->h.option_len + f->h.len;
}

ul_inline enum ul_counter ul_send(struct xdp_md *ctx, const struct ul_frame *f, bool v6)
{
	const struct ul_port *port = ul_port(f->packet.out);
	__u32 tunnel_len = ul_tunnel_len(&f->packet.tag, v6, ul_uses.tunnel);
	__u32 option_len = ul_option_len(&f->packet.tag, ul_uses.tunnel);
	__u32 ifindex = ul_read_once(port->xdp_ifindex), vlan = ul_read_once(port->vlan);
	__u32 link_len = vlan ? sizeof(struct ul_vlan_header) : ETH_HLEN;
	int shift = f->link_len + f->h.tunnel_len + f->h.option_len;
	bool compact = f->h.len + tunnel_len + option_len > port->mtu;
	union ul_ip ip;

	if (!ifindex)
		return UL_C_PASS_EGRESS;
	if (compact && !ul_xdp_can_compact(ctx, f, port, v6))
		return UL_C_PASS_TOO_BIG;
	if (compact)
		tunnel_len = option_len = 0;
	if (!ul_keep_ip(ctx, f, &ip, v6))
		return UL_C_PASS_LENGTH;
	shift -= link_len + tunnel_len + option_len;
	if (shift && bpf_xdp_adjust_head(ctx, shift))
		return UL_C_PASS_HEADROOM;
	if (!ul_put_link(ul_data(ctx), ul_data_end(ctx), port, vlan, v6) ||
	    !ul_put_network(ul_data(ctx) + ul_bounded(link_len), ul_data_end(ctx), &ip, f,
			    tunnel_len, option_len, v6))
		return UL_C_DROP_EDIT;
	if (compact) {
		const struct ul_tag tag = f->packet.tag; /* so that @f need not be in memory */

		if (ul_xdp_compact(ctx, &tag, link_len, v6))
			return UL_C_DROP_EDIT;
		ul_count(UL_C_COMPACT_SENT);
	}
	bpf_redirect(ifindex, 0);
	return UL_C_FORWARD;
}

/* Returns UL_C_FORWARD once the frame is redirected, or why it is not. */
ul_global int ul_xdp_send(struct xdp_md *ctx, const struct ul_frame *f)
{
	if (!f)
		return UL_C_PASS_MALFORMED;
	return f->h.flow.v6 ? ul_send(ctx, f, true) : ul_send(ctx, f, false);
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

/* Whether the frame leaves with the headers that it came with: no tag, and as many VLANs. */
ul_inline bool ul_keeps_shape(const struct ul_frame *f, __u32 vlan)
{
	return !(f->h.tunnel_len | f->h.option_len | f->expanded) && !ul_tagged(&f->packet.tag) &&
	       !ul_uses.flows && f->packet.ttl != UL_REPAIR_TTL &&
	       f->packet.ttl != UL_REPAIR_TTL / 2 &&
	       f->link_len == (vlan ? sizeof(struct ul_vlan_header) : ETH_HLEN);
}

/* ul_xdp_send(), with no call for a frame that can be edited where it lies. */
ul_inline enum ul_counter ul_send_any(struct xdp_md *ctx, const struct ul_frame *f, bool v6)
{
	const struct ul_port *port = ul_port(f->packet.out);
	__u32 ifindex = ul_read_once(port->xdp_ifindex), vlan = ul_read_once(port->vlan);
	struct ul_vlan_header *link = ul_data(ctx);

	if (ul_unlikely(!ifindex || f->h.len > port->mtu || !ul_keeps_shape(f, vlan) ||
			(void *)(link + 1) + UL_IP_LEN(v6) > ul_data_end(ctx)))
		return ul_xdp_send(ctx, f);
	ul_put_macs(&link->eth, port);
	if (vlan) {
		link->control = bpf_htons(vlan);
		ul_lower_ttl(link + 1, v6);
	} else {
		ul_lower_ttl(&link->eth + 1, v6);
	}
	bpf_redirect(ifindex, 0);
	return UL_C_FORWARD;
}

#endif
