// SPDX-License-Identifier: GPL-2.0
/*
 * Asking zebra or BIRD for the routes that resolve through others.
 *
 * zebra writes out a whole table before it sends any of it, which for a million
 * routes takes many seconds. But both suites count the routes that each protocol
 * gives them, and while those counters stand still the table does. They are
 * read before the table, so a change in between is noticed at the next poll, and
 * a stopped daemon is found out quickly.
 */
#include "igp/live/handle.h"
#include "igp/parse/rib.h"
#include "util/hash.h"

#define ALLOW_TABLE ((struct allowance){ 2ULL << 30, 60 * SEC })

typedef int ask_fn(struct conn *conn, void *out, struct error *err);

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

static int count_bird(struct conn *conn, struct rib_activity *activity, struct error *err)
{
	return conn_ask(conn, ALLOW_GRAPH, bird_activity_parser(activity), err,
			"show protocols all");
}

static int ask_activity(struct conn *conn, void *out, struct error *err)
{
	struct rib_activity *activity = out;
	int ret = (conn->kind == CONN_FRR ? count_zebra : count_bird)(conn, activity, err);

	/* A daemon that has restarted may have counted up to the same numbers. */
	if (!ret && activity->digest)
		activity->digest = hash_mix(activity->digest, conn->generation);
	return ret;
}

static int ask_zebra(struct conn *conn, struct lsdb_recursives *out, struct error *err)
{
	static const char *const tables[] = { "ip route static", "ip route bgp",
					      "ipv6 route static", "ipv6 route bgp" };
	struct rib_parser parser;
	int ret = 0;

	for (size_t i = 0; i < ARRAY_SIZE(tables) && !ret; i++)
		ret = conn_ask(conn, ALLOW_TABLE, zebra_rib_parser(&parser, out), err, "show %s",
			       tables[i]);
	return ret;
}

static int ask_static(struct conn *conn, const char *name, struct lsdb_recursives *out,
		      struct error *err)
{
	struct lsdb_recursives statics = { 0 };
	struct rib_parser parser;
	int ret;

	ret = conn_ask(conn, ALLOW_TABLE, bird_static_parser(&parser, &statics), err,
		       "show static '%s'", name);
	vec_sort(&statics.routes, rib_compare);
	if (!ret && statics.routes.len)
		ret = conn_ask(conn, ALLOW_TABLE, bird_rib_parser(&parser, &statics, out), err,
			       "show route primary where proto = \"%s\"", name);
	vec_free(&statics.routes);
	return ret;
}

static int ask_bird(struct conn *conn, struct lsdb_recursives *out, struct error *err)
{
	struct bird_protocols protocols;
	struct rib_parser parser;
	int ret;

	ret = conn_ask(conn, ALLOW_SMALL, bird_protocols_parser(&protocols, "Static"), err,
		       "show protocols");
	vec_for_each(name, &protocols.names)
		ret = ret ?: ask_static(conn, name->text, out, err);
	vec_free(&protocols.names);
	return ret   ?:
		       conn_ask(conn, ALLOW_TABLE, bird_rib_parser(&parser, NULL, out), err,
				"show route primary all where source = RTS_BGP");
}

static int ask_routes(struct conn *conn, void *out, struct error *err)
{
	return (conn->kind == CONN_FRR ? ask_zebra : ask_bird)(conn, out, err);
}

/* Counts in @answers a daemon that is there. */
static int ask_one(struct conn *conn, ask_fn *ask, void *out, int *answers, struct error *err)
{
	int ret = ask(conn, out, err);

	if (ret)
		error_prefix(err, "%s", conn->path);
	*answers += !ret;
	return ret == -ENOENT ? 0 : ret;
}

static int ask_all(struct igp *igp, ask_fn *ask, void *out, struct error *err)
{
	int answers = 0, ret = 0;

	if (igp->frr_dir)
		ret = ask_one(&igp->zebra, ask, out, &answers, err);
	vec_for_each(source, &igp->sources)
		if (!ret && source->ops == &bird4_ops)
			ret = ask_one(&source->conn, ask, out, &answers, err);
	return ret ?: answers ? 0 : -ENOENT;
}

int igp_poll_recursives(struct igp *igp, struct error *err)
{
	struct rib_activity activity = { 0 };
	int ret = ask_all(igp, ask_activity, &activity, err);

	return ret ?: !igp->activity.valid || igp->activity.digest != activity.digest;
}

/* Counters that cannot be understood are the poll's trouble: the table is read all the same. */
static int read_table(struct igp *igp, struct lsdb_recursives *out, struct error *err)
{
	struct rib_activity activity = { 0 };
	int ret = ask_all(igp, ask_activity, &activity, err);
	bool counted = !ret && !activity.queued;

	if (!ret || ret == -EOPNOTSUPP || ret == -EPROTO)
		ret = ask_all(igp, ask_routes, out, err);
	igp->activity = (struct told){ counted && !ret, activity.digest };
	return ret;
}

int igp_read_recursives(struct igp *igp, struct lsdb_recursives **recursives, struct error *err)
{
	struct lsdb_recursives *out = calloc(1, sizeof(*out));
	u64 digest = 0;
	int ret;

	if (!out)
		return fail_nomem(err);
	ret = read_table(igp, out, err);
	vec_for_each(route, &out->routes)
		digest += hash_bytes(0, route, sizeof(*route));
	if (ret || !tell(&igp->recursives, digest)) {
		lsdb_recursives_free(out);
		return ret;
	}
	*recursives = out;
	return 1;
}
