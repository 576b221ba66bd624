/* SPDX-License-Identifier: GPL-2.0 */
/*
 * In a quiet network nearly every packet has no tag, and the kernel sends it where
 * we would. These two find that out, and leave all else to the rest of tc.h.
 */
#ifndef UNLOOP_TC_PLAIN_H
#define UNLOOP_TC_PLAIN_H

#include "bpf/tc/remote.h"

/* The interface of a frame that is neither a tag's nor a message's. Sets @eth. */
ul_inline const struct ul_iface *ul_plain_frame(const struct __sk_buff *skb, bool v6,
						const struct ethhdr **eth)
{
	const struct ul_iface *iface = ul_find_iface(skb->ifindex, 0);
	const void *ip;

	*eth = ul_skb_at(skb, 0);
	ip = *eth + 1;
	if (!iface || iface->flags & UL_IF_LAYER3 || skb->vlan_present ||
	    ip + UL_IP_LEN(v6) > ul_skb_end(skb))
		return NULL;
	return ul_is_plain(ip, v6) && ul_plain_ttl(ip, v6) < UL_LOOPED_TTL ? iface : NULL;
}

ul_inline bool ul_take_plain(struct __sk_buff *skb, bool v6)
{
	const struct ethhdr *eth;
	const struct ul_iface *iface = ul_plain_frame(skb, v6, &eth);
	struct ul_memo *memo;
	__u32 in, index;

	if (!iface || ul_read_once(ul_ctl->marks))
		return false;
	in = ul_ingress_port(iface, v6, eth->h_source);
	if (ul_read_once(ul_port(in)->ahead_until) ||
	    ul_may_end_tunnel(in, ul_plain_protocol(eth + 1, v6)) ||
	    (ul_guards(in) && ul_is_guarded(v6, ul_addresses(eth + 1, v6) + (v6 ? 4 : 1))))
		return false;
	ul_hear(iface, v6, in);
	memo = ul_new_memo(iface, in, &index);
	if (memo) {
		const __be32 *dst = ul_addresses(eth + 1, v6) + (v6 ? 4 : 1);

		for (int i = 0; i < 4; i++)
			memo->dst[i] = v6 || !i ? dst[i] : 0;
		memo->tag = (struct ul_tag){ 0 };
		memo->ttl = ul_plain_ttl(eth + 1, v6);
	}
	skb->tc_index = index;
	return true;
}

/* Whether that was all that tc ingress has to do. */
ul_global int ul_arrives_plain(struct __sk_buff *skb)
{
	if (skb->protocol == ul_ip_type(false))
		return ul_take_plain(skb, false);
	return skb->protocol == ul_ip_type(true) && ul_take_plain(skb, true);
}

/* The port that a packet came from; or -1 if it had a tag, or its memo must be searched for. */
ul_inline int ul_plain_sender(const struct __sk_buff *skb, const __be32 *dst)
{
	const struct ul_memo *memo;
	const struct ul_iface *iif;

	if (skb->tc_index & UL_INDEX_MEMO) {
		memo = ul_memo_at(skb->tc_index);
		return memo && !ul_tagged(&memo->tag) && ul_same_address(memo->dst, dst) ?
			       memo->in :
			       -1;
	}
	iif = ul_find_iface(skb->ingress_ifindex, 0);
	return iif && !(iif->flags & UL_IF_CORE) && !skb->tc_index ? UL_NO_PORT : -1;
}

ul_inline bool ul_pass_plain(struct __sk_buff *skb, bool v6)
{
	const struct ethhdr *eth;
	const struct ul_iface *iface = ul_plain_frame(skb, v6, &eth);
	struct ul_headers h = { 0 };
	struct ul_env env = { ul_only_value(&ul_tables), true, &h.flow, v6 };
	struct ul_packet packet = { 0 };
	enum ul_verdict verdict;
	int in, out;

	if (!iface || !env.tables ||
	    ul_parse(eth + 1, ul_skb_end(skb), v6, &ul_ctl->notvia, &h, &packet) || h.fragment)
		return false;
	in = ul_plain_sender(skb, h.flow.dst);
	if (in < 0)
		return false;
	out = ul_ingress_port(iface, v6, eth->h_dest);
	packet = (struct ul_packet){ .in = in };
	ul_look_up(&packet, v6, h.flow.dst);
	verdict = ul_decide(&env, &packet);
	if (!(iface->flags & UL_IF_CORE))
		return verdict == UL_V_KERNEL || verdict == UL_V_EXIT;
	if (verdict != UL_V_FORWARD || ul_tagged(&packet.tag) || packet.out != out)
		return false;
	if (ul_read_once(ul_ctl->rule_count) &&
	    ul_ruled(&h.flow, skb->ingress_ifindex, skb->mark, false))
		return false;
	ul_count(UL_C_STACK_SENT);
	skb->tc_index = UL_INDEX_DECIDED;
	return true;
}

/* Whether a forwarded packet is to leave as it is. */
ul_global int ul_leaves_plain(struct __sk_buff *skb)
{
	if (!skb->ingress_ifindex || ul_mark_is_ours(skb->mark) || ul_uses.flows || !ul_leased())
		return false;
	if (skb->protocol == ul_ip_type(false))
		return ul_pass_plain(skb, false);
	return skb->protocol == ul_ip_type(true) && ul_pass_plain(skb, true);
}

#endif
