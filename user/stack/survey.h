/* SPDX-License-Identifier: GPL-2.0 */
/* What the stack would do to a packet that XDP would not. */
#ifndef UNLOOP_STACK_SURVEY_H
#define UNLOOP_STACK_SURVEY_H

#include <linux/netfilter/nf_tables.h>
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

/* A base chain of nftables that IP packets may meet. */
struct survey_hook {
	u8 family; /* NFPROTO_* */
	char table[NFT_NAME_MAXLEN], chain[NFT_NAME_MAXLEN];
	bool filters_transit; /* before it is routed, or as it is forwarded */
};

enum survey_rule_kind {
	RULE_NO_MATTER,
	RULE_NAMES_OUTPUT,
	RULE_REVERSE_PATH, /* a strict check */
	RULE_REVERSE_PATH_BY_MARK, /* one that lets policy rules see the mark */
	RULE_USES_MARKS,
	RULE_NAT, /* of the destination; or of the source, by the output interface */
};

/* A rule that bears on repairs. Without an ifindex or a device, on any interface. */
struct survey_rule {
	enum survey_rule_kind kind;
	u8 family; /* or 0 for both */
	bool by_index;
	u32 ifindex;
	char device[IF_NAMESIZE];
	u8 device_len; /* with the final zero, unless it is a prefix */
	char set[NFT_NAME_MAXLEN]; /* if not empty, it stands only for the rules made of that */
	char where[STACK_REASON_LEN];
};

typedef VEC(struct survey_rule) survey_rule_vec;

struct survey_nftables {
	struct survey_firewall found;
	VEC(struct survey_chain) chains;
	VEC(struct survey_hook) hooks;
	survey_rule_vec rules;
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

/* The part of that which fills nftables->rules. */
int survey_nftables_rules(struct mnl_socket *netfilter, struct survey_nftables *nftables);

/* What a match or target of iptables comes to. @data is its first byte. */
enum survey_rule_kind survey_extension(const char *name, u8 data);
int survey_xfrm(struct mnl_socket *xfrm, char *reason);

/* Legacy iptables, IPVS and conntrack accounting, none of which announces its changes. */
void survey_legacy(struct survey_firewall *found, survey_rule_vec *rules);

#endif
