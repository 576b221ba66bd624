// SPDX-License-Identifier: GPL-2.0
/*
 * A link-state protocol with the habits of the real ones. It finds a silent link
 * only by its dead interval, throttles its LSAs and its SPF runs, repeats an LSA
 * that a link has lost, and comes back from a restart with an empty database.
 * Its two areas are joined by summaries, as in OSPF (RFC 3509).
 */
#include "sim/network/model.h"

#define RETRANSMIT SEC

static const struct story_timing *timing(const struct node *node)
{
	return &node->net->story->timing;
}

static u64 throttled(struct node *node, u64 delay, u64 *last, u64 gap)
{
	struct network *net = node->net;
	u64 soonest = net->now + draw(&net->random, delay);

	*last += draw(&net->random, gap);
	*last = max(*last, soonest);
	return *last - net->now;
}

static u32 area_of(const struct node *node, u32 link)
{
	return node->net->story->links[link].area;
}

static u16 links_in(const struct node *node, u32 area)
{
	u16 links = 0;

	for_each_bit(link, node->links)
		links |= (area_of(node, link) == area && !node->net->story->links[link].circuit)
			 << link;
	return links;
}

u32 igp_model_areas(const struct node *node)
{
	return (links_in(node, 0) ? 1 : 0) | (links_in(node, 1) ? 2 : 0);
}

static bool is_border(const struct node *node)
{
	return links_in(node, 1) && node->suite.full & links_in(node, 0);
}

u32 igp_model_borrows(const struct node *node)
{
	return is_border(node) ? 1 : 3;
}

/* Both ends must list a link, unless the tail's word is to be @enough. */
static u32 cost_of(const struct node *owner, const struct node *tail, u32 link, bool enough)
{
	const struct lsa *database = owner->suite.database[area_of(tail, link)];

	return enough || database[far_end(tail, link)->id].cost[link] ?
		       database[tail->id].cost[link] :
		       0;
}

void igp_model_paths(const struct node *root, u32 area, bool one_ended, u32 *distance, u16 *hops)
{
	const struct network *net = root->net;
	u32 pending = 1 << root->id;

	memset(distance, 0xff, STORY_ROUTERS * sizeof(*distance));
	memset(hops, 0, STORY_ROUTERS * sizeof(*hops));
	distance[root->id] = 0;
	while (pending) {
		const struct node *tail = &net->nodes[__builtin_ctz(pending)];

		pending &= pending - 1;
		for_each_bit(link, links_in(tail, area)) {
			u32 cost = cost_of(root, tail, link, one_ended),
			    head = far_end(tail, link)->id;
			u16 first = tail == root ? 1 << link : hops[tail->id];

			if (!cost || distance[tail->id] + cost > distance[head])
				continue;
			if (distance[tail->id] + cost == distance[head] && !(first & ~hops[head]))
				continue;
			hops[head] = first |
				     (distance[tail->id] + cost == distance[head] ? hops[head] : 0);
			distance[head] = distance[tail->id] + cost;
			pending |= 1 << head;
		}
	}
}

/* The best route so far. One within an area beats any summary. */
struct choice {
	u32 score, cost, area;
	u16 hops;
};

#define BY_SUMMARY (1U << 20)

static void consider(struct choice *best, struct choice other)
{
	if (other.score == best->score && other.area == best->area)
		best->hops |= other.hops;
	else if (other.score <= best->score)
		*best = other;
}

static void consider_area(const struct node *node, u32 area, struct choice *best)
{
	bool borrows = igp_model_borrows(node) >> area & 1;
	u32 distance[STORY_ROUTERS];
	u16 hops[STORY_ROUTERS];

	igp_model_paths(node, area, node->net->story->one_ended, distance, hops);
	for (u32 id = 0; id < STORY_ROUTERS; id++) {
		const struct lsa *lsa = &node->suite.database[area][id];

		for (u32 prefix = 0; hops[id] && prefix < PREFIX_BGP; prefix++) {
			u32 near = distance[id], far = near + lsa->summary[prefix] - 1;

			if (lsa->prefixes >> prefix & 1)
				consider(&best[prefix],
					 (struct choice){ near, near, area, hops[id] });
			else if (lsa->summary[prefix] && borrows)
				consider(&best[prefix],
					 (struct choice){ BY_SUMMARY + far, far, area, hops[id] });
		}
	}
}

/* The backbone hears only of the other area's own prefixes. */
static void summarize(struct node *node, const struct choice *best)
{
	u16 summary[STORY_AREAS][PREFIX_BGP] = { 0 };

	for (u32 prefix = 0; is_border(node) && prefix < PREFIX_BGP; prefix++) {
		if (node->announces >> prefix & 1)
			summary[1][prefix] = 1;
		else if (best[prefix].hops &&
			 (!best[prefix].area || best[prefix].score < BY_SUMMARY))
			summary[!best[prefix].area][prefix] = best[prefix].cost + 1;
	}
	if (same_bytes(summary, node->suite.summary, sizeof(summary)))
		return;
	memcpy(node->suite.summary, summary, sizeof(summary));
	igp_model_originate(node);
}

static void run_spf(struct node *node, const struct event *event __maybe_unused)
{
	struct suite *suite = &node->suite;
	struct choice best[PREFIX_BGP];

	suite->spf_due = false;
	if (!suite->running)
		return;
	for (u32 prefix = 0; prefix < PREFIX_BGP; prefix++)
		best[prefix] = (struct choice){ NO_WAY, NO_WAY, 0, 0 };
	for_each_bit(area, igp_model_areas(node))
		consider_area(node, area, best);
	for (u32 prefix = 0; prefix < PREFIX_BGP; prefix++) {
		suite->distance[prefix] = best[prefix].cost;
		suite->igp.route[prefix] = (struct model_route){ best[prefix].hops ? KIND_IGP : 0,
								 0, best[prefix].hops };
	}
	summarize(node, best);
	rib_update(node);
	rib_listen(node);
}

static void receive_lsa(struct node *node, const struct event *event);

static void send_lsa(struct node *node, u32 link, u32 origin)
{
	struct network *net = node->net;
	struct event event = { receive_lsa, .link = link, .unsettles = true, .origin = origin,
			       .lsa = node->suite.database[area_of(node, link)][origin] };

	network_schedule(far_end(node, link),
			 net->story->links[link].delay + draw(&net->random, MSEC), event);
}

static void take_lsa(struct node *node, u32 area, u32 origin, const struct lsa *lsa, u16 but_not)
{
	struct suite *suite = &node->suite;

	suite->database[area][origin] = *lsa;
	suite->version++;
	for_each_bit(link, suite->full & links_in(node, area) & ~but_not)
		send_lsa(node, link, origin);
	if (!suite->spf_due)
		network_schedule(node,
				 throttled(node, timing(node)->spf_delay, &suite->spf_at,
					   timing(node)->spf_gap),
				 (struct event){ run_spf, .unsettles = true });
	suite->spf_due = true;
}

static void receive_lsa(struct node *node, const struct event *event)
{
	const struct node *sender = far_end(node, event->link);
	u32 area = area_of(node, event->link);

	if (!(sender->suite.full >> event->link & 1))
		return;
	if (!carries(sender, event->link) || !node->suite.running) {
		network_schedule(node, RETRANSMIT, *event);
		return;
	}
	host_flooding(node);
	if (event->origin != node->id &&
	    event->lsa.sequence > node->suite.database[area][event->origin].sequence)
		take_lsa(node, area, event->origin, &event->lsa, 1 << event->link);
}

/* A router's own prefixes are in the backbone, if it has a link there. */
static void originate_in(struct node *node, u32 area)
{
	const struct lsa *old = &node->suite.database[area][node->id];
	struct network *net = node->net;
	struct lsa lsa;

	memset(&lsa, 0, sizeof(lsa));
	lsa.sequence = old->sequence;
	if (!area || !links_in(node, 0))
		lsa.prefixes = node->announces & ((1 << PREFIX_BGP) - 1);
	memcpy(lsa.summary, node->suite.summary[area], sizeof(lsa.summary));
	for_each_bit(link, node->suite.full & links_in(node, area))
		lsa.cost[link] = net->wires[link].cost[side_of(node, link)];
	if (old->sequence && igp_model_areas(node) == 3 && same_bytes(old, &lsa, sizeof(lsa)))
		return;
	lsa.sequence = net->now / USEC / 64 + 1;
	take_lsa(node, area, node->id, &lsa, 0);
}

static void originate(struct node *node, const struct event *event __maybe_unused)
{
	node->suite.lsa_due = false;
	for_each_bit(area, node->suite.running ? igp_model_areas(node) : 0)
		originate_in(node, area);
}

void igp_model_originate(struct node *node)
{
	struct suite *suite = &node->suite;

	if (!suite->running || suite->lsa_due)
		return;
	suite->lsa_due = true;
	network_schedule(node, throttled(node, MSEC, &suite->lsa_at, timing(node)->lsa_gap),
			 (struct event){ originate, .unsettles = true });
}

void igp_model_announce(struct node *node)
{
	node->announces = node->offers & ~(node->uplink_lost ? BEYOND_UPLINK : 0);
	igp_model_originate(node);
	rib_update(node);
}

static void set_full(struct node *node, u32 link, bool full)
{
	if ((node->suite.full >> link & 1) == full)
		return;
	network_tell(node, "adjacency on link%u is %s", link, full ? "up" : "down");
	node->suite.full ^= 1 << link;
	igp_model_originate(node);
	for (u32 origin = 0; full && origin < STORY_ROUTERS; origin++) {
		if (node->suite.database[area_of(node, link)][origin].sequence)
			send_lsa(node, link, origin);
		if (far_end(node, link)->suite.database[area_of(node, link)][origin].sequence)
			send_lsa(far_end(node, link), link, origin);
	}
}

void igp_model_carrier_lost(struct node *node, u32 link)
{
	node->suite.version += !!node->suite.heard_at[link];
	node->suite.heard_at[link] = 0;
	set_full(node, link, false);
}

/* Once each end has heard the other, they exchange their databases at a stroke. */
static void hear_hello(struct node *node, u32 link)
{
	struct node *sender = far_end(node, link);
	bool both_ways = sender->suite.heard_at[link] && carries(node, link);

	if (!node->suite.running || !(node->carrier >> link & 1))
		return;
	node->suite.version += !node->suite.heard_at[link];
	node->suite.heard_at[link] = node->net->now;
	if (both_ways)
		set_full(sender, link, true);
	if (both_ways || !sender->suite.heard_at[link])
		set_full(node, link, both_ways);
}

static void tick(struct node *node, const struct event *event)
{
	struct network *net = node->net;

	for_each_bit(link, node->suite.running ? node->carrier : 0) {
		u64 heard_at = node->suite.heard_at[link];

		if (heard_at && net->now > heard_at + 3 * timing(node)->hello)
			igp_model_carrier_lost(node, link);
		if (!net->story->links[link].circuit && carries(node, link))
			hear_hello(far_end(node, link), link);
	}
	network_schedule(node, timing(node)->hello, *event);
}

void igp_model_start(struct node *node)
{
	struct suite *suite = &node->suite;

	if (!suite->version)
		network_schedule(node, random_next(&node->net->random) % timing(node)->hello,
				 (struct event){ .run = tick });
	suite->running = true;
	suite->version++;
	suite->exit = NO_WAY;
	memset(suite->distance, 0xff, sizeof(suite->distance));
	igp_model_originate(node);
}

void igp_model_stop(struct node *node)
{
	struct suite *suite = &node->suite;

	suite->running = false;
	suite->full = 0;
	suite->igp = (struct model_table){ 0 };
	memset(suite->heard_at, 0, sizeof(suite->heard_at));
	memset(suite->database, 0, sizeof(suite->database));
	memset(suite->summary, 0, sizeof(suite->summary));
	memset(suite->distance, 0xff, sizeof(suite->distance));
	rib_update(node);
	rib_listen(node);
}
