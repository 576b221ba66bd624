/* SPDX-License-Identifier: GPL-2.0 */
/* Where a packet came from: its logical interface, and the neighbour that sent it. */
#ifndef UNLOOP_INGRESS_H
#define UNLOOP_INGRESS_H

#include "bpf/shared/element.h"
#include "bpf/maps.h"

ul_inline bool ul_same_mac(const __u8 *a, const __u8 *b)
{
	return *(const __u32 *)a == *(const __u32 *)b &&
	       ((const __u16 *)a)[2] == ((const __u16 *)b)[2];
}

ul_inline const struct ul_port *ul_port(__u32 port)
{
	return ul_element(ul_shared.state.port, port & (UL_MAX_PORTS - 1));
}

ul_inline const struct ul_iface *ul_iface_at(__u32 slot)
{
	return ul_element(ul_ctl->iface, slot % UL_MAX_IFACES);
}

/* NULL for an interface that we do not serve. tc sees logical interfaces, and so no @vlan. */
ul_inline const struct ul_iface *ul_find_iface(__u32 ifindex, __u32 vlan)
{
	const struct ul_iface *iface = ul_iface_at(ifindex);
	struct ul_device_key key;
	__u32 *slot;

	if (ul_likely(!vlan && iface->ifindex == ifindex))
		return iface;
	key = (struct ul_device_key){ ifindex, vlan };
	slot = bpf_map_lookup_elem(&ul_devices, &key);
	return slot ? &ul_ctl->iface[*slot % UL_MAX_IFACES] : NULL;
}

/*
 * A host may share a segment with a single neighbour, so the source address is
 * always compared. With UL_IF_LAYER3 there is none: use iface->port[v6].
 */
ul_inline __u32 ul_ingress_port(const struct ul_iface *iface, bool v6, const __u8 *source_mac)
{
	__u32 first = iface->port[v6], *port;
	struct ul_neighbor_key key;

	if (ul_same_mac(ul_port(first)->dst_mac, source_mac))
		return first;
	if (!(iface->flags & UL_IF_SHARED))
		return UL_NO_PORT;
	key = (struct ul_neighbor_key){ .ifindex = iface->ifindex, .v6 = v6 };
	__builtin_memcpy(key.mac, source_mac, sizeof(key.mac));
	port = bpf_map_lookup_elem(&ul_neighbors, &key);
	return port ? *port : UL_NO_PORT;
}

/* For the few fields that the data plane writes. */
ul_inline struct ul_port *ul_port_notes(__u32 port)
{
	return (struct ul_port *)ul_port(port);
}

/* Among several neighbours on a layer-3 device, nothing says which one sent a packet. */
ul_inline bool ul_sender_known(const struct ul_iface *iface, __u32 in)
{
	const __u32 both = UL_IF_LAYER3 | UL_IF_SHARED;

	return in != UL_NO_PORT && (iface->flags & both) != both;
}

/*
 * A frame shows that the way in works, for both families. Where frames are few,
 * it matters when the last came. Where they are many, the rest cost one load.
 */
ul_inline void ul_hear(const struct ul_iface *iface, bool v6, __u32 in)
{
	struct ul_port *port = ul_port_notes(in), *sibling;
	__u8 heard = ul_read_once(port->heard);

	if (ul_likely(heard == UL_HEARD_MANY) || !ul_sender_known(iface, in))
		return;
	sibling = ul_port_notes(iface->port[!v6]);
	if (iface->port[!v6] == UL_NO_PORT || !ul_same_mac(sibling->dst_mac, port->dst_mac))
		sibling = port;
	sibling->heard |= 1;
	port->heard = heard + 1;
	port->frame_at = sibling->frame_at = ul_stamp(bpf_ktime_get_ns());
}

ul_inline bool ul_takes_part(__u32 port)
{
	return ul_read_once(ul_port(port)->flags) & UL_PORT_TAGS;
}

#endif
