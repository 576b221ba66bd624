// SPDX-License-Identifier: GPL-2.0
/*
 * OSPFv3 as FRR's ospf6d shows it (RFC 5340). Router and network LSAs hold
 * only the graph here; prefixes come in LSAs of their own that refer to them.
 */
#include "igp/parse/fields.h"
#include "igp/parse/frr_ospf.h"
#include "igp/parse/ospf.h"

struct lsa {
	struct fields fields;
	struct json_object *json;
	struct db *db;
	struct db_area *area; /* NULL for an AS-external */
	u32 router;
	struct error *err;
};

/* Whether @bit is among bits written like "--|R|-|E|V6". */
static bool has_bit(const char *bits, const char *bit)
{
	for (;;) {
		size_t len = strcspn(bits, "|");

		if (len == strlen(bit) && !memcmp(bits, bit, len))
			return true;
		if (!bits[len])
			return false;
		bits += len + 1;
	}
}

static struct members list(struct lsa *lsa, const char *key)
{
	struct json_object *array = field_find(lsa->json, key);

	if (!json_object_is_type(array, json_type_array))
		fields_reject(&lsa->fields, key);
	return members_of(array);
}

static int add_link(struct lsa *lsa, struct json_object *link)
{
	const char *type = field_text(&lsa->fields, link, "type");
	u32 neighbor = field_id(&lsa->fields, link, "neighborRouterId");
	u32 cost = field_number(&lsa->fields, link, "metric", OSPF_MAX_COST);
	struct db_arc arc = { lsa->router, neighbor, cost };

	if (!strcasecmp(type, "Point-To-Point"))
		return db_add_arc(lsa->db, lsa->area, ARC_LINK, arc, lsa->err);
	if (!strcasecmp(type, "Transit-Network")) {
		arc.from =
			ospf3_lan(neighbor, field_id(&lsa->fields, link, "neighborInterfaceId")).id;
		arc.to = lsa->router;
		return db_add_arc(lsa->db, lsa->area, ARC_JOIN, arc, lsa->err);
	}
	if (!strcasecmp(type, "Virtual-Link"))
		ospf_virtual_link(lsa->db, lsa->area);
	else
		fields_reject(&lsa->fields, "type");
	return 0;
}

static int read_router(struct lsa *lsa)
{
	const char *options = field_text(&lsa->fields, lsa->json, "options");
	struct db_node node = ospf_router(lsa->router);
	int ret;

	node.overloaded = !has_bit(options, "R") || !has_bit(options, "V6");
	if (lsa->router == lsa->db->self)
		lsa->area->stubby = !has_bit(options, "E");
	ret = db_add_node(lsa->db, lsa->area, &node, lsa->err);
	for (struct members link = list(lsa, "lsaDescription"); !ret && members_next(&link);)
		ret = add_link(lsa, link.value);
	return ret;
}

static int read_network(struct lsa *lsa)
{
	struct db_node node =
		ospf3_lan(lsa->router, field_id(&lsa->fields, lsa->json, "linkStateId"));
	int ret = db_add_node(lsa->db, lsa->area, &node, lsa->err);

	for (struct members member = list(lsa, "attachedRouter"); !ret && members_next(&member);) {
		u32 id = 0;

		if (!ospf_parse_id(json_object_get_string(member.value) ?: "", &id))
			fields_reject(&lsa->fields, "attachedRouter");
		ret = db_add_arc(lsa->db, lsa->area, ARC_MEMBER, (struct db_arc){ node.id, id, 0 },
				 lsa->err);
	}
	return ret;
}

static struct advert advert_of(const struct lsa *lsa, enum advert_type type)
{
	return (struct advert){ .type = type,
				.area = lsa->area ? lsa->area->id : 0,
				.node = lsa->router };
}

/* @json holds a prefix, its metric and its options. A length of 0 is not written. */
static int add_prefix(struct lsa *lsa, struct json_object *json, struct advert advert,
		      const struct prefix *forward)
{
	advert.prefix = field_prefix(&lsa->fields, json, "prefix", AF_INET6);
	if (!strcmp(field_text(&lsa->fields, json, "prefix"), "::"))
		advert.prefix.len = 0;
	advert.metric = field_number(&lsa->fields, json, "metric", OSPF_INFINITY);
	if (has_bit(field_text(&lsa->fields, json, "prefixOption|prefixOptions"), "NU"))
		return 0;
	return ospf_add_advert(lsa->db, advert, forward, lsa->err);
}

static int read_intra_prefix(struct lsa *lsa)
{
	const char *reference = field_text(&lsa->fields, lsa->json, "reference");
	struct advert advert = advert_of(lsa, ADVERT_ROUTER);
	int ret = 0;

	if (!strcmp(reference, "Network")) {
		advert.type = ADVERT_LAN;
		advert.node =
			ospf3_lan(lsa->router, field_id(&lsa->fields, lsa->json, "referenceId")).id;
	} else if (strcmp(reference, "Router")) {
		return 0;
	}
	for (struct members prefix = list(lsa, "prefix"); !ret && members_next(&prefix);)
		ret = add_prefix(lsa, prefix.value, advert, NULL);
	return ret;
}

static int read_inter_prefix(struct lsa *lsa)
{
	return add_prefix(lsa, lsa->json, advert_of(lsa, ADVERT_SUMMARY), NULL);
}

static int read_inter_router(struct lsa *lsa)
{
	struct advert advert = advert_of(lsa, ADVERT_ASBR);

	advert.prefix = ospf_id_address(field_id(&lsa->fields, lsa->json, "destinationRouterId"));
	advert.metric = field_number(&lsa->fields, lsa->json, "metric", OSPF_INFINITY);
	return ospf_add_advert(lsa->db, advert, NULL, lsa->err);
}

static int read_external(struct lsa *lsa)
{
	const char *bits = field_text(&lsa->fields, lsa->json, "bits");
	struct advert advert = advert_of(lsa, lsa->area ? ADVERT_NSSA : ADVERT_EXTERNAL);
	struct prefix forward = { 0 };

	advert.type2 = strchr(bits, 'E');
	if (strchr(bits, 'F'))
		forward = field_prefix(&lsa->fields, lsa->json, "forwardingAddress", AF_INET6);
	return add_prefix(lsa, lsa->json, advert, &forward);
}

static const struct lsa_reader {
	const char *type;
	int (*read)(struct lsa *lsa);
	bool in_area;
} readers[] = {
	{ "Router", read_router, true },
	{ "Network", read_network, true },
	{ "Intra-Prefix", read_intra_prefix, true },
	{ "Inter-Prefix", read_inter_prefix, true },
	{ "Inter-Router", read_inter_router, true },
	{ "NSSA", read_external, true },
	{ "AS-External", read_external, false },
};

static int read_with(const struct lsa_reader *reader, struct lsa *lsa,
		     const struct lsa_parser *parser)
{
	if (!reader->in_area)
		return reader->read(lsa);
	if (!parser->has_area)
		return fields_check(&(struct fields){ "areaId" }, lsa->err);
	return db_area(lsa->db, parser->area, AF_INET6, &lsa->area, lsa->err) ?: reader->read(lsa);
}

static int read_lsa(struct records *records, struct json_object *json, struct error *err)
{
	struct lsa_parser *parser = container_of(records, struct lsa_parser, records);
	struct lsa lsa = { .json = json, .db = parser->db, .err = err };
	const char *type = field_text(&lsa.fields, json, "type");
	u32 age = field_number(&lsa.fields, json, "age", UINT16_MAX);
	int ret = 0;

	parser->lsas++;
	lsa.router = field_id(&lsa.fields, json, "advertisingRouter");
	for (size_t i = 0; i < ARRAY_SIZE(readers) && age < OSPF_MAX_AGE; i++)
		if (!strcmp(type, readers[i].type))
			ret = read_with(&readers[i], &lsa, parser);
	return ret ?: fields_check(&lsa.fields, err);
}

static int read_value(struct records *records, const char *key, const char *value,
		      struct error *err __maybe_unused)
{
	struct lsa_parser *parser = container_of(records, struct lsa_parser, records);

	if (!strcmp(key, "areaId"))
		parser->has_area = ospf_parse_id(value, &parser->area);
	return 0;
}

static bool starts_lsa(const struct records *records)
{
	return records_in(records, "lsa");
}

struct sink *ospf6d_parser(struct lsa_parser *parser, struct db *db)
{
	static const struct records_ops ops = {
		.starts = starts_lsa,
		.record = read_lsa,
		.value = read_value,
	};

	*parser = (struct lsa_parser){ .db = db };
	db->protocol = DB_OSPF6;
	return records_init(&parser->records, &ops);
}

/* @key is "ROUTER%INTERFACE". */
static int add_neighbor(const char *key, struct json_object *json, struct json_object *interfaces,
			db_neighbor_vec *out, struct error *err)
{
	struct fields fields = { 0 };
	const char *ifname = field_text(&fields, json, "interface");
	const char *state = field_text(&fields, json, "neighborState");
	struct lsdb_neighbor neighbor = { .full = !strcmp(state, "Full") };
	struct json_object *interface;
	char router[16] = "";
	u32 id = 0;

	memcpy(router, key, min(strcspn(key, "%"), sizeof(router) - 1));
	if (!ospf_parse_id(router, &id))
		fields_reject(&fields, "a neighbor's id");
	neighbor.id = id;
	neighbor.area = db_area_key(DB_OSPF6, field_id(&fields, json, "area"), AF_INET6);
	neighbor.address = field_prefix(&fields, json, "linkLocalAddress", AF_INET6);
	if (!strcmp(state, "Down"))
		return 0;
	if (json_object_object_get_ex(interfaces, ifname, &interface) &&
	    field_find(interface, "cost")) {
		neighbor.cost = field_number(&fields, interface, "cost", UINT32_MAX);
		neighbor.dead_ms =
			1000 * field_number(&fields, interface, "timerIntervalsConfigDead", 65535);
	}
	return fields_check(&fields, err) ?: db_add_neighbor(out, neighbor, ifname, err);
}

int ospf6d_neighbors(struct json_object *neighbors, struct json_object *interfaces,
		     db_neighbor_vec *out, struct error *err)
{
	int ret = 0;

	for (struct members one = members_of(neighbors); !ret && members_next(&one);)
		ret = add_neighbor(one.key, one.value, interfaces, out, err);
	return ret;
}
