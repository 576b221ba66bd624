// SPDX-License-Identifier: GPL-2.0
/*
 * Following FRR's ospfd.
 *
 * Its summary gives the number and the sum of the checksums of each type of
 * LSA, so a part of the database is fetched only when those move. They miss
 * one thing: a flushed LSA keeps its checksum, and stays for up to a minute.
 * The list of such LSAs is therefore part of the stamp. In JSON it has one
 * entry for each LS id, which two LSAs may share, so the text is what counts.
 *
 * The numbers also show whether a reply was whole, which some releases' were not.
 */
#include "igp/live/source.h"
#include "igp/parse/fields.h"
#include "igp/parse/frr_ospf.h"
#include "util/hash.h"

#define ATTEMPTS 3

static const struct lsa_type {
	u32 number;
	enum db_part part;
	const char *word;
	const char *count;
	const char *checksum;
} lsa_types[] = {
	{ 1, PART_GRAPH, "router", "lsaRouterNumber", "lsaRouterChecksum" },
	{ 2, PART_GRAPH, "network", "lsaNetworkNumber", "lsaNetworkChecksum" },
	{ 3, PART_SUMMARIES, "summary", "lsaSummaryNumber", "lsaSummaryChecksum" },
	{ 4, PART_SUMMARIES, "asbr-summary", "lsaAsbrNumber", "lsaAsbrChecksum" },
	{ 5, PART_EXTERNALS, "external", "lsaExternalCounter", "lsaExternalChecksum" },
	{ 7, PART_EXTERNALS, "nssa-external", "lsaNssaNumber", "lsaNssaChecksum" },
};

struct look {
	struct records records;
	bool any_flushed;
	struct lines lines;
	u32 type; /* of the flushed LSA being read */
	u64 id;
	struct stamp stamps[DB_PARTS];
};

static void mix(struct stamp *stamp, u64 value)
{
	stamp->hash = hash_mix(stamp->hash, value);
}

static void stamp_scope(struct look *look, struct fields *fields, struct json_object *scope,
			bool area)
{
	for (size_t i = 0; i < ARRAY_SIZE(lsa_types); i++) {
		const struct lsa_type *type = &lsa_types[i];
		struct stamp *stamp = &look->stamps[type->part];
		u32 count;

		if (area == (type->number == 5))
			continue;
		count = field_number(fields, scope, type->count, UINT32_MAX);
		stamp->lsas += count;
		mix(stamp, count);
		mix(stamp, json_object_get_int64(field_find(scope, type->checksum)));
	}
}

static int stamp_summary(struct source *source, struct look *look, struct json_object *summary,
			 struct error *err)
{
	bool prefers_outer = !field_flag(summary, "rfc1583Compatibility");
	struct fields fields = { 0 };
	u32 self;

	if (!summary || !json_object_object_length(summary))
		return fail(err, -ENOENT, "OSPF is not configured");
	self = field_id(&fields, summary, "routerId");
	for (int part = 0; part < DB_PARTS; part++)
		mix(&look->stamps[part], source->conn.generation << 32 | self);
	stamp_scope(look, &fields, summary, false);
	for (struct members area = members_of(field_find(summary, "areas")); members_next(&area);) {
		stamp_scope(look, &fields, area.value, true);
		/* In case two changes cancel in the sum. */
		mix(&look->stamps[PART_GRAPH],
		    json_object_get_int64(field_find(area.value, "spfExecutedCounter")));
	}
	source->changed |= prefers_outer != source->instance.prefers_outer;
	source->instance.prefers_outer = prefers_outer;
	return fields_check(&fields, err);
}

static bool flushed_starts(const struct records *records)
{
	return records->depth == 2;
}

static int note_flushed(struct records *records, struct json_object *lsa __maybe_unused,
			struct error *err __maybe_unused)
{
	container_of(records, struct look, records)->any_flushed = true;
	return 0;
}

/*
 * Link type: 5
 * Link State ID: 172.16.3.0
 * Advertising Router: 10.255.0.3
 */
static int stamp_flushed(struct lines *lines, const struct line *line, struct error *err)
{
	struct look *look = container_of(lines, struct look, lines);
	const char *last = line->word[line->count - 1];

	if (line_starts(line, "Link type:"))
		return word_number(last, UINT8_MAX, &look->type) ? 0 : line_refuse(line, err);
	if (line_starts(line, "Link State ID:"))
		look->id = hash_bytes(look->type, last, strlen(last));
	if (!line_starts(line, "Advertising Router:"))
		return 0;
	for (size_t i = 0; i < ARRAY_SIZE(lsa_types); i++)
		if (lsa_types[i].number == look->type)
			look->stamps[lsa_types[i].part].hash +=
				hash_bytes(look->id, last, strlen(last));
	return 0;
}

static int take_look(struct source *source, struct error *err)
{
	static const struct records_ops ops = { .starts = flushed_starts, .record = note_flushed };
	struct json_object *summary;
	struct look look = { 0 };
	u64 lsas = 0;
	int ret;

	ret = conn_ask_json(&source->conn, "show ip ospf json", &summary, err);
	ret = ret ?: stamp_summary(source, &look, summary, err);
	json_object_put(summary);
	if (ret)
		return ret;
	for (int part = 0; part < DB_PARTS; part++)
		lsas += look.stamps[part].lsas;
	ret = conn_ask(&source->conn, source_allowance(lsas), records_init(&look.records, &ops),
		       err, "show ip ospf database max-age json");
	if (!ret && look.any_flushed)
		ret = conn_ask(&source->conn, source_allowance(lsas),
			       lines_init(&look.lines, stamp_flushed, NULL), err,
			       "show ip ospf database max-age");
	if (!ret)
		memcpy(source->seen, look.stamps, sizeof(source->seen));
	return ret;
}

static int fetch(struct source *source, enum db_part part, struct db *db, u64 *lsas,
		 struct error *err)
{
	struct allowance allowance = source_allowance(source->seen[part].lsas);

	if (part == PART_GRAPH)
		allowance.bytes = ALLOW_GRAPH.bytes;
	for (size_t i = 0; i < ARRAY_SIZE(lsa_types); i++) {
		struct lsa_parser parser;
		int ret;

		if (lsa_types[i].part != part || !source->seen[part].lsas)
			continue;
		ret = conn_ask(&source->conn, allowance, ospfd_parser(&parser, db), err,
			       "show ip ospf database %s json", lsa_types[i].word);
		if (ret)
			return ret;
		if (!parser.records.documents)
			return fail(err, -EPROTO, "the reply with the %s LSAs is empty",
				    lsa_types[i].word);
		*lsas += parser.lsas;
	}
	return 0;
}

/*
 * The number of LSAs may differ from the summary's because the database has
 * moved on. If a second look shows that, the reply is good as long as it is
 * within the two numbers; its stamp stays the older, so it is fetched again.
 */
static int check_count(struct source *source, enum db_part part, u64 lsas, struct error *err)
{
	struct stamp before = source->seen[part], after;
	int ret;

	if (lsas == before.lsas)
		return 0;
	ret = take_look(source, err);
	if (ret)
		return ret;
	after = source->seen[part];
	if (lsas < min(before.lsas, after.lsas) || lsas > max(before.lsas, after.lsas))
		return fail(err, before.hash == after.hash ? -EPROTO : -EAGAIN,
			    "the reply has %llu LSAs of %llu", (unsigned long long)lsas,
			    (unsigned long long)before.lsas);
	source->seen[part] = before;
	return 0;
}

static int update(struct source *source, enum db_part part, struct error *err)
{
	int ret = source_stale(source, part) ? -EAGAIN : 0;

	for (int attempt = 0; attempt < ATTEMPTS && ret == -EAGAIN; attempt++) {
		struct db db = { 0 };
		u64 lsas = 0;

		ret = fetch(source, part, &db, &lsas, err) ?: check_count(source, part, lsas, err);
		ret = source_commit(source, part, &db, ret, err);
	}
	return ret;
}

static int read_graph(struct source *source, struct error *err)
{
	int ret = take_look(source, err) ?: update(source, PART_GRAPH, err);

	return ret ?: source_read_neighbors(source, "show ip ospf", ospfd_neighbors, err);
}

static int read_prefixes(struct source *source, struct error *err)
{
	return update(source, PART_SUMMARIES, err) ?: update(source, PART_EXTERNALS, err);
}

const struct source_ops ospfd_ops = {
	.suite = "FRR",
	.name = "ospfd",
	.kind = CONN_FRR,
	.socket = "ospfd.vty",
	.read_graph = read_graph,
	.read_prefixes = read_prefixes,
};
