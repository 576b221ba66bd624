// SPDX-License-Identifier: GPL-2.0
/*
 * Avoided links, and packets that the tables have no way for, through a real
 * stack. taps.h has the router, whose kernel sends everything EAST.
 */
#include <linux/if_tun.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "bpf/shared/control.h"
#include "selftests/lib/ktap.h"
#include "selftests/lib/taps.h"
#include "util/clock.h"

#define BIT(neighbor) (1 << (neighbor))
#define NO_WAY (BIT(EAST) | BIT(WEST))
#define OUR_MARK 0x5a17
#define OTHER_MARK 0x1234

struct fixture {
	const char *name;
	enum plane_neighbor from;
	enum plane_dest dest;
	enum ul_counter drop; /* or UL_C_FORWARD */
	enum plane_neighbor to;
	struct ul_tag tag; /* that it leaves with */
	u8 down, avoided, twins; /* ports */
	u16 east_lacks; /* UL_PORT_* */
	u32 traits; /* UL_DEST_* */
	bool ruled; /* a policy rule matches everything */
	u8 spare; /* if not 0: with a tag the packet is this much, less one, over the MTU */
	struct frame_spec in;
};

/* clang-format off */
#define TAG(index, flags) { PLANE_VIEW, index, flags }
#define TIED(index) { PLANE_TIED, index, UL_TAG_TIED }
#define HANDED(hops, mark) { mark, hops, UL_TAG_FALLBACK }
#define SENT(name, from, dest, to, ...) { name, from, dest, UL_C_FORWARD, to, __VA_ARGS__ }
#define DROPPED(name, from, dest, why, ...) { name, from, dest, UL_C_DROP_##why, __VA_ARGS__ }

static const struct fixture fixtures[] = {
	SENT("avoided", HOST, TO_LOLS, WEST, .tag = TAG(5, UL_TAG_AVOIDED), .avoided = BIT(EAST)),
	SENT("avoided upstream", NORTH, TO_LOLS, WEST, .tag = TAG(9, UL_TAG_AVOIDED),
	     .in.tag = TAG(1, UL_TAG_AVOIDED)),
	SENT("avoided, with no way round", HOST, TO_LOLS, EAST, .avoided = BIT(EAST),
	     .down = BIT(WEST)),
	SENT("avoided, and the kernel's of two equals", HOST, TO_EITHER, WEST, .avoided = BIT(EAST)),
	SENT("restart", NORTH, TO_LOLS, EAST, .tag = TAG(0, UL_TAG_RESTARTED),
	     .in.tag = TAG(1, UL_TAG_AVOIDED), .avoided = BIT(EAST), .down = BIT(WEST)),

	SENT("no way", HOST, TO_LOLS, EAST, .tag = HANDED(1, OUR_MARK), .down = NO_WAY),
	SENT("no way for a repair", NORTH, TO_LOLS, EAST, .tag = HANDED(1, OUR_MARK),
	     .in.tag = TAG(1, 0), .down = BIT(WEST)),
	SENT("nor has the kernel", NORTH, TO_LOLS, NORTH, .tag = HANDED(0, 0),
	     .in.tag = TAG(1, 0), .down = NO_WAY),
	SENT("handed back", WEST, TO_LOLS, EAST, .tag = HANDED(1, OUR_MARK), .in.tag = HANDED(0, 0)),
	SENT("handed back by the kernel's next hop", EAST, TO_LOLS, EAST, .tag = HANDED(1, OUR_MARK),
	     .in.tag = HANDED(0, 0)),
	SENT("no way for a tunnel", NORTH, TO_NOTVIA, EAST, .tag = HANDED(1, OUR_MARK),
	     .in.tag = TAG(3, UL_TAG_NOTVIA), .down = BIT(WEST)),
	SENT("no entry yet", HOST, TO_DEMAND, EAST, .tag = HANDED(1, OUR_MARK), .down = BIT(EAST)),
	SENT("tied to another exit", NORTH, TO_LOLS, EAST, .tag = HANDED(1, OUR_MARK),
	     .in.tag = TAG(0, UL_TAG_TIED)),
	SENT("an unsettled prefix", HOST, TO_LOLS, EAST, .tag = TIED(0), .traits = UL_DEST_UNSETTLED),
	SENT("an unsettled prefix is repaired", HOST, TO_LOLS, WEST, .tag = TIED(5),
	     .traits = UL_DEST_UNSETTLED, .down = BIT(EAST)),
	SENT("an unsettled prefix, to an older neighbour", HOST, TO_LOLS, EAST,
	     .traits = UL_DEST_UNSETTLED, .east_lacks = UL_PORT_FALLBACK),
	SENT("the discard rule", LEGACY, TO_LOLS, EAST, .tag = HANDED(1, OUR_MARK)),
	SENT("back where it came from, once", EAST, TO_LOLS, EAST, .tag = HANDED(1, OUR_MARK)),
	SENT("an exit that the kernel does not take", HOST, TO_HERE, EAST, .tag = HANDED(1, OUR_MARK)),
	SENT("a moving prefix", HOST, TO_MOVING, EAST, .tag = HANDED(1, OUR_MARK)),
	SENT("a tag for the kernel's prefix", NORTH, TO_KERNEL, EAST, .tag = HANDED(1, OUR_MARK),
	     .in.tag = TAG(0, UL_TAG_PINNED)),
	SENT("a tag under a policy rule", NORTH, TO_LOLS, EAST, .tag = HANDED(1, OUR_MARK),
	     .in.tag = TAG(1, 0), .ruled = true),
	SENT("no tag under a policy rule", HOST, TO_MOVING, EAST, .ruled = true),
	SENT("no tables", HOST, TO_NO_BLOCK, EAST, .tag = { 0 }),

	SENT("second hop", NORTH, TO_LOLS, EAST, .tag = HANDED(2, OTHER_MARK),
	     .in.tag = HANDED(1, OTHER_MARK), .avoided = BIT(EAST)),
	SENT("the kernel's next hop has failed", NORTH, TO_LOLS, WEST,
	     .tag = { PLANE_VIEW, 5, UL_TAG_PINNED, 1, PLANE_EXIT(TO_LOLS) },
	     .in.tag = HANDED(1, OTHER_MARK), .down = BIT(EAST)),
	SENT("and the packet has been steered before", NORTH, TO_LOLS, EAST,
	     .tag = HANDED(UL_FALLBACK_SPENT + 2, OTHER_MARK),
	     .in.tag = HANDED(UL_FALLBACK_SPENT + 1, OTHER_MARK), .down = BIT(EAST)),
	SENT("fourth hop", NORTH, TO_LOLS, EAST, .tag = HANDED(4, OUR_MARK),
	     .in.tag = HANDED(3, OTHER_MARK)),
	DROPPED("a loop of two", EAST, TO_MOVING, LISF, .in.tag = HANDED(1, OTHER_MARK)),
	DROPPED("a loop of two, by twin ports", WEST, TO_MOVING, LISF, .in.tag = HANDED(1, OTHER_MARK),
		.twins = BIT(EAST) | BIT(WEST)),
	SENT("another router's twins", WEST, TO_LOLS, EAST, .tag = HANDED(2, OTHER_MARK),
	     .in.tag = HANDED(1, OTHER_MARK), .twins = BIT(WEST) | BIT(NORTH)),
	DROPPED("a longer loop", NORTH, TO_MOVING, LISF, .in.tag = HANDED(6, OUR_MARK)),

	SENT("just room", HOST, TO_LOLS, EAST, .tag = HANDED(1, OUR_MARK), .down = NO_WAY, .spare = 1),
	SENT("no room", HOST, TO_LOLS, EAST, .down = NO_WAY, .spare = 2),
	SENT("no room to go on", NORTH, TO_LOLS, EAST, .in.tag = HANDED(1, OTHER_MARK), .spare = 2),
	DROPPED("no room to go back", EAST, TO_LOLS, LISF, .spare = 2),
	DROPPED("no room for a repair", NORTH, TO_LOLS, UNREACHABLE, .in.tag = TAG(1, 0),
		.down = BIT(WEST), .spare = 2),

	SENT("an older neighbour", HOST, TO_LOLS, EAST, .down = NO_WAY, .east_lacks = UL_PORT_FALLBACK),
	DROPPED("back to an older neighbour", EAST, TO_LOLS, LISF, .east_lacks = UL_PORT_FALLBACK),
	DROPPED("a repair to an older neighbour", NORTH, TO_LOLS, UNREACHABLE, .in.tag = TAG(1, 0),
		.down = BIT(WEST), .east_lacks = UL_PORT_FALLBACK),
	DROPPED("another exit, to an older neighbour", NORTH, TO_LOLS, ERA,
		.in.tag = TAG(0, UL_TAG_TIED), .east_lacks = UL_PORT_FALLBACK),
	DROPPED("no entry yet, and an older neighbour", NORTH, TO_DEMAND, DEMAND,
		.in.tag = TAG(0, UL_TAG_PINNED), .down = BIT(EAST) | BIT(NORTH),
		.east_lacks = UL_PORT_FALLBACK),
	SENT("a repair to a router that takes no part", NORTH, TO_LOLS, EAST, .in.tag = TAG(1, 0),
	     .down = BIT(WEST), .east_lacks = UL_PORT_FALLBACK | UL_PORT_TAGS),
};
/* clang-format on */

static struct ul_control *control(struct taps *taps)
{
	return &container_of(taps->plane.state, struct ul_shared, state)->control;
}

static struct taps *get_marked(void)
{
	struct taps *taps = taps_get();

	if (taps)
		control(taps)->salt = 0xffff0000 | OUR_MARK;
	return taps;
}

static u64 drops(struct taps *taps)
{
	u64 sum = 0;

	for (size_t i = 0; i < UL_C_COUNT; i++)
		sum += strncmp(datapath_counter_name(i), "drop_", 5) ? 0 : taps_counted(taps, i);
	return sum;
}

static void prepare(struct taps *taps, const struct fixture *f, bool v6)
{
	plane_reset(&taps->plane);
	datapath_set_rules(taps->plane.dp, &(struct datapath_rule){ 0 }, f->ruled);
	for (enum plane_neighbor n = EAST; n < HOST; n++) {
		struct ul_port *port = &taps->plane.state->port[plane_port(n, v6)];

		port->flags &=
			~(f->down & BIT(n) ? UL_PORT_UP : 0) & ~(n == EAST ? f->east_lacks : 0);
		port->flags |= f->avoided & BIT(n) ? UL_PORT_AVOID : 0;
		port->twin = f->twins & BIT(n) ? plane_port(__builtin_ctz(f->twins), v6) : 0;
	}
}

static void run_fixture(const struct fixture *f, bool v6, bool tunnel)
{
	size_t growth = tunnel ? IP_END(v6) - ETH_HLEN : UL_OPT_LEN;
	struct taps *taps = get_marked();
	struct frame_spec spec = f->in;
	char name[100];

	snprintf(name, sizeof(name), "%s, IPv%d%s", f->name, v6 ? 6 : 4, tunnel ? ", tunnel" : "");
	control(taps)->tunnel = spec.tunnel = tunnel;
	prepare(taps, f, v6);
	if (f->spare)
		spec.size = PLANE_MTU - growth + f->spare - 1;
	plane_from(&spec, f->from, f->dest, v6);
	ASSERT(plane_set_traits(&taps->plane, f->dest, v6, f->traits));
	taps_send(taps, f->from, &spec);
	plane_set_traits(&taps->plane, f->dest, v6, 0);
	if (f->drop == UL_C_FORWARD) {
		taps_expect(taps, name, f->to, spec, f->tag);
	} else {
		taps_expect_silence(taps, name);
		EXPECT_MSG(taps_counted(taps, f->drop) == 1, "%s: not counted once", name);
	}
	EXPECT_MSG(!drops(taps), "%s: counted as another drop", name);
	datapath_set_rules(taps->plane.dp, NULL, 0);
}

static void every_outcome(void)
{
	for (size_t i = 0; i < 4 * ARRAY_SIZE(fixtures) && taps_get(); i++)
		run_fixture(&fixtures[i / 4], i & 1, i & 2);
}

static struct frame_spec send_from(struct taps *taps, enum plane_neighbor from,
				   enum plane_dest dest, bool v6, struct frame_spec spec)
{
	plane_from(&spec, from, dest, v6);
	taps_send(taps, from, &spec);
	return spec;
}

#define SEND(from, dest, ...) send_from(taps, from, dest, v6, (struct frame_spec){ __VA_ARGS__ })
#define FIRST_HOP ((struct ul_tag)HANDED(1, OUR_MARK))

/* Has the kernel send @dest by way of @neighbor, or nowhere with TRUNK_HOST. */
static bool route(enum plane_dest dest, bool v6, enum plane_neighbor neighbor)
{
	struct prefix dst = plane_address(dest, v6), via = taps_neighbor_address(neighbor, v6);

	if (neighbor == TRUNK_HOST)
		return plane_shell("ip route del %s", address_str(&dst));
	if (neighbor == SOUTH)
		return plane_shell("ip route replace %s dev vlan", address_str(&dst));
	return plane_shell("ip route replace %s via %s", address_str(&dst), address_str(&via));
}

FOR_BOTH_FAMILIES(the_kernels_next_hop_names_the_port, get_marked)
{
	const struct ul_tag handed = HANDED(1, OTHER_MARK);

	ASSERT(route(TO_MOVING, v6, NORTH));
	taps_expect(taps, "on a segment", NORTH, SEND(HOST, TO_MOVING, .ttl = 64), FIRST_HOP);
	ASSERT(route(TO_MOVING, v6, LEGACY));
	taps_expect(taps, "beside the sender", LEGACY, SEND(NORTH, TO_MOVING, .tag = handed),
		    NO_TAG);
	ASSERT(route(TO_MOVING, v6, SOUTH));
	taps_expect(taps, "layer 3", SOUTH, SEND(HOST, TO_MOVING, .ttl = 64), FIRST_HOP);
	ASSERT(route(TO_MOVING, v6, HOST));
	taps_expect(taps, "an edge", HOST, SEND(NORTH, TO_MOVING, .tag = handed), NO_TAG);
	route(TO_MOVING, v6, EAST);
}

FOR_BOTH_FAMILIES(a_route_that_we_have_yet_to_hear_of_is_guarded, get_marked)
{
	ASSERT(route(TO_NOWHERE, v6, EAST));
	taps_expect(taps, "in the main table", EAST, SEND(HOST, TO_NOWHERE, .ttl = 64), FIRST_HOP);
	route(TO_NOWHERE, v6, TRUNK_HOST);
}

FOR_BOTH_FAMILIES(one_in_a_later_table_is_no_news, get_marked)
{
	struct prefix dst = plane_address(TO_NOWHERE, v6), via = taps_neighbor_address(EAST, v6);

	ASSERT(plane_shell("ip route add %s via %s table 9 && ip -%d rule add pref 40000 table 9",
			   address_str(&dst), address_str(&via), v6 ? 6 : 4));
	taps_expect(taps, "after main", EAST, SEND(HOST, TO_NOWHERE, .ttl = 64), NO_TAG);
	plane_shell("ip route del %s table 9 && ip -%d rule del pref 40000", address_str(&dst),
		    v6 ? 6 : 4);
}

FOR_BOTH_FAMILIES(full_tcp_segments_are_cut_shorter_for_the_tag, get_marked)
{
	const u16 headers = IP_END(v6) - ETH_HLEN + 20, full = PLANE_MTU - headers;
	struct frame_spec spec = { .protocol = IPPROTO_TCP,
				   .size = headers + 2 * full,
				   .unfinished = true };
	struct frame frame;

	plane_from(&spec, HOST, TO_MOVING, v6);
	frame_build(&frame, &spec);
	taps_write(taps, HOST, &frame, &(struct taps_offload){ IPPROTO_TCP, IP_END(v6), full });
	for (int i = 0; i < 3; i++) {
		ASSERT(taps_read(taps, EAST, &frame));
		EXPECT_EQ(frame.len - ETH_HLEN, i < 2 ? PLANE_MTU : headers + 3 * UL_OPT_LEN);
		EXPECT_EQ(taps_get16(&frame, IP_END(v6) + 6), OUR_MARK);
	}
	taps_expect_silence(taps, "segments");
}

/* Linux 6.1 sends one only by a device that can finish its checksum. */
FOR_BOTH_FAMILIES(an_own_udp_bundle_goes_without_it, get_marked)
{
	struct prefix dst = plane_address(TO_MOVING, v6);
	int fd = taps_socket(v6), segment = 100;
	struct frame got;

	EXPECT(!ioctl(taps->fd[IF_EAST], TUNSETOFFLOAD, TUN_F_CSUM));
	EXPECT(!setsockopt(fd, SOL_UDP, UDP_SEGMENT, &segment, sizeof(segment)));
	EXPECT(taps_sendto(fd, &dst, 2 * segment));
	for (int i = 0; i < 2 && taps_read(taps, EAST, &got); i++)
		EXPECT_EQ(got.len, IP_END(v6) + 8 + segment);
	EXPECT(!ioctl(taps->fd[IF_EAST], TUNSETOFFLOAD, 0));
	close(fd);
}

static void expect_unreachable(struct taps *taps, bool v6)
{
	struct frame got;

	taps_set_repairing(taps, true);
	clock_sleep(20 * MSEC); /* at most one such error is sent in a jiffy */
	SEND(HOST, TO_EITHER, .ttl = 64);
	if (taps_read(taps, HOST, &got))
		EXPECT_EQ(taps_get16(&got, IP_END(v6)), v6 ? 0x0100 : 0x0300);
	EXPECT_EQ(taps_counted(taps, UL_C_DROP_UNREACHABLE), 1);
	EXPECT_EQ(drops(taps), 0);
	taps_expect_silence(taps, "nowhere");
}

static void lose_every_way(struct taps *taps, bool v6)
{
	taps_set_down(taps, EAST);
	taps_set_down(taps, WEST);
	route(TO_EITHER, v6, TRUNK_HOST);
}

FOR_BOTH_FAMILIES(with_no_route_either_the_sender_is_told, get_marked)
{
	lose_every_way(taps, v6);
	expect_unreachable(taps, v6);
	route(TO_EITHER, v6, EAST);
}

FOR_BOTH_FAMILIES(so_it_is_from_a_layer_3_device, get_marked)
{
	lose_every_way(taps, v6);
	taps_set_down(taps, NORTH);
	taps_set_down(taps, LEGACY);
	expect_unreachable(taps, v6);
	route(TO_EITHER, v6, EAST);
}

static bool claim_self(struct taps *taps, bool v6, struct prefix *self)
{
	prefix_parse(self, TAPS_SELF(v6));
	return EXPECT(!datapath_set_prefix(taps->plane.dp, self, UL_DEST_NO_SOURCE,
					   &(struct error){ 0 }));
}

FOR_BOTH_FAMILIES(own_packets_that_come_back_get_the_kernels_route, get_marked)
{
	const struct ul_tag first = HANDED(1, OTHER_MARK), second = HANDED(2, OTHER_MARK);
	struct prefix self;

	ASSERT(claim_self(taps, v6, &self));
	taps_expect(taps, "handed over", EAST, SEND(NORTH, TO_LOLS, .src = self, .tag = first),
		    second);
	taps_expect(taps, "from layer 3", EAST, SEND(SOUTH, TO_LOLS, .src = self, .tag = first),
		    second);
	taps_expect(taps, "moving", EAST, SEND(NORTH, TO_MOVING, .src = self, .tag = first),
		    second);
	taps_set_down(taps, WEST);
	taps_expect(taps, "no way", EAST, SEND(NORTH, TO_LOLS, .src = self, .tag = BINDX(1)),
		    FIRST_HOP);
	ASSERT(route(TO_MOVING, v6, SOUTH));
	taps_expect(taps, "to layer 3", SOUTH, SEND(NORTH, TO_MOVING, .src = self, .tag = first),
		    second);
	EXPECT_EQ(taps_counted(taps, UL_C_STACK_RETURNED), 5);

	ASSERT(route(TO_MOVING, v6, HOST));
	SEND(NORTH, TO_MOVING, .src = self, .tag = first);
	EXPECT_EQ(taps_counted(taps, UL_C_STACK_RETURNED), 0);
	if (v6)
		taps_read(taps, HOST, &(struct frame){ 0 });
	route(TO_MOVING, v6, EAST);
}

FOR_BOTH_FAMILIES(they_wait_for_its_neighbor, get_marked)
{
	struct prefix self, east = taps_neighbor_address(EAST, v6);
	struct frame_spec spec;

	ASSERT(claim_self(taps, v6, &self));
	ASSERT(plane_shell("ip neigh del %s dev east", address_str(&east)));
	spec = SEND(NORTH, TO_LOLS, .src = self, .tag = HANDED(1, OTHER_MARK));
	taps_expect_silence(taps, "unresolved");
	ASSERT(plane_shell("ip neigh replace %s dev east lladdr 2:0:0:0:1:0", address_str(&east)));
	taps_expect(taps, "resolved", EAST, spec, (struct ul_tag)HANDED(2, OTHER_MARK));
}

FOR_BOTH_FAMILIES(without_that_route_the_tables_still_serve, get_marked)
{
	struct prefix self;

	ASSERT(claim_self(taps, v6, &self) && route(TO_LOLS, v6, TRUNK_HOST));
	taps_expect(taps, "flushed", WEST, SEND(NORTH, TO_LOLS, .src = self, .tag = BINDX(1)),
		    BINDX(9));
	route(TO_LOLS, v6, EAST);
}

TAPS_MAIN(TEST(every_outcome), TEST(the_kernels_next_hop_names_the_port),
	  TEST(a_route_that_we_have_yet_to_hear_of_is_guarded),
	  TEST(one_in_a_later_table_is_no_news),
	  TEST(full_tcp_segments_are_cut_shorter_for_the_tag),
	  TEST(an_own_udp_bundle_goes_without_it), TEST(with_no_route_either_the_sender_is_told),
	  TEST(so_it_is_from_a_layer_3_device),
	  TEST(own_packets_that_come_back_get_the_kernels_route), TEST(they_wait_for_its_neighbor),
	  TEST(without_that_route_the_tables_still_serve))
