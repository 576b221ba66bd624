// SPDX-License-Identifier: GPL-2.0
/*
 * zebra, bgpd and BIRD 3 do nothing else until they have written out a whole
 * reply, and cannot be asked for "the next thousand". They can be asked for all
 * that lies within a prefix. The kernel has the same routes and lists them at no
 * cost to the daemons, so its table shows where to cut.
 *
 * Even for an empty piece they walk their whole table. BIRD does so quickly, but
 * FRR takes up to a millisecond for a thousand prefixes. Where that alone would
 * be a stall, FRR looks up each prefix by itself: slow, but never in the way.
 */
#include <linux/rtnetlink.h>

#include "igp/live/pieces.h"
#include "topo/lsdb.h"
#include "util/netlink.h"

#define RTPROT_FRR_STATIC 196

#define FRR_MAX_WALK 150000 /* prefixes */
#define FRR_FEW 16 /* prefixes that it is cheaper to look up than to walk for */

struct installed {
	struct pieces *wanted;
	int family;
	bool any_protocol;
	size_t total;
};

static int add_route(const struct nlmsghdr *message, void *ctx)
{
	const struct nlattr *dst = netlink_find(message, sizeof(struct rtmsg), RTA_DST);
	const struct rtmsg *route = mnl_nlmsg_get_payload(message);
	struct installed *installed = ctx;
	struct piece piece = { .prefix.family = installed->family };

	if (route->rtm_family != installed->family || route->rtm_table != RT_TABLE_MAIN ||
	    route->rtm_flags & RTM_F_CLONED)
		return 0;
	if (++installed->total > LSDB_MAX_ROUTES)
		return -E2BIG;
	if (!installed->any_protocol && route->rtm_protocol != RTPROT_BGP &&
	    route->rtm_protocol != RTPROT_FRR_STATIC)
		return 0;
	if (dst)
		piece.prefix = prefix_make(installed->family, mnl_attr_get_payload(dst),
					   route->rtm_dst_len);
	return vec_push(&installed->wanted->all, piece);
}

static int list_installed(struct installed *installed)
{
	struct mnl_socket *socket = netlink_open(NETLINK_ROUTE);
	struct rtmsg header = { .rtm_family = installed->family };
	union netlink_buffer buffer;
	int ret;

	if (!socket)
		return -errno;
	netlink_start(&buffer, RTM_GETROUTE, NLM_F_DUMP, &header, sizeof(header));
	ret = netlink_ask(socket, &buffer.header, add_route, installed);
	netlink_close(socket);
	return ret;
}

/* A prefix comes just before those within it. */
static int compare_pieces(const void *left, const void *right)
{
	const struct prefix *a = left, *b = right;

	return memcmp(a->addr, b->addr, sizeof(a->addr)) ?: a->len - b->len;
}

/* The shortest prefix around the one at @at that holds no earlier one, and not too many. */
static struct prefix widen(const struct pieces *pieces, size_t at, const struct prefix *before)
{
	const struct prefix *first = &pieces->all.at[at].prefix;
	const struct piece *beyond =
		at + PIECE_MAX < pieces->all.len ? &pieces->all.at[at + PIECE_MAX] : NULL;

	for (unsigned int len = 0; len <= first->len; len++) {
		struct prefix around = prefix_make(first->family, first->addr, len);

		if (!prefix_covers(&around, before) &&
		    !(beyond && prefix_covers(&around, &beyond->prefix)))
			return around;
	}
	return (struct prefix){ 0 };
}

/* Replaces runs of single prefixes with what covers them, unless they are @few. */
static void merge(struct pieces *pieces, size_t few)
{
	struct piece *all = pieces->all.at;
	struct prefix before = { 0 };
	size_t kept = 0;

	for (size_t at = 0, end; at < pieces->all.len; at = end) {
		struct prefix around = widen(pieces, at, &before);

		end = at + 1;
		while (end < pieces->all.len && prefix_covers(&around, &all[end].prefix))
			end++;
		if (end - at <= few)
			end = at + 1;
		before = all[end - 1].prefix;
		all[kept++] = end - at > 1 ? (struct piece){ around, true } : all[at];
	}
	pieces->all.len = kept;
}

int pieces_plan(struct pieces *pieces, enum conn_kind suite, int family, size_t prefixes,
		struct error *err)
{
	struct installed installed = { pieces, family, prefixes, 0 };
	struct piece whole = { .prefix.family = family, .longer = true };
	int ret = list_installed(&installed);
	size_t held = max(installed.total, prefixes);

	if (ret == -ENOMEM)
		return fail_nomem(err);
	if (ret)
		return fail(err, ret == -ENOENT ? -EIO : ret, "cannot list the kernel's routes: %s",
			    strerror(-ret));
	if (held <= PIECE_MAX) {
		pieces->all.len = 0;
		return vec_push(&pieces->all, whole) ? fail_nomem(err) : 0;
	}
	vec_sort_unique(&pieces->all, compare_pieces);
	/* If a daemon holds much that is not counted here, a piece could be of any size. */
	if (held > 2 * pieces->all.len)
		return 0;
	if (suite == CONN_BIRD || held <= FRR_MAX_WALK)
		merge(pieces, suite == CONN_BIRD ? 1 : FRR_FEW);
	return 0;
}
