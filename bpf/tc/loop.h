/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Probes for a neighbour that takes no part. They leave with our own address for their
 * destination, and so any router sends them back (RFC 9747). The kernel would neither
 * send nor take such a packet, and sees an ordinary exchange with the neighbour.
 */
#ifndef UNLOOP_TC_LOOP_H
#define UNLOOP_TC_LOOP_H

#include "bpf/tc/messages.h"

/* Stores the probe in @copy, between other addresses and to another port. @v6 is a constant. */
ul_inline long ul_readdress(struct __sk_buff *skb, __u32 at, void *copy, bool v6,
			    const __be32 *source, const __be32 *destination, __u16 port)
{
	struct ul_probe_datagram *d = copy + UL_IP_LEN(v6);
	const int words = v6 ? 4 : 1;

	for (int i = 0; i < words; i++) {
		ul_addresses(copy, v6)[words + i] = destination[i];
		ul_addresses(copy, v6)[i] = source[i];
	}
	d->udp.dest = bpf_htons(port);
	ul_seal_message(copy, v6, sizeof(*d));
	if (ul_checksum_is_offloaded(skb, at))
		d->udp.check = ~ul_fold(ul_pseudo_sum(copy, v6, IPPROTO_UDP, sizeof(*d)));
	return bpf_skb_store_bytes(skb, at, copy, UL_IP_LEN(v6) + sizeof(*d), BPF_F_RECOMPUTE_CSUM);
}

ul_inline bool ul_load_probe(struct __sk_buff *skb, const struct ul_stack_packet *p, void *copy,
			     __u32 size)
{
	return !ul_skb_load(skb, p->link_len, copy,
			    UL_IP_LEN(p->h.flow.v6) + sizeof(struct ul_probe_datagram), size);
}

/* No router forwards a link-local address. */
ul_global int ul_send_loop(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	__u32 copy[UL_MESSAGE_WORDS(struct ul_probe_datagram)] = { 0 };
	const struct ul_iface *iface = ul_find_iface(skb->ifindex, 0);
	const __be32 *own;

	if (!p || !iface || !ul_load_probe(skb, p, copy, sizeof(copy)))
		return TC_ACT_SHOT;
	own = p->h.flow.v6 ? iface->source[1] : p->h.flow.src;
	if (ul_unroutable(p->h.flow.v6, own) ||
	    (p->h.flow.v6 ? ul_readdress(skb, p->link_len, copy, true, own, own, UL_LOOP_PORT) :
			    ul_readdress(skb, p->link_len, copy, false, own, own, UL_LOOP_PORT)))
		return TC_ACT_SHOT;
	return TC_ACT_UNSPEC;
}

ul_inline bool ul_take_loop_as(struct __sk_buff *skb, const struct ul_stack_packet *p, void *copy,
			       bool v6)
{
	struct ul_port *port = ul_port_notes(p->packet.in);

	if (!ul_is_looped(copy, v6, p->packet.in))
		return false;
	port->echoed_at = ul_stamp(bpf_ktime_get_ns());
	ul_readdress(skb, p->link_len, copy, v6, (const __be32 *)port->address, p->h.flow.dst,
		     UL_ECHO_PORT);
	return true;
}

/* Returns whether it was one, and now seems to be the neighbour's answer. */
ul_global int ul_take_loop(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	__u32 copy[UL_MESSAGE_WORDS(struct ul_probe_datagram)] = { 0 };

	if (!p || !ul_same_address(p->h.flow.src, p->h.flow.dst) ||
	    !ul_load_probe(skb, p, copy, sizeof(copy)))
		return false;
	return p->h.flow.v6 ? ul_take_loop_as(skb, p, copy, true) :
			      ul_take_loop_as(skb, p, copy, false);
}

#endif
