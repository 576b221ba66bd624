// SPDX-License-Identifier: GPL-2.0
/*
 * Telling the formats apart. Nearly any text is a native list, so that comes
 * last, after the formats that we read and those we can only name.
 */
#include <string.h>

#include "topo/read.h"
#include "topo/read/draft.h"
#include "topo/read/repetita.h"

static bool starts_with(const char *text, const char *start)
{
	return !strncasecmp(text + strspn(text, " \t\n"), start, strlen(start));
}

static bool is_xml(const char *text)
{
	return starts_with(text, "<?xml") || starts_with(text, "<graphml") ||
	       starts_with(text, "<!-- ") || starts_with(text, "<!--\n") ||
	       starts_with(text, "<!DOCTYPE");
}

static int refuse_others(struct input *in)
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
		if (starts_with(in->text, others[i].start))
			return input_fail(in,
					  "this is %s; use a list of links, GraphML or REPETITA",
					  others[i].what);
	if (repetita_starts(in, "DEMANDS"))
		return input_fail(in,
				  "these are REPETITA demands; the topology is the .graph file");
	return 0;
}

static int read_with(int (*reader)(struct draft *), struct input *in, struct topo **topo)
{
	struct draft draft = { .in = in, .topo = topo_new() };
	int ret = draft.topo ? reader(&draft) : fail_nomem(in->err);

	if (!ret)
		ret = draft_finish(&draft);
	if (!ret) {
		*topo = draft.topo;
		draft.topo = NULL;
	}
	draft_free(&draft);
	return ret;
}

bool topo_declares_format(struct input *in)
{
	return is_xml(in->text) || repetita_starts(in, "NODES");
}

int topo_read(struct input *in, struct topo **topo)
{
	if (is_xml(in->text))
		return read_with(read_graphml, in, topo);
	if (repetita_starts(in, "NODES"))
		return read_with(read_repetita, in, topo);
	return refuse_others(in) ?: read_with(read_native, in, topo);
}

int topo_parse(const char *name, const char *data, size_t len, struct topo **topo,
	       struct error *err)
{
	struct input in;
	int ret = input_open(&in, name, data, len, err);

	*topo = NULL;
	return input_close(&in, ret ?: topo_read(&in, topo));
}
