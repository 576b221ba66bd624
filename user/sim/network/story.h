/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The whole-network simulation, as its tests see it.
 *
 * A story is a small network and what befalls it, in acts. Playing it runs the
 * real router core on every router, beside a model IGP and kernel, on one clock.
 * unloop never influences the model, so one pass follows each flow twice: by the
 * kernels' routes alone, and through ul_decide(). Equal stories play alike.
 */
#ifndef UNLOOP_STORY_H
#define UNLOOP_STORY_H

#include <stdio.h>

#include "router/config.h"
#include "util/clock.h"

#define STORY_ROUTERS 10
#define STORY_LINKS 16
#define STORY_EVENTS 48
#define STORY_AREAS 2 /* the first is the backbone */

/* Each router has the prefix of its own number. These are for whoever announces them. */
enum {
	PREFIX_ANYCAST = STORY_ROUTERS, /* in the IGP. It and the next lie beyond an uplink */
	PREFIX_BGP,
	PREFIX_STATIC, /* every router has a static route to it, through one router's address */
	STORY_PREFIXES,
};

struct story_link {
	u8 end[2];
	u32 cost[2]; /* of leaving that end */
	u64 delay;
	bool circuit; /* no IGP runs on it; each end has a floating static route to the other */
	u8 area;
	/* These befall unloop's own frames. The IGP's and the flows' get through. */
	u64 jitter; /* up to this much more delay */
	u64 queue; /* the delay that it adds when it is full */
	u32 loss; /* each way, in percent */
	u64 burst; /* losses come in runs of this length, or singly if it is 0 */
};

enum story_action {
	STORY_NEXT_ACT, /* once the network is quiet */
	STORY_CUT, /* subject: a link */
	STORY_MUTE, /* value: the ends whose frames vanish, as bits */
	STORY_RESTORE,
	STORY_FILL, /* value: the ends that from now on send all it can carry, as bits */
	STORY_COST, /* value: the cost; both ends change it */
	STORY_CRASH, /* subject: a router; value: whether its links keep their carrier */
	STORY_BOOT,
	STORY_IGP_STOP,
	STORY_IGP_START,
	STORY_ANNOUNCE, /* value: a prefix */
	STORY_WITHDRAW,
	STORY_UPLINK, /* value: whether it has carrier */
};

struct story_event {
	u64 at; /* from the start of its act */
	enum story_action action;
	u32 subject, value;
};

/* Every use draws a time from between half of this and the whole. */
struct story_timing {
	u64 hello; /* the IGP's; its dead interval is four of them */
	u64 lsa_gap; /* between two LSAs of one router */
	u64 spf_delay, spf_gap;
	u64 fib; /* from the routing suite to the kernel */
	u64 bgp; /* for an update to arrive, and again for it to be acted on */
	u64 read, compile; /* unloopd's */
};

struct story {
	u64 seed;
	const struct scheme *scheme;
	u32 routers, link_count, event_count;
	struct story_link links[STORY_LINKS];
	u16 announces[STORY_ROUTERS]; /* prefixes, as bits, besides its own */
	u16 absent; /* routers that never run unloop, as bits */
	u16 sources, watched; /* the routers and prefixes whose flows go into the sums; 0 for all */
	struct story_timing timing;
	bool one_ended; /* the IGP routes over a link that only its tail lists, as isisd does */
	u32 hello_loss; /* of unloop's, in percent */
	struct story_event events[STORY_EVENTS];
};

struct story_result {
	struct error fault; /* the first, or empty */
	u32 acts, flows; /* a flow counts once for each act */
	u32 collisions; /* acts in which two views shared a name, and loops were not judged */
	u32 worse; /* flows that were out for longer than alone, beyond the time to detect */
	u64 worse_by; /* in all */
	struct error first_worse;
	u64 out_alone, out_with; /* the time that flows were out, in all */
	u64 longest_alone, longest_with; /* that any flow was out at a stretch */
	u32 loops_alone; /* flows that looped in some act */
	u32 circled; /* flows that, once left to the kernels, were discarded only on a second lap */
	u32 repaired, avoided, restarted, fell_back, steered,
		tunnelled; /* flows that had such a tag in some act */
};

/* In a @storm several things befall the network at once. Otherwise each has an act to itself. */
void story_draw(struct story *story, u64 seed, bool storm);

/* With a @timeline, prints all that happens. Returns false if there was a fault. */
bool story_play(const struct story *story, struct story_result *result, FILE *timeline);

#endif
