// SPDX-License-Identifier: GPL-2.0
/*
 * From LSPs to areas.
 *
 * One level carries both families, but not always over one graph: a router
 * that lacks a family is no transit for it, and with multi-topology IPv6 has
 * links and costs of its own. So each level and family is an area.
 */
#include <stdio.h>

#include "igp/parse/isis.h"

#define MAX_REACHES (32 * TOPO_MAX_LINKS)
#define MAX_PATH_METRIC 0xfe000000

struct plane {
	const struct isis *isis;
	struct db *db;
	struct db_area *area;
	bool mt6;
	struct error *err;
};

void isis_free(struct isis *isis)
{
	vec_free(&isis->lsps);
	vec_free(&isis->reaches);
	vec_free(&isis->prefixes);
	vec_free(&isis->hosts);
	*isis = (struct isis){ 0 };
}

/* All of @text must fit @pattern, where 'x' is a hexadecimal digit. */
static bool parse_hex(const char *text, const char *pattern, u64 *value)
{
	static const char digits[] = "0123456789abcdef";

	for (*value = 0; *pattern && *text; pattern++, text++) {
		const char *digit = strchr(digits, *text);

		if (*pattern == 'x' ? !digit : *pattern != *text)
			return false;
		if (*pattern == 'x')
			*value = *value << 4 | (digit - digits);
	}
	return !*pattern && !*text;
}

bool isis_parse_system(const char *text, u64 *system)
{
	return parse_hex(text, "xxxx.xxxx.xxxx", system);
}

bool isis_parse_neighbor(const char *text, u64 *neighbor)
{
	return parse_hex(text, "xxxx.xxxx.xxxx.xx", neighbor);
}

bool isis_parse_lsp_id(const char *text, struct isis_lsp *lsp)
{
	int len = (int)strnlen(text, 256) - (int)strlen(".00-00");
	u64 tail;

	if (len < 1 || !parse_hex(text + len, ".xx-xx", &tail))
		return false;
	snprintf(lsp->label, sizeof(lsp->label), "%.*s", len, text);
	lsp->pseudonode = tail >> 8;
	lsp->fragment = tail;
	return true;
}

bool isis_parse_bits(const char *text, struct isis_lsp *lsp)
{
	u64 bits = 0;

	/* isisd writes a word for an LSP that it has asked for and not yet received. */
	if (strcmp(text + strspn(text, " "), "none") && !parse_hex(text, "x/x/x", &bits))
		return false;
	lsp->attached = bits >> 8;
	lsp->overloaded = bits & 0xf;
	return true;
}

int isis_add_lsp(struct isis *isis, const struct isis_lsp *lsp, struct error *err)
{
	if (isis->lsps.len == ISIS_MAX_LSPS)
		return fail(err, -E2BIG, "more than %d LSPs", ISIS_MAX_LSPS);
	return vec_push(&isis->lsps, *lsp) ? fail_nomem(err) : 0;
}

int isis_add_reach(struct isis *isis, struct isis_reach reach, struct error *err)
{
	if (isis->reaches.len == MAX_REACHES)
		return fail(err, -E2BIG, "more than %d links", TOPO_MAX_LINKS);
	reach.lsp = isis->lsps.len - 1;
	isis->lsps.at[reach.lsp].wide |= reach.style == ISIS_WIDE;
	return vec_push(&isis->reaches, reach) ? fail_nomem(err) : 0;
}

int isis_add_prefix(struct isis *isis, struct isis_prefix prefix, struct error *err)
{
	if (isis->prefixes.len == LSDB_MAX_ROUTES)
		return fail(err, -E2BIG, "more than %d prefixes", LSDB_MAX_ROUTES);
	prefix.lsp = isis->lsps.len - 1;
	return vec_push(&isis->prefixes, prefix) ? fail_nomem(err) : 0;
}

static bool speaks(const struct isis_lsp *lsp, int family)
{
	return family == AF_INET ? lsp->ipv4 : lsp->ipv6;
}

/* The head of LSP @index, if that has a part in this plane. */
static const struct isis_lsp *member(const struct plane *p, u32 index)
{
	u32 head = p->isis->lsps.at[index].head;
	const struct isis_lsp *lsp;

	if (head == TOPO_NONE)
		return NULL;
	lsp = &p->isis->lsps.at[head];
	if (lsp->level != p->area->id)
		return NULL;
	return lsp->pseudonode || (p->mt6 ? lsp->mt6 : speaks(lsp, p->area->family)) ? lsp : NULL;
}

static u64 node_id(const struct isis_lsp *lsp)
{
	return lsp->pseudonode ? lsp->system << 8 | lsp->pseudonode : lsp->system;
}

static int add_node(struct plane *p, const struct isis_lsp *lsp)
{
	struct db_node node = { .id = node_id(lsp), .alias = node_id(lsp), .lan = lsp->pseudonode };
	struct advert fallback = {
		.prefix.family = p->area->family,
		.type = ADVERT_ATTACHED,
		.area = 1,
		.node = node.id,
	};
	int ret;

	if (node.lan)
		snprintf(node.name, sizeof(node.name), "%s.%02x", lsp->hostname, lsp->pseudonode);
	else
		memcpy(node.name, lsp->hostname, sizeof(lsp->hostname));
	node.overloaded = !node.lan && (p->mt6 ? lsp->mt6_overloaded : lsp->overloaded);
	ret = db_add_node(p->db, p->area, &node, p->err);
	if (!ret && lsp->level == 1 && !node.lan && lsp->attached && !lsp->overloaded)
		ret = db_add_advert(p->db, fallback, NULL, p->err);
	return ret;
}

/*
 * All topologies share a pseudonode's links. In transition a link is listed in both styles.
 * RFC 5305 section 3 keeps a link of metric 16777215 out of routing, but isisd
 * routes over it, and the graph must say where its routes go.
 */
static int add_reach(struct plane *p, const struct isis_lsp *lsp, const struct isis_reach *reach)
{
	enum isis_style style = lsp->wide ? ISIS_WIDE : ISIS_NARROW;
	struct db_arc arc = { node_id(lsp), reach->neighbor >> 8, reach->metric };
	bool to_lan = reach->neighbor & 0xff;

	if (p->mt6 && !lsp->pseudonode)
		style = ISIS_MT6;
	if (reach->style != style)
		return 0;
	if (lsp->pseudonode)
		return to_lan ? 0 : db_add_arc(p->db, p->area, ARC_MEMBER, arc, p->err);
	if (to_lan)
		arc = (struct db_arc){ reach->neighbor, lsp->system, reach->metric };
	return db_add_arc(p->db, p->area, to_lan ? ARC_JOIN : ARC_LINK, arc, p->err);
}

static int add_prefix(struct plane *p, const struct isis_lsp *lsp, const struct isis_prefix *prefix)
{
	struct advert advert = {
		.prefix = prefix->prefix,
		.type = ADVERT_ROUTER,
		.area = lsp->level,
		.node = lsp->system,
		.metric = prefix->metric,
	};

	if (lsp->pseudonode || prefix->prefix.family != p->area->family ||
	    (prefix->style == ISIS_MT6) != p->mt6 || prefix->metric > MAX_PATH_METRIC)
		return 0;
	return db_add_advert(p->db, advert, NULL, p->err);
}

static int fill(struct plane *p)
{
	const struct isis *isis = p->isis;
	const struct isis_lsp *lsp;
	int ret = 0;

	for (u32 i = 0; i < isis->lsps.len && !ret; i++)
		if (isis->lsps.at[i].head == i && member(p, i))
			ret = add_node(p, &isis->lsps.at[i]);
	for (u32 i = 0; i < isis->reaches.len && !ret; i++) {
		lsp = member(p, isis->reaches.at[i].lsp);
		ret = lsp ? add_reach(p, lsp, &isis->reaches.at[i]) : 0;
	}
	for (u32 i = 0; i < isis->prefixes.len && !ret; i++) {
		lsp = member(p, isis->prefixes.at[i].lsp);
		ret = lsp ? add_prefix(p, lsp, &isis->prefixes.at[i]) : 0;
	}
	return ret;
}

/* isisd 8.4 says that it speaks IPv4 even where it has only IPv6. Dumps in JSON have no prefixes. */
static bool has_prefixes(const struct isis *isis, int family)
{
	vec_for_each(prefix, &isis->prefixes)
		if (prefix->prefix.family == family)
			return true;
	return !isis->prefixes.len;
}

/* This router's LSP says which planes there are. In a dump that lacks it, any router's does. */
static int build_plane(struct plane *p, u32 level, int family)
{
	bool wanted = false;

	vec_for_each(lsp, &p->isis->lsps) {
		if (lsp->level != level || lsp->head == TOPO_NONE || lsp->pseudonode ||
		    (p->isis->has_self && lsp->system != p->isis->self))
			continue;
		wanted |= speaks(lsp, family);
		p->mt6 |= family == AF_INET6 && lsp->mt6;
	}
	if (!wanted || !has_prefixes(p->isis, family))
		return 0;
	return db_area(p->db, level, family, &p->area, p->err) ?: fill(p);
}

int isis_build(struct isis *isis, struct db *db, struct error *err)
{
	int ret = isis_identify(isis, err);

	db->protocol = isis->fabric ? DB_FABRIC : DB_ISIS;
	db->self = isis->self;
	for (u32 i = 0; i < 4 && !ret; i++) {
		struct plane plane = { .isis = isis, .db = db, .err = err };

		ret = build_plane(&plane, i < 2 ? 2 : 1, i % 2 ? AF_INET6 : AF_INET);
	}
	return ret;
}
