// SPDX-License-Identifier: GPL-2.0
/* One list of figures serves all three formats. */
#include <math.h>
#include <string.h>

#include "sim/output.h"
#include "util/table.h"
#include "util/text.h"

#define MAX_FIGURES 64
#define MAX_CASE_NAME 4096

struct figure {
	char name[40];
	double value;
	int decimals; /* in text; a figure with none is a count */
	bool optional; /* left out of text where it is zero for all */
};

struct figures {
	struct figure at[MAX_FIGURES];
	size_t len;
	bool optional; /* applies to those that are added next */
};

static void add(struct figures *figures, const char *name, const char *suffix, double value,
		int decimals)
{
	struct figure *figure = &figures->at[figures->len++];

	*figure = (struct figure){ "", value, decimals, figures->optional };
	snprintf(figure->name, sizeof(figure->name), "%s%s", name, suffix);
}

static void add_stat(struct figures *figures, const char *name, struct sim_stat stat, int decimals,
		     int max_decimals)
{
	add(figures, name, "", stat.mean, decimals);
	add(figures, name, "_max", stat.max, max_decimals);
}

static void list_metrics(struct figures *figures, const struct sim_metrics *metrics)
{
	figures->len = 0;
	figures->optional = false;
	add(figures, "delivery_ratio", "", metrics->delivery_ratio, 4);
	add(figures, "drop_ratio", "", metrics->drop_ratio, 4);
	add(figures, "loop_ratio", "", metrics->loop_ratio, 4);
	add_stat(figures, "convergence_ms", metrics->convergence_ms, 1, 1);
	add_stat(figures, "disruption_ms", metrics->disruption_ms, 1, 1);
	add_stat(figures, "stretch", metrics->stretch, 3, 3);
	add_stat(figures, "amplification", metrics->amplification, 3, 0);
	add(figures, "changes", "", metrics->changes, 0);
	add(figures, "pairs", "", metrics->pairs, 0);
	add(figures, "looping_pairs", "", metrics->looping_pairs, 0);
	add(figures, "packets_sent", "", round(metrics->packets_sent), 0);
	add(figures, "packets_lost", "", round(metrics->packets_lost), 0);
	figures->optional = true;
	for (u32 fate = SIM_DEAD_LINK; fate < SIM_FATE_COUNT; fate++)
		add(figures, "drop_ratio_", sim_fate_names[fate], metrics->fate_ratio[fate], 4);
	add_stat(figures, "blacklist_links", metrics->blacklist, 3, 0);
	add_stat(figures, "propagation_hops", metrics->propagation, 2, 0);
	add_stat(figures, "utilisation_before", metrics->utilisation_before, 3, 3);
	add_stat(figures, "utilisation_repair", metrics->utilisation_repair, 3, 3);
	add_stat(figures, "utilisation_after", metrics->utilisation_after, 3, 3);
}

static void list_outcome(struct figures *figures, const struct sim_outcome *outcome)
{
	list_metrics(figures, &outcome->result.metrics);
	add_stat(figures, "bindx_per_interface", outcome->sizes.bindx_interface, 2, 0);
	add_stat(figures, "bindx_per_router", outcome->sizes.bindx_router, 2, 0);
	add_stat(figures, "notvia_per_interface", outcome->sizes.notvia_interface, 1, 0);
	add_stat(figures, "notvia_per_router", outcome->sizes.notvia_router, 1, 0);
	figures->optional = false;
	add(figures, "cases", "", outcome->result.cases.len, 0);
	add(figures, "looping_cases", "", outcome->result.looping_cases, 0);
	add(figures, "possible_cases", "", outcome->result.possible_cases, 0);
}

static void set_figures(struct json_object *object, const struct figures *figures)
{
	for (const struct figure *figure = figures->at; figure < figures->at + figures->len;
	     figure++) {
		if (figure->decimals || figure->value >= 0x1p63)
			json_set_double(object, figure->name, figure->value);
		else
			json_set_int(object, figure->name, figure->value);
	}
}

static void case_to_json(struct json_object *object, const struct topo *topo,
			 const struct sim_case *item)
{
	char name[MAX_CASE_NAME];
	struct json_object *loops;
	struct figures figures;

	sim_case_name(topo, item, name, sizeof(name));
	json_set_string(object, "case", name);
	list_metrics(&figures, &item->metrics);
	set_figures(object, &figures);
	loops = json_set_array(object, "loops");
	vec_for_each(loop, &item->loops) {
		struct json_object *pair = json_push_object(loops);

		json_set_string(pair, "source", topo->nodes.at[loop->source].name);
		json_set_string(pair, "destination", topo->nodes.at[loop->dest].name);
		json_set_double(pair, "ms", loop->ms);
	}
}

void sim_to_json(struct json_object *object, const struct topo *topo,
		 const struct sim_outcome *outcome, bool cases)
{
	const struct sim_result *result = &outcome->result;
	struct json_object *array;
	struct figures figures;

	json_set_string(object, "scheme", outcome->scheme);
	list_outcome(&figures, outcome);
	set_figures(object, &figures);
	json_set_bool(object, "sampled",
		      result->possible_cases > result->cases.len || result->dests);
	if (!cases)
		return;
	array = json_set_array(object, "by_case");
	vec_for_each(item, &result->cases)
		case_to_json(json_push_object(array), topo, item);
}

/* A case's name starts with a word of ours, so no router's name can make a formula of it. */
static void print_row(FILE *out, const char *scheme, char *name, const struct figures *figures,
		      size_t columns)
{
	text_defuse(name);
	fprintf(out, "%s,\"", scheme);
	for (; *name; name++) {
		if (*name == '"')
			fputc('"', out);
		fputc(*name, out);
	}
	fputc('"', out);
	for (size_t i = 0; i < columns; i++) {
		fputc(',', out);
		if (i < figures->len)
			fprintf(out, "%.12g", figures->at[i].value);
	}
	fputc('\n', out);
}

void sim_print_csv(FILE *out, const struct topo *topo, const struct sim_outcome *outcomes,
		   size_t count, bool cases)
{
	char name[MAX_CASE_NAME];
	struct figures figures;
	size_t columns;

	list_outcome(&figures, outcomes);
	columns = figures.len;
	fputs("scheme,case", out);
	for (size_t i = 0; i < columns; i++)
		fprintf(out, ",%s", figures.at[i].name);
	fputc('\n', out);
	for (const struct sim_outcome *outcome = outcomes; outcome < outcomes + count; outcome++) {
		snprintf(name, sizeof(name), "all");
		list_outcome(&figures, outcome);
		print_row(out, outcome->scheme, name, &figures, columns);
		for (size_t i = 0; cases && i < outcome->result.cases.len; i++) {
			sim_case_name(topo, &outcome->result.cases.at[i], name, sizeof(name));
			list_metrics(&figures, &outcome->result.cases.at[i].metrics);
			print_row(out, outcome->scheme, name, &figures, columns);
		}
	}
}

/* A figure that is not zero never shows as zero. */
static void add_cell(struct table *table, double value, int decimals)
{
	if (value > 0 && value < pow(10, -decimals))
		table_cell(table, "%.0e", value);
	else
		table_cell(table, "%.*f", decimals, value);
}

int sim_print_table(FILE *out, const struct sim_outcome *outcomes, size_t count)
{
	struct figures *figures = calloc(count, sizeof(*figures));
	struct table table = { 0 };
	char title[64];

	if (!figures)
		return -ENOMEM;
	table_column(&table, "METRIC");
	for (size_t i = 0; i < count; i++) {
		list_outcome(&figures[i], &outcomes[i]);
		snprintf(title, sizeof(title), ">%s", outcomes[i].scheme);
		table_column(&table, title);
	}
	for (size_t row = 0; row < figures->len; row++) {
		bool shown = !figures->at[row].optional;

		for (size_t i = 0; i < count; i++)
			shown |= figures[i].at[row].value > 0;
		if (!shown)
			continue;
		table_cell(&table, "%s", figures->at[row].name);
		for (size_t i = 0; i < count; i++)
			add_cell(&table, figures[i].at[row].value, figures->at[row].decimals);
	}
	free(figures);
	return table_print(&table, out);
}

int sim_print_cases(FILE *out, const struct topo *topo, const struct sim_outcome *outcomes,
		    size_t count)
{
	struct table table = { 0 };
	char name[MAX_CASE_NAME];

	table_head(&table, "SCHEME", ">DELIVERY", ">DROP", ">LOOP", ">PAIRS", ">LOOPING",
		   ">CONVERGENCE_MS", "CASE");
	for (size_t i = 0; i < outcomes->result.cases.len; i++) {
		for (size_t j = 0; j < count; j++) {
			const struct sim_case *item = &outcomes[j].result.cases.at[i];

			sim_case_name(topo, item, name, sizeof(name));
			table_cell(&table, "%s", outcomes[j].scheme);
			add_cell(&table, item->metrics.delivery_ratio, 4);
			add_cell(&table, item->metrics.drop_ratio, 4);
			add_cell(&table, item->metrics.loop_ratio, 4);
			add_cell(&table, item->metrics.pairs, 0);
			add_cell(&table, item->metrics.looping_pairs, 0);
			add_cell(&table, item->metrics.convergence_ms.mean, 1);
			table_cell(&table, "%s", name);
		}
	}
	return table_print(&table, out);
}
