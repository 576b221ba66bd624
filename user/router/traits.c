// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel's multipath hash cannot be computed outside the stack. Where all
 * paths end at one router that does not matter, so long as we use the same paths,
 * in the same shares, and hash the same fields. In every other case the packet
 * crosses the stack and keeps the kernel's choice for as long as that is alive.
 */
#include "router/router.h"

#define HASH_ADDRESSES 0 /* and IPv6's flow label */
#define HASH_PORTS 1 /* for IPv6 without the label, unlike ours */

static bool has_hop(const struct hop_set *set, const struct port *port)
{
	for (u32 i = 0; i < set->count; i++) {
		if (set->hops[i].ifindex == port->ifindex &&
		    !prefix_compare(&set->hops[i].gateway, &port->address))
			return true;
	}
	return false;
}

static bool uses_all(const struct router *r, const struct view *view, const u32 *row,
		     const struct hop_set *set)
{
	for (u32 i = 0; i < ul_entry_width(row[0]); i++) {
		const struct port *port = view_port(r, view, ul_entry_slot(row[i]));

		if (port && !port_state_failed(port->live.state) && !has_hop(set, port))
			return false;
	}
	return true;
}

static u32 multipath(struct router *r, const struct fib_entry *entry, const struct route *route,
		     u32 dest)
{
	const struct hop_set *set = route ? &r->fib.hop_sets.at[route->hops] : NULL;
	const struct area *area = &r->areas[dest / UL_MAX_DESTS - 1];
	const struct view *view = area_newest(area);
	const u32 *row = view_row(view, ul_dest_id(dest));
	bool v6 = entry->prefix.family == AF_INET6;
	u8 policy = r->habits.hash_policy[v6];
	const u32 kernels = UL_DEST_KERNEL_CHOOSES | UL_DEST_BY_ADDRESS;

	/* FAMTAR steers flows itself. */
	if (view->scheme->area_flags & UL_AREA_FLOWS)
		return 0;
	if (!set || (ul_entry_width(row[0]) == 1 && set->count == 1))
		return policy == HASH_ADDRESSES ? UL_DEST_BY_ADDRESS : 0;
	if (dest & UL_DEST_CHOSEN || area->dests.all.at[ul_dest_id(dest)].count > 1)
		return kernels;
	if (!entry->differs && (route->weighted || !uses_all(r, view, row, set)))
		return kernels;
	if (policy == HASH_ADDRESSES)
		return UL_DEST_BY_ADDRESS;
	return policy == HASH_PORTS && !v6 ? 0 : kernels;
}

/* Among routers that take no part, a way that is not the kernel's could close a loop. */
static bool is_unsettled(const struct router *r, const struct fib_entry *entry,
			 const struct area *area)
{
	return entry->claim != CLAIM_PROTECTED ||
	       (entry->differs && (area_newest(area)->scheme == &scheme_partial ||
				   area_wanted_scheme(r, area) == &scheme_partial));
}

u32 traits_find(struct router *r, const struct fib_entry *entry, const struct route *route,
		u32 dest)
{
	const struct area *area = &r->areas[ul_dest_area(dest)];
	bool is_short = entry->prefix.len <= r->habits.short_len[entry->prefix.family == AF_INET6];

	if (dest < UL_MAX_DESTS)
		return 0;
	return multipath(r, entry, route, dest) | (is_short ? UL_DEST_SHORT : 0) |
	       (is_unsettled(r, entry, area) ? UL_DEST_UNSETTLED : 0) |
	       (area->dests.all.at[ul_dest_id(dest)].mixed ? UL_DEST_MIXED : 0);
}
