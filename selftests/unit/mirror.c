// SPDX-License-Identifier: GPL-2.0
/* The copy of the kernel's tables, against the real rtnetlink. */
#include <poll.h>
#include <sched.h>

#include "kernel/links.h"
#include "selftests/lib/ktap.h"
#include "util/clock.h"
#include "util/log.h"

static int sweeps;

static int ignore(struct mirror *mirror __attribute__((unused)),
		  const struct nlmsghdr *nlh __attribute__((unused)))
{
	return 0;
}

static void count_sweep(struct mirror *mirror __attribute__((unused)))
{
	sweeps++;
}

static bool read_some(struct mirror *mirror)
{
	if (!EXPECT_EQ(poll(&(struct pollfd){ mirror_fd(mirror), POLLIN, 0 }, 1, 10000), 1))
		return false;
	mirror_read(mirror);
	return true;
}

static void expect_dump(u16 type, bool complete)
{
	const struct mirror_ops ops = { "tables", (int[]){ 0 }, (u16[]){ type, 0 }, ignore,
					count_sweep };
	struct mirror mirror;
	struct error err;

	sweeps = 0;
	ASSERT(!mirror_open(&mirror, &ops, &err));
	mirror_step(&mirror, clock_now());
	while (mirror.dumping && read_some(&mirror))
		;
	EXPECT_EQ(mirror.complete, complete);
	EXPECT_EQ(sweeps, complete);
	EXPECT_EQ(mirror.dump_at == NEVER, complete);
	mirror_close(&mirror);
}

/* The kernel begins a dump of statistics without a filter, and ends it with EINVAL. */
static void a_dump_that_ends_in_an_error_is_repeated(void)
{
	log_level = LOG_ERR;
	expect_dump(RTM_GETLINK, true);
	expect_dump(RTM_GETSTATS, false);
}

/* As `unloop doctor` uses it. */
static void nobody_need_listen_for_neighbors(void)
{
	struct links links = { 0 };
	struct error err;

	if (unshare(CLONE_NEWNET)) {
		ktap_skip("needs root, for a network namespace");
		return;
	}
	ASSERT(!links_open(&links, &err) && !mirror_fill(&links.mirror, &err));
	EXPECT(!system(
		"ip link add one type veth && "
		"ip neigh add 192.0.2.1 dev one lladdr 2:0:0:0:0:1 && ip link add two type veth"));
	while (!links_find_name(&links, "two") && read_some(&links.mirror))
		;
	links_close(&links);
}

KTAP_MAIN(TEST(a_dump_that_ends_in_an_error_is_repeated), TEST(nobody_need_listen_for_neighbors))
