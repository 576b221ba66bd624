// SPDX-License-Identifier: GPL-2.0
/* The list of links: what it means, the many ways to save it, and what is refused. */
#include <string.h>

#include "selftests/lib/parsed.h"
#include "util/hash.h"

#define TRIANGLE "A B 10 2.5\nA C 20\nB C 5\n"

static void directions_and_parallel_links(void)
{
	PARSED("B A\n", "A B 1\n");
	PARSED("A B 3\nB A 3\n", "A B 3\n");
	PARSED("B A 7 1\nA B 3 2\n", "A B 3 1.5\nB A 7 1.5\n");
	PARSED("A B 3\nA B 4\n", "A B 3\nA B 4\n");
	PARSED("A B 1\nA B 5\nB A 2\n", "A B 1\nB A 2\nA B 5\nB A 5\n");
	PARSED("B A 1\nB A 5\nA B 2\n", "A B 2\nB A 1\nA B 5\nB A 5\n");
}

static void parts_and_one_way_links(void)
{
	WARNED(TRIANGLE, "");
	WARNED("A B\nB C\nx y\n",
	       "in 2 parts that are not connected; cut off from 'A': 2 routers with 'x'");
	WARNED("%unloop 1\n%router A\n%lan net\nB net\nC net\n", "cut off from 'B': 'A' alone");
	WARNED("A B 1\nB A 1\nB C 2\nC B 3\nC A 4\n",
	       "1 link is given one way only, and read as going both ways: 'C' to 'A'");
	WARNED("A B 1\nB A 2\nB C 2\n", "");
}

static void other_formats_are_named(void)
{
	REFUSED("name: x\ntopology:\n  nodes:\n    a:\n", "f: this is a containerlab topology");
	REFUSED("<?xml version='1.0'?>\n<network xmlns='http://sndlib.zib.de/network'/>",
		"f: this is SNDlib's XML");
	REFUSED("<rpc-reply xmlns:junos='x'>\n</rpc-reply>\n", "f: this is XML from Junos");
	REFUSED("{\n\"ospf-database-information\": []}", "f: this is JSON from Junos");
	REFUSED("set protocols ospf area 0 interface lo0\n",
		"f: this is a Junos or VyOS configuration");
	REFUSED("IS-IS level 2 link-state database:\n", "f: this is Junos's IS-IS database");
	REFUSED("OSPF3 database, Area 0.0.0.0\n", "f: this is Junos's OSPFv3 database");
	REFUSED("hostname r1\n!\ninterface eth0\nrouter ospf 1\n",
		"f: this is a router's configuration");
	REFUSED("Creator \"yFiles\"\ngraph\n[\n node [\n ]\n edge [\n", "f: this is GML");
	PARSED("router ospf 1\ninterface router 2\n", "interface router 2\nospf router 1\n");
}

static void expect_costs(const char *text, u32 scale, u32 first, u32 second)
{
	struct topo *topo;
	struct error err;

	ASSERT(!topo_parse("f", text, strlen(text), &topo, &err));
	EXPECT_EQ(topo->cost_scale, scale);
	EXPECT_EQ(topo->links.at[0].cost[0], first);
	EXPECT_EQ(topo->links.at[1].cost[1], second);
	topo_free(topo);
}

static void fractions_become_whole(void)
{
	expect_costs("A B 2.0\nB C 1e3\n", 1, 2, 1000);
	expect_costs("A B 2.5\nB C 3\n", 2, 5, 6);
	expect_costs("A B 0.07\nB C 1.1\n", 100, 7, 110);
	expect_costs("A B 0.33333333\nB C 1\n", 1000000, 333333, 1000000);
	expect_costs("A B 0.333\nB C 16777215\n", 100, 33, 1677721500);
	REFUSED("A B 4294967295\nB C 0.1\n", "f:2: the cost 0.1 is too small");
}

static void encodings_and_line_ends(void)
{
	PARSED("\xef\xbb\xbf" TRIANGLE, TRIANGLE);
	PARSED("A B 10 2.5\r\nA C 20\rB C 5", TRIANGLE);
	PARSED("\xff\xfeZ\0\xfc\0 \0B\0\r\0\n\0", "B Zü 1\n");
	PARSED("\xfe\xff\0Z\0\xfc\0 \0B", "B Zü 1\n");
	PARSED("A\0 \0B\0", "A B 1\n");
	PARSED("A\u00a0B\u202f2\n", "A B 2\n");
	PARSED("Zu\u0308rich A\nZ\u00fcrich B\n", "A Zürich 1\nB Zürich 1\n");
	PARSED("\033[1;32mA\033[m B\033[K\n", "A B 1\n");
	PARSED("# caf\xe9\nA B\n", "A B 1\n");
	REFUSED("A B\nZ\xfcrich B\n", "f:2: byte 0xfc in 'Z?rich' is not UTF-8");
	REFUSED("\xff\xfeZ\0\n\0B", "f:2: not valid UTF-16LE");
	REFUSED("A B\nB\0 C\n", "f:2: a NUL byte");
	REFUSED("A \033[2JB\n", "f:1: the name '?[2JB' holds the control character U+001B");
}

static void separators(void)
{
	PARSED("\n  A   B 10 2.5 # note\n \t\nA\t\tC\t20#note\nB C\t5\t\n", TRIANGLE);
	PARSED("A,B,10,2.5\nA,C,20,\n,,,\nB,C,5\n", TRIANGLE);
	PARSED("A, B, 10, 2.5\nA, C, 20\nB, C, 5 # note\n", TRIANGLE);
	PARSED("A;B;10;2,5\nA;C;20\nB;C;5\n", TRIANGLE);
	PARSED("sep=|\nA|B|10|2.5\nA|C|20\nB|C|5\n", TRIANGLE);
	PARSED("\"A\",\"B\",\"10\",\"2,5\"\n\"A\",\"C\",\"20\"\nB,C,5\n", TRIANGLE);
	PARSED("```\n" TRIANGLE "```\n", TRIANGLE);
	PARSED("A\tB\t2,5\t3,5\n", "A B 2.5 3.5\n");
	PARSED("A B 2,5 3,5\n", "A B 2.5 3.5\n");
	PARSED("a,1 b,2 3\n", "\"a,1\" \"b,2\" 3\n");
	PARSED("R 1,R 2,5\n", "\"R 1\" \"R 2\" 5\n");
	PARSED("R 1,R 2\n", "\"R 1\" \"R 2\" 1\n");
	PARSED("A, B\nB, C\n", "A B 1\nB C 1\n");
}

static void names(void)
{
	static const char spaced[] = "\"Los Angeles\" \"New York\" 7\n";
	static const char rocketfuel[] = "\"Bari,+Italy2\" \"Oslo,+Norway1\" 2.5\n";

	PARSED("New York,Los Angeles,7\n", spaced);
	PARSED("New York\tLos Angeles\t7\n", spaced);
	PARSED("Router 1\tRouter 2\t7\n", "\"Router 1\" \"Router 2\" 7\n");
	PARSED("New York,Boston,7\n", "Boston \"New York\" 7\n");
	PARSED("Oslo,+Norway1 Bari,+Italy2 2.5\n", rocketfuel);
	PARSED("Oslo,+Norway1\tBari,+Italy2\t2.5\n", rocketfuel);
	PARSED("Oslo,+Norway1;Bari,+Italy2;2,5\n", rocketfuel);
	PARSED("\"a \"\"b\"\"\" r#2\n", "\"a \"\"b\"\"\" \"r#2\" 1\n");
	PARSED("<script> 1\n1 2\n", "1 2 1\n1 \"<script>\" 1\n");
}

static void titles(void)
{
	PARSED("A B cost delay_ms\n" TRIANGLE, TRIANGLE);
	PARSED("Left Right Metric Latency\n" TRIANGLE, TRIANGLE);
	PARSED("source,target\nA,B\n", "A B 1\n");
	PARSED("Delay (us);Note;IGP metric;To;From\n2500;x y;10;B;A\n", "A B 10 2.5\n");
	PARSED("from\tto\tnote\tcost\tdelay\nA\tB\t\t10\t2.5\n", "A B 10 2.5\n");
	PARSED("src,dst,cost,capacity_gbps\nA,B,2,10\n", "%unloop 1\nA B 2 0 10000000000\n");
	REFUSED("src,dst,km\nA,B,7\n", "f:2: column 3 holds numbers, but no column is titled");
	REFUSED("src,dst,cost,weight\n", "f:1: the columns 'cost' and 'weight' mean the same");
	REFUSED("src,dst,delay_s\n", "f:1: the unit of the column 'delay_s' is unknown");
	REFUSED("src,dst,cost\nA,B,\n", "f:2: the cost is missing");
	REFUSED("Our backbone\nfrom to cost\nA B 1\n", "f:2: column titles must come first");
}

static void directives(void)
{
	static const char all[] = "%unloop 1\n%router A overloaded at -1.5 2\n%router alone\n"
				  "%lan net\nA B 0 0 1000\nA net 3\nB net 4\n";

	PARSED("%unloop 1\nnet B 4\nA net 3\nA B 0 0 1e3\n%lan net\n%router alone\n"
	       "%router A at -1.5 2 overloaded\n",
	       all);
	REFUSED("%unloop 2\n", "f:1: version '2' of the format is unknown");
	REFUSED("%lan net\n", "f:1: %lan needs the line '%unloop 1'");
	REFUSED("%unloop 1\n%switch s\n", "f:2: '%switch' is not");
	REFUSED("%unloop 1\n%router A drained\n", "f:2: expected 'overloaded' or");
	REFUSED("%unloop 1\n%router A\n%lan A\n", "f:3: 'A' is declared twice");
	REFUSED("%unloop 1\n%lan A\nA B\n%lan B\n", "f:3: a link joins two LANs");
}

static void shared_risk_groups(void)
{
	PARSED("%unloop 1\n%srlg west C B\nA B\nB C\n%srlg \"duct 7\" B C\n%srlg west A B\n%srlg west B C\n",
	       "%unloop 1\nA B 1\nB C 1\n%srlg \"duct 7\" B C\n%srlg west A B\n%srlg west B C\n");
	PARSED("%unloop,1,,\nA,L,2,\n%lan,L,,\n%srlg,101,L,A\n",
	       "%unloop 1\n%lan L\nA L 2\n%srlg 101 A L\n");

	/* Parallel links are counted as the file has them, and written cheapest first. */
	PARSED("%unloop 1\nA B 9\nA B 3\nB A 9\nB A 3\n%srlg dear B A 1.0\n%srlg both A B\n",
	       "%unloop 1\nA B 3\nA B 9\n%srlg both A B 1\n%srlg both A B 2\n%srlg dear A B 2\n");

	REFUSED("A B\n%srlg x A B\n", "f:2: %srlg needs the line '%unloop 1'");
	REFUSED("%unloop 1\nA B\n%srlg A B\n", "f:3: %srlg needs a name and the two ends");
	REFUSED("%unloop 1\n%srlg x A D\nA B\n", "f:2: no router or LAN is named 'D'");
	REFUSED("%unloop 1\nA B\nB C\n%srlg x A C\n", "f:4: no link joins 'A' and 'C'");
	REFUSED("%unloop 1\nA B\nB A\n%srlg x A B 2\n",
		"f:4: there is no link 2 between 'A' and 'B'");
	REFUSED("%unloop 1\nA B\n%srlg x A B 0\n",
		"f:3: there is no link 0; parallel links count from 1");
	REFUSED("%unloop 1\nA B\nB C\n%srlg x A B B C\n",
		"f:4: 6 fields are too many; give each link a line");
	REFUSED("%unloop 1\nA B\n%srlg x A B first\n",
		"f:3: the parallel link 'first' is not a number");
	REFUSED("%unloop 1\nA B\n\"%srlg\" x A B\n", "f:3: in quotes, %srlg is a router's name");
}

static void mistakes(void)
{
	REFUSED("", "f: the file is empty");
	REFUSED("# nothing\n", "f: the file names no router");
	REFUSED("A B\r\n\r\nC\r\n", "f:3: a link needs two routers");
	REFUSED("A B 3\nTotal 3\n", "f:2: a link needs two routers");
	REFUSED("A A\n", "f:1: a link joins 'A' to itself");
	REFUSED("A B 0\n", "f:1: the cost is 0");
	REFUSED("A B -1\n", "f:1: the cost -1 is negative");
	REFUSED("A B 1 -1\n", "f:1: the delay -1 is negative");
	REFUSED("A B 1e10\n", "f:1: the cost 10000000000 is above the limit");
	REFUSED("A B nan\n", "f:1: the cost 'nan' is not a number");
	REFUSED("A B 0x10\n", "f:1: the cost '0x10' is not a number");
	REFUSED("A B 1,176\n", "f:1: the cost '1,176' is ambiguous");
	REFUSED("A;B;1.176\n", "f:1: the cost '1.176' is ambiguous");
	REFUSED("A,B,1\nB,C,#N/A\n", "f:2: the cost '#N/A' is not a number");
	REFUSED("A B 1 2 3\n", "f:1: 5 fields where at most 4 are expected");
	REFUSED("\"A B 1\n", "f:1: a quote is not closed");
	REFUSED("\x1f\x8b\x08", "f: the file is compressed with gzip");
	REFUSED("graph [\n", "f: this is GML");
}

static void expect_too_much(const char *format, u32 lines, const char *want)
{
	char *text = NULL;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	ASSERT(out);
	for (u32 i = 0; i < lines; i++)
		fprintf(out, format, i);
	fclose(out);
	expect_refused(text, len, want);
	free(text);
}

static void limits(void)
{
	expect_too_much("hub r%u\n", TOPO_MAX_NODES, "f:8192: more than 8192 routers");
	expect_too_much("A B 1%u\n", TOPO_MAX_LINKS + 1, "f:32768: more than 32767 links");
	expect_too_much("A B 1%u\n", 3 * TOPO_MAX_LINKS, "f:65535: more than 32767 links");
	expect_too_much("A %0256u\n", 1, "f:1: the name");
	expect_too_much("x%u", 2000, "f:1: the line is longer than 4096 bytes");
	expect_too_much("%u ", 100, "f:1: more than 64 fields");
}

static struct topo *random_topo(u64 *seed)
{
	static const char *const awkward[] = { "a b", "%c", "d,e", "#f", "\"", "7", "cost", "g;h" };
	struct topo *topo = topo_new();
	struct error err;
	u32 count = ARRAY_SIZE(awkward);

	for (u32 i = 0; topo && i < count; i++) {
		struct topo_node node = { .name = (char *)awkward[i],
					  .lan = !random_below(seed, 16) && i };

		node.overloaded = !node.lan && !random_below(seed, 16);
		EXPECT(topo_add_node(topo, &node, &err) >= 0);
	}

	/* Those that join a node to itself, or two LANs, are turned down. */
	for (u32 i = 0; topo && i < 24; i++) {
		struct topo_link link = {};

		for (int side = 0; side < 2; side++) {
			link.node[side] = random_below(seed, count);
			link.cost[side] = random_below(seed, 50) ? 1 + random_below(seed, 2) : 0;
		}
		topo_add_link(topo, &link, &err);
	}
	EXPECT(topo && !topo_finish(topo, &err));
	return topo;
}

static void what_is_written_reads_back(void)
{
	for (u64 seed = 1, round = 0; round < 500; round++) {
		struct topo *topo = random_topo(&seed), *again = NULL;
		char *text = topo ? written(topo) : NULL;
		struct error err = {};

		EXPECT_MSG(text && !topo_parse("f", text, strlen(text), &again, &err) &&
				   again->digest == topo->digest,
			   "%s\n%s", err.text, text);
		topo_free(again);
		topo_free(topo);
		free(text);
	}
}

KTAP_MAIN(TEST(directions_and_parallel_links), TEST(parts_and_one_way_links),
	  TEST(other_formats_are_named), TEST(fractions_become_whole),
	  TEST(encodings_and_line_ends), TEST(separators), TEST(names), TEST(titles),
	  TEST(directives), TEST(shared_risk_groups), TEST(mistakes), TEST(limits),
	  TEST(what_is_written_reads_back))
