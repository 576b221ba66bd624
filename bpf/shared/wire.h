/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What unloop puts on the wire: the tag, in each of its encodings, and the
 * liveness probe. Documentation/dev/wire.md draws them.
 */
#ifndef UNLOOP_WIRE_H
#define UNLOOP_WIRE_H

#include "compiler.h"

#define UL_WIRE_VERSION 1

#define UL_TAG_ERA 0x03 /* how often the packet has changed views */
#define UL_TAG_PINNED 0x04 /* keeps its tag up to the egress router */
#define UL_TAG_NOTVIA 0x08 /* index is a not-via address */
#define UL_TAG_EXPLICIT 0x10 /* carries its blacklist as a list */
#define UL_TAG_FLAGS 0x1f
#define UL_TAG_REMOTE 0x80 /* is no tag: the packet goes in a tunnel to peer number index */
#define UL_MAX_ERA 2

#define UL_MAX_STEERS 3

/* A packet whose flags and index are both zero has no tag. One that is steered is pinned. */
struct ul_tag {
	__u16 view; /* the low bits of the view's digest */
	__u16 index; /* bindx or not-via address */
	__u8 flags;
	__u8 steers; /* how often an exit has been named for it: see exits.h */
	__u16 exit; /* the last such name */
};

ul_inline bool ul_tagged(const struct ul_tag *tag)
{
	return tag->flags || tag->index;
}

/* Whether it has a blacklist, by index or in full. */
ul_inline bool ul_listed(const struct ul_tag *tag)
{
	return tag->flags & UL_TAG_EXPLICIT || (tag->index && !(tag->flags & UL_TAG_NOTVIA));
}

/*
 * A packet that has switched views is pinned. So an era without that bit is free
 * to mean the era before, and that the blacklist has a link which is only avoided.
 * In the last era no link is avoided.
 */
#define UL_TAG_AVOIDED 1 /* in era 0 */
#define UL_TAG_RESTARTED (UL_TAG_PINNED | UL_MAX_ERA)

ul_inline bool ul_tag_avoids(const struct ul_tag *tag)
{
	return (tag->flags & (UL_TAG_PINNED | UL_TAG_ERA)) - 1U < UL_MAX_ERA;
}

/*
 * After the last era a packet is tied to one view and one exit, and its view names
 * both. The first router that lacks the view, or has another exit, leaves it to the
 * kernel. A packet for a prefix that has just changed its exit is tied at once.
 */
#define UL_TAG_TIED (UL_MAX_ERA + 1)

/* In the end a packet follows the kernels' routes. fallback.h has its index and view. */
#define UL_TAG_FALLBACK (UL_TAG_PINNED | (UL_MAX_ERA + 1))

ul_inline bool ul_tag_is(const struct ul_tag *tag, __u8 stage)
{
	return (tag->flags & (UL_TAG_PINNED | UL_TAG_ERA)) == stage;
}

/* In a fallback tag's index, above the count of hops: the packet has been steered in vain. */
#define UL_FALLBACK_SPENT 0x400

ul_inline bool ul_tag_is_spent(const struct ul_tag *tag)
{
	return ul_tag_is(tag, UL_TAG_FALLBACK) && tag->index & UL_FALLBACK_SPENT;
}

/* What becomes of @tag when its packet is first left to the kernels. */
ul_inline struct ul_tag ul_fallback_tag(const struct ul_tag *tag)
{
	return (struct ul_tag){ .index = tag->steers ? UL_FALLBACK_SPENT : 0,
				.flags = UL_TAG_FALLBACK };
}

/* Such a packet gets no second try, and so avoids no link. */
ul_inline bool ul_tag_is_last(const struct ul_tag *tag)
{
	return ul_tag_is(tag, UL_TAG_RESTARTED) || ul_tag_is(tag, UL_TAG_TIED) || tag->steers;
}

/* An explicit blacklist: arc numbers plus one, the first one added first, then zeroes. */
#define UL_MAX_BLACKLIST 12

struct ul_blacklist {
	__u16 arc[UL_MAX_BLACKLIST];
};

/*
 * A steered packet's list ends early, and after the zero come two more fields: the
 * count of its steerings with UL_TAG_EXPLICIT if the list counts, and the exit's name.
 */
#define UL_LIST_END (UL_MAX_BLACKLIST - 3)
#define UL_LIST_STEERS (UL_LIST_END + 1)
#define UL_LIST_EXIT (UL_LIST_END + 2)

ul_inline bool ul_needs_list(const struct ul_tag *tag)
{
	return tag->flags & UL_TAG_EXPLICIT || tag->steers;
}

/*
 * The option (RFC 4727 experimental values) takes eight bytes:
 *
 *   IPv4  type, length, 0, 0, word
 *   IPv6  next header, header length, type, data length, word
 *
 * The word, in network order, is version:2 pinned:1 era:2 bindx:11 view:16.
 * In the long form an explicit blacklist follows it, also in network order. A list
 * that opens with zero and a not-via address plus one stands for that tunnel.
 */
#define UL_IPOPT 158
#define UL_IP6OPT 0x3e
#define UL_OPT_LEN 8
#define UL_OPT_LONG_LEN (UL_OPT_LEN + 2 * UL_MAX_BLACKLIST)
#define UL_MAX_BINDX 2047

ul_inline __u32 ul_tag_to_word(const struct ul_tag *tag)
{
	return (__u32)UL_WIRE_VERSION << 30 |
	       (__u32)(tag->flags & (UL_TAG_PINNED | UL_TAG_ERA)) << 27 |
	       (__u32)(tag->index & UL_MAX_BINDX) << 16 | tag->view;
}

/* Returns false for a version that is not ours. */
ul_inline bool ul_tag_from_word(struct ul_tag *tag, __u32 word)
{
	tag->flags = word >> 27 & (UL_TAG_PINNED | UL_TAG_ERA);
	tag->index = word >> 16 & UL_MAX_BINDX;
	tag->view = word & 0xffff;
	return word >> 30 == UL_WIRE_VERSION;
}

/*
 * The tunnel is IP in IP of the same family, with both outer addresses in the
 * not-via range: the destination ends in the 16-bit index, the source in the
 * view. The identification (IPv4) or flow label (IPv6) is version:8 flags:8.
 * Every hop lowers the inner TTL and copies it outwards.
 */
ul_inline __u16 ul_tunnel_label(const struct ul_tag *tag)
{
	return UL_WIRE_VERSION << 8 | tag->flags;
}

/*
 * Routers that take no part are crossed in GRE (RFC 2890), between real addresses. The
 * key is the receiver's secret. The sequence is 0, and only keeps GRO off the tunnel.
 */
#define UL_GRE_FLAGS 0x3000

struct ul_gre {
	__be16 flags, type;
	__be32 key, sequence;
};

/* compact.h has the frames that bear these. */
#define UL_ETH_COMPACT4 0x88b5
#define UL_ETH_COMPACT6 0x88b6

/* Hellos and probes are UDP between neighbours' addresses, with a TTL of 255. */
#define UL_UDP_PORT 61158
#define UL_ON_LINK_TTL 255
#define UL_LOOPED_TTL (UL_ON_LINK_TTL - 1)

enum ul_message {
	UL_MSG_HELLO = 1,
	UL_MSG_PROBE,
	UL_MSG_ECHO, /* a probe, turned round by the neighbour's data plane */
	UL_MSG_RESIGNED, /* the same, from a data plane whose lease has run out */
	UL_MSG_AHEAD, /* the tag of a packet that follows */
	UL_MSG_TRIAL, /* a probe padded to the MTU, which tc sends as a compact frame */
	UL_MSG_TRIAL_ECHO, /* its answer, if it came whole and compact */
	UL_MSG_LOOP, /* a probe that tc addresses to ourselves, so that any router returns it */
};

/* Probes go to a port of their own, so that no burst of hellos can crowd out an echo. */
#define UL_PROBE_PORT (UL_UDP_PORT + 1)
#define UL_ECHO_PORT (UL_UDP_PORT + 2) /* that probes come from */
#define UL_PEER_PORT (UL_UDP_PORT + 3) /* for hellos to distant routers */
#define UL_LOOP_PORT 3785 /* BFD's, for its echoes (RFC 9747) */

/* Above the port's number a probe says what its sender hears. The first release sends zeroes. */
#define UL_PROBE_REPORTS 0x8000
#define UL_PROBE_DEAF 0x4000 /* it has found the link silent, and still hears no frame */
#define UL_PROBE_HEARD 0x3e00 /* counts the times that it has looked and found frames */

/* The neighbour changes the type and returns the rest as it came. */
struct ul_probe {
	__u8 version;
	__u8 type;
	__be16 port;
	__be32 cookie;
	__be32 sequence;
};

/* Goes to the probe port, with the addresses of the packet whose tag it is. */
struct ul_ahead {
	__u8 version;
	__u8 type;
	__u8 ttl; /* the packet's */
	__u8 flags;
	__be16 view, index;
	__be32 label; /* the packet's flow label or, without one, its ports */
	__be16 arc[UL_MAX_BLACKLIST];
};

#endif
