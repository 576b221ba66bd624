// SPDX-License-Identifier: GPL-2.0
/*
 * Following a daemon over time: what is fetched when, and what a daemon that
 * is stopped, restarting or talking nonsense can do to us. FRR has shipped
 * both truncated and reshaped JSON (its reports 11906 and 15947).
 */
#include <pthread.h>
#include <stdio.h>
#include <sys/resource.h>

#include "selftests/lib/learnt.h"
#include "util/clock.h"

#define SUMMARY "show ip ospf json"
#define ROUTERS "show ip ospf database router json"
#define NETWORKS "show ip ospf database network json"
#define EXTERNALS "show ip ospf database external json"
#define ROUTERS6 "show ipv6 ospf6 database router detail json"
#define LSPS "show isis database detail"
#define TOPOLOGY "show ospf topology all 'o2'"

/* Makes ospfd's summary show a change, by a digit in front of a checksum. */
static void touch(struct learnt *l, const char *key)
{
	char from[64], to[64];

	snprintf(from, sizeof(from), "\"%s\":", key);
	snprintf(to, sizeof(to), "\"%s\":1", key);
	EXPECT(mock_edit(l->mock, SUMMARY, from, to));
}

/* For prefixes that are looked at only now and then. */
static int learn_soon(struct learnt *l)
{
	u64 deadline = clock_now() + 40 * SEC;
	int ret;

	while (!(ret = learn(l)) && clock_now() < deadline)
		clock_sleep(5 * MSEC);
	return ret;
}

static void ospfd_fetches_what_changed(void)
{
	struct learnt l = learnt_open("r2.ospfd");

	EXPECT_EQ(learn(&l), 3);
	EXPECT_EQ(learn(&l), 0);
	EXPECT_EQ(mock_asked(l.mock, ROUTERS), 1);

	touch(&l, "lsaRouterChecksum");
	EXPECT_EQ(learn(&l), 0);
	EXPECT_EQ(mock_asked(l.mock, ROUTERS), 2);

	touch(&l, "lsaRouterChecksum");
	EXPECT(mock_edit(l.mock, ROUTERS, "\"tos0Metric\":7", "\"tos0Metric\":65535"));
	EXPECT_EQ(learn(&l), 1);
	EXPECT(strstr(learnt_links(&l, "ospf 0.0.0.0"), "2-3 65535/65535"));
	EXPECT_EQ(mock_asked(l.mock, EXTERNALS), 1);

	touch(&l, "lsaExternalChecksum");
	EXPECT(mock_edit(l.mock, EXTERNALS, "172.16.3.0", "172.16.33.0"));
	EXPECT_EQ(learn(&l), 2);
	EXPECT_TEXT(learnt_exits(&l, "172.16.33.0/24"), "ospf 0.0.0.0: 3+0");
	EXPECT_EQ(mock_connections(l.mock), 1);
	learnt_close(&l);
}

/* A flushed LSA moves neither the count nor the checksum. */
static void ospfd_sees_a_flush(void)
{
	static const char flushed[] =
		"{\"maxAgeLinkStates\":{\"172.16.3.0\":{\"linkType\":5,"
		"\"linkStateId\":\"172.16.3.0\",\"advertisingRouter\":\"10.255.0.3\"}}}";
	static const char text[] = "Link type: 5\nLink State ID: 172.16.3.0\n"
				   "Advertising Router: 10.255.0.3\nLSA lock count: 4\n\n"
				   "Link type: 5\nLink State ID: 172.16.3.0\n"
				   "Advertising Router: 10.255.0.4\nLSA lock count: 4\n\n";
	struct learnt l = learnt_open("r2.ospfd");
	int asked;

	EXPECT_EQ(learn(&l), 3);
	EXPECT(mock_edit(l.mock, EXTERNALS, "\"linkStateId\":\"172.16.3.0\"",
			 "\"lsaAge\":3600,\"linkStateId\":\"172.16.3.0\""));
	mock_set(l.mock, "show ip ospf database max-age json", flushed, sizeof(flushed) - 1);
	mock_set(l.mock, "show ip ospf database max-age", text, sizeof(text) / 2);
	EXPECT_EQ(learn(&l), 2);
	EXPECT_TEXT(learnt_exits(&l, "172.16.3.0/24"), "none");

	/* Another router flushes the same prefix, and the JSON stays as it was. */
	asked = mock_asked(l.mock, EXTERNALS);
	mock_set(l.mock, "show ip ospf database max-age", text, sizeof(text) - 1);
	learn(&l);
	EXPECT_EQ(mock_asked(l.mock, EXTERNALS), asked + 1);
	EXPECT_EQ(mock_asked(l.mock, ROUTERS), 1);
	learnt_close(&l);
}

static void ospf6d_fetches_what_changed(void)
{
	struct learnt l = learnt_open("r2.ospf6d");

	EXPECT_EQ(learn(&l), 3);
	EXPECT_EQ(learn(&l), 0);
	EXPECT_EQ(mock_asked(l.mock, ROUTERS6), 1);

	EXPECT(mock_edit(l.mock, NULL, "fd16:3::/48", "fd16:33::/48"));
	EXPECT_EQ(learn_soon(&l), 2);
	EXPECT_TEXT(learnt_exits(&l, "fd16:33::/48"), "ospf6 0.0.0.0: 3+0");

	EXPECT(mock_edit(l.mock, ROUTERS6, "\"metric\":7,", "\"metric\":8,"));
	EXPECT(mock_edit(l.mock, NULL, "\"spfTimerActive\":false", "\"spfTimerActive\":true"));
	EXPECT_EQ(learn(&l), 1);
	EXPECT_EQ(mock_asked(l.mock, "as-external"), 2);
	learnt_close(&l);
}

static void isisd_fetches_what_changed(void)
{
	struct learnt l = learnt_open("r2.isisd");

	EXPECT_EQ(learn(&l), 3);
	EXPECT(mock_edit(l.mock, NULL, "    11", "    10"));
	EXPECT_EQ(learn(&l), 0);
	EXPECT_EQ(mock_asked(l.mock, LSPS), 1);
	EXPECT(mock_edit(l.mock, NULL, "0/0/1", "0/0/0"));
	EXPECT_EQ(learn(&l), 1);
	learnt_close(&l);
}

static void bird_sees_a_new_metric(void)
{
	struct learnt l = learnt_open("r4.bird");

	EXPECT_EQ(learn(&l), 3);
	EXPECT_EQ(learn(&l), 0);
	EXPECT(mock_edit(l.mock, NULL, "172.17.0.0/16 metric2 23", "172.17.0.0/16 metric2 22"));
	EXPECT_EQ(learn_soon(&l), 2);
	EXPECT(strstr(learnt_exits(&l, "172.17.0.0/16"), " 3+0"));
	learnt_close(&l);
}

/* No beginning of the reply to @command may pass for the whole. */
static void truncate_reply(const char *transcript, const char *command)
{
	struct learnt l = learnt_open(transcript);
	size_t len, first = 1;
	char *whole = strdup(mock_reply(l.mock, command, &len));

	while (len && strchr(" \n", whole[len - 1]))
		len--;
	/* Text that stops between two levels is that of a router with one. */
	if (strstr(whole, "Level-2 link"))
		first = strstr(whole, "Level-2 link") - whole +
			strlen("Level-2 link-state database:");
	for (size_t cut = first; cut < len; cut += cut < 100 || len - cut < 100 ? 1 : 53) {
		mock_set(l.mock, command, whole, cut);
		EXPECT_MSG(learn(&l) < 0, "%s passes with %zu bytes of %zu", command, cut, len);
	}
	mock_set(l.mock, command, "", 0);
	EXPECT(learn(&l) < 0);
	mock_set(l.mock, command, whole, len);
	EXPECT_MSG(learn(&l) > 0 && l.routes, "%s: %s", command, l.err.text);
	free(whole);
	learnt_close(&l);
}

static void truncated_replies(void)
{
	truncate_reply("r5.ospfd", ROUTERS);
	truncate_reply("r5.ospfd", EXTERNALS);
	truncate_reply("r5.ospf6d", ROUTERS6);
	truncate_reply("r2.isisd", LSPS);
}

static void unknown_shapes(void)
{
	static const struct {
		const char *transcript, *command, *from, *to, *complaint;
	} cases[] = {
		{ "r2.ospfd", ROUTERS, "routerLinks", "links", "routerLinks" },
		{ "r2.ospfd", ROUTERS, "\"link1\"", "\"link0\"", "routerLinks" },
		{ "r2.ospfd", ROUTERS, "tos0Metric", "cost", "tos0Metric" },
		{ "r2.ospfd", ROUTERS, "\"tos0Metric\":7", "\"tos0Metric\":-7", "tos0Metric" },
		{ "r2.ospfd", ROUTERS, "Stub Network", "Leaf", "linkType" },
		{ "r2.ospfd", ROUTERS, "\"0.0.0.2\":[", "\"west\":[", "no area" },
		{ "r2.ospfd", NETWORKS, "attchedRouters", "members", "attachedRouters" },
		{ "r2.ospfd", SUMMARY, "\"lsaRouterNumber\":4", "\"lsaRouterNumber\":5",
		  "8 LSAs of 9" },
		{ "r2.ospfd", EXTERNALS, "\"E1\"", "\"one\"", "metricType" },
		{ "r2.ospfd", NULL, "ifaceAddress", "from", "ifaceAddress" },
		{ "r2.ospf6d", ROUTERS6, "lsaDescription", "links", "lsaDescription" },
		{ "r2.ospf6d", ROUTERS6, "areaId", "zone", "areaId" },
		{ "r2.isisd", LSPS, "6 LSPs", "7 LSPs", "has 6 LSPs" },
		{ "r2.isisd", LSPS, "(Metric: 7)", "metric 7", "cannot understand" },
		{ "r2.isisd", "show isis hostname", " r3", " r9", "which router r3 is" },
		{ "r4.bird", TOPOLOGY, "metric 7", "cost 7", "cannot understand" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct learnt l = learnt_open(cases[i].transcript);

		EXPECT_MSG(mock_edit(l.mock, cases[i].command, cases[i].from, cases[i].to), "no %s",
			   cases[i].from);
		EXPECT_REFUSAL(&l, -EPROTO, cases[i].complaint);
		learnt_close(&l);
	}
}

static void last_good_database_stays(void)
{
	struct learnt l = learnt_open("r2.ospfd");
	struct lsdb_routes *routes;

	EXPECT_EQ(learn(&l), 3);
	touch(&l, "lsaRouterChecksum");
	mock_break(l.mock, NETWORKS, "{\"routerId\":", NULL);
	EXPECT_REFUSAL(&l, -ECONNRESET, "hung up");
	EXPECT_EQ(igp_read_routes(l.igp, &routes, &l.err), 0);
	mock_break(l.mock, NULL, NULL, NULL);
	EXPECT_EQ(learn(&l), 0);
	learnt_close(&l);
}

#define LSA_HEAD "{\"routerLinkStates\":{\"areas\":{\"0.0.0.0\":["
#define LSP_HEAD "IS-IS Level-2 link-state database:\nr2.00-00 9 0x1 0x1 9 0/0/0\n"

static void endless_replies(void)
{
	static const struct {
		const char *transcript, *command, *head, *body;
	} cases[] = {
		{ "r2.ospfd", SUMMARY, "", "xxxxxxxxxxxxxxxx" },
		{ "r2.ospfd", SUMMARY, "", "                " },
		{ "r2.ospfd", SUMMARY, "{\"a\":[", "{},{},{},{},{},{}," },
		{ "r2.ospfd", SUMMARY, "{\"a\":[", "1,1,1,1,1,1,1,1," },
		{ "r2.ospfd", SUMMARY, "{\"a\":\"", "aaaaaaaaaaaaaaaa" },
		{ "r2.ospfd", ROUTERS, LSA_HEAD, "[[[[" },
		{ "r2.ospfd", EXTERNALS, "{\"asExternalLinkStates\":[",
		  "{\"lsaAge\":1,\"lsaType\":\"AS-external-LSA\",\"linkStateId\":\"1.0.0.0\","
		  "\"advertisingRouter\":\"1.1.1.1\",\"networkMask\":8,\"metricType\":\"E1\","
		  "\"metric\":1,\"forwardAddress\":\"1.1.1.1\"}," },
		{ "r2.isisd", LSPS, "", "aaaaaaaaaaaaaaaa" },
#ifndef SANITIZED
		{ "r2.isisd", LSPS, LSP_HEAD, "  IPv6 Reachability: ::/0 (Metric: 1)\n" },
#endif
		{ "r4.bird", TOPOLOGY, "1016-area 0.0.0.0\n \n \trouter 1.1.1.1\n",
		  " \t\trouter 2.2.2.2 metric 1\n" },
	};
	struct rusage usage;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct learnt l = learnt_open(cases[i].transcript);
		int ret;

		mock_break(l.mock, cases[i].command, cases[i].head, cases[i].body);
		ret = learn(&l);
		EXPECT_MSG(ret == -E2BIG || ret == -EPROTO, "case %zu: %s", i, l.err.text);
		mock_break(l.mock, NULL, NULL, NULL);
		EXPECT(learn(&l) > 0);
		learnt_close(&l);
	}
	getrusage(RUSAGE_SELF, &usage);
	ktap_note("peak memory %ld MB", usage.ru_maxrss >> 10);
#ifndef SANITIZED
	EXPECT(usage.ru_maxrss >> 10 < 128);
#endif
}

static void stopped_daemon(void)
{
	struct learnt l = learnt_open("r2.ospfd");

	EXPECT_EQ(learn(&l), 3);
	mock_freeze(l.mock, true);
	EXPECT_REFUSAL(&l, -ETIMEDOUT, "ospfd.vty");
	EXPECT_REFUSAL(&l, -ETIMEDOUT, "stopped");
	mock_freeze(l.mock, false);
	EXPECT_EQ(learn(&l), 0);
	EXPECT_EQ(mock_connections(l.mock), 1);
	learnt_close(&l);
}

static void *interrupt_soon(void *igp)
{
	clock_sleep(20 * MSEC);
	igp_interrupt(igp);
	return NULL;
}

static void interruption(void)
{
	struct learnt l = learnt_open("r4.bird");
	pthread_t thread;

	mock_freeze(l.mock, true);
	if (EXPECT(!pthread_create(&thread, NULL, interrupt_soon, l.igp))) {
		EXPECT_REFUSAL(&l, -ECANCELED, "interrupted");
		pthread_join(thread, NULL);
	}
	mock_freeze(l.mock, false);
	EXPECT_REFUSAL(&l, -ECANCELED, "interrupted");
	learnt_close(&l);
}

/* While one daemon of two restarts, the other's areas must not pass for the whole. */
static void restarting_daemon(void)
{
	struct learnt l = learnt_open("r2.isisd");
	struct mock *ospfd = mock_load("r2.ospfd");

	EXPECT_EQ(learn(&l), 3);
	mock_end(ospfd);
	EXPECT_REFUSAL(&l, -ENOENT, "ospfd.vty: cannot connect");
	ospfd = mock_load("r2.ospfd");
	mock_set(ospfd, SUMMARY, "{}", 2);
	EXPECT_REFUSAL(&l, -ENOENT, "not configured");
	mock_end(ospfd);
	ospfd = mock_load("r2.ospfd");
	EXPECT_EQ(learn(&l), 0);
	EXPECT_EQ(mock_asked(ospfd, ROUTERS), 1);
	mock_end(ospfd);
	learnt_close(&l);
}

static void no_igp(void)
{
	struct learnt l = learnt_open("r1.zebra");

	EXPECT_REFUSAL(&l, -ENOENT, "no ospfd, ospf6d, isisd or fabricd answers in /");
	learnt_close(&l);

	l = learnt_open("r4.bird");
	EXPECT(mock_edit(l.mock, NULL, "  Channel ipv", "  VRF: red\n  Channel ipv"));
	EXPECT_REFUSAL(&l, -ENOENT, "outside a VRF");
	learnt_close(&l);
}

KTAP_MAIN(TEST(ospfd_fetches_what_changed), TEST(ospfd_sees_a_flush),
	  TEST(ospf6d_fetches_what_changed), TEST(isisd_fetches_what_changed),
	  TEST(bird_sees_a_new_metric), TEST(truncated_replies), TEST(unknown_shapes),
	  TEST(last_good_database_stays), TEST(endless_replies), TEST(stopped_daemon),
	  TEST(interruption), TEST(restarting_daemon), TEST(no_igp))
