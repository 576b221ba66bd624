/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The hello, in network order:
 *
 *   0   version:8 type:8 flags:8 areas:8   sequence:32
 *   8   session:64      chosen by the sender for this port, anew at each start
 *   16  challenge:64    for the receiver to echo
 *   24  echo:64         the receiver's last challenge
 *   32  fingerprint:64  of the settings that must match across an area
 *   40  scheme          its name in eight bytes, padded with zeroes
 *   48  per area        key:64 newest:64 base:64 calm:16 reach:16 features:32
 *
 * With HELLO_SIGNED the first 16 bytes of an HMAC-SHA-256 over all that follow.
 */
#ifndef UNLOOP_HELLO_H
#define UNLOOP_HELLO_H

#include "router/config.h"

#define HELLO_HEADER 48
#define HELLO_AREA 32
#define HELLO_MAC 16
#define HELLO_MAX (HELLO_HEADER + UL_MAX_AREAS * HELLO_AREA + HELLO_MAC)

#define HELLO_SIGNED 0x01
#define HELLO_SOLICIT 0x02 /* answer at once */
#define HELLO_STARTING 0x04 /* says nothing about the sender but its session */
#define HELLO_GOODBYE 0x08 /* the sender does not take part */
#define HELLO_DRAIN 0x10 /* raise your cost on this link */
#define HELLO_HOLDING 0x20 /* the sender takes this link for failed */
#define HELLO_NEEDED 0x40 /* the link works: end a hold-down that takes it out of use */
#define HELLO_COLD 0x80 /* the sender is not ready for transit traffic */

/* Features. The first release sends none, and ignores them all. */
#define HELLO_NO_ROOM 0x2 /* the sender understands compact frames, trials and tags sent ahead */
#define HELLO_FALLBACK 0x4 /* and UL_TAG_FALLBACK, the exits' names and steering */

/* A distance that no router in the area is at. */
#define HELLO_FAR 0xffff

struct hello_area {
	u64 key;
	u64 newest; /* view digests, 0 for none */
	u64 base; /* 0 until every router is known to have held it */
	u16 calm; /* hops to the nearest router beside one whose newest view is another */
	u16 reach; /* hops to the nearest router beside one that does not take part */
	u32 features;
};

struct hello {
	u8 version;
	u8 flags;
	u8 area_count;
	u32 sequence;
	u64 session;
	u64 challenge;
	u64 echo;
	u64 fingerprint;
	char scheme[9];
	struct hello_area areas[UL_MAX_AREAS];
};

/* What one port remembers, so that no hello counts twice. */
struct hello_session {
	u64 session, challenge; /* ours */
	u32 sequence;
	u64 peer_session, peer_challenge;
	u32 peer_sequence;
};

/* Signs if there is a key. Returns the length. */
size_t hello_encode(const struct hello *hello, const struct hello_key *key, u8 buf[HELLO_MAX]);

/* Returns NULL, or why @buf is not acceptable. */
const char *hello_decode(struct hello *hello, const struct hello_key *key, const u8 *buf,
			 size_t len);

/* @nonce, here and below, is a number that nobody could have foreseen. */
void hello_session_init(struct hello_session *session, u64 nonce, u64 another);

/* Fills in the fields that prove freshness. */
void hello_session_stamp(struct hello_session *session, struct hello *hello);

/*
 * A hello is fresh if it continues the known session, or echoes a challenge
 * that no accepted hello has echoed. Returns 0, -EALREADY for an old one, or
 * -EAGAIN if the sender has yet to see our challenge.
 */
int hello_session_accept(struct hello_session *session, const struct hello *hello, u64 nonce);

#endif
