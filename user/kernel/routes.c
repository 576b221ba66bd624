// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel does not announce every removal: routes vanish with their
 * interface, address or nexthop object. So a copy that may be stale is dumped
 * again, and until then errs towards routes that are gone, which only leaves
 * their prefixes with the kernel for longer.
 */
#include "kernel/routes.h"
#include "stack/stack.h"
#include "util/hash.h"

#define MAX_HOPS 256

struct hop_list {
	struct hop hop[MAX_HOPS];
	u32 count;
	bool plain;
	bool weighted;
};

#define RTPROT_OPENFABRIC 197 /* FRR's own number */

static void add_hop(struct hop_list *list, int family, u32 ifindex, const struct nlattr **attrs)
{
	struct hop *hop = &list->hop[list->count];

	if (list->count == MAX_HOPS) {
		list->plain = true;
		return;
	}
	memset(hop, 0, sizeof(*hop));
	hop->ifindex = ifindex;
	hop->gateway = attr_prefix(attrs[RTA_GATEWAY], family, 128);
	list->plain |= !hop->gateway.family || attrs[RTA_ENCAP];
	list->count++;
}

static void parse_hops(struct hop_list *list, int family, const struct nlattr **attrs)
{
	const struct nlattr *inner[RTA_MAX + 1];
	const struct rtnexthop *first, *nh;
	int len;

	list->count = 0;
	list->plain = list->weighted = false;
	if (!attrs[RTA_MULTIPATH]) {
		add_hop(list, family, attr_u32(attrs[RTA_OIF], 0), attrs);
		return;
	}
	first = nh = mnl_attr_get_payload(attrs[RTA_MULTIPATH]);
	len = mnl_attr_get_payload_len(attrs[RTA_MULTIPATH]);
	for (; len >= (int)sizeof(*nh) && RTNH_OK(nh, len);
	     len -= RTNH_ALIGN(nh->rtnh_len), nh = RTNH_NEXT(nh)) {
		attrs_parse(inner, RTA_MAX, RTNH_DATA(nh), nh->rtnh_len - sizeof(*nh));
		add_hop(list, family, nh->rtnh_ifindex, inner);
		list->weighted |= nh->rtnh_hops != first->rtnh_hops;
	}
}

static enum route_origin origin_of(const struct rtmsg *rtm, const struct nlattr **attrs,
				   const struct hop_list *list)
{
	if (rtm->rtm_type != RTN_UNICAST || rtm->rtm_tos || rtm->rtm_src_len || list->plain ||
	    attrs[RTA_METRICS])
		return ROUTE_PLAIN;
	switch (rtm->rtm_protocol) {
	case RTPROT_OSPF:
	case RTPROT_ISIS:
	case RTPROT_OPENFABRIC:
	case RTPROT_BIRD:
	case RTPROT_ZEBRA:
		return ROUTE_IGP;
	default:
		return ROUTE_OTHER;
	}
}

static int on_side_route(struct routes *routes, u32 table, const struct rtmsg *rtm,
			 const struct route_news *news, bool added)
{
	struct side_route route = {
		.generation = routes->mirror.generation,
		.metric = news->route.metric,
		.rest = hash_bytes(rtm->rtm_tos << 16 | rtm->rtm_src_len << 8 | rtm->rtm_type,
				   news->hops, news->hop_count * sizeof(*news->hops)),
		.prefix = news->prefix,
		.rejects = news->route.no_source,
	};

	if (rtm->rtm_protocol == STACK_PROTOCOL || rtm->rtm_type == RTN_THROW)
		return 0;
	if (added)
		return side_table_add(&routes->side, table, &route, news->replaces);
	return side_table_remove(&routes->side, table, &route) ? 0 : FIB_DOUBT;
}

static int on_message(struct mirror *mirror, const struct nlmsghdr *nlh)
{
	struct routes *routes = container_of(mirror, struct routes, mirror);
	const struct nlattr *attrs[RTA_MAX + 1];
	const struct rtmsg *rtm = message_parse(nlh, sizeof(*rtm), attrs, RTA_MAX);
	struct route_news news = { .route.generation = mirror->generation };
	bool added = nlh->nlmsg_type == RTM_NEWROUTE;
	struct hop_list list;
	u32 table;
	int ret;

	if (!(added || nlh->nlmsg_type == RTM_DELROUTE) || !rtm ||
	    (rtm->rtm_family != AF_INET && rtm->rtm_family != AF_INET6))
		return 0;
	table = attr_u32(attrs[RTA_TABLE], rtm->rtm_table);
	if (rtm->rtm_flags & RTM_F_CLONED)
		return 0;
	news.prefix = attr_prefix(attrs[RTA_DST], rtm->rtm_family, rtm->rtm_dst_len);
	news.prefix.family = rtm->rtm_family;
	parse_hops(&list, rtm->rtm_family, attrs);
	news.hops = list.hop;
	news.hop_count = list.count;
	news.route.local = table == RT_TABLE_LOCAL || rtm->rtm_tos || rtm->rtm_src_len;
	news.route.no_source = rtm->rtm_type != RTN_UNICAST;
	news.route.weighted = list.weighted;
	news.route.metric = attr_u32(attrs[RTA_PRIORITY], 0);
	news.route.origin = news.route.local ? ROUTE_PLAIN : origin_of(rtm, attrs, &list);
	news.replaces = added ? nlh->nlmsg_flags & NLM_F_REPLACE : !!attrs[RTA_NH_ID];
	if (table == RT_TABLE_MAIN || table == RT_TABLE_LOCAL)
		ret = routes->router ? claims_on_route(routes->router, &news, added) : 0;
	else
		ret = on_side_route(routes, table, rtm, &news, added);
	if (ret > 0 && ret & FIB_DOUBT && !(nlh->nlmsg_flags & NLM_F_MULTI))
		mirror_dump_soon(mirror, DUMP_DELAY);
	return min(ret, 0);
}

static void sweep(struct mirror *mirror)
{
	struct routes *routes = container_of(mirror, struct routes, mirror);

	if (routes->router)
		claims_on_dump(routes->router, mirror->generation);
	side_tables_sweep(&routes->side, mirror->generation);
}

int routes_open(struct routes *routes, struct router *router, struct error *err)
{
	static const int groups[] = { RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, 0 };
	static const u16 dumps[] = { RTM_GETROUTE, 0 };
	static const struct mirror_ops ops = { "routes", groups, dumps, on_message, sweep };

	routes->router = router;
	return mirror_open(&routes->mirror, &ops, err);
}

void routes_close(struct routes *routes)
{
	mirror_close(&routes->mirror);
	side_tables_free(&routes->side);
}
