/* SPDX-License-Identifier: GPL-2.0 */
/* Things that happen: each is a line in the log and an object for "unloop monitor". */
#ifndef UNLOOP_EVENTS_H
#define UNLOOP_EVENTS_H

#include "util/json.h"

struct daemon;
struct router_event;

struct json_object *event_new(const char *type);

/* Adds the text to @event, sends it and releases it. */
__printf(4, 5) void event_send(struct daemon *d, struct json_object *event, int priority,
			       const char *fmt, ...);

void event_from_router(struct daemon *d, const struct router_event *what, const char *text);

#endif
