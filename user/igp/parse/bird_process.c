// SPDX-License-Identifier: GPL-2.0
/* What BIRD tells of its own protocols, areas, interfaces and neighbours. */
#include <stdio.h>

#include "igp/parse/bird.h"
#include "igp/parse/ospf.h"

#define MAX_PROTOCOLS 1024

static int read_summary(struct lines *lines, const struct line *line,
			struct error *err __maybe_unused)
{
	struct bird_process *process = container_of(lines, struct bird_process, lines);

	if (line_starts(line, "RFC1583 compatibility:"))
		process->rfc1583 = strcmp(line->word[2], "disabled");
	else if (line_starts(line, "Number of LSAs in DB:"))
		word_number(line->word[5], UINT32_MAX, &process->lsas);
	else if (line_starts(line, "Area:"))
		ospf_parse_id(line->word[1], &process->area);
	else if (line_starts(line, "Stub: Yes") || line_starts(line, "NSSA: Yes"))
		vec_for_each(area, &process->db->areas)
			area->stubby |= area->id == process->area;
	return 0;
}

struct sink *bird_summary_parser(struct bird_process *process)
{
	return lines_init(&process->lines, read_summary, NULL);
}

/* "Interface e0 (10.0.0.0/24)", "Interface e0 (peer 10.0.0.1)" or "Interface e0 (IID 0)". */
static int begin_interface(struct bird_process *process, const struct line *line, struct error *err)
{
	struct bird_interface new = { 0 };
	char subnet[64];

	if (process->interfaces.len == DB_MAX_NEIGHBORS)
		return fail(err, -E2BIG, "more than %d interfaces", DB_MAX_NEIGHBORS);
	if (line_starts(line, "Interface"))
		line_join(line, 1, 2, new.ifname, sizeof(new.ifname));
	if (sscanf(line->word[2], "(%63[^)]", subnet) == 1)
		prefix_parse(&new.subnet, subnet);
	/* BIRD does not show the IPv4 address of such a neighbour (RFC 5838). */
	if (process->family == AF_INET && !strcmp(line->word[2], "(IID"))
		vec_for_each(area, &process->db->areas)
			area->unfit = "the area carries IPv4 in OSPFv3";
	return vec_push(&process->interfaces, new) ? fail_nomem(err) : 0;
}

static int read_interface(struct lines *lines, const struct line *line, struct error *err)
{
	struct bird_process *process = container_of(lines, struct bird_process, lines);
	struct bird_interface *interface;
	bool good = true;

	if (line_starts(line, "Interface") || line_starts(line, "Virtual link"))
		return begin_interface(process, line, err);
	if (!process->interfaces.len)
		return 0;
	interface = &process->interfaces.at[process->interfaces.len - 1];
	if (line_starts(line, "Area:"))
		good = ospf_parse_id(line->word[1], &interface->area);
	else if (line_starts(line, "Cost:"))
		good = word_number(line->word[1], UINT32_MAX, &interface->cost);
	else if (line_starts(line, "Dead timer:"))
		good = word_number(line->word[2], UINT32_MAX / 1000, &interface->dead);
	return good ? 0 : line_refuse(line, err);
}

struct sink *bird_interface_parser(struct bird_process *process)
{
	return lines_init(&process->lines, read_interface, NULL);
}

/* OSPFv2 runs once for each subnet of an interface. */
static const struct bird_interface *find_interface(const struct bird_process *process,
						   const char *ifname, const struct prefix *address)
{
	const struct bird_interface *found = NULL;

	vec_for_each(interface, &process->interfaces)
		if (!strcmp(interface->ifname, ifname) &&
		    (!found || prefix_covers(&interface->subnet, address)))
			found = interface;
	return found;
}

/*
 * "10.0.0.1 1 Full/PtP 3.487 e0 10.0.14.1". BIRD lists a neighbour that is down
 * only while that restarts gracefully, and goes on routing through it.
 */
static int read_neighbor(struct lines *lines, const struct line *line, struct error *err)
{
	struct bird_process *process = container_of(lines, struct bird_process, lines);
	const struct bird_interface *interface;
	struct lsdb_neighbor neighbor = { 0 };
	u32 id;

	if (!ospf_parse_id(line->word[0], &id))
		return 0;
	if (line->count < 6 || prefix_parse(&neighbor.address, line->word[line->count - 1]))
		return line_refuse(line, err);
	interface = find_interface(process, line->word[line->count - 2], &neighbor.address);
	if (!interface || neighbor.address.family != process->family)
		return 0;
	neighbor.id = id;
	neighbor.full = !strncmp(line->word[2], "Full", 4);
	neighbor.area = db_area_key(process->db->protocol, interface->area, process->family);
	neighbor.cost = interface->cost;
	neighbor.dead_ms = 1000 * interface->dead;
	return db_add_neighbor(&process->neighbors, neighbor, interface->ifname, err);
}

struct sink *bird_neighbor_parser(struct bird_process *process)
{
	return lines_init(&process->lines, read_neighbor, NULL);
}

/* "o2 OSPF master4 up 01:18:28.910 Running". The name goes into later commands. */
static int read_protocol(struct lines *lines, const struct line *line, struct error *err)
{
	struct bird_protocols *protocols = container_of(lines, struct bird_protocols, lines);
	struct bird_name name;

	if (strcmp(line->word[1], protocols->type) || strcmp(line->word[3], "up") ||
	    strchr(line->word[0], '\''))
		return 0;
	if (protocols->names.len == MAX_PROTOCOLS)
		return fail(err, -E2BIG, "more than %d %s protocols", MAX_PROTOCOLS,
			    protocols->type);
	line_join(line, 0, 1, name.text, sizeof(name.text));
	return vec_push(&protocols->names, name) ? fail_nomem(err) : 0;
}

struct sink *bird_protocols_parser(struct bird_protocols *protocols, const char *type)
{
	*protocols = (struct bird_protocols){ .type = type };
	return lines_init(&protocols->lines, read_protocol, NULL);
}
