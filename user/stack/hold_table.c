// SPDX-License-Identifier: GPL-2.0
/*
 * These routes are not in the main table, where a routing suite might redistribute
 * them. An exception is a throw route, which goes on to main. The kernel is asked
 * each time what the table has, so what others remove is put back.
 */
#include "stack/hold_table.h"

#include <linux/rtnetlink.h>

#include "stack/last_resort.h"
#include "util/log.h"

struct found {
	stack_hold_vec holds;
	bool elsewhere; /* some lead to another link */
	u32 ifindex;
};

static int by_prefix(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct stack_hold));
}

static int read_hold(const struct nlmsghdr *message, void *ctx)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *dst = netlink_find(message, sizeof(*header), RTA_DST);
	u32 ifindex = netlink_number(netlink_find(message, sizeof(*header), RTA_OIF));
	struct stack_hold hold = { .prefix.family = header->rtm_family,
				   .exception = header->rtm_type == RTN_THROW };
	struct found *found = ctx;

	if (dst)
		hold.prefix = prefix_make(header->rtm_family, mnl_attr_get_payload(dst),
					  header->rtm_dst_len);
	found->elsewhere |= !hold.exception && ifindex != found->ifindex;
	return vec_push(&found->holds, hold);
}

/* Only a strict socket has its dump filtered, and our other requests are not fit for one. */
static int read_table(struct mnl_socket *route, int family, struct found *found)
{
	struct rtmsg header = { .rtm_family = family, .rtm_protocol = STACK_PROTOCOL };
	union netlink_buffer buffer;
	int on = 1, off = 0, ret;

	if (mnl_socket_setsockopt(route, NETLINK_GET_STRICT_CHK, &on, sizeof(on)))
		return -errno;
	netlink_start(&buffer, RTM_GETROUTE, NLM_F_DUMP, &header, sizeof(header));
	mnl_attr_put_u32(&buffer.header, RTA_TABLE, STACK_HOLD_TABLE);
	ret = netlink_ask(route, &buffer.header, read_hold, found);
	mnl_socket_setsockopt(route, NETLINK_GET_STRICT_CHK, &off, sizeof(off));
	vec_sort(&found->holds, by_prefix);
	return last_resort_absent(ret) ? 0 : ret;
}

static bool has(const stack_hold_vec *sorted, const struct stack_hold *hold)
{
	return sorted->len && bsearch(hold, sorted->at, sorted->len, sizeof(*hold), by_prefix);
}

/* No exception is missing while the prefix round it is held. */
static int change(struct mnl_socket *route, const struct survey_link *link,
		  const stack_hold_vec *wanted, const struct found *found)
{
	int ret = 0;

	for (int exceptions = 0; exceptions < 2; exceptions++) {
		vec_for_each(hold, &found->holds) {
			if (!ret && hold->exception == exceptions && !has(wanted, hold))
				ret = last_resort_route(route, STACK_HOLD_TABLE, hold, NULL);
		}
	}
	for (int exceptions = 1; exceptions >= 0; exceptions--) {
		vec_for_each(hold, wanted) {
			if (!ret && hold->exception == exceptions &&
			    (found->elsewhere || !has(&found->holds, hold)))
				ret = last_resort_route(route, STACK_HOLD_TABLE, hold, link);
		}
	}
	return ret;
}

static int change_rule(struct mnl_socket *route, int family, u32 priority, size_t held)
{
	int ret;

	if (!held) {
		do
			ret = last_resort_rule(route, RTM_DELRULE, family, STACK_HOLD_TABLE, 0);
		while (!ret);
		return last_resort_absent(ret) ? 0 : ret;
	}
	ret = last_resort_rule(route, RTM_NEWRULE, family, STACK_HOLD_TABLE, priority);
	if (!ret)
		log_info("IPv%d prefixes kept from a covering route for the repair, in table %d",
			 family == AF_INET ? 4 : 6, STACK_HOLD_TABLE);
	return ret == -EEXIST ? 0 : ret;
}

int hold_table_sync(struct mnl_socket *route, int family, const struct survey_link *link,
		    const stack_hold_vec *holds, u32 priority)
{
	struct found found = { .ifindex = link ? link->ifindex : 0 };
	stack_hold_vec wanted = { 0 };
	int ret = read_table(route, family, &found);

	vec_for_each(hold, holds) {
		if (!ret && link && hold->prefix.family == family)
			ret = vec_push(&wanted, *hold);
	}
	vec_sort(&wanted, by_prefix);
	ret = ret ?: change(route, link, &wanted, &found);
	ret = change_rule(route, family, priority, ret ? 0 : wanted.len) ?: ret;
	vec_free(&wanted);
	vec_free(&found.holds);
	return ret;
}
