/* SPDX-License-Identifier: GPL-2.0 */
/* An area, and how this router converges with the others in it. */
#ifndef UNLOOP_AREA_H
#define UNLOOP_AREA_H

#include "router/dests.h"
#include "router/order.h"
#include "router/view.h"

struct area {
	u32 id;
	u16 bit; /* 1 << id, as in a port's sets of areas */
	char name[sizeof(((struct lsdb_area *)0)->name)];
	u64 key;
	u64 self;
	struct prefix address; /* ours, if the IGP gives one */
	struct dests dests;
	u32 peers_born; /* tables of an earlier generation of those have other peers */

	struct graph *heard; /* the IGP's last word; NULL if the area is free */
	u64 suppress_until; /* a loss of links waits for this */
	u64 joined_at, admit_at; /* and routers that are new to the goal, since then, for this */
	struct graph *goal; /* what is left of it after that */
	u64 goal_of; /* the digest of what was heard when that was worked out */
	struct graph *target; /* of the next view: the goal, or a step towards it */
	struct order order;
	struct view *ready; /* compiled, and waiting for its turn */
	u64 ready_at;
	struct eras eras;
	u64 view_at; /* when the newest view last changed */

	bool full; /* every router takes part */
	bool pin;
	u16 calm, reach; /* as in the hello */
	u64 steady_since; /* our paths are the IGP's, and so should be the kernel's; or NEVER */
	u32 loose_ends; /* as in lsdb_area */
	u64 loose_until; /* they may account for the kernel's routes */
	u64 cold_until; /* 0 once it is ready for transit; NEVER while it has no view */

	const char *unfit; /* why we cannot model its routing, or NULL */
	bool crowded; /* has a neighbour for which there is no port */
	struct error fault; /* why there is no view, or empty */
	u64 fault_digest, retry_at;
};

#define area_base(area) ((struct view *)(area)->eras.base)
#define area_next(area) ((struct view *)(area)->eras.next)
#define area_spare(area) ((struct view *)(area)->eras.spare)
#define area_newest(area) ((struct view *)eras_newest(&(area)->eras))

/* area.c */
struct area *area_find(struct router *r, u64 key);

/* Takes the topologies out of @graph. */
int areas_learn(struct router *r, struct lsdb_graph *graph, struct error *err);
void areas_close(struct router *r);

/* Every router is a destination before it has a prefix, so that one can move there at once. */
int area_intern_routers(struct area *area, u64 now);

/* Returns whether the goal has changed. */
bool area_update_goal(struct router *r, struct area *area);

/* Why the kernel forwards in @area, or NULL if it does not. */
const char *area_standing_aside(const struct area *area);

/* convergence.c */
void areas_step(struct router *r);
struct view *area_holds(const struct area *area, u64 digest);
void area_drop_views(struct router *r, struct area *area);

/* Takes over a @view that has been compiled; or, if @ret says so, has failed to be. */
void area_receive(struct router *r, struct view *view, int ret, struct error *err);

/* compile.c: the view that @area should move to. The digest is 0 if it should hold none. */
const struct scheme *area_wanted_scheme(const struct router *r, const struct area *area);
u64 area_wanted_digest(const struct router *r, const struct area *area);

/* Holds the view that it should, or never will. */
bool area_current(const struct router *r, const struct area *area);

/* agreement.c. Works out full, pin, calm and reach from the neighbours' hellos. */
void area_listen(struct router *r, struct area *area);

/* Whether a neighbour names @view as its base. */
bool area_vouched(const struct router *r, const struct area *area, const struct view *view);

#endif
