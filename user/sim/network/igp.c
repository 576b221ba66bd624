// SPDX-License-Identifier: GPL-2.0
/*
 * A link-state protocol with the habits of the real ones. It finds a silent link
 * only by its dead interval, throttles its LSAs and its SPF runs, repeats an LSA
 * that a link has lost, and comes back from a restart with an empty database.
 */
#include "sim/network/model.h"

#define RETRANSMIT SEC

static const struct story_timing *timing(const struct node *node)
{
	return &node->net->story->timing;
}

static u64 throttled(struct node *node, u64 delay, u64 *last, u64 gap)
{
	struct network *net = node->net;
	u64 soonest = net->now + draw(&net->random, delay);

	*last += draw(&net->random, gap);
	*last = max(*last, soonest);
	return *last - net->now;
}

/* Both ends must list a link, unless the tail's word is to be @enough. */
static u32 cost_of(const struct node *owner, const struct node *tail, u32 link, bool enough)
{
	const struct lsa *database = owner->suite.database;

	return enough || database[far_end(tail, link)->id].cost[link] ?
		       database[tail->id].cost[link] :
		       0;
}

static void shortest_paths(const struct node *root, bool one_ended, u32 *distance, u16 *hops)
{
	const struct network *net = root->net;
	u32 pending = 1 << root->id;

	memset(distance, 0xff, STORY_ROUTERS * sizeof(*distance));
	memset(hops, 0, STORY_ROUTERS * sizeof(*hops));
	distance[root->id] = 0;
	while (pending) {
		const struct node *tail = &net->nodes[__builtin_ctz(pending)];

		pending &= pending - 1;
		for_each_bit(link, tail->links)
		{
			u32 cost = cost_of(root, tail, link, one_ended),
			    head = far_end(tail, link)->id;
			u16 first = tail == root ? 1 << link : hops[tail->id];

			if (!cost || distance[tail->id] + cost > distance[head])
				continue;
			if (distance[tail->id] + cost == distance[head] && !(first & ~hops[head]))
				continue;
			hops[head] = first |
				     (distance[tail->id] + cost == distance[head] ? hops[head] : 0);
			distance[head] = distance[tail->id] + cost;
			pending |= 1 << head;
		}
	}
}

static void run_spf(struct node *node, const struct event *event __maybe_unused)
{
	struct suite *suite = &node->suite;
	u32 nearest[STORY_PREFIXES];
	u16 hops[STORY_ROUTERS];

	suite->spf_due = false;
	if (!suite->running)
		return;
	shortest_paths(node, node->net->story->one_ended, suite->distance, hops);
	memset(nearest, 0xff, sizeof(nearest));
	suite->igp = (struct model_table){ 0 };
	for (u32 id = 0; id < STORY_ROUTERS; id++) {
		for_each_bit(prefix, hops[id] ? suite->database[id].prefixes : 0)
		{
			struct model_route *route = &suite->igp.route[prefix];

			if (suite->distance[id] < nearest[prefix])
				*route = (struct model_route){ KIND_IGP, 0, 0 };
			if (suite->distance[id] <= nearest[prefix])
				route->hops |= hops[id];
			nearest[prefix] = min(nearest[prefix], suite->distance[id]);
		}
	}
	rib_update(node);
	rib_listen(node);
}

static void receive_lsa(struct node *node, const struct event *event);

static void send_lsa(struct node *node, u32 link, u32 origin)
{
	struct network *net = node->net;
	struct event event = { receive_lsa, .link = link, .unsettles = true, .origin = origin,
			       .lsa = node->suite.database[origin] };

	network_schedule(far_end(node, link),
			 net->story->links[link].delay + draw(&net->random, MSEC), event);
}

static void take_lsa(struct node *node, u32 origin, const struct lsa *lsa, u16 but_not)
{
	struct suite *suite = &node->suite;

	suite->database[origin] = *lsa;
	suite->version++;
	for_each_bit(link, suite->full & ~but_not) send_lsa(node, link, origin);
	if (!suite->spf_due)
		network_schedule(node,
				 throttled(node, timing(node)->spf_delay, &suite->spf_at,
					   timing(node)->spf_gap),
				 (struct event){ run_spf, .unsettles = true });
	suite->spf_due = true;
}

static void receive_lsa(struct node *node, const struct event *event)
{
	const struct node *sender = far_end(node, event->link);

	if (!(sender->suite.full >> event->link & 1))
		return;
	if (!carries(sender, event->link) || !node->suite.running) {
		network_schedule(node, RETRANSMIT, *event);
		return;
	}
	host_flooding(node);
	if (event->origin != node->id &&
	    event->lsa.sequence > node->suite.database[event->origin].sequence)
		take_lsa(node, event->origin, &event->lsa, 1 << event->link);
}

static void originate(struct node *node, const struct event *event __maybe_unused)
{
	struct network *net = node->net;
	struct lsa lsa = { .sequence = net->now / USEC / 64 + 1 };

	node->suite.lsa_due = false;
	if (!node->suite.running)
		return;
	lsa.prefixes = node->announces & ((1 << PREFIX_BGP) - 1);
	for_each_bit(link, node->suite.full) lsa.cost[link] =
		net->wires[link].cost[side_of(node, link)];
	take_lsa(node, node->id, &lsa, 0);
}

void igp_model_originate(struct node *node)
{
	struct suite *suite = &node->suite;

	if (!suite->running || suite->lsa_due)
		return;
	suite->lsa_due = true;
	network_schedule(node, throttled(node, MSEC, &suite->lsa_at, timing(node)->lsa_gap),
			 (struct event){ originate, .unsettles = true });
}

static void set_full(struct node *node, u32 link, bool full)
{
	if ((node->suite.full >> link & 1) == full)
		return;
	network_tell(node, "adjacency on link%u is %s", link, full ? "up" : "down");
	node->suite.full ^= 1 << link;
	igp_model_originate(node);
	for (u32 origin = 0; full && origin < STORY_ROUTERS; origin++) {
		if (node->suite.database[origin].sequence)
			send_lsa(node, link, origin);
		if (far_end(node, link)->suite.database[origin].sequence)
			send_lsa(far_end(node, link), link, origin);
	}
}

void igp_model_carrier_lost(struct node *node, u32 link)
{
	node->suite.version += !!node->suite.heard_at[link];
	node->suite.heard_at[link] = 0;
	set_full(node, link, false);
}

/* Once each end has heard the other, they exchange their databases at a stroke. */
static void hear_hello(struct node *node, u32 link)
{
	struct node *sender = far_end(node, link);
	bool both_ways = sender->suite.heard_at[link] && carries(node, link);

	if (!node->suite.running || !(node->carrier >> link & 1))
		return;
	node->suite.version += !node->suite.heard_at[link];
	node->suite.heard_at[link] = node->net->now;
	if (both_ways)
		set_full(sender, link, true);
	if (both_ways || !sender->suite.heard_at[link])
		set_full(node, link, both_ways);
}

static void tick(struct node *node, const struct event *event)
{
	struct network *net = node->net;

	for_each_bit(link, node->suite.running ? node->carrier : 0)
	{
		u64 heard_at = node->suite.heard_at[link];

		if (heard_at && net->now > heard_at + 3 * timing(node)->hello)
			igp_model_carrier_lost(node, link);
		if (!net->story->links[link].circuit && carries(node, link))
			hear_hello(far_end(node, link), link);
	}
	network_schedule(node, timing(node)->hello, *event);
}

void igp_model_start(struct node *node)
{
	struct suite *suite = &node->suite;

	if (!suite->version)
		network_schedule(node, random_next(&node->net->random) % timing(node)->hello,
				 (struct event){ .run = tick });
	suite->running = true;
	suite->version++;
	suite->exit = NO_WAY;
	memset(suite->distance, 0xff, sizeof(suite->distance));
	igp_model_originate(node);
}

void igp_model_stop(struct node *node)
{
	struct suite *suite = &node->suite;

	suite->running = false;
	suite->full = 0;
	suite->igp = (struct model_table){ 0 };
	memset(suite->heard_at, 0, sizeof(suite->heard_at));
	memset(suite->database, 0, sizeof(suite->database));
	memset(suite->distance, 0xff, sizeof(suite->distance));
	rib_update(node);
	rib_listen(node);
}

static int add_topology(const struct node *node, struct topo *topo, struct error *err)
{
	const struct story *story = node->net->story;
	u32 distance[STORY_ROUTERS];
	int number[STORY_ROUTERS], ret = 0;
	u16 hops[STORY_ROUTERS];

	shortest_paths(node, false, distance, hops);
	for (u32 id = 0; id < story->routers && ret >= 0; id++) {
		char name[] = { 'A' + id, '\0' };

		if (distance[id] != NO_WAY)
			ret = number[id] =
				topo_add_node(topo, &(struct topo_node){ name, .id = id + 1 }, err);
	}
	for (u32 i = 0; i < story->link_count && ret >= 0; i++) {
		const u8 *end = story->links[i].end;
		const struct lsa *a = &node->suite.database[end[0]],
				 *b = &node->suite.database[end[1]];

		if (distance[end[0]] != NO_WAY && a->cost[i] && b->cost[i])
			ret = topo_add_link(
				topo,
				&(struct topo_link){ { number[end[0]], number[end[1]] },
						     .cost = { a->cost[i], b->cost[i] } },
				err);
	}
	return ret < 0 ? ret : topo_finish(topo, err);
}

struct lsdb_graph *igp_model_graph(const struct node *node)
{
	const struct story *story = node->net->story;
	const struct lsa *database = node->suite.database;
	struct lsdb_graph *graph = calloc(1, sizeof(*graph));
	struct lsdb_area area = { "area", 1, AF_INET, node->id + 1, .topo = topo_new() };
	struct error err;
	int ret = graph && area.topo ? vec_push(&graph->areas, area) : -ENOMEM;

	ret = ret ?: add_topology(node, area.topo, &err);
	for (u32 i = 0; !ret && story->one_ended && i < story->link_count; i++)
		graph->areas.at->loose_ends += !database[story->links[i].end[0]].cost[i] !=
					       !database[story->links[i].end[1]].cost[i];
	for_each_bit(link, node->links)
	{
		struct lsdb_neighbor neighbor = { 1,
						  far_end(node, link)->id + 1,
						  { 'a' + link },
						  gateway_on(node, link),
						  node->net->wires[link].cost[side_of(node, link)],
						  4 * timing(node)->hello / MSEC,
						  true };

		if (node->suite.heard_at[link])
			ret = ret ?: vec_push(&graph->neighbors, neighbor);
	}
	if (ret)
		network_fault(node->net, "out of memory");
	return graph;
}

/* A prefix is listed while some exit is in reach, with all its exits. */
struct lsdb_routes *igp_model_routes(const struct node *node)
{
	struct lsdb_routes *routes = calloc(1, sizeof(*routes));
	u32 distance[STORY_ROUTERS];
	u16 hops[STORY_ROUTERS];
	int ret = routes ? 0 : -ENOMEM;

	shortest_paths(node, false, distance, hops);
	for (u32 prefix = 0; prefix < PREFIX_BGP && !ret; prefix++) {
		struct lsdb_dest dest = { 1, routes->exits.len, 0 };
		bool reached = false;

		for (u32 id = 0; id < STORY_ROUTERS; id++) {
			if (!(node->suite.database[id].prefixes >> prefix & 1))
				continue;
			ret |= vec_push(&routes->exits, (struct lsdb_exit){ id + 1, 0 });
			reached |= distance[id] != NO_WAY;
			dest.count++;
		}
		if (reached)
			ret |= vec_push(&routes->routes, (struct lsdb_route){ prefix_numbered(prefix),
									      routes->dests.len }) ?:
				       vec_push(&routes->dests, dest);
	}
	if (ret)
		network_fault(node->net, "out of memory");
	return routes;
}
