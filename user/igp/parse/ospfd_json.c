// SPDX-License-Identifier: GPL-2.0
/*
 * OSPFv2 as FRR's ospfd shows it.
 *
 * The keys around the LSAs have been renamed from release to release, so an
 * LSA is any object in an array, and its area is the key above it that is a
 * dotted quad. Within an LSA nothing is optional: a field that has been
 * renamed again must not read as a link that has gone.
 */
#include "igp/parse/fields.h"
#include "igp/parse/frr_ospf.h"
#include "igp/parse/ospf.h"

struct lsa {
	struct fields fields;
	struct json_object *json;
	struct db *db;
	struct db_area *area; /* NULL for an AS-external */
	u32 id;
	u32 router;
	struct error *err;
};

static int add_stub(struct lsa *lsa, struct json_object *link, u32 cost)
{
	u32 address = field_id(&lsa->fields, link, "networkAddress");
	u32 mask = field_id(&lsa->fields, link, "networkMask");
	struct advert advert = {
		.prefix = ospf_prefix(address, __builtin_popcount(mask)),
		.type = ADVERT_ROUTER,
		.area = lsa->area->id,
		.node = lsa->router,
		.metric = cost,
	};

	return db_add_advert(lsa->db, advert, NULL, lsa->err);
}

static int add_link(struct lsa *lsa, struct json_object *link)
{
	const char *type = field_text(&lsa->fields, link, "linkType");
	struct db_arc arc = { lsa->router, lsa->router, 0 };

	arc.cost = field_number(&lsa->fields, link, "tos0Metric", OSPF_MAX_COST);
	if (strstr(type, "point-to-point")) {
		arc.to = field_id(&lsa->fields, link, "neighborRouterId");
		return db_add_arc(lsa->db, lsa->area, ARC_LINK, arc, lsa->err);
	}
	if (strstr(type, "Transit")) {
		arc.from = field_id(&lsa->fields, link, "designatedRouterAddress");
		return db_add_arc(lsa->db, lsa->area, ARC_JOIN, arc, lsa->err);
	}
	if (strstr(type, "Stub"))
		return add_stub(lsa, link, arc.cost);
	if (strstr(type, "Virtual"))
		ospf_virtual_link(lsa->db, lsa->area);
	else
		fields_reject(&lsa->fields, "linkType");
	return 0;
}

static int read_router(struct lsa *lsa)
{
	u32 links = field_number(&lsa->fields, lsa->json, "numOfLinks", UINT16_MAX);
	struct db_node node = ospf_router(lsa->router);

	if (lsa->router == lsa->db->self)
		lsa->area->stubby = !strstr(field_text(&lsa->fields, lsa->json, "options"), "|E|");
	for (struct members link = members_of(field_find(lsa->json, "routerLinks"));
	     members_next(&link);) {
		int ret = add_link(lsa, link.value);

		if (ret)
			return ret;
		links--;
	}
	if (links)
		fields_reject(&lsa->fields, "routerLinks");
	return db_add_node(lsa->db, lsa->area, &node, lsa->err);
}

static struct advert advert_of(struct lsa *lsa, enum advert_type type)
{
	u32 len =
		type == ADVERT_ASBR ? 32 : field_number(&lsa->fields, lsa->json, "networkMask", 32);

	return (struct advert){
		.prefix = ospf_prefix(lsa->id, len),
		.type = type,
		.area = lsa->area ? lsa->area->id : 0,
		.node = lsa->router,
	};
}

static int read_network(struct lsa *lsa)
{
	struct advert advert = advert_of(lsa, ADVERT_LAN);
	struct db_node node = ospf2_lan(&advert.prefix, lsa->router);
	u32 members = 0;

	node.alias = lsa->id;
	advert.node = node.id;
	for (struct members member =
		     members_of(field_find(lsa->json, "attchedRouters|attachedRouters"));
	     members_next(&member);) {
		struct db_arc arc = { .from = node.id };
		int ret;

		arc.to = field_id(&lsa->fields, member.value, "attachedRouterId");
		ret = db_add_arc(lsa->db, lsa->area, ARC_MEMBER, arc, lsa->err);
		if (ret)
			return ret;
		members++;
	}
	if (!members)
		fields_reject(&lsa->fields, "attachedRouters");
	return db_add_node(lsa->db, lsa->area, &node, lsa->err) ?:
		       db_add_advert(lsa->db, advert, NULL, lsa->err);
}

static int read_summary(struct lsa *lsa, enum advert_type type)
{
	struct advert advert = advert_of(lsa, type);

	advert.metric = field_number(&lsa->fields, lsa->json, "tos0Metric", OSPF_INFINITY);
	return ospf_add_advert(lsa->db, advert, NULL, lsa->err);
}

static int read_external(struct lsa *lsa, enum advert_type type)
{
	const char *metric_type = field_text(&lsa->fields, lsa->json, "metricType");
	struct advert advert = advert_of(lsa, type);
	struct prefix forward;

	advert.type2 = !strncmp(metric_type, "E2", 2);
	if (!advert.type2 && strncmp(metric_type, "E1", 2))
		fields_reject(&lsa->fields, "metricType");
	advert.metric = field_number(&lsa->fields, lsa->json, "metric", OSPF_INFINITY);
	forward =
		field_prefix(&lsa->fields, lsa->json, "forwardAddress|nssaForwardAddress", AF_INET);
	return ospf_add_advert(lsa->db, advert, &forward, lsa->err);
}

/* Asked for by advertising router, LSAs are the members of their area's object. */
static bool in_area_object(const struct records *records)
{
	u32 id;

	return records->depth >= 2 && ospf_parse_id(records->path[records->depth - 1].key, &id) &&
	       ospf_parse_id(records->path[records->depth - 2].key, &id);
}

static bool starts_lsa(const struct records *records)
{
	return records_in_array(records) || in_area_object(records);
}

/* Both kinds of summary have the same lsaType; only the heading tells them apart. */
static bool under_asbr_heading(const struct records *records)
{
	for (int i = 0; i < records->depth; i++)
		if (strcasestr(records->path[i].key, "asbr"))
			return true;
	return false;
}

static int read_in_area(struct lsa *lsa, const struct records *records, const char *type)
{
	int depth = records->depth - in_area_object(records), ret;
	u32 area;

	while (!ospf_parse_id(records->path[--depth].key, &area))
		if (!depth)
			return fail(lsa->err, -EPROTO,
				    "JSON of an unknown shape: an LSA has no area");
	ret = db_area(lsa->db, area, AF_INET, &lsa->area, lsa->err);
	if (ret)
		return ret;
	if (!strcmp(type, "router-LSA"))
		return read_router(lsa);
	if (!strcmp(type, "network-LSA"))
		return read_network(lsa);
	if (!strcmp(type, "summary-LSA"))
		return read_summary(lsa,
				    under_asbr_heading(records) ? ADVERT_ASBR : ADVERT_SUMMARY);
	if (!strcmp(type, "NSSA-LSA"))
		return read_external(lsa, ADVERT_NSSA);
	fields_reject(&lsa->fields, "lsaType");
	return 0;
}

static int read_lsa(struct records *records, struct json_object *json, struct error *err)
{
	struct lsa_parser *parser = container_of(records, struct lsa_parser, records);
	struct lsa lsa = { .json = json, .db = parser->db, .err = err };
	const char *type = field_text(&lsa.fields, json, "lsaType");
	u32 age = field_number(&lsa.fields, json, "lsaAge", UINT16_MAX);
	int ret = 0;

	parser->lsas++;
	if (strcasestr(type, "opaque"))
		return 0;
	lsa.id = field_id(&lsa.fields, json, "linkStateId");
	lsa.router = field_id(&lsa.fields, json, "advertisingRouter");
	/* The top bit of the age is DoNotAge (RFC 1793). */
	if (!lsa.fields.bad && (age & 0x7fff) < OSPF_MAX_AGE)
		ret = strcmp(type, "AS-external-LSA") ? read_in_area(&lsa, records, type) :
							read_external(&lsa, ADVERT_EXTERNAL);
	return ret ?: fields_check(&lsa.fields, err);
}

static int read_value(struct records *records, const char *key, const char *value,
		      struct error *err)
{
	struct lsa_parser *parser = container_of(records, struct lsa_parser, records);
	u32 id;

	if (strcmp(key, "routerId"))
		return 0;
	if (!ospf_parse_id(value, &id))
		return fields_check(&(struct fields){ "routerId" }, err);
	parser->db->self = id;
	return 0;
}

struct sink *ospfd_parser(struct lsa_parser *parser, struct db *db)
{
	static const struct records_ops ops = {
		.starts = starts_lsa,
		.record = read_lsa,
		.value = read_value,
	};

	*parser = (struct lsa_parser){ .db = db };
	db->protocol = DB_OSPF;
	return records_init(&parser->records, &ops);
}

static int add_neighbor(u32 id, struct json_object *json, struct json_object *interfaces,
			db_neighbor_vec *out, struct error *err)
{
	struct fields fields = { 0 };
	const char *ifname = field_text(&fields, json, "ifaceName");
	const char *state = field_text(&fields, json, "nbrState");
	struct lsdb_neighbor neighbor = { .id = id, .full = !strncmp(state, "Full", 4) };
	struct json_object *interface;

	neighbor.area = db_area_key(DB_OSPF, field_id(&fields, json, "areaId"), AF_INET);
	neighbor.address = field_prefix(&fields, json, "ifaceAddress", AF_INET);
	if (!strncmp(state, "Down", 4) || !strncmp(state, "Attempt", 7) ||
	    !strncmp(ifname, "VLINK", 5))
		return 0;
	/* The interface may have gone between the two replies. */
	if (json_object_object_get_ex(interfaces, ifname, &interface) &&
	    field_find(interface, "cost")) {
		neighbor.cost = field_number(&fields, interface, "cost", OSPF_MAX_COST);
		neighbor.dead_ms = 1000 * field_number(&fields, interface, "timerDeadSecs", 65535);
	}
	return fields_check(&fields, err) ?: db_add_neighbor(out, neighbor, ifname, err);
}

int ospfd_neighbors(struct json_object *neighbors, struct json_object *interfaces,
		    db_neighbor_vec *out, struct error *err)
{
	neighbors = field_find(neighbors, "neighbors");
	interfaces = field_find(interfaces, "interfaces");
	if (!neighbors || !interfaces)
		return fields_check(&(struct fields){ neighbors ? "interfaces" : "neighbors" },
				    err);
	for (struct members router = members_of(neighbors); members_next(&router);) {
		u32 id;

		/* One that is configured but has never been heard has no id. */
		if (!ospf_parse_id(router.key, &id))
			continue;
		for (struct members adjacency = members_of(router.value);
		     members_next(&adjacency);) {
			int ret = add_neighbor(id, adjacency.value, interfaces, out, err);

			if (ret)
				return ret;
		}
	}
	return 0;
}
