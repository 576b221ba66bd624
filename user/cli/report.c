// SPDX-License-Identifier: GPL-2.0
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/job.h"
#include "cli/running.h"
#include "report/report.h"
#include "sim/rollout_output.h"

#define MAX_EFFORT 500

static const struct cli_option options[] = {
	{ "output", 'o', "PAGE", "write the page there, not to standard output" },
	{ "title", 't', "TEXT", "what to call the network (default: the file's name)" },
	CLI_AREA_OPTION,
	JOB_OPTIONS,
	RUNNING_OPTIONS,
	{ "preset", 'P', "NAME", "the timing of convergence, as in 'unloop sim'" },
	{ "seed", 'S', "N", "for timings and samples (default 1)" },
	{ "effort", 'e', "N", "work N times as long before sampling a large network" },
	{ "paths-to", 'd', "ROUTER", "keep the paths to ROUTER if some are left out; repeatable" },
	{},
};

struct request {
	struct report_job job;
	const char *output;
	VEC(const char *) paths_to;
	struct running running;
};

static void read_options(struct request *request, struct cli *cli)
{
	struct report_job *job = &request->job;
	struct error err;
	int key;

	while ((key = cli_next(cli))) {
		if (key == 'o')
			request->output = strcmp(cli->value, "-") ? cli->value : NULL;
		else if (key == 't')
			job->title = cli->value;
		else if (key == 'P')
			job->preset = cli->value;
		else if (key == 'S')
			job->sim.seed = cli_integer(cli, 0, UINT64_MAX);
		else if (key == 'e')
			job->effort = cli_integer(cli, 1, MAX_EFFORT);
		else if (key == 'd' && vec_push(&request->paths_to, cli->value))
			cli_die("out of memory");
		job_option(&job->tables, cli, key);
		running_option(&request->running, cli, key);
	}
	cli_check(sim_preset(&job->sim, job->preset, &err), &err);
	if (!job->title)
		job->title = basename(cli_file_name(cli->args[0]));
}

static bool same_file(const char *a, const char *b)
{
	struct stat one, other;

	return !stat(a, &one) && !stat(b, &other) && one.st_dev == other.st_dev &&
	       one.st_ino == other.st_ino;
}

/* What can be told before the work is done. */
static void check_output(const struct request *request, const char *input)
{
	const char *output = request->output;
	char *folder;

	if (!output) {
		if (!cli_json && isatty(STDOUT_FILENO))
			cli_die("the report is an HTML page; give --output PAGE, or redirect it");
		return;
	}
	if (same_file(output, input))
		cli_die("--output %s would overwrite the topology", output);
	vec_for_each(list, &request->running.lists)
		if (list->is_path && same_file(output, list->text))
			cli_die("--output %s would overwrite the list of routers", output);
	folder = strndupa(output, basename(output) - output);
	if (access(output, W_OK) && (errno != ENOENT || access(*folder ? folder : ".", W_OK)))
		cli_die("%s: %m", output);
}

/* An empty step clears the line. */
static void show_step(const char *step)
{
	fprintf(stderr, "\r\033[K%s", step);
}

static void write_page(const char *output, const char *html, size_t len)
{
	FILE *out = output ? fopen(output, "we") : stdout;

	if (!out || fwrite(html, 1, len, out) != len || (output && fclose(out)))
		cli_die("%s: %m", output ?: "standard output");
}

static void print_findings(const struct report *report, const char *output)
{
	const struct topo *topo = report->topo;
	struct json_object *doc = json_object_new_object();

	json_set_string(doc, "output", output);
	json_set_string(doc, "scheme", report->job->tables.scheme->name);
	json_set_int(doc, "routers", topo->routers);
	json_set_int(doc, "links", topo->links.len);
	json_set_int(doc, "destinations_examined", report->dests);
	json_set_int(doc, "looping_failures", report->looping);
	json_set_int(doc, "unprotectable_failures", report->cutting);
	json_set_int(doc, "checked_depth", report->checked_depth);
	json_set_u64(doc, "loops", report->loops);
	json_set_u64(doc, "undelivered", report->undelivered);
	if (report->job->running)
		rollout_json(doc, topo, &report->rollout);
	cli_print_json(doc);
}

static void make_report(const struct request *request)
{
	struct report report;
	struct error err;
	char *html = NULL;
	size_t len = 0;
	int ret = report_begin(&report, &request->job, &err);

	if (!ret && (request->output || !cli_json))
		ret = report_page(&report, &html, &len);
	report_step(&report, "");
	cli_check(ret, &err);
	if (html)
		write_page(request->output, html, len);
	if (cli_json)
		print_findings(&report, request->output);
	report_free(&report);
	free(html);
}

static int run(struct cli *cli)
{
	struct request request = {
		.job = { .tables = job_defaults(), .preset = "default", .effort = 1 }
	};
	struct report_job *job = &request.job;
	struct topo *topo;

	sim_defaults(&job->sim);
	read_options(&request, cli);
	job->tables.topo = topo = cli_load_topology(cli);
	job->progress = isatty(STDERR_FILENO) ? show_step : NULL;
	vec_for_each(name, &request.paths_to)
		if (vec_push(&job->paths_to, cli_find_router(topo, *name)))
			cli_die("out of memory");
	job->running = running_read(&request.running, cli, topo);
	check_output(&request, cli->args[0]);

	make_report(&request);
	vec_free(&request.paths_to);
	vec_free(&job->paths_to);
	running_free(&request.running);
	topo_free(topo);
	return CLI_GOOD;
}

CLI_COMMAND(
	report, .operands = "FILE", .min_args = 1, .max_args = 1, .options = options,
	.summary = "write an HTML page on what loops today and what unloop would change",
	.details =
		"The page needs no network and no other file. With --json the findings are printed\n"
		"in short, and the page is made only if --output is given. With --running, it\n"
		"also shows what those routers protect, and which to add next.\n",
	.run = run);
