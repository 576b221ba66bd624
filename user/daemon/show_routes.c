// SPDX-License-Identifier: GPL-2.0
/* Prefixes, and where each would go. */
#include "daemon/daemon.h"
#include "daemon/status.h"

#define PAGE 2000
#define MAX_HOPS 64

static const struct area *dest_area(const struct daemon *d, u32 dest)
{
	const struct area *area = &d->router.areas[(dest / UL_MAX_DESTS - 1) % UL_MAX_AREAS];

	return dest >= UL_MAX_DESTS && area_base(area) ? area : NULL;
}

static void describe_exits(const struct area *area, u32 id, struct json_object *list)
{
	const struct topo *topo = area_newest(area)->graph->topo;
	const struct known_dest *dest = &area->dests.all.at[id];

	for (u32 i = 0; i < dest->count; i++) {
		u32 node = topo_find_router(topo, dest->exits[i].router);

		if (node != TOPO_NONE)
			json_push_string(list, topo->nodes.at[node].name);
	}
}

static void describe_backup(const struct daemon *d, const struct ul_backup *backup,
			    struct json_object *item)
{
	const struct area *area = dest_area(d, backup->exit);

	if (backup->standby)
		json_push_string(json_set_array(item, "next_exits"),
				 d->router.ports[backup->standby].link.name);
	else if (area)
		describe_exits(area, ul_dest_id(backup->exit), json_set_array(item, "next_exits"));
}

static void describe(const struct daemon *d, const struct fib_entry *entry,
		     struct json_object *item)
{
	const struct area *area = dest_area(d, entry->value);

	json_set_string(item, "prefix", prefix_str(&entry->prefix));
	json_set_string(item, "state", claim_name(entry->claim));
	if (entry->via)
		json_set_string(item, "via",
				address_str(&d->router.claims.vias.at[entry->via - 1].address));
	describe_backup(d, &d->router.state->backup[backup_number(entry->stored)], item);
	if (!area)
		return;
	json_set_string(item, "area", area->name);
	describe_exits(area, ul_dest_id(entry->value), json_set_array(item, "exits"));
}

/* A full table is sent a page at a time: "more" is the "from" of the next request. */
int show_routes(struct daemon *d, struct json_object *request, struct json_object *reply,
		struct error *err __maybe_unused)
{
	size_t at = json_object_get_uint64(json_object_object_get(request, "from"));
	struct json_object *list = json_set_array(reply, "routes");

	for (size_t count = 0; at < d->router.fib.entries.len && count < PAGE; at++) {
		if (d->router.fib.entries.at[at].claim == CLAIM_NONE)
			continue;
		describe(d, &d->router.fib.entries.at[at], json_push_object(list));
		count++;
	}
	if (at < d->router.fib.entries.len)
		json_set_u64(reply, "more", at);
	return 0;
}

/* Whether packets go round a port that is to be avoided. */
static bool detours(const struct daemon *d, const struct view *view, const u32 *row)
{
	for (; ul_entry_kind(*row) == UL_HOP || ul_entry_kind(*row) == UL_TUNNEL; row++) {
		const struct port *port = view_port(&d->router, view, ul_entry_slot(*row));

		if (port && port->live.state == PORT_UP)
			return view->scheme->area_flags & UL_AREA_TAGS;
	}
	return false;
}

static void describe_tunnel(const struct daemon *d, const struct port *port, u32 number,
			    struct json_object *item)
{
	const struct ul_peer *peer = &d->router.state->peer[number % UL_MAX_PEERS];
	struct prefix address = prefix_address(port->address.family, peer->address);

	json_set_string(item, "tunnel", address_str(&address));
}

/* What a LAN's failure would branch to is left out: this is the row as neighbours fail. */
static void describe_hops(struct daemon *d, const struct view *view, const u32 *row,
			  struct json_object *list)
{
	u32 primaries = ul_entry_width(row[0]);
	bool chosen = false;

	for (u32 at = 0; at < MAX_HOPS; at++) {
		enum ul_kind kind = ul_entry_kind(row[at]);
		const struct port *port;
		struct json_object *item;
		bool up;

		if (kind == UL_BRANCH || kind == UL_ALTERNATES)
			continue;
		if (!ul_entry_leaves(row[at]))
			return;
		port = view_port(&d->router, view, ul_entry_slot(row[at]));
		if (!port)
			continue;
		up = ul_read_once(d->router.state->port[port->id].flags) & UL_PORT_UP &&
		     (port->live.state == PORT_UP || !detours(d, view, row));
		item = json_push_object(list);
		json_set_string(item, "role", at < primaries ? "primary" : "backup");
		json_set_port(item, d, port);
		json_set_string(item, "state", port_state_name(port->live.state));
		if (kind == UL_REMOTE)
			describe_tunnel(d, port, ul_entry_index(row[at]), item);
		else
			json_set_int(item, kind == UL_HOP ? "bindx" : "notvia",
				     ul_entry_index(row[at]));
		json_set_bool(item, "active", up && (at < primaries || !chosen));
		chosen |= up;
	}
}

int show_route(struct daemon *d, struct json_object *request, struct json_object *reply,
	       struct error *err)
{
	const char *text = request_string(request, "address");
	const struct fib_entry *entry = NULL;
	const struct area *area;
	struct prefix address;
	const u32 *row;

	if (!text || prefix_parse(&address, text))
		return fail(err, -EINVAL, "'%s' is not an IP address", text ?: "");
	for (int len = address.len; len >= 0 && (!entry || entry->claim == CLAIM_NONE); len--) {
		address = prefix_make(address.family, address.addr, len);
		entry = fib_find(&d->router.fib, &address);
	}
	if (!entry || entry->claim == CLAIM_NONE)
		return fail(err, -ENOENT, "no route to %s", text);
	describe(d, entry, reply);
	area = dest_area(d, entry->value);
	row = area ? view_row(area_newest(area), ul_dest_id(entry->value)) : NULL;
	if (row)
		describe_hops(d, area_newest(area), row, json_set_array(reply, "next_hops"));
	return 0;
}
