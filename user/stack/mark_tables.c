// SPDX-License-Identifier: GPL-2.0
/*
 * What gives the marks of bpf/shared/mark.h their effect. Each port has a table
 * with a default route to its neighbour, and these rules lead there:
 *
 *   iif lo fwmark IN(port)	the way back, for a check of the reverse path
 *   iif lo fwmark ours		to the main table, since the next is not for such checks
 *   fwmark OUT(port)		the way on
 *
 * The last priority before the main table's is left to hold_table.c.
 */
#include "stack/mark_tables.h"

#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

#include "bpf/shared/mark.h"
#include "stack/last_resort.h"

#define CREATE (NLM_F_CREATE | NLM_F_EXCL)
#define ANY_PORT (UL_MAX_PORTS - 1)

struct mark_rule {
	u8 family;
	u32 priority, table;
	u32 mark, mask; /* beside the magic */
	bool way_back;
};

typedef VEC(struct mark_rule) mark_rule_vec;

/* A route cannot be added while its link is down, and is not needed then. */
static int unless_harmless(int ret)
{
	return ret == -EEXIST || ret == -ENETDOWN || ret == -ENODEV ? 0 : ret;
}

static int add_rule(struct mnl_socket *route, struct mark_rule rule)
{
	struct fib_rule_hdr header = { .family = rule.family, .action = FR_ACT_TO_TBL };
	union netlink_buffer buffer;

	netlink_start(&buffer, RTM_NEWRULE, CREATE, &header, sizeof(header));
	mnl_attr_put_u32(&buffer.header, FRA_PRIORITY, rule.priority);
	mnl_attr_put_u32(&buffer.header, FRA_TABLE, rule.table);
	mnl_attr_put_u32(&buffer.header, FRA_FWMARK, UL_MARK_MAGIC | rule.mark);
	mnl_attr_put_u32(&buffer.header, FRA_FWMASK, UL_MARK_MAGIC_MASK | rule.mask);
	mnl_attr_put_u8(&buffer.header, FRA_PROTOCOL, STACK_PROTOCOL);
	if (rule.way_back)
		mnl_attr_put_strz(&buffer.header, FRA_IIFNAME, "lo");
	return unless_harmless(netlink_ask(route, &buffer.header, NULL, NULL));
}

static int add_route(struct mnl_socket *route, u32 table, const struct ul_port *port, bool ethernet)
{
	struct rtmsg header = { .rtm_family = port->family,
				.rtm_protocol = STACK_PROTOCOL,
				.rtm_type = RTN_UNICAST,
				.rtm_flags = ethernet ? RTNH_F_ONLINK : 0 };
	union netlink_buffer buffer;

	netlink_start(&buffer, RTM_NEWROUTE, CREATE, &header, sizeof(header));
	mnl_attr_put_u32(&buffer.header, RTA_TABLE, table);
	mnl_attr_put_u32(&buffer.header, RTA_OIF, port->ifindex);
	if (ethernet)
		mnl_attr_put(&buffer.header, RTA_GATEWAY, family_bytes(port->family),
			     port->address);
	return unless_harmless(netlink_ask(route, &buffer.header, NULL, NULL));
}

static int open_port(struct mnl_socket *route, const struct ul_port *port, u32 id, bool ethernet,
		     u8 marks, u32 first)
{
	const struct mark_rule back = { port->family,		first,
					STACK_MARK_TABLES + id, UL_MARK_IN(id),
					UL_MARK_IN(ANY_PORT),	true };
	const struct mark_rule main = { port->family, first + 1, RT_TABLE_MAIN, 0, 0, true };
	const struct mark_rule on = { port->family,	     first + 2, back.table, UL_MARK_OUT(id),
				      UL_MARK_OUT(ANY_PORT), false };
	bool v6 = port->family == AF_INET6;
	int ret = add_route(route, back.table, port, ethernet);

	if (marks & UL_MARKS_IN(v6))
		ret = ret ?: add_rule(route, back);
	if (marks & UL_MARKS_OUT(v6))
		ret = ret ?: add_rule(route, main) ?: add_rule(route, on);
	return ret;
}

int mark_tables_open(struct mnl_socket *route, const struct survey_links *links,
		     const struct ul_port *ports, u8 marks, const u32 main_priority[2])
{
	int ret = 0;

	for (u32 id = 1; id < UL_MAX_PORTS; id++) {
		const struct survey_link *link = survey_find_link(links, ports[id].ifindex);
		bool v6 = ports[id].family == AF_INET6;

		if (link && marks & (UL_MARKS_IN(v6) | UL_MARKS_OUT(v6)))
			ret = open_port(route, &ports[id], id, link->ethernet, marks, main_priority[v6] - MARK_PRIORITIES) ?:
				      ret;
	}
	return ret;
}

static u32 rule_attr(const struct nlmsghdr *message, u16 type)
{
	return netlink_number(netlink_find(message, sizeof(struct fib_rule_hdr), type));
}

static int read_rule(const struct nlmsghdr *message, void *ctx)
{
	const struct fib_rule_hdr *header = mnl_nlmsg_get_payload(message);
	struct mark_rule rule = { .family = header->family,
				  .priority = rule_attr(message, FRA_PRIORITY),
				  .table = rule_attr(message, FRA_TABLE) };

	if (rule_attr(message, FRA_PROTOCOL) != STACK_PROTOCOL ||
	    !ul_mark_is_ours(rule_attr(message, FRA_FWMARK)))
		return 0;
	return vec_push((mark_rule_vec *)ctx, rule);
}

int mark_tables_close(struct mnl_socket *route)
{
	struct fib_rule_hdr header = { 0 };
	union netlink_buffer buffer;
	mark_rule_vec found = { 0 };
	int ret;

	netlink_start(&buffer, RTM_GETRULE, NLM_F_DUMP, &header, sizeof(header));
	ret = netlink_ask(route, &buffer.header, read_rule, &found);
	vec_for_each(rule, &found) {
		int gone = last_resort_rule(route, RTM_DELRULE, rule->family, rule->table,
					    rule->priority);

		if (rule->table != RT_TABLE_MAIN)
			last_resort_route(route, rule->table,
					  &(struct stack_hold){ .prefix.family = rule->family },
					  NULL);
		ret = last_resort_absent(gone) ? ret : ret ?: gone;
	}
	vec_free(&found);
	return last_resort_absent(ret) ? 0 : ret;
}
