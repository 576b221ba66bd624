// SPDX-License-Identifier: GPL-2.0
/* Steering to another exit, by XDP and through a real stack. plane.h and taps.h have the router. */
#include <stdio.h>

#include "bpf/shared/control.h"
#include "selftests/lib/ktap.h"
#include "selftests/lib/taps.h"

#define BIT(neighbor) (1 << (neighbor))
#define NONE TO_NOWHERE

struct fixture {
	const char *name;
	enum plane_neighbor from;
	enum plane_dest dest, backup;
	enum plane_neighbor to;
	struct ul_tag in, out;
	u8 down, older; /* ports */
	bool uplink, standby; /* they are NORTH's port and LEGACY's */
	bool border; /* is TO_EITHER */
	bool by_stack; /* only tc can know */
};

/* clang-format off */
#define STEERED(count, dest, bindx) { PLANE_VIEW, bindx, UL_TAG_PINNED, count, PLANE_EXIT(dest) }
#define HANDED(hops) { 0x1234, hops, UL_TAG_FALLBACK }

static const struct fixture fixtures[] = {
	{ "quiet", HOST, TO_NOTVIA, TO_LOLS, EAST },
	{ "a way round comes first", HOST, TO_LOLS, TO_EITHER, WEST, .out = BINDX(5), .down = BIT(EAST) },
	{ "no way to the exit", HOST, TO_SOUTH, TO_LOLS, EAST, .out = STEERED(1, TO_LOLS, 0),
	  .down = BIT(SOUTH) | BIT(LEGACY) },
	{ "and a failure on the way to the next", HOST, TO_SOUTH, TO_LOLS, WEST,
	  .out = STEERED(1, TO_LOLS, 5), .down = BIT(SOUTH) | BIT(LEGACY) | BIT(EAST) },
	{ "or the first release", HOST, TO_SOUTH, TO_LOLS, WEST, .out = STEERED(1, TO_LOLS, 5),
	  .down = BIT(SOUTH) | BIT(LEGACY), .older = BIT(EAST) },
	{ "no entry yet", HOST, TO_DEMAND, TO_EITHER, WEST, .out = STEERED(1, TO_EITHER, 0),
	  .down = BIT(EAST) },
	{ "the uplink is down", WEST, TO_MOVING, TO_LOLS, EAST, .out = STEERED(1, TO_LOLS, 0),
	  .uplink = true, .down = BIT(NORTH) },
	{ "a standby of our own", WEST, TO_MOVING, TO_LOLS, LEGACY, .uplink = true, .standby = true,
	  .down = BIT(NORTH) },
	{ "which is down too", WEST, TO_MOVING, TO_LOLS, EAST, .out = STEERED(1, TO_LOLS, 0),
	  .uplink = true, .standby = true, .down = BIT(NORTH) | BIT(LEGACY) },
	{ "out of the area", HOST, TO_SOUTH, NONE, WEST, .out = STEERED(1, TO_EITHER, 0),
	  .down = BIT(SOUTH) | BIT(LEGACY) | BIT(EAST), .border = true },

	{ "in transit", WEST, TO_SOUTH, NONE, EAST, STEERED(1, TO_LOLS, 0), STEERED(1, TO_LOLS, 0) },
	{ "for a prefix that is not ours", WEST, TO_KERNEL, NONE, EAST, STEERED(2, TO_LOLS, 0),
	  STEERED(2, TO_LOLS, 0) },
	{ "with a blacklist", NORTH, TO_SOUTH, NONE, WEST, STEERED(1, TO_LOLS, 1), STEERED(1, TO_LOLS, 9) },
	{ "in a view that we lack", WEST, TO_SOUTH, NONE, EAST,
	  { 1, 3, UL_TAG_PINNED, 1, PLANE_EXIT(TO_LOLS) },
	  { PLANE_VIEW, 0, UL_TAG_PINNED | 1, 1, PLANE_EXIT(TO_LOLS) } },
	{ "to an exit that we do not know", WEST, TO_LOLS, NONE, EAST, STEERED(1, 99, 0),
	  STEERED(2, TO_LOLS, 0) },
	{ "to us, who are no exit", WEST, TO_LOLS, NONE, EAST, STEERED(1, TO_HERE, 0),
	  STEERED(2, TO_LOLS, 0) },
	{ "to us, for our other way", WEST, TO_SOUTH, TO_LOLS, EAST, STEERED(1, TO_HERE, 0),
	  STEERED(2, TO_LOLS, 0) },
	{ "to us, for our standby", WEST, TO_LOLS, NONE, LEGACY, STEERED(1, TO_HERE, 0), .standby = true },
	{ "a stranger's is not obeyed", LEGACY, TO_NOTVIA, NONE, EAST, STEERED(1, TO_SOUTH, 0) },

	{ "the kernels would loop it", EAST, TO_LOLS, NONE, EAST, HANDED(1), STEERED(1, TO_LOLS, 0),
	  .by_stack = true },
	{ "or turn it back", EAST, TO_MOVING, TO_LOLS, EAST, .out = STEERED(1, TO_LOLS, 0),
	  .by_stack = true },
	{ "the kernel's next hop is dead", HOST, TO_MOVING, TO_LOLS, WEST, .out = STEERED(1, TO_LOLS, 5),
	  .down = BIT(EAST), .by_stack = true },
	{ "the kernel has lost its route", WEST, TO_NOWHERE, TO_LOLS, EAST, .out = STEERED(1, TO_LOLS, 0),
	  .by_stack = true },
};
/* clang-format on */

static void prepare(struct plane *plane, const struct fixture *f, bool v6)
{
	struct ul_backup backup = { .exit = f->backup == NONE ? 0 : UL_DEST(v6, f->backup),
				    .uplink = f->uplink ? plane_port(NORTH, v6) : 0,
				    .standby = f->standby ? plane_port(LEGACY, v6) : 0 };

	plane_reset(plane);
	for (enum plane_neighbor n = EAST; n < HOST; n++)
		plane->state->port[plane_port(n, v6)].flags &=
			~((f->down & BIT(n) ? UL_PORT_UP : 0) |
			  (f->older & BIT(n) ? UL_PORT_FALLBACK : 0));
	plane->state->border[v6] = f->border ? UL_DEST(v6, TO_EITHER) : 0;
	plane_set_backup(plane, f->dest, v6, backup.exit || backup.standby ? &backup : NULL);
}

static void run_xdp(struct plane *plane, const char *name, const struct fixture *f,
		    struct frame_spec spec)
{
	struct frame in, want, got;
	int outcome;

	frame_build(&in, &spec);
	plane_towards(&spec, f->to);
	spec.ttl = 63;
	spec.tag = f->out;
	frame_build(&want, &spec);
	outcome = plane_run(plane, plane_device(f->from), &in, &got);
	EXPECT_MSG(f->by_stack == (outcome >= UL_C_EXIT), "%s: %s", name,
		   datapath_counter_name(outcome));
	frame_expect(name, &got, f->by_stack ? &in : &want);
}

static void run_all(struct plane *plane, struct taps *taps)
{
	for (size_t i = 0; i < 2 * ARRAY_SIZE(fixtures); i++) {
		const struct fixture *f = &fixtures[i / 2];
		struct frame_spec spec = { .tag = f->in };
		bool v6 = i & 1;
		char name[100];

		snprintf(name, sizeof(name), "%s, IPv%d", f->name, v6 ? 6 : 4);
		prepare(plane, f, v6);
		plane_from(&spec, f->from, f->dest, v6);
		if (taps) {
			taps_send(taps, f->from, &spec);
			taps_expect(taps, name, f->to, spec, f->out);
		} else {
			run_xdp(plane, name, f, spec);
		}
		plane_set_backup(plane, f->dest, v6, NULL);
		plane->state->border[v6] = 0;
	}
}

static void through_the_stack(void)
{
	struct taps *taps = taps_get();

	if (taps)
		run_all(&taps->plane, taps);
}

FOR_BOTH_FAMILIES(the_last_steering_is_final, taps_get)
{
	struct frame_spec spec = { .tag = STEERED(UL_MAX_STEERS, TO_HERE, 0) };
	u16 mark = container_of(taps->plane.state, struct ul_shared, state)->control.salt;

	plane_from(&spec, WEST, TO_LOLS, v6);
	taps_send(taps, WEST, &spec);
	taps_expect(taps, "spent", EAST, spec,
		    (struct ul_tag){ mark, UL_FALLBACK_SPENT + 1, UL_TAG_FALLBACK });
	spec = (struct frame_spec){ .tag = HANDED(UL_FALLBACK_SPENT + 1) };
	plane_from(&spec, EAST, TO_LOLS, v6);
	taps_send(taps, EAST, &spec);
	taps_expect_silence(taps, "spent, and back");
	EXPECT_EQ(taps_counted(taps, UL_C_DROP_LISF), 1);
}

FOR_BOTH_FAMILIES(a_full_sized_packet_follows_its_tag, taps_get)
{
	struct frame_spec spec = { .size = PLANE_MTU }, ahead;
	struct frame got, want;

	prepare(&taps->plane, &fixtures[2], v6);
	plane_add_flags(&taps->plane, EAST, UL_PORT_AHEAD | UL_PORT_COMPACT);
	plane_from(&spec, HOST, TO_SOUTH, v6);
	taps_send(taps, HOST, &spec);
	ahead = spec;
	plane_towards(&ahead, EAST);
	ahead.ttl = 63;
	ahead.tag = fixtures[2].out;
	frame_build_ahead(&want, &ahead);
	ASSERT(taps_read(taps, EAST, &got) && frame_expect("ahead", &got, &want));
	taps_expect(taps, "the packet", EAST, spec, NO_TAG);
	plane_set_backup(&taps->plane, TO_SOUTH, v6, NULL);
}

/* It moves to a namespace of its own, and so comes last. */
static void by_xdp(void)
{
	struct plane plane;

	if (plane_open(&plane, NULL))
		run_all(&plane, NULL);
}

KTAP_MAIN(TEST(through_the_stack), TEST(the_last_steering_is_final),
	  TEST(a_full_sized_packet_follows_its_tag), TEST(by_xdp))
