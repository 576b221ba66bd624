// SPDX-License-Identifier: GPL-2.0
/*
 * tc programs as filters of a clsact qdisc, for kernels without tcx. Adding or
 * removing that qdisc stops the interface's output for some milliseconds.
 *
 * unloop's filters are known by their handle, which also records, for whichever
 * daemon comes to clean up, who made the qdisc.
 */
#include <arpa/inet.h>
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <string.h>

#include "datapath/clsact.h"

#define HANDLE_GUEST 0x756c0001 /* the qdisc was there */
#define HANDLE_OWNER 0x756c0002

/* The filters on one side of a qdisc. */
struct side {
	u32 handle, priority, program_id; /* of ours, if there is one */
	u32 first_free; /* the first priority that a filter like ours can have */
	bool others;
};

struct qdisc {
	u32 ifindex;
	char kind[16];
};

static const enum bpf_tc_attach_point points[] = { BPF_TC_INGRESS, BPF_TC_EGRESS };

/* Filters come in order of priority. One priority holds one classifier and one protocol. */
static int read_filter(const struct nlmsghdr *message, void *ctx)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *options = netlink_find(message, sizeof(*header), TCA_OPTIONS);
	const char *kind = netlink_string(netlink_find(message, sizeof(*header), TCA_KIND));
	bool alike = !strcmp(kind, "bpf") && TC_H_MIN(header->tcm_info) == htons(ETH_P_ALL);
	u32 priority = TC_H_MAJ(header->tcm_info) >> 16, handle = header->tcm_handle;
	struct side *side = ctx;

	if (alike && (handle == HANDLE_GUEST || handle == HANDLE_OWNER)) {
		side->handle = handle;
		side->priority = priority;
		side->program_id = netlink_number(netlink_find_nested(options, TCA_BPF_ID));
		return 0;
	}
	side->others |= !alike || handle;
	if (!alike && priority == side->first_free)
		side->first_free++;
	return 0;
}

static int get_side(struct mnl_socket *netlink, u32 ifindex, enum bpf_tc_attach_point point,
		    struct side *side)
{
	u32 minor = point == BPF_TC_INGRESS ? TC_H_MIN_INGRESS : TC_H_MIN_EGRESS;
	struct tcmsg header = { .tcm_ifindex = ifindex,
				.tcm_parent = TC_H_MAKE(TC_H_CLSACT, minor) };
	union netlink_buffer buffer;

	*side = (struct side){ .first_free = 1 };
	netlink_start(&buffer, RTM_GETTFILTER, NLM_F_DUMP, &header, sizeof(header));
	return netlink_ask(netlink, &buffer.header, read_filter, side);
}

static int read_qdisc(const struct nlmsghdr *message, void *ctx)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	struct qdisc *qdisc = ctx;

	if ((u32)header->tcm_ifindex == qdisc->ifindex && header->tcm_parent == TC_H_CLSACT)
		snprintf(qdisc->kind, sizeof(qdisc->kind), "%s",
			 netlink_string(netlink_find(message, sizeof(*header), TCA_KIND)));
	return 0;
}

/* Returns the handle that says who made the qdisc, or an error. */
static int need_clsact(struct mnl_socket *netlink, u32 ifindex, struct error *err)
{
	LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = ifindex, .attach_point = BPF_TC_INGRESS);
	struct qdisc qdisc = { .ifindex = ifindex };
	struct tcmsg header = { 0 };
	union netlink_buffer buffer;
	int ret;

	netlink_start(&buffer, RTM_GETQDISC, NLM_F_DUMP, &header, sizeof(header));
	ret = netlink_ask(netlink, &buffer.header, read_qdisc, &qdisc);
	if (ret)
		return fail(err, ret, "cannot list qdiscs: %s", strerror(-ret));
	if (!strcmp(qdisc.kind, "clsact"))
		return HANDLE_GUEST;
	if (qdisc.kind[0] && strcmp(qdisc.kind, "noop"))
		return fail(err, -EEXIST,
			    "its %s qdisc has no egress side; move its filters to a clsact qdisc",
			    qdisc.kind);
	libbpf_listen();
	ret = bpf_tc_hook_create(&hook);
	if (ret)
		return fail(err, ret, "cannot add a clsact qdisc: %s", libbpf_reason(ret));
	return HANDLE_OWNER;
}

static void remove_clsact(u32 ifindex)
{
	LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = ifindex,
		    .attach_point = BPF_TC_INGRESS | BPF_TC_EGRESS);

	bpf_tc_hook_destroy(&hook);
}

static int set_filter(u32 ifindex, enum bpf_tc_attach_point point, const struct side *side,
		      u32 handle, int fd, struct error *err)
{
	LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = ifindex, .attach_point = point);
	LIBBPF_OPTS(bpf_tc_opts, options, .prog_fd = fd, .flags = BPF_TC_F_REPLACE,
		    .handle = side->handle ? side->handle : handle,
		    .priority = side->handle ? side->priority : side->first_free);
	int ret;

	libbpf_listen();
	ret = bpf_tc_attach(&hook, &options);
	return ret ? fail(err, ret, "cannot add a tc filter: %s", libbpf_reason(ret)) : 0;
}

static int get_sides(struct mnl_socket *netlink, u32 ifindex, struct side *sides)
{
	return get_side(netlink, ifindex, points[0], &sides[0]) ?:
		       get_side(netlink, ifindex, points[1], &sides[1]);
}

int clsact_set(struct mnl_socket *netlink, u32 ifindex, const struct generation *gen,
	       struct error *err)
{
	struct side sides[2];
	int handle, ret = get_sides(netlink, ifindex, sides);
	bool fresh;

	if (ret)
		return fail(err, ret, "cannot list tc filters: %s", strerror(-ret));
	fresh = !sides[0].handle && !sides[1].handle;
	handle = fresh ? need_clsact(netlink, ifindex, err) :
			 (int)max(sides[0].handle, sides[1].handle);
	if (handle < 0)
		return handle;
	for (int i = 0; i < 2 && !ret; i++)
		ret = set_filter(ifindex, points[i], &sides[i], handle,
				 gen->program[PROGRAM_INGRESS + i], err);
	if (ret && fresh && handle == HANDLE_OWNER)
		remove_clsact(ifindex);
	return ret;
}

void clsact_clear(struct mnl_socket *netlink, u32 ifindex)
{
	struct side sides[2];

	if (get_sides(netlink, ifindex, sides))
		return;
	libbpf_listen();
	for (int i = 0; i < 2; i++) {
		LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = ifindex, .attach_point = points[i]);
		LIBBPF_OPTS(bpf_tc_opts, options, .handle = sides[i].handle,
			    .priority = sides[i].priority);

		if (sides[i].handle)
			bpf_tc_detach(&hook, &options);
	}
	if (max(sides[0].handle, sides[1].handle) == HANDLE_OWNER && !sides[0].others &&
	    !sides[1].others)
		remove_clsact(ifindex);
}

bool clsact_lacks(struct mnl_socket *netlink, u32 ifindex)
{
	struct side sides[2];

	return !get_sides(netlink, ifindex, sides) && !(sides[0].handle && sides[1].handle);
}

u32 clsact_program(struct mnl_socket *netlink, u32 ifindex)
{
	struct side sides[2];

	if (get_sides(netlink, ifindex, sides))
		return 0;
	return sides[0].program_id ? sides[0].program_id : sides[1].program_id;
}
