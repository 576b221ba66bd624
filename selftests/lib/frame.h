/* SPDX-License-Identifier: GPL-2.0 */
/* Builds Ethernet frames a byte at a time, sharing no code with the programs under test. */
#ifndef UNLOOP_FRAME_H
#define UNLOOP_FRAME_H

#include "bpf/shared/wire.h"
#include "util/prefix.h"

#define FRAME_MAX 10000
#define FRAME_NOTVIA4 "10.255.0.0/16"
#define FRAME_NOTVIA6 "fd00:756c::/112"

struct frame {
	u8 bytes[FRAME_MAX];
	size_t len;
};

/* What is zero takes its default. */
struct frame_spec {
	u8 dst_mac[6], src_mac[6];
	u16 vlan;
	struct prefix src, dst;
	u8 ttl; /* 64 */
	u8 tos;
	u32 label;
	u8 protocol; /* UDP */
	u16 sport, dport; /* 1000, 2000 */
	u16 size; /* of the IP packet without tag or options; 100 */
	const void *payload; /* counting bytes */
	bool more_fragments;
	u16 fragment_offset;
	bool router_alert; /* an option of somebody else's, after ours */
	bool unfinished; /* the transport checksum is left to hardware */

	struct ul_tag tag;
	struct ul_blacklist blacklist;
	bool tunnel; /* the tag's encoding; implied by UL_TAG_NOTVIA */
	bool compact; /* another, which overrides that */
};

void frame_build(struct frame *frame, const struct frame_spec *spec);

/* The message that sends the tag of @spec ahead. Build the packet itself without one. */
void frame_build_ahead(struct frame *frame, const struct frame_spec *spec);

/* Reads pairs of hex digits, and ignores anything between them. */
void frame_from_hex(struct frame *frame, const char *hex);

/* Makes the checksum of the IPv4 header at @offset right again. */
void frame_fix_checksum(struct frame *frame, size_t offset);

/* A check: on a difference it names the first byte that differs. */
bool frame_expect(const char *name, const struct frame *got, const struct frame *want);

#endif
