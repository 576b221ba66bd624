// SPDX-License-Identifier: GPL-2.0
/*
 * Lists of routers' names. Real names hold commas and spaces, so a list is not
 * split first: at each place, the longest name that the topology has is taken.
 */
#include <string.h>

#include "cli/running.h"
#include "topo/read/input.h"
#include "util/text.h"

#define SEPARATORS ",; \t\n"

struct reader {
	struct input in;
	const char *at;
	const struct topo *topo;
};

void running_option(struct running *running, const struct cli *cli, int key)
{
	if ((key == 'r' || key == 'R') &&
	    vec_push(&running->lists, (struct running_list){ cli->value, key == 'R' }))
		cli_die("out of memory");
}

/* These return a node's number, or an error. */
static int find_name(struct reader *reader, const char *name)
{
	u32 node = topo_find_name(reader->topo, name);
	struct error *err = reader->in.err;

	if (node != TOPO_NONE)
		return node;
	return input_check_name(&reader->in, name) ?: cli_unknown_node(reader->topo, name, err);
}

static int read_quoted(struct reader *reader)
{
	char name[TOPO_MAX_NAME + 2] = "";
	const char *at = reader->at + 1;

	for (size_t len = 0; *at != '"' || at[1] == '"'; at += 1 + (*at == '"')) {
		if (!*at || *at == '\n')
			return input_fail(&reader->in, "a quote is not closed");
		if (len <= TOPO_MAX_NAME)
			name[len++] = *at;
	}
	reader->at = at + 1;
	return find_name(reader, name);
}

static int read_bare(struct reader *reader)
{
	char name[TOPO_MAX_NAME + 2];
	size_t longest = 0;

	vec_for_each(node, &reader->topo->nodes) {
		size_t len = strlen(node->name);

		if (!strncmp(reader->at, node->name, len) && strchr(SEPARATORS, reader->at[len]))
			longest = max(longest, len);
	}
	longest = longest ?: strcspn(reader->at, ",;\t\n");
	snprintf(name, sizeof(name), "%.*s", (int)longest, reader->at);
	reader->at += longest;
	return find_name(reader, name);
}

static int read_names(struct reader *reader, bool *routers)
{
	while (*reader->at) {
		int node;

		if (strchr(SEPARATORS, *reader->at)) {
			reader->in.line += *reader->at++ == '\n';
			continue;
		}
		if (*reader->at == '#') {
			reader->at += strcspn(reader->at, "\n");
			continue;
		}
		node = *reader->at == '"' ? read_quoted(reader) : read_bare(reader);
		if (node < 0)
			return node;
		if ((u32)node >= reader->topo->routers)
			return input_fail(&reader->in, "'%s' is a LAN, not a router",
					  reader->topo->nodes.at[node].name);
		routers[node] = true;
	}
	return 0;
}

static void read_list(const struct running_list *list, const struct topo *topo, bool *routers)
{
	const char *name = list->is_path ? cli_file_name(list->text) : "--running";
	size_t len = strlen(list->text);
	char *data = list->is_path ? cli_read_file(list->text, &len) : NULL;
	struct reader reader = { .topo = topo };
	struct error err;
	int ret = len ? input_open(&reader.in, name, data ?: list->text, len, &err) : 0;

	if (len && !ret) {
		reader.at = reader.in.text;
		reader.in.line = 1;
		ret = read_names(&reader, routers);
	}
	if (!list->is_path)
		reader.in.line = 0;
	free(data);
	cli_check(input_close(&reader.in, ret), &err);
}

const bool *running_read(struct running *running, const struct cli *cli, const struct topo *topo)
{
	bool stdin_used = !strcmp(cli->args[0], "-");

	if (!running->lists.len)
		return NULL;
	running->routers = calloc(topo->routers + 1, sizeof(*running->routers));
	if (!running->routers)
		cli_die("out of memory");
	vec_for_each(list, &running->lists) {
		if (list->is_path && !strcmp(list->text, "-") && stdin_used)
			cli_die("the topology and --running-file cannot both be standard input");
		read_list(list, topo, running->routers);
	}
	return running->routers;
}

void running_free(struct running *running)
{
	vec_free(&running->lists);
	free(running->routers);
}
