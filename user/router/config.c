// SPDX-License-Identifier: GPL-2.0
#include "router/config.h"
#include "util/clock.h"
#include "util/hash.h"

void config_init(struct config *config)
{
	*config = (struct config){
		.version = CONFIG_VERSION,
		.scheme = schemes[0],
		.protect = 2,
		.probe_interval = 10 * MSEC,
		.probe_count = 3,
		.carrier_poll = 2 * MSEC,
		.hello_interval = SEC,
		.hold_down = SEC,
		.lease = 10 * SEC,
		.patience = 120 * SEC,
		.max_fib_time = 500 * MSEC,
		.completions = true,
		.echo = true,
		.remote_lfa = true,
		.famtar_flows = 65536,
		.famtar_idle = 10 * SEC,
		.famtar_interval = 200 * MSEC,
		.famtar_high = 90,
		.famtar_low = 70,
		.famtar_cost = 10000,
		.famtar_ttl_check = true,
	};
	prefix_parse(&config->notvia[0], "198.19.0.0/16");
	prefix_parse(&config->notvia[1], "fd75:6e6c:6f6f::/112");
}

void config_free(struct config *config)
{
	vec_free(&config->ifaces);
	explicit_bzero(&config->key, sizeof(config->key));
}

u32 config_tag_growth(const struct config *config, bool ipv6)
{
	if (!(config->scheme->area_flags & UL_AREA_TAGS))
		return 0;
	if (config->tunnel || !config->scheme->deep)
		return ipv6 ? 40 : 20;
	return UL_OPT_LONG_LEN;
}

u64 config_fingerprint(const struct config *config)
{
	u64 hash = hash_bytes(0, config->scheme->name, strlen(config->scheme->name));

	hash = hash_mix(hash, config->protect);
	hash = hash_mix(hash, config->tunnel);
	for (int i = 0; i < 2; i++)
		hash = hash_bytes(hash, config->notvia[i].addr, sizeof(config->notvia[i].addr));
	return hash;
}
