// SPDX-License-Identifier: GPL-2.0
/*
 * We serve every interface that has neighbours or an address, outside VRFs.
 * XDP skips the stack, so it is used only where the stack has nothing to add,
 * unless the operator says otherwise; each change of path is logged. Nor is it
 * attached to a software device, which would lose segmentation and checksum offload.
 */
#include <net/if_arp.h>
#include <stdio.h>

#include "daemon/daemon.h"
#include "daemon/events.h"
#include "datapath/attach.h"

const struct iface *iface_find(const struct daemon *d, u32 ifindex)
{
	vec_for_each(iface, &d->ifaces.all) {
		if (iface->asked.ifindex == ifindex)
			return iface;
	}
	return NULL;
}

const char *iface_path(const struct iface *iface)
{
	if (!iface || !iface->served)
		return "kernel";
	return iface->reason[0] ? "stack" : "xdp";
}

static bool has_port(const struct daemon *d, u32 ifindex)
{
	for_each_port(port, &d->router) {
		if (port->ifindex == ifindex)
			return true;
	}
	return false;
}

bool iface_eligible(const struct config *config, const struct link *link)
{
	return !(link->flags & IFF_LOOPBACK) && !link->master && strcmp(link->kind, "vrf") &&
	       strcmp(link->kind, "dummy") && config_iface_mode(config, link->name) != IFACE_OFF;
}

static bool wanted(const struct daemon *d, const struct link *link)
{
	return link && iface_eligible(&d->config, link) &&
	       (has_port(d, link->ifindex) || links_has_address(&d->links, link->ifindex));
}

/* The NIC may strip a tag before XDP sees it, and the frame would pass for the parent's. */
static bool hides_vlan(const struct daemon *d, const struct link *link)
{
	vec_for_each(child, &d->links.links) {
		if (child->parent == link->ifindex && !strcmp(child->kind, "vlan") &&
		    (!child->vlan || !wanted(d, child)))
			return true;
	}
	return false;
}

static void describe(const struct daemon *d, const struct link *link, enum iface_mode mode,
		     const struct stack_verdict *verdict, struct datapath_iface *ask)
{
	memset(ask, 0, sizeof(*ask));
	ask->ifindex = link->ifindex;
	ask->xdp_ifindex = mode == IFACE_STACK ? 0 : links_xdp_device(&d->links, link);
	ask->vlan = link->vlan;
	memcpy(ask->mac, link->mac, sizeof(ask->mac));
	ask->layer3 = link->type != ARPHRD_ETHER;
	ask->core = has_port(d, link->ifindex);
	ask->stack = mode == IFACE_STACK || (mode == IFACE_AUTO && verdict->ingress[0]);
	ask->stack_out = mode == IFACE_AUTO && verdict->egress[0] && !verdict->no_frames;
	ask->no_frames = verdict->no_frames;
	/* Without rp_filter the kernel still refuses its own addresses, which only a detour may have. */
	ask->loose_rpf = verdict->loose_rpf || !ask->core;
	for (int v6 = 0; v6 < 2; v6++) {
		ask->forwards[v6] = link->forwards[v6];
		ask->source[v6] = links_source(&d->links, link->ifindex, v6 ? AF_INET6 : AF_INET);
	}
}

static void attach(struct daemon *d, struct iface *iface, const struct link *link,
		   struct datapath_iface *ask)
{
	struct error err = { "it has no XDP" };
	int ret;

	memcpy(&iface->asked, ask, sizeof(*ask));
	ask->name = link->name;
	ret = datapath_attach(d->dp, ask, &err);
	iface->damaged = false;
	iface->served = ret >= 0;
	iface->native = !ret && ask->xdp_ifindex;
	iface->retry_at = ret < 0 ? d->router.now + RETRY : NEVER;
	snprintf(iface->refusal, sizeof(iface->refusal), "%.*s", STACK_REASON_LEN - 1, err.text);
}

static const char *stack_reason(const struct iface *iface, enum iface_mode mode,
				const struct stack_verdict *verdict)
{
	if (!iface->served)
		return iface->refusal;
	if (mode == IFACE_STACK)
		return verdict->software[0] ? verdict->software : "the configuration says so";
	if (iface->asked.xdp_ifindex && !iface->native && !iface->asked.stack &&
	    !iface->asked.stack_out)
		return iface->refusal;
	if (mode == IFACE_AUTO && (verdict->ingress[0] || verdict->egress[0]))
		return verdict->ingress[0] ? verdict->ingress : verdict->egress;
	return iface->native ? "" : iface->refusal;
}

static void announce(struct daemon *d, const struct iface *iface, const struct link *link,
		     const char *bypassed)
{
	struct json_object *event = event_new("interface");

	json_set_string(event, "interface", link->name);
	json_set_string(event, "path", iface_path(iface));
	if (!iface->served)
		event_send(d, event, LOG_ERR, "%s: left to the kernel: %s", link->name,
			   iface->reason);
	else if (iface->reason[0])
		event_send(d, event, LOG_INFO, "%s: served through the stack: %s", link->name,
			   iface->reason);
	else if (bypassed[0])
		event_send(d, event, LOG_WARNING, "%s: served by XDP as configured, although %s",
			   link->name, bypassed);
	else
		event_send(d, event, LOG_INFO, "%s: served by XDP", link->name);
}

static void serve(struct daemon *d, struct iface *iface, const struct link *link)
{
	enum iface_mode mode = config_iface_mode(&d->config, link->name);
	const char *reason, *bypassed = "";
	bool first = !iface->asked.ifindex;
	struct stack_verdict verdict;
	struct datapath_iface ask;

	stack_judge(d->stack, link->ifindex, &verdict);
	/* A veth's peer may be sending it XDP frames, which would vanish with the program. */
	if (first && d->router.inherited)
		iface->inherited_xdp = attach_has_xdp(d->dp, links_xdp_device(&d->links, link));
	if (mode != IFACE_AUTO || d->config.software_xdp || iface->inherited_xdp)
		verdict.software[0] = '\0';
	if (verdict.software[0])
		mode = IFACE_STACK;
	if (hides_vlan(d, link))
		snprintf(verdict.ingress, sizeof(verdict.ingress),
			 "it carries a VLAN that we do not serve");
	if (verdict.loose_rpf && d->policy.rejects && !verdict.ingress[0])
		snprintf(verdict.ingress, sizeof(verdict.ingress),
			 "rp_filter, and a policy rule that may reject a source");
	describe(d, link, mode, &verdict, &ask);
	if (!same_bytes(&ask, &iface->asked, sizeof(ask)) || iface->damaged ||
	    d->router.now >= iface->retry_at)
		attach(d, iface, link, &ask);
	d->ifaces.look_at = min(d->ifaces.look_at, iface->retry_at);
	iface->sends_xdp = iface->native && (mode == IFACE_XDP || !verdict.egress[0]);
	iface->needs_peer = verdict.needs_peer;
	reason = stack_reason(iface, mode, &verdict);
	if (mode == IFACE_XDP)
		bypassed = verdict.ingress[0] ? verdict.ingress : verdict.egress;
	if (!first && !strcmp(reason, iface->reason) && !bypassed[0] == !iface->bypasses)
		return;
	snprintf(iface->reason, sizeof(iface->reason), "%s", reason);
	iface->bypasses = bypassed[0];
	announce(d, iface, link, bypassed);
}

static void serve_all(struct daemon *d)
{
	struct ifaces *ifaces = &d->ifaces;

	for (size_t i = ifaces->all.len; i--;) {
		u32 ifindex = ifaces->all.at[i].asked.ifindex;
		const struct link *link = links_find(&d->links, ifindex);

		if (wanted(d, link))
			continue;
		if (!link && ifaces->all.at[i].asked.core)
			ifaces->deleted_until = d->router.now + d->config.patience;
		datapath_detach(d->dp, ifindex);
		ifaces->all.at[i] = ifaces->all.at[--ifaces->all.len];
	}
	d->router.edge_mtu = 0;
	vec_for_each(link, &d->links.links) {
		struct iface *iface = (struct iface *)iface_find(d, link->ifindex);

		if (!iface && wanted(d, link) && !vec_push(&ifaces->all, (struct iface){ 0 }))
			iface = &ifaces->all.at[ifaces->all.len - 1];
		if (iface)
			serve(d, iface, link);
		if (iface && !iface->asked.core)
			d->router.edge_mtu = max(d->router.edge_mtu, link->mtu);
	}
}

static void share_port(struct daemon *d, const struct port *port)
{
	const struct link *link = links_find(&d->links, port->ifindex);
	const struct iface *iface = iface_find(d, port->ifindex);
	struct ul_port *shared = &d->router.state->port[port->id];
	u64 doubt = port->neighbor.left_at ? port->neighbor.left_at + PEER_DOUBT : 0;
	bool xdp = iface && iface->sends_xdp;

	if (!link)
		return;
	if (xdp && iface->needs_peer && !port->neighbor.takes_part && d->router.now < doubt) {
		d->ifaces.look_at = min(d->ifaces.look_at, doubt);
		xdp = false;
	}
	shared->mtu = min(shared->family == AF_INET6 && link->mtu6 ? link->mtu6 : link->mtu, 65535);
	shared->vlan = link->vlan;
	memcpy(shared->src_mac, link->mac, sizeof(shared->src_mac));
	__atomic_store_n(&shared->xdp_ifindex, xdp ? iface->asked.xdp_ifindex : 0,
			 __ATOMIC_RELEASE);
}

static void share_ports(struct daemon *d)
{
	struct error err;

	for_each_port_or_uplink(port, &d->router)
		share_port(d, port);
	if (datapath_sync_ports(d->dp, &err)) {
		log_limited("%s", err.text);
		d->ifaces.look_at = min(d->ifaces.look_at, d->router.now + HEARTBEAT);
	}
}

static void look_again(struct daemon *d)
{
	d->ifaces.stale = d->router.ports_stale = d->links.changed = false;
	d->ifaces.look_at = NEVER;
	d->holds.rest_until = 0;
	share_ports(d);
	if (d->router.phase != PHASE_SERVING || d->config.observe)
		return;
	serve_all(d);
	share_ports(d);
	router_wake(&d->router, d->router.now);
	if (d->router.inherited)
		datapath_disinherit(d->dp);
	d->router.inherited = false;
}

void ifaces_tell_stack(struct daemon *d)
{
	struct stack_plane plane = { d->router.state->port, false, datapath_module_prog(d->dp) };

	if (d->router.phase == PHASE_STARTING || d->config.observe)
		return;
	plane.repairing = d->router.now < d->ifaces.deleted_until || d->router.claims.stranded;
	for_each_port_or_uplink(port, &d->router) {
		if (port->uplink)
			plane.repairing |= port->users && port_state_failed(port->live.state) &&
					   d->router.now < port->live.since + d->config.patience;
		else if (port->live.state != PORT_UP)
			plane.repairing |= port->bound ||
					   d->router.now < port->live.since + d->config.patience;
	}
	plane.repairing &= !router_standing_aside(&d->router);
	stack_update(d->stack, &plane);
	d->ifaces.repairing = plane.repairing;
}

/* The removal of a tcx program is not announced. */
static void check_attachments(struct daemon *d)
{
	d->ifaces.check_at = d->router.now + HEARTBEAT;
	vec_for_each(iface, &d->ifaces.all) {
		const struct link *link = links_find(&d->links, iface->asked.ifindex);
		const char *damage;

		if (!link || !iface->served)
			continue;
		damage = attach_check(d->dp, link->ifindex);
		if (!damage)
			continue;
		if (damage[0])
			log_limited("%s: %s; attaching again", link->name, damage);
		iface->damaged = d->ifaces.stale = true;
	}
}

void ifaces_step(struct daemon *d)
{
	if (router_due(&d->router, d->ifaces.check_at))
		check_attachments(d);
	if (d->ifaces.stale || d->router.ports_stale || d->links.changed ||
	    d->router.now >= d->ifaces.look_at)
		look_again(d);
	router_wake(&d->router, d->ifaces.look_at);
	ifaces_tell_stack(d);
	holds_step(d, d->ifaces.repairing);
}

void ifaces_close(struct daemon *d, bool detach)
{
	vec_for_each(iface, &d->ifaces.all) {
		if (detach)
			datapath_detach(d->dp, iface->asked.ifindex);
	}
	vec_free(&d->ifaces.all);
	vec_free(&d->holds.list);
}
