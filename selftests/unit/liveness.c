// SPDX-License-Identifier: GPL-2.0
/* A port's states, on a clock that the test turns. */
#include <endian.h>

#include "router/liveness.h"
#include "selftests/lib/ktap.h"
#include "util/clock.h"

#define TICK (10 * MSEC)
#define HOLD SEC
#define IFINDEX 7

static struct ul_state shared;
static struct liveness live;
static struct liveness_setting set;
static const struct liveness_report *const report = &live.port[1].report;
static struct ul_probe probe, trial; /* the last of each that was sent */
static u32 probes, trial_size;

static void keep(struct liveness *from __maybe_unused, u32 id __maybe_unused,
		 const struct ul_probe *sent, u32 size)
{
	*(size ? &trial : &probe) = *sent;
	probes += !size;
	trial_size = size ?: trial_size;
}

static void receive(struct liveness *from __maybe_unused)
{
}

static const struct liveness_ops ops = { keep, receive };

static void answer(void)
{
	probe.type = UL_MSG_ECHO;
	liveness_echo(&live, &probe);
}

/* Takes the last probe's echo, if any, and sends the next. */
static enum port_state tick(bool echo)
{
	live.clock.now += TICK;
	if (echo)
		answer();
	liveness_step(&live);
	return report->state;
}

static void open_port(bool fixed)
{
	struct config config;

	config_init(&config);
	config.probes_fixed = fixed;
	memset(&shared, 0, sizeof(shared));
	live = (struct liveness){ &shared, &ops, .clock.now = 1000 * SEC };
	liveness_configure(&live, &config);
	set = (struct liveness_setting){ IFINDEX, .carrier = true, .usable = true, .probed = true };
	liveness_set(&live, 1, &set, 42);
}

/* With probe-count set. */
static void begin(bool armed)
{
	open_port(true);
	tick(false);
	tick(armed);
}

static u64 ticks_until(enum port_state state, bool echo)
{
	u64 start = live.clock.now;

	while (tick(echo) != state && live.clock.now < start + 100 * HOLD)
		;
	return live.clock.now - start;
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
	live.clock.now += 1000 * SEC;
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
	live.clock.now += 31 * HOLD;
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
	for (u64 end = live.clock.now + time; live.clock.now < end;) {
		trial_size = 0;
		tick(true);
		EXPECT(!trial_size || trial_size == shared.port[1].mtu);
		trial.type = UL_MSG_TRIAL_ECHO;
		if (trial_size && answered)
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

/* What comes from the neighbour. */
enum {
	ECHOES = 1,
	FRAMES = 2,
	HEARS_US = 4,
	DEAF = 8,
};

/* Steps when asked to, for @time or until the state changes. Returns how long that took. */
static u64 run(u64 time, u32 evidence)
{
	enum port_state state = report->state;
	struct ul_port *port = &shared.port[1];
	u64 start = live.clock.now;

	while (report->state == state && live.clock.now < start + time) {
		live.clock.now = max(live.clock.now, min(live.wake_at, live.clock.now + TICK));
		port->heard |= !!evidence;
		if (evidence & (HEARS_US | DEAF))
			port->report =
				(UL_PROBE_REPORTS |
				 (evidence & DEAF ? UL_PROBE_DEAF :
						    (port->report + 2) << 8 & UL_PROBE_HEARD)) >>
				8;
		liveness_step(&live);
		if (!(evidence & ECHOES))
			continue;
		answer();
		live.wake_at = live.tick_at;
		detector_measure(&live.port[1].detector, &live.clock, port);
	}
	return live.clock.now - start;
}

/* With the default settings. */
static void begin_clean(void)
{
	open_port(false);
	run(2 * SEC, ECHOES);
}

static u64 detection_time(void)
{
	return liveness_report(&live, 1).detection_time;
}

static void silence_is_found_with_one_burst(void)
{
	u64 promised;

	begin_clean();
	promised = detection_time();
	probes = 0;
	EXPECT(promised < 14 * MSEC);
	EXPECT(run(SEC, 0) <= promised);
	EXPECT_EQ(report->state, PORT_SILENT);
	EXPECT_EQ(probes, 1 + 16 + 16);
	EXPECT(be16toh(probe.port) & UL_PROBE_DEAF);
	run(2 * TICK, FRAMES);
	EXPECT(!(be16toh(probe.port) & UL_PROBE_DEAF));
	EXPECT_EQ(report->state, PORT_SILENT);
}

static void the_last_frame_must_be_an_interval_ago(void)
{
	begin_clean();
	shared.port[1].frame_at = ul_stamp(live.clock.now + 9 * MSEC);
	EXPECT(run(SEC, 0) > 21 * MSEC);
	EXPECT_EQ(report->state, PORT_SILENT);
}

static void our_own_stall_is_no_verdict(void)
{
	begin_clean();
	run(11 * MSEC, 0);
	live.clock.now += SEC;
	liveness_step(&live);
	EXPECT_EQ(report->state, PORT_UP);

	/* But a host that is always late still comes to one. */
	for (int i = 0; i < 20; i++) {
		live.clock.now = live.wake_at + 5 * MSEC;
		liveness_step(&live);
	}
	EXPECT_EQ(report->state, PORT_SILENT);
}

static void frames_without_echoes(void)
{
	begin_clean();
	run(60 * SEC, HEARS_US);
	EXPECT_EQ(report->state, PORT_UP);
	EXPECT(run(2 * SEC, FRAMES) >= 990 * MSEC);
	EXPECT_EQ(report->state, PORT_SILENT);

	begin_clean();
	EXPECT(run(SEC, DEAF) < 2 * TICK);

	begin_clean();
	set.doubted = true;
	liveness_set(&live, 1, &set, 0);
	EXPECT(run(SEC, HEARS_US) <= 2 * TICK);
}

static void a_false_alarm_is_not_held_down_or_repeated(void)
{
	begin_clean();
	run(SEC, 0);
	run(30 * MSEC, 0);
	run(SEC, ECHOES);
	EXPECT_EQ(report->state, PORT_UP);
	EXPECT_EQ(report->false_alarms, 1);
	run(30 * SEC, ECHOES);
	run(50 * MSEC, 0);
	EXPECT_EQ(report->failures, 1);
	run(120 * SEC, ECHOES);
	EXPECT(detection_time() < 14 * MSEC);

	/* An outage is held down, and is not taken for loss. */
	run(SEC, 0);
	run(200 * MSEC, 0);
	run(SEC, ECHOES);
	EXPECT_EQ(report->state, PORT_HELD);
	EXPECT_EQ(run(10 * SEC, ECHOES), HOLD);
	EXPECT(detection_time() < 14 * MSEC);
}

static void loss_and_round_trip_are_measured(void)
{
	struct liveness_report got;

	open_port(true);
	for (int i = 0; i < 2000; i++) {
		shared.port[1].echoed_at = ul_stamp(live.clock.now + 4 * MSEC);
		tick(i % 10);
	}
	got = liveness_report(&live, 1);
	EXPECT(got.loss > 0.095 && got.loss < 0.105);
	EXPECT(got.round_trip > 3990 * USEC && got.round_trip < 4010 * USEC);
	EXPECT_EQ(got.detection_time, 4 * TICK);
}

KTAP_MAIN(TEST(silence_is_found_with_one_burst), TEST(the_last_frame_must_be_an_interval_ago),
	  TEST(our_own_stall_is_no_verdict), TEST(frames_without_echoes),
	  TEST(a_false_alarm_is_not_held_down_or_repeated), TEST(loss_and_round_trip_are_measured),
	  TEST(compact_frames_are_tried_first), TEST(a_held_port_is_avoided_and_still_up),
	  TEST(an_echo_counts_only_with_our_cookie), TEST(three_lost_probes),
	  TEST(a_stall_is_no_silence), TEST(silence_needs_a_first_echo),
	  TEST(carrier_needs_an_echo_too), TEST(hold_down_grows_and_is_forgiven),
	  TEST(waiting_is_no_failure))
