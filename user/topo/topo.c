// SPDX-License-Identifier: GPL-2.0
/*
 * Building a graph and putting it in its one canonical order. Arc numbers go
 * on the wire and decide ties, so nothing here may depend on the order in
 * which nodes and links were added.
 */
#include <string.h>

#include "topo/topo.h"
#include "util/hash.h"

struct topo *topo_new(void)
{
	struct topo *topo = calloc(1, sizeof(*topo));

	if (topo)
		topo->cost_scale = 1;
	return topo;
}

void topo_free(struct topo *topo)
{
	if (!topo)
		return;
	vec_for_each(node, &topo->nodes)
		free(node->name);
	vec_for_each(srlg, &topo->srlgs) {
		free(srlg->name);
		vec_free(&srlg->links);
	}
	vec_free(&topo->srlgs);
	vec_free(&topo->nodes);
	vec_free(&topo->links);
	free(topo->first);
	free(topo->arcs);
	free(topo);
}

int topo_add_node(struct topo *topo, const struct topo_node *node, struct error *err)
{
	struct topo_node copy = *node;

	if (topo->nodes.len == TOPO_MAX_NODES)
		return fail(err, -E2BIG, "more than %d routers and LANs", TOPO_MAX_NODES);
	if (!node->name || !node->name[0])
		return fail(err, -EINVAL, "a node has no name");
	if (strlen(node->name) > TOPO_MAX_NAME)
		return fail(err, -E2BIG, "the name \"%.32s...\" is longer than %d bytes",
			    node->name, TOPO_MAX_NAME);
	copy.name = strdup(node->name);
	if (!copy.name || vec_push(&topo->nodes, copy)) {
		free(copy.name);
		return fail_nomem(err);
	}
	return topo->nodes.len - 1;
}

int topo_add_link(struct topo *topo, const struct topo_link *link, struct error *err)
{
	const struct topo_node *a, *b;

	if (topo->links.len == TOPO_MAX_LINKS)
		return fail(err, -E2BIG, "more than %d links", TOPO_MAX_LINKS);
	if (link->node[0] >= topo->nodes.len || link->node[1] >= topo->nodes.len)
		return fail(err, -EINVAL, "a link ends at a node that does not exist");
	a = &topo->nodes.at[link->node[0]];
	b = &topo->nodes.at[link->node[1]];
	if (a == b)
		return fail(err, -EINVAL, "a link joins %s to itself", a->name);
	if (a->lan && b->lan)
		return fail(err, -EINVAL, "a link joins two LANs, %s and %s", a->name, b->name);
	if (vec_push(&topo->links, *link))
		return fail_nomem(err);
	return topo->links.len - 1;
}

/* Routers may know each other by different names, so an id alone decides where there is one. */
int topo_compare_nodes(const struct topo_node *a, const struct topo_node *b)
{
	if (a->lan != b->lan)
		return compare(a->lan, b->lan);
	return a->id || b->id ? compare(a->id, b->id) : strcmp(a->name, b->name);
}

struct numbered_node {
	struct topo_node node;
	u32 was;
};

static int compare_numbered(const void *a, const void *b)
{
	return topo_compare_nodes(a, b);
}

static int sort_nodes(struct topo *topo)
{
	struct numbered_node *sorted = calloc(topo->nodes.len + 1, sizeof(*sorted));
	u32 *number = calloc(topo->nodes.len + 1, sizeof(*number));
	int ret = -ENOMEM;

	if (!sorted || !number)
		goto out;
	for (u32 i = 0; i < topo->nodes.len; i++)
		sorted[i] = (struct numbered_node){ topo->nodes.at[i], i };
	qsort(sorted, topo->nodes.len, sizeof(*sorted), compare_numbered);
	topo->routers = 0;
	for (u32 i = 0; i < topo->nodes.len; i++) {
		topo->nodes.at[i] = sorted[i].node;
		number[sorted[i].was] = i;
		topo->routers += !sorted[i].node.lan;
	}
	vec_for_each(link, &topo->links) {
		link->node[0] = number[link->node[0]];
		link->node[1] = number[link->node[1]];
	}
	ret = 0;
out:
	free(sorted);
	free(number);
	return ret;
}

static int compare_sides(const u32 a[2], const u32 b[2])
{
	return compare(a[0], b[0]) ?: compare(a[1], b[1]);
}

static int compare_links(const void *left, const void *right)
{
	const struct topo_link *a = left, *b = right;
	int order = compare_sides(a->node, b->node) ?: compare_sides(a->key, b->key);

	if (!order)
		order = compare_sides(a->cost, b->cost);
	if (!order)
		order = compare(a->delay_ms, b->delay_ms);
	if (!order)
		order = compare(a->capacity, b->capacity);
	return order ?: compare(a->nth, b->nth);
}

static void swap_sides(u32 side[2])
{
	u32 first = side[0];

	side[0] = side[1];
	side[1] = first;
}

static void sort_links(struct topo *topo)
{
	vec_for_each(link, &topo->links) {
		if (link->node[0] > link->node[1]) {
			swap_sides(link->node);
			swap_sides(link->cost);
			swap_sides(link->key);
		}
		if (link->node[1] >= topo->routers)
			link->cost[1] = 0;
	}
	vec_sort(&topo->links, compare_links);
}

/* A counting sort, which leaves each node's arcs in the order of their heads. */
static int index_arcs(struct topo *topo)
{
	u32 arcs = 2 * topo->links.len;

	free(topo->first);
	free(topo->arcs);
	topo->first = calloc(topo->nodes.len + 2, sizeof(*topo->first));
	topo->arcs = calloc(arcs + 1, sizeof(*topo->arcs));
	if (!topo->first || !topo->arcs)
		return -ENOMEM;
	for (u32 arc = 0; arc < arcs; arc++)
		topo->first[topo_tail(topo, arc) + 2]++;
	for (u32 node = 0; node < topo->nodes.len; node++)
		topo->first[node + 2] += topo->first[node + 1];
	for (u32 arc = 0; arc < arcs; arc++)
		topo->arcs[topo->first[topo_tail(topo, arc) + 1]++] = arc;
	return 0;
}

u64 topo_hash_node(u64 hash, const struct topo_node *node)
{
	if (node->id)
		return hash_mix(hash, node->id);
	return hash_bytes(hash, node->name, strlen(node->name));
}

static u64 digest(const struct topo *topo)
{
	u64 hash = hash_mix(topo->nodes.len, (u64)topo->links.len << 32);

	vec_for_each(node, &topo->nodes)
		hash = hash_mix(topo_hash_node(hash, node), node->lan << 1 | node->overloaded);
	vec_for_each(link, &topo->links) {
		hash = hash_mix(hash, (u64)link->node[0] << 32 | link->node[1]);
		hash = hash_mix(hash, (u64)link->cost[0] << 32 | link->cost[1]);
		hash = hash_mix(hash, (u64)link->key[0] << 32 | link->key[1]);
	}
	return hash;
}

int topo_finish(struct topo *topo, struct error *err)
{
	if (sort_nodes(topo))
		return fail_nomem(err);
	for (u32 i = 1; i < topo->nodes.len; i++) {
		const struct topo_node *node = &topo->nodes.at[i];

		if (!topo_compare_nodes(node - 1, node))
			return fail(err, -EINVAL, "%s and %s have the same %s", node[-1].name,
				    node->name, node->id ? "id" : "name");
	}
	sort_links(topo);
	if (index_arcs(topo))
		return fail_nomem(err);
	topo->digest = digest(topo);
	return 0;
}

static int copy_without(struct topo *copy, const struct topo *topo, const bool *nodes,
			const bool *links, u32 *number)
{
	struct error err;

	for (u32 i = 0; i < topo->nodes.len; i++) {
		number[i] = nodes && nodes[i] ? TOPO_NONE : copy->nodes.len;
		if (number[i] != TOPO_NONE && topo_add_node(copy, &topo->nodes.at[i], &err) < 0)
			return -ENOMEM;
	}
	for (u32 i = 0; i < topo->links.len; i++) {
		struct topo_link link = topo->links.at[i];

		link.node[0] = number[link.node[0]];
		link.node[1] = number[link.node[1]];
		if ((links && links[i]) || link.node[0] == TOPO_NONE || link.node[1] == TOPO_NONE)
			continue;
		if (vec_push(&copy->links, link))
			return -ENOMEM;
	}
	copy->cost_scale = topo->cost_scale;
	return topo_finish(copy, &err);
}

struct topo *topo_without(const struct topo *topo, const bool *nodes, const bool *links)
{
	u32 *number = calloc(topo->nodes.len + 1, sizeof(*number));
	struct topo *copy = topo_new();

	if (!number || !copy || copy_without(copy, topo, nodes, links, number)) {
		topo_free(copy);
		copy = NULL;
	}
	free(number);
	return copy;
}

struct topo *topo_component(const struct topo *topo, u32 node)
{
	u32 *queue = calloc(topo->nodes.len, sizeof(*queue));
	bool *apart = malloc(topo->nodes.len);
	struct topo *component = NULL;
	u32 len = 0;

	if (!queue || !apart)
		goto out;
	memset(apart, true, topo->nodes.len);
	apart[node] = false;
	queue[len++] = node;
	for (u32 i = 0; i < len; i++) {
		topo_for_each_arc(arc, topo, queue[i]) {
			u32 head = topo_head(topo, arc);

			if (apart[head])
				queue[len++] = head;
			apart[head] = false;
		}
	}
	component = topo_without(topo, apart, NULL);
out:
	free(queue);
	free(apart);
	return component;
}

u32 topo_find_name(const struct topo *topo, const char *name)
{
	for (u32 i = 0; i < topo->nodes.len; i++)
		if (!strcmp(topo->nodes.at[i].name, name))
			return i;
	return TOPO_NONE;
}

u32 topo_find_router(const struct topo *topo, u64 id)
{
	u32 low = 0, high = topo->routers;

	while (low < high) {
		u32 middle = (low + high) / 2;

		if (topo->nodes.at[middle].id < id)
			low = middle + 1;
		else
			high = middle;
	}
	return low < topo->routers && topo->nodes.at[low].id == id ? low : TOPO_NONE;
}

int topo_slots(const struct topo *topo, u32 router, topo_slot_vec *slots)
{
	slots->len = 0;
	topo_for_each_arc(arc, topo, router) {
		u32 head = topo_head(topo, arc);

		if (head < topo->routers) {
			if (vec_push(slots, (struct topo_slot){ head, arc, TOPO_NONE }))
				return -ENOMEM;
			continue;
		}
		topo_for_each_arc(lan_arc, topo, head) {
			struct topo_slot slot = { topo_head(topo, lan_arc), arc, lan_arc };

			if (slot.neighbor != router && vec_push(slots, slot))
				return -ENOMEM;
		}
	}
	return 0;
}
