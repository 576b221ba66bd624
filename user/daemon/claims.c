// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel's FIB keeps its say.
 *
 * The prefix table holds every prefix that the kernel has, so that a more
 * specific route of any origin shadows ours. We claim a prefix only once the
 * kernel routes it as we would. From then on we keep it through failures and
 * convergence, which is when the two must differ, and give it back if they
 * still differ when all is quiet. patience.c says how long to wait for that.
 */
#include "daemon/daemon.h"
#include "daemon/patience.h"

#define SLICE 8192

static void review_by(struct daemon *d, u64 when)
{
	d->claims.review_at = min(d->claims.review_at, when);
}

void claims_review(struct daemon *d)
{
	review_by(d, d->now);
	daemon_wake(d, d->now);
}

/* Only a review finds out that a doubt has been resolved, so ask for one. */
bool claims_in_doubt(struct daemon *d)
{
	if (d->claims.review_at == NEVER)
		return false;
	claims_review(d);
	return true;
}

static struct area *area_of(struct daemon *d, u32 dest)
{
	return &d->areas[dest / UL_MAX_DESTS - 1];
}

static bool compiled(const struct area *area, u32 id)
{
	u32 born = id < area->dests.all.len ? area->dests.all.at[id].born : 0;

	return born && area->base && area->base->generation >= born &&
	       area_newest(area)->generation >= born;
}

/*
 * A router that returns is in the kernel's FIB a moment before it is in a view,
 * and would draw packets into the IGP's loops. Until then it stays unreachable.
 */
static u32 nowhere(struct daemon *d, const struct fib_entry *entry)
{
	bool absent = entry->claim == CLAIM_NONE &&
		      datapath_lookup(d->dp, &entry->prefix) == UL_DEST_NONE;

	for_each_area(area, d) {
		u32 dest = UL_DEST(area_id(d, area), area->nowhere);

		if (area->family == entry->prefix.family && compiled(area, area->nowhere) &&
		    (absent || entry->value == dest))
			return dest;
	}
	return 0;
}

/* Where @entry would go if it were ours, or 0. */
static u32 candidate(struct daemon *d, const struct fib_entry *entry, const struct route *route)
{
	u32 dest = entry->igp;

	if (route ? route->origin == ROUTE_PLAIN : entry->claim != CLAIM_PROTECTED && !entry->lost)
		return 0;
	if (route && route->origin == ROUTE_IGP && entry->lost &&
	    !(dest && compiled(area_of(d, dest), dest % UL_MAX_DESTS)))
		return nowhere(d, entry) ?: dest;
	if (dest && (!route || route->origin == ROUTE_IGP))
		return dest;
	if (!entry->via)
		return 0;
	dest = datapath_lookup(d->dp, &d->claims.vias.at[entry->via - 1]);
	return dest >= UL_MAX_DESTS ? dest : 0;
}

static bool among(struct daemon *d, const struct view *view, const u32 *row, const struct hop *hop)
{
	for (u32 i = 0; i < ul_entry_width(row[0]); i++) {
		const struct port *port = view_port(d, view, ul_entry_slot(row[i]));

		if (port && port->peer.ifindex == hop->ifindex &&
		    !prefix_compare(&port->peer.address, &hop->gateway))
			return true;
	}
	return false;
}

/* The kernel may use fewer of the equal-cost paths than there are, but no others. */
static bool agrees(struct daemon *d, const struct view *view, const u32 *row,
		   const struct route *route)
{
	const struct hop_set *set = &d->fib.hop_sets.at[route->hops];

	for (u32 i = 0; i < set->count; i++) {
		if (!among(d, view, row, &d->fib.hops.at[set->first + i]))
			return false;
	}
	return true;
}

static enum claim judge(struct daemon *d, struct fib_entry *entry, const struct route *route,
			u32 dest)
{
	bool ours = entry->claim == CLAIM_PROTECTED || entry->lost;
	const struct area *area = area_of(d, dest);
	const struct view *view = area_newest(area);
	const u32 *row;
	u64 until;

	if (!compiled(area, dest % UL_MAX_DESTS))
		return CLAIM_WAITING;
	row = view_row(view, dest % UL_MAX_DESTS);
	if (!row || ul_entry_kind(row[0]) == UL_EXIT)
		return CLAIM_KERNEL;
	if (ul_entry_kind(row[0]) != UL_HOP) {
		entry->lost = ours && !entry->via;
		until = patience_unreachable(d, area, entry, route);
	} else if (route && agrees(d, view, row, route)) {
		entry->moved = entry->lost = false;
		return CLAIM_PROTECTED;
	} else {
		until = patience_differing(d, area, entry, route);
	}
	if (!ours || d->now >= until) {
		entry->lost &= ul_entry_kind(row[0]) != UL_HOP;
		return CLAIM_DISAGREEING;
	}
	review_by(d, until);
	return CLAIM_PROTECTED;
}

static void store(struct daemon *d, struct fib_entry *entry, u32 value)
{
	struct claims *claims = &d->claims;
	struct error err;

	if (value == entry->value)
		return;
	if (datapath_set_prefix(d->dp, &entry->prefix, value, &err)) {
		if (!claims->fault.text[0])
			log_error("%s; the kernel forwards", err.text);
		claims->fault = err;
		claims->failed = true;
		review_by(d, d->now + 10 * SEC);
		daemon_wake(d, d->now);
		return;
	}
	entry->value = value;
	if (entry->igp && claims->vias.len)
		claims_review(d);
}

void claim_forget_igp(struct fib_entry *entry)
{
	entry->lost |= entry->claim == CLAIM_PROTECTED;
	entry->withdrawn = false;
	entry->igp = 0;
}

static void finish_withdrawal(struct daemon *d, struct fib_entry *entry, const struct route *route)
{
	u64 until = patience_withdrawn(d, entry, route);

	if (entry->claim == CLAIM_PROTECTED && d->now < until)
		review_by(d, until);
	else
		claim_forget_igp(entry);
}

static u32 kernel_value(struct daemon *d, const struct fib_entry *entry, const struct route *route)
{
	u64 until = patience_fresh(d, entry);

	if (route->origin != ROUTE_IGP || d->phase != PHASE_SERVING || d->now >= until)
		return UL_DEST_KERNEL;
	if (entry->value != UL_DEST_MOVING &&
	    (entry->value || datapath_lookup(d->dp, &entry->prefix) != UL_DEST_NONE))
		return UL_DEST_KERNEL;
	review_by(d, until);
	return UL_DEST_MOVING;
}

void claim_decide(struct daemon *d, struct fib_entry *entry)
{
	const struct route *route = fib_best(&d->fib, entry);
	enum claim claim = CLAIM_KERNEL;
	u32 dest;

	if (entry->withdrawn)
		finish_withdrawal(d, entry, route);
	dest = candidate(d, entry, route);
	if (dest)
		claim = judge(d, entry, route, dest);
	if (entry->lost && d->now > patience_lost(d, entry))
		entry->lost = false;
	if (claim != CLAIM_PROTECTED) {
		dest = route ? kernel_value(d, entry, route) : UL_DEST_NONE;
		claim = route ? claim : CLAIM_NONE;
	}
	if (claim == CLAIM_DISAGREEING && entry->claim == CLAIM_PROTECTED)
		log_limited("%s is back with the kernel, whose next hops are not ours",
			    prefix_str(&entry->prefix));
	d->claims.count[entry->claim]--;
	d->claims.count[claim]++;
	entry->claim = claim;
	store(d, entry, dest);
	if (!entry->routes && !entry->igp && !entry->via && !entry->value && !entry->lost)
		fib_release(&d->fib, entry);
}

void claims_on_route(struct fib *fib, struct fib_entry *entry, enum route_origin origin,
		     bool flushed)
{
	struct daemon *d = container_of(fib, struct daemon, fib);

	patience_note_route(d, entry, flushed);
	if (origin == ROUTE_IGP)
		reader_hint(d);
	if (origin == ROUTE_OTHER || (origin == ROUTE_IGP && !entry->igp))
		reader_hint_recursives(d);
	claim_decide(d, entry);
}

/* A review goes by slices, so that a full table does not keep the loop from its other work. */
void claims_step(struct daemon *d)
{
	struct claims *claims = &d->claims;
	size_t end;

	if (!claims->reviewing) {
		if (!daemon_due(d, max(claims->review_at, claims->rest_until)))
			return;
		claims->reviewing = true;
		claims->review_at = NEVER;
		claims->failed = false;
		claims->cursor = 0;
	}
	end = min(claims->cursor + SLICE, d->fib.entries.len);
	for (; claims->cursor < end; claims->cursor++) {
		if (d->fib.entries.at[claims->cursor].prefix.family)
			claim_decide(d, &d->fib.entries.at[claims->cursor]);
	}
	daemon_wake(d, d->now);
	if (end < d->fib.entries.len)
		return;
	claims->reviewing = false;
	claims->rest_until = d->now + end * USEC;
	if (!claims->failed)
		claims->fault.text[0] = '\0';
}

void claims_close(struct daemon *d)
{
	vec_free(&d->claims.vias);
	index_free(&d->claims.via_index);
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
