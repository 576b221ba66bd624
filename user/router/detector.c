// SPDX-License-Identifier: GPL-2.0
/*
 * A full or lossy link drops and delays probes, so a missing echo proves little.
 * The two directions are therefore judged apart. Any frame from the neighbour
 * proves the way in. An echo proves the way out, and so does a change in the
 * count of our frames that the neighbour's probes carry.
 *
 * A link is silent when neither way is proved: no frame has come for a wait, in
 * which a burst of probes went unanswered and the neighbour's own probe fell
 * overdue. The wait is a few milliseconds on a clean link, and grows with the
 * loss and the queueing that echoes have lately shown. It grows less on a link
 * whose frames never pause, as those of a full link do not.
 *
 * Frames without echoes are more often a full queue than a one-way failure. The
 * other end can tell, since for it such a failure is total silence, and it says
 * so. Without its word we wait for a second or more.
 */
#include <endian.h>
#include <math.h>

#include "router/detector.h"
#include "router/timers.h"

/* A probe's sequence is its number, then the time it left, in units of four microseconds. */
#define TIME_BITS 20
#define TIME_MASK ((1U << TIME_BITS) - 1)
#define NUMBER_MASK (UINT32_MAX >> TIME_BITS)
#define HEARD_STEP (UL_PROBE_HEARD & -UL_PROBE_HEARD)

/* How many echoes each measure remembers. */
#define LOSS_MEMORY 1024
#define TRIP_MEMORY 16
#define LATENESS_MEMORY 256
#define PAUSE_MEMORY 4096
#define LEAST_MEMORY 65536

/* There are about 2^32 probes in a year, and chance may fool us once. */
#define CERTAINTY_BITS 32
#define LOSS_FLOOR 0.25 /* a clean link may turn lossy at any moment */
#define LOSS_CEILING 0.98
#define LOSSY 0.02 /* from here on, a link gets the longest wait */
#define MAX_BURST 48
#define LOOPED_BURSTS 12 /* smaller ones, as no probes of the neighbour's outlast a run of losses */

static u32 stamp_time(u32 stamp)
{
	return stamp >> 2 & TIME_MASK;
}

static u64 time_since(u32 sequence, u32 stamp)
{
	return (u64)((stamp_time(stamp) - sequence) & TIME_MASK) << 12;
}

static u32 certain_run(const struct detector *d)
{
	double loss = max(d->loss, LOSS_FLOOR);

	return ceil(CERTAINTY_BITS / -log2(min(loss, LOSS_CEILING)));
}

u32 detector_burst(const struct detector *d)
{
	return min(certain_run(d), MAX_BURST) / (d->looped ? LOOPED_BURSTS / 2 : 1);
}

/* However long a link is, its echoes come an interval apart. */
static u64 echo_due(const struct detector *d, const struct detector_clock *clock)
{
	return min(d->least_trip, clock->interval);
}

/* Room for a probe's echo, for the burst's, and for both to be late. */
static u64 silence_wait(const struct detector *d, const struct detector_clock *clock)
{
	u64 slack = WAIT_LEAST + 2 * d->lateness + (u64)(d->loss / LOSSY * WAIT_MOST);
	u64 wait = 2 * echo_due(d, clock) + slack;
	u64 least = clock->now < d->wary_until ? WAIT_MOST : 0;

	/* Nothing but echoes may come, so the bursts need time to cross a full queue. */
	if (d->looped)
		return max(least, min(wait - WAIT_LEAST + WAIT_LOOPED, 2 * WAIT_MOST));
	return least ?: min(wait, min(WAIT_STEADY + 3 * d->pause, WAIT_MOST));
}

/* Until the next burst, or NEVER if the last has left. */
static u64 burst_wait(const struct detector *d, const struct detector_clock *clock)
{
	u64 first = (silence_wait(d, clock) + echo_due(d, clock)) / 3;

	if (d->bursts >= (d->looped ? LOOPED_BURSTS : 1))
		return NEVER;
	return first + d->bursts * first * 3 / 2 / LOOPED_BURSTS;
}

static u64 one_way_wait(const struct detector *d, const struct detector_clock *clock)
{
	return max(ONE_WAY_WAIT, certain_run(d) * clock->interval) + d->round_trip;
}

u64 detector_time(const struct detector *d, const struct detector_clock *clock)
{
	return clock->interval + silence_wait(d, clock);
}

/* A frame that came since we read the clock is a little in the future; an ancient one, far. */
static u64 since_frame(const struct detector_clock *clock, const struct ul_port *shared)
{
	int64_t age =
		(int64_t)(int32_t)(ul_stamp(clock->now) - ul_read_once(shared->frame_at)) * 1024;

	return age < -(int64_t)SEC ? NEVER : (u64)max(age, 0);
}

static u64 quiet_for(const struct detector *d, const struct detector_clock *clock)
{
	return d->asking ? clock->watched - max(d->asked_at, d->heard_at) : 0;
}

/*
 * The neighbour's probes may be stuck behind the first bundles of a transfer, which
 * a shaper lets go several milliseconds apart. So any frame stands in for a probe.
 */
static u64 until_overdue(const struct detector_clock *clock, const struct ul_port *shared)
{
	u64 overdue = clock->interval + WAIT_LEAST;

	return overdue - min(overdue, since_frame(clock, shared));
}

void detector_probe(struct detector *d, const struct detector_clock *clock, u32 id,
		    struct ul_probe *probe)
{
	bool deaf = d->silent && quiet_for(d, clock) >= silence_wait(d, clock);

	if (d->found)
		d->our_count = (d->our_count + HEARD_STEP) & UL_PROBE_HEARD;
	if (!d->asking) {
		d->asked_at = clock->watched;
		d->bursts = 0;
	}
	d->asking = true;
	d->found = false;
	if (!d->misses++)
		d->missed_at = clock->watched;
	*probe = (struct ul_probe){
		.version = UL_WIRE_VERSION,
		.type = UL_MSG_PROBE,
		.port = htobe16(id | UL_PROBE_REPORTS | (deaf ? UL_PROBE_DEAF : 0) | d->our_count),
		.sequence = htobe32(++d->sent << TIME_BITS | stamp_time(ul_stamp(clock->now))),
	};
}

static void count_probe(struct detector *d, bool lost)
{
	d->samples = min(d->samples + 1, LOSS_MEMORY);
	d->loss += (lost - d->loss) / d->samples;
	/* Left to decay, it would end as a denormal number, which is slow. */
	if (d->loss < 1e-9)
		d->loss = 0;
}

/* A longer wait would have seen this silence out, or the probes were only held up. */
static bool was_false_alarm(const struct detector *d, const struct detector_clock *clock, u32 lost)
{
	u64 silence = clock->now - d->last_echo;

	return d->samples && silence <= (lost ? clock->interval + WAIT_MOST : ONE_WAY_WAIT);
}

enum detector_echo detector_echo(struct detector *d, const struct detector_clock *clock,
				 u32 sequence)
{
	u32 age = (d->sent - (sequence >> TIME_BITS)) & NUMBER_MASK;
	u32 lost = d->sent - d->echoed - age - 1;
	bool false_alarm = d->silent && was_false_alarm(d, clock, lost);

	/* It was overtaken, and has been counted as lost. */
	if (age >= d->sent - d->echoed) {
		if (d->samples)
			d->loss -= min(d->loss, 1.0 / d->samples);
		return ECHO_OLD;
	}
	if (!d->samples || false_alarm)
		d->wary_until = clock->now + (false_alarm ? WARY_AFTER_ALARM : WARY_AT_FIRST);
	/* What an outage swallows is no measure of the link, which may return by another path. */
	if (!d->samples || (d->silent && !false_alarm))
		d->round_trip = 0;
	for (lost = d->silent || !d->samples ? 0 : min(lost, LOSS_MEMORY); lost; lost--)
		count_probe(d, true);
	count_probe(d, false);
	d->pause -= d->pause / PAUSE_MEMORY;
	d->echoed = d->sent - age;
	d->misses = 0;
	d->last_echo = d->last_sign = clock->now;
	d->unmeasured = sequence;
	d->fresh = true;
	d->asking = d->silent = false;
	return false_alarm ? ECHO_FALSE_ALARM : ECHO_NEW;
}

/* An echo may wait in the socket, so the data plane notes when it came. */
void detector_measure(struct detector *d, const struct detector_clock *clock,
		      const struct ul_port *shared)
{
	u32 echoed_at = ul_read_once(shared->echoed_at);
	u64 trip = time_since(d->unmeasured, echoed_at);

	if (!d->fresh)
		return;
	if (echoed_at == d->echoed_at || trip > time_since(0, UINT32_MAX) / 2)
		trip = time_since(d->unmeasured, ul_stamp(clock->now));
	trip = max(trip, USEC);
	d->echoed_at = echoed_at;
	d->fresh = false;
	if (!d->round_trip)
		d->round_trip = d->least_trip = trip;
	d->round_trip = (d->round_trip * (TRIP_MEMORY - 1) + trip) / TRIP_MEMORY;
	d->least_trip = min(trip, (d->least_trip * (LEAST_MEMORY - 1) + trip) / LEAST_MEMORY);
	d->lateness -= d->lateness / LATENESS_MEMORY;
	d->lateness = max(d->lateness, min(trip - d->least_trip, WAIT_MOST));
}

static u16 their_report(const struct ul_port *shared)
{
	u16 report = ul_read_once(shared->report) << 8;

	return report & UL_PROBE_REPORTS ? report : 0;
}

void detector_listen(struct detector *d, const struct detector_clock *clock, struct ul_port *shared)
{
	u16 report = their_report(shared);

	if (ul_read_once(shared->heard)) {
		__atomic_store_n(&shared->heard, 0, __ATOMIC_RELAXED);
		d->heard_at = clock->watched;
		d->found = true;
		d->pause = max(d->pause, d->quiet);
	}
	d->quiet = 0;
	if ((report & UL_PROBE_HEARD) != d->their_count && !(report & UL_PROBE_DEAF))
		d->asking = false;
	d->their_count = report & UL_PROBE_HEARD;
}

enum detector_news detector_judge(struct detector *d, const struct detector_clock *clock,
				  const struct ul_port *shared, bool doubted)
{
	bool total;
	u64 wait;

	if (!d->misses || d->silent)
		return DETECTOR_NOTHING;
	d->quiet = quiet_for(d, clock);
	if (d->quiet >= burst_wait(d, clock)) {
		d->bursts++;
		return DETECTOR_BURST;
	}
	wait = silence_wait(d, clock);
	doubted |= their_report(shared) & UL_PROBE_DEAF;
	total = d->quiet >= wait && !until_overdue(clock, shared);
	if (total)
		d->last_sign =
			clock->now - min(clock->now - d->last_echo, since_frame(clock, shared));
	d->silent = total || (doubted && clock->watched - d->missed_at >= wait) ||
		    (d->asking && clock->watched - d->asked_at >= one_way_wait(d, clock));
	if (!d->silent)
		return DETECTOR_NOTHING;
	d->quiet = 0;
	return DETECTOR_SILENT;
}

u64 detector_next(const struct detector *d, const struct detector_clock *clock,
		  const struct ul_port *shared)
{
	u64 wait, left;

	if (!d->asking || d->silent)
		return NEVER;
	wait = min(burst_wait(d, clock), silence_wait(d, clock));
	left = wait - min(wait, quiet_for(d, clock));
	return burst_wait(d, clock) == NEVER ? max(left, until_overdue(clock, shared)) : left;
}

void detector_forget(struct detector *d)
{
	d->echoed = d->sent;
	d->misses = 0;
	d->last_echo = d->round_trip = d->quiet = 0;
	d->asking = d->silent = d->fresh = false;
}
