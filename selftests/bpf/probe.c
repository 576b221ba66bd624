// SPDX-License-Identifier: GPL-2.0
/* Probes are turned round by the data plane, and nothing else is. */
#include <arpa/inet.h>

#include "selftests/lib/ktap.h"
#include "selftests/lib/plane.h"
#include "util/clock.h"

#define SOURCE_PORT 40000

static const struct fixture {
	const char *name;
	enum plane_neighbor from;
	enum ul_counter outcome;
	const char *dst[2]; /* the interface's own address if NULL */
	struct frame_spec in;
	u8 type, version;
	bool lapsed, no_xdp;
} fixtures[] = {
	{ "probe", EAST, .outcome = UL_C_PROBE_ECHO },
	{ "unfinished checksum", EAST, UL_C_PROBE_ECHO, .in.unfinished = true },
	{ "on a VLAN", SOUTH, .outcome = UL_C_PROBE_ECHO },
	{ "on a segment", LEGACY, .outcome = UL_C_PROBE_ECHO },
	{ "to another local address", EAST, UL_C_PROBE_ECHO, .dst = { "10.1.9.1", "fe80::1" } },
	{ "lease run out", EAST, UL_C_PROBE_RESIGNED, .lapsed = true },
	{ "no port yet", NEIGHBOR_HOST, .outcome = UL_C_PASS_PROBE },
	{ "XDP_TX might vanish", EAST, UL_C_PASS_PROBE, .no_xdp = true },
	{ "from an edge", HOST, .outcome = UL_C_KERNEL },
	{ "from afar", EAST, UL_C_KERNEL, .in.ttl = 254 },
	{ "another port", EAST, UL_C_KERNEL, .in.dport = UL_UDP_PORT },
	{ "an echo", EAST, UL_C_KERNEL, .type = UL_MSG_ECHO },
	{ "another version", EAST, UL_C_KERNEL, .version = UL_WIRE_VERSION + 1 },
	{ "a fragment", EAST, UL_C_KERNEL, .in.more_fragments = true },
	{ "multicast", EAST, UL_C_PASS_SCOPE, .dst = { "224.0.0.5", "ff02::5" } },
	{ "for another router", WEST, UL_C_FORWARD, .dst = { "10.1.0.1", "2001:db8:1::1" } },
};

static void run_fixture(struct plane *plane, const struct fixture *f, bool v6)
{
	struct ul_probe probe[2] = { { f->version ?: UL_WIRE_VERSION, f->type ?: UL_MSG_PROBE, 7,
				       0x01020304, 0xfffefdfc } };
	struct frame_spec spec = f->in, back;
	struct frame in, want;

	plane_reset(plane);
	if (f->lapsed)
		datapath_lease(plane->dp, 0);
	if (f->no_xdp)
		plane->state->port[plane_port(f->from, v6)].xdp_ifindex = 0;
	spec.dst = plane_iface(f->from == SOUTH ? IF_VLAN : plane_device(f->from)).source[v6];
	if (f->dst[v6])
		prefix_parse(&spec.dst, f->dst[v6]);
	spec.ttl = spec.ttl ?: UL_ON_LINK_TTL;
	spec.sport = SOURCE_PORT;
	spec.dport = spec.dport ?: UL_PROBE_PORT;
	spec.size = (v6 ? 40 : 20) + 8 + sizeof(*probe);
	spec.payload = probe;
	plane_from(&spec, f->from, TO_NOWHERE, v6);
	frame_build(&in, &spec);
	want = in;
	back = spec;
	if (f->outcome == UL_C_FORWARD) {
		back.ttl--;
		plane_towards(&back, EAST);
		frame_build(&want, &back);
	} else if (f->outcome == UL_C_PROBE_ECHO || f->outcome == UL_C_PROBE_RESIGNED) {
		probe->type = f->lapsed ? UL_MSG_RESIGNED : UL_MSG_ECHO;
		back.src = spec.dst;
		back.dst = spec.src;
		back.sport = UL_PROBE_PORT;
		back.dport = SOURCE_PORT;
		back.unfinished = false;
		plane_towards(&back, f->from);
		frame_build(&want, &back);
	}
	plane_expect(plane, f->name, plane_device(f->from), &in, f->outcome, &want);
}

static void arrive(struct plane *plane, enum plane_neighbor from, bool v6, u8 type, u16 dport)
{
	struct ul_probe probe[2] = { { UL_WIRE_VERSION, type, htons(UL_PROBE_REPORTS | 0x0607), 1,
				       2 } };
	struct frame_spec spec = { .dport = dport };
	struct frame in, out;

	if (type) {
		spec.dst = plane_iface(plane_device(from)).source[v6];
		spec.ttl = UL_ON_LINK_TTL;
		spec.size = (v6 ? 40 : 20) + 8 + sizeof(*probe);
		spec.payload = probe;
	}
	plane_from(&spec, from, TO_EITHER, v6);
	frame_build(&in, &spec);
	plane_run(plane, plane_device(from), &in, &out);
}

static bool is_since(u32 stamp, u64 start)
{
	return stamp - ul_stamp(start) <= ul_stamp(clock_now()) - ul_stamp(start);
}

static void leaves_evidence(struct plane *plane, bool v6)
{
	struct ul_port *ports = plane->state->port, *west = &ports[plane_port(WEST, v6)];
	u64 start = clock_now();

	plane_reset(plane);
	for (int i = 0; i < UL_MAX_PORTS; i++)
		ports[i].heard = ports[i].frame_at = ports[i].echoed_at = 0;
	arrive(plane, NEIGHBOR_HOST, v6, 0, 0);
	arrive(plane, WEST, v6, 0, 0);
	for (int i = 0; i < UL_MAX_PORTS; i++)
		EXPECT(ports[i].heard == (i == plane_port(WEST, v6) || i == plane_port(WEST, !v6)));
	EXPECT(is_since(west->frame_at, start) && !west->echoed_at);
	west->heard = UL_HEARD_MANY;
	west->frame_at = 0;
	arrive(plane, WEST, v6, 0, 0);
	EXPECT(west->heard == UL_HEARD_MANY && !west->frame_at);
	arrive(plane, WEST, v6, UL_MSG_PROBE, UL_PROBE_PORT);
	EXPECT(is_since(west->frame_at, start) && west->report == 0x86 && !west->echoed_at);
	arrive(plane, WEST, v6, UL_MSG_ECHO, UL_ECHO_PORT);
	EXPECT(is_since(west->echoed_at, start));
}

static void run_all(bool v6)
{
	struct plane plane;

	if (!plane_open(&plane, NULL))
		return;
	for (size_t i = 0; i < ARRAY_SIZE(fixtures); i++)
		run_fixture(&plane, &fixtures[i], v6);
	leaves_evidence(&plane, v6);
	datapath_close(plane.dp);
}

static void ipv4(void)
{
	run_all(false);
}

static void ipv6(void)
{
	run_all(true);
}

KTAP_MAIN(TEST(ipv4), TEST(ipv6))
