// SPDX-License-Identifier: GPL-2.0
/*
 * From claims to a graph: the two-way check of RFC 2328 section 16.1 (2b).
 *
 * Every router must arrive at the same graph, so only what every suite shows
 * may count. Neither BIRD nor IS-IS says which interface a link leaves by.
 * Links therefore have no keys, and the parallel links of two routers are
 * paired by rank: the cheapest of one end with the cheapest of the other.
 */
#include "igp/db.h"
#include "topo/spf.h"

struct builder {
	struct db_area *area;
	struct topo *topo;
	struct error *err;
};

static int by_id(const void *left, const void *right)
{
	const struct db_node *a = left, *b = right;

	return compare(a->lan, b->lan) ?: compare(a->id, b->id);
}

/* Puts the LANs first. */
static int by_alias(const void *left, const void *right)
{
	const struct db_node *a = left, *b = right;
	int order = compare(b->lan, a->lan) ?: compare(a->alias, b->alias);

	return order ?: compare(a->stale, b->stale) ?: compare(a->id, b->id);
}

static int by_ends(const void *left, const void *right)
{
	const struct db_arc *a = left, *b = right;

	return compare(a->from, b->from) ?: compare(a->to, b->to) ?: compare(a->cost, b->cost);
}

static int by_prefix(const void *left, const void *right)
{
	const struct advert *a = left, *b = right;

	return prefix_compare(&a->prefix, &b->prefix);
}

size_t db_seek_arc(const db_arc_vec *arcs, u64 from, u64 to)
{
	struct db_arc key = { from, to, 0 };
	size_t low = 0, high = arcs->len;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (by_ends(&arcs->at[middle], &key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* The arc from @from to @to that has @rank cheaper ones before it, or NULL. */
static const struct db_arc *find_arc(const db_arc_vec *arcs, u64 from, u64 to, size_t rank)
{
	size_t i = db_seek_arc(arcs, from, to) + rank;

	if (i >= arcs->len || arcs->at[i].from != from || arcs->at[i].to != to)
		return NULL;
	return &arcs->at[i];
}

static const struct db_node *find_node(const struct db_area *area, bool lan, u64 id)
{
	struct db_node key = { .id = id, .lan = lan };

	if (!area->nodes.len)
		return NULL;
	return bsearch(&key, area->nodes.at, area->nodes.len, sizeof(key), by_id);
}

const struct db_node *db_find_router(const struct db_area *area, u64 id)
{
	return find_node(area, false, id);
}

/* Turns the alias in each join into the id of a LAN that names the router back. */
static void confirm_joins(struct db_area *area)
{
	db_arc_vec *joins = &area->arcs[ARC_JOIN];
	const struct db_node *nodes = area->nodes.at;
	size_t kept = 0, first = 0, lans = 0;

	vec_sort(&area->nodes, by_alias);
	while (lans < area->nodes.len && nodes[lans].lan)
		lans++;
	vec_for_each(join, joins) {
		while (first < lans && nodes[first].alias < join->from)
			first++;
		for (size_t i = first; i < lans && nodes[i].alias == join->from; i++) {
			if (find_arc(&area->arcs[ARC_MEMBER], nodes[i].id, join->to, 0)) {
				join->from = nodes[i].id;
				joins->at[kept++] = *join;
				break;
			}
		}
	}
	joins->len = kept;
	vec_sort(joins, by_ends);
}

/* An OSPFv3 router may describe itself in several LSAs. */
static void merge_nodes(struct db_area *area)
{
	size_t kept = 0;

	vec_sort(&area->nodes, by_id);
	vec_for_each(node, &area->nodes) {
		if (kept && !by_id(node, &area->nodes.at[kept - 1]))
			area->nodes.at[kept - 1].overloaded |= node->overloaded;
		else
			area->nodes.at[kept++] = *node;
	}
	area->nodes.len = kept;
}

/* A router with two interfaces on a LAN counts once, by the cheaper. */
static void merge_joins(struct db_area *area)
{
	db_arc_vec *joins = &area->arcs[ARC_JOIN];
	const struct db_arc *last = NULL;
	size_t kept = 0;

	vec_for_each(join, joins) {
		if (last && last->from == join->from && last->to == join->to)
			continue;
		if (!db_find_router(area, join->to))
			continue;
		joins->at[kept] = *join;
		last = &joins->at[kept++];
	}
	joins->len = kept;
}

static int add_node(struct builder *b, const struct db_node *node)
{
	struct topo_node new = {
		.name = (char *)node->name,
		.id = node->id,
		.lan = node->lan,
		.overloaded = node->overloaded,
	};

	return topo_add_node(b->topo, &new, b->err);
}

/* Routers are added first and in order, so they have the same number in both. */
static u32 router_number(const struct builder *b, u64 id)
{
	const struct db_node *node = db_find_router(b->area, id);

	return node ? (u32)(node - b->area->nodes.at) : TOPO_NONE;
}

static int add_link(struct builder *b, u32 from, u32 to, u32 there, u32 back)
{
	struct topo_link link = { .node = { from, to }, .cost = { there, back } };
	int ret;

	if (from == TOPO_NONE || to == TOPO_NONE)
		return 0;
	ret = topo_add_link(b->topo, &link, b->err);
	return min(ret, 0);
}

static int add_links(struct builder *b)
{
	const db_arc_vec *links = &b->area->arcs[ARC_LINK];
	int ret = 0;

	for (size_t i = 0; i < links->len && !ret; i++) {
		const struct db_arc *arc = &links->at[i], *back;

		if (arc->from >= arc->to)
			continue;
		back = find_arc(links, arc->to, arc->from,
				i - db_seek_arc(links, arc->from, arc->to));
		if (!back)
			continue;
		b->area->loose_ends -= 2;
		ret = add_link(b, router_number(b, arc->from), router_number(b, arc->to), arc->cost,
			       back->cost);
	}
	return ret;
}

static int add_lan(struct builder *b, const struct db_arc *joins, size_t count)
{
	int lan, ret = 0;

	if (count == 1)
		return 0;
	if (count == 2)
		return add_link(b, router_number(b, joins[0].to), router_number(b, joins[1].to),
				joins[0].cost, joins[1].cost);
	lan = add_node(b, find_node(b->area, true, joins->from));
	if (lan < 0)
		return lan;
	for (size_t i = 0; i < count && !ret; i++)
		ret = add_link(b, router_number(b, joins[i].to), lan, joins[i].cost, 0);
	return ret;
}

static int build(struct builder *b)
{
	const db_arc_vec *joins = &b->area->arcs[ARC_JOIN];
	int ret;

	vec_for_each(node, &b->area->nodes) {
		ret = node->lan ? 0 : add_node(b, node);
		if (ret < 0)
			return ret;
	}
	ret = add_links(b);
	for (size_t first = 0, end = 0; first < joins->len && !ret; first = end) {
		while (end < joins->len && joins->at[end].from == joins->at[first].from)
			end++;
		ret = add_lan(b, &joins->at[first], end - first);
	}
	return ret ?: topo_finish(b->topo, b->err);
}

int db_area_topo(struct db_area *area, struct topo **topo, struct error *err)
{
	struct builder b = { area, topo_new(), err };
	int ret;

	if (!b.topo)
		return fail_nomem(err);
	area->loose_ends = 0;
	for (int type = 0; type < ARC_TYPES; type++) {
		vec_sort(&area->arcs[type], by_ends);
		area->loose_ends += area->arcs[type].len;
	}
	confirm_joins(area);
	merge_nodes(area);
	merge_joins(area);
	area->loose_ends -= 2 * area->arcs[ARC_JOIN].len;
	ret = build(&b);
	if (ret)
		topo_free(b.topo);
	else
		*topo = b.topo;
	return ret;
}

static int measure(struct db_area *area, u64 self)
{
	struct spf spf;

	area->dist = calloc(area->topo->nodes.len, sizeof(*area->dist));
	if (!area->dist || spf_init(&spf, area->topo))
		return -ENOMEM;
	spf_from(&spf, topo_find_router(area->topo, self));
	for (u32 node = 0; node < area->topo->nodes.len; node++)
		area->dist[node] = spf_cost(&spf, node);
	spf_free(&spf);
	return 0;
}

/* An area that lacks this router, as when its last interface there is gone, gets no graph. */
static int finish_area(struct db_area *area, u64 self, struct error *err)
{
	struct topo *whole;
	u32 node;
	int ret;

	area->own_links = 0;
	vec_for_each(link, &area->arcs[ARC_LINK])
		area->own_links += link->from == self;
	vec_for_each(join, &area->arcs[ARC_JOIN])
		area->own_links += join->to == self;
	ret = db_area_topo(area, &whole, err);
	if (ret)
		return ret;
	node = topo_find_router(whole, self);
	if (node != TOPO_NONE) {
		area->topo = topo_component(whole, node);
		if (!area->topo || measure(area, self))
			ret = fail_nomem(err);
	}
	topo_free(whole);
	return ret;
}

int db_finish(struct db *db, bool graphs, struct error *err)
{
	vec_sort(&db->adverts, by_prefix);
	if (!graphs)
		return 0;
	vec_for_each(area, &db->areas) {
		int ret = finish_area(area, db->self, err);

		if (ret)
			return ret;
	}
	return 0;
}
