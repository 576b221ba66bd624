// SPDX-License-Identifier: GPL-2.0
/*
 * Not-via repair. A router S whose next hop P is unreachable supposes that P
 * has died, and tunnels to the hop after P at the address "H not via P". Where
 * that cannot be, it supposes that the link has, and tunnels to "P not via S".
 *
 * Addresses are numbered from the topology. First comes one for each slot of
 * each router: the neighbour, not via that router. Then each attachment to a
 * shared LAN has two: the router not via the LAN, and not via that attachment.
 *
 * Every tunnel ends nearer to the destination than it began, and none is
 * repaired in its turn, so further failures lose packets but cannot loop them.
 */
#include <string.h>

#include "scheme/notvia.h"
#include "scheme/suspects.h"
#include "topo/spf_repair.h"

struct notvia {
	VEC(struct notvia_address) addresses;
	u32 *lan_address; /* by link: the first of an attachment's two */
	struct repair repair;
	u64 *dist;
};

static int list_addresses(struct notvia *notvia, const struct topo *topo)
{
	topo_slot_vec slots = { 0 };
	int ret = 0;

	for (u32 router = 0; router < topo->routers && !ret; router++) {
		ret = topo_slots(topo, router, &slots);
		for (u32 i = 0; i < slots.len && !ret; i++)
			ret = vec_push(&notvia->addresses,
				       (struct notvia_address){ slots.at[i].neighbor, router,
								slots.at[i].arc });
	}
	vec_free(&slots);
	for (u32 lan = topo->routers; lan < topo->nodes.len && !ret; lan++) {
		if (topo->first[lan + 1] - topo->first[lan] <= 2)
			continue;
		topo_for_each_arc(arc, topo, lan) {
			u32 target = topo_head(topo, arc);

			if (notvia->lan_address)
				notvia->lan_address[arc / 2] = notvia->addresses.len;
			if (vec_push(&notvia->addresses,
				     (struct notvia_address){ target, lan, TOPO_NONE }) ||
			    vec_push(&notvia->addresses,
				     (struct notvia_address){ target, TOPO_NONE, arc }))
				return -ENOMEM;
		}
	}
	return ret;
}

int notvia_describe(const struct topo *topo, u32 address, struct notvia_address *meaning)
{
	struct notvia notvia = { 0 };
	int ret = list_addresses(&notvia, topo);

	if (!ret && address >= notvia.addresses.len)
		ret = -ENOENT;
	if (!ret)
		*meaning = notvia.addresses.at[address];
	vec_free(&notvia.addresses);
	return ret;
}

static u32 entry_towards(const struct build *build, const struct notvia_address *address,
			 const u64 *dist, u32 router)
{
	const struct build_router *at = &build->routers[router];
	const struct spf *spf = &build->spf;

	if (router == address->target)
		return ul_entry(UL_EXIT, 0, 0, 1);
	for (u32 i = 0; i < at->slot_count && dist[router] != SPF_UNREACHABLE; i++) {
		const struct topo_slot *slot = &at->slots[i];

		if (slot->neighbor == address->node || slot->arc == address->arc ||
		    !spf_accepts(spf, slot->neighbor) || dist[slot->neighbor] >= dist[router])
			continue;
		if (slot->lan_arc != TOPO_NONE &&
		    (slot->lan_arc == address->arc ||
		     topo_head(build->topo, slot->arc) == address->node))
			continue;
		if (spf->weight[slot->arc] + dist[slot->neighbor] == dist[router])
			return ul_entry(UL_HOP, i, 0, 1);
	}
	return ul_entry(UL_NONE, 0, 0, 1);
}

static u32 *address_entry(const struct build *build, u32 router, u32 address)
{
	u32 *words = build->routers[router].words.at;

	return &words[words[UL_HDR_NOTVIA] + address];
}

static void route_address(struct build *build, struct notvia *notvia, u32 number)
{
	const struct notvia_address *address = &notvia->addresses.at[number];

	memcpy(notvia->dist, build->spf.dist, build->topo->nodes.len * sizeof(*notvia->dist));
	if (address->node != TOPO_NONE)
		repair_cut_into(&notvia->repair, address->node);
	if (address->arc != TOPO_NONE)
		repair_cut(&notvia->repair, address->arc);
	repair_run(&notvia->repair, notvia->dist, REPAIR_ALL);
	build_for_each_router(router, build)
		*address_entry(build, router, number) =
			entry_towards(build, address, notvia->dist, router);
}

static int route_addresses(struct build *build, struct notvia *notvia)
{
	for (u32 target = 0; target < build->topo->routers; target++) {
		if (build_cancelled(build))
			return -ECANCELED;
		spf_to(&build->spf, target);
		repair_start(&notvia->repair);
		for (u32 number = 0; number < notvia->addresses.len; number++)
			if (notvia->addresses.at[number].target == target)
				route_address(build, notvia, number);
	}
	return 0;
}

int notvia_begin(struct build *build)
{
	struct notvia *notvia = calloc(1, sizeof(*notvia));
	const struct topo *topo = build->topo;

	build->priv = notvia;
	if (!notvia)
		return fail_nomem(build->err);
	notvia->lan_address = calloc(topo->links.len + 1, sizeof(*notvia->lan_address));
	notvia->dist = calloc(topo->nodes.len + 1, sizeof(*notvia->dist));
	if (!notvia->lan_address || !notvia->dist || list_addresses(notvia, topo) ||
	    repair_init(&notvia->repair, &build->spf))
		return fail_nomem(build->err);
	if (notvia->addresses.len > UL_MAX_INDEX + 1)
		return fail(build->err, -E2BIG,
			    "the area needs %zu not-via addresses, and the limit is %d",
			    notvia->addresses.len, UL_MAX_INDEX + 1);
	build_for_each_router(router, build) {
		word_vec *words = &build->routers[router].words;

		if (vec_reserve(words, words->len + notvia->addresses.len))
			return fail_nomem(build->err);
		words->at[UL_HDR_NOTVIA_COUNT] = notvia->addresses.len;
		words->len += notvia->addresses.len;
	}
	return route_addresses(build, notvia);
}

void notvia_end(struct build *build)
{
	struct notvia *notvia = build->priv;

	if (!notvia)
		return;
	vec_free(&notvia->addresses);
	free(notvia->lan_address);
	free(notvia->dist);
	repair_free(&notvia->repair);
	free(notvia);
}

static bool can_tunnel(const struct build *build, u32 router, u32 address)
{
	return address != TOPO_NONE &&
	       ul_entry_kind(*address_entry(build, router, address)) == UL_HOP;
}

static void add_tunnel(struct build *build, u32 router, u32 address)
{
	if (can_tunnel(build, router, address))
		build_emit(build, router, UL_TUNNEL,
			   ul_entry_slot(*address_entry(build, router, address)), address);
}

/* Behind an exit there is no next hop, but a neighbour may be on its way to another exit. */
static bool follows(struct build *build, u32 router, u32 next, u32 slot)
{
	u32 after = build->routers[next].slots[slot].neighbor;
	const struct spf *spf = &build->spf;

	if (!spf_exits(spf, next))
		return build_is_primary(build, next, slot);
	return spf->dist[after] < spf->dist[router] && spf_accepts(spf, after) &&
	       !build_passes(build, after, next);
}

/* The address that repairs around the router @next, or TOPO_NONE. */
static u32 node_repair(struct build *build, u32 router, u32 next)
{
	const struct build_router *at = &build->routers[next];

	for (u32 slot = 0; slot < at->slot_count; slot++)
		if (can_tunnel(build, router, at->first_slot + slot) &&
		    follows(build, router, next, slot))
			return at->first_slot + slot;
	return TOPO_NONE;
}

/* If so, a dead neighbour looks like a dead interface. */
static bool alone_on_lan(const struct build_router *at, const struct topo_slot *slot)
{
	for (u32 i = 0; i < at->slot_count; i++)
		if (at->slots[i].arc == slot->arc && at->slots[i].neighbor != slot->neighbor)
			return false;
	return true;
}

static void add_repairs(struct build *build, u32 router, u32 primary)
{
	const struct build_router *at = &build->routers[router];
	const struct topo_slot *slot = &at->slots[primary];
	u32 around = node_repair(build, router, slot->neighbor), lan;
	const struct notvia *notvia = build->priv;

	if (slot_is_shared(build->topo, slot)) {
		lan = notvia->lan_address[slot->lan_arc / 2];
		build_emit(build, router, UL_BRANCH, primary,
			   2 + can_tunnel(build, router, around) +
				   can_tunnel(build, router, lan + 1));
		add_tunnel(build, router, around);
		add_tunnel(build, router, lan + 1);
		build_emit(build, router, UL_NONE, 0, 0);
		if (alone_on_lan(at, slot))
			add_tunnel(build, router, around);
		around = lan;
	}
	add_tunnel(build, router, around);
	add_tunnel(build, router, at->first_slot + primary);
	build_emit(build, router, UL_NONE, 0, 0);
}

int notvia_blocks(struct build *build)
{
	build_for_each_router(router, build) {
		u32 primary = build_primaries(build, router);

		if (primary == TOPO_NONE)
			continue;
		add_repairs(build, router, primary);
		build_ingress(build, router, lisf_pipo);
	}
	return 0;
}
