/* SPDX-License-Identifier: GPL-2.0 */
/* What the stack would do to a packet that XDP would not. */
#ifndef UNLOOP_STACK_SURVEY_H
#define UNLOOP_STACK_SURVEY_H

#include <net/if.h>

#include "stack/stack.h"
#include "util/netlink.h"
#include "util/vec.h"

enum rp_filter {
	RP_FILTER_OFF,
	RP_FILTER_STRICT,
	RP_FILTER_LOOSE,
};

enum direction {
	INGRESS,
	EGRESS,
};

struct survey_link {
	u32 ifindex;
	char name[IF_NAMESIZE];
	char kind[16];
	u32 master;
	u32 link; /* the device under it, or a veth's peer */
	int link_namespace; /* -1 for ours */
	bool ethernet;
	bool has_xdp;
	bool promiscuous;
	bool has_filters; /* or at least a qdisc to hang them on */
	bool takes_frames; /* from XDP */
	u32 rp_filter; /* its own setting; the greater of this and "all" counts */
	char reason[2][STACK_REASON_LEN]; /* by direction: qdiscs and filters */
};

struct survey_links {
	VEC(struct survey_link) all; /* by ifindex */
	u32 rp_filter; /* of "all" */
};

/* A chain on one device's hook. */
struct survey_chain {
	char device[IF_NAMESIZE];
	enum direction direction;
	char reason[STACK_REASON_LEN];
};

/* The first thing found on the way of each kind of packet, on any interface. */
struct survey_firewall {
	char transit[STACK_REASON_LEN];
	char input[STACK_REASON_LEN];
};

struct survey_nftables {
	struct survey_firewall found;
	VEC(struct survey_chain) chains;
};

/* Keeps the first reason that it is given. */
__printf(2, 3) void survey_note(char *reason, const char *fmt, ...);

/* The number in a file under /proc/sys, or 0. */
u32 survey_sysctl(const char *path);

int survey_links(struct mnl_socket *route, struct survey_links *links);
struct survey_link *survey_find_link(const struct survey_links *links, u32 ifindex);
bool survey_is_strict(const struct survey_links *links, const struct survey_link *link);

/* These two add to what survey_links() found. @family is the id of "netdev", if there is one. */
int survey_tc(struct mnl_socket *route, struct survey_links *links);
int survey_xdp(struct mnl_socket *route, struct mnl_socket *generic, int family,
	       struct survey_links *links);

int survey_nftables(struct mnl_socket *netfilter, struct survey_nftables *nftables);
int survey_xfrm(struct mnl_socket *xfrm, char *reason);

/* Legacy iptables, IPVS and conntrack accounting, none of which announces its changes. */
void survey_legacy(struct survey_firewall *found);

#endif
