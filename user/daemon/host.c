// SPDX-License-Identifier: GPL-2.0
/* What the router asks for, as calls on the data plane, the kernel and our other threads. */
#include <net/if_arp.h>
#include <sys/random.h>

#include "daemon/daemon.h"
#include "daemon/events.h"
#include "daemon/process.h"
#include "daemon/udp.h"

#define BATCH 1024

#define daemon_of(r) container_of(r, struct daemon, router)

static int set_prefix(struct router *r, const struct prefix *prefix, u32 value, struct error *err)
{
	return datapath_set_prefix(daemon_of(r)->dp, prefix, value, err);
}

static int add_tables(struct router *r, const struct tables *tables, u32 *offset, struct error *err)
{
	return datapath_add_tables(daemon_of(r)->dp, tables->words, tables->len, offset, err);
}

static void remove_tables(struct router *r, u32 offset)
{
	datapath_remove_tables(daemon_of(r)->dp, offset);
}

static void heartbeat(struct router *r, u64 lease)
{
	process_notify("WATCHDOG=1");
	if (lease)
		datapath_lease(daemon_of(r)->dp, lease);
	datapath_tidy(daemon_of(r)->dp);
}

static void run_compile(void *arg)
{
	struct compile_job *job = arg;
	u64 start = clock_now();

	compile_run(job);
	job->view->compile_time = clock_now() - start;
}

static void compile(struct router *r)
{
	worker_submit(&daemon_of(r)->compiler, run_compile, &r->compile);
}

static bool find_link(struct router *r, u32 ifindex, const char *name, struct port_link *out)
{
	const struct daemon *d = daemon_of(r);
	const struct link *link =
		name ? links_find_name(&d->links, name) : links_find(&d->links, ifindex);
	const struct iface *iface = link ? iface_find(d, link->ifindex) : NULL;

	if (!link)
		return false;
	out->ifindex = link->ifindex;
	memcpy(out->name, link->name, sizeof(out->name));
	out->carrier = link_flags_running(link->flags);
	out->ethernet = link->type == ARPHRD_ETHER;
	out->served = iface && iface->served;
	out->drained = journal_find(&d->steer.orders, link->name);
	return true;
}

static void resolve(struct router *r, const struct port *port)
{
	links_query(&daemon_of(r)->links, port->ifindex, &port->address);
}

static void set_liveness(struct router *r, const struct port *port)
{
	watch_set(daemon_of(r)->watch, port->id, &port->set);
}

static struct liveness_report get_liveness(struct router *r, const struct port *port)
{
	return watch_get(daemon_of(r)->watch, port->id);
}

static void send_hello(struct router *r, const struct port *port, const u8 *buf, size_t len)
{
	udp_send(daemon_of(r)->hello_fd[port->address.family == AF_INET6], port->ifindex,
		 &port->address, UL_UDP_PORT, buf, len);
}

static void send_far(struct router *r, const struct prefix *from, const struct prefix *to,
		     const u8 *buf, size_t len)
{
	udp_send_far(daemon_of(r)->peer_fd[to->family == AF_INET6], from, to, UL_PEER_PORT, buf,
		     len);
}

static u64 random_number(struct router *r __maybe_unused)
{
	u64 value;

	return getrandom(&value, sizeof(value), 0) == sizeof(value) ? value : clock_now();
}

static void event(struct router *r, const struct router_event *what, const char *text)
{
	event_from_router(daemon_of(r), what, text);
}

const struct router_ops daemon_ops = {
	.set_prefix = set_prefix,
	.add_tables = add_tables,
	.remove_tables = remove_tables,
	.heartbeat = heartbeat,
	.compile = compile,
	.find_link = find_link,
	.resolve = resolve,
	.set_liveness = set_liveness,
	.get_liveness = get_liveness,
	.send_hello = send_hello,
	.send_far = send_far,
	.random = random_number,
	.event = event,
};

void host_read_hellos(struct daemon *d, int fd)
{
	u8 buf[HELLO_MAX + 1];
	struct udp_peer from;
	ssize_t len;

	for (int i = 0; i < BATCH && (len = udp_receive(fd, &from, buf, sizeof(buf))) >= 0; i++) {
		if (fd == d->peer_fd[from.address.family == AF_INET6])
			peer_hear(&d->router, &from.address, buf, len);
		else if (from.ttl == UL_ON_LINK_TTL)
			neighbor_hear(&d->router, from.ifindex, &from.address, buf, len);
	}
}

static void answer(void *ctx, const struct ul_demand_key *key)
{
	struct daemon *d = ctx;
	struct ul_demand_value value;

	if (view_demand(&d->router, key, &value))
		datapath_demand_set(d->dp, key, &value);
}

/* The data plane limits the rate of requests, so they are answered on the main thread. */
void host_read_demand(struct daemon *d)
{
	datapath_demand_read(d->dp, answer, d);
}
