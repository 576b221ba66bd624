// SPDX-License-Identifier: GPL-2.0
/* The router under test: compiled tables and the shipped loader, with no daemon around them. */
#include <linux/rtnetlink.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>

#include "load/load.h"
#include "tools/bench/bench.h"
#include "tools/bench/driver.h"
#include "topo/read.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/hash.h"
#include "util/netlink.h"

#define ROUTER_NAME "KansasCity"
#define VIEW 1
#define VIEW_NAME 0xbeef
#define VPN_PREFIX "10.64.0.0/10"

static u32 ifindex_of(u32 slot)
{
	return INGRESS_IFINDEX + 1 + slot;
}

static void set_macs(u8 *ours, u8 *theirs, u32 ifindex)
{
	memcpy(ours, (u8[]){ 2, 0, 0, 0, 0, ifindex }, 6);
	memcpy(theirs, (u8[]){ 2, 0, 0, 0, 1, ifindex }, 6);
}

static u16 vlan_of(const struct rig *router, u32 ifindex)
{
	return router->kind == RIG_ORDINARY ? DRIVER_VLAN(ifindex) : 0;
}

static u32 ingress_of(const struct rig *router)
{
	return router->kind == RIG_PINNED ? ifindex_of(0) : INGRESS_IFINDEX;
}

static struct ul_packet arriving(const struct rig *router, u32 dest)
{
	if (router->kind != RIG_PINNED)
		return (struct ul_packet){ .dest = dest };
	return (struct ul_packet){ .dest = dest,
				   .in = 1,
				   .tag = { VIEW_NAME, .flags = UL_TAG_PINNED } };
}

void rig_arrival(const struct rig *router, struct frame_spec *spec)
{
	set_macs(spec->dst_mac, spec->src_mac, ingress_of(router));
	spec->vlan = vlan_of(router, INGRESS_IFINDEX);
	spec->tag = arriving(router, 0).tag;
}

void rig_departure(const struct rig *router, struct frame_spec *spec, u32 slot)
{
	spec->vlan = vlan_of(router, ifindex_of(slot));
	set_macs(spec->src_mac, spec->dst_mac, ifindex_of(slot));
}

static void make_links(struct rig *router)
{
	FILE *ip;

	must(!unshare(CLONE_NEWNET | CLONE_NEWNS), "needs root, for a network namespace");
	/* With somewhere to pin it, packets go through the entry program, as on a real router. */
	must(!mount("none", "/", "none", MS_REC | MS_PRIVATE, NULL) &&
		     !mount("bpf", "/sys/fs/bpf", "bpf", 0, NULL),
	     "cannot mount a BPF file system");
	must(!system("cd /proc/sys/net && echo 1 > ipv4/ip_forward && "
		     "echo 1 > ipv6/conf/all/forwarding && echo 0 > ipv4/conf/all/rp_filter && "
		     "echo 0 > ipv4/conf/default/rp_filter && "
		     "echo 1 > ipv6/conf/default/addr_gen_mode"),
	     "cannot turn forwarding on");
	ip = popen("ip -batch -", "we");
	must(ip, "cannot run ip");
	for (u32 i = INGRESS_IFINDEX; i < ifindex_of(router->slots); i++) {
		fprintf(ip, "link add v%u index %u address 02:00:00:00:00:%02x", i, i, i);
		fprintf(ip, " type veth peer name far%u index %u\n", i, i + FAR_END);
		fprintf(ip, "link set v%u up\nlink set far%u up\n", i, i);
		fprintf(ip, "address add 10.0.%u.1/24 dev v%u\n", i, i);
		fprintf(ip, "address add fd00:%x::1/64 dev v%u nodad\n", i, i);
		fprintf(ip, "neigh add 10.0.%u.2 lladdr 02:00:00:00:01:%02x dev v%u\n", i, i, i);
		fprintf(ip, "neigh add fd00:%x::2 lladdr 02:00:00:00:01:%02x dev v%u\n", i, i, i);
	}
	fprintf(ip, "link add nic index %u up type bridge\n", NIC_IFINDEX);
	fputs("address add 10.0.9.1/24 dev nic\n", ip);
	must(!pclose(ip), "cannot make the links");
	/* Without XDP, a veth takes redirected frames only with GRO on. */
	must(!system("ethtool -K v10 gro on"), "cannot turn GRO on");
	router->netlink = netlink_open(NETLINK_ROUTE);
	must(router->netlink, "cannot open a netlink socket");
}

static struct prefix gateway(const struct rig *router, u32 slot)
{
	if (router->v6)
		return prefix_address(AF_INET6, (u8[16]){ 0xfd, 0, 0, ifindex_of(slot), [15] = 2 });
	return prefix_address(AF_INET, (u8[]){ 10, 0, ifindex_of(slot), 2 });
}

/* Returns false if the prefix is there already. */
static bool add_kernel_route(struct rig *router, const struct prefix *prefix, u32 slot)
{
	struct rtmsg header = { .rtm_family = prefix->family,
				.rtm_dst_len = prefix->len,
				.rtm_table = RT_TABLE_MAIN,
				.rtm_protocol = RTPROT_STATIC,
				.rtm_type = RTN_UNICAST };
	size_t bytes = family_bytes(prefix->family);
	union netlink_buffer buffer;
	int ret;

	netlink_start(&buffer, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_EXCL, &header, sizeof(header));
	mnl_attr_put(&buffer.header, RTA_DST, bytes, prefix->addr);
	mnl_attr_put(&buffer.header, RTA_GATEWAY, bytes, gateway(router, slot).addr);
	mnl_attr_put_u32(&buffer.header, RTA_OIF, ifindex_of(slot));
	ret = netlink_ask(router->netlink, &buffer.header, NULL, NULL);
	must(!ret || ret == -EEXIST, "cannot add %s: %s", prefix_str(prefix), strerror(-ret));
	return !ret;
}

u32 rig_decide(const struct rig *router, u32 dest, struct ul_tag *tag)
{
	struct ul_env env = { router->state, router->views, ARRAY_SIZE(router->views) };
	struct ul_packet packet = arriving(router, dest);

	if (!ul_verdict_forwards(env_decide(&env, &packet)) || packet.out == packet.in)
		return UL_MAX_SLOTS;
	*tag = packet.tag;
	return packet.out - 1;
}

static void add_routes(struct rig *router, u32 count)
{
	struct error err;
	struct ul_tag tag;
	u64 seed = count;

	while (router->prefixes.len < count) {
		struct prefix prefix = workload_prefix(&seed, router->v6);
		u32 dest = router->dests.at[random_below(&seed, router->dests.len)];
		u64 start;

		if (!add_kernel_route(router, &prefix, rig_decide(router, dest, &tag)))
			continue;
		start = clock_now();
		must(!datapath_set_prefix(router->dp, &prefix, dest, &err), "%s", err.text);
		router->loading += clock_now() - start;
		must(!vec_push(&router->prefixes, prefix), "out of memory");
	}
}

static void install(struct rig *router, const struct scheme *scheme)
{
	const struct tables *tables = &router->views[VIEW].tables;
	struct ul_view *view = &router->state->view[VIEW];
	struct error err;

	must(!datapath_add_tables(router->dp, tables->words, tables->len, &view->tables, &err),
	     "%s", err.text);
	view->dests = tables->words[UL_HDR_DESTS];
	view->name = VIEW_NAME;
	for (u32 slot = 0; slot < router->slots; slot++) {
		struct ul_port *port = &router->state->port[slot + 1];

		*port = (struct ul_port){ .flags = UL_PORT_UP | UL_PORT_LINK_UP | UL_PORT_TAGS,
					  .areas = 1,
					  .ifindex = ifindex_of(slot),
					  .xdp_ifindex = ifindex_of(slot),
					  .mtu = 1500,
					  .vlan = vlan_of(router, ifindex_of(slot)),
					  .family = router->v6 ? AF_INET6 : AF_INET };
		set_macs(port->src_mac, port->dst_mac, port->ifindex);
		memcpy(port->address, gateway(router, slot).addr, sizeof(port->address));
		view->port[slot] = slot + 1;
		view->slot[slot + 1] = slot + 1;
	}
	router->state->area[0] = (union ul_area){ { VIEW, VIEW, 0, scheme->area_flags } };
	if (router->kind == RIG_PINNED)
		router->state->area[0].flags |= UL_AREA_PIN;
	datapath_lease(router->dp, 3600 * SEC);
}

static const struct scheme *compile(struct rig *router, const struct rig_options *options)
{
	struct scheme_job job = { .protect = 2 };
	struct tables *tables = &router->views[VIEW].tables;
	struct topo *topo;
	struct error err;
	size_t len;
	char *text;

	job.scheme = scheme_find(options->scheme, &err);
	must(job.scheme && !file_read(options->topology, TOPO_MAX_FILE, &text, &len, &err) &&
		     !load_topology(&(struct load){ .name = options->topology }, text, len, &topo,
				    &err),
	     "%s", err.text);
	job.topo = topo;
	must(topo_find_name(topo, ROUTER_NAME) != TOPO_NONE, "no router " ROUTER_NAME);
	must(!scheme_compile(&job, topo_find_name(topo, ROUTER_NAME), tables, &err), "%s",
	     err.text);
	router->slots = tables->words[UL_HDR_SLOTS];
	topo_free(topo);
	free(text);
	return job.scheme;
}

static void choose_dests(struct rig *router, bool tagged)
{
	for (u32 id = 0; id < router->state->view[VIEW].dests; id++) {
		struct ul_tag tag;

		if (rig_decide(router, UL_DEST(0, id), &tag) < UL_MAX_SLOTS &&
		    ul_tagged(&tag) == tagged)
			must(!vec_push(&router->dests, UL_DEST(0, id)), "out of memory");
	}
}

static void choose_failure(struct rig *router, bool stays_down)
{
	for (router->doomed = 0; router->doomed < router->slots; router->doomed++) {
		u16 *flags = &router->state->port[router->doomed + 1].flags, before = *flags;

		*flags = 0;
		choose_dests(router, true);
		*flags = router->dests.len && stays_down ? 0 : before;
		if (router->dests.len)
			return;
	}
	errx(1, "no failure needs the option");
}

void rig_attach(struct rig *router, enum attachment attachment)
{
	for (u32 i = INGRESS_IFINDEX; i < ifindex_of(router->slots); i++) {
		struct datapath_iface iface = { i,
						"veth",
						i,
						.core = i != INGRESS_IFINDEX,
						.mac = { 2, 0, 0, 0, 0, i },
						.forwards = { true, true } };
		struct error err;

		iface.xdp_ifindex = attachment == BY_XDP ? i : 0;
		if (attachment != DETACHED)
			must(!datapath_attach(router->dp, &iface, &err), "%s", err.text);
		else
			datapath_detach(router->dp, i);
	}
}

/* A bridge takes no XDP program, but a test run may still name it. */
static void serve_nic(struct rig *router)
{
	struct datapath_iface iface = { NIC_IFINDEX, "nic", NIC_IFINDEX, .forwards = { true, true },
					.mac = { 2, 0, 0, 0, 0, ingress_of(router) } };
	struct error err;

	/* The kernel may have no VLANs, so a veth stands in for the VLAN's own device. */
	if (router->kind == RIG_ORDINARY) {
		iface.ifindex = INGRESS_IFINDEX;
		iface.vlan = vlan_of(router, INGRESS_IFINDEX);
		iface.loose_rpf = true;
	}
	if (router->kind == RIG_PINNED) {
		iface.core = true;
		router->state->port[1].ifindex = NIC_IFINDEX;
	}
	must(datapath_attach(router->dp, &iface, &err) >= 0, "%s", err.text);
}

/* Every packet is looked up in the VPN's table first, and none is found there. */
static void add_vpn(struct rig *router)
{
	struct datapath_rule rule = { .family = AF_INET };

	must(!system("ip rule add priority 5270 lookup 52 && "
		     "ip route add " VPN_PREFIX " dev v10 table 52 && "
		     "echo 2 > /proc/sys/net/ipv4/conf/all/rp_filter"),
	     "cannot add a policy rule");
	prefix_parse(&rule.dst, VPN_PREFIX);
	datapath_set_rules(router->dp, &rule, 1);
}

void rig_open(struct rig *router, const struct rig_options *options)
{
	struct datapath_options plane = { .flows = options->flows,
					  .flow_idle = 3600 * SEC,
					  .run_dir = "/nonexistent" };
	const struct scheme *scheme;
	struct error err;

	*router = (struct rig){ .v6 = options->v6, .kind = options->kind };
	scheme = compile(router, options);
	make_links(router);
	prefix_parse(&plane.notvia4, FRAME_NOTVIA4);
	prefix_parse(&plane.notvia6, FRAME_NOTVIA6);
	must(!datapath_open(&plane, &router->dp, &err), "%s", err.text);
	router->state = datapath_state(router->dp);
	install(router, scheme);
	if (options->links == LINKS_UP)
		choose_dests(router, router->kind == RIG_PINNED);
	else
		choose_failure(router, options->links == LINK_DOWN);
	add_routes(router, options->prefixes);
	/* As the daemon would within a few seconds. */
	while (datapath_tidy(router->dp))
		clock_sleep(20 * MSEC);
	rig_attach(router, BY_XDP);
	serve_nic(router);
	if (router->kind == RIG_ORDINARY)
		add_vpn(router);
}

u64 rig_counter(const struct rig *router, enum ul_counter counter)
{
	u64 values[UL_C_COUNT];

	must(!datapath_counters(router->dp, values), "cannot read the counters");
	return values[counter];
}
