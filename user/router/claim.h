/* SPDX-License-Identifier: GPL-2.0 */
/* Which prefixes we forward, and which stay with the kernel. */
#ifndef UNLOOP_CLAIM_H
#define UNLOOP_CLAIM_H

#include "router/area.h"
#include "router/fib.h"

enum claim {
	CLAIM_NONE, /* the kernel has no route */
	CLAIM_KERNEL, /* not the IGP's, nor resolved through it */
	CLAIM_WAITING, /* for tables */
	CLAIM_DISAGREEING, /* the kernel's next hops are not ours */
	CLAIM_PROTECTED,
	CLAIM_KINDS,
};

/* An address that routes resolve through. */
struct via {
	struct prefix address;
	u32 entry; /* that covers it, plus one; or 0 */
	u64 stamp; /* claims.stamp when that was looked up */
};

struct claims {
	size_t count[CLAIM_KINDS]; /* but for CLAIM_NONE */
	size_t differing, lacking, stranded; /* entries with those bits */
	size_t bgp_backed, bgp_single; /* BGP's, with a backup; and ours, with none */
	VEC(struct via) vias;
	struct index via_index;
	u64 listed_at; /* when recursive routes were last listed whole */
	u64 stamp; /* rises when a prefix enters or leaves the data plane */

	u64 review_at; /* of the entries that are timed */
	bool stale; /* the next review is of all */
	bool reviewing, thorough, failed; /* the review in progress */
	size_t cursor;
	u64 rest_until;
	struct error fault; /* why the prefix table is incomplete, or empty */
};

/* claim_learn.c. A route has been @added to the kernel, or removed. Returns as fib_add(). */
int claims_on_route(struct router *r, const struct route_news *news, bool added);

/* The kernel has listed all its routes, under @generation. The others went with their links. */
void claims_on_dump(struct router *r, u8 generation);

/* Both take in what the IGP says. With @whole, routes that are not listed are forgotten. */
int claims_learn(struct router *r, const struct lsdb_routes *routes, struct error *err);
void claims_learn_recursives(struct router *r, const struct lsdb_recursives *recursives,
			     bool whole);
void claims_forget_area(struct router *r, const struct area *area);
void claims_close(struct claims *claims);

/* claim.c. Decides one prefix again, and may free @entry. */
void claim_decide(struct router *r, struct fib_entry *entry);

/* The entry that covers the address numbered @via, as in fib_entry; or NULL. */
const struct fib_entry *claim_resolve(struct router *r, u32 via);

/* Whether none of @route's next hops is on an interface that has neighbours. */
bool route_leaves(const struct router *r, const struct route *route);

/* Something has changed that may concern any prefix. */
void claims_review(struct router *r);

/* Some prefix may have to be decided again. */
bool claims_busy(const struct router *r);
void claims_step(struct router *r);

const char *claim_name(enum claim claim);

#endif
