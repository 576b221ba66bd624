/* SPDX-License-Identifier: GPL-2.0 */
/* Whether the kernel would forward a parsed packet by its main table, and XDP can do the same. */
#ifndef UNLOOP_XDP_ADMIT_H
#define UNLOOP_XDP_ADMIT_H

#include "bpf/probe.h"
#include "bpf/rewrite.h"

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

ul_inline bool ul_header_sums_right(const void *ip, const void *end, __u32 option_len)
{
	const void *option = ip + UL_IP_LEN(false);
	__u64 sum = ul_sum(0, ip, 5);

	if (option_len == UL_OPT_LEN && option + UL_OPT_LEN <= end)
		sum = ul_sum(sum, option, UL_OPT_LEN / 4);
	if (option_len == UL_OPT_LONG_LEN && option + UL_OPT_LONG_LEN <= end)
		sum = ul_sum(sum, option, UL_OPT_LONG_LEN / 4);
	return ul_sums_right(sum);
}

/* The bytes that parsing left unread. */
ul_inline enum ul_counter ul_check_bytes(const void *outer, const void *end,
					 const struct ul_frame *f, bool v6)
{
	const __u32 tunnel_len = f->h.tunnel_len, option_len = f->h.option_len;
	const void *ip = outer + ul_bounded(tunnel_len);
	const struct ul_headers *h = &f->h;

	if (ul_unlikely(outer + UL_IP_LEN(v6) > end || ip + UL_IP_LEN(v6) > end ||
			h->len + option_len > (__u64)(end - ip)))
		return UL_C_PASS_LENGTH;
	if (!v6 && ul_unlikely(!ul_header_sums_right(ip, end, option_len) ||
			       (tunnel_len && !ul_header_sums_right(outer, end, 0))))
		return UL_C_PASS_MALFORMED;
	if (f->iface_flags & UL_IF_PARTIAL_CSUM && !h->fragment &&
	    ul_checksum_unfinished(ip, ip + UL_IP_LEN(v6) + ul_bounded(option_len), end, v6,
				   h->protocol, h->len - UL_IP_LEN(v6)))
		return UL_C_PASS_CHECKSUM;
	return UL_C_FORWARD;
}

ul_global int ul_xdp_has_way_back(const struct ul_flow_key *flow)
{
	return flow && ul_has_way_back(flow->v6, flow->src);
}

ul_inline enum ul_counter ul_admit(const struct ul_frame *f, bool v6)
{
	const struct ul_headers *h = &f->h;

	if (ul_unlikely(ul_unroutable(v6, h->flow.dst)))
		return UL_C_PASS_SCOPE;
	if (ul_unlikely(ul_unroutable(v6, h->flow.src)) ||
	    (f->iface_flags & UL_IF_LOOSE_RPF && !ul_xdp_has_way_back(&h->flow)))
		return UL_C_PASS_MARTIAN;
	if (ul_unlikely(f->packet.ttl <= 1))
		return UL_C_PASS_TTL;
	if (ul_read_once(ul_ctl->rule_count) &&
	    ul_ruled(&h->flow, ul_iface_at(f->slot)->ifindex, 0, false))
		return UL_C_PASS_RULE;
	return UL_C_FORWARD;
}

#endif
