// SPDX-License-Identifier: GPL-2.0
/* Whatever a daemon answers, the result keeps the promises of lsdb.h or is an error of one line. */
#include "igp/parse/bgpd.h"
#include "selftests/fuzz/fuzz.h"
#include "selftests/lib/mock_igp.h"

static void require(bool holds)
{
	if (!holds)
		abort();
}

static bool got(int ret, const struct error *err)
{
	require(ret >= 0 || (err->text[0] && !strpbrk(err->text, "\n\033")));
	return ret > 0;
}

static bool has_area(const struct lsdb_graph *graph, u64 key)
{
	vec_for_each(area, &graph->areas)
		if (area->key == key)
			return true;
	return false;
}

static void check_routes(const struct lsdb_graph *graph, const struct lsdb_routes *routes)
{
	vec_for_each(route, &routes->routes) {
		require(route->dest < routes->dests.len);
		require(route == routes->routes.at ||
			prefix_compare(&route[-1].prefix, &route->prefix) < 0);
	}
	vec_for_each(dest, &routes->dests) {
		const struct lsdb_exit *exits = &routes->exits.at[dest->first];
		u64 least = UINT64_MAX;

		require(has_area(graph, dest->area));
		require(dest->first + dest->count <= routes->exits.len);
		for (u32 i = 0; i < dest->count; i++) {
			require(exits[i].cost < 1ULL << 62);
			require(!i || exits[i - 1].router < exits[i].router);
			least = min(least, exits[i].cost);
		}
		require(!least);
	}
}

static void check_graph(struct igp *igp, const struct lsdb_graph *graph)
{
	struct lsdb_routes *routes;
	struct error err = { "" };

	vec_for_each(area, &graph->areas)
		require(topo_find_router(area->topo, area->self) != TOPO_NONE);
	vec_for_each(neighbor, &graph->neighbors)
		require(has_area(graph, neighbor->area));
	if (got(igp_read_routes(igp, &routes, &err), &err)) {
		check_routes(graph, routes);
		lsdb_routes_free(routes);
	}
}

static void check_recursives(const struct lsdb_recursives *recursives)
{
	vec_for_each(route, &recursives->routes) {
		require(route->prefix.family && prefix_compare(&route->via, &route->backup));
		require(route == recursives->routes.at ||
			prefix_compare(&route[-1].prefix, &route->prefix) < 0);
	}
}

/* The mocks' tables are too small to be asked for a prefix at a time. */
static void check_one_prefix(const struct mock *mock)
{
	struct rib_route route = { .listed.bgp = true };
	struct rib_routes routes = { { &route, 1, 1 } };
	struct bgpd_facts facts = { 0 };
	struct bgpd_parser parser;
	struct error err = { "" };
	size_t len;
	const char *reply = mock_reply(mock, "show bgp ipv4 unicast 100.64.8.0/24 json", &len);

	if (reply)
		got(sink_parse(bgpd_table_parser(&parser, &facts, &route.listed.prefix, &routes),
			       reply, len, &err),
		    &err);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t len)
{
	struct mock *mock = mock_start((const char *)data, len);
	bool bgpd = len >= 8 && !memcmp(data, "bgpd.vty", 8);
	struct mock *zebra = bgpd ? mock_load("exits-frr8.zebra") : NULL;
	struct igp *igp = mock_igp(mock);
	struct lsdb_recursives *recursives;
	struct lsdb_graph *graph;
	struct error err = { "" };

	require(igp);
	if (got(igp_read_graph(igp, &graph, &err), &err)) {
		check_graph(igp, graph);
		lsdb_graph_free(graph);
	}
	if (got(igp_read_recursives(igp, &recursives, &err), &err)) {
		check_recursives(recursives);
		lsdb_recursives_free(recursives);
	}
	require(!strpbrk(igp_backups_fault(igp) ?: "", "\n\033"));
	check_one_prefix(mock);
	got(igp_poll_recursives(igp, &err), &err);
	igp_free(igp);
	mock_end(mock);
	if (zebra)
		mock_end(zebra);
	return 0;
}
