// SPDX-License-Identifier: GPL-2.0
/*
 * Full-sized packets through the stack, with no MTU to spare: compact frames,
 * their trial, and tags sent ahead. taps.h has the router, and EAST is down.
 */
#include <linux/if_tun.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "selftests/lib/ktap.h"
#include "selftests/lib/taps.h"
#include "util/clock.h"

#define IP_LEN(v6) (IP_END(v6) - ETH_HLEN)
#define BOTH_WAYS (UL_PORT_AHEAD | UL_PORT_COMPACT)
#define PINNED ((struct ul_tag){ PLANE_VIEW, 0, UL_TAG_PINNED })

static void prepare(struct taps *taps, u16 flags)
{
	taps_set_down(taps, EAST);
	plane_add_flags(&taps->plane, WEST, flags);
}

static struct frame_spec full_sized(enum plane_neighbor from, enum plane_dest dest, bool v6)
{
	struct frame_spec spec = { .size = PLANE_MTU };

	plane_from(&spec, from, dest, v6);
	return spec;
}

/* @offloaded leaves the checksum to the router's device. */
static void send_from_host(struct taps *taps, struct frame_spec spec, bool offloaded)
{
	struct taps_offload offload = { spec.protocol ?: IPPROTO_UDP,
					IP_END(spec.dst.family == AF_INET6), 0 };
	struct frame frame;

	spec.unfinished = offloaded;
	frame_build(&frame, &spec);
	taps_write(taps, HOST, &frame, offloaded ? &offload : NULL);
}

/* The message with @tag, and then the packet without. */
static void expect_ahead(struct taps *taps, enum plane_neighbor to, struct frame_spec spec,
			 struct ul_tag tag)
{
	struct frame_spec sent = spec;
	struct frame got, want;

	plane_towards(&sent, to);
	sent.vlan = 0;
	sent.ttl = 63;
	sent.tag = tag;
	frame_build_ahead(&want, &sent);
	ASSERT(taps_read(taps, to, &got));
	memcpy(got.bytes, want.bytes, to == SOUTH ? ETH_HLEN : 0);
	frame_expect("message", &got, &want);
	taps_expect(taps, "after its message", to, spec, NO_TAG);
}

FOR_BOTH_FAMILIES(compact_frames_are_sent, taps_get)
{
	prepare(taps, BOTH_WAYS);
	for (int i = 0; i < 8; i++) {
		struct frame_spec spec = full_sized(HOST, i & 1 ? TO_NOTVIA : TO_LOLS, v6);

		spec.protocol = i & 2 ? IPPROTO_TCP : IPPROTO_UDP;
		send_from_host(taps, spec, i & 4);
		spec.compact = true;
		taps_expect(taps, "compact", WEST, spec, i & 1 ? NOTVIA(3) : BINDX(5));
	}
	EXPECT_EQ(taps_counted(taps, UL_C_COMPACT_SENT), 8);
}

FOR_BOTH_FAMILIES(compact_frames_are_received, taps_get)
{
	struct frame_spec spec = full_sized(NORTH, TO_LOLS, v6);
	int fd = taps_socket(v6);
	char payload[PLANE_MTU];

	prepare(taps, BOTH_WAYS);
	spec.compact = true;
	spec.tag = BINDX(1);
	taps_send(taps, NORTH, &spec);
	taps_expect(taps, "in transit", WEST, spec, BINDX(9));

	prefix_parse(&spec.dst, TAPS_SELF(v6));
	spec.tag = PINNED;
	taps_send(taps, NORTH, &spec);
	EXPECT_EQ(recv(fd, payload, sizeof(payload), 0), PLANE_MTU - IP_LEN(v6) - 8);
	plane_from(&spec, NEIGHBOR_HOST, TO_LOLS, v6);
	taps_send(taps, NEIGHBOR_HOST, &spec);
	EXPECT_EQ(recv(fd, payload, sizeof(payload), MSG_DONTWAIT), -1);
	close(fd);
}

FOR_BOTH_FAMILIES(without_a_trial_the_tag_goes_ahead, taps_get)
{
	prepare(taps, UL_PORT_AHEAD);
	for (int i = 0; i < 4; i++) {
		struct frame_spec spec = full_sized(HOST, i & 1 ? TO_NOTVIA : TO_LOLS, v6);

		spec.label = v6 && i & 1 ? 0x12345 : 0;
		send_from_host(taps, spec, i & 2);
		expect_ahead(taps, WEST, spec, i & 1 ? NOTVIA(3) : BINDX(5));
	}
}

FOR_BOTH_FAMILIES(so_it_does_on_a_tunnel, taps_get)
{
	struct frame_spec spec = full_sized(HOST, TO_SOUTH, v6);

	plane_add_flags(&taps->plane, SOUTH, UL_PORT_AHEAD);
	taps->plane.state->area[v6].flags |= UL_AREA_PIN;
	send_from_host(taps, spec, true);
	expect_ahead(taps, SOUTH, spec, PINNED);
}

/* A try counts if this process was not held up for as long as an entry lasts. */
FOR_BOTH_FAMILIES(a_tag_sent_ahead_is_obeyed, taps_get)
{
	struct frame_spec spec = { .size = 200, .tag = BINDX(1) };
	struct frame message, got;
	u64 start, took = SEC;

	prepare(taps, 0);
	plane_from(&spec, NORTH, TO_LOLS, v6);
	frame_build_ahead(&message, &spec);
	spec.tag = NO_TAG;
	for (int try = 0; try < 100 && took > 40 * MSEC; try++) {
		start = clock_now();
		taps_write(taps, NORTH, &message, NULL);
		taps_send(taps, NORTH, &spec);
		took = clock_now() - start;
		ASSERT(taps_read(taps, WEST, &got));
	}
	EXPECT_EQ(taps_get16(&got, IP_END(v6) + 4), 0x4000 | 9);
	taps_expect_silence(taps, "the message ends here");
}

FOR_BOTH_FAMILIES(a_pin_is_left_off_for_the_first_release, taps_get)
{
	struct frame_spec spec = full_sized(HOST, TO_LOLS, v6);

	taps->plane.state->area[v6].flags |= UL_AREA_PIN;
	send_from_host(taps, spec, false);
	taps_expect(taps, "bare", EAST, spec, NO_TAG);
	EXPECT_EQ(taps_counted(taps, UL_C_TAG_OMITTED), 1);
}

FOR_BOTH_FAMILIES(own_fragments_need_no_room, taps_get)
{
	struct prefix dst = plane_address(TO_LOLS, v6);
	size_t len = 0, header = IP_END(v6) + 8 * v6;
	int fd = taps_socket(v6);
	struct frame got;

	prepare(taps, BOTH_WAYS);
	EXPECT(taps_sendto(fd, &dst, 8000));
	for (int i = 0; i < 5 && taps_read(taps, WEST, &got); i++) {
		EXPECT_EQ(taps_get16(&got, 12), v6 ? UL_ETH_COMPACT6 : UL_ETH_COMPACT4);
		len += got.len - header;
	}
	ASSERT(taps_read(taps, WEST, &got));
	EXPECT_EQ(len + got.len - header - UL_OPT_LEN, 8008);
	taps_expect_silence(taps, "fragments");
	close(fd);
}

FOR_BOTH_FAMILIES(a_udp_bundle_has_one_message, taps_get)
{
	int fd = taps_socket(v6), segment = PLANE_MTU - IP_LEN(v6) - 8;
	struct prefix dst = plane_address(TO_LOLS, v6);
	struct frame got;

	prepare(taps, BOTH_WAYS);
	ASSERT(!ioctl(taps->fd[IF_EAST], TUNSETOFFLOAD, TUN_F_CSUM));
	ASSERT(!setsockopt(fd, SOL_UDP, UDP_SEGMENT, &segment, sizeof(segment)));
	EXPECT(taps_sendto(fd, &dst, 3 * segment));
	for (int i = 0; i < 4 && taps_read(taps, WEST, &got); i++) {
		EXPECT_EQ(taps_get16(&got, IP_END(v6) + 2), i ? 2000 : UL_PROBE_PORT);
		EXPECT_EQ(got.len - IP_END(v6) - 8, i ? (size_t)segment : sizeof(struct ul_ahead));
		EXPECT(taps_checksum_ok(&got, ETH_HLEN, IP_END(v6), IPPROTO_UDP));
	}
	taps_expect_silence(taps, "bundle");
	ioctl(taps->fd[IF_EAST], TUNSETOFFLOAD, 0);
	close(fd);
}

/* A TCP segment in VXLAN, which fills the packet of @spec. */
static void put_overlay(struct frame *frame, struct frame_spec *spec, struct frame *inner, bool v6,
			bool unfinished)
{
	struct frame_spec tcp = { .protocol = IPPROTO_TCP, .unfinished = unfinished };

	tcp.size = PLANE_MTU - IP_LEN(v6) - 16 - ETH_HLEN;
	plane_from(&tcp, HOST, TO_HERE, v6);
	frame_build(inner, &tcp);
	memmove(inner->bytes + 8, inner->bytes, inner->len);
	memset(inner->bytes, 0, 8);
	spec->payload = inner->bytes;
	frame_build(frame, spec);
}

/* The outer checksum already allows for the inner one (local checksum offload). */
FOR_BOTH_FAMILIES(an_overlays_checksum_is_finished, taps_get)
{
	struct frame_spec spec = full_sized(HOST, TO_LOLS, v6);
	struct frame frame, finished, inner;

	prepare(taps, BOTH_WAYS);
	put_overlay(&frame, &spec, &inner, v6, true);
	put_overlay(&finished, &spec, &inner, v6, false);
	memcpy(frame.bytes, finished.bytes, IP_END(v6) + 8);
	taps_write(taps, HOST, &frame,
		   &(struct taps_offload){ IPPROTO_TCP, 2 * IP_END(v6) + 16, 0 });
	spec.compact = true;
	taps_expect(taps, "overlay", WEST, spec, BINDX(5));
}

/* Sends a bundle of full-sized TCP segments into VXLAN, and returns the payload that leaves. */
static size_t cross_overlay(struct taps *taps, bool v6, size_t option_len, u16 word, u16 arc)
{
	const size_t udp = IP_END(v6) + option_len, inner = udp + 16 + ETH_HLEN;
	const u16 segment = PLANE_MTU - IP_LEN(v6) - 16 - ETH_HLEN - 40;
	struct frame_spec spec = { .size = 40 + 3 * segment,
				   .protocol = IPPROTO_TCP,
				   .unfinished = true };
	struct frame frame, got;
	size_t len = 0;

	plane_from(&spec, HOST, TO_NOWHERE, false);
	frame_build(&frame, &spec);
	taps_write(taps, HOST, &frame,
		   &(struct taps_offload){ IPPROTO_TCP, IP_END(false), segment });
	while (len < 3U * segment && taps_read(taps, WEST, &got)) {
		EXPECT(got.len <= ETH_HLEN + PLANE_MTU);
		EXPECT_EQ(taps_get16(&got, IP_END(v6) + 4), word);
		EXPECT(!arc || taps_get16(&got, IP_END(v6) + UL_OPT_LEN + 2) == arc);
		EXPECT(taps_checksum_ok(&got, ETH_HLEN, udp, IPPROTO_UDP));
		EXPECT(taps_checksum_ok(&got, inner, inner + 20, IPPROTO_TCP));
		len += got.len - inner - 40;
	}
	return len / segment;
}

FOR_BOTH_FAMILIES(an_overlays_bundle_is_cut_shorter, taps_get)
{
	struct prefix behind = plane_address(TO_NOWHERE, false);

	prepare(taps, BOTH_WAYS);
	for (int notvia = 0; notvia < 2; notvia++) {
		struct prefix remote = plane_address(notvia ? TO_NOTVIA : TO_LOLS, v6);

		ASSERT(plane_shell("ip link add vx mtu %d type vxlan id 1 dstport 4789 udpcsum "
				   "local %s remote %s && "
				   "echo 1 >/proc/sys/net/ipv6/conf/vx/disable_ipv6 && "
				   "ip link set vx up arp off && "
				   "ip route add %s dev vx",
				   PLANE_MTU - IP_LEN(v6) - 16 - ETH_HLEN, TAPS_SELF(v6),
				   address_str(&remote), address_str(&behind)));
		EXPECT_EQ(cross_overlay(taps, v6, notvia ? UL_OPT_LONG_LEN : UL_OPT_LEN,
					notvia ? 0x4000 : 0x4005, notvia ? 3 + 1 : 0),
			  3);
		plane_shell("ip link del vx");
		taps_expect_silence(taps, "overlay");
	}
}

FOR_BOTH_FAMILIES(a_trial_leaves_compact, taps_get)
{
	struct prefix west = taps_neighbor_address(WEST, v6);
	const u8 trial[PLANE_MTU] = { UL_WIRE_VERSION, UL_MSG_TRIAL };
	int fd = taps_socket(v6), ttl = UL_ON_LINK_TTL;
	struct sockaddr_storage to = taps_socket_address(&west, UL_PROBE_PORT);
	struct frame got;

	ASSERT(!setsockopt(fd, v6 ? SOL_IPV6 : SOL_IP, v6 ? IPV6_UNICAST_HOPS : IP_TTL, &ttl,
			   sizeof(ttl)));
	EXPECT(sendto(fd, trial, PLANE_MTU - IP_LEN(v6) - 8, 0, (void *)&to, sizeof(to)) > 0);
	ASSERT(taps_read(taps, WEST, &got));
	EXPECT_EQ(taps_get16(&got, 12), v6 ? UL_ETH_COMPACT6 : UL_ETH_COMPACT4);
	EXPECT_EQ(got.len, ETH_HLEN + PLANE_MTU);
	close(fd);
}

FOR_BOTH_FAMILIES(only_a_whole_compact_trial_is_answered, taps_get)
{
	u8 trial[PLANE_MTU] = { UL_WIRE_VERSION, UL_MSG_TRIAL, 0, 7, 1, 2, 3, 4, 5, 6, 7, 8 };
	struct frame_spec spec = { .size = PLANE_MTU,
				   .ttl = UL_ON_LINK_TTL,
				   .payload = trial,
				   .sport = UL_ECHO_PORT,
				   .dport = UL_PROBE_PORT };
	struct frame frame, got;

	spec.src = taps_neighbor_address(WEST, v6);
	spec.dst = plane_iface(IF_WEST).source[v6];
	plane_from(&spec, WEST, TO_NOWHERE, v6);
	taps_send(taps, WEST, &spec);
	spec.compact = true;
	frame_build(&frame, &spec);
	frame.len -= 4;
	taps_write(taps, WEST, &frame, NULL);
	taps_expect_silence(taps, "plain, and cut short");
	EXPECT_EQ(taps_counted(taps, UL_C_DROP_TRIAL), 2);

	/* Across a veth, a frame keeps whatever the sender took for its transport header. */
	frame.len += 4;
	taps_write(taps, WEST, &frame, &(struct taps_offload){ IPPROTO_UDP, 160, 0 });
	trial[1] = UL_MSG_TRIAL_ECHO;
	spec = (struct frame_spec){ .src = spec.dst,
				    .dst = spec.src,
				    .ttl = UL_ON_LINK_TTL,
				    .sport = UL_PROBE_PORT,
				    .dport = UL_ECHO_PORT,
				    .payload = trial,
				    .size = IP_LEN(v6) + 8 + sizeof(struct ul_probe) };
	plane_towards(&spec, WEST);
	frame_build(&frame, &spec);
	ASSERT(taps_read(taps, WEST, &got));
	frame_expect("answer", &got, &frame);
}

TAPS_MAIN(TEST(compact_frames_are_sent), TEST(compact_frames_are_received),
	  TEST(without_a_trial_the_tag_goes_ahead), TEST(so_it_does_on_a_tunnel),
	  TEST(a_tag_sent_ahead_is_obeyed), TEST(a_pin_is_left_off_for_the_first_release),
	  TEST(own_fragments_need_no_room), TEST(a_udp_bundle_has_one_message),
	  TEST(an_overlays_checksum_is_finished), TEST(an_overlays_bundle_is_cut_shorter),
	  TEST(a_trial_leaves_compact), TEST(only_a_whole_compact_trial_is_answered))
