/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The XDP program: examine a frame, decide, and send it on.
 *
 * Nothing is written until every check has passed, so whatever XDP cannot or
 * may not forward goes up exactly as it came, tag included, and tc takes over.
 * A compact frame alone is expanded first, and put back as it was if it goes up.
 * Each step returns a counter: UL_C_FORWARD to go on, any other to end there.
 *
 * Every frame takes the same steps. They are inline, once for each family, and
 * call out for what is rare, which also spares the verifier its branches.
 */
#ifndef UNLOOP_XDP_H
#define UNLOOP_XDP_H

#include "bpf/xdp/admit.h"
#include "bpf/xdp/link.h"

ul_inline enum ul_counter ul_examine(struct xdp_md *ctx, struct ul_frame *f, bool v6)
{
	enum ul_counter outcome = ul_find_sender(ctx, f, v6);
	const void *ip;

	if (ul_unlikely(outcome))
		return outcome;
	ip = ul_data(ctx) + ul_bounded(f->link_len);
	if (ul_unlikely(ip + UL_IP_LEN(v6) <= ul_data_end(ctx) &&
			ul_plain_ttl(ip, v6) == UL_ON_LINK_TTL)) {
		outcome = ul_xdp_take_message(ctx, f);
		if (outcome)
			return outcome;
	}
	if (ul_unlikely(!(f->iface_flags & UL_IF_XDP)))
		return UL_C_PASS_INTERFACE;
	if (ul_unlikely(!ul_leased()))
		return UL_C_PASS_LEASE;
	return ul_unlikely(f->came_compact) ? ul_xdp_expand(ctx, f) : UL_C_FORWARD;
}

/* Parses the packet at @ip. What its bytes alone speak against is left in f->flaw. */
ul_inline enum ul_counter ul_read(struct ul_frame *restrict f, const void *ip, const void *end,
				  bool v6)
{
	enum ul_parse_result result = ul_parse(ip, end, v6, &ul_ctl->notvia, &f->h, &f->packet);

	if (ul_unlikely(result))
		return result == UL_PARSE_BAD_TAG ? UL_C_PASS_BAD_TAG : UL_C_PASS_MALFORMED;
	if (ul_unlikely(!(f->iface_flags & UL_IF_FORWARD(v6))))
		return UL_C_PASS_NOT_FORWARDING;
	if (f->h.tunnel_len && !ul_takes_part(f->packet.in))
		return UL_C_DROP_FOREIGN_TUNNEL;
	if (f->h.other_options)
		return UL_C_PASS_OPTIONS;
	f->flaw = ul_check_bytes(ip, end, f, v6);
	return UL_C_FORWARD;
}

ul_global int ul_xdp_read(struct xdp_md *ctx, struct ul_frame *f)
{
	const void *ip, *end = ul_data_end(ctx);

	if (!f)
		return UL_C_PASS_MALFORMED;
	ip = ul_data(ctx) + ul_bounded(f->link_len);
	return f->h.flow.v6 ? ul_read(f, ip, end, true) : ul_read(f, ip, end, false);
}

/* For a packet with neither options nor a tunnel, little is left of ul_read() once inline. */
ul_inline enum ul_counter ul_read_any(struct xdp_md *ctx, struct ul_frame *f, bool v6)
{
	const void *ip = ul_data(ctx) + ul_bounded(f->link_len), *end = ul_data_end(ctx);

	f->h.tunnel_len = f->h.option_len = f->h.other_options = 0;
	if (ul_unlikely(ip + UL_IP_LEN(v6) > end || !ul_is_plain(ip, v6)))
		return ul_xdp_read(ctx, f);
	return ul_read(f, ip, end, v6);
}

ul_inline void ul_find_tag(struct ul_frame *f)
{
	if (f->h.option_len && !ul_takes_part(f->packet.in))
		ul_count(UL_C_TAG_IGNORED);
	if (ul_unlikely(f->expanded || ul_read_once(ul_port(f->packet.in)->ahead_until)))
		ul_find_outside_tag(&f->h, &f->packet, f->expanded ? &f->compact : NULL);
}

ul_inline enum ul_counter ul_serve(struct xdp_md *ctx, struct ul_frame *f, bool v6)
{
	enum ul_verdict verdict;
	enum ul_counter refusal;

	f->h.flow.v6 = v6;
	refusal = ul_examine(ctx, f, v6) ?: ul_read_any(ctx, f, v6);
	refusal = refusal ?: ul_admit(f, v6) ?: f->flaw;
	if (ul_unlikely(refusal))
		return refusal;
	ul_find_tag(f);
	verdict = ul_route_inline(&f->h, &f->packet, v6);
	if (ul_unlikely(!ul_verdict_forwards(verdict))) {
		/* Only tc can see what the kernel makes of a packet that the tables have no way for. */
		if (ul_verdict_drops(verdict) && !ul_is_final(NULL, &f->packet, verdict))
			return UL_C_KERNEL;
		return (enum ul_counter)verdict;
	}
	if (ul_unlikely(f->packet.dest & UL_DEST_KERNEL_CHOOSES ||
			f->packet.tag.flags & UL_TAG_REMOTE))
		return UL_C_KERNEL;
	return ul_send_any(ctx, f, v6) ?: (int)verdict;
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

ul_inline enum ul_counter ul_serve_frame(struct xdp_md *ctx, struct ul_frame *f)
{
	__be16 type;

	if (!ul_find_link(ctx, f, &type))
		return ul_xdp_pass_short(ctx);
	if (ul_unlikely(ul_is_compact_type(type))) {
		f->came_compact = true;
		type = ul_ip_type(type == ul_compact_type(true));
	}
	if (ul_likely(type == ul_ip_type(false)))
		return ul_serve(ctx, f, false);
	return type == ul_ip_type(true) ? ul_serve(ctx, f, true) : UL_C_PASS_NOT_IP;
}

SEC("xdp.frags")
int unloop_xdp(struct xdp_md *ctx)
{
	struct ul_frame f = { 0 };
	enum ul_counter outcome = ul_serve_frame(ctx, &f);

	if (ul_likely(outcome == UL_C_FORWARD)) {
		ul_count(UL_C_FORWARD);
		return XDP_REDIRECT;
	}
	if (f.expanded && ul_action(outcome) == XDP_PASS)
		ul_xdp_compact(ctx, &f.compact, f.link_len, f.h.flow.v6);
	ul_count(outcome);
	return ul_action(outcome);
}

#endif
