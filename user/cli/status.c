// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "cli/client.h"

static void print_exits(struct json_object *exits)
{
	if (!json_object_get_uint64(member(exits, "backed")) && !member(exits, "reason"))
		return;
	printf("bgp         %s prefixes with a next exit, %s with none",
	       member_text(exits, "backed"), member_text(exits, "single"));
	printf(member(exits, "reason") ? " (%s)\n" : "\n", member_text(exits, "reason"));
}

static void print(struct json_object *status)
{
	static const struct column areas[] = {
		{ "AREA", "name" },
		{ "PROTECTION", "protection" },
		{ ">ROUTERS", "routers" },
		{ ">LINKS", "links" },
		{ "BASE", "base" },
		{ "NEXT", "next" },
		{ 0 },
	};
	static const struct column unprotected[] = {
		{ "UNPROTECTED", "destination" },
		{ "AREA", "area" },
		{ "REASON", "reason" },
		{ 0 },
	};
	static const struct column ahead[] = {
		{ "TAG SENT AHEAD", "interface" },
		{ "NEIGHBOR", "neighbor" },
		{ "ADDRESS", "address" },
		{ "REASON", "reason" },
		{ 0 },
	};
	struct json_object *prefixes = member(status, "prefixes"), *ports = member(status, "ports");

	printf("protection  %s", member_text(status, "protection"));
	printf(member(status, "reason") ? " (%s)\n" : "\n", member_text(status, "reason"));
	if (!ports)
		return;
	printf("scheme      %s\n", member_text(status, "scheme"));
	printf("igp         %s", member_text(status, "igp"));
	printf(member(status, "igp_error") ? " (%s)\n" : "\n", member_text(status, "igp_error"));
	printf("module      %s\n", member_text(status, "module"));
	printf("settled     %s\n", member_text(status, "settled"));
	printf("ports       %s up, %s down\n", member_text(ports, "up"),
	       member_text(ports, "down"));
	printf("prefixes    %s protected, %s the kernel's, %s disagreeing\n",
	       member_text(prefixes, "protected"), member_text(prefixes, "kernel"),
	       member_text(prefixes, "disagreeing"));
	print_exits(member(status, "bgp_exits"));
	if (json_object_get_boolean(member(status, "drained")))
		puts("drained     the router");
	if (member_length(status, "drained_interfaces"))
		printf("drained     %s\n", member_text(status, "drained_interfaces"));
	if (member_length(status, "areas"))
		putchar('\n');
	print_rows(status, "areas", areas);
	if (member_length(status, "tags_ahead"))
		puts("\nOn these links a full-sized packet follows its tag, and survives at least any one failure.");
	print_rows(status, "tags_ahead", ahead);
	if (member_length(status, "unprotected"))
		putchar('\n');
	print_rows(status, "unprotected", unprotected);
}

/* That there is no daemon is a status too. */
static struct json_object *ask(void)
{
	FILE *connection = client_connect(client_request("status"));
	struct json_object *status = connection ? client_read(connection) : NULL;
	bool absent = !connection && (errno == ENOENT || errno == ECONNREFUSED);

	if (connection)
		fclose(connection);
	else if (!absent)
		return client_ask(client_request("status"));
	if (status)
		return status;
	status = json_object_new_object();
	json_set_string(status, "protection", "off");
	json_set_format(status, "reason",
			absent ? "no unloopd is running in %s" : "unloopd in %s does not answer",
			client_run_dir);
	return status;
}

static int run(struct cli *cli)
{
	struct json_object *status;
	bool running;

	client_next(cli);
	status = ask();
	running = member(status, "ports");
	client_show(status, print);
	return running ? CLI_GOOD : CLI_BAD_NEWS;
}

CLI_COMMAND(status, .summary = "say whether this router is protected, and if not, why",
	    .details = "Exits with 1 if no daemon answers.\n", .options = client_options,
	    .run = run);
