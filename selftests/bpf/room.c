// SPDX-License-Identifier: GPL-2.0
/* Full-sized packets through XDP: compact frames, and tags sent ahead. plane.h has the router. */
#include "selftests/lib/ktap.h"
#include "selftests/lib/plane.h"
#include "util/clock.h"

#define TAG(index, flags)                \
	{                                \
		PLANE_VIEW, index, flags \
	}
#define FULL .size = PLANE_MTU
#define COMPACT FULL, .compact = true
#define AFRESH TAG(5, UL_TAG_PINNED | 1)

/* EAST is down. Without @out the frame goes up untouched; else to WEST. */
static const struct fixture {
	const char *name;
	enum plane_neighbor from;
	enum plane_dest dest;
	enum ul_counter outcome;
	struct frame_spec in, out;
	bool no_trial, pin;
	u16 spare; /* the name of another view that the router holds */
	u8 only; /* 4 or 6 */
} fixtures[] = {
	{ "a repair", HOST, TO_LOLS, UL_C_REPAIR, { FULL }, .out = { COMPACT, .tag = TAG(5, 0) } },
	{ "room for the option",
	  HOST,
	  TO_LOLS,
	  UL_C_REPAIR,
	  { .size = PLANE_MTU - 8 },
	  .out = { .tag = TAG(5, 0) } },
	{ "a byte less",
	  HOST,
	  TO_LOLS,
	  UL_C_REPAIR,
	  { .size = PLANE_MTU - 7 },
	  .out = { .compact = true, .tag = TAG(5, 0) } },
	{ "not-via",
	  HOST,
	  TO_NOTVIA,
	  UL_C_REPAIR,
	  { FULL },
	  .out = { COMPACT, .tag = TAG(3, UL_TAG_NOTVIA) } },
	{ "an option that is too short for a tunnel",
	  NORTH,
	  TO_NOTVIA,
	  UL_C_REPAIR,
	  { .size = PLANE_MTU - 8, .tag = TAG(0, UL_TAG_PINNED) },
	  .out = { .compact = true, .tag = TAG(3, UL_TAG_NOTVIA | UL_TAG_PINNED) } },
	{ "a pin",
	  HOST,
	  TO_LONG_ROW,
	  UL_C_REPAIR,
	  { FULL },
	  .pin = true,
	  .out = { COMPACT, .tag = TAG(0, UL_TAG_PINNED) } },
	{ "a pin goes on",
	  SOUTH,
	  TO_LONG_ROW,
	  UL_C_REPAIR,
	  { COMPACT, .tag = TAG(0, UL_TAG_PINNED) },
	  .out = { COMPACT, .tag = TAG(0, UL_TAG_PINNED) } },
	{ "a bindx goes on",
	  NORTH,
	  TO_LOLS,
	  UL_C_REPAIR,
	  { COMPACT, .tag = TAG(1, 0) },
	  .out = { COMPACT, .tag = TAG(9, 0) } },
	{ "a tunnel goes on",
	  NORTH,
	  TO_LOLS,
	  UL_C_REPAIR,
	  { COMPACT, .tag = TAG(3, UL_TAG_NOTVIA) },
	  .out = { COMPACT, .tag = TAG(3, UL_TAG_NOTVIA) } },
	{ "a not-via address in a list",
	  NORTH,
	  TO_LOLS,
	  UL_C_REPAIR,
	  { .tag = TAG(0, UL_TAG_EXPLICIT), .blacklist = { { 0, 3 + 1 } } },
	  .out = { .tag = TAG(3, UL_TAG_NOTVIA) } },
	{ "a tunnel ends",
	  NORTH,
	  TO_LONG_ROW,
	  UL_C_REPAIR,
	  { COMPACT, .tag = TAG(4, UL_TAG_NOTVIA) },
	  .out = { FULL } },
	{ "on to a link with room",
	  NORTH,
	  TO_LOLS,
	  UL_C_REPAIR,
	  { .size = 1000, .compact = true, .tag = TAG(1, 0) },
	  .out = { .tag = TAG(9, 0) } },
	{ "an unknown view",
	  NORTH,
	  TO_LOLS,
	  UL_C_ERA_SWITCH,
	  { COMPACT, .tag = { 0x1234, 1, 0 } },
	  .out = { COMPACT, .tag = AFRESH } },
	{ "a view whose name is near ours",
	  NORTH,
	  TO_LOLS,
	  UL_C_ERA_SWITCH,
	  { COMPACT, .tag = { PLANE_VIEW ^ 3, 0, UL_TAG_PINNED } },
	  .out = { COMPACT, .tag = AFRESH } },
	{ "one reading of two views",
	  NORTH,
	  TO_LOLS,
	  UL_C_REPAIR,
	  { COMPACT, .tag = TAG(1, 0) },
	  .out = { COMPACT, .tag = TAG(9, 0) },
	  .spare = PLANE_VIEW ^ 4 },
	{ "two readings",
	  NORTH,
	  TO_LOLS,
	  UL_C_ERA_SWITCH,
	  { COMPACT, .tag = TAG(1, 0) },
	  .out = { COMPACT, .tag = AFRESH },
	  .spare = PLANE_VIEW ^ 1,
	  .only = 6 },
	{ "tied to its exit",
	  NORTH,
	  TO_LOLS,
	  UL_C_REPAIR,
	  { COMPACT, .tag = { PLANE_TIED, 0, UL_TAG_TIED } },
	  .out = { COMPACT, .tag = { PLANE_TIED, 5, UL_TAG_TIED } } },
	{ "no trial has passed", HOST, TO_LOLS, UL_C_PASS_TOO_BIG, { FULL }, .no_trial = true },
	{ "too big anyway", HOST, TO_LOLS, UL_C_PASS_TOO_BIG, .in = { .size = PLANE_MTU + 1 } },
	{ "at its exit", NORTH, TO_HERE, UL_C_EXIT,
	  .in = { COMPACT, .tag = TAG(0, UL_TAG_PINNED) } },
	{ "expired", NORTH, TO_LOLS, UL_C_PASS_TTL, .in = { COMPACT, .ttl = 1, .tag = TAG(1, 0) } },
	{ "handed over", NORTH, TO_LOLS, UL_C_KERNEL,
	  .in = { COMPACT, .tag.flags = UL_TAG_FALLBACK } },
	{ "a host's experiment", NEIGHBOR_HOST, TO_LOLS, UL_C_PASS_NOT_IP, .in = { COMPACT } },
	{ "short enough to be padded", NORTH, TO_LOLS, UL_C_PASS_BAD_TAG,
	  .in = { .size = 60, .compact = true } },
};

static void prepare(struct plane *plane, bool v6, u16 flags)
{
	plane_reset(plane);
	plane_add_flags(plane, WEST, flags);
	plane->state->port[plane_port(EAST, v6)].flags &= ~UL_PORT_UP;
}

static void run_fixture(struct plane *plane, const struct fixture *f, bool v6)
{
	struct frame_spec spec = f->in;
	struct frame in, want;

	prepare(plane, v6, UL_PORT_AHEAD | (f->no_trial ? 0 : UL_PORT_COMPACT));
	if (f->pin)
		plane->state->area[v6].flags |= UL_AREA_PIN;
	if (f->spare) {
		plane->state->view[3] = plane->state->view[1 + v6];
		plane->state->view[3].name = f->spare;
		plane->state->area[v6].spare = 3;
	}
	plane_from(&spec, f->from, f->dest, v6);
	frame_build(&in, &spec);
	plane_towards(&spec, WEST);
	spec.ttl = 63;
	spec.tag = f->out.tag;
	spec.compact = f->out.compact;
	frame_build(&want, &spec);
	plane_expect(plane, f->name, plane_device(f->from), &in, f->outcome,
		     f->outcome < UL_C_EXIT ? &want : NULL);
}

/* Its length would be read wrongly. */
static void no_frame_with_a_trailer(struct plane *plane, bool v6)
{
	struct frame_spec spec = { FULL };
	struct frame in;

	prepare(plane, v6, UL_PORT_AHEAD | UL_PORT_COMPACT);
	plane_from(&spec, HOST, TO_LOLS, v6);
	frame_build(&in, &spec);
	in.bytes[in.len++] = 0;
	plane_expect(plane, "trailer", IF_EDGE, &in, UL_C_PASS_TOO_BIG, NULL);
}

/* From NORTH, bindx 1 goes on as 9, and a packet without a tag as 5. Returns which, or 0. */
static int bindx_given(struct plane *plane, struct frame_spec spec, bool v6)
{
	struct frame in, out;

	spec.tag = (struct ul_tag){ 0 };
	frame_build(&in, &spec);
	return plane_run(plane, IF_LAN, &in, &out) == UL_C_REPAIR ? out.bytes[v6 ? 59 : 39] : 0;
}

static void a_tag_sent_ahead_is_for_one_flow(struct plane *plane, bool v6)
{
	struct frame_spec spec = { .tag = TAG(1, 0) }, other;
	u64 deadline = clock_now() + 20 * SEC, start;
	int same, by_port, by_ttl;
	struct frame message;

	prepare(plane, v6, 0);
	plane_from(&spec, NORTH, TO_LOLS, v6);
	frame_build_ahead(&message, &spec);
	EXPECT_EQ(bindx_given(plane, spec, v6), 5);
	/* A round counts if this process was not held up for as long as an entry lasts. */
	do {
		start = clock_now();
		plane_expect(plane, "message", IF_LAN, &message, UL_C_AHEAD_TAKEN, NULL);
		other = spec;
		other.sport = 7;
		by_port = bindx_given(plane, other, v6);
		other = spec;
		other.ttl = 60;
		by_ttl = bindx_given(plane, other, v6);
		same = bindx_given(plane, spec, v6);
	} while (clock_now() - start > 40 * MSEC && clock_now() < deadline);
	EXPECT(same == 9 && by_port == 5 && by_ttl == 5);
	while (bindx_given(plane, spec, v6) == 9 && clock_now() < deadline)
		clock_sleep(10 * MSEC);
	EXPECT_EQ(bindx_given(plane, spec, v6), 5);
	EXPECT(!plane->state->port[plane_port(NORTH, v6)].ahead_until);
}

static void only_a_router_that_takes_part_sends_one(struct plane *plane, bool v6)
{
	struct frame_spec spec = { .tag = TAG(1, 0) };
	struct frame message, out;

	prepare(plane, v6, 0);
	plane_from(&spec, LEGACY, TO_LOLS, v6);
	frame_build_ahead(&message, &spec);
	plane_expect(plane, "from LEGACY", IF_LAN, &message, UL_C_AHEAD_TAKEN, NULL);
	EXPECT(!plane->state->port[plane_port(LEGACY, v6)].ahead_until);
	plane_from(&spec, NEIGHBOR_HOST, TO_LOLS, v6);
	frame_build_ahead(&message, &spec);
	EXPECT_EQ(plane_run(plane, IF_LAN, &message, &out), UL_C_REPAIR);
}

static void run_all(bool v6)
{
	struct plane plane;

	if (!plane_open(&plane, NULL))
		return;
	for (size_t i = 0; i < ARRAY_SIZE(fixtures); i++) {
		if (fixtures[i].only != (v6 ? 4 : 6))
			run_fixture(&plane, &fixtures[i], v6);
	}
	no_frame_with_a_trailer(&plane, v6);
	a_tag_sent_ahead_is_for_one_flow(&plane, v6);
	only_a_router_that_takes_part_sends_one(&plane, v6);
	datapath_close(plane.dp);
}

static void ipv4(void)
{
	run_all(false);
}

static void ipv6(void)
{
	run_all(true);
}

KTAP_MAIN(TEST(ipv4), TEST(ipv6))
