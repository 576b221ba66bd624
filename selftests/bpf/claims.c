// SPDX-License-Identifier: GPL-2.0
/* When a prefix is ours, and when it goes back to the kernel. */
#include "selftests/lib/ktap.h"
#include "selftests/lib/puppet.h"

static struct puppet *p;

/* The prefix stays ours for about @time, and is then @claim. */
static void expect_ours_for(u64 time, enum claim claim)
{
	puppet_wait(p, time - 400 * MSEC);
	EXPECT_EQ(puppet_claim(p), CLAIM_PROTECTED);
	puppet_wait(p, 800 * MSEC);
	EXPECT_EQ(puppet_claim(p), claim);
}

static void a_route_that_moves_by_itself_is_obeyed(void)
{
	if (!puppet_reset(&p))
		return;
	puppet_route(p, ROUTER_C);
	puppet_wait(p, 300 * MSEC);
	EXPECT_EQ(puppet_claim(p), CLAIM_DISAGREEING);
	EXPECT_EQ(datapath_lookup(p->d.dp, &p->prefix), UL_DEST_KERNEL);
	puppet_route(p, ROUTER_B);
	EXPECT_EQ(puppet_claim(p), CLAIM_PROTECTED);
	EXPECT(datapath_lookup(p->d.dp, &p->prefix) >= UL_MAX_DESTS);
}

static void a_busy_igp_is_waited_for(void)
{
	if (!puppet_reset(&p))
		return;
	p->deaf = true;
	puppet_route(p, ROUTER_C);
	expect_ours_for(30 * SEC, CLAIM_DISAGREEING);
}

static void a_lagging_kernel_is_waited_for(void)
{
	if (!puppet_reset(&p))
		return;
	puppet_graph(p, true, false, 0);
	expect_ours_for(p->d.config.patience, CLAIM_DISAGREEING);
}

static void a_flushed_route_is_waited_for(void)
{
	if (!puppet_reset(&p))
		return;
	puppet_flush(p);
	expect_ours_for(30 * SEC, CLAIM_NONE);
}

static void a_link_that_one_end_lists_is_waited_for(void)
{
	if (!puppet_reset(&p))
		return;
	puppet_graph(p, true, true, 1);
	puppet_route(p, ROUTER_C);
	expect_ours_for(35 * SEC, CLAIM_DISAGREEING);
}

static void a_prefix_between_fragments_stays_ours(void)
{
	if (!puppet_reset(&p))
		return;
	puppet_advertise(p, false);
	puppet_wait(p, SEC);
	EXPECT_EQ(puppet_claim(p), CLAIM_PROTECTED);
	puppet_advertise(p, true);
	puppet_wait(p, 10 * SEC);
	EXPECT_EQ(puppet_claim(p), CLAIM_PROTECTED);
}

static void a_withdrawn_prefix_goes_with_its_route(void)
{
	if (!puppet_reset(&p))
		return;
	puppet_advertise(p, false);
	puppet_route(p, NOBODY);
	EXPECT_EQ(puppet_claim(p), CLAIM_NONE);
	EXPECT_EQ(datapath_lookup(p->d.dp, &p->prefix), UL_DEST_NONE);
}

static void a_withdrawn_prefix_does_not_outstay(void)
{
	if (!puppet_reset(&p))
		return;
	puppet_advertise(p, false);
	expect_ours_for(3 * SEC, CLAIM_KERNEL);
}

/* Packets are dropped by us, rather than left to follow the kernels round in circles. */
static void a_returning_router_waits_for_a_busy_igp(void)
{
	if (!puppet_reset(&p))
		return;
	puppet_graph(p, false, false, 0);
	puppet_route(p, NOBODY);
	puppet_wait(p, 10 * SEC);
	EXPECT_EQ(puppet_claim(p), CLAIM_NONE);
	p->deaf = true;
	puppet_wait(p, SEC);
	puppet_route(p, ROUTER_C);
	expect_ours_for(30 * SEC, CLAIM_DISAGREEING);
	puppet_graph(p, true, true, 0);
	EXPECT_EQ(puppet_claim(p), CLAIM_PROTECTED);
}

static void a_bgp_route_may_reach_the_kernel_after_we_hear_of_it(void)
{
	struct lsdb_recursive route = { prefix_make(AF_INET, (u8[]){ 100, 64, 0, 0 }, 24),
					prefix_address(AF_INET, (u8[]){ 192, 0, 2, 1 }) };

	if (!puppet_reset(&p))
		return;
	p->prefix = route.prefix;
	p->protocol = RTPROT_BGP;
	claims_learn_recursives(&p->d, &(struct lsdb_recursives){ { .at = &route, .len = 1 } },
				true);
	puppet_wait(p, SEC);
	EXPECT_EQ(puppet_claim(p), CLAIM_NONE);
	puppet_route(p, ROUTER_B);
	EXPECT_EQ(puppet_claim(p), CLAIM_PROTECTED);
}

static void a_new_route_takes_no_tagged_packets_at_first(void)
{
	if (!puppet_reset(&p))
		return;
	p->d.phase = PHASE_SERVING;
	p->prefix = prefix_make(AF_INET, (u8[]){ 198, 51, 100, 0 }, 24);
	puppet_route(p, ROUTER_B);
	puppet_wait(p, 2 * SEC);
	EXPECT_EQ(datapath_lookup(p->d.dp, &p->prefix), UL_DEST_MOVING);
	puppet_wait(p, 5 * SEC);
	EXPECT_EQ(datapath_lookup(p->d.dp, &p->prefix), UL_DEST_KERNEL);
}

KTAP_MAIN(TEST(a_route_that_moves_by_itself_is_obeyed), TEST(a_busy_igp_is_waited_for),
	  TEST(a_lagging_kernel_is_waited_for), TEST(a_flushed_route_is_waited_for),
	  TEST(a_returning_router_waits_for_a_busy_igp),
	  TEST(a_link_that_one_end_lists_is_waited_for),
	  TEST(a_prefix_between_fragments_stays_ours), TEST(a_withdrawn_prefix_goes_with_its_route),
	  TEST(a_withdrawn_prefix_does_not_outstay),
	  TEST(a_bgp_route_may_reach_the_kernel_after_we_hear_of_it),
	  TEST(a_new_route_takes_no_tagged_packets_at_first))
