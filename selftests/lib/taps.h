/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The router of plane.h with its kernel's stack, on taps in place of veths. A
 * test writes a frame to one and reads from another what would reach the wire,
 * segmented and checksummed. XDP is not attached, and SOUTH is behind a tun.
 *
 * The kernel routes every destination but TO_NOWHERE to EAST, and the senders
 * to HOST. Where UNLOOP_KO names the module, TAPS_MAIN runs
 * every test without it and then with it.
 */
#ifndef UNLOOP_TAPS_H
#define UNLOOP_TAPS_H

#include <linux/if_ether.h>
#include <sys/socket.h>

#include "selftests/lib/plane.h"
#include "stack/stack.h"

/* The router's own addresses. */
#define TAPS_SELF(v6) ((v6) ? "2001:db8:8::1" : "10.8.0.1")

#define NO_TAG ((struct ul_tag){ 0 })
#define BINDX(n) ((struct ul_tag){ PLANE_VIEW, n, 0 })
#define NOTVIA(n) ((struct ul_tag){ PLANE_VIEW, n, UL_TAG_NOTVIA })
#define IP_END(v6) (ETH_HLEN + ((v6) ? 40 : 20))

/* Defines a test whose body runs for each family, on a router that has been reset. */
#define FOR_BOTH_FAMILIES(name, get)                             \
	static void name##_in(struct taps *taps, bool v6);       \
	static void name(void)                                   \
	{                                                        \
		struct taps *taps;                               \
		for (int v6 = 0; v6 < 2 && (taps = get()); v6++) \
			name##_in(taps, v6);                     \
	}                                                        \
	static void name##_in(struct taps *taps, bool v6)

struct taps {
	bool open;
	struct plane plane;
	struct stack *stack;
	bool module;
	int fd[IF_END];
	u64 counted[UL_C_COUNT];
};

/* Makes the router at the first call, and resets it at each. NULL having skipped or failed. */
struct taps *taps_get(void);

/* The same with every tag in a tunnel. */
struct taps *taps_get_tunnelling(void);

struct prefix taps_neighbor_address(enum plane_neighbor neighbor, bool v6);
bool taps_attach(struct taps *taps);
void taps_set_down(struct taps *taps, enum plane_neighbor neighbor);
void taps_set_repairing(struct taps *taps, bool repairing);

/* A check: loads $UNLOOP_KO, or unloads it, and has the router follow as the daemon would. */
bool taps_set_module(struct taps *taps, bool loaded);

/* Takes the router down. With @restore, as a daemon that is stopped; without, as one that crashes. */
void taps_close(struct taps *taps, bool restore);

/* How much a counter has risen since it was last asked for, or since the reset. */
u64 taps_counted(struct taps *taps, enum ul_counter counter);

/* The same for the counter of whichever sends packets on, tc or the module. */
u64 taps_sent(struct taps *taps);

/* What a sender with offloads has left undone. */
struct taps_offload {
	u8 protocol; /* of the unfinished checksum */
	u16 start; /* of its header in the frame */
	u16 segment; /* payload per segment, or 0 */
};

void taps_write(struct taps *taps, enum plane_neighbor from, const struct frame *frame,
		const struct taps_offload *offload);
void taps_send(struct taps *taps, enum plane_neighbor from, const struct frame_spec *spec);

/* A check: waits for the next unicast IP frame on that neighbour's link. */
bool taps_read(struct taps *taps, enum plane_neighbor to, struct frame *frame);

/* A check that this is @spec as the router should forward it, with @tag, and all that it sent. */
bool taps_expect(struct taps *taps, const char *name, enum plane_neighbor to,
		 struct frame_spec spec, struct ul_tag tag);
bool taps_expect_silence(struct taps *taps, const char *name);

struct sockaddr_storage taps_socket_address(const struct prefix *address, u16 port);

/* A UDP socket on TAPS_SELF, port 2000, whose reads have a deadline. */
int taps_socket(bool v6);
bool taps_sendto(int socket, const struct prefix *dst, size_t len);

u16 taps_get16(const struct frame *frame, size_t at);

/* Whether the transport checksum is right, for the IP header at @ip and its payload at @start. */
bool taps_checksum_ok(const struct frame *frame, size_t ip, size_t start, u8 protocol);

/* A test: the module is in force from here on. */
void with_the_module(void);

#define TAPS_MAIN(...)                                                                          \
	int main(int argc, char **argv)                                                         \
	{                                                                                       \
		static const struct ktap_test tests[] = { __VA_ARGS__, TEST(with_the_module),   \
							  __VA_ARGS__ };                        \
		return ktap_run(tests, ARRAY_SIZE(tests) / (getenv("UNLOOP_KO") ? 1 : 2), argc, \
				argv);                                                          \
	}

#endif
