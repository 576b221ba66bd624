// SPDX-License-Identifier: GPL-2.0
#include <endian.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/random.h>
#include <unistd.h>

#include "kernel/links.h"
#include "daemon/realtime.h"
#include "daemon/watch.h"
#include "util/clock.h"
#include "util/netlink.h"

#define MAX_READS (4 * UL_MAX_PORTS)

struct watched {
	struct watch_port set;
	struct watch_report report;
	u32 cookie;
	u32 sent, echoed; /* sequence numbers */
	u64 ask_at; /* when to ask the kernel about carrier */
};

struct watch {
	pthread_t thread;
	pthread_mutex_t lock;
	struct ul_state *state;
	const struct stack *stack;
	struct mnl_socket *netlink;
	int udp[2], kick_fd, wake_fd;
	bool running, stopping;
	struct liveness_timers timers;
	u64 interval, tick_at, now;
	u32 end;
	struct watched port[UL_MAX_PORTS];
};

static bool same_link(const struct watched *a, const struct watched *b)
{
	return a->set.peer.ifindex == b->set.peer.ifindex &&
	       a->set.peer.address.family == b->set.peer.address.family;
}

static void write_flags(struct watch *w, u32 id)
{
	const struct watched *port = &w->port[id];
	u16 flags = port->set.tags ? UL_PORT_TAGS : 0;

	if (port->report.live.state == PORT_UP)
		flags |= UL_PORT_UP;
	for (u32 other = 1; other < w->end; other++) {
		if (same_link(port, &w->port[other]) && w->port[other].report.live.state == PORT_UP)
			flags |= UL_PORT_LINK_UP;
	}
	__atomic_store_n(&w->state->port[id].flags, flags, __ATOMIC_RELEASE);
}

static void update(struct watch *w, u32 id)
{
	struct watched *port = &w->port[id];
	struct liveness *live = &port->report.live;
	u32 failures = live->failures;

	if (!liveness_update(live, &w->timers, w->now))
		return;
	for (u32 other = 1; other < w->end; other++) {
		if (same_link(port, &w->port[other]))
			write_flags(w, other);
	}
	if (live->failures != failures) {
		port->report.repair = clock_now() - w->now;
		port->report.detection = live->state == PORT_SILENT ? w->now - live->last_echo : 0;
	}
	eventfd_write(w->wake_fd, 1);
}

static void set_carrier(struct watch *w, u32 ifindex, bool carrier, u64 ask_at)
{
	for (u32 id = 1; id < w->end; id++) {
		struct watched *port = &w->port[id];

		if (port->set.peer.ifindex != ifindex)
			continue;
		if (!carrier)
			port->report.live.misses = 0;
		port->report.live.carrier = carrier;
		port->ask_at = min(port->ask_at, ask_at);
		update(w, id);
	}
}

/* Carrier may return before the kernel has announced its loss, and then it never will. */
static void on_early_report(void *ctx, u32 ifindex)
{
	struct watch *w = ctx;

	set_carrier(w, ifindex, false, w->now + SEC);
}

static void ask_carrier(struct watch *w, struct watched *port)
{
	struct {
		struct nlmsghdr nlh;
		struct ifinfomsg ifi;
	} req = {
		{ sizeof(req), RTM_GETLINK, NLM_F_REQUEST, 0, 0 },
		{ .ifi_index = port->set.peer.ifindex },
	};

	port->ask_at = mnl_socket_sendto(w->netlink, &req, sizeof(req)) < 0 ? w->now + SEC : NEVER;
}

static void read_netlink(struct watch *w)
{
	char buf[32768] __attribute__((aligned(8)));
	int len = mnl_socket_recvfrom(w->netlink, buf, sizeof(buf));

	if (len < 0 && errno == ENOBUFS) {
		for (u32 id = 1; id < w->end; id++)
			w->port[id].ask_at = 0;
	}
	for (const struct nlmsghdr *nlh = (void *)buf; mnl_nlmsg_ok(nlh, len);
	     nlh = mnl_nlmsg_next(nlh, &len)) {
		const struct ifinfomsg *ifi = mnl_nlmsg_get_payload(nlh);
		bool exists = nlh->nlmsg_type == RTM_NEWLINK;

		if ((exists || nlh->nlmsg_type == RTM_DELLINK) && ifi->ifi_family == AF_UNSPEC)
			set_carrier(w, ifi->ifi_index, exists && link_flags_running(ifi->ifi_flags),
				    NEVER);
	}
}

static void on_echo(struct watch *w, const struct ul_probe *echo)
{
	u32 id = be16toh(echo->port) % UL_MAX_PORTS, sequence = be32toh(echo->sequence);
	struct watched *port = &w->port[id];
	struct liveness *live = &port->report.live;
	bool was_armed = live->armed;

	if (!port->set.probed || echo->cookie != port->cookie ||
	    sequence - port->echoed - 1 >= port->sent - port->echoed)
		return;
	port->echoed = sequence;
	live->misses = 0;
	live->last_echo = w->now;
	live->armed = echo->type == UL_MSG_ECHO;
	if (!live->armed) {
		port->set.probed = port->set.tags = false;
		port->report.resignations++;
		write_flags(w, id);
	}
	if (!live->armed || !was_armed)
		eventfd_write(w->wake_fd, 1);
	update(w, id);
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
			on_echo(w, &echo);
	}
	for (int i = 0; fd >= 0 && i < MAX_READS; i++) {
		len = udp_receive_error(fd, &refused, &echo, sizeof(echo));
		if (len < 0)
			break;
		echo.type = UL_MSG_RESIGNED;
		if (len == sizeof(echo) && refused)
			on_echo(w, &echo);
	}
}

static void probe(struct watch *w, u32 id)
{
	struct watched *port = &w->port[id];
	int fd = w->udp[port->set.peer.address.family == AF_INET6];
	struct ul_probe probe = { UL_WIRE_VERSION, UL_MSG_PROBE, htobe16(id), port->cookie,
				  htobe32(++port->sent) };

	/* The first try may only report the ICMP error that another port's probe met. */
	if (udp_send(fd, &port->set.peer, UL_PROBE_PORT, &probe, sizeof(probe)))
		udp_send(fd, &port->set.peer, UL_PROBE_PORT, &probe, sizeof(probe));
	port->report.live.misses++;
}

/* Returns whether any port has a timer running. */
static bool tick(struct watch *w)
{
	bool busy = false;

	read_echoes(w, w->udp[0]);
	read_echoes(w, w->udp[1]);
	for (u32 id = 1; id < w->end; id++) {
		struct watched *port = &w->port[id];

		if (!port->set.peer.ifindex)
			continue;
		if (w->now >= port->ask_at)
			ask_carrier(w, port);
		if (port->set.probed && port->report.live.carrier)
			probe(w, id);
		update(w, id);
		busy |= port->set.probed || port->report.live.state != PORT_UP ||
			port->ask_at != NEVER;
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

	pthread_mutex_lock(&w->lock);
	while (!w->stopping) {
		u64 now = clock_now();
		struct timespec wait = clock_timespec(w->tick_at > now ? w->tick_at - now : 0);
		int ready;

		pthread_mutex_unlock(&w->lock);
		ready = ppoll(fds, ARRAY_SIZE(fds), w->tick_at == NEVER ? NULL : &wait, NULL);
		pthread_mutex_lock(&w->lock);
		w->now = clock_now();
		if (fds[1].revents)
			stack_carrier_read(w->stack, on_early_report, w);
		if (fds[0].revents)
			read_netlink(w);
		if (fds[2].revents)
			eventfd_read(w->kick_fd, &kicks);
		/* Never catch up on ticks missed: echoes need their time. */
		if (w->now >= w->tick_at || (ready && w->tick_at == NEVER))
			w->tick_at = tick(w) ? w->now + w->interval : NEVER;
	}
	pthread_mutex_unlock(&w->lock);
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
	w->state = state;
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
		pthread_mutex_lock(&w->lock);
		w->stopping = true;
		pthread_mutex_unlock(&w->lock);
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
	pthread_mutex_lock(&w->lock);
	w->interval = config->probe_interval;
	w->timers = (struct liveness_timers){ config->probe_count, config->hold_down };
	pthread_mutex_unlock(&w->lock);
}

static void begin(struct watch *w, struct watched *port, const struct watch_port *setting)
{
	*port = (struct watched){ .report.live = { .carrier = setting->carrier, .since = w->now } };
	if (getrandom(&port->cookie, sizeof(port->cookie), GRND_INSECURE) < 0)
		port->cookie = w->now;
	if (setting->suspect && setting->probed) {
		port->report.live.armed = true;
		port->report.live.state = PORT_SILENT;
	}
}

void watch_set(struct watch *w, u32 id, const struct watch_port *setting)
{
	struct watched *port = &w->port[id];

	pthread_mutex_lock(&w->lock);
	w->now = clock_now();
	w->end = max(w->end, id + 1);
	if (!port->set.peer.ifindex)
		begin(w, port, setting);
	port->set = *setting;
	port->report.live.usable = setting->usable;
	port->report.live.waiting = setting->waiting;
	port->report.live.armed &= setting->probed;
	update(w, id);
	write_flags(w, id);
	pthread_mutex_unlock(&w->lock);
	eventfd_write(w->kick_fd, 1);
}

void watch_carrier_lost(struct watch *w, u32 ifindex)
{
	pthread_mutex_lock(&w->lock);
	w->now = clock_now();
	on_early_report(w, ifindex);
	pthread_mutex_unlock(&w->lock);
	eventfd_write(w->kick_fd, 1);
}

void watch_end_hold_down(struct watch *w, u32 id)
{
	pthread_mutex_lock(&w->lock);
	w->now = clock_now();
	w->port[id].report.live.held_until = 0;
	update(w, id);
	pthread_mutex_unlock(&w->lock);
}

struct watch_report watch_get(struct watch *w, u32 id)
{
	struct watch_report report;

	pthread_mutex_lock(&w->lock);
	report = w->port[id].report;
	pthread_mutex_unlock(&w->lock);
	return report;
}
