// SPDX-License-Identifier: GPL-2.0
/*
 * A tunnel repairs if the neighbour that it leaves by reaches the peer without
 * this router (extended P-space), and the peer reaches the destination without
 * it (Q-space). Both halves must also stay off a LAN that a primary crosses.
 * If they avoid the primary next hops too, it protects the node (RFC 8102).
 *
 * Some shortest path passes a node exactly if the distances to and from that
 * node add up. So all this takes is the distances to and from the router and
 * its neighbours, which are found when first needed and serve every destination.
 *
 * A router knows only whether its own ports are alive, so a second tunnel by
 * the same slot would never be taken.
 */
#include <string.h>

#include "scheme/remote.h"

/* The routers that a slot's neighbour reaches without passing the slot's own. */
struct p_space {
	u16 *routers;
	u32 count;
};

struct remote {
	struct spf spf;
	u64 **from, **to; /* by node, then by the other node */
	struct p_space *spaces; /* as build.slots */
};

/* A node that a repair must or should avoid. */
struct obstacle {
	u32 node;
	const u64 *from, *to;
};

/* What may have failed when a router's primaries are all down. */
struct obstacles {
	struct obstacle self, lans[UL_MAX_SLOTS], next_hops[UL_MAX_SLOTS];
	u32 lan_count, next_hop_count;
};

struct tunnel {
	bool link_only; /* it does not protect against the loss of a next hop */
	u64 cost; /* of the whole path */
	u64 length; /* of the part up to the peer */
	u32 slot, peer;
};

/* For the best tunnel by one slot. */
struct search {
	struct tunnel best; /* its peer is TOPO_NONE if there is none */
	struct p_space space;
	u64 weight; /* of the first hop */
	const u64 *start; /* the distances from there */
};

int remote_begin(struct build *build)
{
	const struct topo *topo = build->topo;
	const u16 *peers = build->job->peers;
	struct remote *remote;
	u32 highest = 0;

	for (u32 router = 0; peers && router < topo->routers; router++)
		highest = max(highest, (u32)peers[router]);
	if (highest > UL_MAX_INDEX)
		return fail(build->err, -E2BIG, "a peer has number %u, and the limit is %d",
			    highest, UL_MAX_INDEX);
	if (!highest)
		return 0;
	remote = build->priv = calloc(1, sizeof(*remote));
	if (!remote)
		return fail_nomem(build->err);
	remote->from = calloc(topo->nodes.len, sizeof(*remote->from));
	remote->to = calloc(topo->nodes.len, sizeof(*remote->to));
	remote->spaces = calloc(build->slots.len + 1, sizeof(*remote->spaces));
	if (!remote->from || !remote->to || !remote->spaces || spf_init(&remote->spf, topo))
		return fail_nomem(build->err);
	return 0;
}

void remote_end(struct build *build)
{
	struct remote *remote = build->priv;

	if (!remote)
		return;
	for (u32 node = 0; remote->from && remote->to && node < build->topo->nodes.len; node++) {
		free(remote->from[node]);
		free(remote->to[node]);
	}
	for (size_t slot = 0; remote->spaces && slot < build->slots.len; slot++)
		free(remote->spaces[slot].routers);
	free(remote->from);
	free(remote->to);
	free(remote->spaces);
	spf_free(&remote->spf);
	free(remote);
}

/* Returns kept[node], after filling it by @run if need be; or NULL when out of memory. */
static const u64 *distances(struct remote *remote, u64 **kept, void (*run)(struct spf *, u32),
			    u32 node)
{
	size_t size = remote->spf.topo->nodes.len * sizeof(u64);

	if (kept[node])
		return kept[node];
	kept[node] = malloc(size);
	if (!kept[node])
		return NULL;
	run(&remote->spf, node);
	return memcpy(kept[node], remote->spf.dist, size);
}

static bool set_obstacle(struct remote *remote, struct obstacle *obstacle, u32 node)
{
	obstacle->node = node;
	obstacle->from = distances(remote, remote->from, spf_from, node);
	obstacle->to = distances(remote, remote->to, spf_to, node);
	return obstacle->from && obstacle->to;
}

static bool has_lan(const struct obstacles *all, u32 node)
{
	for (u32 i = 0; i < all->lan_count; i++)
		if (all->lans[i].node == node)
			return true;
	return false;
}

static int find_obstacles(struct build *build, u32 router, struct obstacles *all)
{
	const struct build_router *at = &build->routers[router];

	all->lan_count = all->next_hop_count = 0;
	for (u32 slot = 0; slot < at->slot_count; slot++) {
		u32 head = topo_head(build->topo, at->slots[slot].arc);
		u32 next_hop = at->slots[slot].neighbor;

		if (!build_is_primary(build, router, slot))
			continue;
		if (!set_obstacle(build->priv, &all->next_hops[all->next_hop_count++], next_hop))
			return -ENOMEM;
		if (head != next_hop && !has_lan(all, head) &&
		    !set_obstacle(build->priv, &all->lans[all->lan_count++], head))
			return -ENOMEM;
	}
	return set_obstacle(build->priv, &all->self, router) ? 0 : -ENOMEM;
}

/* Whether a shortest path to @peer, from the node that has the distances @start, meets it. */
static bool before_peer(const struct build *build, const struct obstacle *obstacle,
			const u64 *start, u32 peer)
{
	if (build->topo->nodes.at[obstacle->node].overloaded)
		return obstacle->node == peer;
	return spf_add(start[obstacle->node], obstacle->from[peer]) == start[peer];
}

/* Whether a shortest path from @peer to the destination does. */
static bool after_peer(const struct build *build, const struct obstacle *obstacle, u32 peer)
{
	const struct spf *spf = &build->spf;

	return spf_add(obstacle->to[peer], spf->dist[obstacle->node]) == spf->dist[peer] &&
	       spf_accepts(spf, obstacle->node) &&
	       (obstacle->node == peer || !spf_exits(spf, peer));
}

static bool meets_any(const struct build *build, const struct obstacle *obstacles, u32 count,
		      const u64 *start, u32 peer)
{
	for (u32 i = 0; i < count; i++)
		if (after_peer(build, &obstacles[i], peer) ||
		    before_peer(build, &obstacles[i], start, peer))
			return true;
	return false;
}

static int fill_space(const struct build *build, struct p_space *space, const struct obstacle *self,
		      const u64 *start)
{
	space->routers = malloc(build->topo->routers * sizeof(*space->routers));
	if (!space->routers)
		return -ENOMEM;
	for (u32 router = 0; router < build->topo->routers; router++)
		if (start[router] != SPF_UNREACHABLE && !before_peer(build, self, start, router))
			space->routers[space->count++] = router;
	return 0;
}

static bool better(const struct tunnel *a, const struct tunnel *b)
{
	int order = compare(a->link_only, b->link_only) ?: compare(a->cost, b->cost);

	order = order ?: compare(a->length, b->length);
	return (order ?: compare(a->peer, b->peer)) < 0;
}

/* Whether a tunnel to @peer repairs, and is better than the best so far. If so, fills @tunnel. */
static inline bool improves(const struct build *build, const struct obstacles *all,
			    const struct search *search, u32 peer, struct tunnel *tunnel)
{
	if (after_peer(build, &all->self, peer) || !spf_accepts(&build->spf, peer))
		return false;
	*tunnel = (struct tunnel){ .slot = search->best.slot, .peer = peer };
	tunnel->length = search->weight + search->start[peer];
	tunnel->cost = tunnel->length + build->spf.dist[peer];
	if (!better(tunnel, &search->best) ||
	    meets_any(build, all->lans, all->lan_count, search->start, peer))
		return false;
	tunnel->link_only =
		meets_any(build, all->next_hops, all->next_hop_count, search->start, peer);
	return better(tunnel, &search->best);
}

static int search_slot(struct build *build, const struct obstacles *all, u32 number,
		       struct search *search)
{
	const struct build_router *at = &build->routers[all->self.node];
	const struct topo_slot *slot = &at->slots[number];
	struct remote *remote = build->priv;
	struct p_space *space = &remote->spaces[at->first_slot + number];
	struct tunnel tunnel;

	*search = (struct search){ .best = { true, SPF_UNREACHABLE, 0, number, TOPO_NONE } };
	if (build->topo->nodes.at[slot->neighbor].overloaded ||
	    has_lan(all, topo_head(build->topo, slot->arc)))
		return 0;
	search->weight = build->spf.weight[slot->arc];
	search->start = distances(remote, remote->from, spf_from, slot->neighbor);
	if (!search->start ||
	    (!space->routers && fill_space(build, space, &all->self, search->start)))
		return -ENOMEM;
	search->space = *space;
	for (u32 i = 0; i < space->count; i++)
		if (build->job->peers[space->routers[i]] &&
		    improves(build, all, search, space->routers[i], &tunnel))
			search->best = tunnel;
	return 0;
}

/* Inserts into @kept, which has room for one more than is ever counted. */
static void keep(struct tunnel *kept, u32 *count, const struct tunnel *tunnel)
{
	u32 at = *count;

	for (; at && better(tunnel, &kept[at - 1]); at--)
		kept[at] = kept[at - 1];
	kept[at] = *tunnel;
	*count += *count < REMOTE_MAX_ENTRIES;
}

void remote_add_entries(struct build *build, u32 router, const u16 *slots, u32 count)
{
	struct tunnel kept[REMOTE_MAX_ENTRIES + 1];
	struct obstacles all;
	u32 kept_count = 0;
	int ret;

	if (!build->priv || !count)
		return;
	ret = find_obstacles(build, router, &all);
	for (u32 i = 0; i < count && !ret; i++) {
		struct search search;

		ret = search_slot(build, &all, slots[i], &search);
		if (search.best.peer != TOPO_NONE)
			keep(kept, &kept_count, &search.best);
	}
	if (ret)
		build->no_memory = true;
	for (u32 i = 0; i < kept_count; i++)
		build_emit(build, router, UL_REMOTE, kept[i].slot, build->job->peers[kept[i].peer]);
}

int remote_rivals(struct build *build, u32 router, const u16 *slots, u32 count, word_vec *rivals)
{
	struct obstacles all;
	int ret = find_obstacles(build, router, &all);

	for (u32 i = 0; i < count && !ret; i++) {
		struct search search;
		struct tunnel tunnel;

		ret = search_slot(build, &all, slots[i], &search);
		for (u32 at = 0; at < search.space.count && !ret; at++)
			if (improves(build, &all, &search, search.space.routers[at], &tunnel))
				ret = vec_push(rivals, tunnel.peer);
	}
	return ret;
}
