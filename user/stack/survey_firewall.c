// SPDX-License-Identifier: GPL-2.0
/*
 * Firewalls, NAT and IPsec that transit packets would meet in the stack.
 *
 * A chain counts if it is on their way and has a rule or drops by default.
 * Input and output chains do not: XDP never takes a packet away from those,
 * and a router that guards only itself keeps its fast path.
 */
#include "stack/survey.h"

#include <arpa/inet.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/xfrm.h>
#include <stdio.h>
#include <string.h>

static const struct nlattr *chain_attr(const struct nlmsghdr *message, u16 type)
{
	return netlink_find(message, sizeof(struct nfgenmsg), type);
}

static u32 big_endian(const struct nlattr *attr)
{
	return ntohl(netlink_number(attr));
}

/* A device that is named by a pattern might be any. */
static int add_device_chains(struct survey_nftables *nftables, const struct nlattr *hook,
			     struct survey_chain *chain)
{
	const struct nlattr *devices = netlink_find_nested(hook, NFTA_HOOK_DEVS), *device;

	if (!devices)
		return 0;
	mnl_attr_for_each_nested(device, devices) {
		if (mnl_attr_get_type(device) != NFTA_DEVICE_NAME)
			survey_note(nftables->found.transit, "%s", chain->reason);
		snprintf(chain->device, sizeof(chain->device), "%s", netlink_string(device));
		if (vec_push(&nftables->chains, *chain))
			return -ENOMEM;
	}
	return 0;
}

static int add_hook(struct survey_nftables *nftables, const struct nlmsghdr *message, u32 number)
{
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);
	struct survey_hook hook = { .family = header->nfgen_family };

	snprintf(hook.table, sizeof(hook.table), "%s",
		 netlink_string(chain_attr(message, NFTA_CHAIN_TABLE)));
	snprintf(hook.chain, sizeof(hook.chain), "%s",
		 netlink_string(chain_attr(message, NFTA_CHAIN_NAME)));
	hook.filters_transit =
		(number == NF_INET_PRE_ROUTING || number == NF_INET_FORWARD) &&
		!strcmp(netlink_string(chain_attr(message, NFTA_CHAIN_TYPE)), "filter");
	return vec_push(&nftables->hooks, hook);
}

static int read_chain(const struct nlmsghdr *message, void *ctx)
{
	const struct nlattr *hook = chain_attr(message, NFTA_CHAIN_HOOK);
	u32 number = big_endian(netlink_find_nested(hook, NFTA_HOOK_HOOKNUM));
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);
	struct survey_chain chain = { .direction = INGRESS };
	struct survey_nftables *nftables = ctx;

	/* Nothing jumps to a base chain, so its only users are its rules. */
	if (!hook || (!big_endian(chain_attr(message, NFTA_CHAIN_USE)) &&
		      big_endian(chain_attr(message, NFTA_CHAIN_POLICY)) == NF_ACCEPT))
		return 0;
	survey_note(chain.reason, "nftables chain %s in table %s",
		    netlink_string(chain_attr(message, NFTA_CHAIN_NAME)),
		    netlink_string(chain_attr(message, NFTA_CHAIN_TABLE)));
	switch (header->nfgen_family) {
	case NFPROTO_NETDEV:
		chain.direction = number == NF_NETDEV_INGRESS ? INGRESS : EGRESS;
		return add_device_chains(nftables, hook, &chain);
	case NFPROTO_INET:
	case NFPROTO_IPV4:
	case NFPROTO_IPV6:
		if (number >= NF_INET_NUMHOOKS)
			return add_device_chains(nftables, hook, &chain);
		if (number == NF_INET_LOCAL_IN)
			survey_note(nftables->found.input, "%s", chain.reason);
		else if (number != NF_INET_LOCAL_OUT)
			survey_note(nftables->found.transit, "%s", chain.reason);
		return add_hook(nftables, message, number);
	default:
		return 0;
	}
}

int survey_nftables(struct mnl_socket *netfilter, struct survey_nftables *nftables)
{
	struct nfgenmsg header = { .version = NFNETLINK_V0 };
	union netlink_buffer buffer;
	int ret;

	nftables->found = (struct survey_firewall){ 0 };
	nftables->chains.len = nftables->hooks.len = nftables->rules.len = 0;
	if (!netfilter)
		return 0;
	netlink_start(&buffer, NFNL_SUBSYS_NFTABLES << 8 | NFT_MSG_GETCHAIN, NLM_F_DUMP, &header,
		      sizeof(header));
	ret = netlink_ask(netfilter, &buffer.header, read_chain, nftables);
	/* That is how a kernel without nftables answers. */
	return ret == -EINVAL ? 0 : ret ?: survey_nftables_rules(netfilter, nftables);
}

/* A socket's policies are for its own packets, and an xfrm interface's for that interface. */
static int read_policy(const struct nlmsghdr *message, void *ctx)
{
	const struct xfrm_userpolicy_info *policy = mnl_nlmsg_get_payload(message);

	if (policy->dir < XFRM_POLICY_MAX &&
	    !netlink_number(netlink_find(message, sizeof(*policy), XFRMA_IF_ID)))
		survey_note(ctx, "IPsec policy");
	return 0;
}

int survey_xfrm(struct mnl_socket *xfrm, char *reason)
{
	union netlink_buffer buffer;

	*reason = '\0';
	if (!xfrm)
		return 0;
	netlink_start(&buffer, XFRM_MSG_GETPOLICY, NLM_F_DUMP, NULL, 0);
	return netlink_ask(xfrm, &buffer.header, read_policy, reason);
}
