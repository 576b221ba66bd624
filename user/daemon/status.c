// SPDX-License-Identifier: GPL-2.0
#include "daemon/daemon.h"
#include "daemon/policy.h"
#include "daemon/status.h"

#define MAX_LISTED 100

static void set_digest(struct json_object *object, const char *key, const struct view *view)
{
	if (view)
		json_set_format(object, key, "%016jx", (uintmax_t)view->era.digest);
	else
		json_set_null(object, key);
}

static void describe_area(const struct daemon *d, const struct area *area, struct json_object *out)
{
	struct error why;

	json_set_string(out, "name", area->name);
	json_set_string(out, "protection",
			protection_name(area_protection(&d->router, area, &why)));
	json_set_string(out, "reason", why.text[0] ? why.text : NULL);
	json_set_int(out, "routers", area->heard->topo->routers);
	json_set_int(out, "links", area->heard->topo->links.len);
	set_digest(out, "base", area_base(area));
	set_digest(out, "next", area_next(area));
}

static void count_ports(const struct daemon *d, struct json_object *out)
{
	u32 up = 0, down = 0;

	for_each_port(port, &d->router) {
		u16 flags = ul_read_once(d->router.state->port[port->id].flags);

		if ((flags & (UL_PORT_UP | UL_PORT_AVOID)) == UL_PORT_UP)
			up++;
		else
			down++;
	}
	json_set_int(out, "up", up);
	json_set_int(out, "down", down);
}

static void list_tags_ahead(const struct daemon *d, struct json_object *list)
{
	for_each_port(port, &d->router) {
		struct json_object *item;

		if (!port->bound || !port_alive(port) ||
		    port_full_size(&d->router, port) != FULL_SIZE_AHEAD)
			continue;
		item = json_push_object(list);
		json_set_port(item, d, port);
		json_set_string(item, "address", address_str(&port->address));
		json_set_string(item, "reason",
				port->link.ethernet ?
					"no room, and compact frames do not cross the link" :
					"no room, and the link is not Ethernet");
	}
}

static void list_disagreeing(const struct daemon *d, struct json_object *list)
{
	size_t left = min(d->router.claims.count[CLAIM_DISAGREEING], MAX_LISTED);

	vec_for_each(entry, &d->router.fib.entries) {
		struct json_object *item;

		if (!left)
			return;
		if (entry->claim != CLAIM_DISAGREEING)
			continue;
		item = json_push_object(list);
		json_set_string(item, "destination", prefix_str(&entry->prefix));
		json_set_string(item, "reason",
				"the kernel's next hops are not those of the IGP's database");
		left--;
	}
}

/* A second exit that BGP does not pass on cannot be told from none. */
static void describe_exits(const struct daemon *d, struct json_object *out)
{
	const struct claims *claims = &d->router.claims;
	const char *fault = d->reader.backups_fault.text;

	json_set_u64(out, "backed", claims->bgp_backed);
	json_set_u64(out, "single", claims->bgp_single);
	if (!claims->bgp_single)
		json_set_null(out, "reason");
	else if (fault[0])
		json_set_string(out, "reason", fault);
	else if (strstr(d->reader.igp_name, "BIRD"))
		json_set_string(
			out, "reason",
			"if BGP hides a second, set \"add paths tx\" on the route reflector or the other exit, and \"add paths rx\" here");
	else
		json_set_string(
			out, "reason",
			"if BGP hides a second, set \"neighbor PEER addpath-tx-all-paths\" on the route reflector or the other exit");
}

int status_command(struct daemon *d, struct json_object *request __maybe_unused,
		   struct json_object *reply, struct error *err __maybe_unused)
{
	const size_t *count = d->router.claims.count;
	struct json_object *part, *unprotected;
	struct error why;

	json_set_string(reply, "protection", protection_name(router_protection(&d->router, &why)));
	json_set_string(reply, "reason", why.text[0] ? why.text : NULL);
	json_set_string(reply, "version", UNLOOP_VERSION);
	json_set_string(reply, "scheme", d->config.scheme->name);
	json_set_bool(reply, "module", stack_has_module(d->stack));
	json_set_string(reply, "igp", d->reader.igp_name[0] ? d->reader.igp_name : NULL);
	json_set_string(reply, "igp_error",
			d->router.reading.failing ? d->router.reading.why.text : NULL);
	json_set_bool(reply, "settled", router_settled(&d->router));
	json_set_u64(reply, "uptime_s", (d->router.now - d->router.started_at) / SEC);
	json_set_u64(reply, "map_bytes", datapath_memory(d->dp));
	part = json_set_object(reply, "prefixes");
	json_set_u64(part, "protected", count[CLAIM_PROTECTED]);
	json_set_u64(part, "kernel", count[CLAIM_KERNEL] + count[CLAIM_WAITING]);
	json_set_u64(part, "disagreeing", count[CLAIM_DISAGREEING]);
	describe_exits(d, json_set_object(reply, "bgp_exits"));
	count_ports(d, json_set_object(reply, "ports"));
	list_tags_ahead(d, json_set_array(reply, "tags_ahead"));
	json_set_bool(reply, "drained", d->steer.orders.overloaded);
	part = json_set_array(reply, "drained_interfaces");
	vec_for_each(raised, &d->steer.orders.costs)
		json_push_string(part, raised->before.ifname);
	part = json_set_array(reply, "areas");
	unprotected = json_set_array(reply, "unprotected");
	for_each_area(area, &d->router) {
		describe_area(d, area, json_push_object(part));
		if (area_base(area))
			exposure_list(d, area, unprotected);
	}
	list_disagreeing(d, unprotected);
	policy_list(d, unprotected);
	return 0;
}
