// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <sched.h>
#include <unistd.h>

#include "cli/job.h"
#include "cli/running.h"
#include "sim/check.h"
#include "sim/rollout_output.h"
#include "util/clock.h"
#include "util/text.h"

static const struct cli_option options[] = {
	{ "failures", 'k', "K",
	  "fail up to K links, nodes and groups (default: what the scheme survives)" },
	CLI_AREA_OPTION,
	JOB_OPTIONS,
	RUNNING_OPTIONS,
	{ "jobs", 'j', "N", "threads to use (default: one per core)" },
	{ 0 },
};

static u32 cores(void)
{
	cpu_set_t set;

	return sched_getaffinity(0, sizeof(set), &set) ? 1 : CPU_COUNT(&set);
}

static void show_progress(u32 done, u32 total)
{
	static u64 next;

	if (done == total)
		fputs("\r\033[K", stderr);
	else if (next && clock_now() >= next)
		fprintf(stderr, "\r%u of %u destinations", done, total);
	if (clock_now() >= next)
		next = clock_now() + 200 * MSEC;
}

static const char *name(const struct topo *topo, u32 node)
{
	return topo->nodes.at[node].name;
}

static void example_json(struct json_object *out, const struct topo *topo,
			 const struct check_example *example)
{
	struct json_object *links, *nodes, *srlgs, *path, *ends;

	json_set_string(out, "fault", example->fault == CHECK_LOOP ? "loop" : "undelivered");
	json_set_string(out, "source", name(topo, example->source));
	json_set_string(out, "destination", name(topo, example->dest));
	links = json_set_array(out, "failed_links");
	nodes = json_set_array(out, "failed_nodes");
	srlgs = json_set_array(out, "failed_srlgs");
	for (u32 i = 0; i < example->failure_count; i++) {
		u32 number = example->failures[i].number;

		if (example->failures[i].kind == FAILED_NODE) {
			json_push_string(nodes, name(topo, number));
		} else if (example->failures[i].kind == FAILED_SRLG) {
			json_push_string(srlgs, topo->srlgs.at[number].name);
		} else {
			ends = json_push_array(links);
			json_push_string(ends, name(topo, topo_tail(topo, 2 * number)));
			json_push_string(ends, name(topo, topo_head(topo, 2 * number)));
		}
	}
	path = json_set_array(out, "path");
	for (u32 i = 0; i < example->path_len; i++)
		json_push_string(path, name(topo, example->path[i]));
	json_set_string(out, "verdict", verdict_name(example->verdict));
}

static void print_json(const struct check_job *check, const struct check_result *result,
		       const struct rollout *rollout)
{
	struct json_object *doc = json_object_new_object(), *examples;
	const struct topo *topo = check->job.topo;

	json_set_string(doc, "scheme", check->job.scheme->name);
	json_set_int(doc, "failures", check->failures);
	json_set_int(doc, "protect", scheme_survives(&check->job));
	json_set_int(doc, "routers", topo->routers);
	json_set_int(doc, "lans", topo->nodes.len - topo->routers);
	json_set_int(doc, "links", topo->links.len);
	json_set_int(doc, "srlgs", topo->srlgs.len);
	json_set_u64(doc, "cases", result->cases);
	json_set_u64(doc, "loops", result->loops);
	json_set_u64(doc, "undelivered", result->undelivered);
	json_set_u64(doc, "unreachable", result->unreachable);
	json_set_u64(doc, "on_demand", result->on_demand);
	examples = json_set_array(doc, "examples");
	for (u32 i = 0; i < result->example_count; i++)
		example_json(json_push_object(examples), topo, &result->examples[i]);
	if (rollout)
		rollout_json(doc, topo, rollout);
	cli_print_json(doc);
}

static void print_name(const char *before, const struct topo *topo, u32 node)
{
	fputs(before, stdout);
	text_print(stdout, name(topo, node));
}

static void print_example(const struct topo *topo, const struct check_example *example)
{
	print_name("\n", topo, example->source);
	print_name(" to ", topo, example->dest);
	for (u32 i = 0; i < example->failure_count; i++) {
		u32 number = example->failures[i].number;

		fputs(i ? " and " : ", without ", stdout);
		if (example->failures[i].kind == FAILED_NODE) {
			print_name("", topo, number);
		} else if (example->failures[i].kind == FAILED_SRLG) {
			fputs("group ", stdout);
			text_print(stdout, topo->srlgs.at[number].name);
		} else {
			print_name("link ", topo, topo_tail(topo, 2 * number));
			print_name(" - ", topo, topo_head(topo, 2 * number));
		}
	}
	for (u32 i = 0; i < example->path_len; i++)
		print_name(i ? " > " : "\n  ", topo, example->path[i]);
	printf(": %s\n", example->fault == CHECK_LOOP ? "loops" : verdict_name(example->verdict));
}

static void print_text(const struct check_job *check, const struct check_result *result,
		       const struct rollout *rollout)
{
	const struct topo *topo = check->job.topo;

	printf("%s on %u routers and %zu links", check->job.scheme->name, topo->routers,
	       topo->links.len);
	if (topo->srlgs.len)
		printf(", with %zu shared-risk group%s", topo->srlgs.len,
		       topo->srlgs.len == 1 ? "" : "s");
	printf(", up to %u failure%s\n", check->failures, check->failures == 1 ? "" : "s");
	printf("cases        %" PRIu64 "\n", result->cases);
	printf("loops        %" PRIu64 "\n", result->loops);
	printf("undelivered  %" PRIu64 "\n", result->undelivered);
	printf("unreachable  %" PRIu64 "\n", result->unreachable);
	printf("on demand    %" PRIu64 "\n", result->on_demand);
	for (u32 i = 0; i < result->example_count; i++)
		print_example(topo, &result->examples[i]);
	if (!rollout)
		return;
	putchar('\n');
	if (rollout_print(stdout, topo, rollout))
		cli_die("out of memory");
}

static void read_options(struct check_job *check, struct running *running, struct cli *cli)
{
	int key;

	while ((key = cli_next(cli))) {
		if (key == 'k')
			check->failures = cli_integer(cli, 0, CHECK_MAX_FAILURES);
		if (key == 'j')
			check->threads = cli_integer(cli, 1, 256);
		job_option(&check->job, cli, key);
		running_option(running, cli, key);
	}
	if (check->failures == TOPO_NONE)
		check->failures = scheme_survives(&check->job);
	if (isatty(STDERR_FILENO))
		check->progress = show_progress;
}

static int run(struct cli *cli)
{
	struct check_job check = { job_defaults(), .failures = TOPO_NONE, .threads = cores() };
	struct running running = { 0 };
	struct rollout rollout = { 0 };
	struct check_result result;
	struct rollout_job plan;
	struct topo *topo;
	struct error err;

	read_options(&check, &running, cli);
	check.job.topo = topo = cli_load_topology(cli);
	plan = (struct rollout_job){ check.job, running_read(&running, cli, topo), check.progress };
	cli_check(check_run(&check, &result, &err), &err);
	if (plan.running)
		cli_check(rollout_plan(&plan, &rollout, &err), &err);
	(cli_json ? print_json : print_text)(&check, &result, plan.running ? &rollout : NULL);
	rollout_free(&rollout);
	running_free(&running);
	topo_free(topo);
	return result.loops || result.undelivered ? CLI_BAD_NEWS : CLI_GOOD;
}

CLI_COMMAND(
	check, .operands = "FILE", .min_args = 1, .max_args = 1, .options = options,
	.summary = "try every few failures, and count loops and lost packets",
	.details =
		"Covers every source, destination, equal-cost path and set of failures, with\n"
		"the tables and the decision that routers use. A packet is undelivered only\n"
		"if its destination could still be reached. A shared-risk group, given by %srlg\n"
		"lines in FILE, counts as one failure.\n"
		"\n"
		"With --running, it also gives the share of single failures and of pairs that\n"
		"those routers protect, and names the router to add next. That does not change\n"
		"the exit status.\n",
	.run = run);
