// SPDX-License-Identifier: GPL-2.0
/* The daemon's tables, as JSON. */
#include <math.h>

#include "daemon/daemon.h"
#include "daemon/status.h"
#include "topo/read.h"

#define SHOW(name)                                                             \
	int name(struct daemon *d, struct json_object *request __maybe_unused, \
		 struct json_object *reply, struct error *err __maybe_unused)

#define MAX_FLOWS 100000

void json_set_port(struct json_object *object, const struct daemon *d, const struct port *port)
{
	json_set_string(object, "interface", port->link.name);
	json_set_string(object, "neighbor", port_name(&d->router, port));
}

static void set_path(struct json_object *object, const struct iface *iface)
{
	json_set_string(object, "path", iface_path(iface));
	json_set_string(object, "reason", iface && iface->reason[0] ? iface->reason : NULL);
}

static void set_measures(struct json_object *item, const struct liveness_report *live)
{
	if (!live->armed) {
		json_set_null(item, "loss_percent");
		json_set_null(item, "round_trip_ms");
		json_set_null(item, "detection_ms");
		return;
	}
	json_set_double(item, "loss_percent", round(live->loss * 1e4) / 100);
	json_set_double(item, "round_trip_ms", round((double)live->round_trip / USEC) / 1000);
	json_set_double(item, "detection_ms", round((double)live->detection_time / MSEC * 10) / 10);
}

SHOW(show_ports)
{
	struct json_object *list = json_set_array(reply, "ports"), *item;

	for_each_port(port, &d->router) {
		struct liveness_report live = watch_get(d->watch, port->id);

		item = json_push_object(list);
		json_set_port(item, d, port);
		json_set_string(item, "address", address_str(&port->address));
		json_set_string(item, "state", port_state_name(port->live.state));
		json_set_u64(item, "for_s", (clock_now() - port->live.since) / SEC);
		json_set_int(item, "failures", port->live.failures);
		json_set_bool(item, "takes_part", port->neighbor.takes_part);
		json_set_bool(item, "probed", port->live.armed);
		set_path(item, iface_find(d, port->ifindex));
		json_set_int(item, "false_alarms", port->live.false_alarms);
		set_measures(item, &live);
		json_set_string(item, "full_size",
				full_size_name(port_full_size(&d->router, port)));
	}
	list = json_set_array(reply, "edges");
	vec_for_each(iface, &d->ifaces.all) {
		const struct link *link = links_find(&d->links, iface->asked.ifindex);

		if (!link || iface->asked.core)
			continue;
		item = json_push_object(list);
		json_set_string(item, "interface", link->name);
		set_path(item, iface);
	}
	return 0;
}

static void describe_neighbor(const struct daemon *d, const struct port *port,
			      const struct area *area, struct json_object *item)
{
	const struct hello_area *said = neighbor_said(port, area);
	const struct neighbor *peer = &port->neighbor;

	json_set_port(item, d, port);
	json_set_string(item, "area", area->name);
	json_set_bool(item, "adjacent", port->adjacent & area->bit);
	json_set_bool(item, "takes_part", peer->takes_part);
	json_set_string(item, "reason", peer->takes_part ? NULL : peer->why_not);
	if (!said)
		return;
	json_set_format(item, "base", "%016jx", (uintmax_t)said->base);
	json_set_format(item, "newest", "%016jx", (uintmax_t)said->newest);
	json_set_u64(item, "heard_ms", (d->router.now - peer->heard_at) / MSEC);
}

SHOW(show_neighbors)
{
	struct json_object *list = json_set_array(reply, "neighbors");

	for_each_port(port, &d->router) {
		for_each_area(area, &d->router) {
			if (port->areas & area->bit)
				describe_neighbor(d, port, area, json_push_object(list));
		}
	}
	return 0;
}

static void describe_view(const struct area *area, const char *role, const struct view *view,
			  struct json_object *list)
{
	struct json_object *item;

	if (!view)
		return;
	item = json_push_object(list);
	json_set_string(item, "area", area->name);
	json_set_string(item, "role", role);
	json_set_format(item, "view", "%016jx", (uintmax_t)view->era.digest);
	json_set_string(item, "scheme", view->scheme->name);
	json_set_int(item, "routers", view->graph->topo->routers);
	json_set_int(item, "links", view->graph->topo->links.len);
	json_set_int(item, "destinations", view->tables.words[UL_HDR_DESTS]);
	json_set_u64(item, "bytes", view->tables.len * sizeof(*view->tables.words));
	json_set_double(item, "compile_ms", round((double)view->compile_time / USEC) / 1000);
	if (view->scheme->deep)
		json_set_int(item, "protect", view->protect);
}

SHOW(show_views)
{
	struct json_object *list = json_set_array(reply, "views");

	for_each_area(area, &d->router) {
		describe_view(area, "base", area_base(area), list);
		describe_view(area, "next", area_next(area), list);
		describe_view(area, "waiting", area->ready, list);
		describe_view(area, "spare", area_spare(area), list);
	}
	return 0;
}

SHOW(show_counters)
{
	struct json_object *counters = json_set_object(reply, "counters");
	u64 *values = calloc(datapath_counter_count(), sizeof(*values));
	int ret = values ? datapath_counters(d->dp, values) : -ENOMEM;

	for (size_t i = 0; !ret && i < datapath_counter_count(); i++)
		json_set_u64(counters, datapath_counter_name(i), values[i]);
	free(values);
	return ret ? fail(err, ret, "cannot read the counters: %s", strerror(-ret)) : 0;
}

static int describe_topology(const struct area *area, struct json_object *reply, struct error *err)
{
	char *text = NULL;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	if (!out)
		return fail_nomem(err);
	topo_write(area->heard->topo, out);
	if (fclose(out)) {
		free(text);
		return fail_nomem(err);
	}
	json_set_string(reply, "area", area->name);
	json_set_string(reply, "text", text);
	free(text);
	return 0;
}

/* Without a name, the largest area. */
SHOW(show_topology)
{
	const char *name = request_string(request, "area");
	const struct area *best = NULL;

	for_each_area(area, &d->router) {
		if (name ? !strcmp(name, area->name) :
			   !best || area->heard->topo->routers > best->heard->topo->routers)
			best = area;
	}
	if (!best && name)
		return fail(err, -EINVAL, "no area is called '%s'; unloop status lists them", name);
	if (!best)
		return fail(err, -ENOENT, "no topology yet: %s", d->router.reading.why.text);
	return describe_topology(best, reply, err);
}

static void describe_flow(const struct daemon *d, const struct datapath_flow *flow,
			  struct json_object *item)
{
	json_set_string(item, "source", address_str(&flow->src));
	json_set_string(item, "destination", address_str(&flow->dst));
	json_set_int(item, "protocol", flow->protocol);
	json_set_int(item, "source_port", flow->sport);
	json_set_int(item, "destination_port", flow->dport);
	json_set_int(item, "label", flow->label);
	json_set_int(item, "ttl", flow->ttl);
	json_set_u64(item, "idle_ms", flow->idle / MSEC);
	json_set_port(item, d, &d->router.ports[flow->port % UL_MAX_PORTS]);
}

SHOW(show_flows)
{
	datapath_flow_vec flows = { 0 };
	struct json_object *list;
	int ret;

	if (!(d->config.scheme->area_flags & UL_AREA_FLOWS))
		return fail(err, -EINVAL, "the scheme %s keeps no flows", d->config.scheme->name);
	ret = datapath_flows(d->dp, &flows);
	json_set_u64(reply, "count", flows.len);
	list = json_set_array(reply, "flows");
	for (size_t i = 0; i < min(flows.len, MAX_FLOWS); i++)
		describe_flow(d, &flows.at[i], json_push_object(list));
	vec_free(&flows);
	return ret ? fail(err, ret, "cannot read the flows: %s", strerror(-ret)) : 0;
}
