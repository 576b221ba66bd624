// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <getopt.h>
#include <stdarg.h>
#include <string.h>

#include "cli/cli.h"
#include "load/load.h"
#include "topo/read.h"
#include "util/file.h"
#include "util/text.h"

enum {
	KEY_OPERAND = 1,
	KEY_JSON = -2,
	KEY_HELP = -3,
};

static const struct cli_option common_options[] = {
	{ "json", KEY_JSON, NULL, "print JSON, errors included" },
	{ "help", KEY_HELP, NULL, "print this help" },
};

bool cli_json;

void cli_exit(enum cli_status status, const char *fmt, ...)
{
	char text[1024];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);

	text_defuse(text);
	fflush(stdout);
	fprintf(stderr, "unloop: %s\n", text);
	if (cli_json) {
		struct json_object *doc = json_object_new_object();

		json_set_string(doc, "error", text);
		json_print(stdout, doc);
	}
	exit(status);
}

int cli_check(int ret, const struct error *err)
{
	if (ret < 0)
		cli_die("%s", err->text);
	return ret;
}

/* Returns how many it put in @all. */
static int list_options(const struct cli_command *command, struct cli_option *all)
{
	int count = 0;

	for (const struct cli_option *own = command->options; own && own->name; own++) {
		if (count + ARRAY_SIZE(common_options) == CLI_MAX_OPTIONS)
			abort();
		all[count++] = *own;
	}
	memcpy(all + count, common_options, sizeof(common_options));
	return count + ARRAY_SIZE(common_options);
}

static int option_width(const struct cli_option *option)
{
	return strlen(option->name) + (option->value ? 1 + strlen(option->value) : 0);
}

void cli_help(const struct cli_command *command)
{
	struct cli_option all[CLI_MAX_OPTIONS];
	int count = list_options(command, all), width = 0;

	printf("Usage: unloop %s%s%s [OPTION]...\n%c%s.\n\n", command->name,
	       command->operands ? " " : "", command->operands ?: "", toupper(command->summary[0]),
	       command->summary + 1);
	for (int i = 0; i < count; i++)
		width = max(width, option_width(&all[i]));
	for (int i = 0; i < count; i++)
		printf("  --%s%s%s%*s  %s\n", all[i].name, all[i].value ? " " : "",
		       all[i].value ?: "", width - option_width(&all[i]), "", all[i].help);
	if (command->details)
		printf("\n%s", command->details);
}

static _Noreturn void refuse_option(const struct cli *cli, const struct cli_option *all, int count,
				    const char *word)
{
	struct suggestion near = { .typed = word + strspn(word, "-") };

	for (int i = 0; i < count; i++) {
		size_t len = strlen(all[i].name);

		if (!strncmp(near.typed, all[i].name, len) && near.typed[len] == '=' &&
		    !all[i].value)
			cli_die("--%s takes no value", all[i].name);
		suggestion_offer(&near, all[i].name);
	}
	if (near.best)
		cli_die("%s has no option '%s'; did you mean --%s?", cli->command->name, word,
			near.best);
	cli_die("%s has no option '%s'; see 'unloop help %s'", cli->command->name, word,
		cli->command->name);
}

static void add_operand(struct cli *cli, const char *word)
{
	if (cli->count >= min(cli->command->max_args, CLI_MAX_ARGS))
		cli_die("unexpected argument '%s'; see 'unloop help %s'", word, cli->command->name);
	cli->args[cli->count++] = word;
}

static void end_options(struct cli *cli)
{
	const struct cli_command *command = cli->command;

	while (optind < cli->argc)
		add_operand(cli, cli->argv[optind++]);
	if (cli->count < command->min_args)
		cli_die("%s needs %s; see 'unloop help %s'", command->name, command->operands,
			command->name);
}

static void take_values(struct cli *cli, const struct cli_option *option)
{
	cli->option = option->name;
	cli->value = optarg;
	cli->value2 = NULL;
	if (!option->value || !strchr(option->value, ' '))
		return;
	if (optind == cli->argc || !strncmp(cli->argv[optind], "--", 2))
		cli_die("--%s needs two values: %s", option->name, option->value);
	cli->value2 = cli->argv[optind++];
}

/* Like cli_next(), but stops at operands and the common options too. */
static int next_word(struct cli *cli)
{
	enum {
		FIRST = 256
	};
	struct option longopts[CLI_MAX_OPTIONS + 1] = {};
	struct cli_option all[CLI_MAX_OPTIONS];
	int count = list_options(cli->command, all), found;
	const char *word = cli->argv[optind];

	for (int i = 0; i < count; i++)
		longopts[i] = (struct option){ all[i].name, !!all[i].value, NULL, FIRST + i };

	found = getopt_long(cli->argc, cli->argv, "-:h", longopts, NULL);
	switch (found) {
	case -1:
		return 0;
	case KEY_OPERAND:
		return KEY_OPERAND;
	case 'h':
		return KEY_HELP;
	case ':':
		cli_die("%s needs a value: %s", word, all[optopt - FIRST].value);
	case '?':
		refuse_option(cli, all, count, word);
	default:
		take_values(cli, &all[found - FIRST]);
		return all[found - FIRST].key;
	}
}

int cli_next(struct cli *cli)
{
	for (;;) {
		int key = next_word(cli);

		switch (key) {
		case 0:
			end_options(cli);
			return 0;
		case KEY_OPERAND:
			add_operand(cli, optarg);
			break;
		case KEY_JSON:
			cli_json = true;
			break;
		case CLI_KEY_AREA:
			cli->area = cli->value;
			break;
		case KEY_HELP:
			cli_help(cli->command);
			exit(CLI_GOOD);
		default:
			return key;
		}
	}
}

u64 cli_integer(const struct cli *cli, u64 least, u64 most)
{
	u64 value;

	if (!text_to_integer(cli->value, &value) || value < least || value > most)
		cli_die("--%s takes a whole number from %llu to %llu, not '%s'", cli->option,
			(unsigned long long)least, (unsigned long long)most, cli->value);
	return value;
}

double cli_number(const struct cli *cli, double least, double most)
{
	double value;

	if (!text_to_number(cli->value, &value) || value < least || value > most)
		cli_die("--%s takes a number from %g to %g, not '%s'", cli->option, least, most,
			cli->value);
	return value;
}

int cli_choice(const char *what, const char *word, const char *const *choices)
{
	char list[512] = "";

	for (int i = 0; choices[i]; i++) {
		size_t len = strlen(list);

		if (!strcmp(word, choices[i]))
			return i;
		snprintf(list + len, sizeof(list) - len, "%s%s",
			 i ? choices[i + 1] ? ", " : " or " : "", choices[i]);
	}
	cli_die("%s takes %s, not '%s'", what, list, word);
}

const char *cli_file_name(const char *path)
{
	return strcmp(path, "-") ? path : "standard input";
}

char *cli_read_file(const char *path, size_t *len)
{
	struct error err;
	char *data;

	if (file_read(strcmp(path, "-") ? path : NULL, TOPO_MAX_FILE, &data, len, &err))
		cli_die("%s: %s", cli_file_name(path), err.text);
	return data;
}

/* In a list of links, a slip of the hand makes a new router. Some slips are plain to see. */
static void warn_of_twins(const struct topo *topo, const char *path)
{
	u64 *looks = calloc(topo->routers + 1, sizeof(*looks));

	for (u32 i = 0; looks && i < topo->routers; i++) {
		const struct topo_node *nodes = topo->nodes.at;

		looks[i] = text_look(nodes[i].name);
		for (u32 j = 0; j < i && !nodes[i].id; j++) {
			if (looks[i] != looks[j])
				continue;
			fprintf(stderr,
				"unloop: %s: warning: '%s' and '%s' are read as two routers\n",
				cli_file_name(path), nodes[j].name, nodes[i].name);
			break;
		}
	}
	free(looks);
}

struct topo *cli_load_topology(const struct cli *cli)
{
	const char *path = cli->args[0];
	struct warnings warnings = {};
	struct load load = { cli_file_name(path), cli->area, &warnings };
	struct topo *topo;
	struct error err;
	size_t len;
	char *data = cli_read_file(path, &len);
	int ret = load_topology(&load, data, len, &topo, &err);

	free(data);
	cli_check(ret, &err);
	for (int i = 0; i < warnings.count; i++)
		fprintf(stderr, "unloop: %s: warning: %s\n", load.name, warnings.line[i].text);
	warn_of_twins(topo, path);
	return topo;
}

int cli_unknown_node(const struct topo *topo, const char *name, struct error *err)
{
	struct suggestion near = { .typed = name };

	vec_for_each(node, &topo->nodes)
		suggestion_offer(&near, node->name);
	if (near.best)
		return fail(err, -ENOENT, "no router is named '%s'; did you mean '%s'?", name,
			    near.best);
	return fail(err, -ENOENT, "no router is named '%s'; 'unloop convert FILE' lists the names",
		    name);
}

u32 cli_find_node(const struct topo *topo, const char *name)
{
	u32 found = topo_find_name(topo, name);
	struct error err;

	if (found == TOPO_NONE)
		cli_check(cli_unknown_node(topo, name, &err), &err);
	return found;
}

const struct topo_srlg *cli_find_srlg(const struct topo *topo, const char *name)
{
	struct suggestion near = { .typed = name };

	vec_for_each(srlg, &topo->srlgs) {
		if (!strcmp(srlg->name, name))
			return srlg;
		suggestion_offer(&near, srlg->name);
	}
	if (near.best)
		cli_die("no shared-risk group is named '%s'; did you mean '%s'?", name, near.best);
	cli_die("no shared-risk group is named '%s'; a file gives them as '%%srlg NAME A B'", name);
}

u32 cli_find_router(const struct topo *topo, const char *name)
{
	u32 node = cli_find_node(topo, name);

	if (node >= topo->routers)
		cli_die("'%s' is a LAN, not a router", name);
	return node;
}

void cli_print_json(struct json_object *doc)
{
	if (json_print(stdout, doc))
		cli_die("out of memory");
}
