// SPDX-License-Identifier: GPL-2.0
/* The Prometheus text format, for node_exporter's textfile collector or an inetd-style socket. */
#include <string.h>

#include "cli/client.h"

static void family(const char *name, const char *type, const char *help)
{
	printf("# HELP unloop_%s %s\n# TYPE unloop_%s %s\n", name, help, name, type);
}

static void print_label(const char *lead, const char *name, const char *value)
{
	printf("%s%s=\"", lead, name);
	for (; *value; value++)
		printf(*value == '"' || *value == '\\' ? "\\%c" : "%c", *value);
	putchar('"');
}

static void sample(const char *name, const char *label, const char *text, u64 value)
{
	printf("unloop_%s", name);
	if (label) {
		print_label("{", label, text);
		putchar('}');
	}
	printf(" %ju\n", (uintmax_t)value);
}

static void gauge(const char *name, const char *help, struct json_object *value)
{
	family(name, "gauge", help);
	sample(name, NULL, NULL, json_object_get_uint64(value));
}

static void print_status(struct json_object *status)
{
	static const char *const levels[] = { "off", "partial", "full" };

	family("protection", "gauge", "1 for the level of protection in force.");
	for (size_t i = 0; i < ARRAY_SIZE(levels); i++)
		sample("protection", "level", levels[i],
		       !strcmp(member_text(status, "protection"), levels[i]));
	gauge("settled", "1 if every router holds the same view.", member(status, "settled"));
	gauge("module", "1 if unloop.ko is in use.", member(status, "module"));
	gauge("map_bytes", "Memory held in BPF maps.", member(status, "map_bytes"));
	gauge("uptime_seconds", "Time since the daemon started.", member(status, "uptime_s"));
	family("igp_readable", "gauge", "1 if the IGP answered when last asked.");
	sample("igp_readable", NULL, NULL, member(status, "igp") && !member(status, "igp_error"));
	family("prefixes", "gauge", "Prefixes, by who forwards them.");
	json_object_object_foreach(member(status, "prefixes"), state, count)
		sample("prefixes", "state", state, json_object_get_uint64(count));
}

static void port_labels(const char *name, struct json_object *port)
{
	printf("unloop_%s", name);
	print_label("{", "interface", member_text(port, "interface"));
	print_label(",", "address", member_text(port, "address"));
}

/* A port that has no value for @key is left out. */
static void port_family(struct json_object *all, const char *name, const char *type,
			const char *key, double unit, const char *help)
{
	family(name, type, help);
	for (size_t i = 0; i < member_length(all, "ports"); i++) {
		struct json_object *port = member_item(all, "ports", i);

		if (!member(port, key))
			continue;
		port_labels(name, port);
		printf("} %.10g\n", json_object_get_double(member(port, key)) * unit);
	}
}

static void print_ports(struct json_object *all)
{
	family("port_up", "gauge", "1 if the port carries traffic.");
	for (size_t i = 0; i < member_length(all, "ports"); i++) {
		struct json_object *port = member_item(all, "ports", i);

		port_labels("port_up", port);
		printf("} %d\n", !strcmp(member_text(port, "state"), "up"));
	}
	port_family(all, "port_failures_total", "counter", "failures", 1,
		    "Times that the port has failed.");
	port_family(all, "port_false_alarms_total", "counter", "false_alarms", 1,
		    "Failures after which the link answered at once.");
	port_family(all, "port_loss_ratio", "gauge", "loss_percent", 0.01,
		    "Share of recent probes that got no echo.");
	port_family(all, "port_round_trip_seconds", "gauge", "round_trip_ms", 0.001,
		    "Smoothed time from a probe to its echo.");
	port_family(all, "port_detection_seconds", "gauge", "detection_ms", 0.001,
		    "The longest that silence would now take to find.");
	family("port_full_size", "gauge", "1 for the way that full-sized packets are tagged.");
	for (size_t i = 0; i < member_length(all, "ports"); i++) {
		struct json_object *port = member_item(all, "ports", i);

		port_labels("port_full_size", port);
		print_label(",", "way", member_text(port, "full_size"));
		puts("} 1");
	}
}

static void print(struct json_object *all)
{
	print_status(all);
	print_ports(all);
	family("packets_total", "counter", "Packets, by what became of them.");
	json_object_object_foreach(member(all, "counters"), name, count)
		sample("packets_total", "verdict", name, json_object_get_uint64(count));
}

static void merge(struct json_object *all, const char *what)
{
	struct json_object *reply = client_ask(client_request(what));

	json_set(all, what, json_object_get(member(reply, what)));
	json_object_put(reply);
}

static int run(struct cli *cli)
{
	struct json_object *all;

	client_next(cli);
	all = client_ask(client_request("status"));
	merge(all, "ports");
	merge(all, "counters");
	client_show(all, print);
	return CLI_GOOD;
}

CLI_COMMAND(metrics, .summary = "print metrics for Prometheus", .options = client_options,
	    .run = run);
