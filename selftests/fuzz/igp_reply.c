// SPDX-License-Identifier: GPL-2.0
/* Whatever a daemon answers, the result keeps the promises of lsdb.h or is an error of one line. */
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

int LLVMFuzzerTestOneInput(const u8 *data, size_t len)
{
	struct mock *mock = mock_start((const char *)data, len);
	struct igp *igp = mock_igp(mock);
	struct lsdb_recursives *recursives;
	struct lsdb_graph *graph;
	struct error err = { "" };

	require(igp);
	if (got(igp_read_graph(igp, &graph, &err), &err)) {
		check_graph(igp, graph);
		lsdb_graph_free(graph);
	}
	if (got(igp_read_recursives(igp, &recursives, &err), &err))
		lsdb_recursives_free(recursives);
	got(igp_poll_recursives(igp, &err), &err);
	igp_free(igp);
	mock_end(mock);
	return 0;
}
