// SPDX-License-Identifier: GPL-2.0
/* Reading each routing daemon, and each kind of dump, short of memory. */
#include <glob.h>

#include "igp/dump.h"
#include "selftests/lib/learnt.h"
#include "selftests/lib/starve.h"
#include "util/file.h"
#include "util/hash.h"

static int read_live(const void *mock, u64 *digest, struct error *err)
{
	struct learnt learnt = { .igp = mock_igp(mock) };
	int ret;

	if (!learnt.igp)
		return fail_nomem(err);
	ret = learn(&learnt);
	*err = learnt.err;
	if (ret == 3) {
		*digest = hash_mix(learnt.routes->routes.len, learnt.graph->neighbors.len);
		vec_for_each(area, &learnt.graph->areas)
			*digest = hash_mix(*digest, area->topo->digest);
		vec_for_each(exit, &learnt.routes->exits)
			*digest = hash_mix(*digest, exit->router + exit->cost);
	}
	igp_free(learnt.igp);
	lsdb_graph_free(learnt.graph);
	lsdb_routes_free(learnt.routes);
	return min(ret, 0);
}

static void daemons(void)
{
	static const char *const names[] = { "r2.ospfd", "r2.ospf6d", "r2.isisd", "r4.bird" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		struct mock *mock = mock_load(names[i]);

		starve_sweep(names[i], read_live, mock);
		mock_end(mock);
	}
}

static int read_recursives(const void *mock, u64 *digest, struct error *err)
{
	struct igp *igp = mock_igp(mock);
	struct lsdb_recursives *found;
	int ret = igp ? igp_read_recursives(igp, &found, err) : fail_nomem(err);

	if (ret > 0) {
		*digest = hash_bytes(0, found->routes.at,
				     found->routes.len * sizeof(*found->routes.at));
		lsdb_recursives_free(found);
	}
	igp_free(igp);
	return min(ret, 0);
}

/* Want of memory must not pass for a bgpd that cannot be read. */
static void backups(void)
{
	struct mock *zebra = mock_load("exits-frr8.zebra"), *bgpd = mock_load("exits-frr8.bgpd");
	struct mock *bird = mock_load("exits-bird2.bird");

	starve_sweep("FRR", read_recursives, zebra);
	starve_sweep("BIRD", read_recursives, bird);
	mock_end(bird);
	mock_end(bgpd);
	mock_end(zebra);
}

static int read_dump(const void *text, u64 *digest, struct error *err)
{
	struct topo *topo;
	int ret = igp_parse_dump(&(struct dump_request){ .name = "dump" }, text, strlen(text),
				 &topo, err);

	if (ret)
		return ret;
	*digest = topo->digest;
	topo_free(topo);
	return 0;
}

static void dumps(void)
{
	struct error err;
	glob_t files;
	size_t len;
	char *text;

	ASSERT(!glob("selftests/fuzz/corpus/igp_dump/*", 0, NULL, &files));
	for (char **path = files.gl_pathv; *path; path++) {
		if (!EXPECT(!file_read(*path, 1 << 20, &text, &len, &err)))
			continue;
		starve_sweep(*path, read_dump, text);
		free(text);
	}
	globfree(&files);
}

KTAP_MAIN(TEST(daemons), TEST(backups), TEST(dumps))
