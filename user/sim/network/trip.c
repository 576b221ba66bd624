// SPDX-License-Identifier: GPL-2.0
/* One packet's way through the network as it now stands. It takes no time. */
#include "sim/network/model.h"

#define TTL 255 /* the search for a way to a dead router can outlast a usual one */

struct ul_env {
	struct host *host;
};

static const struct ul_state *ul_env_state(const struct ul_env *env)
{
	return &env->host->state;
}

static u32 ul_env_word(const struct ul_env *env, u32 index)
{
	const struct tables *tables = &env->host->tables[index >> 24];

	return (index & 0xffffff) < tables->len ? tables->words[index & 0xffffff] : 0;
}

/* The daemon answers within a millisecond, and here at once. */
static bool ul_env_demand(const struct ul_env *env, struct ul_packet *packet, u32 view, u32 *slot)
{
	struct host *host = env->host;
	struct ul_demand_key key = { packet->dest & ~UL_DEST_TRAITS, view,
				     host->state.view[view].name, packet->blacklist };
	__auto_type cached = &host->demand[hash_bytes(0, &key, sizeof(key)) % DEMAND_CACHE];

	if (!same_bytes(&key, &cached->key, sizeof(key))) {
		if (!view_demand(&host->router, &key, &cached->value))
			return false;
		cached->key = key;
	}
	packet->blacklist = cached->value.blacklist;
	*slot = cached->value.slot;
	return true;
}

#include "bpf/shared/fallback.h"

/* The end that hears nothing cannot know that its own frames arrive, so one way is no way. */
static enum fate follow_kernels(const struct node *node, u32 prefix, u32 passed)
{
	struct model_route route = node->kernel.route[prefix];
	enum fate worst = route.kind == KIND_NONE ? FATE_LOST : FATE_DELIVERED;

	if (passed >> node->id & 1)
		return FATE_LOOPED;
	for_each_bit(link, route.hops) {
		enum fate fate = FATE_LOST;

		if (carries(node, link) && carries(far_end(node, link), link))
			fate = follow_kernels(far_end(node, link), prefix, passed | 1 << node->id);
		worst = max(worst, fate);
	}
	return worst;
}

enum fate trip_alone(const struct node *from, u32 prefix)
{
	return follow_kernels(from, prefix, 0);
}

/* Or may have until a moment ago, which unloopd has yet to hear of. */
static bool kernels_loop(const struct network *net, u32 prefix)
{
	if (net->now <= net->routed_at[prefix] + CARRIER_REPORT + ROUTE_NEWS)
		return true;
	for (u32 id = 0; id < net->story->routers; id++) {
		if (trip_alone(&net->nodes[id], prefix) == FATE_LOOPED)
			return true;
	}
	return false;
}

struct journey {
	u32 prefix; /* that routers see: in a tunnel, its far end's */
	u32 inner; /* the packet's own */
	u32 key; /* the tunnel's, or 0 */
	u8 inner_ttl;
	u32 hop, repaired; /* the last hop that was a repair, plus one */
	u64 flow;
	struct ul_packet packet;
	u32 seen;
};

static u32 port_on(const struct host *host, u32 link)
{
	for_each_port(port, &host->router) {
		if (port->ifindex == link + 1)
			return port->id;
	}
	return UL_NO_PORT;
}

static u32 kernel_link(const struct node *node, const struct journey *journey)
{
	u32 hops = node->kernel.route[journey->prefix].hops;

	if (!hops)
		return node->kernel.route[journey->prefix].kind == KIND_LOCAL ? UPLINK : NO_WAY;
	for (u32 skip = hash_mix(journey->flow, node->id) % __builtin_popcount(hops); skip; skip--)
		hops &= hops - 1;
	return __builtin_ctz(hops);
}

static u32 send_on(struct node *node, struct journey *journey, enum ul_verdict verdict)
{
	struct ul_packet *packet = &journey->packet;

	journey->seen |= verdict == UL_V_REPAIR ? SEEN_REPAIR : 0;
	if (verdict == UL_V_REPAIR)
		journey->repaired = journey->hop + 1;
	if (packet->tag.flags & UL_TAG_REMOTE) {
		const struct ul_peer *peer = &node->host->state.peer[packet->tag.index];

		journey->prefix = ((const u8 *)peer->address)[3];
		journey->key = peer->key;
		journey->inner_ttl = packet->ttl - 1;
		journey->seen |= SEEN_TUNNEL;
		packet->tag = (struct ul_tag){ 0 };
	}
	return node->host->router.ports[packet->out].ifindex - 1;
}

/* Where the kernel chooses among equal-cost paths, its port is taken if it is one of ours. */
static enum ul_verdict decide(const struct ul_env *env, struct ul_packet *packet, u32 kernels)
{
	const struct ul_packet arrived = *packet;
	enum ul_verdict verdict = ul_decide_all(env, packet);

	if (verdict != UL_V_FORWARD || !(packet->dest & UL_DEST_KERNEL_CHOOSES))
		return verdict;
	for (u32 member = 0; packet->out != kernels && member < STORY_LINKS; member++) {
		struct ul_packet other = arrived;

		other.hash = member << 8;
		if (ul_decide_all(env, &other) == UL_V_FORWARD && other.out == kernels)
			*packet = other;
	}
	return verdict;
}

/* What XDP, the stack and tc do between them. Returns the link to leave by, UPLINK or NO_WAY. */
static u32 forward(struct node *node, struct journey *journey, u32 came_by)
{
	struct ul_packet *packet = &journey->packet, rescued;
	struct ul_env env = { node->host };
	struct ul_tag arrived = packet->tag;
	enum ul_verdict verdict;
	u32 link;

	ul_set_prefix(&env, packet, node->host->values[journey->prefix]);
	packet->hash = hash_mix(journey->flow, ~node->id);
	packet->in = came_by == NO_WAY ? UL_NO_PORT : port_on(node->host, came_by);
	link = kernel_link(node, journey);
	verdict = decide(&env, packet, port_on(node->host, link));
	if (ul_verdict_forwards(verdict))
		return send_on(node, journey, verdict);
	if (ul_is_final(&env, packet, verdict))
		return NO_WAY;
	journey->seen |= link == UPLINK ? 0 : SEEN_KERNEL;
	packet->tag = arrived;
	packet->out = link == NO_WAY ? UL_NO_ROUTE : port_on(node->host, link);
	rescued = *packet;
	if (ul_rescues(&env, &rescued, verdict, node->id + 1) &&
	    ul_verdict_forwards(ul_decide_on(&env, &rescued))) {
		*packet = rescued;
		ul_rescued(packet);
		return send_on(node, journey, UL_V_REPAIR);
	}
	verdict = ul_fall_back(&env, packet, verdict, node->id + 1, true);
	if (verdict == UL_V_FORWARD)
		return send_on(node, journey, verdict);
	packet->tag = (struct ul_tag){ 0 };
	return verdict == UL_V_KERNEL ? link : NO_WAY;
}

/* All that the next router can see of where the packet has been, but for a count of hops. */
static u64 header_digest(const struct node *node, u32 link, const struct journey *journey)
{
	const struct ul_packet *packet = &journey->packet;
	const struct ul_tag *tag = &packet->tag;
	u64 digest =
		journey->prefix << 24 | ul_repairs_left(packet->ttl) << 14 | node->id << 8 | link;

	if (!ul_tagged(tag))
		return digest;
	digest |= tag->flags << 16;
	if (!ul_tag_is(tag, UL_TAG_FALLBACK))
		digest |= (u64)tag->view << 32 | (u64)tag->index << 48;
	else
		digest |= (u64) !(tag->index % UL_FALLBACK_SPENT) << 32 | (u64)ul_tag_is_spent(tag)
										  << 33;
	if (tag->flags & UL_TAG_EXPLICIT)
		digest = hash_bytes(digest, &packet->blacklist, sizeof(packet->blacklist));
	return hash_mix(hash_mix(digest, 0), tag->steers << 16 | tag->exit);
}

static u32 tag_kinds(const struct ul_tag *tag)
{
	return (ul_tagged(tag) ? SEEN_TAG : 0) | (ul_tag_avoids(tag) ? SEEN_AVOIDED : 0) |
	       (ul_tag_is(tag, UL_TAG_FALLBACK) ? SEEN_FALLBACK : 0) |
	       (tag->steers ? SEEN_STEERED : 0);
}

static bool serves(const struct node *node)
{
	return node->host && node->host->router.phase == PHASE_SERVING;
}

/* Whether it is meant to run unloopd. */
static bool is_due(const struct node *node)
{
	return !(node->net->story->absent >> node->id & 1);
}

static u16 port_flags(const struct node *node, u32 link)
{
	return node->host->state.port[port_on(node->host, link)].flags;
}

static u32 leave(struct node *node, struct journey *journey, u32 came_by)
{
	struct ul_packet *packet = &journey->packet;
	u32 link;

	if (serves(node)) {
		link = forward(node, journey, came_by);
		journey->seen |= packet->second_try && !packet->tag.steers ? SEEN_RESTARTED : 0;
	} else {
		packet->tag = (struct ul_tag){ 0 };
		journey->seen |= is_due(node) ? SEEN_ABSENT : 0;
		link = kernel_link(node, journey);
	}
	if (link == NO_WAY || link == UPLINK)
		return link;
	if (serves(node) && !(port_flags(node, link) & UL_PORT_TAGS) &&
	    is_due(far_end(node, link)) && !node->net->story->links[link].circuit)
		journey->seen |= SEEN_ABSENT;
	journey->seen |= tag_kinds(&packet->tag);
	if (!(node->kernel.route[journey->prefix].hops >> link & 1))
		journey->seen |= SEEN_STRAYING;
	return link;
}

/* Returns false if the packet is at the end of a tunnel that the router does not take. */
static bool end_tunnel(const struct node *node, struct journey *journey, u32 *came_by)
{
	if (journey->prefix == journey->inner || journey->prefix != node->id)
		return true;
	journey->prefix = journey->inner;
	journey->packet.ttl = journey->inner_ttl;
	*came_by = NO_WAY;
	return serves(node) && journey->key == node->host->state.key;
}

static struct trip arrive(const struct node *node, struct journey *journey, u32 came_by)
{
	/* A link that is down is a last resort, and its far end may have booted. */
	if (ul_tagged(&journey->packet.tag) && !serves(node) &&
	    port_flags(far_end(node, came_by), came_by) & UL_PORT_UP)
		journey->seen |= SEEN_LEAK;
	return (struct trip){ FATE_DELIVERED, journey->seen };
}

/*
 * A packet has looped if it leaves by the same link twice with the same header. It
 * has circled if the kernels took it round once before it was discarded, or if their
 * routes loop, no repair has a part in it, and some routers can carry no tag.
 */
struct trip trip_with(struct node *node, u32 prefix, FILE *path)
{
	struct journey journey = { prefix, prefix, .flow = hash_mix(node->id, prefix),
				   .packet.ttl = TTL };
	const struct ul_tag *tag = &journey.packet.tag;
	u32 link = NO_WAY, met_untagged = 0, strayed = 0;
	enum fate lost = FATE_LOST;
	u64 headers[TTL];

	for (u32 hop = 0; journey.packet.ttl && hop < TTL; hop++, journey.packet.ttl--) {
		if (path)
			fprintf(path, " %c", 'A' + node->id);
		if (!end_tunnel(node, &journey, &link))
			return (struct trip){ lost, journey.seen };
		if (node->kernel.route[journey.prefix].kind == KIND_LOCAL &&
		    !(tag->steers && serves(node)))
			return arrive(node, &journey, link);
		if (!ul_tagged(tag) && met_untagged >> node->id & 1)
			lost = FATE_CIRCLED;
		met_untagged |= !ul_tagged(tag) << node->id;
		journey.hop = hop;
		link = leave(node, &journey, link);
		if (link == NO_WAY || link == UPLINK)
			return (struct trip){ link == UPLINK ? FATE_DELIVERED : lost,
					      journey.seen };
		if (path && ul_tagged(tag))
			fprintf(path, " [%x %04x %u %u:%04x]", tag->flags, tag->view, tag->index,
				tag->steers, tag->exit);
		if (path && !carries(node, link))
			fprintf(path, " link%u", link);
		if (!carries(node, link))
			return (struct trip){ lost, journey.seen };
		if (!(node->kernel.route[journey.prefix].hops >> link & 1))
			strayed = hop + 1;
		headers[hop] = header_digest(node, link, &journey);
		for (u32 i = 0; i < hop; i++) {
			if (headers[i] != headers[hop])
				continue;
			if (node->net->story->absent && journey.repaired <= i &&
			    (strayed <= i || kernels_loop(node->net, journey.prefix)))
				return (struct trip){ FATE_CIRCLED, journey.seen };
			if (!ul_tag_is(tag, UL_TAG_FALLBACK))
				return (struct trip){ FATE_LOOPED, journey.seen };
			lost = FATE_CIRCLED;
		}
		node = far_end(node, link);
	}
	return (struct trip){ FATE_LOOPED, journey.seen };
}
