// SPDX-License-Identifier: GPL-2.0
/* Opening, the loop, and closing. */
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "daemon/daemon.h"
#include "daemon/policy.h"
#include "daemon/process.h"
#include "daemon/udp.h"
#include "igp/flooding.h"

#define COMPILER_NICENESS 5

enum source {
	FROM_THREADS,
	FROM_SIGNALS,
	FROM_LINKS,
	FROM_RULES,
	FROM_ROUTES,
	FROM_HELLO4,
	FROM_HELLO6,
	FROM_PEER4,
	FROM_PEER6,
	FROM_FLOODING,
	FROM_STACK,
	FROM_DEMAND,
	FROM_CONTROL,
};

static int open_signals(struct daemon *d, struct error *err)
{
	sigset_t set;

	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&set);
	sigaddset(&set, SIGINT);
	sigaddset(&set, SIGTERM);
	sigaddset(&set, SIGHUP);
	sigaddset(&set, SIGUSR2);
	sigprocmask(SIG_BLOCK, &set, NULL);
	d->signal_fd = signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);
	d->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (d->signal_fd < 0 || d->wake_fd < 0)
		return fail(err, -errno, "cannot make a descriptor: %m");
	return 0;
}

static void on_reload(void *ctx)
{
	ifaces_tell_stack(ctx);
}

static int open_datapath(struct daemon *d, struct error *err)
{
	const struct config *config = &d->config;
	struct datapath_options options = {
		.tunnel = config->tunnel,
		.notvia4 = config->notvia[0],
		.notvia6 = config->notvia[1],
		.flows = config->scheme->area_flags & UL_AREA_FLOWS ? config->famtar_flows : 0,
		.flow_idle = config->famtar_idle,
		.normalize_ttl = config->famtar_normalize_ttl,
		.run_dir = config->observe ? NULL : d->options->run_dir,
	};
	struct ul_port ports[UL_MAX_PORTS];
	int ret = datapath_open(&options, &d->dp, err);

	if (ret)
		return ret;
	d->router.state = datapath_state(d->dp);
	datapath_on_reload(d->dp, on_reload, d);
	d->router.inherited = !config->observe && datapath_inherit(d->dp, ports) > 0;
	if (d->router.inherited) {
		log_info("found the data plane of an earlier daemon, which forwards until we can");
		ports_inherit(&d->router, ports);
	}
	return 0;
}

static void on_neighbor(struct links *links, u32 ifindex, const struct prefix *address,
			const u8 *mac)
{
	port_resolved(&container_of(links, struct daemon, links)->router, ifindex, address, mac);
}

static int open_kernel(struct daemon *d, struct error *err)
{
	d->flooding_fd = flooding_open(err);
	if (d->flooding_fd < 0)
		log_warn("%s; a distant change may be noticed a second late", err->text);
	d->links.neighbor = on_neighbor;
	if (links_open(&d->links, err) || rules_open(&d->rules, err) ||
	    routes_open(&d->routes, &d->router, err))
		return -EIO;
	return stack_open(d->options->run_dir, &d->stack, err);
}

static int start_threads(struct daemon *d, struct error *err)
{
	if (watch_start(d->router.state, d->stack, &d->config, d->wake_fd, &d->watch, err) ||
	    carrier_open(&d->carrier, d->watch, err) ||
	    worker_start(&d->compiler, "compiler", COMPILER_NICENESS, d->wake_fd, err) ||
	    reader_open(d, err))
		return -EIO;
	return steer_open(d, err);
}

int daemon_open(struct daemon *d, const struct daemon_options *options, struct error *err)
{
	d->options = options;
	d->control.fd = d->control.lock_fd = d->hello_fd[0] = d->hello_fd[1] = -1;
	d->peer_fd[0] = d->peer_fd[1] = -1;
	d->router.ops = &daemon_ops;
	d->router.config = &d->config;
	d->router.now = clock_now();
	router_open(&d->router);
	if (open_signals(d, err) || control_open(&d->control, options->run_dir, err) ||
	    udp_open_both(d->hello_fd, UL_UDP_PORT, false, err) || open_datapath(d, err) ||
	    open_kernel(d, err) || process_drop_privileges(err))
		return -EIO;
	if (udp_open_both(d->peer_fd, UL_PEER_PORT, false, err))
		log_warn("%s; no repair is tunnelled past routers that take no part", err->text);
	return start_threads(d, err);
}

void daemon_close(struct daemon *d)
{
	bool leaving = d->router.phase == PHASE_GONE;

	reader_close(&d->reader);
	d->router.compile.cancel = true;
	worker_stop(&d->compiler);
	carrier_close(&d->carrier);
	watch_stop(d->watch);
	if (leaving)
		datapath_lease(d->dp, 0);
	ifaces_close(d, leaving);
	if (leaving && d->router.inherited)
		datapath_disinherit(d->dp);
	if (d->stack)
		stack_close(d->stack, leaving);
	steer_close(d, leaving);
	famtar_close(d);
	router_close(&d->router);
	routes_close(&d->routes);
	rules_close(&d->rules);
	links_close(&d->links);
	if (d->dp)
		datapath_close(d->dp);
	udp_close_both(d->hello_fd);
	udp_close_both(d->peer_fd);
	control_close(&d->control);
}

int daemon_reload(struct daemon *d, struct error *err)
{
	struct config config;
	const char *key;
	int ret = config_load(&config, &d->options->config, err);

	if (ret)
		return ret;
	key = config_needs_restart(&d->config, &config);
	if (key) {
		config_free(&config);
		return fail(err, -EINVAL, "changing %s takes a restart", key);
	}
	config_free(&d->config);
	d->config = config;
	watch_configure(d->watch, &config);
	d->ifaces.stale = true;
	router_reconfigure(&d->router);
	log_info("settings reloaded");
	return 0;
}

static void read_signal(struct daemon *d)
{
	struct signalfd_siginfo info;
	struct error err;

	if (read(d->signal_fd, &info, sizeof(info)) != sizeof(info) ||
	    d->router.phase == PHASE_LEAVING)
		return;
	if (info.ssi_signo == SIGHUP) {
		if (daemon_reload(d, &err))
			log_error("settings not reloaded: %s", err.text);
		return;
	}
	process_notify("STOPPING=1");
	if (info.ssi_signo == SIGUSR2) {
		log_info("leaving the data plane to the next daemon");
		d->stop = true;
		return;
	}
	log_info("handing forwarding back to the kernel");
	router_leave(&d->router);
}

static void step_kernel(struct daemon *d)
{
	struct router *r = &d->router;

	if (d->links.flushed)
		mirror_dump_soon(&d->routes.mirror, DUMP_DELAY);
	d->links.flushed = false;
	router_wake(r, mirror_step(&d->links.mirror, r->now));
	router_wake(r, mirror_step(&d->rules.mirror, r->now));
	router_wake(r, mirror_step(&d->routes.mirror, r->now));
	r->links_known = d->links.mirror.complete;
	r->routes_known = d->rules.mirror.complete && d->routes.mirror.complete;
}

static void step(struct daemon *d)
{
	step_kernel(d);
	reader_collect(d);
	if (worker_collect(&d->compiler))
		compile_done(&d->router);
	router_step(&d->router);
	if (d->router.demand_stale)
		datapath_demand_flush(d->dp);
	d->router.demand_stale = false;
	policy_step(d);
	ifaces_step(d);
	carrier_step(d);
	famtar_step(d);
	steer_step(d);
	reader_step(d);
}

static void dispatch(struct daemon *d, const struct pollfd *fds)
{
	eventfd_t count;

	if (fds[FROM_THREADS].revents)
		eventfd_read(d->wake_fd, &count);
	if (fds[FROM_SIGNALS].revents)
		read_signal(d);
	if (fds[FROM_LINKS].revents)
		mirror_read(&d->links.mirror);
	if (fds[FROM_RULES].revents)
		mirror_read(&d->rules.mirror);
	for (int i = FROM_HELLO4; i <= FROM_PEER6; i++) {
		if (fds[i].revents)
			host_read_hellos(d, fds[i].fd);
	}
	if (fds[FROM_FLOODING].revents && flooding_read(d->flooding_fd))
		reading_flooding(&d->router);
	if (fds[FROM_STACK].revents)
		d->ifaces.stale |= stack_process(d->stack);
	if (fds[FROM_DEMAND].revents)
		host_read_demand(d);
	if (fds[FROM_ROUTES].revents)
		mirror_read(&d->routes.mirror);
	control_serve(d, fds + FROM_CONTROL);
}

static void wait_for_input(struct daemon *d)
{
	struct pollfd fds[FROM_CONTROL + CONTROL_FDS] = {
		[FROM_THREADS] = { d->wake_fd, POLLIN, 0 },
		[FROM_SIGNALS] = { d->signal_fd, POLLIN, 0 },
		[FROM_LINKS] = { mirror_fd(&d->links.mirror), POLLIN, 0 },
		[FROM_RULES] = { mirror_fd(&d->rules.mirror), POLLIN, 0 },
		[FROM_ROUTES] = { mirror_fd(&d->routes.mirror), POLLIN, 0 },
		[FROM_HELLO4] = { d->hello_fd[0], POLLIN, 0 },
		[FROM_HELLO6] = { d->hello_fd[1], POLLIN, 0 },
		[FROM_PEER4] = { d->peer_fd[0], POLLIN, 0 },
		[FROM_PEER6] = { d->peer_fd[1], POLLIN, 0 },
		[FROM_FLOODING] = { d->flooding_fd, POLLIN, 0 },
		[FROM_STACK] = { stack_fd(d->stack), POLLIN, 0 },
		[FROM_DEMAND] = { datapath_demand_fd(d->dp), POLLIN, 0 },
	};
	size_t count = FROM_CONTROL + control_poll(&d->control, fds + FROM_CONTROL);
	u64 now = clock_now();
	struct timespec wait = clock_timespec(
		d->router.wake_at > now ? min(d->router.wake_at - now, HEARTBEAT) : 0);

	ppoll(fds, count, &wait, NULL);
	d->router.now = clock_now();
	d->router.wake_at = NEVER;
	dispatch(d, fds);
}

void daemon_run(struct daemon *d)
{
	log_info("unloopd %s, scheme %s%s", UNLOOP_VERSION, d->config.scheme->name,
		 d->config.observe ? ", observing only" : "");
	process_notify("READY=1");
	while (!d->stop && d->router.phase != PHASE_GONE) {
		wait_for_input(d);
		step(d);
	}
}
