// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "daemon/daemon.h"

static void read_graph(void *arg)
{
	struct read_job *job = arg;

	job->ret = igp_read_graph(job->igp, &job->graph, &job->err);
}

static void read_routes(void *arg)
{
	struct read_job *job = arg;

	job->ret = igp_read_routes(job->igp, &job->routes, &job->err);
	snprintf(job->igp_name, sizeof(job->igp_name), "%s", igp_describe(job->igp));
}

static void poll_recursives(void *arg)
{
	struct read_job *job = arg;

	job->ret = igp_poll_recursives(job->igp, &job->err);
}

static void read_recursives(void *arg)
{
	struct read_job *job = arg;

	job->ret = igp_read_recursives(job->igp, &job->recursives, &job->err);
	if (job->ret >= 0)
		error_set(&job->err, "%s", igp_backups_fault(job->igp) ?: "");
	job->listed = job->ret >= 0;
}

static void release(struct read_job *job)
{
	if (job->graph)
		lsdb_graph_free(job->graph);
	if (job->routes)
		lsdb_routes_free(job->routes);
	if (job->recursives)
		lsdb_recursives_free(job->recursives);
	job->graph = NULL;
	job->routes = NULL;
	job->recursives = NULL;
}

static int open_job(struct daemon *d, struct read_job *job, const char *name, int niceness,
		    struct error *err)
{
	job->igp = igp_new(d->options->frr_dir, d->options->bird_socket);
	return job->igp ? worker_start(&job->worker, name, niceness, d->wake_fd, err) :
			  fail_nomem(err);
}

int reader_open(struct daemon *d, struct error *err)
{
	return open_job(d, &d->reader.database, "igp", 0, err) ?:
		       open_job(d, &d->reader.bgp, "bgp", 10, err);
}

static void close_job(struct read_job *job)
{
	if (!job->igp)
		return;
	igp_interrupt(job->igp);
	worker_stop(&job->worker);
	release(job);
	igp_free(job->igp);
}

void reader_close(struct reader *reader)
{
	close_job(&reader->database);
	close_job(&reader->bgp);
}

static int take_in(struct router *r, struct reader *reader, struct read_job *job)
{
	if (job->ret < 0)
		return reading_failed(r, job->ret, &job->err);
	if (!reader->wants_routes)
		return reading_graph(r, job->graph);
	if (r->reading.failing || strcmp(reader->igp_name, job->igp_name))
		log_info("reading %s", job->igp_name);
	memcpy(reader->igp_name, job->igp_name, sizeof(reader->igp_name));
	return reading_routes(r, job->routes);
}

/* What was read is not offered twice, so it takes a new connection to begin anew. */
static void collect_database(struct daemon *d, struct read_job *job)
{
	int ret = take_in(&d->router, &d->reader, job);
	struct igp *igp = ret ? igp_new(d->options->frr_dir, d->options->bird_socket) : NULL;

	release(job);
	if (igp) {
		igp_free(job->igp);
		job->igp = igp;
	}
	d->reader.wants_routes = !d->reader.wants_routes && !ret && job->ret >= 0;
	if (d->reader.wants_routes)
		worker_submit(&job->worker, read_routes, job);
}

void reader_collect(struct daemon *d)
{
	struct read_job *job = worker_collect(&d->reader.database.worker);

	if (job)
		collect_database(d, job);
	job = worker_collect(&d->reader.bgp.worker);
	if (!job)
		return;
	if (job->ret < 0)
		log_limited("cannot read recursive routes: %s", job->err.text);
	if (job->listed)
		d->reader.backups_fault = job->err;
	job->listed = false;
	reading_recursives(&d->router, job->ret, job->recursives);
	release(job);
}

void reader_step(struct daemon *d)
{
	struct read_job *database = &d->reader.database, *bgp = &d->reader.bgp;
	enum reading_question ask;

	if (!worker_busy(&database->worker) && reading_due(&d->router))
		worker_submit(&database->worker, read_graph, database);
	ask = worker_busy(&bgp->worker) ? ASK_NOTHING : reading_recursives_due(&d->router);
	if (ask != ASK_NOTHING)
		worker_submit(&bgp->worker, ask == ASK_LIST ? read_recursives : poll_recursives,
			      bgp);
}
