// SPDX-License-Identifier: GPL-2.0
/*
 * Holds unloop to its promises, for a flow from every router to every prefix:
 *
 * - No packet loops, and no tag leaves the network.
 * - No link is taken for silent that has not failed, however full or lossy it is.
 * - While no more has failed than the scheme repairs, a flow to a router that
 *   untouched links still lead to is out only until the last failure is detected.
 * - Each act ends at rest, with full protection and every packet on the kernels'
 *   own path, untagged.
 *
 * It also counts the flows that, in an act, are out for longer than under the IGP
 * alone, in all or at a stretch, by more than the time to detect each failure.
 */
#include "sim/network/model.h"

/* Tables and routes do not change at one instant, even when nothing has failed. */
#define LEAST_ALLOWANCE (41 * MSEC)
#define UPLINK_DETECTION (4 * MSEC)

struct outage {
	u64 since; /* 0 while it is delivered */
	u64 total, longest;
};

struct flow {
	struct outage alone, with;
	bool looped_alone, circled;
	struct trip trip;
	enum fate fate_alone;
	u32 seen;
};

struct referee {
	struct network *net;
	bool judging; /* the network has first come to rest */
	u32 failures; /* in this act */
	u32 failed; /* links, then routers, as bits */
	bool returned, parted; /* a link has come back; a failure has split the others */
	u32 struck, one_way; /* links that they befell; and that were muted at one end */
	u64 failed_at; /* the last */
	u64 detection; /* the longest that any takes to detect */
	u32 group[STORY_ROUTERS]; /* routers that untouched links join have the same */
	struct flow flows[STORY_ROUTERS][STORY_PREFIXES];
};

struct referee *referee_new(struct network *net)
{
	struct referee *referee = calloc(1, sizeof(*referee));

	if (referee)
		referee->net = net;
	return referee;
}

/*
 * What the routers themselves report for the links that have failed. Where frames
 * still come one way, the end that hears them waits to be told by the other.
 */
static void note_detection(struct referee *referee)
{
	struct network *net = referee->net;

	for_each_bit(link, referee->struck) {
		const struct story_link *told = &net->story->links[link];
		const struct node *node = &net->nodes[told->end[0]];
		u64 time = max(watch_detection_time(node, link),
			       watch_detection_time(far_end(node, link), link));

		if (referee->one_way >> link & 1)
			time += (told->loss || told->queue ? time :
							     2 * net->config.probe_interval) +
				told->delay + told->jitter + told->queue;
		referee->detection = max(referee->detection, time + MSEC);
	}
}

static bool exists(const struct story *story, u32 prefix)
{
	u16 announced = 0;

	for (u32 id = 0; id < story->routers; id++)
		announced |= story->announces[id];
	return prefix < story->routers || announced >> prefix & 1;
}

static bool link_works(struct network *net, u32 link)
{
	const struct node *node = &net->nodes[net->story->links[link].end[0]];
	const struct node *far = far_end(node, link);

	return !net->story->links[link].circuit && carries(node, link) && carries(far, link) &&
	       node->suite.running && far->suite.running;
}

static void regroup(struct referee *referee)
{
	const struct story *story = referee->net->story;

	for (u32 id = 0; id < story->routers; id++)
		referee->group[id] = id;
	for (u32 link = 0; link < story->link_count; link++) {
		u32 a = referee->group[story->links[link].end[0]];
		u32 b = referee->group[story->links[link].end[1]];

		for (u32 id = 0; !referee->net->wires[link].failed && id < story->routers; id++)
			referee->group[id] = referee->group[id] == a ? b : referee->group[id];
	}
}

static u32 count_groups(const struct referee *referee)
{
	u32 groups = 0;

	for (u32 id = 0; id < referee->net->story->routers; id++)
		groups |= 1 << referee->group[id];
	return __builtin_popcount(groups);
}

static void look_again(struct node *node, const struct event *event __maybe_unused)
{
	node->net->changed = true;
}

void referee_note(struct referee *referee, const struct story_event *event)
{
	struct network *net = referee->net;
	bool link = event->action == STORY_CUT || event->action == STORY_MUTE;
	u32 groups;

	referee->returned |= event->action == STORY_RESTORE;
	if (event->action == STORY_UPLINK && !event->value)
		referee->detection = max(referee->detection, UPLINK_DETECTION);
	if (!link && event->action != STORY_CRASH && event->action != STORY_IGP_STOP)
		return;
	referee->struck |= link ? 1U << event->subject : net->nodes[event->subject].links;
	if (event->action == STORY_MUTE && event->value != 3)
		referee->one_way |= 1U << event->subject;
	for (u32 id = 0; id < net->story->link_count; id++)
		net->wires[id].failed |= referee->struck >> id & 1;
	referee->failures++;
	/* A restart of the IGP is no failure that anything detects, and nothing is promised. */
	referee->failed |= event->action == STORY_IGP_STOP ? ~0U : 0;
	referee->failed |= 1U << (event->subject + (link ? 0 : STORY_LINKS));
	referee->failed_at = net->now;
	note_detection(referee);
	groups = count_groups(referee);
	regroup(referee);
	referee->parted |= count_groups(referee) > groups + !link;
	for_each_node(node, net)
		network_schedule(node, referee->detection, (struct event){ .run = look_again });
}

void referee_alarm(struct referee *referee, const struct node *node, u32 link)
{
	if (referee->judging && !referee->net->wires[link].failed)
		network_fault(referee->net, "false failure: link%u at %c", link, 'A' + node->id);
}

/* A floating static route takes a prefix out of our hands. */
static bool has_circuit(const struct network *net, u32 router)
{
	for_each_bit(link, net->nodes[router].links) {
		if (net->story->links[link].circuit)
			return true;
	}
	return false;
}

/* One area, in which every router takes part. */
static bool is_plain(const struct story *story)
{
	for (u32 link = 0; link < story->link_count; link++) {
		if (story->links[link].area)
			return false;
	}
	return !story->absent;
}

static bool is_promised(const struct referee *referee, const struct node *from, u32 prefix)
{
	const struct config *config = &referee->net->config;
	struct scheme_job job = { .scheme = config->scheme, .protect = config->protect };

	/* A packet may then be led to where the only way on is a link that not all views have. */
	if ((referee->returned && referee->parted) || !is_plain(referee->net->story))
		return false;
	return prefix < STORY_ROUTERS && prefix != from->id && !has_circuit(from->net, prefix) &&
	       referee->group[from->id] == referee->group[prefix] &&
	       referee->net->now >= referee->failed_at + referee->detection &&
	       (u32)__builtin_popcount(referee->failed) <= scheme_survives(&job);
}

static void account(struct outage *outage, bool out, u64 now)
{
	if (outage->since && !out) {
		outage->total += now - outage->since;
		outage->longest = max(outage->longest, now - outage->since);
	}
	outage->since = out ? outage->since ?: now : 0;
}

static void print_trip(struct node *from, u32 prefix, const struct flow *flow)
{
	static const char *const fates[] = { "delivered", "lost", "circled", "LOOPED" };
	FILE *out = from->net->timeline;

	network_tell(from, "flow %c>%u: alone %s, with unloop %s", 'A' + from->id, prefix,
		     fates[flow->fate_alone], fates[flow->trip.fate]);
	fprintf(out, "#%16s%c>%u:", "", 'A' + from->id, prefix);
	trip_with(from, prefix, out);
	fputc('\n', out);
}

static void follow(struct referee *referee, struct node *from, u32 prefix)
{
	struct flow *flow = &referee->flows[from->id][prefix];
	enum fate was = flow->trip.fate, was_alone = flow->fate_alone;
	struct network *net = referee->net;

	flow->fate_alone = trip_alone(from, prefix);
	flow->trip = trip_with(from, prefix, NULL);
	if (!referee->judging)
		return;
	if (net->timeline && (was != flow->trip.fate || was_alone != flow->fate_alone))
		print_trip(from, prefix, flow);
	account(&flow->alone, flow->fate_alone, net->now);
	account(&flow->with, flow->trip.fate, net->now);
	flow->looped_alone |= flow->fate_alone == FATE_LOOPED;
	flow->circled |= flow->trip.fate == FATE_CIRCLED;
	flow->seen |= flow->trip.seen;
	if (flow->trip.seen & SEEN_LEAK)
		network_fault(net, "a tag leaves the network: %c>%u", 'A' + from->id, prefix);
	if (net->collided)
		return;
	if (flow->trip.fate == FATE_LOOPED && !(flow->trip.seen & SEEN_ABSENT))
		network_fault(net, "loop: %c>%u", 'A' + from->id, prefix);
	if (flow->trip.fate && is_promised(referee, from, prefix))
		network_fault(net, "late repair: %c>%u", 'A' + from->id, prefix);
}

static void follow_all(struct referee *referee)
{
	for (u32 prefix = 0; prefix < STORY_PREFIXES; prefix++) {
		if (!exists(referee->net->story, prefix))
			continue;
		for_each_node(node, referee->net)
			follow(referee, node, prefix);
	}
}

void referee_look(struct referee *referee)
{
	if (referee->net->now <= referee->failed_at + referee->detection)
		note_detection(referee);
	if (referee->judging)
		follow_all(referee);
}

static const char *router_unrest(struct node *node)
{
	const struct router *r;
	struct error why;

	for_each_bit(link, node->links) {
		if ((node->suite.full >> link & 1) != link_works(node->net, link))
			return "the IGP has not converged";
	}
	if (!node->host)
		return NULL;
	r = &node->host->router;
	if (!router_settled(r) || r->reading.hinted_at != NEVER)
		return node->suite.full ? "a router is not settled" : NULL;
	if (!node->suite.full)
		return NULL;
	if (r->claims.count[CLAIM_WAITING])
		return "a prefix is waiting";
	if (node->net->story->absent)
		return router_protection(r, &why) ? NULL : "protection is off";
	for_each_area(area, r) {
		if (area->cold_until && area->heard->slots.len)
			return "a router is cold";
	}
	return router_protection(r, &why) == PROTECTION_FULL ? NULL : "protection is not full";
}

static bool floats(const struct network *net, u32 prefix)
{
	for (u32 id = 0; id < net->story->routers; id++) {
		if (net->nodes[id].kernel.route[prefix].kind == KIND_FLOATING)
			return true;
	}
	return false;
}

static const char *flow_unrest(const struct node *from, u32 prefix, const struct flow *flow)
{
	if (flow->trip.seen & (SEEN_TAG | SEEN_STRAYING) && !flow->fate_alone)
		return "a packet has a tag, or is off the kernels' path";
	if (flow->trip.seen & SEEN_KERNEL && !flow->fate_alone && !floats(from->net, prefix))
		return "a prefix is not protected";
	return flow->trip.fate && !flow->fate_alone ? "a flow is out" : NULL;
}

const char *referee_unrest(struct referee *referee)
{
	struct network *net = referee->net;
	const char *unrest = net->unsettled ? "the IGP has not converged" : NULL;

	for_each_node(node, net)
		unrest = unrest ?: router_unrest(node);
	if (!unrest)
		follow_all(referee);
	for_each_node(node, net) {
		for (u32 prefix = 0; !unrest && prefix < STORY_PREFIXES; prefix++) {
			unrest = flow_unrest(node, prefix, &referee->flows[node->id][prefix]);
			if (unrest && net->timeline)
				print_trip(node, prefix, &referee->flows[node->id][prefix]);
		}
	}
	return unrest;
}

/* A router that is down sends nothing. */
static bool is_watched(const struct story *story, const struct node *from, u32 prefix)
{
	return from->up &&
	       (story->sources ?: ~0) >> from->id & (story->watched ?: ~0) >> prefix & 1;
}

static void judge(struct referee *referee, const struct node *from, u32 prefix, struct flow *flow)
{
	u64 allowance = max(referee->failures * referee->detection, LEAST_ALLOWANCE);
	struct story_result *result = referee->net->result;

	account(&flow->alone, false, referee->net->now);
	account(&flow->with, false, referee->net->now);
	if (flow->with.total > flow->alone.total + allowance ||
	    flow->with.longest > flow->alone.longest + allowance) {
		struct error what;

		error_set(
			&what,
			"worse: %c>%u is out for %.1f ms (%.1f at a stretch), and alone for %.1f (%.1f)",
			'A' + from->id, prefix, (double)flow->with.total / MSEC,
			(double)flow->with.longest / MSEC, (double)flow->alone.total / MSEC,
			(double)flow->alone.longest / MSEC);
		network_tell(from, "%s", what.text);
		if (!result->worse++)
			result->first_worse = what;
		result->worse_by += max(flow->with.total, flow->alone.total) - flow->alone.total;
	}
	if (!is_watched(referee->net->story, from, prefix))
		return;
	result->flows++;
	result->out_alone += flow->alone.total;
	result->out_with += flow->with.total;
	result->longest_alone = max(result->longest_alone, flow->alone.longest);
	result->longest_with = max(result->longest_with, flow->with.longest);
	result->loops_alone += flow->looped_alone;
	result->circled += flow->circled;
	result->repaired += !!(flow->seen & SEEN_REPAIR);
	result->avoided += !!(flow->seen & SEEN_AVOIDED);
	result->restarted += !!(flow->seen & SEEN_RESTARTED);
	result->fell_back += !!(flow->seen & SEEN_FALLBACK);
	result->steered += !!(flow->seen & SEEN_STEERED);
	result->tunnelled += !!(flow->seen & SEEN_TUNNEL);
}

void referee_end_act(struct referee *referee)
{
	struct network *net = referee->net;

	for_each_node(node, net) {
		for (u32 prefix = 0; referee->judging && prefix < STORY_PREFIXES; prefix++) {
			if (exists(net->story, prefix))
				judge(referee, node, prefix, &referee->flows[node->id][prefix]);
		}
	}
	net->result->acts += referee->judging;
	net->result->collisions += net->collided;
	net->collided = false;
	*referee = (struct referee){ net, .judging = true };
	for (u32 link = 0; link < net->story->link_count; link++)
		net->wires[link].failed = !link_works(net, link);
	regroup(referee);
	network_tell(net->nodes, "*** at rest");
	net->changed = true;
}
