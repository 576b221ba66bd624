// SPDX-License-Identifier: GPL-2.0
/*
 * Which interfaces take frames from XDP. A frame sent to any other vanishes
 * without an error, so the answer is no unless it is known to be yes.
 *
 * From Linux 6.3 on the kernel says. Before that it is inferred from the
 * driver, and for a veth from whether its peer runs XDP. GRO on the peer would
 * do as well, but cannot be seen from another namespace.
 */
#include "stack/survey.h"

#include <linux/genetlink.h>
#include <linux/rtnetlink.h>
#include <string.h>

#include "datapath/driver.h"

/* From <linux/netdev.h>, which the oldest kernel headers that we build with lack. */
#define NETDEV_CMD_DEV_GET 1
#define NETDEV_A_DEV_IFINDEX 1
#define NETDEV_A_DEV_XDP_FEATURES 3
#define NETDEV_XDP_ACT_NDO_XMIT 4

static int read_features(const struct nlmsghdr *message, void *ctx)
{
	u32 ifindex = netlink_number(netlink_find(message, GENL_HDRLEN, NETDEV_A_DEV_IFINDEX));
	u64 features =
		netlink_number(netlink_find(message, GENL_HDRLEN, NETDEV_A_DEV_XDP_FEATURES));
	struct survey_link *link = survey_find_link(ctx, ifindex);

	if (link)
		link->takes_frames = features & NETDEV_XDP_ACT_NDO_XMIT;
	return 0;
}

static int read_peer(const struct nlmsghdr *message, void *ctx)
{
	const struct nlattr *xdp = netlink_find(message, sizeof(struct ifinfomsg), IFLA_XDP);

	*(bool *)ctx = netlink_find_nested(xdp, IFLA_XDP_DRV_PROG_ID);
	return 0;
}

static bool peer_has_xdp(struct mnl_socket *route, const struct survey_link *veth)
{
	struct ifinfomsg header = { .ifi_index = veth->link };
	union netlink_buffer buffer;
	bool has_xdp = false;

	netlink_start(&buffer, RTM_GETLINK, 0, &header, sizeof(header));
	if (veth->link_namespace >= 0)
		mnl_attr_put_u32(&buffer.header, IFLA_TARGET_NETNSID, veth->link_namespace);
	return !netlink_ask(route, &buffer.header, read_peer, &has_xdp) && has_xdp;
}

/* A bond passes the frame to any one of its members. */
static bool members_take_frames(const struct survey_links *links, const struct survey_link *bond)
{
	bool any = false;

	vec_for_each(link, &links->all) {
		if (link->master != bond->ifindex)
			continue;
		if (!link->takes_frames)
			return false;
		any = true;
	}
	return any;
}

/* XDP on a bond is XDP on its members, though they do not say so. */
static bool runs_xdp(const struct survey_links *links, const struct survey_link *link)
{
	const struct survey_link *master = survey_find_link(links, link->master);

	return link->has_xdp || (master && master->has_xdp && !strcmp(master->kind, "bond"));
}

/* Many drivers set up their queues for XDP only for a program of their own. */
static void infer(struct mnl_socket *route, struct survey_links *links)
{
	vec_for_each(link, &links->all) {
		if (!strcmp(link->kind, "veth"))
			link->takes_frames = peer_has_xdp(route, link);
		else if (runs_xdp(links, link))
			link->takes_frames = driver_of(mnl_socket_get_fd(route), link->name);
	}
	vec_for_each(link, &links->all) {
		if (!strcmp(link->kind, "bond"))
			link->takes_frames = link->has_xdp && members_take_frames(links, link);
	}
}

int survey_xdp(struct mnl_socket *route, struct mnl_socket *generic, int family,
	       struct survey_links *links)
{
	struct genlmsghdr header = { .cmd = NETDEV_CMD_DEV_GET, .version = 1 };
	union netlink_buffer buffer;

	if (family < 0) {
		infer(route, links);
		return 0;
	}
	netlink_start(&buffer, family, NLM_F_DUMP, &header, sizeof(header));
	return netlink_ask(generic, &buffer.header, read_features, links);
}
