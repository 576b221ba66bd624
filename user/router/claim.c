// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel's route says which exit; we say how to get there.
 *
 * The prefix table holds every prefix that the kernel has, so that a more
 * specific route of any origin shadows ours. A prefix becomes ours once the
 * kernel has routed it as we would for a while. It stays ours while a change of
 * topology explains why the two differ, and is the kernel's at once when we have
 * no way to it, or when the database or the kernel shows another exit.
 *
 * Routers can differ about an exit only if one of them has lately changed its
 * mind. That one guards any loop that could come of it: by the tag that ties a
 * packet to its one exit, or else by the fallback tag, as UL_DEST_MOVING. None of
 * this need be on time for packets to arrive, since the data plane offers the
 * kernel whatever the tables cannot deliver, and steers what the kernel would lose.
 */
#include "router/router.h"

#define SLICE 8192

void claims_review(struct router *r)
{
	r->claims.stale = true;
	router_wake(r, r->now);
}

bool claims_busy(const struct router *r)
{
	return r->claims.stale || (r->claims.reviewing && r->claims.thorough);
}

/* Whether it is still before @when. If so, @entry is decided again then. */
static bool until(struct router *r, struct fib_entry *entry, u64 when)
{
	if (r->now >= when)
		return false;
	entry->timed = true;
	r->claims.review_at = min(r->claims.review_at, when);
	return true;
}

const struct fib_entry *claim_resolve(struct router *r, u32 number)
{
	struct via *via = number ? &r->claims.vias.at[number - 1] : NULL;

	if (!via)
		return NULL;
	if (via->stamp != r->claims.stamp) {
		const struct fib_entry *found = fib_match(&r->fib, &via->address);

		via->entry = found ? found - r->fib.entries.at + 1 : 0;
		via->stamp = r->claims.stamp;
	}
	return via->entry ? &r->fib.entries.at[via->entry - 1] : NULL;
}

static bool compiled(const struct area *area, u32 id)
{
	u32 born = id < area->dests.all.len ? area->dests.all.at[id].born : 0;

	return born && area_base(area) && area_base(area)->generation >= born &&
	       area_newest(area)->generation >= born;
}

static bool among(const struct router *r, const struct view *view, const u32 *row,
		  const struct hop *hop)
{
	for (u32 i = 0; i < ul_entry_width(row[0]); i++) {
		const struct port *port = view_port(r, view, ul_entry_slot(row[i]));

		if (port && port->ifindex == hop->ifindex &&
		    !prefix_compare(&port->address, &hop->gateway))
			return true;
	}
	return false;
}

/* The kernel may use fewer of the equal-cost paths than there are, but no others. */
static bool agrees(const struct router *r, const struct view *view, const u32 *row,
		   const struct route *route)
{
	const struct hop_set *set = &r->fib.hop_sets.at[route->hops];

	for (u32 i = 0; i < set->count; i++) {
		if (!among(r, view, row, &set->hops[i]))
			return false;
	}
	return true;
}

static bool uses_dead_port(struct router *r, const struct route *route)
{
	const struct hop_set *set = &r->fib.hop_sets.at[route->hops];

	for (u32 i = 0; i < set->count; i++) {
		const struct port *port = port_find(r, set->hops[i].ifindex, &set->hops[i].gateway);

		if (port && port_state_failed(port->live.state))
			return true;
	}
	return false;
}

/* Whether a change of topology may yet account for the kernel's route, or its lack of one. */
static bool explained(struct router *r, const struct area *area, struct fib_entry *entry,
		      const struct route *route)
{
	u64 changed = entry->changed_at, quiet = max(area->steady_since, area->view_at);

	if (quiet == NEVER || (route && uses_dead_port(r, route)))
		return true;
	/* The kernel has yet to follow the database, or to get back what a failure took. */
	if (!entry->moved || changed < area->view_at ||
	    (!route && (entry->flushed || changed < quiet + SETTLE || r->reading.failing)))
		return until(r, entry, max(changed, quiet) + r->config->patience);
	/* The move may be the first sign of an LSA. The next read brings a review. */
	if (!entry->via && r->reading.read_at < changed &&
	    until(r, entry, changed + min(UNREAD, r->config->patience)))
		return true;
	/* Or it may follow one that was replaced before we could read it. */
	if (!entry->via && changed < r->reading.flooded_at + SETTLE)
		quiet = max(quiet, changed);
	return until(r, entry, max(quiet + SETTLE, route ? area->loose_until : 0));
}

static u64 settled_at(const struct fib_entry *entry)
{
	u64 end = entry->changed_at + SETTLE + SETTLE_STEP;

	return entry->changed_at ? end - end % SETTLE_STEP : 0;
}

/* A route that has just moved, and not with the one that it resolved through, has another exit. */
static bool left_its_exit(const struct router *r, const struct fib_entry *entry,
			  const struct route *route, const struct fib_entry *through)
{
	const struct route *other = through ? fib_best(&r->fib, through) : NULL;

	return through && route && entry->news && !(other && other->hops == route->hops);
}

static enum claim judge(struct router *r, struct fib_entry *entry, const struct route *route,
			u32 dest, const struct fib_entry *through)
{
	const struct area *area = &r->areas[dest / UL_MAX_DESTS - 1];
	const struct view *view = area_newest(area);
	bool ours = entry->claim == CLAIM_PROTECTED && entry->value == dest;
	const u32 *row;

	if (!compiled(area, ul_dest_id(dest)))
		return CLAIM_WAITING;
	row = view_row(view, ul_dest_id(dest));
	if (!row || ul_entry_kind(row[0]) == UL_EXIT)
		return CLAIM_KERNEL;
	if (ul_entry_kind(row[0]) != UL_HOP)
		return CLAIM_DISAGREEING;
	if (route && agrees(r, view, row, route)) {
		entry->moved = false;
		entry->lacking = !ours && (entry->claim == CLAIM_PROTECTED ||
					   until(r, entry, settled_at(entry)));
		return entry->lacking ? CLAIM_WAITING : CLAIM_PROTECTED;
	}
	entry->differs = ours && !left_its_exit(r, entry, route, through) &&
			 ((through && through->differs) || explained(r, area, entry, route));
	entry->lacking = !entry->differs;
	return entry->differs ? CLAIM_PROTECTED : CLAIM_DISAGREEING;
}

/* Sets @dest to where @entry goes if it is ours. */
static enum claim decide(struct router *r, struct fib_entry *entry, const struct route *route,
			 u32 *dest)
{
	const struct fib_entry *through;

	if (route && route->origin == ROUTE_PLAIN)
		return CLAIM_KERNEL;
	*dest = entry->igp;
	if (*dest && (!route || route->origin == ROUTE_IGP))
		return judge(r, entry, route, *dest, NULL);
	through = claim_resolve(r, entry->via);
	if (!through || through == entry || through->value < UL_MAX_DESTS)
		return CLAIM_KERNEL;
	*dest = through->value | UL_DEST_CHOSEN;
	return judge(r, entry, route, *dest, through);
}

/* @stored stands for @value, and brings a user for its backup. */
static void store(struct router *r, struct fib_entry *entry, u32 value, u32 stored)
{
	struct claims *claims = &r->claims;
	struct error err;

	if (stored != entry->stored && r->ops->set_prefix(r, &entry->prefix, stored, &err)) {
		if (!claims->fault.text[0])
			router_log(r, LOG_ERR, "%s; the kernel forwards", err.text);
		backup_put(r, backup_number(stored));
		claims->fault = err;
		claims->failed = true;
		until(r, entry, r->now + RETRY);
		router_wake(r, r->now);
		return;
	}
	backup_put(r, backup_number(entry->stored));
	entry->stored = stored;
	if (value == entry->value)
		return;
	claims->stamp += !value || !entry->value;
	if (claims->vias.len && !entry->via && max(value, entry->value) >= UL_MAX_DESTS)
		claims_review(r);
	entry->value = value;
}

/* A prefix without a route keeps a backup while the routing suite may be about to replace it. */
static void publish(struct router *r, struct fib_entry *entry, const struct route *route, u32 value)
{
	u64 limit = entry->changed_at + (entry->igp || entry->flushed ? UNREAD : SETTLE);
	bool bereft = !value && entry->value && r->now < limit;
	u32 backup = backup_get(r, entry, route, bereft ? UL_DEST_MOVING : value), stored;

	if (bereft && backup && until(r, entry, limit))
		value = UL_DEST_MOVING;
	stored = backup ? UL_DEST_BACKED | backup : value;
	if (value < UL_MAX_DESTS && route && route->no_source)
		stored = UL_DEST_NO_SOURCE;
	entry->stranded = backup && !route && entry->igp;
	entry->bgp_backed = entry->second && backup;
	entry->bgp_single = entry->bgp && !backup && entry->claim == CLAIM_PROTECTED;
	store(r, entry, value, stored | traits_find(r, entry, route, value));
}

bool route_leaves(const struct router *r, const struct route *route)
{
	const struct hop_set *set = &r->fib.hop_sets.at[route->hops];

	for_each_port(port, r) {
		for (u32 i = 0; i < set->count; i++) {
			if (set->hops[i].ifindex == port->ifindex)
				return false;
		}
	}
	return true;
}

/*
 * An exit's packets turn back into the network before we can hear of it, so its prefixes
 * are always guarded. A route that should be ours and is not may be waiting for a slow IGP.
 */
static bool is_moving(struct router *r, struct fib_entry *entry, const struct route *route)
{
	bool expected = entry->changed_at && (route->origin == ROUTE_IGP || entry->via);

	if (!route->local && route_leaves(r, route))
		return true;
	/* We may have started in the middle of a change. */
	if (entry->lacking && !entry->via && until(r, entry, r->started_at + UNREAD))
		return true;
	return route->origin != ROUTE_PLAIN &&
	       until(r, entry, settled_at(entry) + (expected ? UNREAD : 0));
}

/* Routers that have the same exits may still differ about their costs, which no tag shows. */
static bool may_tie(const struct router *r, const struct fib_entry *entry, u32 dest)
{
	return entry->lacking &&
	       r->areas[dest / UL_MAX_DESTS - 1].dests.all.at[ul_dest_id(dest)].count == 1;
}

static void count(struct claims *claims, const struct fib_entry *entry, int sign)
{
	claims->count[entry->claim] += sign;
	claims->differing += entry->differs ? sign : 0;
	claims->lacking += entry->lacking ? sign : 0;
	claims->stranded += entry->stranded ? sign : 0;
	claims->bgp_backed += entry->bgp_backed ? sign : 0;
	claims->bgp_single += entry->bgp_single ? sign : 0;
}

void claim_decide(struct router *r, struct fib_entry *entry)
{
	const struct route *route = fib_best(&r->fib, entry);
	struct claims *claims = &r->claims;
	bool differed = entry->differs;
	enum claim claim;
	u32 value = 0;

	count(claims, entry, -1);
	entry->timed = entry->differs = entry->lacking = false;
	if (entry->unlisted && !until(r, entry, claims->listed_at + SETTLE))
		entry->second = entry->unlisted = 0;
	claim = decide(r, entry, route, &value);
	entry->news = false;
	if (claim == CLAIM_DISAGREEING && entry->claim == CLAIM_PROTECTED && entry->lacking &&
	    route && !entry->via)
		router_say(r, (struct router_event){ .kind = NEWS_LIMITED },
			   "%s is back with the kernel, whose next hops are not ours",
			   prefix_str(&entry->prefix));
	if (claim != CLAIM_PROTECTED && entry->claim == CLAIM_PROTECTED)
		entry->changed_at = r->now;
	if (claim == CLAIM_WAITING && may_tie(r, entry, value)) {
		until(r, entry, settled_at(entry));
	} else if (claim != CLAIM_PROTECTED) {
		value = route ? UL_DEST_KERNEL : UL_DEST_NONE;
		if (route && is_moving(r, entry, route))
			value = UL_DEST_MOVING;
		claim = route ? claim : CLAIM_NONE;
	}
	entry->claim = claim;
	if (claims->vias.len && entry->igp && differed && !entry->differs)
		claims_review(r);
	publish(r, entry, route, value);
	count(claims, entry, 1);
	if (!entry->routes && !entry->igp && !entry->via && !entry->second && !entry->value)
		fib_release(&r->fib, entry);
}

/* A review goes by slices, so that a full table does not keep the router from its other work. */
void claims_step(struct router *r)
{
	struct claims *claims = &r->claims;
	size_t end;

	if (!claims->reviewing) {
		if (!router_due(r, max(claims->stale ? 0 : claims->review_at, claims->rest_until)))
			return;
		claims->reviewing = true;
		claims->thorough = claims->stale;
		claims->stale = claims->failed = false;
		claims->review_at = NEVER;
		claims->cursor = 0;
	}
	end = min(claims->cursor + SLICE, r->fib.entries.len);
	for (; claims->cursor < end; claims->cursor++) {
		struct fib_entry *entry = &r->fib.entries.at[claims->cursor];

		if (entry->prefix.family && (claims->thorough || entry->timed))
			claim_decide(r, entry);
	}
	router_wake(r, r->now);
	if (end < r->fib.entries.len)
		return;
	claims->reviewing = false;
	claims->rest_until = r->now + (claims->thorough ? end * USEC : 0);
	if (!claims->failed)
		claims->fault.text[0] = '\0';
}

const char *claim_name(enum claim claim)
{
	static const char *const names[] = {
		[CLAIM_NONE] = "absent",	 [CLAIM_KERNEL] = "kernel",
		[CLAIM_WAITING] = "waiting",	 [CLAIM_DISAGREEING] = "disagreeing",
		[CLAIM_PROTECTED] = "protected",
	};

	return names[claim];
}
