/* SPDX-License-Identifier: GPL-2.0 */
/* The options that say which routers run unloop. */
#ifndef UNLOOP_CLI_RUNNING_H
#define UNLOOP_CLI_RUNNING_H

#include "cli/cli.h"

/* clang-format off */
#define RUNNING_OPTIONS                                                                       \
	{ "running", 'r', "A,B,...", "only these routers run unloop ('' for none); repeatable" }, \
	{ "running-file", 'R', "FILE", "the same, with the names in FILE" }
/* clang-format on */

struct running_list {
	const char *text;
	bool is_path;
};

/* A zeroed one is empty. */
struct running {
	VEC(struct running_list) lists;
	bool *routers;
};

/* Does nothing unless @key is one of RUNNING_OPTIONS. */
void running_option(struct running *running, const struct cli *cli, int key);

/* Returns a flag for each router, which lasts until running_free(); or NULL without the options. */
const bool *running_read(struct running *running, const struct cli *cli, const struct topo *topo);
void running_free(struct running *running);

#endif
