/* SPDX-License-Identifier: GPL-2.0 */
/* Threads that poll for loss of carrier on a router with many routes. */
#ifndef UNLOOP_CARRIER_H
#define UNLOOP_CARRIER_H

#include <pthread.h>

#include "daemon/watch.h"

#define POLLERS 2

struct daemon;

/* An interface with ports. */
struct polled {
	u32 ifindex;
	int fd; /* its carrier_down_count, or -1 */
	u64 losses;
};

struct poller {
	struct carrier *all;
	pthread_t thread;
	bool started;
};

struct carrier {
	struct poller poller[POLLERS];
	struct watch *watch;
	pthread_mutex_t lock;
	pthread_cond_t wake;
	VEC(struct polled) links;
	u64 interval; /* 0 while they rest */
	bool stopping;
};

int carrier_open(struct carrier *carrier, struct watch *watch, struct error *err);
void carrier_step(struct daemon *d);
void carrier_close(struct carrier *carrier);

#endif
