/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Messages between data planes. A neighbour's probe is turned round here, so that
 * a stalled daemon is not a dead link.
 */
#ifndef UNLOOP_PROBE_H
#define UNLOOP_PROBE_H

#include <linux/udp.h>

#include "bpf/shared/encode.h"
#include "bpf/ingress.h"
#include "bpf/route.h"

struct ul_probe_datagram {
	struct udphdr udp;
	struct ul_probe probe;
};

/* An address that we would forward to is not ours; local ones are always the kernel's. */
ul_inline bool ul_for_this_router(const struct ul_iface *iface, bool v6, const __be32 *dst)
{
	__u32 differs = 0;

	if (v6 && dst[0] == bpf_htonl(0xfe800000))
		return true;
	if (v6 ? *(const __u8 *)dst == 0xff : *(const __u8 *)dst >= 224)
		return false;
	for (int i = 0; i < (v6 ? 4 : 1); i++)
		differs |= dst[i] ^ iface->source[v6][i];
	return !differs || ul_lookup(v6, dst) < UL_MAX_DESTS;
}

/*
 * The type of the message that a neighbour has sent to our data plane, or 0. @v6
 * is a constant. For any type, the verifier knows that a probe's bytes are there.
 */
ul_inline __u32 ul_message_type(const struct ul_iface *iface, const void *ip, const void *end,
				bool v6)
{
	const struct ul_probe_datagram *d = ip + UL_IP_LEN(v6);
	const struct ipv6hdr *ip6 = ip;
	const struct iphdr *ip4 = ip;
	__u32 type;

	if ((const void *)(d + 1) > end || !(iface->flags & UL_IF_CORE))
		return 0;
	if (v6 ? ip6->hop_limit != UL_ON_LINK_TTL || ip6->nexthdr != IPPROTO_UDP :
		 ip4->ttl != UL_ON_LINK_TTL || ip4->protocol != IPPROTO_UDP || ip4->ihl != 5 ||
			    ip4->frag_off & bpf_htons(UL_IP_FRAGMENT))
		return 0;
	type = d->probe.version == UL_WIRE_VERSION ? d->probe.type : 0;
	if (type == UL_MSG_ECHO || type == UL_MSG_RESIGNED)
		return d->udp.dest == bpf_htons(UL_ECHO_PORT) ? UL_MSG_ECHO : 0;
	if (d->udp.dest != bpf_htons(UL_PROBE_PORT))
		return 0;
	if (type != UL_MSG_PROBE)
		return type;
	if (d->udp.len != bpf_htons(sizeof(*d)))
		return 0;
	return ul_for_this_router(iface, v6, ul_addresses(ip, v6) + (v6 ? 4 : 1)) ? type : 0;
}

/* Whether it is a UL_MSG_LOOP of ours that the neighbour at the port @in has returned. */
ul_inline bool ul_is_looped(const void *ip, bool v6, __u32 in)
{
	const struct ul_probe_datagram *d = ip + UL_IP_LEN(v6);

	return in != UL_NO_PORT && ul_is_plain(ip, v6) &&
	       ul_plain_protocol(ip, v6) == IPPROTO_UDP &&
	       ul_plain_len(ip, v6) == UL_IP_LEN(v6) + sizeof(*d) &&
	       d->udp.source == bpf_htons(UL_ECHO_PORT) && d->udp.dest == bpf_htons(UL_LOOP_PORT) &&
	       d->probe.version == UL_WIRE_VERSION && d->probe.type == UL_MSG_LOOP &&
	       bpf_ntohs(d->probe.port) % UL_MAX_PORTS == in;
}

/* The daemon hears of probes in no other way, and of echoes only after a queue. */
ul_inline void ul_note_message(const struct ul_iface *iface, __u32 in, __u32 type,
			       const struct ul_probe_datagram *d)
{
	struct ul_port *port = ul_port_notes(in);

	if (!ul_sender_known(iface, in))
		return;
	if (type == UL_MSG_PROBE) {
		port->report = bpf_ntohs(d->probe.port) >> 8;
		port->frame_at = ul_stamp(bpf_ktime_get_ns());
	} else if (type == UL_MSG_ECHO) {
		port->echoed_at = ul_stamp(bpf_ktime_get_ns());
	}
}

/* Swaps addresses and ports and sets the type, which alone changes a checksum: UDP's. */
ul_inline void ul_turn_probe(void *ip, bool v6, enum ul_message type)
{
	struct ul_probe_datagram *d = ip + UL_IP_LEN(v6);
	__be32 *address = ul_addresses(ip, v6);
	const int words = v6 ? 4 : 1;

	for (int i = 0; i < words; i++) {
		__be32 src = address[i];

		address[i] = address[words + i];
		address[words + i] = src;
	}
	d->udp.dest = d->udp.source;
	d->udp.source = bpf_htons(UL_PROBE_PORT);
	d->probe.type = type;
}

/* The sum of the pseudo-header, for @len bytes of @protocol. */
ul_inline __u64 ul_pseudo_sum(const void *ip, bool v6, __u8 protocol, __u16 len)
{
	return ul_sum(bpf_htons(protocol) + bpf_htons(len), ul_addresses(ip, v6), v6 ? 8 : 2);
}

/*
 * Completes the headers of a message of @len bytes with UDP's, a constant. Its
 * checksum is made from scratch: XDP cannot tell if the sender had finished it.
 */
ul_inline void ul_seal_message(void *ip, bool v6, __u16 len)
{
	struct udphdr *udp = ip + UL_IP_LEN(v6);
	struct ipv6hdr *ip6 = ip;
	struct iphdr *ip4 = ip;

	if (v6) {
		ip6->payload_len = bpf_htons(len);
		ip6->nexthdr = IPPROTO_UDP;
		ip6->hop_limit = UL_ON_LINK_TTL;
	} else {
		ip4->ihl = 5;
		ip4->tot_len = bpf_htons(len + sizeof(*ip4));
		ip4->frag_off &= bpf_htons(UL_IP_DF);
		ip4->ttl = UL_ON_LINK_TTL;
		ip4->protocol = IPPROTO_UDP;
		ul_checksum_header(ip4);
	}
	udp->len = bpf_htons(len);
	udp->check = 0;
	asm volatile("" ::: "memory");
	udp->check =
		ul_fold(ul_sum(ul_pseudo_sum(ip, v6, IPPROTO_UDP, len), udp, len / 4)) ?: 0xffff;
}

#endif
