// SPDX-License-Identifier: GPL-2.0
/* What the lab's observer makes of tags that static routes cannot produce. */
#include <netinet/ip.h>

#include "selftests/lib/ktap.h"
#include "tools/lab/frame.c" /* NOLINT(bugprone-suspicious-include) */
#include "tools/lab/observer.c" /* NOLINT(bugprone-suspicious-include) */

static void send_hop(struct traffic *traffic, u8 from, u8 to, const struct ul_tag *tag)
{
	u8 frame[ETH_HLEN + IP4_LEN + UL_OPT_LEN + UDP_LEN + sizeof(struct probe)] = {
		[3] = to,
		[9] = from,
		[11] = from + to,
		[12] = 0x08,
	};
	u8 *ip = frame + ETH_HLEN;
	u32 word = htonl(ul_tag_to_word(tag));

	ip[0] = 0x40 | (IP4_LEN + UL_OPT_LEN) / 4;
	ip[9] = IPPROTO_UDP;
	ip[IP4_LEN] = UL_IPOPT;
	ip[IP4_LEN + 1] = UL_OPT_LEN;
	memcpy(ip + IP4_LEN + 4, &word, sizeof(word));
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
			tag = (struct ul_tag){ path[i], i - handed + 1, UL_TAG_FALLBACK };
		send_hop(&traffic, path[i] - '0', path[i + 1] - '0', &tag);
	}
	EXPECT_EQ(retire(&traffic, &trail), 0);
	EXPECT_MSG(flow.tagged == 1 && (int)flow.looped == looped && (int)flow.circled == circled,
		   "%s: looped %d, circled %d", path, (int)flow.looped, (int)flow.circled);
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

KTAP_MAIN(TEST(a_second_turn_with_the_kernels_is_a_circle),
	  TEST(the_way_before_the_hand_over_does_not_count), TEST(any_other_tag_loops))
