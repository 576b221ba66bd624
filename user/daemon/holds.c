// SPDX-License-Identifier: GPL-2.0
/*
 * When the kernel flushes a route, the next shorter one takes its packets. That
 * does no harm if it leads to an interface of ours, where tc puts them right. But
 * a blackhole, or a default route by a management port, hides them from tc and
 * from the route of last resort. Such prefixes are held: routed to the last resort
 * ahead of the main table, with exceptions for the routes that remain inside them.
 */
#include "daemon/daemon.h"

#define MAX_HOLDS 4096

/* A pass over a full table takes milliseconds, so only news of a link cuts short the rest. */
#define REST_PER_PREFIX (USEC / 4)

/* The lengths that some prefixes have, by family. */
struct lengths {
	bool has[2][129];
	bool any;
};

typedef bool entry_test(const struct daemon *d, const struct fib_entry *entry);

static void note_length(struct lengths *lengths, const struct prefix *prefix)
{
	lengths->any = lengths->has[prefix->family == AF_INET6][prefix->len] = true;
}

static bool is_inside(const struct daemon *d, const struct prefix *prefix,
		      const struct lengths *lengths, entry_test *test)
{
	for (u32 len = 0; len < prefix->len; len++) {
		const struct fib_entry *outer;
		struct prefix shorter;

		if (!lengths->has[prefix->family == AF_INET6][len])
			continue;
		shorter = prefix_make(prefix->family, prefix->addr, len);
		outer = fib_find(&d->router.fib, &shorter);
		if (outer && test(d, outer))
			return true;
	}
	return false;
}

static bool hides_packets(const struct daemon *d, const struct fib_entry *entry)
{
	const struct route *route = fib_best(&d->router.fib, entry);
	const struct hop_set *set = route ? &d->router.fib.hop_sets.at[route->hops] : NULL;

	if (!route || route->local || entry->claim == CLAIM_PROTECTED)
		return false;
	for (u32 i = 0; i < set->count; i++) {
		const struct iface *iface = iface_find(d, set->hops[i].ifindex);

		if (!iface || !iface->served)
			return true;
	}
	return false;
}

/* The kernel does not announce what it flushes, so we go by the links. */
static bool is_flushed(const struct daemon *d, const struct fib_entry *entry)
{
	const struct route *route = fib_best(&d->router.fib, entry);
	const struct hop_set *set = route ? &d->router.fib.hop_sets.at[route->hops] : NULL;

	for (u32 i = 0; set && i < set->count; i++) {
		const struct link *link = links_find(&d->links, set->hops[i].ifindex);

		if (link && link_flags_running(link->flags))
			return false;
	}
	return true;
}

/* Without a way of our own, the covering route is the best that there is. */
static bool has_way(const struct router *r, u32 dest)
{
	const struct view *view = area_newest(&r->areas[dest / UL_MAX_DESTS - 1]);
	const u32 *row = view ? view_row(view, ul_dest_id(dest)) : NULL;

	for (; row; row++) {
		enum ul_kind kind = ul_entry_kind(*row);
		const struct port *port;

		if (kind == UL_BRANCH || kind == UL_ALTERNATES)
			continue;
		if (!ul_entry_leaves(*row))
			return kind == UL_DEMAND;
		port = view_port(r, view, ul_entry_slot(*row));
		if (port && port_alive(port) && port->link.carrier)
			return true;
	}
	return false;
}

static bool is_lost(const struct daemon *d, const struct fib_entry *entry)
{
	if (entry->claim != CLAIM_PROTECTED || entry->value < UL_MAX_DESTS)
		return backup_number(entry->stored) && is_flushed(d, entry);
	return is_flushed(d, entry) &&
	       (backup_number(entry->stored) || has_way(&d->router, entry->value));
}

static int add(stack_hold_vec *list, const struct prefix *prefix, bool exception)
{
	return list->len == MAX_HOLDS ? -E2BIG :
					vec_push(list, (struct stack_hold){ *prefix, exception });
}

/* With @own, only the IGP's own prefixes, and not those that resolve through them. */
static int find(const struct daemon *d, const struct lengths *covers, bool own,
		stack_hold_vec *list)
{
	struct lengths held = { 0 };
	int ret = 0;

	list->len = 0;
	vec_for_each(entry, &d->router.fib.entries) {
		bool goes_on = d->policy.goes_on[entry->prefix.family == AF_INET6];

		if (ret || (own && !entry->igp) || !is_lost(d, entry) ||
		    !(goes_on || is_inside(d, &entry->prefix, covers, hides_packets)))
			continue;
		ret = add(list, &entry->prefix, false);
		note_length(&held, &entry->prefix);
	}
	vec_for_each(entry, &d->router.fib.entries) {
		if (!ret && held.any && entry->routes && !is_lost(d, entry) &&
		    is_inside(d, &entry->prefix, &held, is_lost))
			ret = add(list, &entry->prefix, true);
	}
	return ret;
}

static void find_all(const struct daemon *d, stack_hold_vec *list)
{
	struct lengths covers = { .any = d->policy.goes_on[0] || d->policy.goes_on[1] };

	vec_for_each(entry, &d->router.fib.entries) {
		if (entry->routes && hides_packets(d, entry))
			note_length(&covers, &entry->prefix);
	}
	list->len = 0;
	if (!covers.any || !find(d, &covers, false, list))
		return;
	log_limited("too many flushed prefixes to keep them all from a covering route");
	if (find(d, &covers, true, list))
		list->len = 0;
}

void holds_step(struct daemon *d, bool repairing)
{
	struct holds *holds = &d->holds;

	if (!repairing) {
		vec_free(&holds->list);
	} else if (router_due(&d->router, holds->rest_until)) {
		find_all(d, &holds->list);
		holds->rest_until = d->router.now + d->router.fib.entries.len * REST_PER_PREFIX;
	}
	stack_hold(d->stack, &holds->list);
}
