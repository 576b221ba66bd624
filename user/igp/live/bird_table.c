// SPDX-License-Identifier: GPL-2.0
/*
 * BIRD 2 goes back to its other work after every few routes of a listing, so one
 * question will do. BIRD 3 does not, and OSPF shares its thread, so a large table
 * is asked for in pieces.
 */
#include "igp/live/handle.h"
#include "igp/live/pieces.h"
#include "igp/parse/bird_rib.h"

static int ask_statics(struct conn *conn, struct bird_rib *rib, struct error *err)
{
	struct bird_protocols protocols;
	int ret;

	ret = conn_ask(conn, ALLOW_SMALL, bird_protocols_parser(&protocols, "Static"), err,
		       "show protocols");
	vec_for_each(name, &protocols.names)
		if (!ret)
			ret = conn_ask(conn, ALLOW_TABLE, bird_static_parser(rib, name->text), err,
				       "show static '%s'", name->text);
	vec_free(&protocols.names);
	return ret;
}

/* A route may have gone since the kernel listed it, or not be BIRD's. */
static int ask_piece(struct conn *conn, struct bird_rib *rib, const struct piece *piece,
		     struct error *err)
{
	int ret = conn_ask(conn, ALLOW_TABLE, bird_rib_parser(rib), err, "show route all %s%s",
			   piece->longer ? "in " : "", prefix_str(&piece->prefix));

	return ret == -EOPNOTSUPP && strstr(conn->opening, "Network not found") ? 0 : ret;
}

static int ask_family(struct conn *conn, struct bird_rib *rib, int family, struct error *err)
{
	size_t prefixes = rib->prefixes[family == AF_INET6];
	struct pieces pieces = { 0 };
	int ret = prefixes ? pieces_plan(&pieces, CONN_BIRD, family, prefixes, err) : 0;

	vec_for_each(piece, &pieces.all)
		ret = ret ?: ask_piece(conn, rib, piece, err);
	vec_free(&pieces.all);
	return ret;
}

static int ask_table(struct conn *conn, struct bird_rib *rib, struct error *err)
{
	if (rib->bird3 && rib->prefixes[0] + rib->prefixes[1] > PIECE_MAX)
		return ask_family(conn, rib, AF_INET, err) ?: ask_family(conn, rib, AF_INET6, err);
	return conn_ask(conn, ALLOW_TABLE, bird_rib_parser(rib), err,
			"show route all where net.type = NET_IP4 || net.type = NET_IP6");
}

int bird_list_recursives(struct conn *conn, struct lsdb_recursives *out, struct error *err)
{
	struct bird_rib rib = { 0 };
	int ret;

	ret = conn_ask(conn, ALLOW_GRAPH, bird_sessions_parser(&rib), err, "show protocols all");
	ret = ret ?: ask_statics(conn, &rib, err);
	bird_rib_prepare(&rib, out);
	if (!ret && (rib.sessions.len || rib.statics.len))
		ret = ask_table(conn, &rib, err);
	bird_rib_free(&rib);
	return ret;
}
