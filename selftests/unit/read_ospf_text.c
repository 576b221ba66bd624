// SPDX-License-Identifier: GPL-2.0
/* OSPF databases as people paste them from a terminal. */
#include <string.h>

#include "selftests/lib/parsed.h"

/* clang-format off */
#define PROCESS(id) "OSPF Router with ID (1.1.1.1) (Process ID " id ")\n"
#define AREA(id) "\t\tRouter Link States (Area " id ")\n\n"
#define TOP "r1#sh ip ospf da ro\n" PROCESS("1") AREA("0")
#define LSA(age, sequence, id, links) \
	"  LS age: " age "\n  LS Type: Router Links\n  Link State ID: " id "\n" \
	"  Advertising Router: some-name\n  LS Seq Number: " sequence "\n  Number of Links: " links "\n"
#define ROUTER(id, links) LSA("7", "80000002", id, links)
#define LINK(type, id, cost) \
	"    Link connected to: " type "\n     (Link ID) Something: " id "\n" \
	"     (Link Data) Network Mask: 255.0.0.0\n       TOS 0 Metrics: " cost "\n\n"
#define P2P(id, cost) LINK("another Router (point-to-point)", id, cost)
#define TRANSIT(cost) LINK("a Transit Network", "10.0.0.1", cost)
#define NETWORK(routers) \
	"Net Link States (Area 0)\nLS age: 3\nLS Type: Network Links\n" \
	"Link State ID: 10.0.0.1 (address of Designated Router)\nAdvertising Router: 1.1.1.1\n" \
	"Network Mask: /24\n" routers
#define ON(id) "\tAttached Router: " id "\n"

#define ONE ROUTER("1.1.1.1", "1") P2P("2.2.2.2", "7")
#define TWO ROUTER("2.2.2.2", "1") P2P("1.1.1.1", "9")
#define LINKS "1.1.1.1 2.2.2.2 7\n2.2.2.2 1.1.1.1 9\n"
#define THREE_ON_A_LAN \
	TOP ROUTER("1.1.1.1", "1") TRANSIT("1") ROUTER("2.2.2.2", "1") TRANSIT("2") \
	ROUTER("3.3.3.3", "1") TRANSIT("3")

static void each_maker(void)
{
	PARSED(TOP ONE TWO "r1#", LINKS);
	WARNED(TOP ONE TWO "r1#", "");
	PARSED(ONE TWO, LINKS);
	PARSED("OSPF Router with ID (1.1.1.1) (Process ID core VRF default)\n" AREA("0.0.0.0") ONE
	       "LS age: 9\nLS Type: Router Links\nLink State ID: 2.2.2.2 \nLS Seq Number: 0x8000003f\n"
	       "Number of links: 1\nLink connected to: a Router (point-to-point)\n"
	       "(Link ID) Neighboring Router ID: 1.1.1.1\nTOS   0 Metric: 9\n", LINKS);
	PARSED(PROCESS("1") AREA("0.0.0.3 [Stub]") ONE TWO, LINKS);
}

static void lans(void)
{
	PARSED(THREE_ON_A_LAN NETWORK(ON("1.1.1.1") ON("2.2.2.2") ON("3.3.3.3")),
	       "%unloop 1\n%lan 10.0.0.0/24\n"
	       "1.1.1.1 10.0.0.0/24 1\n2.2.2.2 10.0.0.0/24 2\n3.3.3.3 10.0.0.0/24 3\n");
	WARNED(THREE_ON_A_LAN NETWORK(ON("1.1.1.1") ON("2.2.2.2") ON("3.3.3.3")), "");
	PARSED(THREE_ON_A_LAN,
	       "%unloop 1\n%lan 10.0.0.1-lan\n"
	       "1.1.1.1 10.0.0.1-lan 1\n2.2.2.2 10.0.0.1-lan 2\n3.3.3.3 10.0.0.1-lan 3\n");
	WARNED(THREE_ON_A_LAN NETWORK(ON("1.1.1.1") ON("2.2.2.2") ON("4.4.4.4")),
	       "10.0.0.0/24 to 4.4.4.4, 3.3.3.3 to a LAN");
	WARNED(TOP ROUTER("1.1.1.1", "1") TRANSIT("1"), "1.1.1.1 to a LAN");
}

static void old_and_repeated_lsas(void)
{
	PARSED(TOP ONE TWO TOP TWO ONE, LINKS);
	PARSED(TOP ONE TWO TOP LSA("1", "80000001", "2.2.2.2", "1") P2P("1.1.1.1", "5"), LINKS);
	PARSED(TOP ONE LSA("1", "00000001", "2.2.2.2", "1") P2P("1.1.1.1", "9")
	       ROUTER("2.2.2.2", "0"), LINKS);
	PARSED(TOP ONE TWO LSA("MAXAGE(3601)", "80000001", "3.3.3.3", "0"), LINKS);
	PARSED(TOP ONE TWO LSA("3600", "80000001", "3.3.3.3", "0"), LINKS);
	PARSED(TOP ONE LSA("5 (DoNotAge)", "80000001", "2.2.2.2", "1") P2P("1.1.1.1", "9"), LINKS);
}

static void through_a_terminal(void)
{
	PARSED(TOP ONE " --More-- \b\b\b\b\b\b\b\b\b        \b\b\b\b\b\b\b\b\b" TWO, LINKS);
	PARSED(TOP ROUTER("1.1.1.1", "1") "---(more 45%)---" P2P("2.2.2.2", "7") TWO, LINKS);
	PARSED(TOP ONE TWO "Summary Net Link States (Area 0)\nLS age: 1\n"
	       "LS Type: Summary Links(Network)\nLink State ID: 10.9.0.0\nNetwork Mask: /16\n"
	       "MTID: 0 Metric: 5\n", LINKS);
}

static void what_is_left_out_is_named(void)
{
	WARNED(TOP ROUTER("1.1.1.1", "2") P2P("2.2.2.2", "7") P2P("5.5.5.5", "1") TWO,
	       "1 one-way link is left out, since no other end lists it: 1.1.1.1 to 5.5.5.5");
	WARNED(TOP ROUTER("1.1.1.1", "2") P2P("2.2.2.2", "7") P2P("2.2.2.2", "8") TWO,
	       "1.1.1.1 to 2.2.2.2");
	WARNED(TOP ROUTER("1.1.1.1", "2") P2P("2.2.2.2", "7") LINK("a Virtual Link", "2.2.2.2", "1") TWO,
	       "virtual link");
	WARNED(TOP ONE TWO AREA("7") ROUTER("1.1.1.1", "0"), "of 2 areas (0.0.0.0, 0.0.0.7)");
	WARNED(TOP ONE TWO "OSPFv3 Router with ID (1.1.1.1)\n", "also holds Cisco's OSPFv3");
}

static void mistakes(void)
{
	REFUSED(TOP ONE ROUTER("2.2.2.2", "2") P2P("1.1.1.1", "9"),
		"f:16: the LSA of 2.2.2.2 shows 1 links of 2");
	REFUSED(TOP ROUTER("1.1.1.1", "1") "Link connected to: a Stub Network\n",
		"f:5: the LSA of 1.1.1.1 has a link without its id or cost");
	REFUSED(TOP P2P("2.2.2.2", "7") TWO, "f:5: the start of this LSA is missing");
	REFUSED(TOP ROUTER("1.1.1.1", "1") P2P("2.2.2.2", "65536"), "f:14: cannot understand");
	REFUSED(TOP ROUTER("1.1.1.1", "1") LINK("a Wormhole", "2.2.2.2", "1"), "f:11: cannot understand");
	REFUSED(TOP ONE PROCESS("2") AREA("0") TWO, "f:19: area 0.0.0.0 is in two OSPF processes");
	REFUSED(TOP "Link ID ADV Router Age Seq# Checksum Link count\n1.1.1.1 1.1.1.1 5 0x80000001 0x1 2\n",
		"f: this OSPF output shows no router's links");
	REFUSED("OSPF database, Area 0.0.0.0\nRouter *1.1.1.1 1.1.1.1 0x80000001 5 0x22 0x1 48\n",
		"f:2: the LSA of 1.1.1.1 is not shown in full; save the whole output of \"show ospf database extensive\"");
}
/* clang-format on */

KTAP_MAIN(TEST(each_maker), TEST(lans), TEST(old_and_repeated_lsas), TEST(through_a_terminal),
	  TEST(what_is_left_out_is_named), TEST(mistakes))
