// SPDX-License-Identifier: GPL-2.0
/*
 * Reading a frame on a lab link: who sent it to whom, its tag in any
 * encoding, and the probe inside. This shares only constants with the data
 * plane's parser, so that it can catch that parser's mistakes.
 */
#include <net/ethernet.h>
#include <netinet/ip.h>

#include "traffic.h"
#include "util/hash.h"

#define NO_PROTOCOL (-1)
#define AHEAD_LEN 36

struct cursor {
	const u8 *at;
	size_t left;
};

/* Of the innermost IP header. */
struct packet_name {
	u64 addresses; /* a hash */
	u32 label;
	u8 ttl;
	bool fragment;
};

static const u8 *take(struct cursor *cursor, size_t len)
{
	const u8 *start = cursor->at;

	if (len > cursor->left)
		return NULL;
	cursor->at += len;
	cursor->left -= len;
	return start;
}

static u16 be16(const u8 *bytes)
{
	return bytes[0] << 8 | bytes[1];
}

static u32 be32(const u8 *bytes)
{
	return (u32)be16(bytes) << 16 | be16(bytes + 2);
}

static void read_word(struct hop *hop, const u8 *word, size_t len)
{
	struct ul_tag tag;

	ul_tag_from_word(&tag, be32(word));
	hop->encoding = IN_OPTION;
	hop->view = tag.view;
	hop->index = tag.index;
	hop->flags = tag.flags;
	if (len >= 2 * sizeof(u32) && !be16(word + 4) && be16(word + 6)) {
		hop->flags |= UL_TAG_NOTVIA;
		hop->index = be16(word + 6) - 1;
	} else if (len > sizeof(u32)) {
		hop->flags |= UL_TAG_EXPLICIT;
		hop->blacklist = hash_bytes(0, word, len);
	}
}

static void read_tunnel(struct hop *hop, const u8 *source_end, const u8 *destination_end, u8 flags)
{
	hop->encoding = IN_TUNNEL;
	hop->view = be16(source_end - 2);
	hop->index = be16(destination_end - 2);
	hop->flags = flags;
}

static void read_compact(struct hop *hop, const u8 *ip, bool v6)
{
	hop->encoding = v6 ? COMPACT_MIXED : COMPACT;
	hop->flags = ip[0] >> 4;
	hop->view = be16(ip + (v6 ? 4 : 10));
	hop->index = v6 ? 0 : be16(ip + 2);
}

static void read_ahead(struct hop *hop, struct packet_name *name, const u8 *message)
{
	hop->encoding = SENT_AHEAD;
	name->ttl = message[2];
	hop->flags = message[3];
	hop->view = be16(message + 4);
	hop->index = be16(message + 6);
	name->label = be32(message + 8);
	hop->blacklist = hash_bytes(0, message + 12, AHEAD_LEN - 12);
}

static void read_options4(struct hop *hop, const u8 *option, const u8 *end)
{
	while (end - option >= UL_OPT_LEN && option[0] != IPOPT_END) {
		int len = option[0] == IPOPT_NOP ? 1 : option[1];

		if (!len || len > end - option)
			return;
		if (option[0] == UL_IPOPT && len >= UL_OPT_LEN)
			read_word(hop, option + 4, len - 4);
		option += len;
	}
}

static void read_options6(struct hop *hop, const u8 *option, const u8 *end)
{
	while (end - option >= 2) {
		int len = option[0] ? 2 + option[1] : 1;

		if (len > end - option)
			return;
		if (option[0] == UL_IP6OPT && len >= 6)
			read_word(hop, option + 2, len - 2);
		option += len;
	}
}

/* These two return the protocol of what follows. Only a first fragment holds the probe. */
static int read_ip4(struct cursor *cursor, struct hop *hop, struct packet_name *name)
{
	const u8 *ip = take(cursor, IP4_LEN);

	if (!ip || (ip[0] & 15) * 4 < IP4_LEN || be16(ip + 6) & IP_OFFMASK ||
	    !take(cursor, (ip[0] & 15) * 4 - IP4_LEN))
		return NO_PROTOCOL;
	*name = (struct packet_name){ hash_bytes(0, ip + 12, 8), 0, ip[8], be16(ip + 6) & IP_MF };
	read_options4(hop, ip + IP4_LEN, cursor->at);
	if (ip[9] == IPPROTO_IPIP)
		read_tunnel(hop, ip + 16, ip + 20, ip[5]);
	return ip[9];
}

static int read_ip6(struct cursor *cursor, struct hop *hop, struct packet_name *name)
{
	const u8 *ip = take(cursor, IP6_LEN), *header;
	int next;

	if (!ip)
		return NO_PROTOCOL;
	*name = (struct packet_name){ hash_bytes(0, ip + 8, 32), be32(ip) & 0xfffff, ip[7],
				      ip[6] == IPPROTO_FRAGMENT };
	for (next = ip[6]; next == IPPROTO_HOPOPTS || next == IPPROTO_FRAGMENT; next = header[0]) {
		header = take(cursor, 8);
		if (!header || (next == IPPROTO_FRAGMENT ? be16(header + 2) >> 3 :
							   !take(cursor, header[1] * 8)))
			return NO_PROTOCOL;
		if (next == IPPROTO_HOPOPTS)
			read_options6(hop, header + 2, cursor->at);
	}
	if (next == IPPROTO_IPV6)
		read_tunnel(hop, ip + 24, ip + 40, ip[3]);
	return next;
}

/* The key stands for the tunnel's far end. */
static int read_gre(struct cursor *cursor, struct hop *hop)
{
	const u8 *gre = take(cursor, sizeof(struct ul_gre));

	if (!gre || be16(gre) != UL_GRE_FLAGS)
		return NO_PROTOCOL;
	hop->encoding = IN_TUNNEL;
	hop->blacklist = be32(gre + 4);
	return be16(gre + 2) == ETH_P_IP ? IPPROTO_IPIP : IPPROTO_IPV6;
}

static int read_ethernet(struct cursor *cursor, struct hop *hop)
{
	const u8 *frame = take(cursor, ETH_HLEN);
	u16 type;

	if (!frame || cursor->left < IP4_LEN)
		return NO_PROTOCOL;
	/* The lab's addresses end in the number of the router and that of the link. */
	*hop = (struct hop){ .to = be16(frame + 2),
			     .from = be16(frame + 8),
			     .link = be16(frame + 10) };
	type = be16(frame + 12);
	if (type == UL_ETH_COMPACT4 || type == UL_ETH_COMPACT6)
		read_compact(hop, cursor->at, type == UL_ETH_COMPACT6);
	if (type == ETH_P_IP || type == UL_ETH_COMPACT4)
		return IPPROTO_IPIP;
	return type == ETH_P_IPV6 || type == UL_ETH_COMPACT6 ? IPPROTO_IPV6 : NO_PROTOCOL;
}

bool frame_parse(const u8 *frame, size_t len, struct sighting *seen)
{
	struct cursor cursor = { frame, len };
	struct packet_name name = {};
	struct hop *hop = &seen->hop;
	int next = read_ethernet(&cursor, hop);
	const u8 *udp, *payload;

	while (next == IPPROTO_IPIP || next == IPPROTO_IPV6) {
		next = next == IPPROTO_IPIP ? read_ip4(&cursor, hop, &name) :
					      read_ip6(&cursor, hop, &name);
		if (next == IPPROTO_GRE)
			next = read_gre(&cursor, hop);
	}
	udp = take(&cursor, UDP_LEN);
	if (next != IPPROTO_UDP || !udp)
		return false;

	if (be16(udp + 2) == UL_PROBE_PORT) {
		payload = take(&cursor, AHEAD_LEN);
		if (!payload || payload[1] != UL_MSG_AHEAD)
			return false;
		read_ahead(hop, &name, payload);
	} else {
		payload = take(&cursor, sizeof(seen->probe));
		if (!payload)
			return false;
		memcpy(&seen->probe, payload, sizeof(seen->probe));
		if (!name.label && !name.fragment)
			name.label = be32(udp);
	}
	seen->packet = hash_mix(hash_bytes(name.addresses, hop, offsetof(struct hop, view)),
				(u64)name.label << 8 | name.ttl);
	return true;
}
