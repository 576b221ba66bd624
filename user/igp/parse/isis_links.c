// SPDX-License-Identifier: GPL-2.0
/*
 * isisd's interfaces and adjacencies. One adjacency may serve two levels and
 * two families, and so be a neighbour in four areas.
 */
#include "igp/parse/isis.h"

static bool is_heading(struct isis_links *links, const struct line *line)
{
	if (line->indent)
		return false;
	if (line_starts(line, "Area"))
		links->ours = !strncmp(line->word[1], links->isis->instance, ISIS_NAME - 1);
	return true;
}

static int read_circuit(struct lines *lines, const struct line *line, struct error *err)
{
	struct isis_links *links = container_of(lines, struct isis_links, lines);
	struct isis_circuit *circuit, new = { 0 };
	u32 interval, count;

	if (is_heading(links, line) || !links->ours)
		return 0;
	if (line_starts(line, "Interface:")) {
		if (links->circuits.len == DB_MAX_NEIGHBORS)
			return fail(err, -E2BIG, "more than %d interfaces", DB_MAX_NEIGHBORS);
		line_join(line, 1, 2, new.ifname, sizeof(new.ifname));
		return vec_push(&links->circuits, new) ? fail_nomem(err) : 0;
	}
	if (!links->circuits.len)
		return 0;
	circuit = &links->circuits.at[links->circuits.len - 1];
	if (line_starts(line, "Level-1 Information:") || line_starts(line, "Level-2 Information:"))
		links->level = line_starts(line, "Level-2");
	else if (line_starts(line, "Metric:"))
		word_number(line->word[1], UINT32_MAX, &circuit->cost[links->level]);
	else if (line_starts(line, "Hello interval:") &&
		 word_number(line->word[2], 600, &interval) &&
		 word_number(line->word[5], 100, &count))
		circuit->dead_ms[links->level] = 1000 * interval * count;
	return 0;
}

struct sink *isis_circuit_parser(struct isis_links *links)
{
	return lines_init(&links->lines, read_circuit, NULL);
}

/* isisd routes by the first address of each family. */
static void note_address(struct isis_adjacency *adjacency, const char *word)
{
	struct prefix address, *slot;

	if (prefix_parse(&address, word))
		return;
	slot = &adjacency->address[address.family == AF_INET6];
	if (address.family == AF_INET6 && address.addr[0] != 0xfe)
		slot = &adjacency->global;
	if (!slot->family)
		*slot = address;
}

static int read_adjacency(struct lines *lines, const struct line *line, struct error *err)
{
	struct isis_links *links = container_of(lines, struct isis_links, lines);
	struct isis_adjacency *adjacency, new = { 0 };

	if (is_heading(links, line) || !links->ours)
		return 0;
	if (line->indent == 1) {
		if (links->adjacencies.len == DB_MAX_NEIGHBORS)
			return fail(err, -E2BIG, "more than %d neighbors", DB_MAX_NEIGHBORS);
		line_join(line, 0, line->count, new.name, sizeof(new.name));
		return vec_push(&links->adjacencies, new) ? fail_nomem(err) : 0;
	}
	if (!links->adjacencies.len)
		return line_refuse(line, err);
	adjacency = &links->adjacencies.at[links->adjacencies.len - 1];
	if (line->count == 1)
		note_address(adjacency, line->word[0]);
	if (!line_starts(line, "Interface:"))
		return 0;
	/* "Interface: e0, Level: 3, State: Up, Expires in 3s" */
	line_join(line, 1, 2, adjacency->ifname, sizeof(adjacency->ifname));
	if (!word_number(line->word[3], 3, &adjacency->levels))
		return line_refuse(line, err);
	if (!strcmp(line->word[5], "Down"))
		adjacency->levels = 0;
	return 0;
}

struct sink *isis_adjacency_parser(struct isis_links *links)
{
	return lines_init(&links->lines, read_adjacency, NULL);
}

/* The length of the longest prefix of @system's that covers @address; 0 if none does. */
static u32 claim_on(const struct db *db, u64 system, const struct prefix *address)
{
	for (u32 len = address->len; len; len--) {
		struct prefix prefix = prefix_make(address->family, address->addr, len);

		for (size_t i = db_seek_advert(db, &prefix);
		     i < db->adverts.len && !prefix_compare(&db->adverts.at[i].prefix, &prefix);
		     i++)
			if (db->adverts.at[i].node == system)
				return len;
	}
	return 0;
}

/* Of routers that share its name, a neighbour is the one that best accounts for its address. */
static bool identify(const struct isis *isis, const struct db *db,
		     const struct isis_adjacency *adjacency, u64 *system)
{
	u32 best = 0, ties = 0;

	if (isis_parse_system(adjacency->name, system))
		return true;
	for (size_t i = isis_seek_host(isis, adjacency->name); i < isis->hosts.len; i++) {
		const struct isis_host *host = &isis->hosts.at[i];
		u32 claim;

		if (strcmp(host->name, adjacency->name))
			break;
		if (host->system == isis->self)
			continue;
		claim = claim_on(db, host->system, &adjacency->address[0]) +
			claim_on(db, host->system, &adjacency->global);
		if (claim > best)
			ties = 0;
		if (claim >= best) {
			best = claim;
			*system = host->system;
			ties++;
		}
	}
	return ties == 1;
}

static int add_neighbors(const struct isis_links *links, const struct db *db,
			 const struct isis_adjacency *adjacency, db_neighbor_vec *out,
			 struct error *err)
{
	struct isis_circuit circuit = { 0 };
	struct lsdb_neighbor neighbor = { 0 };
	int ret = 0;

	if (!identify(links->isis, db, adjacency, &neighbor.id))
		return 0;
	vec_for_each(other, &links->circuits)
		if (!strcmp(other->ifname, adjacency->ifname))
			circuit = *other;
	for (u32 i = 0; i < 4 && !ret; i++) {
		u32 level = 1 + i / 2;

		neighbor.address = adjacency->address[i % 2];
		neighbor.area = db_area_key(db->protocol, level, neighbor.address.family);
		neighbor.cost = circuit.cost[level - 1];
		neighbor.dead_ms = circuit.dead_ms[level - 1];
		if (adjacency->levels & level && neighbor.address.family)
			ret = db_add_neighbor(out, neighbor, adjacency->ifname, err);
	}
	return ret;
}

int isis_neighbors(struct isis_links *links, const struct db *db, db_neighbor_vec *out, int ret,
		   struct error *err)
{
	vec_for_each(adjacency, &links->adjacencies)
		ret = ret ?: add_neighbors(links, db, adjacency, out, err);
	vec_free(&links->circuits);
	vec_free(&links->adjacencies);
	return ret;
}
