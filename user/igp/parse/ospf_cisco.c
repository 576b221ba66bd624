// SPDX-License-Identifier: GPL-2.0
/*
 * The layout that Cisco IOS set and FRR follows: a "Key: value" on each line.
 * Each maker words the keys a little differently, so only their starts are matched.
 */
#include <stdio.h>

#include "igp/parse/ospf.h"
#include "igp/parse/ospf_text.h"

#define ADVICE "\"show ip ospf database router\" (on NX-OS with \"detail\")"

/* "(10.0.0.1) (process id 1)" */
static int read_process(struct ospf_text *p, const char *value, struct error *err)
{
	const char *rest = strchrnul(value, ')');
	int ret = ospf_text_next(p, err);

	snprintf(p->process, sizeof(p->process), "%s%.*s", p->instance,
		 (int)((strrchr(rest, ')') ?: rest) - rest), rest);
	p->instance[0] = '\0';
	return ret;
}

static int read_instance(struct ospf_text *p, const char *value, struct error *err __maybe_unused)
{
	size_t len = strlen(p->instance);

	if (strcmp(value, "default") != 0)
		snprintf(p->instance + len, sizeof(p->instance) - len, "%s", value);
	return 0;
}

/* "0)", "0.0.0.1 [stub])" */
static int read_area(struct ospf_text *p, const char *value, struct error *err)
{
	char id[20];
	u32 area;

	snprintf(id, sizeof(id), "%.*s", (int)strcspn(value, " )"), value);
	return ospf_parse_id(id, &area) ? ospf_text_area(p, area, err) : -ENOMSG;
}

/* "12", "12 (donotage)", "maxage(3601)". The top bit is DoNotAge too. */
static int read_age(struct ospf_text *p, const char *value, struct error *err)
{
	int ret = ospf_text_next(p, err);

	if (ret)
		return ret;
	if (ospf_text_after(value, "maxage"))
		p->lsa.age = OSPF_MAX_AGE;
	else if (!ospf_text_number(value, 10, UINT16_MAX, &p->lsa.age))
		return -ENOMSG;
	p->lsa.age &= 0x7fff;
	return 0;
}

static int read_type(struct ospf_text *p, const char *value, struct error *err)
{
	int ret = p->lsa.type ? ospf_text_next(p, err) : 0;

	if (ret)
		return ret;
	if (ospf_text_after(value, "router"))
		p->lsa.type = TEXT_LSA_ROUTER;
	else if (ospf_text_after(value, "network l") || ospf_text_after(value, "network-l"))
		p->lsa.type = TEXT_LSA_NETWORK;
	else
		p->lsa.type = TEXT_LSA_OTHER;
	return 0;
}

static int read_id(struct ospf_text *p, const char *value, struct error *err __maybe_unused)
{
	if (p->lsa.type != TEXT_LSA_ROUTER && p->lsa.type != TEXT_LSA_NETWORK)
		return 0;
	if (p->lsa.has_id || !ospf_parse_id(value, &p->lsa.id))
		return -ENOMSG;
	p->lsa.has_id = true;
	return 0;
}

/* With "ip ospf name-lookup" this is a name. A router's own LSA has its id anyway. */
static int read_router(struct ospf_text *p, const char *value, struct error *err __maybe_unused)
{
	if (p->lsa.type == TEXT_LSA_NETWORK)
		ospf_parse_id(value, &p->lsa.router);
	return 0;
}

static int read_sequence(struct ospf_text *p, const char *value, struct error *err __maybe_unused)
{
	return ospf_text_number(value, 16, UINT32_MAX, &p->lsa.sequence) ? 0 : -ENOMSG;
}

static int read_link(struct ospf_text *p, const char *value, struct error *err)
{
	static const char *const types[] = {
		[TEXT_LINK_ROUTER] = "point-to-point",
		[TEXT_LINK_TRANSIT] = "transit",
		[TEXT_LINK_STUB] = "stub",
		[TEXT_LINK_VIRTUAL] = "virtual",
	};

	for (enum text_link_type type = TEXT_LINK_ROUTER; type <= TEXT_LINK_VIRTUAL; type++)
		if (strstr(value, types[type]))
			return ospf_text_link(p, (struct text_link){ .type = type }, err);
	return -ENOMSG;
}

/* "neighboring router id: 10.0.0.2" */
static int read_link_id(struct ospf_text *p, const char *value, struct error *err __maybe_unused)
{
	const char *colon = strchr(value, ':');
	struct text_link *link;

	if (!p->lsa.count)
		return -ENOMSG;
	link = &p->links.at[p->links.len - 1];
	if (link->has_id || !ospf_parse_id(colon ? ospf_text_after(colon, ":") : value, &link->id))
		return -ENOMSG;
	link->has_id = true;
	return 0;
}

static int read_count(struct ospf_text *p, const char *value, struct error *err __maybe_unused)
{
	return ospf_text_count(p, value);
}

static int read_cost(struct ospf_text *p, const char *value, struct error *err __maybe_unused)
{
	return ospf_text_cost(p, value);
}

static int read_mask(struct ospf_text *p, const char *value, struct error *err __maybe_unused)
{
	return ospf_text_mask(p, value);
}

static const struct key {
	const char *start;
	int (*read)(struct ospf_text *p, const char *value, struct error *err);
} keys[] = {
	{ "ospf router with id", read_process },
	{ "ospf instance:", read_instance },
	{ "vrf name:", read_instance },
	{ "ls age:", read_age },
	{ "ls type:", read_type },
	{ "link state id:", read_id },
	{ "advertising router:", read_router },
	{ "ls seq number:", read_sequence },
	{ "number of links:", read_count },
	{ "link connected to:", read_link },
	{ "(link id)", read_link_id },
	{ "tos 0 metrics:", read_cost },
	{ "tos 0 metric:", read_cost },
	{ "network mask:", read_mask },
	{ "attached router:", ospf_text_attached },
	{ "attached router", ospf_text_attached },
};

static int read_line(struct ospf_text *p, const char *line, struct error *err)
{
	static const char heading[] = "link states (area";
	const char *value = strstr(line, heading);

	if (value)
		return read_area(p, ospf_text_after(value, heading), err);
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		value = ospf_text_after(line, keys[i].start);
		if (value)
			return keys[i].read(p, value, err);
	}
	return 0;
}

struct sink *ospf_cisco_parser(struct ospf_text *p, struct db *db)
{
	return ospf_text_init(p, db, read_line, ADVICE);
}
