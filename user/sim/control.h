/* SPDX-License-Identifier: GPL-2.0 */
/* The control plane of a simulated network, while a case is being played. */
#ifndef UNLOOP_SIM_CONTROL_H
#define UNLOOP_SIM_CONTROL_H

#include "router/order.h"
#include "sim/model.h"

#define SIM_ORDERS 16

enum sim_event_kind {
	/* The network has not converged while any of these is due. */
	SIM_EV_DETECT, /* arg: a change */
	SIM_EV_ANNOUNCE, /* arg: a change */
	SIM_EV_NEWS, /* arg: a fact */
	SIM_EV_COMPUTE,
	SIM_EV_COMPUTED, /* view */
	SIM_EV_INSTALL, /* view */

	SIM_EV_TIMER, /* arg: a turn */
	SIM_EV_HELLO, /* arg: a port; hello */
	SIM_EV_PROMOTE, /* arg: a count of installs */
	SIM_EV_EXPIRE,
	SIM_EV_GIVE_UP, /* view: a step */
};

struct sim_hello {
	u32 serial;
	const struct sim_view *newest;
	const struct era_view *proven; /* the base, if every router has held it */
};

struct sim_event {
	enum sim_event_kind kind;
	u32 router;
	u32 life; /* events die with the router */
	u32 arg;
	struct sim_view *view;
	struct sim_hello hello;
};

/* The state of a subject: a link, a router, or the prefix. Later facts have higher numbers. */
struct sim_fact {
	u32 subject;
	bool down;
	u32 value; /* a link's cost, or 0 for the file's; the prefix's router */
};

struct sim_router {
	struct eras eras;
	struct order order;
	u32 ports; /* as in struct sim_epoch */
	u32 installs, hellos;
	bool down;
	u32 life;
	u32 draws[SIM_DELAY_COUNT];

	bool computing;
	bool stale; /* has had news since computing began */
	struct sim_view *waiting; /* computed, and held back until its turn */
	u32 turn;
	struct sim_view *to_fib; /* the last view sent to the FIB */
	sim_time fib_free;
	struct sim_view *stepping; /* ofib is on its way through this view */
};

struct sim_order {
	const struct sim_view *from, *to;
	struct rank_order ranks;
};

struct sim_control {
	struct sim *sim;
	const sim_change_vec *changes;
	u64 seed;
	sim_time now;

	struct heap queue; /* of times and indexes into @events */
	size_t queue_cap;
	VEC(struct sim_event) events;
	u32 unused; /* heads a list of events through their arg */
	u32 unsettled; /* events due, and routers waiting */

	u32 *subject; /* numbers those links, then routers, then the prefix, that change */
	VEC(u32) element; /* the other way round */
	VEC(struct sim_fact) facts;
	u32 *truth; /* by subject */
	u32 *known; /* by router, then by subject */
	bool *link_cut; /* by link, whatever the routers at its ends do */
	struct sim_view scratch;
	struct sim_view *last_belief;
	u64 last_facts; /* a digest of those that it was made from */

	struct sim_router *routers;
	struct sim_hello *heard; /* by port: the neighbour's latest */
	struct sim_order orders[SIM_ORDERS]; /* a cache */
	struct topo numbered; /* the routers alone, in place of those orders' graphs */
};

static inline struct sim_view *sim_world_now(const struct sim_control *control)
{
	return control->sim->worlds.at[control->sim->worlds.len - 1].view;
}

static inline struct sim_view *sim_view_of(struct era_view *view)
{
	return view ? container_of(view, struct sim_view, era) : NULL;
}

static inline struct sim_view *sim_newest(const struct sim_router *state)
{
	return sim_view_of(eras_newest(&state->eras));
}

static inline struct sim_hello sim_hello_of(const struct sim_router *state)
{
	return (struct sim_hello){ state->hellos, sim_newest(state),
				   state->eras.proven ? state->eras.base : NULL };
}

static inline bool sim_uses_tags(const struct sim_control *control)
{
	return control->sim->scheme.area_flags & UL_AREA_TAGS;
}

static inline bool sim_port_is_up(const struct sim_control *control, u32 router, u32 port)
{
	return control->sim->port_flags.at[control->routers[router].ports + port] & UL_PORT_UP;
}

/* play.c */
sim_time sim_delay(struct sim_control *control, u32 router, enum sim_delay delay);
void sim_schedule(struct sim_control *control, sim_time delay, struct sim_event event);

/* flood.c */
void sim_flood_begin(struct sim_control *control);
bool sim_touches(const struct sim *sim, const struct sim_change *change, u32 router, u32 port);
void sim_apply(struct sim_control *control, u32 change);
void sim_detect(struct sim_control *control, u32 router, u32 change);
void sim_announce(struct sim_control *control, u32 router, u32 change);
void sim_learn(struct sim_control *control, u32 router, u32 fact);

/* What @router's database says. NULL when out of memory. */
struct sim_view *sim_belief(struct sim_control *control, u32 router);

/* install.c */
void sim_boot(struct sim_control *control, u32 router);
void sim_halt(struct sim_control *control, u32 router);
void sim_recompute(struct sim_control *control, u32 router);
void sim_install_event(struct sim_control *control, const struct sim_event *event);

/* hellos.c */
void sim_hold_only(struct sim_control *control, u32 router, struct sim_view *view);
void sim_hold(struct sim_control *control, u32 router, struct sim_view *view);
void sim_promote(struct sim_control *control, u32 router, u32 installs);
void sim_expire(struct sim_control *control, u32 router);
void sim_greet(struct sim_control *control, u32 router);
void sim_hear(struct sim_control *control, u32 router, u32 port, const struct sim_hello *hello);

/* history.c */
void sim_record(struct sim_control *control, u32 router);

/* Brings @router's flags up to date for the ports that @change touches, or for NULL all. */
void sim_sense(struct sim_control *control, u32 router, const struct sim_change *change);

/* turn.c. Until when @router holds @view back at most. May put a step on the way in its place. */
sim_time sim_hold_back(struct sim_control *control, u32 router, struct sim_view **view);

/* Whether the order lets @router install the view that it holds back. */
bool sim_has_turn(const struct sim_control *control, u32 router);

#endif
