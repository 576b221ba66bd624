/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The running IGP, through its own control sockets.
 *
 * Every call blocks, for a bounded time, and connects again as needed. A handle
 * belongs to one thread; open another for another thread.
 */
#ifndef UNLOOP_IGP_H
#define UNLOOP_IGP_H

#include "topo/lsdb.h"

struct igp;

/* With both NULL, the usual places are searched at each use until one answers. */
struct igp *igp_new(const char *frr_dir, const char *bird_socket);
void igp_free(struct igp *igp);

/* Makes the call in progress, and all later ones, fail at once. Any thread may call it. */
void igp_interrupt(struct igp *igp);

/* Such as "FRR ospfd, ospf6d". */
const char *igp_describe(const struct igp *igp);

/*
 * The readers return 1 and a result that the caller frees, 0 if nothing has
 * changed since they last returned 1, or an error. A reply that is partial or
 * of an unknown shape is an error, never a smaller network.
 */

/* Cheap when nothing has changed, and never fetches externals. */
int igp_read_graph(struct igp *igp, struct lsdb_graph **graph, struct error *err);

/* The prefixes of the database that igp_read_graph() last saw. */
int igp_read_routes(struct igp *igp, struct lsdb_routes **routes, struct error *err);

/*
 * Each prefix once, sorted. Dear with full tables: call it when the kernel or the
 * poll below shows a change.
 */
int igp_read_recursives(struct igp *igp, struct lsdb_recursives **recursives, struct error *err);

/*
 * If the last igp_read_recursives() left the backups out because bgpd could not
 * be read, why; otherwise NULL. The text lasts until the next such call.
 */
const char *igp_backups_fault(const struct igp *igp);

/*
 * Cheap however many routes there are. Returns 1 if those routes may have changed
 * since igp_read_recursives() last began, or if that failed; 0 if not; or an error.
 */
int igp_poll_recursives(struct igp *igp, struct error *err);

/*
 * Steering traffic. These change FRR's running configuration and never save it.
 * A getter fills in plain data, which may be kept in a file; giving that to the
 * setter puts the configuration back as it was. A setter that fails part of the
 * way goes on with the other daemons, and may be called again. BIRD takes
 * such settings only from its file: -EOPNOTSUPP, and @err says what to write.
 */
enum igp_metric {
	IGP_OSPF,
	IGP_OSPF6,
	IGP_ISIS_L1,
	IGP_ISIS_L2,
	IGP_FABRIC,
	IGP_METRICS
};

struct igp_costs {
	char ifname[IF_NAMESIZE];
	struct {
		bool runs; /* on this interface; if not, the setter leaves it alone */
		bool configured; /* otherwise the daemon derives the cost */
		u32 cost;
		u32 limit; /* the highest that keeps the link in the graph */
	} metric[IGP_METRICS];
};

/* Returns -ENODEV if no IGP runs on @ifname. */
int igp_get_costs(struct igp *igp, const char *ifname, struct igp_costs *costs, struct error *err);
int igp_set_costs(struct igp *igp, const struct igp_costs *costs, struct error *err);

/* @costs with each set to @cost, or to its limit if that is lower. */
struct igp_costs igp_costs_at(struct igp_costs costs, u32 cost);

/* OSPF's max-metric, OSPFv3's stub router and IS-IS's overload bit. */
enum igp_daemon {
	IGP_OSPFD,
	IGP_OSPF6D,
	IGP_ISISD,
	IGP_FABRICD,
	IGP_DAEMONS
};

struct igp_overload {
	bool runs[IGP_DAEMONS]; /* if not, the setter leaves it alone */
	bool on[IGP_DAEMONS];
};

int igp_get_overload(struct igp *igp, struct igp_overload *overload, struct error *err);
int igp_set_overload(struct igp *igp, const struct igp_overload *overload, struct error *err);

/* @overload, on in every daemon. */
struct igp_overload igp_overload_on(struct igp_overload overload);

#endif
