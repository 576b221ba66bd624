/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The daemon's decisions on a clock that the test turns. Its tables are real,
 * but attached to nothing; the test plays the IGP, the kernel and the neighbours.
 *
 *   self --1-- B      The prefix is C's. Ports have the numbers of their routers.
 *      \      /
 *       5    1
 *        \  /
 *         C
 */
#ifndef UNLOOP_PUPPET_H
#define UNLOOP_PUPPET_H

#include "daemon/daemon.h"

enum puppet_router {
	NOBODY,
	ROUTER_B,
	ROUTER_C,
	ROUTER_SELF,
};

struct puppet {
	struct daemon d;
	struct prefix prefix; /* which the functions below concern */
	u8 protocol; /* of the kernel's route */
	bool converging; /* the neighbours have our view, but not as their base */
	bool deaf; /* the IGP does not answer */
};

/*
 * Replaces *@p with a router in a quiet network, whose prefix has long been ours.
 * Returns false if the case has failed, or is skipped for lack of BPF.
 */
bool puppet_reset(struct puppet **p);

/* The database has these links to C, and so many that only one end lists. */
void puppet_graph(struct puppet *p, bool from_self, bool from_b, u32 loose_ends);

/* Whether the database has the prefix. */
void puppet_advertise(struct puppet *p, bool listed);

/* The kernel's route to the prefix; through NOBODY, it is removed. */
void puppet_route(struct puppet *p, enum puppet_router via);

/* It goes with its interface, and the kernel says nothing. */
void puppet_flush(struct puppet *p);

void puppet_wait(struct puppet *p, u64 time);
enum claim puppet_claim(const struct puppet *p);

#endif
