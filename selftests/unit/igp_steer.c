// SPDX-License-Identifier: GPL-2.0
/* What is said to FRR to change a cost or the overload state, and to put it back. */
#include <unistd.h>

#include "daemon/journal.h"
#include "selftests/lib/learnt.h"

#define COMMON "# enable\n# configure terminal\n# end\n# interface e0\n# interface e1\n"

static const char ospfd[] = "ospfd.vty\n" COMMON "# show running-config\n"
			    "interface e0\n ip ospf cost 10\nexit\n"
			    "interface e2\n ip ospf cost 7 10.0.0.1\nexit\n"
			    "router ospf vrf red\n max-metric router-lsa administrative\nexit\n"
			    "router ospf\n max-metric router-lsa on-startup 60\nexit\n"
			    "# show ip ospf interface json\n"
			    "{\"interfaces\":{\"e0\":{\"cost\":10},\"e1\":{\"cost\":10}}}\n"
			    "# ip ospf cost 65535\n# ip ospf cost 10\n# no ip ospf cost\n"
			    "# router ospf\n# max-metric router-lsa administrative\n";

static const char isisd[] = "isisd.vty\n" COMMON "# show running-config\n"
			    "interface e0\n ip router isis X\n isis metric level-2 44\nexit\n"
			    "router isis X\n metric-style narrow\n set-overload-bit\nexit\n"
			    "# isis metric level-1 63\n# isis metric level-2 63\n"
			    "# no isis metric level-1\n# isis metric level-2 44\n";

struct router {
	struct mock *ospfd, *isisd;
	struct igp *igp;
	struct error err;
};

static struct router start(void)
{
	struct router r = { .ospfd = mock_start(ospfd, sizeof(ospfd)),
			    .isisd = mock_start(isisd, sizeof(isisd)) };

	r.igp = mock_igp(r.ospfd);
	return r;
}

static void stop(struct router *r)
{
	igp_free(r->igp);
	mock_end(r->ospfd);
	mock_end(r->isisd);
}

static void raise_and_restore(struct router *r, const char *ifname)
{
	struct igp_costs saved, raised;

	ASSERT(!igp_get_costs(r->igp, ifname, &saved, &r->err));
	EXPECT_EQ(saved.metric[IGP_OSPF].cost, 10);
	raised = igp_costs_at(saved, UINT32_MAX);
	EXPECT_MSG(!igp_set_costs(r->igp, &raised, &r->err), "%s", r->err.text);
	EXPECT_MSG(!igp_set_costs(r->igp, &saved, &r->err), "%s", r->err.text);
}

/* e0's cost of 10 was typed, and e1's is derived. */
static void costs_return_as_configured(void)
{
	struct router r = start();

	raise_and_restore(&r, "e0");
	EXPECT_EQ(mock_asked(r.ospfd, "interface e0\nip ospf cost 65535\n"), 1);
	EXPECT_EQ(mock_asked(r.ospfd, "interface e0\nip ospf cost 10\n"), 1);
	EXPECT_EQ(mock_asked(r.isisd, " 63\n"), 2);
	EXPECT_EQ(mock_asked(r.isisd, "no isis metric level-1\n"), 1);
	EXPECT_EQ(mock_asked(r.isisd, "isis metric level-2 44\n"), 1);
	raise_and_restore(&r, "e1");
	EXPECT_EQ(mock_asked(r.ospfd, "interface e1\nno ip ospf cost\n"), 1);
	EXPECT_EQ(mock_asked(r.isisd, "interface e1"), 0);
	stop(&r);
}

static void one_refusal_stops_no_other(void)
{
	struct router r = start();
	struct igp_costs costs;

	EXPECT(!igp_get_costs(r.igp, "e0", &costs, &r.err));
	costs = igp_costs_at(costs, 63);
	EXPECT_EQ(igp_set_costs(r.igp, &costs, &r.err), -EOPNOTSUPP);
	EXPECT(strstr(r.err.text, "ospfd.vty: \"ip ospf cost 63\": refused: Unknown command"));
	EXPECT_EQ(mock_asked(r.isisd, " 63\n"), 2);
	stop(&r);
}

static void unfit_interfaces(void)
{
	struct router r = start();
	struct igp_costs costs;

	EXPECT_EQ(igp_get_costs(r.igp, "e9", &costs, &r.err), -ENODEV);
	EXPECT_EQ(igp_get_costs(r.igp, "e2", &costs, &r.err), -EOPNOTSUPP);
	EXPECT_EQ(igp_get_costs(r.igp, "e0 vrf red", &costs, &r.err), -EINVAL);
	EXPECT_EQ(igp_get_costs(r.igp, "sixteen-letters!", &costs, &r.err), -EINVAL);
	stop(&r);
}

/* The operator's own overload bit is still set afterwards. */
static void overload(void)
{
	struct router r = start();
	struct igp_overload saved, on;

	EXPECT(!igp_get_overload(r.igp, &saved, &r.err));
	EXPECT(!saved.on[IGP_OSPFD] && !saved.runs[IGP_OSPF6D] && saved.on[IGP_ISISD]);
	on = igp_overload_on(saved);
	EXPECT(!igp_set_overload(r.igp, &on, &r.err));
	EXPECT_EQ(mock_asked(r.ospfd, "router ospf\nmax-metric router-lsa administrative\n"), 1);
	mock_edit(r.ospfd, NULL, "on-startup 60", "administrative");
	mock_edit(r.ospfd, NULL, "# max-metric", "# no max-metric");
	EXPECT(!igp_set_overload(r.igp, &saved, &r.err));
	EXPECT_EQ(mock_asked(r.ospfd, "no max-metric router-lsa administrative\n"), 1);
	EXPECT_EQ(mock_asked(r.isisd, "configure"), 0);
	stop(&r);
}

/* The mock's configuration changes only when the test edits it. */
static void a_drain_yields_to_the_operators_cost(void)
{
	struct raised_cost e1 = { .before.ifname = "e1", .cost = UINT32_MAX };
	struct journal drained = { .costs = { &e1, 1, 1 } }, none = { 0 };
	char dir[] = "/tmp/unloop-journal-XXXXXX";
	struct router r = start();

	ASSERT(mkdtemp(dir));
	EXPECT(!journal_apply(dir, r.igp, &drained, &r.err));
	mock_edit(r.ospfd, NULL, "interface e2\n ip ospf cost 7 10.0.0.1",
		  "interface e1\n ip ospf cost 65535");
	EXPECT(!journal_apply(dir, r.igp, &drained, &r.err));
	EXPECT_EQ(mock_asked(r.ospfd, "ip ospf cost 65535\n"), 1);

	/* A reload brings a new cost. The drain is set again, and will end with that one. */
	mock_edit(r.ospfd, "show running-config", "cost 65535", "cost 10");
	EXPECT(!journal_apply(dir, r.igp, &drained, &r.err));
	EXPECT_EQ(mock_asked(r.ospfd, "ip ospf cost 65535\n"), 2);
	mock_edit(r.ospfd, "show running-config", "e1\n ip ospf cost 10",
		  "e1\n ip ospf cost 65535");
	EXPECT(!journal_apply(dir, r.igp, &none, &r.err));
	EXPECT_EQ(mock_asked(r.ospfd, "interface e1\nip ospf cost 10\n"), 1);

	/* The cost is removed just before the drain ends. */
	mock_edit(r.ospfd, "show running-config", "cost 65535", "cost 10");
	EXPECT(!journal_apply(dir, r.igp, &drained, &r.err));
	mock_edit(r.ospfd, "show running-config", "e1\n ip ospf cost 10", "e1");
	EXPECT(!journal_apply(dir, r.igp, &none, &r.err));
	EXPECT_EQ(mock_asked(r.ospfd, "interface e1\nno ip ospf cost\n"), 1);
	EXPECT(!rmdir(dir));
	stop(&r);
}

static void bird_says_what_to_do(void)
{
	struct learnt l = learnt_open("r4.bird");
	struct igp_overload state;

	EXPECT_EQ(igp_get_overload(l.igp, &state, &l.err), -EOPNOTSUPP);
	EXPECT(strstr(l.err.text, "stub router yes"));
	learnt_close(&l);
}

KTAP_MAIN(TEST(costs_return_as_configured), TEST(one_refusal_stops_no_other),
	  TEST(unfit_interfaces), TEST(overload), TEST(a_drain_yields_to_the_operators_cost),
	  TEST(bird_says_what_to_do))
