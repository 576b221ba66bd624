// SPDX-License-Identifier: GPL-2.0
/*
 * Loopless interface-specific forwarding: shortest paths, and a discard bit
 * for each neighbour. The four rules of the paper's table 5 judge a packet that
 * router i has from neighbour j by i's own view alone, and each discards all
 * that the one before it does. An exit never discards.
 */
#include "scheme/build.h"

/* j is a next hop of i. */
bool lisf_pipo(struct build *build, u32 router, u32 neighbor)
{
	const struct build_router *at = &build->routers[router];

	if (build->spf.dist[neighbor] >= build->spf.dist[router])
		return false;
	for (u32 slot = 0; slot < at->slot_count; slot++)
		if (at->slots[slot].neighbor == neighbor && build_is_primary(build, router, slot))
			return true;
	return false;
}

/* j is on a shortest path from i. */
static bool cycl(struct build *build, u32 router, u32 neighbor)
{
	return build_passes(build, router, neighbor);
}

/* Some next hop of i is no nearer to the destination than j was. */
static bool nofp(struct build *build, u32 router, u32 neighbor)
{
	const struct build_router *at = &build->routers[router];
	const u64 *dist = build->spf.dist;

	for (u32 slot = 0; slot < at->slot_count; slot++)
		if (dist[at->slots[slot].neighbor] >= dist[neighbor] &&
		    build_is_primary(build, router, slot))
			return true;
	return false;
}

/* i is not a next hop of j. */
static bool unin(struct build *build, u32 router, u32 neighbor)
{
	const struct build_router *at = &build->routers[router];
	const struct spf *spf = &build->spf;

	for (u32 i = 0; i < at->slot_count; i++) {
		const struct topo_slot *slot = &at->slots[i];

		if (slot->neighbor == neighbor && spf_on_path(spf, slot->arc ^ 1) &&
		    (slot->lan_arc == TOPO_NONE || spf_on_path(spf, slot->lan_arc ^ 1)))
			return false;
	}
	return true;
}

#define LISF_SCHEME(id, rule, text)                           \
	static int id##_blocks(struct build *build)           \
	{                                                     \
		return build_plain_blocks(build, rule);       \
	}                                                     \
	const struct scheme scheme_##id = {                   \
		.name = #id,                                  \
		.summary = text,                              \
		.area_flags = UL_AREA_LISF | UL_AREA_DISCARD, \
		.alone = true,                                \
		.blocks = id##_blocks,                        \
	}

LISF_SCHEME(pipo, lisf_pipo, "discard packets that come from the next hop");
LISF_SCHEME(cycl, cycl, "discard packets that come from anywhere on the path ahead");
LISF_SCHEME(nofp, nofp, "discard packets that would make no forward progress");
LISF_SCHEME(unin, unin, "discard packets that come from any unusual neighbour");
