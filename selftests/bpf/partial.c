// SPDX-License-Identifier: GPL-2.0
/* Among routers that take no part: alternates and tunnels. taps.h has the router. */
#include <netinet/in.h>

#include "selftests/lib/ktap.h"
#include "selftests/lib/taps.h"

#define KEY 0x01020304
#define GRE_LEN 12

static struct taps *get_partial(void)
{
	struct taps *taps = taps_get();

	for (int v6 = 0; taps && v6 < 2; v6++) {
		taps->plane.state->area[v6].flags = UL_AREA_LISF;
		taps->plane.state->port[plane_port(EAST, v6)].flags = UL_PORT_UP;
	}
	return taps;
}

static struct frame_spec send_with_ttl(struct taps *taps, bool v6, u8 ttl)
{
	struct frame_spec spec = { .ttl = ttl };

	plane_from(&spec, HOST, TO_REMOTE, v6);
	taps_send(taps, HOST, &spec);
	return spec;
}

FOR_BOTH_FAMILIES(the_ttl_counts_repairs, get_partial)
{
	struct frame_spec spec;

	taps_expect(taps, "quiet", EAST, send_with_ttl(taps, v6, 64), NO_TAG);
	taps_set_down(taps, EAST);
	spec = send_with_ttl(taps, v6, 64);
	spec.ttl = UL_REPAIR_TTL;
	taps_expect(taps, "repaired", NORTH, spec, NO_TAG);
	spec = send_with_ttl(taps, v6, UL_REPAIR_TTL);
	spec.ttl = UL_REPAIR_TTL / 2;
	taps_expect(taps, "once more", NORTH, spec, NO_TAG);
	taps_expect(taps, "not again", EAST, send_with_ttl(taps, v6, UL_REPAIR_TTL / 2), NO_TAG);
	taps_set_down(taps, NORTH);
	taps_expect(taps, "nor in a tunnel", EAST, send_with_ttl(taps, v6, UL_REPAIR_TTL), NO_TAG);
}

/* @inner, in GRE between the addresses of @outer. */
static void build_tunnel(struct frame *frame, struct frame_spec outer,
			 const struct frame_spec *inner, u32 key, bool v6)
{
	const u32 gre[] = { htonl(0x30000000 | (v6 ? 0x86dd : 0x0800)), htonl(key), 0 };
	struct frame packet;

	frame_build(&packet, inner);
	outer.protocol = IPPROTO_GRE;
	outer.size = IP_END(v6) + GRE_LEN + packet.len - 2 * ETH_HLEN;
	frame_build(frame, &outer);
	memcpy(frame->bytes + IP_END(v6), gre, GRE_LEN);
	memcpy(frame->bytes + IP_END(v6) + GRE_LEN, packet.bytes + ETH_HLEN, packet.len - ETH_HLEN);
}

FOR_BOTH_FAMILIES(a_tunnel_begins, get_partial)
{
	struct frame_spec outer = { .dst = plane_address(TO_SOUTH, v6), .ttl = UL_REPAIR_TTL - 1 },
			  inner;
	struct ul_peer *peer = &taps->plane.state->peer[1];
	struct frame got, want;

	prefix_parse(&outer.src, TAPS_SELF(v6));
	memcpy(peer->source, outer.src.addr, sizeof(peer->source));
	memcpy(peer->address, outer.dst.addr, sizeof(peer->address));
	peer->key = htonl(KEY);
	taps_set_down(taps, EAST);
	taps_set_down(taps, NORTH);
	inner = send_with_ttl(taps, v6, 64);
	inner.ttl = outer.ttl;
	plane_towards(&outer, WEST);
	build_tunnel(&want, outer, &inner, KEY, v6);
	ASSERT(taps_read(taps, WEST, &got));
	frame_expect("tunnel", &got, &want);
	EXPECT_EQ(taps_counted(taps, UL_C_REMOTE_SENT), 1);
}

static struct frame_spec send_tunnel(struct taps *taps, enum plane_neighbor from, u32 key, bool v6)
{
	struct frame_spec outer = { 0 }, inner = { .ttl = 20 };
	struct frame frame;

	prefix_parse(&outer.dst, TAPS_SELF(v6));
	plane_from(&outer, from, TO_HERE, v6);
	plane_from(&inner, from, TO_LOLS, v6);
	build_tunnel(&frame, outer, &inner, key, v6);
	taps_write(taps, from, &frame, NULL);
	return inner;
}

/* The packet inside may well go back the way that the tunnel came. */
FOR_BOTH_FAMILIES(a_tunnel_ends, get_partial)
{
	taps->plane.state->key = htonl(KEY);
	taps_expect(taps, "with the key", EAST, send_tunnel(taps, EAST, KEY, v6), NO_TAG);
	EXPECT_EQ(taps_counted(taps, UL_C_REMOTE_TAKEN), 1);
}

FOR_BOTH_FAMILIES(nobody_else_can_tunnel, get_partial)
{
	taps->plane.state->key = htonl(KEY);
	send_tunnel(taps, EAST, KEY + 1, v6);
	send_tunnel(taps, HOST, KEY, v6);
	send_tunnel(taps, NEIGHBOR_HOST, KEY, v6);
	taps->plane.state->key = 0;
	send_tunnel(taps, EAST, 0, v6);
	EXPECT_EQ(taps_counted(taps, UL_C_REMOTE_TAKEN), 0);
}

KTAP_MAIN(TEST(the_ttl_counts_repairs), TEST(a_tunnel_begins), TEST(a_tunnel_ends),
	  TEST(nobody_else_can_tunnel))
