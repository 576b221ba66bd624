// SPDX-License-Identifier: GPL-2.0
/* The model IGP's database, as unloopd would read it. */
#include "sim/network/model.h"

#define COST_SUMMARY (1ULL << 59)

/* The distances in each area, over the links that both ends list. */
struct reach {
	u32 distance[STORY_AREAS][STORY_ROUTERS];
};

static struct reach measure(const struct node *node)
{
	struct reach reach;
	u16 hops[STORY_ROUTERS];

	for (u32 area = 0; area < STORY_AREAS; area++)
		igp_model_paths(node, area, false, reach.distance[area], hops);
	return reach;
}

static int add_topology(const struct node *node, u32 area, const u32 *distance, struct topo *topo)
{
	const struct lsa *database = node->suite.database[area];
	const struct story *story = node->net->story;
	int number[STORY_ROUTERS], ret = 0;
	struct error err;

	for (u32 id = 0; id < story->routers && ret >= 0; id++) {
		char name[] = { 'A' + id, '\0' };

		if (distance[id] != NO_WAY)
			ret = number[id] = topo_add_node(
				topo, &(struct topo_node){ name, .id = id + 1 }, &err);
	}
	for (u32 i = 0; i < story->link_count && ret >= 0; i++) {
		const u8 *end = story->links[i].end;
		struct topo_link link = { .cost = { database[end[0]].cost[i],
						    database[end[1]].cost[i] } };

		if (distance[end[0]] == NO_WAY || !link.cost[0] || !link.cost[1])
			continue;
		link.node[0] = number[end[0]];
		link.node[1] = number[end[1]];
		ret = topo_add_link(topo, &link, &err);
	}
	return ret < 0 ? ret : topo_finish(topo, &err);
}

static int add_area(const struct node *node, u32 id, const u32 *distance, struct lsdb_graph *graph)
{
	struct lsdb_area area = { "area 0", id + 1, AF_INET, node->id + 1, .topo = topo_new() };
	const struct lsa *database = node->suite.database[id];
	const struct story *story = node->net->story;

	area.name[5] += id;
	for (u32 i = 0; story->one_ended && i < story->link_count; i++)
		area.loose_ends += !database[story->links[i].end[0]].cost[i] !=
				   !database[story->links[i].end[1]].cost[i];
	if (!area.topo || vec_push(&graph->areas, area))
		return -ENOMEM;
	return add_topology(node, id, distance, area.topo);
}

struct lsdb_graph *igp_model_graph(const struct node *node)
{
	struct lsdb_graph *graph = calloc(1, sizeof(*graph));
	const struct story *story = node->net->story;
	struct reach reach = measure(node);
	int ret = graph ? 0 : -ENOMEM;

	for_each_bit(area, igp_model_areas(node))
		ret = ret ?: add_area(node, area, reach.distance[area], graph);
	for_each_bit(link, node->links) {
		struct lsdb_neighbor neighbor = { story->links[link].area + 1,
						  far_end(node, link)->id + 1,
						  { 'a' + link },
						  gateway_on(node, link),
						  node->net->wires[link].cost[side_of(node, link)],
						  4 * story->timing.hello / MSEC,
						  true };

		if (node->suite.heard_at[link])
			ret = ret ?: vec_push(&graph->neighbors, neighbor);
	}
	if (ret)
		network_fault(node->net, "out of memory");
	return graph;
}

/* One area's exits for a prefix. */
struct offer {
	u32 area, count;
	struct lsdb_exit exits[STORY_ROUTERS];
	u64 score; /* of the best that this router may use, or SPF_UNREACHABLE */
	u64 nearest; /* of those, but for the router itself; or 0 */
};

static struct offer find_offer(const struct node *node, const struct reach *reach, u32 area,
			       u32 prefix)
{
	bool borrows = igp_model_borrows(node) >> area & 1;
	struct offer offer = { area, .score = SPF_UNREACHABLE };
	u64 least = SPF_UNREACHABLE;

	for (u32 id = 0; id < STORY_ROUTERS; id++) {
		const struct lsa *lsa = &node->suite.database[area][id];
		bool own = lsa->prefixes >> prefix & 1;
		u64 cost = own ? 0 : COST_SUMMARY + lsa->summary[prefix];

		if (!own && !lsa->summary[prefix])
			continue;
		offer.exits[offer.count++] = (struct lsdb_exit){ id + 1, cost };
		if (reach->distance[area][id] == NO_WAY || (!own && (!borrows || id == node->id)))
			continue;
		cost += reach->distance[area][id];
		offer.score = min(offer.score, cost);
		if (id != node->id && cost < least)
			offer.nearest = id + 1;
		least = id == node->id ? least : min(least, cost);
	}
	return offer;
}

/* Returns its index plus one, or 0 when out of memory. */
static u32 add_dest(struct lsdb_routes *routes, const struct offer *offer, bool border)
{
	struct lsdb_dest dest = { offer->area + 1, routes->exits.len, offer->count,
				  .border = border };
	u64 least = UINT64_MAX;
	int ret = 0;

	for (u32 i = 0; i < offer->count; i++) {
		least = min(least, offer->exits[i].cost);
		dest.mixed |= !offer->exits[i].cost != !offer->exits[0].cost;
	}
	for (u32 i = 0; i < offer->count; i++)
		ret |= vec_push(&routes->exits, (struct lsdb_exit){ offer->exits[i].router,
								    offer->exits[i].cost - least });
	return ret || vec_push(&routes->dests, dest) ? 0 : routes->dests.len;
}

/* A prefix is listed with all its exits, even if none is in reach. */
static int add_route(const struct node *node, const struct reach *reach, u32 prefix,
		     struct lsdb_routes *routes)
{
	struct offer offers[] = { find_offer(node, reach, 0, prefix),
				  find_offer(node, reach, 1, prefix) };
	bool outer = offers[1].count && offers[1].score <= offers[0].score;
	struct offer *best = &offers[outer], *other = &offers[!outer];
	struct lsdb_route route = { prefix_numbered(prefix), 0, 0 };
	struct lsdb_address address = { best->area + 1, prefix + 1, route.prefix };

	if (!best->count)
		return 0;
	if (other->nearest)
		route.other = add_dest(
			routes,
			&(struct offer){ other->area, 1, .exits[0].router = other->nearest },
			false);
	route.dest = add_dest(routes, best, false);
	if (!route.dest--)
		return -ENOMEM;
	if (prefix < STORY_ROUTERS && node->suite.database[best->area][prefix].prefixes &&
	    vec_push(&routes->addresses, address))
		return -ENOMEM;
	return vec_push(&routes->routes, route);
}

static int add_borders(const struct node *node, struct lsdb_routes *routes)
{
	static const u16 none[PREFIX_BGP];
	struct offer borders = { .area = 1 };

	for (u32 id = 0; id < STORY_ROUTERS; id++) {
		if (!same_bytes(node->suite.database[1][id].summary, none, sizeof(none)))
			borders.exits[borders.count++].router = id + 1;
	}
	return !borders.count || add_dest(routes, &borders, true) ? 0 : -ENOMEM;
}

struct lsdb_routes *igp_model_routes(const struct node *node)
{
	struct lsdb_routes *routes = calloc(1, sizeof(*routes));
	struct reach reach = measure(node);
	int ret = routes ? add_borders(node, routes) : -ENOMEM;

	for (u32 prefix = 0; prefix < PREFIX_BGP && !ret; prefix++)
		ret = add_route(node, &reach, prefix, routes);
	if (ret)
		network_fault(node->net, "out of memory");
	return routes;
}
