/* SPDX-License-Identifier: GPL-2.0 */
/* IS-IS as FRR's isisd shows it. */
#ifndef UNLOOP_IGP_ISIS_H
#define UNLOOP_IGP_ISIS_H

#include "igp/db.h"
#include "igp/parse/sink.h"

#define ISIS_NAME 65
#define ISIS_MAX_LSPS (16 * TOPO_MAX_NODES)
#define ISIS_MAX_COST 0xfffffe /* at one more, other makers' routers drop the link (RFC 5305) */

/* The standard topology with old or new metrics, and IPv6's own (RFC 5120). */
enum isis_style {
	ISIS_NARROW,
	ISIS_WIDE,
	ISIS_MT6
};

struct isis_lsp {
	char label[ISIS_NAME]; /* the start of its id as shown: a system id, or a name cut short */
	u8 level, pseudonode, fragment;
	bool attached, overloaded;

	/* isis_build() gathers these in fragment zero, the @head of the others. */
	char hostname[ISIS_NAME];
	bool ipv4, ipv6;
	bool mt6, mt6_overloaded;
	bool wide;

	u32 head; /* or TOPO_NONE */
	u64 system;
};

struct isis_reach {
	u64 neighbor; /* system id and pseudonode */
	u32 lsp;
	u32 metric;
	enum isis_style style;
};

struct isis_prefix {
	struct prefix prefix;
	u8 style;
	u32 lsp;
	u32 metric;
};

struct isis_host {
	char name[ISIS_NAME];
	u64 system;
};

/* One instance's LSPs, in the order shown, which within a level is that of their ids. */
struct isis {
	char instance[ISIS_NAME];
	bool fabric; /* the daemon is fabricd */
	bool has_others; /* instances, which were passed over */
	bool has_self;
	u64 self;
	VEC(struct isis_lsp) lsps;
	VEC(struct isis_reach) reaches;
	VEC(struct isis_prefix) prefixes;
	VEC(struct isis_host) hosts;
};

void isis_free(struct isis *isis);

/* These read "0000.0000.0001", "0000.0000.0001.02", "r1.02-00" and "1/0/0". */
bool isis_parse_system(const char *text, u64 *system);
bool isis_parse_neighbor(const char *text, u64 *neighbor);
bool isis_parse_lsp_id(const char *text, struct isis_lsp *lsp);
bool isis_parse_bits(const char *text, struct isis_lsp *lsp);

/* A reach or a prefix belongs to the LSP added last. */
int isis_add_lsp(struct isis *isis, const struct isis_lsp *lsp, struct error *err);
int isis_add_reach(struct isis *isis, struct isis_reach reach, struct error *err);
int isis_add_prefix(struct isis *isis, struct isis_prefix prefix, struct error *err);

/* Sets each LSP's head and system id, and sorts the hosts by name. */
int isis_identify(struct isis *isis, struct error *err);

/* The index of the first host called @name, or of a later one. */
size_t isis_seek_host(const struct isis *isis, const char *name);

/* Makes an area of each level and family. */
int isis_build(struct isis *isis, struct db *db, struct error *err);

struct isis_parser {
	struct lines lines;
	struct records records;
	struct isis *isis;
	char instance[ISIS_NAME]; /* the one being shown */
	u32 level; /* 0 outside a database */
	u32 seen; /* LSPs in this level, purged ones too */
	bool live; /* the last one is not purged */
	u64 stamp; /* changes with the database */
	u64 total; /* LSPs in all levels */

	/* In JSON, where @seen runs over all levels. */
	u32 instances;
	u64 promised;
};

/* "show isis hostname" and "show isis database [detail]", in any order. */
struct sink *isis_text_parser(struct isis_parser *parser, struct isis *isis);

/* "show isis database detail json", from FRR 10.1 on. */
struct sink *isis_json_parser(struct isis_parser *parser, struct isis *isis);

struct isis_circuit {
	char ifname[IF_NAMESIZE];
	u32 cost[2];
	u32 dead_ms[2];
};

struct isis_adjacency {
	char name[ISIS_NAME];
	char ifname[IF_NAMESIZE + 1];
	u32 levels; /* 1, 2 or both */
	struct prefix address[2]; /* IPv4, and link-local IPv6 */
	struct prefix global;
};

struct isis_links {
	struct lines lines;
	const struct isis *isis;
	bool ours; /* the instance being shown is that of @isis */
	u32 level;
	VEC(struct isis_circuit) circuits;
	VEC(struct isis_adjacency) adjacencies;
};

/* For "show isis interface detail" and "show isis neighbor detail". Set @links->isis first. */
struct sink *isis_circuit_parser(struct isis_links *links);
struct sink *isis_adjacency_parser(struct isis_links *links);

/* Consumes @links. @db is finished, and made from @links->isis. Returns @ret if that is set. */
int isis_neighbors(struct isis_links *links, const struct db *db, db_neighbor_vec *out, int ret,
		   struct error *err);

#endif
