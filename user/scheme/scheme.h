/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A scheme turns a topology into tables. It is pure: the same job gives the
 * same words on every router, which is how neighbours agree on a bindx.
 */
#ifndef UNLOOP_SCHEME_H
#define UNLOOP_SCHEME_H

#include <stdatomic.h>

#include "bpf/shared/decision.h"
#include "topo/spf.h"

#define SCHEME_MAX_PROTECT 3
#define SCHEME_MEMO_BYTES (16 << 20) /* the most that a memo notes for one value of protect */

/*
 * A router, or a virtual node behind several. With no exits it is unreachable;
 * with exits == NULL the number is unused, and gets no block.
 */
struct dest {
	const struct dest_exit *exits;
	u32 count;
};

/* In the layout of bpf/shared/tables.h. */
struct tables {
	u32 *words;
	size_t len;
};

/*
 * What one router's compiles leave for the next, which is then quicker the less
 * has changed, and gives the same words. A zeroed one is empty.
 */
struct scheme_memo {
	struct memo *by_protect[SCHEME_MAX_PROTECT];
	u64 explored; /* recoveries that it could not answer for, in all */
};

struct scheme_job {
	const struct scheme *scheme;
	const struct topo *topo;
	u32 protect; /* failures to precompute for, 1 to 3 */
	const struct dest *dests; /* NULL for one per router, numbered as the routers are */
	u32 dest_count;

	/* Optional, by router: for scheme_partial, the number of a peer that takes tunnels, or 0. */
	const u16 *peers;

	/* Optional: blocks to copy from an earlier result for the same topology and router. */
	const struct tables *earlier;
	const bool *unchanged; /* by destination */

	struct scheme_memo
		*memo; /* optional; scheme_compile() reads it, and updates it on success */
	const atomic_bool *cancel; /* optional; ends the job with -ECANCELED */
};

struct build;

struct scheme {
	const char *name;
	const char *summary;
	u8 area_flags; /* UL_AREA_*, without PIN, while the whole area takes part */
	bool eras; /* pins packets while views differ */
	bool ordered; /* views are installed in the order of RFC 6976 */
	bool alone; /* needs nothing of other routers */
	bool deep; /* its cost grows with scheme_job.protect */
	u8 repairs; /* failures that it survives, unless it is deep */

	/* See build.h. Only blocks() is required; end() is called even if begin() failed. */
	int (*begin)(struct build *build);
	int (*blocks)(struct build *build);
	void (*end)(struct build *build);
};

/* Those that an operator can choose, up to a NULL; the first is the default. */
extern const struct scheme *const schemes[];

/* What runs until a whole area takes part: PIPO and loop-free alternates. */
extern const struct scheme scheme_partial;

/* How many failures of links or nodes the tables of @job are sure to survive. */
static inline u32 scheme_survives(const struct scheme_job *job)
{
	return job->scheme->deep ? job->protect : job->scheme->repairs;
}

static inline u32 scheme_dest_count(const struct scheme_job *job)
{
	return job->dests ? job->dest_count : job->topo->routers;
}

/* On failure, @err lists the names. */
const struct scheme *scheme_find(const char *name, struct error *err);

int scheme_compile(const struct scheme_job *job, u32 router, struct tables *tables,
		   struct error *err);

/* The same words for every router, in one pass: fills tables[0] to tables[routers - 1]. */
int scheme_compile_all(const struct scheme_job *job, struct tables *tables, struct error *err);

void tables_free(struct tables *tables);
void scheme_memo_free(struct scheme_memo *memo);
size_t scheme_memo_bytes(const struct scheme_memo *memo);

/* Two routers hold the same view if and only if these agree. Its low 16 bits are its name. */
u64 scheme_view_digest(const struct scheme_job *job);

/*
 * Algorithm 2 of LOLS at @router for an explicit blacklist. @port_flags has the
 * UL_PORT_* flags of each slot. Returns 0 or a negative errno.
 */
int lols_demand(const struct topo *topo, u32 router, const struct dest *dest, const u16 *port_flags,
		const struct ul_blacklist *blacklist, struct ul_demand_value *answer);

/* Counts, by router, the distinct blacklists that packets to destination @dest may bring. */
int lols_census(const struct scheme_job *job, u32 dest, u32 *per_router, struct error *err);

#endif
