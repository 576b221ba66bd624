// SPDX-License-Identifier: GPL-2.0
#include "router/router.h"

void reading_open(struct reading *reading)
{
	reading->backoff = READ_QUICKEST;
	reading->hinted_at = NEVER;
	error_set(&reading->why, "the IGP has not been read yet");
}

void reading_hint(struct router *r)
{
	struct reading *reading = &r->reading;

	reading->backoff = READ_QUICKEST;
	reading->next_at = min(reading->next_at, reading->started_at + READ_QUICKEST);
	router_wake(r, reading->next_at);
}

void reading_flooding(struct router *r)
{
	r->reading.flooded_at = r->now;
	reading_hint(r);
}

bool reading_due(struct router *r)
{
	struct reading *reading = &r->reading;

	if (!r->links_known || !router_due(r, reading->next_at))
		return false;
	reading->started_at = r->now;
	reading->next_at = r->now + reading->backoff;
	reading->backoff = min(2 * reading->backoff, READ_SLOWEST);
	return true;
}

static int give_up(struct router *r, int ret, const struct error *err)
{
	if (strcmp(r->reading.fault.text, err->text))
		router_log(r, LOG_ERR, "%s; the kernel forwards", err->text);
	r->reading.fault = *err;
	r->reading.next_at = r->now + RETRY;
	return ret;
}

int reading_graph(struct router *r, struct lsdb_graph *graph)
{
	struct error err;
	int ret;

	if (!graph)
		return 0;
	reading_hint(r);
	ret = areas_learn(r, graph, &err);
	ports_learn(r, graph);
	r->reading.graph_at = r->reading.graph_at ?: r->now;
	return ret ? give_up(r, ret, &err) : 0;
}

int reading_routes(struct router *r, const struct lsdb_routes *routes)
{
	struct error err;
	int ret;

	r->reading.failing = false;
	r->reading.read_at = r->reading.started_at;
	if (r->claims.differing)
		r->claims.review_at = r->now;
	if (!routes)
		return 0;
	reading_hint(r);
	ret = claims_learn(r, routes, &err);
	if (ret)
		return give_up(r, ret, &err);
	r->reading.fault.text[0] = '\0';
	return 0;
}

int reading_failed(struct router *r, int ret, const struct error *err)
{
	struct reading *reading = &r->reading;

	if (!reading->failing || strcmp(reading->why.text, err->text))
		router_log(r, LOG_WARNING, "cannot read the IGP: %s%s", err->text,
			   reading->read_at ? "; keeping the last view" : "");
	reading->why = *err;
	reading->failing = true;
	reading->slow = ret == -ETIMEDOUT;
	return ret == -E2BIG || ret == -EFBIG ? give_up(r, ret, err) : 0;
}

/* A trickle of changes is read at the pace of the first. A flood, a thousand a second, waits. */
void reading_hint_recursives(struct router *r)
{
	struct reading *reading = &r->reading;

	reading->hinted_at = min(reading->hinted_at, r->now);
	reading->last_hint =
		min(max(reading->last_hint, r->now) + RECURSIVE_PER_CHANGE, r->now + SETTLE);
}

/* While a local link is down the suite may list BGP's routes as unresolved: do not ask. */
static bool all_steady(const struct router *r)
{
	bool any = false;

	for_each_area(area, r) {
		for_each_port(port, r) {
			if (!port_alive(port) && view_binds(area_newest(area), port))
				return false;
		}
		any |= !!area_base(area);
	}
	return any && !r->reading.failing;
}

enum reading_question reading_recursives_due(struct router *r)
{
	struct reading *reading = &r->reading;
	u64 first = reading->hinted_at, when = reading->listed_at + READ_SLOWEST;

	if (first != NEVER)
		when = min(max(first + RECURSIVE_DELAY, reading->last_hint - RECURSIVE_DELAY),
			   first + RECURSIVE_LATEST);
	if (!all_steady(r) || !router_due(r, max(when, reading->rest_until)))
		return ASK_NOTHING;
	reading->hinted_at = NEVER;
	reading->listed_at = r->now;
	return first == NEVER ? ASK_WHETHER : ASK_LIST;
}

void reading_recursives(struct router *r, int ret, const struct lsdb_recursives *recursives)
{
	struct reading *reading = &r->reading;
	u64 took = r->now - reading->listed_at;

	/* Leave the routing suite nine tenths of its time or, if the list is long, half. */
	reading->rest_until = r->now + (ret < 0 ? RETRY : min(9 * took, max(took, RETRY)));
	if (recursives)
		claims_learn_recursives(r, recursives, r->failure_at < reading->listed_at);
	else if (ret)
		reading_hint_recursives(r);
}
