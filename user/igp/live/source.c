// SPDX-License-Identifier: GPL-2.0
/* A part of the database is replaced whole or not at all, so the last good one always stays. */
#include <json-c/json.h>
#include <stdio.h>

#include "igp/live/source.h"

/* The routing daemon does nothing else while it answers us. */
#define PACE 20

static bool same_claims(const struct db *a, const struct db *b)
{
	if (a->digest != b->digest || a->self != b->self || a->areas.len != b->areas.len)
		return false;
	for (size_t i = 0; i < a->areas.len; i++)
		if (a->areas.at[i].stubby != b->areas.at[i].stubby ||
		    a->areas.at[i].unfit != b->areas.at[i].unfit)
			return false;
	return true;
}

int source_commit(struct source *source, enum db_part part, struct db *fresh, int ret,
		  struct error *err)
{
	struct db *held = &source->instance.part[part], old = *held;

	if (!ret && !same_claims(fresh, held)) {
		ret = db_finish(fresh, part == PART_GRAPH, err);
		if (!ret) {
			*held = *fresh;
			*fresh = old;
			source->changed = true;
		}
	}
	if (!ret)
		source->held[part] = source->seen[part];
	db_free(fresh);
	return ret;
}

int source_commit_neighbors(struct source *source, db_neighbor_vec *fresh, int ret)
{
	if (ret) {
		vec_free(fresh);
		return ret;
	}
	vec_free(&source->instance.neighbors);
	source->instance.neighbors = *fresh;
	return 0;
}

void source_forget(struct source *source)
{
	for (int part = 0; part < DB_PARTS; part++) {
		db_free(&source->instance.part[part]);
		source->held[part] = (struct stamp){ 0 };
	}
	vec_free(&source->instance.neighbors);
	isis_free(&source->isis);
	source->changed |= source->answered != 0;
	source->answered = source->fetched = 0;
}

u32 source_graphs(const struct source *source)
{
	u32 count = 0;

	vec_for_each(area, &source->instance.part[PART_GRAPH].areas)
		count += !!area->topo;
	return count;
}

void source_pace(struct source *source, u64 start)
{
	u64 now = clock_now();

	source->next_look = now + min(PACE * (now - start), 30 * SEC);
}

/* FRR builds all of a JSON reply before it sends the first byte. */
struct allowance source_allowance(u64 lsas)
{
	lsas = min(lsas, (u64)LSDB_MAX_ROUTES);
	return (struct allowance){ (16 << 20) + 2048 * lsas, CONN_PATIENCE + 200 * USEC * lsas };
}

int source_read_neighbors(struct source *source, const char *show,
			  int (*parse)(struct json_object *neighbors,
				       struct json_object *interfaces, db_neighbor_vec *out,
				       struct error *err),
			  struct error *err)
{
	struct json_object *neighbors, *interfaces = NULL;
	db_neighbor_vec fresh = { 0 };
	char command[64];
	int ret;

	snprintf(command, sizeof(command), "%s neighbor detail json", show);
	ret = conn_ask_json(&source->conn, command, &neighbors, err);
	snprintf(command, sizeof(command), "%s interface json", show);
	ret = ret ?: conn_ask_json(&source->conn, command, &interfaces, err);
	ret = ret ?: parse(neighbors, interfaces, &fresh, err);
	json_object_put(neighbors);
	json_object_put(interfaces);
	return source_commit_neighbors(source, &fresh, ret);
}
