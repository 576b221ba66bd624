// SPDX-License-Identifier: GPL-2.0
/* The loader while the kernel is slow or refuses. Two functions of libbpf are stood in front of. */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <dlfcn.h>
#include <stdatomic.h>
#include <unistd.h>

#include "selftests/lib/ktap.h"
#include "selftests/lib/plane.h"
#include "util/clock.h"

static bool refuse_runs;
static atomic_bool hold_loads, refuse_loads;
static atomic_int loads_begun, loads_ended, loads_on_main;
static int reloads;

/* Waits for @condition, and gives whether it came to hold. */
#define soon(condition)                                        \
	({                                                     \
		u64 deadline = clock_now() + 20 * SEC;         \
		while (!(condition) && clock_now() < deadline) \
			clock_sleep(MSEC);                     \
		(condition);                                   \
	})

int bpf_prog_test_run_opts(int prog_fd, struct bpf_test_run_opts *opts)
{
	typeof(bpf_prog_test_run_opts) *real = dlsym(RTLD_NEXT, __func__);

	return refuse_runs ? -(errno = ENOMEM) : real(prog_fd, opts);
}

int bpf_object__load_skeleton(struct bpf_object_skeleton *s)
{
	typeof(bpf_object__load_skeleton) *real = dlsym(RTLD_NEXT, __func__);
	bool refuse = refuse_loads;
	int ret;

	loads_begun++;
	if (gettid() == getpid())
		loads_on_main++;
	else
		(void)soon(!hold_loads);
	ret = refuse ? -ENOMEM : real(s);
	loads_ended++;
	return ret;
}

static int outcome(struct plane *plane)
{
	struct frame_spec spec = { 0 };
	struct frame in, out;

	plane_from(&spec, HOST, TO_LOLS, false);
	frame_build(&in, &spec);
	return plane_run(plane, IF_EDGE, &in, &out);
}

static void a_lease_is_renewed_without_the_kernels_clock(void)
{
	struct plane plane;

	if (!plane_open(&plane, NULL))
		return;
	refuse_runs = true;
	datapath_lease(plane.dp, 60 * SEC);
	refuse_runs = false;
	EXPECT_EQ(outcome(&plane), UL_C_FORWARD);

	refuse_runs = true;
	datapath_lease(plane.dp, MSEC);
	refuse_runs = false;
	EXPECT(soon(outcome(&plane) == UL_C_PASS_LEASE));
	datapath_close(plane.dp);
}

static void count_reload(void *ctx __attribute__((unused)))
{
	reloads++;
}

static bool open_counting(struct plane *plane)
{
	if (!plane_open(plane, NULL))
		return false;
	datapath_on_reload(plane->dp, count_reload, NULL);
	loads_begun = loads_ended = loads_on_main = reloads = 0;
	return true;
}

/* Each of these takes a sixteenth of a new array, or a little less. */
static bool add_tables(struct plane *plane)
{
	static const u32 words[16000];
	struct error err;
	u32 offset;

	return EXPECT_MSG(!datapath_add_tables(plane->dp, words, ARRAY_SIZE(words), &offset, &err),
			  "%s", err.text);
}

static bool add_prefixes(struct plane *plane)
{
	static u16 next;
	struct error err;

	for (int i = 0; i < 1100; i++, next++) {
		struct prefix prefix =
			prefix_make(AF_INET, (u8[]){ 20 + next / 256, next, 0, 0 }, 24);

		if (!EXPECT_MSG(!datapath_set_prefix(plane->dp, &prefix, UL_DEST_KERNEL, &err),
				"%s", err.text))
			return false;
	}
	return true;
}

/* @fitting calls of @add nearly fill the array. They return while the verifier is held up. */
static void grow_by(bool (*add)(struct plane *), int fitting)
{
	struct plane plane;

	if (!open_counting(&plane))
		return;
	hold_loads = true;
	for (int i = 0; i < fitting; i++)
		add(&plane);
	EXPECT(soon(loads_begun > 0));
	EXPECT_EQ(loads_ended + reloads, 0);
	hold_loads = false;
	while (!reloads && add(&plane))
		;
	EXPECT_EQ(loads_begun, 1);
	EXPECT_EQ(loads_on_main, 0);
	EXPECT_EQ(outcome(&plane), UL_C_FORWARD);
	datapath_close(plane.dp);
}

static void tables_grow_with_no_wait_for_the_verifier(void)
{
	grow_by(add_tables, 16);
}

static void so_do_prefixes(void)
{
	grow_by(add_prefixes, 7);
}

static void both_may_fill_at_once(void)
{
	struct plane plane;

	if (!open_counting(&plane))
		return;
	for (int i = 0; i < 20; i++) {
		add_tables(&plane);
		add_tables(&plane);
		add_prefixes(&plane);
	}
	EXPECT(reloads == 1 || reloads == 2);
	EXPECT_EQ(loads_on_main, 0);
	EXPECT_EQ(outcome(&plane), UL_C_FORWARD);
	datapath_close(plane.dp);
}

static void an_early_failure_is_tried_again_at_need(void)
{
	struct plane plane;

	if (!open_counting(&plane))
		return;
	refuse_loads = true;
	for (int i = 0; i < 16; i++)
		add_tables(&plane);
	EXPECT(soon(loads_ended > 0));
	refuse_loads = false;
	while (!reloads && add_tables(&plane))
		;
	EXPECT_EQ(loads_begun, 2);
	EXPECT_EQ(outcome(&plane), UL_C_FORWARD);
	datapath_close(plane.dp);
}

KTAP_MAIN(TEST(a_lease_is_renewed_without_the_kernels_clock),
	  TEST(tables_grow_with_no_wait_for_the_verifier), TEST(so_do_prefixes),
	  TEST(both_may_fill_at_once), TEST(an_early_failure_is_tried_again_at_need))
