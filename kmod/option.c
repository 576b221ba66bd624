// SPDX-License-Identifier: GPL-2.0
/*
 * Puts the option into a packet and takes it out. It goes first, straight after
 * the fixed header, and only that header moves. So the transport header, and an
 * offloaded checksum with it, stays where the skb says it is.
 */
#include <net/ip.h>
#include <net/ipv6.h>

#include "unloop.h"

/* Opens a gap of @len bytes after the first @fixed, and fills it. */
static u8 *insert(struct sk_buff *skb, unsigned int fixed, const u8 *option, unsigned int len)
{
	u8 *start = __skb_push(skb, len);

	memmove(start, start + len, fixed);
	skb_reset_network_header(skb);
	return memcpy(start + fixed, option, len);
}

static void add4(struct sk_buff *skb, const u8 *option, unsigned int len)
{
	struct iphdr *ip;

	insert(skb, sizeof(*ip), option, len);
	ip = ip_hdr(skb);
	ip->ihl += len / 4;
	ip->tot_len = htons(skb->len);
	ip_send_check(ip);
	IPCB(skb)->opt.optlen += len;
}

static void add6(struct sk_buff *skb, const u8 *option, unsigned int len)
{
	u8 *rest = insert(skb, sizeof(struct ipv6hdr), option, len) + len;
	struct ipv6hdr *ip = ipv6_hdr(skb);

	if (ip->nexthdr == NEXTHDR_HOP) {
		rest[0] = UL_IP6OPT_FILLER;
		rest[1] = 0;
	}
	ip->nexthdr = NEXTHDR_HOP;
	ip->payload_len = htons(skb->len - sizeof(*ip));
}

int unloop_option_add(struct sk_buff *skb, const struct ul_query *answer)
{
	unsigned int len = answer->option_len, touched = sizeof(struct ipv6hdr);
	int err;

	if (len != UL_OPT_LEN && len != UL_OPT_LONG_LEN)
		return -EINVAL;
	if (!answer->v6 && ip_hdrlen(skb) + len > sizeof(struct iphdr) + MAX_IPOPTLEN)
		return -EINVAL;
	if (answer->v6 && ipv6_hdr(skb)->nexthdr == NEXTHDR_HOP &&
	    !pskb_may_pull(skb, touched + sizeof(struct ipv6_opt_hdr)))
		return -EINVAL;
	err = skb_cow_head(skb, len + LL_RESERVED_SPACE(skb->dev));
	if (err)
		return err;
	/* In a UDP bundle for a device without checksum offload, it does not move with the head. */
	if (skb_is_gso(skb) && skb->ip_summed == CHECKSUM_NONE)
		skb->csum_start = skb->transport_header;
	skb_forward_csum(skb);
	if (answer->v6)
		add6(skb, answer->option, len);
	else
		add4(skb, answer->option, len);
	return 0;
}

/* Closes up the @len bytes after the first @fixed. */
static void cut(struct sk_buff *skb, unsigned int fixed, unsigned int len)
{
	skb_forward_csum(skb);
	memmove(skb->data + len, skb->data, fixed);
	__skb_pull(skb, len);
	skb_reset_network_header(skb);
	skb_mac_header_rebuild(skb);
}

static bool is_tag(const u8 *option, unsigned int len, unsigned int room)
{
	struct ul_tag tag;
	__be32 word;

	if ((len != UL_OPT_LEN && len != UL_OPT_LONG_LEN) || len > room)
		return false;
	memcpy(&word, option + UL_OPT_LEN - sizeof(word), sizeof(word));
	return ul_tag_from_word(&tag, ntohl(word));
}

/* The stack has pulled and checked the header, and has not yet read the options. */
int unloop_option_remove4(struct sk_buff *skb)
{
	while (ip_hdrlen(skb) >= sizeof(struct iphdr) + UL_OPT_LEN) {
		const u8 *option = (u8 *)(ip_hdr(skb) + 1);
		unsigned int len = option[1];
		struct iphdr *ip;

		if (option[0] != UL_IPOPT || !is_tag(option, len, ip_hdrlen(skb) - sizeof(*ip)))
			break;
		if (skb_ensure_writable(skb, ip_hdrlen(skb)))
			return -ENOMEM;
		cut(skb, sizeof(*ip), len);
		ip = ip_hdr(skb);
		ip->ihl -= len / 4;
		ip->tot_len = htons(skb->len);
		ip_send_check(ip);
	}
	return 0;
}

/* The stack has read the options, and noted where they are. So among others, ours is only voided. */
int unloop_option_remove6(struct sk_buff *skb)
{
	unsigned int len, room;
	struct ipv6hdr *ip;
	u8 *option, next;

	if (ipv6_hdr(skb)->nexthdr != NEXTHDR_HOP)
		return 0;
	option = (u8 *)(ipv6_hdr(skb) + 1);
	room = ipv6_optlen((struct ipv6_opt_hdr *)option);
	len = option[3] + 4;
	next = option[0];
	if (option[2] != UL_IP6OPT || !is_tag(option, len, room))
		return 0;
	if (skb_ensure_writable(skb, sizeof(*ip) + len))
		return -ENOMEM;
	if (len < room) {
		skb_forward_csum(skb);
		skb->data[sizeof(*ip) + 2] = UL_IP6OPT_FILLER;
		return 0;
	}
	cut(skb, sizeof(*ip), len);
	ip = ipv6_hdr(skb);
	ip->nexthdr = next;
	ip->payload_len = htons(skb->len - sizeof(*ip));
	IP6CB(skb)->nhoff = offsetof(struct ipv6hdr, nexthdr);
	IP6CB(skb)->flags &= ~IP6SKB_HOPBYHOP;
	return 0;
}
