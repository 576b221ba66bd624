// SPDX-License-Identifier: GPL-2.0
/*
 * Gathering LSAs from text that came through a terminal.
 *
 * Prompts and lines that do not bear on the graph are passed over, so what is
 * missing must be found otherwise: a router LSA says how many links it has, and
 * each of them needs an id and a cost. A session may show an LSA more than once;
 * the one with the highest sequence number counts.
 */
#include <ctype.h>
#include <stdio.h>

#include "igp/parse/ospf.h"
#include "igp/parse/ospf_text.h"
#include "util/hash.h"

const char *ospf_text_after(const char *line, const char *start)
{
	size_t len = strlen(start);

	return strncmp(line, start, len) ? NULL : line + len + (line[len] == ' ');
}

bool ospf_text_number(const char *text, int base, u32 limit, u32 *value)
{
	char *end;
	u64 number = strtoull(text, &end, base);

	*value = number;
	return isxdigit((u8)*text) && end != text && number <= limit && strchr(" ()", *end);
}

static bool is_graph(const struct text_lsa *lsa)
{
	return lsa->type == TEXT_LSA_ROUTER || lsa->type == TEXT_LSA_NETWORK;
}

static int refuse_lsa(struct ospf_text *p, const char *fault, struct error *err)
{
	struct db_node node = ospf_router(p->lsa.id);

	p->lines.number = p->lsa.line;
	return fail(err, -EPROTO, "the LSA of %s %s; save the whole output of %s",
		    p->lsa.has_id ? node.name : "this line", fault, p->advice);
}

static int check_lsa(struct ospf_text *p, struct error *err)
{
	const struct text_lsa *lsa = &p->lsa;
	char fault[64];

	if (!lsa->has_id || !lsa->has_body || (lsa->type == TEXT_LSA_NETWORK && !lsa->count))
		return refuse_lsa(p, "is not shown in full", err);
	snprintf(fault, sizeof(fault), "shows %zu links of %u", lsa->count, lsa->promised);
	if (lsa->type == TEXT_LSA_ROUTER && lsa->count != lsa->promised)
		return refuse_lsa(p, fault, err);
	for (size_t i = lsa->first; i < p->links.len; i++)
		if (!p->links.at[i].has_id || !p->links.at[i].has_cost)
			return refuse_lsa(p, "has a link without its id or cost", err);
	return 0;
}

/* Two processes or VRFs may each have an area 0, and those are different networks. */
static int claim_area(struct ospf_text *p, struct error *err)
{
	u64 process = hash_bytes(0, p->process, strlen(p->process)) | 1, *owner;
	struct db_node id = ospf_router(p->lsa.area);
	struct db_area *area;
	int ret = db_area(p->db, p->lsa.area, AF_INET, &area, err);

	if (ret)
		return ret;
	owner = &p->owner[area - p->db->areas.at];
	if (*owner && *owner != process) {
		p->lines.number = p->lsa.line;
		return fail(err, -EPROTO,
			    "area %s is in two OSPF processes or VRFs; save the database of one",
			    id.name);
	}
	*owner = process;
	return 0;
}

int ospf_text_next(struct ospf_text *p, struct error *err)
{
	if (is_graph(&p->lsa)) {
		int ret = p->lsa.age < OSPF_MAX_AGE ? check_lsa(p, err) : 0;

		ret = ret ?: claim_area(p, err);
		if (ret)
			return ret;
		if (vec_push(&p->lsas, p->lsa))
			return fail_nomem(err);
	}
	p->lsa = (struct text_lsa){ .area = p->area,
				    .first = p->links.len,
				    .line = p->lines.number };
	return 0;
}

int ospf_text_area(struct ospf_text *p, u32 area, struct error *err)
{
	p->area = area;
	return ospf_text_next(p, err);
}

int ospf_text_link(struct ospf_text *p, struct text_link link, struct error *err)
{
	if (p->lsa.type != (link.type == TEXT_LINK_ATTACHED ? TEXT_LSA_NETWORK : TEXT_LSA_ROUTER))
		return fail(err, -EPROTO,
			    "the start of this LSA is missing; save the whole output of %s",
			    p->advice);
	p->lsa.count++;
	return vec_push(&p->links, link) ? fail_nomem(err) : 0;
}

int ospf_text_attached(struct ospf_text *p, const char *router, struct error *err)
{
	struct text_link link = { .type = TEXT_LINK_ATTACHED, .has_id = true, .has_cost = true };

	if (!strchr(router, '.') || !ospf_parse_id(router, &link.id))
		return -ENOMSG;
	return ospf_text_link(p, link, err);
}

int ospf_text_mask(struct ospf_text *p, const char *mask)
{
	u32 bits;

	if (p->lsa.type != TEXT_LSA_NETWORK)
		return 0;
	p->lsa.has_body = true;
	if (*mask == '/')
		return ospf_text_number(mask + 1, 10, 32, &p->lsa.prefix_len) ? 0 : -ENOMSG;
	if (!ospf_parse_id(mask, &bits))
		return -ENOMSG;
	p->lsa.prefix_len = __builtin_popcount(bits);
	return 0;
}

int ospf_text_count(struct ospf_text *p, const char *links)
{
	if (p->lsa.type != TEXT_LSA_ROUTER)
		return 0;
	p->lsa.has_body = true;
	return ospf_text_number(links, 10, UINT16_MAX, &p->lsa.promised) ? 0 : -ENOMSG;
}

int ospf_text_cost(struct ospf_text *p, const char *cost)
{
	struct text_link *link;

	if (p->lsa.type != TEXT_LSA_ROUTER)
		return 0;
	if (!p->lsa.count)
		return -ENOMSG;
	link = &p->links.at[p->links.len - 1];
	if (link->has_cost || !ospf_text_number(cost, 10, OSPF_MAX_COST, &link->cost))
		return -ENOMSG;
	link->has_cost = true;
	return 0;
}

/* A pager leaves its prompt, and the backspaces that erased it, before the next line. */
static const char *skip_pager(const char *line)
{
	static const char *const prompts[] = { "--more--", "-- more --", "---(more)---",
					       "<--- more --->" };
	const char *rest = strstr(line, "%)---");

	if (rest && ospf_text_after(line, "---(more"))
		line = rest + strlen("%)---");
	for (size_t i = 0; i < ARRAY_SIZE(prompts); i++)
		line = ospf_text_after(line, prompts[i]) ?: line;
	return line + strspn(line, "? ");
}

static int read_line(struct lines *lines, const struct line *line, struct error *err)
{
	struct ospf_text *p = container_of(lines, struct ospf_text, lines);
	char text[256];
	int ret;

	line_join(line, 0, line->count, text, sizeof(text));
	for (char *at = text; *at; at++)
		*at = tolower((u8)*at);
	ret = p->dialect(p, skip_pager(text), err);
	return ret == -ENOMSG ? line_refuse(line, err) : ret;
}

static int by_identity(const struct text_lsa *a, const struct text_lsa *b)
{
	int order = compare(a->area, b->area) ?: compare(a->type, b->type);

	return order ?: compare(a->id, b->id) ?: compare(a->router, b->router);
}

/* Sequence numbers are signed (RFC 2328 section 12.1.6). */
static int newest_first(const void *left, const void *right)
{
	const struct text_lsa *a = left, *b = right;
	int order = by_identity(a, b) ?: compare((int32_t)b->sequence, (int32_t)a->sequence);

	return order ?: compare(b->line, a->line);
}

static int add_link(struct db *db, struct db_area *area, u64 node, const struct text_link *link,
		    struct error *err)
{
	struct db_arc out = { node, link->id, link->cost }, in = { link->id, node, link->cost };

	switch (link->type) {
	case TEXT_LINK_ROUTER:
		return db_add_arc(db, area, ARC_LINK, out, err);
	case TEXT_LINK_TRANSIT:
		return db_add_arc(db, area, ARC_JOIN, in, err);
	case TEXT_LINK_ATTACHED:
		return db_add_arc(db, area, ARC_MEMBER, out, err);
	case TEXT_LINK_VIRTUAL:
		ospf_virtual_link(db, area);
		return 0;
	default:
		return 0;
	}
}

static int add_lsa(struct ospf_text *p, const struct text_lsa *lsa, struct error *err)
{
	struct prefix subnet = ospf_prefix(lsa->id, lsa->prefix_len);
	struct db_node node = ospf_router(lsa->id);
	struct db_area *area;
	int ret;

	if (lsa->type == TEXT_LSA_NETWORK) {
		node = ospf2_lan(&subnet, lsa->router ?: lsa->id);
		node.alias = lsa->id;
	}
	ret = db_area(p->db, lsa->area, AF_INET, &area, err);
	for (size_t i = 0; !ret && i < lsa->count; i++)
		ret = add_link(p->db, area, node.id, &p->links.at[lsa->first + i], err);
	return ret ?: db_add_node(p->db, area, &node, err);
}

static int add_lsas(struct ospf_text *p, struct error *err)
{
	bool routers = false;
	int ret = 0;

	p->lines.number = 0;
	vec_sort(&p->lsas, newest_first);
	vec_for_each(lsa, &p->lsas) {
		routers |= lsa->type == TEXT_LSA_ROUTER;
		if (!ret && lsa->age < OSPF_MAX_AGE &&
		    (lsa == p->lsas.at || by_identity(lsa - 1, lsa)))
			ret = add_lsa(p, lsa, err);
	}
	if (!ret && !routers)
		return fail(err, -EPROTO, "this OSPF output shows no router's links; save %s",
			    p->advice);
	return ret;
}

static int end(struct lines *lines, int ret, struct error *err)
{
	struct ospf_text *p = container_of(lines, struct ospf_text, lines);

	ret = ret ?: ospf_text_next(p, err);
	ret = ret ?: add_lsas(p, err);
	vec_free(&p->lsas);
	vec_free(&p->links);
	return ret;
}

struct sink *ospf_text_init(struct ospf_text *p, struct db *db, typeof(p->dialect) dialect,
			    const char *advice)
{
	*p = (struct ospf_text){ .dialect = dialect, .advice = advice, .db = db };
	db->protocol = DB_OSPF;
	return lines_init(&p->lines, read_line, end);
}
