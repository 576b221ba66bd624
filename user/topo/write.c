// SPDX-License-Identifier: GPL-2.0
/*
 * Writing the native format. The result is a plain list, with no directive,
 * whenever a plain list can say all there is.
 */
#include <string.h>

#include "topo/read.h"
#include "util/text.h"

static void write_name(const char *name, FILE *out)
{
	bool quoted = name[strcspn(name, " \"#,;=`")] || strchr("%<{[", *name);
	char safe[TOPO_MAX_NAME + 1];

	snprintf(safe, sizeof(safe), "%s", name);
	text_defuse(safe);
	if (!quoted) {
		fputs(safe, out);
		return;
	}
	fputc('"', out);
	for (const char *at = safe; *at; at++)
		fprintf(out, *at == '"' ? "%c\"" : "%c", *at);
	fputc('"', out);
}

static bool needs_declaring(const struct topo *topo, u32 index)
{
	const struct topo_node *node = &topo->nodes.at[index];

	return node->lan || node->overloaded || node->placed ||
	       topo->first[index] == topo->first[index + 1];
}

static bool is_plain(const struct topo *topo)
{
	for (u32 i = 0; i < topo->nodes.len; i++)
		if (needs_declaring(topo, i))
			return false;
	vec_for_each(link, &topo->links)
		if (link->capacity > 0 || !link->cost[0] || !link->cost[1])
			return false;
	return !topo->srlgs.len;
}

static void write_node(const struct topo_node *node, FILE *out)
{
	fputs(node->lan ? "%lan " : "%router ", out);
	write_name(node->name, out);
	if (node->overloaded && !node->lan)
		fputs(" overloaded", out);
	if (node->placed)
		fprintf(out, " at %.15g %.15g", node->x, node->y);
	fputc('\n', out);
}

static void write_arc(const struct topo *topo, u32 arc, FILE *out)
{
	const struct topo_link *link = &topo->links.at[arc / 2];

	write_name(topo->nodes.at[topo_tail(topo, arc)].name, out);
	fputc(' ', out);
	write_name(topo->nodes.at[topo_head(topo, arc)].name, out);
	fprintf(out, " %.15g", (double)topo_cost(topo, arc) / topo->cost_scale);
	if (link->delay_ms > 0 || link->capacity > 0)
		fprintf(out, " %.15g", link->delay_ms);
	if (link->capacity > 0)
		fprintf(out, " %.15g", link->capacity);
	fputc('\n', out);
}

static bool are_parallel(const struct topo *topo, u32 a, u32 b)
{
	return b < topo->links.len &&
	       !memcmp(topo->links.at[a].node, topo->links.at[b].node, sizeof(u32[2]));
}

/*
 * Writes the parallel links that start at @first, and returns where they end.
 * Directions pair up in order, so if one link is written both ways, all are.
 */
static u32 write_bundle(const struct topo *topo, u32 first, FILE *out)
{
	const struct topo_link *links = topo->links.at;
	bool both_ways = false;
	u32 end;

	for (end = first; are_parallel(topo, first, end); end++)
		both_ways |= links[end].node[1] < topo->routers &&
			     links[end].cost[0] != links[end].cost[1];
	for (u32 arc = 2 * first; arc < 2 * end; arc += both_ways ? 1 : 2)
		write_arc(topo, arc, out);
	return end;
}

static void write_member(const struct topo *topo, const char *group, u32 link, FILE *out)
{
	u32 nth = 1;

	fputs("%srlg ", out);
	write_name(group, out);
	for (u32 side = 0; side < 2; side++) {
		fputc(' ', out);
		write_name(topo->nodes.at[topo->links.at[link].node[side]].name, out);
	}
	while (are_parallel(topo, link, link - nth))
		nth++;
	if (nth > 1 || are_parallel(topo, link, link + 1))
		fprintf(out, " %u", nth);
	fputc('\n', out);
}

void topo_write(const struct topo *topo, FILE *out)
{
	if (!is_plain(topo))
		fputs("%unloop 1\n", out);
	for (u32 i = 0; i < topo->nodes.len; i++)
		if (needs_declaring(topo, i))
			write_node(&topo->nodes.at[i], out);
	for (u32 link = 0; link < topo->links.len;)
		link = write_bundle(topo, link, out);
	vec_for_each(srlg, &topo->srlgs)
		vec_for_each(link, &srlg->links)
			write_member(topo, srlg->name, *link, out);
}

static void srlgs_to_json(const struct topo *topo, struct json_object *srlgs)
{
	vec_for_each(srlg, &topo->srlgs) {
		struct json_object *item = json_push_object(srlgs), *links;

		json_set_string(item, "name", srlg->name);
		links = json_set_array(item, "links");
		vec_for_each(link, &srlg->links)
			json_push_int(links, *link);
	}
}

struct json_object *topo_to_json(const struct topo *topo)
{
	struct json_object *doc = json_object_new_object();
	struct json_object *routers = json_set_array(doc, "routers");
	struct json_object *lans = json_set_array(doc, "lans");
	struct json_object *links = json_set_array(doc, "links");

	vec_for_each(node, &topo->nodes) {
		struct json_object *item = json_push_object(node->lan ? lans : routers);

		json_set_string(item, "name", node->name);
		if (!node->lan)
			json_set_bool(item, "overloaded", node->overloaded);
		if (node->placed) {
			json_set_double(item, "x", node->x);
			json_set_double(item, "y", node->y);
		}
	}
	vec_for_each(link, &topo->links) {
		struct json_object *item = json_push_object(links);

		json_set_string(item, "a", topo->nodes.at[link->node[0]].name);
		json_set_string(item, "b", topo->nodes.at[link->node[1]].name);
		json_set_double(item, "cost", (double)link->cost[0] / topo->cost_scale);
		json_set_double(item, "cost_back", (double)link->cost[1] / topo->cost_scale);
		if (link->delay_ms > 0)
			json_set_double(item, "delay_ms", link->delay_ms);
		if (link->capacity > 0)
			json_set_double(item, "capacity_bps", link->capacity);
	}
	if (topo->srlgs.len)
		srlgs_to_json(topo, json_set_array(doc, "srlgs"));
	json_set_int(doc, "cost_scale", topo->cost_scale);
	return doc;
}
