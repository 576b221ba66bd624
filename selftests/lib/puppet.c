// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "daemon/warmup.h"
#include "selftests/lib/ktap.h"
#include "selftests/lib/puppet.h"
#include "util/netlink.h"

#define AREA_KEY 7
#define STEP (50 * MSEC)

static void must(bool ok, const struct error *err)
{
	if (!ok)
		errx(EXIT_FAILURE, "puppet: %s", err ? err->text : "out of memory");
}

static struct prefix address_of(enum puppet_router router)
{
	return prefix_address(AF_INET, (u8[]){ 10, 0, router, 2 });
}

static void open_port(struct daemon *d, enum puppet_router router)
{
	struct port *port = &d->ports[router];

	port->peer = (struct udp_peer){ .ifindex = router, .address = address_of(router) };
	port->areas = port->adjacent = 1;
	port->adjacency[0].id = router;
	port->report.live.state = PORT_UP;
	port->report.live.armed = true;
	port->unloopd.takes_part = port->unloopd.answered = true;
	port->unloopd.session.peer_session = router;
	port->unloopd.said.area_count = 1;
	port->unloopd.said.areas[0] =
		(struct hello_area){ .key = AREA_KEY, .calm = HELLO_FAR, .reach = HELLO_FAR };
	d->port_end = router + 1;
}

/* The neighbours are always of our opinion. */
static void step(struct puppet *p)
{
	struct daemon *d = &p->d;
	eventfd_t count;

	d->seen_at = d->now;
	if (!p->deaf)
		d->reader.read_at = d->now;
	for (;;) {
		areas_step(d);
		compiler_step(d);
		if (!worker_busy(&d->compiler.worker))
			break;
		eventfd_read(d->wake_fd, &count);
		compiler_collect(d);
	}
	for_each_port(port, d) {
		struct hello_area *said = &port->unloopd.said.areas[0];

		said->newest = area_wanted_digest(d, d->areas);
		said->base = p->converging ? 0 : said->newest;
	}
	views_step(d);
	claims_step(d);
	warmup_step(d);
}

void puppet_wait(struct puppet *p, u64 time)
{
	for (u64 end = p->d.now + time; p->d.now < end; p->d.now += STEP)
		step(p);
}

static void add_link(struct topo *topo, enum puppet_router a, enum puppet_router b, u32 cost)
{
	struct topo_link link = { .node = { a - 1, b - 1 }, .cost = { cost, cost } };
	struct error err;

	must(topo_add_link(topo, &link, &err) >= 0, &err);
}

void puppet_graph(struct puppet *p, bool from_self, bool from_b, u32 loose_ends)
{
	static const char *const names[] = { NULL, "B", "C", "self" };
	struct lsdb_area area = { "area",      AREA_KEY,	   AF_INET,
				  ROUTER_SELF, .topo = topo_new(), .loose_ends = loose_ends };
	struct lsdb_graph graph = { .areas = { .at = &area, .len = 1 } };
	struct error err;

	must(area.topo, NULL);
	for (u64 id = ROUTER_B; id <= ROUTER_SELF; id++) {
		struct topo_node node = { .name = (char *)names[id], .id = id };

		must(topo_add_node(area.topo, &node, &err) >= 0, &err);
	}
	add_link(area.topo, ROUTER_SELF, ROUTER_B, 1);
	if (from_self)
		add_link(area.topo, ROUTER_SELF, ROUTER_C, 5);
	if (from_b)
		add_link(area.topo, ROUTER_B, ROUTER_C, 1);
	must(!topo_finish(area.topo, &err) && !areas_learn(&p->d, &graph, &err), &err);
	topo_free(area.topo);
	puppet_wait(p, STEP);
}

void puppet_advertise(struct puppet *p, bool listed)
{
	struct lsdb_routes routes = {
		.routes = { .at = &(struct lsdb_route){ p->prefix, 0 }, .len = listed },
		.dests = { .at = &(struct lsdb_dest){ AREA_KEY, 0, 1 }, .len = 1 },
		.exits = { .at = &(struct lsdb_exit){ ROUTER_C, 0 }, .len = 1 },
	};
	struct error err;

	must(!claims_learn(&p->d, &routes, &err), &err);
	puppet_wait(p, STEP);
}

void puppet_route(struct puppet *p, enum puppet_router via)
{
	struct rtmsg route = { .rtm_family = AF_INET,
			       .rtm_dst_len = p->prefix.len,
			       .rtm_table = RT_TABLE_MAIN,
			       .rtm_protocol = p->protocol,
			       .rtm_type = RTN_UNICAST };
	struct prefix gateway = address_of(via);
	struct mirror *mirror = &p->d.fib.mirror;
	union netlink_buffer buffer;

	netlink_start(&buffer, via ? RTM_NEWROUTE : RTM_DELROUTE, NLM_F_REPLACE, &route,
		      sizeof(route));
	mnl_attr_put(&buffer.header, RTA_DST, 4, p->prefix.addr);
	mnl_attr_put(&buffer.header, RTA_GATEWAY, 4, gateway.addr);
	mnl_attr_put_u32(&buffer.header, RTA_OIF, via);
	mnl_attr_put_u32(&buffer.header, RTA_NH_ID, 1);
	must(!mirror->ops->message(mirror, &buffer.header), NULL);
	puppet_wait(p, STEP);
}

void puppet_flush(struct puppet *p)
{
	struct mirror *mirror = &p->d.fib.mirror;

	p->d.failure_at = p->d.now;
	mirror->generation++;
	mirror->ops->sweep(mirror);
	puppet_wait(p, STEP);
}

enum claim puppet_claim(const struct puppet *p)
{
	const struct fib_entry *entry = fib_find(&p->d.fib, &p->prefix);

	return entry ? entry->claim : CLAIM_NONE;
}

static struct puppet *puppet_open(void)
{
	struct puppet *p;
	struct daemon *d;
	struct error err;

	if (geteuid()) {
		ktap_skip("needs root");
		return NULL;
	}
	p = calloc(1, sizeof(*p));
	must(p, NULL);
	d = &p->d;
	p->prefix = prefix_make(AF_INET, (u8[]){ 192, 0, 2, 0 }, 24);
	p->protocol = RTPROT_ISIS;
	config_init(&d->config);
	d->now = d->started_at = clock_now();
	d->wake_fd = eventfd(0, EFD_CLOEXEC);
	d->fib.changed = claims_on_route;
	must(!datapath_open(&(struct datapath_options){ 0 }, &d->dp, &err) &&
		     !fib_open(&d->fib, &err) &&
		     !worker_start(&d->compiler.worker, "compiler", 0, d->wake_fd, &err),
	     &err);
	d->state = datapath_state(d->dp);
	open_port(d, ROUTER_B);
	open_port(d, ROUTER_C);
	puppet_graph(p, true, true, 0);
	return p;
}

static void puppet_close(struct puppet *p)
{
	struct daemon *d = &p->d;

	compiler_close(d);
	areas_close(d);
	views_close(d);
	claims_close(d);
	fib_close(&d->fib);
	datapath_close(d->dp);
	close(d->wake_fd);
	free(p);
}

bool puppet_reset(struct puppet **p)
{
	if (*p)
		puppet_close(*p);
	*p = puppet_open();
	if (!*p)
		return false;
	puppet_advertise(*p, true);
	puppet_route(*p, ROUTER_B);
	puppet_wait(*p, 60 * SEC);
	return EXPECT_EQ(puppet_claim(*p), CLAIM_PROTECTED);
}
