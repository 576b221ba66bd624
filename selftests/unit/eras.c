// SPDX-License-Identifier: GPL-2.0
/*
 * Packets through networks whose routers disagree. View 0 is the whole network;
 * 1 and 2 each lack one failed link, and 3 lacks both and has a cost changed.
 */
#include "selftests/lib/naive.h"

#define ROUTERS 12
#define VIEWS 4
#define NO_VIEW VIEWS
#define MAX_HOPS 255

struct holding {
	u32 base, next, spare;
};

struct world {
	u64 seed;
	struct testbed bed;
	struct topo *topos[VIEWS];
	struct net_view *views[VIEWS + 1];
	struct holding held[ROUTERS];
	struct dest_exit exits[VIEWS][ROUTERS];
	struct dest dests[VIEWS][ROUTERS];
	u64 loops, lost, switches, era_drops;
};

/* With @moving, each topology has the destinations at other routers. */
static void add_view(struct world *w, const char *scheme, u32 view, const u32 links[2], bool moving)
{
	const struct topo *topo = w->bed.topo;
	bool absent[NAIVE_MAX] = { 0 };
	struct scheme_job job;

	absent[links[0]] = view & 1;
	absent[links[1]] |= view >> 1;
	w->topos[view] = graph_changed(
		topo, absent, view == 3 ? random_below(&w->seed, topo->links.len) : TOPO_NONE, 25,
		25);
	for (u32 dest = 0; dest < ROUTERS; dest++) {
		w->exits[view][dest].node =
			(dest + moving * w->topos[view]->digest % ROUTERS) % ROUTERS;
		w->dests[view][dest] = (struct dest){ &w->exits[view][dest], 1 };
	}
	job = job_for(scheme, w->topos[view], 2);
	job.dests = w->dests[view];
	job.dest_count = ROUTERS;
	w->views[view] = must_view(w->bed.net, &job, absent);
}

static void world_open(struct world *w, const char *scheme, u64 round, bool moving)
{
	struct graph_shape shape = { .routers = ROUTERS,
				     .extra = 6 + round % 8,
				     .max_cost = 9,
				     .lans = round % 3,
				     .asymmetric = round & 1 };
	struct topo *topo;
	u32 links[2];

	w->seed = round;
	topo = graph_random(&w->seed, &shape);
	testbed_open(&w->bed, job_for(scheme, topo, 2));
	links[0] = random_below(&w->seed, topo->links.len);
	links[1] = links[0];
	if (scheme_survives(&w->bed.view->job) == 2)
		links[1] = (links[0] + 1 + random_below(&w->seed, topo->links.len - 1)) %
			   topo->links.len;
	w->bed.net->on_demand = false;
	for (u32 view = 0; view < VIEWS; view++)
		add_view(w, scheme, view, links, moving);
	net_set_link(w->bed.net, links[0], true);
	net_set_link(w->bed.net, links[1], true);
}

static void world_close(struct world *w)
{
	struct topo *topo = (struct topo *)w->bed.topo;

	for (u32 view = 0; view < VIEWS; view++) {
		net_view_free(w->views[view]);
		topo_free(w->topos[view]);
	}
	testbed_close(&w->bed);
	topo_free(topo);
}

static u32 newest(const struct holding *held)
{
	return held->next == NO_VIEW ? held->base : held->next;
}

/* A router pins while it has a next view, or a neighbour on another view. */
static void install(struct world *w)
{
	for (u32 router = 0; router < ROUTERS; router++) {
		const struct net_router *at = &w->bed.net->routers[router];
		const struct holding *held = &w->held[router];
		bool pin = held->next != NO_VIEW;

		for (u32 port = 1; port <= at->port_count; port++)
			pin |= newest(&w->held[at->ports[port].slot.neighbor]) != newest(held);
		net_install(w->bed.net, router, w->views[held->base], w->views[held->next],
			    w->views[held->spare], pin ? UL_AREA_PIN : 0);
	}
}

/* Gives each router a view at random: as its next, or with @common clear as its only one. */
static void scatter(struct world *w, bool common)
{
	for (u32 router = 0; router < ROUTERS; router++) {
		u32 view = random_below(&w->seed, VIEWS);

		w->held[router] = (struct holding){ common ? 0 : view,
						    common && view ? view : NO_VIEW, NO_VIEW };
	}
	install(w);
}

/* The packet must arrive if it could, wherever any view has its destination. */
static void tally(struct world *w, u32 source, u32 dest)
{
	const struct walk *walk = &w->bed.walk;
	bool reachable = true, arrived = false;

	for (u32 view = 0; view < VIEWS; view++) {
		reachable &= net_reaches(w->bed.net, source, &w->dests[view][dest]);
		arrived |= walk->end == WALK_DELIVERED &&
			   walk->packet.router == w->exits[view][dest].node;
	}
	w->loops += walk->end == WALK_LOOPED || walk->end == WALK_GOING;
	w->lost += reachable && !arrived;
	vec_for_each(hop, &walk->hops) {
		w->switches += hop->verdict == UL_V_ERA_SWITCH;
		w->era_drops += hop->verdict == UL_V_DROP_ERA;
	}
}

static void send_all(struct world *w)
{
	for (u32 pair = 0; pair < ROUTERS * ROUTERS; pair++) {
		testbed_send(&w->bed, pair / ROUTERS, pair % ROUTERS, w->seed);
		tally(w, pair / ROUTERS, pair % ROUTERS);
	}
}

static void run_frozen(struct world *w, const char *scheme, bool common, bool moving)
{
	for (u64 round = 0; round < graph_rounds(50); round++) {
		world_open(w, scheme, round, moving);
		for (u32 mix = 0; mix < 8; mix++) {
			scatter(w, common);
			send_all(w);
		}
		world_close(w);
	}
}

static void mixed_views_loop_without_eras(void)
{
	struct world w = { 0 };

	run_frozen(&w, "famtar", true, false);
	EXPECT(w.loops > 0);
}

static void expect_lossless(const char *scheme, bool moving)
{
	struct world w = { 0 };

	run_frozen(&w, scheme, true, moving);
	EXPECT_EQ(w.loops, 0);
	EXPECT_EQ(w.lost, 0);
	EXPECT(w.switches > 0);
}

static void mixed_views_lose_nothing(void)
{
	expect_lossless("lols", false);
	expect_lossless("fcfr", false);
}

static void prefixes_that_move_with_a_view_lose_nothing(void)
{
	expect_lossless("lols", true);
	expect_lossless("fcfr", true);
}

static void with_no_view_in_common_packets_drop_but_never_loop(void)
{
	struct world w = { 0 };

	run_frozen(&w, "lols", false, false);
	run_frozen(&w, "fcfr", false, false);
	EXPECT_EQ(w.loops, 0);
	EXPECT(w.era_drops > 0);
}

/* One router takes a newer view; or once all have the last, makes it its base. */
static void evolve(struct world *w)
{
	struct holding *held = &w->held[random_below(&w->seed, ROUTERS)];
	bool everywhere = true;

	for (u32 router = 0; router < ROUTERS; router++)
		everywhere &= newest(&w->held[router]) == VIEWS - 1;
	if (everywhere && held->next != NO_VIEW)
		*held = (struct holding){ held->next, NO_VIEW, held->base };
	else if (newest(held) < VIEWS - 1)
		held->next = newest(held) + 1 + random_below(&w->seed, VIEWS - 1 - newest(held));
}

/* Up to @pace changes happen at each hop. */
static void send_evolving(struct world *w, u32 source, u32 dest, u32 pace)
{
	struct walk *walk = &w->bed.walk;

	for (u32 router = 0; router < ROUTERS; router++)
		w->held[router] = (struct holding){ 0, NO_VIEW, NO_VIEW };
	walk_start(walk, net_packet(source, dest, w->seed));
	while (walk->end == WALK_GOING && walk->hops.len < MAX_HOPS) {
		for (u32 changes = random_below(&w->seed, pace); changes; changes--)
			evolve(w);
		install(w);
		ASSERT(!walk_step(walk, w->bed.net));
	}
	tally(w, source, dest);
}

static void views_may_change_under_a_packet(void)
{
	struct world w = { 0 };

	for (u64 round = 0; round < graph_rounds(60); round++) {
		world_open(&w, round % 4 ? "lols" : "fcfr", round, false);
		for (u32 pair = 0; pair < ROUTERS * ROUTERS; pair++)
			send_evolving(&w, pair / ROUTERS, pair % ROUTERS, 4 << pair % 5);
		world_close(&w);
	}
	EXPECT_EQ(w.loops, 0);
	EXPECT_EQ(w.lost, 0);
	EXPECT(w.switches > 0);
}

/* A view's name says nothing of prefixes, so only the ingress shows that two routers disagree. */
static void a_prefix_that_moves_alone_is_discarded_only_while_routers_disagree(void)
{
	struct topo *topo = graph_text("A B\nB C\nC D\n");
	struct dest_exit from = { .node = 3 }, to = { .node = 0 };
	struct scheme_job job = job_for("lols", topo, 2);
	struct net_view *moved;
	struct testbed bed;

	job.dest_count = 1;
	job.dests = &(struct dest){ &from, 1 };
	testbed_open(&bed, job);
	job.dests = &(struct dest){ &to, 1 };
	moved = must_view(bed.net, &job, NULL);
	EXPECT_EQ(moved->name, bed.view->name);
	net_install(bed.net, 2, moved, NULL, NULL, 0);
	EXPECT_EQ(testbed_send(&bed, 1, 0, 0), WALK_DROPPED);
	EXPECT_EQ(bed.walk.hops.at[bed.walk.hops.len - 1].verdict, UL_V_DROP_LISF);
	net_install_all(bed.net, moved);
	expect_path(&bed, "D", "A", "D C B A");
	net_view_free(moved);
	testbed_close(&bed);
	topo_free(topo);
}

KTAP_MAIN(TEST(mixed_views_loop_without_eras), TEST(mixed_views_lose_nothing),
	  TEST(prefixes_that_move_with_a_view_lose_nothing),
	  TEST(with_no_view_in_common_packets_drop_but_never_loop),
	  TEST(views_may_change_under_a_packet),
	  TEST(a_prefix_that_moves_alone_is_discarded_only_while_routers_disagree))
