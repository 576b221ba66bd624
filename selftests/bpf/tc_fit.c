// SPDX-License-Identifier: GPL-2.0
/*
 * Sizes around the MTU, where a packet that fitted the kernel's choice does not
 * fit on its port, or not with its tag towards a neighbour of the first release:
 * the right ICMP error, or fragments or segments that add up to what was sent.
 * taps.h has the router, and tc_room.c the neighbours of today.
 */
#include <linux/if_tun.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "selftests/lib/ktap.h"
#include "selftests/lib/taps.h"

#define IP_LEN(v6) (IP_END(v6) - ETH_HLEN)
#define IP_MF 0x2000

/* With EAST down, each of these leaves by WEST. */
static const struct way {
	enum plane_dest dest;
	struct ul_tag tag;
	u8 growth[2];
} ways[] = {
	{ TO_LOLS, { PLANE_VIEW, 5, 0 }, { 8, 8 } },
	{ TO_NOTVIA, { PLANE_VIEW, 3, UL_TAG_NOTVIA }, { 20, 40 } },
	{ TO_LONG_ROW, { 0 }, { 0, 0 } },
};

static const struct way *const by_option = ways;

#define for_each_way(way) for (const struct way *way = ways; way < ways + ARRAY_SIZE(ways); way++)

/* What arrived of a datagram or a stream. */
struct pieces {
	u8 bytes[0x10000];
	size_t len, count;
};

static void prepare(struct taps *taps, bool v6, u16 mtu)
{
	taps_set_down(taps, EAST);
	taps->plane.state->port[plane_port(EAST, v6)].flags &= ~UL_PORT_FALLBACK;
	taps->plane.state->port[plane_port(WEST, v6)].flags &= ~UL_PORT_FALLBACK;
	taps->plane.state->port[plane_port(WEST, v6)].mtu = mtu;
}

static struct frame_spec build(struct frame *frame, const struct way *way, bool v6,
			       struct frame_spec spec)
{
	plane_from(&spec, HOST, way->dest, v6);
	frame_build(frame, &spec);
	return spec;
}

static void allow_fragments(struct frame *frame)
{
	frame->bytes[ETH_HLEN + 5] = 77;
	frame->bytes[ETH_HLEN + 6] &= ~0x40;
	frame_fix_checksum(frame, ETH_HLEN);
}

/* Reads a frame from WEST and checks its tag. Returns where the inner header starts, or 0. */
static size_t read_tagged(struct taps *taps, const struct way *way, bool v6, struct frame *got)
{
	size_t ip = ETH_HLEN + (way->tag.flags & UL_TAG_NOTVIA ? IP_LEN(v6) : 0);
	struct frame copy;

	if (!taps_read(taps, WEST, got))
		return 0;
	EXPECT(got->len - ETH_HLEN <= taps->plane.state->port[plane_port(WEST, v6)].mtu);
	EXPECT_EQ(taps_get16(got, ETH_HLEN + (v6 ? 4 : 2)),
		  got->len - (v6 ? IP_END(v6) : ETH_HLEN));
	EXPECT_EQ(taps_get16(got, ip + (v6 ? 4 : 2)), got->len - ip - (v6 ? IP_LEN(v6) : 0));
	if (way == by_option)
		EXPECT_EQ(taps_get16(got, IP_END(v6) + 4), 0x4000 | way->tag.index);
	else if (way->tag.index)
		EXPECT_EQ(taps_get16(got, IP_END(v6) - 2), way->tag.index);
	copy = *got;
	if (!v6) {
		frame_fix_checksum(&copy, ETH_HLEN);
		frame_fix_checksum(&copy, ip);
	}
	return frame_expect("header checksum", got, &copy) ? ip : 0;
}

static size_t payload_start(const struct frame *frame, size_t ip, bool v6)
{
	if (!v6)
		return ip + (frame->bytes[ip] & 15) * 4;
	return ip + 40 + (frame->bytes[ip + 6] ? 0 : 8 * (frame->bytes[ip + 41] + 1));
}

static void append(struct pieces *pieces, const struct frame *frame, size_t start)
{
	memcpy(pieces->bytes + pieces->len, frame->bytes + start, frame->len - start);
	pieces->len += frame->len - start;
	pieces->count++;
}

/* Reads fragments, which must come in order, until it has @len bytes. Leaves the last in @got. */
static bool read_fragments(struct taps *taps, const struct way *way, bool v6, size_t len,
			   struct pieces *pieces, struct frame *got)
{
	for (pieces->len = pieces->count = 0; pieces->len < len;) {
		size_t ip = read_tagged(taps, way, v6, got), start;
		u16 field;

		if (!ip)
			return false;
		start = payload_start(got, ip, v6);
		field = taps_get16(got, v6 ? start + 2 : ip + 6);
		EXPECT_EQ(v6 ? field & ~7 : (field & (IP_MF - 1)) * 8, pieces->len);
		append(pieces, got, start + (v6 ? 8 : 0));
		EXPECT_EQ(!!(field & (v6 ? 1 : IP_MF)), pieces->len < len);
	}
	return EXPECT_EQ(pieces->len, len) && taps_expect_silence(taps, "fragments");
}

static void expect_too_big(struct taps *taps, const struct frame *sent, bool v6, u16 mtu)
{
	const size_t icmp = IP_END(v6), quote = icmp + 8, addresses = v6 ? 8 : 12;
	struct frame got;

	ASSERT(taps_read(taps, HOST, &got));
	EXPECT_EQ(taps_get16(&got, icmp), v6 ? 0x0200 : 0x0304);
	EXPECT_EQ(taps_get16(&got, icmp + 6), mtu);
	EXPECT_EQ(got.len - ETH_HLEN, v6 ? 1280 : 576);
	EXPECT(taps_checksum_ok(&got, ETH_HLEN, icmp, v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP));
	EXPECT(!memcmp(got.bytes + quote, sent->bytes + ETH_HLEN, 6));
	EXPECT(!memcmp(got.bytes + quote + addresses, sent->bytes + ETH_HLEN + addresses,
		       IP_LEN(v6) - addresses + 4));
	taps_expect_silence(taps, "too big");
}

static void try_size(struct taps *taps, const struct way *way, bool v6, u16 size, u16 link_mtu,
		     bool offloaded)
{
	struct taps_offload offload = { IPPROTO_UDP, IP_END(v6), 0 };
	struct frame_spec spec = { .size = size, .unfinished = offloaded };
	struct frame frame, finished, got;
	static struct pieces pieces;

	spec = build(&frame, way, v6, spec);
	spec.unfinished = false;
	taps_write(taps, HOST, &frame, offloaded ? &offload : NULL);
	if (size + way->growth[v6] <= link_mtu) {
		taps_expect(taps, "fits", WEST, spec, way->tag);
		return;
	}
	/* The kernel's route is to EAST, unless the module has changed it. */
	if (size <= link_mtu)
		taps_expect(taps, "given up", taps->module ? WEST : EAST, spec, NO_TAG);
	else
		expect_too_big(taps, &frame, v6, link_mtu);
	if (v6)
		return;
	allow_fragments(&frame);
	taps_write(taps, HOST, &frame, offloaded ? &offload : NULL);
	frame_build(&finished, &spec);
	if (read_fragments(taps, way, v6, size - IP_LEN(v6), &pieces, &got))
		EXPECT(!memcmp(pieces.bytes, finished.bytes + IP_END(v6), pieces.len));
}

static void try_sizes(struct taps *taps, bool v6, u16 link_mtu)
{
	prepare(taps, v6, link_mtu);
	for_each_way(way)
	{
		const u16 mtu = link_mtu - way->growth[v6];
		const u16 sizes[] = { mtu - 1, mtu, mtu + 1, mtu + 7, link_mtu, PLANE_MTU };

		for (size_t i = 0; i < 2 * ARRAY_SIZE(sizes); i++)
			try_size(taps, way, v6, min(sizes[i / 2], PLANE_MTU), link_mtu, i % 2);
	}
}

FOR_BOTH_FAMILIES(no_room_for_the_tag, taps_get)
{
	try_sizes(taps, v6, PLANE_MTU);
}

/* In IPv4, small enough for three fragments. */
FOR_BOTH_FAMILIES(a_port_with_a_smaller_mtu, taps_get)
{
	try_sizes(taps, v6, v6 ? 1350 : 650);
}

static void only_copied_options_go_into_later_fragments(void)
{
	const u8 options[] = { 0x9f, 4, 1, 2, 0x1f, 4, 3, 4 },
		 later[] = { 0x9f, 4, 1, 2, 1, 1, 1, 1 };
	struct taps *taps = taps_get();
	static struct pieces pieces;
	struct frame frame, got;

	if (!taps)
		return;
	prepare(taps, false, PLANE_MTU);
	build(&frame, by_option, false, (struct frame_spec){ .size = 1492, .router_alert = true });
	memcpy(frame.bytes + IP_END(false), options, sizeof(options));
	allow_fragments(&frame);
	taps_write(taps, HOST, &frame, NULL);
	ASSERT(read_fragments(taps, by_option, false, 1472, &pieces, &got));
	EXPECT(!memcmp(pieces.bytes, frame.bytes + IP_END(false) + sizeof(options), pieces.len));
	EXPECT(!memcmp(got.bytes + IP_END(false) + UL_OPT_LEN, later, sizeof(later)));
}

static void a_fragment_is_cut_again(void)
{
	struct frame_spec spec = { .size = 1500, .fragment_offset = 1480, .more_fragments = true };
	struct taps *taps = taps_get();
	struct frame frame, got;

	if (!taps)
		return;
	prepare(taps, false, PLANE_MTU);
	build(&frame, by_option, false, spec);
	taps_write(taps, HOST, &frame, NULL);
	for (int i = 0; i < 2; i++) {
		ASSERT(read_tagged(taps, by_option, false, &got));
		EXPECT_EQ(taps_get16(&got, ETH_HLEN + 6), IP_MF | (1480 + 1472 * i) / 8);
	}
	EXPECT_EQ(got.len, IP_END(false) + UL_OPT_LEN + 8);
}

static void read_segments(struct taps *taps, const struct way *way, bool v6, u8 protocol,
			  size_t len, struct pieces *pieces)
{
	struct frame got;

	for (pieces->len = pieces->count = 0; pieces->len < len;) {
		size_t ip = read_tagged(taps, way, v6, &got), start;

		ASSERT(ip);
		start = payload_start(&got, ip, v6);
		EXPECT(taps_checksum_ok(&got, ip, start, protocol));
		if (protocol == IPPROTO_TCP)
			EXPECT_EQ(taps_get16(&got, start + 6), pieces->len);
		append(pieces, &got, start + (protocol == IPPROTO_TCP ? 20 : 8));
	}
	EXPECT_EQ(pieces->len, len);
	taps_expect_silence(taps, "segments");
}

FOR_BOTH_FAMILIES(tcp_bundles_are_segmented_to_fit, taps_get)
{
	const u16 full = PLANE_MTU - IP_LEN(v6) - 20, segments[] = { 1000, full };
	struct frame_spec spec = { .size = 9000, .protocol = IPPROTO_TCP, .unfinished = true };
	static struct pieces pieces;
	struct frame frame;

	prepare(taps, v6, PLANE_MTU);
	for_each_way(way)
	{
		for (size_t i = 0; i < ARRAY_SIZE(segments); i++) {
			build(&frame, way, v6, spec);
			taps_write(taps, HOST, &frame,
				   &(struct taps_offload){ IPPROTO_TCP, IP_END(v6), segments[i] });
			read_segments(taps, way, v6, IPPROTO_TCP, 9000 - IP_LEN(v6) - 20, &pieces);
			EXPECT(!memcmp(pieces.bytes, frame.bytes + IP_END(v6) + 20, pieces.len));
		}
	}
	prepare(taps, v6, 1400);
	build(&frame, by_option, v6, spec);
	taps_write(taps, HOST, &frame, &(struct taps_offload){ IPPROTO_TCP, IP_END(v6), full });
	expect_too_big(taps, &frame, v6, 1400);
}

/*
 * Each segment is a datagram, and must keep its size. For a device without checksum
 * offload, Linux 6.1 makes no bundle, and later ones make one that tc cannot move.
 */
FOR_BOTH_FAMILIES(udp_bundles_keep_their_segments, taps_get)
{
	int fd = taps_socket(v6), segment = 1000;
	static struct pieces pieces;

	prepare(taps, v6, PLANE_MTU);
	ASSERT(!ioctl(taps->fd[IF_EAST], TUNSETOFFLOAD, TUN_F_CSUM));
	ASSERT(!setsockopt(fd, SOL_UDP, UDP_SEGMENT, &segment, sizeof(segment)));
	for_each_way(way)
	{
		struct prefix dst = plane_address(way->dest, v6);

		EXPECT(taps_sendto(fd, &dst, 5000));
		read_segments(taps, way, v6, IPPROTO_UDP, 5000, &pieces);
		EXPECT_EQ(pieces.count, 5);
	}
	ioctl(taps->fd[IF_EAST], TUNSETOFFLOAD, 0);
	if (taps->module && taps_sendto(fd, (struct prefix[]){ plane_address(TO_LOLS, v6) }, 5000))
		read_segments(taps, by_option, v6, IPPROTO_UDP, 5000, &pieces);
	close(fd);
}

static void own_datagrams_are_fragmented(void)
{
	struct taps *taps = taps_get();
	static struct pieces pieces;
	struct frame got;
	int fd;

	if (!taps)
		return;
	fd = taps_socket(false);
	prepare(taps, false, PLANE_MTU);
	for_each_way(way)
	{
		struct prefix dst = plane_address(way->dest, false);
		bool counts = true;

		EXPECT(taps_sendto(fd, &dst, 8000));
		ASSERT(read_fragments(taps, way, false, 8008, &pieces, &got));
		for (size_t i = 8; i < pieces.len; i++)
			counts &= pieces.bytes[i] == (u8)i;
		EXPECT(counts);
	}
	close(fd);
}

/* conntrack joins fragments as they arrive, and NAT must be undone in what an error quotes. */
FOR_BOTH_FAMILIES(under_nat, taps_get)
{
	struct frame_spec spec = { .size = PLANE_MTU, .sport = 4000 };
	struct frame frame, got;

	if (system("command -v nft >/dev/null")) {
		ktap_skip("nft is not installed");
		return;
	}
	prepare(taps, v6, 1400);
	ASSERT(v6 ||
	       plane_shell("nft 'table inet t { chain c { type nat hook postrouting priority 100; "
			   "meta l4proto udp masquerade to :5000; }; }'"));
	build(&frame, by_option, v6, (struct frame_spec){ .sport = 4000 });
	taps_write(taps, HOST, &frame, NULL);
	ASSERT(read_tagged(taps, by_option, v6, &got));
	EXPECT_EQ(taps_get16(&got, IP_END(v6) + UL_OPT_LEN), 5000);
	EXPECT(taps_checksum_ok(&got, ETH_HLEN, IP_END(v6) + UL_OPT_LEN, IPPROTO_UDP));
	build(&frame, by_option, v6, spec);
	taps_write(taps, HOST, &frame, NULL);
	expect_too_big(taps, &frame, v6, 1400);

	for (int i = 0; i < 2; i++) {
		spec = (struct frame_spec){ .protocol = 253,
					    .tag = BINDX(1),
					    .size = IP_LEN(v6) + 8 * v6 + 800 };
		spec.more_fragments = !i;
		spec.fragment_offset = 800 * i;
		plane_from(&spec, NORTH, TO_LOLS, v6);
		taps_send(taps, NORTH, &spec);
	}
	for (int i = 0; i < 2; i++) {
		ASSERT(taps_read(taps, WEST, &got));
		EXPECT_EQ(taps_get16(&got, IP_END(v6) + 4), 0x4000 | 9);
		EXPECT_EQ(got.len, IP_END(v6) + UL_OPT_LEN + 8 * v6 + 800);
	}
	taps_expect_silence(taps, "joined");
	if (v6)
		plane_shell("nft flush ruleset");
}

TAPS_MAIN(TEST(no_room_for_the_tag), TEST(a_port_with_a_smaller_mtu),
	  TEST(only_copied_options_go_into_later_fragments), TEST(a_fragment_is_cut_again),
	  TEST(tcp_bundles_are_segmented_to_fit), TEST(udp_bundles_keep_their_segments),
	  TEST(own_datagrams_are_fragmented), TEST(under_nat))
