/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon's answers about itself. What concerns forwarding is read from the shared maps. */
#ifndef UNLOOP_STATUS_H
#define UNLOOP_STATUS_H

#include "router/router.h"
#include "util/json.h"

struct daemon;

typedef int command_fn(struct daemon *d, struct json_object *request, struct json_object *reply,
		       struct error *err);

command_fn status_command, drain_command;
command_fn show_ports, show_neighbors, show_views, show_counters, show_topology, show_flows;
command_fn show_routes, show_route;

/* Adds to @list the destinations in @area that a single failure could cut off, and why. */
void exposure_list(struct daemon *d, const struct area *area, struct json_object *list);

/* NULL if @request has no such string. */
const char *request_string(struct json_object *request, const char *key);

/* Sets "interface" and "neighbor". */
void json_set_port(struct json_object *object, const struct daemon *d, const struct port *port);

#endif
