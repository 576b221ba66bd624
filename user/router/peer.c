// SPDX-License-Identifier: GPL-2.0
/*
 * While an area is not full, each router sends hellos to the address that the IGP gives
 * for every other. They are a neighbour's hellos, so a session proves that the sender
 * hears what goes to its address, and has the key if there is one. Only then is it
 * told the secret that a tunnel to us must bear.
 */
#include <endian.h>

#include "router/router.h"

static int by_address(const void *left, const void *right)
{
	const struct peer *a = left, *b = right;

	return prefix_compare(&a->at.address, &b->at.address);
}

static struct peer *find(const struct peers *peers, const struct prefix *address)
{
	if (!peers->all.len)
		return NULL;
	return bsearch(&(struct peer){ .at.address = *address }, peers->all.at, peers->all.len,
		       sizeof(*peers->all.at), by_address);
}

static void announce(struct router *r, const struct peer *peer)
{
	struct area *area = area_find(r, peer->at.area);

	if (!area)
		return;
	area->peers_born = ++area->dests.generation;
	router_wake(r, r->now);
	router_log(r, LOG_INFO, "%s: %s takes %s", area->name, address_str(&peer->at.address),
		   peer->number ? "tunnels" : "no more tunnels");
}

static void dismiss(struct router *r, struct peer *peer)
{
	if (!peer->number)
		return;
	r->state->peer[peer->number].key = 0;
	peer->number = 0;
	announce(r, peer);
}

static void admit(struct router *r, struct peer *peer, const struct area *area, u32 key)
{
	u32 number = peer->number;
	struct ul_peer *shared;

	for (u32 i = 1; !number && i < UL_MAX_PEERS; i++)
		number = r->state->peer[i].key ? 0 : i;
	if (!number)
		return;
	shared = &r->state->peer[number];
	memcpy(shared->source, area->address.addr, sizeof(shared->source));
	memcpy(shared->address, peer->at.address.addr, sizeof(shared->address));
	shared->key = htobe32(key);
	if (peer->number)
		return;
	peer->number = number;
	announce(r, peer);
}

/* A router that has just started may be about to find that the area is full. */
static void start_anew(struct router *r, struct peer *peer)
{
	u64 nonce = r->ops->random(r);

	*peer = (struct peer){ peer->at, .told_at = r->now, .pause = PEER_FIRST };
	hello_session_init(&peer->session, nonce, r->ops->random(r));
}

int peers_learn(struct router *r, const struct lsdb_routes *routes)
{
	struct peers *peers = &r->peers, old = *peers;

	peers->all = (__typeof__(peers->all)){ 0 };
	if (vec_reserve(&peers->all, routes->addresses.len + 1)) {
		*peers = old;
		return -ENOMEM;
	}
	for_each_area(area, r)
		area->address = (struct prefix){ 0 };
	vec_for_each(at, &routes->addresses) {
		struct peer *known = find(&old, &at->address), peer = { .at = *at };
		struct area *area = area_find(r, at->area);

		if (area && at->router == area->self)
			area->address = at->address;
		if (!area || at->router == area->self)
			continue;
		if (known && known->at.area == at->area && known->at.router == at->router) {
			peer = *known;
			known->number = 0;
		} else {
			start_anew(r, &peer);
		}
		peers->all.at[peers->all.len++] = peer;
	}
	vec_for_each(gone, &old.all)
		dismiss(r, gone);
	vec_free(&old.all);
	vec_sort(&peers->all, by_address);
	peers->step_at = 0;
	return 0;
}

static void greet(struct router *r, struct peer *peer, const struct area *area, u8 flags)
{
	struct hello hello = { .flags = flags, .area_count = 1, .areas[0].key = area->key };
	u8 buf[HELLO_MAX];

	if (peer->session.peer_session && !(flags & HELLO_GOODBYE))
		hello.areas[0].newest = be32toh(r->state->key);
	hello_session_stamp(&peer->session, &hello);
	r->ops->send_far(r, &area->address, &peer->at.address, buf,
			 hello_encode(&hello, &r->config->key, buf));
	peer->told_at = r->now;
	peer->owed = false;
}

void peer_hear(struct router *r, const struct prefix *address, const u8 *buf, size_t len)
{
	struct peer *peer = find(&r->peers, address);
	const struct area *area = peer ? area_find(r, peer->at.area) : NULL;
	struct hello hello;
	u64 session;
	int ret;

	if (!area || !(r->peers.areas & area->bit) ||
	    hello_decode(&hello, &r->config->key, buf, len) || hello.area_count != 1 ||
	    hello.areas[0].key != area->key)
		return;
	session = peer->session.peer_session;
	ret = hello_session_accept(&peer->session, &hello,
				   hello.session == session ? 0 : r->ops->random(r));
	if (ret == -EALREADY)
		return;
	peer->owed |= ret || hello.session != session || hello.flags & HELLO_SOLICIT;
	r->peers.step_at = 0;
	if (ret)
		return;
	peer->heard_at = r->now;
	peer->pause = PEER_INTERVAL;
	if ((u32)hello.areas[0].newest)
		admit(r, peer, area, hello.areas[0].newest);
	else
		dismiss(r, peer);
}

/* A failure may swallow the hellos of the very peer that its repair needs. */
static bool has_gone(const struct router *r, const struct peer *peer, const struct area *area)
{
	return area->steady_since != NEVER &&
	       r->now > max(peer->heard_at, area->steady_since) + 3 * PEER_INTERVAL;
}

/* Returns when to look again. */
static u64 tend(struct router *r, struct peer *peer, const struct area *area)
{
	if (has_gone(r, peer, area))
		dismiss(r, peer);
	if (peer->owed && r->now >= peer->told_at + HELLO_PACE) {
		greet(r, peer, area, 0);
	} else if (r->now >= peer->told_at + peer->pause) {
		greet(r, peer, area, peer->number ? 0 : HELLO_SOLICIT);
		peer->pause = peer->number ? PEER_INTERVAL : min(2 * peer->pause, PEER_SLOWEST);
	}
	return peer->told_at + (peer->owed ? HELLO_PACE : peer->pause);
}

static u16 wanted_areas(const struct router *r)
{
	u16 areas = 0;

	if (!r->config->remote_lfa || r->config->observe || r->phase != PHASE_SERVING ||
	    router_standing_aside(r))
		return 0;
	for_each_area(area, r) {
		if (area_wanted_scheme(r, area) == &scheme_partial && area->address.family)
			areas |= area->bit;
	}
	return areas;
}

void peers_step(struct router *r)
{
	struct peers *peers = &r->peers;
	u16 areas = wanted_areas(r), changed = areas ^ peers->areas;

	if (!changed && !router_due(r, peers->step_at))
		return;
	if (areas && !r->state->key)
		r->state->key = r->ops->random(r) | 1;
	peers->areas = areas;
	peers->step_at = NEVER;
	vec_for_each(peer, &peers->all) {
		const struct area *area = area_find(r, peer->at.area);

		if (area && changed & area->bit) {
			if (peer->number)
				greet(r, peer, area, HELLO_GOODBYE);
			dismiss(r, peer);
			start_anew(r, peer);
		}
		if (area && areas & area->bit)
			peers->step_at = min(peers->step_at, tend(r, peer, area));
	}
	router_wake(r, peers->step_at);
}

u16 *peers_by_node(const struct router *r, const struct view *view)
{
	const struct topo *topo = view->graph->topo;
	u16 *numbers = calloc(topo->routers + 1, sizeof(*numbers));

	vec_for_each(peer, &r->peers.all) {
		u32 node = peer->number ? topo_find_router(topo, peer->at.router) : TOPO_NONE;

		if (numbers && node != TOPO_NONE && peer->at.area == view->area->key)
			numbers[node] = peer->number;
	}
	return numbers;
}
