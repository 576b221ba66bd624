// SPDX-License-Identifier: GPL-2.0
/*
 * The page shows the path of any pair under any two failures, and must not
 * compute one. There are far too many to list, but they are made of few decisions:
 * a router's answer depends on the packet, and on no failure but those at the
 * ports it tries. So each answer is kept once, with the answers that replace it if
 * its link or its neighbour is down. Walks find the ones that can occur, trying a
 * failure only where a path touches it.
 */
#include <string.h>

#include "report/record.h"
#include "report/report.h"
#include "util/hash.h"

#define MAX_FAILURES 2

struct failures {
	u32 count;
	u32 at[MAX_FAILURES];
};

static struct failures with(struct failures failures, u32 failure)
{
	failures.at[failures.count++] = failure;
	return failures;
}

static bool has(const struct failures *failures, u32 failure)
{
	for (u32 i = 0; i < failures->count; i++)
		if (failures->at[i] == failure)
			return true;
	return false;
}

static void set_down(struct net *net, const struct failures *failures, bool down)
{
	for (u32 i = 0; i < failures->count; i++) {
		if (failures->at[i] < net->topo->links.len)
			net_set_link(net, failures->at[i], down);
		else
			net_set_node(net, failures->at[i] - net->topo->links.len, down);
	}
}

static bool same_packet(const struct net_packet *a, const struct net_packet *b)
{
	return a->router == b->router && a->ul.in == b->ul.in &&
	       a->ul.tag.index == b->ul.tag.index && a->ul.tag.flags == b->ul.tag.flags &&
	       !memcmp(&a->ul.blacklist, &b->ul.blacklist, sizeof(a->ul.blacklist));
}

/* The number of @packet's place, which is added if it is new; or -ENOMEM. */
static int find_place(struct record *record, struct net_packet packet)
{
	u32 hash, added = record->places.len;

	if (!record->by_ingress && !ul_tagged(&packet.ul.tag))
		packet.ul.in = UL_NO_PORT;
	hash = hash_mix((u64)packet.router << 32 | (u32)packet.ul.in << 16 | packet.ul.tag.index,
			hash_bytes(0, &packet.ul.blacklist, sizeof(packet.ul.blacklist)));
	index_for_each(place, &record->index, hash)
		if (same_packet(&record->places.at[place].packet, &packet))
			return place;
	if (vec_push(&record->places, (struct record_place){ .packet = packet }) ||
	    index_add(&record->index, hash, added))
		return -ENOMEM;
	return added;
}

/* Returns the number of a new step, or -ENOMEM. */
static int decide(struct record *record, u32 place, const struct failures *down)
{
	struct net_packet packet = record->places.at[place].packet;
	struct record_step step = {};

	set_down(record->net, down, true);
	step.verdict = net_hop(record->net, &packet);
	set_down(record->net, down, false);
	if (ul_verdict_forwards(step.verdict)) {
		int next = find_place(record, packet);

		if (next < 0)
			return next;
		step.port = packet.ul.out;
		step.next = next;
	}
	return vec_push(&record->steps, step) ?: (int)record->steps.len - 1;
}

/* The failure of @part of the port that @step leaves by, or TOPO_NONE if it has no such part. */
static u32 failure_of(const struct record *record, u32 place, u32 step, enum record_part part)
{
	const struct net_router *router =
		&record->net->routers[record->places.at[place].packet.router];
	const struct topo_slot *slot = &router->ports[record->steps.at[step].port].slot;

	if (!ul_verdict_forwards(record->steps.at[step].verdict))
		return TOPO_NONE;
	if (part == PART_LINK)
		return slot->arc / 2;
	if (part == PART_NEIGHBOR)
		return report_failure(record->net->topo, true, slot->neighbor);
	return slot->lan_arc == TOPO_NONE ? TOPO_NONE : slot->lan_arc / 2;
}

/* The step taken at @place under @failures, or -ENOMEM. The page's replay.js mirrors this. */
static int resolve(struct record *record, u32 place, const struct failures *failures)
{
	struct failures met = {};
	int step = (int)record->places.at[place].step ?: decide(record, place, &met);

	if (step < 0)
		return step;
	record->places.at[place].step = step;
	for (int part = 0; part < PART_COUNT && met.count < failures->count; part++) {
		u32 failure = failure_of(record, place, step, part);
		int instead = record->steps.at[step].instead[part];

		if (!has(failures, failure))
			continue;
		met = with(met, failure);
		instead = instead ?: decide(record, place, &met);
		if (instead < 0)
			return instead;
		record->steps.at[step].instead[part] = instead;
		step = instead;
		part = -1;
	}
	return step;
}

static int explore(struct record *record, u32 place, struct failures failures);

/* Explores from @place with each further failure that would undo @step. */
static int branch(struct record *record, u32 place, u32 step, struct failures failures)
{
	u32 dead_target = report_failure(record->net->topo, true, record->target);
	int ret = 0;

	for (int part = 0; !ret && part < PART_COUNT && failures.count < MAX_FAILURES; part++) {
		u32 failure = failure_of(record, place, step, part);

		if (failure != TOPO_NONE && failure != dead_target && !has(&failures, failure))
			ret = explore(record, place, with(failures, failure));
	}
	return ret;
}

/* Follows a packet from @place to its end, and branches at every port that it tries. */
static int explore(struct record *record, u32 place, struct failures failures)
{
	/* Without failures, a place that any walk has seen has nothing new beyond it. */
	u32 walk = failures.count ? ++record->walks : 1;

	while (record->places.at[place].visit[failures.count] != walk) {
		int step = resolve(record, place, &failures), ret = min(step, 0);
		int first = record->places.at[place].step;

		record->places.at[place].visit[failures.count] = walk;
		if (!ret && step != first)
			ret = branch(record, place, first, failures);
		if (!ret)
			ret = branch(record, place, step, failures);
		if (ret || !ul_verdict_forwards(record->steps.at[step].verdict))
			return ret;
		place = record->steps.at[step].next;
	}
	return 0;
}

int record_run(struct record *record, struct net *net, const struct scheme *scheme, u32 dest,
	       u32 target)
{
	int ret;

	index_free(&record->index);
	record->places.len = record->steps.len = record->walks = 0;
	record->net = net;
	record->target = target;
	record->by_ingress = scheme->area_flags & UL_AREA_LISF;

	ret = vec_push(&record->steps, (struct record_step){});
	for (u32 source = 0; ret >= 0 && source < net->topo->routers; source++)
		ret = find_place(record, net_packet(source, dest, 0));
	for (u32 source = 0; ret >= 0 && source < net->topo->routers; source++)
		ret = explore(record, source, (struct failures){});
	return min(ret, 0);
}

void record_free(struct record *record)
{
	vec_free(&record->places);
	vec_free(&record->steps);
	index_free(&record->index);
}
