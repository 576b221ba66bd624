// SPDX-License-Identifier: GPL-2.0
/*
 * A packet can be repaired as it leaves the stack only if it gets that far,
 * and a failure puts two things in its way.
 *
 * The kernel deletes nexthop objects that lose carrier, and their routes with
 * them. So during a repair a rule after all others leads to a default route,
 * through a neighbour that does not exist. tc sends such packets where they
 * belong, and refuses those that would have had no route anyway.
 *
 * Where the route stays, the dead neighbour's entry goes, and packets wait for
 * ARP. So it is put back as stale: good enough to send to, yet replaced by the
 * first word from the neighbour, and in no need of cleaning up.
 */
#include "stack/last_resort.h"

#include <linux/fib_rules.h>
#include <linux/if_ether.h>
#include <linux/rtnetlink.h>
#include <string.h>

#include "bpf/shared/last_resort.h"
#include "util/log.h"
#include "util/prefix.h"

#define RULE_PRIORITY 61158
#define CREATE (NLM_F_CREATE | NLM_F_REPLACE)
#define NUD_UNUSABLE (NUD_INCOMPLETE | NUD_FAILED)

static const u8 families[] = { AF_INET, AF_INET6 };
static const u8 gateways[][16] = { UL_LAST_RESORT_IPV4, UL_LAST_RESORT_IPV6 };
static const u8 gateway_mac[] = UL_LAST_RESORT_MAC;

typedef VEC(u32) ifindex_vec;

static const u8 *gateway(int family)
{
	return gateways[family == AF_INET6];
}

static struct nlmsghdr *neighbor_request(union netlink_buffer *buffer, u16 type, u16 flags,
					 struct ndmsg header, const u8 *address)
{
	netlink_start(buffer, type, flags, &header, sizeof(header));
	mnl_attr_put(&buffer->header, NDA_DST, family_bytes(header.ndm_family), address);
	return &buffer->header;
}

static int change_gateway(struct mnl_socket *route, u16 type, int family, u32 ifindex)
{
	struct ndmsg header = { .ndm_family = family,
				.ndm_ifindex = ifindex,
				.ndm_state = NUD_PERMANENT };
	union netlink_buffer buffer;

	neighbor_request(&buffer, type, type == RTM_NEWNEIGH ? CREATE : 0, header, gateway(family));
	mnl_attr_put(&buffer.header, NDA_LLADDR, sizeof(gateway_mac), gateway_mac);
	mnl_attr_put_u8(&buffer.header, NDA_PROTOCOL, STACK_PROTOCOL);
	return netlink_ask(route, &buffer.header, NULL, NULL);
}

int last_resort_rule(struct mnl_socket *route, u16 type, int family, u32 table, u32 priority)
{
	struct fib_rule_hdr header = { .family = family, .action = FR_ACT_TO_TBL };
	union netlink_buffer buffer;

	netlink_start(&buffer, type, type == RTM_NEWRULE ? NLM_F_CREATE | NLM_F_EXCL : 0, &header,
		      sizeof(header));
	if (priority)
		mnl_attr_put_u32(&buffer.header, FRA_PRIORITY, priority);
	mnl_attr_put_u32(&buffer.header, FRA_TABLE, table);
	mnl_attr_put_u8(&buffer.header, FRA_PROTOCOL, STACK_PROTOCOL);
	return netlink_ask(route, &buffer.header, NULL, NULL);
}

int last_resort_route(struct mnl_socket *route, u32 table, const struct stack_hold *hold,
		      const struct survey_link *link)
{
	const struct survey_link *via = hold->exception ? NULL : link;
	int family = hold->prefix.family;
	struct rtmsg header = { .rtm_family = family,
				.rtm_dst_len = hold->prefix.len,
				.rtm_protocol = STACK_PROTOCOL,
				.rtm_type = hold->exception ? RTN_THROW : RTN_UNICAST,
				.rtm_flags = via && via->ethernet ? RTNH_F_ONLINK : 0 };
	union netlink_buffer buffer;

	netlink_start(&buffer, link ? RTM_NEWROUTE : RTM_DELROUTE, link ? CREATE : 0, &header,
		      sizeof(header));
	mnl_attr_put_u32(&buffer.header, RTA_TABLE, table);
	mnl_attr_put(&buffer.header, RTA_DST, family_bytes(family), hold->prefix.addr);
	if (via)
		mnl_attr_put_u32(&buffer.header, RTA_OIF, via->ifindex);
	if (via && via->ethernet)
		mnl_attr_put(&buffer.header, RTA_GATEWAY, family_bytes(family), gateway(family));
	return netlink_ask(route, &buffer.header, NULL, NULL);
}

static int change_route(struct mnl_socket *route, int family, const struct survey_link *link)
{
	return last_resort_route(route, STACK_TABLE,
				 &(struct stack_hold){ .prefix.family = family }, link);
}

/* The stack sizes packets for this link, so the larger its MTU, the less it refuses in vain. */
static const struct survey_link *choose_link(const struct survey_links *links,
					     const struct ul_port *ports, u32 family)
{
	const struct survey_link *best = NULL;
	u32 best_score = 0;

	for (const struct ul_port *port = ports; port < ports + UL_MAX_PORTS; port++) {
		const struct survey_link *link;
		u32 score;

		if (port->family != family || !(port->flags & UL_PORT_UP))
			continue;
		link = survey_find_link(links, port->ifindex);
		score = link ? link->ethernet << 16 | port->mtu : 0;
		if (score > best_score) {
			best = link;
			best_score = score;
		}
	}
	return best;
}

static int open_family(struct mnl_socket *route, int family, const struct survey_link *link,
		       u32 *ifindex)
{
	int ret = link->ethernet ? change_gateway(route, RTM_NEWNEIGH, family, link->ifindex) : 0;
	u32 old = *ifindex;

	*ifindex = link->ifindex;
	if (!ret)
		ret = change_route(route, family, link);
	if (!ret)
		ret = last_resort_rule(route, RTM_NEWRULE, family, STACK_TABLE, RULE_PRIORITY);
	if (old && old != link->ifindex)
		change_gateway(route, RTM_DELNEIGH, family, old);
	if (!ret)
		log_info("IPv%d route of last resort added for the repair, in table %d",
			 family == AF_INET ? 4 : 6, STACK_TABLE);
	return ret == -EEXIST ? 0 : ret;
}

static int read_state(const struct nlmsghdr *message, void *ctx)
{
	*(u16 *)ctx = ((const struct ndmsg *)mnl_nlmsg_get_payload(message))->ndm_state;
	return 0;
}

/* Fails if the interface is gone, and then no route points at it. */
static void revive_neighbor(struct mnl_socket *route, const struct ul_port *port)
{
	struct ndmsg header = { .ndm_family = port->family, .ndm_ifindex = port->ifindex };
	union netlink_buffer buffer;
	u16 state = NUD_NONE;

	netlink_ask(route, neighbor_request(&buffer, RTM_GETNEIGH, 0, header, port->address),
		    read_state, &state);
	if (state & ~NUD_UNUSABLE)
		return;
	header.ndm_state = NUD_STALE;
	neighbor_request(&buffer, RTM_NEWNEIGH, CREATE, header, port->address);
	mnl_attr_put(&buffer.header, NDA_LLADDR, sizeof(port->dst_mac), port->dst_mac);
	netlink_ask(route, &buffer.header, NULL, NULL);
}

int last_resort_open(struct last_resort *resort, struct mnl_socket *route,
		     const struct survey_links *links, const struct ul_port *ports,
		     struct error *err)
{
	static const u8 unknown[ETH_ALEN];
	bool wanted[ARRAY_SIZE(families)] = { false };
	int ret = 0;

	for (const struct ul_port *port = ports; port < ports + UL_MAX_PORTS; port++) {
		if (!port->ifindex)
			continue;
		wanted[port->family == AF_INET6] = true;
		if (!(port->flags & UL_PORT_UP) && memcmp(port->dst_mac, unknown, ETH_ALEN))
			revive_neighbor(route, port);
	}
	for (size_t i = 0; !ret && i < ARRAY_SIZE(families); i++) {
		const struct survey_link *link = choose_link(links, ports, families[i]);

		if (wanted[i] && link)
			ret = open_family(route, families[i], link, &resort->ifindex[i]);
	}
	if (ret)
		return fail(err, ret, "cannot add the route of last resort: %s", strerror(-ret));
	return 0;
}

static int read_gateway(const struct nlmsghdr *message, void *ctx)
{
	const struct ndmsg *header = mnl_nlmsg_get_payload(message);

	if (netlink_number(netlink_find(message, sizeof(*header), NDA_PROTOCOL)) != STACK_PROTOCOL)
		return 0;
	return vec_push((ifindex_vec *)ctx, header->ndm_ifindex);
}

bool last_resort_absent(int ret)
{
	return ret == -ENOENT || ret == -ESRCH || ret == -EAFNOSUPPORT || ret == -EOPNOTSUPP;
}

static int close_family(struct mnl_socket *route, int family)
{
	int ret = last_resort_rule(route, RTM_DELRULE, family, STACK_TABLE, RULE_PRIORITY);
	struct ndmsg header = { .ndm_family = family };
	union netlink_buffer buffer;
	ifindex_vec found = { 0 };

	if (!ret)
		log_info("IPv%d route of last resort removed", family == AF_INET ? 4 : 6);
	if (!ret || last_resort_absent(ret))
		ret = change_route(route, family, NULL);
	if (ret && !last_resort_absent(ret))
		return ret;
	netlink_start(&buffer, RTM_GETNEIGH, NLM_F_DUMP, &header, sizeof(header));
	ret = netlink_ask(route, &buffer.header, read_gateway, &found);
	vec_for_each(ifindex, &found)
		change_gateway(route, RTM_DELNEIGH, family, *ifindex);
	vec_free(&found);
	return ret;
}

int last_resort_close(struct last_resort *resort, struct mnl_socket *route, struct error *err)
{
	for (size_t i = 0; i < ARRAY_SIZE(families); i++) {
		int ret = close_family(route, families[i]);

		if (ret)
			return fail(err, ret, "cannot remove the route of last resort: %s",
				    strerror(-ret));
		resort->ifindex[i] = 0;
	}
	return 0;
}

bool last_resort_neighbor_lost(const struct nlmsghdr *message)
{
	const struct ndmsg *header = mnl_nlmsg_get_payload(message);

	return message->nlmsg_type == RTM_DELNEIGH || header->ndm_state & NUD_UNUSABLE;
}
