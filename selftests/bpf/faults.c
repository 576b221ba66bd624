// SPDX-License-Identifier: GPL-2.0
/* Drivers that refuse a program, drop frames or hide headers. Two functions are stood in front of. */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <dlfcn.h>
#include <linux/ethtool.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "datapath/attach.h"
#include "selftests/lib/hooked.h"
#include "selftests/lib/ktap.h"
#include "selftests/lib/plane.h"
#include "util/clock.h"

static int attaches; /* and detaches */
static const char *driver_name; /* for every device to give, or NULL */

int bpf_xdp_attach(int ifindex, int prog_fd, __u32 flags, const struct bpf_xdp_attach_opts *opts)
{
	typeof(bpf_xdp_attach) *real = dlsym(RTLD_NEXT, __func__);

	attaches++;
	return real(ifindex, prog_fd, flags, opts);
}

int ioctl(int fd, unsigned long request, ...)
{
	struct ethtool_drvinfo *info;
	struct ifreq *argument;
	va_list args;
	int ret;

	va_start(args, request);
	argument = va_arg(args, void *);
	va_end(args);
	ret = syscall(SYS_ioctl, fd, request, argument);
	info = request == SIOCETHTOOL ? (void *)argument->ifr_data : NULL;
	if (driver_name && info && info->cmd == ETHTOOL_GDRVINFO)
		snprintf(info->driver, sizeof(info->driver), "%s", driver_name);
	return ret;
}

/* @reason is a part of why XDP does not serve @iface, or NULL if it does. */
static void expect_attach(struct plane *plane, struct datapath_iface iface, const char *reason)
{
	struct error err = { "served" };
	int ret = datapath_attach(plane->dp, &iface, &err);

	EXPECT_MSG(ret == !!reason && (!reason || strstr(err.text, reason)), "%s: %s", iface.name,
		   err.text);
	EXPECT(!attach_check(plane->dp, iface.ifindex));
}

/* The same, once the loader has asked for it. */
static void expect_change(struct plane *plane, struct datapath_iface iface, const char *reason)
{
	EXPECT(attach_check(plane->dp, iface.ifindex));
	expect_attach(plane, iface, reason);
}

/* A veth takes no program while it has fewer queues for receiving than its peer for sending. */
static void a_refusal_is_not_tried_again(void)
{
	struct datapath_iface narrow = { 50, "narrow", .xdp_ifindex = 50 };
	struct datapath_iface vlan = { IF_VLAN, "vlan", .xdp_ifindex = 50, .vlan = 7 };
	struct plane plane;

	if (!plane_namespace() || !plane_load(&plane, NULL))
		return;
	plane_shell(
		"ip link add narrow index 50 numrxqueues 2 numtxqueues 2 up type veth "
		"peer name wide index 51 numrxqueues 2 numtxqueues 2 && ethtool -L narrow rx 1");
	attaches = 0;
	expect_attach(&plane, narrow, "rx queues");
	narrow.core = true;
	plane_shell("ip link set wide up");
	expect_attach(&plane, narrow, "rx queues");
	expect_attach(&plane, vlan, "rx queues");
	EXPECT_EQ(attaches, 1);

	plane_shell("ip link set narrow mtu 1400");
	expect_change(&plane, narrow, "rx queues");
	expect_change(&plane, vlan, "rx queues");
	EXPECT_EQ(attaches, 2);
	plane_shell("ethtool -L narrow rx 2");
	expect_change(&plane, narrow, NULL);
	expect_change(&plane, vlan, NULL);
	EXPECT_EQ(attaches, 3);

	attach_foreign_xdp(IF_EDGE);
	expect_attach(&plane, plane_iface(IF_EDGE), "another XDP program");
	plane_shell("ip link set edge xdp off");
	expect_change(&plane, plane_iface(IF_EDGE), NULL);
	datapath_close(plane.dp);
}

static struct datapath_iface tap(const char *name, bool stack, bool stack_out)
{
	u32 ifindex = if_nametoindex(name);

	return (struct datapath_iface){ ifindex, name, ifindex, .stack = stack,
					.stack_out = stack_out };
}

static void xdp_is_attached_only_for_a_use(void)
{
	struct plane plane;

	if (!plane_namespace() || !plane_load(&plane, NULL))
		return;
	plane_shell("for tap in in out neither; do ip tuntap add $tap mode tap; done");
	attaches = 0;
	expect_attach(&plane, tap("in", false, true), "would forward nothing");
	expect_attach(&plane, tap("out", true, true), "would forward nothing");
	EXPECT_EQ(attaches, 0);

	expect_attach(&plane, tap("out", true, false), NULL);
	expect_change(&plane, tap("in", false, true), NULL);
	expect_attach(&plane, tap("neither", true, true), "would forward nothing");
	EXPECT_EQ(attaches, 2);

	expect_attach(&plane, tap("in", true, true), NULL);
	EXPECT_EQ(attaches, 2);
	datapath_close(plane.dp);
}

/* Sends a frame for EAST, and gives whether that port has then stopped sending by XDP. */
static bool east_stops(struct plane *plane)
{
	struct sockaddr_ll host = { AF_PACKET, .sll_ifindex = IF_EDGE + PLANE_FAR };
	const volatile struct ul_port *ports = plane->state->port;
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	u64 deadline = clock_now() + 10 * SEC;
	struct frame_spec spec = { 0 };
	struct frame in;

	plane_reset(plane);
	plane_from(&spec, HOST, TO_LOLS, false);
	frame_build(&in, &spec);
	EXPECT(sendto(fd, in.bytes, in.len, 0, (void *)&host, sizeof(host)) > 0);
	close(fd);
	while (ports[plane_port(EAST, true)].xdp_ifindex && clock_now() < deadline)
		clock_sleep(MSEC);
	clock_sleep(10 * MSEC);
	EXPECT_EQ(ports[plane_port(WEST, false)].xdp_ifindex, IF_WEST);
	return !ports[plane_port(EAST, false)].xdp_ifindex;
}

/* A veth drops redirected frames unless its peer is up, with XDP or GRO. */
static void dropped_frames_are_noticed(void)
{
	const struct datapath_options watching = { .run_dir = "/nonexistent" };
	struct datapath_iface east = plane_iface(IF_EAST);
	struct plane plane, other;

	if (access("/sys/kernel/btf/vmlinux", R_OK)) {
		ktap_skip("the kernel has no BTF");
		return;
	}
	if (!plane_open(&other, &watching) || !plane_open(&plane, &watching))
		return;
	EXPECT(east_stops(&plane));
	expect_change(&plane, east, "drops frames from XDP");
	expect_attach(&plane, east, "drops frames from XDP");
	EXPECT_MSG(other.state->port[plane_port(EAST, false)].xdp_ifindex, "in another namespace");

	attach_foreign_xdp(IF_EAST + PLANE_FAR);
	expect_change(&plane, east, NULL);

	/* A link that was down is not blamed, even if it is back before anyone has looked. */
	plane_shell("ip link set east-far down");
	EXPECT(east_stops(&plane));
	plane_shell("ip link set east-far up");
	expect_change(&plane, east, NULL);
	for (int i = IF_EDGE; i < IF_END; i++)
		datapath_detach(plane.dp, i);
	datapath_close(plane.dp);
	for (int i = IF_EDGE; i < IF_END; i++)
		datapath_detach(other.dp, i);
	datapath_close(other.dp);
}

static void unwatched_drivers_need_a_queue_for_each_cpu(void)
{
	int cpus = libbpf_num_possible_cpus();
	struct datapath_iface nic = { 50, "nic", .xdp_ifindex = 50 };
	struct plane plane;

	if (cpus < 2) {
		ktap_skip("needs two processors");
		return;
	}
	if (!plane_namespace() || !plane_load(&plane, NULL))
		return;
	plane_shell("ip link add nic index 50 numtxqueues %d type veth peer index 51 numtxqueues 1 "
		    "numrxqueues %d && ethtool -L nic tx %d",
		    cpus, cpus, cpus - 1);
	driver_name = "i40e";
	expect_attach(&plane, nic, "i40e drops frames");
	plane_shell("ethtool -L nic tx %d", cpus);
	expect_change(&plane, nic, NULL);
	driver_name = NULL;
	datapath_close(plane.dp);
}

static void hidden_headers_are_noticed(void)
{
	struct xdp_md ctx = { .data_end = 14, .ingress_ifindex = IF_EDGE };
	LIBBPF_OPTS(bpf_test_run_opts, run, .ctx_in = &ctx, .ctx_size_in = sizeof(ctx));
	struct frame_spec spec = { 0 };
	struct plane plane;
	struct frame in;

	if (!plane_open(&plane, NULL))
		return;
	plane_from(&spec, HOST, TO_LOLS, false);
	frame_build(&in, &spec);
	run.data_in = in.bytes;
	run.data_size_in = in.len;
	if (bpf_prog_test_run_opts(datapath_xdp_prog(plane.dp), &run)) {
		ktap_skip("this kernel's test runs cannot split a frame");
	} else {
		EXPECT_EQ(run.retval, XDP_PASS);
		EXPECT_EQ(plane_counter(&plane, UL_C_PASS_LENGTH), 1);
		expect_change(&plane, plane_iface(IF_EDGE), "no headers at MTU 1500");
		plane_shell("ip link set edge-far down && ip link set edge-far up");
		EXPECT(!attach_check(plane.dp, IF_EDGE));
		plane_shell("ip link set edge mtu 1400");
		expect_change(&plane, plane_iface(IF_EDGE), NULL);
	}
	datapath_close(plane.dp);
}

KTAP_MAIN(TEST(a_refusal_is_not_tried_again), TEST(xdp_is_attached_only_for_a_use),
	  TEST(dropped_frames_are_noticed), TEST(unwatched_drivers_need_a_queue_for_each_cpu),
	  TEST(hidden_headers_are_noticed))
