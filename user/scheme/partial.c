// SPDX-License-Identifier: GPL-2.0
/*
 * What one router can do with no help: PIPO, and the loop-free alternates of
 * RFC 5286. Its inequalities each ask whether a neighbour's shortest paths
 * avoid some node, so they are answered from the paths themselves.
 *
 * A row has the primaries, the downstream alternates, the other alternates, and last
 * the tunnels of remote.c. UL_ALTERNATES opens the second and the third of those, and a
 * packet passes such markers at two routers at most. So no number of failures makes a
 * loop, nor does a router that converges before the one that repairs.
 *
 * A tunnel often leaves by the port that the packet came in by, as on a ring,
 * so U-turns are allowed.
 */
#include "scheme/partial.h"
#include "scheme/remote.h"

enum alternate {
	DOWNSTREAM, /* inequality 2: safe whatever has failed */
	NODE_PROTECTING, /* inequality 3 */
	LINK_PROTECTING, /* inequality 1 */
	NO_ALTERNATE, /* but a tunnel may start there */
	PRIMARY,
};

static bool passes_primary(struct build *build, u32 router, u32 neighbor)
{
	const struct build_router *at = &build->routers[router];

	for (u32 slot = 0; slot < at->slot_count; slot++)
		if (build_is_primary(build, router, slot) &&
		    build_passes(build, neighbor, at->slots[slot].neighbor))
			return true;
	return false;
}

static enum alternate classify(struct build *build, u32 router, u32 slot)
{
	u32 neighbor = build->routers[router].slots[slot].neighbor;
	const struct spf *spf = &build->spf;

	if (build_is_primary(build, router, slot))
		return PRIMARY;
	if (!spf_accepts(spf, neighbor))
		return NO_ALTERNATE;
	if (spf->dist[neighbor] < spf->dist[router])
		return DOWNSTREAM;
	if (build_passes(build, neighbor, router))
		return NO_ALTERNATE;
	return passes_primary(build, router, neighbor) ? LINK_PROTECTING : NODE_PROTECTING;
}

/* A router's slots, for one destination. */
struct slots {
	u8 kinds[UL_MAX_SLOTS];
	u16 others[UL_MAX_SLOTS]; /* those that are NO_ALTERNATE */
	u32 other_count;
};

static void sort_slots(struct build *build, u32 router, struct slots *slots)
{
	slots->other_count = 0;
	for (u32 slot = 0; slot < build->routers[router].slot_count; slot++) {
		slots->kinds[slot] = classify(build, router, slot);
		if (slots->kinds[slot] == NO_ALTERNATE)
			slots->others[slots->other_count++] = slot;
	}
}

static void add_hops(struct build *build, u32 router, const u8 *kinds, enum alternate kind)
{
	const struct build_router *at = &build->routers[router];
	struct choice choices[UL_MAX_SLOTS];
	u32 count = 0;

	for (u32 slot = 0; slot < at->slot_count; slot++)
		if (kinds[slot] == kind)
			choices_add(choices, &count, spf_via_slot(&build->spf, &at->slots[slot]),
				    slot);
	build_hops(build, router, choices, count);
}

/* Returns where the marker is. */
static size_t open_alternates(struct build *build, u32 router, u32 repairs_left)
{
	build_emit(build, router, UL_ALTERNATES, 0, repairs_left);
	return build->routers[router].words.len - 1;
}

static void close_alternates(struct build_router *at, size_t marker)
{
	if (at->words.len == marker + 1 && ul_entry_kind(at->words.at[marker]) == UL_ALTERNATES)
		at->words.len = marker;
}

static void add_alternates(struct build *build, u32 router)
{
	struct build_router *at = &build->routers[router];
	struct slots slots;
	size_t marker;

	sort_slots(build, router, &slots);
	marker = open_alternates(build, router, 1);
	add_hops(build, router, slots.kinds, DOWNSTREAM);
	close_alternates(at, marker);
	marker = open_alternates(build, router, 2);
	add_hops(build, router, slots.kinds, NODE_PROTECTING);
	add_hops(build, router, slots.kinds, LINK_PROTECTING);
	remote_add_entries(build, router, slots.others, slots.other_count);
	close_alternates(at, marker);
}

void partial_block(struct build *build, u32 router)
{
	if (build_primaries(build, router) == TOPO_NONE)
		return;
	add_alternates(build, router);
	build_emit(build, router, UL_NONE, 0, 0);
	build_ingress(build, router, lisf_pipo);
}

int partial_rivals(struct build *build, u32 router, word_vec *rivals)
{
	struct slots slots;

	sort_slots(build, router, &slots);
	return remote_rivals(build, router, slots.others, slots.other_count, rivals);
}

static int partial_blocks(struct build *build)
{
	build_for_each_router(router, build)
		partial_block(build, router);
	return 0;
}

const struct scheme scheme_partial = {
	.name = "partial",
	.summary = "loop-free alternates, and discard packets that come from the next hop",
	.area_flags = UL_AREA_LISF,
	.alone = true,
	.begin = remote_begin,
	.blocks = partial_blocks,
	.end = remote_end,
};
