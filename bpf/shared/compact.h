/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The compact frame carries a tag without growing. It has an EtherType of its
 * own (IEEE 802's two for experiments), and the tag takes the place of fields
 * that the next router can work out again:
 *
 *   IPv4  version = flags, total length = index, header checksum = view
 *   IPv6  version = flags, payload length = view XOR index
 *
 * The packet has no options, and is too long for Ethernet to pad it.
 */
#ifndef UNLOOP_COMPACT_H
#define UNLOOP_COMPACT_H

#include "encode.h"

#define UL_COMPACT_FLAGS (UL_TAG_ERA | UL_TAG_PINNED | UL_TAG_NOTVIA)
#define UL_COMPACT_MIN 64

ul_inline __be16 ul_compact_type(bool v6)
{
	return v6 ? bpf_htons(UL_ETH_COMPACT6) : bpf_htons(UL_ETH_COMPACT4);
}

ul_inline bool ul_is_compact_type(__be16 type)
{
	return type == ul_compact_type(false) || type == ul_compact_type(true);
}

/* unmix.h parts view from index by the tables, which know nothing of a fallback tag's. */
ul_inline bool ul_compact_holds(const struct ul_tag *tag, bool v6, __u32 len)
{
	if (ul_needs_list(tag) || len < UL_COMPACT_MIN)
		return false;
	return !v6 || !tag->index || !ul_tag_is(tag, UL_TAG_FALLBACK);
}

ul_inline void ul_put_compact(void *ip, bool v6, const struct ul_tag *tag)
{
	struct ipv6hdr *ip6 = ip;
	struct iphdr *ip4 = ip;

	ip4->version = tag->flags & UL_COMPACT_FLAGS;
	if (v6) {
		ip6->payload_len = bpf_htons(tag->view ^ tag->index);
	} else {
		ip4->tot_len = bpf_htons(tag->index);
		ip4->check = bpf_htons(tag->view);
	}
}

/*
 * Makes an IP header again of the one at @ip, for a packet of @len bytes. In IPv6
 * @tag is left mixed, with an index of 0. Returns false having written nothing.
 */
ul_inline bool ul_expand(void *ip, bool v6, __u32 len, struct ul_tag *tag)
{
	struct ipv6hdr *ip6 = ip;
	struct iphdr *ip4 = ip;

	if (len < UL_COMPACT_MIN || len > 0xffff)
		return false;
	if (v6) {
		*tag = (struct ul_tag){ bpf_ntohs(ip6->payload_len), .flags = ip6->version };
		ip6->version = 6;
		ip6->payload_len = bpf_htons(len - sizeof(*ip6));
		return true;
	}
	if (ip4->ihl != 5 || bpf_ntohs(ip4->tot_len) > UL_MAX_INDEX)
		return false;
	*tag = (struct ul_tag){ bpf_ntohs(ip4->check), bpf_ntohs(ip4->tot_len),
				.flags = ip4->version };
	ip4->version = 4;
	ip4->tot_len = bpf_htons(len);
	ul_checksum_header(ip4);
	return true;
}

#endif
