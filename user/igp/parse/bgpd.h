/* SPDX-License-Identifier: GPL-2.0 */
/* Finding backups in the table of FRR's bgpd. */
#ifndef UNLOOP_IGP_BGPD_H
#define UNLOOP_IGP_BGPD_H

#include "igp/parse/paths.h"
#include "igp/parse/rib.h"

struct bgpd_next_hop {
	struct prefix address;
	u32 igp_metric;
	bool blackhole;
};

/* What its list of paths leaves out, for one address family. */
struct bgpd_facts {
	struct lines lines;
	size_t prefixes; /* at least this many, and at most twice as many */
	bool ranked; /* it lists paths from the best to the worst */
	u32 local_pref; /* of a path that shows none */
	VEC(struct bgpd_next_hop) next_hops; /* sorted */
	VEC(struct prefix) labelling; /* the peers that send labels, sorted */
};

/* These fill in @facts: "show version", "show bgp nexthop", "show bgp AFI SAFI summary json". */
struct sink *bgpd_version_parser(struct bgpd_facts *facts);
struct sink *bgpd_next_hops_parser(struct bgpd_facts *facts);
int bgpd_read_summary(struct bgpd_facts *facts, struct json_object *summary, bool labelled,
		      struct error *err);
void bgpd_facts_free(struct bgpd_facts *facts);

struct bgpd_parser {
	struct records records;
	struct bgpd_facts *facts;
	struct rib_routes *routes;
	bool single, headed;

	/* The prefix being read. */
	struct prefix prefix;
	struct bgp_paths paths;
};

/*
 * Gives @routes, which are sorted, their backups from "show bgp AFI unicast ... json".
 * That is a table, or has another shape if it is about the @single prefix.
 */
struct sink *bgpd_table_parser(struct bgpd_parser *parser, struct bgpd_facts *facts,
			       const struct prefix *single, struct rib_routes *routes);

#endif
