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

#define watch_of(live) container_of(live, struct watch, live)

struct watch {
	pthread_t thread;
	pthread_mutex_t lock;
	const struct stack *stack;
	struct mnl_socket *netlink;
	int udp[2], kick_fd, wake_fd;
	bool used[2], bounced[2]; /* each socket has sent; it may have errors queued */
	bool running, stopping;
	struct liveness live;
	union {
		struct ul_probe probe;
		u8 padded[UINT16_MAX];
	};
};

static void enter(struct watch *w)
{
	pthread_mutex_lock(&w->lock);
	w->live.clock.now = clock_now();
}

/* Times the repairs that have been made since it was last read. */
static void read_clock(struct liveness *live)
{
	u64 now = clock_now();

	for (u32 id = 1; live->news && id < live->end; id++) {
		if (live->port[id].report.repair == NEVER)
			live->port[id].report.repair = now - live->clock.now;
	}
	live->clock.now = now;
}

/* Wakes the main thread if there is news. */
static void leave(struct watch *w)
{
	read_clock(&w->live);
	if (w->live.news)
		eventfd_write(w->wake_fd, 1);
	w->live.news = false;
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

static void read_echoes(struct watch *w, bool v6)
{
	struct ul_probe echoes[UDP_BATCH];
	size_t lens[UDP_BATCH];

	for (int reads = 0; reads < MAX_READS; reads += UDP_BATCH) {
		int count = udp_receive_many(w->udp[v6], echoes, sizeof(*echoes), lens);

		read_clock(&w->live);
		for (int i = 0; i < count; i++) {
			if (lens[i] == sizeof(*echoes))
				liveness_echo(&w->live, &echoes[i]);
		}
		if (count < 0 && count != -EAGAIN)
			w->bounced[v6] = true;
		else if (count < UDP_BATCH)
			return;
	}
}

/* A neighbour whose kernel refuses a probe is alive, and has no data plane of ours. */
static void read_errors(struct watch *w, bool v6)
{
	struct ul_probe probe;
	bool refused;

	for (int i = 0; w->bounced[v6] && i < MAX_READS; i++) {
		ssize_t len = udp_receive_error(w->udp[v6], &refused, &probe, sizeof(probe));

		w->bounced[v6] = len >= 0;
		if (len != sizeof(probe) || !refused || probe.type != UL_MSG_PROBE)
			continue;
		probe.type = UL_MSG_RESIGNED;
		liveness_echo(&w->live, &probe);
	}
}

static void receive_echoes(struct liveness *live)
{
	struct watch *w = watch_of(live);

	for (int v6 = 0; v6 < 2; v6++) {
		if (!w->used[v6])
			continue;
		read_echoes(w, v6);
		read_errors(w, v6);
	}
}

static void send_probe(struct liveness *live, u32 id, const struct ul_probe *probe, u32 size)
{
	const struct liveness_setting *set = &live->port[id].set;
	size_t overhead = udp_overhead(set->address.family);
	size_t len = max(size, overhead + sizeof(*probe)) - overhead;
	bool v6 = set->address.family == AF_INET6;
	struct watch *w = watch_of(live);

	if (w->udp[v6] < 0)
		return;
	read_clock(live);
	w->probe = *probe;
	w->used[v6] = true;
	/* The first try may only report the ICMP error that another port's probe met. */
	for (int tries = 2; tries; tries--) {
		if (!udp_send(w->udp[v6], set->ifindex, &set->address, UL_PROBE_PORT, w->padded,
			      len))
			break;
		w->bounced[v6] = true;
	}
	read_clock(live);
}

static const struct liveness_ops ops = { send_probe, receive_echoes };

static void *run(void *arg)
{
	struct watch *w = arg;
	struct pollfd fds[] = {
		{ mnl_socket_get_fd(w->netlink), POLLIN, 0 },
		{ stack_carrier_fd(w->stack), POLLIN, 0 },
		{ w->kick_fd, POLLIN, 0 },
	};
	u64 step_at = 0;
	eventfd_t kicks;

	enter(w);
	while (!w->stopping) {
		u64 now = clock_now();
		struct timespec wait = clock_timespec(step_at > now ? step_at - now : 0);
		int ready;

		leave(w);
		ready = ppoll(fds, ARRAY_SIZE(fds), step_at == NEVER ? NULL : &wait, NULL);
		enter(w);
		if (fds[1].revents)
			stack_carrier_read(w->stack, on_early_report, &w->live);
		if (fds[0].revents)
			read_netlink(w);
		if (fds[2].revents)
			eventfd_read(w->kick_fd, &kicks);
		if (w->live.clock.now >= step_at || (ready && step_at == NEVER))
			step_at = liveness_step(&w->live);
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
	w->live.ops = &ops;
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

	enter(w);
	report = liveness_report(&w->live, id);
	leave(w);
	return report;
}
