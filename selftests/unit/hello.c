// SPDX-License-Identifier: GPL-2.0
/* The hello's encoding, its signature, and the handshake that defeats replay. */
#include "router/hello.h"
#include "selftests/lib/ktap.h"
#include "util/hash.h"

static const struct hello_key no_key, key = { 16, "sixteen byte key" },
				      other_key = { 16, "another such key" };

static const struct hello sample = {
	.flags = HELLO_SOLICIT,
	.area_count = 1,
	.sequence = 0x01020304,
	.session = 0x1112131415161718,
	.challenge = 0x2122232425262728,
	.echo = 0x3132333435363738,
	.fingerprint = 0x4142434445464748,
	.scheme = "lols",
	.areas = { { 0x5152535455565758, 0x6162636465666768, 0x7172737475767778, 0x0102, HELLO_FAR,
		     HELLO_FALLBACK } },
};

static void exact_bytes(void)
{
	static const char want[] =
		"\x01\x01\x02\x01\x01\x02\x03\x04"
		"\x11\x12\x13\x14\x15\x16\x17\x18\x21\x22\x23\x24\x25\x26\x27\x28"
		"\x31\x32\x33\x34\x35\x36\x37\x38\x41\x42\x43\x44\x45\x46\x47\x48"
		"lols\0\0\0\0"
		"\x51\x52\x53\x54\x55\x56\x57\x58\x61\x62\x63\x64\x65\x66\x67\x68"
		"\x71\x72\x73\x74\x75\x76\x77\x78\x01\x02\xff\xff\0\0\0\x04";
	u8 buf[HELLO_MAX], again[HELLO_MAX];
	struct hello hello;

	ASSERT(hello_encode(&sample, &no_key, buf) == sizeof(want) - 1);
	EXPECT(!memcmp(buf, want, sizeof(want) - 1));
	ASSERT(!hello_decode(&hello, &no_key, buf, sizeof(want) - 1));
	EXPECT(!memcmp(again, want, hello_encode(&hello, &no_key, again)));
}

static void any_change_breaks_the_signature(void)
{
	u8 buf[HELLO_MAX];
	size_t len = hello_encode(&sample, &key, buf);
	struct hello hello;

	EXPECT(!hello_decode(&hello, &key, buf, len));
	EXPECT(hello_decode(&hello, &other_key, buf, len));
	EXPECT(hello_decode(&hello, &no_key, buf, len));
	for (size_t bit = 0; bit < 8 * len; bit++) {
		buf[bit / 8] ^= 1 << bit % 8;
		EXPECT_MSG(hello_decode(&hello, &key, buf, len), "bit %zu is not signed", bit);
		buf[bit / 8] ^= 1 << bit % 8;
	}
	for (size_t cut = 0; cut < len; cut++)
		EXPECT(hello_decode(&hello, &key, buf, cut));
	EXPECT(hello_decode(&hello, &key, buf, hello_encode(&sample, &no_key, buf)));
}

static void another_version_is_named(void)
{
	u8 buf[HELLO_MAX];
	size_t len = hello_encode(&sample, &no_key, buf);
	struct hello hello;

	buf[0]++;
	EXPECT(strstr(hello_decode(&hello, &no_key, buf, len) ?: "", "version"));
}

static u64 nonce(void)
{
	static u64 state;

	return random_next(&state);
}

static struct hello say(struct hello_session *from)
{
	struct hello hello = { 0 };

	hello_session_stamp(from, &hello);
	return hello;
}

/* Returns the first hello of @a that @b accepted. */
static struct hello meet(struct hello_session *a, struct hello_session *b)
{
	struct hello hello = say(a);

	EXPECT_EQ(hello_session_accept(b, &hello, nonce()), -EAGAIN);
	hello = say(b);
	EXPECT_EQ(hello_session_accept(a, &hello, nonce()), 0);
	hello = say(a);
	EXPECT_EQ(hello_session_accept(b, &hello, nonce()), 0);
	return hello;
}

static void no_hello_counts_twice(void)
{
	struct hello first, later, fresh;
	struct hello_session a, b;

	hello_session_init(&a, nonce(), nonce());
	hello_session_init(&b, nonce(), nonce());
	first = meet(&a, &b);
	later = say(&a);
	EXPECT_EQ(hello_session_accept(&b, &later, nonce()), 0);
	EXPECT_EQ(hello_session_accept(&b, &later, nonce()), -EALREADY);
	EXPECT_EQ(hello_session_accept(&b, &first, nonce()), -EALREADY);

	/* Nor after the sender has restarted, and a replay does not unseat its new session. */
	hello_session_init(&a, nonce(), nonce());
	meet(&a, &b);
	EXPECT_EQ(hello_session_accept(&b, &first, nonce()), -EAGAIN);
	EXPECT_EQ(hello_session_accept(&b, &later, nonce()), -EAGAIN);
	fresh = say(&a);
	EXPECT_EQ(hello_session_accept(&b, &fresh, nonce()), 0);

	/* Nor after the receiver has. */
	hello_session_init(&b, nonce(), nonce());
	EXPECT_EQ(hello_session_accept(&b, &fresh, nonce()), -EAGAIN);
}

KTAP_MAIN(TEST(exact_bytes), TEST(any_change_breaks_the_signature), TEST(another_version_is_named),
	  TEST(no_hello_counts_twice))
