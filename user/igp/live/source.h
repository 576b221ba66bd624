/* SPDX-License-Identifier: GPL-2.0 */
/* One routing process that may be running, and our copy of what it knows. */
#ifndef UNLOOP_IGP_SOURCE_H
#define UNLOOP_IGP_SOURCE_H

#include "igp/db.h"
#include "igp/live/conn.h"
#include "igp/parse/bird.h"
#include "igp/parse/isis.h"

/* What a cheap command tells of a part of the database, without fetching it. */
struct stamp {
	u64 hash;
	u64 lsas;
};

struct source {
	const struct source_ops *ops;
	struct conn conn;
	struct db_instance instance;
	bool changed; /* since the routes were last worked out */
	u64 answered; /* when it last had a graph; 0 if it is not in use */
	u32 graphs; /* in how many areas it then had one */
	u64 restarted; /* the generation of @conn whose daemon is known to be past its restart */
	u64 awaits_until; /* what may never come back from a restart; 0 if nothing yet */

	/* For the use of @ops. */
	struct stamp seen[DB_PARTS]; /* at the last look */
	struct stamp held[DB_PARTS]; /* just before the part was fetched */
	u64 fetched; /* when the graph was */
	u64 next_look; /* for a look too dear to take at every call */
	char name[BIRD_NAME]; /* of the protocol, in BIRD */
	struct isis isis; /* its hostnames */
};

struct source_ops {
	const char *suite;
	const char *name;
	enum conn_kind kind;
	const char *socket; /* in FRR's directory */
	/* Updates PART_GRAPH and the neighbours. Returns -ENOENT if the protocol is not running. */
	int (*read_graph)(struct source *source, struct error *err);
	/* Updates the other parts; NULL if there are none. */
	int (*read_prefixes)(struct source *source, struct error *err);
};

extern const struct source_ops ospfd_ops, ospf6d_ops, isisd_ops, fabricd_ops, bird4_ops, bird6_ops;

static inline bool source_stale(const struct source *source, enum db_part part)
{
	return source->seen[part].hash != source->held[part].hash;
}

/* Both consume @fresh, which replaces our copy only if @ret, the outcome of reading it, is 0. */
int source_commit(struct source *source, enum db_part part, struct db *fresh, int ret,
		  struct error *err);
int source_commit_neighbors(struct source *source, db_neighbor_vec *fresh, int ret);

void source_forget(struct source *source);

/* The number of areas in which our copy has this router. */
u32 source_graphs(const struct source *source);

/* Whether our copy shows that the daemon, to which we have just connected, restarts gracefully. */
bool restart_under_way(struct source *source, u64 now);

/* Sets @next_look so that looks like the one begun at @start take a small share of the time. */
void source_pace(struct source *source, u64 start);

/* What a reply with this many LSAs, none of them a router's, may take. */
struct allowance source_allowance(u64 lsas);

/* For both of FRR's OSPF daemons. @show is "show ip ospf" or the like. */
int source_read_neighbors(struct source *source, const char *show,
			  int (*parse)(struct json_object *neighbors,
				       struct json_object *interfaces, db_neighbor_vec *out,
				       struct error *err),
			  struct error *err);

#endif
