// SPDX-License-Identifier: GPL-2.0
/*
 * Algorithm 2 of LOLS, unrolled. Given a router and a blacklist, the algorithm
 * tries neighbours in a fixed order until it finds one alive: first those that
 * are greedily feasible, then the best that is left after blacklisting one
 * link after another. That order is the row.
 *
 * Writing an entry supposes that all before it are down, and the row ends in
 * DEMAND once no set of failures within the protected depth could do that. An
 * entry that keeps a blacklist leads to a state of the neighbour, whose row is
 * written in its turn. So the search branches only on what a packet can meet,
 * where section IV-A simulates every source under every pair of failures.
 */
#include <string.h>

#include "scheme/recovery.h"

/* A row being written, with what a packet that gets this far down it has shown. */
struct row {
	struct recovery *recovery;
	const struct build_router *at;
	u32 router;
	word_vec *words; /* NULL if the router is not wanted */
	struct recovery_list *list;
	u64 down[UL_MAX_SLOTS / 64];
	u32 down_count;
	struct suspects suspects;
};

static void emit(const struct row *row, enum ul_kind kind, u32 slot, u32 index, u32 width)
{
	if (row->words)
		build_push(row->recovery->build, row->words, ul_entry(kind, slot, index, width));
}

/* The row would be another if a path of up to @length were to come or go. */
static void rely_on(const struct row *row, enum memo_watch what, u64 length)
{
	memo_watch(row->recovery->build->memo, what, row->router, length);
}

static int finish(const struct row *row, enum ul_kind kind)
{
	emit(row, row->down_count == row->at->slot_count && kind == UL_DEMAND ? UL_NONE : kind, 0,
	     0, 1);
	return 0;
}

static struct recovery_list *new_list(struct recovery *r)
{
	struct recovery_list *list;

	if (r->list_count == r->lists.len) {
		list = malloc(sizeof(*list) + r->build->topo->nodes.len * sizeof(*list->dist));
		if (!list || vec_push(&r->lists, list)) {
			free(list);
			return NULL;
		}
	}
	list = r->lists.at[r->list_count++];
	list->dist = (u64 *)(list + 1);
	return list;
}

static bool same_list(const struct blacklist *a, const struct blacklist *b)
{
	return a->dead == b->dead && a->len == b->len && !memcmp(a->arcs, b->arcs, sizeof(a->arcs));
}

/* Node inference. A dead node stands for its arcs, which is what merges lists. */
static void infer(struct blacklist *list, const struct topo *topo, struct suspects *suspects)
{
	struct blacklist inferred = { .dead = suspects_dead(suspects) };

	if (inferred.dead == list->dead)
		return;
	for (u32 i = 0; i < list->len; i++)
		if (!failures_explain(inferred.dead, topo, list->arcs[i]))
			inferred.arcs[inferred.len++] = list->arcs[i];
	*list = inferred;
	blacklist_suspects(list, topo, suspects->depth, suspects);
}

/* @dist is without some part of the list. */
static void measure(struct recovery *r, struct recovery_list *list, const u64 *dist, u64 horizon)
{
	memcpy(list->dist, dist, r->build->topo->nodes.len * sizeof(*dist));
	blacklist_distances(&list->list, &r->repair, list->dist, horizon);
	list->horizon = horizon;
}

static void widen(struct recovery *r, struct recovery_list *list)
{
	if (list->horizon != REPAIR_ALL && list->dist != r->build->spf.dist)
		measure(r, list, r->build->spf.dist, REPAIR_ALL);
	list->horizon = REPAIR_ALL;
}

/*
 * With no suspects left, a list loses its dead nodes but not the distances that
 * came of them. Those are no graph's, so neither short cut can be argued for.
 */
static void distrust(struct recovery *r, struct recovery_list *parent)
{
	widen(r, parent);
	memo_watch(r->build->memo, MEMO_PATHS, r->dead_end, SPF_UNREACHABLE);
}

/* @parent with @arc added, or NULL when out of memory. */
static struct recovery_list *grow_list(struct recovery *r, struct recovery_list *parent, u32 arc)
{
	const struct topo *topo = r->build->topo;
	struct blacklist list = parent->list;
	struct recovery_list *grown;
	struct suspects suspects;
	u32 at = list.len++;

	for (; at && list.arcs[at - 1] > arc; at--)
		list.arcs[at] = list.arcs[at - 1];
	list.arcs[at] = arc;
	blacklist_suspects(&list, topo, parent->suspects.depth, &suspects);
	if (list.dead && !suspects.count)
		distrust(r, parent);
	infer(&list, topo, &suspects);
	for (u32 i = 0; i < r->list_count; i++)
		if (same_list(&r->lists.at[i]->list, &list))
			return r->lists.at[i];

	grown = new_list(r);
	if (!grown)
		return NULL;
	grown->list = list;
	suspects_copy(&grown->suspects, &suspects);
	measure(r, grown, parent->dist, parent->horizon);
	return grown;
}

/* Returns NULL when out of memory. */
static struct recovery_state *reach_state(struct recovery *r, u32 router,
					  struct recovery_list *list)
{
	struct recovery_state state = { list, router, r->latest[router], TOPO_NONE, 0, 0 };

	for (u32 i = state.sibling; i != TOPO_NONE; i = r->states.at[i].sibling)
		if (r->states.at[i].list == list)
			return &r->states.at[i];
	if (vec_push(&r->states, state))
		return NULL;
	r->latest[router] = r->states.len - 1;
	return &r->states.at[r->states.len - 1];
}

/* Lines 7 to 10: whether the packet goes to @slot with an empty list. */
static bool resets(const struct row *row, u32 slot)
{
	const u64 *dist = row->recovery->build->spf.dist;

	return dist[row->at->slots[slot].neighbor] < dist[row->recovery->dead_end];
}

/* The bindx of the row's list for the neighbour at @slot, or an error. */
static int bindx_for(const struct row *row, u32 slot)
{
	struct recovery *r = row->recovery;
	u32 neighbor = row->at->slots[slot].neighbor, pair = r->pair[row->at->first_slot + slot];
	struct recovery_state *state;

	if (resets(row, slot))
		return 0;
	state = reach_state(r, neighbor, row->list);
	if (!state)
		return -ENOMEM;
	if (!row->words && !build_wants(r->build, neighbor))
		return 0;
	for (u32 i = state->arrival; i != TOPO_NONE; i = r->arrivals.at[i].sibling)
		if (r->arrivals.at[i].pair == pair)
			return r->arrivals.at[i].bindx;
	/* One too many is enough for lols.c to refuse, and still fits in an entry. */
	r->sent[pair] += r->sent[pair] <= UL_MAX_BINDX;
	if (vec_push(&r->arrivals,
		     (struct recovery_arrival){ pair, r->sent[pair], state->arrival }))
		return -ENOMEM;
	state->arrival = r->arrivals.len - 1;
	return r->sent[pair];
}

static bool is_down(const struct row *row, u32 slot)
{
	return row->down[slot / 64] >> slot % 64 & 1;
}

static void mark_down(struct row *row, u32 slot)
{
	row->down_count += !is_down(row, slot);
	row->down[slot / 64] |= 1ULL << slot % 64;
}

/* Writes one equal-cost group, and then supposes that all of it is down. */
static int try_group(struct row *row, const struct choice *group, u32 width)
{
	rely_on(row, MEMO_PATHS, group->cost);
	for (u32 i = 0; i < width; i++) {
		int bindx = bindx_for(row, group[i].slot);

		if (bindx < 0)
			return bindx;
		emit(row, UL_HOP, group[i].slot, bindx, i ? 1 : width);
	}
	for (u32 i = 0; i < width; i++) {
		mark_down(row, group[i].slot);
		if (row->suspects.count)
			suspects_slot_down(&row->suspects, row->recovery->build->topo,
					   &row->at->slots[group[i].slot]);
	}
	return 0;
}

/* Beyond the protected depth, a group is still worth having if it needs no further rows. */
static bool affordable(const struct row *row, const struct choice *group, u32 width)
{
	if (row->suspects.count)
		return true;
	for (u32 i = 0; i < width; i++)
		if (!row->words || !resets(row, group[i].slot))
			return false;
	return true;
}

/* Returns 1 if it ended the row. */
static int try_choices(struct row *row, const struct choice *choices, u32 count)
{
	for (u32 at = 0, width; at < count; at += width) {
		int ret;

		width = choices_width(choices + at, count - at);
		if (!affordable(row, choices + at, width))
			return finish(row, UL_DEMAND) ?: 1;
		ret = try_group(row, choices + at, width);
		if (ret)
			return ret;
	}
	return 0;
}

static u32 list_choices(const struct row *row, struct choice *choices)
{
	struct recovery_list *list = row->list;
	struct build *build = row->recovery->build;

	if (list->dist[row->router] > list->horizon)
		widen(row->recovery, list);
	if (list->dist[row->router] == SPF_UNREACHABLE)
		memo_watch_cut(build->memo, list->dist);
	else
		rely_on(row, MEMO_PATHS, list->dist[row->router]);
	return blacklist_feasible(&list->list, &build->spf, list->dist, row->router, row->at->slots,
				  row->at->slot_count, choices);
}

/* Only arcs are known to be down; an inferred node may be alive if more has failed. */
static int finish_unreachable(const struct row *row)
{
	return finish(row, row->list->list.dead ? UL_DEMAND : UL_NONE);
}

static int blacklist_slot(struct row *row, u32 slot, u32 lan_alive);

/* Lines 5 and 6, and the entries for the best links that are then left. */
static int blacklist_arc(struct row *row, u32 arc, u32 lan_alive)
{
	struct choice choices[UL_MAX_SLOTS];
	u32 count, untried = 0, best;
	int ret;

	if (!row->suspects.count || row->list->list.len == UL_MAX_BLACKLIST)
		return finish(row, UL_DEMAND);
	row->list = grow_list(row->recovery, row->list, arc);
	if (!row->list)
		return -ENOMEM;
	count = list_choices(row, choices);
	if (!count)
		return finish_unreachable(row);
	best = choices[0].slot;
	for (u32 i = 0; i < count && choices[i].cost == row->list->dist[row->router]; i++)
		if (!is_down(row, choices[i].slot))
			choices[untried++] = choices[i];
	ret = try_choices(row, choices, untried);
	return ret ? min(ret, 0) : blacklist_slot(row, best, lan_alive);
}

static int blacklist_neighbor(struct row *row, const struct topo_slot *slot)
{
	suspects_arc_down(&row->suspects, row->recovery->build->topo, slot->lan_arc);
	return blacklist_arc(row, slot->lan_arc, slot->arc);
}

static int blacklist_interface(struct row *row, u32 arc)
{
	for (u32 slot = 0; slot < row->at->slot_count; slot++)
		if (row->at->slots[slot].arc == arc)
			mark_down(row, slot);
	suspects_arc_down(&row->suspects, row->recovery->build->topo, arc);
	return blacklist_arc(row, arc, TOPO_NONE);
}

/* On a LAN, the row forks on whether one neighbour is lost or the whole interface. */
static int branch(struct row *row, u32 slot)
{
	size_t at = row->words ? row->words->len : 0;
	struct build *build = row->recovery->build;
	struct row fork = *row;
	int ret;

	emit(row, UL_BRANCH, slot, 0, 1);
	ret = blacklist_neighbor(&fork, &row->at->slots[slot]);
	if (ret || build->no_memory)
		return ret;
	if (row->words && row->words->len - at > UL_MAX_INDEX)
		return fail(build->err, -E2BIG,
			    "%s needs more than %d entries for one LAN; lower protect",
			    build->topo->nodes.at[row->router].name, UL_MAX_INDEX);
	if (row->words)
		row->words->at[at] = ul_entry(UL_BRANCH, slot, row->words->len - at, 1);
	return blacklist_interface(row, row->at->slots[slot].arc);
}

/* @lan_alive is the arc of an interface that the row has found to work, or TOPO_NONE. */
static int blacklist_slot(struct row *row, u32 index, u32 lan_alive)
{
	const struct topo_slot *slot = &row->at->slots[index];

	if (!row->suspects.count)
		return finish(row, UL_DEMAND);
	if (row->down_count == row->at->slot_count) {
		rely_on(row, MEMO_LINKS, 0);
		return finish(row, UL_DEMAND);
	}
	if (!slot_is_shared(row->recovery->build->topo, slot))
		return blacklist_arc(row, slot->arc, lan_alive);
	return slot->arc == lan_alive ? blacklist_neighbor(row, slot) : branch(row, index);
}

/* A router's own exit is always feasible and never fails, so it ends the row. */
static int write_row(struct row *row)
{
	const struct spf *spf = &row->recovery->build->spf;
	struct choice choices[UL_MAX_SLOTS];
	u64 exit = spf->exit[row->router];
	u32 count;
	int ret;

	if (spf_exits(spf, row->router)) {
		rely_on(row, MEMO_PATHS, exit);
		return finish(row, UL_EXIT);
	}
	count = list_choices(row, choices);
	while (count && choices[count - 1].cost >= exit)
		count--;
	ret = try_choices(row, choices, count);
	/* Such a row might go on to any other neighbour that is nearer. */
	if (row->words || row->suspects.count)
		rely_on(row, MEMO_NEIGHBORS, row->list->dist[row->router] - 1);
	if (ret)
		return min(ret, 0);
	if (exit != SPF_UNREACHABLE)
		return finish(row, UL_EXIT);
	return count ? blacklist_slot(row, choices[0].slot, TOPO_NONE) : finish_unreachable(row);
}

static int visit(struct recovery *r, u32 index)
{
	struct recovery_state *state = &r->states.at[index];
	struct row row;
	int ret;

	row.recovery = r;
	row.router = state->router;
	row.at = &r->build->routers[row.router];
	row.words = build_wants(r->build, row.router) ? &r->entries : NULL;
	row.list = state->list;
	memset(row.down, 0, sizeof(row.down));
	row.down_count = 0;
	suspects_copy(&row.suspects, &row.list->suspects);
	suspects_alive(&row.suspects, row.router);
	if (row.words)
		rely_on(&row, MEMO_LINKS, 0);
	state->row = r->entries.len;
	ret = write_row(&row);
	r->states.at[index].row_end = r->entries.len;
	return ret;
}

static int add_result(struct recovery *r, const struct recovery_state *state)
{
	u32 entries = state->row_end - state->row;
	u32 first_slot = r->build->routers[state->router].first_slot;
	struct recovery_row *row;

	if (vec_reserve(&r->result, r->result.len + RECOVERY_ROW_WORDS + entries + r->arrivals.len))
		return -ENOMEM;
	row = (struct recovery_row *)(r->result.at + r->result.len);
	*row = (struct recovery_row){ state->router - r->build->first, entries, 0 };
	memcpy(row->words, r->entries.at + state->row, entries * sizeof(*row->words));
	for (u32 i = state->arrival; i != TOPO_NONE; i = r->arrivals.at[i].sibling) {
		const struct recovery_arrival *arrival = &r->arrivals.at[i];

		row->words[entries + row->arrivals++] =
			ul_entry(UL_HOP, r->back[arrival->pair] - first_slot, arrival->bindx, 1);
	}
	r->result.len += recovery_row_words(row);
	return 0;
}

static int start(struct recovery *r, u32 dead_end, u64 horizon)
{
	struct recovery_list *empty;

	vec_for_each(state, &r->states)
		r->latest[state->router] = TOPO_NONE;
	vec_for_each(arrival, &r->arrivals)
		r->sent[arrival->pair] = 0;
	r->states.len = r->arrivals.len = r->entries.len = r->result.len = r->list_count = 0;
	r->dead_end = dead_end;
	empty = new_list(r);
	if (!empty)
		return -ENOMEM;
	memset(&empty->list, 0, sizeof(empty->list));
	empty->dist = r->build->spf.dist;
	empty->horizon = horizon;
	suspects_init(&empty->suspects, r->build->job->protect, 0);
	return reach_state(r, dead_end, empty) ? 0 : -ENOMEM;
}

int recovery_explore(struct recovery *r, u32 dead_end, u64 horizon)
{
	int ret = start(r, dead_end, horizon);

	for (u32 i = 0; i < r->states.len && !ret; i++)
		ret = build_cancelled(r->build) ? -ECANCELED : visit(r, i);
	vec_for_each(state, &r->states)
		if (!ret && !r->build->no_memory && build_wants(r->build, state->router))
			ret = add_result(r, state);
	return ret == -ENOMEM || r->build->no_memory ? fail_nomem(r->build->err) : ret;
}

static u32 pair_towards(const struct build_router *at, u32 neighbor)
{
	u32 slot = 0;

	while (at->slots[slot].neighbor != neighbor)
		slot++;
	return at->first_slot + slot;
}

static void pair_slots(struct recovery *r, u32 router)
{
	const struct build_router *at = &r->build->routers[router];

	for (u32 slot = 0; slot < at->slot_count; slot++) {
		u32 neighbor = at->slots[slot].neighbor, here = at->first_slot + slot;

		r->pair[here] = pair_towards(at, neighbor);
		if (build_wants(r->build, router) || build_wants(r->build, neighbor))
			r->back[here] = pair_towards(&r->build->routers[neighbor], router);
	}
}

int recovery_init(struct recovery *r, struct build *build)
{
	u32 routers = build->topo->routers;

	*r = (struct recovery){
		.build = build,
		.latest = calloc(routers + 1, sizeof(*r->latest)),
		.pair = calloc(build->slots.len + 1, sizeof(*r->pair)),
		.sent = calloc(build->slots.len + 1, sizeof(*r->sent)),
		.back = calloc(build->slots.len + 1, sizeof(*r->back)),
	};
	if (!r->latest || !r->pair || !r->sent || !r->back || repair_init(&r->repair, &build->spf))
		return -ENOMEM;
	for (u32 router = 0; router < routers; router++) {
		r->latest[router] = TOPO_NONE;
		pair_slots(r, router);
	}
	return 0;
}

void recovery_free(struct recovery *r)
{
	vec_for_each(list, &r->lists)
		free(*list);
	vec_free(&r->entries);
	vec_free(&r->result);
	vec_free(&r->lists);
	vec_free(&r->states);
	vec_free(&r->arrivals);
	free(r->latest);
	free(r->pair);
	free(r->sent);
	free(r->back);
	repair_free(&r->repair);
}
