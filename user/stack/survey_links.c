// SPDX-License-Identifier: GPL-2.0
/* The namespace's interfaces, and the qdiscs and filters on them. */
#include "stack/survey.h"

#include <bpf/bpf.h>
#include <linux/ip.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <net/if_arp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* BPF_TCX_INGRESS, from Linux 6.6 on. BPF_TCX_EGRESS follows it. */
#define ATTACH_TCX 46

#define OUR_PROGRAMS "unloop"

struct filter_search {
	const char *device;
	char *reason;
	bool found_ours;
};

void survey_note(char *reason, const char *fmt, ...)
{
	va_list args;

	if (*reason)
		return;
	va_start(args, fmt);
	vsnprintf(reason, STACK_REASON_LEN, fmt, args);
	va_end(args);
}

u32 survey_sysctl(const char *path)
{
	FILE *file = fopen(path, "re");
	char text[16];
	u32 value = 0;

	if (!file)
		return 0;
	if (fgets(text, sizeof(text), file))
		value = strtoul(text, NULL, 10);
	fclose(file);
	return value;
}

static const struct nlattr *link_attr(const struct nlmsghdr *message, u16 type)
{
	return netlink_find(message, sizeof(struct ifinfomsg), type);
}

static u32 link_rp_filter(const struct nlmsghdr *message)
{
	const struct nlattr *inet = netlink_find_nested(link_attr(message, IFLA_AF_SPEC), AF_INET);
	const struct nlattr *conf = netlink_find_nested(inet, IFLA_INET_CONF);

	if (!conf || mnl_attr_get_payload_len(conf) < IPV4_DEVCONF_RP_FILTER * sizeof(u32))
		return RP_FILTER_OFF;
	return ((const u32 *)mnl_attr_get_payload(conf))[IPV4_DEVCONF_RP_FILTER - 1];
}

static int read_link(const struct nlmsghdr *message, void *ctx)
{
	const struct nlattr *namespace = link_attr(message, IFLA_LINK_NETNSID);
	const struct nlattr *info = link_attr(message, IFLA_LINKINFO);
	const struct ifinfomsg *header = mnl_nlmsg_get_payload(message);
	struct survey_links *links = ctx;
	struct survey_link link = {
		.ifindex = header->ifi_index,
		.master = netlink_number(link_attr(message, IFLA_MASTER)),
		.link = netlink_number(link_attr(message, IFLA_LINK)),
		.link_namespace = namespace ? (int)netlink_number(namespace) : -1,
		.ethernet = header->ifi_type == ARPHRD_ETHER,
		.has_xdp = netlink_find_nested(link_attr(message, IFLA_XDP), IFLA_XDP_DRV_PROG_ID),
		.promiscuous = netlink_number(link_attr(message, IFLA_PROMISCUITY)),
		.rp_filter = link_rp_filter(message),
	};

	snprintf(link.name, sizeof(link.name), "%s",
		 netlink_string(link_attr(message, IFLA_IFNAME)));
	snprintf(link.kind, sizeof(link.kind), "%s",
		 netlink_string(netlink_find_nested(info, IFLA_INFO_KIND)));
	return vec_push(&links->all, link);
}

static int by_ifindex(const void *a, const void *b)
{
	const struct survey_link *left = a, *right = b;

	return compare(left->ifindex, right->ifindex);
}

int survey_links(struct mnl_socket *route, struct survey_links *links)
{
	struct ifinfomsg header = { 0 };
	union netlink_buffer buffer;
	int ret;

	links->all.len = 0;
	links->rp_filter = survey_sysctl("/proc/sys/net/ipv4/conf/all/rp_filter");
	netlink_start(&buffer, RTM_GETLINK, NLM_F_DUMP, &header, sizeof(header));
	mnl_attr_put_u32(&buffer.header, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	ret = netlink_ask(route, &buffer.header, read_link, links);
	vec_sort(&links->all, by_ifindex);
	return ret;
}

struct survey_link *survey_find_link(const struct survey_links *links, u32 ifindex)
{
	struct survey_link key = { .ifindex = ifindex };

	if (!links->all.len)
		return NULL;
	return bsearch(&key, links->all.at, links->all.len, sizeof(key), by_ifindex);
}

bool survey_is_strict(const struct survey_links *links, const struct survey_link *link)
{
	return max(links->rp_filter, link->rp_filter) == RP_FILTER_STRICT;
}

static const struct nlattr *tc_attr(const struct nlmsghdr *message, u16 type)
{
	return netlink_find(message, sizeof(struct tcmsg), type);
}

/* The qdiscs that the kernel sets up unasked have no handle, and none of them shapes. */
static int read_qdisc(const struct nlmsghdr *message, void *ctx)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	const char *kind = netlink_string(tc_attr(message, TCA_KIND));
	struct survey_link *link = survey_find_link(ctx, header->tcm_ifindex);

	if (!link)
		return 0;
	if (header->tcm_parent == TC_H_CLSACT)
		link->has_filters = true;
	else if (header->tcm_handle && strcmp(kind, "mq") && strcmp(kind, "noqueue"))
		survey_note(link->reason[EGRESS], "%s qdisc on %s", kind, link->name);
	return 0;
}

static int read_filter(const struct nlmsghdr *message, void *ctx)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	const char *kind = netlink_string(tc_attr(message, TCA_KIND));
	const struct nlattr *name =
		netlink_find_nested(tc_attr(message, TCA_OPTIONS), TCA_BPF_NAME);
	struct filter_search *search = ctx;

	/* Without a handle it is only the heading of a priority. */
	if (!header->tcm_handle)
		return 0;
	if (strcmp(kind, "bpf") ||
	    strncmp(netlink_string(name), OUR_PROGRAMS, strlen(OUR_PROGRAMS)))
		survey_note(search->reason, "%s filter on %s", kind, search->device);
	else
		search->found_ours = true;
	return 0;
}

static int survey_filters(struct mnl_socket *route, struct survey_link *link,
			  enum direction direction)
{
	struct filter_search search = { link->name, link->reason[direction], false };
	struct tcmsg header = {
		.tcm_ifindex = link->ifindex,
		.tcm_parent = TC_H_MAKE(TC_H_CLSACT,
					direction == INGRESS ? TC_H_MIN_INGRESS : TC_H_MIN_EGRESS),
	};
	union netlink_buffer buffer;
	u32 programs = 0;
	int ret;

	netlink_start(&buffer, RTM_GETTFILTER, NLM_F_DUMP, &header, sizeof(header));
	ret = link->has_filters ? netlink_ask(route, &buffer.header, read_filter, &search) : 0;
	/*
	 * We may not ask a tcx program its name. But the answer matters only on an
	 * interface that we serve, where one is ours unless we have a filter there.
	 */
	if (!bpf_prog_query(link->ifindex, ATTACH_TCX + direction, 0, NULL, NULL, &programs) &&
	    programs > !search.found_ours)
		survey_note(search.reason, "tcx program on %s", link->name);
	return ret;
}

int survey_tc(struct mnl_socket *route, struct survey_links *links)
{
	struct tcmsg header = { 0 };
	union netlink_buffer buffer;
	int ret;

	netlink_start(&buffer, RTM_GETQDISC, NLM_F_DUMP, &header, sizeof(header));
	ret = netlink_ask(route, &buffer.header, read_qdisc, links);
	vec_for_each(link, &links->all) {
		if (!ret)
			ret = survey_filters(route, link, INGRESS);
		if (!ret)
			ret = survey_filters(route, link, EGRESS);
	}
	return ret;
}
