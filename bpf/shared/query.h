/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What unloop.ko and the BPF programs agree on. The module knows nothing of
 * tables: it fills in a query, runs a program on it as if it were a frame, and
 * does as the answer says. A change here needs a new UL_GENL_VERSION.
 */
#ifndef UNLOOP_QUERY_H
#define UNLOOP_QUERY_H

#include "wire.h"

/* In skb->tc_index: this packet has its port and its tag, and tc is to let it go. */
#define UL_INDEX_DECIDED 0x4000

/*
 * Our IPv6 option goes in front of any others, and pushes them along by eight
 * bytes. The two that held their header become an empty option of this type,
 * which receivers skip (RFC 4727). Padding would not do: next to padding of
 * the sender's, it could exceed the seven bytes that Linux accepts.
 */
#define UL_IP6OPT_FILLER 0x1e

/* The values of XDP_DROP, XDP_PASS and XDP_TX, which no kernel objects to. */
enum ul_answer {
	UL_ANSWER_DROP = 1,
	UL_ANSWER_LEAVE, /* to the kernel and tc */
	UL_ANSWER_SEND,
};

struct ul_query {
	__u32 iif; /* 0 for the router's own packets */
	__u32 oif; /* the kernel's choice */
	__u32 mark;
	__u16 tc_index;
	__u8 v6;
	__u8 bound; /* its socket is bound to a device */

	/* Zero, and filled in with UL_ANSWER_SEND. */
	__u32 ifindex;
	__u32 mtu;
	__be32 neighbor[4];
	__u8 option_len; /* for the module to add */
	__u8 unused;
	__u8 finished; /* the option, if any, is all that the packet needs; else tc decides again */
	__u8 pad;
	__u8 option[UL_OPT_LONG_LEN];

	__u8 head[64]; /* the packet from its IP header on, cut short if it is shorter */
};

#endif
