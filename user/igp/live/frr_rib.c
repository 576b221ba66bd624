// SPDX-License-Identifier: GPL-2.0
/*
 * zebra knows which route is in use, and bgpd which other paths there are. They
 * are asked in turn about each piece of the table, so each rests while the other
 * answers, and we hold no more than a piece of what they say.
 */
#include <stdio.h>

#include "igp/live/handle.h"
#include "igp/live/pieces.h"
#include "igp/parse/bgpd.h"
#include "igp/parse/fields.h"

struct listing {
	struct igp *igp;
	struct lsdb_recursives *out;
	int family;
	struct bgpd_facts facts;
	struct rib_routes routes; /* of one piece */
	int bgpd_ret; /* once it has failed, bgpd is asked no more */
	struct error bgpd_err;
};

static const char *afi(const struct listing *l)
{
	return l->family == AF_INET ? "ipv4" : "ipv6";
}

/* bgpd turns the question down if it has no instance in the default VRF. */
static int ask_summary(struct listing *l, bool labelled)
{
	struct conn *conn = &l->igp->bgpd;
	struct json_object *summary;
	char command[64];
	int ret;

	snprintf(command, sizeof(command), "show bgp %s %sunicast summary json", afi(l),
		 labelled ? "labeled-" : "");
	ret = conn_ask_json(conn, command, &summary, &l->bgpd_err);
	if (ret == -ENOENT || (ret == -EOPNOTSUPP && conn->opening[0] == '{'))
		return 0;
	ret = ret ?: bgpd_read_summary(&l->facts, summary, labelled, &l->bgpd_err);
	json_object_put(summary);
	return ret;
}

static int ask_facts(struct listing *l)
{
	struct conn *conn = &l->igp->bgpd;
	int ret = ask_summary(l, false) ?: ask_summary(l, true);

	if (ret || !l->facts.prefixes)
		return ret;
	ret = conn_ask(conn, ALLOW_SMALL, bgpd_version_parser(&l->facts), &l->bgpd_err,
		       "show version");
	if (ret)
		return ret;
	return conn_ask(conn, ALLOW_GRAPH, bgpd_next_hops_parser(&l->facts), &l->bgpd_err,
			"show bgp nexthop");
}

static int ask_bgpd(struct listing *l, const struct piece *piece, const char *scope)
{
	struct bgpd_parser parser;
	struct sink *sink = bgpd_table_parser(&parser, &l->facts,
					      piece->longer ? NULL : &piece->prefix, &l->routes);

	return conn_ask(&l->igp->bgpd, ALLOW_TABLE, sink, &l->bgpd_err,
			"show bgp %s unicast%s json", afi(l), scope);
}

/* A route may have gone since the kernel listed it. */
static int ask_zebra(struct listing *l, const char *scope, struct error *err)
{
	struct conn *conn = &l->igp->zebra;
	struct zebra_parser parser;
	int ret;

	l->routes.all.len = 0;
	ret = conn_ask(conn, ALLOW_TABLE, zebra_rib_parser(&parser, &l->routes), err,
		       "show %s route%s", l->family == AF_INET ? "ip" : "ipv6", scope);
	vec_sort(&l->routes.all, rib_compare);
	return ret == -EOPNOTSUPP && strstr(conn->opening, "Network not in table") ? 0 : ret;
}

static int list_piece(struct listing *l, const struct piece *piece, struct error *err)
{
	char scope[80] = "";
	int ret;

	if (piece->prefix.len || !piece->longer)
		snprintf(scope, sizeof(scope), " %s%s", prefix_str(&piece->prefix),
			 piece->longer ? " longer-prefixes" : "");
	ret = ask_zebra(l, scope, err);
	if (!ret && !l->bgpd_ret && l->facts.prefixes && l->routes.all.len)
		l->bgpd_ret = ask_bgpd(l, piece, scope);
	vec_for_each(route, &l->routes.all)
		ret = ret ?: rib_list(l->out, &route->listed, err);
	return ret;
}

static int list_family(struct listing *l, int family, struct error *err)
{
	struct pieces pieces = { 0 };
	int ret;

	l->family = family;
	l->facts = (struct bgpd_facts){ .local_pref = DEFAULT_LOCAL_PREF };
	l->bgpd_ret = l->bgpd_ret ?: ask_facts(l);
	ret = pieces_plan(&pieces, CONN_FRR, family, l->facts.prefixes, err);
	vec_for_each(piece, &pieces.all)
		ret = ret ?: list_piece(l, piece, err);
	vec_free(&pieces.all);
	bgpd_facts_free(&l->facts);
	return ret;
}

static void drop_backups(struct lsdb_recursives *out)
{
	size_t kept = 0;

	vec_for_each(route, &out->routes) {
		route->backup = (struct prefix){ 0 };
		if (route->via.family)
			out->routes.at[kept++] = *route;
	}
	out->routes.len = kept;
}

int frr_list_recursives(struct igp *igp, struct lsdb_recursives *out, struct error *err)
{
	struct listing l = { .igp = igp, .out = out };
	int ret = conn_ask(&igp->zebra, ALLOW_SMALL, NULL, err, "enable");

	ret = ret ?: list_family(&l, AF_INET, err);
	ret = ret ?: list_family(&l, AF_INET6, err);
	vec_free(&l.routes.all);
	if (ret || !l.bgpd_ret)
		return ret;
	error_prefix(&l.bgpd_err, "%s", igp->bgpd.path);
	if (l.bgpd_ret == -ENOMEM || l.bgpd_ret == -ECANCELED)
		return fail(err, l.bgpd_ret, "%s", l.bgpd_err.text);
	igp->bgpd_ret = l.bgpd_ret;
	igp->bgpd_err = l.bgpd_err;
	drop_backups(out);
	return 0;
}
