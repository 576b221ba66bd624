// SPDX-License-Identifier: GPL-2.0
#include <net/if_arp.h>
#include <linux/if_ether.h>
#include <linux/if_link.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <stdio.h>

#include "kernel/links.h"
#include "util/netlink.h"

/* NUD_VALID, which the kernel keeps to itself. */
#define RESOLVED (NUD_PERMANENT | NUD_NOARP | NUD_REACHABLE | NUD_PROBE | NUD_STALE | NUD_DELAY)

struct link *links_find(const struct links *links, u32 ifindex)
{
	vec_for_each(link, &links->links) {
		if (link->ifindex == ifindex)
			return link;
	}
	return NULL;
}

struct link *links_find_name(const struct links *links, const char *name)
{
	vec_for_each(link, &links->links) {
		if (!strcmp(link->name, name))
			return link;
	}
	return NULL;
}

u32 links_xdp_device(const struct links *links, const struct link *link)
{
	if (link->vlan)
		link = links_find(links, link->parent);
	if (!link || link->master || link->type != ARPHRD_ETHER || !strcmp(link->kind, "bridge") ||
	    !strcmp(link->kind, "vlan"))
		return 0;
	return link->ifindex;
}

struct prefix links_source(const struct links *links, u32 ifindex, int family)
{
	struct prefix any = { 0 };

	vec_for_each(entry, &links->addresses) {
		if (!entry->global || entry->address.family != family)
			continue;
		if (entry->ifindex == ifindex)
			return entry->address;
		if (!any.family)
			any = entry->address;
	}
	return any;
}

bool links_has_address(const struct links *links, u32 ifindex)
{
	vec_for_each(entry, &links->addresses) {
		if (entry->ifindex == ifindex && entry->global)
			return true;
	}
	return false;
}

/* One of the per-interface sysctls, which arrive as an array of words. */
static u32 devconf(const struct nlattr *array, size_t index)
{
	if (!array || mnl_attr_get_payload_len(array) < 4 * (index + 1))
		return 0;
	return ((const u32 *)mnl_attr_get_payload(array))[index];
}

static void copy_string(char *to, size_t size, const struct nlattr *attr)
{
	if (attr)
		snprintf(to, size, "%.*s", mnl_attr_get_payload_len(attr), mnl_attr_get_str(attr));
}

static void parse_link(struct link *link, const struct nlattr **attrs)
{
	const struct nlattr *conf4 = netlink_find_nested(
		netlink_find_nested(attrs[IFLA_AF_SPEC], AF_INET), IFLA_INET_CONF);
	const struct nlattr *conf6 = netlink_find_nested(
		netlink_find_nested(attrs[IFLA_AF_SPEC], AF_INET6), IFLA_INET6_CONF);
	const struct nlattr *data = netlink_find_nested(attrs[IFLA_LINKINFO], IFLA_INFO_DATA);

	copy_string(link->name, sizeof(link->name), attrs[IFLA_IFNAME]);
	copy_string(link->kind, sizeof(link->kind),
		    netlink_find_nested(attrs[IFLA_LINKINFO], IFLA_INFO_KIND));
	link->mtu = attr_u32(attrs[IFLA_MTU], 0);
	link->mtu6 = devconf(conf6, DEVCONF_MTU6);
	link->xdp_prog = attr_u32(netlink_find_nested(attrs[IFLA_XDP], IFLA_XDP_PROG_ID), 0);
	link->master = attr_u32(attrs[IFLA_MASTER], 0);
	link->parent = attrs[IFLA_LINK_NETNSID] ? 0 : attr_u32(attrs[IFLA_LINK], 0);
	link->forwards[0] = devconf(conf4, IPV4_DEVCONF_FORWARDING - 1);
	link->forwards[1] = devconf(conf6, DEVCONF_FORWARDING);
	if (attrs[IFLA_ADDRESS] && mnl_attr_get_payload_len(attrs[IFLA_ADDRESS]) == ETH_ALEN)
		memcpy(link->mac, mnl_attr_get_payload(attrs[IFLA_ADDRESS]), ETH_ALEN);
	if (!strcmp(link->kind, "vlan")) {
		const struct nlattr *protocol = netlink_find_nested(data, IFLA_VLAN_PROTOCOL);
		const struct nlattr *id = netlink_find_nested(data, IFLA_VLAN_ID);

		if (id && protocol && mnl_attr_get_u16(protocol) == htobe16(ETH_P_8021Q))
			link->vlan = mnl_attr_get_u16(id);
	}
}

static int on_link(struct links *links, const struct nlmsghdr *nlh)
{
	const struct nlattr *attrs[IFLA_MAX + 1];
	const struct ifinfomsg *ifi = message_parse(nlh, sizeof(*ifi), attrs, IFLA_MAX);
	struct link link = { .generation = links->mirror.generation }, *known;

	if (!ifi || ifi->ifi_family != AF_UNSPEC)
		return 0;
	link.ifindex = ifi->ifi_index;
	link.flags = nlh->nlmsg_type == RTM_NEWLINK ? ifi->ifi_flags : 0;
	link.type = ifi->ifi_type;
	parse_link(&link, attrs);
	known = links_find(links, link.ifindex);
	links->changed = true;
	if (known && link_flags_running(known->flags) && !link_flags_running(link.flags))
		links->flushed = true;
	/* IPv6 follows a new MTU only after this message has been sent. */
	if (known && known->mtu != link.mtu && !(nlh->nlmsg_flags & NLM_F_MULTI))
		link.mtu6 = link.mtu;
	if (!known)
		return nlh->nlmsg_type == RTM_NEWLINK ? vec_push(&links->links, link) : 0;
	*known = nlh->nlmsg_type == RTM_NEWLINK ? link : links->links.at[--links->links.len];
	return 0;
}

static int on_address(struct links *links, const struct nlmsghdr *nlh)
{
	const struct nlattr *attrs[IFA_MAX + 1];
	const struct ifaddrmsg *ifa = message_parse(nlh, sizeof(*ifa), attrs, IFA_MAX);
	struct link_address entry = { .generation = links->mirror.generation };

	if (!ifa || (ifa->ifa_family != AF_INET && ifa->ifa_family != AF_INET6))
		return 0;
	entry.ifindex = ifa->ifa_index;
	entry.global = ifa->ifa_scope == RT_SCOPE_UNIVERSE;
	entry.address = attr_prefix(attrs[IFA_LOCAL] ?: attrs[IFA_ADDRESS], ifa->ifa_family, 128);
	links->changed = true;
	vec_for_each(known, &links->addresses) {
		if (known->ifindex != entry.ifindex ||
		    prefix_compare(&known->address, &entry.address))
			continue;
		if (nlh->nlmsg_type == RTM_DELADDR) {
			links->flushed = true;
			entry = links->addresses.at[--links->addresses.len];
		}
		*known = entry;
		return 0;
	}
	return nlh->nlmsg_type == RTM_NEWADDR ? vec_push(&links->addresses, entry) : 0;
}

static void on_neighbor(struct links *links, const struct nlmsghdr *nlh)
{
	const struct nlattr *attrs[NDA_MAX + 1];
	const struct ndmsg *ndm = message_parse(nlh, sizeof(*ndm), attrs, NDA_MAX);
	struct prefix address;

	if (!links->neighbor || !ndm || (ndm->ndm_family != AF_INET && ndm->ndm_family != AF_INET6))
		return;
	if (!(ndm->ndm_state & RESOLVED) || !attrs[NDA_LLADDR] ||
	    mnl_attr_get_payload_len(attrs[NDA_LLADDR]) != ETH_ALEN)
		return;
	address = attr_prefix(attrs[NDA_DST], ndm->ndm_family, 128);
	links->neighbor(links, ndm->ndm_ifindex, &address, mnl_attr_get_payload(attrs[NDA_LLADDR]));
}

static int on_message(struct mirror *mirror, const struct nlmsghdr *nlh)
{
	struct links *links = container_of(mirror, struct links, mirror);

	switch (nlh->nlmsg_type) {
	case RTM_NEWLINK:
	case RTM_DELLINK:
		return on_link(links, nlh);
	case RTM_NEWADDR:
	case RTM_DELADDR:
		return on_address(links, nlh);
	case RTM_NEWNEIGH:
		on_neighbor(links, nlh);
		return 0;
	case RTM_NEWNETCONF:
		mirror_dump_soon(mirror, 0);
		return 0;
	default:
		return 0;
	}
}

static void sweep(struct mirror *mirror)
{
	struct links *links = container_of(mirror, struct links, mirror);

	mirror_sweep(mirror, &links->links);
	mirror_sweep(mirror, &links->addresses);
	links->changed = true;
}

int links_open(struct links *links, struct error *err)
{
	static const int groups[] = {
		RTNLGRP_LINK,
		RTNLGRP_IPV4_IFADDR,
		RTNLGRP_IPV6_IFADDR,
		RTNLGRP_NEIGH,
		RTNLGRP_IPV4_NETCONF,
		RTNLGRP_IPV6_NETCONF,
		0,
	};
	static const u16 dumps[] = { RTM_GETLINK, RTM_GETADDR, 0 };
	static const struct mirror_ops ops = { "interfaces", groups, dumps, on_message, sweep };

	return mirror_open(&links->mirror, &ops, err);
}

void links_close(struct links *links)
{
	mirror_close(&links->mirror);
	vec_free(&links->links);
	vec_free(&links->addresses);
}

void links_query(struct links *links, u32 ifindex, const struct prefix *address)
{
	char buf[128] __attribute__((aligned(8))) = { 0 };
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);
	struct ndmsg *ndm = mnl_nlmsg_put_extra_header(nlh, sizeof(*ndm));

	nlh->nlmsg_type = RTM_GETNEIGH;
	nlh->nlmsg_flags = NLM_F_REQUEST;
	ndm->ndm_family = address->family;
	ndm->ndm_ifindex = ifindex;
	mnl_attr_put(nlh, NDA_DST, family_bytes(address->family), address->addr);
	mnl_socket_sendto(links->mirror.socket, nlh, nlh->nlmsg_len);
}
