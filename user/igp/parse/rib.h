/* SPDX-License-Identifier: GPL-2.0 */
/* Finding, in a routing table, the selected routes that resolve through another route. */
#ifndef UNLOOP_IGP_RIB_H
#define UNLOOP_IGP_RIB_H

#include "topo/lsdb.h"
#include "igp/parse/sink.h"

struct rib_parser {
	struct lines lines;
	struct lsdb_recursives *out;
	const struct lsdb_recursives *statics;

	/* The route being read. */
	struct lsdb_recursive route;
	struct prefix gateway;
	bool fit;
};

/* "show ip route bgp" and the like, as text: the JSON is ten times the size. */
struct sink *zebra_rib_parser(struct rib_parser *parser, struct lsdb_recursives *out);

/* "show static NAME" gives the recursive ones, whether selected or not. */
struct sink *bird_static_parser(struct rib_parser *parser, struct lsdb_recursives *out);

/*
 * "show route primary all", for BGP routes; or the routes of one static
 * protocol, with what bird_static_parser() found there, sorted, as @statics.
 */
struct sink *bird_rib_parser(struct rib_parser *parser, const struct lsdb_recursives *statics,
			     struct lsdb_recursives *out);

/* What a suite's counters say of its BGP and static routes, without listing them. */
struct rib_activity {
	struct lines lines;
	u64 digest; /* differs after any change to them; 0 if there has been none */
	bool queued; /* some change has been counted, and is not in the table yet */
	bool relevant; /* the protocol being read */
};

/* These add to @activity: "show zebra client summary", "show work-queues", "show protocols all". */
struct sink *zebra_clients_parser(struct rib_activity *activity);
struct sink *zebra_queues_parser(struct rib_activity *activity);
struct sink *bird_activity_parser(struct rib_activity *activity);

/* By prefix. */
int rib_compare(const void *left, const void *right);

#endif
