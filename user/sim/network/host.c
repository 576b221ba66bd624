// SPDX-License-Identifier: GPL-2.0
/* What unloopd is to a router, on the simulated clock: threads and sockets become events. */
#include "sim/network/model.h"

#define host_of(r) container_of(r, struct host, router)

#define LATENCY (100 * USEC) /* of the main thread */
#define DUMP_AFTER SEC /* a link's loss, to find the routes that went with it */

static u64 host_draw(struct node *node, u64 most)
{
	return draw(&node->net->host_random, most);
}

static void step(struct node *node, const struct event *event);

static void step_by(struct host *host, u64 when)
{
	struct node *node = host->node;

	when = max(when, node->net->now + LATENCY);
	if (when >= host->step_at)
		return;
	host->step_at = when;
	network_schedule(node, when - node->net->now, (struct event){ .run = step });
}

/* The router, ready to be told a fact and to take a step after it. */
static struct router *attend(struct host *host)
{
	host->router.now = host->live.clock.now = host->node->net->now;
	step_by(host, 0);
	return &host->router;
}

static bool same_name(const struct view *a, const struct view *b)
{
	return a && b && a->era.digest != b->era.digest && a->shared->name == b->shared->name;
}

static void note_forwarding(struct host *host)
{
	u64 digest = 0;

	for_each_area(area, &host->router) {
		digest = hash_mix(digest, host->state.area[area->id].word);
		host->node->net->collided |= same_name(area_next(area), area_base(area)) ||
					     same_name(area_newest(area), area_spare(area));
	}
	for_each_port_or_uplink(port, &host->router)
		digest = hash_mix(digest, host->state.port[port->id].flags | port->bound << 16);
	host->node->net->changed |= digest != host->forwarding;
	host->forwarding = digest;
}

void host_follow_liveness(struct host *host)
{
	if (!host->live.news)
		return;
	host->live.news = false;
	for (u32 id = 1; id < host->live.end; id++) {
		struct liveness_port *port = &host->live.port[id];

		if (port->report.repair == NEVER && port->report.state == PORT_SILENT)
			referee_alarm(host->node->net->referee, host->node, port->set.ifindex - 1);
		port->report.repair = 0;
	}
	note_forwarding(host);
	attend(host);
}

static void tell_route(struct host *host, u32 prefix, struct model_route route, bool added)
{
	static const u8 origins[] = { [KIND_IGP] = ROUTE_IGP,
				      [KIND_RECURSIVE] = ROUTE_OTHER,
				      [KIND_FLOATING] = ROUTE_OTHER };
	struct hop hops[STORY_LINKS];
	struct route_news news = { prefix_numbered(prefix), .hops = hops, .replaces = true };

	if (route.kind == KIND_NONE)
		return;
	memset(hops, 0, sizeof(hops));
	for_each_bit(link, route.hops) {
		hops[news.hop_count].ifindex = link + 1;
		hops[news.hop_count++].gateway = gateway_on(host->node, link);
	}
	if (route.kind == KIND_LOCAL && BEYOND_UPLINK >> prefix & 1)
		hops[news.hop_count++].ifindex = UPLINK + 1;
	news.route.origin = origins[route.kind];
	news.route.generation = host->generation;
	if (claims_on_route(attend(host), &news, added) < 0)
		network_fault(host->node->net, "out of memory");
}

/* The event's link is the prefix, and its table has the old route and the new. */
static void hear_route(struct node *node, const struct event *event)
{
	const struct model_route *routes = event->table.route;

	tell_route(node->host, event->link, routes[!!routes[1].kind], routes[1].kind);
}

void host_route(struct node *node, u32 prefix, struct model_route old)
{
	struct event event = { hear_route, .link = prefix, .unsettles = true,
			       .table = { { old, node->kernel.route[prefix] } } };

	if (node->host)
		network_schedule(node, ROUTE_NEWS, event);
}

static void dump_routes(struct node *node, const struct event *event __maybe_unused)
{
	struct host *host = node->host;

	host->generation++;
	for (u32 prefix = 0; prefix < STORY_PREFIXES; prefix++)
		tell_route(host, prefix, node->kernel.route[prefix], true);
	claims_on_dump(attend(host), host->generation);
}

static bool announced_carrier(const struct node *node, u32 link)
{
	return link == UPLINK ? !node->uplink_lost : node->carrier >> link & 1;
}

void host_carrier(struct node *node, u32 link)
{
	bool carrier = announced_carrier(node, link);

	if (!node->host)
		return;
	attend(node->host);
	liveness_carrier(&node->host->live, link + 1, carrier);
	host_follow_liveness(node->host);
	watch_wake(node);
	if (!carrier)
		network_schedule(node, DUMP_AFTER,
				 (struct event){ dump_routes, .unsettles = true });
}

void host_flooding(struct node *node)
{
	if (node->host)
		reading_flooding(attend(node->host));
}

static void read_database(struct node *node, const struct event *event __maybe_unused)
{
	struct host *host = node->host;
	struct router *r = attend(host);
	struct lsdb_routes *routes = NULL;
	struct lsdb_graph *graph = NULL;

	host->reading = false;
	if (!node->suite.running) {
		reading_failed(r, -ECONNREFUSED, &(struct error){ "it is not running" });
		return;
	}
	if (host->version != node->suite.version) {
		graph = igp_model_graph(node);
		routes = igp_model_routes(node);
	}
	host->version = node->suite.version;
	if (!node->net->result->fault.text[0] &&
	    (reading_graph(r, graph) || reading_routes(r, routes)))
		network_fault(node->net, "%s", r->reading.fault.text);
	if (graph)
		lsdb_graph_free(graph);
	if (routes)
		lsdb_routes_free(routes);
}

/* The event's link is the question. */
static void read_recursives(struct node *node, const struct event *event)
{
	struct lsdb_recursive routes[STORY_PREFIXES];
	struct lsdb_recursives list = { { routes, 0, 0 } };
	struct host *host = node->host;
	u64 digest = 1;
	bool news;

	for (u32 prefix = PREFIX_BGP; prefix < STORY_PREFIXES; prefix++) {
		struct model_route route = node->suite.rib.route[prefix];
		struct lsdb_recursive listed = { prefix_numbered(prefix),
						 .bgp = prefix == PREFIX_BGP };
		u32 via = route.kind == KIND_RECURSIVE ? route.via : NO_WAY;
		u32 next = listed.bgp && route.kind ? rib_best_exit(&node->suite, via) : NO_WAY;

		if (via != NO_WAY)
			listed.via = prefix_numbered(via);
		if (next != NO_WAY)
			listed.backup = prefix_numbered(next);
		if (via == NO_WAY && next == NO_WAY)
			continue;
		routes[list.routes.len++] = listed;
		digest = hash_mix(hash_mix(digest, prefix), (u64)via << 32 | next);
	}
	news = digest != host->listed;
	if (event->link == ASK_LIST)
		host->listed = digest;
	host->listing = false;
	reading_recursives(attend(host), news, news && event->link == ASK_LIST ? &list : NULL);
}

static void step(struct node *node, const struct event *event __maybe_unused)
{
	const struct story_timing *timing = &node->net->story->timing;
	struct host *host = node->host;
	struct router *r = &host->router;
	enum reading_question ask;

	if (host->step_at != node->net->now)
		return;
	host->step_at = r->wake_at = NEVER;
	r->now = host->live.clock.now = node->net->now;
	router_step(r);
	if (r->demand_stale)
		memset(host->demand, 0, sizeof(host->demand));
	r->demand_stale = false;
	if (!host->reading && reading_due(r)) {
		host->reading = true;
		network_schedule(node, host_draw(node, timing->read),
				 (struct event){ .run = read_database });
	}
	ask = host->listing ? ASK_NOTHING : reading_recursives_due(r);
	if (ask != ASK_NOTHING) {
		host->listing = true;
		network_schedule(node, host_draw(node, timing->read),
				 (struct event){ read_recursives, .link = ask });
	}
	note_forwarding(host);
	step_by(host, r->wake_at);
}

static int set_prefix(struct router *r, const struct prefix *prefix, u32 dest,
		      struct error *err __maybe_unused)
{
	struct host *host = host_of(r);
	const struct ul_backup *backup = &host->state.backup[backup_number(dest)];

	network_tell(host->node, "prefix %u has the value %#x, or %#x and then %#x",
		     prefix->addr[3], dest, backup->dest, backup->exit);
	host->values[prefix->addr[3]] = dest;
	host->node->net->changed = true;
	return 0;
}

/* The router keeps the words for as long as they are loaded. */
static int add_tables(struct router *r, const struct tables *tables, u32 *offset, struct error *err)
{
	struct host *host = host_of(r);

	for (u32 i = 0; i < UL_MAX_VIEWS; i++) {
		if (host->tables[i].words)
			continue;
		host->tables[i] = *tables;
		*offset = i << 24;
		return 0;
	}
	return fail_nomem(err);
}

static void remove_tables(struct router *r, u32 offset)
{
	host_of(r)->tables[offset >> 24] = (struct tables){ 0 };
}

static void heartbeat(struct router *r __maybe_unused, u64 lease __maybe_unused)
{
}

static void compiled(struct node *node, const struct event *event __maybe_unused)
{
	struct router *r = attend(node->host);

	compile_run(&r->compile);
	compile_done(r);
}

static void compile(struct router *r)
{
	struct node *node = host_of(r)->node;

	network_schedule(node, host_draw(node, node->net->story->timing.compile),
			 (struct event){ compiled, .unsettles = true });
}

static bool find_link(struct router *r, u32 ifindex, const char *name, struct port_link *out)
{
	u32 link = name ? (u32)(name[0] - 'a') : ifindex - 1;

	*out = (struct port_link){ link + 1,
				   { 'a' + link },
				   announced_carrier(host_of(r)->node, link),
				   .served = r->phase != PHASE_STARTING };
	return true;
}

static void set_liveness(struct router *r, const struct port *port)
{
	struct host *host = host_of(r);

	liveness_set(&host->live, port->id, &port->set, port->id);
	host_follow_liveness(host);
	watch_wake(host->node);
}

static struct liveness_report get_liveness(struct router *r, const struct port *port)
{
	return liveness_report(&host_of(r)->live, port->id);
}

static void hear_hello(struct node *node, const struct event *event)
{
	struct prefix from = gateway_on(node, event->link);

	if (carries(far_end(node, event->link), event->link) && watch_hear(node, event->link))
		neighbor_hear(attend(node->host), event->link + 1, &from, event->hello, event->len);
}

static void send_hello(struct router *r, const struct port *port, const u8 *buf, size_t len)
{
	struct event event = { hear_hello, .link = port->ifindex - 1, .len = len };
	struct node *node = host_of(r)->node;
	struct network *net = node->net;
	u64 transit = wire_transit(node, event.link);

	if (transit == NEVER || random_below(&net->host_random, 100) < net->story->hello_loss)
		return;
	memcpy(event.hello, buf, min(len, sizeof(event.hello)));
	network_schedule(far_end(node, event.link), transit, event);
}

static void hear_far(struct node *node, const struct event *event)
{
	struct prefix from = prefix_numbered(event->sender);

	if (node->host)
		peer_hear(attend(node->host), &from, event->hello, event->len);
}

static void send_far(struct router *r, const struct prefix *from, const struct prefix *to,
		     const u8 *buf, size_t len)
{
	struct event event = { hear_far, .len = len, .sender = from->addr[3] };
	struct node *node = host_of(r)->node, *far = &node->net->nodes[to->addr[3]];

	memcpy(event.hello, buf, min(len, sizeof(event.hello)));
	if (far->host && trip_with(node, far->id, NULL).fate == FATE_DELIVERED)
		network_schedule(far, host_draw(node, 5 * MSEC), event);
}

static u64 random_number(struct router *r)
{
	return random_next(&host_of(r)->node->net->host_random);
}

static void tell(struct router *r, const struct router_event *event, const char *text)
{
	network_tell(host_of(r)->node, "unloopd: %s", text);
	if (event->priority == LOG_ERR)
		network_fault(host_of(r)->node->net, "%s", text);
}

/* Links have no MAC addresses to resolve. */
static const struct router_ops ops = {
	.set_prefix = set_prefix,
	.add_tables = add_tables,
	.remove_tables = remove_tables,
	.heartbeat = heartbeat,
	.compile = compile,
	.find_link = find_link,
	.set_liveness = set_liveness,
	.get_liveness = get_liveness,
	.send_hello = send_hello,
	.send_far = send_far,
	.random = random_number,
	.event = tell,
};

void host_start(struct node *node)
{
	struct host *host = calloc(1, sizeof(*host));
	struct router *r;

	if (!host) {
		network_fault(node->net, "out of memory");
		return;
	}
	node->host = host;
	host->node = node;
	host->step_at = NEVER;
	r = attend(host);
	r->ops = &ops;
	r->config = &node->net->config;
	r->state = host->live.state = &host->state;
	host->live.ops = &watch_ops;
	host->live.tick_at = node->net->now;
	r->links_known = r->routes_known = true;
	router_open(r);
	liveness_configure(&host->live, r->config);
	dump_routes(node, NULL);
}

void host_stop(struct node *node)
{
	if (node->host)
		router_close(&node->host->router);
	free(node->host);
	node->host = NULL;
}
