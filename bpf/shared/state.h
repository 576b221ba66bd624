/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a router knows beyond its tables: which views it holds and which ports
 * are alive. The daemon writes this through a shared mapping, a word at a
 * time; the offline tools keep one per simulated router.
 */
#ifndef UNLOOP_STATE_H
#define UNLOOP_STATE_H

#include "tables.h"

#define UL_MAX_PORTS 512
#define UL_MAX_AREAS 16
#define UL_MAX_VIEWS 128

/* The prefix table maps an address to one of these. All fit in 25 bits. */
#define UL_DEST_NONE 0 /* no route at all */
#define UL_DEST_KERNEL 1 /* a route that is the kernel's business */
#define UL_DEST_MOVING 2 /* the same, but if it leads to a neighbour, that is news */
#define UL_MAX_DESTS (1 << 20)
#define UL_DEST(area, id) (((area) + 1) * UL_MAX_DESTS + (id))
#define UL_DEST_CHOSEN (UL_MAX_DESTS / 2) /* added if other routers may choose other exits */

/* The prefix table alone has this one: UL_DEST_MOVING, and no way back to a source. */
#define UL_DEST_NO_SOURCE 3

/* And a decision alone this one: the packet is to leave by ul_backup.standby. */
#define UL_DEST_STANDBY 4

/* In the prefix table, this and an index into ul_state.backup may stand for a destination. */
#define UL_DEST_BACKED (1 << 29)
#define UL_MAX_BACKUPS 4096

/* It may add these to a UL_DEST(). The tables are blind to them. */
#define UL_DEST_KERNEL_CHOOSES (1 << 25) /* among equal-cost paths, so XDP must not */
#define UL_DEST_BY_ADDRESS (1 << 26) /* the flow's hash leaves out its ports */
#define UL_DEST_SHORT (1 << 27) /* see UL_RULE_IF_LONG */
#define UL_DEST_UNSETTLED (1 << 28) /* lately changed: it gets UL_TAG_TIED, or the kernel */
#define UL_DEST_MIXED (1 << 30) /* has exits in this area and beyond, so a repair may come back */
#define UL_DEST_TRAITS                                                                     \
	(UL_DEST_KERNEL_CHOOSES | UL_DEST_BY_ADDRESS | UL_DEST_SHORT | UL_DEST_UNSETTLED | \
	 UL_DEST_MIXED)

ul_inline __u32 ul_dest_id(__u32 dest)
{
	return dest % UL_DEST_CHOSEN;
}

ul_inline __u32 ul_dest_area(__u32 dest)
{
	return (dest / UL_MAX_DESTS - 1) & (UL_MAX_AREAS - 1);
}

/* A port is one neighbour on one interface, in one address family. */
#define UL_NO_PORT 0 /* an edge interface, or the router itself; never up */
#define UL_NO_ROUTE 0xffff /* in the place of one */

#define UL_PORT_UP 0x01 /* failover is clearing this bit */
#define UL_PORT_LINK_UP 0x02 /* the interface still reaches somebody */
#define UL_PORT_TAGS 0x04 /* the neighbour takes part */
#define UL_PORT_AVOID 0x08 /* up, but to be used only when no other way delivers */
#define UL_PORT_FALLBACK 0x10 /* the neighbour understands UL_TAG_FALLBACK, and steering */
#define UL_PORT_AHEAD 0x20 /* and the encodings for a packet that has no room for its tag */
#define UL_PORT_COMPACT 0x40 /* a full-sized compact frame has lately crossed the link */
#define UL_PORT_UPLINK 0x80 /* it leads out of the IGP, and nothing is known to come from it */
#define UL_PORT_UNWATCHED 0x100 /* not up, but not known to have failed */

#define UL_HEARD_MANY 255

struct ul_port {
	__u16 flags;
	__u16 areas; /* bit per area that the adjacency is in */
	__u32 ifindex;
	__u16 mtu;
	__u16 vlan; /* tag to add when XDP sends on xdp_ifindex, or 0 */
	__u32 xdp_ifindex; /* the device that XDP redirects to, or 0: use the stack */
	__u8 dst_mac[6];
	__u8 src_mac[6];
	__u32 family;
	__u8 address[16]; /* the neighbour's */
	__u16 twin; /* the first of several ports to one router, else 0 */

	/* The data plane writes the rest. The first three are evidence that the link is alive. */
	__u8 heard; /* frames from the neighbour, up to UL_HEARD_MANY; the daemon clears it */
	__u8 report; /* the high byte of ul_probe.port in the neighbour's last probe */
	__u32 frame_at; /* when the last probe or counted frame came: ul_stamp() */
	__u32 echoed_at; /* and our last echo */
	__u32 ahead_until; /* until when a tag that it sent ahead may still count, or 0 */
};

ul_inline bool ul_is_neighbor(const struct ul_port *port)
{
	return port->ifindex && !(port->flags & UL_PORT_UPLINK);
}

/* From the monotonic clock's nanoseconds to about microseconds. */
ul_inline __u32 ul_stamp(__u64 time)
{
	return time >> 10;
}

struct ul_view {
	__u32 tables; /* where its words start */
	__u32 dests; /* UL_HDR_DESTS, kept at hand */
	__u16 name; /* as in ul_tag.view */
	__u16 port[UL_MAX_SLOTS]; /* by slot */
	__u16 slot[UL_MAX_PORTS]; /* by port, plus one; 0 if not in this view */
};

#define UL_AREA_TAGS 0x01 /* the whole area takes part: obey and send tags */
#define UL_AREA_PIN 0x02 /* some view other than ours is about */
#define UL_AREA_FLOWS 0x04 /* FAMTAR: flows keep their first port */
#define UL_AREA_TTL_CHECK 0x08 /* FAMTAR: unless their TTL changes */
#define UL_AREA_LISF 0x10 /* apply the discard rule to every neighbour */
#define UL_AREA_DISCARD 0x40 /* what the discard rule catches is not offered to the kernel */

/*
 * Indexes into ul_state.view, where 0 is none. All four bytes change in one
 * store, which is what makes a swap of views atomic.
 */
union ul_area {
	struct {
		__u8 newest; /* next if there is one, else base */
		__u8 base;
		__u8 spare; /* serves packets that name it, and no others */
		__u8 flags;
	};
	__u32 word;
};

/* What becomes of some prefixes when their exit fails. Each but the first may be 0. */
struct ul_backup {
	__u32 dest; /* until then; UL_DEST_MOVING if the kernel forwards */
	__u32 exit; /* the destination to steer them to */
	__u16 uplink; /* the port by which they leave, if this router is their exit */
	__u16 standby; /* an uplink to take in preference to steering */
};

#define UL_MAX_PEERS 256

/* A distant router that takes tunnels. */
struct ul_peer {
	__be32 source[4], address[4];
	__be32 key;
};

struct ul_state {
	union ul_area area[UL_MAX_AREAS];
	struct ul_port port[UL_MAX_PORTS];
	struct ul_view view[UL_MAX_VIEWS];

	/* The first release ends here. The first backup and the first peer are never used. */
	__u32 border[UL_MAX_AREAS]; /* the destination of an area's border routers, or 0 */
	__u32 guarding; /* backups for prefixes that the kernel forwards, and may lose */
	__be32 key; /* of the tunnels that we take, or 0 */
	struct ul_backup backup[UL_MAX_BACKUPS];
	struct ul_peer peer[UL_MAX_PEERS];
};

#define UL_STATE_LASTING __builtin_offsetof(struct ul_state, border)

#endif
