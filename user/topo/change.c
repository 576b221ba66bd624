// SPDX-License-Identifier: GPL-2.0
/*
 * Split a path after the last changed link that it takes. The rest is in both
 * topologies, so it is no shorter than the new distance from there. The first
 * part does not depend on the destination, and is found once for all of them.
 */
#include <string.h>

#include "topo/change.h"
#include "topo/diff.h"

struct comparison {
	struct change *change;
	struct diff diff;
	struct spf *spf[2]; /* by diff_side */
	bool *altered; /* by node of the diff: all its links count as changed */
};

static bool differs(const struct diff_link *link)
{
	return link->trend[0] || link->trend[1];
}

static bool is_lan(const struct diff *diff, u32 node)
{
	const u32 *number = diff->nodes.at[node].number;
	enum diff_side side = number[DIFF_OLD] == TOPO_NONE;

	return diff->topo[side]->nodes.at[number[side]].lan;
}

/* What a dead link to a LAN may mean depends on who else is there. */
static void find_altered(struct comparison *c)
{
	for (u32 node = 0; node < c->diff.nodes.len; node++)
		c->altered[node] = c->diff.nodes.at[node].trend;
	vec_for_each(link, &c->diff.links)
		if (differs(link) && is_lan(&c->diff, link->node[1]))
			c->altered[link->node[1]] = true;
}

static bool has_changed(const struct comparison *c, const struct diff_link *link)
{
	return differs(link) || c->altered[link->node[0]] || c->altered[link->node[1]];
}

static int add_end(struct change *change, u32 node, size_t nodes)
{
	if (vec_push(&change->ends, node))
		return -ENOMEM;
	change->ways[node] = malloc(nodes * sizeof(u64));
	if (!change->ways[node])
		return -ENOMEM;
	memset(change->ways[node], 0xff, nodes * sizeof(u64));
	return 0;
}

static u32 new_number(const struct comparison *c, enum diff_side side, u32 node)
{
	return side == DIFF_NEW ? node : c->change->renumber[node];
}

static int add_arc(struct comparison *c, enum diff_side side, u32 arc)
{
	struct spf *spf = c->spf[side];
	u32 head = new_number(c, side, topo_head(spf->topo, arc));
	u64 *way;

	if (head == TOPO_NONE)
		return 0;
	if (!c->change->ways[head] && add_end(c->change, head, c->diff.topo[DIFF_NEW]->nodes.len))
		return -ENOMEM;
	way = c->change->ways[head];
	spf_to(spf, topo_tail(spf->topo, arc));
	for (u32 i = 0; i < spf->reached; i++) {
		u32 node = new_number(c, side, spf->order[i]);

		if (node != TOPO_NONE)
			way[node] = min(way[node], spf->dist[spf->order[i]] + spf->weight[arc]);
	}
	return 0;
}

static int add_link(struct comparison *c, enum diff_side side, u32 link)
{
	if (link == TOPO_NONE)
		return 0;
	return add_arc(c, side, 2 * link) ?: add_arc(c, side, 2 * link + 1);
}

static int add_links(struct comparison *c)
{
	u32 count = 0;

	vec_for_each(link, &c->diff.links)
		count += has_changed(c, link);
	if (count > CHANGE_MAX_LINKS || c->spf[DIFF_OLD]->shift != c->spf[DIFF_NEW]->shift)
		return -E2BIG;
	vec_for_each(link, &c->diff.links)
		if (has_changed(c, link) && (add_link(c, DIFF_OLD, link->number[DIFF_OLD]) ||
					     add_link(c, DIFF_NEW, link->number[DIFF_NEW])))
			return -ENOMEM;
	return 0;
}

int change_init(struct change *change, const struct topo *old, struct spf *spf)
{
	struct spf old_spf = { 0 };
	struct comparison c = {
		.change = change,
		.spf = { &old_spf, spf },
		.altered = calloc(old->nodes.len + spf->topo->nodes.len + 1, sizeof(*c.altered)),
	};
	int ret = -ENOMEM;

	*change = (struct change){
		.renumber = calloc(old->nodes.len + 1, sizeof(*change->renumber)),
		.ways = calloc(spf->topo->nodes.len + 1, sizeof(*change->ways)),
	};
	if (!c.altered || !change->renumber || !change->ways || spf_init(&old_spf, old) ||
	    diff_topos(old, spf->topo, &c.diff))
		goto out;
	vec_for_each(node, &c.diff.nodes)
		if (node->number[DIFF_OLD] != TOPO_NONE)
			change->renumber[node->number[DIFF_OLD]] = node->number[DIFF_NEW];
	find_altered(&c);
	ret = add_links(&c);
out:
	diff_free(&c.diff);
	spf_free(&old_spf);
	free(c.altered);
	return ret;
}

void change_free(struct change *change)
{
	vec_for_each(end, &change->ends)
		free(change->ways[*end]);
	vec_free(&change->ends);
	free(change->renumber);
	free(change->ways);
	*change = (struct change){ 0 };
}

void change_through(const struct change *change, const struct spf *spf, u64 *through)
{
	size_t nodes = spf->topo->nodes.len;

	memset(through, 0xff, nodes * sizeof(*through));
	vec_for_each(end, &change->ends) {
		const u64 *way = change->ways[*end];
		u64 rest = spf->dist[*end];

		for (u32 node = 0; node < nodes; node++)
			through[node] = min(through[node], spf_add(way[node], rest));
	}
}

u64 change_beside(const struct change *change, const struct spf *spf, const u64 *through, u32 node)
{
	u64 least = SPF_UNREACHABLE;

	topo_for_each_arc(arc, spf->topo, node) {
		u32 head = topo_head(spf->topo, arc);
		bool changed = change->ways[node] && change->ways[head];

		least = min(least, changed ? spf->dist[head] : through[head]);
	}
	return least;
}
