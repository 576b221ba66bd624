/* SPDX-License-Identifier: GPL-2.0 */
/* The messages that tc makes and takes: probes, trials of compact frames, and tags sent ahead. */
#ifndef UNLOOP_TC_MESSAGES_H
#define UNLOOP_TC_MESSAGES_H

#include "bpf/ahead.h"
#include "bpf/tc/compact.h"
#include "bpf/tc/fit.h"

/* In skb->tc_index: a clone that is to become the message in this CPU's ul_memo_ring. */
#define UL_INDEX_AHEAD (UL_INDEX_DECIDED + 1)

#define UL_MESSAGE_WORDS(datagram) ((UL_IP_LEN(true) + sizeof(datagram)) / 4)

/* Of a packet that was parsed: what ul_message_type() says. */
ul_global int ul_tc_message_type(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	const struct ul_iface *iface = ul_find_iface(skb->ifindex, 0);
	__u32 copy[UL_MESSAGE_WORDS(struct ul_probe_datagram)] = { 0 };
	const void *end = (void *)copy + sizeof(copy);

	if (!p || !iface ||
	    ul_skb_load(skb, p->link_len, copy,
			UL_IP_LEN(p->h.flow.v6) + sizeof(struct ul_probe_datagram), sizeof(copy)))
		return 0;
	return p->h.flow.v6 ? ul_message_type(iface, copy, end, true) :
			      ul_message_type(iface, copy, end, false);
}

/*
 * Leaves @len bytes and no offload. A bundle ends by being cut short, which the
 * kernel refuses for an overlay's packet; a checksum, by losing its start.
 */
ul_global int ul_cut_down(struct __sk_buff *skb, __u32 len)
{
	if (skb->gso_size)
		bpf_skb_change_tail(skb, len + UL_CHUNK, 0);
	for (int i = 0; i <= 0xffff / UL_MAX_PIECE && skb->len > len; i++) {
		__u32 excess = skb->len - len;

		if (bpf_skb_adjust_room(skb, -(excess < UL_MAX_PIECE ? excess : UL_MAX_PIECE),
					BPF_ADJ_ROOM_NET, 0))
			return false;
	}
	return skb->len == len && !skb->gso_size && !ul_checksum_is_offloaded(skb, len - 2);
}

/* Sends back the probe in @copy as @type. A trial is first cut down to a probe's length. */
ul_inline long ul_put_answer(struct __sk_buff *skb, __u32 at, void *copy, bool v6, __u32 type)
{
	const __u32 len = UL_IP_LEN(v6) + sizeof(struct ul_probe_datagram);
	struct ul_probe_datagram *d = copy + UL_IP_LEN(v6);

	ul_turn_probe(copy, v6, type);
	if (type == UL_MSG_TRIAL_ECHO) {
		ul_seal_message(copy, v6, sizeof(*d));
		return !ul_cut_down(skb, at + len) ||
		       bpf_skb_store_bytes(skb, at, copy, len, BPF_F_RECOMPUTE_CSUM);
	}
	return bpf_skb_store_bytes(skb, at, copy, len, BPF_F_RECOMPUTE_CSUM) ||
	       bpf_l4_csum_replace(skb, at + ((void *)&d->udp.check - copy),
				   bpf_htons(UL_MSG_PROBE), bpf_htons(type),
				   BPF_F_MARK_MANGLED_0 | sizeof(__u16));
}

/* A switch that pads or cuts a frame would change the length that is read from it. */
ul_inline bool ul_trial_passed(const struct ul_stack_packet *p, const struct ul_probe_datagram *d)
{
	return p->came_compact && bpf_ntohs(d->udp.len) + p->header_len == p->h.len;
}

/* @v6 is a constant. */
ul_inline int ul_tc_answer_as(struct __sk_buff *skb, const struct ul_stack_packet *p, bool v6,
			      __u32 message)
{
	const struct ul_iface *iface = ul_find_iface(skb->ifindex, 0);
	__u32 copy[UL_MESSAGE_WORDS(struct ul_probe_datagram)];
	struct ul_probe_datagram *d = (void *)copy + UL_IP_LEN(v6);
	enum ul_message type = ul_leased() ? UL_MSG_ECHO : UL_MSG_RESIGNED;
	__u8 sender[ETH_ALEN] __attribute__((aligned(2))) = { 0 };

	if (!iface || bpf_skb_load_bytes(skb, p->link_len, copy, UL_IP_LEN(v6) + sizeof(*d)))
		return TC_ACT_UNSPEC;
	ul_note_message(iface, p->packet.in, message, d);
	if (message == UL_MSG_TRIAL) {
		if (!ul_trial_passed(p, d))
			return ul_drop(UL_C_DROP_TRIAL);
		type = UL_MSG_TRIAL_ECHO;
	} else if (message != UL_MSG_PROBE) {
		return TC_ACT_UNSPEC;
	}
	bpf_skb_load_bytes(skb, ETH_ALEN, sender, sizeof(sender));
	if (ul_put_answer(skb, p->link_len, copy, v6, type) || ul_set_macs(skb, p, iface, sender))
		return ul_drop(UL_C_DROP_STACK_EDIT);
	if (type == UL_MSG_TRIAL_ECHO)
		ul_count(UL_C_TRIAL_ECHO);
	else
		ul_count(type == UL_MSG_ECHO ? UL_C_PROBE_ECHO : UL_C_PROBE_RESIGNED);
	skb->tc_index = UL_INDEX_DECIDED;
	return bpf_redirect(skb->ifindex, 0);
}

ul_global int ul_tc_answer(struct __sk_buff *skb, const struct ul_stack_packet *p, __u32 message)
{
	if (!p)
		return TC_ACT_UNSPEC;
	return p->h.flow.v6 ? ul_tc_answer_as(skb, p, true, message) :
			      ul_tc_answer_as(skb, p, false, message);
}

ul_global int ul_tc_take_ahead(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	__u32 copy[UL_MESSAGE_WORDS(struct ul_ahead_datagram)] = { 0 };

	if (!p ||
	    ul_skb_load(skb, p->link_len, copy,
			UL_IP_LEN(p->h.flow.v6) + sizeof(struct ul_ahead_datagram), sizeof(copy)))
		return TC_ACT_UNSPEC;
	if (p->h.flow.v6)
		ul_note_ahead(copy, true, p->packet.in);
	else
		ul_note_ahead(copy, false, p->packet.in);
	return ul_drop(UL_C_AHEAD_TAKEN);
}

/* Returns TC_ACT_UNSPEC for what is to go on up the stack. Anybody may probe. */
ul_inline int ul_tc_take_message(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	__u32 message = ul_tc_message_type(skb, p);

	if (!message || (message != UL_MSG_PROBE && p->packet.in == UL_NO_PORT))
		return TC_ACT_UNSPEC;
	return message == UL_MSG_AHEAD ? ul_tc_take_ahead(skb, p) : ul_tc_answer(skb, p, message);
}

/* What the daemon is sending, if that is a message; else 0. */
ul_inline __u32 ul_own_message(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	return !p->iif && p->packet.ttl == UL_ON_LINK_TTL ? ul_tc_message_type(skb, p) : 0;
}

/* The daemon's trial goes the way that traffic would. */
ul_global int ul_send_trial(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	const struct ul_tag none = { 0 };

	if (ul_finish_checksum(skb, p) || ul_tc_compact(skb, &none))
		return ul_drop(UL_C_DROP_STACK_EDIT);
	return TC_ACT_UNSPEC;
}

/*
 * A program can make a packet only by cloning one. The clone comes by the port's
 * egress at once, with the packet's hash, and so goes first in the same queue.
 */
ul_global int ul_send_ahead(struct __sk_buff *skb, const struct ul_stack_packet *p, __u32 ifindex)
{
	struct ul_memo_ring *ring = ul_only_value(&ul_memos);

	if (!p || !ring)
		return -1;
	ul_put_ahead(&ring->ahead, p->h.flow.label, &p->packet);
	bpf_get_hash_recalc(skb);
	skb->tc_index = UL_INDEX_AHEAD;
	bpf_clone_redirect(skb, ifindex, 0);
	ring->ahead.type = 0;
	return 0;
}

/* It keeps the packet's addresses, so a tunnel with several peers sends both to the same one. */
ul_inline bool ul_write_ahead(struct __sk_buff *skb, __u32 at, const struct ul_ahead *ahead,
			      bool v6)
{
	const __u32 len = UL_IP_LEN(v6) + sizeof(struct ul_ahead_datagram);
	__u32 copy[UL_MESSAGE_WORDS(struct ul_ahead_datagram)];
	struct ul_ahead_datagram *d = (void *)copy + UL_IP_LEN(v6);
	union ul_ip *ip = (void *)copy;

	if (bpf_skb_load_bytes(skb, at, copy, UL_IP_LEN(v6)))
		return false;
	d->udp.source = d->udp.dest = bpf_htons(UL_PROBE_PORT);
	d->ahead = *ahead;
	d->ahead.ttl = v6 ? ip->v6.hop_limit : ip->v4.ttl;
	ul_seal_message(copy, v6, sizeof(*d));
	return !bpf_skb_store_bytes(skb, at, copy, len, BPF_F_RECOMPUTE_CSUM);
}

/* Returns false for a packet that is no such clone, and else sets @action. */
ul_global int ul_become_ahead(struct __sk_buff *skb, __u32 at, int *action)
{
	struct ul_memo_ring *ring = ul_only_value(&ul_memos);
	bool v6 = skb->protocol == bpf_htons(ETH_P_IPV6), done;

	if (!action || !ring || ring->ahead.type != UL_MSG_AHEAD)
		return false;
	done = ul_cut_down(skb, at + UL_IP_LEN(v6) + sizeof(struct ul_ahead_datagram)) &&
	       (v6 ? ul_write_ahead(skb, at, &ring->ahead, true) :
		     ul_write_ahead(skb, at, &ring->ahead, false));
	ring->ahead.type = 0;
	skb->tc_index = at ? UL_INDEX_DECIDED : 0;
	ul_count(done ? UL_C_AHEAD_SENT : UL_C_TAG_OMITTED);
	*action = done ? TC_ACT_UNSPEC : TC_ACT_SHOT;
	return true;
}

#endif
