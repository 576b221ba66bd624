// SPDX-License-Identifier: GPL-2.0
/* How the schemes do: the one in question by exhaustion, and all of them by simulation. */
#include <math.h>

#include "report/report.h"
#include "sim/check.h"

#define CHECK_BUDGET_US 15e6
#define COMPARE_BUDGET_US 10e6 /* for each kind of failure */
#define FEWEST_DESTS 8
#define FEWEST_CASES 5
#define ENOUGH_CASES 30
#define MAX_CASES 200

static void add_example(struct json_object *item, const struct topo *topo,
			const struct check_example *example)
{
	struct json_object *failures = json_set_array(item, "failures");

	json_set_bool(item, "loop", example->fault == CHECK_LOOP);
	json_set_int(item, "source", example->source);
	json_set_int(item, "dest", example->dest);
	for (u32 i = 0; i < example->failure_count; i++)
		json_push_int(failures,
			      report_failure(topo, example->failures[i].kind == FAILED_NODE,
					     example->failures[i].number));
}

int report_check(struct report *report)
{
	struct check_job check = { .job = report->job->tables,
				   .threads = report->job->sim.threads };
	struct json_object *part = json_set_object(report->doc, "check");
	struct json_object *examples = json_set_array(part, "examples");
	struct check_result result = {};
	struct topo ungrouped = *report->topo;
	int ret;

	/* The page can name, draw and replay only links and nodes. */
	ungrouped.srlgs.len = 0;
	check.job.topo = &ungrouped;
	report_step(report, "checking the tables");
	check.failures = 1 + (report_afford(report, CHECK_BUDGET_US, report_compile_us(report)) >=
			      report->topo->routers);
	check.job.protect = min(check.job.protect, check.failures);
	ret = check_run(&check, &result, report->err);
	if (ret)
		return ret;

	report->checked_depth = check.failures;
	report->loops = result.loops;
	report->undelivered = result.undelivered;
	json_set_int(part, "depth", check.failures);
	json_set_int(part, "cases", result.cases);
	json_set_int(part, "loops", result.loops);
	json_set_int(part, "undelivered", result.undelivered);
	for (u32 i = 0; i < result.example_count; i++)
		add_example(json_push_object(examples), report->topo, &result.examples[i]);
	return 0;
}

/*
 * Half the width of a 95% interval for the mean outage of all cases. Where
 * destinations are drawn too, even a run of every case is no census.
 */
static double outage_margin(const struct sim_result *result)
{
	double unseen = result->dests ? 1 : 1 - result->cases.len / result->possible_cases;
	double squares = 0, count = 0;

	vec_for_each(item, &result->cases) {
		if (!item->metrics.pairs)
			continue;
		squares += pow(
			item->metrics.disruption_ms.mean - result->metrics.disruption_ms.mean, 2);
		count++;
	}
	if (count < 2)
		return 0;
	/* The first factor is close to Student's t. */
	return (2 + 3 / (count - 1)) * sqrt(unseen * squares / (count - 1) / count);
}

static void add_row(struct json_object *row, const char *name, const struct sim_result *result)
{
	const struct sim_metrics *metrics = &result->metrics;
	struct error unused;
	const struct scheme *ours = scheme_find(name, &unused);

	json_set_string(row, "name", name);
	json_set_string(row, "summary", ours ? ours->summary : NULL);
	json_set_int(row, "looping", result->looping_cases);
	json_set_double(row, "dropped", metrics->drop_ratio);
	json_set_double(row, "looped", metrics->loop_ratio);
	json_set_double(row, "disruption", metrics->disruption_ms.mean);
	json_set_double(row, "margin", outage_margin(result));
	json_set_double(row, "convergence", metrics->convergence_ms.mean);
	json_set_double(row, "stretch", metrics->stretch.mean);
}

/*
 * A case loops if any destination does, so failures are left out first, and
 * destinations only where too few failures would remain.
 */
static void plan(const struct report *report, struct sim_options *options)
{
	double routers = report->topo->routers, links = report->topo->links.len;
	double dest_us = 5 * links + 15 * routers * pow(report->hops, 3) / links;
	double case_us = (routers / 8 + 60) * links;
	u32 cases = report_afford(report, COMPARE_BUDGET_US, case_us + routers * dest_us);

	options->sample = min(cases, MAX_CASES * report->job->effort);
	if (cases >= ENOUGH_CASES)
		return;
	/* One that a case affects costs more than the average one. */
	dest_us *= 3;
	cases = report_afford(report, COMPARE_BUDGET_US, case_us + FEWEST_DESTS * dest_us);
	options->sample = min(max(cases, FEWEST_CASES), ENOUGH_CASES);
	options->dests = report_afford(report, COMPARE_BUDGET_US / options->sample, dest_us);
}

/* Ranks depend on every destination, and cost more than all the other schemes together. */
static bool is_too_slow(const struct report *report, const char *name, u32 dests)
{
	struct error unused;
	const struct scheme *scheme = scheme_find(name, &unused);

	return scheme && scheme->ordered && dests && scheme != report->job->tables.scheme &&
	       report->job->effort == 1;
}

/* Each row is one run of `unloop sim`. One seed gives every scheme the same failures. */
static int add_table(struct report *report, struct json_object *table, const char *each)
{
	struct json_object *rows = json_set_array(table, "rows");
	struct json_object *skipped = json_set_array(table, "skipped");
	struct sim_options options = report->job->sim;

	plan(report, &options);
	json_set_string(table, "each", each);
	options.each = each;
	options.protect = report->job->tables.protect;
	for (size_t i = 0; (options.scheme = sim_scheme_name(i)); i++) {
		struct sim_result result;
		char step[64];
		int ret;

		if (is_too_slow(report, options.scheme, options.dests)) {
			json_push_string(skipped, options.scheme);
			continue;
		}
		snprintf(step, sizeof(step), "simulating %s, each %s", options.scheme, each);
		report_step(report, step);
		ret = sim_run(report->topo, &options, &result, report->err);
		if (ret)
			return ret;
		json_set_int(table, "dests", result.dests);
		json_set_int(table, "cases", result.cases.len);
		json_set_double(table, "possible", result.possible_cases);
		add_row(json_push_object(rows), options.scheme, &result);
		sim_result_free(&result);
	}
	return 0;
}

int report_compare(struct report *report)
{
	struct json_object *tables = json_set_array(report->doc, "compare");
	int ret = add_table(report, json_push_object(tables), "link");

	if (!ret)
		ret = add_table(report, json_push_object(tables), "node");
	if (!ret && report->topo->links.len > 1)
		ret = add_table(report, json_push_object(tables), "two-links");
	return ret;
}
