// SPDX-License-Identifier: GPL-2.0
/*
 * A hello that is accepted can be sent again, signed or not, and counts only
 * once. None is accepted under a key that the fuzzer does not have.
 */
#include <stdlib.h>
#include <string.h>

#include "router/hello.h"
#include "selftests/fuzz/fuzz.h"

static const struct hello_key none, secret = { 16, "sixteen bytes..." };

static void survives_the_wire(const struct hello *hello, const struct hello_key *key)
{
	u8 first[HELLO_MAX], second[HELLO_MAX];
	size_t len = hello_encode(hello, key, first);
	struct hello again;

	if (hello_decode(&again, key, first, len) || hello_encode(&again, key, second) != len ||
	    memcmp(first, second, len))
		abort();
}

static void counts_once(const struct hello *hello)
{
	struct hello_session session = { .session = 1, .challenge = hello->echo ?: 1 };

	if (hello_session_accept(&session, hello, ~hello->echo))
		return;
	if (!hello_session_accept(&session, hello, ~hello->echo))
		abort();
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct hello hello;

	if (!hello_decode(&hello, &secret, data, size))
		abort();
	if (hello_decode(&hello, &none, data, size))
		return 0;
	survives_the_wire(&hello, &none);
	survives_the_wire(&hello, &secret);
	counts_once(&hello);
	return 0;
}
