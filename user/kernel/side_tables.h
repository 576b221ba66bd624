/* SPDX-License-Identifier: GPL-2.0 */
/* Which prefixes the routing tables other than main and local hold, for policy rules to look in. */
#ifndef UNLOOP_SIDE_TABLES_H
#define UNLOOP_SIDE_TABLES_H

#include "util/prefix.h"
#include "util/vec.h"

#define SIDE_TABLE_MAX 4096

struct side_route {
	u32 generation;
	u32 metric;
	u32 rest; /* a digest of whatever else tells two routes to the prefix apart */
	struct prefix prefix;
	bool rejects;
};

/* It may list routes that are gone, but lacks none unless it is too long. */
struct side_table {
	u32 id;
	u8 family;
	u32 generation; /* in which it was last too long */
	bool too_long;
	VEC(struct side_route) routes;
};

struct side_tables {
	VEC(struct side_table) all;
	bool changed; /* for the owner to clear */
};

/* NULL for a table that is empty. */
struct side_table *side_table_find(const struct side_tables *tables, u32 id, int family);

/* Returns 0 or -ENOMEM. */
int side_table_add(struct side_tables *tables, u32 id, const struct side_route *route,
		   bool replaces);

/* Returns false if only a dump can tell what has gone. */
bool side_table_remove(struct side_tables *tables, u32 id, const struct side_route *route);

/* Forgets what the dump of @generation did not list. */
void side_tables_sweep(struct side_tables *tables, u32 generation);
void side_tables_free(struct side_tables *tables);

#endif
