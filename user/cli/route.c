// SPDX-License-Identifier: GPL-2.0
#include "cli/client.h"

static void print(struct json_object *route)
{
	static const struct column columns[] = {
		{ "ROLE", "role" },	    { "INTERFACE", "interface" },
		{ "NEIGHBOR", "neighbor" }, { "STATE", "state" },
		{ ">BINDX", "bindx" },	    { ">NOT-VIA", "notvia" },
		{ "ACTIVE", "active" },	    { 0 },
	};

	printf("%s %s", member_text(route, "prefix"), member_text(route, "state"));
	if (member(route, "via"))
		printf(", via %s", member_text(route, "via"));
	if (member(route, "area"))
		printf(", in %s at %s", member_text(route, "area"), member_text(route, "exits"));
	if (member(route, "next_exits"))
		printf(", then at %s", member_text(route, "next_exits"));
	putchar('\n');
	print_rows(route, "next_hops", columns);
	for (size_t i = 0; i < member_length(route, "next_hops"); i++) {
		struct json_object *hop = json_object_array_get_idx(member(route, "next_hops"), i);

		if (member(hop, "tunnel"))
			printf("The backup by %s is a tunnel to %s.\n",
			       member_text(hop, "interface"), member_text(hop, "tunnel"));
	}
}

static int run(struct cli *cli)
{
	struct json_object *request = client_request("route");

	client_next(cli);
	cli_choice("route", cli->args[0], (const char *const[]){ "get", NULL });
	json_set_string(request, "address", cli->args[1]);
	client_show(client_ask(request), print);
	return CLI_GOOD;
}

CLI_COMMAND(route, .operands = "get ADDRESS", .min_args = 2, .max_args = 2,
	    .summary = "show the primary and backup next hops for an address",
	    .options = client_options, .run = run);
