// SPDX-License-Identifier: GPL-2.0
/*
 * LOLS section III-C: Algorithm 2 for one packet that carries its blacklist.
 *
 * The list has room for UL_MAX_BLACKLIST arcs, and the neighbours of one dead
 * router could fill it. So a node that four failures cannot do without is
 * avoided as well; but since more than four may have happened, only while that
 * leaves a way. A packet that has such a way keeps it until its list grows, so
 * the two sets of distances cannot send it round between them.
 */
#include <string.h>

#include "scheme/blacklist.h"

struct demand {
	struct spf spf;
	struct repair repair;
	topo_slot_vec slots;
	const u16 *port_flags;
	u32 router;
	struct blacklist list;
	u64 *dist;
	struct choice choices[UL_MAX_SLOTS];
	u32 count;
};

static void measure(struct demand *d, failure_set dead)
{
	struct blacklist list = d->list;

	list.dead = dead;
	memcpy(d->dist, d->spf.dist, d->spf.topo->nodes.len * sizeof(*d->dist));
	blacklist_distances(&list, &d->repair, d->dist, REPAIR_ALL);
}

static void list_choices(struct demand *d)
{
	struct suspects suspects;
	failure_set dead;

	blacklist_suspects(&d->list, d->spf.topo, SUSPECTS_MAX_DEPTH, &suspects);
	dead = suspects_dead(&suspects);
	measure(d, dead);
	if (dead && d->dist[d->router] == SPF_UNREACHABLE)
		measure(d, 0);
	d->count = blacklist_feasible(&d->list, &d->spf, d->dist, d->router, d->slots.at,
				      d->slots.len, d->choices);
}

/* The cheapest choice that is alive, if it costs at most @most. */
static u32 first_alive(const struct demand *d, u64 most)
{
	for (u32 i = 0; i < d->count && d->choices[i].cost <= most; i++)
		if (d->port_flags[d->choices[i].slot] & UL_PORT_UP)
			return d->choices[i].slot;
	return UL_MAX_SLOTS;
}

static u32 dead_arc(const struct demand *d, u32 index)
{
	const struct topo_slot *slot = &d->slots.at[index];

	if (slot_is_shared(d->spf.topo, slot) && d->port_flags[index] & UL_PORT_LINK_UP)
		return slot->lan_arc;
	return slot->arc;
}

/* Lines 1 to 6. */
static u32 next_hop(struct demand *d)
{
	u64 exit = d->spf.exit[d->router];
	u32 slot;

	if (spf_exits(&d->spf, d->router))
		return UL_SLOT_EXIT;
	list_choices(d);
	slot = first_alive(d, exit - 1);
	if (slot == UL_MAX_SLOTS && exit != SPF_UNREACHABLE)
		return UL_SLOT_EXIT;
	while (slot == UL_MAX_SLOTS && d->count && d->list.len < UL_MAX_BLACKLIST) {
		d->list.arcs[d->list.len++] = dead_arc(d, d->choices[0].slot);
		list_choices(d);
		slot = first_alive(d, d->dist[d->router]);
	}
	return slot;
}

/* Lines 7 to 10. */
static bool resets(const struct demand *d, u32 slot)
{
	return d->list.len && d->spf.dist[d->slots.at[slot].neighbor] <
				      d->spf.dist[topo_tail(d->spf.topo, d->list.arcs[0])];
}

/* The list comes off the wire, so it may name arcs that there are not. */
static bool read_list(struct demand *d, const struct ul_blacklist *wire)
{
	for (u32 i = 0; i < UL_MAX_BLACKLIST && wire->arc[i]; i++) {
		if (wire->arc[i] > 2 * d->spf.topo->links.len)
			return false;
		d->list.arcs[d->list.len++] = wire->arc[i] - 1;
	}
	return true;
}

static void decide(struct demand *d, const struct ul_blacklist *wire,
		   struct ul_demand_value *answer)
{
	u32 slot = read_list(d, wire) ? next_hop(d) : UL_MAX_SLOTS;

	*answer = (struct ul_demand_value){ .slot = slot };
	if (slot >= UL_MAX_SLOTS || resets(d, slot))
		return;
	for (u32 i = 0; i < d->list.len; i++)
		answer->blacklist.arc[i] = d->list.arcs[i] + 1;
}

int lols_demand(const struct topo *topo, u32 router, const struct dest *dest, const u16 *port_flags,
		const struct ul_blacklist *blacklist, struct ul_demand_value *answer)
{
	struct demand d = { .port_flags = port_flags, .router = router };
	int ret;

	d.dist = calloc(topo->nodes.len, sizeof(*d.dist));
	if (!d.dist || spf_init(&d.spf, topo) || repair_init(&d.repair, &d.spf) ||
	    topo_slots(topo, router, &d.slots))
		ret = -ENOMEM;
	else if (d.slots.len > UL_MAX_SLOTS)
		ret = -E2BIG;
	else
		ret = spf_to_exits(&d.spf, dest->exits, dest->count);
	if (!ret) {
		repair_start(&d.repair);
		decide(&d, blacklist, answer);
	}
	vec_free(&d.slots);
	repair_free(&d.repair);
	spf_free(&d.spf);
	free(d.dist);
	return ret;
}
