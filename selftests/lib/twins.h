/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Two routers that are set up alike, each a namespace of taps. One is the kernel
 * alone, and the other runs unloopd beside a mock BIRD. A frame is written to both,
 * and what comes out is compared.
 *
 *   edge ---+           +--- one --- N1 ---+
 *   vpn ----+- router --+--- two --- N2 ---+--- F
 *   mgmt ---+           +--- lan --- N3 ---+
 *                                 \- N4 ---+
 *
 * Tap T has the networks 10.0.T.0/24 and fd00:0:T::/64, where the router is 1. The
 * neighbours take no part, and each is a loop-free alternate for the others.
 * Destination D is 10.1.D.0/24 and fd00:1:D::/64. Senders are in 10.9.0.0/16 and
 * fd00:9::/32, behind edge. unloopd is told to leave mgmt alone.
 */
#ifndef UNLOOP_TWINS_H
#define UNLOOP_TWINS_H

#include "selftests/lib/frame.h"
#include "selftests/lib/ktap.h"
#include "util/clock.h"
#include "util/json.h"

enum twin {
	ALONE,
	WITH_UNLOOP,
};

enum twins_tap {
	TAP_EDGE,
	TAP_ONE,
	TAP_TWO,
	TAP_LAN,
	TAP_VPN,
	TAP_MGMT,
	TAP_COUNT,
};

/* Next hops. Each is also the last byte of its MAC address; 1 to 4 are the neighbours. */
#define NEIGHBORS 4
#define HOP_VPN 5
#define HOP_MGMT 6
#define HOP_EDGE 7

/* Destinations 1 to 4 are the neighbours' own. */
#define DEST_ANYCAST 8 /* at all four */
#define DEST_FAR 9 /* at F */

/* What a router sent. ICMP errors have their IPv4 identification cleared. */
struct outcome {
	u32 frames;
	enum twins_tap tap; /* of the first, as is the rest */
	u32 hop;
	struct frame frame;
};

/*
 * Makes both routers, ending any that there were, and waits until every destination
 * is protected. With @igp_default N1 announces a default route. Returns false
 * having skipped or failed.
 */
bool twins_start(const char *settings, bool igp_default);
void twins_stop_daemon(void);

/* These are checks. The first gives both routers lines for `ip -batch`. */
__printf(1, 2) bool twins_ip(const char *fmt, ...);
__printf(1, 2) bool twins_shell(const char *fmt, ...);
__printf(2, 3) bool twin_shell(enum twin twin, const char *fmt, ...);

/* Whether the command succeeds, which is no check. */
bool twin_try(enum twin twin, const char *command);
void twin_enter(enum twin twin);

/* "via ADDRESS dev NAME", in memory that lasts for a few calls. */
const char *twins_via(u32 hop, bool v6);
const char *twins_tap_name(enum twins_tap tap);

/* Routes a destination to all of its neighbours, as the IGP would. */
bool twins_route(u32 dest);
void twins_set_carrier(enum twins_tap tap, bool on);

/* From sender 1 to host 1 of @dest. */
struct frame_spec twins_packet(u32 dest, bool v6);
void twin_forward(enum twin twin, enum twins_tap from, const struct frame_spec *spec,
		  struct outcome *outcome);

/* The same for a datagram of the router's own, from a socket with @mark. */
void twin_send(enum twin twin, const struct prefix *dst, u32 mark, struct outcome *outcome);

/* Whether the two do the same with the frame. Leaves what they did in @outcomes. */
bool twins_agree(enum twins_tap from, const struct frame_spec *spec, struct outcome outcomes[2]);

/* Returns when unloopd has caught up with the kernel. */
void twins_sync(void);

/* unloopd's reply to a command of its control socket, valid until the next call. */
struct json_object *twins_ask(const char *command, const char *address);
bool twins_reply_has(const char *command, const char *text);
u64 twins_counter(const char *name);

/* How many packets unloop has sent on, by XDP, tc or the module. */
u64 twins_sent(void);

u64 twins_deadline(void);
bool twins_pause(u64 deadline);

/* A check that @cond comes to hold. */
#define EXPECT_SOON(cond)                                           \
	({                                                          \
		u64 deadline_ = twins_deadline();                   \
		bool held_;                                         \
		while (!(held_ = (cond)) && twins_pause(deadline_)) \
			;                                           \
		EXPECT_MSG(held_, "never: %s", #cond);              \
	})

#endif
