// SPDX-License-Identifier: GPL-2.0
/* What precomputed and on-demand LOLS have in common. */
#include "scheme/blacklist.h"

void blacklist_suspects(const struct blacklist *list, const struct topo *topo, u32 depth,
			struct suspects *suspects)
{
	suspects_init(suspects, depth, list->dead);
	for (u32 i = 0; i < list->len; i++)
		suspects_arc_down(suspects, topo, list->arcs[i]);
	for (u32 i = 0; i < list->len; i++)
		suspects_alive(suspects, topo_tail(topo, list->arcs[i]));
}

void blacklist_distances(const struct blacklist *list, struct repair *repair, u64 *dist,
			 u64 horizon)
{
	for (u32 i = 0; i < list->len; i++)
		repair_cut(repair, list->arcs[i]);
	for (failure_set set = list->dead; set; set >>= 16)
		repair_cut_into(repair, (u16)set - FAILURE_NODE);
	repair_run(repair, dist, horizon);
	for (failure_set set = list->dead; set; set >>= 16)
		dist[(u16)set - FAILURE_NODE] = SPF_UNREACHABLE;
}

static bool blocks(const struct blacklist *list, const struct topo_slot *slot)
{
	for (u32 i = 0; i < list->len; i++)
		if (list->arcs[i] == slot->arc || list->arcs[i] == slot->lan_arc)
			return true;
	return false;
}

u32 blacklist_feasible(const struct blacklist *list, const struct spf *spf, const u64 *dist,
		       u32 router, const struct topo_slot *slots, u32 slot_count,
		       struct choice *choices)
{
	u32 count = 0;

	for (u32 i = 0; i < slot_count; i++) {
		const struct topo_slot *slot = &slots[i];

		if (dist[slot->neighbor] >= dist[router] || blocks(list, slot) ||
		    !spf_accepts(spf, slot->neighbor))
			continue;
		if (slot->lan_arc != TOPO_NONE &&
		    dist[topo_head(spf->topo, slot->arc)] == SPF_UNREACHABLE)
			continue;
		choices_add(choices, &count, spf->weight[slot->arc] + dist[slot->neighbor], i);
	}
	return count;
}
