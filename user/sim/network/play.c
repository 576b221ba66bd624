// SPDX-License-Identifier: GPL-2.0
/* The clock, and the story's events. */
#include <stdarg.h>

#include "sim/network/model.h"

#define EPOCH (1000 * SEC)
#define LOOK_EVERY (500 * MSEC)
#define REST_WITHIN (60 * SEC)

void network_fault(struct network *net, const char *fmt, ...)
{
	struct error *fault = &net->result->fault;
	va_list args;

	if (fault->text[0])
		return;
	va_start(args, fmt);
	vsnprintf(fault->text, sizeof(fault->text), fmt, args);
	va_end(args);
	network_tell(net->nodes, "FAULT: %s", fault->text);
}

void network_tell(const struct node *node, const char *fmt, ...)
{
	FILE *out = node->net->timeline;
	va_list args;

	if (!out)
		return;
	fprintf(out, "# %10.3f %c  ", (double)(node->net->now - EPOCH) / MSEC, 'A' + node->id);
	va_start(args, fmt);
	vfprintf(out, fmt, args);
	va_end(args);
	fputc('\n', out);
}

void network_schedule(struct node *node, u64 delay, struct event event)
{
	struct network *net = node->net;
	u32 id = (net->free_event ?: net->events.len + 1) - 1;

	if ((net->queue.len + 2 > net->queue_cap &&
	     vec_grow(&net->queue.at, &net->queue_cap, net->queue.len + 2,
		      sizeof(*net->queue.at))) ||
	    vec_reserve(&net->events, id + 1)) {
		network_fault(net, "out of memory");
		return;
	}
	if (net->free_event)
		net->free_event = net->events.at[id].next_free;
	else
		net->events.len++;
	event.node = node;
	event.life = node->life;
	net->events.at[id] = event;
	net->unsettled += event.unsettles;
	heap_push(&net->queue, net->now + delay, id);
}

static void advance(struct network *net, u64 time)
{
	if (net->changed && time > net->now) {
		net->changed = false;
		referee_look(net->referee);
	}
	net->now = time;
}

static void run_until(struct network *net, u64 time)
{
	while (net->queue.len && net->queue.at[0].dist <= time && !net->result->fault.text[0]) {
		struct heap_item due = heap_pop(&net->queue);
		struct event event = net->events.at[due.node];

		net->events.at[due.node].next_free = net->free_event;
		net->free_event = due.node + 1;
		net->unsettled -= event.unsettles;
		advance(net, due.dist);
		if (event.life == event.node->life)
			event.run(event.node, &event);
	}
	advance(net, time);
}

static void start_unloopd(struct node *node, const struct event *event __maybe_unused)
{
	host_start(node);
}

static void boot(struct node *node, u64 unloopd_after)
{
	node->up = true;
	node->dark = false;
	igp_model_start(node);
	if (!(node->net->story->absent >> node->id & 1))
		network_schedule(node, unloopd_after,
				 (struct event){ start_unloopd, .unsettles = true });
}

static void crash(struct node *node, bool keeps_carrier)
{
	host_stop(node);
	node->up = false;
	node->dark = !keeps_carrier;
	node->life++;
	node->carrier = 0;
	node->suite = (struct suite){ 0 };
	node->kernel = (struct model_table){ 0 };
}

static void change_link(struct network *net, const struct story_event *event)
{
	const struct story_link *link = &net->story->links[event->subject];
	struct wire *wire = &net->wires[event->subject];

	if (event->action == STORY_FILL) {
		wire->full = event->value;
		wire->filled_at = net->now;
		return;
	}
	if (event->action == STORY_COST) {
		wire->cost[0] = wire->cost[1] = event->value;
		igp_model_originate(&net->nodes[link->end[0]]);
		igp_model_originate(&net->nodes[link->end[1]]);
		return;
	}
	wire->cut = event->action == STORY_CUT;
	wire->muted = event->action == STORY_MUTE ? event->value : 0;
}

static void change_router(struct node *node, const struct story_event *event)
{
	if (event->action == STORY_CRASH) {
		crash(node, event->value);
	} else if (event->action == STORY_BOOT) {
		boot(node, random_next(&node->net->random) % SEC);
	} else if (event->action == STORY_IGP_STOP) {
		igp_model_stop(node);
	} else if (event->action == STORY_IGP_START) {
		igp_model_start(node);
	} else if (event->action == STORY_UPLINK) {
		node->uplink_cut = !event->value;
	} else {
		node->offers &= ~(1 << event->value);
		node->offers |= (event->action == STORY_ANNOUNCE) << event->value;
		igp_model_announce(node);
	}
}

static void apply(struct network *net, const struct story_event *event)
{
	static const char *const names[] = { "",	  "cut",	"mute",	     "restore",
					     "fill",	  "cost",	"crash",     "boot",
					     "IGP stops", "IGP starts", "announces", "withdraws",
					     "uplink" };
	const struct story_link *link = &net->story->links[event->subject];

	for_each_node(node, net)
		watch_catch_up(node);
	referee_note(net->referee, event);
	if (event->action <= STORY_COST) {
		network_tell(&net->nodes[link->end[0]], "*** %s link%u to %c (%u)",
			     names[event->action], event->subject, 'A' + link->end[1],
			     event->value);
		change_link(net, event);
	} else {
		network_tell(&net->nodes[event->subject], "*** %s (%u)", names[event->action],
			     event->value);
		change_router(&net->nodes[event->subject], event);
	}
	for_each_node(node, net) {
		rib_carrier(node);
		rib_listen(node);
		watch_wake(node);
	}
	net->changed = true;
}

static void end_act(struct network *net)
{
	u64 deadline = net->now + REST_WITHIN;
	const char *unrest;

	do {
		run_until(net, net->now + LOOK_EVERY);
		unrest = referee_unrest(net->referee);
	} while (unrest && net->now < deadline && !net->result->fault.text[0]);
	if (unrest)
		network_fault(net, "the network does not come to rest: %s", unrest);
	referee_end_act(net->referee);
}

static void begin(struct network *net)
{
	const struct story *story = net->story;

	config_init(&net->config);
	net->config.scheme = story->scheme;
	for_each_node(node, net) {
		*node = (struct node){ net, .id = node - net->nodes };
		if (story->absent >> node->id & 1)
			network_tell(node, "never runs unloop");
		node->offers = node->announces = story->announces[node->id] | 1 << node->id;
	}
	for (u32 i = 0; i < story->link_count; i++) {
		const struct story_link *link = &story->links[i];

		memcpy(net->wires[i].cost, link->cost, sizeof(link->cost));
		net->nodes[link->end[0]].links |= 1 << i;
		net->nodes[link->end[1]].links |= 1 << i;
		if (link->loss || link->jitter || link->queue)
			network_tell(&net->nodes[link->end[0]],
				     "link%u is rough: %u%% loss, %ju ms jitter, %ju ms queue", i,
				     link->loss, (uintmax_t)(link->jitter / MSEC),
				     (uintmax_t)(link->queue / MSEC));
		network_tell(&net->nodes[link->end[0]], "link%u to %c costs %u, and %u back%s%s", i,
			     'A' + link->end[1], link->cost[0], link->cost[1],
			     link->circuit ? ", without the IGP" : "",
			     link->area ? ", in area 1" : "");
	}
	for_each_node(node, net)
		boot(node, 6 * story->timing.hello + random_next(&net->random) % SEC);
	for_each_node(node, net)
		rib_carrier(node);
}

bool story_play(const struct story *story, struct story_result *result, FILE *timeline)
{
	struct network net = { story,
			       result,
			       timeline,
			       .now = EPOCH,
			       .random = hash_mix(story->seed, 1),
			       .host_random = hash_mix(story->seed, 2) };
	u64 act_at;

	*result = (struct story_result){ 0 };
	net.referee = referee_new(&net);
	if (!net.referee)
		return !fail_nomem(&result->fault);
	begin(&net);
	end_act(&net);
	act_at = net.now;
	for (u32 i = 0; i < story->event_count && !result->fault.text[0]; i++) {
		if (story->events[i].action == STORY_NEXT_ACT) {
			end_act(&net);
			act_at = net.now;
			continue;
		}
		run_until(&net, max(net.now, act_at + story->events[i].at));
		apply(&net, &story->events[i]);
	}
	end_act(&net);
	for_each_node(node, &net)
		host_stop(node);
	free(net.referee);
	free(net.queue.at);
	vec_free(&net.events);
	return !result->fault.text[0];
}
