// SPDX-License-Identifier: GPL-2.0
/* A random network, with its prefixes, its IGP's timers and a story, from a seed. */
#include "sim/network/story.h"
#include "util/hash.h"

struct author {
	struct story *story;
	bool storm;
	u64 random;
	u64 at; /* in the act */
	u32 broken, down, cut_off; /* links, routers and their uplinks, as bits */
	u16 announces[STORY_ROUTERS];
};

static u32 below(struct author *a, u32 bound)
{
	return random_below(&a->random, bound);
}

#define pick(a, ...) \
	(((const u64[]){ __VA_ARGS__ })[below(a, ARRAY_SIZE(((const u64[]){ __VA_ARGS__ })))])

static u32 draw_cost(struct author *a)
{
	return below(a, 2) ? 10 : 1 + below(a, 50);
}

static void add_link(struct author *a, u32 from, u32 to, bool asymmetric)
{
	struct story_link *link = &a->story->links[a->story->link_count];

	if (from == to)
		return;
	*link = (struct story_link){ { from, to }, .cost = { draw_cost(a) } };
	link->cost[1] = asymmetric ? draw_cost(a) : link->cost[0];
	link->delay = pick(a, 50 * USEC, 200 * USEC, MSEC, 3 * MSEC);
	a->story->link_count++;
}

/* Part of the ring, and all that hangs from that, lies off the backbone. */
static void draw_area(struct author *a, u32 ring)
{
	struct story *story = a->story;
	u32 inner = (2 << below(a, ring - 2)) - 1;

	for (u32 id = ring; id < story->routers; id++)
		inner |= (inner >> story->links[id].end[1] & 1) << id;
	for (struct story_link *link = story->links; link < story->links + story->link_count;
	     link++)
		link->area = (inner >> link->end[0] | inner >> link->end[1]) & 1;
}

/* A ring, routers that hang from it, and chords, which may run beside other links. */
static void draw_network(struct author *a)
{
	struct story *story = a->story;
	bool asymmetric = !below(a, 5);
	u32 ring;

	story->routers = 3 + below(a, 6);
	ring = story->routers - below(a, 3);
	ring = max(ring, 3);
	for (u32 id = 0; id < story->routers; id++)
		add_link(a, id, id < ring ? (id + 1) % ring : below(a, id), asymmetric);
	for (u32 chords = below(a, 5); chords; chords--) {
		u32 from = below(a, story->routers);

		add_link(a, from, below(a, story->routers), asymmetric);
	}
	if (story->link_count > story->routers && !below(a, 3))
		story->links[story->link_count - 1].circuit = true;
	for (u32 i = 0; i < 2; i++) {
		story->announces[below(a, story->routers)] |= 1 << PREFIX_ANYCAST;
		story->announces[below(a, story->routers)] |= 1 << PREFIX_BGP;
	}
	story->announces[below(a, story->routers)] |= 1 << PREFIX_STATIC;
	if (!below(a, 5))
		draw_area(a, ring);
	if (!below(a, 5))
		story->absent = 1 + below(a, (1 << story->routers) - 2);
	memcpy(a->announces, story->announces, sizeof(a->announces));
}

static void draw_timing(struct author *a)
{
	struct story_timing *timing = &a->story->timing;

	timing->hello = pick(a, 250 * MSEC, 250 * MSEC, SEC);
	timing->lsa_gap = pick(a, 0, 50 * MSEC, SEC, SEC, 5 * SEC);
	timing->spf_delay = pick(a, MSEC, MSEC, 50 * MSEC, 200 * MSEC, SEC);
	timing->spf_gap = pick(a, 0, 50 * MSEC, 400 * MSEC);
	timing->fib = pick(a, 2 * MSEC, 2 * MSEC, 20 * MSEC, 200 * MSEC, 1500 * MSEC);
	timing->bgp = pick(a, 10 * MSEC, 60 * MSEC, 200 * MSEC);
	timing->read = pick(a, MSEC, 3 * MSEC, 10 * MSEC);
	timing->compile = pick(a, MSEC, MSEC, 5 * MSEC, 20 * MSEC);
	a->story->one_ended = !below(a, 4);
	a->story->hello_loss = pick(a, 0, 0, 0, 2);
}

static void add(struct author *a, enum story_action action, u32 subject, u32 value)
{
	a->story->events[a->story->event_count++] =
		(struct story_event){ a->at, action, subject, value };
}

static void pause_briefly(struct author *a)
{
	u64 most = pick(a, 0, 40 * MSEC, 200 * MSEC, 600 * MSEC, 2 * SEC);

	a->at += most - random_next(&a->random) % (most / 2 + 1);
}

static void break_link(struct author *a, u32 link)
{
	if (below(a, 2))
		add(a, STORY_CUT, link, 0);
	else
		add(a, STORY_MUTE, link, pick(a, 1, 2, 3, 3, 3));
}

static void draw_link_event(struct author *a)
{
	u32 link = below(a, a->story->link_count), kind = below(a, 6);

	if (a->broken >> link & 1) {
		add(a, STORY_RESTORE, link, 0);
		a->broken ^= 1 << link;
	} else if (kind < 3) {
		break_link(a, link);
		a->broken ^= 1 << link;
	} else if (kind < 5) {
		break_link(a, link);
		a->at += (20 + below(a, 300)) * MSEC;
		add(a, STORY_RESTORE, link, 0);
	} else {
		add(a, STORY_COST, link, draw_cost(a));
	}
}

static void draw_router_event(struct author *a)
{
	u32 router = below(a, a->story->routers);

	if (a->down >> router & 1) {
		a->at += 500 * MSEC;
		add(a, STORY_BOOT, router, 0);
		a->down ^= 1 << router;
	} else if (below(a, 3)) {
		add(a, STORY_CRASH, router, below(a, 2));
		a->down ^= 1 << router;
	} else {
		add(a, STORY_IGP_STOP, router, 0);
		a->at += (200 + below(a, 2000)) * MSEC;
		add(a, STORY_IGP_START, router, 0);
	}
}

/* Mostly at a router that has the prefix at first, so that as many go as come. */
static void draw_prefix_event(struct author *a)
{
	u32 prefix = PREFIX_ANYCAST + below(a, 2), router = below(a, a->story->routers);

	for (u32 tries = 4; tries && !(a->story->announces[router] >> prefix & 1); tries--)
		router = below(a, a->story->routers);
	if (!below(a, 3)) {
		add(a, STORY_UPLINK, router, a->cut_off >> router & 1);
		a->cut_off ^= 1 << router;
		return;
	}
	add(a, a->announces[router] >> prefix & 1 ? STORY_WITHDRAW : STORY_ANNOUNCE, router,
	    prefix);
	a->announces[router] ^= 1 << prefix;
}

static void draw_act(struct author *a)
{
	for (u32 events = a->storm ? 1 + below(a, 4) : 1; events; events--) {
		u32 kind = below(a, 10);

		if (kind < 6)
			draw_link_event(a);
		else if (kind < 8)
			draw_router_event(a);
		else
			draw_prefix_event(a);
		pause_briefly(a);
	}
	a->at = 0;
	add(a, STORY_NEXT_ACT, 0, 0);
}

/* In the end everything returns. */
static void draw_return(struct author *a)
{
	static const enum story_action returns[] = { STORY_RESTORE, STORY_BOOT, STORY_UPLINK };
	u32 *sets[] = { &a->broken, &a->down, &a->cut_off };
	u32 kind = below(a, ARRAY_SIZE(sets)), id = below(a, STORY_LINKS);

	if (!(*sets[kind] >> id & 1))
		return;
	*sets[kind] ^= 1 << id;
	add(a, returns[kind], id, returns[kind] == STORY_UPLINK);
	if (a->storm)
		pause_briefly(a);
	else if (a->broken | a->down | a->cut_off)
		add(a, STORY_NEXT_ACT, 0, 0);
}

/* Every probe on such a link is played, which is slow, so few stories have one. */
static void draw_rough_link(struct author *a)
{
	u32 id = below(a, a->story->link_count), kind = below(a, 48);
	struct story_link *link = &a->story->links[id];
	struct story *story = a->story;

	if (kind == 0) {
		link->loss = pick(a, 1, 5, 15);
		link->burst = pick(a, 0, 2 * MSEC);
	} else if (kind == 1) {
		link->delay = pick(a, 10 * MSEC, 100 * MSEC);
		link->jitter = link->delay / pick(a, 2, 10);
	} else if (kind == 2 && story->event_count < STORY_EVENTS) {
		link->queue = pick(a, 10 * MSEC, 50 * MSEC, 200 * MSEC);
		memmove(story->events + 1, story->events,
			story->event_count++ * sizeof(*story->events));
		story->events[0] = (struct story_event){ 0, STORY_FILL, id, 1 + below(a, 3) };
	}
}

void story_draw(struct story *story, u64 seed, bool storm)
{
	struct author a = { story, storm, .random = hash_mix(seed, 0) };
	static const char *const names[] = { "lols", "lols", "lols", "lols", "fcfr", "ofib" };
	struct error err;

	*story = (struct story){ seed,
				 .scheme = scheme_find(names[below(&a, ARRAY_SIZE(names))], &err) };
	draw_network(&a);
	draw_timing(&a);
	for (u32 act = 0; act < (storm ? 2 : 3); act++)
		draw_act(&a);
	while (a.broken | a.down | a.cut_off)
		draw_return(&a);
	draw_rough_link(&a);
}
