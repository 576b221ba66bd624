// SPDX-License-Identifier: GPL-2.0
/*
 * Running the cases on all cores. A case depends on nothing but its number and
 * the options, and cases are summed in order at the end, so the number of
 * threads cannot show in the result.
 */
#include <math.h>
#include <pthread.h>
#include <sched.h>

#include "sim/model.h"

#define MAX_THREADS 256

struct job {
	const struct topo *topo;
	const struct sim_options *options;
	struct sim_result *result;

	pthread_mutex_t lock; /* over the rest, and over calls to options->progress */
	size_t next, done;
	int ret;
	struct error *err;
};

static void run_case(struct sim *sim, struct sim_case *item, u64 seed)
{
	const sim_change_vec *changes = &item->changes;
	sim_change_vec drawn = { 0 };

	if (sim->options->mtbf) {
		sim->ret = sim_draw_failures(sim->topo, sim->options, seed, &drawn, &sim->err);
		changes = &drawn;
	}
	item->metrics.changes = changes->len;
	if (!sim->ret)
		sim_play(sim, changes, seed);
	if (!sim->ret)
		sim_measure(sim, seed, item);
	vec_free(&drawn);
}

/* Hands in a case, if @finished, and takes the next one. */
static bool next_case(struct job *job, bool finished, int ret, const struct error *err,
		      size_t *index)
{
	const struct sim_options *options = job->options;
	bool more;

	pthread_mutex_lock(&job->lock);
	if (ret && !job->ret) {
		job->ret = ret;
		*job->err = *err;
	}
	if (finished && options->progress)
		options->progress(options->context, ++job->done, job->result->cases.len);
	*index = job->next++;
	more = !job->ret && *index < job->result->cases.len;
	pthread_mutex_unlock(&job->lock);
	return more;
}

static void *work(void *context)
{
	struct job *job = context;
	struct sim *sim = NULL;
	struct error err;
	size_t index;
	int ret = sim_new(job->topo, job->options, &sim, &err);
	bool more = next_case(job, false, ret, &err, &index);

	for (; more && sim; more = next_case(job, true, sim->ret, &sim->err, &index))
		run_case(sim, &job->result->cases.at[index],
			 hash_mix(hash_mix(job->options->seed, 0), index));
	sim_free(sim);
	return NULL;
}

static size_t count_threads(const struct job *job)
{
	size_t threads = job->options->threads;
	cpu_set_t cores;

	if (!threads)
		threads = sched_getaffinity(0, sizeof(cores), &cores) ? 1 : CPU_COUNT(&cores);
	if (job->options->observe)
		return 1;
	return min(threads, min(job->result->cases.len, MAX_THREADS));
}

/* This thread works too, so one that cannot be started costs only time. */
static void run_threads(struct job *job)
{
	size_t wanted = count_threads(job), started = 0;
	pthread_t threads[MAX_THREADS];

	while (started + 1 < wanted && !pthread_create(&threads[started], NULL, work, job))
		started++;
	work(job);
	while (started)
		pthread_join(threads[--started], NULL);
}

/* A case in which nothing was there to measure has a maximum of 0, and no part in the mean. */
static void sum_stat(struct sim_result *result, size_t offset, bool needs_pairs, bool zero_counts)
{
	struct sim_stat *sum = (void *)((char *)&result->metrics + offset);
	size_t count = 0;

	vec_for_each(item, &result->cases) {
		const struct sim_stat *stat = (void *)((char *)&item->metrics + offset);

		if ((needs_pairs && !item->metrics.pairs) || (!zero_counts && !stat->max))
			continue;
		sum->mean += stat->mean;
		sum->max = fmax(sum->max, stat->max);
		count++;
	}
	sum->mean /= count ?: 1;
}

#define STAT(name) offsetof(struct sim_metrics, name)

static void sum_stats(struct sim_result *result)
{
	sum_stat(result, STAT(convergence_ms), false, true);
	sum_stat(result, STAT(disruption_ms), true, true);
	sum_stat(result, STAT(stretch), true, false);
	sum_stat(result, STAT(amplification), true, false);
	sum_stat(result, STAT(blacklist), true, true);
	sum_stat(result, STAT(propagation), true, false);
	sum_stat(result, STAT(utilisation_before), false, true);
	sum_stat(result, STAT(utilisation_repair), false, true);
	sum_stat(result, STAT(utilisation_after), false, true);
}

static void sum_ratios(struct sim_result *result)
{
	struct sim_metrics *sum = &result->metrics;
	size_t count = 0;

	vec_for_each(item, &result->cases) {
		sum->changes += item->metrics.changes;
		sum->pairs += item->metrics.pairs;
		sum->looping_pairs += item->metrics.looping_pairs;
		sum->packets_sent += item->metrics.packets_sent;
		sum->packets_lost += item->metrics.packets_lost;
		result->looping_cases += !!item->metrics.looping_pairs;
		if (!item->metrics.pairs)
			continue;
		count++;
		for (u32 fate = 0; fate < SIM_FATE_COUNT; fate++)
			sum->fate_ratio[fate] += item->metrics.fate_ratio[fate];
	}
	sim_set_ratios(sum, count);
}

int sim_run(const struct topo *topo, const struct sim_options *options, struct sim_result *result,
	    struct error *err)
{
	struct job job = { topo, options, result, PTHREAD_MUTEX_INITIALIZER, .err = err };

	*result = (struct sim_result){ 0 };
	job.ret =
		sim_check_options(topo, options, err) ?: sim_list_cases(topo, options, result, err);
	if (!job.ret)
		run_threads(&job);
	if (job.ret) {
		sim_result_free(result);
		return job.ret;
	}
	result->dests = sim_samples_dests(topo, options) ? options->dests : 0;
	sum_ratios(result);
	sum_stats(result);
	return 0;
}

void sim_result_free(struct sim_result *result)
{
	vec_for_each(item, &result->cases) {
		vec_free(&item->changes);
		vec_free(&item->loops);
	}
	vec_free(&result->cases);
}
