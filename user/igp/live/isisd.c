// SPDX-License-Identifier: GPL-2.0
/*
 * Following FRR's isisd. The list of LSPs, a line for each, shows whether
 * anything has changed. An LSP holds links and prefixes together, so the
 * database has only one part.
 *
 * fabricd is the same program with another word in its commands.
 */
#include "igp/live/source.h"
#include "util/hash.h"

/* A reply this large is a million prefixes. */
#define MAX_REPLY (64 << 20)

static const char *protocol(const struct source *source)
{
	return source->ops == &fabricd_ops ? "openfabric" : "isis";
}

static int take_look(struct source *source, struct error *err)
{
	struct isis_parser parser;
	struct isis isis = { 0 };
	int ret;

	ret = conn_ask(&source->conn, ALLOW_SMALL, isis_text_parser(&parser, &isis), err,
		       "show %s database", protocol(source));
	isis_free(&isis);
	if (!ret && !parser.total)
		return fail(err, -ENOENT, "%s is not configured",
			    source->ops == &fabricd_ops ? "OpenFabric" : "IS-IS");
	source->seen[PART_GRAPH].hash = hash_mix(parser.stamp, source->conn.generation);
	source->seen[PART_GRAPH].lsas = parser.total;
	return ret;
}

/* The hostnames come second, so that they cover every LSP. They are kept, to name neighbours. */
static int fetch(struct source *source, struct error *err)
{
	struct allowance allowance = { MAX_REPLY,
				       CONN_PATIENCE + source->seen[PART_GRAPH].lsas * MSEC };
	struct isis_parser parser;
	struct isis isis = { .fabric = source->ops == &fabricd_ops };
	struct db db = { 0 };
	int ret;

	ret = conn_ask(&source->conn, allowance, isis_text_parser(&parser, &isis), err,
		       "show %s database detail", protocol(source));
	if (!ret && !parser.total)
		ret = fail(err, -EPROTO, "the reply with the LSPs is empty");
	ret = ret   ?:
		      conn_ask(&source->conn, ALLOW_SMALL, isis_text_parser(&parser, &isis), err,
			       "show %s hostname", protocol(source));
	if (!ret && !isis.has_self)
		ret = fail(err, -EPROTO, "the hostname table does not have this router");
	ret = source_commit(source, PART_GRAPH, &db, ret ?: isis_build(&isis, &db, err), err);
	if (ret) {
		isis_free(&isis);
		return ret;
	}
	vec_free(&isis.lsps);
	vec_free(&isis.reaches);
	vec_free(&isis.prefixes);
	isis_free(&source->isis);
	source->isis = isis;
	return 0;
}

static int read_neighbors(struct source *source, struct error *err)
{
	struct isis_links links = { .isis = &source->isis };
	db_neighbor_vec fresh = { 0 };
	int ret;

	ret = conn_ask(&source->conn, ALLOW_SMALL, isis_adjacency_parser(&links), err,
		       "show %s neighbor detail", protocol(source));
	ret = ret   ?:
		      conn_ask(&source->conn, ALLOW_SMALL, isis_circuit_parser(&links), err,
			       "show %s interface detail", protocol(source));
	ret = isis_neighbors(&links, &source->instance.part[PART_GRAPH], &fresh, ret, err);
	return source_commit_neighbors(source, &fresh, ret);
}

static int read_graph(struct source *source, struct error *err)
{
	int ret = take_look(source, err);

	if (!ret && source_stale(source, PART_GRAPH))
		ret = fetch(source, err);
	return ret ?: read_neighbors(source, err);
}

const struct source_ops isisd_ops = {
	.suite = "FRR",
	.name = "isisd",
	.kind = CONN_FRR,
	.socket = "isisd.vty",
	.read_graph = read_graph,
};

const struct source_ops fabricd_ops = {
	.suite = "FRR",
	.name = "fabricd",
	.kind = CONN_FRR,
	.socket = "fabricd.vty",
	.read_graph = read_graph,
};
