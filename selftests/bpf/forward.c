// SPDX-License-Identifier: GPL-2.0
/* What XDP makes of well-formed packets: the verdict and every byte, in both families. */
#include <netinet/in.h>
#include <stdio.h>

#include "selftests/lib/ktap.h"
#include "selftests/lib/plane.h"
#include "util/clock.h"

#define DOWN(neighbor) (1 << (neighbor))
#define OTHER_VIEW 0x1234
#define TAG(index, flags)                \
	{                                \
		PLANE_VIEW, index, flags \
	}

struct fixture {
	const char *name;
	enum plane_neighbor from;
	enum plane_dest dest;
	enum ul_counter outcome;
	enum plane_neighbor to; /* if it is forwarded */
	struct ul_tag tag; /* that it leaves with */
	u8 down, avoided; /* ports */
	u8 area_flags;
	struct frame_spec in;
};

/* clang-format off */
#define TIED(index) { PLANE_TIED, index, UL_TAG_TIED }
#define CASE(name, from, dest, outcome, ...) { name, from, dest, UL_C_##outcome, __VA_ARGS__ }

static const struct fixture fixtures[] = {
	CASE("quiet", HOST, TO_LOLS, FORWARD, .to = EAST),
	CASE("transit", WEST, TO_LOLS, FORWARD, .to = EAST),
	CASE("tcp", HOST, TO_LOLS, FORWARD, .to = EAST, .in = { .protocol = IPPROTO_TCP, .tos = 0xb9 }),
	CASE("no ports", HOST, TO_LOLS, FORWARD, .to = EAST, .in.protocol = IPPROTO_ESP),
	CASE("last hop", HOST, TO_LOLS, FORWARD, .to = EAST, .in.ttl = 2),
	CASE("full size", HOST, TO_LOLS, FORWARD, .to = EAST, .in.size = PLANE_MTU),
	CASE("insert", HOST, TO_LOLS, REPAIR, .to = WEST, .tag = TAG(5, 0), .down = DOWN(EAST)),
	CASE("insert, labelled", HOST, TO_LOLS, REPAIR, .to = WEST, .tag = TAG(5, 0),
	     .down = DOWN(EAST), .in = { .label = 0xabcd, .tos = 0x2e }),
	CASE("insert in a first fragment", HOST, TO_LOLS, REPAIR, .to = WEST, .tag = TAG(5, 0),
	     .down = DOWN(EAST), .in.more_fragments = true),
	CASE("insert in a last fragment", HOST, TO_LOLS, REPAIR, .to = WEST, .tag = TAG(5, 0),
	     .down = DOWN(EAST), .in.fragment_offset = 1232),
	CASE("rewrite", NORTH, TO_LOLS, REPAIR, .to = WEST, .tag = TAG(9, 0), .in.tag = TAG(1, 0)),
	CASE("remove", NORTH, TO_LOLS, REPAIR, .to = EAST, .in.tag = TAG(2, 0)),
	CASE("pin", HOST, TO_LOLS, FORWARD, .to = EAST, .tag = TAG(0, UL_TAG_PINNED),
	     .area_flags = UL_AREA_PIN),
	CASE("stay pinned", NORTH, TO_LOLS, REPAIR, .to = EAST, .tag = TAG(0, UL_TAG_PINNED),
	     .in.tag = TAG(2, UL_TAG_PINNED)),
	CASE("unpin for a router that takes no part", WEST, TO_SOUTH, REPAIR, .to = LEGACY,
	     .in.tag = TAG(0, UL_TAG_PINNED), .down = DOWN(SOUTH)),
	CASE("era switch", NORTH, TO_LOLS, ERA_SWITCH, .to = EAST, .tag = TAG(0, UL_TAG_PINNED | 1),
	     .in.tag = { OTHER_VIEW, 1, 0 }),
	CASE("third era", NORTH, TO_LOLS, ERA_SWITCH, .to = EAST, .tag = TIED(0),
	     .in.tag = { OTHER_VIEW, 0, UL_TAG_PINNED | 2 }),
	CASE("tied", NORTH, TO_LOLS, REPAIR, .to = WEST, .tag = TIED(5), .in.tag = TIED(0),
	     .down = DOWN(EAST)),
	CASE("tied, so avoiding nothing", NORTH, TO_LOLS, FORWARD, .to = EAST, .tag = TIED(0),
	     .in.tag = TIED(0), .avoided = DOWN(EAST)),
	CASE("tied to another exit", NORTH, TO_LOLS, KERNEL, .in.tag = TAG(0, UL_TAG_TIED)),
	CASE("unreachable", HOST, TO_LOLS, KERNEL, .down = DOWN(EAST) | DOWN(WEST)),
	CASE("long row", HOST, TO_LONG_ROW, REPAIR, .to = WEST, .down = DOWN(EAST)),
	CASE("two equals, both down", HOST, TO_EITHER, KERNEL, .down = DOWN(EAST) | DOWN(WEST)),

	CASE("avoided", HOST, TO_LOLS, REPAIR, .to = WEST, .tag = TAG(5, UL_TAG_AVOIDED),
	     .avoided = DOWN(EAST)),
	CASE("avoided, off a VLAN", SOUTH, TO_LOLS, REPAIR, .to = WEST,
	     .tag = TAG(5, UL_TAG_AVOIDED), .avoided = DOWN(EAST)),
	CASE("avoided, in a tunnel", HOST, TO_NOTVIA, REPAIR, .to = WEST,
	     .tag = TAG(3, UL_TAG_NOTVIA | UL_TAG_AVOIDED), .avoided = DOWN(EAST)),
	CASE("avoided, with no way round", HOST, TO_LOLS, FORWARD, .to = EAST,
	     .avoided = DOWN(EAST), .down = DOWN(WEST)),
	CASE("avoided, and so is the way round", HOST, TO_LOLS, FORWARD, .to = EAST,
	     .avoided = DOWN(EAST) | DOWN(WEST)),
	CASE("avoided, with nothing precomputed", HOST, TO_DEMAND, FORWARD, .to = EAST,
	     .avoided = DOWN(EAST)),
	CASE("avoided upstream", NORTH, TO_LOLS, REPAIR, .to = WEST, .tag = TAG(9, UL_TAG_AVOIDED),
	     .in.tag = TAG(1, UL_TAG_AVOIDED)),
	CASE("restart", NORTH, TO_LOLS, FORWARD, .to = EAST, .tag = TAG(0, UL_TAG_RESTARTED),
	     .in.tag = TAG(1, UL_TAG_AVOIDED), .down = DOWN(WEST), .avoided = DOWN(EAST)),
	CASE("restarted upstream", NORTH, TO_LOLS, FORWARD, .to = EAST,
	     .tag = TAG(0, UL_TAG_RESTARTED), .in.tag = TAG(0, UL_TAG_RESTARTED),
	     .avoided = DOWN(EAST)),
	CASE("restart in vain", NORTH, TO_LOLS, KERNEL, .in.tag = TAG(1, UL_TAG_AVOIDED),
	     .down = DOWN(EAST) | DOWN(WEST)),
	CASE("handed to the kernels", NORTH, TO_LOLS, KERNEL, .in.tag = TAG(1, UL_TAG_FALLBACK)),
	CASE("a moving prefix", HOST, TO_MOVING, KERNEL, .to = EAST),
	CASE("a moving prefix, off a VLAN", SOUTH, TO_MOVING, KERNEL, .to = EAST),

	CASE("into a tunnel", HOST, TO_NOTVIA, REPAIR, .to = WEST, .tag = TAG(3, UL_TAG_NOTVIA),
	     .down = DOWN(EAST), .in.tos = 0xb9),
	CASE("along a tunnel", NORTH, TO_NOTVIA, REPAIR, .to = WEST, .tag = TAG(3, UL_TAG_NOTVIA),
	     .in.tag = TAG(3, UL_TAG_NOTVIA)),
	CASE("out of a tunnel", NORTH, TO_NOTVIA, FORWARD, .to = EAST, .in.tag = TAG(4, UL_TAG_NOTVIA)),
	CASE("from a tunnel to the option", NORTH, TO_NOTVIA, FORWARD, .to = EAST,
	     .tag = TAG(0, UL_TAG_PINNED), .in.tag = TAG(4, UL_TAG_NOTVIA | UL_TAG_PINNED)),
	CASE("from the option to a tunnel", NORTH, TO_NOTVIA, REPAIR, .to = WEST,
	     .tag = TAG(3, UL_TAG_NOTVIA | UL_TAG_PINNED), .in.tag = TAG(0, UL_TAG_PINNED),
	     .down = DOWN(EAST)),
	CASE("no repair of a repair", NORTH, TO_NOTVIA, KERNEL,
	     .in.tag = TAG(3, UL_TAG_NOTVIA), .down = DOWN(WEST)),

	CASE("LISF", EAST, TO_LOLS, DROP_LISF, .area_flags = UL_AREA_LISF | UL_AREA_DISCARD),
	CASE("LISF spares a neighbour in another view", EAST, TO_LOLS, FORWARD, .to = EAST,
	     .tag = TAG(0, UL_TAG_PINNED), .area_flags = UL_AREA_PIN),
	CASE("LISF asks the kernel", EAST, TO_LOLS, KERNEL, .to = EAST),
	CASE("LISF on a segment", LEGACY, TO_LOLS, DROP_LISF, .area_flags = UL_AREA_DISCARD),
	CASE("a host on that segment", NEIGHBOR_HOST, TO_LOLS, FORWARD, .to = EAST),

	CASE("onto a VLAN", HOST, TO_SOUTH, FORWARD, .to = SOUTH),
	CASE("off a VLAN", SOUTH, TO_LOLS, FORWARD, .to = EAST),
	CASE("along a VLAN", SOUTH, TO_SOUTH, FORWARD, .to = SOUTH),
	CASE("off a VLAN, inserting", SOUTH, TO_LOLS, REPAIR, .to = WEST, .tag = TAG(5, 0),
	     .down = DOWN(EAST)),
	CASE("onto a VLAN, pinned", WEST, TO_SOUTH, FORWARD, .to = SOUTH,
	     .tag = TAG(0, UL_TAG_PINNED), .in.tag = TAG(0, UL_TAG_PINNED)),
	CASE("perhaps stripped of a VLAN tag", TRUNK_HOST, TO_LOLS, PASS_INTERFACE, .to = EAST),

	CASE("exit", WEST, TO_HERE, EXIT, .to = EAST),
	CASE("exit with a tag", WEST, TO_HERE, EXIT, .in.tag = TAG(0, UL_TAG_PINNED)),
	CASE("exit in a tunnel", WEST, TO_HERE, EXIT, .in.tag = TAG(4, UL_TAG_NOTVIA)),
	CASE("the kernel's route", WEST, TO_KERNEL, KERNEL, .in.tag = TAG(0, UL_TAG_PINNED)),
	CASE("no route", HOST, TO_NOWHERE, KERNEL, .to = EAST),
	CASE("no route for a repair", WEST, TO_NOWHERE, REPAIR, .to = WEST,
	     .tag = { 0, 0, UL_TAG_FALLBACK }, .in.tag = TAG(1, 0)),
	CASE("no route, pinned", WEST, TO_NOWHERE, REPAIR, .to = WEST,
	     .tag = { 0, 0, UL_TAG_FALLBACK }, .in.tag = TAG(0, UL_TAG_PINNED)),
	CASE("no route, and handed over", WEST, TO_NOWHERE, KERNEL, .in.tag = TAG(1, UL_TAG_FALLBACK)),
	CASE("no tables", HOST, TO_NO_BLOCK, NO_VIEW, .to = EAST),
	CASE("TTL", HOST, TO_LOLS, PASS_TTL, .in.ttl = 1),
	CASE("TTL with a tag", NORTH, TO_LOLS, PASS_TTL, .in = { .ttl = 1, .tag = TAG(1, 0) }),
	CASE("too big", HOST, TO_LOLS, PASS_TOO_BIG, .in.size = PLANE_MTU + 1),
	CASE("too big with a tag", HOST, TO_LOLS, PASS_TOO_BIG, .in.size = PLANE_MTU - 7,
	     .down = DOWN(EAST)),
	CASE("several buffers", HOST, TO_LOLS, PASS_LENGTH, .in.size = 9000),
	CASE("router alert", HOST, TO_LOLS, PASS_OPTIONS, .in.router_alert = true),
	CASE("router alert after a tag", NORTH, TO_LOLS, PASS_OPTIONS,
	     .in = { .router_alert = true, .tag = TAG(1, 0) }),
	CASE("unfinished UDP checksum", HOST, TO_LOLS, PASS_CHECKSUM, .in.unfinished = true),
	CASE("unfinished TCP checksum", NORTH, TO_LOLS, PASS_CHECKSUM,
	     .in = { .unfinished = true, .protocol = IPPROTO_TCP, .tag = TAG(1, 0) }),
};

/* These have the option whatever the encoding, or a tunnel that says so. */
static const struct fixture foreign[] = {
	CASE("from an edge", HOST, TO_LOLS, FORWARD, .to = EAST, .in.tag = TAG(1, UL_TAG_PINNED)),
	CASE("of another view", HOST, TO_LOLS, FORWARD, .to = EAST, .in.tag = { OTHER_VIEW, 1, 2 }),
	CASE("of the kernels", HOST, TO_LOLS, FORWARD, .to = EAST, .in.tag = TAG(1, UL_TAG_FALLBACK)),
	CASE("long", HOST, TO_LOLS, FORWARD, .to = EAST, .in.tag = TAG(0, UL_TAG_EXPLICIT)),
	CASE("in repair", HOST, TO_LOLS, REPAIR, .to = WEST, .tag = TAG(5, 0),
	     .in.tag = TAG(1, UL_TAG_PINNED), .down = DOWN(EAST)),
	CASE("from a host on a core segment", NEIGHBOR_HOST, TO_LOLS, FORWARD, .to = EAST,
	     .in.tag = TAG(1, 0)),
	CASE("from a router that takes no part", LEGACY, TO_SOUTH, FORWARD, .to = SOUTH,
	     .in.tag = TAG(0, UL_TAG_PINNED)),
	CASE("tunnel from an edge", HOST, TO_NOTVIA, DROP_FOREIGN_TUNNEL,
	     .in.tag = TAG(4, UL_TAG_NOTVIA)),
	CASE("tunnel from a router that takes no part", LEGACY, TO_LOLS, DROP_FOREIGN_TUNNEL,
	     .in = { .tag = TAG(1, 0), .tunnel = true }),
};
/* clang-format on */

static void run_fixture(struct plane *plane, const struct fixture *f, bool v6, bool tunnel)
{
	struct frame_spec spec = f->in;
	struct frame in, want;
	char name[100];

	plane_reset(plane);
	plane->state->area[v6].flags |= f->area_flags;
	for (enum plane_neighbor n = EAST; n < HOST; n++) {
		if (f->down & DOWN(n))
			plane->state->port[plane_port(n, v6)].flags &= ~UL_PORT_UP;
		if (f->avoided & DOWN(n))
			plane->state->port[plane_port(n, v6)].flags |= UL_PORT_AVOID;
	}
	spec.tunnel |= tunnel;
	plane_from(&spec, f->from, f->dest, v6);
	frame_build(&in, &spec);
	plane_towards(&spec, f->to);
	spec.ttl = (spec.ttl ?: 64) - 1;
	spec.tag = f->tag;
	frame_build(&want, &spec);
	snprintf(name, sizeof(name), "%s, IPv%d", f->name, v6 ? 6 : 4);
	plane_expect(plane, name, plane_device(f->from), &in, f->outcome,
		     f->outcome < UL_C_EXIT ? &want : NULL);
}

static void run_all(const struct fixture *list, size_t count, bool tunnel)
{
	static const u32 words[1 << 18];
	struct plane plane;
	struct error err;
	u32 offset;

	if (!plane_open(&plane, &(struct datapath_options){ .tunnel = tunnel }))
		return;
	/* The encoding is fixed when the programs are loaded, and this loads them again. */
	if (tunnel)
		EXPECT(!datapath_add_tables(plane.dp, words, ARRAY_SIZE(words), &offset, &err));
	for (size_t i = 0; i < 2 * count; i++)
		run_fixture(&plane, &list[i / 2], i % 2, tunnel);
	EXPECT_EQ(plane_counter(&plane, UL_C_TAG_IGNORED), list == foreign ? 2 * (count - 2) : 0);
	datapath_close(plane.dp);
}

static void option_encoding(void)
{
	run_all(fixtures, ARRAY_SIZE(fixtures), false);
}

static void tunnel_encoding(void)
{
	run_all(fixtures, ARRAY_SIZE(fixtures), true);
}

static void foreign_tags(void)
{
	run_all(foreign, ARRAY_SIZE(foreign), false);
}

/* Written out in full, so that the programs and the frame builder cannot drift together. */
static void literal_bytes(void)
{
	static const char *const pairs[][2] = {
		{ "02000000000a 020000000105 0800 4500 001c 0000 4000 4011 26c6 0a090001 0a010001"
		  "03e8 07d0 0008 e01a",
		  "020000000101 02000000000c 0800 4700 0024 0000 4000 3f11 88c0 0a090001 0a010001"
		  "9e08 0000 4005beef 03e8 07d0 0008 e01a" },
		{ "02000000000a 020000000105 0800 4500 001c 0000 4000 4011 23c6 0a090001 0a010301"
		  "03e8 07d0 0008 dd1a",
		  "020000000101 02000000000c 0800 4500 0030 0108 4000 3f04 65d2 0affbeef 0aff0003"
		  "4500 001c 0000 4000 3f11 24c6 0a090001 0a010301 03e8 07d0 0008 dd1a" },
		{ "02000000000a 020000000105 86dd 60000000 0008 11 40"
		  "20010db8000900000000000000000001 20010db8000100000000000000000001"
		  "03e8 07d0 0008 98a8",
		  "020000000101 02000000000c 86dd 60000000 0010 00 3f"
		  "20010db8000900000000000000000001 20010db8000100000000000000000001"
		  "1100 3e04 4005beef 03e8 07d0 0008 98a8" },
	};
	struct frame in, want;
	struct plane plane;

	if (!plane_open(&plane, NULL))
		return;
	plane.state->port[plane_port(EAST, false)].flags = 0;
	plane.state->port[plane_port(EAST, true)].flags = 0;
	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		frame_from_hex(&in, pairs[i][0]);
		frame_from_hex(&want, pairs[i][1]);
		plane_expect(&plane, pairs[i][0], IF_EDGE, &in, UL_C_REPAIR, &want);
	}
	datapath_close(plane.dp);
}

/* The identification takes the header checksum through all of its values that carry. */
static void every_checksum(void)
{
	struct frame in, want;
	struct plane plane;

	if (!plane_open(&plane, NULL))
		return;
	for (u32 id = 0x2400; id < 0x2900; id++) {
		struct frame_spec spec = { .label = id };

		plane_from(&spec, HOST, TO_LOLS, false);
		frame_build(&in, &spec);
		plane_towards(&spec, EAST);
		spec.ttl = 63;
		frame_build(&want, &spec);
		plane_expect(&plane, "checksum", IF_EDGE, &in, UL_C_FORWARD, &want);
	}
	datapath_close(plane.dp);
}

/* The last byte of the destination MAC names the neighbour. */
static int next_hop(struct plane *plane, struct frame_spec spec, bool v6)
{
	struct frame in, out;

	plane_from(&spec, NORTH, TO_EITHER, v6);
	frame_build(&in, &spec);
	return plane_run(plane, IF_LAN, &in, &out) == UL_C_FORWARD ? out.bytes[5] : -1;
}

static void share_flows(struct plane *plane, struct plane *other, bool v6)
{
	const int flows = 400;
	int east = 0, same = 0;

	for (int i = 1; i <= flows; i++) {
		struct frame_spec spec = { .sport = i, .label = i % 3 ? 0 : i },
				  part = { .sport = i };
		int hop = next_hop(plane, spec, v6);

		EXPECT(hop == EAST || hop == WEST);
		east += hop == EAST;
		same += hop == next_hop(other, spec, v6);
		spec.tag = (struct ul_tag)TAG(0, UL_TAG_PINNED);
		EXPECT_EQ(next_hop(plane, spec, v6), hop);
		spec.tunnel = true;
		EXPECT_EQ(next_hop(plane, spec, v6), hop);

		plane_from(&part, NORTH, TO_EITHER, v6);
		part.src.addr[3] = i;
		part.more_fragments = true;
		hop = next_hop(plane, part, v6);
		part.fragment_offset = 1232;
		EXPECT_EQ(next_hop(plane, part, v6), hop);
	}
	/* Ten standard deviations, since salts are random. */
	EXPECT_MSG(abs(east - flows / 2) < flows / 4, "%d of %d flows go east", east, flows);
	EXPECT_MSG(abs(same - flows / 2) < flows / 4, "two routers agree on %d of %d", same, flows);
}

static void equal_cost(void)
{
	struct plane plane, other;

	if (!plane_open(&other, NULL) || !plane_open(&plane, NULL))
		return;
	share_flows(&plane, &other, false);
	share_flows(&plane, &other, true);
	datapath_close(plane.dp);
	datapath_close(other.dp);
}

static void congestion_leaves_the_tunnel(void)
{
	struct frame in, want;
	struct plane plane;

	if (!plane_open(&plane, NULL))
		return;
	for (int v6 = 0; v6 < 2; v6++) {
		struct frame_spec spec = { .tos = 2, .tag = TAG(4, UL_TAG_NOTVIA) };

		plane_from(&spec, WEST, TO_NOTVIA, v6);
		frame_build(&in, &spec);
		in.bytes[15] |= v6 ? 0x30 : 0x03;
		if (!v6)
			frame_fix_checksum(&in, 14);
		spec = (struct frame_spec){ .src = spec.src, .dst = spec.dst, .tos = 3, .ttl = 63 };
		plane_towards(&spec, EAST);
		frame_build(&want, &spec);
		plane_expect(&plane, "CE", IF_WEST, &in, UL_C_FORWARD, &want);
	}
	datapath_close(plane.dp);
}

KTAP_MAIN(TEST(option_encoding), TEST(tunnel_encoding), TEST(foreign_tags), TEST(literal_bytes),
	  TEST(every_checksum), TEST(equal_cost), TEST(congestion_leaves_the_tunnel))
