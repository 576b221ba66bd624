// SPDX-License-Identifier: GPL-2.0
/*
 * Firewall rules that may tell a repaired packet from others, since it comes or
 * goes by another interface than the kernel's routes would have it: those that
 * name an output interface, and strict checks of the reverse path. Also the
 * rules that keep us from marking such packets.
 *
 * Jumps are not followed. Any chain of a table that filters transit may be reached.
 */
#include "stack/survey.h"

#include <arpa/inet.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nf_tables_compat.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/xt_rpfilter.h>
#include <stdio.h>
#include <string.h>

#define NO_KEY UINT32_MAX

/* One rule, read expression by expression. */
struct walk {
	struct survey_rule any; /* its family and its place */
	struct survey_rule input, output; /* the same, with the interfaces that it is for */
	u32 key; /* the NFT_META_* that the last expression loaded, or NO_KEY */
	bool sees_transit;
	survey_rule_vec *found;
};

struct table_walk {
	struct survey_nftables *nftables;
	const struct survey_hook *hook;
	struct survey_rule pattern; /* for the elements of a set */
};

static u32 field(const struct nlattr *nest, u16 type)
{
	return ntohl(netlink_number(netlink_find_nested(nest, type)));
}

/* A name without its final zero is a prefix. A longer value joins several fields. */
static void name_device(struct survey_rule *rule, const struct nlattr *data)
{
	const struct nlattr *value = netlink_find_nested(data, NFTA_DATA_VALUE);
	size_t len = value ? mnl_attr_get_payload_len(value) : 0;

	if (rule->by_index && len == sizeof(rule->ifindex)) {
		rule->ifindex = mnl_attr_get_u32(value);
	} else if (!rule->by_index && len && len <= sizeof(rule->device)) {
		memcpy(rule->device, mnl_attr_get_payload(value), len);
		rule->device_len = min(len, strnlen(rule->device, len) + 1);
	}
}

/* @name is the expression that uses a loaded interface. Unless we know it, any may match. */
static void select_devices(struct survey_rule *rule, const char *name, const struct nlattr *data)
{
	if (!strcmp(name, "cmp"))
		name_device(rule, netlink_find_nested(data, NFTA_CMP_DATA));
	else if (!strcmp(name, "lookup"))
		snprintf(rule->set, sizeof(rule->set), "%s",
			 netlink_string(netlink_find_nested(data, NFTA_LOOKUP_SET)));
}

static bool is_negated(const char *name, const struct nlattr *data)
{
	return !strcmp(name, "cmp") ? field(data, NFTA_CMP_OP) != NFT_CMP_EQ :
				      field(data, NFTA_LOOKUP_FLAGS) & NFT_LOOKUP_F_INV;
}

static int add(const struct walk *walk, struct survey_rule rule, enum survey_rule_kind kind)
{
	rule.kind = kind;
	rule.family = kind == RULE_USES_MARKS ? 0 : walk->any.family;
	return kind >= RULE_USES_MARKS || walk->sees_transit ? vec_push(walk->found, rule) : 0;
}

static int use_key(struct walk *walk, const char *name, const struct nlattr *data)
{
	const struct nlattr *value = netlink_find_nested(data, NFTA_CMP_DATA);
	struct survey_rule selected = walk->any;

	selected.by_index = walk->key == NFT_META_OIF || walk->key == NFT_META_IIF;
	select_devices(&selected, name, data);
	switch (walk->key) {
	case NFT_META_OIF:
	case NFT_META_OIFNAME:
		walk->output = is_negated(name, data) ? walk->output : selected;
		return add(walk, selected, RULE_NAMES_OUTPUT);
	case NFT_META_IIF:
	case NFT_META_IIFNAME:
		walk->input = is_negated(name, data) ? walk->input : selected;
		return 0;
	case NFT_META_NFPROTO:
		if (!strcmp(name, "cmp") && !is_negated(name, data))
			walk->any.family =
				netlink_number(netlink_find_nested(value, NFTA_DATA_VALUE));
		return 0;
	default:
		return 0;
	}
}

enum survey_rule_kind survey_extension(const char *name, u8 data)
{
	if (!strcmp(name, "rpfilter") && !(data & XT_RPFILTER_LOOSE))
		return data & XT_RPFILTER_VALID_MARK ? RULE_REVERSE_PATH_BY_MARK :
						       RULE_REVERSE_PATH;
	if (strcasestr(name, "mark") || !strcmp(name, "TPROXY"))
		return RULE_USES_MARKS;
	if (!strcmp(name, "DNAT") || !strcmp(name, "NETMAP") || !strcmp(name, "MASQUERADE"))
		return RULE_NAT;
	return RULE_NO_MATTER;
}

static enum survey_rule_kind kind_of(const char *name, const struct nlattr *data)
{
	const struct nlattr *info = netlink_find_nested(data, NFTA_MATCH_INFO);
	const u32 both = NFTA_FIB_F_SADDR | NFTA_FIB_F_IIF;

	if (!strcmp(name, "fib") && (field(data, NFTA_FIB_FLAGS) & both) == both &&
	    field(data, NFTA_FIB_RESULT) != NFT_FIB_RESULT_ADDRTYPE)
		return field(data, NFTA_FIB_FLAGS) & NFTA_FIB_F_MARK ? RULE_REVERSE_PATH_BY_MARK :
								       RULE_REVERSE_PATH;
	if (!strcmp(name, "meta") && field(data, NFTA_META_KEY) == NFT_META_MARK)
		return RULE_USES_MARKS;
	if (!strcmp(name, "masq") ||
	    (!strcmp(name, "nat") && field(data, NFTA_NAT_TYPE) == NFT_NAT_DNAT))
		return RULE_NAT;
	/* A target's attributes have the numbers of a match's. */
	if (!strcmp(name, "match") || !strcmp(name, "target"))
		return survey_extension(
			netlink_string(netlink_find_nested(data, NFTA_MATCH_NAME)),
			info && mnl_attr_get_payload_len(info) ? mnl_attr_get_u8(info) : 0);
	return RULE_NO_MATTER;
}

static int read_expression(struct walk *walk, const struct nlattr *expression)
{
	const char *name = netlink_string(netlink_find_nested(expression, NFTA_EXPR_NAME));
	const struct nlattr *data = netlink_find_nested(expression, NFTA_EXPR_DATA);
	enum survey_rule_kind kind = kind_of(name, data);
	int ret = use_key(walk, name, data);

	walk->key = strcmp(name, "meta") ? NO_KEY : field(data, NFTA_META_KEY);
	if (ret || kind == RULE_NO_MATTER)
		return ret;
	if (kind == RULE_USES_MARKS)
		return add(walk, walk->any, kind);
	return add(walk, kind == RULE_NAT ? walk->output : walk->input, kind);
}

static bool same_table(const struct survey_hook *a, const struct survey_hook *b)
{
	return a->family == b->family && !strcmp(a->table, b->table);
}

/* With a @chain, whether that may be reached. */
static bool sees_transit(const struct table_walk *table, const char *chain)
{
	bool any = false;

	vec_for_each(hook, &table->nftables->hooks) {
		if (!same_table(hook, table->hook))
			continue;
		if (chain && !strcmp(hook->chain, chain))
			return hook->filters_transit;
		any |= hook->filters_transit;
	}
	return any;
}

static int read_rule(const struct nlmsghdr *message, void *ctx)
{
	const size_t header = sizeof(struct nfgenmsg);
	const struct nlattr *list = netlink_find(message, header, NFTA_RULE_EXPRESSIONS), *item;
	const char *chain = netlink_string(netlink_find(message, header, NFTA_RULE_CHAIN));
	const struct table_walk *table = ctx;
	struct walk walk = { .key = NO_KEY,
			     .sees_transit = sees_transit(table, chain),
			     .found = &table->nftables->rules };
	int ret = 0;

	if (!list)
		return 0;
	if (table->hook->family != NFPROTO_INET)
		walk.any.family = table->hook->family;
	survey_note(walk.any.where, "nftables chain %s in table %s", chain, table->hook->table);
	walk.input = walk.output = walk.any;
	mnl_attr_for_each_nested(item, list)
		ret = ret ?: read_expression(&walk, item);
	return ret;
}

static int read_elements(const struct nlmsghdr *message, void *ctx)
{
	const struct nlattr *item,
		*list = netlink_find(message, sizeof(struct nfgenmsg), NFTA_SET_ELEM_LIST_ELEMENTS);
	const struct table_walk *table = ctx;

	if (!list)
		return 0;
	mnl_attr_for_each_nested(item, list) {
		struct survey_rule rule = table->pattern;

		rule.set[0] = '\0';
		name_device(&rule, netlink_find_nested(item, NFTA_SET_ELEM_KEY));
		if (vec_push(&table->nftables->rules, rule))
			return -ENOMEM;
	}
	return 0;
}

/* The table's attribute has the same number in both kinds of request. */
static struct nlmsghdr *request(union netlink_buffer *buffer, u16 type,
				const struct survey_hook *hook)
{
	struct nfgenmsg header = { .nfgen_family = hook->family, .version = NFNETLINK_V0 };

	netlink_start(buffer, NFNL_SUBSYS_NFTABLES << 8 | type, NLM_F_DUMP, &header,
		      sizeof(header));
	mnl_attr_put_strz(&buffer->header, NFTA_RULE_TABLE, hook->table);
	return &buffer->header;
}

static int read_table(struct mnl_socket *netfilter, struct table_walk *table)
{
	survey_rule_vec *rules = &table->nftables->rules;
	size_t first = rules->len;
	union netlink_buffer buffer;
	int ret = netlink_ask(netfilter, request(&buffer, NFT_MSG_GETRULE, table->hook), read_rule,
			      table);

	for (size_t i = first, end = rules->len; !ret && i < end; i++) {
		table->pattern = rules->at[i];
		if (!table->pattern.set[0])
			continue;
		mnl_attr_put_strz(request(&buffer, NFT_MSG_GETSETELEM, table->hook),
				  NFTA_SET_ELEM_LIST_SET, table->pattern.set);
		ret = netlink_ask(netfilter, &buffer.header, read_elements, table);
	}
	/* It went while we read. */
	return ret == -ENOENT ? -EINTR : ret;
}

/* The kernel lists the chains of a table together. */
static int read_tables(struct mnl_socket *netfilter, struct survey_nftables *nftables, bool transit)
{
	struct table_walk table = { .nftables = nftables };
	int ret = 0;

	vec_for_each(hook, &nftables->hooks) {
		bool known = table.hook && same_table(hook, table.hook);

		table.hook = hook;
		if (!ret && !known && sees_transit(&table, NULL) == transit)
			ret = read_table(netfilter, &table);
	}
	return ret;
}

/* The other tables can be very long, and can only add one more reason not to mark. */
int survey_nftables_rules(struct mnl_socket *netfilter, struct survey_nftables *nftables)
{
	int ret = read_tables(netfilter, nftables, true);

	vec_for_each(rule, &nftables->rules) {
		if (rule->kind == RULE_USES_MARKS)
			return ret;
	}
	return ret ?: read_tables(netfilter, nftables, false);
}
