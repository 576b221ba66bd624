// SPDX-License-Identifier: GPL-2.0
/* Attaching and detaching disturb nobody else's programs, and leave nothing behind. */
#include <bpf/libbpf.h>
#include <unistd.h>

#include "selftests/lib/hooked.h"
#include "selftests/lib/ktap.h"
#include "selftests/lib/plane.h"
#include "util/clock.h"

static struct ul_port ports[UL_MAX_PORTS];
static struct datapath_options options;

/* Replaces every attachment with a new generation. */
static void grow(struct plane *plane)
{
	static const u32 words[1 << 18];
	int before = datapath_xdp_prog(plane->dp);
	struct error err;
	u32 offset;

	EXPECT_MSG(!datapath_add_tables(plane->dp, words, ARRAY_SIZE(words), &offset, &err), "%s",
		   err.text);
	EXPECT(datapath_xdp_prog(plane->dp) != before);
}

static void detach_after_a_crash(void)
{
	struct plane plane;
	struct error err;

	if (!plane_open(&plane, &options))
		return;
	datapath_close(plane.dp);
	EXPECT_EQ(datapath_detach_all(MSEC, &err), IF_END - IF_EDGE);
	expect_nothing_left();
	EXPECT_EQ(datapath_detach_all(MSEC, &err), 0);
}

static void foreign_xdp_stays(void)
{
	struct datapath_iface edge = plane_iface(IF_EDGE);
	struct plane plane;
	struct error err;
	u32 id, now = 0;

	if (!plane_namespace() || !plane_load(&plane, &options))
		return;
	id = attach_foreign_xdp(IF_EDGE);
	EXPECT_EQ(datapath_inherit(plane.dp, ports), 0);
	EXPECT_EQ(datapath_attach(plane.dp, &edge, &err), 1);
	EXPECT_MSG(strstr(err.text, "edge: another XDP program"), "%s", err.text);
	grow(&plane);
	datapath_detach(plane.dp, IF_EDGE);
	EXPECT_EQ(datapath_detach_all(0, &err), 0);
	bpf_xdp_query_id(IF_EDGE, 0, &now);
	EXPECT_EQ(now, id);
	datapath_close(plane.dp);
}

static void foreign_filters_stay(void)
{
	LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = IF_EDGE, .attach_point = BPF_TC_INGRESS);
	LIBBPF_OPTS(bpf_tc_opts, filter, .handle = 1, .priority = 1);
	struct plane plane;

	if (!plane_namespace() || !plane_load(&plane, &options))
		return;
	filter.prog_fd = foreign_program(BPF_PROG_TYPE_SCHED_CLS, 0);
	EXPECT(!bpf_tc_hook_create(&hook) && !bpf_tc_attach(&hook, &filter));
	plane_shell("tc qdisc add dev east clsact && tc qdisc add dev lan clsact && "
		    "tc filter add dev lan ingress prio 1 protocol ip bpf bytecode '1,6 0 0 0'");
	plane_attach(&plane);
	plane_shell("tc filter show dev edge ingress | grep handle | head -n 1 | grep -q unloop");
	plane_shell("tc filter add dev west egress prio 9 bpf bytecode '1,6 0 0 0'");
	for (int i = IF_EDGE; i < IF_END; i++)
		datapath_detach(plane.dp, i);
	plane_shell("test $(tc qdisc | grep -c clsact) = 4");
	plane_shell("test $(for d in edge lan west; do tc filter show dev $d ingress; "
		    "tc filter show dev $d egress; done | grep -c handle) = 3");
	close(filter.prog_fd);
	datapath_close(plane.dp);
}

static void foreign_tcx_stays(void)
{
	int fd = foreign_program(BPF_PROG_TYPE_SCHED_CLS, -1);
	struct plane plane;
	struct error err;
	u32 id, first;

	if (!plane_namespace() || !plane_load(&plane, &options))
		return;
	if (bpf_prog_attach(fd, IF_EDGE, TCX_INGRESS, 0) ||
	    bpf_prog_attach(fd, IF_EDGE, TCX_EGRESS, 0)) {
		ktap_skip("needs tcx, from Linux 6.6");
		return;
	}
	tcx_programs(IF_EDGE, TCX_INGRESS, &id);
	plane_attach(&plane);
	grow(&plane);
	plane_shell("! tc qdisc | grep -q clsact");
	EXPECT(tcx_programs(IF_EDGE, TCX_INGRESS, &first) == 2 && first != id);
	EXPECT(tcx_programs(IF_EDGE, TCX_EGRESS, &first) == 2 && first == id);
	datapath_close(plane.dp);
	EXPECT_EQ(datapath_detach_all(0, &err), IF_END - IF_EDGE);
	EXPECT(tcx_programs(IF_EDGE, TCX_INGRESS, &first) == 1 && first == id);
	EXPECT(tcx_programs(IF_EDGE, TCX_EGRESS, &first) == 1 && first == id);
	close(fd);
}

static void failures_name_their_cause(void)
{
	struct datapath_iface edge = plane_iface(IF_EDGE), east = plane_iface(IF_EAST);
	struct datapath_iface bridge = { 50, "bridge", .xdp_ifindex = 50 };
	struct datapath_iface gone = { 60, "gone", .xdp_ifindex = 60 };
	struct plane plane;
	struct error err;

	if (!plane_namespace() || !plane_load(&plane, &options))
		return;
	plane_shell("tc qdisc add dev edge ingress && ip link add br0 index 50 type bridge && "
		    "ip link set east mtu 9000 && ip link set east-far mtu 9000");
	EXPECT_EQ(datapath_attach(plane.dp, &edge, &err), -EEXIST);
	EXPECT_MSG(strstr(err.text, "edge: its ingress qdisc"), "%s", err.text);
	EXPECT_EQ(datapath_attach(plane.dp, &gone, &err), -ENODEV);
	expect_nothing_left();
	plane_shell("tc qdisc show dev edge | grep -q ingress");
	EXPECT_EQ(datapath_attach(plane.dp, &bridge, &err), 1);
	EXPECT_MSG(strstr(err.text, "bridge: no native XDP: Underlying driver"), "%s", err.text);
	EXPECT_MSG(!datapath_attach(plane.dp, &east, &err), "%s", err.text);
	datapath_close(plane.dp);
}

/* Two interfaces that want the same slot, and a neighbour whose MAC address changes. */
static void ingress_follows_changes(void)
{
	struct datapath_iface twin = plane_iface(IF_EDGE);
	struct frame_spec spec = { 0 };
	struct frame in, out;
	struct plane plane;
	struct error err;

	if (!plane_open(&plane, &options))
		return;
	twin.ifindex = twin.xdp_ifindex = IF_EDGE + 4096;
	twin.mac[2] = 1;
	plane_shell("ip link add twin index %u type veth", twin.ifindex);
	EXPECT(!datapath_attach(plane.dp, &twin, &err));
	plane_from(&spec, HOST, TO_LOLS, false);
	spec.dst_mac[2] = 1;
	frame_build(&in, &spec);
	EXPECT_EQ(plane_run(&plane, IF_EDGE, &in, &out), UL_C_PASS_OTHER_HOST);
	datapath_detach(plane.dp, IF_EDGE);
	EXPECT_EQ(plane_run(&plane, twin.ifindex, &in, &out), UL_C_FORWARD);

	plane.state->area[0].flags |= UL_AREA_DISCARD;
	plane_from(&spec, LEGACY, TO_LOLS, false);
	frame_build(&in, &spec);
	plane.state->port[plane_port(LEGACY, false)].dst_mac[2] = 1;
	EXPECT(!datapath_sync_ports(plane.dp, &err));
	EXPECT_EQ(plane_run(&plane, IF_LAN, &in, &out), UL_C_FORWARD);
	in.bytes[8] = 1;
	EXPECT_EQ(plane_run(&plane, IF_LAN, &in, &out), UL_C_DROP_LISF);
	datapath_close(plane.dp);
}

BY_CLSACT(detach_after_a_crash)
BY_CLSACT(foreign_filters_stay)
BY_CLSACT(failures_name_their_cause)

KTAP_MAIN(TEST(detach_after_a_crash), TEST(detach_after_a_crash_clsact), TEST(foreign_xdp_stays),
	  TEST(foreign_tcx_stays), TEST(foreign_filters_stay_clsact),
	  TEST(failures_name_their_cause_clsact), TEST(ingress_follows_changes))
