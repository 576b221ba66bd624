// SPDX-License-Identifier: GPL-2.0
/*
 * Localized on-demand link state routing, precomputed (LOLS section IV).
 *
 * Any router may be a dead end, and recovery.c finds what follows from each.
 * A bindx counts the blacklists that one router may send to one neighbour
 * (section VI-A), in the order that this search meets them. Both run the same
 * search, so both count alike; and either may leave out recoveries that cannot
 * reach it, since those send nothing between the two.
 */
#include <string.h>

#include "scheme/recovery.h"

/* An element of a bindx array. */
struct binding {
	u32 router;
	u32 pair;
	u32 bindx;
	u32 row; /* in lols.rows */
};

/* Whether a recovery that starts at a router might reach the one that is wanted. */
enum reach {
	REACH_UNSEEN,
	REACH_SHORE, /* next to the flood, and not yet in it */
	REACH_NEVER,
	REACH_MAYBE,
};

/* The blacklists of one pair, for the destination in hand. */
struct tally {
	u32 sent;
	u32 dead_end; /* of the last recovery to send any */
	u32 before; /* how many had been sent before that one */
	u32 array; /* where in its block the receiver has the bindx array */
};

struct lols {
	struct recovery recovery;
	u32 dead_end;
	VEC(struct binding) bindings;
	struct tally *tallies; /* by pair */
	word_vec *rows; /* by router: all but its first */
	u32 *rows_at; /* by router: where in its block those start */
	u8 *reach; /* by node: enum reach */
	u32 *census; /* optional, by router */
};

static int lols_begin(struct build *build)
{
	struct lols *lols = calloc(1, sizeof(*lols));

	build->priv = lols;
	if (!lols || recovery_init(&lols->recovery, build))
		return fail_nomem(build->err);
	lols->tallies = calloc(build->slots.len + 1, sizeof(*lols->tallies));
	lols->rows = calloc(build->topo->routers + 1, sizeof(*lols->rows));
	lols->rows_at = calloc(build->topo->routers + 1, sizeof(*lols->rows_at));
	lols->reach = calloc(build->topo->nodes.len + 1, sizeof(*lols->reach));
	if (!lols->tallies || !lols->rows || !lols->rows_at || !lols->reach)
		return fail_nomem(build->err);
	return 0;
}

static void lols_end(struct build *build)
{
	struct lols *lols = build->priv;

	if (!lols)
		return;
	recovery_free(&lols->recovery);
	vec_free(&lols->bindings);
	for (u32 router = build->first; lols->rows && router < build->end; router++)
		vec_free(&lols->rows[router]);
	free(lols->tallies);
	free(lols->rows);
	free(lols->rows_at);
	free(lols->reach);
	free(lols);
}

/* Spreads from @from over the routers that are no nearer to the destination. */
static void flood(struct build *build, u8 *reach, u32 from)
{
	const u64 *dist = build->spf.dist;
	u32 len = 0;

	reach[from] = REACH_MAYBE;
	build->stack[len++] = from;
	while (len) {
		const struct build_router *at = &build->routers[build->stack[--len]];

		for (u32 slot = 0; slot < at->slot_count; slot++) {
			u32 node = at->slots[slot].neighbor;

			if (reach[node] > REACH_SHORE)
				continue;
			if (dist[node] < dist[from]) {
				reach[node] = REACH_SHORE;
				continue;
			}
			reach[node] = dist[node] == dist[from] ? REACH_MAYBE : REACH_NEVER;
			build->stack[len++] = node;
		}
	}
}

/*
 * A blacklist is reset at the first router nearer than its dead end. So it can
 * reach @router only from a dead end that is the nearest router on some path
 * between the two. This floods from @router, farthest first, to find those.
 */
static void find_reach(struct build *build, u8 *reach, u32 router)
{
	memset(reach, REACH_UNSEEN, build->topo->routers);
	flood(build, reach, router);
	for (u32 i = build->spf.reached; i--;)
		if (reach[build->spf.order[i]] == REACH_SHORE)
			flood(build, reach, build->spf.order[i]);
}

/* Turns a recovery's own @bindx into the one that @pair sends, or an error. */
static int count_bindx(struct build *build, struct lols *lols, u32 pair, u32 bindx)
{
	const struct topo_node *nodes = build->topo->nodes.at;
	struct tally *tally = &lols->tallies[pair];

	if (tally->dead_end != lols->dead_end) {
		tally->dead_end = lols->dead_end;
		tally->before = tally->sent;
	}
	bindx += tally->before;
	tally->sent = max(tally->sent, bindx);
	if (bindx <= UL_MAX_BINDX)
		return bindx;
	return fail(build->err, -E2BIG,
		    "%s would send %s more than %d blacklists for one destination; lower protect",
		    nodes[build->slots.at[lols->recovery.back[pair]].neighbor].name,
		    nodes[build->slots.at[pair].neighbor].name, UL_MAX_BINDX);
}

static int add_bindings(struct build *build, struct lols *lols, const struct recovery_row *row)
{
	u32 router = build->first + row->router;
	const u32 *back = lols->recovery.back + build->routers[router].first_slot;

	for (u32 i = row->entries; i < row->entries + row->arrivals; i++) {
		u32 pair = back[ul_entry_slot(row->words[i])];
		int bindx = count_bindx(build, lols, pair, ul_entry_index(row->words[i]));

		if (bindx < 0)
			return bindx;
		if (vec_push(&lols->bindings,
			     (struct binding){ router, pair, bindx, lols->rows[router].len }))
			return fail_nomem(build->err);
	}
	return 0;
}

/* The row for an empty blacklist opens the block. The others wait for lay_out(). */
static int add_entries(struct build *build, struct lols *lols, const struct recovery_row *row)
{
	u32 router = build->first + row->router;
	const u32 *pair = lols->recovery.pair + build->routers[router].first_slot;
	word_vec *words = row->arrivals ? &lols->rows[router] : &build->routers[router].words;

	for (u32 i = 0; i < row->entries; i++) {
		u32 entry = row->words[i];
		int index = ul_entry_index(entry);

		if (index && ul_entry_kind(entry) == UL_HOP)
			index = count_bindx(build, lols, pair[ul_entry_slot(entry)], index);
		if (index < 0)
			return index;
		build_push(build, words, entry - ul_entry_index(entry) + index);
	}
	return 0;
}

static int add_rows(struct build *build, struct lols *lols, const u32 *result, size_t len)
{
	int ret = 0;

	for (size_t at = 0; at < len && !ret;) {
		const struct recovery_row *row = (const struct recovery_row *)(result + at);

		if (lols->census && row->arrivals)
			lols->census[row->router]++;
		ret = add_bindings(build, lols, row) ?: add_entries(build, lols, row);
		at += recovery_row_words(row);
	}
	return ret;
}

static int add_recovery(struct build *build, struct lols *lols, u32 dead_end)
{
	struct memo_answer known = memo_recall(build->memo, dead_end);
	const word_vec *result = &lols->recovery.result;
	int ret;

	lols->dead_end = dead_end;
	if (known.holds)
		return add_rows(build, lols, known.words, known.len);
	ret = recovery_explore(&lols->recovery, dead_end, known.horizon);
	if (ret)
		return ret;
	memo_explored(build->memo, dead_end, result->at, result->len);
	return add_rows(build, lols, result->at, result->len);
}

/* Appends all that follows the first row, leaving the arrays to be filled in. */
static void lay_out(struct build *build, struct lols *lols, u32 router)
{
	struct build_router *out = &build->routers[router];
	size_t ingress = build_ingress(build, router, lisf_pipo);
	struct recovery *r = &lols->recovery;

	for (u32 slot = 0; slot < out->slot_count && !build->no_memory; slot++) {
		u32 at = out->first_slot + slot;
		struct tally *tally = &lols->tallies[r->back[at]];

		if (!tally->sent)
			continue;
		if (r->pair[at] == at) {
			tally->array = out->words.len - out->block;
			for (u32 i = 0; i < tally->sent; i++)
				build_push(build, &out->words, 0);
		}
		out->words.at[ingress + slot] |= ul_ingress(false, tally->sent, tally->array);
	}
	lols->rows_at[router] = out->words.len - out->block;
	vec_for_each(word, &lols->rows[router])
		build_push(build, &out->words, *word);
	lols->rows[router].len = 0;
}

static int lols_blocks(struct build *build)
{
	bool all = build->end - build->first > 1;
	struct lols *lols = build->priv;

	repair_start(&lols->recovery.repair);
	memset(lols->tallies, 0, build->slots.len * sizeof(*lols->tallies));
	lols->bindings.len = 0;
	if (!all)
		find_reach(build, lols->reach, build->first);
	for (u32 router = 0; router < build->topo->routers; router++) {
		int ret = 0;

		if (all || lols->reach[router] == REACH_MAYBE)
			ret = add_recovery(build, lols, router);
		if (ret)
			return ret;
	}
	build_for_each_router(router, build)
		lay_out(build, lols, router);
	if (build->no_memory)
		return -ENOMEM;
	vec_for_each(binding, &lols->bindings) {
		struct build_router *out = &build->routers[binding->router];

		out->words
			.at[out->block + lols->tallies[binding->pair].array + binding->bindx - 1] =
			lols->rows_at[binding->router] + binding->row;
	}
	return 0;
}

int lols_census(const struct scheme_job *job, u32 dest, u32 *per_router, struct error *err)
{
	struct scheme_job lols_job = *job;
	struct build build;
	int ret;

	lols_job.scheme = &scheme_lols;
	memset(per_router, 0, job->topo->routers * sizeof(*per_router));
	ret = build_init(&build, &lols_job, 0, job->topo->routers, err) ?: lols_begin(&build);
	if (!ret) {
		((struct lols *)build.priv)->census = per_router;
		ret = build_dest(&build, dest);
	}
	build_free(&build);
	return ret;
}

const struct scheme scheme_lols = {
	.name = "lols",
	.summary = "blacklists around any two failures, and eras while views differ",
	.area_flags = UL_AREA_TAGS,
	.eras = true,
	.deep = true,
	.begin = lols_begin,
	.blocks = lols_blocks,
	.end = lols_end,
};
