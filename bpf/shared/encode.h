/* SPDX-License-Identifier: GPL-2.0 */
/* Writes what parse.h reads. The caller has made room, in a packet or in a buffer. */
#ifndef UNLOOP_ENCODE_H
#define UNLOOP_ENCODE_H

#include "parse.h"

/* @tunnel is ul_control.tunnel. */
ul_inline __u32 ul_tunnel_len(const struct ul_tag *tag, bool v6, bool tunnel)
{
	return tag->flags & UL_TAG_NOTVIA || (tunnel && ul_tagged(tag)) ? UL_IP_LEN(v6) : 0;
}

ul_inline __u32 ul_option_len(const struct ul_tag *tag, bool tunnel)
{
	if (ul_needs_list(tag))
		return UL_OPT_LONG_LEN;
	return ul_tagged(tag) && !tunnel && !(tag->flags & UL_TAG_NOTVIA) ? UL_OPT_LEN : 0;
}

/* Adds @words 32-bit words, a constant, to a ones' complement sum. */
ul_inline __u64 ul_sum(__u64 sum, const void *data, int words)
{
	for (int i = 0; i < words; i++)
		sum += ((const __u32 *)data)[i];
	return sum;
}

/* The checksum that makes @sum come out right: 0 if it already does. */
ul_inline __u16 ul_fold(__u64 sum)
{
	__u32 half;

	sum += sum << 32 | sum >> 32;
	half = sum >> 32;
	half += half << 16 | half >> 16;
	return ~half >> 16;
}

/* The same as !ul_fold(sum) for a sum that is not 0: a test of divisibility by 65535. */
ul_inline bool ul_sums_right(__u64 sum)
{
	return sum * 0xfffefffefffeffff <= 0x0001000100010001;
}

/* For a header without options. */
ul_inline void ul_checksum_header(struct iphdr *ip)
{
	ip->check = 0;
	asm volatile("" ::: "memory");
	ip->check = ul_fold(ul_sum(0, ip, 5));
}

/* Puts a not-via address where the long option will carry it. */
ul_inline void ul_list_notvia(struct ul_packet *packet)
{
	packet->blacklist = (struct ul_blacklist){ { 0, packet->tag.index + 1 } };
	packet->tag.index = 0;
	packet->tag.flags ^= UL_TAG_NOTVIA | UL_TAG_EXPLICIT;
}

/* The list of the long option, and of a tag sent ahead. */
ul_inline void ul_put_list(__be16 *arcs, const struct ul_packet *packet)
{
	const __u16 explicit = packet->tag.flags & UL_TAG_EXPLICIT, listed = explicit ? 0xffff : 0;

	for (int i = 0; i < UL_MAX_BLACKLIST; i++)
		arcs[i] = bpf_htons(packet->blacklist.arc[i] & listed);
	if (!packet->tag.steers)
		return;
	arcs[UL_LIST_STEERS] = bpf_htons(packet->tag.steers | explicit);
	arcs[UL_LIST_EXIT] = bpf_htons(packet->tag.exit);
}

/* All but the TTL. @label is as in struct ul_flow_key. */
ul_inline void ul_put_ahead(struct ul_ahead *ahead, __be32 label, const struct ul_packet *packet)
{
	ahead->version = UL_WIRE_VERSION;
	ahead->type = UL_MSG_AHEAD;
	ahead->flags = packet->tag.flags;
	ahead->view = bpf_htons(packet->tag.view);
	ahead->index = bpf_htons(packet->tag.index);
	ahead->label = label;
	ul_put_list(ahead->arc, packet);
}

/* Writes @len bytes, a constant. @protocol is what follows an IPv6 option. */
ul_inline void ul_put_option(struct ul_option *option, __u32 len, bool v6, __u8 protocol,
			     const struct ul_packet *packet)
{
	const __u32 head =
		v6 ? (__u32)protocol << 24 | (len / 8 - 1) << 16 | UL_IP6OPT << 8 | (len - 4) :
		     (__u32)UL_IPOPT << 24 | len << 16;

	option->head_word = bpf_htonl(head);
	option->word = bpf_htonl(ul_tag_to_word(&packet->tag));
	if (len == UL_OPT_LONG_LEN)
		ul_put_list(option->arc, packet);
}

/* @inner is as it will be sent. */
ul_inline void ul_put_tunnel4(struct iphdr *outer, const struct iphdr *inner,
			      const struct ul_notvia *notvia, const struct ul_tag *tag)
{
	*(__u8 *)outer = 0x45;
	outer->tos = inner->tos;
	outer->tot_len = bpf_htons(bpf_ntohs(inner->tot_len) + sizeof(*outer));
	outer->id = bpf_htons(ul_tunnel_label(tag));
	outer->frag_off = bpf_htons(UL_IP_DF);
	outer->ttl = inner->ttl;
	outer->protocol = IPPROTO_IPIP;
	outer->check = 0;
	outer->saddr = notvia->range[0][0] | bpf_htonl(tag->view);
	outer->daddr = notvia->range[0][0] | bpf_htonl(tag->index);
	outer->check = ul_fold(ul_sum(0, outer, 5));
}

ul_inline void ul_put_tunnel6(struct ipv6hdr *outer, const struct ipv6hdr *inner,
			      const struct ul_notvia *notvia, const struct ul_tag *tag)
{
	__be32 *src = (__be32 *)&outer->saddr, *dst = (__be32 *)&outer->daddr;

	*(__be32 *)outer = bpf_htonl((ul_ip6_word(inner) & ~UL_IP6_LABEL) | ul_tunnel_label(tag));
	outer->payload_len = bpf_htons(bpf_ntohs(inner->payload_len) + sizeof(*outer));
	outer->nexthdr = IPPROTO_IPV6;
	outer->hop_limit = inner->hop_limit;
	for (int i = 0; i < 3; i++)
		src[i] = dst[i] = notvia->range[1][i];
	src[3] = notvia->range[1][3] | bpf_htonl(tag->view);
	dst[3] = notvia->range[1][3] | bpf_htonl(tag->index);
}

#endif
