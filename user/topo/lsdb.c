// SPDX-License-Identifier: GPL-2.0
#include "topo/lsdb.h"

void lsdb_graph_free(struct lsdb_graph *graph)
{
	if (!graph)
		return;
	vec_for_each(area, &graph->areas)
		topo_free(area->topo);
	vec_free(&graph->areas);
	vec_free(&graph->neighbors);
	free(graph);
}

void lsdb_routes_free(struct lsdb_routes *routes)
{
	if (!routes)
		return;
	vec_free(&routes->routes);
	vec_free(&routes->dests);
	vec_free(&routes->exits);
	vec_free(&routes->addresses);
	free(routes);
}

void lsdb_recursives_free(struct lsdb_recursives *recursives)
{
	if (!recursives)
		return;
	vec_free(&recursives->routes);
	free(recursives);
}
