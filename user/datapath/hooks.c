// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel is asked each time what is attached, so that nothing here goes by
 * a memory of it. Attachments are made without a BPF link, and so outlive us.
 */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <stdio.h>
#include <string.h>

#include "datapath/clsact.h"
#include "datapath/hooks.h"

#define DUMP_TRIES 8

/* From Linux 6.6, whose headers the build may lack. */
#define TCX_INGRESS 46
#define TCX_EGRESS 47
#define TCX_BEFORE (1U << 3)

static const struct nlattr *link_attr(const struct nlmsghdr *message, u16 type)
{
	return netlink_find(message, sizeof(struct ifinfomsg), type);
}

static int read_link(const struct nlmsghdr *message, void *ctx)
{
	const struct ifinfomsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *xdp = link_attr(message, IFLA_XDP);
	const struct nlattr *info = link_attr(message, IFLA_LINKINFO);
	const struct nlattr *namespace = link_attr(message, IFLA_LINK_NETNSID);
	const char *kind = netlink_string(netlink_find_nested(info, IFLA_INFO_KIND));
	struct hook_link *link = ctx;

	*link = (struct hook_link){
		.ifindex = header->ifi_index,
		.master = netlink_number(link_attr(message, IFLA_MASTER)),
		.mtu = netlink_number(link_attr(message, IFLA_MTU)),
		.carrier_changes = netlink_number(link_attr(message, IFLA_CARRIER_CHANGES)),
		.peer = netlink_number(link_attr(message, IFLA_LINK)),
		.peer_namespace = namespace ? (int)netlink_number(namespace) : -1,
		.xdp_id = netlink_number(netlink_find_nested(xdp, IFLA_XDP_DRV_PROG_ID)),
		.up = header->ifi_flags & IFF_UP,
		.carrier = netlink_number(link_attr(message, IFLA_CARRIER)),
		.bond = !strcmp(kind, "bond"),
		.veth = !strcmp(kind, "veth"),
		.virtual = !strcmp(kind, "veth") || !strcmp(kind, "tun"),
	};
	snprintf(link->name, sizeof(link->name), "%s",
		 netlink_string(link_attr(message, IFLA_IFNAME)));
	if (!link->xdp_id)
		link->xdp_id = netlink_number(netlink_find_nested(xdp, IFLA_XDP_PROG_ID));
	return 0;
}

int hook_get_link(struct mnl_socket *netlink, u32 ifindex, struct hook_link *link)
{
	struct ifinfomsg header = { .ifi_index = ifindex };
	union netlink_buffer buffer;

	*link = (struct hook_link){ 0 };
	netlink_start(&buffer, RTM_GETLINK, 0, &header, sizeof(header));
	return netlink_ask(netlink, &buffer.header, read_link, link);
}

u32 hook_peer_xdp(struct mnl_socket *netlink, const struct hook_link *link)
{
	struct ifinfomsg header = { .ifi_index = link->peer };
	union netlink_buffer buffer;
	struct hook_link peer;

	if (!link->veth)
		return 0;
	netlink_start(&buffer, RTM_GETLINK, 0, &header, sizeof(header));
	if (link->peer_namespace >= 0)
		mnl_attr_put_u32(&buffer.header, IFLA_TARGET_NETNSID, link->peer_namespace);
	return netlink_ask(netlink, &buffer.header, read_link, &peer) ? 0 : peer.xdp_id;
}

static int collect_link(const struct nlmsghdr *message, void *ctx)
{
	hook_link_vec *links = ctx;
	struct hook_link link;

	read_link(message, &link);
	return vec_push(links, link);
}

int hook_get_links(struct mnl_socket *netlink, u32 master, hook_link_vec *links)
{
	struct ifinfomsg header = { 0 };
	union netlink_buffer buffer;
	int ret = -EINTR;

	for (int i = 0; i < DUMP_TRIES && ret == -EINTR; i++) {
		links->len = 0;
		netlink_start(&buffer, RTM_GETLINK, NLM_F_DUMP, &header, sizeof(header));
		if (master)
			mnl_attr_put_u32(&buffer.header, IFLA_MASTER, master);
		ret = netlink_ask(netlink, &buffer.header, collect_link, links);
	}
	return ret;
}

int hook_set_xdp(u32 ifindex, int fd, int old_fd, struct error *err)
{
	LIBBPF_OPTS(bpf_xdp_attach_opts, options, .old_prog_fd = max(old_fd, 0));
	u32 flags = XDP_FLAGS_DRV_MODE | (old_fd < 0 ? XDP_FLAGS_UPDATE_IF_NOEXIST : 0);
	int ret;

	libbpf_listen();
	ret = bpf_xdp_attach(ifindex, fd, flags, &options);
	return ret ? fail(err, ret, "no native XDP: %s", libbpf_reason(ret)) : 0;
}

/* Fills @ids with up to HOOK_MAX_TCX programs and returns how many; -EINVAL without tcx. */
static int tcx_programs(u32 ifindex, int type, u32 *ids)
{
	u32 count = HOOK_MAX_TCX;

	return bpf_prog_query(ifindex, type, 0, NULL, ids, &count) ?: (int)count;
}

static int tcx_find(u32 ifindex, int type, const struct hook_owner *owner, u32 *id)
{
	u32 ids[HOOK_MAX_TCX];
	int count = tcx_programs(ifindex, type, ids);

	for (int i = 0; i < count; i++) {
		*id = ids[i];
		if (owner->program(owner, *id) >= 0)
			return owner->program(owner, *id);
	}
	*id = 0;
	return -1;
}

/* Others are to see a packet without its tag: after ours on the way in, before it on the way out. */
static int tcx_set(u32 ifindex, int type, const struct generation *gen,
		   const struct hook_owner *owner)
{
	enum program program = type == TCX_INGRESS ? PROGRAM_INGRESS : PROGRAM_EGRESS;
	LIBBPF_OPTS(bpf_prog_attach_opts, options, .flags = type == TCX_INGRESS ? TCX_BEFORE : 0);
	u32 id;
	int old_fd = tcx_find(ifindex, type, owner, &id);

	if (id == gen->id[program])
		return 0;
	if (old_fd >= 0) {
		options.flags = BPF_F_REPLACE;
		options.replace_prog_fd = old_fd;
	}
	return bpf_prog_attach_opts(gen->program[program], ifindex, type, &options);
}

int hook_set_tc(struct mnl_socket *netlink, u32 ifindex, const struct generation *gen,
		const struct hook_owner *owner, struct error *err)
{
	u32 ids[HOOK_MAX_TCX];
	int ret;

	if (owner->clsact || tcx_programs(ifindex, TCX_INGRESS, ids) == -EINVAL)
		return clsact_set(netlink, ifindex, gen, err);
	ret = tcx_set(ifindex, TCX_INGRESS, gen, owner);
	ret = ret ?: tcx_set(ifindex, TCX_EGRESS, gen, owner);
	return ret ? fail(err, ret, "cannot attach a tc program: %s", strerror(-ret)) : 0;
}

bool hook_lacks_tc(struct mnl_socket *netlink, u32 ifindex, const struct hook_owner *owner)
{
	u32 ids[HOOK_MAX_TCX];
	int count = owner->clsact ? -EINVAL : tcx_programs(ifindex, TCX_INGRESS, ids);

	if (count == -EINVAL)
		return clsact_lacks(netlink, ifindex);
	return count >= 0 && (tcx_find(ifindex, TCX_INGRESS, owner, ids) < 0 ||
			      tcx_find(ifindex, TCX_EGRESS, owner, ids) < 0);
}

bool hook_clear_tc(struct mnl_socket *netlink, u32 ifindex, const struct hook_owner *owner)
{
	bool found = clsact_program(netlink, ifindex);

	if (found)
		clsact_clear(netlink, ifindex);
	for (int type = TCX_EGRESS; type >= TCX_INGRESS; type--) {
		int fd;
		u32 id;

		while ((fd = tcx_find(ifindex, type, owner, &id)) >= 0 &&
		       !bpf_prog_detach2(fd, ifindex, type))
			found = true;
	}
	return found;
}

size_t hook_programs(struct mnl_socket *netlink, const struct hook_link *link, u32 *ids)
{
	size_t count = 0;

	ids[count++] = link->xdp_id;
	ids[count++] = clsact_program(netlink, link->ifindex);
	for (int type = TCX_INGRESS; type <= TCX_EGRESS; type++) {
		int more = tcx_programs(link->ifindex, type, ids + count);

		count += max(more, 0);
	}
	return count;
}
