/* SPDX-License-Identifier: GPL-2.0 */
/* A survey of the stack that is kept up to date. */
#ifndef UNLOOP_STACK_SURVEY_CACHE_H
#define UNLOOP_STACK_SURVEY_CACHE_H

#include "stack/module.h"
#include "stack/survey.h"

enum survey_cache_bus {
	BUS_ROUTE,
	BUS_GENERIC,
	BUS_NETFILTER,
	BUS_XFRM,
	BUS_COUNT,
};

/* What is to be looked at again. */
#define STALE_LINKS 0x01
#define STALE_NFTABLES 0x02
#define STALE_XFRM 0x04
#define STALE_LEGACY 0x08
#define STALE_MODULE 0x10
#define STALE_LAST_RESORT 0x20

struct survey_cache {
	int epoll, timer;
	struct mnl_socket *ask[BUS_COUNT],
		*listen[BUS_COUNT]; /* NULL if the kernel lacks the bus */
	int netdev_family;
	unsigned int stale;
	struct module module;

	struct survey_links links;
	struct survey_nftables nftables;
	char xfrm[STACK_REASON_LEN];
	struct survey_firewall legacy;
	survey_rule_vec legacy_rules;
	const char *mark_sysctl; /* one that is set, and gives marks a longer reach; or NULL */
	u32 hash_policy[2]; /* IPv4, IPv6 */
	char fault[STACK_REASON_LEN]; /* why some of the above is not to be trusted */
};

int survey_cache_open(struct survey_cache *cache, struct error *err);
void survey_cache_close(struct survey_cache *cache);

/* Reads what has been announced into cache->stale. */
void survey_cache_listen(struct survey_cache *cache);

/* Surveys what is stale. What fails stays stale. */
void survey_cache_refresh(struct survey_cache *cache);

/* Differs if the survey does. */
u64 survey_cache_digest(const struct survey_cache *cache);

#endif
