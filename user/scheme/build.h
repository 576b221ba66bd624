/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a scheme works with. The driver calls begin() once, then blocks() for
 * each destination, with build->spf holding the distances to it. blocks()
 * appends one block for each router that is wanted.
 */
#ifndef UNLOOP_BUILD_H
#define UNLOOP_BUILD_H

#include "scheme/memo.h"

typedef VEC(u32) word_vec;

struct build_router {
	const struct topo_slot *slots; /* if the scheme is alone, only where wanted */
	u32 slot_count;
	u32 first_slot; /* in build.slots */
	word_vec words;
	size_t block; /* where the current one starts */
};

struct build {
	const struct scheme_job *job;
	const struct topo *topo;
	struct error *err;
	u32 first, end; /* the routers wanted */
	struct build_router *routers;
	topo_slot_vec slots; /* of all routers, end to end */
	struct spf spf;
	struct memo_pass *memo; /* or NULL */
	u32 *stack, *visit, visits; /* for build_passes() */
	bool no_memory; /* a word could not be appended; the driver reports it */
	void *priv; /* the scheme's */
};

/* A slot and the distance by way of it. */
struct choice {
	u64 cost;
	u32 slot;
};

/* Whether @router should discard what @neighbor sends it for the current destination. */
typedef bool discard_rule(struct build *build, u32 router, u32 neighbor);

#define build_for_each_router(router, build) \
	for (u32 router = (build)->first; router < (build)->end; router++)

extern const struct scheme scheme_lols, scheme_fcfr, scheme_ofib, scheme_famtar;
extern const struct scheme scheme_pipo, scheme_cycl, scheme_nofp, scheme_unin;

static inline bool build_wants(const struct build *build, u32 router)
{
	return router - build->first < build->end - build->first;
}

static inline bool build_cancelled(const struct build *build)
{
	return build->job->cancel && atomic_load_explicit(build->job->cancel, memory_order_relaxed);
}

static inline void build_push(struct build *build, word_vec *words, u32 word)
{
	if (vec_push(words, word))
		build->no_memory = true;
}

static inline void build_emit(struct build *build, u32 router, enum ul_kind kind, u32 slot,
			      u32 index)
{
	build_push(build, &build->routers[router].words, ul_entry(kind, slot, index, 1));
}

/* Inserts into @choices, which stay in order of cost, and of arrival among equals. */
static inline void choices_add(struct choice *choices, u32 *count, u64 cost, u32 slot)
{
	u32 at = (*count)++;

	for (; at && choices[at - 1].cost > cost; at--)
		choices[at] = choices[at - 1];
	choices[at] = (struct choice){ cost, slot };
}

/* How many of the first @count choices form one equal-cost group. */
static inline u32 choices_width(const struct choice *choices, u32 count)
{
	u32 width = 1;

	while (width < count && width < UL_MAX_WIDTH && choices[width].cost == choices[0].cost)
		width++;
	return width;
}

/* Prepares for the routers from @first up to @end. Call build_free() whatever it returns. */
int build_init(struct build *build, const struct scheme_job *job, u32 first, u32 end,
	       struct error *err);
void build_free(struct build *build);

/* Finds the distances to destination @dest and calls the scheme's blocks(). */
int build_dest(struct build *build, u32 dest);

/* Whether a router's slot starts a shortest path. */
bool build_is_primary(const struct build *build, u32 router, u32 slot);

/* Whether @node lies on any shortest path from @from, which counts as on them. */
bool build_passes(struct build *build, u32 from, u32 node);

/* Appends a HOP for each of @choices, grouped by cost. */
void build_hops(struct build *build, u32 router, const struct choice *choices, u32 count);

/*
 * Starts the first row with the shortest paths' next hops, and returns the first
 * of their slots; or, having ended the row with EXIT or NONE, TOPO_NONE.
 */
u32 build_primaries(struct build *build, u32 router);

/* Appends the ingress words, with @rule's verdicts and no arrays. Returns where they are. */
size_t build_ingress(struct build *build, u32 router, discard_rule *rule);

/* Whole blocks: shortest paths, no repair, and @rule. */
int build_plain_blocks(struct build *build, discard_rule *rule);

discard_rule lisf_pipo;

#endif
