// SPDX-License-Identifier: GPL-2.0
/*
 * Counting afresh for every router that might be added would take too long. But
 * a router can change what one failure does to one destination in only two ways:
 * it lost a packet for being plain, or it would be the better end for somebody's
 * tunnel. So the packets are sent again for just those routers, each with the
 * tables that it would bring. The last router changes the scheme, and gets a
 * count of its own.
 */
#include <string.h>

#include "scheme/trial.h"
#include "sim/rollout.h"

#define BATCH 32 /* destinations in memory at once, where no tunnel needs the others */

/* One count, for one set of routers. */
struct count {
	const struct rollout_job *job;
	struct coverage *coverage;
	struct share *by_failure;
	int64_t *gains; /* by router; or NULL, to try none */

	struct net *net;
	struct impact impact;
	struct trial trial;
	bool tunnels; /* the trial is in use */
	struct share *by_source; /* for the destination in hand */
	word_vec suspects, stuck;
};

struct scheme_job rollout_deploy(struct net *net, struct scheme_job job, const bool *running,
				 u16 *peers)
{
	u32 count = 0;

	for (u32 router = 0; router < net->topo->routers; router++) {
		net_set_plain(net, router, !running[router]);
		peers[router] = running[router] ? router + 1 : 0;
		count += running[router];
	}
	if (count < net->topo->routers && !job.scheme->alone) {
		job.scheme = &scheme_partial;
		job.peers = count ? peers : NULL;
	}
	return job;
}

/* Returns what impact_send() would if @router ran unloop too. */
static int send_with(struct count *count, u32 router)
{
	int ret = 0;

	net_set_plain(count->net, router, false);
	vec_for_each(stuck, &count->stuck)
		ret = ret ?: trial_apply(&count->trial, *stuck, router);
	ret = ret ?: impact_send(&count->impact);
	vec_for_each(stuck, &count->stuck)
		trial_undo(&count->trial, *stuck);
	net_set_plain(count->net, router, true);
	return ret;
}

static int compare_routers(const void *a, const void *b)
{
	return compare(*(const u32 *)a, *(const u32 *)b);
}

static int find_suspects(struct count *count)
{
	count->suspects.len = count->stuck.len = 0;
	vec_for_each(router, &count->impact.blind)
		if (vec_push(&count->suspects, *router))
			return -ENOMEM;
	vec_for_each(router, &count->impact.stuck)
		if (count->tunnels && (vec_push(&count->stuck, *router) ||
				       trial_rivals(&count->trial, *router, &count->suspects)))
			return -ENOMEM;
	vec_sort(&count->suspects, compare_routers);
	return 0;
}

static int try_suspects(struct count *count, int delivered)
{
	u32 last = TOPO_NONE;

	if (find_suspects(count))
		return -ENOMEM;
	vec_for_each(router, &count->suspects) {
		int ret = *router == last ? delivered : send_with(count, *router);

		if (ret < 0)
			return ret;
		count->gains[*router] += ret - delivered;
		last = *router;
	}
	return 0;
}

static void add(struct share *share, u64 protected, u64 total)
{
	share->protected += protected;
	share->total += total;
}

/* Counts in @whole each of @parts that has cases, as protected if all of them are. */
static void add_whole(struct share *whole, const struct share *parts, u32 count)
{
	for (u32 i = 0; i < count; i++)
		if (parts[i].total)
			add(whole, parts[i].protected == parts[i].total, 1);
}

static int count_failure(struct count *count)
{
	struct impact *impact = &count->impact;
	int delivered = impact_send(impact);

	if (delivered < 0)
		return delivered;
	add(&count->coverage->cases, delivered, impact->sources.len);
	add(&count->by_failure[impact->failure], delivered, impact->sources.len);
	vec_for_each(source, &impact->sources)
		add(&count->by_source[*source], impact->fate[*source] == FATE_DELIVERED, 1);
	return count->gains ? try_suspects(count, delivered) : 0;
}

static int count_dest(struct count *count, u32 router, u32 dest)
{
	const struct topo *topo = count->net->topo;
	int ret = impact_aim(&count->impact, router, dest);

	memset(count->by_source, 0, topo->routers * sizeof(*count->by_source));
	if (count->tunnels)
		trial_aim(&count->trial, router);
	for (u32 failure = 0; failure < impact_failures(topo) && !ret; failure++) {
		impact_begin(&count->impact, failure);
		ret = count_failure(count);
		impact_end(&count->impact);
	}
	add_whole(&count->coverage->pairs, count->by_source, topo->routers);
	if (count->job->progress)
		count->job->progress(router + 1, topo->routers);
	return ret;
}

/* The destinations of @job are the routers from @first on. */
static int count_view(struct count *count, const struct scheme_job *job, u32 first,
		      struct error *err)
{
	struct net_view *view;
	int ret = net_view_new(count->net, job, NULL, &view, err);

	if (ret)
		return ret;
	count->tunnels = job->peers && count->gains;
	if (count->tunnels)
		ret = trial_init(&count->trial, job, view->tables, err);
	net_install_all(count->net, view);
	for (u32 dest = 0; dest < scheme_dest_count(job) && !ret; dest++)
		if (count_dest(count, first + dest, dest))
			ret = fail_nomem(err);
	net_view_free(view);
	return ret;
}

static int count_batch(struct count *count, struct scheme_job job, u32 first, struct error *err)
{
	struct dest_exit exits[BATCH];
	struct dest dests[BATCH];

	job.dests = dests;
	job.dest_count = min(job.topo->routers - first, BATCH);
	for (u32 i = 0; i < job.dest_count; i++) {
		exits[i] = (struct dest_exit){ .node = first + i };
		dests[i] = (struct dest){ &exits[i], 1 };
	}
	return count_view(count, &job, first, err);
}

static int count_all(struct count *count, const bool *running, struct error *err)
{
	u16 peers[TOPO_MAX_NODES];
	struct scheme_job job = rollout_deploy(count->net, count->job->job, running, peers);
	int ret = 0;

	count->coverage->scheme = job.scheme;
	if (job.peers)
		return count_view(count, &job, 0, err);
	for (u32 first = 0; first < job.topo->routers && !ret; first += BATCH)
		ret = count_batch(count, job, first, err);
	return ret;
}

/* Takes @count with its first four members set. */
static int run_count(struct count *count, const bool *running, struct error *err)
{
	const struct topo *topo = count->job->job.topo;
	int ret = net_new(topo, &count->net, err);

	if (ret)
		return ret;
	count->by_source = calloc(topo->routers + 1, sizeof(*count->by_source));
	if (!count->by_source || impact_init(&count->impact, count->net))
		ret = fail_nomem(err);
	ret = ret ?: count_all(count, running, err);
	add_whole(&count->coverage->failures, count->by_failure, impact_failures(topo));
	vec_free(&count->suspects);
	vec_free(&count->stuck);
	free(count->by_source);
	trial_free(&count->trial);
	impact_free(&count->impact);
	net_free(count->net);
	return ret;
}

static int compare_candidates(const void *left, const void *right)
{
	const struct candidate *a = left, *b = right;

	return compare(b->gain, a->gain) ?: compare(a->router, b->router);
}

static int count_now(const struct rollout_job *job, struct rollout *rollout, struct error *err)
{
	u32 routers = job->job.topo->routers;
	int64_t *gains = calloc(routers + 1, sizeof(*gains));
	struct count count = { .job = job,
			       .coverage = &rollout->now,
			       .by_failure = rollout->by_failure,
			       .gains = rollout->running + 1 < routers ? gains : NULL };
	int ret = gains ? run_count(&count, job->running, err) : fail_nomem(err);

	for (u32 router = 0; router < routers && !ret; router++)
		if (!job->running[router] &&
		    vec_push(&rollout->candidates, (struct candidate){ router, gains[router] }))
			ret = fail_nomem(err);
	vec_sort(&rollout->candidates, compare_candidates);
	free(gains);
	return ret;
}

static int count_next(const struct rollout_job *job, struct rollout *rollout, struct error *err)
{
	const struct topo *topo = job->job.topo;
	struct candidate *best = rollout->candidates.at;
	struct share *by_failure = calloc(impact_failures(topo), sizeof(*by_failure));
	struct count count = { .job = job, .coverage = &rollout->next, .by_failure = by_failure };
	bool running[TOPO_MAX_NODES];
	int ret;

	memcpy(running, job->running, topo->routers * sizeof(*running));
	running[best->router] = true;
	ret = by_failure ? run_count(&count, running, err) : fail_nomem(err);
	if (rollout->candidates.len == 1)
		best->gain = rollout->next.cases.protected - rollout->now.cases.protected;
	free(by_failure);
	return ret;
}

int rollout_plan(const struct rollout_job *job, struct rollout *rollout, struct error *err)
{
	const struct topo *topo = job->job.topo;
	int ret;

	*rollout = (struct rollout){
		.by_failure = calloc(impact_failures(topo) + 1, sizeof(*rollout->by_failure)),
	};
	if (!rollout->by_failure)
		return fail_nomem(err);
	for (u32 router = 0; router < topo->routers; router++)
		rollout->running += job->running[router];
	ret = count_now(job, rollout, err);
	return ret || !rollout->candidates.len ? ret : count_next(job, rollout, err);
}

void rollout_free(struct rollout *rollout)
{
	free(rollout->by_failure);
	vec_free(&rollout->candidates);
}
