// SPDX-License-Identifier: GPL-2.0
/*
 * zebra and bgpd do nothing else until they have written out a whole reply, and
 * cannot be asked for "the next thousand". They can be asked for all that lies
 * within a prefix. The kernel has the same routes and lists them at no cost to
 * the daemons, so its table shows where to cut.
 *
 * Even for an empty piece they walk their whole table, which takes a sixth of
 * the time of listing it in zebra. Where that walk alone would be a stall, each
 * prefix is looked up by itself: slow in all, but never in the way.
 */
#include <linux/rtnetlink.h>

#include "igp/live/pieces.h"
#include "topo/lsdb.h"
#include "util/netlink.h"

#define RTPROT_FRR_STATIC 196

/* Looking up this many prefixes costs less than one walk of a table that needs cutting. */
#define FEW 16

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

static void sort_unique(struct pieces *pieces)
{
	size_t kept = 0;

	vec_sort(&pieces->all, compare_pieces);
	vec_for_each(piece, &pieces->all)
		if (!kept || compare_pieces(piece, &pieces->all.at[kept - 1]))
			pieces->all.at[kept++] = *piece;
	pieces->all.len = kept;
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

/* Replaces runs of single prefixes with what covers them. */
static void merge(struct pieces *pieces)
{
	struct piece *all = pieces->all.at;
	struct prefix before = { 0 };
	size_t kept = 0;

	for (size_t at = 0, end; at < pieces->all.len; at = end) {
		struct prefix around = widen(pieces, at, &before);

		end = at + 1;
		while (end < pieces->all.len && prefix_covers(&around, &all[end].prefix))
			end++;
		if (end - at <= FEW)
			end = at + 1;
		before = all[end - 1].prefix;
		all[kept++] = end - at > 1 ? (struct piece){ around, true } : all[at];
	}
	pieces->all.len = kept;
}

int pieces_plan(struct pieces *pieces, int family, size_t bgp_prefixes, struct error *err)
{
	struct installed installed = { pieces, family, bgp_prefixes, 0 };
	struct piece whole = { .prefix.family = family, .longer = true };
	int ret = list_installed(&installed);
	size_t held = max(installed.total, bgp_prefixes);

	if (ret == -ENOMEM)
		return fail_nomem(err);
	if (ret)
		return fail(err, ret == -ENOENT ? -EIO : ret, "cannot list the kernel's routes: %s",
			    strerror(-ret));
	if (held <= PIECE_MAX) {
		pieces->all.len = 0;
		return vec_push(&pieces->all, whole) ? fail_nomem(err) : 0;
	}
	sort_unique(pieces);
	/* If a daemon holds much that is not counted here, a piece could be of any size. */
	if (held <= PIECES_MAX_WALK && held <= 2 * pieces->all.len)
		merge(pieces);
	return 0;
}
