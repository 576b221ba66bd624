// SPDX-License-Identifier: GPL-2.0
/*
 * Asking FRR or BIRD for the routes that resolve through others, or have a backup.
 *
 * Listing a full table takes long. But both suites count the changes to their
 * routes, and while those counters stand still the table does. They are read
 * before the table, so a change in between is noticed at the next poll, and a
 * stopped daemon is found out quickly.
 */
#include "igp/live/handle.h"
#include "igp/parse/rib.h"
#include "util/hash.h"

typedef int ask_fn(struct igp *igp, struct conn *conn, void *out, struct error *err);

/* zebra counts a route on arrival, and only later chooses among those for its prefix. */
static int count_zebra(struct conn *conn, struct rib_activity *activity, struct error *err)
{
	int ret = conn_ask(conn, ALLOW_SMALL, NULL, err, "enable");

	if (!ret)
		ret = conn_ask(conn, ALLOW_SMALL, zebra_clients_parser(activity), err,
			       "show zebra client summary");
	if (ret || !activity->digest)
		return ret;
	return conn_ask(conn, ALLOW_SMALL, zebra_queues_parser(activity), err, "show work-queues");
}

/* Trouble with bgpd is only one more state for it to be in. */
static void count_bgpd(struct conn *conn, struct rib_activity *activity)
{
	struct error ignored;
	int ret = conn_ask(conn, ALLOW_SMALL, bgpd_queues_parser(activity), &ignored,
			   "show work-queues");

	if (ret != -ENOENT)
		activity->digest = hash_mix(activity->digest, ret ? (u64)ret : conn->generation);
}

static int count_bird(struct conn *conn, struct rib_activity *activity, struct error *err)
{
	return conn_ask(conn, ALLOW_GRAPH, bird_activity_parser(activity), err,
			"show protocols all");
}

static int ask_activity(struct igp *igp, struct conn *conn, void *out, struct error *err)
{
	struct rib_activity *activity = out;
	int ret = (conn->kind == CONN_FRR ? count_zebra : count_bird)(conn, activity, err);

	/* A daemon that has restarted may have counted up to the same numbers. */
	if (!ret && activity->digest)
		activity->digest = hash_mix(activity->digest, conn->generation);
	if (!ret && conn->kind == CONN_FRR)
		count_bgpd(&igp->bgpd, activity);
	return ret;
}

static int ask_routes(struct igp *igp, struct conn *conn, void *out, struct error *err)
{
	if (conn->kind == CONN_FRR)
		return frr_list_recursives(igp, out, err);
	return bird_list_recursives(conn, out, err);
}

/* Counts in @answers a daemon that is there. */
static int ask_one(struct igp *igp, struct conn *conn, ask_fn *ask, void *out, int *answers,
		   struct error *err)
{
	int ret = ask(igp, conn, out, err);

	if (ret)
		error_prefix(err, "%s", conn->path);
	*answers += !ret;
	return ret == -ENOENT ? 0 : ret;
}

static int ask_all(struct igp *igp, ask_fn *ask, void *out, struct error *err)
{
	int answers = 0, ret = 0;

	if (igp->frr_dir)
		ret = ask_one(igp, &igp->zebra, ask, out, &answers, err);
	vec_for_each(source, &igp->sources)
		if (!ret && source->ops == &bird4_ops)
			ret = ask_one(igp, &source->conn, ask, out, &answers, err);
	return ret ?: answers ? 0 : -ENOENT;
}

int igp_poll_recursives(struct igp *igp, struct error *err)
{
	struct rib_activity activity = { 0 };
	int ret = ask_all(igp, ask_activity, &activity, err);

	return ret ?: !igp->activity.valid || igp->activity.digest != activity.digest;
}

/* Whether asking again would help only after a change. */
static bool lasting(int ret)
{
	return !ret || ret == -EOPNOTSUPP || ret == -EPROTO || ret == -E2BIG || ret == -EACCES;
}

/* Counters that cannot be understood are the poll's trouble: the table is read all the same. */
static int read_table(struct igp *igp, struct lsdb_recursives *out, struct error *err)
{
	struct rib_activity activity = { 0 };
	int ret = ask_all(igp, ask_activity, &activity, err);
	bool counted = !ret && !activity.queued;

	igp->bgpd_ret = 0;
	if (!ret || ret == -EOPNOTSUPP || ret == -EPROTO)
		ret = ask_all(igp, ask_routes, out, err);
	igp->activity = (struct told){ counted && !ret && lasting(igp->bgpd_ret), activity.digest };
	return ret;
}

const char *igp_backups_fault(const struct igp *igp)
{
	return igp->bgpd_ret ? igp->bgpd_err.text : NULL;
}

int igp_read_recursives(struct igp *igp, struct lsdb_recursives **recursives, struct error *err)
{
	struct lsdb_recursives *out = calloc(1, sizeof(*out));
	u64 digest = 0;
	int ret;

	if (!out)
		return fail_nomem(err);
	ret = read_table(igp, out, err);
	/* Both suites may run, and list the same prefix. */
	if (!ret)
		vec_sort_unique(&out->routes, rib_compare);
	vec_for_each(route, &out->routes)
		digest += hash_bytes(0, route, sizeof(*route));
	if (ret || !tell(&igp->recursives, digest)) {
		lsdb_recursives_free(out);
		return ret;
	}
	*recursives = out;
	return 1;
}
