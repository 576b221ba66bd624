/* SPDX-License-Identifier: GPL-2.0 */
/* The inside of struct igp. */
#ifndef UNLOOP_IGP_HANDLE_H
#define UNLOOP_IGP_HANDLE_H

#include "igp/igp.h"
#include "igp/live/source.h"

/* The digest of the result that a reader last returned. */
struct told {
	bool valid;
	u64 digest;
};

struct igp {
	int interrupt;
	VEC(struct source) sources; /* in order of administrative distance */
	char *frr_dir; /* NULL if FRR is not wanted */
	bool searching;
	struct conn zebra, bgpd;
	char description[128];
	struct told graph, routes, recursives;
	struct told activity; /* as it was before the recursive routes were last read */
	int bgpd_ret; /* if not 0, why that reading has no backups */
	struct error bgpd_err;
};

/* Fills @out, which is empty, from zebra and bgpd. Sets @igp->bgpd_ret if only bgpd fails. */
int frr_list_recursives(struct igp *igp, struct lsdb_recursives *out, struct error *err);

/* Adds to @out from BIRD. */
int bird_list_recursives(struct conn *conn, struct lsdb_recursives *out, struct error *err);

/* Records @digest, and tells whether it is news. */
static inline bool tell(struct told *told, u64 digest)
{
	bool news = !told->valid || told->digest != digest;

	*told = (struct told){ true, digest };
	return news;
}

#endif
