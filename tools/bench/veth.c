// SPDX-License-Identifier: GPL-2.0
/*
 * Packets per second through one namespace router, on one CPU: by the kernel
 * alone, by XDP, by the stack with tc deciding, and by the stack with the module
 * deciding if that is loaded. The stack has one firewall rule. Each round runs
 * them all, in turn.
 */
#include <stdio.h>

#include "stack/stack.h"
#include "tools/bench/bench.h"
#include "tools/bench/driver.h"

#include "driver.skel.h"

#define ROUNDS 15
#define FRAMES 100000
#define EMULATED_FRAMES 5000

enum {
	KERNEL,
	XDP,
	TC,
	MODULE,
	WAYS
};

static const struct way {
	const char *name;
	enum attachment attachment;
	enum ul_counter counter;
} ways[WAYS] = {
	[KERNEL] = { "kernel", DETACHED, UL_C_COUNT },
	[XDP] = { "xdp", BY_XDP, UL_C_FORWARD },
	[TC] = { "tc", BY_STACK, UL_C_STACK_SENT },
	[MODULE] = { "module", BY_STACK, UL_C_MODULE_SENT },
};

static struct rig router;
static struct subject subject;
static struct stack *stack;

static bool use_module(bool wanted)
{
	struct stack_plane plane = { router.state->port, false,
				     wanted ? datapath_module_prog(router.dp) : -1 };

	stack_update(stack, &plane);
	return stack_has_module(stack);
}

/* The counters must show that this way forwarded the frames, and that no other did. */
static double measure(int way, u32 frames)
{
	u64 before[UL_C_COUNT], after[UL_C_COUNT];
	double pps;

	rig_attach(&router, ways[way].attachment);
	use_module(way == MODULE);
	must(!datapath_counters(router.dp, before), "cannot read the counters");
	pps = subject_circulate(&subject, frames);
	must(!datapath_counters(router.dp, after), "cannot read the counters");
	for (int other = XDP; other < WAYS; other++) {
		u64 sent = after[ways[other].counter] - before[ways[other].counter];

		must(other == way ? sent >= frames : sent < frames / 10,
		     "%s forwarded %ju frames for %s", ways[other].name, (uintmax_t)sent,
		     ways[way].name);
	}
	return pps;
}

int main(int argc, char **argv)
{
	const char *prefix = getenv("UNLOOP_VM") ? "emulated_" : "";
	double pps[WAYS][ROUNDS], ratios[WAYS][ROUNDS];
	struct error err;
	int count;

	if (argc != 2)
		errx(2, "usage: veth ABILENE_FILE");
	stay_on_this_cpu();
	rig_open(&router, &(struct rig_options){ argv[1], "lols", .prefixes = 1000 });
	must(!system("nft 'table inet bench { chain forward { type filter hook forward priority 0; "
		     "tcp dport 23 drop; }; }'"),
	     "cannot add a firewall rule");
	must(!stack_open("/nonexistent", &stack, &err), "%s", err.text);
	count = use_module(true) ? WAYS : MODULE;
	subject_open(&subject, &router, SUBJECT_NOTHING, 1 << 14, NULL);
	subject_await(&subject, subject.driver->progs.loop);
	for (int i = 0; i < ROUNDS; i++) {
		for (int way = 0; way < count; way++) {
			pps[way][i] = measure(way, *prefix ? EMULATED_FRAMES : FRAMES);
			ratios[way][i] = pps[way][i] / pps[KERNEL][i];
		}
	}
	for (int way = 0; way < count; way++) {
		printf("figure %sveth_%s_ns %.0f\n", prefix, ways[way].name,
		       1e9 / median(pps[way], ROUNDS));
		if (way != KERNEL)
			printf("ratio %sveth_%s%spps %.2f\n", prefix,
			       way == XDP ? "" : ways[way].name, way == XDP ? "" : "_",
			       median(ratios[way], ROUNDS));
	}
	stack_close(stack, true);
	return 0;
}
