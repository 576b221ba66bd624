// SPDX-License-Identifier: GPL-2.0
/* Saved dumps as topology files. All but isisd.json come from the network in igp_read.c. */
#include <stdio.h>

#include "igp/dump.h"
#include "selftests/lib/learnt.h"
#include "selftests/lib/parsed.h"
#include "util/file.h"

static char *slurp(const char *dir, const char *name)
{
	struct error err;
	char path[512], *text;
	size_t len;

	snprintf(path, sizeof(path), "%s/%s", dir, name);
	if (file_read(path, 1 << 20, &text, &len, &err)) {
		ktap_note("%s: %s", path, err.text);
		exit(1);
	}
	return text;
}

static char *seed(const char *name)
{
	return slurp("selftests/fuzz/corpus/igp_dump", name);
}

/* The links, or else the error. */
static const char *parse(const char *text, size_t len)
{
	static struct error err;
	const char *links;
	struct topo *topo;
	int ret = igp_parse_dump(&(struct dump_request){ .name = "f" }, text, len, &topo, &err);

	if (ret)
		return ret == -ENOMSG ? "no dump" : err.text;
	links = links_of(topo);
	topo_free(topo);
	return links;
}

#define PARSE(text) parse(text, strlen(text))

static void each_kind(void)
{
	static const char *const cases[][2] = {
		{ "ospfd.json", BACKBONE },
		{ "ospf6d.json", BACKBONE },
		{ "bird2.txt", BACKBONE },
		{ "bird3.txt", BACKBONE },
		{ "isisd.txt", LEVEL2 },
		{ "isisd-frr10.json", LEVEL2 },
		{ "isisd.json", "1-2! 4/6, 1-3 5/7" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char *text = seed(cases[i][0]);

		EXPECT_TEXT(PARSE(text), cases[i][1]);
		free(text);
	}
}

static void router_lsas_alone(void)
{
	char *v2 = seed("ospfd.json"), *v3 = seed("ospf6d.json");

	EXPECT_TEXT(parse(v2, strcspn(v2, "\n")), BACKBONE);
	EXPECT_TEXT(parse(v3, strcspn(v3, "\n")), BACKBONE);
	free(v2);
	free(v3);
}

#define ROUTER_LSA(id, neighbor)                                                          \
	"\"" id "\":{\"lsaAge\":1,\"lsaType\":\"router-LSA\",\"linkStateId\":\"" id "\"," \
	"\"advertisingRouter\":\"" id "\",\"numOfLinks\":1,\"routerLinks\":{\"link0\":{"  \
	"\"linkType\":\"point-to-point\",\"neighborRouterId\":\"" neighbor                \
	"\",\"tos0Metric\":3}}}"

static void lsas_keyed_by_id(void)
{
	static const char text[] = "{\"Router Link States\":{\"0.0.0.0\":{" ROUTER_LSA(
		"1.1.1.1", "2.2.2.2") "," ROUTER_LSA("2.2.2.2", "1.1.1.1") "}}}";

	EXPECT_TEXT(PARSE(text), "1-2 3/3");
}

static void without_hostnames(void)
{
	char *text = seed("isisd.txt"), *database = strstr(text, "Area X:");

	EXPECT_TEXT(PARSE(database), LEVEL2);
	strstr(database, "0002.00")[3] = '9';
	EXPECT(strstr(PARSE(database), "f: cannot match hostnames to system ids"));
	free(text);
}

static void refusals(void)
{
	char *json = seed("ospfd.json"), *isis = seed("isisd.txt");

	EXPECT_TEXT(parse(json, 2000), "f: the JSON is cut short");
	EXPECT(strstr(parse(isis, strstr(isis, "r6.00-00") - isis), "level 1 is cut short"));
	EXPECT_TEXT(
		PARSE("BIRD 2.0.12 ready.\narea 0.0.0.0\n\n\trouter 1.1.1.1\n\t\ttunnel \033 metric 1\n"),
		"f:5: cannot understand \"tunnel ? metric 1\"");
	EXPECT_TEXT(PARSE("BIRD 2.0.12 ready.\n"), "f: the database has no routers");
	EXPECT(strstr(PARSE("{\"areas\":[{\"levels\":[{\"id\":2,\"lsp\":{\"id\":\"a.00-00\"}}]}]}"),
		      "before FRR 10.1"));
	EXPECT(strstr(PARSE("\n   Area Scoped Link State Database (Area 0)\n"), "with \"json\""));
	free(json);
	free(isis);
}

static void damaged_isis_json(void)
{
	char *text = seed("isisd.json");

	strstr(text, "\"count\":5")[8] = '6';
	EXPECT_TEXT(PARSE(text), "f: the database has 5 LSPs of 6");
	strstr(text, "Extended")[0] = 'e';
	EXPECT(strstr(PARSE(text), "\"mtId\" is missing or makes no sense"));
	free(text);
}

static void two_databases(void)
{
	char *json = seed("ospfd.json"), *isis = seed("isisd.txt"), *both;

	if (EXPECT(asprintf(&both, "%s%s", json, json) > 0)) {
		EXPECT(strstr(PARSE(both), "is in one area twice"));
		free(both);
	}
	if (EXPECT(asprintf(&both, "%sArea Y:\nIS-IS Level-2 link-state database:\n", isis) > 0)) {
		expect_warned(both, strlen(both), "of several IS-IS instances only the first");
		free(both);
	}
	free(json);
	free(isis);
}

static void other_files(void)
{
	EXPECT_TEXT(PARSE(""), "no dump");
	EXPECT_TEXT(PARSE("area router 1\nrouter distance 2\n"), "no dump");
	EXPECT_TEXT(PARSE("# IS-IS Level-2 link-state database:\nBIRD A 1\n"), "no dump");
	EXPECT_TEXT(PARSE("{\"nodes\": []}"), "no dump");
}

static void expect_public(const char *text, u32 routers, u32 lans)
{
	struct topo *topo;
	struct error err;

	if (!EXPECT_MSG(!igp_parse_dump(&(struct dump_request){ .name = "f" }, text, strlen(text),
					&topo, &err),
			"%s", err.text))
		return;
	ktap_note("%u routers, %zu links", topo->routers, topo->links.len);
	EXPECT_EQ(topo->routers, routers);
	EXPECT_EQ(topo->nodes.len - topo->routers, lans);
	EXPECT(topo->links.len >= routers - 1);
	topo_free(topo);
}

static void public_dumps(void)
{
	const char *dir = getenv("TOPOLOGIES");
	char *mesh, *isis, *names, *both;

	if (!dir) {
		ktap_skip("TOPOLOGIES names no directory of real networks");
		return;
	}
	mesh = slurp(dir, "igp-dumps/bird-mesh.txt");
	isis = slurp(dir, "igp-dumps/frr-isis.json");
	names = slurp(dir, "igp-dumps/frr-isis-hostnames.txt");
	expect_public(mesh, 592, 2);
	expect_public(isis, 8, 1);
	if (EXPECT(asprintf(&both, "%s\n%s", names, isis) > 0)) {
		expect_public(both, 8, 1);
		free(both);
	}
	free(mesh);
	free(isis);
	free(names);
}

KTAP_MAIN(TEST(each_kind), TEST(router_lsas_alone), TEST(lsas_keyed_by_id), TEST(without_hostnames),
	  TEST(refusals), TEST(damaged_isis_json), TEST(two_databases), TEST(other_files),
	  TEST(public_dumps))
