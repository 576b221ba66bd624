// SPDX-License-Identifier: GPL-2.0
/*
 * The last postrouting hook comes after the firewall and NAT, and before
 * fragmentation, segmentation and ARP. There the module asks where a packet is
 * to go, gives it a route to that neighbour and its option, and lets the stack
 * do the rest as for any packet.
 *
 * On the way in, tc has removed the option and made a memo of it. The first
 * prerouting hook removes those that come by interfaces which tc does not serve.
 */
#include <linux/filter.h>
#include <linux/icmpv6.h>
#include <linux/netfilter_ipv4.h>
#include <linux/netfilter_ipv6.h>
#include <linux/version.h>
#include <net/dst_metadata.h>
#include <net/icmp.h>
#include <net/ip6_route.h>
#include <net/xdp.h>
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 4, 10)
#include <net/gso.h>
#endif

#include "unloop.h"

static enum ul_answer run(const struct bpf_prog *program, struct xdp_buff *xdp)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 11, 0)
	/* Ours never redirects, but the helpers for that take this for granted. */
	struct bpf_net_context storage, *context = bpf_net_ctx_set(&storage);
	u32 answer = bpf_prog_run(program, xdp);

	bpf_net_ctx_clear(context);
	return answer;
#else
	return bpf_prog_run(program, xdp);
#endif
}

/* The query passes for a frame with no room around it. */
static enum ul_answer ask(const struct bpf_prog *program, struct sk_buff *skb,
			  struct ul_query *query)
{
	unsigned int len = min_t(unsigned int, skb->len, sizeof(query->head));
	struct xdp_rxq_info rxq = { .dev = skb->dev };
	enum ul_answer answer;
	struct xdp_buff xdp;

	query->iif = skb->skb_iif;
	query->oif = skb->dev->ifindex;
	query->mark = skb->mark;
	query->tc_index = skb->tc_index;
	query->bound = skb->sk && READ_ONCE(skb->sk->sk_bound_dev_if);
	if (skb_copy_bits(skb, 0, query->head, len))
		return UL_ANSWER_LEAVE;
	xdp_init_buff(&xdp, 0, &rxq);
	xdp_prepare_buff(&xdp, (u8 *)query, 0, offsetof(struct ul_query, head) + len, false);
	local_bh_disable();
	answer = run(program, &xdp);
	local_bh_enable();
	return answer;
}

static bool is_routed_there(const struct sk_buff *skb, const struct ul_query *answer)
{
	const struct dst_entry *dst = skb_dst(skb);

	if (dst->dev->ifindex != answer->ifindex)
		return false;
	if (!answer->v6)
		return rt_nexthop(skb_rtable(skb), ip_hdr(skb)->daddr) == answer->neighbor[0];
	return !memcmp(rt6_nexthop(container_of(dst, struct rt6_info, dst), &ipv6_hdr(skb)->daddr),
		       answer->neighbor, sizeof(answer->neighbor));
}

/* FLOWI_FLAG_KNOWN_NH makes a route to the neighbour fit for any destination behind it. */
static struct dst_entry *route4(struct net *net, const struct ul_query *answer)
{
	struct flowi4 flow = {
		.flowi4_oif = answer->ifindex,
		.flowi4_flags = FLOWI_FLAG_KNOWN_NH,
		.daddr = answer->neighbor[0],
	};
	struct rtable *route = __ip_route_output_key(net, &flow);

	return IS_ERR(route) ? NULL : &route->dst;
}

static struct dst_entry *route6(struct net *net, const struct ul_query *answer)
{
	struct flowi6 flow = { .flowi6_oif = answer->ifindex, .flowi6_flags = FLOWI_FLAG_KNOWN_NH };

	memcpy(&flow.daddr, answer->neighbor, sizeof(flow.daddr));
	return ip6_route_output(net, NULL, &flow);
}

static bool reroute(struct net *net, struct sk_buff *skb, const struct ul_query *answer)
{
	struct dst_entry *dst;

	if (is_routed_there(skb, answer))
		return true;
	dst = answer->v6 ? route6(net, answer) : route4(net, answer);
	if (!dst || dst->error || dst->dev->ifindex != answer->ifindex) {
		dst_release(dst);
		return false;
	}
	skb_dst_drop(skb);
	skb_dst_set(skb, dst);
	skb->dev = dst->dev;
	return true;
}

/* The stack cuts a packet to this size if it is set, as it is where conntrack has joined one. */
static u16 *fragment_size(struct sk_buff *skb, bool v6)
{
	return v6 ? &IP6CB(skb)->frag_max_size : &IPCB(skb)->frag_max_size;
}

/* The rules of ip_fragment() and ip6_fragment(). */
static bool may_fragment(struct sk_buff *skb, bool v6, unsigned int mtu)
{
	if (!v6 && !(ip_hdr(skb)->frag_off & htons(IP_DF)))
		return true;
	return skb->ignore_df && *fragment_size(skb, v6) <= mtu;
}

static bool fits(const struct sk_buff *skb, unsigned int mtu)
{
	return skb_is_gso(skb) ? skb_gso_validate_network_len(skb, mtu) : skb->len <= mtu;
}

/* Sees to it that the packet will fit its new interface, or tells its sender that it will not. */
static bool fit(struct sk_buff *skb, const struct ul_query *answer)
{
	unsigned int mtu = answer->mtu;

	if (answer->ifindex == answer->oif || fits(skb, mtu))
		return true;
	if (may_fragment(skb, answer->v6, mtu)) {
		u16 *size = fragment_size(skb, answer->v6);

		*size = min_not_zero((unsigned int)*size, mtu);
		return true;
	}
	if (answer->v6)
		icmpv6_ndo_send(skb, ICMPV6_PKT_TOOBIG, 0, mtu);
	else
		icmp_ndo_send(skb, ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED, htonl(mtu));
	return false;
}

/* Not if it is only being bridged, or is yet to be put into another packet. */
static bool is_about_to_leave(const struct sk_buff *skb)
{
	const struct dst_entry *dst = skb_dst(skb);

	return skb_valid_dst(skb) && !(dst->flags & DST_FAKE_RTABLE) && !dst_xfrm(dst) &&
	       !dst->lwtstate && !skb_network_offset(skb);
}

/*
 * tc has other ways to tag a packet that cannot grow: one that would need fragments,
 * or a bundle from rx-gro-list, which keeps a header in every segment.
 */
static bool can_grow(struct sk_buff *skb, const struct ul_query *answer)
{
	unsigned int mtu = min_not_zero((u32)*fragment_size(skb, answer->v6), answer->mtu);

	if (skb_is_gso(skb) && skb_shinfo(skb)->gso_type & SKB_GSO_FRAGLIST)
		return false;
	return skb->len + answer->option_len <= IP_MAX_MTU && mtu > answer->option_len &&
	       fits(skb, mtu - answer->option_len);
}

static unsigned int carry_out(struct net *net, struct sk_buff *skb, struct ul_query *answer)
{
	if (answer->mtu < IPV4_MIN_MTU)
		return NF_ACCEPT;
	if (answer->option_len && !can_grow(skb, answer)) {
		answer->option_len = 0;
		answer->finished = false;
	}
	if (!fit(skb, answer))
		return NF_DROP_ERR(-EMSGSIZE);
	if (!reroute(net, skb, answer))
		return NF_ACCEPT;
	if (answer->option_len && unloop_option_add(skb, answer))
		return NF_DROP_ERR(-ENOBUFS);
	if (answer->finished)
		skb->tc_index = UL_INDEX_DECIDED;
	return NF_ACCEPT;
}

static unsigned int leaving(void *priv, struct sk_buff *skb, const struct nf_hook_state *state)
{
	const struct bpf_prog *program = rcu_dereference(unloop_net(state->net)->program);
	struct ul_query query = { .v6 = state->pf == NFPROTO_IPV6 };
	enum ul_answer answer;

	if (!program || !is_about_to_leave(skb))
		return NF_ACCEPT;
	answer = ask(program, skb, &query);
	/* The program could write there, and the answer is not to choose how the skb is read. */
	query.v6 = state->pf == NFPROTO_IPV6;
	if (answer == UL_ANSWER_SEND)
		return carry_out(state->net, skb, &query);
	/* As from tc: a passing loss, and no news to a socket. */
	return answer == UL_ANSWER_DROP ? NF_DROP_ERR(-ENOBUFS) : NF_ACCEPT;
}

static unsigned int arriving(void *priv, struct sk_buff *skb, const struct nf_hook_state *state)
{
	int err;

	/* br_netfilter shows us frames that are only being bridged. */
	if (skb->pkt_type != PACKET_HOST)
		return NF_ACCEPT;
	err = state->pf == NFPROTO_IPV6 ? unloop_option_remove6(skb) : unloop_option_remove4(skb);
	return err ? NF_DROP : NF_ACCEPT;
}

static const struct nf_hook_ops hooks[] = {
	{ .hook = arriving,
	  .pf = NFPROTO_IPV4,
	  .hooknum = NF_INET_PRE_ROUTING,
	  .priority = NF_IP_PRI_FIRST },
	{ .hook = arriving,
	  .pf = NFPROTO_IPV6,
	  .hooknum = NF_INET_PRE_ROUTING,
	  .priority = NF_IP6_PRI_FIRST },
	{ .hook = leaving,
	  .pf = NFPROTO_IPV4,
	  .hooknum = NF_INET_POST_ROUTING,
	  .priority = NF_IP_PRI_LAST },
	{ .hook = leaving,
	  .pf = NFPROTO_IPV6,
	  .hooknum = NF_INET_POST_ROUTING,
	  .priority = NF_IP6_PRI_LAST },
};

int unloop_hooks_register(struct net *net)
{
	return nf_register_net_hooks(net, hooks, ARRAY_SIZE(hooks));
}

void unloop_hooks_unregister(struct net *net)
{
	nf_unregister_net_hooks(net, hooks, ARRAY_SIZE(hooks));
}
