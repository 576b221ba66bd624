/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An OSPFv2 database as a router prints it for people. Only router and network
 * LSAs are read, so this yields a graph and no prefixes.
 */
#ifndef UNLOOP_IGP_OSPF_TEXT_H
#define UNLOOP_IGP_OSPF_TEXT_H

#include "igp/db.h"
#include "igp/parse/sink.h"

#define OSPF_PROCESS_NAME 80

enum text_lsa_type {
	TEXT_LSA_UNKNOWN,
	TEXT_LSA_ROUTER,
	TEXT_LSA_NETWORK,
	TEXT_LSA_OTHER,
};

/* The first four as in RFC 2328 section A.4.2. */
enum text_link_type {
	TEXT_LINK_ROUTER = 1,
	TEXT_LINK_TRANSIT,
	TEXT_LINK_STUB,
	TEXT_LINK_VIRTUAL,
	TEXT_LINK_ATTACHED, /* a router on a network */
};

struct text_link {
	enum text_link_type type;
	u32 id, cost;
	bool has_id, has_cost;
};

struct text_lsa {
	enum text_lsa_type type;
	u32 area, id, router, age, sequence;
	u32 prefix_len; /* of a network */
	u32 promised; /* links, of a router */
	bool has_id, has_body;
	size_t first, count; /* of its links */
	size_t line;
};

struct ospf_text {
	struct lines lines;
	int (*dialect)(struct ospf_text *p, const char *line, struct error *err);
	const char *advice; /* the command that shows the links */
	struct db *db;

	struct text_lsa lsa; /* the one being read */
	VEC(struct text_lsa) lsas;
	VEC(struct text_link) links;

	u32 area;
	char instance[OSPF_PROCESS_NAME / 2]; /* from a line above the process's own */
	char process[OSPF_PROCESS_NAME];
	u64 owner[DB_MAX_AREAS]; /* a hash of the process that each area of @db was shown by */
};

/* "show ip ospf database router" and "... network" of Cisco, FRR and those who follow them. */
struct sink *ospf_cisco_parser(struct ospf_text *p, struct db *db);

/* "show ospf database detail" or "extensive". */
struct sink *ospf_junos_parser(struct ospf_text *p, struct db *db);

/*
 * The rest is for those two. A dialect gets each line in lower case, with single
 * blanks between its words and no commas, and returns -ENOMSG if it is faulty.
 */
struct sink *ospf_text_init(struct ospf_text *p, struct db *db, typeof(p->dialect) dialect,
			    const char *advice);

/* What follows @start in @line, after any blank; NULL if it begins otherwise. */
const char *ospf_text_after(const char *line, const char *start);

/* The number that @text begins with. */
bool ospf_text_number(const char *text, int base, u32 limit, u32 *value);

/* These two end the LSA that was being read. */
int ospf_text_area(struct ospf_text *p, u32 area, struct error *err);
int ospf_text_next(struct ospf_text *p, struct error *err);

/* Adds to the LSA being read. */
int ospf_text_link(struct ospf_text *p, struct text_link link, struct error *err);
int ospf_text_attached(struct ospf_text *p, const char *router, struct error *err);
int ospf_text_mask(struct ospf_text *p, const char *mask);
int ospf_text_count(struct ospf_text *p, const char *links);
int ospf_text_cost(struct ospf_text *p, const char *cost);

#endif
