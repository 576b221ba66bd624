// SPDX-License-Identifier: GPL-2.0
#include "selftests/lib/parsed.h"

#define TOP "?SNDlib native format; type: network; version: 1.0\n# network test\n"
#define NODES "NODES (\n a\n b\n c\n)\n"
#define LINKS(first, second) \
	"LINKS (\n L1 ( a b ) 0 0 " first " 7 ( 40 1 160 3 )\n L2 (b c) 0 0 " second " 7 ( )\n)\n"

static void costs(void)
{
	PARSED(TOP NODES LINKS("2.50", "4"), "a b 2.5\nb c 4\n");
	WARNED(TOP NODES LINKS("2.50", "4"), "each link's routing cost is taken");
	PARSED(TOP NODES LINKS("0.00", "4"), "a b 1\nb c 1\n");
	WARNED(TOP NODES LINKS("0.00", "4"),
	       "every link costs 1, since the routing cost is 0 on 1 of 2");
}

static void sections(void)
{
	PARSED(NODES LINKS("1", "2"), "a b 1\nb c 2\n");
	PARSED(TOP "META (\n unit = MBITPERSEC\n)\n" NODES LINKS(
		       "1", "2") "DEMANDS ( )\n"
				 "ADMISSIBLE_PATHS (\n D1 (\n  P1 ( L1 L2 )\n )\n)\n",
	       "a b 1\nb c 2\n");
	PARSED(TOP "NODES (\n a ( -1.5 2 )\n b\n)\nLINKS (\n L ( a b ) 0 0 3 0 ( )\n"
		   " M ( b a ) 0 0 4 0 ( )\n)",
	       "%unloop 1\n%router a at -1.5 2\na b 3\nb a 4\n");
}

static void mistakes(void)
{
	REFUSED(TOP NODES, "f:7: the SNDlib file has no LINKS");
	REFUSED(TOP NODES "LINKS (\n L ( a b ) 0 0 1 0 ( )\n", "f:9: the SNDlib file is cut short");
	REFUSED(TOP NODES "LINKS (\n L ( a d ) 0 0 1 0 ( )\n)\n", "f:9: a link ends at 'd'");
	REFUSED(TOP NODES "LINKS (\n L ( a b )\n)\n", "f:9: expected an SNDlib link");
	REFUSED(TOP NODES LINKS("free", "1"), "f:9: the routing cost 'free' is not a number");
	REFUSED(TOP "NODES (\n a ( 1 )\n)\n", "f:4: expected an SNDlib node");
	REFUSED(TOP "NODES (\n a\n a\n)\n", "f:5: two nodes are named 'a'");
}

KTAP_MAIN(TEST(costs), TEST(sections), TEST(mistakes))
