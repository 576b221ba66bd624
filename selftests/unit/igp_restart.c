// SPDX-License-Identifier: GPL-2.0
/*
 * Graceful restarts. The transcripts called ring are router B's in net/graceful.sh,
 * from FRR 10.3 and BIRD 3.1.8: before its restart, and when it has heard only A.
 */
#include "selftests/lib/learnt.h"
#include "util/clock.h"

#define RING "1-2 10/10, 1-5 10/10, 2-3 10/10, 3-4 10/10, 3-6 10/10, 4-5 10/10"
#define ROUTERS "show ip ospf database router json"
#define NEIGHBORS "show ip ospf neighbor detail json"
#define RESTARTING "still finding its neighbours"

static void restart(struct learnt *l, const char *transcript)
{
	mock_end(l->mock);
	l->mock = mock_load(transcript);
}

/* Each has learnt back its own LSA, with all the links that it had. */
static void each_sign_of_a_restart(void)
{
	static const struct {
		const char *transcript, *command, *whole, *half;
	} cases[] = {
		{ "r2.ospfd", NEIGHBORS, "\"Full/", "\"Loading/" },
		{ "r2.ospfd", NEIGHBORS, "\"10.255.0.6\":", "\"unheard\":" },
		{ "r2-frr10.ospfd", NEIGHBORS, "\"10.255.0.1\":", "\"unheard\":" },
		/* r4 is a neighbour only on the LAN, where others have been heard. */
		{ "r2.ospfd", NEIGHBORS, "\"10.255.0.4\":", "\"unheard\":" },
		{ "r2.ospf6d", NULL, "State\":\"Full\"", "State\":\"ExChange\"" },
		{ "r4.bird", NULL, "Full/", "Loading/" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct learnt l = learnt_open(cases[i].transcript);

		EXPECT_EQ(learn(&l), 3);
		restart(&l, cases[i].transcript);
		EXPECT(mock_edit(l.mock, cases[i].command, cases[i].whole, cases[i].half));
		EXPECT_REFUSAL(&l, -ENOENT, RESTARTING);
		EXPECT_REFUSAL(&l, -ENOENT, RESTARTING);
		mock_edit(l.mock, cases[i].command, cases[i].half, cases[i].whole);
		EXPECT_MSG(learn(&l) == 0, "case %zu: something moved: %s", i, l.err.text);

		/* Without a restart, the same is a failure whose LSA is yet to come. */
		mock_edit(l.mock, cases[i].command, cases[i].whole, cases[i].half);
		EXPECT_MSG(learn(&l) >= 0, "case %zu: %s", i, l.err.text);
		learnt_close(&l);
	}
}

/* With no view to keep, a LAN on which not all hear each other must not hold us up. */
static void starting_beside_a_restart(void)
{
	struct learnt l = learnt_open("r2.ospfd");

	EXPECT(mock_edit(l.mock, NEIGHBORS, "\"10.255.0.4\":", "\"unheard\":"));
	EXPECT(mock_edit(l.mock, NEIGHBORS, "\"Full/", "\"Loading/"));
	EXPECT_REFUSAL(&l, -ENOENT, RESTARTING);
	mock_edit(l.mock, NEIGHBORS, "\"Loading/", "\"Full/");
	EXPECT_EQ(learn(&l), 3);
	learnt_close(&l);
}

static void recorded_restart(const char *whole, const char *half)
{
	struct learnt l = learnt_open(whole);

	EXPECT_EQ(learn(&l), 3);
	EXPECT_TEXT(learnt_links(&l, "ospf 0.0.0.0"), RING);
	EXPECT_TEXT(learnt_exits(&l, "10.64.6.0/24"), "ospf 0.0.0.0: 6+0");
	restart(&l, half);
	EXPECT_REFUSAL(&l, -ENOENT, RESTARTING);
	restart(&l, whole);
	EXPECT_EQ(learn(&l), 0);
	learnt_close(&l);
}

static void recorded_restarts(void)
{
	recorded_restart("ring-frr10.ospfd", "ring-frr10-restarting.ospfd");
	recorded_restart("ring-bird3.bird", "ring-bird3-restarting.bird");
}

/* r2 is back in the backbone, and has nothing yet of area 2. Its dead intervals become 1 s. */
static void an_area_is_awaited_for_a_dead_interval(void)
{
	struct learnt l = learnt_open("r2.ospfd");
	u64 deadline = clock_now() + 20 * SEC;

	EXPECT_EQ(learn(&l), 3);
	restart(&l, "r2.ospfd");
	EXPECT(mock_edit(l.mock, NULL, "\"timerDeadSecs\":", "\"timerDeadSecs\":1,\"was\":"));
	EXPECT(mock_edit(l.mock, ROUTERS, "2\":[{\"lsaAge\":46", "2\":[{\"lsaAge\":3600"));
	EXPECT_REFUSAL(&l, -ENOENT, RESTARTING);
	while (learn(&l) < 0 && clock_now() < deadline)
		clock_sleep(50 * MSEC);
	EXPECT_EQ(l.graph->areas.len, 1);
	learnt_close(&l);
}

/* BIRD goes on routing through a neighbour that restarts, though it lists that as down. */
static void a_helper_keeps_its_neighbor(void)
{
	struct learnt l = learnt_open("ring-bird3.bird");

	EXPECT_EQ(learn(&l), 3);
	EXPECT(mock_edit(l.mock, NULL, "10.255.0.1  \t  1\tFull/", "10.255.0.1  \t  1\tDown/"));
	EXPECT_EQ(learn(&l), 0);
	learnt_close(&l);
}

KTAP_MAIN(TEST(recorded_restarts), TEST(each_sign_of_a_restart), TEST(starting_beside_a_restart),
	  TEST(an_area_is_awaited_for_a_dead_interval), TEST(a_helper_keeps_its_neighbor))
