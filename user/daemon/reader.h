/* SPDX-License-Identifier: GPL-2.0 */
/* Reads the IGP off the main thread, when router/reading.h says so. */
#ifndef UNLOOP_READER_H
#define UNLOOP_READER_H

#include "daemon/worker.h"
#include "igp/igp.h"

struct daemon;

struct read_job {
	struct worker worker;
	struct igp *igp;
	int ret;
	bool listed; /* the recursive routes; @err then says why without backups, or is empty */
	struct error err;
	char igp_name[64];
	struct lsdb_graph *graph;
	struct lsdb_routes *routes;
	struct lsdb_recursives *recursives;
};

struct reader {
	struct read_job database, bgp; /* each with a connection of its own */
	bool wants_routes; /* the graph has been read */
	struct error backups_fault;
	char igp_name[64];
};

int reader_open(struct daemon *d, struct error *err);
void reader_close(struct reader *reader);

/* One hands what has been read to the router; the other starts what is due. */
void reader_collect(struct daemon *d);
void reader_step(struct daemon *d);

#endif
