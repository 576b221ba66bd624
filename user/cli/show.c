// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "cli/client.h"
#include "util/table.h"

static void print_ports(struct json_object *reply)
{
	static const struct column ports[] = {
		{ "INTERFACE", "interface" },
		{ "NEIGHBOR", "neighbor" },
		{ "ADDRESS", "address" },
		{ "STATE", "state" },
		{ ">SECONDS", "for_s" },
		{ ">FAILURES", "failures" },
		{ "PROBED", "probed" },
		{ ">LOSS %", "loss_percent" },
		{ ">RTT MS", "round_trip_ms" },
		{ ">DETECT MS", "detection_ms" },
		{ "FULL SIZE", "full_size" },
		{ "PATH", "path" },
		{ "WHY", "reason" },
		{ 0 },
	};
	static const struct column edges[] = {
		{ "EDGE", "interface" },
		{ "PATH", "path" },
		{ "WHY", "reason" },
		{ 0 },
	};

	print_rows(reply, "ports", ports);
	if (member_length(reply, "ports") && member_length(reply, "edges"))
		putchar('\n');
	print_rows(reply, "edges", edges);
}

static void print_neighbors(struct json_object *reply)
{
	static const struct column columns[] = {
		{ "NEIGHBOR", "neighbor" },
		{ "INTERFACE", "interface" },
		{ "AREA", "area" },
		{ "TAKES PART", "takes_part" },
		{ "NEWEST VIEW", "newest" },
		{ "WHY NOT", "reason" },
		{ 0 },
	};

	print_rows(reply, "neighbors", columns);
}

static void print_views(struct json_object *reply)
{
	static const struct column columns[] = {
		{ "AREA", "area" },
		{ "ROLE", "role" },
		{ "VIEW", "view" },
		{ "SCHEME", "scheme" },
		{ ">ROUTERS", "routers" },
		{ ">LINKS", "links" },
		{ ">BYTES", "bytes" },
		{ ">COMPILE MS", "compile_ms" },
		{ 0 },
	};

	print_rows(reply, "views", columns);
}

static void print_routes(struct json_object *reply)
{
	static const struct column columns[] = {
		{ "PREFIX", "prefix" }, { "STATE", "state" }, { "VIA", "via" },
		{ "AREA", "area" },	{ "EXITS", "exits" }, { 0 },
	};

	print_rows(reply, "routes", columns);
}

static void print_counters(struct json_object *reply)
{
	struct table table = { 0 };

	table_head(&table, "COUNTER", ">PACKETS");
	json_object_object_foreach(member(reply, "counters"), name, value) {
		if (!json_object_get_uint64(value))
			continue;
		table_cell(&table, "%s", name);
		table_cell(&table, "%s", json_object_get_string(value));
	}
	table_print(&table, stdout);
}

/* Gathers the pages of a long answer into its first. */
static struct json_object *ask_all(const char *what)
{
	struct json_object *reply = client_ask(client_request(what));

	while (member(reply, "more")) {
		struct json_object *request = client_request(what), *page;

		json_set(request, "from", json_object_get(member(reply, "more")));
		page = client_ask(request);
		for (size_t i = 0; i < member_length(page, what); i++)
			json_push(member(reply, what), json_object_get(member_item(page, what, i)));
		json_object_object_del(reply, "more");
		if (member(page, "more"))
			json_set(reply, "more", json_object_get(member(page, "more")));
		json_object_put(page);
	}
	return reply;
}

static int run(struct cli *cli)
{
	static const char *const names[] = { "ports",  "neighbors", "views",
					     "routes", "counters",  NULL };
	static void (*const printers[])(struct json_object *) = {
		print_ports, print_neighbors, print_views, print_routes, print_counters,
	};
	int what;

	client_next(cli);
	what = cli_choice("show", cli->args[0], names);
	client_show(ask_all(names[what]), printers[what]);
	return CLI_GOOD;
}

CLI_COMMAND(show, .operands = "ports|neighbors|views|routes|counters", .min_args = 1, .max_args = 1,
	    .summary = "list what the daemon holds", .options = client_options, .run = run);
