/* SPDX-License-Identifier: GPL-2.0 */
/* A frame's link layer: its interface and neighbour, messages for the data plane, compact frames. */
#ifndef UNLOOP_XDP_LINK_H
#define UNLOOP_XDP_LINK_H

#include "bpf/ahead.h"
#include "bpf/probe.h"
#include "bpf/rewrite.h"
#include "bpf/troubles.h"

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

/* @v6 is a constant. Returns UL_C_FORWARD for what is no message, or is the daemon's. */
ul_inline enum ul_counter ul_take_message(struct xdp_md *ctx, const struct ul_frame *f, bool v6)
{
	void *ip = ul_data(ctx) + ul_bounded(f->link_len), *end = ul_data_end(ctx);
	const struct ul_iface *iface = ul_iface_at(f->slot);
	__u32 message = ul_message_type(iface, ip, end, v6);
	struct ethhdr *eth = ul_data(ctx);

	if (!message || (void *)(eth + 1) > end)
		return UL_C_FORWARD;
	ul_note_message(iface, f->packet.in, message, ip + UL_IP_LEN(v6));
	if (message == UL_MSG_PROBE)
		return ul_reflect(eth, ip, v6, f->packet.in);
	if (message != UL_MSG_AHEAD || f->packet.in == UL_NO_PORT)
		return UL_C_FORWARD;
	if (ip + UL_IP_LEN(v6) + sizeof(struct ul_ahead_datagram) > end)
		return UL_C_PASS_LENGTH;
	ul_note_ahead(ip, v6, f->packet.in);
	return UL_C_AHEAD_TAKEN;
}

ul_global int ul_xdp_take_message(struct xdp_md *ctx, const struct ul_frame *f)
{
	if (!f || f->came_compact)
		return UL_C_FORWARD;
	return f->h.flow.v6 ? ul_take_message(ctx, f, true) : ul_take_message(ctx, f, false);
}

/* The slot of the interface, or -1. */
ul_global int ul_xdp_search_devices(__u32 ifindex, __u32 vlan)
{
	const struct ul_device_key key = { ifindex, vlan };
	const __u32 *slot = bpf_map_lookup_elem(&ul_devices, &key);

	return slot ? (int)*slot : -1;
}

ul_inline int ul_xdp_find_slot(__u32 ifindex, __u32 vlan)
{
	__u64 hint = ul_read_once(ul_shared.hint[ul_hint_index(ifindex, vlan)]);

	if (ul_likely(hint / UL_MAX_IFACES == ul_hint(ifindex, vlan, 0) / UL_MAX_IFACES))
		return hint % UL_MAX_IFACES;
	return ul_xdp_search_devices(ifindex, vlan);
}

/* For any sender but an interface's first neighbour. */
ul_global int ul_xdp_search_ports(struct xdp_md *ctx, __u32 slot, __u32 v6)
{
	const struct ethhdr *eth = ul_data(ctx);

	if ((const void *)(eth + 1) > ul_data_end(ctx))
		return UL_NO_PORT;
	return ul_ingress_port(ul_iface_at(slot), v6 & 1, eth->h_source);
}

ul_global int ul_xdp_hear(__u32 slot, __u32 v6, __u32 in)
{
	ul_hear(ul_iface_at(slot), v6 & 1, in);
	return 0;
}

/* For a frame whose first buffer is too short to tell what it is. */
ul_global int ul_xdp_pass_short(struct xdp_md *ctx)
{
	if (bpf_xdp_get_buff_len(ctx) < sizeof(struct ul_vlan_header))
		return UL_C_PASS_NOT_IP;
	ul_note_trouble(ctx->ingress_ifindex, UL_TROUBLE_HEADLESS);
	return UL_C_PASS_LENGTH;
}

/* Returns false for such a frame. Leaves the type of what follows any VLAN tag in @type. */
ul_inline bool ul_find_link(struct xdp_md *ctx, struct ul_frame *f, __be16 *type)
{
	const struct ul_vlan_header *link = ul_data(ctx);

	if (ul_unlikely((void *)(link + 1) > ul_data_end(ctx)))
		return false;
	*type = link->eth.h_proto;
	f->link_len = ETH_HLEN;
	if (*type == bpf_htons(ETH_P_8021Q)) {
		f->vlan = bpf_ntohs(link->control) & UL_VLAN_ID;
		f->link_len = sizeof(*link);
		*type = link->type;
	}
	return true;
}

ul_inline enum ul_counter ul_find_sender(struct xdp_md *ctx, struct ul_frame *f, bool v6)
{
	int slot = ul_xdp_find_slot(ctx->ingress_ifindex, f->vlan);
	const struct ul_iface *iface = ul_iface_at(slot);
	const struct ethhdr *eth = ul_data(ctx);
	__u32 in;

	if (ul_unlikely(slot < 0 || (void *)(eth + 1) > ul_data_end(ctx)))
		return UL_C_PASS_INTERFACE;
	if (ul_unlikely(!ul_same_mac(eth->h_dest, iface->mac)))
		return UL_C_PASS_OTHER_HOST;
	f->slot = slot;
	f->iface_flags = iface->flags;
	in = iface->port[v6];
	if (in == UL_NO_PORT)
		return UL_C_FORWARD;
	if (ul_unlikely(!ul_same_mac(ul_port(in)->dst_mac, eth->h_source)))
		in = ul_xdp_search_ports(ctx, slot, v6);
	f->packet.in = in;
	if (ul_unlikely(ul_read_once(ul_port(in)->heard) != UL_HEARD_MANY))
		ul_xdp_hear(f->slot, v6, in);
	return UL_C_FORWARD;
}

/* From anyone but a neighbour, such a frame is somebody else's experiment. */
ul_global int ul_xdp_expand(struct xdp_md *ctx, struct ul_frame *f)
{
	void *end = ul_data_end(ctx);
	__be16 *type;
	__u32 len;

	if (!f)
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

#endif
