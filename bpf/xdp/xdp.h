/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The XDP program: examine a frame, decide, and send it on.
 *
 * Nothing is written until every check has passed, so whatever XDP cannot or
 * may not forward goes up exactly as it came, tag included, and tc takes over.
 * A compact frame alone is expanded first, and put back as it was if it goes up.
 * Each step returns a counter: UL_C_FORWARD to go on, any other to end there.
 */
#ifndef UNLOOP_XDP_H
#define UNLOOP_XDP_H

#include "bpf/ahead.h"
#include "bpf/xdp/fast.h"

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
ul_inline enum ul_counter ul_check_bytes(struct xdp_md *ctx, const struct ul_frame *f, bool v6)
{
	const void *outer = ul_data(ctx) + ul_bounded(f->link_len), *end = ul_data_end(ctx);
	const void *ip = outer + ul_bounded(f->h.tunnel_len);
	const struct ul_headers *h = &f->h;

	if (outer + UL_IP_LEN(v6) > end || ip + UL_IP_LEN(v6) > end ||
	    h->len + h->option_len > end - ip)
		return UL_C_PASS_LENGTH;
	if (!v6 && (!ul_header_sums_right(ip, end, h->option_len) ||
		    (h->tunnel_len && !ul_header_sums_right(outer, end, 0))))
		return UL_C_PASS_MALFORMED;
	if (f->iface_flags & UL_IF_PARTIAL_CSUM && !h->fragment &&
	    ul_checksum_unfinished(ip, ip + UL_IP_LEN(v6) + ul_bounded(h->option_len), end, v6,
				   h->protocol, h->len - UL_IP_LEN(v6)))
		return UL_C_PASS_CHECKSUM;
	return UL_C_FORWARD;
}

ul_inline enum ul_counter ul_admit(struct xdp_md *ctx, const struct ul_frame *f, bool v6)
{
	const struct ul_headers *h = &f->h;

	if (!(f->iface_flags & UL_IF_FORWARD(v6)))
		return UL_C_PASS_NOT_FORWARDING;
	if (h->tunnel_len && !ul_takes_part(f->packet.in))
		return UL_C_DROP_FOREIGN_TUNNEL;
	if (h->other_options)
		return UL_C_PASS_OPTIONS;
	if (ul_unroutable(v6, h->flow.dst))
		return UL_C_PASS_SCOPE;
	if (ul_unroutable(v6, h->flow.src) ||
	    (f->iface_flags & UL_IF_LOOSE_RPF && !ul_has_way_back(v6, h->flow.src)))
		return UL_C_PASS_MARTIAN;
	if (f->packet.ttl <= 1)
		return UL_C_PASS_TTL;
	if (ul_read_once(ul_ctl->rule_count) && ul_ruled(&h->flow, f->ifindex, 0, false))
		return UL_C_PASS_RULE;
	return ul_check_bytes(ctx, f, v6);
}

ul_global int ul_xdp_admit(struct xdp_md *ctx, const struct ul_frame *f)
{
	if (!f)
		return UL_C_PASS_MALFORMED;
	return f->h.flow.v6 ? ul_admit(ctx, f, true) : ul_admit(ctx, f, false);
}

/* XDP_TX can vanish wherever a redirect can, so the port must be known to take XDP frames. */
ul_inline enum ul_counter ul_reflect(struct ethhdr *eth, void *ip, bool v6, __u32 port)
{
	bool leased = ul_leased();
	__u16 *mac = (__u16 *)eth;

	if (!ul_port(port)->xdp_ifindex)
		return UL_C_PASS_PROBE;
	for (int i = 0; i < ETH_ALEN / 2; i++) {
		__u16 dst = mac[i];

		mac[i] = mac[ETH_ALEN / 2 + i];
		mac[ETH_ALEN / 2 + i] = dst;
	}
	ul_turn_probe(ip, v6, leased ? UL_MSG_ECHO : UL_MSG_RESIGNED);
	ul_seal_message(ip, v6, sizeof(struct ul_probe_datagram));
	return leased ? UL_C_PROBE_ECHO : UL_C_PROBE_RESIGNED;
}

ul_global int ul_xdp_take_ahead(struct xdp_md *ctx, const struct ul_frame *f)
{
	const void *ip, *end = ul_data_end(ctx);

	if (!f)
		return UL_C_PASS_MALFORMED;
	ip = ul_data(ctx) + ul_bounded(f->link_len);
	if (f->h.flow.v6) {
		if (ip + UL_IP_LEN(true) + sizeof(struct ul_ahead_datagram) > end)
			return UL_C_PASS_LENGTH;
		ul_note_ahead(ip, true, f->packet.in);
	} else {
		if (ip + UL_IP_LEN(false) + sizeof(struct ul_ahead_datagram) > end)
			return UL_C_PASS_LENGTH;
		ul_note_ahead(ip, false, f->packet.in);
	}
	return UL_C_AHEAD_TAKEN;
}

ul_inline enum ul_counter ul_examine_ip(struct xdp_md *ctx, struct ul_frame *f, __u32 vlan, bool v6)
{
	const struct ul_iface *iface = ul_find_iface(ctx->ingress_ifindex, vlan);
	void *ip = ul_data(ctx) + ul_bounded(f->link_len), *end = ul_data_end(ctx);
	struct ethhdr *eth = ul_data(ctx);
	__u32 message;

	if (!iface || (void *)(eth + 1) > end)
		return UL_C_PASS_INTERFACE;
	if (!ul_same_mac(eth->h_dest, iface->mac))
		return UL_C_PASS_OTHER_HOST;
	f->packet.in = ul_ingress_port(iface, v6, eth->h_source);
	f->ifindex = iface->ifindex;
	f->iface_flags = iface->flags;
	ul_hear(iface, v6, f->packet.in);
	message = f->came_compact ? 0 : ul_message_type(iface, ip, end, v6);
	if (message)
		ul_note_message(iface, f->packet.in, message, ip + UL_IP_LEN(v6));
	if (message == UL_MSG_PROBE)
		return ul_reflect(eth, ip, v6, f->packet.in);
	if (message == UL_MSG_AHEAD && f->packet.in != UL_NO_PORT)
		return ul_xdp_take_ahead(ctx, f);
	if (!(f->iface_flags & UL_IF_XDP))
		return UL_C_PASS_INTERFACE;
	return ul_leased() ? UL_C_FORWARD : UL_C_PASS_LEASE;
}

ul_global int ul_xdp_examine(struct xdp_md *ctx, struct ul_frame *f)
{
	const struct ul_vlan_header *link = ul_data(ctx);
	__u32 vlan = 0;
	__be16 type;

	if (!f || (void *)(link + 1) > ul_data_end(ctx))
		return UL_C_PASS_NOT_IP;
	type = link->eth.h_proto;
	f->link_len = ETH_HLEN;
	if (type == bpf_htons(ETH_P_8021Q)) {
		vlan = bpf_ntohs(link->control) & UL_VLAN_ID;
		type = link->type;
		f->link_len = sizeof(*link);
	}
	f->came_compact = ul_is_compact_type(type);
	if (f->came_compact)
		type = ul_ip_type(type == ul_compact_type(true));
	f->h.flow.v6 = type == bpf_htons(ETH_P_IPV6);
	if (type == bpf_htons(ETH_P_IP))
		return ul_examine_ip(ctx, f, vlan, false);
	return f->h.flow.v6 ? ul_examine_ip(ctx, f, vlan, true) : UL_C_PASS_NOT_IP;
}

/* From anyone but a neighbour, such a frame is somebody else's experiment. */
ul_global int ul_xdp_expand(struct xdp_md *ctx, struct ul_frame *f)
{
	void *end = ul_data_end(ctx);
	__be16 *type;
	__u32 len;

	if (!f || !f->came_compact)
		return UL_C_FORWARD;
	if (f->packet.in == UL_NO_PORT)
		return UL_C_PASS_NOT_IP;
	len = bpf_xdp_get_buff_len(ctx) - f->link_len;
	type = ul_data(ctx) + ul_bounded(f->link_len - sizeof(*type));
	if ((void *)(type + 1) + UL_IP_LEN(false) > end ||
	    !ul_expand(type + 1, f->h.flow.v6, len, &f->compact))
		return UL_C_PASS_BAD_TAG;
	*type = ul_ip_type(f->h.flow.v6);
	f->expanded = true;
	return UL_C_FORWARD;
}

ul_global int ul_xdp_parse(struct xdp_md *ctx, struct ul_frame *f)
{
	const struct ul_notvia *notvia = &ul_ctl->notvia;
	enum ul_parse_result result;
	const void *ip;

	if (!f)
		return UL_C_PASS_MALFORMED;
	ip = ul_data(ctx) + ul_bounded(f->link_len);
	if (f->h.flow.v6)
		result = ul_parse(ip, ul_data_end(ctx), true, notvia, &f->h, &f->packet);
	else
		result = ul_parse(ip, ul_data_end(ctx), false, notvia, &f->h, &f->packet);
	if (result == UL_PARSE_OK)
		return UL_C_FORWARD;
	return result == UL_PARSE_BAD_TAG ? UL_C_PASS_BAD_TAG : UL_C_PASS_MALFORMED;
}

ul_inline enum ul_counter ul_serve(struct xdp_md *ctx, struct ul_frame *f)
{
	enum ul_verdict verdict;
	enum ul_counter refusal;

	refusal = ul_xdp_examine(ctx, f)	?:
			  ul_xdp_expand(ctx, f) ?:
			  ul_xdp_parse(ctx, f)	?:
						  ul_xdp_admit(ctx, f);
	if (refusal)
		return refusal;
	if (f->h.option_len && !ul_takes_part(f->packet.in))
		ul_count(UL_C_TAG_IGNORED);
	ul_find_outside_tag(&f->h, &f->packet, f->expanded ? &f->compact : NULL);
	verdict = ul_route(&f->h, &f->packet);
	/* Only tc can see what the kernel makes of a packet that the tables have no way for. */
	if (ul_verdict_drops(verdict) && !ul_is_final(NULL, &f->packet, verdict))
		return UL_C_KERNEL;
	if (!ul_verdict_forwards(verdict))
		return (enum ul_counter)verdict;
	if (f->packet.dest & UL_DEST_KERNEL_CHOOSES)
		return UL_C_KERNEL;
	return ul_xdp_send(ctx, f) ?: (int)verdict;
}

ul_inline enum xdp_action ul_action(enum ul_counter outcome)
{
	if (outcome < (enum ul_counter)UL_V_COUNT) {
		if (ul_verdict_forwards((enum ul_verdict)outcome))
			return XDP_REDIRECT;
		return ul_verdict_drops((enum ul_verdict)outcome) ? XDP_DROP : XDP_PASS;
	}
	if (outcome == UL_C_PROBE_ECHO || outcome == UL_C_PROBE_RESIGNED)
		return XDP_TX;
	if (outcome == UL_C_DROP_FOREIGN_TUNNEL || outcome == UL_C_DROP_EDIT)
		return XDP_DROP;
	return outcome == UL_C_AHEAD_TAKEN ? XDP_DROP : XDP_PASS;
}

ul_global int ul_xdp_serve(struct xdp_md *ctx)
{
	struct ul_frame f = { 0 };
	enum ul_counter outcome = ul_serve(ctx, &f);

	if (f.expanded && ul_action(outcome) == XDP_PASS)
		ul_xdp_compact(ctx, &f.compact, f.link_len, f.h.flow.v6);
	return outcome;
}

SEC("xdp.frags")
int unloop_xdp(struct xdp_md *ctx)
{
	enum ul_counter outcome = UL_FULL_PATH;
	__u32 ifindex = ul_fast_path(ctx, &outcome);

	if (ul_likely(ifindex)) {
		ul_count(UL_C_FORWARD);
		return bpf_redirect(ifindex, 0);
	}
	if (outcome == UL_FULL_PATH)
		outcome = ul_xdp_serve(ctx);
	ul_count(outcome);
	return ul_action(outcome);
}

#endif
