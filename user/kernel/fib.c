// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel does not announce every removal: routes vanish with their
 * interface, address or nexthop object. So a copy that may be stale is dumped
 * again, and until then errs towards routes that are gone, which only leaves
 * their prefixes with the kernel for longer.
 */
#include "kernel/fib.h"
#include "util/clock.h"
#include "util/hash.h"

#define MAX_HOPS 256

struct hop_list {
	struct hop hop[MAX_HOPS];
	u32 count;
	bool plain;
};

static u32 prefix_hash(const struct prefix *prefix)
{
	return hash_bytes(0, prefix, 2 + family_bytes(prefix->family));
}

struct fib_entry *fib_find(const struct fib *fib, const struct prefix *prefix)
{
	u32 hash = prefix_hash(prefix);

	index_for_each(id, &fib->index, hash) {
		if (!prefix_compare(&fib->entries.at[id].prefix, prefix))
			return &fib->entries.at[id];
	}
	return NULL;
}

struct fib_entry *fib_get(struct fib *fib, const struct prefix *prefix)
{
	struct fib_entry *entry = fib_find(fib, prefix);

	if (entry)
		return entry;
	if (!fib->free_entry) {
		if (vec_push(&fib->entries, (struct fib_entry){ 0 }))
			return NULL;
		fib->free_entry = fib->entries.len;
	}
	if (index_add(&fib->index, prefix_hash(prefix), fib->free_entry - 1))
		return NULL;
	entry = &fib->entries.at[fib->free_entry - 1];
	fib->free_entry = entry->routes;
	*entry = (struct fib_entry){ .prefix = *prefix };
	return entry;
}

void fib_release(struct fib *fib, struct fib_entry *entry)
{
	u32 id = entry - fib->entries.at;

	index_remove(&fib->index, prefix_hash(&entry->prefix), id);
	*entry = (struct fib_entry){ .routes = fib->free_entry };
	fib->free_entry = id + 1;
}

static bool beats(const struct route *a, const struct route *b)
{
	if (a->local != b->local)
		return a->local;
	return a->metric != b->metric ? a->metric < b->metric : a->origin == ROUTE_PLAIN;
}

const struct route *fib_best(const struct fib *fib, const struct fib_entry *entry)
{
	const struct route *best = NULL;

	for (u32 at = entry->routes; at; at = fib->routes.at[at - 1].next) {
		if (!best || beats(&fib->routes.at[at - 1], best))
			best = &fib->routes.at[at - 1];
	}
	return best;
}

static int intern_hops(struct fib *fib, const struct hop_list *list, u32 *id)
{
	size_t bytes = list->count * sizeof(*list->hop);
	u32 hash = hash_bytes(0, list->hop, bytes);

	index_for_each(known, &fib->hop_index, hash) {
		const struct hop_set *set = &fib->hop_sets.at[known];

		*id = known;
		if (set->count == list->count &&
		    !memcmp(&fib->hops.at[set->first], list->hop, bytes))
			return 0;
	}
	*id = fib->hop_sets.len;
	if (vec_reserve(&fib->hops, fib->hops.len + list->count + 1) ||
	    vec_push(&fib->hop_sets, (struct hop_set){ fib->hops.len, list->count }))
		return -ENOMEM;
	memcpy(&fib->hops.at[fib->hops.len], list->hop, bytes);
	fib->hops.len += list->count;
	return index_add(&fib->hop_index, hash, *id);
}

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
	const struct rtnexthop *nh;
	int len;

	list->count = 0;
	list->plain = false;
	if (!attrs[RTA_MULTIPATH]) {
		add_hop(list, family, attr_u32(attrs[RTA_OIF], 0), attrs);
		return;
	}
	nh = mnl_attr_get_payload(attrs[RTA_MULTIPATH]);
	len = mnl_attr_get_payload_len(attrs[RTA_MULTIPATH]);
	for (; len >= (int)sizeof(*nh) && RTNH_OK(nh, len);
	     len -= RTNH_ALIGN(nh->rtnh_len), nh = RTNH_NEXT(nh)) {
		attrs_parse(inner, RTA_MAX, RTNH_DATA(nh), nh->rtnh_len - sizeof(*nh));
		add_hop(list, family, nh->rtnh_ifindex, inner);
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
	case RTPROT_BIRD:
	case RTPROT_ZEBRA:
		return ROUTE_IGP;
	default:
		return ROUTE_OTHER;
	}
}

static void unlink_route(struct fib *fib, u32 *link)
{
	u32 at = *link;

	*link = fib->routes.at[at - 1].next;
	fib->routes.at[at - 1].next = fib->free_route;
	fib->free_route = at;
}

/* The link to the route like @like, else to the only one with its metric, else NULL. */
static u32 *find_route(struct fib *fib, struct fib_entry *entry, const struct route *like,
		       bool *exact)
{
	u32 *similar = NULL, count = 0;

	*exact = false;
	for (u32 *link = &entry->routes; *link; link = &fib->routes.at[*link - 1].next) {
		const struct route *route = &fib->routes.at[*link - 1];

		if (route->local != like->local || route->metric != like->metric)
			continue;
		*exact = route->hops == like->hops && route->origin == like->origin;
		if (*exact)
			return link;
		similar = link;
		count++;
	}
	return count == 1 ? similar : NULL;
}

static int add_route(struct fib *fib, const struct prefix *prefix, struct route route, u16 flags)
{
	struct fib_entry *entry = fib_get(fib, prefix);
	bool exact;
	u32 *link, at;

	if (!entry || vec_reserve(&fib->routes, fib->routes.len + 1))
		return -ENOMEM;
	link = find_route(fib, entry, &route, &exact);
	if (exact) {
		fib->routes.at[*link - 1].generation = route.generation;
		return 0;
	}
	if (link && flags & NLM_F_REPLACE)
		unlink_route(fib, link);
	else if (link && !(flags & NLM_F_MULTI))
		mirror_dump_soon(&fib->mirror, SEC);
	at = fib->free_route ?: ++fib->routes.len;
	if (fib->free_route)
		fib->free_route = fib->routes.at[at - 1].next;
	route.next = entry->routes;
	fib->routes.at[at - 1] = route;
	entry->routes = at;
	fib->changed(fib, entry, route.origin, false);
	return 0;
}

/* IPv6 announces the loss of one next hop of several as that of a whole route. */
static void remove_route(struct fib *fib, const struct prefix *prefix, const struct route *route,
			 bool whole)
{
	struct fib_entry *entry = fib_find(fib, prefix);
	bool exact;
	u32 *link;

	if (!entry)
		return;
	link = find_route(fib, entry, route, &exact);
	if (!link || !(exact || whole)) {
		mirror_dump_soon(&fib->mirror, SEC);
		return;
	}
	unlink_route(fib, link);
	fib->changed(fib, entry, route->origin, false);
}

static int on_route(struct fib *fib, const struct nlmsghdr *nlh)
{
	const struct nlattr *attrs[RTA_MAX + 1];
	const struct rtmsg *rtm = message_parse(nlh, sizeof(*rtm), attrs, RTA_MAX);
	struct route route = { .generation = fib->mirror.generation };
	struct hop_list list;
	struct prefix prefix;
	u32 table;

	if (!rtm || (rtm->rtm_family != AF_INET && rtm->rtm_family != AF_INET6))
		return 0;
	table = attr_u32(attrs[RTA_TABLE], rtm->rtm_table);
	if ((table != RT_TABLE_MAIN && table != RT_TABLE_LOCAL) || rtm->rtm_flags & RTM_F_CLONED)
		return 0;
	prefix = attr_prefix(attrs[RTA_DST], rtm->rtm_family, rtm->rtm_dst_len);
	prefix.family = rtm->rtm_family;
	parse_hops(&list, rtm->rtm_family, attrs);
	route.local = table == RT_TABLE_LOCAL || rtm->rtm_tos || rtm->rtm_src_len;
	route.metric = attr_u32(attrs[RTA_PRIORITY], 0);
	route.origin = route.local ? ROUTE_PLAIN : origin_of(rtm, attrs, &list);
	if (intern_hops(fib, &list, &route.hops))
		return -ENOMEM;
	if (nlh->nlmsg_type == RTM_NEWROUTE)
		return add_route(fib, &prefix, route, nlh->nlmsg_flags);
	remove_route(fib, &prefix, &route, attrs[RTA_NH_ID]);
	return 0;
}

static int on_message(struct mirror *mirror, const struct nlmsghdr *nlh)
{
	if (nlh->nlmsg_type == RTM_NEWROUTE || nlh->nlmsg_type == RTM_DELROUTE)
		return on_route(container_of(mirror, struct fib, mirror), nlh);
	return 0;
}

static void sweep_entry(struct fib *fib, struct fib_entry *entry)
{
	int origin = -1;

	for (u32 *link = &entry->routes; *link;) {
		struct route *route = &fib->routes.at[*link - 1];

		if (route->generation == (u8)fib->mirror.generation) {
			link = &route->next;
			continue;
		}
		origin = route->origin;
		unlink_route(fib, link);
	}
	if (origin >= 0)
		fib->changed(fib, entry, origin, true);
}

static void sweep(struct mirror *mirror)
{
	struct fib *fib = container_of(mirror, struct fib, mirror);

	vec_for_each(entry, &fib->entries) {
		if (entry->prefix.family)
			sweep_entry(fib, entry);
	}
}

int fib_open(struct fib *fib, struct error *err)
{
	static const int groups[] = { RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, 0 };
	static const u16 dumps[] = { RTM_GETROUTE, 0 };
	static const struct mirror_ops ops = { "routes", groups, dumps, on_message, sweep };

	return mirror_open(&fib->mirror, &ops, err);
}

void fib_close(struct fib *fib)
{
	mirror_close(&fib->mirror);
	vec_free(&fib->entries);
	vec_free(&fib->routes);
	vec_free(&fib->hops);
	vec_free(&fib->hop_sets);
	index_free(&fib->index);
	index_free(&fib->hop_index);
}
