// SPDX-License-Identifier: GPL-2.0
/* The prefix trie against a list that is searched from end to end. */
#include <arpa/inet.h>
#include <pthread.h>
#include <stdatomic.h>

#include "bpf/shared/trie.h"
#include "datapath/prefixes.h"
#include "selftests/lib/ktap.h"
#include "util/clock.h"
#include "util/hash.h"

#define WORDS (1 << 22)
#define ROUTES 300

struct model {
	struct prefixes table;
	struct prefix_route list[ROUTES];
	int family;
	u32 dests;
	u64 seed;
};

static u32 words[WORDS], spare[WORDS];

static void start(struct model *m, int family, u64 seed, size_t size, u64 grace)
{
	*m = (struct model){ .family = family, .dests = seed % 2 ? 1000 : 20, .seed = seed };
	memset(words, 0, UL_TRIE_MIN_WORDS * sizeof(u32));
	prefixes_init(&m->table, words, size, grace);
}

/* Close to some route, so that prefixes nest and part at every depth. */
static struct prefix nearby(struct model *m)
{
	struct prefix address = m->list[random_below(&m->seed, ROUTES)].prefix;
	u32 bits = 8 * family_bytes(m->family);

	for (u32 n = random_below(&m->seed, 4); n; n--) {
		u32 bit = random_below(&m->seed, bits);

		address.addr[bit / 8] ^= 0x80 >> bit % 8;
	}
	return prefix_address(m->family, address.addr);
}

static u32 naive_lookup(const struct model *m, const struct prefix *address)
{
	const struct prefix_route *best = NULL;

	for (const struct prefix_route *r = m->list; r < m->list + ROUTES; r++) {
		if (r->dest && (!best || r->prefix.len > best->prefix.len) &&
		    prefix_covers(&r->prefix, address))
			best = r;
	}
	return best ? best->dest : 0;
}

static int withdraw(struct model *m, struct prefix_route *route)
{
	int ret = route->dest ? prefixes_set(&m->table, &route->prefix, 0) : 0;

	if (!ret)
		route->dest = 0;
	return ret;
}

/* Short prefixes take long to write, so most are made longer. */
static int change(struct model *m)
{
	struct prefix_route *route = &m->list[random_below(&m->seed, ROUTES)];
	u32 len = random_below(&m->seed, 8 * family_bytes(m->family) + 1);
	u32 dest = 1 + random_below(&m->seed, m->dests);
	struct prefix prefix;
	int ret;

	if (len < 8 && random_below(&m->seed, 16))
		len += 16;
	prefix = prefix_make(m->family, nearby(m).addr, len);
	ret = withdraw(m, route);
	if (ret)
		return ret;
	for (struct prefix_route *r = m->list; r < m->list + ROUTES; r++) {
		if (r->dest && !prefix_compare(&r->prefix, &prefix))
			route = r;
	}
	ret = prefixes_set(&m->table, &prefix, dest);
	if (!ret)
		*route = (struct prefix_route){ prefix, dest };
	return ret;
}

static void compare_lookups(struct model *m, int count)
{
	while (count--) {
		struct prefix address = nearby(m);
		u32 got = prefixes_lookup(&m->table, &address), want = naive_lookup(m, &address);

		EXPECT_MSG(got == want, "%s gives %u, not %u", address_str(&address), got, want);
	}
}

/* To the other array, whose old contents must not matter. */
static void move(struct model *m)
{
	u32 *to = m->table.words == words ? spare : words;

	memset(to, 0xff, (m->table.live + 1) * sizeof(u32));
	prefixes_copy(&m->table, to);
	EXPECT_EQ(to[m->table.live], ~0U);
	prefixes_move(&m->table, to, m->table.size);
}

/* Once the last route has gone, so has every node. */
static void finish(struct model *m)
{
	const struct arena *arena = &m->table.arena;
	size_t retired = 0;

	m->table.size = WORDS;
	for (int i = 0; i < ROUTES; i++) {
		withdraw(m, &m->list[i]);
		compare_lookups(m, 3);
	}
	for (size_t i = arena->oldest; i < arena->retired.len; i++)
		retired += arena->retired.at[i].len;
	EXPECT_EQ(arena->used - arena->free - retired, UL_TRIE_MIN_WORDS);
	EXPECT_EQ(m->table.live, UL_TRIE_MIN_WORDS);
	EXPECT_EQ(m->table.routes.len, 0);
	prefixes_free(&m->table);
}

static void against_naive(int family)
{
	static struct model m;

	for (u64 seed = 1; seed <= (getenv("LONG") ? 100 : 3); seed++) {
		start(&m, family, seed, WORDS, 0);
		for (int i = 0; i < 3000; i++) {
			EXPECT_EQ(change(&m), 0);
			if (i % 1000 == 500)
				move(&m);
			compare_lookups(&m, 8);
		}
		/* Nodes are used again, so churn takes no more room than the routes themselves. */
		EXPECT(m.table.arena.used < UL_TRIE_MIN_WORDS + ROUTES * 2 * UL_NODE_WORDS);
		finish(&m);
	}
}

static void ipv4(void)
{
	against_naive(AF_INET);
}

static void ipv6(void)
{
	against_naive(AF_INET6);
}

static void full_table_changes_nothing(void)
{
	static struct model m;

	for (int v6 = 0; v6 < 2; v6++) {
		int refused = 0;

		start(&m, v6 ? AF_INET6 : AF_INET, 7, UL_TRIE_MIN_WORDS + 1000, 0);
		for (int i = 0; i < 1000; i++) {
			int ret = change(&m);

			EXPECT(!ret || ret == -ENOSPC);
			EXPECT(m.table.arena.used <= m.table.size);
			m.table.size += ret && ++refused % 20 == 0 ? 200 : 0;
			compare_lookups(&m, 4);
		}
		EXPECT(refused > 20);
		finish(&m);
	}
}

/* Leaves are narrow or wide, and number common values, a block's own, or some of each. */
static void blocks_of_every_shape(void)
{
	static const u32 counts[] = { 2, 15, 16, 17, 40, 85, 130, 256, 14, 16 };
	static struct model m;

	start(&m, AF_INET, 3, WORDS, 0);
	for (u32 round = 0; round < ARRAY_SIZE(counts); round++) {
		for (u32 i = 0; i < 256; i++) {
			u32 dest = 1 + 5 * round + i % counts[round];

			m.list[i] =
				(struct prefix_route){ { AF_INET, 24, { 10, 1, i * 37 } }, dest };
			EXPECT_EQ(prefixes_set(&m.table, &m.list[i].prefix, dest), 0);
			compare_lookups(&m, 4);
		}
		move(&m);
		for (u32 i = 0; i < 256; i++)
			EXPECT_EQ(prefixes_lookup(&m.table, &m.list[i].prefix), m.list[i].dest);
	}
	finish(&m);
}

/* A tenth of the Internet's table, as dense, arriving in no order, over four exits. */
static void a_full_table_stays_small(void)
{
	static struct model m;

	start(&m, AF_INET, 5, WORDS, 0);
	for (int i = 0; i < 100000; i++) {
		u32 address = htonl(random_below(&m.seed, 5700 << 16));
		struct prefix prefix =
			prefix_make(AF_INET, &address, 24 - random_below(&m.seed, 8) / 3);

		ASSERT(!prefixes_set(&m.table, &prefix, 1 + random_below(&m.seed, 4)));
	}
	EXPECT_MSG(m.table.live - UL_TRIE_MIN_WORDS < 90000, "%zu words", m.table.live);
	EXPECT_MSG(m.table.arena.used - UL_TRIE_MIN_WORDS < 110000, "%zu words",
		   m.table.arena.used - UL_TRIE_MIN_WORDS);
	prefixes_free(&m.table);
}

struct reader {
	const struct prefixes *table;
	struct prefix address;
	atomic_bool stop;
	atomic_ulong lookups;
	unsigned long wrong;
};

static void *read_on(void *ctx)
{
	struct reader *reader = ctx;

	while (!reader->stop) {
		reader->wrong += prefixes_lookup(reader->table, &reader->address) != 1;
		reader->lookups++;
	}
	return NULL;
}

/* Nodes come and go on the way to one address, whose route stays. */
static void churn_around(struct model *m, const struct prefix *address)
{
	u32 bits = address->len, len = 21 + random_below(&m->seed, bits - 20);
	u32 bit = 20 + random_below(&m->seed, len - 20);
	struct prefix_route *route = &m->list[random_below(&m->seed, 3)];

	withdraw(m, route);
	route->prefix = prefix_make(m->family, address->addr, len);
	route->prefix.addr[bit / 8] ^= 0x80 >> bit % 8;
	route->dest = 2;
	EXPECT_EQ(prefixes_set(&m->table, &route->prefix, route->dest), 0);
}

static void readers_see_no_glitch(void)
{
	static struct model m;

	for (int v6 = 0; v6 < 2; v6++) {
		struct reader reader = { .table = &m.table };
		struct prefix route;
		pthread_t thread;

		start(&m, v6 ? AF_INET6 : AF_INET, 9, WORDS, NEVER);
		prefix_parse(&reader.address, v6 ? "2001:db8:1:2:3:4:5:6" : "10.20.30.40");
		route = prefix_make(m.family, reader.address.addr, 20);
		prefixes_set(&m.table, &route, 1);
		ASSERT(!pthread_create(&thread, NULL, read_on, &reader));
		while (!reader.lookups)
			clock_sleep(MSEC);
		for (int i = 0; i < 30000; i++)
			churn_around(&m, &reader.address);
		reader.stop = true;
		pthread_join(thread, NULL);
		EXPECT_EQ(reader.wrong, 0);
		prefixes_free(&m.table);
	}
}

KTAP_MAIN(TEST(ipv4), TEST(ipv6), TEST(full_table_changes_nothing), TEST(blocks_of_every_shape),
	  TEST(a_full_table_stays_small), TEST(readers_see_no_glitch))
