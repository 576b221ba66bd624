/* SPDX-License-Identifier: GPL-2.0 */
/* Finding recursive routes and backups in BIRD's tables. */
#ifndef UNLOOP_IGP_BIRD_RIB_H
#define UNLOOP_IGP_BIRD_RIB_H

#include "igp/parse/paths.h"
#include "igp/parse/rib.h"

/* A protocol goes by the hash of its name. */
struct bird_session {
	u64 protocol;
	u32 router_id;
	bool established, restarting, external;
};

struct bird_static {
	u64 protocol;
	struct prefix prefix, via;
};

struct bird_route {
	u64 protocol;
	struct prefix gateway;
	struct bgp_path path;
	bool begun, primary, bgp, unicast, labelled, stale, link_local;
};

/* Starts zeroed, and is given to the parsers below in their order. */
struct bird_rib {
	struct lines lines;
	VEC(struct bird_session) sessions;
	VEC(struct bird_static) statics; /* the recursive ones, whether in use or not */
	size_t prefixes[2]; /* in all its tables: of IPv4, and of IPv6 */
	bool bird3;
	struct lsdb_recursives *out;

	/* What is being read. */
	u64 protocol;
	bool in_session;
	size_t *channel; /* one of @prefixes, or NULL */
	struct rib_route in_use;
	struct bgp_paths paths;
	struct bird_route route;
};

/* "show protocols all", then "show static NAME" for each such protocol. */
struct sink *bird_sessions_parser(struct bird_rib *rib);
struct sink *bird_static_parser(struct bird_rib *rib, const char *name);

/* Call this once, and then parse any number of "show route all". */
void bird_rib_prepare(struct bird_rib *rib, struct lsdb_recursives *out);
struct sink *bird_rib_parser(struct bird_rib *rib);
void bird_rib_free(struct bird_rib *rib);

#endif
