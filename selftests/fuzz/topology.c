// SPDX-License-Identifier: GPL-2.0
/* Any bytes are a topology or an error of one line, and a topology survives being written. */
#include <string.h>

#include "load/load.h"
#include "selftests/fuzz/fuzz.h"
#include "topo/read.h"

/* A reader trims and normalises names, so only these are sure to come back as they were. */
static bool is_plain(const char *name)
{
	if (name[0] == ' ' || name[strlen(name) - 1] == ' ')
		return false;
	for (const char *at = name; *at; at++)
		if (*at < ' ' || *at > '~')
			return false;
	return true;
}

static bool has_plain_names(const struct topo *topo)
{
	vec_for_each(node, &topo->nodes)
		if (!is_plain(node->name))
			return false;
	vec_for_each(srlg, &topo->srlgs)
		if (!is_plain(srlg->name))
			return false;
	return true;
}

static void read_back(const struct topo *topo)
{
	struct topo *again;
	struct error err;
	char *text = NULL;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	if (!out)
		return;
	topo_write(topo, out);
	fclose(out);
	if (topo_parse("written", text, len, &again, &err) || again->routers != topo->routers ||
	    again->nodes.len != topo->nodes.len || again->links.len != topo->links.len ||
	    again->srlgs.len != topo->srlgs.len)
		abort();
	topo_free(again);
	free(text);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t len)
{
	struct warnings warnings = {};
	struct load load = { .name = "fuzz", .warnings = &warnings };
	struct topo *topo;
	struct error err;

	if (load_topology(&load, (const char *)data, len, &topo, &err)) {
		if (strncmp(err.text, "fuzz:", 5) || strpbrk(err.text, "\n\033"))
			abort();
		return 0;
	}
	for (int i = 0; i < warnings.count; i++)
		if (strpbrk(warnings.line[i].text, "\n\033"))
			abort();
	if (has_plain_names(topo))
		read_back(topo);
	topo_free(topo);
	return 0;
}
