// SPDX-License-Identifier: GPL-2.0
/*
 * One router's decisions, with the test for its IGP, kernel and clock. What takes
 * a network is in network.c.
 *
 *   self --1-- B      The prefix is C's. Ports have the numbers of their routers.
 *      \      /
 *       5    1
 *        \  /
 *         C
 */
#include "router/router.h"
#include "selftests/lib/ktap.h"

enum who {
	NOBODY,
	B,
	C,
	SELF,
};

static struct config config;
static struct ul_state state;
static struct liveness live;
static struct router r;
static bool deaf; /* the IGP does not answer */
static bool attached;
static u32 goodbyes;
static enum port_state told[2]; /* in the last event about a failure, and in the last other */
static u8 generation;

static const struct prefix c_prefix = { AF_INET, 32, { 192, 0, 2, C } },
			   b_prefix = { AF_INET, 32, { 192, 0, 2, B } },
			   bgp_prefix = { AF_INET, 24, { 100, 64 } };

#define OP(name, ...) name(struct router *router __maybe_unused, ##__VA_ARGS__)

static int OP(set_prefix, const struct prefix *prefix __maybe_unused, u32 dest __maybe_unused,
	      struct error *err __maybe_unused)
{
	return 0;
}

static int OP(add_tables, const struct tables *tables __maybe_unused, u32 *offset,
	      struct error *err __maybe_unused)
{
	return *offset = 0;
}

static void OP(remove_tables, u32 offset __maybe_unused)
{
}
static void OP(heartbeat, u64 lease __maybe_unused)
{
}
static void OP(event, const struct router_event *what, const char *text __maybe_unused)
{
	if (what->kind == NEWS_PORT)
		told[!what->flag] = what->port->live.state;
}

static void OP(send_hello, const struct port *port __maybe_unused, const u8 *buf, size_t len)
{
	struct hello hello;

	ASSERT(!hello_decode(&hello, &config.key, buf, len));
	goodbyes += !!(hello.flags & HELLO_GOODBYE);
}

static void OP(compile)
{
	compile_run(&r.compile);
}

static bool OP(find_link, u32 ifindex, const char *name, struct port_link *link)
{
	*link = (struct port_link){ name ? (u32)name[0] : ifindex, "", .carrier = true,
				    .served = attached };
	return true;
}

static void OP(set_liveness, const struct port *port)
{
	liveness_set(&live, port->id, &port->set, 0);
}

static struct liveness_report OP(get_liveness, const struct port *port) {
	return live.port[port->id].report;
}

static u64
OP(random_number)
{
	return 4;
}

static const struct router_ops ops = { set_prefix,   add_tables, remove_tables, heartbeat,
				       compile,	     find_link,	 NULL,		set_liveness,
				       get_liveness, send_hello, NULL,		random_number,
				       event };

static void wait_for(u64 time)
{
	for (u64 end = r.now + time; r.now < end; live.clock.now = r.now += 10 * MSEC) {
		if (!deaf && reading_due(&r))
			reading_routes(&r, NULL);
		router_step(&r);
		if (r.compile.view)
			compile_done(&r);
	}
}

static struct prefix gateway(enum who who)
{
	return (struct prefix){ AF_INET, 32, { 10, 0, 0, who } };
}

/* The database has these links to C, and so many that only one end lists. */
static void graph(bool from_self, bool from_b, u32 loose_ends)
{
	const struct topo_link links[] = { { { 2, 0 }, .cost = { 1, 1 } },
					   { { 2, 1 }, .cost = { 5, 5 } },
					   { { 0, 1 }, .cost = { 1, 1 } } };
	struct lsdb_area area = { "area", 1, AF_INET, SELF, NULL, loose_ends, NULL };
	struct lsdb_neighbor neighbors[] = { { 1, B, { B }, gateway(B), 1, 0, true },
					     { 1, C, { C }, gateway(C), 5, 0, true } };
	struct topo *topo = topo_new();
	struct error err;

	for (u64 id = B; id <= SELF; id++)
		topo_add_node(topo, &(struct topo_node){ (char[]){ 'A' + id, 0 }, .id = id }, &err);
	for (int i = 0; i < 3; i++) {
		if ((bool[]){ true, from_self, from_b }[i])
			topo_add_link(topo, &links[i], &err);
	}
	ASSERT(!topo_finish(topo, &err));
	area.topo = topo_component(topo, topo_find_router(topo, SELF));
	EXPECT(!reading_graph(&r, &(struct lsdb_graph){ { &area, 1, 1 }, { neighbors, 2, 2 } }));
	topo_free(area.topo);
	topo_free(topo);
	wait_for(50 * MSEC);
}

/* B has its own prefix, and @exit has C's. */
static void advertise(enum who exit)
{
	struct lsdb_route routes[] = { { b_prefix, 0 }, { c_prefix, 1 } };
	struct lsdb_dest dests[] = { { 1, 0, 1 }, { 1, 1, 1 } };
	struct lsdb_exit exits[] = { { B, 0 }, { exit, 0 } };
	size_t len = exit ? 2 : 1;

	EXPECT(!reading_routes(&r, &(struct lsdb_routes){ { routes, len, len },
							  { dests, len, len },
							  { exits, len, len } }));
}

/* Through NOBODY, the kernel's route is removed. */
static void route(const struct prefix *prefix, enum who via)
{
	struct route_news news = { *prefix, .hop_count = 1, .replaces = true };
	struct hop hop;

	memset(&hop, 0, sizeof(hop));
	hop.ifindex = via;
	hop.gateway = gateway(via);
	news.hops = &hop;
	news.route.origin = prefix == &bgp_prefix ? ROUTE_OTHER : ROUTE_IGP;
	news.route.generation = generation;
	EXPECT(claims_on_route(&r, &news, via) >= 0);
}

static void resolve_through(const struct prefix *via)
{
	struct lsdb_recursive recursive = { bgp_prefix, .via = *via };

	claims_learn_recursives(&r, &(struct lsdb_recursives){ { &recursive, 1, 1 } }, true);
	wait_for(20 * MSEC);
}

static const struct fib_entry *entry_of(const struct prefix *prefix)
{
	static const struct fib_entry none;

	return fib_find(&r.fib, prefix) ?: &none;
}

static enum claim claim(void)
{
	return entry_of(&c_prefix)->claim;
}

static u32 value(void)
{
	return entry_of(&c_prefix)->value;
}

/* A quiet network, whose prefixes have long been ours. The scheme needs nothing of neighbours. */
static void begin_as(bool successor)
{
	struct error err;

	router_close(&r);
	config_init(&config);
	config.scheme = scheme_find("pipo", &err);
	memset(&state, 0, sizeof(state));
	live = (struct liveness){ .state = &state };
	r = (struct router){ &ops, &config, &state, SEC, true, .routes_known = true };
	deaf = false;
	attached = !successor;
	r.inherited = successor;
	goodbyes = 0;
	router_open(&r);
	graph(true, true, 0);
	advertise(C);
	route(&b_prefix, B);
	route(&c_prefix, B);
	wait_for(20 * SEC);
	EXPECT(claim() == CLAIM_PROTECTED && r.phase == PHASE_SERVING);
}

static void begin(void)
{
	begin_as(false);
}

/* The prefix stays ours for about @time, and is then @next. */
static void expect_ours_for(u64 time, enum claim next)
{
	wait_for(time - 200 * MSEC);
	EXPECT_EQ(claim(), CLAIM_PROTECTED);
	wait_for(400 * MSEC);
	EXPECT_EQ(claim(), next);
}

static void a_route_that_moves_by_itself_is_obeyed(void)
{
	begin();
	route(&c_prefix, C);
	wait_for(30 * MSEC);
	EXPECT_EQ(claim(), CLAIM_DISAGREEING);
	EXPECT_EQ(value(), UL_DEST_MOVING);
	wait_for(SETTLE + UNREAD + SEC);
	EXPECT_EQ(value(), UL_DEST_KERNEL);
	route(&c_prefix, B);
	EXPECT_EQ(claim(), CLAIM_WAITING);
	wait_for(SETTLE + SEC);
	EXPECT_EQ(claim(), CLAIM_PROTECTED);
}

static void a_busy_igp_is_waited_for(void)
{
	begin();
	deaf = true;
	route(&c_prefix, C);
	expect_ours_for(UNREAD, CLAIM_DISAGREEING);
}

static void a_lagging_kernel_is_waited_for(void)
{
	begin();
	graph(true, false, 0);
	expect_ours_for(config.patience, CLAIM_DISAGREEING);
}

static void a_flushed_route_is_waited_for(void)
{
	begin();
	r.failure_at = r.now;
	generation++;
	route(&b_prefix, B);
	claims_on_dump(&r, generation);
	expect_ours_for(config.patience, CLAIM_NONE);
}

static void a_link_that_one_end_lists_is_waited_for(void)
{
	begin();
	graph(true, true, 1);
	route(&c_prefix, C);
	expect_ours_for(ONE_ENDED, CLAIM_DISAGREEING);
}

static void a_withdrawn_prefix_is_the_kernels_at_once(void)
{
	begin();
	advertise(NOBODY);
	EXPECT_EQ(value(), UL_DEST_MOVING);
	route(&c_prefix, NOBODY);
	EXPECT(!fib_find(&r.fib, &c_prefix));
}

static void so_is_one_that_we_cannot_reach(void)
{
	begin();
	graph(false, false, 0);
	EXPECT_EQ(value(), UL_DEST_MOVING);
}

static void one_that_the_database_moves_is_tied_to_its_new_exit(void)
{
	begin();
	advertise(B);
	EXPECT_EQ(value(), entry_of(&b_prefix)->value);
	EXPECT(entry_of(&c_prefix)->stored & UL_DEST_UNSETTLED);
	wait_for(SETTLE + SEC);
	EXPECT_EQ(value(), entry_of(&b_prefix)->value);
	EXPECT(!(entry_of(&c_prefix)->stored & UL_DEST_UNSETTLED));
}

static void begin_with_bgp(void)
{
	begin();
	resolve_through(&c_prefix);
	route(&bgp_prefix, B);
	wait_for(SETTLE + SEC);
	EXPECT_EQ(entry_of(&bgp_prefix)->value, value() | UL_DEST_CHOSEN);
}

static void a_bgp_route_that_leaves_its_exit_is_followed_at_once(void)
{
	begin_with_bgp();
	graph(true, true, 1);
	route(&bgp_prefix, C);
	EXPECT_EQ(entry_of(&bgp_prefix)->value, UL_DEST_MOVING);
}

static void a_bgp_route_that_follows_its_exit_stays_ours(void)
{
	begin_with_bgp();
	deaf = true;
	route(&c_prefix, C);
	route(&bgp_prefix, C);
	wait_for(SEC);
	EXPECT_EQ(entry_of(&bgp_prefix)->claim, CLAIM_PROTECTED);
}

static void a_next_hop_that_changes_unseen_is_asked_about(void)
{
	begin_with_bgp();
	EXPECT_EQ(reading_recursives_due(&r), ASK_LIST);
	reading_recursives(&r, 0, NULL);
	wait_for(READ_SLOWEST);
	EXPECT_EQ(reading_recursives_due(&r), ASK_WHETHER);
	reading_recursives(&r, 1, NULL);
	wait_for(RECURSIVE_DELAY);
	EXPECT_EQ(reading_recursives_due(&r), ASK_LIST);
	resolve_through(&b_prefix);
	wait_for(SETTLE + SEC);
	EXPECT_EQ(entry_of(&bgp_prefix)->value, entry_of(&b_prefix)->value | UL_DEST_CHOSEN);
}

static void a_link_state_packet_brings_a_read(void)
{
	begin();
	deaf = true;
	wait_for(READ_SLOWEST);
	EXPECT(reading_due(&r));
	wait_for(10 * MSEC);
	EXPECT(!reading_due(&r));
	reading_flooding(&r);
	EXPECT(reading_due(&r));
}

static void a_router_that_returns_joins_the_view_later(void)
{
	begin();
	graph(false, false, 0);
	graph(true, true, 0);
	EXPECT_EQ(area_newest(r.areas)->graph->topo->routers, 2);
	wait_for(SETTLE);
	EXPECT_EQ(area_newest(r.areas)->graph->topo->routers, 3);
}

static void a_memo_lasts_as_long_as_its_area(void)
{
	const struct scheme_memo *memo = &r.compile.memos[0];
	u64 explored;

	begin();
	config.scheme = schemes[0];
	config.observe = true;
	wait_for(SEC);
	explored = memo->explored;
	EXPECT(explored && scheme_memo_bytes(memo));
	graph(true, false, 0);
	wait_for(SEC);
	EXPECT(memo->explored > explored);
	EXPECT(!reading_graph(&r, &(struct lsdb_graph){ 0 }));
	wait_for(SEC);
	EXPECT_EQ(scheme_memo_bytes(memo), 0);
}

static void an_area_that_vanishes_frees_its_ports(void)
{
	begin();
	EXPECT(r.ports[B].bound);
	EXPECT(!reading_graph(&r, &(struct lsdb_graph){ 0 }));
	EXPECT(!r.ports[B].bound && claim() == CLAIM_KERNEL);
	wait_for(REMEMBER + SEC);
	EXPECT(!r.ports[B].ifindex);
}

static void sets_of_next_hops_are_freed(void)
{
	begin();
	for (u32 via = 10; via < 200; via++)
		route(&bgp_prefix, via);
	EXPECT(r.fib.hop_sets.len <= 3);
	route(&c_prefix, 199);
	route(&bgp_prefix, NOBODY);
	EXPECT_EQ(r.fib.hop_sets.at[fib_best(&r.fib, entry_of(&c_prefix))->hops].hops->ifindex,
		  199);
}

static void a_loss_of_carrier_that_the_kernel_never_announces_ends(void)
{
	begin();
	liveness_carrier(&live, B, false);
	wait_for(CARRIER_DOUBT - 100 * MSEC);
	EXPECT_EQ(r.ports[B].live.state, PORT_NO_CARRIER);
	wait_for(200 * MSEC);
	EXPECT_EQ(r.ports[B].live.state, PORT_UP);
}

static void a_prefix_moves_until_our_withdrawal_is_out(void)
{
	begin();
	advertise(SELF);
	route(&c_prefix, C);
	wait_for(2 * SETTLE);
	EXPECT_EQ(value(), UL_DEST_MOVING);
	wait_for(config.patience);
	EXPECT_EQ(value(), UL_DEST_KERNEL);
}

static void a_bgp_route_of_birds_brings_no_read(void)
{
	const struct prefix unlisted = { AF_INET, 24, { 100, 65 } };
	u64 planned;

	begin();
	planned = r.reading.next_at;
	route(&unlisted, B);
	EXPECT_EQ(r.reading.next_at, planned);
	route(&c_prefix, C);
	EXPECT(r.reading.next_at < planned);
}

static void a_free_entry_has_no_routes(void)
{
	const struct prefix gone[] = { { AF_INET, 24, { 100, 65 } }, { AF_INET, 24, { 100, 66 } } };
	u32 free = 0;

	begin();
	for (int i = 0; i < 4; i++)
		route(&gone[i % 2], i < 2 ? B : NOBODY);
	claims_on_dump(&r, ++generation);
	vec_for_each(entry, &r.fib.entries) {
		free += !entry->prefix.family;
		EXPECT(entry->prefix.family || !fib_best(&r.fib, entry));
	}
	EXPECT(free >= 2);
}

/* The last daemon's programs serve until ours have been attached, or have been refused. */
static void a_successor_says_no_goodbye_while_it_attaches(void)
{
	begin_as(true);
	EXPECT_EQ(goodbyes, 0);
	r.inherited = false;
	wait_for(50 * MSEC);
	EXPECT(goodbyes > 0);
}

/* As if the area ran lols, and the neighbour on B's port had these @features and this @mtu. */
static enum protection protection_with(u32 features, u16 mtu, struct error *why)
{
	config.scheme = area_newest(r.areas)->scheme = schemes[0];
	r.areas[0].full = r.ports[B].neighbor.takes_part = true;
	r.ports[B].neighbor.features = features;
	state.port[B].mtu = mtu;
	return router_protection(&r, why);
}

static void no_way_to_tag_a_full_sized_packet_is_partial(void)
{
	struct error why;

	begin();
	EXPECT_EQ(protection_with(HELLO_FALLBACK, 1500, &why), PROTECTION_PARTIAL);
	EXPECT_MSG(strstr(why.text, "from 1500 to 1532"), "%s", why.text);
	EXPECT_EQ(protection_with(HELLO_FALLBACK, 1532, &why), PROTECTION_FULL);
	EXPECT_EQ(port_full_size(&r, &r.ports[B]), FULL_SIZE_FITS);
	r.edge_mtu = 9000;
	EXPECT_EQ(protection_with(HELLO_FALLBACK, 9000, &why), PROTECTION_PARTIAL);
	EXPECT_EQ(protection_with(HELLO_NO_ROOM, 9000, &why), PROTECTION_FULL);
	EXPECT_EQ(port_full_size(&r, &r.ports[B]), FULL_SIZE_AHEAD);
	state.port[B].flags |= UL_PORT_COMPACT;
	EXPECT_EQ(port_full_size(&r, &r.ports[B]), FULL_SIZE_COMPACT);
}

static void so_are_two_neighbours_on_one_layer_3_device(void)
{
	struct error why;

	begin();
	r.ports[C].ifindex = r.ports[B].ifindex;
	EXPECT_EQ(protection_with(HELLO_NO_ROOM, 9000, &why), PROTECTION_PARTIAL);
	EXPECT_MSG(strstr(why.text, "cannot choose among the neighbours"), "%s", why.text);
	r.ports[B].link.ethernet = r.ports[C].link.ethernet = true;
	EXPECT_EQ(protection_with(HELLO_NO_ROOM, 9000, &why), PROTECTION_FULL);
}

static void a_failure_that_is_over_is_told_as_what_it_was(void)
{
	begin();
	told[0] = told[1] = PORT_UNUSABLE;
	liveness_carrier(&live, B, false);
	liveness_carrier(&live, B, true);
	wait_for(10 * MSEC);
	EXPECT_EQ(told[0], PORT_NO_CARRIER);
	EXPECT_EQ(told[1], PORT_UP);
}

/* Our neighbours send the operator to us, so we must not send them on. */
static void an_interface_that_we_do_not_serve_is_named(void)
{
	struct error why;

	begin();
	for_each_port(port, &r) {
		port->neighbor.takes_part = true;
		port->neighbor.said.area_count = 1;
		port->neighbor.said.areas[0].key = r.areas[0].key;
	}
	r.ports[C].link.served = false;
	EXPECT_EQ(router_protection(&r, &why), PROTECTION_PARTIAL);
	EXPECT_MSG(strstr(why.text, "we are not attached"), "%s", why.text);
}

static const struct ul_backup *bgp_backup(void)
{
	return &state.backup[backup_number(entry_of(&bgp_prefix)->stored)];
}

/* BGP goes through C, and would next take @next_hop. */
static void offer_backup(struct prefix next_hop)
{
	struct lsdb_recursive recursive = { bgp_prefix, c_prefix, next_hop, true };
	struct error err;

	config.scheme = scheme_find("lols", &err);
	route(&bgp_prefix, B);
	claims_learn_recursives(&r, &(struct lsdb_recursives){ { &recursive, 1, 1 } }, true);
	wait_for(5 * SEC);
}

static void bgps_next_best_path_is_the_backup(void)
{
	begin();
	offer_backup(b_prefix);
	EXPECT_EQ(bgp_backup()->exit, entry_of(&b_prefix)->value);
	EXPECT(r.claims.bgp_backed == 1 && !r.claims.bgp_single);
	offer_backup((struct prefix){ 0 });
	EXPECT(!bgp_backup()->exit && !r.backups.index.used);
	EXPECT(!r.claims.bgp_backed && r.claims.bgp_single == 1);
	offer_backup((struct prefix){ AF_INET, 32, { 203, 0, 113, 1 } });
	EXPECT(!bgp_backup()->exit && !bgp_backup()->standby);
}

static void a_path_by_our_own_link_is_a_standby_unless_a_firewall_would_miss_it(void)
{
	const struct prefix peer = { AF_INET, 32, { 203, 0, 113, 1 } };
	struct route_news link = { { AF_INET, 24, { 203, 0, 113 } }, .hop_count = 1 };
	struct hop hop;

	begin();
	memset(&hop, 0, sizeof(hop));
	hop.ifindex = 9;
	link.hops = &hop;
	EXPECT(claims_on_route(&r, &link, true) > 0);
	offer_backup(peer);
	ASSERT(bgp_backup()->standby);
	EXPECT_EQ(state.port[bgp_backup()->standby].flags & ~UL_PORT_LINK_UP,
		  UL_PORT_UPLINK | UL_PORT_UP);
	EXPECT(!prefix_compare(&r.ports[bgp_backup()->standby].address, &peer) &&
	       !port_find(&r, 9, &peer));
	r.habits.firewall = true;
	offer_backup(peer);
	EXPECT(!bgp_backup()->standby);
}

KTAP_MAIN(TEST(bgps_next_best_path_is_the_backup),
	  TEST(a_path_by_our_own_link_is_a_standby_unless_a_firewall_would_miss_it),
	  TEST(a_free_entry_has_no_routes), TEST(a_bgp_route_of_birds_brings_no_read),
	  TEST(a_prefix_moves_until_our_withdrawal_is_out),
	  TEST(a_successor_says_no_goodbye_while_it_attaches),
	  TEST(an_interface_that_we_do_not_serve_is_named),
	  TEST(a_route_that_moves_by_itself_is_obeyed),
	  TEST(no_way_to_tag_a_full_sized_packet_is_partial),
	  TEST(so_are_two_neighbours_on_one_layer_3_device),
	  TEST(a_failure_that_is_over_is_told_as_what_it_was), TEST(a_busy_igp_is_waited_for),
	  TEST(a_lagging_kernel_is_waited_for), TEST(a_flushed_route_is_waited_for),
	  TEST(a_link_that_one_end_lists_is_waited_for),
	  TEST(a_withdrawn_prefix_is_the_kernels_at_once),
	  TEST(one_that_the_database_moves_is_tied_to_its_new_exit),
	  TEST(so_is_one_that_we_cannot_reach),
	  TEST(a_bgp_route_that_leaves_its_exit_is_followed_at_once),
	  TEST(a_bgp_route_that_follows_its_exit_stays_ours),
	  TEST(a_next_hop_that_changes_unseen_is_asked_about),
	  TEST(a_link_state_packet_brings_a_read), TEST(a_router_that_returns_joins_the_view_later),
	  TEST(a_memo_lasts_as_long_as_its_area), TEST(an_area_that_vanishes_frees_its_ports),
	  TEST(sets_of_next_hops_are_freed),
	  TEST(a_loss_of_carrier_that_the_kernel_never_announces_ends))
