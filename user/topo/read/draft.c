// SPDX-License-Identifier: GPL-2.0
/*
 * What all formats have in common: nodes known by name, edges that may be one
 * direction of a link, and costs that may have fractions. Shortest paths must
 * tie exactly, so all costs are multiplied until they are whole.
 */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "topo/read/draft.h"
#include "topo/read/meaning.h"

#define MAX_COST 4294967295.0
#define MAX_DELAY_MS 1e6
#define MAX_CAPACITY 1e18

/* How the file gives the two directions of its links. */
struct pairing {
	u32 paired;
	bool mirrored; /* some are written both ways though their costs do not call for it */
	struct listing single;
};

static const char *node_name(const struct draft *draft, u32 node)
{
	return draft->topo->nodes.at[node].name;
}

/* The first place in by_name that is not before @name. */
static size_t place_of(const struct draft *draft, const char *name)
{
	size_t low = 0, high = draft->by_name.len;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (strcmp(node_name(draft, draft->by_name.at[middle]), name) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

u32 draft_find(const struct draft *draft, const char *name)
{
	size_t place = place_of(draft, name);

	if (place == draft->by_name.len || strcmp(node_name(draft, draft->by_name.at[place]), name))
		return TOPO_NONE;
	return draft->by_name.at[place];
}

int draft_node(struct draft *draft, const char *name)
{
	struct topo_node node = { .name = (char *)name };
	u32 known = draft_find(draft, name), *slot;
	int ret;

	if (known != TOPO_NONE)
		return known;
	if (vec_reserve(&draft->by_name, draft->by_name.len + 1))
		return fail_nomem(draft->in->err);
	ret = input_check_name(draft->in, name) ?:
						  topo_add_node(draft->topo, &node, draft->in->err);
	if (ret < 0)
		return ret;
	slot = draft->by_name.at + place_of(draft, name);
	memmove(slot + 1, slot, (draft->by_name.at + draft->by_name.len++ - slot) * sizeof(*slot));
	*slot = ret;
	return ret;
}

int draft_labelled_node(struct draft *draft, const char *label, const char *id, bool shared)
{
	char name[2 * TOPO_MAX_NAME];

	if (*label && !shared && draft_find(draft, label) == TOPO_NONE)
		return draft_node(draft, label);
	if (!*label && !shared && draft_find(draft, id) == TOPO_NONE)
		return draft_node(draft, id);
	snprintf(name, sizeof(name), "%s#%s", *label ? label : "node", id);
	if (draft_find(draft, name) != TOPO_NONE)
		return input_fail(draft->in, "two nodes are named '%.64s'", name);
	return draft_node(draft, name);
}

static int check_range(struct draft *draft, const char *what, double value, double most)
{
	if (value < 0)
		return input_fail(draft->in, "the %s %g is negative", what, value);
	if (value > most)
		return input_fail(draft->in, "the %s %.15g is above the limit of %.15g", what,
				  value, most);
	return 0;
}

int draft_edge(struct draft *draft, const struct edge *edge)
{
	struct edge copy = *edge;

	if (!edge->has_back)
		copy.cost_back = edge->cost;
	if (check_range(draft, "cost", edge->cost, MAX_COST) ||
	    check_range(draft, "cost back", copy.cost_back, MAX_COST) ||
	    check_range(draft, "delay", edge->delay_ms, MAX_DELAY_MS) ||
	    check_range(draft, "capacity", edge->capacity, MAX_CAPACITY))
		return -EINVAL;
	if ((edge->cost == 0 || copy.cost_back == 0) && !draft->free_links)
		return input_fail(draft->in, "the cost is 0; it must be above that");
	if (draft->edges.len == DRAFT_MAX_EDGES)
		return fail(draft->in->err, -E2BIG, "more than %d links", TOPO_MAX_LINKS);
	copy.line = draft->in->line;
	return vec_push(&draft->edges, copy) ? fail_nomem(draft->in->err) : 0;
}

void draft_warn_of_costs(const struct draft *draft, const char *title, const struct listing *unused)
{
	if (!title && unused->count)
		input_warn(draft->in,
			   "every link costs 1; to take the costs from %s, rename %s 'cost'",
			   unused->text, unused->count == 1 ? "it" : "one");
	else if (title && unused->count)
		input_warn(draft->in, "the costs are those in '%.64s'; not used: %s", title,
			   unused->text);
	else if (title && title_meaning(title).fit == FIT_LOOSE)
		input_warn(draft->in,
			   "the costs are those in '%.64s', which the IGP's may differ from",
			   title);
}

static bool is_whole(double cost)
{
	return fabs(cost - round(cost)) <= cost * 1e-14;
}

/* The least factor that makes every cost whole, or else the greatest that fits. */
static u32 choose_scale(const struct draft *draft)
{
	static const u32 scales[] = { 1, 2, 10, 100, 1000, 10000, 100000, 1000000 };
	u32 chosen = 1;

	for (size_t i = 0; i < ARRAY_SIZE(scales); i++) {
		bool whole = true;

		vec_for_each(edge, &draft->edges) {
			double cost = edge->cost * scales[i], back = edge->cost_back * scales[i];

			if (cost > MAX_COST || back > MAX_COST)
				return chosen;
			whole &= is_whole(cost) && is_whole(back);
		}
		chosen = scales[i];
		if (whole)
			break;
	}
	return chosen;
}

/* Edges in one group may pair up. */
static int compare_groups(const struct edge *a, const struct edge *b)
{
	return compare(min(a->from, a->to), min(b->from, b->to))	 ?:
		       compare(max(a->from, a->to), max(b->from, b->to)) ?:
									   compare(a->kind, b->kind);
}

static int compare_edges(const void *left, const void *right)
{
	const struct edge *a = left, *b = right;

	return compare_groups(a, b) ?: compare(a->from, b->from) ?: compare(a->line, b->line);
}

/* 0 stands for unknown. */
static double mean_of_known(double a, double b)
{
	return a > 0 && b > 0 ? (a + b) / 2 : a + b;
}

static int scale_cost(struct draft *draft, u32 line, double given, u32 *cost)
{
	draft->in->line = line;
	*cost = llround(given * draft->topo->cost_scale);
	if (!*cost && given > 0)
		return input_fail(draft->in, "the cost %g is too small; the finest step here is %g",
				  given, 1.0 / draft->topo->cost_scale);
	return 0;
}

static int check_agreement(struct draft *draft, const struct edge *edge, const struct edge *other)
{
	if (edge == other || !edge->has_back || edge->cost_back == other->cost)
		return 0;
	draft->in->line = edge->line;
	return input_fail(
		draft->in,
		"the cost back is %g, but line %u gives %g for that way; write parallel links with their ends in the same order",
		edge->cost_back, other->line, other->cost);
}

/* @back is @out if the file has only one. */
static int add_link(struct draft *draft, const struct edge *out, const struct edge *back, u32 nth)
{
	struct topo_link link = {
		.node = { out->from, out->to },
		.delay_ms = mean_of_known(out->delay_ms, back->delay_ms),
		.capacity =
			min(out->capacity, back->capacity) ?: max(out->capacity, back->capacity),
		.nth = nth,
	};
	int ret;

	if (check_agreement(draft, out, back) || check_agreement(draft, back, out) ||
	    scale_cost(draft, back->line, out == back ? out->cost_back : back->cost,
		       &link.cost[1]) ||
	    scale_cost(draft, out->line, out->cost, &link.cost[0]))
		return -EINVAL;
	if (out == back && out->kind == EDGE_ARC)
		return input_fail(draft->in, "the edge from %s to %s has none going back",
				  node_name(draft, out->from), node_name(draft, out->to));
	ret = topo_add_link(draft->topo, &link, draft->in->err);
	return min(ret, 0);
}

/* The first edge each way are one link, the second each way another, and so on. */
static int add_group(struct draft *draft, const struct edge *group, size_t count,
		     struct pairing *pairing)
{
	size_t outs = 0, backs;
	bool symmetric = true;
	int ret = 0;

	while (outs < count && (group->kind == EDGE_LINK || group[outs].from == group->from))
		outs++;
	backs = count - outs;
	for (size_t i = 0; !ret && i < max(outs, backs); i++) {
		const struct edge *out = &group[i < outs ? i : outs + i];
		const struct edge *back = &group[i < backs ? outs + i : i];

		symmetric &= out->cost == back->cost;
		if (out == back && out->kind == EDGE_EITHER && !out->has_back)
			listing_add(&pairing->single, "'%.64s' to '%.64s'",
				    node_name(draft, out->from), node_name(draft, out->to));
		ret = add_link(draft, out, back, i + 1);
	}
	pairing->paired += min(outs, backs);
	pairing->mirrored |= backs && symmetric;
	return ret;
}

/* In a list, a pair that is written once is the rule, unless the list's habit is otherwise. */
static void review_pairing(const struct draft *draft, const struct pairing *pairing)
{
	u32 count = pairing->single.count;

	if (count && (draft->directed || (pairing->mirrored && pairing->paired >= count)))
		input_warn(draft->in, "%u %s given one way only, and read as going both ways: %s",
			   count, count == 1 ? "link is" : "links are", pairing->single.text);
}

int draft_finish(struct draft *draft)
{
	const struct edge *edges = draft->edges.at;
	struct pairing pairing = {};
	int ret;

	draft->topo->cost_scale = choose_scale(draft);
	vec_sort(&draft->edges, compare_edges);
	for (size_t first = 0, end = 0; first < draft->edges.len; first = end) {
		while (end < draft->edges.len && !compare_groups(&edges[first], &edges[end]))
			end++;
		ret = add_group(draft, &edges[first], end - first, &pairing);
		if (ret)
			return ret;
	}
	review_pairing(draft, &pairing);
	draft->in->line = 0;
	ret = topo_finish(draft->topo, draft->in->err);
	if (!ret && !draft->topo->routers)
		ret = input_fail(draft->in, "the file names no router");
	return ret ?: srlg_finish(draft->in, &draft->members, draft->topo);
}

void draft_free(struct draft *draft)
{
	topo_free(draft->topo);
	vec_free(&draft->edges);
	vec_free(&draft->by_name);
	srlg_members_free(&draft->members);
}
