// SPDX-License-Identifier: GPL-2.0
/*
 * A backup is only ever an exit that the routing suite holds for the prefix: BGP's next
 * best path, another router that advertises it, or the way through another area.
 *
 * A prefix that is ours has one for the loss of its exit. One that leaves by this router
 * has one for the loss of its uplink or its route. And one that is changing has one for
 * the packets that the kernels would lose meanwhile.
 */
#include "router/router.h"
#include "util/hash.h"

/* A next hop that only a default route or another of BGP's leads to may be anywhere. */
static u32 claimed_dest(struct router *r, u32 via)
{
	const struct fib_entry *through = claim_resolve(r, via);

	if (!through || !through->prefix.len || through->value & UL_DEST_CHOSEN)
		return 0;
	return through->value >= UL_MAX_DESTS ? through->value : 0;
}

/* The id of the nearest exit of @dest, other than this router and @but; or 0. */
static u64 nearest_exit(const struct area *area, const struct known_dest *dest, u64 but)
{
	u64 least = SPF_UNREACHABLE, nearest = 0;

	for (const struct lsdb_exit *exit = dest->exits; exit < dest->exits + dest->count; exit++) {
		u64 cost = spf_add(max(graph_distance(area->heard, exit->router),
				       graph_distance(area_newest(area)->graph, exit->router)),
				   exit->cost);

		if (exit->router == area->self || exit->router == but || cost >= least)
			continue;
		nearest = exit->router;
		least = cost;
	}
	return nearest;
}

/* Of the other routers that give the IGP the prefix, the nearest or else the @second nearest. */
static u32 advertiser(const struct router *r, const struct fib_entry *entry, bool second)
{
	const struct area *area = &r->areas[ul_dest_area(entry->igp)];
	const struct known_dest *dest;
	u64 router;
	int id;

	if (!entry->igp || !area_base(area))
		return 0;
	dest = &area->dests.all.at[ul_dest_id(entry->igp)];
	router = nearest_exit(area, dest, second ? nearest_exit(area, dest, 0) : 0);
	id = router ? dests_find(&area->dests, &(struct lsdb_exit){ router, 0 }, 1) : -ENOENT;
	return id < 0 ? 0 : UL_DEST(area->id, id);
}

/* The one interface by which @route leaves the IGP, or 0. */
static u32 sole_uplink(const struct router *r, const struct route *route)
{
	const struct hop_set *set = &r->fib.hop_sets.at[route->hops];

	for (u32 i = 1; i < set->count; i++) {
		if (set->hops[i].ifindex != set->hops[0].ifindex)
			return 0;
	}
	return set->count && route_leaves(r, route) ? set->hops[0].ifindex : 0;
}

/* BGP's next best path may be by a link of our own. A firewall would judge it as the old one. */
static u32 find_standby(struct router *r, const struct fib_entry *entry)
{
	const struct fib_entry *link = claim_resolve(r, entry->second);
	const struct route *route = link ? fib_best(&r->fib, link) : NULL;
	u32 ifindex = route && route->origin == ROUTE_PLAIN ? sole_uplink(r, route) : 0;

	if (!ifindex || r->habits.firewall || r->fib.hop_sets.at[route->hops].hops->gateway.family)
		return UL_NO_PORT;
	return uplink_find(r, ifindex, &r->claims.vias.at[entry->second - 1].address);
}

/* What the prefix had or is about to have, or else whoever may know of a way. */
static u32 guess_exit(struct router *r, const struct fib_entry *entry, bool leaves)
{
	u32 exit = claimed_dest(r, entry->via) ?: advertiser(r, entry, false);

	if (exit || leaves || !entry->igp)
		return exit;
	return entry->other ?: r->state->border[ul_dest_area(entry->igp)];
}

static u32 find_exit(struct router *r, const struct fib_entry *entry, u32 dest, bool leaves)
{
	u32 exit;

	/* Blacklists lead to the next of a destination's exits by themselves, and tunnels do not. */
	if (dest >= UL_MAX_DESTS && !(dest & UL_DEST_CHOSEN))
		return entry->other || r->config->scheme->deep ? entry->other :
								 advertiser(r, entry, true);
	exit = claimed_dest(r, entry->second);
	return exit || dest != UL_DEST_MOVING ? exit : guess_exit(r, entry, leaves);
}

static bool choose(struct router *r, const struct fib_entry *entry, const struct route *route,
		   struct ul_backup *backup)
{
	bool leaves = route && route_leaves(r, route);
	u32 uplink;

	if (route && (route->local || route->no_source))
		return false;
	backup->exit = find_exit(r, entry, backup->dest, leaves);
	if (backup->exit == (backup->dest & ~UL_DEST_CHOSEN))
		backup->exit = 0;
	backup->standby = find_standby(r, entry);
	if (!backup->exit && !backup->standby)
		return false;
	uplink = leaves ? sole_uplink(r, route) : 0;
	if (uplink)
		backup->uplink =
			uplink_find(r, uplink, &(struct prefix){ .family = entry->prefix.family });
	return true;
}

static u32 backup_hash(const struct ul_backup *backup)
{
	return hash_bytes(0, backup, sizeof(*backup));
}

static void count_users(struct router *r, const struct ul_backup *backup, int change)
{
	r->ports[backup->uplink].users += change;
	r->ports[backup->standby].users += change;
	if (backup->dest < UL_MAX_DESTS && backup->exit)
		r->state->guarding += change;
}

static u32 add(struct router *r, const struct ul_backup *backup)
{
	struct backups *all = &r->backups;

	if (all->index.used == UL_MAX_BACKUPS - 1)
		return 0;
	do {
		all->last = all->last % (UL_MAX_BACKUPS - 1) + 1;
	} while (all->users[all->last]);
	if (index_add(&all->index, backup_hash(backup), all->last))
		return 0;
	r->state->backup[all->last] = *backup;
	all->users[all->last] = 1;
	count_users(r, backup, 1);
	return all->last;
}

u32 backup_get(struct router *r, const struct fib_entry *entry, const struct route *route, u32 dest)
{
	struct ul_backup backup = { .dest = dest };
	u32 hash;

	if (dest == UL_DEST_NONE || !(r->config->scheme->area_flags & UL_AREA_TAGS) ||
	    !choose(r, entry, route, &backup))
		return 0;
	hash = backup_hash(&backup);
	index_for_each(number, &r->backups.index, hash) {
		if (!same_bytes(&backup, &r->state->backup[number], sizeof(backup)))
			continue;
		r->backups.users[number]++;
		return number;
	}
	return add(r, &backup);
}

void backup_put(struct router *r, u32 number)
{
	const struct ul_backup *backup = &r->state->backup[number];

	if (!number || --r->backups.users[number])
		return;
	index_remove(&r->backups.index, backup_hash(backup), number);
	count_users(r, backup, -1);
}
