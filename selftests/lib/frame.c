// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <netinet/in.h>
#include <stdlib.h>

#include "selftests/lib/frame.h"
#include "selftests/lib/ktap.h"

static void put(struct frame *frame, const void *data, size_t len)
{
	memcpy(frame->bytes + frame->len, data, len);
	frame->len += len;
}

static void put_number(struct frame *frame, u32 value, int bytes)
{
	while (bytes--)
		frame->bytes[frame->len++] = value >> 8 * bytes;
}

static void set16(u8 *at, u16 value)
{
	at[0] = value >> 8;
	at[1] = value;
}

static u16 add_up(u32 sum, const u8 *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++)
		sum += i % 2 ? bytes[i] : bytes[i] << 8;
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return sum;
}

void frame_fix_checksum(struct frame *frame, size_t offset)
{
	u8 *ip = frame->bytes + offset;

	set16(ip + 10, 0);
	set16(ip + 10, ~add_up(0, ip, (ip[0] & 15) * 4));
}

static bool is_v6(const struct frame_spec *spec)
{
	return spec->dst.family == AF_INET6;
}

static bool is_fragment(const struct frame_spec *spec)
{
	return spec->more_fragments || spec->fragment_offset;
}

/* @size counts the header and @options_len. In IPv4, @label is the identification. */
static void put_ip(struct frame *frame, const struct frame_spec *spec, u8 protocol,
		   size_t options_len, size_t size)
{
	if (is_v6(spec)) {
		put_number(frame, 6U << 28 | spec->tos << 20 | spec->label, 4);
		put_number(frame, size - 40, 2);
		put_number(frame, options_len ? IPPROTO_HOPOPTS : protocol, 1);
		put_number(frame, spec->ttl, 1);
	} else {
		put_number(frame, 0x45 + options_len / 4, 1);
		put_number(frame, spec->tos, 1);
		put_number(frame, size, 2);
		put_number(frame, spec->label, 2);
		put_number(frame,
			   is_fragment(spec) ?
				   spec->more_fragments << 13 | spec->fragment_offset / 8 :
				   0x4000,
			   2);
		put_number(frame, spec->ttl << 24 | protocol << 16, 4);
	}
	put(frame, spec->src.addr, family_bytes(spec->dst.family));
	put(frame, spec->dst.addr, family_bytes(spec->dst.family));
}

static void put_tunnel(struct frame *frame, const struct frame_spec *spec, size_t inner_size)
{
	struct frame_spec outer = { .ttl = spec->ttl, .tos = spec->tos };
	size_t start = frame->len, last = family_bytes(spec->dst.family) - 2;

	prefix_parse(&outer.src, is_v6(spec) ? FRAME_NOTVIA6 : FRAME_NOTVIA4);
	outer.dst = outer.src;
	set16(outer.src.addr + last, spec->tag.view);
	set16(outer.dst.addr + last, spec->tag.index);
	outer.label = 0x100 | spec->tag.flags;
	if (is_v6(spec)) {
		put_ip(frame, &outer, IPPROTO_IPV6, 0, inner_size + 40);
	} else {
		put_ip(frame, &outer, IPPROTO_IPIP, 0, inner_size + 20);
		frame_fix_checksum(frame, start);
	}
}

static void put_list(struct frame *frame, const struct frame_spec *spec)
{
	for (size_t i = 0; i < (spec->tag.steers ? 10 : 12); i++)
		put_number(frame, spec->blacklist.arc[i], 2);
	if (!spec->tag.steers)
		return;
	put_number(frame, spec->tag.steers | (spec->tag.flags & 0x10), 2);
	put_number(frame, spec->tag.exit, 2);
}

static void put_options(struct frame *frame, const struct frame_spec *spec, u8 next, size_t ours)
{
	static const u8 alert4[8] = { 148, 4, 0, 0, 1, 1, 1, 0 }, alert6[8] = { 5, 2, 0, 0, 1, 2 };
	static const u8 alone6[6] = { 5, 2, 0, 0, 1, 0 };
	const struct ul_tag *tag = &spec->tag;

	if (is_v6(spec))
		put_number(frame, next << 8 | (ours / 8 + spec->router_alert - 1), 2);
	if (ours) {
		put_number(frame, is_v6(spec) ? 0x3e00 | (ours - 4) : 0x9e000000 | ours << 16,
			   is_v6(spec) ? 2 : 4);
		put_number(frame, 0x4000 | (tag->flags & 7) << 11 | tag->index, 2);
		put_number(frame, tag->view, 2);
	}
	if (ours > 8)
		put_list(frame, spec);
	if (spec->router_alert && is_v6(spec) && !ours)
		put(frame, alone6, sizeof(alone6));
	else if (spec->router_alert)
		put(frame, is_v6(spec) ? alert6 : alert4, 8);
}

static void put_transport(struct frame *frame, const struct frame_spec *spec, size_t len)
{
	bool tcp = spec->protocol == IPPROTO_TCP;
	size_t header = tcp ? 20 : 8, bytes = family_bytes(spec->dst.family);
	u8 *at = frame->bytes + frame->len;
	u16 sum;

	for (size_t i = 0; i < len; i++)
		put_number(frame, i, 1);
	if (spec->fragment_offset || (!tcp && spec->protocol != IPPROTO_UDP))
		return;
	memset(at, 0, header);
	if (spec->payload)
		memcpy(at + header, spec->payload, len - header);
	set16(at, spec->sport);
	set16(at + 2, spec->dport);
	set16(at + (tcp ? 12 : 4), tcp ? 0x5010 : len);
	sum = add_up(add_up(spec->protocol + len, spec->src.addr, bytes), spec->dst.addr, bytes);
	if (!spec->unfinished)
		sum = (u16)~add_up(sum, at, len) ?: 0xffff;
	set16(at + (tcp ? 16 : 6), sum);
}

static void put_packet(struct frame *frame, const struct frame_spec *spec)
{
	bool tunnel = spec->tag.flags & UL_TAG_NOTVIA || (spec->tunnel && ul_tagged(&spec->tag));
	size_t ours = spec->tag.flags & UL_TAG_EXPLICIT || spec->tag.steers ?
			      32 :
			      8 * (ul_tagged(&spec->tag) && !tunnel);
	size_t options_len = ours + 8 * spec->router_alert, start;
	u8 next = is_v6(spec) && is_fragment(spec) ? IPPROTO_FRAGMENT : spec->protocol;

	if (tunnel)
		put_tunnel(frame, spec, spec->size + options_len);
	start = frame->len;
	put_ip(frame, spec, next, options_len, spec->size + options_len);
	if (options_len)
		put_options(frame, spec, next, ours);
	if (!is_v6(spec))
		frame_fix_checksum(frame, start);
	if (next == IPPROTO_FRAGMENT) {
		put_number(frame,
			   spec->protocol << 24 | spec->fragment_offset | spec->more_fragments, 4);
		put_number(frame, 1, 4);
	}
	put_transport(frame, spec, start + spec->size + options_len - frame->len);
}

static void put_compact(struct frame *frame, struct frame_spec spec)
{
	const struct ul_tag tag = spec.tag;
	u8 *ip = frame->bytes + frame->len;

	spec.tag = (struct ul_tag){ 0 };
	put_packet(frame, &spec);
	set16(ip - 2, is_v6(&spec) ? 0x88b6 : 0x88b5);
	ip[0] = tag.flags << 4 | (ip[0] & 15);
	if (is_v6(&spec)) {
		set16(ip + 4, tag.view ^ tag.index);
	} else {
		set16(ip + 2, tag.index);
		set16(ip + 10, tag.view);
	}
}

void frame_build(struct frame *frame, const struct frame_spec *spec)
{
	struct frame_spec full = *spec;

	full.ttl = spec->ttl ?: 64;
	full.protocol = spec->protocol ?: IPPROTO_UDP;
	full.sport = spec->sport ?: 1000;
	full.dport = spec->dport ?: 2000;
	full.size = spec->size ?: 100;
	frame->len = 0;
	put(frame, spec->dst_mac, 6);
	put(frame, spec->src_mac, 6);
	if (spec->vlan)
		put_number(frame, 0x81000000 | spec->vlan, 4);
	put_number(frame, is_v6(spec) ? 0x86dd : 0x0800, 2);
	if (spec->compact)
		put_compact(frame, full);
	else
		put_packet(frame, &full);
}

void frame_build_ahead(struct frame *frame, const struct frame_spec *spec)
{
	struct frame_spec message = { .src = spec->src,
				      .dst = spec->dst,
				      .vlan = spec->vlan,
				      .tos = spec->tos,
				      .label = spec->label,
				      .ttl = 255,
				      .sport = 61159,
				      .dport = 61159 };
	bool labelled = is_v6(spec) && spec->label;
	u32 ports = (spec->sport ?: 1000) << 16 | (spec->dport ?: 2000);
	struct frame body = { .len = 0 };

	put_number(&body, 0x01050000 | (spec->ttl ?: 64) << 8 | spec->tag.flags, 4);
	put_number(&body, (u32)spec->tag.view << 16 | spec->tag.index, 4);
	put_number(&body, labelled ? spec->label : ports, 4);
	put_list(&body, spec);
	memcpy(message.dst_mac, spec->dst_mac, 6);
	memcpy(message.src_mac, spec->src_mac, 6);
	message.payload = body.bytes;
	message.size = (is_v6(spec) ? 40 : 20) + 8 + body.len;
	frame_build(frame, &message);
}

void frame_from_hex(struct frame *frame, const char *hex)
{
	for (frame->len = 0; *hex; hex++) {
		if (isxdigit((u8)hex[0]) && isxdigit((u8)hex[1])) {
			put_number(frame, strtoul((char[]){ hex[0], hex[1], 0 }, NULL, 16), 1);
			hex++;
		}
	}
}

bool frame_expect(const char *name, const struct frame *got, const struct frame *want)
{
	size_t at = 0;

	if (!EXPECT_MSG(got->len == want->len, "%s: %zu bytes, not %zu", name, got->len, want->len))
		return false;
	while (at < got->len && got->bytes[at] == want->bytes[at])
		at++;
	return EXPECT_MSG(at == got->len, "%s: byte %zu is %02x, not %02x", name, at,
			  got->bytes[at], want->bytes[at]);
}
