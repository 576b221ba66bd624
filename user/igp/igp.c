// SPDX-License-Identifier: GPL-2.0
/*
 * All the routing processes of this router, as one.
 *
 * Every process that could be there is asked at each call; one that is absent
 * costs a failed connect(). One that was there and has gone is most likely
 * restarting, so for a while that is an error, and the caller keeps what it
 * has. After that the others carry on without it. A graceful restart is waited
 * for to its end.
 */
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "igp/live/handle.h"
#include "util/hash.h"

#define RESTART_GRACE (10 * SEC)
#define FRR_DIR "/run/frr"

static const struct source_ops *const frr_sources[] = { &ospfd_ops, &ospf6d_ops, &isisd_ops,
							&fabricd_ops };
static const struct source_ops *const bird_sources[] = { &bird4_ops, &bird6_ops };
static const char *const bird_sockets[] = {
	"/run/bird/bird.ctl",
	"/run/bird.ctl",
	"/usr/local/var/run/bird.ctl",
};

#define MAX_SOURCES (ARRAY_SIZE(frr_sources) + ARRAY_SIZE(bird_sources) * ARRAY_SIZE(bird_sockets))

static void add_source(struct igp *igp, const struct source_ops *ops, const char *dir,
		       const char *name)
{
	struct source *source = &igp->sources.at[igp->sources.len++];

	*source = (struct source){ .ops = ops };
	conn_init(&source->conn, ops->kind, dir, name, igp->interrupt);
}

static void add_bird(struct igp *igp, const char *socket)
{
	for (size_t i = 0; i < ARRAY_SIZE(bird_sources); i++)
		add_source(igp, bird_sources[i], NULL, socket);
}

struct igp *igp_new(const char *frr_dir, const char *bird_socket)
{
	struct igp *igp = calloc(1, sizeof(*igp));

	if (!igp)
		return NULL;
	igp->searching = !frr_dir && !bird_socket;
	if (igp->searching)
		frr_dir = FRR_DIR;
	igp->frr_dir = frr_dir ? strdup(frr_dir) : NULL;
	igp->interrupt = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	conn_init(&igp->zebra, CONN_FRR, frr_dir, "zebra.vty", igp->interrupt);
	conn_init(&igp->bgpd, CONN_FRR, frr_dir, "bgpd.vty", igp->interrupt);
	if (igp->interrupt < 0 || (frr_dir && !igp->frr_dir) ||
	    vec_reserve(&igp->sources, MAX_SOURCES)) {
		igp_free(igp);
		return NULL;
	}
	for (size_t i = 0; frr_dir && i < ARRAY_SIZE(frr_sources); i++)
		add_source(igp, frr_sources[i], frr_dir, frr_sources[i]->socket);
	if (bird_socket)
		add_bird(igp, bird_socket);
	for (size_t i = 0; igp->searching && i < ARRAY_SIZE(bird_sockets); i++)
		add_bird(igp, bird_sockets[i]);
	return igp;
}

void igp_free(struct igp *igp)
{
	if (!igp)
		return;
	vec_for_each(source, &igp->sources) {
		source_forget(source);
		conn_close(&source->conn);
	}
	vec_free(&igp->sources);
	conn_close(&igp->zebra);
	conn_close(&igp->bgpd);
	if (igp->interrupt >= 0)
		close(igp->interrupt);
	free(igp->frr_dir);
	free(igp);
}

void igp_interrupt(struct igp *igp)
{
	eventfd_write(igp->interrupt, 1);
}

const char *igp_describe(const struct igp *igp)
{
	return igp->description[0] ? igp->description : "none";
}

static void describe(struct igp *igp)
{
	const char *suite = "";
	size_t len = 0;

	igp->description[0] = '\0';
	vec_for_each(source, &igp->sources) {
		bool same = !strcmp(suite, source->ops->suite);

		if (!source->answered || len >= sizeof(igp->description))
			continue;
		suite = source->ops->suite;
		len += snprintf(igp->description + len, sizeof(igp->description) - len, "%s%s%s%s",
				len ? ", " : "", same ? "" : suite, same ? "" : " ",
				source->ops->name);
	}
}

static int read_graph(struct source *source, struct error *err)
{
	int ret = source->ops->read_graph(source, err);

	if (!ret && !source_graphs(source))
		return fail(err, -ENOENT, "the database does not have this router yet");
	return ret;
}

/* The database was read before the neighbours, so it may be older than what they show. */
static int await_restart(struct source *source, struct error *err)
{
	u64 now = clock_now();

	if (source->restarted == source->conn.generation)
		return 0;
	if (restart_under_way(source, now)) {
		source->answered = source->answered ? now : 0;
		return fail(err, -ENOENT, "it has restarted, and is still finding its neighbours");
	}
	source->awaits_until = 0;
	source->restarted = source->conn.generation;
	return read_graph(source, err);
}

/* Returns 1 if the process has a graph, 0 if it is not in use, or an error. */
static int refresh(struct source *source, struct error *err)
{
	int ret = read_graph(source, err) ?: await_restart(source, err);

	if (!ret) {
		source->graphs = source_graphs(source);
		source->changed |= !source->answered;
		source->answered = clock_now();
		return 1;
	}
	error_prefix(err, "%s", source->conn.path);
	if (ret != -ENOENT || (source->answered && clock_now() - source->answered < RESTART_GRACE))
		return ret;
	source_forget(source);
	return 0;
}

static int refresh_all(struct igp *igp, struct error *err)
{
	struct error nearest = { "" };
	int running = 0;

	vec_for_each(source, &igp->sources) {
		int ret = refresh(source, err);

		if (ret < 0)
			return ret;
		if (!ret && !nearest.text[0] && source->conn.fd >= 0)
			nearest = *err;
		running += ret;
	}
	describe(igp);
	if (running)
		return 0;
	if (nearest.text[0])
		return fail(err, -ENOENT, "%s", nearest.text);
	if (igp->searching)
		return fail(err, -ENOENT, "found no IGP in %s or at %s; give --frr or --bird",
			    FRR_DIR, bird_sockets[0]);
	if (igp->frr_dir)
		return fail(err, -ENOENT, "no ospfd, ospf6d, isisd or fabricd answers in %s",
			    igp->frr_dir);
	return -ENOENT;
}

/* OSPF's daemons make the two-way check as we do. isisd leaves it out. */
static u32 loose_ends(const struct db *db, const struct db_area *area)
{
	return db_is_isis(db) ? area->loose_ends : 0;
}

static u64 digest_area(u64 hash, const struct db *db, const struct db_area *area)
{
	hash = hash_mix(hash, db_area_key(db->protocol, area->id, area->family));
	hash = hash_mix(hash_mix(hash, db->self), area->topo->digest + !area->unfit);
	hash = hash_mix(hash, loose_ends(db, area));
	vec_for_each(node, &area->topo->nodes)
		hash = hash_bytes(hash, node->name, strlen(node->name));
	return hash;
}

static u64 digest_neighbor(const struct lsdb_neighbor *neighbor)
{
	u64 hash = hash_mix(neighbor->area, neighbor->id);

	hash = hash_bytes(hash, neighbor->ifname, sizeof(neighbor->ifname));
	hash = hash_bytes(hash, &neighbor->address, sizeof(neighbor->address));
	return hash_mix(hash, (u64)neighbor->cost << 32 | neighbor->dead_ms);
}

static u64 digest_graph(const struct igp *igp)
{
	u64 hash = 0;

	vec_for_each(source, &igp->sources) {
		const struct db *db = &source->instance.part[PART_GRAPH];

		vec_for_each(area, &db->areas)
			if (area->topo)
				hash = digest_area(hash, db, area);
		vec_for_each(neighbor, &source->instance.neighbors)
			hash += digest_neighbor(neighbor);
	}
	return hash;
}

static bool has_area(const struct lsdb_graph *graph, size_t first, u64 key)
{
	for (size_t i = first; i < graph->areas.len; i++)
		if (graph->areas.at[i].key == key)
			return true;
	return false;
}

static int copy_graph(struct lsdb_graph *graph, const struct db_instance *instance)
{
	const struct db *db = &instance->part[PART_GRAPH];
	size_t first = graph->areas.len;

	vec_for_each(area, &db->areas) {
		struct lsdb_area copy = {
			.key = db_area_key(db->protocol, area->id, area->family),
			.family = area->family,
			.self = db->self,
			.loose_ends = loose_ends(db, area),
			.unfit = area->unfit,
		};

		if (!area->topo)
			continue;
		if (has_area(graph, 0, copy.key))
			return -EEXIST;
		db_area_name(db, area, copy.name, sizeof(copy.name));
		copy.topo = topo_without(area->topo, NULL, NULL);
		if (!copy.topo || vec_push(&graph->areas, copy)) {
			topo_free(copy.topo);
			return -ENOMEM;
		}
	}
	vec_for_each(neighbor, &instance->neighbors)
		if (has_area(graph, first, neighbor->area) &&
		    vec_push(&graph->neighbors, *neighbor))
			return -ENOMEM;
	return 0;
}

int igp_read_graph(struct igp *igp, struct lsdb_graph **graph, struct error *err)
{
	struct lsdb_graph *copy;
	int ret = refresh_all(igp, err);

	if (ret || !tell(&igp->graph, digest_graph(igp)))
		return ret;
	copy = calloc(1, sizeof(*copy));
	ret = copy ? 0 : -ENOMEM;
	vec_for_each(source, &igp->sources)
		ret = ret ?: copy_graph(copy, &source->instance);
	if (!ret) {
		*graph = copy;
		return 1;
	}
	lsdb_graph_free(copy);
	igp->graph.valid = false;
	if (ret == -EEXIST)
		return fail(err, ret, "two daemons run OSPF in one area; give --frr or --bird");
	return fail_nomem(err);
}

static u64 digest_routes(const struct lsdb_routes *routes)
{
	u64 hash = 0;

	vec_for_each(route, &routes->routes)
		hash = hash_bytes(hash_mix(hash, (u64)route->other << 32 | route->dest),
				  &route->prefix, sizeof(route->prefix));
	vec_for_each(dest, &routes->dests)
		hash = hash_mix(hash_mix(hash, dest->area),
				dest->count << 2 | dest->mixed << 1 | dest->border);
	vec_for_each(at, &routes->addresses)
		hash = hash_bytes(hash_mix(hash, at->router), &at->address, sizeof(at->address));
	vec_for_each(exit, &routes->exits)
		hash = hash_mix(hash_mix(hash, exit->router), exit->cost);
	return hash;
}

static int choose_routes(struct igp *igp, struct lsdb_routes *routes, struct error *err)
{
	const struct db_instance *instances[MAX_SOURCES];
	size_t count = 0;
	int ret;

	vec_for_each(source, &igp->sources)
		if (source->answered)
			instances[count++] = &source->instance;
	ret = db_routes(instances, count, routes, err);
	if (ret)
		return ret;
	vec_for_each(source, &igp->sources)
		source->changed = false;
	return tell(&igp->routes, digest_routes(routes));
}

int igp_read_routes(struct igp *igp, struct lsdb_routes **routes, struct error *err)
{
	struct lsdb_routes *fresh;
	bool changed = false;
	int ret;

	vec_for_each(source, &igp->sources) {
		if (source->answered && source->ops->read_prefixes) {
			ret = source->ops->read_prefixes(source, err);
			if (ret) {
				error_prefix(err, "%s", source->conn.path);
				return ret;
			}
		}
		changed |= source->changed && (source->answered || igp->routes.valid);
	}
	if (!changed)
		return 0;
	fresh = calloc(1, sizeof(*fresh));
	ret = fresh ? choose_routes(igp, fresh, err) : fail_nomem(err);
	if (ret > 0)
		*routes = fresh;
	else
		lsdb_routes_free(fresh);
	return ret;
}
