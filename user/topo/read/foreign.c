// SPDX-License-Identifier: GPL-2.0
/*
 * Formats that we can only name. A list of links may hold any words, so most are
 * looked for only in a file that has already been refused.
 */
#include <string.h>

#include "topo/read/foreign.h"
#include "topo/read/repetita.h"

#define USE_OURS "; use a list of links, GraphML or REPETITA"
#define SAVE_DATABASE \
	"save 'show ip ospf database router' on one router, or list the links as 'A B cost'"
#define SAVE_JUNOS "save 'show ospf database extensive' as plain text"

/* Each mark is the start of a line, after any blanks; or with a '*' first, any part of one. */
static const struct format {
	const char *marks[2];
	const char *what;
} formats[] = {
	{ { "topology:", "*endpoints:" },
	  "a containerlab topology, which has no costs; start the lab and " SAVE_DATABASE },
	{ { "topology:", "nodes:" },
	  "a containerlab topology, which has no costs; start the lab and " SAVE_DATABASE },
	{ { "*<network ", "*sndlib" }, "SNDlib's XML; use the same instance in its native format" },
	{ { "*<rpc-reply" }, "XML from Junos; " SAVE_JUNOS },
	{ { "*\"ospf-database-information\"" }, "JSON from Junos; " SAVE_JUNOS },
	{ { "set protocols " },
	  "a Junos or VyOS configuration, which shows only one router; " SAVE_JUNOS
	  ", or on VyOS 'show ip ospf database router'" },
	{ { "protocols {" }, "a Junos configuration, which shows only one router; " SAVE_JUNOS },
	{ { "interface ", "router ospf" },
	  "a router's configuration, which shows only one router; " SAVE_DATABASE },
	{ { "Neighbor ID ", "*Dead Time" }, "a list of one router's neighbours; " SAVE_DATABASE },
	{ { "*<gexf" }, "GEXF; export the graph as GraphML" },
	{ { "*<mxfile" }, "a draw.io drawing" USE_OURS },
	{ { "node [", "edge [" }, "GML" USE_OURS },
	{ { "**Vertices " }, "Pajek" USE_OURS },
	{ { "nodes:", "links:" },
	  "YAML, as of netlab or Cisco Modeling Labs; start the lab and " SAVE_DATABASE },
};

static bool has_mark(const struct input *in, const char *mark)
{
	if (!mark)
		return true;
	return *mark == '*' ? strstr(in->text, mark + 1) : input_find_line(in, mark);
}

int foreign_explain(struct input *in, int ret)
{
	for (size_t i = 0; ret == -EINVAL && i < ARRAY_SIZE(formats); i++) {
		if (has_mark(in, formats[i].marks[0]) && has_mark(in, formats[i].marks[1])) {
			in->line = 0;
			return input_fail(in, "this is %s", formats[i].what);
		}
	}
	return ret;
}

int foreign_refuse(struct input *in)
{
	static const struct {
		const char *start, *what;
	} others[] = {
		{ "{\"", "JSON, but no IGP's database" },
		{ "{\n", "JSON, but no IGP's database" },
		{ "{ ", "JSON, but no IGP's database" },
		{ "[{", "JSON, but no IGP's database" },
		{ "[\n", "JSON, but no IGP's database" },
		{ "graph [", "GML" },
		{ "graph {", "Graphviz" },
		{ "digraph ", "Graphviz" },
		{ "<html", "a web page" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(others); i++)
		if (input_starts(in, others[i].start))
			return input_fail(in, "this is %s" USE_OURS, others[i].what);
	if (repetita_starts(in, "DEMANDS"))
		return input_fail(in,
				  "these are REPETITA demands; the topology is the .graph file");
	return 0;
}
