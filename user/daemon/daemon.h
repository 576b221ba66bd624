/* SPDX-License-Identifier: GPL-2.0 */
/*
 * unloopd: the loop, threads and sockets round one router (router/router.h).
 *
 * The main thread owns all that is here. It never blocks: what must wait or
 * compute goes to a worker, and failures are the watch thread's business.
 */
#ifndef UNLOOP_DAEMON_H
#define UNLOOP_DAEMON_H

#include "daemon/carrier.h"
#include "daemon/control.h"
#include "daemon/famtar.h"
#include "daemon/holds.h"
#include "daemon/ifaces.h"
#include "daemon/reader.h"
#include "daemon/steer.h"
#include "kernel/policy.h"
#include "kernel/routes.h"
#include "util/log.h"

struct daemon_options {
	const char *frr_dir;
	const char *bird_socket;
	const char *run_dir;
	struct config_source config;
};

struct daemon {
	const struct daemon_options *options;
	struct config config;
	struct router router;
	bool stop;

	int wake_fd; /* other threads have news */
	int signal_fd;
	int hello_fd[2], peer_fd[2];
	int flooding_fd;

	struct datapath *dp;
	struct stack *stack;
	struct watch *watch;
	struct carrier carrier;
	struct worker compiler;
	struct reader reader;

	struct links links;
	struct rules rules;
	struct routes routes;
	struct policy policy;
	u64 gap_at; /* when to see again whether that costs protection */
	struct ifaces ifaces;
	struct holds holds;
	struct control control;
	struct steer steer;
	struct famtar famtar;
};

/* In host.c: the router's wishes, carried out on this machine. */
extern const struct router_ops daemon_ops;

/* Tells the router of the hellos that wait on @fd; of the entries that packets have asked for. */
void host_read_hellos(struct daemon *d, int fd);
void host_read_demand(struct daemon *d);

int daemon_open(struct daemon *d, const struct daemon_options *options, struct error *err);
void daemon_run(struct daemon *d);
void daemon_close(struct daemon *d);

/* Keeps the old settings on failure. */
int daemon_reload(struct daemon *d, struct error *err);

#endif
