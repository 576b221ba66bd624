/* SPDX-License-Identifier: GPL-2.0 */
/* The operator's settings. unloop.conf(5) describes each. */
#ifndef UNLOOP_CONFIG_H
#define UNLOOP_CONFIG_H

#include <net/if.h>

#include "scheme/scheme.h"
#include "util/prefix.h"

#define CONFIG_VERSION 1
#define CONFIG_MAX_KEY 256
#define USUAL_MTU 1500

enum iface_mode {
	IFACE_AUTO,
	IFACE_XDP,
	IFACE_STACK,
	IFACE_OFF,
};

struct iface_config {
	char pattern[IF_NAMESIZE]; /* as for fnmatch() */
	enum iface_mode mode;
	bool has_mode;
	u64 capacity; /* bit/s, or 0 */
};

struct hello_key {
	size_t len; /* 0 for none */
	u8 bytes[CONFIG_MAX_KEY];
};

/* Durations are in nanoseconds. */
struct config {
	u32 version;
	const struct scheme *scheme;
	u32 protect;
	bool tunnel;
	struct prefix notvia[2]; /* IPv4, IPv6 */
	u64 probe_interval;
	u32 probe_count;
	bool probes_fixed; /* either was set, and they alone say when a link is silent */
	u64 carrier_poll;
	u64 hello_interval;
	u64 hold_down;
	u64 suppress;
	u64 lease;
	u64 patience;
	u64 install_delay;
	u64 max_fib_time;
	bool completions;
	bool observe;
	bool software_xdp;
	bool echo;
	bool remote_lfa;
	char key_file[256];
	struct hello_key key;
	u32 famtar_flows;
	u64 famtar_idle;
	u64 famtar_interval;
	u32 famtar_high, famtar_low; /* percent */
	u32 famtar_cost;
	bool famtar_ttl_check;
	bool famtar_normalize_ttl;
	VEC(struct iface_config) ifaces;
};

void config_init(struct config *config);
void config_free(struct config *config);

/* The most that a tag adds to a packet which has room for it. */
u32 config_tag_growth(const struct config *config, bool ipv6);

/* A digest of what must be the same across an area. */
u64 config_fingerprint(const struct config *config);

#endif
