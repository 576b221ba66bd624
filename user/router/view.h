/* SPDX-License-Identifier: GPL-2.0 */
/* A view: a topology with this router's tables for it, and its place in the data plane. */
#ifndef UNLOOP_VIEW_H
#define UNLOOP_VIEW_H

#include "router/eras.h"
#include "router/port.h"

/* A topology as seen from this router. Never changed once made, so workers may read it. */
struct graph {
	u32 refs;
	struct topo *topo;
	u32 self;
	topo_slot_vec slots;
	u64 heard_at;
	u64 *distance; /* from this router, by node */
};

struct view {
	struct era_view era; /* first, so that a null pointer to either is one to both */
	struct area *area;
	struct graph *graph;
	const struct scheme *scheme;
	u32 protect;
	u32 generation; /* of the destinations that its tables cover */
	struct tables tables;
	u64 compile_time;
	u8 index; /* in ul_state.view; 0 until it is loaded */
	struct ul_view *shared; /* what is there */
	u64 free_at; /* once its area has let it go */
};

/* Takes over @topo, even on failure. */
struct graph *graph_new(struct topo *topo, u64 self, u64 now);
struct graph *graph_get(struct graph *graph);
void graph_put(struct graph *graph);

/* To the router with the id @router, or SPF_UNREACHABLE. */
u64 graph_distance(const struct graph *graph, u64 router);

/* Takes a reference to @graph. The tables are still to be compiled. */
struct view *view_new(struct area *area, struct graph *graph, const struct scheme *scheme,
		      u32 protect);
u64 view_digest(const struct graph *graph, const struct scheme *scheme, u32 protect);

/* For a view that was never loaded. */
void view_free(struct view *view);

/* Puts @view into the data plane, from which views_step() takes it once no area holds it. */
int view_load(struct router *r, struct view *view, struct error *err);
void views_step(struct router *r);
void views_close(struct router *r);

/* Gives each slot the port that fits it best. */
void view_bind(struct router *r, const struct view *view);

static inline bool view_binds(const struct view *view, const struct port *port)
{
	return view && view->shared->slot[port->id];
}

/* NULL if the slot has no port. */
const struct port *view_port(const struct router *r, const struct view *view, u32 slot);

/* The row of destination @id for an empty blacklist, or NULL. */
const u32 *view_row(const struct view *view, u32 id);

/* Works out a LOLS entry that a packet has asked for. Returns whether there is one. */
bool view_demand(const struct router *r, const struct ul_demand_key *key,
		 struct ul_demand_value *value);

#endif
