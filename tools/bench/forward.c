// SPDX-License-Identifier: GPL-2.0
/*
 * Time per packet against a bpf_fib_lookup() forwarder. Each round times that,
 * unloop, and the harness with nothing behind it. A ratio is the median of the
 * rounds' ratios with the harness taken off both times; NAME_gross leaves it in.
 */
#include <stdio.h>

#include "tools/bench/bench.h"

#define ROUNDS 15
#define FEW_PACKETS (1 << 14)
#define MANY_PACKETS (1 << 20)
#define ROUND_PACKETS (1 << 16)

static const struct scenario {
	const char *name;
	struct rig_options router;
	u32 packets; /* different ones */
	enum ul_counter outcome;
} scenarios[] = {
	{ "ipv4_small", { .prefixes = 1000 }, FEW_PACKETS, UL_C_FORWARD },
	{ "ipv6_small", { .prefixes = 1000, .v6 = true }, FEW_PACKETS, UL_C_FORWARD },
	{ "ordinary", { .prefixes = 1000, .kind = RIG_ORDINARY }, FEW_PACKETS, UL_C_FORWARD },
	{ "tagged", { .prefixes = 1000, .kind = RIG_PINNED }, FEW_PACKETS, UL_C_FORWARD },
	{ "repair", { .prefixes = 1000, .links = LINK_DOWN }, FEW_PACKETS, UL_C_REPAIR },
	{ "famtar",
	  { .scheme = "famtar", .prefixes = 1000, .flows = MANY_PACKETS },
	  MANY_PACKETS,
	  UL_C_FLOW },
	{ "ipv6_full", { .prefixes = 200000, .v6 = true }, MANY_PACKETS, UL_C_FORWARD },
	{ "ipv4_full", { .prefixes = 1000000 }, MANY_PACKETS, UL_C_FORWARD },
};

/* Every timed packet must have taken the path that the figure is named for. */
static double time_unloop(const struct scenario *s, struct subject *subject, u32 count)
{
	u64 before = rig_counter(subject->router, s->outcome);
	double ns = subject_time(subject, count);

	must(rig_counter(subject->router, s->outcome) - before == count,
	     "%s: not every packet counted as %s", s->name, datapath_counter_name(s->outcome));
	return ns;
}

static void time_packets(const struct scenario *s, const struct rig *router)
{
	static const char *const names[] = { "unloop", "baseline", "harness" };
	double ns[SUBJECT_KINDS][ROUNDS], ratios[ROUNDS], gross[ROUNDS];
	static struct subject subjects[SUBJECT_KINDS];
	u32 count = max(s->packets / 4, ROUND_PACKETS);

	for (int kind = 0; kind < SUBJECT_KINDS; kind++) {
		subject_open(&subjects[kind], router, kind, s->packets, getenv("XDP_FORWARD"));
		subject_verify(&subjects[kind]);
	}
	subject_time(&subjects[SUBJECT_UNLOOP], s->packets);
	for (int i = 0; i < ROUNDS; i++) {
		ns[SUBJECT_UNLOOP][i] = time_unloop(s, &subjects[SUBJECT_UNLOOP], count);
		ns[SUBJECT_BASELINE][i] = subject_time(&subjects[SUBJECT_BASELINE], count / 2);
		ns[SUBJECT_NOTHING][i] = subject_time(&subjects[SUBJECT_NOTHING], count);
		gross[i] = ns[SUBJECT_BASELINE][i] / ns[SUBJECT_UNLOOP][i];
		ratios[i] = (ns[SUBJECT_BASELINE][i] - ns[SUBJECT_NOTHING][i]) /
			    (ns[SUBJECT_UNLOOP][i] - ns[SUBJECT_NOTHING][i]);
	}
	printf("ratio %s %.2f\n", s->name, median(ratios, ROUNDS));
	printf("ratio %s_gross %.2f\n", s->name, median(gross, ROUNDS));
	for (int kind = 0; kind < SUBJECT_KINDS; kind++) {
		printf("figure %s_%s_ns %.1f\n", s->name, names[kind], median(ns[kind], ROUNDS));
		subject_close(&subjects[kind]);
	}
	printf("figure %s_route_ns %.0f\n", s->name,
	       (double)router->loading / router->prefixes.len);
	printf("figure %s_maps_mb %.1f\n", s->name, datapath_memory(router->dp) / 1e6);
	printf("figure %s_prefixes_mb %.1f\n", s->name, datapath_prefix_memory(router->dp) / 1e6);
}

static bool chosen(const char *name, int argc, char **argv)
{
	for (int i = 2; i < argc; i++) {
		if (!strcmp(argv[i], name))
			return true;
	}
	return argc == 2;
}

int main(int argc, char **argv)
{
	/* Routers stay to the end: the kernel would take one down while the next is timed. */
	static struct rig routers[ARRAY_SIZE(scenarios)];

	if (argc < 2)
		errx(2, "usage: forward ABILENE_FILE [SCENARIO]...");
	setvbuf(stdout, NULL, _IOLBF, 0);
	stay_on_this_cpu();
	for (size_t i = 0; i < ARRAY_SIZE(scenarios); i++) {
		const struct scenario *s = &scenarios[i];
		struct rig_options options = s->router;

		if (!chosen(s->name, argc, argv))
			continue;
		options.topology = argv[1];
		options.scheme = options.scheme ?: "lols";
		rig_open(&routers[i], &options);
		time_packets(s, &routers[i]);
	}
	return 0;
}
