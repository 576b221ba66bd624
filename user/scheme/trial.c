// SPDX-License-Identifier: GPL-2.0
/* A block on trial lies after a router's other words, and the directory points there. */
#include <string.h>

#include "scheme/partial.h"
#include "scheme/trial.h"

static size_t room(const struct tables *tables)
{
	return PARTIAL_MAX_BLOCK(tables->words[UL_HDR_SLOTS]);
}

static int make_room(struct tables *tables)
{
	u32 *words = reallocarray(tables->words, tables->len + room(tables), sizeof(*words));

	if (!words)
		return -ENOMEM;
	tables->words = words;
	tables->len += room(tables);
	return 0;
}

int trial_init(struct trial *trial, const struct scheme_job *job, struct tables *tables,
	       struct error *err)
{
	u32 routers = job->topo->routers;

	*trial = (struct trial){
		.job = *job,
		.tables = tables,
		.peers = calloc(routers, sizeof(*trial->peers)),
		.saved = calloc(routers, sizeof(*trial->saved)),
	};
	if (!trial->peers || !trial->saved)
		return fail_nomem(err);
	trial->job.peers = memcpy(trial->peers, job->peers, routers * sizeof(*trial->peers));
	for (u32 router = 0; router < routers; router++)
		if (make_room(&tables[router]))
			return fail_nomem(err);
	return build_init(&trial->build, &trial->job, 0, routers, err) ?:
		       job->scheme->begin(&trial->build);
}

void trial_free(struct trial *trial)
{
	if (trial->build.job)
		build_free(&trial->build);
	free(trial->peers);
	free(trial->saved);
}

void trial_aim(struct trial *trial, u32 dest)
{
	trial->dest = dest;
	spf_to(&trial->build.spf, dest);
	build_for_each_router(router, &trial->build)
		trial->saved[router] = trial->tables[router].words[UL_HDR_WORDS + dest];
}

int trial_rivals(struct trial *trial, u32 router, word_vec *rivals)
{
	return partial_rivals(&trial->build, router, rivals);
}

int trial_apply(struct trial *trial, u32 router, u32 peer)
{
	word_vec *block = &trial->build.routers[router].words;
	struct tables *tables = &trial->tables[router];
	size_t at = tables->len - room(tables);

	block->len = 0;
	if (vec_push(block, 0))
		return -ENOMEM;
	trial->peers[peer] = peer + 1;
	partial_block(&trial->build, router);
	trial->peers[peer] = 0;
	if (trial->build.no_memory)
		return -ENOMEM;
	if (block->len > room(tables))
		return -EOVERFLOW;
	memcpy(tables->words + at, block->at, block->len * sizeof(*block->at));
	tables->words[UL_HDR_WORDS + trial->dest] = at;
	return 0;
}

void trial_undo(struct trial *trial, u32 router)
{
	trial->tables[router].words[UL_HDR_WORDS + trial->dest] = trial->saved[router];
}
