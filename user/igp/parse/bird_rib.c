// SPDX-License-Identifier: GPL-2.0
/*
 * BIRD lists all the routes to a prefix together, without those that a filter
 * has refused. Only the one in use is marked; the rest come in no order. Whether
 * a path is external, and whether it has outlived its session, shows only in the
 * protocol that it came from.
 */
#include "igp/parse/bird_rib.h"
#include "igp/parse/ospf.h"
#include "util/hash.h"

static u64 name_hash(const char *name)
{
	return hash_bytes(0, name, strlen(name));
}

static int compare_protocols(const void *left, const void *right)
{
	const u64 *a = left, *b = right;

	return (*a > *b) - (*a < *b);
}

static int compare_statics(const void *left, const void *right)
{
	const struct bird_static *a = left, *b = right;

	return compare_protocols(a, b) ?: prefix_compare(&a->prefix, &b->prefix);
}

/*
 *   Channel ipv4
 *     Import state:   UP
 *     Routes:         3 imported, 0 exported, 1 preferred
 *
 * Only BIRD 3 has the second line.
 */
static void take_channel(struct bird_rib *rib, const struct line *line)
{
	int preferred = rib_find_word(line, "preferred");
	bool ipv6 = line_starts(line, "Channel ipv6");

	if (line_starts(line, "Channel"))
		rib->channel =
			ipv6 || line_starts(line, "Channel ipv4") ? &rib->prefixes[ipv6] : NULL;
	if (rib->channel && preferred > 0 && line_starts(line, "Routes:"))
		*rib->channel += strtoul(line->word[preferred - 1], NULL, 10);
	rib->bird3 |= line_starts(line, "Import state:");
}

/*
 * e7         BGP        ---        up     20:47:15.683  Established
 *     Neighbor ID:      10.255.0.9
 *     Session:          external AS4
 */
static int read_session(struct lines *lines, const struct line *line, struct error *err)
{
	struct bird_rib *rib = container_of(lines, struct bird_rib, lines);
	struct bird_session *session, fresh = { .protocol = name_hash(line->word[0]) };

	if (!line->indent) {
		rib->in_session = !strcmp(line->word[1], "BGP");
		return rib->in_session && vec_push(&rib->sessions, fresh) ? fail_nomem(err) : 0;
	}
	take_channel(rib, line);
	if (!rib->in_session)
		return 0;
	session = &rib->sessions.at[rib->sessions.len - 1];
	session->established |= line_starts(line, "BGP state: Established");
	session->restarting |= line_starts(line, "Neighbor graceful restart active");
	session->external |= line_starts(line, "Session: external");
	if (line_starts(line, "Neighbor ID:") && !ospf_parse_id(line->word[2], &session->router_id))
		return line_refuse(line, err);
	return 0;
}

struct sink *bird_sessions_parser(struct bird_rib *rib)
{
	return lines_init(&rib->lines, read_session, NULL);
}

/* "192.168.4.0/24 recursive 10.255.0.2" */
static int read_static(struct lines *lines, const struct line *line, struct error *err)
{
	struct bird_rib *rib = container_of(lines, struct bird_rib, lines);
	struct bird_static route = { .protocol = rib->protocol };

	if (line->count != 3 || strcmp(line->word[1], "recursive") ||
	    prefix_parse(&route.prefix, line->word[0]) || prefix_parse(&route.via, line->word[2]))
		return 0;
	if (rib->statics.len == LSDB_MAX_ROUTES)
		return fail(err, -E2BIG, "more than %d static routes", LSDB_MAX_ROUTES);
	return vec_push(&rib->statics, route) ? fail_nomem(err) : 0;
}

struct sink *bird_static_parser(struct bird_rib *rib, const char *name)
{
	rib->protocol = name_hash(name);
	return lines_init(&rib->lines, read_static, NULL);
}

static struct prefix static_via(const struct bird_rib *rib)
{
	const struct bird_static key = { rib->route.protocol, rib->in_use.listed.prefix, { 0 } };
	const struct bird_static *found = NULL;

	if (rib->statics.len)
		found = bsearch(&key, rib->statics.at, rib->statics.len, sizeof(key),
				compare_statics);
	return found ? found->via : key.via;
}

/* A next hop that is the gateway, or that comes with a link-local address, is on a link. */
static void use_route(struct bird_rib *rib)
{
	const struct bird_route *route = &rib->route;
	struct prefix hop = route->bgp ? route->path.next_hop : static_via(rib);
	struct rib_route *in_use = &rib->in_use;

	in_use->listed.bgp = route->bgp;
	in_use->next_hop = hop.family ? hop : route->gateway;
	in_use->barred = route->labelled || (route->bgp && !route->unicast);
	if (route->unicast && !route->labelled && !route->link_local &&
	    (!route->bgp || prefix_compare(&hop, &route->gateway)))
		in_use->listed.via = hop;
}

static int end_route(struct bird_rib *rib, struct error *err)
{
	const struct bird_session *session = NULL;
	struct bird_route *route = &rib->route;
	struct bgp_path *path = &route->path;

	if (!route->begun)
		return 0;
	route->begun = false;
	if (route->bgp && !path->next_hop.family)
		return fail(err, -EPROTO, "a BGP route to %s has no next hop",
			    prefix_str(&rib->in_use.listed.prefix));
	if (route->primary)
		use_route(rib);
	if (route->bgp && rib->sessions.len)
		session = bsearch(&route->protocol, rib->sessions.at, rib->sessions.len,
				  sizeof(*session), compare_protocols);
	if (!session)
		return 0;
	path->usable = route->unicast && !route->labelled && !route->stale &&
		       session->established && !session->restarting;
	path->external = session->external;
	path->router_id = path->router_id ?: session->router_id;
	return paths_add(&rib->paths, path, err);
}

static int end_prefix(struct bird_rib *rib, struct error *err)
{
	struct rib_route *in_use = &rib->in_use;
	int ret = end_route(rib, err);

	if (!in_use->barred)
		in_use->listed.backup = paths_backup(&rib->paths, &in_use->next_hop);
	ret = ret ?: rib_list(rib->out, &in_use->listed, err);
	*in_use = (struct rib_route){ .barred = true };
	rib->paths.all.len = 0;
	return ret;
}

/* "(100/11)" is the preference and the IGP's metric. "(100s/?)" is stale, and has none. */
static void take_preference(struct bird_route *route, const char *word)
{
	const char *metric = strchr(word, '/');

	route->path.weight = strtoul(word + 1, NULL, 10);
	route->stale = strchr(word, 's');
	if (metric)
		route->path.igp_metric =
			metric[1] == '?' ? UINT32_MAX : strtoul(metric + 1, NULL, 10);
}

/* "unicast [b 01:18:35 from 10.255.0.3] * (100/11) [i]", from word @at on. */
static int begin_route(struct bird_rib *rib, const struct line *line, int at, struct error *err)
{
	struct bird_route *route = &rib->route;

	if (line->word[at + 1][0] != '[')
		return line_refuse(line, err);
	*route = (struct bird_route){
		.protocol = name_hash(line->word[at + 1] + 1),
		.path.local_pref = DEFAULT_LOCAL_PREF,
		.begun = true,
		.primary = rib_find_word(line, "*") >= 0 || rib_find_word(line, "!") >= 0,
		.unicast = !strcmp(line->word[at], "unicast"),
	};
	while (at < line->count && line->word[at][0] != '(')
		at++;
	if (at < line->count)
		take_preference(route, line->word[at]);
	return 0;
}

/* Tells whether the value made sense. Of an AS path, a line has room for the first 15 hops. */
static bool take_attribute(struct bird_route *route, const char *name, const struct line *line)
{
	struct bgp_path *path = &route->path;
	const char *value = line->word[1];
	char text[256];

	if (!strcmp(name, "next_hop:")) {
		route->link_local = line->count > 2;
		return !prefix_parse(&path->next_hop, line->word[1 + !strcmp(value, "::")]);
	}
	if (!strcmp(name, "origin:"))
		return path_set_origin(path, value);
	if (!strcmp(name, "local_pref:"))
		return word_number(value, UINT32_MAX, &path->local_pref);
	if (!strcmp(name, "med:"))
		return word_number(value, UINT32_MAX, &path->med);
	if (!strcmp(name, "originator_id:"))
		return ospf_parse_id(value, &path->router_id);
	if (!strcmp(name, "as_path:") || !strcmp(name, "path:")) {
		line_join(line, 1, line->count, text, sizeof(text));
		path_set_as_path(path, text);
	}
	if (!strcmp(name, "cluster_list:"))
		path->clusters = line->count - 1;
	route->labelled |= !strcmp(name, "mpls_label_stack:");
	return true;
}

/*
 *	via 10.0.41.1 on e41
 *	Type: BGP univ
 *	BGP.next_hop: 10.255.0.3
 *
 * BIRD 3 writes "source: BGP" and "bgp_next_hop:".
 */
static bool take_detail(struct bird_route *route, const struct line *line)
{
	const char *word = line->word[0];

	if (!strncmp(word, "BGP.", 4) || !strncmp(word, "bgp_", 4))
		return !route->bgp || take_attribute(route, word + 4, line);
	route->bgp |= line_starts(line, "Type: BGP") || line_starts(line, "source: BGP");
	if (!strcmp(word, "via") || !strcmp(word, "dev"))
		route->labelled |= rib_find_word(line, "mpls") >= 0;
	return strcmp(word, "via") || !prefix_parse(&route->gateway, line->word[1]);
}

/* A prefix's further routes are indented with blanks, and their details with a tab. */
static int read_route(struct lines *lines, const struct line *line, struct error *err)
{
	struct bird_rib *rib = container_of(lines, struct bird_rib, lines);
	int ret;

	if (lines->text[0] == '\t')
		return take_detail(&rib->route, line) ? 0 : line_refuse(line, err);
	if (line->indent && rib->in_use.listed.prefix.family)
		return end_route(rib, err) ?: begin_route(rib, line, 0, err);
	ret = end_prefix(rib, err);
	if (ret || line_starts(line, "Table") || line_starts(line, "Network not found"))
		return ret;
	if (prefix_parse(&rib->in_use.listed.prefix, line->word[0]))
		return line_refuse(line, err);
	return begin_route(rib, line, 1, err);
}

static int end(struct lines *lines, int ret, struct error *err)
{
	return ret ?: end_prefix(container_of(lines, struct bird_rib, lines), err);
}

void bird_rib_prepare(struct bird_rib *rib, struct lsdb_recursives *out)
{
	vec_sort(&rib->sessions, compare_protocols);
	vec_sort(&rib->statics, compare_statics);
	rib->out = out;
}

struct sink *bird_rib_parser(struct bird_rib *rib)
{
	return lines_init(&rib->lines, read_route, end);
}

void bird_rib_free(struct bird_rib *rib)
{
	vec_free(&rib->sessions);
	vec_free(&rib->statics);
	vec_free(&rib->paths.all);
}
