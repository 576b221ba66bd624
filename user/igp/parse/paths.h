/* SPDX-License-Identifier: GPL-2.0 */
/* The BGP paths to one prefix, and which of them is next in line. */
#ifndef UNLOOP_IGP_PATHS_H
#define UNLOOP_IGP_PATHS_H

#include "util/error.h"
#include "util/prefix.h"
#include "util/vec.h"

#define PATHS_MAX 4096
#define DEFAULT_LOCAL_PREF 100

/* What a daemon does not show is 0 in all its paths. */
struct bgp_path {
	struct prefix next_hop;
	bool usable; /* another router's, valid, fresh, and forwarded as plain IP */
	bool lost; /* it is the one in use */

	/* In the order in which they decide. */
	u32 place; /* in the daemon's own ranking */
	bool multipath;
	u32 weight; /* FRR's, or BIRD's preference */
	u32 local_pref;
	u32 as_hops;
	u32 origin;
	u32 first_as, med;
	bool external;
	u32 igp_metric;
	u32 router_id;
	u32 clusters;
};

struct bgp_paths {
	VEC(struct bgp_path) all;
};

/* Takes "65001 {65002,65003}" and the like, as either suite writes it. */
void path_set_as_path(struct bgp_path *path, const char *text);

/* Takes "IGP", "EGP" or "incomplete", and tells whether it was one of them. */
bool path_set_origin(struct bgp_path *path, const char *text);

int paths_add(struct bgp_paths *paths, const struct bgp_path *path, struct error *err);

/*
 * The next hop of the best usable path that goes neither to @gone nor where a
 * lost path does. Of no family if there is none.
 */
struct prefix paths_backup(const struct bgp_paths *paths, const struct prefix *gone);

#endif
