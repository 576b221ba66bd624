// SPDX-License-Identifier: GPL-2.0
/* Rows of titles never become links, and no column of costs is lost without a word. */
#include <string.h>

#include "selftests/lib/parsed.h"

/* @titles, and then @rows. */
static void expect_table(const char *titles, const char *rows, const char *want)
{
	char text[256];

	expect_parsed(text, snprintf(text, sizeof(text), "%s\n%s", titles, rows), want);
}

static void titles_of_the_ends(void)
{
	static const char *const titles[] = {
		"Router A,Router B",	  "A,B",	   "Node 1,Node 2",
		"Site A,Site Z",	  "A-End,Z-End",   "Local,Remote",
		"Device,Neighbor",	  "Router,Router", "start,end",
		"From PoP,To PoP",	  "src_id,dst_id", "Endpoint1,Endpoint2",
		"Hostname,Peer hostname", "u,v",
	};

	for (size_t i = 0; i < ARRAY_SIZE(titles); i++)
		expect_table(titles[i], "oslo,bern\nbern,rome\n", "bern oslo 1\nbern rome 1\n");
	PARSED("Router A,Router B\nRouter 1,Router 2\n", "\"Router 1\" \"Router 2\" 1\n");
	PARSED("Router A,Port A,Router B,Port B\nx,eth0,y,eth1\n", "x y 1\n");
	PARSED("Site A,Router A,Site B,Router B,Cost\nOslo,x,Bern,y,4\n", "x y 4\n");
	PARSED("source,target\nx,y\nSource,Target\ny,z\n", "x y 1\ny z 1\n");
	PARSED("from,to,cost\nx,y,2\nfrom,to,cost\ny,z,3\n", "x y 2\ny z 3\n");
}

static void routers_named_like_titles(void)
{
	PARSED("A B\n", "A B 1\n");
	PARSED("A B\nB x\n", "A B 1\nB x 1\n");
	PARSED("A B\nC D\n", "A B 1\nC D 1\n");
	PARSED("node1 node2\nnode3 node4\n", "node1 node2 1\nnode3 node4 1\n");
	PARSED("left right\nright hub\nhub left\n", "hub left 1\nhub right 1\nleft right 1\n");
	PARSED("src hub\nsrc dst\n", "dst src 1\nhub src 1\n");
	WARNED("A B\nB C\nC A\n", "");
}

static void doubt_is_told(void)
{
	WARNED("source,target\nx,y\n", "");
	WARNED("Router A,Router B,Cost\nx,y,3\n", "");
	WARNED("Router A,Router B\nx,y\n", "line 1, 'Router A' and 'Router B', is read as titles");
	WARNED("src dst\nsrc hub\nhub dst\n", "is read as titles");
	WARNED("Router A,Router B\n", "the only row looks like titles");
	WARNED("Von,Nach\nx,y\ny,z\n", "line 1 is read as a link between 'Von' and 'Nach'");
	WARNED("0,1,2\nx,y,5\ny,z,5\n", "if it is a row of titles");
	WARNED("# from to cost cost_back\nx y 10 500\n", "a comment calls column 4 'cost_back'");
	WARNED("# from to cost delay\nx y 10 500\n", "");
	REFUSED("Von;Nach;Kosten\nx;y;3\n",
		"f:1: the cost 'Kosten' is not a number; if this row is");
	REFUSED("Our backbone\nsource target\nx y\n", "f:2: column titles must come first");
	REFUSED("Core,links\nRouter A,Router B\nx,y\n", "f:2: column titles must come first");
}

static void costs_each_way(void)
{
	static const char *const titles[] = {
		"from,to,cost,cost_back",
		"a,b,weight,Reverse weight",
		"A,B,Cost A->B,Cost B->A",
		"A,Z,metric_az,metric_za",
		"A,B,Cost A\u2192B,Cost B\u2192A",
		"A,B,Cost A,Cost B",
		"A,B,Cost to B,Cost to A",
		"node1,node2,cost12,cost21",
		"src,dst,fwd cost,rev cost",
		"Local,Remote,Local metric,Remote metric",
		"src,dst,OSPF cost out,OSPF cost in",
	};

	for (size_t i = 0; i < ARRAY_SIZE(titles); i++)
		expect_table(titles[i], "x,y,10,500\n", "x y 10\ny x 500\n");
	PARSED("cost_back,to,from,cost\n2.5,x,y,1\n,z,y,3\n", "x y 2.5\ny x 1\ny z 3\n");
	PARSED("a,b,cost,cost_back\nx,y,1,2\ny,x,2,1\n", "x y 1\ny x 2\n");
	PARSED("a,b,cost,cost_back\nx,y,1,2\nx,y,3,4\n", "x y 1\ny x 2\nx y 3\ny x 4\n");
	WARNED("from,to,cost,cost_back\nx,y,10,500\n", "");
	REFUSED("a,b,cost,cost_back\nx,y,1,2\ny,x,3,1\n",
		"f:2: the cost back is 2, but line 3 gives 3");
	REFUSED("a,b,cost,cost_back\nx,y,1,0\n", "f:2: the cost is 0");
	REFUSED("a,b,cost,cost_back\nx,y,1,n/a\n", "f:2: the cost back 'n/a' is not a number");
	REFUSED("a,b,cost_back\nx,y,1\n", "f:1: 'cost_back' is the cost of the way back");
}

static void other_columns(void)
{
	PARSED("src,dst,IS-IS L2 metric\nx,y,4\n", "x y 4\n");
	PARSED("src,dst,te_metric,igp_metric\nx,y,9,4\n", "x y 4\n");
	PARSED("src,dst,cost,Delay \uff08ms\uff09\nx,y,4,2\n", "x y 4 2\n");
	PARSED("src,dst,weight,weight2\nx,y,4,9\n", "x y 4\n");
	WARNED("src,dst,te_metric,igp_metric\nx,y,9,4\n", "in 'igp_metric'; not used: 'te_metric'");
	WARNED("src,dst,cost,km,Rückweg\nx,y,4,70,5\n", "not used: 'km', 'Rückweg'");
	WARNED("a,b,cost,Cost A<-B\nx,y,4,5\n", "not used: 'Cost A<-B'");
	WARNED("src;dst;Kosten\nx;y;2,5\n", "every link costs 1; to take the costs from 'Kosten'");
	REFUSED("Router A,Router B\nx,y,4\n",
		"f:2: column 3 holds numbers, but no column is titled 'cost'; title it so, or");
	REFUSED("src,dst,km\nx,y,4\n",
		"f:2: column 3 holds numbers, but no column is titled 'cost'; title it so in place of 'km'");
	WARNED("src,dst,latency\nx,y,4\n", "every link costs 1");
	WARNED(",src,dst,cost,id,address,since\n0,x,y,4,17,10.0.0.1,2020-01-01\n", "");
}

KTAP_MAIN(TEST(titles_of_the_ends), TEST(routers_named_like_titles), TEST(doubt_is_told),
	  TEST(costs_each_way), TEST(other_columns))
