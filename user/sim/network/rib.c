// SPDX-License-Identifier: GPL-2.0
/*
 * From the IGP's routes to the kernel's: BGP, static routes, and a FIB that lags.
 *
 * BGP has a full mesh between the routers' own addresses, and takes the nearest
 * exit. It chooses again a while after the IGP has, and meanwhile the old choice
 * follows the IGP's new route. When a link loses carrier the kernel flushes its
 * routes at once, and says so afterwards.
 */
#include "sim/network/model.h"

#define BGP_SESSION (900 * MSEC)

static bool same_route(struct model_route a, struct model_route b)
{
	return a.kind == b.kind && a.hops == b.hops;
}

static void write_route(struct node *node, u32 prefix, struct model_route route, bool announce)
{
	struct model_route old = node->kernel.route[prefix];

	route.hops &= node->carrier;
	for_each_bit(link, route.hops)
		route.hops &= ~(!has_carrier(node, link) << link);
	if (route.kind == KIND_LOCAL ? node->uplink_cut && BEYOND_UPLINK >> prefix & 1 :
				       !route.hops)
		route = (struct model_route){ 0 };
	node->kernel.route[prefix] = route;
	if (same_route(old, route))
		return;
	network_tell(node, "kernel: prefix %u is of kind %u, by links %#x", prefix, route.kind,
		     route.hops);
	node->net->changed = true;
	node->net->routed_at[prefix] = node->net->now;
	if (announce)
		host_route(node, prefix, old);
}

static void write_table(struct node *node, const struct event *event)
{
	for (u32 prefix = 0; prefix < STORY_PREFIXES; prefix++)
		write_route(node, prefix, event->table.route[prefix], true);
}

static u32 announcers(const struct network *net, u32 prefix)
{
	u32 set = 0;

	for (u32 id = 0; id < net->story->routers; id++)
		set |= (net->nodes[id].announces >> prefix & 1) << id;
	return set;
}

static struct model_route through(const struct suite *suite, u32 via)
{
	if (via >= STORY_ROUTERS || !suite->igp.route[via].hops)
		return (struct model_route){ 0 };
	return (struct model_route){ KIND_RECURSIVE, via, suite->igp.route[via].hops };
}

void rib_update(struct node *node)
{
	struct network *net = node->net;
	struct suite *suite = &node->suite;
	struct model_route *routes = suite->rib.route;
	u64 lag;

	if (!node->up)
		return;
	suite->rib = suite->igp;
	routes[PREFIX_BGP] = through(suite, suite->exit);
	routes[PREFIX_STATIC] = through(suite, __builtin_ffs(announcers(net, PREFIX_STATIC)) - 1);
	for_each_bit(link, node->links) {
		struct model_route *route = &routes[far_end(node, link)->id];

		if (net->story->links[link].circuit && !(route->hops & node->carrier))
			*route = (struct model_route){ KIND_FLOATING, 0, 1 << link };
	}
	for_each_bit(prefix, node->announces)
		routes[prefix] = (struct model_route){ KIND_LOCAL, 0, 0 };
	lag = draw(&net->random, net->story->timing.fib);
	suite->fib_at = max(suite->fib_at + 1, net->now + lag);
	network_schedule(node, suite->fib_at - net->now,
			 (struct event){ write_table, .unsettles = true, .table = suite->rib });
}

u32 rib_best_exit(const struct suite *suite, u32 but)
{
	u32 best = NO_WAY;

	for_each_bit(exit, suite->exits) {
		if (exit != but &&
		    suite->distance[exit] < (best == NO_WAY ? NO_WAY : suite->distance[best]))
			best = exit;
	}
	return best;
}

static void choose_exit(struct node *node, const struct event *event __maybe_unused)
{
	if (node->suite.exit == rib_best_exit(&node->suite, NO_WAY))
		return;
	node->suite.exit = rib_best_exit(&node->suite, NO_WAY);
	network_tell(node, "BGP takes exit %c",
		     node->suite.exit == NO_WAY ? '-' : 'A' + node->suite.exit);
	rib_update(node);
}

/* What an exit that is out of reach last said still stands. */
static u16 audible_exits(const struct node *node)
{
	u16 exits = node->suite.exits, truth = announcers(node->net, PREFIX_BGP);

	for_each_node(exit, node->net) {
		if (exit != node && exit->up && node->suite.distance[exit->id] != NO_WAY)
			exits = (exits & ~(1 << exit->id)) | (truth & 1 << exit->id);
	}
	return exits;
}

static void hear_exits(struct node *node, const struct event *event __maybe_unused)
{
	node->suite.exits = audible_exits(node);
	rib_listen(node);
}

/* A router that knows no exit has its sessions to open first. */
void rib_listen(struct node *node)
{
	struct network *net = node->net;
	u64 delay = net->story->timing.bgp;

	if (!node->up)
		return;
	if (node->suite.exits != audible_exits(node))
		network_schedule(node, draw(&net->random, node->suite.exits ? delay : BGP_SESSION),
				 (struct event){ hear_exits, .unsettles = true });
	if (node->suite.exit != rib_best_exit(&node->suite, NO_WAY))
		network_schedule(node, draw(&net->random, delay),
				 (struct event){ choose_exit, .unsettles = true });
}

static void report_carrier(struct node *node, const struct event *event)
{
	u32 link = event->link;

	if ((node->carrier >> link & 1) != has_carrier(node, link)) {
		node->carrier ^= 1 << link;
		if (!has_carrier(node, link))
			igp_model_carrier_lost(node, link);
		host_carrier(node, link);
	}
	rib_update(node);
}

static void report_uplink(struct node *node, const struct event *event __maybe_unused)
{
	if (node->uplink_lost == node->uplink_cut)
		return;
	node->uplink_lost = node->uplink_cut;
	host_carrier(node, UPLINK);
	igp_model_announce(node);
	for_each_node(other, node->net)
		rib_listen(other);
}

void rib_carrier(struct node *node)
{
	if (node->up && node->uplink_lost != node->uplink_cut)
		network_schedule(node, draw(&node->net->random, CARRIER_REPORT),
				 (struct event){ report_uplink, .unsettles = true });
	for_each_bit(link, node->up ? node->links : 0) {
		if ((node->carrier >> link & 1) != has_carrier(node, link))
			network_schedule(
				node, draw(&node->net->random, CARRIER_REPORT),
				(struct event){ report_carrier, .link = link, .unsettles = true });
	}
	for (u32 prefix = 0; prefix < STORY_PREFIXES; prefix++)
		write_route(node, prefix, node->kernel.route[prefix], false);
}
