// SPDX-License-Identifier: GPL-2.0
/*
 * The outage of a cut link with a thousand prefixes, and with a million.
 *
 * An IGP cannot carry a million, so they are loaded directly, into the kernel
 * and into the data plane, all behind the link that is cut. The daemon's own
 * watch thread hears of the cut from the kernel and repairs it. The outage runs
 * from the last frame over that link to the first that arrives with the option.
 */
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "daemon/watch.h"
#include "tools/bench/bench.h"
#include "tools/bench/driver.h"
#include "util/clock.h"
#include "util/netlink.h"

#include "driver.skel.h"

#define ROUNDS 41
#define PATIENCE (5 * SEC)

struct site {
	struct rig router;
	struct subject subject;
	volatile struct driver_state *state;
	struct watch *watch;
	int socket;
	u32 sent;
	double outage_us[ROUNDS];
};

static void start_watch(struct site *site)
{
	struct ul_state *state = site->router.state;
	struct config config;
	struct stack *stack;
	struct error err;

	config_init(&config);
	config.hold_down = 0;
	must(!stack_open("/nonexistent", &stack, &err) &&
		     !watch_start(state, stack, &config, eventfd(0, EFD_CLOEXEC), &site->watch,
				  &err),
	     "%s", err.text);
	for (u32 port = 1; port <= site->router.slots; port++) {
		struct liveness_setting setting = { .flags = UL_PORT_TAGS,
						    .carrier = true,
						    .usable = true };

		setting.ifindex = state->port[port].ifindex;
		setting.address = prefix_address(AF_INET, state->port[port].address);
		watch_set(site->watch, port, &setting);
	}
}

static void open_site(struct site *site, const char *topology, u32 prefixes)
{
	rig_open(&site->router, &(struct rig_options){ topology, "lols", .prefixes = prefixes,
						       .links = LINK_DOOMED });
	subject_open(&site->subject, &site->router, SUBJECT_NOTHING, 1, NULL);
	subject_await(&site->subject, site->subject.driver->progs.arrive);
	site->state = &site->subject.driver->bss->state;
	site->state->doomed_ifindex = INGRESS_IFINDEX + FAR_END + 1 + site->router.doomed;
	site->socket = subject_socket();
	start_watch(site);
}

static void set_link(struct site *site, bool up)
{
	struct ifinfomsg header = { .ifi_index = site->state->doomed_ifindex,
				    .ifi_flags = up ? IFF_UP : 0,
				    .ifi_change = IFF_UP };
	union netlink_buffer buffer;

	netlink_start(&buffer, RTM_SETLINK, 0, &header, sizeof(header));
	must(!netlink_ask(site->router.netlink, &buffer.header, NULL, NULL), "cannot set a link");
}

/* As fast as one thread can, each frame to another prefix, until one has been repaired. */
static void *send_frames(void *ctx)
{
	u64 deadline = clock_now() + PATIENCE;
	struct site *site = ctx;
	struct frame frame;

	while (!site->state->first_after && clock_now() < deadline) {
		struct frame_spec spec = workload_frame(&site->router, site->sent++);

		workload_build(&frame, &spec);
		must(write(site->socket, frame.bytes, frame.len) > 0, "cannot send a frame");
	}
	return NULL;
}

static void restore(struct site *site)
{
	u64 deadline = clock_now() + PATIENCE;
	u32 port = site->router.doomed + 1;

	set_link(site, true);
	while (watch_get(site->watch, port).state != PORT_UP) {
		must(clock_now() < deadline, "the link does not come back");
		clock_sleep(MSEC);
	}
}

static double outage_us(struct site *site)
{
	volatile struct driver_state *state = site->state;
	pthread_t sender;

	state->last_before = state->first_after = 0;
	must(!pthread_create(&sender, NULL, send_frames, site), "cannot start a thread");
	clock_sleep(20 * MSEC);
	for (u64 deadline = clock_now() + PATIENCE; !state->last_before && clock_now() < deadline;)
		clock_sleep(MSEC);
	must(state->last_before && !state->first_after, "traffic does not use the link");
	set_link(site, false);
	pthread_join(sender, NULL);
	must(state->first_after > state->last_before, "traffic was not repaired");
	restore(site);
	return (double)(state->first_after - state->last_before) / USEC;
}

int main(int argc, char **argv)
{
	static struct site small, full;

	if (argc != 2)
		errx(2, "usage: failover ABILENE_FILE");
	open_site(&small, argv[1], 1000);
	open_site(&full, argv[1], 1000000);
	for (int i = 0; i < ROUNDS; i++) {
		small.outage_us[i] = outage_us(&small);
		full.outage_us[i] = outage_us(&full);
	}
	printf("ratio failover_scale %.2f\n",
	       median(full.outage_us, ROUNDS) / median(small.outage_us, ROUNDS));
	printf("figure failover_small_us %.0f\n", median(small.outage_us, ROUNDS));
	printf("figure failover_full_us %.0f\n", median(full.outage_us, ROUNDS));
	return 0;
}
