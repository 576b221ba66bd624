/* SPDX-License-Identifier: GPL-2.0 */
/* A topology while its file is being read, and the readers that fill one. */
#ifndef UNLOOP_DRAFT_H
#define UNLOOP_DRAFT_H

#include "topo/read/srlg.h"

#define DRAFT_MAX_EDGES (2 * TOPO_MAX_LINKS)

enum edge_kind {
	EDGE_LINK, /* both directions */
	EDGE_EITHER, /* one direction if the file has the other, else both */
	EDGE_ARC, /* one direction, and the file must have the other */
};

struct edge {
	u32 from, to;
	double cost, delay_ms, capacity;
	double cost_back; /* draft_edge() makes it the cost, unless has_back */
	bool has_back;
	enum edge_kind kind;
	u32 line;
};

struct draft {
	struct input *in;
	struct topo *topo;
	VEC(struct edge) edges;
	VEC(u32) by_name;
	srlg_member_vec members;
	bool free_links; /* a cost may be 0 */
	bool directed; /* the file says that an EDGE_EITHER is one direction */
};

/* The number of the node called @name, which is added if it is new; or an error. */
int draft_node(struct draft *draft, const char *name);
u32 draft_find(const struct draft *draft, const char *name);

/* Adds a node whose label may be empty or shared. @id, which is neither, then tells it apart. */
int draft_labelled_node(struct draft *draft, const char *label, const char *id, bool shared);

int draft_edge(struct draft *draft, const struct edge *edge);

/*
 * Says where the costs came from, if there is room for doubt. @title is that of the
 * costs, or NULL if all are 1; @unused lists the others that might have been meant.
 */
void draft_warn_of_costs(const struct draft *draft, const char *title,
			 const struct listing *unused);

/* Makes links of the edges, and finishes the topology. */
int draft_finish(struct draft *draft);

/* Frees all that @draft still points to. */
void draft_free(struct draft *draft);

int read_native(struct draft *draft);
int read_graphml(struct draft *draft);
int read_repetita(struct draft *draft);
int read_sndlib(struct draft *draft);

#endif
