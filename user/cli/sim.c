// SPDX-License-Identifier: GPL-2.0
/* unloop sim: what happens to packets while the network converges. */
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "cli/cli.h"
#include "sim/output.h"
#include "sim/timeline.h"
#include "topo/read.h"
#include "util/clock.h"
#include "util/units.h"

#define MAX_SCHEMES 24

/* clang-format off */
enum {
	OPT_SCHEME = 256, OPT_PROTECT, OPT_NO_TTL_CHECK,
	OPT_EACH, OPT_SAMPLE, OPT_FAIL_LINK, OPT_RESTORE_LINK, OPT_FAIL_NODE, OPT_RESTORE_NODE,
	OPT_COST_LINK, OPT_COST, OPT_AT, OPT_MTBF, OPT_MTTR, OPT_RUNS, OPT_SEED, OPT_PIECEMEAL,
	OPT_DURATION, OPT_WARM_UP, OPT_ALL_PAIRS, OPT_PAIR, OPT_TTL, OPT_INTERVAL, OPT_FLOWS,
	OPT_FLOW_GAP, OPT_FLOW_PACKETS, OPT_DEMANDS, OPT_NO_SIZES, OPT_DESTINATIONS,
	OPT_CASES, OPT_CSV, OPT_THREADS, OPT_PRESET,
	OPT_DELAY, /* and one more for each of enum sim_delay */
};

#define DELAY_OPTION(id, name, text) { name, OPT_DELAY + SIM_DELAY_##id, "TIME", text },

static const struct cli_option option_table[] = {
	CLI_AREA_OPTION,
	{ "scheme", OPT_SCHEME, "NAME", "one, several with commas, or all (default lols)" },
	{ "protect", OPT_PROTECT, "K", "failures that lols precomputes, 1 to 3 (default 2)" },
	{ "no-ttl-check", OPT_NO_TTL_CHECK, NULL, "famtar without its loop resolution" },
	{ "each", OPT_EACH, "KIND", "every link, node, two-links, ... in turn" },
	{ "sample", OPT_SAMPLE, "N", "most cases (default: all single ones, 500 combinations)" },
	{ "fail-link", OPT_FAIL_LINK, "A B", "the link between A and B fails" },
	{ "restore-link", OPT_RESTORE_LINK, "A B", "it comes up" },
	{ "fail-node", OPT_FAIL_NODE, "N", "router N fails" },
	{ "restore-node", OPT_RESTORE_NODE, "N", "it comes up" },
	{ "cost-link", OPT_COST_LINK, "A B", "the link takes the cost last given" },
	{ "cost", OPT_COST, "COST", "for each --cost-link that follows" },
	{ "at", OPT_AT, "TIME", "of the changes that follow (default 0)" },
	{ "mtbf", OPT_MTBF, "TIME", "links fail at random: mean time that each is up" },
	{ "mttr", OPT_MTTR, "TIME", "and down" },
	{ "runs", OPT_RUNS, "N", "repeat the changes, or --mtbf, with other draws" },
	{ "seed", OPT_SEED, "N", "of every draw (default 1)" },
	{ "piecemeal", OPT_PIECEMEAL, NULL, "announce a router's failure link by link" },
	{ "duration", OPT_DURATION, "TIME", "measure until then (default: until convergence)" },
	{ "warm-up", OPT_WARM_UP, "TIME", "measure from then" },
	{ "all-pairs", OPT_ALL_PAIRS, NULL, "measure unaffected pairs too" },
	{ "destinations", OPT_DESTINATIONS, "N", "measure only N, drawn afresh for each case" },
	{ "pair", OPT_PAIR, "SRC DST", "measure one pair; for one case, show its timeline" },
	{ "ttl", OPT_TTL, "N", "of packets (default 64)" },
	{ "interval", OPT_INTERVAL, "TIME", "between a flow's packets (default 1ms)" },
	{ "flows", OPT_FLOWS, "N", "flows that come and go, in place of one per pair" },
	{ "flow-gap", OPT_FLOW_GAP, "TIME", "mean time between their starts (default 100ms)" },
	{ "flow-packets", OPT_FLOW_PACKETS, "N", "their mean size (default 1000)" },
	{ "demands", OPT_DEMANDS, "FILE", "traffic for utilisation (default: gravity model)" },
	{ "no-sizes", OPT_NO_SIZES, NULL, "do not count table entries, which takes a full compile" },
	{ "cases", OPT_CASES, NULL, "show each case too" },
	{ "csv", OPT_CSV, NULL, "print CSV" },
	{ "threads", OPT_THREADS, "N", "(default: one per core)" },
	{ "preset", OPT_PRESET, "NAME", "a paper's timing, which the options below override" },
	SIM_DELAYS(DELAY_OPTION)
	{ 0 },
};
/* clang-format on */

/* A change as it was typed; its names are looked up once the topology is read. */
struct typed_change {
	enum sim_change_kind kind;
	const char *a, *b;
	sim_time at;
	double cost;
};

struct request {
	struct sim_options options;
	struct sim_options overrides; /* of the preset */
	bool delay_given[SIM_DELAY_COUNT];
	const char *preset, *demands_file, *source, *dest;
	bool cases, csv, no_sizes;

	struct typed_change next; /* holds --at and --cost */
	bool dangling; /* no change has followed those */
	VEC(struct typed_change) typed;
	sim_change_vec changes;
	double *demands;

	size_t count;
	struct sim_outcome outcomes[MAX_SCHEMES];
	struct sim_timeline timelines[MAX_SCHEMES];
};

static sim_time to_time(const struct cli *cli, const char *text)
{
	u64 ns;

	if (parse_duration(text, &ns) || ns > SIM_FOREVER)
		cli_die("--%s takes a time such as 10ms or 2s, not \"%s\"", cli->option,
			cli->value);
	return ns;
}

static sim_time positive_time(const struct cli *cli)
{
	sim_time time = to_time(cli, cli->value);

	if (!time)
		cli_die("--%s must be above 0", cli->option);
	return time;
}

static struct sim_range to_range(const struct cli *cli)
{
	const char *dots = strstr(cli->value, "..");
	char low[64];

	if (!dots || dots - cli->value >= (ptrdiff_t)sizeof(low))
		return (struct sim_range){ to_time(cli, cli->value), to_time(cli, cli->value) };
	snprintf(low, sizeof(low), "%.*s", (int)(dots - cli->value), cli->value);
	return (struct sim_range){ to_time(cli, low), to_time(cli, dots + 2) };
}

static void add_scheme(struct request *request, const char *name)
{
	for (size_t i = 0; i < request->count; i++)
		if (request->outcomes[i].scheme == name)
			return;
	request->outcomes[request->count++].scheme = name;
}

static void add_schemes(struct request *request, const char *list)
{
	const char *names[MAX_SCHEMES + 2] = { 0 };
	size_t known = 0;
	char word[64];

	for (; known < MAX_SCHEMES && sim_scheme_name(known); known++)
		names[known] = sim_scheme_name(known);
	names[known] = "all";
	do {
		size_t len = strcspn(list, ","), choice;

		snprintf(word, sizeof(word), "%.*s", (int)len, list);
		choice = cli_choice("--scheme", word, names);
		for (size_t i = 0; i < known; i++)
			if (choice == i || choice == known)
				add_scheme(request, names[i]);
		list += len;
	} while (*list++);
}

static void add_change(struct request *request, enum sim_change_kind kind, const char *a,
		       const char *b)
{
	struct typed_change change = { kind, a, b, request->next.at, request->next.cost };

	if (kind == SIM_COST && !change.cost)
		cli_die("--cost-link needs a --cost before it");
	if (vec_push(&request->typed, change))
		cli_die("out of memory");
	request->dangling = false;
}

static bool read_event_option(struct request *request, const struct cli *cli, int key)
{
	struct sim_options *options = &request->options;

	if (key == OPT_EACH)
		options->each = cli->value;
	else if (key == OPT_SAMPLE)
		options->sample = cli_integer(cli, 1, 100000);
	else if (key == OPT_FAIL_LINK || key == OPT_RESTORE_LINK)
		add_change(request, key == OPT_FAIL_LINK ? SIM_LINK_DOWN : SIM_LINK_UP, cli->value,
			   cli->value2);
	else if (key == OPT_FAIL_NODE || key == OPT_RESTORE_NODE)
		add_change(request, key == OPT_FAIL_NODE ? SIM_NODE_DOWN : SIM_NODE_UP, cli->value,
			   NULL);
	else if (key == OPT_COST_LINK)
		add_change(request, SIM_COST, cli->value, cli->value2);
	else if (key == OPT_COST)
		request->next.cost = cli_number(cli, 1e-6, UINT32_MAX);
	else if (key == OPT_AT)
		request->next.at = to_time(cli, cli->value);
	else if (key == OPT_MTBF)
		options->mtbf = positive_time(cli);
	else if (key == OPT_MTTR)
		options->mttr = positive_time(cli);
	else if (key == OPT_RUNS)
		options->runs = cli_integer(cli, 1, 100000);
	else if (key == OPT_SEED)
		options->seed = cli_integer(cli, 0, UINT64_MAX);
	else if (key == OPT_PIECEMEAL)
		options->piecemeal = true;
	else
		return false;
	request->dangling |= key == OPT_AT || key == OPT_COST;
	return true;
}

static bool read_traffic_option(struct request *request, const struct cli *cli, int key)
{
	struct sim_options *options = &request->options;

	if (key == OPT_PAIR) {
		request->source = cli->value;
		request->dest = cli->value2;
	} else if (key == OPT_DURATION) {
		options->duration = positive_time(cli);
	} else if (key == OPT_WARM_UP) {
		options->warm_up = to_time(cli, cli->value);
	} else if (key == OPT_ALL_PAIRS) {
		options->all_pairs = true;
	} else if (key == OPT_DESTINATIONS) {
		options->dests = cli_integer(cli, 1, TOPO_MAX_NODES);
	} else if (key == OPT_TTL) {
		request->overrides.ttl = cli_integer(cli, 2, 255);
	} else if (key == OPT_INTERVAL) {
		request->overrides.interval = positive_time(cli);
	} else if (key == OPT_FLOWS) {
		options->flows.count = cli_integer(cli, 1, 10000000);
	} else if (key == OPT_FLOW_GAP) {
		options->flows.gap = to_time(cli, cli->value);
	} else if (key == OPT_FLOW_PACKETS) {
		options->flows.packets = cli_number(cli, 1, 1e12);
	} else if (key == OPT_DEMANDS) {
		request->demands_file = cli->value;
	} else {
		return false;
	}
	return true;
}

static void read_option(struct request *request, const struct cli *cli, int key)
{
	if (read_event_option(request, cli, key) || read_traffic_option(request, cli, key))
		return;
	if (key >= OPT_DELAY) {
		request->overrides.delay[key - OPT_DELAY] = to_range(cli);
		request->delay_given[key - OPT_DELAY] = true;
	} else if (key == OPT_SCHEME) {
		add_schemes(request, cli->value);
	} else if (key == OPT_PROTECT) {
		request->options.protect = cli_integer(cli, 1, 3);
	} else if (key == OPT_THREADS) {
		request->options.threads = cli_integer(cli, 1, 256);
	} else if (key == OPT_PRESET) {
		request->preset = cli->value;
	}
	request->options.no_ttl_check |= key == OPT_NO_TTL_CHECK;
	request->no_sizes |= key == OPT_NO_SIZES;
	request->cases |= key == OPT_CASES;
	request->csv |= key == OPT_CSV;
}

static void read_options(struct request *request, struct cli *cli)
{
	struct sim_options *options = &request->options;
	struct error err;
	int key;

	sim_defaults(options);
	while ((key = cli_next(cli)))
		read_option(request, cli, key);
	if (request->dangling)
		cli_die("--at and --cost apply to the changes after them, and there is none");
	if (!options->each && !options->mtbf && !request->typed.len)
		cli_die("nothing to simulate: give --each link, a change such as --fail-link, or --mtbf");
	if (request->csv && cli_json)
		cli_die("choose one of --csv and --json");
	if (!request->count)
		add_scheme(request, options->scheme);
	cli_check(sim_preset(options, request->preset ?: "default", &err), &err);
	for (u32 i = 0; i < SIM_DELAY_COUNT; i++)
		if (request->delay_given[i])
			options->delay[i] = request->overrides.delay[i];
	options->ttl = request->overrides.ttl ?: options->ttl;
	options->interval = request->overrides.interval ?: options->interval;
	options->keep_loops = request->cases && cli_json;
}

static void push_change(struct request *request, const struct topo *topo,
			const struct typed_change *typed, u32 target)
{
	double cost = typed->kind == SIM_COST ? typed->cost * topo->cost_scale : 0;
	struct sim_change change = { typed->at, typed->kind, target, 0 };

	if (cost > UINT32_MAX || fabs(cost - round(cost)) > 1e-6)
		cli_die("--cost %.10g does not fit this topology, whose costs go in steps of %g",
			typed->cost, 1.0 / topo->cost_scale);
	change.cost = round(cost);
	if (vec_push(&request->changes, change))
		cli_die("out of memory");
}

/* Parallel links change together. */
static void resolve_link(struct request *request, const struct topo *topo,
			 const struct typed_change *typed)
{
	u32 a = cli_find_node(topo, typed->a), b = cli_find_node(topo, typed->b);
	size_t before = request->changes.len;

	topo_for_each_arc(arc, topo, a)
		if (topo_head(topo, arc) == b)
			push_change(request, topo, typed, arc / 2);
	if (request->changes.len == before)
		cli_die("there is no link between %s and %s", typed->a, typed->b);
}

static double *load_demands(const struct topo *topo, const char *path)
{
	double *matrix = calloc((size_t)topo->routers * topo->routers + 1, sizeof(*matrix));
	demand_vec demands = { 0 };
	struct error err;
	size_t len;
	char *text = cli_read_file(path, &len);

	if (!matrix)
		cli_die("out of memory");
	cli_check(demands_parse(cli_file_name(path), text, len, topo, &demands, &err), &err);
	vec_for_each(demand, &demands)
		matrix[(size_t)demand->src * topo->routers + demand->dst] = demand->rate;
	vec_free(&demands);
	free(text);
	return matrix;
}

static void resolve(struct request *request, const struct topo *topo)
{
	struct sim_options *options = &request->options;

	vec_for_each(typed, &request->typed) {
		if (typed->b)
			resolve_link(request, topo, typed);
		else
			push_change(request, topo, typed, cli_find_router(topo, typed->a));
	}
	options->changes = request->changes.at;
	options->change_count = request->changes.len;
	if (request->source) {
		options->source = cli_find_router(topo, request->source);
		options->dest = cli_find_router(topo, request->dest);
	}
	if (request->demands_file)
		options->demands = request->demands = load_demands(topo, request->demands_file);
}

struct progress {
	const char *scheme;
	u64 shown;
};

static void show_progress(void *context, size_t done, size_t total)
{
	struct progress *progress = context;

	if (done < total && clock_now() - progress->shown < 200 * MSEC)
		return;
	progress->shown = clock_now();
	fprintf(stderr, "\r%s: %zu of %zu cases\033[K", progress->scheme, done, total);
}

static bool wants_timeline(const struct request *request)
{
	return request->source && !request->options.each && request->options.runs == 1;
}

static void simulate(struct request *request, const struct topo *topo, size_t index)
{
	struct sim_outcome *outcome = &request->outcomes[index];
	struct progress progress = { outcome->scheme, clock_now() };
	struct sim_options options = request->options;
	struct error err;
	int ret;

	options.scheme = outcome->scheme;
	if (wants_timeline(request)) {
		options.observe = sim_timeline_add;
		options.context = &request->timelines[index];
	} else if (isatty(STDERR_FILENO)) {
		options.progress = show_progress;
		options.context = &progress;
	}
	ret = sim_run(topo, &options, &outcome->result, &err);
	if (!ret && !request->no_sizes)
		ret = sim_sizes(topo, &options, &outcome->sizes, &err);
	if (options.progress)
		fputs("\r\033[K", stderr);
	cli_check(ret, &err);
	if (request->timelines[index].incomplete)
		cli_die("out of memory");
}

static void print_json(const struct request *request, const struct topo *topo)
{
	struct json_object *doc = json_object_new_object();
	struct json_object *list = request->count > 1 ? json_set_array(doc, "schemes") : NULL;

	for (size_t i = 0; i < request->count; i++) {
		struct json_object *object = request->count > 1 ? json_push_object(list) : doc;

		sim_to_json(object, topo, &request->outcomes[i], request->cases);
		json_set_u64(object, "seed", request->options.seed);
		if (wants_timeline(request))
			sim_timeline_to_json(json_set_array(object, "timeline"), topo,
					     &request->timelines[i]);
	}
	cli_print_json(doc);
}

static void print_text(const struct request *request, const struct topo *topo)
{
	const struct sim_result *result = &request->outcomes->result;

	for (size_t i = 0; wants_timeline(request) && i < request->count; i++) {
		printf("%s\n", request->outcomes[i].scheme);
		sim_timeline_print(stdout, topo, &request->timelines[i]);
		putchar('\n');
	}
	if (request->cases) {
		if (sim_print_cases(stdout, topo, request->outcomes, request->count))
			cli_die("out of memory");
		putchar('\n');
	}
	if (sim_print_table(stdout, request->outcomes, request->count))
		cli_die("out of memory");
	if (result->possible_cases > result->cases.len)
		printf("\nThese %zu cases are a sample of %.0f, by seed %llu; --sample sets how many.\n",
		       result->cases.len, result->possible_cases,
		       (unsigned long long)request->options.seed);
	if (result->dests)
		printf("\nEach case is measured towards a sample of %u destinations, so totals fall short.\n",
		       result->dests);
}

static int run(struct cli *cli)
{
	struct request request = { 0 };
	bool loops = false;
	struct topo *topo;

	read_options(&request, cli);
	topo = cli_load_topology(cli);
	resolve(&request, topo);
	for (size_t i = 0; i < request.count; i++)
		simulate(&request, topo, i);
	if (cli_json)
		print_json(&request, topo);
	else if (request.csv)
		sim_print_csv(stdout, topo, request.outcomes, request.count, request.cases);
	else
		print_text(&request, topo);
	for (size_t i = 0; i < request.count; i++) {
		loops |= request.outcomes[i].result.looping_cases;
		sim_result_free(&request.outcomes[i].result);
		sim_timeline_free(&request.timelines[i]);
	}
	vec_free(&request.typed);
	vec_free(&request.changes);
	free(request.demands);
	topo_free(topo);
	return loops ? CLI_BAD_NEWS : CLI_GOOD;
}

CLI_COMMAND(
	sim, .operands = "FILE", .min_args = 1, .max_args = 1, .options = option_table, .run = run,
	.summary = "simulate what happens to packets while the network converges",
	.details =
		"Schemes: lols fcfr ofib pipo cycl nofp unin famtar\n"
		"Baselines: ospf notvia fcp safeguard lfa rlfa tilfa local-delay\n"
		"Kinds: link node two-links three-links two-nodes link-up node-up cost;\n"
		"  of links and routers alike: failure two-failures three-failures four-failures\n"
		"Presets: default lisf lisf-example lisf-units fcfr lols ofib famtar\n"
		"From --detect on, a time may be a range such as 20ms..200ms.\n"
		"The exit status is 1 if a packet looped.\n");
