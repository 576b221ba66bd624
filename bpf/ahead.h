/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Tags that are not in the packet: those sent ahead of it, and a compact frame's.
 *
 * A tag sent ahead is kept for its flow, port and TTL; a detour may cross one link
 * twice, with different tags. Every packet is preceded by its own message, so an
 * entry need only outlast the reordering of a NIC's queues. It also stands in for
 * a message that is lost. Without one, the packet is simply untagged.
 */
#ifndef UNLOOP_AHEAD_H
#define UNLOOP_AHEAD_H

#include <linux/udp.h>

#include "bpf/ingress.h"
#include "bpf/route.h"
#include "bpf/shared/compact.h"
#include "bpf/shared/unmix.h"

#define UL_AHEAD_LIFE 50000000 /* nanoseconds */

struct ul_ahead_datagram {
	struct udphdr udp;
	struct ul_ahead ahead;
};

struct ul_ahead_key {
	__be32 src[4], dst[4];
	__be32 label;
	__u16 port, ttl;
};

struct ul_ahead_value {
	__u32 until; /* as from ul_stamp() */
	struct ul_blacklist blacklist;
	struct ul_tag tag;
};

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 4096);
	__type(key, struct ul_ahead_key);
	__type(value, struct ul_ahead_value);
} ul_ahead SEC(".maps");

/* The whole message is there, and @v6 is a constant. */
ul_inline void ul_note_ahead(const void *ip, bool v6, __u32 in)
{
	const struct ul_ahead *ahead = ip + UL_IP_LEN(v6) + sizeof(struct udphdr);
	struct ul_ahead_key key = { .label = ahead->label, .port = in, .ttl = ahead->ttl };
	struct ul_ahead_value value = { 0 };
	const int words = v6 ? 4 : 1;

	if (!ul_takes_part(in) || !ul_read_ahead(ahead, &value.tag, &value.blacklist))
		return;
	for (int i = 0; i < words; i++) {
		key.src[i] = ul_addresses(ip, v6)[i];
		key.dst[i] = ul_addresses(ip, v6)[words + i];
	}
	value.until = ul_stamp(bpf_ktime_get_ns() + UL_AHEAD_LIFE) | 1;
	bpf_map_update_elem(&ul_ahead, &key, &value, BPF_ANY);
	ul_port_notes(in)->ahead_until = value.until;
}

/* Stamps wrap after an hour, and so a time counts only while it is a little way off. */
ul_inline bool ul_still_ahead(__u32 until, __u32 now)
{
	return until - now <= ul_stamp(2 * UL_AHEAD_LIFE);
}

ul_inline void ul_recall_ahead(const struct ul_headers *h, struct ul_packet *packet)
{
	struct ul_ahead_key key = { .label = h->flow.label,
				    .port = packet->in,
				    .ttl = packet->ttl };
	struct ul_port *port = ul_port_notes(packet->in);
	const struct ul_ahead_value *value;
	__u32 now = ul_stamp(bpf_ktime_get_ns());

	if (!ul_still_ahead(ul_read_once(port->ahead_until), now)) {
		port->ahead_until = 0;
		return;
	}
	__builtin_memcpy(key.src, h->flow.src, sizeof(key.src));
	__builtin_memcpy(key.dst, h->flow.dst, sizeof(key.dst));
	value = bpf_map_lookup_elem(&ul_ahead, &key);
	if (value && ul_still_ahead(value->until, now)) {
		packet->blacklist = value->blacklist;
		packet->tag = value->tag;
	}
}

ul_global int ul_unmix_live(struct ul_packet *packet)
{
	struct ul_env env = { .tables = ul_only_value(&ul_tables) };

	if (packet && env.tables)
		ul_unmix(&env, packet);
	return 0;
}

/* For a parsed packet whose packet->in is set. @compact is from ul_expand(), or NULL. */
ul_global int ul_find_outside_tag(const struct ul_headers *h, struct ul_packet *packet,
				  const struct ul_tag *compact)
{
	if (!h || !packet || h->tunnel_len || h->option_len)
		return 0;
	if (!compact) {
		if (ul_read_once(ul_port(packet->in)->ahead_until))
			ul_recall_ahead(h, packet);
		return 0;
	}
	packet->tag = *compact;
	if (h->flow.v6) {
		ul_look_up(packet, true, h->flow.dst);
		ul_unmix_live(packet);
	}
	return 0;
}

#endif
