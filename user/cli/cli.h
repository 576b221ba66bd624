/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the subcommands of unloop share.
 *
 * A subcommand is one file that ends in CLI_COMMAND(). Its table of options is
 * also its help. It calls cli_next() until that returns 0, even if it has no
 * options, and then finds its operands in cli->args:
 *
 *	while ((key = cli_next(cli)))
 *		if (key == 'k')
 *			failures = cli_integer(cli, 0, 3);
 *	topo = cli_load_topology(cli);
 *
 * Nothing here returns on bad input: it says why in one line, as JSON too under
 * --json, and exits with CLI_BAD_INPUT.
 */
#ifndef UNLOOP_CLI_H
#define UNLOOP_CLI_H

#include "topo/topo.h"
#include "util/json.h"

#define CLI_MAX_ARGS 16
#define CLI_MAX_OPTIONS 64

enum cli_status {
	CLI_GOOD,
	CLI_BAD_NEWS,
	CLI_BAD_INPUT,
};

struct cli_option {
	const char *name; /* without the dashes; NULL ends the table */
	int key; /* what cli_next() returns; above 1, and neither '?' nor ':' */
	const char *value; /* NULL, "FILE", or "A B" for two words */
	const char *help;
};

/* Belongs in the table of each command that calls cli_load_topology(). cli_next() keeps it. */
#define CLI_KEY_AREA (-4)
/* clang-format off */
#define CLI_AREA_OPTION \
	{ "area", CLI_KEY_AREA, "AREA", "of a dump: 0.0.0.1, level-2, ... (default: the largest)" }
/* clang-format on */

struct cli {
	const struct cli_command *command;
	const char *option; /* the name of the option that cli_next() last returned */
	const char *value, *value2; /* and the words after it */
	const char *args[CLI_MAX_ARGS + 1]; /* operands, up to a NULL */
	int count;
	const char *area;

	int argc;
	char **argv;
};

struct cli_command {
	const char *name;
	const char *operands; /* for the usage line: "FILE SRC DST" */
	int min_args, max_args;
	const char *summary; /* one short line, lower case, no full stop */
	const char *details; /* optional, for --help; ends in a newline */
	const struct cli_option *options; /* optional; --json and --help are always there */
	int (*run)(struct cli *cli); /* returns a cli_status */
};

/* CLI_COMMAND(check, .operands = "FILE", .min_args = 1, .max_args = 1, .run = run, ...); */
#define CLI_COMMAND(id, ...)                                                         \
	static const struct cli_command id##_command = { .name = #id, __VA_ARGS__ }; \
	static const struct cli_command *id##_entry                                  \
		__attribute__((used, section("cli_commands"))) = &id##_command

extern bool cli_json;

/* The key of the next option, or 0 when all are read and the operands are as many as needed. */
int cli_next(struct cli *cli);

void cli_help(const struct cli_command *command);

/* Says why on standard error and, under --json, as {"error": ...}; then exits with @status. */
__printf(2, 3) _Noreturn void cli_exit(enum cli_status status, const char *fmt, ...);
#define cli_die(...) cli_exit(CLI_BAD_INPUT, __VA_ARGS__)

/* Dies with what @err says if @ret is negative; otherwise returns it. */
int cli_check(int ret, const struct error *err);

/* The value of the current option. */
u64 cli_integer(const struct cli *cli, u64 least, u64 most);
double cli_number(const struct cli *cli, double least, double most);

/* The place of @word in @choices, which end in a NULL. @what is for the message: "--each". */
int cli_choice(const char *what, const char *word, const char *const *choices);

/* "-" is standard input. The caller frees the result, which has a NUL after @len bytes. */
char *cli_read_file(const char *path, size_t *len);

/* Reads the file that the first operand names. Warnings go to standard error. */
struct topo *cli_load_topology(const struct cli *cli);

/* What messages call @path. */
const char *cli_file_name(const char *path);

/* A router's number, or for cli_find_node() a LAN's too. */
u32 cli_find_router(const struct topo *topo, const char *name);
const struct topo_srlg *cli_find_srlg(const struct topo *topo, const char *name);
u32 cli_find_node(const struct topo *topo, const char *name);

/* Always fails, with what cli_find_node() says of a @name that @topo lacks. */
int cli_unknown_node(const struct topo *topo, const char *name, struct error *err);

/* Prints @doc and releases it. Dies if any part of it could not be allocated. */
void cli_print_json(struct json_object *doc);

#endif
