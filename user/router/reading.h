/* SPDX-License-Identifier: GPL-2.0 */
/*
 * When to read the IGP, and what has come of it.
 *
 * No IGP tells us of a change, so we read at once on a hint, and once a second in
 * case there was none. Link-state packets, ports that fail, routes that move and
 * neighbours that change views are all hints. The topology is read and acted on
 * before the prefixes, which can take far longer. BGP's tables may take seconds,
 * and are read apart from both.
 */
#ifndef UNLOOP_READING_H
#define UNLOOP_READING_H

#include "topo/lsdb.h"

struct router;

struct reading {
	u64 next_at, started_at;
	u64 backoff; /* to the next read: short after a hint, growing while nothing is found */
	u64 read_at; /* when the last whole read began; 0 before the first */
	u64 flooded_at; /* when a link-state packet was last heard */
	u64 graph_at; /* when the first graph arrived */
	bool failing;
	bool slow; /* only by not answering in time */
	struct error why;
	struct error fault; /* we could not take in what we read; or empty */

	u64 hinted_at, last_hint; /* that recursive routes have changed; NEVER if they have not */
	u64 listed_at, rest_until; /* when we last began to ask about them; when we next may */
};

enum reading_question {
	ASK_NOTHING,
	ASK_WHETHER, /* recursive routes have changed, unseen by the kernel */
	ASK_LIST,
};

void reading_open(struct reading *reading);

void reading_flooding(struct router *r);

/* The database has probably changed, or is about to; or the recursive routes have. */
void reading_hint(struct router *r);
void reading_hint_recursives(struct router *r);

/* Whether an idle host should now read the graph, and then the routes. */
bool reading_due(struct router *r);

/*
 * The answers, NULL where nothing has changed. After an error from either, or from
 * reading_failed(), the host must begin anew, and offer everything again.
 */
int reading_graph(struct router *r, struct lsdb_graph *graph);
int reading_routes(struct router *r, const struct lsdb_routes *routes);
int reading_failed(struct router *r, int ret, const struct error *err);

/* The same for recursive routes. @ret is positive if there is news. */
enum reading_question reading_recursives_due(struct router *r);
void reading_recursives(struct router *r, int ret, const struct lsdb_recursives *recursives);

#endif
