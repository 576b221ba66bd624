// SPDX-License-Identifier: GPL-2.0
/*
 * How long one router takes to compile its two-failure LOLS tables.
 *
 * The ratio sets that against one plain all-pairs Dijkstra of the same graph,
 * which is the project's own spf_to() for every router. Each repeat times the
 * two back to back, in CPU time. Routers differ in how much of the search they
 * can leave out, so the repeats are spread over them. The compile writes a memo,
 * as the daemon's does.
 *
 * The second ratio sets a compile from that memo, after one link has gone or come
 * back, against one that neither reads nor writes a memo. Links are evenly
 * spaced, each with a router drawn at random, and the two results are compared.
 * The ratio is the median for links that go or for those that return, if higher.
 */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "load/load.h"
#include "scheme/scheme.h"
#include "topo/read.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/hash.h"

#define REPEATS 23
#define BASELINE_RUNS 10
#define LINKS 41

/* The generated network: points of presence, each two core routers and some access routers. */
#define POPS 200
#define POP_ROUTERS 10
#define PLANE 1000

static struct error err;

static int must(int ret)
{
	if (ret < 0) {
		fprintf(stderr, "compile: %s\n", *err.text ? err.text : "out of memory");
		exit(1);
	}
	return ret;
}

static double cpu_ms(void)
{
	struct timespec ts;

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &ts);
	return (double)(ts.tv_sec * SEC + ts.tv_nsec) / MSEC;
}

static struct topo *load(const char *dir, const char *name)
{
	struct topo *topo;
	char path[4096], *data;
	size_t len;

	snprintf(path, sizeof(path), "%s/%s", dir, name);
	if (file_read(path, TOPO_MAX_FILE, &data, &len, &err)) {
		fprintf(stderr, "compile: skipping %s: %s\n", path, err.text);
		return NULL;
	}
	must(load_topology(&(struct load){ .name = path }, data, len, &topo, &err));
	free(data);
	return topo;
}

static void join(struct topo *topo, u32 a, u32 b, u32 cost)
{
	must(topo_add_link(topo, &(struct topo_link){ .node = { a, b }, .cost = { cost, cost } },
			   &err));
}

static u32 length(const struct topo *topo, u32 a, u32 b)
{
	const struct topo_node *from = &topo->nodes.at[a], *to = &topo->nodes.at[b];

	return 10 + hypot(from->x - to->x, from->y - to->y);
}

/* Gives each core router of @pop a link to a different one of the two nearest earlier POPs. */
static void add_backbone(struct topo *topo, u32 pop)
{
	u32 taken = TOPO_NONE, here = pop * POP_ROUTERS;

	for (u32 core = 0; core < 2; core++) {
		u32 best = 0;

		for (u32 other = POP_ROUTERS; other < here; other += POP_ROUTERS)
			if (best == taken || (other != taken &&
					      length(topo, here, other) < length(topo, here, best)))
				best = other;
		join(topo, here + core, best + core, length(topo, here, best));
		taken = best;
	}
}

static struct topo *generate(void)
{
	struct topo *topo = topo_new();
	u64 seed = 1;

	must(topo ? 0 : -ENOMEM);
	for (u32 pop = 0; pop < POPS; pop++) {
		struct topo_node node = { .name = "router" };
		u32 first = pop * POP_ROUTERS;

		node.x = random_below(&seed, PLANE);
		node.y = random_below(&seed, PLANE);
		for (node.id = first + 1; node.id <= first + POP_ROUTERS; node.id++)
			must(topo_add_node(topo, &node, &err));
		join(topo, first, first + 1, 1);
		for (u32 access = 2; access < POP_ROUTERS; access++) {
			join(topo, first + access, first, 5);
			join(topo, first + access, first + 1, 5);
		}
		if (pop)
			add_backbone(topo, pop);
	}
	must(topo_finish(topo, &err));
	return topo;
}

static struct scheme_job job_for(const struct topo *topo)
{
	return (struct scheme_job){ .scheme = schemes[0], .topo = topo, .protect = 2 };
}

/* On a live network, the subnet of each link is a destination too, behind both its ends. */
static void add_subnets(struct scheme_job *job, struct dest *dests, struct dest_exit *exits)
{
	const struct topo *topo = job->topo;

	job->dests = dests;
	for (u32 router = 0; router < topo->routers; router++) {
		*exits = (struct dest_exit){ router, 0 };
		dests[job->dest_count++] = (struct dest){ exits++, 1 };
	}
	vec_for_each(link, &topo->links) {
		dests[job->dest_count++] = (struct dest){ exits, 2 };
		*exits++ = (struct dest_exit){ link->node[0], link->cost[0] };
		*exits++ = (struct dest_exit){ link->node[1], link->cost[1] };
	}
}

static double time_compile(struct scheme_job job, struct scheme_memo *memo, u32 router,
			   struct tables *tables)
{
	double start = cpu_ms();

	job.memo = memo;
	must(scheme_compile(&job, router, tables, &err));
	return cpu_ms() - start;
}

/* A daemon's first compile. */
static double time_first(struct scheme_job job, u32 router, size_t *words, size_t *memo_bytes)
{
	struct scheme_memo memo = { 0 };
	struct tables tables;
	double took = time_compile(job, &memo, router, &tables);

	*words = max(*words, tables.len);
	*memo_bytes = max(*memo_bytes, scheme_memo_bytes(&memo));
	scheme_memo_free(&memo);
	tables_free(&tables);
	return took;
}

static double time_all_pairs(const struct topo *topo)
{
	struct spf spf;
	double start;

	must(spf_init(&spf, topo));
	start = cpu_ms();
	for (u32 i = 0; i < BASELINE_RUNS * topo->routers; i++)
		spf_to(&spf, i % topo->routers);
	spf_free(&spf);
	return (cpu_ms() - start) / BASELINE_RUNS;
}

static int compare_doubles(const void *a, const void *b)
{
	return compare(*(const double *)a, *(const double *)b);
}

static void report_ratio(struct topo *topo)
{
	double ratios[REPEATS];
	size_t words = 0, bytes = 0;

	if (!topo)
		return;
	for (u32 i = 0; i < REPEATS; i++) {
		double baseline = time_all_pairs(topo);
		u32 router = i * topo->routers / REPEATS;

		ratios[i] = time_first(job_for(topo), router, &words, &bytes) / baseline;
	}
	qsort(ratios, REPEATS, sizeof(*ratios), compare_doubles);
	printf("ratio compile %.1f\n", ratios[REPEATS / 2]);
	printf("figure compile_slowest_router_times %.1f\n", ratios[REPEATS - 1]);
	topo_free(topo);
}

/* Moves @memo on to @topo, and returns the time taken over that of a compile from nothing. */
static double time_recompile(const struct topo *topo, struct scheme_memo *memo, u32 router)
{
	struct tables fresh, again;
	double baseline = time_compile(job_for(topo), NULL, router, &fresh);
	double took = time_compile(job_for(topo), memo, router, &again);

	if (fresh.len != again.len || memcmp(fresh.words, again.words, fresh.len * sizeof(u32)))
		must(fail(&err, -EINVAL, "the memo changes the tables of router %u", router));
	tables_free(&fresh);
	tables_free(&again);
	return took / baseline;
}

static void time_flap(const struct topo *topo, u32 link, u32 router, double *down, double *up)
{
	bool gone[TOPO_MAX_LINKS] = { 0 };
	struct scheme_memo memo = { 0 };
	struct tables tables;
	struct topo *cut;

	gone[link] = true;
	cut = topo_without(topo, NULL, gone);
	must(cut ? 0 : -ENOMEM);
	time_compile(job_for(topo), &memo, router, &tables);
	*down = time_recompile(cut, &memo, router);
	*up = time_recompile(topo, &memo, router);
	scheme_memo_free(&memo);
	tables_free(&tables);
	topo_free(cut);
}

static void report_recompile(struct topo *topo)
{
	double down[LINKS], up[LINKS];
	u64 seed = 1;

	if (!topo)
		return;
	for (u32 i = 0; i < LINKS; i++)
		time_flap(topo, i * topo->links.len / LINKS, random_below(&seed, topo->routers),
			  &down[i], &up[i]);
	qsort(down, LINKS, sizeof(*down), compare_doubles);
	qsort(up, LINKS, sizeof(*up), compare_doubles);
	printf("ratio recompile %.3f\n", max(down[LINKS / 2], up[LINKS / 2]));
	printf("figure recompile_slowest_link_times %.2f\n", max(down[LINKS - 1], up[LINKS - 1]));
	topo_free(topo);
}

static void measure(const char *name, const struct topo *topo, u32 routers, bool subnets)
{
	size_t most = topo->routers + 2 * topo->links.len;
	struct dest_exit *exits = calloc(most, sizeof(*exits));
	struct dest *dests = calloc(most, sizeof(*dests));
	struct scheme_job job = job_for(topo);
	size_t words = 0, memo_bytes = 0;
	struct rusage usage;
	double slowest = 0;

	must(exits && dests ? 0 : -ENOMEM);
	if (subnets)
		add_subnets(&job, dests, exits);
	for (u32 i = 0; i < routers; i++) {
		u32 router = (2 * i + 1) * topo->routers / (2 * routers);

		slowest = fmax(slowest, time_first(job, router, &words, &memo_bytes));
	}
	getrusage(RUSAGE_SELF, &usage);
	printf("figure compile_%s_ms %.0f\n", name, slowest);
	printf("figure compile_%s_mb %.1f\n", name, usage.ru_maxrss / 1024.0);
	printf("figure tables_%s_kb %zu\n", name, words * sizeof(u32) / 1024);
	printf("figure memo_%s_kb %zu\n", name, memo_bytes / 1024);
	free(exits);
	free(dests);
}

/* The worst of a few routers, in a process of its own so that the peak memory is its own. */
static void report_size(const char *name, struct topo *topo, u32 routers, bool subnets)
{
	int status = 1;
	pid_t child;

	if (!topo)
		return;
	fflush(stdout);
	child = fork();
	if (!child) {
		measure(name, topo, routers, subnets);
		exit(0);
	}
	if (child < 0 || waitpid(child, &status, 0) < 0 || status)
		must(fail(&err, -ECHILD, "measuring %s failed", name));
	topo_free(topo);
}

int main(int argc, char **argv)
{
	if (argc > 2) {
		fputs("usage: compile [TOPOLOGIES]\n", stderr);
		return 2;
	}
	if (argc == 2) {
		report_ratio(load(argv[1], "rocketfuel/3257/weights.intra"));
		report_recompile(load(argv[1], "rocketfuel/1239/weights.intra"));
		report_size("as1239", load(argv[1], "rocketfuel/1239/weights.intra"), 3, false);
		report_size("as1239_subnets", load(argv[1], "rocketfuel/1239/weights.intra"), 1,
			    true);
		report_size("mesh592", load(argv[1], "igp-dumps/bird-mesh.txt"), 1, false);
		report_size("kdl", load(argv[1], "zoo/Kdl.graphml"), 1, false);
	}
	report_size("routers2000", generate(), 1, false);
	return 0;
}
