// SPDX-License-Identifier: GPL-2.0
/*
 * Announcements only say what to survey again, so a lost one does no harm as
 * long as we know that it was lost. Legacy iptables, tcx and, on older kernels,
 * a veth's peer announce nothing, and are looked at every second. So is our route
 * of last resort, since the announcements of routes can be a flood.
 */
#include "stack/survey_cache.h"

#include <linux/genetlink.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/rtnetlink.h>
#include <linux/xfrm.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "stack/last_resort.h"
#include "util/hash.h"

/* A dump that something changed under is soon read again. */
#define ATTEMPTS 8

static int heard_route(const struct nlmsghdr *message, void *ctx)
{
	struct survey_cache *cache = ctx;

	switch (message->nlmsg_type) {
	case RTM_NEWNEIGH:
	case RTM_DELNEIGH:
		if (last_resort_neighbor_lost(message))
			cache->stale |= STALE_LAST_RESORT;
		break;
	case RTM_DELRULE:
		cache->stale |= STALE_LAST_RESORT;
		break;
	case RTM_NEWRULE:
	case RTM_GETNEIGH:
		break;
	default:
		cache->stale |= STALE_LINKS | STALE_LAST_RESORT;
	}
	return 0;
}

static int heard_generic(const struct nlmsghdr *message, void *ctx)
{
	struct survey_cache *cache = ctx;

	if (message->nlmsg_type == GENL_ID_CTRL)
		module_notice(&cache->module, message);
	else
		cache->stale |= STALE_LINKS;
	return 0;
}

static int heard_netfilter(const struct nlmsghdr *message __maybe_unused, void *ctx)
{
	((struct survey_cache *)ctx)->stale |= STALE_NFTABLES;
	return 0;
}

static int heard_xfrm(const struct nlmsghdr *message __maybe_unused, void *ctx)
{
	((struct survey_cache *)ctx)->stale |= STALE_XFRM;
	return 0;
}

static const struct bus {
	int protocol;
	int groups[6];
	unsigned int count;
	netlink_reply_fn *heard;
	unsigned int covers;
} buses[BUS_COUNT] = {
	[BUS_ROUTE] = { NETLINK_ROUTE,
			{ RTNLGRP_LINK, RTNLGRP_TC, RTNLGRP_IPV4_NETCONF, RTNLGRP_NEIGH,
			  RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE },
			6,
			heard_route,
			STALE_LINKS | STALE_LAST_RESORT },
	[BUS_GENERIC] = { NETLINK_GENERIC,
			  { GENL_ID_CTRL },
			  1,
			  heard_generic,
			  STALE_LINKS | STALE_MODULE },
	[BUS_NETFILTER] = { NETLINK_NETFILTER,
			    { NFNLGRP_NFTABLES },
			    1,
			    heard_netfilter,
			    STALE_NFTABLES },
	[BUS_XFRM] = { NETLINK_XFRM, { XFRMNLGRP_POLICY }, 1, heard_xfrm, STALE_XFRM },
};

static int follow(const struct survey_cache *cache, int fd)
{
	struct epoll_event event = { .events = EPOLLIN };

	return epoll_ctl(cache->epoll, EPOLL_CTL_ADD, fd, &event) ? -errno : 0;
}

static int open_bus(struct survey_cache *cache, enum survey_cache_bus which)
{
	const struct bus *bus = &buses[which];

	cache->ask[which] = netlink_open(bus->protocol);
	if (!cache->ask[which])
		return errno == EPROTONOSUPPORT && which > BUS_GENERIC ? 0 : -errno;
	cache->listen[which] = netlink_listen(bus->protocol, bus->groups, bus->count);
	if (!cache->listen[which])
		return -errno;
	cache->stale |= bus->covers;
	return follow(cache, mnl_socket_get_fd(cache->listen[which]));
}

static int open_all(struct survey_cache *cache)
{
	struct itimerspec period = { .it_interval.tv_sec = 1, .it_value.tv_sec = 1 };
	int ret, group;

	if (cache->epoll < 0 || cache->timer < 0 || timerfd_settime(cache->timer, 0, &period, NULL))
		return -errno;
	ret = follow(cache, cache->timer);
	for (enum survey_cache_bus which = 0; !ret && which < BUS_COUNT; which++)
		ret = open_bus(cache, which);
	if (ret)
		return ret;
	cache->module.carrier = netlink_listen(NETLINK_GENERIC, NULL, 0);
	if (!cache->module.carrier)
		return -errno;
	cache->netdev_family = netlink_family(cache->ask[BUS_GENERIC], "netdev", &group);
	return cache->netdev_family < 0 ? 0 : netlink_join(cache->listen[BUS_GENERIC], group);
}

int survey_cache_open(struct survey_cache *cache, struct error *err)
{
	int ret;

	*cache = (struct survey_cache){
		.epoll = epoll_create1(EPOLL_CLOEXEC),
		.timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC),
		.stale = STALE_LEGACY,
		.module.family = -ENOENT,
	};
	ret = open_all(cache);
	if (ret) {
		survey_cache_close(cache);
		return fail(err, ret, "cannot watch the network stack: %s", strerror(-ret));
	}
	survey_cache_refresh(cache);
	return 0;
}

void survey_cache_close(struct survey_cache *cache)
{
	for (size_t i = 0; i < BUS_COUNT; i++) {
		netlink_close(cache->ask[i]);
		netlink_close(cache->listen[i]);
	}
	netlink_close(cache->module.carrier);
	if (cache->epoll >= 0)
		close(cache->epoll);
	if (cache->timer >= 0)
		close(cache->timer);
	vec_free(&cache->links.all);
	vec_free(&cache->nftables.chains);
	vec_free(&cache->nftables.hooks);
	vec_free(&cache->nftables.rules);
	vec_free(&cache->legacy_rules);
}

void survey_cache_listen(struct survey_cache *cache)
{
	u64 ticks;

	if (read(cache->timer, &ticks, sizeof(ticks)) == sizeof(ticks))
		cache->stale |= STALE_LEGACY | STALE_LINKS | STALE_LAST_RESORT;
	for (size_t i = 0; i < BUS_COUNT; i++) {
		if (cache->listen[i] && netlink_drain(cache->listen[i], buses[i].heard, cache))
			cache->stale |= buses[i].covers;
	}
}

static int refresh_links(struct survey_cache *cache)
{
	struct mnl_socket *route = cache->ask[BUS_ROUTE];
	int ret = survey_links(route, &cache->links);

	if (!ret)
		ret = survey_tc(route, &cache->links);
	if (!ret)
		ret = survey_xdp(route, cache->ask[BUS_GENERIC], cache->netdev_family,
				 &cache->links);
	return ret;
}

static int refresh_nftables(struct survey_cache *cache)
{
	return survey_nftables(cache->ask[BUS_NETFILTER], &cache->nftables);
}

static int refresh_xfrm(struct survey_cache *cache)
{
	return survey_xfrm(cache->ask[BUS_XFRM], cache->xfrm);
}

static void refresh(struct survey_cache *cache, unsigned int part,
		    int (*survey)(struct survey_cache *cache), const char *name)
{
	int ret = -EINTR;

	if (!(cache->stale & part))
		return;
	for (int attempt = 0; ret == -EINTR && attempt < ATTEMPTS; attempt++)
		ret = survey(cache);
	if (ret)
		survey_note(cache->fault, "cannot read %s: %s", name, strerror(-ret));
	else
		cache->stale &= ~part;
}

static const char *find_mark_sysctl(void)
{
	if (survey_sysctl("/proc/sys/net/ipv4/conf/all/src_valid_mark"))
		return "src_valid_mark";
	return survey_sysctl("/proc/sys/net/ipv4/tcp_fwmark_accept") ? "tcp_fwmark_accept" : NULL;
}

void survey_cache_refresh(struct survey_cache *cache)
{
	cache->fault[0] = '\0';
	refresh(cache, STALE_LINKS, refresh_links, "interfaces");
	refresh(cache, STALE_NFTABLES, refresh_nftables, "nftables");
	refresh(cache, STALE_XFRM, refresh_xfrm, "IPsec policies");
	if (cache->stale & STALE_LEGACY) {
		survey_legacy(&cache->legacy, &cache->legacy_rules);
		cache->mark_sysctl = find_mark_sysctl();
	}
	cache->hash_policy[0] = survey_sysctl("/proc/sys/net/ipv4/fib_multipath_hash_policy");
	cache->hash_policy[1] = survey_sysctl("/proc/sys/net/ipv6/fib_multipath_hash_policy");
	if (cache->stale & STALE_MODULE)
		module_find(&cache->module, cache->ask[BUS_GENERIC]);
	cache->stale &= ~(STALE_LEGACY | STALE_MODULE | STALE_LAST_RESORT);
}

static u64 hash_text(u64 hash, const char *text)
{
	return hash_bytes(hash, text, strlen(text));
}

static u64 hash_link(u64 hash, const struct survey_link *link)
{
	hash = hash_mix(hash, (u64)link->ifindex << 32 | link->master);
	hash = hash_mix(hash,
			(u64)link->rp_filter << 2 | link->promiscuous << 1 | link->takes_frames);
	hash = hash_text(hash, link->name);
	return hash_text(hash_text(hash, link->reason[INGRESS]), link->reason[EGRESS]);
}

u64 survey_cache_digest(const struct survey_cache *cache)
{
	u64 hash = hash_mix(cache->module.running, cache->links.rp_filter);

	vec_for_each(link, &cache->links.all)
		hash = hash_link(hash, link);
	vec_for_each(chain, &cache->nftables.chains)
		hash = hash_text(hash_text(hash + chain->direction, chain->device), chain->reason);
	hash = hash_text(hash_text(hash, cache->nftables.found.transit), cache->xfrm);
	return hash_text(hash_text(hash, cache->legacy.transit), cache->fault);
}
