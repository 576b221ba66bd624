// SPDX-License-Identifier: GPL-2.0
/*
 * The lab's traffic tool. It sends numbered probes between the sites that a
 * file lists, and nowhere else, for a bounded time. It runs in the wires
 * namespace, where it also follows every probe from link to link.
 */
#include <err.h>
#include <getopt.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <unistd.h>

#include "traffic.h"
#include "util/clock.h"
#include "util/hash.h"
#include "util/text.h"

#define BAD_INPUT 2
#define MAX_PROBES 4000000000ULL
#define PRIORITY 10
#define FULL 0 /* in the place of a size */

static const char usage[] =
	"Usage: traffic --sites FILE [OPTION]...\n"
	"  --kind KIND     host4, host6, loopback4, loopback6, external4, external6,\n"
	"                  service4 or service6; may be repeated (default: the hosts)\n"
	"  --pair A B      from A to B only; may be repeated, and either may be 'all'\n"
	"  --streams N     flows for each pair, on different ports (1)\n"
	"  --rate N        probes a second in each flow (100)\n"
	"  --size BYTES    of the UDP payload (16), or 'full' to fill the MTU and forbid\n"
	"                  fragments; may be repeated, and each size has flows of its own\n"
	"  --deal          give each pair only one of the sizes, and the way back the next\n"
	"  --mtu BYTES     what 'full' fills (1500)\n"
	"  --seconds N     when to stop (1); SIGTERM and SIGINT stop it sooner\n"
	"  --count N       the same, in probes a flow\n"
	"  --linger MS     how long to wait for the last probes (30)\n"
	"  --paths         report every path taken, and not only loops\n"
	"  --ready FILE    is created once probes are flowing\n"
	"  --output FILE   takes the report, in place of standard output\n";

struct pair {
	const char *from, *to;
};

struct request {
	const char *sites, *ready, *output;
	VEC(const char *) kinds;
	VEC(struct pair) pairs;
	VEC(u32) sizes;
	double rate, seconds, count, linger;
	u32 streams, mtu;
	bool deal;
};

static volatile sig_atomic_t stopping;

static void stop(int signal)
{
	stopping = signal;
}

static void enough_memory(bool ok)
{
	if (!ok)
		errx(EXIT_FAILURE, "out of memory");
}

static double number(const char *name, double low, double high)
{
	double value;

	if (!text_to_number(optarg, &value) || value < low || value > high)
		errx(BAD_INPUT, "--%s takes %g to %g, not '%s'", name, low, high, optarg);
	return value;
}

static u32 size_option(void)
{
	return strcmp(optarg, "full") ? number("size", sizeof(struct probe), MAX_PAYLOAD) : FULL;
}

static void take_option(int option, char **argv, struct request *request, struct traffic *traffic)
{
	switch (option) {
	case 'f':
		request->sites = optarg;
		break;
	case 'k':
		enough_memory(!vec_push(&request->kinds, optarg));
		break;
	case 'p':
		if (!argv[optind])
			errx(BAD_INPUT, "--pair takes two routers");
		enough_memory(!vec_push(&request->pairs, (struct pair){ optarg, argv[optind] }));
		optind++;
		break;
	case 'n':
		request->streams = number("streams", 1, 1000);
		break;
	case 'r':
		request->rate = number("rate", 0.1, 100000);
		break;
	case 'z':
		enough_memory(!vec_push(&request->sizes, size_option()));
		break;
	case 'd':
		request->deal = true;
		break;
	case 'm':
		request->mtu = number("mtu", 68, 1e6);
		break;
	case 's':
		request->seconds = number("seconds", 0.001, 86400);
		break;
	case 'c':
		request->count = number("count", 1, 1e8);
		break;
	case 'l':
		request->linger = number("linger", 0, 60000);
		break;
	case 'P':
		traffic->keep_paths = true;
		break;
	case 'R':
		request->ready = optarg;
		break;
	case 'o':
		request->output = optarg;
		break;
	default:
		fputs(usage, option == 'h' ? stdout : stderr);
		exit(option == 'h' ? EXIT_SUCCESS : BAD_INPUT);
	}
}

static void parse_options(int argc, char **argv, struct request *request, struct traffic *traffic)
{
	static const struct option options[] = {
		{ "sites", 1, NULL, 'f' },   { "kind", 1, NULL, 'k' },
		{ "pair", 1, NULL, 'p' },    { "streams", 1, NULL, 'n' },
		{ "rate", 1, NULL, 'r' },    { "size", 1, NULL, 'z' },
		{ "seconds", 1, NULL, 's' }, { "count", 1, NULL, 'c' },
		{ "linger", 1, NULL, 'l' },  { "paths", 0, NULL, 'P' },
		{ "ready", 1, NULL, 'R' },   { "output", 1, NULL, 'o' },
		{ "deal", 0, NULL, 'd' },    { "mtu", 1, NULL, 'm' },
		{ "help", 0, NULL, 'h' },    {},
	};
	int option;

	while ((option = getopt_long(argc, argv, "+", options, NULL)) != -1)
		take_option(option, argv, request, traffic);
	if (optind < argc || !request->sites)
		take_option('?', argv, request, traffic);
	if (!request->sizes.len)
		enough_memory(!vec_push(&request->sizes, sizeof(struct probe)));
	traffic->interval = SEC / request->rate;
	traffic->limit = request->count ? request->count :
					  min(max(request->seconds * request->rate, 1), 1e8);
}

static bool wanted_kind(const struct request *request, const char *kind)
{
	vec_for_each(wanted, &request->kinds)
		if (!strcmp(*wanted, kind))
			return true;
	return !request->kinds.len && !strncmp(kind, "host", strlen("host"));
}

static bool is_named(const struct site *site, const char *name)
{
	return !strcmp(name, "all") || !strcmp(name, site->name);
}

/* The first anycast site of @from's kind and stream, or NULL. */
static const struct site *anycast_for(const struct traffic *traffic, const struct site *from)
{
	vec_for_each(site, &traffic->sites)
		if (!site->router && site->stream == from->stream &&
		    !strcmp(site->kind, from->kind))
			return site;
	return NULL;
}

static bool is_dealt(const struct request *request, const struct site *from, const struct site *to)
{
	u32 turn = from->router + to->router + (from->router < to->router);

	return from->stream / request->streams == turn % request->sizes.len;
}

static bool wanted_flow(const struct request *request, const struct site *from,
			const struct site *to)
{
	if (from == to || !from->router || from->stream != to->stream ||
	    strcmp(from->kind, to->kind) || (request->deal && !is_dealt(request, from, to)))
		return false;
	vec_for_each(pair, &request->pairs)
		if (is_named(from, pair->from) && is_named(to, pair->to))
			return true;
	return !request->pairs.len;
}

static void add_streams(const struct request *request, struct traffic *traffic, struct site site)
{
	u32 headers = UDP_LEN + (site.address.family == AF_INET ? IP4_LEN : IP6_LEN);

	vec_for_each(size, &request->sizes) {
		site.full = *size == FULL;
		site.payload = site.full ? min(request->mtu - headers, MAX_PAYLOAD) : *size;
		for (u32 i = 0; i < request->streams; i++, site.stream++)
			enough_memory(!vec_push(&traffic->sites, site));
	}
}

static void read_sites(const struct request *request, struct traffic *traffic)
{
	FILE *file = fopen(request->sites, "re");
	struct site site = { .fd = -1 };
	char router[8], address[64];
	u64 value;

	if (!file)
		err(BAD_INPUT, "%s", request->sites);
	while (fscanf(file, "%15s %255s %7s %255s %63s", site.kind, site.name, router, site.netns,
		      address) == 5) {
		if (prefix_parse(&site.address, address) || !text_to_integer(router, &value))
			errx(BAD_INPUT, "%s: bad line for '%s'", request->sites, site.name);
		site.router = value;
		if (wanted_kind(request, site.kind))
			add_streams(request, traffic, site);
	}
	fclose(file);
}

/* A mistyped name or kind must not pass for traffic that lost nothing. */
static void check_request(const struct request *request, const struct traffic *traffic)
{
	vec_for_each(pair, &request->pairs) {
		bool found = false;

		vec_for_each(flow, &traffic->flows)
			found |= is_named(flow->from, pair->from) && is_named(flow->to, pair->to);
		if (!found)
			errx(BAD_INPUT, "no flow from '%s' to '%s'", pair->from, pair->to);
	}
	vec_for_each(kind, &request->kinds) {
		bool found = false;

		vec_for_each(flow, &traffic->flows)
			found |= !strcmp(flow->from->kind, *kind);
		if (!found)
			errx(BAD_INPUT, "no two sites of the kind '%s'", *kind);
	}
	if (!traffic->flows.len)
		errx(BAD_INPUT, "%s lists no two hosts", request->sites);
}

static void add_flow(struct traffic *traffic, struct site *from, const struct site *to)
{
	struct flow flow = { .from = from, .to = to, .min_hops = MAX_HOPS };

	if ((traffic->flows.len + 1) * traffic->limit > MAX_PROBES)
		errx(BAD_INPUT, "more than %llu probes; lower --rate or --seconds", MAX_PROBES);
	flow.arrived = calloc(traffic->limit / 8 + 1, 1);
	enough_memory(flow.arrived && !vec_push(&traffic->flows, flow));
	from->flows++;
}

static void plan(const struct request *request, struct traffic *traffic)
{
	read_sites(request, traffic);
	vec_for_each(from, &traffic->sites) {
		const struct site *only = anycast_for(traffic, from);

		from->first_flow = traffic->flows.len;
		vec_for_each(to, &traffic->sites)
			if ((!only || to == only) && wanted_flow(request, from, to))
				add_flow(traffic, from, to);
	}
	check_request(request, traffic);
	traffic->tick = calloc(traffic->limit + 1, sizeof(*traffic->tick));
	enough_memory(traffic->tick);
}

static void *open_all(void *context)
{
	struct traffic *traffic = context;
	struct error why;

	if (observer_open(&traffic->observer, &why))
		errx(EXIT_FAILURE, "%s", why.text);
	vec_for_each(site, &traffic->sites)
		if (site_open(site, &why))
			errx(EXIT_FAILURE, "%s", why.text);
	return NULL;
}

/* A thread visits the namespaces, so that the process stays where the lab looks for it. */
static void open_sockets(struct traffic *traffic)
{
	pthread_t thread;

	errno = pthread_create(&thread, NULL, open_all, traffic);
	if (errno)
		err(EXIT_FAILURE, "thread");
	pthread_join(thread, NULL);
}

static u64 wall_clock(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * SEC + now.tv_nsec;
}

static void note_tick(struct traffic *traffic)
{
	traffic->tick[traffic->ticks] = (struct tick){ clock_now(), wall_clock() / MSEC };
}

static void collect(struct traffic *traffic)
{
	vec_for_each(site, &traffic->sites)
		site_receive(traffic, site);
	enough_memory(!observer_read(traffic));
}

static void touch(const char *path)
{
	FILE *file = fopen(path, "we");

	if (!file || fclose(file))
		err(EXIT_FAILURE, "%s", path);
}

/*
 * Ticks that a stall has cost are not made up for, since a burst would count a
 * short outage many times over. Resting after one also leaves the routers some
 * time when the rate is more than the machine can send.
 */
static u64 pace(struct traffic *traffic, u64 due)
{
	u64 now = clock_now();

	if (now > due + traffic->interval / 2) {
		traffic->late_ticks++;
		due = now + traffic->interval / 2;
	}
	if (due > now)
		clock_sleep(due - now);
	return due;
}

static void run(const struct request *request, struct traffic *traffic)
{
	u64 due = clock_now();

	do {
		note_tick(traffic);
		vec_for_each(site, &traffic->sites)
			site_send(traffic, site);
		traffic->ticks++;
		collect(traffic);
		if (traffic->ticks == 2 && request->ready)
			touch(request->ready);
		due = pace(traffic, due + traffic->interval);
	} while (traffic->ticks < traffic->limit && !stopping);
	note_tick(traffic);

	clock_sleep(request->linger * MSEC);
	collect(traffic);
	enough_memory(!observer_finish(traffic));
}

static void release(struct request *request, struct traffic *traffic)
{
	vec_for_each(flow, &traffic->flows) {
		free(flow->arrived);
		vec_free(&flow->paths);
	}
	observer_close(&traffic->observer);
	free(traffic->tick);
	vec_free(&traffic->flows);
	vec_free(&traffic->sites);
	vec_free(&request->kinds);
	vec_free(&request->pairs);
	vec_free(&request->sizes);
}

int main(int argc, char **argv)
{
	struct request request = {
		.rate = 100, .seconds = 1, .streams = 1, .mtu = 1500, .linger = 30
	};
	struct traffic traffic = {};

	parse_options(argc, argv, &request, &traffic);
	traffic.run = hash_mix(wall_clock(), getpid());
	plan(&request, &traffic);
	if (request.output && !freopen(request.output, "w", stdout))
		err(BAD_INPUT, "%s", request.output);
	open_sockets(&traffic);
	signal(SIGINT, stop);
	signal(SIGTERM, stop);

	/* Without the priority, more ticks are late, and the report says how many. */
	sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ PRIORITY });
	run(&request, &traffic);
	sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){ 0 });

	enough_memory(!traffic_report(&traffic, stdout));
	if (fflush(stdout))
		err(EXIT_FAILURE, "writing the report");
	release(&request, &traffic);
	return EXIT_SUCCESS;
}
