/* SPDX-License-Identifier: GPL-2.0 */
/* An area, and the views that this router holds of it. */
#ifndef UNLOOP_AREAS_H
#define UNLOOP_AREAS_H

#include "daemon/dests.h"
#include "daemon/order.h"

struct area {
	char name[sizeof(((struct lsdb_area *)0)->name)];
	u64 key;
	int family;
	u64 self;
	struct dests dests;
	u32 nowhere; /* the destination that has no exits */

	struct graph *heard; /* the IGP's last word; NULL if the area is free */
	struct graph *goal; /* the same, once it is no longer suppressed */
	u64 suppress_until;
	struct graph *target; /* of the next view: the goal, or a step towards it */
	struct order order;
	struct view *ready; /* compiled, and waiting for its turn */
	u64 ready_at;
	struct view *base, *next, *spare;
	u64 spare_until;
	bool overtaken; /* the spare is a next view that a newer one replaced */
	bool proven; /* every router has held the base view */

	bool full; /* every router takes part */
	bool pin;
	u16 calm, reach; /* as in the hello */
	u64 view_at; /* when the newest view last changed */
	bool steady; /* our paths are the IGP's, and so should be the kernel's */
	u64 steady_since;
	u32 loose_ends; /* as in lsdb_area */
	u64 loose_at; /* when their number last changed */
	u64 cold_until; /* 0 once it is ready for transit; NEVER while it has no view */
	u64 look_at;

	const char *unfit; /* why we cannot model its routing, or NULL */
	bool crowded; /* has a neighbour for which there is no port */
	struct error fault; /* why there is no view, or empty */
	u64 fault_digest, retry_at;
};

static inline struct view *area_newest(const struct area *area)
{
	return area->next ?: area->base;
}

struct area *area_find(struct daemon *d, u64 key);
struct view *area_holds(const struct area *area, u64 digest);

/* Takes the topologies out of @graph. */
int areas_learn(struct daemon *d, struct lsdb_graph *graph, struct error *err);
void areas_step(struct daemon *d);
void areas_close(struct daemon *d);

void area_drop_views(struct daemon *d, struct area *area);

/* The view that @area should move to. The digest is 0 if it should hold none. */
const struct scheme *area_wanted_scheme(const struct daemon *d, const struct area *area);
u64 area_wanted_digest(const struct daemon *d, const struct area *area);

/* A view that @area should hold and does not, still to be compiled; or NULL. */
struct view *area_order_view(struct daemon *d, struct area *area);
bool area_wants(const struct daemon *d, const struct area *area, u64 digest);

/* The compiler's answers. Both take over @view. */
void area_receive(struct daemon *d, struct area *area, struct view *view);
void area_fail(struct daemon *d, struct area *area, struct view *view, int ret,
	       const struct error *err);

/* Holds the view that it should, or never will. */
bool area_current(const struct daemon *d, const struct area *area);

/* Why the kernel forwards in @area, or NULL if it does not. */
const char *area_standing_aside(const struct area *area);

/* Works out full, pin, calm and reach from the neighbours' hellos. */
void census_take(struct daemon *d, struct area *area);

/* Whether a neighbour names @view as its base. */
bool census_vouches(const struct daemon *d, const struct area *area, const struct view *view);

/* Ends the hold-down of ports that are the only way to somewhere. */
void holddown_step(struct daemon *d);

#endif
