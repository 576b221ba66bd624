// SPDX-License-Identifier: GPL-2.0
/*
 * Prints the interfaces of the kernel's route to an address, whenever they change.
 *
 * It asks over and over, because the kernel does not announce the routes that it
 * drops with a link or a next hop. A default route counts as none, and so
 * unloop's route of last resort plays no part.
 */
#include <err.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "util/clock.h"
#include "util/netlink.h"
#include "util/prefix.h"

#define INTERVAL (5 * MSEC)
#define PRIORITY 10
#define MAX_HOPS 64

struct hops {
	size_t count;
	u32 ifindex[MAX_HOPS];
};

static int read_route(const struct nlmsghdr *message, void *ctx)
{
	const struct nlattr *many = netlink_find(message, sizeof(struct rtmsg), RTA_MULTIPATH);
	const struct nlattr *one = netlink_find(message, sizeof(struct rtmsg), RTA_OIF);
	const struct rtnexthop *hop = many ? mnl_attr_get_payload(many) : NULL;
	const struct rtmsg *route = mnl_nlmsg_get_payload(message);
	int left = many ? mnl_attr_get_payload_len(many) : 0;
	struct hops *hops = ctx;

	if (route->rtm_type != RTN_UNICAST || !route->rtm_dst_len)
		return 0;
	if (one && !many)
		hops->ifindex[hops->count++] = netlink_number(one);
	for (; left >= (int)sizeof(*hop) && hops->count < MAX_HOPS; hop = RTNH_NEXT(hop)) {
		hops->ifindex[hops->count++] = hop->rtnh_ifindex;
		left -= RTNH_ALIGN(hop->rtnh_len);
	}
	return 0;
}

/* Any other error must not pass for a kernel that had no route. */
static struct hops ask(struct mnl_socket *socket, const struct prefix *address)
{
	struct rtmsg question = { .rtm_family = address->family,
				  .rtm_dst_len = address->len,
				  .rtm_flags = RTM_F_FIB_MATCH };
	union netlink_buffer buffer;
	struct nlmsghdr *request =
		netlink_start(&buffer, RTM_GETROUTE, 0, &question, sizeof(question));
	struct hops hops = { 0 };

	mnl_attr_put(request, RTA_DST, family_bytes(address->family), address->addr);
	errno = -netlink_ask(socket, request, read_route, &hops);
	if (errno && errno != ENETUNREACH && errno != EHOSTUNREACH)
		err(EXIT_FAILURE, "%s", address_str(address));
	return hops;
}

static void report(const struct hops *hops)
{
	char name[IF_NAMESIZE];
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	printf("{\"at_ms\": %llu, \"links\": [", (now.tv_sec * SEC + now.tv_nsec) / MSEC);
	for (size_t i = 0; i < hops->count; i++)
		printf("%s\"%s\"", i ? ", " : "", if_indextoname(hops->ifindex[i], name) ?: "");
	puts("]}");
	fflush(stdout);
}

int main(int argc, char **argv)
{
	struct mnl_socket *socket = netlink_open(NETLINK_ROUTE);
	struct hops last = { .count = SIZE_MAX };
	struct prefix address;

	if (argc != 2 || prefix_parse(&address, argv[1]))
		errx(2, "usage: watch_route ADDRESS");
	if (!socket)
		err(EXIT_FAILURE, "netlink");
	sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ PRIORITY });
	for (;; clock_sleep(INTERVAL)) {
		struct hops hops = ask(socket, &address);

		if (memcmp(&hops, &last, sizeof(hops)) != 0)
			report(&hops);
		last = hops;
	}
}
