// SPDX-License-Identifier: GPL-2.0
/*
 * The list of schemes, and the driver that lays their blocks out as tables.
 * Destinations are independent of each other: a block is the same words
 * whichever others are compiled with it, and for whichever other routers.
 */
#include <stdio.h>
#include <string.h>

#include "scheme/build.h"
#include "util/hash.h"

/* Raise this when the same job comes to give other words, so that views differ too. */
#define TABLES_REVISION 1

/* The words of one router's tables. */
#define MAX_WORDS (1U << 28)

const struct scheme *const schemes[] = {
	&scheme_lols, &scheme_fcfr, &scheme_ofib,   &scheme_pipo, &scheme_cycl,
	&scheme_nofp, &scheme_unin, &scheme_famtar, NULL,
};

const struct scheme *scheme_find(const char *name, struct error *err)
{
	char names[128] = "";

	for (const struct scheme *const *scheme = schemes; *scheme; scheme++) {
		size_t len = strlen(names);

		if (!strcmp((*scheme)->name, name))
			return *scheme;
		snprintf(names + len, sizeof(names) - len, "%s%s", len ? ", " : "",
			 (*scheme)->name);
	}
	error_set(err, "unknown scheme \"%.64s\"; choose from %s", name, names);
	return NULL;
}

u64 scheme_view_digest(const struct scheme_job *job)
{
	u64 hash = hash_mix(job->topo->digest, TABLES_REVISION);

	hash = hash_bytes(hash, job->scheme->name, strlen(job->scheme->name));
	return hash_mix(hash, scheme_survives(job));
}

void tables_free(struct tables *tables)
{
	free(tables->words);
	*tables = (struct tables){ 0 };
}

static int check_job(const struct scheme_job *job, struct error *err)
{
	if (job->scheme->deep && (job->protect < 1 || job->protect > SCHEME_MAX_PROTECT))
		return fail(err, -EINVAL, "protect is %u, and must be from 1 to %d", job->protect,
			    SCHEME_MAX_PROTECT);
	if (scheme_dest_count(job) > UL_MAX_DESTS)
		return fail(err, -E2BIG, "%u destinations, and the limit is %d",
			    scheme_dest_count(job), UL_MAX_DESTS);
	return 0;
}

static int write_headers(struct build *build)
{
	size_t len = UL_HDR_WORDS + scheme_dest_count(build->job);

	build_for_each_router(router, build) {
		word_vec *words = &build->routers[router].words;

		if (vec_reserve(words, len + 32))
			return fail_nomem(build->err);
		memset(words->at, 0, len * sizeof(*words->at));
		words->at[UL_HDR_DESTS] = scheme_dest_count(build->job);
		words->at[UL_HDR_SLOTS] = build->routers[router].slot_count;
		words->at[UL_HDR_NOTVIA] = len;
		words->len = len;
	}
	return 0;
}

/* Blocks lie in the order of their destinations, so one ends where the next begins. */
static size_t block_end(const struct tables *tables, u32 dest)
{
	while (++dest < tables->words[UL_HDR_DESTS])
		if (tables->words[UL_HDR_WORDS + dest])
			return tables->words[UL_HDR_WORDS + dest];
	return tables->len;
}

static bool can_copy(const struct build *build, u32 dest)
{
	const struct scheme_job *job = build->job;

	return job->earlier && job->unchanged && build->end - build->first == 1 &&
	       dest < job->earlier->words[UL_HDR_DESTS] && job->unchanged[dest] &&
	       job->earlier->words[UL_HDR_WORDS + dest];
}

static int copy_block(struct build *build, u32 dest)
{
	struct build_router *out = &build->routers[build->first];
	const struct tables *earlier = build->job->earlier;
	size_t from = earlier->words[UL_HDR_WORDS + dest], len = block_end(earlier, dest) - from;

	if (vec_reserve(&out->words, out->words.len + len))
		return fail_nomem(build->err);
	out->block = out->words.len;
	memcpy(out->words.at + out->block, earlier->words + from, len * sizeof(u32));
	out->words.len += len;
	memo_copy_dest(build->memo, dest);
	return 0;
}

static int enter_block(struct build *build, u32 router, u32 dest)
{
	struct build_router *out = &build->routers[router];
	const char *name = build->topo->nodes.at[router].name;

	if (out->words.len - out->block > UL_MAX_BLOCK)
		return fail(build->err, -E2BIG,
			    "%s needs %zu words for one destination, and the limit is %d", name,
			    out->words.len - out->block, UL_MAX_BLOCK);
	if (out->words.len > MAX_WORDS)
		return fail(build->err, -E2BIG, "the tables of %s pass the limit of %u words", name,
			    MAX_WORDS);
	out->words.at[UL_HDR_WORDS + dest] = out->block;
	return 0;
}

static int add_dest(struct build *build, u32 dest)
{
	int ret;

	if (build_cancelled(build))
		return -ECANCELED;
	if (build->job->dests && !build->job->dests[dest].exits)
		return 0;
	ret = can_copy(build, dest) ? copy_block(build, dest) : build_dest(build, dest);
	for (u32 router = build->first; router < build->end && !ret; router++)
		ret = enter_block(build, router, dest);
	return ret;
}

static void hand_over(word_vec *words, struct tables *tables)
{
	u32 *fitted = realloc(words->at, words->len * sizeof(*words->at));

	*tables = (struct tables){ fitted ?: words->at, words->len };
	*words = (word_vec){ 0 };
}

static int compile(const struct scheme_job *job, u32 first, u32 end, struct tables *tables,
		   struct error *err)
{
	struct build build;
	int ret = check_job(job, err);

	if (ret)
		return ret;
	ret = build_init(&build, job, first, end, err) ?: write_headers(&build);
	if (!ret && end - first == 1 && memo_begin(job, first, &build.spf, &build.memo))
		ret = fail_nomem(err);
	if (!ret && job->scheme->begin)
		ret = job->scheme->begin(&build);
	for (u32 dest = 0; dest < scheme_dest_count(job) && !ret; dest++)
		ret = add_dest(&build, dest);
	memo_end(build.memo, !ret);
	for (u32 router = first; router < end && !ret; router++)
		hand_over(&build.routers[router].words, &tables[router - first]);
	build_free(&build);
	return ret == -ECANCELED ? fail(err, ret, "cancelled") : ret;
}

int scheme_compile(const struct scheme_job *job, u32 router, struct tables *tables,
		   struct error *err)
{
	if (router >= job->topo->routers)
		return fail(err, -EINVAL, "this router is not in the topology");
	return compile(job, router, router + 1, tables, err);
}

int scheme_compile_all(const struct scheme_job *job, struct tables *tables, struct error *err)
{
	return compile(job, 0, job->topo->routers, tables, err);
}
