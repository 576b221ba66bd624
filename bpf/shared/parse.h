/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads an IP packet and its tag. Needs no map and no helper, so XDP, tc and the
 * fuzzer run the same code.
 *
 *   [tunnel]  IP header  [our option]  [other options]  transport
 *
 * Our option counts only as the first one. A tunnel has no room for an explicit
 * blacklist or an exit, so the packet inside then carries the long option as well.
 */
#ifndef UNLOOP_PARSE_H
#define UNLOOP_PARSE_H

#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <bpf/bpf_endian.h>

#include "control.h"

#define UL_IP_DF 0x4000
#define UL_IP_FRAGMENT 0x3fff /* more fragments, or an offset */
#define UL_IP6_LABEL 0x000fffff
#define UL_IP_LEN(v6) ((v6) ? 40 : 20)

/* Bytes of an IP packet that ul_parse() may read. */
#define UL_PARSE_LEN (2 * UL_IP_LEN(true) + UL_OPT_LONG_LEN + 4)

enum ul_parse_result {
	UL_PARSE_OK,
	UL_PARSE_MALFORMED, /* not an IP header */
	UL_PARSE_BAD_TAG, /* has our option type or our tunnel addresses, but no valid tag */
};

/* All but tunnel_len describe the packet inside any tunnel. */
struct ul_headers {
	struct ul_flow_key flow;
	__u32 len; /* by its header, less our option */
	__u8 tunnel_len; /* 0 or UL_IP_LEN() */
	__u8 option_len; /* 0, UL_OPT_LEN or UL_OPT_LONG_LEN */
	__u8 protocol; /* after our option */
	bool other_options;
	bool fragment;
};

struct ul_option {
	union {
		__u8 head[4];
		__be32 head_word;
	};
	__be32 word;
	__be16 arc[UL_MAX_BLACKLIST]; /* in the long form */
};

ul_inline __u32 ul_ip6_word(const struct ipv6hdr *ip)
{
	return bpf_ntohl(*(const __be32 *)ip);
}

ul_inline bool ul_has_ports(__u8 protocol)
{
	return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP ||
	       protocol == IPPROTO_UDPLITE || protocol == IPPROTO_DCCP;
}

/* @last is the word of an address that ends it. */
ul_inline bool ul_same_but_index(__be32 last, __be32 range)
{
	return (last & bpf_htonl(0xffff0000)) == range;
}

ul_inline bool ul_in_notvia(const struct ul_notvia *notvia, bool v6, const __be32 *address)
{
	const __be32 *range = notvia->range[v6];

	if (!v6)
		return ul_same_but_index(address[0], range[0]);
	return address[0] == range[0] && address[1] == range[1] && address[2] == range[2] &&
	       ul_same_but_index(address[3], range[3]);
}

/* Whether the header at @ip, which is all there, claims to be one of our tunnels. */
ul_inline bool ul_is_tunnel(const struct ul_notvia *notvia, bool v6, const void *ip)
{
	const struct ipv6hdr *ip6 = ip;
	const struct iphdr *ip4 = ip;

	if (!v6)
		return ip4->protocol == IPPROTO_IPIP && ul_in_notvia(notvia, v6, &ip4->daddr) &&
		       ul_in_notvia(notvia, v6, &ip4->saddr);
	return ip6->nexthdr == IPPROTO_IPV6 && ul_in_notvia(notvia, v6, (void *)&ip6->daddr) &&
	       ul_in_notvia(notvia, v6, (void *)&ip6->saddr);
}

ul_inline bool ul_tag_from_tunnel(struct ul_tag *tag, __u32 label, __be32 src, __be32 dst)
{
	tag->flags = label;
	tag->view = bpf_ntohl(src);
	tag->index = bpf_ntohl(dst);
	return (label & ~UL_TAG_FLAGS) == UL_WIRE_VERSION << 8 && tag->index <= UL_MAX_INDEX;
}

/* Both the outer header and the one after it are there. */
ul_inline bool ul_parse_tunnel(const void *ip, bool v6, struct ul_tag *tag)
{
	const struct ipv6hdr *ip6 = ip;
	const struct iphdr *ip4 = ip;

	if (!v6)
		return ip4->version == 4 && ip4->ihl == 5 &&
		       !(ip4->frag_off & bpf_htons(UL_IP_FRAGMENT)) &&
		       bpf_ntohs(ip4->tot_len) == bpf_ntohs(ip4[1].tot_len) + sizeof(*ip4) &&
		       ul_tag_from_tunnel(tag, bpf_ntohs(ip4->id), ip4->saddr, ip4->daddr);
	return ip6->version == 6 &&
	       bpf_ntohs(ip6->payload_len) == bpf_ntohs(ip6[1].payload_len) + sizeof(*ip6) &&
	       ul_tag_from_tunnel(tag, ul_ip6_word(ip6) & UL_IP6_LABEL,
				  ((const __be32 *)&ip6->saddr)[3],
				  ((const __be32 *)&ip6->daddr)[3]);
}

/* Undoes ul_list_notvia(). */
ul_inline void ul_read_list(struct ul_tag *tag, const struct ul_blacklist *list)
{
	__u16 address = list->arc[1] - 1;

	if (list->arc[0] || address > UL_MAX_INDEX) {
		tag->flags |= UL_TAG_EXPLICIT;
		return;
	}
	tag->flags |= UL_TAG_NOTVIA;
	tag->index = address;
}

/* Undoes ul_put_list(), and sets the tag's steering. Returns whether the list counts. */
ul_inline bool ul_get_list(const __be16 *arcs, struct ul_tag *tag, struct ul_blacklist *list)
{
	__u16 steering;

	for (int i = 0; i < UL_MAX_BLACKLIST; i++)
		list->arc[i] = bpf_ntohs(arcs[i]);
	steering = list->arc[UL_LIST_STEERS];
	if (list->arc[UL_LIST_END] || !(steering & UL_MAX_STEERS))
		return true;
	tag->steers = steering & UL_MAX_STEERS;
	tag->exit = list->arc[UL_LIST_EXIT];
	list->arc[UL_LIST_STEERS] = list->arc[UL_LIST_EXIT] = 0;
	return steering & UL_TAG_EXPLICIT;
}

ul_inline bool ul_read_ahead(const struct ul_ahead *ahead, struct ul_tag *tag,
			     struct ul_blacklist *list)
{
	*tag = (struct ul_tag){ bpf_ntohs(ahead->view), bpf_ntohs(ahead->index),
				.flags = ahead->flags };
	ul_get_list(ahead->arc, tag, list);
	return !(tag->flags & ~UL_TAG_FLAGS) && tag->index <= UL_MAX_INDEX;
}

/* @len is what the option claims, and @room what the headers around it allow. */
ul_inline bool ul_parse_option(const struct ul_option *option, const void *end, __u32 len,
			       __u32 room, struct ul_headers *h, struct ul_packet *packet)
{
	struct ul_tag tag = { 0 };

	if ((len != UL_OPT_LEN && len != UL_OPT_LONG_LEN) || len > room)
		return false;
	if (!ul_tag_from_word(&tag, bpf_ntohl(option->word)))
		return false;
	if (len == UL_OPT_LONG_LEN) {
		if ((const void *)(option + 1) > end)
			return false;
		if (ul_get_list(option->arc, &tag, &packet->blacklist))
			ul_read_list(&tag, &packet->blacklist);
	}
	if (!h->tunnel_len)
		packet->tag = tag;
	packet->tag.steers = tag.steers;
	packet->tag.exit = tag.exit;
	h->option_len = len;
	h->len -= len;
	return true;
}

/*
 * Callers read the offset of @transport afresh. Linux 6.1 follows impossible
 * branches of the comparisons made on it, and then refuses the sum as a pointer.
 */
ul_inline void ul_parse_ports(const void *transport, const void *end, struct ul_headers *h)
{
	if (!h->fragment && ul_has_ports(h->protocol) && transport + 4 <= end)
		h->flow.label = *(const __be32 *)transport;
}

ul_inline enum ul_parse_result ul_parse4(const struct iphdr *ip, const void *end,
					 struct ul_headers *h, struct ul_packet *packet)
{
	const struct ul_option *option = (const void *)(ip + 1);
	__u32 header_len = ip->ihl * 4;

	h->len = bpf_ntohs(ip->tot_len);
	if (ip->version != 4 || header_len < sizeof(*ip) || h->len < header_len)
		return UL_PARSE_MALFORMED;
	h->flow.src[0] = ip->saddr;
	h->flow.dst[0] = ip->daddr;
	h->flow.protocol = h->protocol = ip->protocol;
	h->fragment = ip->frag_off & bpf_htons(UL_IP_FRAGMENT);
	packet->ttl = ip->ttl;
	if (header_len > sizeof(*ip)) {
		if ((const void *)option + 4 > end)
			return UL_PARSE_MALFORMED;
		if (option->head[0] == UL_IPOPT &&
		    ((const void *)option + UL_OPT_LEN > end ||
		     !ul_parse_option(option, end, option->head[1], header_len - sizeof(*ip), h,
				      packet)))
			return UL_PARSE_BAD_TAG;
		h->other_options = header_len > sizeof(*ip) + h->option_len;
	}
	ul_parse_ports((const void *)ip + (ul_read_once(*(const __u8 *)ip) & 15) * 4, end, h);
	return UL_PARSE_OK;
}

ul_inline enum ul_parse_result ul_parse6(const struct ipv6hdr *ip, const void *end,
					 struct ul_headers *h, struct ul_packet *packet)
{
	const struct ul_option *option = (const void *)(ip + 1);
	__u32 label = ul_ip6_word(ip) & UL_IP6_LABEL, options_len = 0;

	if (ip->version != 6)
		return UL_PARSE_MALFORMED;
	h->len = bpf_ntohs(ip->payload_len) + sizeof(*ip);
	for (int i = 0; i < 4; i++) {
		h->flow.src[i] = ((const __be32 *)&ip->saddr)[i];
		h->flow.dst[i] = ((const __be32 *)&ip->daddr)[i];
	}
	h->protocol = ip->nexthdr;
	packet->ttl = ip->hop_limit;
	if (ip->nexthdr == IPPROTO_HOPOPTS) {
		if ((const void *)option + UL_OPT_LEN > end)
			return UL_PARSE_MALFORMED;
		options_len = (option->head[1] + 1) * 8;
		if (option->head[2] == UL_IP6OPT &&
		    (options_len > h->len - sizeof(*ip) ||
		     !ul_parse_option(option, end, option->head[3] + 4, options_len, h, packet)))
			return UL_PARSE_BAD_TAG;
		h->protocol = option->head[0];
		h->other_options = options_len > h->option_len || h->protocol == IPPROTO_HOPOPTS;
	}
	h->fragment = h->protocol == IPPROTO_FRAGMENT;
	if (label) {
		h->flow.label = bpf_htonl(label);
		h->flow.labelled = true;
		return UL_PARSE_OK;
	}
	h->flow.protocol = h->protocol;
	if (!h->other_options)
		ul_parse_ports((const void *)option + (ul_read_once(h->option_len) & 63), end, h);
	return UL_PARSE_OK;
}

/*
 * Fills @h, and the tag, blacklist and TTL of @packet; both start zeroed. @v6
 * should be a constant. The packet may go on beyond @end, and no checksum is
 * looked at.
 */
ul_inline enum ul_parse_result ul_parse(const void *ip, const void *end, bool v6,
					const struct ul_notvia *notvia, struct ul_headers *h,
					struct ul_packet *packet)
{
	enum ul_parse_result result;

	h->flow.v6 = v6;
	if (ip + UL_IP_LEN(v6) > end)
		return UL_PARSE_MALFORMED;
	if (ul_is_tunnel(notvia, v6, ip)) {
		h->tunnel_len = UL_IP_LEN(v6);
		if (ip + 2 * UL_IP_LEN(v6) > end || !ul_parse_tunnel(ip, v6, &packet->tag))
			return UL_PARSE_BAD_TAG;
		ip += UL_IP_LEN(v6);
		if (ul_is_tunnel(notvia, v6, ip))
			return UL_PARSE_BAD_TAG;
	}
	result = v6 ? ul_parse6(ip, end, h, packet) : ul_parse4(ip, end, h, packet);
	if (!h->tunnel_len)
		return result;
	if (result || h->option_len != (ul_needs_list(&packet->tag) ? UL_OPT_LONG_LEN : 0))
		return UL_PARSE_BAD_TAG;
	return UL_PARSE_OK;
}

/* No router forwards from or to these: unspecified, loopback, link-local, multicast, reserved. */
ul_inline bool ul_unroutable(bool v6, const __be32 *address)
{
	const __u8 *byte = (const __u8 *)address;

	if (v6)
		return !byte[0] || byte[0] == 0xff || (byte[0] == 0xfe && (byte[1] & 0xc0) == 0x80);
	return !byte[0] || byte[0] == 127 || byte[0] >= 224 || (byte[0] == 169 && byte[1] == 254);
}

/* The same for all fragments of a datagram, with any tag or none. */
ul_inline __u32 ul_flow_hash(const struct ul_flow_key *flow, bool v6, bool ports, __u32 salt)
{
	const __u64 odd = 0x9e3779b97f4a7c15;
	__u64 hash = ((__u64)salt << 32 | (ports || flow->labelled ? flow->label : 0)) * odd;

	for (int i = 0; i < (v6 ? 4 : 1); i++)
		hash = (hash ^ hash >> 32 ^ flow->src[i] ^ (__u64)flow->dst[i] << 32) * odd;
	return (hash ^ hash >> 32) * odd >> 32;
}

/* The source, and after it the destination. */
ul_inline __be32 *ul_addresses(const void *ip, bool v6)
{
	return (__be32 *)(ip + (v6 ? 8 : 12));
}

/* A plain packet has neither options nor a tunnel, so its header is all there is to read. */
ul_inline __u32 ul_plain_len(const void *ip, bool v6)
{
	if (v6)
		return bpf_ntohs(((const struct ipv6hdr *)ip)->payload_len) + UL_IP_LEN(v6);
	return bpf_ntohs(((const struct iphdr *)ip)->tot_len);
}

ul_inline __u8 ul_plain_protocol(const void *ip, bool v6)
{
	return v6 ? ((const struct ipv6hdr *)ip)->nexthdr : ((const struct iphdr *)ip)->protocol;
}

ul_inline __u8 ul_plain_ttl(const void *ip, bool v6)
{
	return v6 ? ((const struct ipv6hdr *)ip)->hop_limit : ((const struct iphdr *)ip)->ttl;
}

ul_inline bool ul_is_plain(const void *ip, bool v6)
{
	__u8 protocol = ul_plain_protocol(ip, v6);

	if (v6)
		return protocol != IPPROTO_HOPOPTS && protocol != IPPROTO_IPV6;
	return ((const struct iphdr *)ip)->ihl == 5 && protocol != IPPROTO_IPIP;
}

#endif
