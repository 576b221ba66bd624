// SPDX-License-Identifier: GPL-2.0
/* Which programs a running unloopd attaches, and that it puts back what others remove. */
#include <bpf/bpf.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <unistd.h>

#include "selftests/lib/twins.h"

#define TCX_EGRESS 47

static bool has_xdp(void)
{
	return twin_try(WITH_UNLOOP, "ip link show edge | grep -q xdp");
}

/* Whether a packet for N1 reaches @hop, and raises @counter. */
static bool sent_by(const char *counter, u32 hop, bool v6)
{
	struct frame_spec spec = twins_packet(1, v6);
	u64 before = twins_counter(counter);
	struct outcome outcome;

	twin_forward(WITH_UNLOOP, TAP_EDGE, &spec, &outcome);
	return (hop ? outcome.hop == hop : outcome.hop > 1 && outcome.hop <= NEIGHBORS) &&
	       twins_counter(counter) > before;
}

static void remove_egress_program(const char *name)
{
	u32 id, count = 1;
	int fd;

	twin_enter(WITH_UNLOOP);
	if (bpf_prog_query(if_nametoindex(name), TCX_EGRESS, 0, NULL, &id, &count)) {
		twin_shell(WITH_UNLOOP, "tc qdisc del dev %s clsact", name);
		return;
	}
	fd = bpf_prog_get_fd_by_id(id);
	EXPECT(!bpf_prog_detach2(fd, if_nametoindex(name), TCX_EGRESS));
	close(fd);
}

static void software_devices_are_served_by_tc(void)
{
	if (!twins_start("", false))
		return;
	EXPECT_SOON(sent_by("stack_sent", 1, false));
	EXPECT(!has_xdp());
	EXPECT(twins_reply_has("ports", "one is a software device"));
	remove_egress_program("one");
	EXPECT_SOON(sent_by("stack_sent", 1, false));
}

static void a_removed_xdp_program_is_put_back(void)
{
	if (!twins_start("software-xdp on", false))
		return;
	EXPECT_SOON(sent_by("forward", 1, false));
	twin_shell(WITH_UNLOOP, "ip link set edge xdpdrv off");
	EXPECT_SOON(sent_by("forward", 1, false));
}

static void xdp_waits_until_it_has_a_use(void)
{
	if (!twins_start("software-xdp on", false))
		return;
	twin_shell(WITH_UNLOOP, "ip tuntap add late mode tap && ip link set late up promisc on");
	twins_sync();
	twin_shell(WITH_UNLOOP, "ip address add 10.8.0.1/24 dev late");
	EXPECT_SOON(twins_reply_has("ports", "late is promiscuous"));
	EXPECT(!twin_try(WITH_UNLOOP, "ip link show late | grep -q xdp"));
	twin_shell(WITH_UNLOOP, "ip link set late promisc off");
	EXPECT_SOON(twin_try(WITH_UNLOOP, "ip link show late | grep -q xdp"));
}

static void a_capture_sees_transit(void)
{
	struct sockaddr_ll where = { .sll_family = AF_PACKET, .sll_protocol = htobe16(3) };
	struct packet_mreq promiscuous = { .mr_type = PACKET_MR_PROMISC };
	u8 bytes[FRAME_MAX];
	bool seen = false;
	int fd;

	if (!twins_start("software-xdp on", false))
		return;
	twin_enter(WITH_UNLOOP);
	where.sll_ifindex = promiscuous.mr_ifindex = if_nametoindex("one");
	fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	ASSERT(!bind(fd, (struct sockaddr *)&where, sizeof(where)));
	ASSERT(!setsockopt(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &promiscuous,
			   sizeof(promiscuous)));
	EXPECT_SOON(twins_reply_has("ports", "one is promiscuous"));
	EXPECT(sent_by("stack_sent", 1, false));
	while (read(fd, bytes, sizeof(bytes)) > 0)
		seen |= !memcmp(bytes + 16, twins_packet(1, false).dst.addr, 4);
	EXPECT(seen);
	close(fd);
	EXPECT_SOON(sent_by("forward", 1, false));
}

static void a_new_member_of_a_bond_is_served(void)
{
	if (!twins_start("software-xdp on\\ninterface edge off\\ninterface vpn off", false))
		return;
	if (!twin_try(WITH_UNLOOP, "ip link add both address 2:0:0:0:0:0 type bond "
				   "mode balance-xor 2>/dev/null")) {
		ktap_skip("the kernel has no bonds");
		return;
	}
	twin_shell(WITH_UNLOOP, "ip link set vpn down && ip link set vpn master both && "
				"ip link set both up && ip addr add 10.9.0.2/24 dev both");
	EXPECT_SOON(twin_try(WITH_UNLOOP, "ip link show both | grep -q xdp"));
	twin_shell(WITH_UNLOOP,
		   "ip link set edge down address 2:0:0:0:0:9 && ip link set edge master both");
	EXPECT_SOON(sent_by("forward", 1, false));
}

/* As systemd-networkd does to rules and routes that it did not make. */
static void the_last_resort_is_put_back(void)
{
	if (!twins_start("", false))
		return;
	twins_ip("link set one down");
	for (int v6 = 0; v6 < 2; v6++) {
		EXPECT_SOON(sent_by("stack_repair", 0, v6));
		twin_shell(WITH_UNLOOP, "ip -%d rule del table 61158", v6 ? 6 : 4);
		EXPECT_SOON(sent_by("stack_repair", 0, v6));
		twin_shell(WITH_UNLOOP, "ip -%d route flush table 61158", v6 ? 6 : 4);
		EXPECT_SOON(sent_by("stack_repair", 0, v6));
	}
}

static void a_deleted_link_is_repaired(void)
{
	if (!twins_start("", false))
		return;
	twins_ip("link del one");
	EXPECT_SOON(!twins_reply_has("ports", "\"one\""));
	twins_sync();
	EXPECT_SOON(sent_by("stack_repair", 0, false));
	EXPECT_SOON(sent_by("stack_repair", 0, true));
}

KTAP_MAIN(TEST(software_devices_are_served_by_tc), TEST(a_removed_xdp_program_is_put_back),
	  TEST(xdp_waits_until_it_has_a_use), TEST(a_capture_sees_transit),
	  TEST(a_new_member_of_a_bond_is_served), TEST(the_last_resort_is_put_back),
	  TEST(a_deleted_link_is_repaired))
