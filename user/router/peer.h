/* SPDX-License-Identifier: GPL-2.0 */
/* Peers: the other routers that take part, in an area where not all do. */
#ifndef UNLOOP_PEER_H
#define UNLOOP_PEER_H

#include "router/area.h"

struct peer {
	struct lsdb_address at;
	struct hello_session session;
	u64 heard_at, told_at;
	u64 pause; /* until the next hello; it grows while none is answered */
	u16 number; /* in ul_state.peer, or 0 while it takes no tunnels */
	bool owed;
};

struct peers {
	VEC(struct peer) all; /* by address */
	u16 areas; /* where we look for them */
	u64 step_at;
};

/* Takes in the routers' addresses. Returns 0 or -ENOMEM. */
int peers_learn(struct router *r, const struct lsdb_routes *routes);
void peers_step(struct router *r);

/* A datagram has come to the peers' port from @address. */
void peer_hear(struct router *r, const struct prefix *address, const u8 *buf, size_t len);

/* As scheme_job.peers, for the caller to free; or NULL when out of memory. */
u16 *peers_by_node(const struct router *r, const struct view *view);

#endif
