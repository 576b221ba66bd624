// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/random.h>
#include <unistd.h>

#include "daemon/realtime.h"
#include "daemon/udp.h"
#include "daemon/watch.h"
#include "kernel/links.h"
#include "util/clock.h"
#include "util/netlink.h"

#define MAX_READS (4 * UL_MAX_PORTS)

struct watch {
	pthread_t thread;
	pthread_mutex_t lock;
	const struct stack *stack;
	struct mnl_socket *netlink;
	int udp[2], kick_fd, wake_fd;
	bool running, stopping;
	u64 interval, tick_at;
	struct liveness live;
	union {
		struct ul_probe trial;
		u8 padded[UINT16_MAX];
	};
};

static void enter(struct watch *w)
{
	pthread_mutex_lock(&w->lock);
	w->live.now = clock_now();
}

/* Times the repairs that have just been made, and wakes the main thread if it has news. */
static void leave(struct watch *w)
{
	struct liveness *live = &w->live;

	for (u32 id = 1; live->news && id < live->end; id++) {
		if (live->port[id].report.repair == NEVER)
			live->port[id].report.repair = clock_now() - live->now;
	}
	if (live->news)
		eventfd_write(w->wake_fd, 1);
	live->news = false;
	pthread_mutex_unlock(&w->lock);
}

static void on_early_report(void *ctx, u32 ifindex)
{
	liveness_carrier(ctx, ifindex, false);
}

/* Events that overflow the socket are made good by the main thread's copy of the links. */
static void read_netlink(struct watch *w)
{
	char buf[32768] __attribute__((aligned(8)));
	int len = mnl_socket_recvfrom(w->netlink, buf, sizeof(buf));

	for (const struct nlmsghdr *nlh = (void *)buf; mnl_nlmsg_ok(nlh, len);
	     nlh = mnl_nlmsg_next(nlh, &len)) {
		const struct ifinfomsg *ifi = mnl_nlmsg_get_payload(nlh);
		bool exists = nlh->nlmsg_type == RTM_NEWLINK;

		if ((exists || nlh->nlmsg_type == RTM_DELLINK) && ifi->ifi_family == AF_UNSPEC)
			liveness_carrier(&w->live, ifi->ifi_index,
					 exists && link_flags_running(ifi->ifi_flags));
	}
}

/* A neighbour whose kernel refuses a probe is alive, and has no data plane of ours. */
static void read_echoes(struct watch *w, int fd)
{
	struct udp_peer from;
	struct ul_probe echo;
	ssize_t len = 0;
	bool refused;

	for (int i = 0; fd >= 0 && i < MAX_READS && len != -EAGAIN; i++) {
		len = udp_receive(fd, &from, &echo, sizeof(echo));
		if (len == sizeof(echo))
			liveness_echo(&w->live, &echo);
	}
	for (int i = 0; fd >= 0 && i < MAX_READS; i++) {
		len = udp_receive_error(fd, &refused, &echo, sizeof(echo));
		if (len < 0)
			break;
		if (len != sizeof(echo) || !refused || echo.type != UL_MSG_PROBE)
			continue;
		echo.type = UL_MSG_RESIGNED;
		liveness_echo(&w->live, &echo);
	}
}

/* The first try may only report the ICMP error that another port's probe met. */
static void send_to(struct watch *w, const struct liveness_setting *set, const void *data,
		    size_t len)
{
	int fd = w->udp[set->address.family == AF_INET6];

	for (int tries = 2; tries; tries--) {
		if (!udp_send(fd, set->ifindex, &set->address, UL_PROBE_PORT, data, len))
			break;
	}
}

/* Returns whether any port has a timer running. */
static bool tick(struct watch *w)
{
	struct ul_probe probe;
	bool busy = false;

	read_echoes(w, w->udp[0]);
	read_echoes(w, w->udp[1]);
	for (u32 id = 1; id < w->live.end; id++) {
		const struct liveness_setting *set = &w->live.port[id].set;
		size_t size, overhead = udp_overhead(set->address.family);

		if (liveness_tick(&w->live, id, &probe))
			send_to(w, set, &probe, sizeof(probe));
		size = liveness_trial(&w->live, id, &w->trial);
		if (size >= overhead + sizeof(w->trial))
			send_to(w, set, w->padded, size - overhead);
		busy |= set->probed || w->live.port[id].report.state == PORT_HELD;
	}
	return busy;
}

static void *run(void *arg)
{
	struct watch *w = arg;
	struct pollfd fds[] = {
		{ mnl_socket_get_fd(w->netlink), POLLIN, 0 },
		{ stack_carrier_fd(w->stack), POLLIN, 0 },
		{ w->kick_fd, POLLIN, 0 },
	};
	eventfd_t kicks;

	enter(w);
	while (!w->stopping) {
		u64 now = clock_now();
		struct timespec wait = clock_timespec(w->tick_at > now ? w->tick_at - now : 0);
		int ready;

		leave(w);
		ready = ppoll(fds, ARRAY_SIZE(fds), w->tick_at == NEVER ? NULL : &wait, NULL);
		enter(w);
		if (fds[1].revents)
			stack_carrier_read(w->stack, on_early_report, &w->live);
		if (fds[0].revents)
			read_netlink(w);
		if (fds[2].revents)
			eventfd_read(w->kick_fd, &kicks);
		/* Never catch up on ticks missed: echoes need their time. */
		if (w->live.now >= w->tick_at || (ready && w->tick_at == NEVER))
			w->tick_at = tick(w) ? w->live.now + w->interval : NEVER;
	}
	leave(w);
	return NULL;
}

static int open_sockets(struct watch *w, struct error *err)
{
	w->kick_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	w->netlink = netlink_listen(NETLINK_ROUTE, &(int){ RTNLGRP_LINK }, 1);
	if (w->kick_fd < 0 || !w->netlink)
		return fail(err, -errno, "cannot follow carrier: %m");
	return udp_open_both(w->udp, UL_ECHO_PORT, true, err);
}

int watch_start(struct ul_state *state, const struct stack *stack, const struct config *config,
		int wake_fd, struct watch **watch, struct error *err)
{
	struct watch *w = calloc(1, sizeof(*w));
	int ret;

	if (!w)
		return fail_nomem(err);
	w->live.state = state;
	w->stack = stack;
	w->wake_fd = wake_fd;
	w->udp[0] = w->udp[1] = -1;
	realtime_lock_init(&w->lock);
	watch_configure(w, config);
	ret = open_sockets(w, err) ?: realtime_start(&w->thread, "watch", run, w, err);
	if (ret) {
		watch_stop(w);
		return ret;
	}
	w->running = true;
	*watch = w;
	return 0;
}

void watch_stop(struct watch *w)
{
	if (!w)
		return;
	if (w->running) {
		enter(w);
		w->stopping = true;
		leave(w);
		eventfd_write(w->kick_fd, 1);
		pthread_join(w->thread, NULL);
	}
	netlink_close(w->netlink);
	udp_close_both(w->udp);
	if (w->kick_fd >= 0)
		close(w->kick_fd);
	free(w);
}

void watch_configure(struct watch *w, const struct config *config)
{
	enter(w);
	w->interval = config->probe_interval;
	liveness_configure(&w->live, config);
	leave(w);
}

void watch_set(struct watch *w, u32 id, const struct liveness_setting *setting)
{
	u32 cookie = id;

	if (getrandom(&cookie, sizeof(cookie), GRND_INSECURE) < 0)
		cookie = clock_now();
	enter(w);
	liveness_set(&w->live, id, setting, cookie);
	leave(w);
	eventfd_write(w->kick_fd, 1);
}

void watch_carrier_lost(struct watch *w, u32 ifindex)
{
	enter(w);
	liveness_carrier(&w->live, ifindex, false);
	leave(w);
}

struct liveness_report watch_get(struct watch *w, u32 id)
{
	struct liveness_report report;

	pthread_mutex_lock(&w->lock);
	report = w->live.port[id].report;
	pthread_mutex_unlock(&w->lock);
	return report;
}
