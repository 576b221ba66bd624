// SPDX-License-Identifier: GPL-2.0
/* The parts of a block that all schemes write alike. */
#include <string.h>

#include "scheme/build.h"

static int add_slots(struct build *build, u32 router, topo_slot_vec *slots)
{
	if (topo_slots(build->topo, router, slots) ||
	    vec_reserve(&build->slots, build->slots.len + slots->len))
		return fail_nomem(build->err);
	if (slots->len > UL_MAX_SLOTS)
		return fail(build->err, -E2BIG, "%s has %zu neighbours, and the limit is %d",
			    build->topo->nodes.at[router].name, slots->len, UL_MAX_SLOTS);
	build->routers[router].first_slot = build->slots.len;
	build->routers[router].slot_count = slots->len;
	vec_for_each(slot, slots)
		build->slots.at[build->slots.len++] = *slot;
	return 0;
}

static int list_slots(struct build *build)
{
	topo_slot_vec slots = { 0 };
	int ret = vec_reserve(&build->slots, 1) ? fail_nomem(build->err) : 0;

	for (u32 router = 0; router < build->topo->routers && !ret; router++)
		if (!build->job->scheme->alone || build_wants(build, router))
			ret = add_slots(build, router, &slots);
	for (u32 router = 0; router < build->topo->routers && !ret; router++)
		build->routers[router].slots = build->slots.at + build->routers[router].first_slot;
	vec_free(&slots);
	return ret;
}

int build_init(struct build *build, const struct scheme_job *job, u32 first, u32 end,
	       struct error *err)
{
	const struct topo *topo = job->topo;

	*build = (struct build){
		.job = job,
		.topo = topo,
		.err = err,
		.first = first,
		.end = end,
		.routers = calloc(topo->routers + 1, sizeof(*build->routers)),
		.stack = calloc(topo->nodes.len + 1, sizeof(*build->stack)),
		.visit = calloc(topo->nodes.len + 1, sizeof(*build->visit)),
	};
	if (!build->routers || !build->stack || !build->visit || spf_init(&build->spf, topo))
		return fail_nomem(err);
	return list_slots(build);
}

void build_free(struct build *build)
{
	if (build->job->scheme->end)
		build->job->scheme->end(build);
	for (u32 router = build->first; build->routers && router < build->end; router++)
		vec_free(&build->routers[router].words);
	free(build->routers);
	free(build->stack);
	free(build->visit);
	vec_free(&build->slots);
	spf_free(&build->spf);
}

static int aim(struct build *build, u32 number)
{
	const struct dest *dest;

	if (!build->job->dests) {
		spf_to(&build->spf, number);
		return 0;
	}
	dest = &build->job->dests[number];
	for (u32 i = 0; i < dest->count; i++)
		if (dest->exits[i].node >= build->topo->routers)
			return fail(build->err, -EINVAL, "an exit is not a router");
	if (spf_to_exits(&build->spf, dest->exits, dest->count))
		return fail(build->err, -ERANGE, "the costs of %u exits are too far apart",
			    dest->count);
	return 0;
}

int build_dest(struct build *build, u32 dest)
{
	int ret = aim(build, dest);

	if (ret)
		return ret;
	memo_start_dest(build->memo, dest);
	build_for_each_router(router, build) {
		build->routers[router].block = build->routers[router].words.len;
		build_push(build, &build->routers[router].words, 0);
	}
	if (!build->no_memory)
		ret = build->job->scheme->blocks(build);
	return build->no_memory ? fail_nomem(build->err) : ret;
}

bool build_is_primary(const struct build *build, u32 router, u32 slot)
{
	const struct spf *spf = &build->spf;

	return spf->dist[router] != SPF_UNREACHABLE && !spf_exits(spf, router) &&
	       spf_via_slot(spf, &build->routers[router].slots[slot]) == spf->dist[router];
}

bool build_passes(struct build *build, u32 from, u32 node)
{
	const struct spf *spf = &build->spf;
	u32 len = 0;

	if (!++build->visits) {
		memset(build->visit, 0, build->topo->nodes.len * sizeof(*build->visit));
		build->visits = 1;
	}
	build->stack[len++] = from;
	while (len) {
		u32 at = build->stack[--len];

		if (at == node)
			return true;
		if (spf->dist[at] < spf->dist[node])
			continue;
		topo_for_each_arc(arc, build->topo, at) {
			u32 head = topo_head(build->topo, arc);

			if (build->visit[head] != build->visits && spf_on_path(spf, arc)) {
				build->visit[head] = build->visits;
				build->stack[len++] = head;
			}
		}
	}
	return false;
}

void build_hops(struct build *build, u32 router, const struct choice *choices, u32 count)
{
	for (u32 at = 0, width; at < count; at += width) {
		width = choices_width(choices + at, count - at);
		for (u32 i = 0; i < width; i++)
			build_push(build, &build->routers[router].words,
				   ul_entry(UL_HOP, choices[at + i].slot, 0, i ? 1 : width));
	}
}

u32 build_primaries(struct build *build, u32 router)
{
	struct choice choices[UL_MAX_SLOTS];
	u32 count = 0;

	for (u32 slot = 0; slot < build->routers[router].slot_count; slot++)
		if (build_is_primary(build, router, slot))
			choices_add(choices, &count, 0, slot);
	if (!count) {
		build_emit(build, router, spf_exits(&build->spf, router) ? UL_EXIT : UL_NONE, 0, 0);
		return TOPO_NONE;
	}
	build_hops(build, router, choices, count);
	return choices[0].slot;
}

/* Takes the words back if they say nothing, which costs a packet one read less. */
static void trim_ingress(struct build_router *out, size_t at)
{
	for (size_t i = at; i < out->words.len; i++)
		if (out->words.at[i])
			return;
	out->words.len = at;
	out->words.at[out->block] = 0;
}

size_t build_ingress(struct build *build, u32 router, discard_rule *rule)
{
	struct build_router *out = &build->routers[router];
	size_t at = out->words.len;

	out->words.at[out->block] = at - out->block;
	for (u32 slot = 0; slot < out->slot_count; slot++) {
		bool discard = !spf_exits(&build->spf, router) &&
			       build->spf.dist[router] != SPF_UNREACHABLE &&
			       rule(build, router, out->slots[slot].neighbor);

		build_push(build, &out->words, ul_ingress(discard, 0, 0));
	}
	return at;
}

int build_plain_blocks(struct build *build, discard_rule *rule)
{
	build_for_each_router(router, build) {
		if (build_primaries(build, router) == TOPO_NONE)
			continue;
		build_emit(build, router, UL_NONE, 0, 0);
		if (rule)
			trim_ingress(&build->routers[router], build_ingress(build, router, rule));
	}
	return 0;
}
