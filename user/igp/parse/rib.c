// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel is given only the resolved next hop of a recursive route, so which
 * loopback it stands for must come from the routing suite. A route with several
 * next hops or with labels has no via, and so stays with the kernel.
 */
#include "igp/parse/rib.h"
#include "util/hash.h"

int rib_compare(const void *left, const void *right)
{
	return prefix_compare(left, right);
}

static int too_many(struct error *err)
{
	return fail(err, -E2BIG, "more than %d routes", LSDB_MAX_ROUTES);
}

int rib_list(struct lsdb_recursives *out, const struct lsdb_recursive *route, struct error *err)
{
	if (!route->via.family && !route->backup.family)
		return 0;
	if (out->routes.len == LSDB_MAX_ROUTES)
		return too_many(err);
	return vec_push(&out->routes, *route) ? fail_nomem(err) : 0;
}

int rib_find_word(const struct line *line, const char *word)
{
	for (int i = 0; i < line->count; i++)
		if (!strcmp(line->word[i], word))
			return i;
	return -1;
}

static int flush(struct zebra_parser *p, struct error *err)
{
	struct rib_route route = p->route;
	bool selected = p->selected;

	if (p->several)
		route.next_hop = (struct prefix){ 0 };
	if (p->recursive && !p->labelled && (route.listed.bgp || p->is_static))
		route.listed.via = route.next_hop;
	route.barred |= p->labelled;
	p->route = (struct rib_route){ 0 };
	p->selected = p->is_static = p->several = p->recursive = p->labelled = false;
	if (!selected)
		return 0;
	if (p->out->all.len == LSDB_MAX_ROUTES)
		return too_many(err);
	return vec_push(&p->out->all, route) ? fail_nomem(err) : 0;
}

static int end(struct lines *lines, int ret, struct error *err)
{
	return ret ?: flush(container_of(lines, struct zebra_parser, lines), err);
}

/* What a next hop resolves to is indented further than the route's own next hops. */
static void note_address(struct zebra_parser *p, const struct line *line, int at,
			 const struct prefix *address)
{
	bool recursive = !strcmp(line->word[at + 1], "(recursive)");
	size_t column = line->word[at] - p->lines.text;

	if (!p->route.next_hop.family) {
		p->route.next_hop = *address;
		p->recursive = recursive;
		p->column = column;
	} else if (recursive || column == p->column) {
		/* With two route reflectors, FRR 10.2 and later list the same one twice. */
		p->several |= !!prefix_compare(address, &p->route.next_hop);
	}
}

static void read_next_hop(struct zebra_parser *p, const struct line *line, int first)
{
	struct prefix address;

	for (int i = first; i < min(first + 3, line->count); i++) {
		if (!prefix_parse(&address, line->word[i])) {
			note_address(p, line, i, &address);
			break;
		}
	}
	for (int i = first; i < line->count; i++) {
		const char *word = line->word[i];

		p->labelled |=
			!strcmp(word, "label") || !strcmp(word, "seg6") || strstr(word, "(vrf");
		p->route.barred |= p->route.listed.bgp && !strcmp(word, "unreachable");
	}
}

/*
 * B>  100.64.3.0/24 [200/0] via 10.255.0.3 (recursive), weight 1, 00:00:52
 *   *                         via 10.0.13.3, e13, weight 1, 00:00:52
 */
static int begin_row(struct zebra_parser *p, const struct line *line, struct error *err)
{
	if (!strchr(line->word[0], '>'))
		return 0;
	if (prefix_parse(&p->route.listed.prefix, line->word[1]))
		return line_refuse(line, err);
	p->selected = strcmp(line->word[2], "from") != 0;
	p->route.listed.bgp = line->word[0][0] == 'B';
	p->is_static = line->word[0][0] == 'S';
	read_next_hop(p, line, 2);
	return 0;
}

/*
 * Routing entry for 100.64.3.0/24
 *   Known via "bgp", distance 200, metric 0, best
 *     10.255.0.3 (recursive), weight 1
 *   *   10.0.13.3, via e13, weight 1
 */
static int begin_entry(struct zebra_parser *p, const struct line *line, struct error *err)
{
	if (!strcmp(line->word[4], "from"))
		return 0;
	return prefix_parse(&p->route.listed.prefix, line->word[3]) ? line_refuse(line, err) : 0;
}

static int read_zebra(struct lines *lines, const struct line *line, struct error *err)
{
	struct zebra_parser *p = container_of(lines, struct zebra_parser, lines);

	if (line_starts(line, "Routing entry for"))
		return flush(p, err) ?: begin_entry(p, line, err);
	if (!line->indent)
		return flush(p, err) ?: begin_row(p, line, err);
	if (line_starts(line, "Known via")) {
		p->selected = p->route.listed.prefix.family && rib_find_word(line, "best") >= 0;
		p->route.listed.bgp = !strcmp(line->word[2], "\"bgp\"");
		p->is_static = !strcmp(line->word[2], "\"static\"");
	} else if (p->selected) {
		read_next_hop(p, line, 0);
	}
	return 0;
}

struct sink *zebra_rib_parser(struct zebra_parser *parser, struct rib_routes *out)
{
	*parser = (struct zebra_parser){ .out = out };
	return lines_init(&parser->lines, read_zebra, end);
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

	if (rib_find_word(line, "route_node") >= 0 && strcmp(line->word[!line->indent], "0") != 0)
		activity->queued = true;
	return 0;
}

struct sink *zebra_queues_parser(struct rib_activity *activity)
{
	return lines_init(&activity->lines, read_queue, NULL);
}

/*
 * Every change to a path, best or not, and to the cost of its next hop passes
 * through one of bgpd's queues. The third number is how often that has run.
 */
static int read_runs(struct lines *lines, const struct line *line, struct error *err)
{
	struct rib_activity *activity = container_of(lines, struct rib_activity, lines);
	const char *runs = line->word[2 + !line->indent];

	if (line_starts(line, "List") || line_starts(line, "P Items"))
		return 0;
	if (!runs[0] || runs[strspn(runs, "0123456789")])
		return line_refuse(line, err);
	digest_word(activity, runs);
	return 0;
}

struct sink *bgpd_queues_parser(struct rib_activity *activity)
{
	return lines_init(&activity->lines, read_runs, NULL);
}

/*
 * b          BGP        ---        up     01:41:17.345  Established
 *     Routes:         3 imported, 0 exported, 2 preferred
 *       Import updates:              4          0          0          0          4
 *       Export updates:             12          3          9        ---          0
 *
 * Exports count too: when the IGP's costs make another path the best, nothing
 * is imported, but the new best is offered to every session. So does the end
 * of a session, whose paths may stay on as stale.
 */
static int read_protocol(struct lines *lines, const struct line *line,
			 struct error *err __maybe_unused)
{
	struct rib_activity *activity = container_of(lines, struct rib_activity, lines);
	bool counts = line_starts(line, "Routes:") || line_starts(line, "Import") ||
		      line_starts(line, "Export") || line_starts(line, "Session:") ||
		      line_starts(line, "Neighbor graceful restart");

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
