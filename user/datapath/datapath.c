// SPDX-License-Identifier: GPL-2.0
/* The life of a data plane, and the settings that are a plain store to its shared memory. */
#include <arpa/inet.h>
#include <bpf/bpf.h>
#include <linux/netlink.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/random.h>

#include "bpf/shared/counters.h"
#include "datapath/internal.h"
#include "util/clock.h"
#include "util/hash.h"
#include "util/log.h"

#define DEMAND_REQUESTS_PER_SEC 4000

_Static_assert(DATAPATH_MAX_RULES == UL_MAX_RULES, "the daemon and the programs disagree");

/* Raise this when a shared structure changes its meaning but not its size. */
#define LAYOUT_VERSION 1

static u64 layout_digest(void)
{
	const u64 shapes[] = { LAYOUT_VERSION, sizeof(struct ul_control), UL_STATE_LASTING,
			       sizeof(struct ul_flow_key), sizeof(struct ul_flow) };
	u64 digest = hash_bytes(0, shapes, sizeof(shapes));

	/* Later counters than the first release's are not part of it: see counters_inherit(). */
	for (size_t i = 0; i <= UL_C_DROP_STACK_EDIT; i++)
		digest = hash_bytes(digest, datapath_counter_name(i),
				    strlen(datapath_counter_name(i)));
	return digest;
}

/* The coarse clock advances once a jiffy, and says so. */
static u64 jiffy_length(void)
{
	struct timespec resolution;

	clock_getres(CLOCK_MONOTONIC_COARSE, &resolution);
	return resolution.tv_nsec;
}

static u64 to_jiffies(const struct datapath *dp, u64 duration)
{
	return duration / dp->jiffy + 1;
}

static int read_jiffies(const struct datapath *dp, u64 *now)
{
	LIBBPF_OPTS(bpf_test_run_opts, run, .ctx_in = now, .ctx_size_in = sizeof(*now));

	*now = 0;
	return bpf_prog_test_run_opts(dp->gen.program[PROGRAM_JIFFIES], &run);
}

/* Learns how far the kernel's jiffies are from our clock, which runs at their pace. */
static int calibrate(struct datapath *dp)
{
	u64 now;
	int ret = read_jiffies(dp, &now);

	if (!ret)
		dp->jiffy_offset = now - clock_now() / dp->jiffy;
	return ret;
}

u64 datapath_jiffies(const struct datapath *dp)
{
	u64 now;

	return read_jiffies(dp, &now) ? clock_now() / dp->jiffy + dp->jiffy_offset : now;
}

static void configure(struct datapath *dp, const struct datapath_options *options)
{
	struct ul_control *control = &dp->shared->control;

	control->layout = layout_digest();
	if (getrandom(&control->salt, sizeof(control->salt), GRND_NONBLOCK) < 0)
		control->salt = hash_mix(0, clock_now());
	memcpy(control->notvia.range[0], options->notvia4.addr, 2);
	memcpy(control->notvia.range[1], options->notvia6.addr, 14);
	control->tunnel = options->tunnel;
	control->normalize_ttl = options->normalize_ttl;
	control->flow_idle = options->flows ? to_jiffies(dp, options->flow_idle) : 0;
	control->demand_burst = DEMAND_REQUESTS_PER_SEC * dp->jiffy / SEC;
}

static void prepare_to_serve(struct datapath *dp, const char *run_dir)
{
	struct error err;

	entry_locate(&dp->entry, run_dir);
	if (drops_watch(&dp->drops, &dp->gen, mnl_socket_get_fd(dp->netlink), &err))
		log_info("%s", err.text);
}

static int set_up(struct datapath *dp, const struct datapath_options *options, struct error *err)
{
	int ret;

	dp->owner = (struct hook_owner){ inherit_own_program, options->clsact };
	dp->jiffy = jiffy_length();
	dp->netlink = netlink_open(NETLINK_ROUTE);
	if (!dp->netlink)
		return fail(err, -errno, "cannot open a netlink socket: %m");
	dp->gen = (struct generation){ .sizes = words_initial_sizes(),
				       .flows = options->flows,
				       .tunnel = options->tunnel };
	ret = generation_load(&dp->gen, NULL, err);
	if (ret)
		return ret;
	dp->shared = generation_mmap(&dp->gen, SHARED_MAP, sizeof(*dp->shared));
	if (!dp->shared)
		return fail(err, -errno, "cannot map the data plane's state: %m");
	ret = calibrate(dp);
	if (ret)
		return fail(err, ret, "cannot read the data plane's clock: %s", strerror(-ret));
	configure(dp, options);
	if (options->run_dir)
		prepare_to_serve(dp, options->run_dir);
	return words_open(dp, err) ?: demand_open(dp, err);
}

int datapath_open(const struct datapath_options *options, struct datapath **dp, struct error *err)
{
	int ret;

	*dp = calloc(1, sizeof(**dp));
	if (!*dp)
		return fail_nomem(err);
	ret = set_up(*dp, options, err);
	if (ret) {
		datapath_close(*dp);
		*dp = NULL;
	}
	return ret;
}

void datapath_close(struct datapath *dp)
{
	if (!dp)
		return;
	if (entry_id(&dp->entry) && !dp->devices.len && !dp->predecessors.len)
		entry_unpin(&dp->entry);
	entry_close(&dp->entry);
	drops_close(&dp->drops);
	inherit_free(dp);
	vec_free(&dp->devices);
	vec_for_each(served, &dp->served)
		vec_free(&served->keys);
	vec_free(&dp->served);
	vec_free(&dp->neighbors);
	demand_close(dp);
	words_close(dp);
	if (dp->shared)
		munmap(dp->shared, sizeof(*dp->shared));
	generation_free(&dp->gen);
	netlink_close(dp->netlink);
	free(dp);
}

struct ul_state *datapath_state(struct datapath *dp)
{
	return &dp->shared->state;
}

int datapath_xdp_prog(const struct datapath *dp)
{
	return (entry_id(&dp->entry) ? &dp->entry.gen : &dp->gen)->program[PROGRAM_XDP];
}

int datapath_module_prog(const struct datapath *dp)
{
	return dp->gen.program[PROGRAM_MODULE];
}

void datapath_on_reload(struct datapath *dp, void (*reloaded)(void *ctx), void *ctx)
{
	dp->reloaded = reloaded;
	dp->reloaded_ctx = ctx;
}

void datapath_lease(struct datapath *dp, u64 duration)
{
	u64 until = duration ? datapath_jiffies(dp) + to_jiffies(dp, duration) : 0;

	__atomic_store_n(&dp->shared->control.lease, until, __ATOMIC_RELEASE);
	vec_for_each(predecessor, &dp->predecessors) {
		if (predecessor->leased)
			__atomic_store_n(&predecessor->control->lease, until, __ATOMIC_RELEASE);
	}
}

static void put_match(__be32 *address, __be32 *mask, const struct prefix *prefix)
{
	u8 ones[sizeof(prefix->addr)];

	memset(ones, 0xff, sizeof(ones));
	memcpy(address, prefix->addr, sizeof(ones));
	memcpy(mask, prefix_make(AF_INET6, ones, prefix->len).addr, sizeof(ones));
}

static struct ul_rule compile_rule(const struct datapath_rule *rule)
{
	struct ul_rule compiled = {
		.iif = rule->iif,
		.mark = rule->mark,
		.mark_mask = rule->mask,
		.flags = (rule->family != AF_INET6 ? UL_RULE_FAMILY(false) : 0) |
			 (rule->family != AF_INET ? UL_RULE_FAMILY(true) : 0) |
			 (rule->inverted ? UL_RULE_NOT : 0) |
			 (rule->if_long ? UL_RULE_IF_LONG : 0) | (rule->to_main ? UL_RULE_MAIN : 0),
	};

	put_match(compiled.src, compiled.src_mask, &rule->src);
	put_match(compiled.dst, compiled.dst_mask, &rule->dst);
	return compiled;
}

/* While rules are half written, and if there are too many, every packet counts as matched. */
void datapath_set_rules(struct datapath *dp, const struct datapath_rule *rules, size_t count)
{
	struct ul_control *control = &dp->shared->control;

	for (size_t i = 0; i < count && i < UL_MAX_RULES; i++) {
		struct ul_rule rule = compile_rule(&rules[i]);

		if (!memcmp(&rule, &control->rule[i], sizeof(rule)))
			continue;
		__atomic_store_n(&control->rule_count, UL_MAX_RULES + 1, __ATOMIC_SEQ_CST);
		control->rule[i] = rule;
	}
	__atomic_store_n(&control->rule_count, min(count, UL_MAX_RULES + 1), __ATOMIC_RELEASE);
}

void datapath_set_marks(struct datapath *dp, u8 marks)
{
	if (dp->shared->control.marks != marks)
		__atomic_store_n(&dp->shared->control.marks, marks, __ATOMIC_RELEASE);
}

static size_t map_memory(int fd)
{
	static const char field[] = "memlock:";
	char path[64], line[128];
	size_t bytes = 0;
	FILE *file;

	snprintf(path, sizeof(path), "/proc/self/fdinfo/%d", fd);
	file = fopen(path, "re");
	if (!file)
		return 0;
	while (fgets(line, sizeof(line), file)) {
		if (!strncmp(line, field, strlen(field)))
			bytes = strtoull(line + strlen(field), NULL, 10);
	}
	fclose(file);
	return bytes;
}

size_t datapath_memory(const struct datapath *dp)
{
	size_t bytes = 0;

	vec_for_each(map, &dp->gen.maps)
		bytes += map_memory(map->fd);
	return bytes + preload_memory(&dp->preload);
}
