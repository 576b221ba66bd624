// SPDX-License-Identifier: GPL-2.0
/*
 * Loads and unloads the module, and destroys its namespace, while another thread
 * sends packets that need repair. Whoever judges the kernel's log finds the
 * warnings; this looks for lost packets and for what was not freed.
 */
#include <bpf/bpf.h>
#include <glob.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#include "selftests/lib/ktap.h"
#include "selftests/lib/taps.h"
#include "util/clock.h"

#define CYCLES 100
#define MAX_CACHES 64

static const char *const watched_caches[] = { "kmalloc-", "skbuff_head", "ip_dst", "ip6_dst" };

/* Objects in use in the slab caches that the module draws on. */
struct census {
	size_t count;
	char name[MAX_CACHES][32];
	long objects[MAX_CACHES];
};

struct sender {
	pthread_t thread;
	struct taps *taps;
	atomic_bool stop;
	atomic_ulong intact;
	bool failed;
};

/* KASAN holds on to freed objects until their cache is shrunk. */
static void shrink_caches(const char *name)
{
	char pattern[64];
	glob_t found;

	snprintf(pattern, sizeof(pattern), "/sys/kernel/slab/%s*/shrink", name);
	if (glob(pattern, 0, NULL, &found))
		return;
	for (size_t i = 0; i < found.gl_pathc; i++) {
		FILE *file = fopen(found.gl_pathv[i], "we");

		if (!file)
			continue;
		fputs("1", file);
		fclose(file);
	}
	globfree(&found);
}

static void take_census(struct census *census)
{
	char line[256];
	FILE *file;

	for (size_t i = 0; i < ARRAY_SIZE(watched_caches); i++)
		shrink_caches(watched_caches[i]);
	file = fopen("/proc/slabinfo", "re");
	census->count = 0;
	while (file && census->count < MAX_CACHES && fgets(line, sizeof(line), file)) {
		size_t len = strcspn(line, " ");

		for (size_t i = 0; i < ARRAY_SIZE(watched_caches); i++) {
			if (strncmp(line, watched_caches[i], strlen(watched_caches[i])))
				continue;
			snprintf(census->name[census->count], 32, "%.*s", (int)len, line);
			census->objects[census->count++] = strtol(line + len, NULL, 10);
		}
	}
	if (file)
		fclose(file);
}

/* Much is freed after a grace period. A leak would be of at least one object a cycle. */
static void expect_no_leak(const struct census *before)
{
	u64 deadline = clock_now() + 20 * SEC;
	const char *worst = "";
	struct census after;
	long most;

	do {
		clock_sleep(100 * MSEC);
		take_census(&after);
		ASSERT(after.count && after.count == before->count);
		most = 0;
		for (size_t i = 0; i < after.count; i++) {
			if (after.objects[i] - before->objects[i] > most) {
				most = after.objects[i] - before->objects[i];
				worst = after.name[i];
			}
		}
	} while (most >= CYCLES / 2 && clock_now() < deadline);
	EXPECT_MSG(most < CYCLES / 2, "%s has %ld more objects", worst, most);
}

static void *send_packets(void *arg)
{
	struct sender *sender = arg;

	for (int v6 = 0; !sender->stop && !sender->failed; v6 = !v6) {
		struct frame_spec spec = { 0 };

		plane_from(&spec, HOST, TO_LOLS, v6);
		taps_send(sender->taps, HOST, &spec);
		sender->failed = !taps_expect(sender->taps, "cycling", WEST, spec, BINDX(5));
		sender->intact++;
	}
	sender->stop = true;
	return NULL;
}

/* So that some have crossed the stack as it is now, from end to end. */
static void await_packets(struct sender *sender)
{
	unsigned long enough = sender->intact + 3;

	while (sender->intact < enough && !sender->stop)
		clock_sleep(MSEC);
}

static void cycle(struct taps *taps, int cycles)
{
	struct sender sender = { .taps = taps };
	u64 by_module, by_tc;

	ASSERT(!pthread_create(&sender.thread, NULL, send_packets, &sender));
	for (int i = 0; i < 2 * cycles && !sender.stop && taps_set_module(taps, i % 2 == 0); i++)
		await_packets(&sender);
	sender.stop = true;
	pthread_join(sender.thread, NULL);
	by_module = taps_counted(taps, UL_C_MODULE_SENT);
	by_tc = taps_counted(taps, UL_C_STACK_SENT);
	ktap_note("%d cycles: the module sent %lu packets and tc %lu", cycles, by_module, by_tc);
	EXPECT(by_module >= 2U * cycles && by_tc >= 2U * cycles);
	EXPECT_EQ(by_module + by_tc, sender.intact);
}

static void a_hundred_loads_lose_and_leak_nothing(void)
{
	struct taps *taps = taps_get();
	struct census before;

	if (!taps || !taps_set_module(taps, false))
		return;
	taps_set_down(taps, EAST);
	cycle(taps, 2);
	take_census(&before);
	cycle(taps, CYCLES);
	expect_no_leak(&before);
}

static bool program_exists(u32 id)
{
	int fd = bpf_prog_get_fd_by_id(id);

	if (fd >= 0)
		close(fd);
	return fd >= 0;
}

/* Only the module holds the program by then, and only a namespace that is gone lets go of it. */
static void a_dying_namespace_takes_its_state_along(void)
{
	u64 deadline = clock_now() + 20 * SEC;
	struct bpf_prog_info info = { 0 };
	struct taps *taps = taps_get();
	u32 len = sizeof(info);

	if (!taps || !taps_set_module(taps, true))
		return;
	ASSERT(!bpf_obj_get_info_by_fd(datapath_module_prog(taps->plane.dp), &info, &len));
	taps_close(taps, false);
	EXPECT(program_exists(info.id));
	ASSERT(!unshare(CLONE_NEWNET));
	while (program_exists(info.id) && clock_now() < deadline)
		clock_sleep(20 * MSEC);
	EXPECT(!program_exists(info.id));
}

KTAP_MAIN(TEST(a_hundred_loads_lose_and_leak_nothing),
	  TEST(a_dying_namespace_takes_its_state_along))
