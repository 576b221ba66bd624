// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>

#include "daemon/daemon.h"
#include "daemon/events.h"
#include "daemon/process.h"
#include "daemon/status.h"
#include "util/text.h"

struct json_object *event_new(const char *type)
{
	struct json_object *event = json_object_new_object();
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	json_set_int(event, "time_us", now.tv_sec * 1000000LL + now.tv_nsec / USEC);
	json_set_string(event, "event", type);
	return event;
}

void event_send(struct daemon *d, struct json_object *event, int priority, const char *fmt, ...)
{
	char text[640];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	text_defuse(text);
	log_line(priority, "%s", text);
	json_set_string(event, "text", text);
	control_broadcast(&d->control, event);
	json_object_put(event);
}

static struct json_object *describe_port(const struct daemon *d, const struct router_event *what)
{
	struct json_object *event = event_new(what->kind == NEWS_PORT ? "port" : "neighbor");
	const struct port *port = what->port;

	json_set_port(event, d, port);
	if (what->kind == NEWS_NEIGHBOR) {
		json_set_bool(event, "takes_part", port->neighbor.takes_part);
		return event;
	}
	json_set_string(event, "address", address_str(&port->address));
	json_set_string(event, "state", port_state_name(port->live.state));
	if (what->flag) {
		json_set_double(event, "detection_ms", (double)port->live.detection / MSEC);
		json_set_double(event, "repair_ms", (double)port->live.repair / MSEC);
	}
	return event;
}

static struct json_object *describe_area(u64 now, const struct router_event *what)
{
	struct json_object *event = event_new(what->kind == NEWS_VIEW ? "view" : "order");
	const struct area *area = what->area;
	const struct view *view = area_newest(area);

	json_set_string(event, "area", area->name);
	if (what->kind == NEWS_ORDER) {
		json_set_string(event, "change", rank_change_name(area->order.change));
		json_set_int(event, "rank", area->order.turn.rank);
		json_set_string(event, "by", what->flag ? "messages" : "timer");
		return event;
	}
	json_set_string(event, "role", area_next(area) ? "next" : "base");
	json_set_format(event, "view", "%016jx", (uintmax_t)view->era.digest);
	json_set_double(event, "compile_ms", (double)view->compile_time / MSEC);
	json_set_double(event, "delay_ms", (double)(now - view->graph->heard_at) / MSEC);
	return event;
}

void event_from_router(struct daemon *d, const struct router_event *what, const char *text)
{
	struct json_object *event;

	if (what->kind == NEWS_LOG) {
		log_line(what->priority, "%s", text);
	} else if (what->kind == NEWS_LIMITED) {
		log_limited("%s", text);
	} else if (what->kind == NEWS_PROTECTION) {
		event = event_new("protection");
		json_set_string(event, "protection", protection_name(d->router.announced));
		event_send(d, event, what->priority, "%s", text);
		process_notify("STATUS=protection is %s", protection_name(d->router.announced));
	} else {
		event = what->port ? describe_port(d, what) : describe_area(d->router.now, what);
		event_send(d, event, what->priority, "%s", text);
	}
}
