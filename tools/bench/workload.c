// SPDX-License-Identifier: GPL-2.0
/* Prefixes and packets. Both are spread evenly, which is harder on a cache than real traffic. */
#include <endian.h>

#include "tools/bench/bench.h"
#include "util/hash.h"

#define ALLOCATIONS6 30000 /* the /32s from which IPv6 prefixes are cut */

struct share {
	u8 len;
	u16 permille;
};

static const struct share shares4[] = {
	{ 24, 600 }, { 22, 115 }, { 23, 100 }, { 21, 52 }, { 20, 46 },
	{ 19, 27 },  { 18, 15 },  { 16, 14 },  { 17, 9 },  { 32, 8 },
	{ 30, 4 },   { 27, 4 },	  { 25, 3 },   { 15, 2 },  { 14, 1 },
};

static const struct share shares6[] = {
	{ 48, 470 }, { 32, 110 }, { 44, 95 }, { 40, 95 }, { 36, 40 },
	{ 47, 30 },  { 46, 30 },  { 29, 25 }, { 33, 20 }, { 34, 20 },
	{ 45, 15 },  { 42, 15 },  { 64, 15 }, { 56, 10 }, { 128, 10 },
};

static u32 draw_length(u64 *seed, const struct share *share)
{
	u32 at = random_below(seed, 1000);

	for (; at >= share->permille; share++)
		at -= share->permille;
	return share->len;
}

static struct prefix draw_prefix6(u64 *seed)
{
	static const u16 registries[] = { 0x240, 0x260, 0x280, 0x2a0, 0x2a1, 0x2c0 };
	u64 allocation = hash_mix(6, random_below(seed, ALLOCATIONS6));
	u64 registry = registries[(allocation >> 32) % ARRAY_SIZE(registries)];
	u64 high = registry << 52 | (allocation & 0xfffff) << 32 | (u32)random_next(seed);
	u64 bits[2] = { htobe64(high), random_next(seed) };

	return prefix_make(AF_INET6, bits, draw_length(seed, shares6));
}

struct prefix workload_prefix(u64 *seed, bool v6)
{
	u32 bits, first;

	if (v6)
		return draw_prefix6(seed);
	do {
		bits = random_next(seed);
		first = bits >> 24;
	} while (!first || first == 10 || first == 127 || first == 169 || first >= 224);
	bits = htobe32(bits);
	return prefix_make(AF_INET, &bits, draw_length(seed, shares4));
}

static struct prefix draw_address(const struct rig *router, u64 *seed)
{
	const struct prefix *prefix =
		&router->prefixes.at[random_below(seed, router->prefixes.len)];
	u64 host[2] = { random_next(seed), random_next(seed) };
	struct prefix address = prefix_address(prefix->family, host);
	struct prefix network = prefix_make(prefix->family, host, prefix->len);

	for (size_t i = 0; i < sizeof(host); i++)
		address.addr[i] ^= network.addr[i] ^ prefix->addr[i];
	return address;
}

struct frame_spec workload_frame(const struct rig *router, u32 n)
{
	u64 seed = hash_mix(1, n);
	struct frame_spec spec = { .size = router->v6 ? 48 : 46 };

	spec.dst = draw_address(router, &seed);
	if (router->kind == RIG_ORDINARY)
		spec.src = draw_address(router, &seed);
	else if (router->v6)
		prefix_parse(&spec.src, "fd00:9::1");
	else
		spec.src = prefix_address(AF_INET, (u8[]){ 10, 128 | n >> 16, n >> 8, n });
	rig_arrival(router, &spec);
	return spec;
}

void workload_build(struct frame *frame, const struct frame_spec *spec)
{
	size_t udp_len = spec->size - (spec->dst.family == AF_INET ? 20 : 40);

	frame_build(frame, spec);
	memset(frame->bytes + frame->len - udp_len + 6, 0, 2);
}
