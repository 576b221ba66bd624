// SPDX-License-Identifier: GPL-2.0
#include "router/router.h"

/*
 * Routers times links, above which a deep compile is slow enough to hold up
 * convergence. Every router applies the same test, so all take the same steps.
 */
#define QUICK_FIRST 20000

const struct scheme *area_wanted_scheme(const struct router *r, const struct area *area)
{
	const struct scheme *scheme = r->config->scheme;

	return area->full || scheme->alone || r->config->observe ? scheme : &scheme_partial;
}

/* On a large network, converge on one-failure tables while the deeper ones are made. */
static u32 wanted_protect(const struct router *r, const struct area *area)
{
	const struct scheme *scheme = area_wanted_scheme(r, area);
	const struct topo *topo = area->target->topo;
	const struct view *newest = area_newest(area);

	if (!scheme->deep || !newest || newest->scheme != scheme ||
	    topo->routers * topo->links.len <= QUICK_FIRST ||
	    newest->graph->topo->digest == topo->digest ||
	    area_holds(area, view_digest(area->target, scheme, r->config->protect)))
		return r->config->protect;
	return 1;
}

u64 area_wanted_digest(const struct router *r, const struct area *area)
{
	if (!area->target || !area->target->slots.len)
		return 0;
	return view_digest(area->target, area_wanted_scheme(r, area), wanted_protect(r, area));
}

static bool outdated(const struct view *view)
{
	return view && view->generation != view->area->dests.generation;
}

bool area_current(const struct router *r, const struct area *area)
{
	const struct view *newest = area_newest(area);

	if (area->fault.text[0] || !area->heard->slots.len)
		return true;
	return newest && newest->era.digest == area_wanted_digest(r, area) && !outdated(newest);
}

/* A view that @area should hold and does not, or NULL. */
static struct view *next_view(struct router *r, struct area *area)
{
	const struct view *newest = area_newest(area), *old;
	u64 digest = area_wanted_digest(r, area);

	if (!digest || (digest == area->fault_digest && !router_due(r, area->retry_at)))
		return NULL;
	if (!(newest && newest->era.digest == digest) && !area->ready)
		return view_new(area, area->target, area_wanted_scheme(r, area),
				wanted_protect(r, area));
	old = outdated(newest) ? newest : area_base(area);
	return old && outdated(old) ? view_new(area, old->graph, old->scheme, old->protect) : NULL;
}

static bool still_wanted(const struct router *r, const struct compile_job *job)
{
	const struct eras *eras = &job->view->area->eras;
	u64 digest = job->view->era.digest;

	return !job->cancel && (digest == area_wanted_digest(r, job->view->area) ||
				(eras->base && eras->base->digest == digest) ||
				(eras->next && eras->next->digest == digest));
}

/* Only new destinations need work in a view that we hold. The twin may go meanwhile. */
static int reuse(struct compile_job *job, const struct view *twin)
{
	size_t len = twin->tables.words[UL_HDR_EXITS], bytes = len * sizeof(*twin->tables.words);

	job->earlier = (struct tables){ malloc(bytes), len };
	job->unchanged = calloc(job->dests.count + 1, sizeof(*job->unchanged));
	if (!job->earlier.words || !job->unchanged)
		return -ENOMEM;
	memcpy(job->earlier.words, twin->tables.words, bytes);
	for (u32 id = 0; id < job->dests.count; id++) {
		const struct known_dest *dest = &twin->area->dests.all.at[id];

		job->unchanged[id] = dest->exits && dest->born <= twin->generation;
	}
	return 0;
}

static void start(struct router *r, struct compile_job *job)
{
	const struct view *view = job->view, *twin = area_holds(view->area, view->era.digest);

	job->memo = &job->memos[view->area->id];
	job->peers = peers_by_node(r, view);
	if (twin && twin->scheme == &scheme_partial && twin->generation < view->area->peers_born)
		twin = NULL;
	if (job->peers &&
	    !dests_list(&view->area->dests, view->area->key, view->graph->topo, &job->dests) &&
	    !(twin && reuse(job, twin))) {
		r->ops->compile(r);
		return;
	}
	job->ret = fail_nomem(&job->err);
	compile_done(r);
}

void compile_step(struct router *r)
{
	struct compile_job *job = &r->compile;

	if (job->view) {
		job->cancel = !still_wanted(r, job);
		return;
	}
	for (u32 i = 0; i < r->area_end && !job->view; i++) {
		struct area *area = &r->areas[job->turn++ % r->area_end];

		if (area->heard)
			job->view = next_view(r, area);
		else
			scheme_memo_free(&job->memos[area - r->areas]);
	}
	if (job->view)
		start(r, job);
}

void compile_run(struct compile_job *job)
{
	struct view *view = job->view;
	struct scheme_job work = {
		.scheme = view->scheme,
		.topo = view->graph->topo,
		.protect = view->protect,
		.dests = job->dests.dests,
		.dest_count = job->dests.count,
		.peers = job->peers,
		.earlier = job->unchanged ? &job->earlier : NULL,
		.unchanged = job->unchanged,
		.memo = job->memo,
		.cancel = &job->cancel,
	};

	job->ret = scheme_compile(&work, view->graph->self, &view->tables, &job->err);
	if (!job->ret && dest_list_append(&job->dests, view->graph->self, &view->tables))
		job->ret = fail_nomem(&job->err);
}

static void clear(struct compile_job *job)
{
	view_free(job->view);
	dest_list_free(&job->dests);
	free(job->earlier.words);
	free(job->unchanged);
	free(job->peers);
	memset(job, 0, offsetof(struct compile_job, turn));
}

void compile_done(struct router *r)
{
	struct compile_job *job = &r->compile;

	if (still_wanted(r, job)) {
		area_receive(r, job->view, job->ret, &job->err);
		job->view = NULL;
	}
	clear(job);
}

void compile_close(struct compile_job *job)
{
	clear(job);
	for (u32 id = 0; id < UL_MAX_AREAS; id++)
		scheme_memo_free(&job->memos[id]);
}
