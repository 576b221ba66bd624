// SPDX-License-Identifier: GPL-2.0
/*
 * This file plays the daemon's part for every router: it binds slots to ports,
 * installs views and keeps port flags in step with what has failed.
 */
#include <string.h>
#include <sys/mman.h>

#include "sim/net.h"
#include "util/hash.h"

/* Each role's words start at a multiple of this. */
#define ROLE_WORDS (1U << 30)

static bool port_works(const struct net *net, const struct topo_slot *slot)
{
	if (net->link_down[slot->arc / 2] || net->node_down[slot->neighbor])
		return false;
	return slot->lan_arc == TOPO_NONE || (!net->link_down[slot->lan_arc / 2] &&
					      !net->node_down[topo_head(net->topo, slot->arc)]);
}

/* Updates the ports of the interface that @arc leaves a router by, which are consecutive. */
static void sense_interface(struct net *net, u32 arc)
{
	struct net_router *router = &net->routers[topo_tail(net->topo, arc)];
	u32 first = net->first_port[arc], end = first;
	struct ul_port *ports = router->state->port;
	u16 link_up = 0;

	for (; end <= router->port_count && router->ports[end].slot.arc == arc; end++) {
		struct net_port *port = &router->ports[end];
		bool down = !port_works(net, &port->slot), up = !down || router->plain;

		router->ports_down += down - port->down;
		port->down = down;
		ports[end].flags = UL_PORT_TAGS | (up ? UL_PORT_UP : 0);
		link_up |= up ? UL_PORT_LINK_UP : 0;
	}
	while (first < end)
		ports[first++].flags |= link_up;
}

/* Tells the router that @arc leaves, or all those on a LAN, that its far end has changed. */
static void sense(struct net *net, u32 arc)
{
	u32 tail = topo_tail(net->topo, arc);

	if (tail < net->topo->routers) {
		sense_interface(net, arc);
		return;
	}
	topo_for_each_arc(lan_arc, net->topo, tail)
		sense_interface(net, lan_arc ^ 1);
}

void net_set_plain(struct net *net, u32 router, bool plain)
{
	net->routers[router].plain = plain;
	topo_for_each_arc(arc, net->topo, router)
		sense_interface(net, arc);
}

void net_set_link(struct net *net, u32 link, bool down)
{
	net->link_down[link] = down;
	sense(net, 2 * link);
	sense(net, 2 * link + 1);
}

void net_set_node(struct net *net, u32 node, bool down)
{
	net->node_down[node] = down;
	topo_for_each_arc(arc, net->topo, node)
		sense(net, arc ^ 1);
}

void net_set_element(struct net *net, u32 element, bool down)
{
	if (element < net->topo->nodes.len)
		net_set_node(net, element, down);
	else
		net_set_link(net, element - net->topo->nodes.len, down);
}

static u16 find_port(const struct net *net, u32 arc, u32 lan_arc)
{
	const struct net_port *ports = net->routers[topo_tail(net->topo, arc)].ports;
	u16 port = net->first_port[arc];

	while (ports[port].slot.lan_arc != lan_arc)
		port++;
	return port;
}

static void join_ports(struct net *net, struct net_router *router)
{
	for (u32 i = 1; i <= router->port_count; i++) {
		const struct topo_slot *slot = &router->ports[i].slot;

		if (slot->lan_arc == TOPO_NONE)
			router->ports[i].back = find_port(net, slot->arc ^ 1, TOPO_NONE);
		else
			router->ports[i].back = find_port(net, slot->lan_arc ^ 1, slot->arc ^ 1);
	}
}

static int add_ports(struct net *net, u32 node, topo_slot_vec *slots, struct error *err)
{
	struct net_router *router = &net->routers[node];

	if (topo_slots(net->topo, node, slots))
		return fail_nomem(err);
	if (slots->len >= UL_MAX_PORTS)
		return fail(err, -E2BIG, "%s has %zu neighbours, and the limit is %d",
			    net->topo->nodes.at[node].name, slots->len, UL_MAX_PORTS - 1);
	router->ports = calloc(slots->len + 1, sizeof(*router->ports));
	if (!router->ports)
		return fail_nomem(err);
	router->state = &net->states[node];
	router->port_count = slots->len;
	router->ports[UL_NO_PORT].slot = (struct topo_slot){ TOPO_NONE, TOPO_NONE, TOPO_NONE };
	for (u32 port = slots->len; port; port--) {
		router->ports[port].slot = slots->at[port - 1];
		router->state->port[port].flags = UL_PORT_TAGS | UL_PORT_LINK_UP | UL_PORT_UP;
		router->state->port[port].areas = 1;
		net->first_port[slots->at[port - 1].arc] = port;
	}
	return 0;
}

static size_t states_size(const struct topo *topo)
{
	return (topo->routers + 1) * sizeof(struct ul_state);
}

static int wire_up(struct net *net, struct error *err)
{
	const struct topo *topo = net->topo;
	topo_slot_vec slots = { 0 };
	void *states;
	int ret = 0;

	/* A ul_state is large, but only the few pages that are written take memory. */
	states = mmap(NULL, states_size(topo), PROT_READ | PROT_WRITE,
		      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (states == MAP_FAILED)
		return fail_nomem(err);
	madvise(states, states_size(topo), MADV_NOHUGEPAGE);
	net->states = states;
	net->routers = calloc(topo->routers + 1, sizeof(*net->routers));
	net->node_down = calloc(topo->nodes.len + 1, sizeof(*net->node_down));
	net->link_down = calloc(topo->links.len + 1, sizeof(*net->link_down));
	net->first_port = calloc(2 * topo->links.len + 1, sizeof(*net->first_port));
	if (!net->routers || !net->first_port || !net->node_down || !net->link_down)
		return fail_nomem(err);
	for (u32 node = 0; node < topo->routers && !ret; node++)
		ret = add_ports(net, node, &slots, err);
	for (u32 node = 0; node < topo->routers && !ret; node++)
		join_ports(net, &net->routers[node]);
	vec_free(&slots);
	return ret;
}

int net_new(const struct topo *topo, struct net **out, struct error *err)
{
	struct net *net = calloc(1, sizeof(*net));
	int ret;

	if (!net)
		return fail_nomem(err);
	net->topo = topo;
	net->on_demand = true;
	ret = wire_up(net, err);
	if (ret)
		net_free(net);
	else
		*out = net;
	return ret;
}

void net_free(struct net *net)
{
	if (!net)
		return;
	for (u32 node = 0; net->routers && node < net->topo->routers; node++)
		free(net->routers[node].ports);
	if (net->states)
		munmap(net->states, states_size(net->topo));
	free(net->routers);
	free(net->first_port);
	free(net->node_down);
	free(net->link_down);
	free(net);
}

/* Both topologies list their links in the order of their ends. */
static bool match_links(const struct topo *wiring, struct net_view *view, const bool *absent)
{
	const struct topo *topo = view->job.topo;
	u32 count = 0;

	for (u32 link = 0; link < wiring->links.len; link++) {
		if (absent && absent[link])
			continue;
		if (count == topo->links.len ||
		    memcmp(topo->links.at[count].node, wiring->links.at[link].node, sizeof(u32[2])))
			return false;
		view->link[count++] = link;
	}
	return count == topo->links.len && topo->nodes.len == wiring->nodes.len;
}

int net_view_new(const struct net *net, const struct scheme_job *job, const bool *absent,
		 struct net_view **out, struct error *err)
{
	struct net_view *view = calloc(1, sizeof(*view));
	int ret;

	if (!view)
		return fail_nomem(err);
	view->job = *job;
	view->name = scheme_view_digest(job);
	view->tables = calloc(job->topo->routers + 1, sizeof(*view->tables));
	view->link = calloc(job->topo->links.len + 1, sizeof(*view->link));
	if (!view->tables || !view->link)
		ret = fail_nomem(err);
	else if (!match_links(net->topo, view, absent))
		ret = fail(err, -EINVAL, "the view is not one of this network");
	else
		ret = scheme_compile_all(job, view->tables, err);
	if (ret)
		net_view_free(view);
	else
		*out = view;
	return ret;
}

void net_view_free(struct net_view *view)
{
	if (!view)
		return;
	for (u32 node = 0; view->tables && node < view->job.topo->routers; node++)
		tables_free(&view->tables[node]);
	free(view->tables);
	free(view->link);
	free(view);
}

static u32 wired_arc(const struct net_view *view, u32 arc)
{
	return 2 * view->link[arc / 2] + (arc & 1);
}

static void bind_slot(const struct net *net, struct ul_view *bound, u32 slot, u32 arc, u32 lan_arc)
{
	bound->port[slot] = find_port(net, arc, lan_arc);
	bound->slot[bound->port[slot]] = slot + 1;
}

/* Numbers slots as topo_slots() does, without a list to allocate. */
static void bind_slots(const struct net *net, u32 node, const struct net_view *view,
		       struct ul_view *bound)
{
	const struct net_router *router = &net->routers[node];
	const struct topo *topo = view->job.topo;
	u32 slot = 0;

	memset(bound->slot, 0, (router->port_count + 1) * sizeof(*bound->slot));
	topo_for_each_arc(arc, topo, node) {
		if (topo_head(topo, arc) < topo->routers) {
			bind_slot(net, bound, slot++, wired_arc(view, arc), TOPO_NONE);
			continue;
		}
		topo_for_each_arc(lan_arc, topo, topo_head(topo, arc))
			if (topo_head(topo, lan_arc) != node)
				bind_slot(net, bound, slot++, wired_arc(view, arc),
					  wired_arc(view, lan_arc));
	}
}

/* Returns the index for ul_area. */
static u8 install_role(struct net *net, u32 node, enum net_role role, const struct net_view *view)
{
	struct net_router *router = &net->routers[node];
	struct ul_view *bound = &router->state->view[role];

	router->views[role] = (struct env_view){ 0 };
	if (!view)
		return 0;
	router->views[role] = (struct env_view){
		.tables = view->tables[node],
		.job = net->on_demand ? &view->job : NULL,
		.router = node,
	};
	bound->tables = role * ROLE_WORDS;
	bound->dests = view->tables[node].words[UL_HDR_DESTS];
	bound->name = view->name;
	bind_slots(net, node, view, bound);
	return role;
}

void net_install(struct net *net, u32 router, const struct net_view *base,
		 const struct net_view *next, const struct net_view *spare, u8 flags)
{
	union ul_area *area = &net->routers[router].state->area[0];

	area->base = install_role(net, router, NET_BASE, base);
	area->newest = install_role(net, router, NET_NEXT, next) ?: area->base;
	area->spare = install_role(net, router, NET_SPARE, spare);
	area->flags = base->job.scheme->area_flags | flags;
}

void net_install_all(struct net *net, const struct net_view *view)
{
	for (u32 router = 0; router < net->topo->routers; router++)
		net_install(net, router, view, NULL, NULL, 0);
}

void net_set_on_demand(struct net *net, const struct net_view *view, bool on_demand)
{
	net->on_demand = on_demand;
	for (u32 router = 0; router < net->topo->routers; router++)
		net->routers[router].views[NET_BASE].job = on_demand ? &view->job : NULL;
}

struct net_packet net_packet(u32 router, u32 dest, u32 flow)
{
	return (struct net_packet){ .router = router,
				    .flow = flow,
				    .ul = { .dest = UL_DEST(0, dest), .ttl = NET_TTL } };
}

static void enter_tunnel(struct net_packet *packet)
{
	packet->inner = packet->ul.dest;
	packet->ul.dest = UL_DEST(0, packet->ul.tag.index - 1);
	packet->ul.tag = (struct ul_tag){ 0 };
}

/* What comes out has no ingress, since it may well go back the way that the tunnel came. */
static void leave_tunnel(struct net_packet *packet)
{
	packet->ul.dest = packet->inner;
	packet->ul.in = UL_NO_PORT;
	packet->inner = 0;
}

enum ul_verdict net_hop_hashed(const struct net *net, struct net_packet *packet, u32 hash)
{
	const struct net_router *router = &net->routers[packet->router];
	struct ul_env env = { router->state, router->views, NET_ROLES };
	enum ul_verdict verdict;

	packet->ul.hash = hash;
	verdict = env_decide(&env, &packet->ul);
	if (verdict == UL_V_EXIT && packet->inner) {
		leave_tunnel(packet);
		verdict = env_decide(&env, &packet->ul);
	}
	if (!ul_verdict_forwards(verdict))
		return verdict;
	if (router->plain && router->ports[packet->ul.out].down)
		return UL_V_DROP_UNREACHABLE;
	if (packet->ul.ttl <= UL_REPAIR_TTL && !--packet->ul.ttl)
		return UL_V_DROP_UNREACHABLE;
	if (packet->ul.tag.flags == UL_TAG_REMOTE)
		enter_tunnel(packet);
	packet->router = router->ports[packet->ul.out].slot.neighbor;
	packet->ul.in = router->ports[packet->ul.out].back;

	/* Keep only what the wire would carry. */
	if (!ul_tagged(&packet->ul.tag))
		packet->ul.tag.view = 0;
	if (!(packet->ul.tag.flags & UL_TAG_EXPLICIT))
		packet->ul.blacklist = (struct ul_blacklist){ 0 };
	return verdict;
}

enum ul_verdict net_hop(const struct net *net, struct net_packet *packet)
{
	return net_hop_hashed(net, packet, hash_mix((u64)packet->router << 32, packet->flow));
}

bool net_as_new(const struct net *net, const struct net_packet *packet)
{
	struct net_packet copy;

	if (ul_tagged(&packet->ul.tag) || packet->ul.ttl <= UL_REPAIR_TTL)
		return false;
	copy = *packet;
	return net_hop_hashed(net, &copy, 0) != UL_V_DROP_LISF;
}

/*
 * Successive hashes pick successive members of a group, passing over those that
 * are down. So all have been seen once the first comes round again.
 */
bool net_fork_next(const struct net *net, struct net_fork *fork, struct net_packet *next,
		   enum ul_verdict *verdict)
{
	u32 ports_down = net->routers[fork->from->router].ports_down;

	while (fork->member < UL_MAX_WIDTH) {
		u32 member = fork->member++;

		*next = *fork->from;
		*verdict = net_hop_hashed(net, next, member << 8);
		if (!ul_verdict_forwards(*verdict) || next->ul.tag.flags & UL_TAG_EXPLICIT) {
			fork->member = UL_MAX_WIDTH;
			return true;
		}
		if (next->ul.out == fork->first &&
		    (fork->last != fork->first || member > ports_down))
			return false;
		if (next->ul.out == fork->last)
			continue;
		fork->last = next->ul.out;
		fork->first = fork->first ?: fork->last;
		return true;
	}
	return false;
}

bool net_same_place(const struct net *net, const struct net_packet *a, const struct net_packet *b)
{
	const struct net_port *ports = net->routers[a->router].ports;

	if (a->inner != b->inner || ul_repairs_left(a->ul.ttl) != ul_repairs_left(b->ul.ttl))
		return false;
	return a->router == b->router && a->ul.tag.index == b->ul.tag.index &&
	       a->ul.tag.flags == b->ul.tag.flags && a->ul.tag.view == b->ul.tag.view &&
	       ports[a->ul.in].slot.neighbor == ports[b->ul.in].slot.neighbor &&
	       !memcmp(&a->ul.blacklist, &b->ul.blacklist, sizeof(a->ul.blacklist));
}
