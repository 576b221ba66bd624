// SPDX-License-Identifier: GPL-2.0
/* What a link does to unloop's own frames: it delays, queues, reorders and loses them. */
#include "sim/network/model.h"

#define SAWTOOTH SEC
#define TAIL_DROP 40 /* percent, in the top tenth of a queue */

/* As under TCP: the queue fills at once, and then is halved and filled again and again. */
static u64 backlog(const struct node *node, u32 link)
{
	const struct wire *wire = &node->net->wires[link];
	u64 queue = node->net->story->links[link].queue;
	u64 age = node->net->now - wire->filled_at;

	if (!fills(node, link))
		return 0;
	if (age < SAWTOOTH)
		return min(age, queue);
	return queue / 2 +
	       queue / 2 * ((age + side_of(node, link) * SAWTOOTH / 3) % SAWTOOTH) / SAWTOOTH;
}

/* The frames that leave one end within one burst's time share their fate. */
static bool is_lost(const struct node *node, u32 link)
{
	struct network *net = node->net;
	const struct story_link *told = &net->story->links[link];
	u64 way = hash_mix(net->story->seed, 2 * link + side_of(node, link));
	u64 random = told->burst ? hash_mix(way, net->now / told->burst) : 0;

	return told->loss &&
	       random_below(told->burst ? &random : &net->host_random, 100) < told->loss;
}

u64 wire_transit(const struct node *node, u32 link)
{
	const struct story_link *told = &node->net->story->links[link];
	u64 *random = &node->net->host_random, queued = backlog(node, link);

	if (!carries(node, link) || is_lost(node, link) ||
	    (queued > told->queue / 10 * 9 && random_below(random, 100) < TAIL_DROP))
		return NEVER;
	return told->delay + queued + (told->jitter ? random_next(random) % told->jitter : 0);
}

bool wire_is_steady(const struct node *node, u32 link)
{
	const struct story_link *told = &node->net->story->links[link];

	return carries(node, link) && carries(far_end(node, link), link) && !told->loss &&
	       !told->jitter && !node->net->wires[link].full;
}
