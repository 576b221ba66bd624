// SPDX-License-Identifier: GPL-2.0
/*
 * bgpd's table holds only what import policy has accepted. Its text has columns
 * that run together and shows neither the peer nor both IPv6 next hops, so the
 * JSON is read, a path at a time.
 */
#include "igp/parse/bgpd.h"
#include "igp/parse/fields.h"

#define find_in(vec, key) \
	((vec)->len ? bsearch(key, (vec)->at, (vec)->len, sizeof(*(vec)->at), rib_compare) : NULL)

/* "FRRouting 10.3 (r1) on Linux(6.12.0)." 10.3 is the oldest that was seen to keep order. */
static int read_version(struct lines *lines, const struct line *line,
			struct error *err __maybe_unused)
{
	struct bgpd_facts *facts = container_of(lines, struct bgpd_facts, lines);

	if (line_starts(line, "FRRouting"))
		facts->ranked = strverscmp(line->word[1], "10.3") >= 0;
	return 0;
}

struct sink *bgpd_version_parser(struct bgpd_facts *facts)
{
	return lines_init(&facts->lines, read_version, NULL);
}

/*
 *  10.255.0.66 valid [IGP metric 0], #paths 1
 *   blackhole
 */
static int read_next_hop(struct lines *lines, const struct line *line, struct error *err)
{
	struct bgpd_facts *facts = container_of(lines, struct bgpd_facts, lines);
	int metric = rib_find_word(line, "metric");
	struct bgpd_next_hop hop = { 0 };

	if (line_starts(line, "blackhole") && facts->next_hops.len)
		facts->next_hops.at[facts->next_hops.len - 1].blackhole = true;
	if (rib_find_word(line, "#paths") < 0)
		return 0;
	if (prefix_parse(&hop.address, line->word[0]) || metric == line->count - 1)
		return line_refuse(line, err);
	if (metric >= 0)
		hop.igp_metric = strtoul(line->word[metric + 1], NULL, 10);
	return vec_push(&facts->next_hops, hop) ? fail_nomem(err) : 0;
}

static int sort_next_hops(struct lines *lines, int ret, struct error *err __maybe_unused)
{
	vec_sort(&container_of(lines, struct bgpd_facts, lines)->next_hops, rib_compare);
	return ret;
}

struct sink *bgpd_next_hops_parser(struct bgpd_facts *facts)
{
	return lines_init(&facts->lines, read_next_hop, sort_next_hops);
}

/* It is empty without peers. "ribCount" includes the forks of a binary tree. */
int bgpd_read_summary(struct bgpd_facts *facts, struct json_object *summary, bool labelled,
		      struct error *err)
{
	struct members peers = members_of(field_find(summary, "peers"));
	struct fields fields = { 0 };
	struct prefix address;
	size_t nodes;

	if (!summary)
		return fail(err, -EPROTO, "the summary is blank");
	if (!peers.list && !field_find(summary, "routerId"))
		return 0;
	nodes = field_number(&fields, summary, "ribCount", UINT32_MAX);
	facts->prefixes = max(facts->prefixes, (nodes + 1) / 2);
	while (labelled && members_next(&peers))
		if (!prefix_parse(&address, peers.key) && vec_push(&facts->labelling, address))
			return fail_nomem(err);
	vec_sort(&facts->labelling, rib_compare);
	return fields_check(&fields, err);
}

void bgpd_facts_free(struct bgpd_facts *facts)
{
	vec_free(&facts->next_hops);
	vec_free(&facts->labelling);
}

static bool specified(struct prefix *address, const char *text)
{
	return !prefix_parse(address, text) && memcmp(address->addr, (u8[16]){ 0 }, 16) != 0;
}

static u32 number_or(struct fields *fields, struct json_object *object, const char *key, u32 usual)
{
	return field_find(object, key) ? field_number(fields, object, key, UINT32_MAX) : usual;
}

/* A global address comes before the link-local one. */
static bool take_next_hop(struct fields *fields, struct json_object *json, struct bgp_path *path)
{
	struct members hops = members_of(field_find(json, "nexthops"));

	while (members_next(&hops))
		if (specified(&path->next_hop, field_text(fields, hops.value, "ip")))
			return true;
	if (!hops.count)
		fields_reject(fields, "nexthops");
	return false;
}

static bool is_fresh_and_plain(struct json_object *json)
{
	static const char *const marks[] = {
		"stale",       "removed",   "damped",  "history",   "dampeningSuppressed",
		"remoteLabel", "remoteSid", "nhVrfId", "nhVrfName", "dampeningHistoryEntry",
	};

	for (size_t i = 0; i < ARRAY_SIZE(marks); i++)
		if (field_find(json, marks[i]))
			return false;
	return field_flag(json, "valid");
}

static void take_standing(const struct bgpd_parser *p, struct fields *fields,
			  struct json_object *json, struct bgp_path *path)
{
	struct json_object *peer = p->single ? field_find(json, "peer") : json;
	const struct bgpd_next_hop *hop;
	struct prefix address;

	if (!specified(&address, field_text(fields, peer, "peerId")) ||
	    !take_next_hop(fields, json, path))
		return;
	hop = find_in(&p->facts->next_hops, &path->next_hop);
	path->igp_metric = hop ? hop->igp_metric : 0;
	path->external = !strcmp(field_text(fields, peer, "pathFrom|type"), "external");
	path->usable = is_fresh_and_plain(json) && !(hop && hop->blackhole) &&
		       !find_in(&p->facts->labelling, &address);
}

static int add_path(struct bgpd_parser *p, struct json_object *json, struct error *err)
{
	struct json_object *as_path = p->single ? field_find(json, "aspath") : json;
	struct fields fields = { 0 };
	struct bgp_path path = {
		.lost = field_flag(json, "bestpath") ||
			field_flag(field_find(json, "bestpath"), "overall"),
		.place = p->facts->ranked ? p->paths.all.len : 0,
		.multipath = field_flag(json, "multipath"),
		.weight = number_or(&fields, json, "weight", 0),
		.local_pref = number_or(&fields, json, "locPrf", p->facts->local_pref),
		.med = number_or(&fields, json, "metric", 0),
	};

	path_set_as_path(&path, field_text(&fields, as_path, "path|string"));
	if (!path_set_origin(&path, field_text(&fields, json, "origin")))
		fields_reject(&fields, "origin");
	take_standing(p, &fields, json, &path);
	return fields_check(&fields, err) ?: paths_add(&p->paths, &path, err);
}

/* Where another protocol's route is in use, BGP's best path is itself the backup. */
static void choose(struct bgpd_parser *p)
{
	struct rib_route *route = find_in(&p->routes->all, &p->prefix);

	if (route && !route->barred) {
		vec_for_each(path, &p->paths.all)
			path->lost &= route->listed.bgp;
		route->listed.backup = paths_backup(&p->paths, &route->next_hop);
	}
	p->paths.all.len = 0;
}

static int read_path(struct records *records, struct json_object *json, struct error *err)
{
	struct bgpd_parser *p = container_of(records, struct bgpd_parser, records);
	struct prefix prefix;

	if (p->single)
		return records_in(records, "paths") ? add_path(p, json, err) : 0;
	if (records->depth != 3 || strcmp(records->path[0].key, "routes") ||
	    prefix_parse(&prefix, records->path[1].key))
		return fail(err, -EPROTO, "JSON of an unknown shape: a path has no prefix");
	if (prefix_compare(&prefix, &p->prefix))
		choose(p);
	p->prefix = prefix;
	return add_path(p, json, err);
}

static int read_heading(struct records *records, const char *key, const char *value,
			struct error *err __maybe_unused)
{
	struct bgpd_parser *p = container_of(records, struct bgpd_parser, records);

	if (p->single)
		p->headed |= !strcmp(key, "prefix");
	else if (!strcmp(key, "defaultLocPrf"))
		p->headed = word_number(value, UINT32_MAX, &p->facts->local_pref);
	return 0;
}

/* A single prefix that bgpd lacks is an empty object. */
static int end(struct records *records, int ret, struct error *err)
{
	struct bgpd_parser *p = container_of(records, struct bgpd_parser, records);

	if (!ret && (records->documents != 1 || p->headed != (!p->single || p->paths.all.len)))
		ret = fail(err, -EPROTO, "JSON of an unknown shape: not a list of paths");
	if (!ret)
		choose(p);
	vec_free(&p->paths.all);
	return ret;
}

struct sink *bgpd_table_parser(struct bgpd_parser *parser, struct bgpd_facts *facts,
			       const struct prefix *single, struct rib_routes *routes)
{
	static const struct records_ops ops = {
		.starts = records_in_array,
		.record = read_path,
		.value = read_heading,
		.end = end,
	};

	*parser = (struct bgpd_parser){ .facts = facts, .routes = routes, .single = single };
	if (single)
		parser->prefix = *single;
	return records_init(&parser->records, &ops);
}
