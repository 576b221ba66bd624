// SPDX-License-Identifier: GPL-2.0
/*
 * The traffic tool's report.
 *
 * An outage is a run of lost probes times the interval, so a stall of the whole
 * machine, in which nothing is sent, is no outage. A span is the same run on the
 * clock: from the first lost probe to the next that arrived. The truth lies
 * between the two, and they agree when no tick was late.
 */
#include "traffic.h"
#include "util/clock.h"
#include "util/json.h"

#define MAX_GAPS 4096 /* listed for each flow */

struct tally {
	u64 sent, lost, duplicated, leaked, looped, circled, tagged;
	u64 outage, span;
	int hops;
};

static double milliseconds(u64 time)
{
	u64 microseconds = time / USEC;

	return microseconds / 1e3;
}

static const char *router_name(const struct traffic *traffic, u32 router)
{
	vec_for_each(site, &traffic->sites)
		if (site->router == router)
			return site->name;
	return NULL;
}

static void put_link(const struct traffic *traffic, struct json_object *out, const struct hop *hop)
{
	json_set_string(out, "from", router_name(traffic, hop->from));
	json_set_string(out, "to", router_name(traffic, hop->to));
	json_set_format(out, "link", "link%u", hop->link);
}

static void put_tag(struct json_object *parent, const struct hop *hop)
{
	static const char *const names[] = {
		[IN_OPTION] = "option",	     [IN_TUNNEL] = "tunnel", [COMPACT] = "compact",
		[COMPACT_MIXED] = "compact", [SENT_AHEAD] = "ahead",
	};
	struct json_object *out;

	if (hop->encoding == UNTAGGED) {
		json_set_null(parent, "tag");
		return;
	}
	out = json_set_object(parent, "tag");
	json_set_string(out, "encoding", names[hop->encoding]);
	if (hop->encoding == COMPACT_MIXED) {
		json_set_int(out, "mixed", hop->view);
	} else {
		json_set_int(out, "view", hop->view);
		json_set_int(out, "index", hop->index);
	}
	json_set_bool(out, "fallback", hop_is_handed_over(hop));
	json_set_int(out, "era", hop->flags & UL_TAG_ERA);
	json_set_bool(out, "pinned", hop->flags & UL_TAG_PINNED);
	json_set_bool(out, "notvia", hop->flags & UL_TAG_NOTVIA);
	json_set_bool(out, "explicit", hop->flags & UL_TAG_EXPLICIT);
}

static void put_path(const struct traffic *traffic, struct json_object *out,
		     const struct path *path)
{
	struct json_object *routers = json_set_array(out, "path");
	struct json_object *hops = json_set_array(out, "hops");
	const struct trail *trail = &path->trail;

	json_set_bool(out, "delivered", path->delivered);
	json_set_bool(out, "looped", trail->looped);
	json_set_bool(out, "circled", trail->circled);
	json_set_u64(out, "packets", path->packets);
	json_set_u64(out, "at_ms", traffic->tick[trail->sequence].wall_ms);
	json_push_string(routers, router_name(traffic, trail->hop[0].from));
	for (u32 i = 0; i < trail->len; i++) {
		struct json_object *hop = json_push_object(hops);

		json_push_string(routers, router_name(traffic, trail->hop[i].to));
		put_link(traffic, hop, &trail->hop[i]);
		put_tag(hop, &trail->hop[i]);
	}
}

static void put_gaps(const struct traffic *traffic, struct json_object *gaps,
		     const struct flow *flow, struct tally *tally)
{
	for (u32 first = 0, end, listed = 0; first < traffic->ticks; first = end + 1) {
		struct json_object *gap;
		u64 span;

		for (end = first; end < traffic->ticks && !flow_got(flow, end); end++)
			;
		if (end == first)
			continue;
		span = traffic->tick[end].time - traffic->tick[first].time;
		tally->lost += end - first;
		tally->outage = max(tally->outage, (end - first) * traffic->interval);
		tally->span = max(tally->span, span);
		if (listed++ >= MAX_GAPS)
			continue;
		gap = json_push_object(gaps);
		json_set_u64(gap, "at_ms", traffic->tick[first].wall_ms);
		json_set_u64(gap, "last_ms", traffic->tick[end - 1].wall_ms);
		json_set_int(gap, "lost", end - first);
		json_set_double(gap, "span_ms", milliseconds(span));
	}
}

static void put_tally(struct json_object *out, const struct tally *tally)
{
	json_set_u64(out, "sent", tally->sent);
	json_set_u64(out, "received", tally->sent - tally->lost);
	json_set_u64(out, "lost", tally->lost);
	json_set_u64(out, "duplicated", tally->duplicated);
	json_set_u64(out, "leaked", tally->leaked);
	json_set_u64(out, "looped", tally->looped);
	json_set_u64(out, "circled", tally->circled);
	json_set_u64(out, "tagged", tally->tagged);
	json_set_double(out, "outage_ms", milliseconds(tally->outage));
	json_set_double(out, "span_ms", milliseconds(tally->span));
	json_set_int(out, "max_hops", tally->hops);
}

static void add_tally(struct tally *total, const struct tally *part)
{
	total->sent += part->sent;
	total->lost += part->lost;
	total->duplicated += part->duplicated;
	total->leaked += part->leaked;
	total->looped += part->looped;
	total->circled += part->circled;
	total->tagged += part->tagged;
	total->outage = max(total->outage, part->outage);
	total->span = max(total->span, part->span);
	total->hops = max(total->hops, part->hops);
}

static int compare_paths(const void *a, const void *b)
{
	const struct path *x = a, *y = b;

	return compare(x->trail.sequence, y->trail.sequence);
}

static void put_flow(const struct traffic *traffic, struct json_object *out, struct flow *flow,
		     struct tally *total)
{
	struct tally tally = { .sent = traffic->ticks,
			       .duplicated = flow->duplicated,
			       .leaked = flow->leaked,
			       .looped = flow->looped,
			       .circled = flow->circled,
			       .tagged = flow->tagged,
			       .hops = flow->max_hops };
	struct json_object *paths, *leaks;

	json_set_string(out, "kind", flow->from->kind);
	json_set_string(out, "from", flow->from->name);
	json_set_string(out, "to", flow->to->name);
	json_set_int(out, "stream", flow->from->stream);
	json_set_int(out, "size", flow->from->payload);
	json_set_bool(out, "full", flow->from->full);
	put_gaps(traffic, json_set_array(out, "gaps"), flow, &tally);
	put_tally(out, &tally);
	json_set_int(out, "min_hops", min(flow->min_hops, flow->max_hops));
	add_tally(total, &tally);

	leaks = json_set_array(out, "leaks");
	for (u32 i = 0; i < min(flow->leaked, LEAKS_KEPT); i++)
		json_set_u64(json_push_object(leaks), "at_ms",
			     traffic->tick[flow->leaks[i]].wall_ms);
	paths = json_set_array(out, "paths");
	vec_sort(&flow->paths, compare_paths);
	vec_for_each(path, &flow->paths)
		put_path(traffic, json_push_object(paths), path);
}

int traffic_report(const struct traffic *traffic, FILE *out)
{
	struct json_object *doc = json_object_new_object();
	struct json_object *flows = json_set_array(doc, "flows");
	struct json_object *links = json_set_array(doc, "links");
	struct tally total = {};

	vec_for_each(flow, &traffic->flows)
		put_flow(traffic, json_push_object(flows), flow, &total);
	vec_for_each(load, &traffic->observer.links) {
		struct json_object *link = json_push_object(links);

		put_link(traffic, link, &load->hop);
		json_set_u64(link, "frames", load->frames);
		json_set_u64(link, "tagged", load->tagged);
	}
	put_tally(doc, &total);
	json_set_u64(doc, "frames", traffic->observer.frames);
	json_set_u64(doc, "unseen", traffic->observer.unseen);
	json_set_double(doc, "interval_ms", milliseconds(traffic->interval));
	json_set_int(doc, "ticks", traffic->ticks);
	json_set_int(doc, "late_ticks", traffic->late_ticks);
	json_set_u64(doc, "began_ms", traffic->tick[0].wall_ms);
	json_set_u64(doc, "ended_ms", traffic->tick[traffic->ticks].wall_ms);
	return json_print(out, doc);
}
