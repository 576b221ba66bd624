// SPDX-License-Identifier: GPL-2.0
/*
 * Whole networks in simulation: a few stories told here, and many drawn from seeds.
 *
 *   SEEDS=N [SEED=FIRST] network storms     more of them, or others
 *   SEED=N network storms                   one, with its timeline
 */
#include <malloc.h>

#include "selftests/lib/ktap.h"
#include "sim/network/story.h"

#ifdef SANITIZED
#define SEEDS 100
#else
#define SEEDS 1500
#endif
#define TELLINGS 20 /* of a story, each with other delays */

/* Flows in a million that may be worse off than alone. simulation.md says why some are. */
#define WORSE_IN_STORMS 400
#define WORSE_OTHERWISE 40

enum {
	A,
	B,
	C,
	D,
	E,
	F
};

#define EXPECT_LONGEST(sum, ms)                                        \
	EXPECT_MSG((sum).longest_with <= (ms)*MSEC, "out for %.1f ms", \
		   (double)(sum).longest_with / MSEC)

static const char *const schemes_held[] = { "lols", "fcfr", "ofib" };

/* @links reads "AB:10 BC:20". A cost of 0 is a circuit. The timers are FRR's. */
static struct story network(const char *links)
{
	struct story story = { .timing = { SEC, SEC, MSEC, 50 * MSEC, 5 * MSEC, 60 * MSEC, MSEC,
					   MSEC } };

	for (char *end; *links; links = end + !!*end) {
		u32 cost = strtoul(links + 3, &end, 10);
		struct story_link link = { { links[0] - 'A', links[1] - 'A' },
					   { cost, cost },
					   100 * USEC,
					   .circuit = !cost };

		story.links[story.link_count++] = link;
		story.routers = max(story.routers, max(link.end[0], link.end[1]) + 1U);
	}
	return story;
}

static void at(struct story *story, u32 ms, enum story_action action, u32 subject, u32 value)
{
	story->events[story->event_count++] =
		(struct story_event){ ms * MSEC, action, subject, value };
}

static void add_up(struct story_result *sum, const struct story_result *one)
{
	sum->acts += one->acts;
	sum->collisions += one->collisions;
	sum->flows += one->flows;
	sum->worse += one->worse;
	sum->worse_by += one->worse_by;
	sum->out_alone += one->out_alone;
	sum->out_with += one->out_with;
	sum->longest_alone = max(sum->longest_alone, one->longest_alone);
	sum->longest_with = max(sum->longest_with, one->longest_with);
	sum->loops_alone += one->loops_alone;
	sum->circled += one->circled;
	sum->repaired += one->repaired;
	sum->avoided += one->avoided;
	sum->restarted += one->restarted;
	sum->fell_back += one->fell_back;
	sum->steered += one->steered;
	sum->tunnelled += one->tunnelled;
}

/* No flow may be worse off, under any scheme that promises so. */
static struct story_result tell(struct story *story)
{
	struct story_result sum = { 0 }, one;
	struct error err;

	for (story->seed = 0; story->seed < TELLINGS * ARRAY_SIZE(schemes_held); story->seed++) {
		story->scheme = scheme_find(schemes_held[story->seed / TELLINGS], &err);
		if (!EXPECT_MSG(story_play(story, &one, NULL) && !one.worse, "%s: %s%s",
				story->scheme->name, one.fault.text, one.first_worse.text)) {
			story_play(story, &one, stdout);
			break;
		}
		add_up(&sum, &one);
	}
	EXPECT(!sum.circled || story->absent);
	return sum;
}

static void blips_on_both_ways_round(void)
{
	struct story story = network("AB:10 BC:10 CD:10 DE:10 AE:10");
	struct story_result sum;

	for (u32 blip = 0; blip < 6; blip++) {
		at(&story, 1000 + 600 * blip, STORY_MUTE, blip % 2 ? 3 : 1, 3);
		at(&story, 1100 + 600 * blip, STORY_RESTORE, blip % 2 ? 3 : 1, 0);
	}
	sum = tell(&story);
	EXPECT(sum.avoided && sum.restarted);
	EXPECT(sum.longest_alone >= 100 * MSEC && sum.longest_with <= 14 * MSEC);
}

static void a_blip_on_the_only_way(void)
{
	struct story story = network("AB:10 BC:10 AC:10 CD:10");
	struct story_result sum;

	at(&story, 0, STORY_MUTE, 3, 3);
	at(&story, 100, STORY_RESTORE, 3, 0);
	sum = tell(&story);
	EXPECT_EQ(sum.longest_with, sum.longest_alone);
}

/* The detour carries the traffic, and the link is not avoided afterwards. */
static void a_false_alarm(void)
{
	struct story story = network("AB:10 BC:10 CD:10 DE:10 AE:10");
	struct story_result sum;

	at(&story, 1000, STORY_MUTE, 1, 3);
	at(&story, 1040, STORY_RESTORE, 1, 0);
	sum = tell(&story);
	EXPECT(sum.repaired && !sum.avoided);
	EXPECT(sum.longest_with <= 14 * MSEC);
}

static void a_bgp_exit_returns(void)
{
	struct story story = network("AB:10 BC:10 CD:30 AE:10 DE:40");

	story.announces[A] = story.announces[D] = 1 << PREFIX_BGP;
	at(&story, 0, STORY_CUT, 0, 0);
	at(&story, 0, STORY_CUT, 3, 0);
	at(&story, 0, STORY_NEXT_ACT, 0, 0);
	at(&story, 0, STORY_RESTORE, 0, 0);
	at(&story, 30, STORY_RESTORE, 3, 0);
	EXPECT(tell(&story).fell_back);
}

static void an_exit_withdraws(u32 prefix)
{
	struct story story = network("AB:10 BC:10 BD:30 DE:10 CE:50");
	struct story_result sum;

	story.announces[A] = story.announces[D] = 1 << prefix;
	at(&story, 0, STORY_WITHDRAW, A, prefix);
	at(&story, 0, STORY_NEXT_ACT, 0, 0);
	at(&story, 0, STORY_ANNOUNCE, A, prefix);
	sum = tell(&story);
	EXPECT(sum.loops_alone && sum.steered);
	EXPECT_EQ(sum.out_with, 0);
}

static void a_bgp_exit_withdraws(void)
{
	an_exit_withdraws(PREFIX_BGP);
}

static void an_anycast_site_withdraws(void)
{
	an_exit_withdraws(PREFIX_ANYCAST);
}

/* The new exit's way is repaired although routers may still differ about the prefix. */
static void a_link_fails_just_after_an_exit(void)
{
	for (u32 prefix = PREFIX_ANYCAST; prefix <= PREFIX_BGP; prefix++) {
		struct story story = network("AB:10 BC:10 BD:30 DE:10 CE:50");
		struct story_result sum;

		story.announces[A] = story.announces[D] = 1 << prefix;
		at(&story, 0, STORY_WITHDRAW, A, prefix);
		at(&story, 1500, STORY_MUTE, 2, 3);
		sum = tell(&story);
		EXPECT(sum.longest_alone > 2 * SEC);
		EXPECT_LONGEST(sum, 14);
	}
}

/* H repairs towards its exit A by way of D, whose own exit E then fails too. */
static void neighbours_have_different_exits(void)
{
	struct story story = network("AB:10 BC:10 CD:10 DE:10 EF:8 FG:10 GH:10 HA:10 DH:10 CE:3");

	story.announces[A] = story.announces[E] = 1 << PREFIX_BGP;
	at(&story, 0, STORY_MUTE, 7, 3);
	at(&story, 130, STORY_CRASH, E, true);
	EXPECT(tell(&story).repaired);
}

static void a_floating_static_route_takes_over(void)
{
	struct story story = network("AB:10 BC:10 AC:0");
	struct story_result sum;

	at(&story, 0, STORY_CUT, 1, 0);
	at(&story, 0, STORY_NEXT_ACT, 0, 0);
	at(&story, 0, STORY_RESTORE, 1, 0);
	sum = tell(&story);
	/* unloopd hears of the static route a millisecond after the kernel has it. */
	EXPECT(sum.out_alone && sum.out_with <= sum.out_alone + sum.acts * MSEC);
}

/* Under the IGP alone it takes a dead interval. Nothing is lost when it comes back. */
static void an_exit_goes_silent(void)
{
	for (u32 prefix = PREFIX_ANYCAST; prefix <= PREFIX_BGP; prefix++) {
		struct story story = network("AB:10 BC:10 CE:10 AE:10 CD:30");
		struct story_result sum;

		story.announces[A] = story.announces[D] = 1 << prefix;
		story.watched = 1 << prefix;
		at(&story, 1000, STORY_CRASH, A, true);
		sum = tell(&story);
		EXPECT(sum.longest_alone > 2 * SEC && (sum.steered || prefix == PREFIX_ANYCAST));
		EXPECT_LONGEST(sum, 14);
	}
}

static void an_uplink_is_cut(void)
{
	for (u32 prefix = PREFIX_ANYCAST; prefix <= PREFIX_BGP; prefix++) {
		struct story story = network("AB:10 BC:10 CD:10 DE:10 AE:10");
		struct story_result sum;

		story.announces[A] = story.announces[D] = 1 << prefix;
		story.timing.fib = 200 * MSEC;
		at(&story, 1000, STORY_UPLINK, A, false);
		at(&story, 0, STORY_NEXT_ACT, 0, 0);
		at(&story, 0, STORY_UPLINK, A, true);
		sum = tell(&story);
		EXPECT(sum.longest_alone > 100 * MSEC && sum.steered);
		EXPECT_EQ(sum.out_with, 0);
	}
}

/* The cost makes routers change their BGP exit, each in its own time. */
static void a_cost_moves_a_bgp_prefix(void)
{
	struct story story = network("AB:10 BC:10 CD:10 DE:10 EF:10 AF:70");
	struct story_result sum;

	story.announces[A] = story.announces[F] = 1 << PREFIX_BGP;
	story.timing.bgp = 200 * MSEC;
	at(&story, 0, STORY_COST, 0, 60);
	at(&story, 0, STORY_NEXT_ACT, 0, 0);
	at(&story, 0, STORY_COST, 0, 10);
	sum = tell(&story);
	EXPECT(sum.loops_alone && sum.steered);
	EXPECT_EQ(sum.out_with, 0);
}

/* A still doubts the prefix and leaves it to its kernel, which leads to B and B's silent link. */
static void a_shorter_way_returns_during_a_repair(void)
{
	struct story story = network("AB:20 BC:17 AD:25 CD:20 DE:5 EF:28 CG:8 FG:20");
	struct story_result sum;

	story.announces[C] = story.announces[F] = story.watched = 1 << PREFIX_BGP;
	story.sources = 1 << A;
	story.timing.lsa_gap = 0;
	story.timing.hello = 500 * MSEC;
	story.timing.fib = 200 * MSEC;
	at(&story, 0, STORY_WITHDRAW, C, PREFIX_BGP);
	at(&story, 2500, STORY_CUT, 4, 0);
	at(&story, 4500, STORY_MUTE, 1, 3);
	at(&story, 4550, STORY_RESTORE, 4, 0);
	sum = tell(&story);
	EXPECT(sum.longest_alone > 100 * MSEC);
	EXPECT_LONGEST(sum, 14);
}

/* Area 1 is a chain between two border routers, whose summaries come seconds later. */
static void an_area_splits(void)
{
	struct story story = network("AB:10 AC:10 CD:10 BD:10");
	struct story_result sum;

	story.links[1].area = story.links[2].area = story.links[3].area = 1;
	story.timing.lsa_gap = 5 * SEC;
	at(&story, 1000, STORY_MUTE, 2, 3);
	at(&story, 0, STORY_NEXT_ACT, 0, 0);
	at(&story, 0, STORY_RESTORE, 2, 0);
	sum = tell(&story);
	EXPECT(sum.longest_alone > 2 * SEC && sum.steered);
	EXPECT_LONGEST(sum, 14);
}

static struct story_result only_some(const char *links, u32 running, u32 watched)
{
	struct story story = network(links);
	struct story_result sum;

	story.absent = ((1 << story.routers) - 1) & ~running;
	story.sources = 1 << A;
	story.watched = 1 << watched;
	at(&story, 4000, STORY_MUTE, 0, 3);
	sum = tell(&story);
	EXPECT(sum.longest_alone > 2 * SEC);
	return sum;
}

static void one_router_alone(void)
{
	struct story_result sum = only_some("AB:10 BC:10 CD:15 AD:15", 1 << A, C);

	EXPECT_LONGEST(sum, 32);
}

/* In a ring no neighbour is an alternate. What is lost later is lost in the others' kernels. */
static void two_routers_of_six(void)
{
	const char *ring = "AB:10 BC:10 CD:10 DE:10 EF:10 AF:10";
	struct story_result sum = only_some(ring, 1 << A | 1 << D, B);

	EXPECT(sum.tunnelled);
	EXPECT_LONGEST(sum, 60);
	EXPECT(only_some(ring, 1 << A, B).longest_with > 2 * SEC);
}

/* The kernel has a route by a link before the IGP has a neighbour on it, or we have probed it. */
static void a_route_returns_before_its_neighbour(void)
{
	struct story story = network("AB:20 BC:10 AC:5");

	story.links[0].area = story.links[2].area = 1;
	story.absent = 1 << A;
	story.timing.spf_delay = story.timing.fib = 200 * MSEC;
	at(&story, 0, STORY_CUT, 0, 0);
	at(&story, 100, STORY_RESTORE, 0, 0);
	EXPECT(tell(&story).longest_alone >= 100 * MSEC);
}

/* With C gone all take part, and begin to tag at different times, in the middle of a repair. */
static void the_last_router_without_unloop_fails(void)
{
	struct story story = network("AB:19 BC:10 AC:35 DC:5 DA:43 BD:1");

	story.links[0].cost[1] = 10;
	story.links[4].cost[1] = 1;
	story.links[5].cost[1] = 31;
	story.absent = 1 << C;
	at(&story, 0, STORY_CRASH, C, true);
	EXPECT(tell(&story).repaired);
}

/* B's daemon is there throughout, and for a while knows of no other router. */
static void an_igp_restarts_empty(void)
{
	struct story story = network("AB:10 BC:10 CD:10 DE:10 AE:10");
	struct story_result sum;

	story.timing.hello = 250 * MSEC;
	story.timing.lsa_gap = 50 * MSEC;
	story.sources = 1 << A;
	story.watched = 1 << C;
	at(&story, 0, STORY_IGP_STOP, B, 0);
	at(&story, 200, STORY_IGP_START, B, 0);
	sum = tell(&story);
	EXPECT(sum.longest_alone >= 200 * MSEC && sum.avoided);
	EXPECT_LONGEST(sum, 5);
}

/* Routers hear of it at very different times, and one is slow to compile. */
static void a_cost_change_loses_nothing(void)
{
	struct story story = network("AB:1 BC:1 CD:1 DE:1 EF:1 FG:1 AG:1");
	struct story_result sum;

	story.timing.fib = 200 * MSEC;
	story.timing.compile = 100 * MSEC;
	at(&story, 0, STORY_COST, 0, 50);
	at(&story, 0, STORY_NEXT_ACT, 0, 0);
	at(&story, 0, STORY_COST, 0, 1);
	sum = tell(&story);
	EXPECT(sum.loops_alone);
	EXPECT_EQ(sum.out_with, 0);
}

/*
 * The link from A to B is rough, and @full at those ends. The referee lets no false failure
 * pass. After ten minutes it goes silent, and then again in one direction.
 */
static void endure(struct story_link rough, u32 full, u64 within)
{
	struct story story = network("AB:10 BC:10 AC:30");
	struct story_result result;

	rough.end[1] = B;
	rough.cost[0] = rough.cost[1] = 10;
	rough.delay += 100 * USEC;
	story.links[0] = rough;
	story.scheme = schemes[0];
	at(&story, 2000, STORY_FILL, 0, full);
	at(&story, 0, STORY_NEXT_ACT, 0, 0);
	at(&story, 0, STORY_MUTE, 0, 3);
	for (story.seed = 0; story.seed < TELLINGS; story.seed++) {
		story.events[2].at = (story.seed ? 2 : 600) * SEC + story.seed * 530 * USEC;
		story.events[2].value = story.seed % 4 ?: 3;
		if (!EXPECT_MSG(story_play(&story, &result, NULL), "%s", result.fault.text)) {
			story_play(&story, &result, stdout);
			return;
		}
		EXPECT_MSG(result.repaired &&
				   result.longest_with <=
					   within + (story.events[2].value == 3 ?
							     0 :
							     20 * MSEC + rough.delay + rough.queue),
			   "out for %.1f ms", (double)result.longest_with / MSEC);
	}
}

static void a_clean_link(void)
{
	endure((struct story_link){ 0 }, 0, 14 * MSEC);
}

static void a_full_link(void)
{
	for (u32 ends = 1; ends <= 3; ends++) {
		endure((struct story_link){ .queue = 20 * MSEC }, ends, 81 * MSEC);
		endure((struct story_link){ .queue = 300 * MSEC }, ends, 100 * MSEC);
	}
}

static void a_lossy_link(void)
{
	endure((struct story_link){ .loss = 5 }, 0, 100 * MSEC);
	endure((struct story_link){ .loss = 15 }, 0, 100 * MSEC);
	endure((struct story_link){ .loss = 15, .burst = 5 * MSEC }, 0, 100 * MSEC);
}

static void a_long_link(void)
{
	endure((struct story_link){ .delay = 100 * MSEC }, 0, 35 * MSEC);
	endure((struct story_link){ .delay = 80 * MSEC, .jitter = 40 * MSEC }, 0, 100 * MSEC);
	endure((struct story_link){ .delay = 80 * MSEC, .jitter = 40 * MSEC, .loss = 5 }, 0,
	       100 * MSEC);
}

static void a_seed_plays_alike_every_time(void)
{
	struct story_result first, second;
	struct story story;

	story_draw(&story, 1, true);
	ASSERT(story_play(&story, &first, NULL) && story_play(&story, &second, NULL));
	EXPECT(first.out_with);
	EXPECT_EQ(first.out_with, second.out_with);
	EXPECT_EQ(first.out_alone, second.out_alone);
}

static void report(const struct story_result *sum, u64 seeds, u64 worse_seeds)
{
	ktap_note("%ju seeds, %u acts, %u flows; out for %ju s alone, and %ju s with unloop",
		  (uintmax_t)seeds, sum->acts, sum->flows, (uintmax_t)(sum->out_alone / SEC),
		  (uintmax_t)(sum->out_with / SEC));
	ktap_note("in %u acts two views shared a name", sum->collisions);
	ktap_note("%u flows looped alone; %u circled before they were discarded", sum->loops_alone,
		  sum->circled);
	ktap_note("%u flows, of %ju seeds, were worse off, by %.1f s in all", sum->worse,
		  (uintmax_t)worse_seeds, (double)sum->worse_by / SEC);
}

static void play_seeds(bool storm, u64 worse_allowed)
{
	const char *from = getenv("SEED"), *many = getenv("SEEDS");
	u64 first = from ? strtoull(from, NULL, 0) : 0, worse_seeds = 0;
	u64 seeds = many ? strtoull(many, NULL, 0) : from ? 1 : SEEDS;
	struct story_result sum = { 0 }, one;
	struct story story;

	/* Routers are large and short-lived, and should not be paged in afresh for each seed. */
	mallopt(M_MMAP_THRESHOLD, 16 << 20);
	mallopt(M_TRIM_THRESHOLD, 64 << 20);
	for (u64 seed = first; seed < first + seeds; seed++) {
		story_draw(&story, seed, storm);
		EXPECT_MSG(story_play(&story, &one, seeds == 1 ? stdout : NULL),
			   "%s; SEED=%ju has the timeline", one.fault.text, (uintmax_t)seed);
		if (one.worse && worse_seeds++ < (many ? 100 : 3))
			ktap_note("SEED=%ju: %s", (uintmax_t)seed, one.first_worse.text);
		add_up(&sum, &one);
	}
	report(&sum, seeds, worse_seeds);
	if (seeds < 1000)
		return;
	EXPECT(sum.worse * 1000000ULL <= sum.flows * worse_allowed);
	EXPECT(sum.loops_alone && sum.repaired && sum.restarted && sum.fell_back);
	EXPECT(sum.steered && sum.tunnelled);
}

static void one_thing_at_a_time(void)
{
	play_seeds(false, WORSE_OTHERWISE);
}

static void storms(void)
{
	play_seeds(true, WORSE_IN_STORMS);
}

KTAP_MAIN(TEST(blips_on_both_ways_round), TEST(a_blip_on_the_only_way), TEST(a_false_alarm),
	  TEST(a_bgp_exit_returns), TEST(a_bgp_exit_withdraws), TEST(an_anycast_site_withdraws),
	  TEST(a_link_fails_just_after_an_exit), TEST(neighbours_have_different_exits),
	  TEST(a_floating_static_route_takes_over), TEST(an_exit_goes_silent),
	  TEST(an_uplink_is_cut), TEST(a_cost_moves_a_bgp_prefix),
	  TEST(a_shorter_way_returns_during_a_repair), TEST(an_area_splits), TEST(one_router_alone),
	  TEST(two_routers_of_six), TEST(a_route_returns_before_its_neighbour),
	  TEST(the_last_router_without_unloop_fails), TEST(an_igp_restarts_empty),
	  TEST(a_cost_change_loses_nothing), TEST(a_clean_link), TEST(a_full_link),
	  TEST(a_lossy_link), TEST(a_long_link), TEST(a_seed_plays_alike_every_time),
	  TEST(one_thing_at_a_time), TEST(storms))
