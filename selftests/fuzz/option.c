// SPDX-License-Identifier: GPL-2.0
/*
 * The parser of XDP and tc reads nothing beyond a packet, and a tag that it
 * accepts is written back as the same tag. The first bit picks the family.
 */
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "bpf/shared/compact.h"
#include "selftests/fuzz/fuzz.h"

static struct ul_notvia notvia;

static void require(bool promise)
{
	if (!promise)
		abort();
}

/* A steered packet's list has bits that are ignored. In a tunnel, only the steering counts. */
static void check_list(const void *bytes, const __be16 *again, bool tunnel)
{
	struct ul_blacklist list[2];
	struct ul_tag tag[2] = { 0 };
	__be16 arcs[UL_MAX_BLACKLIST];
	bool counts;

	memcpy(arcs, bytes, sizeof(arcs));
	counts = ul_get_list(arcs, &tag[0], &list[0]);
	require(counts == ul_get_list(again, &tag[1], &list[1]) || tunnel);
	require(tag[0].steers == tag[1].steers && tag[0].exit == tag[1].exit);
	require(tunnel || !counts || !memcmp(&list[0], &list[1], sizeof(*list)));
}

static void check_option(const u8 *bytes, bool v6, const struct ul_headers *h,
			 const struct ul_packet *packet)
{
	struct ul_option again;

	if (!h->tunnel_len && packet->tag.flags & UL_TAG_NOTVIA) {
		struct ul_packet listed = *packet;

		ul_list_notvia(&listed);
		require(!memcmp(&listed.blacklist, &packet->blacklist, 2 * sizeof(__u16)));
		return;
	}
	require(h->option_len == ul_option_len(&packet->tag, h->tunnel_len) ||
		!ul_tagged(&packet->tag));
	ul_put_option(&again, h->option_len, v6, h->protocol, packet);
	require(h->tunnel_len || !memcmp(bytes + 4, &again.word, sizeof(again.word)));
	if (h->option_len == UL_OPT_LONG_LEN)
		check_list(bytes + UL_OPT_LEN, again.arc, h->tunnel_len);
	require(bytes[v6 ? 2 : 0] == again.head[v6 ? 2 : 0]);
	require(bytes[v6 ? 3 : 1] == again.head[v6 ? 3 : 1]);
}

static void check_tunnel(u8 *bytes, size_t size, bool v6, const struct ul_packet *packet)
{
	struct ul_packet again = { 0 };
	struct ul_headers h = { 0 };
	void *outer = bytes, *inner = bytes + UL_IP_LEN(v6);

	if (v6)
		ul_put_tunnel6(outer, inner, &notvia, &packet->tag);
	else
		ul_put_tunnel4(outer, inner, &notvia, &packet->tag);
	require(ul_parse(bytes, bytes + size, v6, &notvia, &h, &again) == UL_PARSE_OK);
	require(again.tag.view == packet->tag.view && again.tag.index == packet->tag.index &&
		again.tag.flags == packet->tag.flags);
}

/* XDP relies on this to pass a frame up as it came. */
static void check_compact(const u8 *data, size_t size, bool v6)
{
	u32 header[UL_IP_LEN(true) / 4];
	struct ul_tag tag;

	if (size < sizeof(header))
		return;
	memcpy(header, data, sizeof(header));
	if (ul_expand(header, v6, size, &tag)) {
		require(ul_plain_len(header, v6) == size && tag.index <= UL_MAX_INDEX);
		require(v6 || !ul_fold(ul_sum(0, header, 5)));
		ul_put_compact(header, v6, &tag);
	}
	require(!memcmp(header, data, sizeof(header)));
}

static void check_ahead(const u8 *data, size_t size)
{
	struct ul_packet packet = { 0 };
	struct ul_ahead ahead, again;

	if (size < sizeof(ahead))
		return;
	again = *(struct ul_ahead *)memcpy(&ahead, data, sizeof(ahead));
	if (!ul_read_ahead(&ahead, &packet.tag, &packet.blacklist))
		return;
	ul_put_ahead(&again, ahead.label, &packet);
	require(!memcmp(&ahead.ttl, &again.ttl,
			offsetof(struct ul_ahead, arc) - offsetof(struct ul_ahead, ttl)));
	require(!packet.tag.steers || again.arc[UL_LIST_EXIT] == ahead.arc[UL_LIST_EXIT]);
	if (ahead.flags & UL_TAG_EXPLICIT && !packet.tag.steers)
		check_list(ahead.arc, again.arc, false);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct ul_packet packet = { 0 };
	struct ul_headers h = { 0 };
	u8 *bytes = size > 1 ? malloc(size - 1) : NULL;
	bool v6;

	if (!bytes)
		return 0;
	notvia.range[0][0] = bpf_htonl(0x0aff0000);
	notvia.range[1][0] = bpf_htonl(0xfd00756c);
	v6 = data[0] & 1;
	memcpy(bytes, data + 1, --size);
	if (ul_parse(bytes, bytes + size, v6, &notvia, &h, &packet) == UL_PARSE_OK) {
		require(h.len >= UL_IP_LEN(v6) && h.len <= 65535U + (v6 ? 40 : 0));
		require(h.tunnel_len || h.option_len || !ul_tagged(&packet.tag));
		if (h.option_len)
			check_option(bytes + h.tunnel_len + UL_IP_LEN(v6), v6, &h, &packet);
		if (h.tunnel_len)
			check_tunnel(bytes, size, v6, &packet);
	}
	check_compact(data + 1, size, v6);
	check_ahead(data + 1, size);
	free(bytes);
	return 0;
}
