// SPDX-License-Identifier: GPL-2.0
/* Telling that recursive routes have changed without listing them. */
#include "selftests/lib/learnt.h"

#define CLIENTS "show zebra client summary"
#define QUEUES "show work-queues"
#define PROTOCOLS "show protocols all"

static int poll_routes(struct learnt *l)
{
	return igp_poll_recursives(l->igp, &l->err);
}

static int read_routes(struct learnt *l)
{
	struct lsdb_recursives *found;
	int ret = igp_read_recursives(l->igp, &found, &l->err);

	if (ret > 0)
		lsdb_recursives_free(found);
	return ret;
}

static struct learnt open_and_read(const char *transcript)
{
	struct learnt l = learnt_open(transcript);

	EXPECT_EQ(poll_routes(&l), 1);
	EXPECT_EQ(read_routes(&l), 1);
	EXPECT_EQ(poll_routes(&l), 0);
	return l;
}

/* News lasts until the routes are read, and a poll lists none. */
static void expect_news(struct learnt *l, const char *command, const char *from, const char *to,
			bool news)
{
	int listings = mock_asked(l->mock, "route");

	EXPECT_MSG(mock_edit(l->mock, command, from, to), "the reply has no \"%s\"", from);
	for (int i = 0; i < 2; i++)
		EXPECT_MSG(poll_routes(l) == news, "\"%s\" is %s", to, news ? "no news" : "news");
	EXPECT_EQ(mock_asked(l->mock, "route"), listings);
	EXPECT(read_routes(l) >= 0);
	EXPECT_EQ(poll_routes(l), 0);
}

static void zebra(void)
{
	struct learnt l = open_and_read("r1.zebra");

	expect_news(&l, CLIENTS, "00:00:13", "00:00:14", false);
	expect_news(&l, CLIENTS, "14/0", "19/2", false); /* OSPF's */
	expect_news(&l, CLIENTS, " 4/0", " 5/0", true);
	expect_news(&l, CLIENTS, " 5/0", " 5/1", true);
	expect_news(&l, CLIENTS, " 2/2", " 3/2", true);
	expect_news(&l, CLIENTS, "3/2                   0/0", "3/2 1/0", true);
	expect_news(&l, CLIENTS, "bgp", "rip", true);
	learnt_close(&l);
}

static void bird(void)
{
	struct learnt l = open_and_read("r4.bird");

	expect_news(&l, PROTOCOLS, "228.353/240", "227.353/240", false);
	expect_news(&l, PROTOCOLS, "17:02:41.599", "17:02:41.600", false);
	expect_news(&l, PROTOCOLS, "13 imported", "12 imported", false); /* OSPF's */
	expect_news(&l, PROTOCOLS, "updates:              3", "updates: 4", true);
	expect_news(&l, PROTOCOLS, "updates:             21", "updates: 22", true);
	expect_news(&l, PROTOCOLS, "2 preferred", "1 preferred", true);
	expect_news(&l, PROTOCOLS, "updates:              2", "updates: 3", true); /* static */
	learnt_close(&l);
}

/* The table that was read may have lacked a route that was already counted. */
static void zebra_is_behind(void)
{
	static const char *const busy[] = { "  1 10 11 0 16 5 58 5 route_node processing\n",
					    "P 1 10 11 0 16 5 58 5 route_node processing\n" };
	struct learnt l = open_and_read("r1.zebra");

	for (size_t i = 0; i < ARRAY_SIZE(busy); i++) {
		mock_set(l.mock, QUEUES, busy[i], strlen(busy[i]));
		EXPECT_EQ(read_routes(&l), 0);
		expect_news(&l, QUEUES, " 1 ", " 0 ", true);
	}
	learnt_close(&l);
}

static void a_restart_is_news(void)
{
	struct learnt l = open_and_read("r1.zebra");

	mock_end(l.mock);
	l.mock = mock_load("r1.zebra");
	EXPECT_EQ(poll_routes(&l), 1);
	learnt_close(&l);
}

static void a_failed_read_is_still_owed(void)
{
	struct learnt l = open_and_read("r1.zebra");

	mock_edit(l.mock, NULL, "# show ip route", "# gone");
	EXPECT_EQ(read_routes(&l), -EOPNOTSUPP);
	EXPECT_EQ(poll_routes(&l), 1);
	learnt_close(&l);
}

static void strange_counters_spoil_only_the_poll(void)
{
	struct learnt l = learnt_open("r1.zebra");

	mock_edit(l.mock, CLIENTS, "/", " ");
	EXPECT_EQ(poll_routes(&l), -EPROTO);
	EXPECT_EQ(read_routes(&l), 1);
	mock_edit(l.mock, NULL, "# " CLIENTS, "# gone");
	EXPECT_EQ(poll_routes(&l), -EOPNOTSUPP);
	EXPECT_EQ(read_routes(&l), 0);
	learnt_close(&l);
}

KTAP_MAIN(TEST(zebra), TEST(bird), TEST(zebra_is_behind), TEST(a_restart_is_news),
	  TEST(a_failed_read_is_still_owed), TEST(strange_counters_spoil_only_the_poll))
