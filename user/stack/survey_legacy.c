// SPDX-License-Identifier: GPL-2.0
/* What survey_firewall.c and survey_rules.c find in nftables, for legacy iptables and IPVS. */
#include "stack/survey.h"

#include <arpa/inet.h>
#include <linux/netfilter_ipv4/ip_tables.h>
#include <linux/netfilter_ipv6/ip6_tables.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* The two families' legacy tables differ in nothing else that matters here. */
struct xtables {
	const char *command;
	const char *names;
	int family;
	int level;
	size_t entry_size;
};

static const struct xtables xtables[] = {
	{ "iptables", "/proc/net/ip_tables_names", AF_INET, IPPROTO_IP, sizeof(struct ipt_entry) },
	{ "ip6tables", "/proc/net/ip6_tables_names", AF_INET6, IPPROTO_IPV6,
	  sizeof(struct ip6t_entry) },
};

static const char *const hook_names[NF_INET_NUMHOOKS] = {
	[NF_INET_LOCAL_IN] = "INPUT",
	[NF_INET_PRE_ROUTING] = "PREROUTING",
	[NF_INET_FORWARD] = "FORWARD",
	[NF_INET_POST_ROUTING] = "POSTROUTING",
};

/* A built-in chain ends with an entry that holds its policy. */
static bool chain_is_idle(const struct xtables *x, const struct ipt_getinfo *info,
			  const struct ipt_get_entries *entries, size_t hook)
{
	size_t at = info->underflow[hook] + x->entry_size;
	struct xt_standard_target policy;

	if (info->hook_entry[hook] != info->underflow[hook] || at + sizeof(policy) > info->size)
		return false;
	memcpy(&policy, (const char *)entries->entrytable + at, sizeof(policy));
	return policy.verdict == -NF_ACCEPT - 1;
}

/* What matters of an entry, in either family. */
struct entry {
	const char *in, *out;
	bool not_in, not_out;
	size_t size;
};

static struct entry read_entry(const struct xtables *x, const void *at)
{
	const struct ip6t_entry *v6 = at;
	const struct ipt_entry *v4 = at;

	if (x->family == AF_INET6)
		return (struct entry){ v6->ipv6.iniface, v6->ipv6.outiface,
				       v6->ipv6.invflags & IP6T_INV_VIA_IN,
				       v6->ipv6.invflags & IP6T_INV_VIA_OUT, v6->next_offset };
	return (struct entry){ v4->ip.iniface, v4->ip.outiface, v4->ip.invflags & IPT_INV_VIA_IN,
			       v4->ip.invflags & IPT_INV_VIA_OUT, v4->next_offset };
}

static int add_rule(survey_rule_vec *rules, struct survey_rule rule, enum survey_rule_kind kind,
		    const char *device)
{
	size_t len = strnlen(device, sizeof(rule.device) - 1);

	rule.kind = kind;
	memcpy(rule.device, device, len);
	rule.device_len = !len ? 0 : device[len - 1] == '+' ? len - 1 : len + 1;
	return vec_push(rules, rule);
}

/* An entry ends with its matches and its target, whose headers are alike. */
static int read_extensions(survey_rule_vec *rules, struct survey_rule rule,
			   const struct entry *entry, const char *at, const char *end)
{
	int ret = 0;

	while (!ret && at + sizeof(struct xt_entry_match) < end) {
		const struct xt_entry_match *match = (const void *)at;
		enum survey_rule_kind kind = survey_extension(match->u.user.name, match->data[0]);

		if (kind == RULE_USES_MARKS)
			ret = add_rule(rules, rule, kind, "");
		else if (kind == RULE_NAT)
			ret = add_rule(rules, rule, kind, entry->not_out ? "" : entry->out);
		else if (kind != RULE_NO_MATTER)
			ret = add_rule(rules, rule, kind, entry->not_in ? "" : entry->in);
		at += max(match->u.match_size, sizeof(*match));
	}
	return ret;
}

static bool is_in_chain(const struct ipt_getinfo *info, size_t hook, size_t at)
{
	return info->valid_hooks >> hook & 1 && at >= info->hook_entry[hook] &&
	       at <= info->underflow[hook];
}

static int find_rules(const struct xtables *x, const struct ipt_getinfo *info, const char *table,
		      survey_rule_vec *rules)
{
	struct survey_rule rule = { .family = x->family };
	struct entry entry;
	int ret = 0;

	survey_note(rule.where, "%s table %s", x->command, info->name);
	for (size_t at = 0; !ret && at + x->entry_size <= info->size; at += entry.size) {
		entry = read_entry(x, table + at);
		ret = read_extensions(rules, rule, &entry, table + at + x->entry_size,
				      table + at + entry.size);
		if (!ret && entry.out[0] && !strcmp(info->name, "filter") &&
		    !is_in_chain(info, NF_INET_LOCAL_OUT, at))
			ret = add_rule(rules, rule, RULE_NAMES_OUTPUT, entry.out);
	}
	return ret;
}

static int survey_table(const struct xtables *x, int socket, struct ipt_getinfo *info,
			struct survey_firewall *found, survey_rule_vec *rules)
{
	struct ipt_get_entries *entries;
	socklen_t len = sizeof(*info);
	int ret;

	if (getsockopt(socket, x->level, IPT_SO_GET_INFO, info, &len))
		return -errno;
	len = sizeof(*entries) + info->size;
	entries = calloc(1, len);
	if (!entries)
		return -ENOMEM;
	memcpy(entries->name, info->name, sizeof(entries->name));
	entries->size = info->size;
	ret = getsockopt(socket, x->level, IPT_SO_GET_ENTRIES, entries, &len) ? -errno : 0;
	for (size_t hook = 0; !ret && hook < NF_INET_NUMHOOKS; hook++) {
		if (hook_names[hook] && info->valid_hooks >> hook & 1 &&
		    !chain_is_idle(x, info, entries, hook))
			survey_note(hook == NF_INET_LOCAL_IN ? found->input : found->transit,
				    "%s chain %s in table %s", x->command, hook_names[hook],
				    info->name);
	}
	ret = ret ?: find_rules(x, info, (const char *)entries->entrytable, rules);
	free(entries);
	return ret;
}

static void survey_xtables(const struct xtables *x, struct survey_firewall *found,
			   survey_rule_vec *rules)
{
	FILE *names = fopen(x->names, "re");
	struct ipt_getinfo info = { 0 };

	if (!names) {
		if (errno != ENOENT)
			survey_note(found->transit, "cannot read %s: %m", x->names);
		return;
	}
	while (fscanf(names, "%31s", info.name) == 1) {
		int fd = socket(x->family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
		int ret = fd < 0 ? -errno : survey_table(x, fd, &info, found, rules);

		if (ret)
			survey_note(found->transit, "cannot read %s table %s: %s", x->command,
				    info.name, strerror(-ret));
		if (fd >= 0)
			close(fd);
	}
	fclose(names);
}

/* IPVS translates replies as they are forwarded. Its list has three lines of heading. */
static void survey_ipvs(char *reason)
{
	FILE *services = fopen("/proc/net/ip_vs", "re");
	char line[256];
	int lines = 0;

	if (!services)
		return;
	while (lines <= 3 && fgets(line, sizeof(line), services))
		lines++;
	if (lines > 3)
		survey_note(reason, "IPVS service");
	fclose(services);
}

void survey_legacy(struct survey_firewall *found, survey_rule_vec *rules)
{
	rules->len = 0;
	*found = (struct survey_firewall){ 0 };
	for (size_t i = 0; i < ARRAY_SIZE(xtables); i++)
		survey_xtables(&xtables[i], found, rules);
	survey_ipvs(found->transit);
	if (survey_sysctl("/proc/sys/net/netfilter/nf_conntrack_acct"))
		survey_note(found->transit, "conntrack accounting");
}
