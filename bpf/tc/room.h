/* SPDX-License-Identifier: GPL-2.0 */
/* Chooses how a packet is to carry its tag, so that no sender need hear "too big" for one. */
#ifndef UNLOOP_TC_ROOM_H
#define UNLOOP_TC_ROOM_H

#include "bpf/shared/compact.h"
#include "bpf/tc/fit.h"

/* In order of preference. */
enum ul_way {
	UL_WAY_GROW, /* by the option or the tunnel, if it has a tag at all */
	UL_WAY_SHORTEN, /* the same, and TCP that is yet to be segmented is cut shorter */
	UL_WAY_COMPACT,
	UL_WAY_AHEAD,
	UL_WAY_NONE,
	UL_WAY_TOO_BIG, /* for its port, even without a tag */
};

/* How a packet will reach the wire. */
struct ul_shape {
	__u32 len; /* the IP length of its longest segment */
	bool tcp_bundle;
	bool overlay; /* a bundle inside a tunnel, of which the kernel knows only one per skb */
};

ul_global int ul_measure(struct __sk_buff *skb, const struct ul_stack_packet *p,
			 struct ul_shape *shape)
{
	struct ul_layer layer;
	__u8 offset = 2 << 4;

	if (!p || !shape)
		return -1;
	*shape = (struct ul_shape){ .len = p->h.len };
	if (!skb->gso_size)
		return 0;
	layer = ul_outer_layer(p);
	shape->overlay = ul_find_inner(skb, &layer) != 0;
	shape->tcp_bundle = layer.protocol == IPPROTO_TCP;
	if (shape->tcp_bundle)
		bpf_skb_load_bytes(skb, layer.start + 12, &offset, sizeof(offset));
	shape->len = layer.start - p->link_len + (offset >> 4) * 4 + skb->gso_size;
	return 0;
}

ul_inline __u32 ul_growth(const struct ul_stack_packet *p)
{
	return p->tunnel_len + p->option_len;
}

/*
 * A bundle may outgrow its length field. And one from rx-gro-list, known by its
 * verified checksum, has a header in every segment, which we cannot reach.
 */
ul_inline bool ul_can_grow(struct __sk_buff *skb, const struct ul_stack_packet *p,
			   const struct ul_shape *shape)
{
	if (skb->len - p->link_len + ul_growth(p) > 0xffff || !ul_has_room(p, p->option_len))
		return false;
	if (shape->overlay && p->tunnel_len)
		return false;
	return !skb->gso_size || bpf_csum_level(skb, BPF_CSUM_LEVEL_QUERY) < 0;
}

/* A UDP bundle may not survive a tunnel, nor any tag if it is this router's own. */
ul_inline bool ul_is_fragile(const struct __sk_buff *skb, const struct ul_stack_packet *p,
			     const struct ul_shape *shape)
{
	return skb->gso_size && !shape->tcp_bundle && !shape->overlay && (p->tunnel_len || !p->iif);
}

ul_inline bool ul_can_compact(const struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	return !skb->gso_size && !p->h.other_options && skb->len == p->link_len + p->h.len &&
	       ul_compact_holds(&p->packet.tag, p->h.flow.v6, p->h.len);
}

/* With @daring, a fragile bundle is given its tag as a last hope. */
ul_global int ul_choose_way(struct __sk_buff *skb, const struct ul_stack_packet *p, __u32 daring)
{
	const struct ul_port *port;
	struct ul_shape shape = { 0 };
	__u32 flags;

	if (!p)
		return UL_WAY_NONE;
	port = ul_port(p->packet.out);
	if (!ul_growth(p) && port->ifindex == p->oif)
		return UL_WAY_GROW;
	ul_measure(skb, p, &shape);
	if (shape.len > port->mtu && port->ifindex != p->oif)
		return UL_WAY_TOO_BIG;
	if (!ul_growth(p))
		return UL_WAY_GROW;
	if (ul_can_grow(skb, p, &shape) && (daring || !ul_is_fragile(skb, p, &shape))) {
		if (shape.len + ul_growth(p) <= port->mtu)
			return UL_WAY_GROW;
		if (shape.tcp_bundle && skb->gso_size > ul_growth(p))
			return UL_WAY_SHORTEN;
	}
	flags = p->packet.tag.flags & UL_TAG_REMOTE ? 0 : ul_read_once(port->flags);
	if (flags & UL_PORT_COMPACT && ul_can_compact(skb, p))
		return UL_WAY_COMPACT;
	return flags & UL_PORT_AHEAD && !shape.overlay ? UL_WAY_AHEAD : UL_WAY_NONE;
}

/* An overlay's bundle can take neither our tunnel nor a tag sent ahead, but it can take options. */
ul_inline void ul_avoid_second_tunnel(struct __sk_buff *skb, struct ul_stack_packet *p)
{
	struct ul_shape shape = { 0 };

	if (!p->tunnel_len || !skb->gso_size || p->packet.tag.flags & UL_TAG_REMOTE ||
	    !(ul_port(p->packet.out)->flags & UL_PORT_AHEAD))
		return;
	ul_measure(skb, p, &shape);
	if (!shape.overlay)
		return;
	if (p->packet.tag.flags & UL_TAG_NOTVIA)
		ul_list_notvia(&p->packet);
	p->tunnel_len = 0;
	p->option_len = ul_option_len(&p->packet.tag, false);
}

ul_inline bool ul_only_pins(const struct ul_tag *tag)
{
	return !tag->index && !(tag->flags & UL_TAG_NOTVIA) && !ul_needs_list(tag) &&
	       !ul_tag_is(tag, UL_TAG_FALLBACK);
}

/*
 * Sets p->way for a @verdict that forwards, and returns the verdict that stands.
 * Towards the first release there may be no way. A pin is then left off, and a
 * repair that cannot be fragmented is given up: the packet is the kernel's.
 */
ul_global int ul_find_room(struct __sk_buff *skb, struct ul_stack_packet *p, int verdict)
{
	if (!p)
		return UL_V_KERNEL;
	ul_avoid_second_tunnel(skb, p);
	p->way = ul_choose_way(skb, p, false);
	if (p->way != UL_WAY_NONE)
		return verdict;
	if (ul_only_pins(&p->packet.tag)) {
		ul_count(UL_C_TAG_OMITTED);
		p->tunnel_len = p->option_len = 0;
		p->way = UL_WAY_GROW;
		return verdict;
	}
	p->way = ul_choose_way(skb, p, true);
	if (p->way == UL_WAY_NONE && ul_may_fragment(skb, p) && !skb->gso_size)
		p->way = UL_WAY_TOO_BIG;
	if (p->way != UL_WAY_NONE)
		return verdict;
	ul_count(UL_C_TAG_OMITTED);
	p->packet.tag = (struct ul_tag){ 0 };
	p->ttl = 0;
	ul_recall(p);
	return UL_V_DROP_UNREACHABLE;
}

#endif
