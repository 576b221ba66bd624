/* SPDX-License-Identifier: GPL-2.0 */
/* What the programs at either end of the stack both do (see stack_path.h). */
#ifndef UNLOOP_TC_H
#define UNLOOP_TC_H

#include "bpf/shared/last_resort.h"
#include "bpf/tc/loop.h"
#include "bpf/tc/mark.h"
#include "bpf/tc/plain.h"

/* As many as an IPv4 header holds. Only a stranger sends more than one. */
#define UL_MAX_STACKED 5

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

#endif
