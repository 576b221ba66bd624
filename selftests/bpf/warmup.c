// SPDX-License-Identifier: GPL-2.0
/* When a router is cold, and how long its neighbours wait for it. */
#include "daemon/warmup.h"
#include "selftests/lib/ktap.h"
#include "selftests/lib/puppet.h"

static struct puppet *p;

static void boot(void)
{
	area_drop_views(&p->d, p->d.areas);
	warmup_step(&p->d);
}

static bool is_cold(void)
{
	puppet_wait(p, 200 * MSEC);
	return warmup_is_cold(&p->d, &p->d.ports[ROUTER_B]);
}

static void a_router_is_cold_until_it_has_its_routes(void)
{
	if (!puppet_reset(&p))
		return;
	puppet_route(p, NOBODY);
	EXPECT(!is_cold());
	boot();
	EXPECT(is_cold());
	puppet_route(p, ROUTER_B);
	EXPECT(!is_cold());
}

static void a_router_is_cold_until_its_view_is_the_base(void)
{
	if (!puppet_reset(&p))
		return;
	p->converging = true;
	boot();
	EXPECT(is_cold());
	p->converging = false;
	EXPECT(!is_cold());
}

static void a_router_whose_igp_has_gone_is_cold(void)
{
	if (!puppet_reset(&p))
		return;
	p->d.reader.failing = p->d.reader.slow = true;
	EXPECT(!is_cold());
	p->d.reader.slow = false;
	EXPECT(is_cold());
	p->d.reader.failing = false;
	EXPECT(!is_cold());
}

static void a_router_is_cold_until_its_links_have_answered(void)
{
	if (!puppet_reset(&p))
		return;
	p->d.ports[ROUTER_C].report.live.armed = false;
	EXPECT(!is_cold());
	boot();
	EXPECT(is_cold());
	p->d.ports[ROUTER_C].report.live.armed = true;
	EXPECT(!is_cold());
}

static void a_mute_neighbour_counts_only_once_we_are_warm(void)
{
	struct port *port;

	if (!puppet_reset(&p))
		return;
	port = &p->d.ports[ROUTER_C];
	port->report.live.armed = port->unloopd.takes_part = port->unloopd.answered = false;
	port->entered_at = p->d.now;
	boot();
	puppet_wait(p, 9 * SEC);
	EXPECT(is_cold() && p->d.areas->full);
	puppet_wait(p, 2 * SEC);
	EXPECT(!is_cold() && !p->d.areas->full);
}

/* The link to C, which is in use and must stay so, leaves the view and returns. */
static void expect_wait_on_return(u64 time)
{
	struct port *port = &p->d.ports[ROUTER_C];

	EXPECT(!warmup_holds_back(&p->d, port));
	puppet_graph(p, false, true, 0);
	EXPECT(warmup_holds_back(&p->d, port));
	puppet_graph(p, true, true, 0);
	EXPECT(warmup_holds_back(&p->d, port));
	puppet_wait(p, time - SEC);
	EXPECT(warmup_holds_back(&p->d, port));
	puppet_wait(p, 2 * SEC);
	EXPECT(!warmup_holds_back(&p->d, port));
}

static void a_port_waits_for_a_cold_neighbour(void)
{
	if (!puppet_reset(&p))
		return;
	p->d.ports[ROUTER_C].unloopd.said.flags = HELLO_COLD;
	expect_wait_on_return(10 * SEC);
}

static void a_port_waits_for_its_first_echo(void)
{
	if (!puppet_reset(&p))
		return;
	p->d.ports[ROUTER_C].report.live.armed = false;
	expect_wait_on_return(10 * SEC);
}

static void a_stranger_is_waited_for_less(void)
{
	if (!puppet_reset(&p))
		return;
	p->d.ports[ROUTER_C].report.live.armed = false;
	p->d.ports[ROUTER_C].unloopd.session.peer_session = 0;
	expect_wait_on_return(3 * SEC);
}

KTAP_MAIN(TEST(a_router_is_cold_until_it_has_its_routes),
	  TEST(a_router_is_cold_until_its_view_is_the_base),
	  TEST(a_router_whose_igp_has_gone_is_cold),
	  TEST(a_router_is_cold_until_its_links_have_answered),
	  TEST(a_mute_neighbour_counts_only_once_we_are_warm),
	  TEST(a_port_waits_for_a_cold_neighbour), TEST(a_port_waits_for_its_first_echo),
	  TEST(a_stranger_is_waited_for_less))
