// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "load/load.h"
#include "selftests/lib/parsed.h"

char *written(const struct topo *topo)
{
	char *text = NULL;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	if (!out)
		return NULL;
	topo_write(topo, out);
	fclose(out);
	return text;
}

static void expect_once(const char *data, size_t len, const char *want)
{
	struct topo *topo;
	struct error err;
	char *got;

	if (!EXPECT_MSG(!load_topology(&(struct load){ .name = "f" }, data, len, &topo, &err),
			"%.200s gave %s", data, err.text))
		return;
	got = written(topo);
	EXPECT_MSG(got && !strcmp(got, want), "%.200s gave %s", data, got);
	free(got);
	topo_free(topo);
}

void expect_parsed(const char *data, size_t len, const char *want)
{
	expect_once(data, len, want);
	expect_once(want, strlen(want), want);
}

void expect_refused(const char *data, size_t len, const char *want)
{
	struct error err = { "no error" };
	struct topo *topo;
	int ret = load_topology(&(struct load){ .name = "f" }, data, len, &topo, &err);

	EXPECT_MSG(ret < 0 && !strncmp(err.text, want, strlen(want)), "%.200s gave %s, not %s",
		   data, err.text, want);
	if (!ret)
		topo_free(topo);
}

void expect_warned(const char *data, size_t len, const char *want)
{
	struct warnings warnings = {};
	struct load load = { .name = "f", .warnings = &warnings };
	bool found = false;
	struct topo *topo;
	struct error err;

	if (!EXPECT_MSG(!load_topology(&load, data, len, &topo, &err), "%.200s gave %s", data,
			err.text))
		return;
	for (int i = 0; i < warnings.count; i++)
		found |= !!strstr(warnings.line[i].text, want);
	EXPECT_MSG(found == !!*want, "%.200s warned \"%s\", not \"%s\"", data,
		   warnings.line[0].text, want);
	topo_free(topo);
}
