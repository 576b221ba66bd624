/* SPDX-License-Identifier: GPL-2.0 */
/* What probes and frames say of one link: how good it is, and whether it has gone silent. */
#ifndef UNLOOP_DETECTOR_H
#define UNLOOP_DETECTOR_H

#include "bpf/shared/decision.h"
#include "util/base.h"

struct detector_clock {
	u64 now;
	u64 watched; /* leaves out the time for which this router was stalled */
	u64 interval; /* between probes */
};

struct detector {
	u32 sent, echoed; /* probes' numbers */
	u32 misses; /* probes sent since the last echo */
	u64 last_echo;
	u64 last_sign; /* of life before the verdict: that, or in total silence a later frame */

	double loss; /* the share of probes that get no echo */
	u32 samples;
	u64 round_trip, least_trip;
	u64 lateness; /* the most that an echo has lately taken beyond the least */
	u64 pause; /* the longest that the link has lately been quiet, and come back */
	u64 quiet; /* how long it had been at the last look */
	u64 wary_until; /* the measures are not to be trusted yet */
	u32 unmeasured; /* the sequence of the last echo, while @fresh */
	u32 echoed_at;
	bool fresh;

	bool looped; /* the neighbour returns our probes, and sends none */
	bool asking; /* a probe has left since the way out was last proved */
	u8 bursts; /* and so many of those too */
	bool silent; /* the verdict, until an echo comes */
	bool found; /* frames, since our last probe */
	u16 our_count, their_count; /* UL_PROBE_HEARD */
	u64 missed_at, asked_at; /* on the watched clock: the first of @misses, and of @asking */
	u64 heard_at; /* the same: the last look that found frames */
};

enum detector_news {
	DETECTOR_NOTHING,
	DETECTOR_BURST, /* send detector_burst() probes now */
	DETECTOR_SILENT,
};

/* Fills in what the next probe says, all but its cookie. */
void detector_probe(struct detector *d, const struct detector_clock *clock, u32 id,
		    struct ul_probe *probe);

enum detector_echo {
	ECHO_OLD, /* a later probe has been answered already */
	ECHO_NEW,
	ECHO_FALSE_ALARM, /* and the link, which was taken for silent, had not failed */
};

enum detector_echo detector_echo(struct detector *d, const struct detector_clock *clock,
				 u32 sequence);

/* Times the last echo. Call it once all that were waiting have been read. */
void detector_measure(struct detector *d, const struct detector_clock *clock,
		      const struct ul_port *shared);

/* Takes the data plane's evidence, and clears it. */
void detector_listen(struct detector *d, const struct detector_clock *clock,
		     struct ul_port *shared);

/* @doubted if the neighbour has told us, otherwise than in its probes, that the link has failed. */
enum detector_news detector_judge(struct detector *d, const struct detector_clock *clock,
				  const struct ul_port *shared, bool doubted);

/* How soon there may be news if nothing is heard, or NEVER. */
u64 detector_next(const struct detector *d, const struct detector_clock *clock,
		  const struct ul_port *shared);

/* The probes that are out no longer count, since the link has lost carrier. */
void detector_forget(struct detector *d);

/* So many probes in a row are not all lost by chance. */
u32 detector_burst(const struct detector *d);

/* The longest that total silence would now take to find. */
u64 detector_time(const struct detector *d, const struct detector_clock *clock);

#endif
