// SPDX-License-Identifier: GPL-2.0
/* Polling a real veth for loss of carrier. The test stands in for the watch thread. */
#include <sched.h>
#include <sys/mount.h>

#include "daemon/daemon.h"
#include "selftests/lib/ktap.h"
#include "selftests/lib/plane.h"

#define IFINDEX 10
#define PATIENCE (5 * SEC)

static struct daemon d;
static struct link core = { .ifindex = IFINDEX, .name = "core" };
static _Atomic u32 losses;

void watch_carrier_lost(struct watch *watch, u32 ifindex)
{
	losses += watch == d.carrier.watch && ifindex == IFINDEX;
}

/* One port, on a router with just enough routes. Only their number is read. */
static bool begin(void)
{
	struct error err;

	if (unshare(CLONE_NEWNET | CLONE_NEWNS) ||
	    mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) ||
	    mount("sysfs", "/sys", "sysfs", 0, NULL)) {
		ktap_skip("needs root, for namespaces");
		return false;
	}
	carrier_close(&d.carrier);
	memset(&d, 0, sizeof(d));
	losses = 0;
	config_init(&d.config);
	d.links.links.at = &core;
	d.links.links.len = 1;
	d.router.ports[1].ifindex = core.ifindex = IFINDEX;
	d.router.port_end = 2;
	d.router.fib.entries.len = 1000;
	return plane_shell(
		       "ip link add core up index 10 type veth peer name far && ip link set far up") &&
	       EXPECT(!carrier_open(&d.carrier, (struct watch *)&losses, &err));
}

static bool losses_reach(u32 count)
{
	for (u64 end = clock_now() + PATIENCE; losses < count && clock_now() < end;)
		clock_sleep(MSEC);
	return EXPECT_EQ(losses, count);
}

static void each_loss_is_reported_once_however_brief(void)
{
	if (!begin())
		return;
	carrier_step(&d);
	for (u32 flaps = 1; flaps <= 5; flaps++) {
		ASSERT(plane_shell("printf 'link set far %%s\\n' down up | ip -batch -"));
		ASSERT(losses_reach(flaps));
	}
}

static void expect_polling(bool polling)
{
	carrier_step(&d);
	EXPECT_EQ(d.carrier.links.len, polling);
	EXPECT_EQ(d.carrier.interval, polling ? d.config.carrier_poll : 0);
}

static void polling_lasts_only_while_it_is_needed(void)
{
	if (!begin())
		return;
	expect_polling(true);
	d.router.fib.entries.len--;
	expect_polling(false);
	d.router.fib.entries.len++;
	expect_polling(true);
	ASSERT(plane_shell("ip link set far down") && losses_reach(1));
	d.links.links.len = 0;
	expect_polling(false);
	d.links.links.len = 1;
	d.config.carrier_poll = 0;
	expect_polling(false);
}

static void a_namesake_in_another_namespace_is_ignored(void)
{
	if (!begin())
		return;
	d.router.ports[1].ifindex = core.ifindex = IFINDEX + 1;
	carrier_step(&d);
	ASSERT(d.carrier.links.len == 1);
	EXPECT_EQ(d.carrier.links.at[0].fd, -1);
}

KTAP_MAIN(TEST(each_loss_is_reported_once_however_brief),
	  TEST(polling_lasts_only_while_it_is_needed),
	  TEST(a_namesake_in_another_namespace_is_ignored))
