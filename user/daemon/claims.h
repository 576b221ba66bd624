/* SPDX-License-Identifier: GPL-2.0 */
/* Which prefixes we forward, and which stay with the kernel. */
#ifndef UNLOOP_CLAIMS_H
#define UNLOOP_CLAIMS_H

#include "daemon/areas.h"
#include "kernel/fib.h"

enum claim {
	CLAIM_NONE, /* the kernel has no route */
	CLAIM_KERNEL, /* not the IGP's, nor resolved through it */
	CLAIM_WAITING, /* for tables */
	CLAIM_DISAGREEING, /* the kernel's next hops are not ours */
	CLAIM_PROTECTED,
	CLAIM_KINDS,
};

/* A time in which the kernel's routes change by the thousand. */
struct burst {
	u64 began_at, seen_at;
	u64 second; /* in which so many changed */
	u32 changes;
};

struct claims {
	size_t count[CLAIM_KINDS]; /* but for CLAIM_NONE */
	VEC(struct prefix) vias;
	struct index via_index;
	struct burst burst;
	u64 review_at;
	size_t cursor; /* of the review in progress */
	bool reviewing;
	bool failed; /* in this review */
	u64 rest_until;
	struct error fault; /* why the prefix table is incomplete, or empty */
};

/* Both take in what the IGP says. With @whole, routes that are not listed are forgotten. */
int claims_learn(struct daemon *d, const struct lsdb_routes *routes, struct error *err);
void claims_learn_recursives(struct daemon *d, const struct lsdb_recursives *recursives,
			     bool whole);

/* Every router is a destination before it has a prefix, so that one can move there at once. */
int claims_intern_routers(struct daemon *d, struct area *area);
void claims_forget_area(struct daemon *d, u32 area);

void claims_on_route(struct fib *fib, struct fib_entry *entry, enum route_origin origin,
		     bool flushed);

/* The IGP no longer has this prefix. If it was ours, that is remembered. */
void claim_forget_igp(struct fib_entry *entry);

/* Decides one prefix again, and may free @entry. */
void claim_decide(struct daemon *d, struct fib_entry *entry);

/* Something has changed that may concern any prefix. */
void claims_review(struct daemon *d);

/* Whether we may be keeping a prefix that the kernel routes otherwise. */
bool claims_in_doubt(struct daemon *d);
void claims_step(struct daemon *d);
void claims_close(struct daemon *d);

const char *claim_name(enum claim claim);

#endif
