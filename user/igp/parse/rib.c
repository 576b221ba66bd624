// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel is given only the resolved next hop of a recursive route, so which
 * loopback it stands for must come from the routing suite. A route with several
 * next hops or with labels is left out, and so stays with the kernel.
 */
#include "igp/parse/rib.h"
#include "util/hash.h"

int rib_compare(const void *left, const void *right)
{
	const struct lsdb_recursive *a = left, *b = right;

	return prefix_compare(&a->prefix, &b->prefix);
}

static int flush(struct rib_parser *p, struct error *err)
{
	bool fit = p->fit && p->route.via.family;

	p->fit = false;
	if (!fit)
		return 0;
	if (p->out->routes.len == LSDB_MAX_ROUTES)
		return fail(err, -E2BIG, "more than %d recursive routes", LSDB_MAX_ROUTES);
	return vec_push(&p->out->routes, p->route) ? fail_nomem(err) : 0;
}

static int end(struct lines *lines, int ret, struct error *err)
{
	return ret ?: flush(container_of(lines, struct rib_parser, lines), err);
}

static int find_word(const struct line *line, const char *word)
{
	for (int i = 0; i < line->count; i++)
		if (!strcmp(line->word[i], word))
			return i;
	return -1;
}

/* Flushes the route before, and tells in @p->fit whether @word begins another. */
static int begin_route(struct rib_parser *p, const char *word, struct error *err)
{
	int ret = flush(p, err);

	p->route = (struct lsdb_recursive){ 0 };
	p->gateway = p->route.via;
	p->fit = strchr(word, '/') && !prefix_parse(&p->route.prefix, word);
	return ret;
}

/*
 * B>  100.64.3.0/24 [200/0] via 10.255.0.3 (recursive), weight 1, 00:00:52
 *   *                         via 10.0.13.3, e13, weight 1, 00:00:52
 *
 * With two route reflectors, FRR 10.2 and later list the same next hop twice.
 */
static int read_zebra(struct lines *lines, const struct line *line, struct error *err)
{
	struct rib_parser *p = container_of(lines, struct rib_parser, lines);
	int recursive = find_word(line, "(recursive)"), ret = 0;

	if (!line->indent) {
		ret = begin_route(p, line->word[1], err);
		p->fit = p->fit && strchr(line->word[0], '>') && recursive == 5 &&
			 !prefix_parse(&p->route.via, line->word[4]);
	} else if (recursive >= 0) {
		struct prefix via;

		p->fit = p->fit && recursive && !prefix_parse(&via, line->word[recursive - 1]) &&
			 !prefix_compare(&via, &p->route.via);
	}
	if (find_word(line, "label") >= 0 || find_word(line, "seg6") >= 0)
		p->fit = false;
	return ret;
}

struct sink *zebra_rib_parser(struct rib_parser *parser, struct lsdb_recursives *out)
{
	*parser = (struct rib_parser){ .out = out };
	return lines_init(&parser->lines, read_zebra, end);
}

/* "192.168.4.0/24 recursive 10.255.0.2" */
static int read_static(struct lines *lines, const struct line *line, struct error *err)
{
	struct rib_parser *p = container_of(lines, struct rib_parser, lines);
	int ret = begin_route(p, line->word[0], err);

	p->fit = p->fit && line->count == 3 && !strcmp(line->word[1], "recursive") &&
		 !prefix_parse(&p->route.via, line->word[2]);
	return ret;
}

struct sink *bird_static_parser(struct rib_parser *parser, struct lsdb_recursives *out)
{
	*parser = (struct rib_parser){ .out = out };
	return lines_init(&parser->lines, read_static, end);
}

static void look_up_static(struct rib_parser *p)
{
	const struct lsdb_recursive *route =
		bsearch(&p->route, p->statics->routes.at, p->statics->routes.len, sizeof(*route),
			rib_compare);

	if (route)
		p->route.via = route->via;
}

/*
 * 100.64.3.0/24 unicast [b 01:18:35 from 10.255.0.3] * (100/11) [i]
 *	via 10.0.41.1 on e41
 *	BGP.next_hop: 10.255.0.3
 *
 * BIRD 3 writes "bgp_next_hop:". A next hop that is the gateway is on a link.
 */
static int read_bird(struct lines *lines, const struct line *line, struct error *err)
{
	struct rib_parser *p = container_of(lines, struct rib_parser, lines);
	int ret = 0;

	if (!line->indent) {
		ret = begin_route(p, line->word[0], err);
		p->fit = p->fit && !strcmp(line->word[1], "unicast");
		if (p->fit && p->statics)
			look_up_static(p);
	} else if (line_starts(line, "via")) {
		if (prefix_parse(&p->gateway, line->word[1]) || find_word(line, "mpls") >= 0)
			p->fit = false;
	} else if (line_starts(line, "BGP.next_hop:") || line_starts(line, "bgp_next_hop:")) {
		if (line->count > 2 || prefix_parse(&p->route.via, line->word[1]) ||
		    !prefix_compare(&p->route.via, &p->gateway))
			p->fit = false;
	}
	return ret;
}

struct sink *bird_rib_parser(struct rib_parser *parser, const struct lsdb_recursives *statics,
			     struct lsdb_recursives *out)
{
	*parser = (struct rib_parser){ .out = out, .statics = statics };
	return lines_init(&parser->lines, read_bird, end);
}

static void digest_word(struct rib_activity *activity, const char *word)
{
	activity->digest = hash_bytes(activity->digest, word, strlen(word));
}

/*
 * Name      Connect Time    Last Read  Last Write      IPv4 Routes           IPv6 Routes
 * bgp           00:01:12     00:00:09    00:00:09          7/2                   0/0
 *
 * The routes that each daemon has added or updated, and those it has deleted.
 */
static int read_client(struct lines *lines, const struct line *line, struct error *err)
{
	struct rib_activity *activity = container_of(lines, struct rib_activity, lines);

	if (!line_starts(line, "bgp") && !line_starts(line, "static"))
		return 0;
	if (!strchr(line->word[line->count - 1], '/'))
		return line_refuse(line, err);
	for (int i = 1; i < line->count; i++) {
		if (!strchr(line->word[i], '/') || !strcmp(line->word[i], "0/0"))
			continue;
		digest_word(activity, line->word[0]);
		digest_word(activity, line->word[i]);
	}
	return 0;
}

struct sink *zebra_clients_parser(struct rib_activity *activity)
{
	return lines_init(&activity->lines, read_client, NULL);
}

/*
 * P    Items  Hold    Total    Total    Best  Gran.    Total   Avg. Name
 *          1    10       31        0       9      1       97      3 route_node processing
 *
 * The first column is blank unless the queue is plugged.
 */
static int read_queue(struct lines *lines, const struct line *line,
		      struct error *err __maybe_unused)
{
	struct rib_activity *activity = container_of(lines, struct rib_activity, lines);

	if (find_word(line, "route_node") >= 0 && strcmp(line->word[!line->indent], "0") != 0)
		activity->queued = true;
	return 0;
}

struct sink *zebra_queues_parser(struct rib_activity *activity)
{
	return lines_init(&activity->lines, read_queue, NULL);
}

/*
 * b          BGP        ---        up     01:41:17.345  Established
 *     Routes:         3 imported, 0 exported, 2 preferred
 *       Import updates:              4          0          0          0          4
 *       Export updates:             12          3          9        ---          0
 *
 * Exports count too: when the IGP's costs make another path the best, nothing
 * is imported, but the new best is offered to every session.
 */
static int read_protocol(struct lines *lines, const struct line *line,
			 struct error *err __maybe_unused)
{
	struct rib_activity *activity = container_of(lines, struct rib_activity, lines);
	bool counts = line_starts(line, "Routes:") || line_starts(line, "Import") ||
		      line_starts(line, "Export");

	if (!line->indent)
		activity->relevant =
			!strcmp(line->word[1], "BGP") || !strcmp(line->word[1], "Static");
	else if (activity->relevant && counts)
		for (int i = 0; i < line->count; i++)
			digest_word(activity, line->word[i]);
	return 0;
}

struct sink *bird_activity_parser(struct rib_activity *activity)
{
	activity->relevant = false;
	return lines_init(&activity->lines, read_protocol, NULL);
}
