// SPDX-License-Identifier: GPL-2.0
/*
 * Junos's layout: a row of a table for each LSA, with its body indented below.
 * The body lists its links a second time, by topology; only the first list is read.
 */
#include <stdio.h>

#include "igp/parse/ospf.h"
#include "igp/parse/ospf_text.h"

/* "router *10.0.0.1 10.0.0.1 0x80000003 126 0x22 0xa5bc 48", with a star on the router's own. */
static int read_row(struct ospf_text *p, const char *line, struct error *err)
{
	char type[16], id[16], router[16], sequence[12], age[8];
	struct text_lsa *lsa = &p->lsa;
	int ret;

	if (sscanf(line, "%15[a-z]%*[ *]%15[0-9.] %15[0-9.] 0x%11s %7s", type, id, router, sequence,
		   age) != 5)
		return 0;
	ret = ospf_text_next(p, err);
	if (ret)
		return ret;
	if (!strcmp(type, "router"))
		lsa->type = TEXT_LSA_ROUTER;
	else
		lsa->type = strcmp(type, "network") ? TEXT_LSA_OTHER : TEXT_LSA_NETWORK;
	lsa->has_id = ospf_parse_id(id, &lsa->id) && ospf_parse_id(router, &lsa->router) &&
		      ospf_text_number(sequence, 16, UINT32_MAX, &lsa->sequence) &&
		      ospf_text_number(age, 10, UINT16_MAX, &lsa->age);
	lsa->age &= 0x7fff;
	return lsa->has_id ? 0 : -ENOMSG;
}

/* "10.0.0.2 data 10.1.0.1 type pointtopoint (1)" */
static int read_link(struct ospf_text *p, const char *value, struct error *err)
{
	struct text_link link = { .has_id = true };
	const char *bracket = strchr(value, '(');
	u32 type;

	if (!ospf_parse_id(value, &link.id) || !bracket ||
	    !ospf_text_number(bracket + 1, 10, TEXT_LINK_VIRTUAL, &type) || !type)
		return -ENOMSG;
	link.type = type;
	return ospf_text_link(p, link, err);
}

static const char *find_after(const char *line, const char *words)
{
	const char *at = strstr(line, words);

	return at ? ospf_text_after(at, words) : NULL;
}

static int read_line(struct ospf_text *p, const char *line, struct error *err)
{
	const char *value;
	u32 area;

	value = ospf_text_after(line, "ospf ") ? find_after(line, "database area") : NULL;
	if (value)
		return ospf_parse_id(value, &area) ? ospf_text_area(p, area, err) : -ENOMSG;
	value = ospf_text_after(line, "instance:");
	if (value) {
		int ret = ospf_text_next(p, err);

		snprintf(p->process, sizeof(p->process), "%s", value);
		return ret;
	}
	value = ospf_text_after(line, "bits ") ? find_after(line, "link count") : NULL;
	if (value)
		return ospf_text_count(p, value);
	value = ospf_text_after(line, "id ");
	if (value && strstr(value, " data "))
		return read_link(p, value, err);
	value = find_after(line, "default metric:") ?: find_after(line, "tos 0 metric");
	if (value)
		return ospf_text_cost(p, value);
	value = ospf_text_after(line, "mask ");
	if (value)
		return ospf_text_mask(p, value);
	value = ospf_text_after(line, "attached router");
	return value ? ospf_text_attached(p, value, err) : read_row(p, line, err);
}

struct sink *ospf_junos_parser(struct ospf_text *p, struct db *db)
{
	return ospf_text_init(p, db, read_line, "\"show ospf database extensive\"");
}
