// SPDX-License-Identifier: GPL-2.0
/*
 * Before the kernel announces a loss of carrier, it flushes the routes that use
 * the interface's nexthop objects, as all of FRR's do. That takes over a
 * microsecond a route, and does not yield the processor. So with many routes we
 * poll the count of losses in sysfs, which needs no lock, and do it from two
 * processors, one of which will be free.
 */
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <unistd.h>

#include "daemon/daemon.h"
#include "daemon/realtime.h"

#define MANY_ROUTES 1000

static bool read_count(int fd, u64 *count)
{
	char text[24] = "";

	if (pread(fd, text, sizeof(text) - 1, 0) <= 0)
		return false;
	*count = strtoull(text, NULL, 10);
	return true;
}

static void poll_all(struct carrier *all)
{
	vec_for_each(polled, &all->links) {
		u64 losses;

		if (polled->fd < 0 || !read_count(polled->fd, &losses) || losses == polled->losses)
			continue;
		polled->losses = losses;
		watch_carrier_lost(all->watch, polled->ifindex);
	}
}

/* The threads take turns, so each looks once in two intervals. */
static void *run(void *arg)
{
	struct poller *poller = arg;
	struct carrier *all = poller->all;

	pthread_mutex_lock(&all->lock);
	while (!all->stopping) {
		u64 period = POLLERS * all->interval, turn = (poller - all->poller) * all->interval;

		if (!period) {
			pthread_cond_wait(&all->wake, &all->lock);
			continue;
		}
		poll_all(all);
		pthread_mutex_unlock(&all->lock);
		clock_sleep(period - (clock_now() + turn) % period);
		pthread_mutex_lock(&all->lock);
	}
	pthread_mutex_unlock(&all->lock);
	return NULL;
}

/* Deals the processors out in turn. If there is only one, both keep it. */
static void set_apart(const struct poller *poller)
{
	cpu_set_t cpus;
	int seen = 0;

	if (sched_getaffinity(0, sizeof(cpus), &cpus) || CPU_COUNT(&cpus) < POLLERS)
		return;
	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (CPU_ISSET(cpu, &cpus) && seen++ % POLLERS != poller - poller->all->poller)
			CPU_CLR(cpu, &cpus);
	}
	pthread_setaffinity_np(poller->thread, sizeof(cpus), &cpus);
}

int carrier_open(struct carrier *all, struct watch *watch, struct error *err)
{
	all->watch = watch;
	realtime_lock_init(&all->lock);
	pthread_cond_init(&all->wake, NULL);
	for (struct poller *poller = all->poller; poller < all->poller + POLLERS; poller++) {
		int ret;

		poller->all = all;
		ret = realtime_start(&poller->thread, "carrier", run, poller, err);
		if (ret)
			return ret;
		poller->started = true;
		set_apart(poller);
	}
	return 0;
}

static int open_attribute(const struct link *link, const char *name)
{
	char path[64];

	snprintf(path, sizeof(path), "/sys/class/net/%s/%s", link->name, name);
	return open(path, O_RDONLY | O_CLOEXEC);
}

/* /sys may be another namespace's, in which the name means something else. */
static bool sysfs_has(const struct link *link)
{
	int fd = open_attribute(link, "ifindex");
	u64 ifindex = 0;

	if (fd < 0)
		return false;
	read_count(fd, &ifindex);
	close(fd);
	return ifindex == link->ifindex;
}

static void add_link(struct carrier *all, const struct link *link)
{
	struct polled polled = { link->ifindex, -1, 0 };

	if (sysfs_has(link))
		polled.fd = open_attribute(link, "carrier_down_count");
	if (polled.fd < 0)
		log_limited("%s is not in /sys, so its loss of carrier may be noticed late",
			    link->name);
	read_count(polled.fd, &polled.losses);
	pthread_mutex_lock(&all->lock);
	if (vec_push(&all->links, polled) && polled.fd >= 0)
		close(polled.fd);
	pthread_mutex_unlock(&all->lock);
}

static void remove_link(struct carrier *all, size_t i)
{
	int fd = all->links.at[i].fd;

	pthread_mutex_lock(&all->lock);
	all->links.at[i] = all->links.at[--all->links.len];
	pthread_mutex_unlock(&all->lock);
	if (fd >= 0)
		close(fd);
}

static bool has_link(const struct carrier *all, u32 ifindex)
{
	vec_for_each(polled, &all->links) {
		if (polled->ifindex == ifindex)
			return true;
	}
	return false;
}

static void poll_ports(struct daemon *d)
{
	for_each_port_or_uplink(port, &d->router) {
		const struct link *link = links_find(&d->links, port->ifindex);

		if (link && !has_link(&d->carrier, link->ifindex))
			add_link(&d->carrier, link);
	}
}

static void set_interval(struct carrier *all, u64 interval)
{
	pthread_mutex_lock(&all->lock);
	all->interval = interval;
	pthread_cond_broadcast(&all->wake);
	pthread_mutex_unlock(&all->lock);
}

void carrier_step(struct daemon *d)
{
	struct carrier *all = &d->carrier;
	bool needed = d->config.carrier_poll && !d->config.observe &&
		      d->router.fib.entries.len >= MANY_ROUTES;
	u64 interval;

	for (size_t i = all->links.len; i--;) {
		if (!needed || !links_find(&d->links, all->links.at[i].ifindex))
			remove_link(all, i);
	}
	if (needed)
		poll_ports(d);
	interval = all->links.len ?
			   max(d->config.carrier_poll, all->links.len * CARRIER_POLL_COST) :
			   0;
	if (interval != all->interval)
		set_interval(all, interval);
}

void carrier_close(struct carrier *all)
{
	if (!all->watch)
		return;
	pthread_mutex_lock(&all->lock);
	all->stopping = true;
	pthread_cond_broadcast(&all->wake);
	pthread_mutex_unlock(&all->lock);
	for (int i = 0; i < POLLERS; i++) {
		if (all->poller[i].started)
			pthread_join(all->poller[i].thread, NULL);
	}
	while (all->links.len)
		remove_link(all, 0);
	vec_free(&all->links);
}
