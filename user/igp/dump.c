// SPDX-License-Identifier: GPL-2.0
/*
 * Telling whose output a file is. Those of FRR and BIRD go to the parsers that
 * follow a live daemon, and so give the graph that a router would have.
 */
#include <stdio.h>

#include "igp/dump.h"
#include "igp/parse/bird.h"
#include "igp/parse/frr_ospf.h"
#include "igp/parse/isis.h"
#include "igp/parse/ospf_text.h"

struct dump {
	const struct dump_request *request;
	const char *text, *end;
	const char *json; /* where that begins, or NULL */
	struct db db;
	size_t line; /* of an error, if known */
	struct error *err;
};

static const char *find(const struct dump *dump, const char *text)
{
	return memmem(dump->text, dump->end - dump->text, text, strlen(text));
}

/* The first line that begins, after any blanks, with @text. */
static const char *find_line(const struct dump *dump, const char *text)
{
	size_t len = strlen(text);

	for (const char *at = dump->text; at; at = memchr(at, '\n', dump->end - at)) {
		while (at < dump->end && (*at == '\n' || *at == ' ' || *at == '\t'))
			at++;
		if ((size_t)(dump->end - at) >= len && !memcmp(at, text, len))
			return at;
	}
	return NULL;
}

static int parse_lines(struct dump *dump, struct sink *sink, const char *from, const char *to)
{
	int ret = sink_parse(sink, from, to - from, dump->err);

	if (ret && from == dump->text)
		dump->line = container_of(sink, struct lines, sink)->number;
	return ret;
}

static int read_ospfd(struct dump *dump)
{
	struct lsa_parser parser;

	return sink_parse(ospfd_parser(&parser, &dump->db), dump->json, dump->end - dump->json,
			  dump->err);
}

static int read_ospf6d(struct dump *dump)
{
	struct lsa_parser parser;

	return sink_parse(ospf6d_parser(&parser, &dump->db), dump->json, dump->end - dump->json,
			  dump->err);
}

static int read_bird(struct dump *dump)
{
	struct bird_parser parser;

	return parse_lines(dump, bird_state_parser(&parser, &dump->db, AF_INET), dump->text,
			   dump->end);
}

static int read_cisco(struct dump *dump)
{
	struct ospf_text parser;

	return parse_lines(dump, ospf_cisco_parser(&parser, &dump->db), dump->text, dump->end);
}

static int read_junos(struct dump *dump)
{
	struct ospf_text parser;

	return parse_lines(dump, ospf_junos_parser(&parser, &dump->db), dump->text, dump->end);
}

/* The hostname table, which is text, may come before the JSON or after it. */
static int read_isis_json(struct dump *dump, struct isis *isis)
{
	const char *close = memrchr(dump->json, '}', dump->end - dump->json);
	const char *end = close ? close + 1 : dump->end;
	struct isis_parser parser;
	int ret;

	if (!find(dump, "\"lsps\""))
		return fail(
			dump->err, -EPROTO,
			"before FRR 10.1 this JSON lacks most LSPs; save the database without \"json\"");
	ret = sink_parse(isis_json_parser(&parser, isis), dump->json, end - dump->json, dump->err);
	ret = ret ?: parse_lines(dump, isis_text_parser(&parser, isis), dump->text, dump->json);
	return ret ?: parse_lines(dump, isis_text_parser(&parser, isis), end, dump->end);
}

static int read_isis(struct dump *dump)
{
	struct isis_parser parser;
	struct isis isis = { 0 };
	int ret;

	if (dump->json)
		ret = read_isis_json(dump, &isis);
	else
		ret = parse_lines(dump, isis_text_parser(&parser, &isis), dump->text, dump->end);
	ret = ret ?: isis_build(&isis, &dump->db, dump->err);
	if (!ret && !dump->db.areas.len)
		ret = fail(dump->err, -EPROTO,
			   "the LSPs are empty; save \"show isis database detail\"");
	if (isis.has_others)
		warnings_add(
			dump->request->warnings,
			"of several IS-IS instances only the first is read; to read another, remove those above it");
	isis_free(&isis);
	return ret;
}

static bool is_ospfd(const struct dump *dump)
{
	return dump->json &&
	       (find(dump, "\"routerLinkStates\"") || find(dump, "\"Router Link States\""));
}

static bool is_ospf6d(const struct dump *dump)
{
	return dump->json && find(dump, "\"areaScopedLinkStateDb\"");
}

static bool is_isis_text(const struct dump *dump)
{
	return find_line(dump, "IS-IS Level-") && find(dump, " link-state database:\n");
}

static bool is_isis(const struct dump *dump)
{
	return dump->json ? find(dump, "\"areas\"") && find(dump, "\"levels\"") :
			    is_isis_text(dump);
}

static bool is_bird(const struct dump *dump)
{
	return (find_line(dump, "area ") && find_line(dump, "router ") &&
		(find_line(dump, "distance 0\n") || find(dump, "\n\t\tdistance "))) ||
	       (find_line(dump, "BIRD ") && find(dump, " ready.\n"));
}

static bool is_cisco(const struct dump *dump)
{
	return find_line(dump, "OSPF Router with ID") || find_line(dump, "Router Link States (") ||
	       (find_line(dump, "Link connected to:") && find_line(dump, "(Link ID)"));
}

static bool is_junos(const struct dump *dump)
{
	return find_line(dump, "OSPF database, Area") ||
	       find_line(dump, "OSPF link state database, ");
}

static const struct format {
	const char *name;
	bool (*is)(const struct dump *dump);
	int (*read)(struct dump *dump);
} formats[] = {
	{ "FRR's OSPF database in JSON", is_ospfd, read_ospfd },
	{ "FRR's OSPFv3 database", is_ospf6d, read_ospf6d },
	{ "FRR's IS-IS database", is_isis, read_isis },
	{ "BIRD's OSPF state", is_bird, read_bird },
	{ "an OSPF database as text", is_cisco, read_cisco },
	{ "Junos's OSPF database", is_junos, read_junos },
};

#define USE_A_LIST "list the links as 'A B cost'"
#define USE_ISISD "save \"show isis database detail\" on an FRR router in the area, or " USE_A_LIST
#define USE_OSPF6D "save \"show ipv6 ospf6 database detail json\" on an FRR router, or " USE_A_LIST
#define USE_OSPFD "save the database on an FRR, BIRD, Cisco or Junos router, or " USE_A_LIST

/* Databases that are known by the start of a line, and not read. */
static const struct foreign {
	const char *mark, *name, *advice;
} foreigns[] = {
	{ "Area Scoped Link State", "FRR's OSPFv3 database as text",
	  "save it with \"json\" after the command" },
	{ "OSPFv3 Router with ID", "Cisco's OSPFv3 database", USE_OSPF6D },
	{ "OSPF3 database, Area", "Junos's OSPFv3 database", USE_OSPF6D },
	{ "IS-IS level 1 link-state database", "Junos's IS-IS database", USE_ISISD },
	{ "IS-IS level 2 link-state database", "Junos's IS-IS database", USE_ISISD },
	{ "LSPID                ", "the IS-IS database of Cisco or another maker", USE_ISISD },
	{ "OSPF Process 1 with Router ID", "Huawei's or H3C's OSPF database", USE_OSPFD },
};

static const struct foreign *find_foreign(const struct dump *dump)
{
	for (size_t i = 0; i < ARRAY_SIZE(foreigns); i++)
		if (find_line(dump, foreigns[i].mark))
			return &foreigns[i];
	return NULL;
}

/* A session's log may hold several databases. */
static int read_dump(struct dump *dump)
{
	const struct foreign *foreign = find_foreign(dump);
	const struct format *first = NULL;
	struct listing others = {};

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		if (!formats[i].is(dump))
			continue;
		if (first)
			listing_add(&others, "%s", formats[i].name);
		else
			first = &formats[i];
	}
	if (!first && foreign)
		return fail(dump->err, -EPROTO, "this is %s, which is not read; %s", foreign->name,
			    foreign->advice);
	if (!first)
		return -ENOMSG;
	if (foreign)
		listing_add(&others, "%s", foreign->name);
	if (others.count)
		warnings_add(dump->request->warnings, "only %s is read; the file also holds %s",
			     first->name, others.text);
	return first->read(dump);
}

int igp_parse_dump(const struct dump_request *request, const char *text, size_t len,
		   struct topo **topo, struct error *err)
{
	struct dump dump = { .request = request, .text = text, .end = text + len, .err = err };
	int ret;

	dump.json = find_line(&dump, "{");
	ret = read_dump(&dump) ?: dump_take_area(request, &dump.db, topo, err);
	db_free(&dump.db);
	if (dump.line)
		error_prefix(err, "%s:%zu", request->name, dump.line);
	else if (ret && ret != -ENOMSG)
		error_prefix(err, "%s", request->name);
	return ret == -EPROTO ? -EINVAL : ret;
}
