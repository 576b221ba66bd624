/* SPDX-License-Identifier: GPL-2.0 */
/* The routes that a suite has in use, and the counters that tell when they change. */
#ifndef UNLOOP_IGP_RIB_H
#define UNLOOP_IGP_RIB_H

#include "topo/lsdb.h"
#include "igp/parse/sink.h"

struct rib_route {
	struct lsdb_recursive listed;
	struct prefix next_hop; /* recursive or not; of no family if there are several, or none */
	bool barred; /* labelled, or discarded by BGP: no other path may stand in for it */
};

struct rib_routes {
	VEC(struct rib_route) all;
};

/* Orders anything that begins with a prefix. */
int rib_compare(const void *left, const void *right);

/* Adds @route to @out if it has a via or a backup. */
int rib_list(struct lsdb_recursives *out, const struct lsdb_recursive *route, struct error *err);

/* The index of @word in @line, or -1. */
int rib_find_word(const struct line *line, const char *word);

struct zebra_parser {
	struct lines lines;
	struct rib_routes *out;

	/* The route being read. */
	struct rib_route route;
	bool selected, is_static, several, recursive, labelled;
	size_t column; /* of its first next hop */
};

/*
 * Adds the selected routes of "show ip route", with or without a prefix, to @out.
 * This is the text: the JSON is ten times the size.
 */
struct sink *zebra_rib_parser(struct zebra_parser *parser, struct rib_routes *out);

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
struct sink *bgpd_queues_parser(struct rib_activity *activity);
struct sink *bird_activity_parser(struct rib_activity *activity);

#endif
