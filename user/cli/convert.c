// SPDX-License-Identifier: GPL-2.0
#include "cli/cli.h"
#include "topo/read.h"

static const struct cli_option options[] = {
	CLI_AREA_OPTION,
	{ 0 },
};

static int run(struct cli *cli)
{
	struct topo *topo;

	cli_next(cli);
	topo = cli_load_topology(cli);
	if (cli_json)
		cli_print_json(topo_to_json(topo));
	else
		topo_write(topo, stdout);
	topo_free(topo);
	return CLI_GOOD;
}

CLI_COMMAND(
	convert, .operands = "FILE", .min_args = 1, .max_args = 1, .options = options,
	.summary = "print any topology file as a list of links",
	.details =
		"FILE is a list of links or a CSV table, GraphML, a REPETITA or SNDlib network,\n"
		"or the saved link-state database of FRR, BIRD, Cisco or Junos; - is standard\n"
		"input. Whatever was guessed or left out gets a warning on standard error.\n",
	.run = run);
