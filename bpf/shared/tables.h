/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The layout of one router's tables for one view: an array of 32-bit words
 * that depends on the topology alone, so that the offline tools and the data
 * plane read the same bytes. It names neighbours by slot, their position in
 * topo_slots(); the view binds slots to ports.
 *
 *   header     enum ul_header
 *   directory  per destination, the offset of its block, or 0 for none
 *   not-via    per not-via address, one entry: HOP, EXIT or NONE
 *   blocks     one per destination
 *   exits      per destination, the name of its exits; only a router adds these
 *   by name    a mask, and as many slots and one more: see ul_find_exit()
 *
 * Offsets inside a block count from the block, so blocks can be copied:
 *
 *   word 0     offset of the ingress words, or 0 if all of them would be 0
 *   word 1...  the row for an empty blacklist
 *   ingress    per slot, ul_ingress(): what applies to packets from there
 *   arrays     per bindx, from 1, the offset of its row
 *   rows       entries in order of preference, up to EXIT, NONE or DEMAND
 */
#ifndef UNLOOP_TABLES_H
#define UNLOOP_TABLES_H

#include "compiler.h"

#define UL_MAX_SLOTS 512
#define UL_MAX_INDEX 16383
#define UL_MAX_WIDTH 64
#define UL_MAX_ROW 1024 /* entries that one decision may read */
#define UL_MAX_BLOCK (1 << 20)

enum ul_header {
	UL_HDR_DESTS,
	UL_HDR_SLOTS,
	UL_HDR_NOTVIA, /* offset of the not-via entries */
	UL_HDR_NOTVIA_COUNT,
	UL_HDR_EXITS, /* offset of the exits' names */
	UL_HDR_WORDS,
};

/* A slot is 0, or a destination's number plus one. It is near the one that its name picks. */
#define UL_EXIT_PROBES 4
#define UL_EXIT_HERE (1 << 30) /* added if this router is one of the exits */

enum ul_kind {
	UL_NONE, /* no way on */
	UL_HOP, /* leave by slot with bindx = index */
	UL_TUNNEL, /* leave by slot towards not-via address index */
	UL_EXIT, /* the packet has arrived */
	UL_BRANCH, /* if slot's whole interface is down, go index entries ahead */
	UL_DEMAND, /* more has failed than was precomputed */
	UL_ALTERNATES, /* the entries after this are for packets with index repairs left */
	UL_REMOTE, /* leave by slot, in a tunnel to peer number index (RFC 7490) */
};

/*
 * Routers that take no part carry no tag, and two repairs could then undo each other
 * for as long as a packet lives. So its TTL is the tag. The first repair cuts it to
 * this, and a second, which must lead nearer to the destination, to half as much.
 */
#define UL_REPAIR_TTL 32

ul_inline __u32 ul_repairs_left(__u32 ttl)
{
	return (ttl > UL_REPAIR_TTL) + (ttl > UL_REPAIR_TTL / 2);
}

/*
 * An entry is kind:3 slot:9 width:6 index:14. A HOP or TUNNEL with a width
 * above one opens a group of that many equal-cost entries.
 */
ul_inline __u32 ul_entry(enum ul_kind kind, __u32 slot, __u32 index, __u32 width)
{
	return (__u32)kind << 29 | slot << 20 | (width - 1) << 14 | index;
}

ul_inline enum ul_kind ul_entry_kind(__u32 entry)
{
	return (enum ul_kind)(entry >> 29);
}

/* Whether it sends the packet to a neighbour. */
ul_inline bool ul_entry_leaves(__u32 entry)
{
	return (1 << UL_HOP | 1 << UL_TUNNEL | 1 << UL_REMOTE) >> ul_entry_kind(entry) & 1;
}

ul_inline __u32 ul_entry_slot(__u32 entry)
{
	return entry >> 20 & (UL_MAX_SLOTS - 1);
}

ul_inline __u32 ul_entry_width(__u32 entry)
{
	return (entry >> 14 & (UL_MAX_WIDTH - 1)) + 1;
}

ul_inline __u32 ul_entry_index(__u32 entry)
{
	return entry & UL_MAX_INDEX;
}

/*
 * An ingress word is discard:1 count:11 offset:20: the LISF verdict, and the
 * length and place of the bindx array. Slots towards one neighbour share an
 * array, since no database says which of two parallel links is which.
 */
ul_inline __u32 ul_ingress(bool discard, __u32 count, __u32 offset)
{
	return (__u32)discard << 31 | count << 20 | offset;
}

ul_inline bool ul_ingress_discards(__u32 word)
{
	return word >> 31;
}

ul_inline __u32 ul_ingress_count(__u32 word)
{
	return word >> 20 & 0x7ff;
}

ul_inline __u32 ul_ingress_offset(__u32 word)
{
	return word & (UL_MAX_BLOCK - 1);
}

#endif
