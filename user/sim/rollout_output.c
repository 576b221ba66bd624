// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>

#include "sim/rollout_output.h"
#include "util/table.h"
#include "util/text.h"

/* Rounded down, so that 100% means all. */
static void share_cell(struct table *table, const struct share *share)
{
	u64 tenths = share->total ? 1000 * share->protected / share->total : 1000;

	table_cell(table, "%" PRIu64 " of %" PRIu64 " (%.1f%%)", share->protected, share->total,
		   tenths / 10.0);
}

static void coverage_cells(struct table *table, const struct coverage *coverage)
{
	table_cell(table, "%s", coverage->scheme->name);
	share_cell(table, &coverage->failures);
	share_cell(table, &coverage->pairs);
	share_cell(table, &coverage->cases);
}

static void print_next(FILE *out, const struct topo *topo, const struct candidate *best)
{
	fputs("add next: ", out);
	text_print(out, topo->nodes.at[best->router].name);
	if (best->gain > 0)
		fprintf(out, ", which protects %" PRId64 " more case%s\n", best->gain,
			best->gain == 1 ? "" : "s");
	else
		fputs(", though no one router protects more\n", out);
}

int rollout_print(FILE *out, const struct topo *topo, const struct rollout *rollout)
{
	const struct candidate *best = rollout->candidates.at;
	struct table table = { 0 };

	fprintf(out, "unloop on %u of %u routers, one failure at a time\n", rollout->running,
		topo->routers);
	table_head(&table, "PROTECTED", "SCHEME", ">FAILURES", ">PAIRS", ">CASES");
	table_cell(&table, "now");
	coverage_cells(&table, &rollout->now);
	if (best) {
		table_cell(&table, "with %s", topo->nodes.at[best->router].name);
		coverage_cells(&table, &rollout->next);
	}
	if (table_print(&table, out))
		return -ENOMEM;
	if (best)
		print_next(out, topo, best);
	return 0;
}

static void share_json(struct json_object *parent, const char *key, const struct share *share)
{
	struct json_object *out = json_set_object(parent, key);

	json_set_u64(out, "protected", share->protected);
	json_set_u64(out, "total", share->total);
	json_set_double(out, "share", share->total ? (double)share->protected / share->total : 1);
}

static void coverage_json(struct json_object *out, const struct coverage *coverage)
{
	json_set_string(out, "scheme", coverage->scheme->name);
	share_json(out, "failures", &coverage->failures);
	share_json(out, "pairs", &coverage->pairs);
	share_json(out, "cases", &coverage->cases);
}

static struct json_object *candidate_json(struct json_object *out, const struct topo *topo,
					  const struct candidate *candidate)
{
	json_set_string(out, "router", topo->nodes.at[candidate->router].name);
	json_set_int(out, "gain", candidate->gain);
	return out;
}

struct json_object *rollout_json(struct json_object *doc, const struct topo *topo,
				 const struct rollout *rollout)
{
	struct json_object *out = json_set_object(doc, "rollout"), *list;
	const struct candidate *best = rollout->candidates.at;

	json_set_int(out, "running", rollout->running);
	coverage_json(out, &rollout->now);
	if (best)
		coverage_json(candidate_json(json_set_object(out, "next"), topo, best),
			      &rollout->next);
	else
		json_set_null(out, "next");
	list = json_set_array(out, "candidates");
	vec_for_each(candidate, &rollout->candidates)
		candidate_json(json_push_object(list), topo, candidate);
	return out;
}
