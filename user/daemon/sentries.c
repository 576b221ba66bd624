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
#define TIME_PER_POST (50 * USEC) /* keeps polling to a few percent of a processor */

static bool read_count(int fd, u64 *count)
{
	char text[24] = "";

	if (pread(fd, text, sizeof(text) - 1, 0) <= 0)
		return false;
	*count = strtoull(text, NULL, 10);
	return true;
}

static void make_round(struct sentries *all)
{
	vec_for_each(post, &all->posts) {
		u64 losses;

		if (post->fd < 0 || !read_count(post->fd, &losses) || losses == post->losses)
			continue;
		post->losses = losses;
		watch_carrier_lost(all->watch, post->ifindex);
	}
}

/* The sentries take turns, so each looks once in two intervals. */
static void *run(void *arg)
{
	struct sentry *sentry = arg;
	struct sentries *all = sentry->all;

	pthread_mutex_lock(&all->lock);
	while (!all->stopping) {
		u64 period = SENTRIES * all->interval,
		    turn = (sentry - all->sentry) * all->interval;

		if (!period) {
			pthread_cond_wait(&all->duty, &all->lock);
			continue;
		}
		make_round(all);
		pthread_mutex_unlock(&all->lock);
		clock_sleep(period - (clock_now() + turn) % period);
		pthread_mutex_lock(&all->lock);
	}
	pthread_mutex_unlock(&all->lock);
	return NULL;
}

/* Deals the processors out in turn. If there is only one, both keep it. */
static void set_apart(const struct sentry *sentry)
{
	cpu_set_t cpus;
	int seen = 0;

	if (sched_getaffinity(0, sizeof(cpus), &cpus) || CPU_COUNT(&cpus) < SENTRIES)
		return;
	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (CPU_ISSET(cpu, &cpus) && seen++ % SENTRIES != sentry - sentry->all->sentry)
			CPU_CLR(cpu, &cpus);
	}
	pthread_setaffinity_np(sentry->thread, sizeof(cpus), &cpus);
}

int sentries_open(struct sentries *all, struct watch *watch, struct error *err)
{
	all->watch = watch;
	realtime_lock_init(&all->lock);
	pthread_cond_init(&all->duty, NULL);
	for (struct sentry *sentry = all->sentry; sentry < all->sentry + SENTRIES; sentry++) {
		int ret;

		sentry->all = all;
		ret = realtime_start(&sentry->thread, "sentry", run, sentry, err);
		if (ret)
			return ret;
		sentry->started = true;
		set_apart(sentry);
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

static void add_post(struct sentries *all, const struct link *link)
{
	struct post post = { link->ifindex, -1, 0 };

	if (sysfs_has(link))
		post.fd = open_attribute(link, "carrier_down_count");
	if (post.fd < 0)
		log_limited("%s is not in /sys, so its loss of carrier may be noticed late",
			    link->name);
	read_count(post.fd, &post.losses);
	pthread_mutex_lock(&all->lock);
	if (vec_push(&all->posts, post) && post.fd >= 0)
		close(post.fd);
	pthread_mutex_unlock(&all->lock);
}

static void remove_post(struct sentries *all, size_t i)
{
	int fd = all->posts.at[i].fd;

	pthread_mutex_lock(&all->lock);
	all->posts.at[i] = all->posts.at[--all->posts.len];
	pthread_mutex_unlock(&all->lock);
	if (fd >= 0)
		close(fd);
}

static bool has_post(const struct sentries *all, u32 ifindex)
{
	vec_for_each(post, &all->posts) {
		if (post->ifindex == ifindex)
			return true;
	}
	return false;
}

static void post_at_ports(struct daemon *d)
{
	for_each_port(port, d) {
		const struct link *link = links_find(&d->links, port->peer.ifindex);

		if (link && !has_post(&d->sentries, link->ifindex))
			add_post(&d->sentries, link);
	}
}

static void set_interval(struct sentries *all, u64 interval)
{
	pthread_mutex_lock(&all->lock);
	all->interval = interval;
	pthread_cond_broadcast(&all->duty);
	pthread_mutex_unlock(&all->lock);
}

void sentries_step(struct daemon *d)
{
	struct sentries *all = &d->sentries;
	bool needed =
		d->config.carrier_poll && !d->config.observe && d->fib.entries.len >= MANY_ROUTES;
	u64 interval;

	for (size_t i = all->posts.len; i--;) {
		if (!needed || !links_find(&d->links, all->posts.at[i].ifindex))
			remove_post(all, i);
	}
	if (needed)
		post_at_ports(d);
	interval = all->posts.len ? max(d->config.carrier_poll, all->posts.len * TIME_PER_POST) : 0;
	if (interval != all->interval)
		set_interval(all, interval);
}

void sentries_close(struct sentries *all)
{
	if (!all->watch)
		return;
	pthread_mutex_lock(&all->lock);
	all->stopping = true;
	pthread_cond_broadcast(&all->duty);
	pthread_mutex_unlock(&all->lock);
	for (int i = 0; i < SENTRIES; i++) {
		if (all->sentry[i].started)
			pthread_join(all->sentry[i].thread, NULL);
	}
	while (all->posts.len)
		remove_post(all, 0);
	vec_free(&all->posts);
}
