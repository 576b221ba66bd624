// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "selftests/lib/parsed.h"

#define KEY(id, domain, name) "<key id='" id "' for='" domain "' attr.name='" name "'/>"
#define DATA(key, value) "<data key='" key "'>" value "</data>"
#define NODE(id, data) "<node id='" id "'>" data "</node>"
#define EDGE(from, to, data) "<edge source='" from "' target='" to "'>" data "</edge>"
#define GRAPH(keys, body) \
	"<graphml>" keys "<graph edgedefault='undirected'>" body "</graph></graphml>"

#define LABEL KEY("l", "node", "label")
#define WEIGHT KEY("w", "edge", "weight")
#define A_AND_B NODE("a", "") NODE("b", "")

/* clang-format off */
static void attributes_are_known_by_name(void)
{
	PARSED(GRAPH(KEY("d0", "graph", "label") KEY("d1", "node", "Latitude")
		     KEY("d2", "node", "Longitude") KEY("d3", "node", "label")
		     KEY("d4", "edge", "LinkSpeedRaw") KEY("d5", "edge", "delay_ms")
		     KEY("d6", "edge", "label") KEY("d7", "node", "weight") WEIGHT,
		     DATA("d0", "Norway")
		     EDGE("0", "1", DATA("d4", "1e9") DATA("d5", "3") DATA("w", " 2.5 ") DATA("d6", "x"))
		     NODE("0", DATA("d1", "59.9") DATA("d2", "10.7") DATA("d3", "Oslo") DATA("d7", "9"))
		     NODE("1", DATA("d1", "60.4") DATA("d3", "Bergen"))),
	       "%unloop 1\n%router Oslo at 10.7 59.9\nBergen Oslo 2.5 3 1000000000\n");
	PARSED(GRAPH("<key id='w' attr.name='cost'><default>4</default></key>",
		     A_AND_B EDGE("a", "b", "") EDGE("a", "b", DATA("w", "5"))),
	       "a b 4\na b 5\n");
}

static void odd_labels(void)
{
	PARSED(GRAPH(LABEL, NODE("0", DATA("l", "\n  New \t York ")) NODE("1", DATA("l", " "))
			    NODE("2", DATA("l", "None")) NODE("3", DATA("l", "None "))
			    NODE("4", DATA("l", "AT&amp;T"))
			    EDGE("0", "1", "") EDGE("2", "3", "") EDGE("3", "4", "")),
	       "1 \"New York\" 1\nAT&T \"None#3\" 1\n\"None#2\" \"None#3\" 1\n");
	PARSED(GRAPH(LABEL, NODE("a", "") NODE("b", DATA("l", "a")) EDGE("a", "b", "")),
	       "a \"node#a\" 1\n");
	PARSED(GRAPH("", NODE("a", DATA("d", "<y:ShapeNode><y:NodeLabel>Oslo</y:NodeLabel></y:ShapeNode>"))
			 NODE("b", "") EDGE("a", "b", "")),
	       "Oslo b 1\n");
}

static void odd_edges(void)
{
	PARSED(GRAPH("", A_AND_B NODE("c", "") EDGE("a", "b", "") EDGE("b", "a", "") EDGE("a", "a", "")),
	       "%unloop 1\n%router c\na b 1\na b 1\n");
	PARSED("<graphml>" WEIGHT "<graph edgedefault='directed'>" A_AND_B
	       EDGE("a", "b", DATA("w", "2")) EDGE("b", "a", DATA("w", "3")) "</graph></graphml>",
	       "a b 2\nb a 3\n");
}

/* One edge, with the attribute that the key "k" names. */
#define WITH(keys, name, data) \
	GRAPH(keys KEY("k", "edge", name), A_AND_B EDGE("a", "b", DATA("k", "7") data))

static void costs_under_other_names(void)
{
	PARSED(WITH("", "te_metric", ""), "a b 7\n");
	PARSED(WITH("", "ISIS L2 Metric", ""), "a b 7\n");
	PARSED(WITH(WEIGHT, "te_metric", DATA("w", "2")), "a b 2\n");
	PARSED(WITH(WEIGHT, "reverse_weight", DATA("w", "2")), "a b 2\nb a 7\n");
	PARSED(GRAPH("<key id='t' attr.name='te_metric'><default>9</default></key>" WEIGHT,
		     A_AND_B EDGE("a", "b", DATA("w", "2"))), "a b 2\n");
	REFUSED(WITH("", "cost_back", ""), "f:1: this edge has a cost for the way back, but no");
}

static void unused_numbers_are_named(void)
{
	WARNED(WITH("", "weight", ""), "");
	WARNED(WITH("", "key", ""), "");
	WARNED(WITH("", "distance", ""), "every link costs 1; to take the costs from 'distance'");
	WARNED(WITH("", "label", ""), "from 'label'");
	WARNED(WITH("", "latency", ""), "from 'latency'");
	WARNED(WITH(WEIGHT, "te_metric", DATA("w", "2")), "in 'weight'; not used: 'te_metric'");
	WARNED(GRAPH("<key id='k' attr.name='km'><default>9</default></key>", A_AND_B EDGE("a", "b", "")),
	       "from 'km'");
	WARNED(GRAPH("", A_AND_B EDGE("a", "b", DATA("d9", "7"))), "from 'd9'");
	WARNED(GRAPH("", A_AND_B "<edge source='a' target='b' weight='7'/>"), "<edge weight=>");
	WARNED(GRAPH("", A_AND_B EDGE("a", "b", DATA("d", "<y:EdgeLabel>7</y:EdgeLabel>"))), "'EdgeLabel'");
	WARNED("<graphml><graph edgedefault='directed'>" A_AND_B EDGE("a", "b", "") "</graph></graphml>",
	       "1 link is given one way only");
}

static void declarations(void)
{
	PARSED("<?xml version='1.0' encoding='windows-1252'?>"
	       GRAPH("", NODE("a", "") NODE("Z\xfc", "") EDGE("a", "Z\xfc", "")), "Zü a 1\n");
	PARSED("\n\n<?xml version='1.0' encoding='UTF-16'?>" GRAPH("", A_AND_B EDGE("a", "b", "")),
	       "a b 1\n");
	REFUSED("<?xml version='1.0' encoding='klingon'?>", "f: cannot read the encoding klingon");
	REFUSED("<graphml>\n<!-- \xfc -->", "f:2: byte 0xfc is not UTF-8");
}

static void entities_are_never_expanded(void)
{
	REFUSED("<!DOCTYPE g [<!ENTITY a 'aa'><!ENTITY b '&a;&a;'>]>" GRAPH("", NODE("&b;", "")),
		"f:1: entities and other declarations are not supported");
	REFUSED("<!DOCTYPE graphml SYSTEM 'absent.dtd'>" GRAPH(LABEL, NODE("a", DATA("l", "&x;"))),
		"f:1: the entity &x; is not defined");
}

static void mistakes(void)
{
	REFUSED("<?xml version='1.0'?><svg/>", "f:1: this is XML, but <svg>");
	REFUSED("<graphml><graph>\n" A_AND_B, "f:2: the XML is cut short");
	REFUSED("<graphml>\n</graph>", "f:2: bad XML: mismatched tag");
	REFUSED(GRAPH("", ""), "f: the file names no router");
	REFUSED(GRAPH("", "<node/>"), "f:1: a node has no id");
	REFUSED(GRAPH("", A_AND_B "\n" NODE("a", "")), "f:2: two nodes have the id 'a'");
	REFUSED(GRAPH("", A_AND_B "\n" EDGE("a", "c", "")), "f:2: an edge ends at 'c'");
	REFUSED(GRAPH("", NODE("a", "<graph/>")), "f:1: a second graph");
	REFUSED(GRAPH("", "<hyperedge/>"), "f:1: hyperedges are not supported");
	REFUSED(GRAPH(WEIGHT, A_AND_B EDGE("a", "b", DATA("w", "1,5"))), "f:1: '1,5' is not a number");
	REFUSED(GRAPH(WEIGHT, A_AND_B EDGE("a", "b", DATA("w", "1")) "\n" EDGE("a", "b", "")),
		"f:2: this edge has no cost");
	REFUSED(GRAPH(WEIGHT KEY("c", "edge", "cost"),
		      A_AND_B EDGE("a", "b", DATA("w", "1") DATA("c", "2"))),
		"f:1: an edge has two costs");
	REFUSED(GRAPH(LABEL, NODE("a", DATA("l", "&#x9b;"))), "f:1: the name");
}
/* clang-format on */

static void expect_endless(const char *start, const char *piece, const char *want)
{
	size_t len = 2 << 20;
	char *text = calloc(len + 64, 1), *end;

	ASSERT(text);
	for (end = stpcpy(text, start); end < text + len;)
		end = stpcpy(end, piece);
	expect_refused(text, end - text, want);
	free(text);
}

static void limits(void)
{
	expect_endless("<graphml>", "<a>", "f:1: elements are nested more than 32 deep");
	expect_endless("<graphml><graph a='", "x", "f:1: a tag or comment is too long");
	expect_endless("<graphml><graph>", "<node id='a'/>", "f:1: more than 8192 nodes");
	expect_endless("<graphml><graph>", "<edge/>", "f:1: more than 32767 links");
	expect_endless("<graphml>", LABEL, "f:1: more than 256 keys");
}

KTAP_MAIN(TEST(attributes_are_known_by_name), TEST(odd_labels), TEST(odd_edges),
	  TEST(costs_under_other_names), TEST(unused_numbers_are_named), TEST(declarations),
	  TEST(entities_are_never_expanded), TEST(mistakes), TEST(limits))
