// SPDX-License-Identifier: GPL-2.0
/* A network in several parts is legal, but more often a misspelt name or a missing line. */
#include "topo/read.h"

/* Each part is known by its lowest node. */
static u32 find_part(u16 *parent, u32 node)
{
	while (parent[node] != node)
		node = parent[node] = parent[parent[node]];
	return node;
}

void topo_warn_of_parts(const struct topo *topo, struct warnings *warnings)
{
	u16 parent[TOPO_MAX_NODES], routers[TOPO_MAX_NODES] = {};
	struct listing parts = {};
	u32 largest = 0;

	for (u32 node = 0; node < TOPO_MAX_NODES; node++)
		parent[node] = node;
	vec_for_each(link, &topo->links) {
		u32 a = find_part(parent, link->node[0]), b = find_part(parent, link->node[1]);

		parent[max(a, b)] = min(a, b);
	}
	for (u32 node = 0; node < topo->routers; node++) {
		u32 part = find_part(parent, node);

		if (++routers[part] > routers[largest])
			largest = part;
	}
	for (u32 node = 0; node < topo->routers; node++) {
		const char *name = topo->nodes.at[node].name;

		if (node != largest && routers[node] == 1)
			listing_add(&parts, "'%.64s' alone", name);
		else if (node != largest && routers[node])
			listing_add(&parts, "%u routers with '%.64s'", routers[node], name);
	}
	if (parts.count)
		warnings_add(
			warnings,
			"the network is in %u parts that are not connected; cut off from '%.64s': %s",
			parts.count + 1, topo->nodes.at[largest].name, parts.text);
}
