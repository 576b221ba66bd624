// SPDX-License-Identifier: GPL-2.0
/* On-demand LOLS in XDP: a miss asks the daemon, and its answer travels as an explicit list. */
#include <poll.h>

#include "selftests/lib/ktap.h"
#include "selftests/lib/plane.h"
#include "util/clock.h"

static const struct ul_blacklist first = { { 0x102 } };
static const struct ul_blacklist full = { { 0x102, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 0xfffe } };

struct requests {
	struct ul_demand_key last;
	u64 count;
};

static void note_request(void *ctx, const struct ul_demand_key *key)
{
	struct requests *requests = ctx;

	requests->last = *key;
	requests->count++;
}

static struct requests read_requests(struct plane *plane)
{
	struct requests requests = { 0 };

	datapath_demand_read(plane->dp, note_request, &requests);
	return requests;
}

/* The packet @spec misses, is answered with @slot and @list, and then leaves accordingly. */
static void ask_and_answer(struct plane *plane, struct frame_spec spec, bool v6, u32 slot,
			   struct ul_blacklist list)
{
	struct pollfd readable = { datapath_demand_fd(plane->dp), POLLIN, 0 };
	struct ul_demand_key key = { UL_DEST(v6, TO_DEMAND), 1 + v6, PLANE_VIEW, spec.blacklist };
	struct requests requests;
	struct frame in, want;

	plane_from(&spec, NORTH, TO_DEMAND, v6);
	frame_build(&in, &spec);
	plane_expect(plane, "miss", IF_LAN, &in, UL_C_KERNEL, NULL);
	EXPECT_EQ(poll(&readable, 1, 10000), 1);
	requests = read_requests(plane);
	EXPECT_EQ(requests.count, 1);
	EXPECT(!memcmp(&requests.last, &key, sizeof(key)));
	EXPECT(!datapath_demand_set(plane->dp, &key, &(struct ul_demand_value){ slot, list }));
	if (slot == UL_MAX_SLOTS) {
		plane_expect(plane, "no way", IF_LAN, &in, UL_C_KERNEL, NULL);
		EXPECT_EQ(read_requests(plane).count, 0);
		return;
	}
	spec.ttl = 63;
	spec.tag = (struct ul_tag){ PLANE_VIEW, 0, UL_TAG_EXPLICIT };
	spec.blacklist = list;
	plane_towards(&spec, slot);
	frame_build(&want, &spec);
	plane_expect(plane, "hit", IF_LAN, &in, UL_C_REPAIR, &want);
	EXPECT_EQ(read_requests(plane).count, 0);
}

static void carry_lists(bool tunnel)
{
	struct plane plane;

	if (!plane_open(&plane, &(struct datapath_options){ .tunnel = tunnel }))
		return;
	for (int i = 0; i < 4; i++) {
		struct frame_spec spec = { .tunnel = tunnel };
		bool v6 = i % 2;

		/* Each round is within one jiffy's requests, and needs the last one's flush. */
		clock_sleep(10 * MSEC);
		plane.state->port[plane_port(EAST, v6)].flags = 0;
		ask_and_answer(&plane, spec, v6, WEST, first);
		spec.tag = (struct ul_tag){ PLANE_VIEW, 0, UL_TAG_EXPLICIT };
		spec.blacklist = first;
		ask_and_answer(&plane, spec, v6, SOUTH, full);
		spec.blacklist = full;
		ask_and_answer(&plane, spec, v6, UL_MAX_SLOTS, full);
		datapath_demand_flush(plane.dp);
	}
	datapath_close(plane.dp);
}

static void as_option(void)
{
	carry_lists(false);
}

static void in_tunnel(void)
{
	carry_lists(true);
}

static void requests_are_limited(void)
{
	u64 packets = 0, start = clock_now(), asked;
	struct frame_spec spec = { 0 };
	struct plane plane;
	struct frame in;

	if (!plane_open(&plane, NULL))
		return;
	plane.state->port[plane_port(EAST, false)].flags = 0;
	plane_from(&spec, HOST, TO_DEMAND, false);
	frame_build(&in, &spec);
	packets = plane_repeat(&plane, IF_EDGE, &in, 100000);
	asked = read_requests(&plane).count;
	EXPECT(asked > 0);
	EXPECT_MSG(asked <= 4 * (clock_now() - start) / MSEC + 80, "%lu requests",
		   (unsigned long)asked);
	EXPECT_EQ(plane_counter(&plane, UL_C_DEMAND_REQUEST), asked);
	EXPECT_EQ(plane_counter(&plane, UL_C_DEMAND_LIMITED), packets - asked);
	datapath_close(plane.dp);
}

static void full_cache_takes_more(void)
{
	struct plane plane;
	size_t memory = 0;

	if (!plane_open(&plane, NULL))
		return;
	for (u32 i = 0; i < 50000; i++) {
		EXPECT(!datapath_demand_set(plane.dp, &(struct ul_demand_key){ .dest = i },
					    &(struct ul_demand_value){ 0 }));
		if (i % 1000 == 0)
			memory = max(memory, datapath_memory(plane.dp));
	}
	EXPECT_MSG(memory < 8 << 20, "%zu bytes", memory);
	plane.state->port[plane_port(EAST, false)].flags = 0;
	ask_and_answer(&plane, (struct frame_spec){ 0 }, false, WEST, first);
	datapath_close(plane.dp);
}

KTAP_MAIN(TEST(as_option), TEST(in_tunnel), TEST(requests_are_limited), TEST(full_cache_takes_more))
