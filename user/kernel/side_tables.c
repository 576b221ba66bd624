// SPDX-License-Identifier: GPL-2.0
#include "kernel/side_tables.h"

struct side_table *side_table_find(const struct side_tables *tables, u32 id, int family)
{
	vec_for_each(table, &tables->all) {
		if (table->id == id && table->family == family)
			return table;
	}
	return NULL;
}

/* The route like @like, else with @any the only one of its prefix and metric, else NULL. */
static struct side_route *find_route(const struct side_table *table, const struct side_route *like,
				     bool any)
{
	struct side_route *similar = NULL;
	u32 count = 0;

	vec_for_each(route, &table->routes) {
		if (route->metric != like->metric || prefix_compare(&route->prefix, &like->prefix))
			continue;
		if (route->rest == like->rest)
			return route;
		similar = route;
		count++;
	}
	return any && count == 1 ? similar : NULL;
}

int side_table_add(struct side_tables *tables, u32 id, const struct side_route *route,
		   bool replaces)
{
	struct side_table *table = side_table_find(tables, id, route->prefix.family);
	struct side_route *known;

	if (!table) {
		if (vec_push(&tables->all,
			     (struct side_table){ .id = id, .family = route->prefix.family }))
			return -ENOMEM;
		table = &tables->all.at[tables->all.len - 1];
	}
	if (table->too_long && table->generation == route->generation)
		return 0;
	known = find_route(table, route, replaces);
	tables->changed |= !known || known->rejects != route->rejects;
	if (known) {
		*known = *route;
		return 0;
	}
	if (table->routes.len < SIDE_TABLE_MAX)
		return vec_push(&table->routes, *route);
	table->too_long = true;
	table->generation = route->generation;
	vec_free(&table->routes);
	return 0;
}

bool side_table_remove(struct side_tables *tables, u32 id, const struct side_route *route)
{
	struct side_table *table = side_table_find(tables, id, route->prefix.family);
	struct side_route *known = table ? find_route(table, route, false) : NULL;

	if (!known)
		return !table || table->too_long;
	*known = table->routes.at[--table->routes.len];
	tables->changed = true;
	return true;
}

void side_tables_sweep(struct side_tables *tables, u32 generation)
{
	for (size_t i = tables->all.len; i--;) {
		struct side_table *table = &tables->all.at[i];

		for (size_t j = table->routes.len; j--;) {
			if (table->routes.at[j].generation != generation)
				table->routes.at[j] = table->routes.at[--table->routes.len];
		}
		table->too_long &= table->generation == generation;
		if (table->routes.len || table->too_long)
			continue;
		vec_free(&table->routes);
		*table = tables->all.at[--tables->all.len];
	}
	tables->changed = true;
}

void side_tables_free(struct side_tables *tables)
{
	vec_for_each(table, &tables->all)
		vec_free(&table->routes);
	vec_free(&tables->all);
}
