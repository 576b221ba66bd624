// SPDX-License-Identifier: GPL-2.0
/*
 * isisd's database as JSON, which only saved dumps use. They are read for
 * their graph in the standard topology, so prefixes are left out.
 *
 * Before FRR 10.1 each LSP and each neighbour overwrote the one before. That
 * form has no array "lsps", and is refused.
 */
#include <stdio.h>

#include "igp/parse/fields.h"
#include "igp/parse/isis.h"
#include "util/text.h"

static bool starts_lsp(const struct records *records)
{
	return records_in(records, "lsps");
}

static bool in_standard_topology(struct fields *fields, struct json_object *reach)
{
	const char *topology = field_text(fields, reach, "mtId");

	if (!strcmp(topology, "Extended"))
		return true;
	if (strcmp(topology, "MT"))
		fields_reject(fields, "mtId");
	return false;
}

static int add_reaches(struct isis *isis, struct fields *fields, struct json_object *list,
		       enum isis_style style, struct error *err)
{
	int ret = 0;

	for (struct members item = members_of(list); !ret && members_next(&item);) {
		struct isis_reach reach = { .style = style };

		if (style == ISIS_WIDE && !in_standard_topology(fields, item.value))
			continue;
		reach.metric = field_number(fields, item.value, "metric", UINT32_MAX);
		if (!isis_parse_neighbor(field_text(fields, item.value, "id|isReach"),
					 &reach.neighbor))
			fields_reject(fields, "id");
		ret = isis_add_reach(isis, reach, err);
	}
	return ret;
}

static int read_lsp(struct records *records, struct json_object *json, struct error *err)
{
	struct isis_parser *p = container_of(records, struct isis_parser, records);
	struct isis_lsp lsp = { .level = p->level, .ipv4 = true };
	struct fields fields = { 0 };
	int ret;

	if (p->instances > 1)
		return 0;
	p->seen++;
	if (!p->level)
		fields_reject(&fields, "levels");
	if (!isis_parse_lsp_id(field_text(&fields, field_find(json, "lsp"), "id"), &lsp))
		fields_reject(&fields, "lsp");
	if (!isis_parse_bits(field_text(&fields, json, "attPOl"), &lsp))
		fields_reject(&fields, "attPOl");
	if (field_find(json, "hostname"))
		snprintf(lsp.hostname, sizeof(lsp.hostname), "%s",
			 field_text(&fields, json, "hostname"));
	text_defuse(lsp.hostname);
	text_defuse(lsp.label);
	/* That of a purged LSP is a string in brackets. */
	if (json_object_is_type(field_find(json, "holdtime"), json_type_string))
		return 0;
	ret = isis_add_lsp(p->isis, &lsp, err);
	ret = ret ?: add_reaches(p->isis, &fields, field_find(json, "extReach"), ISIS_WIDE, err);
	ret = ret   ?:
		      add_reaches(p->isis, &fields, field_find(json, "oldReachStyle"), ISIS_NARROW,
				  err);
	return ret ?: fields_check(&fields, err);
}

/* Of several instances, the first that has LSPs is read. */
static int read_value(struct records *records, const char *key, const char *value,
		      struct error *err)
{
	struct isis_parser *p = container_of(records, struct isis_parser, records);
	u32 count;

	if (!strcmp(key, "name")) {
		p->instances += p->isis->lsps.len || !p->instances;
	} else if (!strcmp(key, "id")) {
		p->isis->has_others |= p->instances > 1;
		if (!word_number(value, 2, &p->level))
			p->level = 0;
	} else if (!strcmp(key, "count") && p->instances <= 1) {
		if (!word_number(value, ISIS_MAX_LSPS, &count))
			return fields_check(&(struct fields){ "count" }, err);
		p->promised += count;
	}
	return 0;
}

static int end(struct records *records, int ret, struct error *err)
{
	struct isis_parser *p = container_of(records, struct isis_parser, records);

	if (!ret && p->promised && p->promised != p->seen)
		return fail(err, -EPROTO, "the database has %u LSPs of %llu", p->seen,
			    (unsigned long long)p->promised);
	return ret;
}

struct sink *isis_json_parser(struct isis_parser *parser, struct isis *isis)
{
	static const struct records_ops ops = {
		.starts = starts_lsp,
		.record = read_lsp,
		.value = read_value,
		.end = end,
	};

	*parser = (struct isis_parser){ .isis = isis };
	return records_init(&parser->records, &ops);
}
