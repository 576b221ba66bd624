// SPDX-License-Identifier: GPL-2.0
/* A port's states, on a clock that the test turns. */
#include "router/liveness.h"
#include "selftests/lib/ktap.h"
#include "util/clock.h"

#define HOLD 100
#define IFINDEX 7

static struct ul_state shared;
static struct liveness live;
static struct liveness_setting set;
static const struct liveness_report *const report = &live.port[1].report;
static struct ul_probe probe;

/* As the watch thread does: take the last probe's echo, if any, and send the next. */
static enum port_state tick(bool echo)
{
	live.now++;
	probe.type = UL_MSG_ECHO;
	if (echo)
		liveness_echo(&live, &probe);
	liveness_tick(&live, 1, &probe);
	return report->state;
}

static void begin(bool armed)
{
	live = (struct liveness){ &shared, .probe_count = 3, .hold_down = HOLD, .now = 1 };
	set = (struct liveness_setting){ IFINDEX, .carrier = true, .usable = true, .probed = true };
	liveness_set(&live, 1, &set, 42);
	tick(false);
	tick(armed);
}

static u64 ticks_until(enum port_state state, bool echo)
{
	u64 start = live.now;

	while (tick(echo) != state && live.now < start + 100 * HOLD)
		;
	return live.now - start;
}

static void three_lost_probes(void)
{
	begin(true);
	for (int round = 0; round < 10; round++) {
		EXPECT_EQ(tick(true), PORT_UP);
		EXPECT_EQ(tick(false), PORT_UP);
		EXPECT_EQ(tick(false), PORT_UP);
	}
	EXPECT_EQ(tick(false), PORT_SILENT);
	EXPECT_EQ(report->failures, 1);
}

static void a_stall_is_no_silence(void)
{
	begin(true);
	tick(true);
	live.now += 1000000;
	EXPECT_EQ(tick(false), PORT_UP);
}

static void silence_needs_a_first_echo(void)
{
	begin(false);
	for (int i = 0; i < 10; i++)
		EXPECT_EQ(tick(false), PORT_UP);
}

static void carrier_needs_an_echo_too(void)
{
	begin(true);
	tick(true);
	liveness_carrier(&live, IFINDEX, false);
	EXPECT_EQ(tick(false), PORT_NO_CARRIER);
	liveness_carrier(&live, IFINDEX, true);
	EXPECT_EQ(tick(false), PORT_NO_CARRIER);
	EXPECT_EQ(tick(true), PORT_HELD);
}

static u64 fail_and_recover(void)
{
	ticks_until(PORT_SILENT, false);
	EXPECT_EQ(tick(true), PORT_HELD);
	return ticks_until(PORT_UP, true);
}

static void hold_down_grows_and_is_forgiven(void)
{
	begin(true);
	EXPECT_EQ(fail_and_recover(), HOLD);
	EXPECT_EQ(fail_and_recover(), 2 * HOLD);
	EXPECT_EQ(fail_and_recover(), 4 * HOLD);
	EXPECT_EQ(fail_and_recover(), 4 * HOLD);
	live.now += 31 * HOLD;
	EXPECT_EQ(fail_and_recover(), HOLD);
}

static void waiting_is_no_failure(void)
{
	begin(true);
	set.waiting = true;
	liveness_set(&live, 1, &set, 0);
	EXPECT_EQ(tick(true), PORT_WAITING);
	set.waiting = false;
	liveness_set(&live, 1, &set, 0);
	EXPECT_EQ(tick(true), PORT_UP);
	EXPECT_EQ(report->failures, 0);
}

static void a_held_port_is_avoided_and_still_up(void)
{
	const u16 both = UL_PORT_UP | UL_PORT_AVOID;

	begin(true);
	ticks_until(PORT_SILENT, false);
	EXPECT_EQ(shared.port[1].flags & both, 0);
	EXPECT_EQ(tick(true), PORT_HELD);
	EXPECT_EQ(shared.port[1].flags & both, both);
	ticks_until(PORT_UP, true);
	EXPECT_EQ(shared.port[1].flags & both, UL_PORT_UP);
}

static void an_echo_counts_only_with_our_cookie(void)
{
	begin(true);
	for (int i = 0; i < 3; i++) {
		probe.cookie++;
		tick(true);
	}
	EXPECT_EQ(report->state, PORT_SILENT);
}

/* Returns whether compact frames may be sent after @time, in which trials are @answered or not. */
static bool try_for(u64 time, bool answered)
{
	struct ul_probe trial;

	for (u64 end = live.now + time; live.now < end; live.now += 10 * MSEC) {
		u32 size;

		tick(true);
		size = liveness_trial(&live, 1, &trial);
		EXPECT(!size || size == shared.port[1].mtu);
		trial.type = UL_MSG_TRIAL_ECHO;
		if (size && answered)
			liveness_echo(&live, &trial);
	}
	return shared.port[1].flags & UL_PORT_COMPACT;
}

static void compact_frames_are_tried_first(void)
{
	begin(true);
	shared.port[1].mtu = 1500;
	EXPECT(!try_for(2 * SEC, true));
	set.flags = UL_PORT_TAGS | UL_PORT_AHEAD;
	set.tried = true;
	liveness_set(&live, 1, &set, 0);
	EXPECT(!try_for(2 * SEC, false));
	EXPECT(try_for(SEC, true));
	EXPECT(!try_for(1300 * MSEC, false));
	EXPECT(try_for(SEC, true));

	shared.port[1].mtu = 9000;
	EXPECT(!try_for(10 * MSEC, false));
	EXPECT(try_for(100 * MSEC, true));

	liveness_carrier(&live, IFINDEX, false);
	liveness_carrier(&live, IFINDEX, true);
	EXPECT(!try_for(30 * MSEC, false));
	EXPECT(try_for(100 * MSEC, true));
}

KTAP_MAIN(TEST(compact_frames_are_tried_first), TEST(a_held_port_is_avoided_and_still_up),
	  TEST(an_echo_counts_only_with_our_cookie), TEST(three_lost_probes),
	  TEST(a_stall_is_no_silence), TEST(silence_needs_a_first_echo),
	  TEST(carrier_needs_an_echo_too), TEST(hold_down_grows_and_is_forgiven),
	  TEST(waiting_is_no_failure))
