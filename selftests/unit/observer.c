// SPDX-License-Identifier: GPL-2.0
/* What the lab's observer makes of tags that static routes cannot produce. */
#include <netinet/ip.h>

#include "selftests/lib/ktap.h"
#include "tools/lab/frame.c" /* NOLINT(bugprone-suspicious-include) */
#include "tools/lab/observer.c" /* NOLINT(bugprone-suspicious-include) */

static enum encoding encoding = IN_OPTION;

static void put16(u8 *bytes, u16 value)
{
	bytes[0] = value >> 8;
	bytes[1] = value;
}

static void put_option(u8 *ip, const struct ul_tag *tag)
{
	u32 word = htonl(ul_tag_to_word(tag));

	ip[0] = 0x40 | (IP4_LEN + UL_OPT_LEN) / 4;
	ip[IP4_LEN] = UL_IPOPT;
	ip[IP4_LEN + 1] = UL_OPT_LEN;
	memcpy(ip + IP4_LEN + 4, &word, sizeof(word));
}

static void put_compact(u8 *ip, bool v6, const struct ul_tag *tag)
{
	put16(ip - 2, v6 ? UL_ETH_COMPACT6 : UL_ETH_COMPACT4);
	ip[0] = tag->flags << 4 | (v6 ? 0 : 5);
	if (v6) {
		put16(ip + 4, tag->view ^ tag->index);
		ip[6] = IPPROTO_UDP;
	} else {
		put16(ip + 2, tag->index);
		put16(ip + 10, tag->view);
	}
}

static void send_ahead(struct traffic *traffic, const u8 *packet, const struct ul_tag *tag, u8 ttl)
{
	struct ul_ahead ahead = { .version = UL_WIRE_VERSION,
				  .type = UL_MSG_AHEAD,
				  .ttl = ttl,
				  .flags = tag->flags,
				  .view = htons(tag->view),
				  .index = htons(tag->index) };
	u8 frame[ETH_HLEN + IP4_LEN + UDP_LEN + sizeof(ahead)] = { 0 };
	u8 *udp = frame + ETH_HLEN + IP4_LEN;

	memcpy(frame, packet, ETH_HLEN + IP4_LEN);
	put16(udp + 2, UL_PROBE_PORT);
	memcpy(udp + UDP_LEN, &ahead, sizeof(ahead));
	EXPECT_EQ(observe(traffic, frame, sizeof(frame)), 0);
}

static void send_hop(struct traffic *traffic, u8 from, u8 to, const struct ul_tag *tag)
{
	u8 frame[ETH_HLEN + IP6_LEN + UDP_LEN + sizeof(struct probe)] = {
		[3] = to,
		[9] = from,
		[11] = from + to,
		[12] = 0x08,
	};
	u8 *ip = frame + ETH_HLEN;

	ip[0] = 0x45;
	ip[9] = IPPROTO_UDP;
	if (encoding == IN_OPTION)
		put_option(ip, tag);
	else if (encoding == COMPACT || encoding == COMPACT_MIXED)
		put_compact(ip, encoding == COMPACT_MIXED, tag);
	else /* The tag of an untagged packet is another's, which has another TTL. */
		send_ahead(traffic, frame, tag, encoding == UNTAGGED);
	EXPECT_EQ(observe(traffic, frame, sizeof(frame)), 0);
}

/* One probe passes the routers of @path, a digit each. It is handed over at hop @handed. */
static void expect_trail(const char *path, u8 flags, int handed, int looped, int circled)
{
	struct flow flow = { .arrived = (u8[]){ 0 } };
	struct trail trail = { 0 };
	struct traffic traffic = { .flows = { .at = &flow, .len = 1 },
				   .ticks = 1,
				   .observer.trails = &trail };

	for (int i = 0; path[i + 1]; i++) {
		struct ul_tag tag = { .view = 7, .flags = flags };

		if (i >= handed)
			tag = (struct ul_tag){ path[i], i - handed + 1, .flags = UL_TAG_FALLBACK };
		send_hop(&traffic, path[i] - '0', path[i + 1] - '0', &tag);
	}
	EXPECT_EQ(retire(&traffic, &trail), 0);
	EXPECT_MSG(flow.tagged == (encoding != UNTAGGED) && (int)flow.looped == looped &&
			   (int)flow.circled == circled,
		   "%s: looped %d, circled %d", path, (int)flow.looped, (int)flow.circled);
	EXPECT_EQ(traffic.observer.frames, strlen(path) - 1);
	EXPECT_EQ(flow.paths.len, looped || circled);
	vec_free(&flow.paths);
	vec_free(&traffic.observer.links);
}

static void a_second_turn_with_the_kernels_is_a_circle(void)
{
	expect_trail("1231", 0, 0, 0, 0);
	expect_trail("121", 0, 0, 0, 0);
	expect_trail("12312", 0, 0, 0, 1);
	expect_trail("123123123", 0, 0, 0, 1);
}

static void the_way_before_the_hand_over_does_not_count(void)
{
	expect_trail("12312", UL_TAG_PINNED, 2, 0, 0);
}

static void any_other_tag_loops(void)
{
	expect_trail("1234", UL_TAG_AVOIDED, MAX_HOPS, 0, 0);
	expect_trail("12342", UL_TAG_AVOIDED, MAX_HOPS, 1, 0);
	expect_trail("12342", UL_TAG_RESTARTED, MAX_HOPS, 1, 0);
}

static void tags_that_need_no_room_are_read(void)
{
	static const enum encoding encodings[] = { COMPACT, COMPACT_MIXED, SENT_AHEAD };

	for (size_t i = 0; i < ARRAY_SIZE(encodings); i++) {
		encoding = encodings[i];
		expect_trail("1213", UL_TAG_PINNED, MAX_HOPS, 0, 0);
		expect_trail("123423", UL_TAG_PINNED, MAX_HOPS, 1, 0);
		expect_trail("12312", 0, 0, 0, 1);
	}
	encoding = UNTAGGED;
	expect_trail("1213", UL_TAG_PINNED, MAX_HOPS, 1, 0);
	encoding = IN_OPTION;
}

KTAP_MAIN(TEST(a_second_turn_with_the_kernels_is_a_circle),
	  TEST(the_way_before_the_hand_over_does_not_count), TEST(any_other_tag_loops),
	  TEST(tags_that_need_no_room_are_read))
