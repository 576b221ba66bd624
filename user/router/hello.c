// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <nettle/hmac.h>
#include <nettle/memops.h>

#include "router/hello.h"

static void put(u8 **at, u64 value, int bytes)
{
	while (bytes--)
		*(*at)++ = value >> 8 * bytes;
}

static u64 get(const u8 **at, int bytes)
{
	u64 value = 0;

	while (bytes--)
		value = value << 8 | *(*at)++;
	return value;
}

static void sign(const struct hello_key *key, const u8 *buf, size_t len, u8 mac[HELLO_MAC])
{
	struct hmac_sha256_ctx ctx;
	u8 full[SHA256_DIGEST_SIZE];

	hmac_sha256_set_key(&ctx, key->len, key->bytes);
	hmac_sha256_update(&ctx, len, buf);
	hmac_sha256_digest(&ctx, sizeof(full), full);
	memcpy(mac, full, HELLO_MAC);
}

size_t hello_encode(const struct hello *hello, const struct hello_key *key, u8 buf[HELLO_MAX])
{
	u8 *at = buf;

	put(&at, UL_WIRE_VERSION, 1);
	put(&at, UL_MSG_HELLO, 1);
	put(&at, hello->flags | (key->len ? HELLO_SIGNED : 0), 1);
	put(&at, hello->area_count, 1);
	put(&at, hello->sequence, 4);
	put(&at, hello->session, 8);
	put(&at, hello->challenge, 8);
	put(&at, hello->echo, 8);
	put(&at, hello->fingerprint, 8);
	for (int i = 0; i < 8; i++)
		put(&at, (u8)hello->scheme[i], 1);
	for (int i = 0; i < hello->area_count; i++) {
		put(&at, hello->areas[i].key, 8);
		put(&at, hello->areas[i].newest, 8);
		put(&at, hello->areas[i].base, 8);
		put(&at, hello->areas[i].calm, 2);
		put(&at, hello->areas[i].reach, 2);
		put(&at, hello->areas[i].features, 4);
	}
	if (!key->len)
		return at - buf;
	sign(key, buf, at - buf, at);
	return at - buf + HELLO_MAC;
}

static const char *check(const struct hello_key *key, const u8 *buf, size_t len)
{
	u8 mac[HELLO_MAC];
	size_t body;

	if (len && buf[0] != UL_WIRE_VERSION)
		return "it speaks another version";
	if (len < HELLO_HEADER || buf[1] != UL_MSG_HELLO || buf[3] > UL_MAX_AREAS)
		return "its hello is malformed";
	body = HELLO_HEADER + buf[3] * HELLO_AREA;
	if (len != body + (buf[2] & HELLO_SIGNED ? HELLO_MAC : 0))
		return "its hello is malformed";
	if (!(buf[2] & HELLO_SIGNED))
		return key->len ? "it has no key" : NULL;
	if (!key->len)
		return "it has a key, and we have none";
	sign(key, buf, body, mac);
	return memeql_sec(mac, buf + body, HELLO_MAC) ? NULL : "it has another key";
}

const char *hello_decode(struct hello *hello, const struct hello_key *key, const u8 *buf,
			 size_t len)
{
	const char *refusal = check(key, buf, len);
	const u8 *at = buf + 4;

	if (refusal)
		return refusal;
	*hello = (struct hello){
		.version = buf[0],
		.flags = buf[2] & ~HELLO_SIGNED,
		.area_count = buf[3],
	};
	hello->sequence = get(&at, 4);
	hello->session = get(&at, 8);
	hello->challenge = get(&at, 8);
	hello->echo = get(&at, 8);
	hello->fingerprint = get(&at, 8);
	for (int i = 0; i < 8; i++, at++)
		hello->scheme[i] = !*at || isalnum(*at) ? *at : '?';
	for (int i = 0; i < hello->area_count; i++) {
		hello->areas[i].key = get(&at, 8);
		hello->areas[i].newest = get(&at, 8);
		hello->areas[i].base = get(&at, 8);
		hello->areas[i].calm = get(&at, 2);
		hello->areas[i].reach = get(&at, 2);
		hello->areas[i].features = get(&at, 4);
	}
	return NULL;
}

/* Neither number is ever 0, which stands for none. */
void hello_session_init(struct hello_session *session, u64 nonce, u64 another)
{
	*session = (struct hello_session){ .session = nonce | 1, .challenge = another | 1 };
}

void hello_session_stamp(struct hello_session *session, struct hello *hello)
{
	if (session->sequence == UINT32_MAX)
		session->session += 2;
	hello->sequence = ++session->sequence;
	hello->session = session->session;
	hello->challenge = session->challenge;
	hello->echo = session->peer_challenge;
}

int hello_session_accept(struct hello_session *session, const struct hello *hello, u64 nonce)
{
	bool known = session->peer_session && hello->session == session->peer_session;

	if (known && hello->sequence <= session->peer_sequence)
		return -EALREADY;
	session->peer_challenge = hello->challenge;
	if (!known) {
		if (hello->echo != session->challenge)
			return -EAGAIN;
		session->peer_session = hello->session;
		session->challenge = nonce | 1;
	}
	session->peer_sequence = hello->sequence;
	return 0;
}
