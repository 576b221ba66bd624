/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a sender has left for the device to do: a checksum, or the cutting of a
 * bundle. No helper says which header that concerns, so the packet is searched.
 */
#ifndef UNLOOP_TC_CHECKSUM_H
#define UNLOOP_TC_CHECKSUM_H

#include "bpf/probe.h"
#include "bpf/tc/tag.h"

#define UL_CHUNK 128
#define UL_MAX_ENCAP 128 /* bytes between an overlay's two IP headers */

/* An IP header and the transport after it, as offsets in the frame. */
struct ul_layer {
	__u16 ip, start;
	__u8 protocol;
	bool v6;
};

ul_inline struct ul_layer ul_outer_layer(const struct ul_stack_packet *p)
{
	return (struct ul_layer){ p->link_len, p->link_len + p->header_len, p->h.protocol,
				  p->h.flow.v6 };
}

/* Whether a TCP or UDP packet starts at @at and ends with the frame. If so, fills @layer. */
ul_global int ul_read_layer(struct __sk_buff *skb, __u32 at, struct ul_layer *layer)
{
	union ul_ip ip = { 0 };
	__u8 protocol;
	bool v6;

	if (!layer || bpf_skb_load_bytes(skb, at, &ip, sizeof(ip.v4)))
		return false;
	v6 = ip.v4.version == 6;
	protocol = ul_plain_protocol(&ip, v6);
	if ((!v6 && ip.v4.version != 4) || ul_plain_len(&ip, v6) != skb->len - at ||
	    (protocol != IPPROTO_TCP && protocol != IPPROTO_UDP))
		return false;
	*layer = (struct ul_layer){ at, at + (v6 ? UL_IP_LEN(v6) : ip.v4.ihl * 4), protocol, v6 };
	return true;
}

/* Moves @layer on to the packet inside an overlay such as VXLAN, if it is one. */
ul_global int ul_find_inner(struct __sk_buff *skb, struct ul_layer *layer)
{
	__u32 start;

	if (!layer || layer->protocol == IPPROTO_TCP)
		return false;
	start = layer->start;
	for (__u32 skip = 0; skip <= UL_MAX_ENCAP; skip += 2)
		if (ul_read_layer(skb, start + skip, layer))
			return true;
	return false;
}

/* The ones' complement sum of up to UL_CHUNK bytes from @at on. */
ul_global int ul_sum_chunk(struct __sk_buff *skb, __u32 at)
{
	__u32 chunk[UL_CHUNK / 4] = { 0 }, left = skb->len - at;

	ul_skb_load(skb, at, chunk, left < UL_CHUNK ? left : UL_CHUNK, UL_CHUNK);
	return (__u16)~ul_fold((__u32)bpf_csum_diff(NULL, 0, chunk, UL_CHUNK, 0));
}

ul_global int ul_sum_rest(struct __sk_buff *skb, __u32 at)
{
	__u64 sum = 0;

	for (__u32 done = 0; done <= 0xffff && at + done < skb->len; done += UL_CHUNK)
		sum += (__u32)ul_sum_chunk(skb, at + done);
	return (__u16)~ul_fold(sum);
}

/* No helper says so, but one declines to update a checksum that the device is yet to compute. */
ul_inline bool ul_checksum_is_offloaded(struct __sk_buff *skb, __u32 at)
{
	__u16 before = 0, after = 0;

	bpf_skb_load_bytes(skb, at, &before, sizeof(before));
	bpf_l4_csum_replace(skb, at, 0, 1, 0);
	bpf_skb_load_bytes(skb, at, &after, sizeof(after));
	bpf_skb_store_bytes(skb, at, &before, sizeof(before), 0);
	return before == after;
}

/* The kernel forgets an offloaded checksum when the bytes where it starts are removed. */
ul_global int ul_cancel_offload(struct __sk_buff *skb, __u32 payload)
{
	__u8 saved[UL_CHUNK];

	return bpf_skb_load_bytes(skb, payload, saved, sizeof(saved)) ||
	       bpf_skb_adjust_room(skb, -UL_CHUNK, BPF_ADJ_ROOM_NET, 0) ||
	       bpf_skb_adjust_room(skb, UL_CHUNK, BPF_ADJ_ROOM_NET, 0) ||
	       bpf_skb_store_bytes(skb, payload, saved, sizeof(saved), 0);
}

/* An unfinished checksum holds the sum of the pseudo-header. Returns where it is, or 0. */
ul_global int ul_unfinished_field(struct __sk_buff *skb, const struct ul_layer *layer)
{
	union ul_ip ip = { 0 };
	__u32 field, len;
	__u16 check = 0;
	__u64 sum;

	if (!layer || (layer->protocol != IPPROTO_TCP && layer->protocol != IPPROTO_UDP))
		return 0;
	field = layer->start + (layer->protocol == IPPROTO_TCP ? 16 : 6);
	len = skb->len - layer->start;
	if (bpf_skb_load_bytes(skb, layer->ip, &ip, sizeof(ip)) ||
	    bpf_skb_load_bytes(skb, field, &check, sizeof(check)))
		return 0;
	sum = layer->v6 ? ul_pseudo_sum(&ip, true, layer->protocol, len) :
			  ul_pseudo_sum(&ip, false, layer->protocol, len);
	return (__u16)~check == ul_fold(sum) ? field : 0;
}

/* Does the device's work, if any was left to it. Fails, harmlessly, for SCTP and the like. */
ul_global int ul_finish_checksum(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	struct ul_layer layer;
	__u32 field, payload;
	__u16 check;

	if (!p)
		return -1;
	if (!ul_checksum_is_offloaded(skb, p->link_len))
		return 0;
	layer = ul_outer_layer(p);
	payload = p->link_len + UL_IP_LEN(p->h.flow.v6);
	field = ul_unfinished_field(skb, &layer);
	if (!field && ul_find_inner(skb, &layer))
		field = ul_unfinished_field(skb, &layer);
	if (!field || layer.start >= UL_CHUNK || ul_cancel_offload(skb, payload))
		return -1;
	check = (__u16)~ul_sum_rest(skb, layer.start) ?: 0xffff;
	return bpf_skb_store_bytes(skb, field, &check, sizeof(check), 0) != 0;
}

#endif
