// SPDX-License-Identifier: GPL-2.0
/*
 * Which packets are a hint to read the database.
 *
 *     neighbour: far ------ near: router
 *
 * On the router, sockets like the IGP's own must still get every packet. Once
 * they have one, the hint has been given or never will be.
 */
#include <arpa/inet.h>
#include <fcntl.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "igp/flooding.h"
#include "selftests/lib/ktap.h"
#include "selftests/lib/plane.h"

#define DEADLINE_MS 2000
#define OSPF 89
#define JUMBO_LLC 0x8870

static int hints = -1, router, neighbor, far;

static bool make_network(void)
{
	struct error err;

	if (unshare(CLONE_NEWNET)) {
		ktap_skip("needs root, for a network namespace");
		return false;
	}
	neighbor = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC);
	if (!EXPECT(!unshare(CLONE_NEWNET)))
		return false;
	router = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC);
	hints = flooding_open(&err); /* before the interface is there */
	if (!EXPECT_MSG(hints >= 0, "%s", err.text) ||
	    !plane_shell(
		    "ip link add near up type veth peer far netns /proc/%d/fd/%d && "
		    "ip addr add 10.0.0.1/24 dev near && ip addr add fd00::1/64 dev near nodad",
		    getpid(), neighbor) ||
	    !EXPECT(!setns(neighbor, CLONE_NEWNET)))
		return false;
	far = if_nametoindex("far");
	return plane_shell("ip link set far up && ip addr add 10.0.0.2/24 dev far && "
			   "ip addr add fd00::2/64 dev far nodad && "
			   "for i in $(seq 500); do ip -6 route show table local | "
			   "grep -q ff00 && exit; sleep 0.01; done; false") &&
	       EXPECT(!setns(router, CLONE_NEWNET));
}

static bool have_network(void)
{
	return hints >= 0 || make_network();
}

static int neighbor_socket(int family, int type, int protocol)
{
	int fd;

	EXPECT(!setns(neighbor, CLONE_NEWNET));
	fd = socket(family, type | SOCK_CLOEXEC, protocol);
	EXPECT(!setns(router, CLONE_NEWNET));
	return fd;
}

static bool readable(int fd, int timeout)
{
	return poll(&(struct pollfd){ fd, POLLIN, 0 }, 1, timeout) == 1;
}

/* @igp must have got a packet of @len bytes. */
static void expect_hint(int igp, ssize_t len, bool want, int type)
{
	char packet[256];

	ASSERT(readable(igp, DEADLINE_MS));
	EXPECT_EQ(recv(igp, packet, sizeof(packet), 0), len);
	EXPECT_MSG(readable(hints, want ? DEADLINE_MS : 0) == want, "type %d is %s hint", type,
		   want ? "no" : "a");
	EXPECT_EQ(flooding_read(hints), want);
	EXPECT(!readable(hints, 0));
}

static void try_ospf(int igp, int peer, const void *to, socklen_t len, u8 version, int header)
{
	for (u8 type = 1; type <= 5; type++) {
		u8 packet[24] = { version, type };

		EXPECT_EQ(sendto(peer, packet, sizeof(packet), 0, to, len), sizeof(packet));
		expect_hint(igp, header + sizeof(packet), type == 4, type);
	}
}

static void ospfv2(void)
{
	static const u8 options[] = { 0x9e, 4, 0, 0 }; /* a 4 where the type would otherwise be */
	struct sockaddr_in to = { .sin_family = AF_INET };
	struct ip_mreqn group = { 0 };
	int igp, peer;

	if (!have_network())
		return;
	igp = socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC, OSPF);
	peer = neighbor_socket(AF_INET, SOCK_RAW, OSPF);
	group.imr_ifindex = far;
	EXPECT(!setsockopt(peer, IPPROTO_IP, IP_MULTICAST_IF, &group, sizeof(group)));
	inet_pton(AF_INET, "224.0.0.5", &to.sin_addr);
	group = (struct ip_mreqn){ to.sin_addr, .imr_ifindex = if_nametoindex("near") };
	EXPECT(!setsockopt(igp, IPPROTO_IP, IP_ADD_MEMBERSHIP, &group, sizeof(group)));
	try_ospf(igp, peer, &to, sizeof(to), 2, 20);

	inet_pton(AF_INET, "10.0.0.1", &to.sin_addr);
	EXPECT(!setsockopt(peer, IPPROTO_IP, IP_OPTIONS, options, sizeof(options)));
	try_ospf(igp, peer, &to, sizeof(to), 2, 24);
	close(peer);
	close(igp);
}

static void ospfv3(void)
{
	struct sockaddr_in6 to = { .sin6_family = AF_INET6 };
	struct ipv6_mreq group;
	int igp, peer;

	if (!have_network())
		return;
	igp = socket(AF_INET6, SOCK_RAW | SOCK_CLOEXEC, OSPF);
	peer = neighbor_socket(AF_INET6, SOCK_RAW, OSPF);
	inet_pton(AF_INET6, "ff02::5", &to.sin6_addr);
	to.sin6_scope_id = far;
	group = (struct ipv6_mreq){ to.sin6_addr, if_nametoindex("near") };
	EXPECT(!setsockopt(igp, IPPROTO_IPV6, IPV6_JOIN_GROUP, &group, sizeof(group)));
	EXPECT(!bind(
		peer,
		(void *)&(struct sockaddr_in6){ AF_INET6, .sin6_addr.s6_addr = { 0xfd, [15] = 2 } },
		sizeof(to)));
	try_ospf(igp, peer, &to, sizeof(to), 3, 0);

	inet_pton(AF_INET6, "fd00::1", &to.sin6_addr);
	try_ospf(igp, peer, &to, sizeof(to), 3, 0);
	close(peer);
	close(igp);
}

static bool is_lsp(int type)
{
	return type == 18 || type == 20;
}

static void send_llc(int peer, int protocol, u8 sap, u8 type)
{
	struct sockaddr_ll to = { AF_PACKET, htons(protocol), far, .sll_halen = ETH_ALEN,
				  .sll_addr = { 0x09, 0x00, 0x2b, 0x00, 0x00, 0x05 } };
	u8 frame[64] = { sap, sap, 3, 0x83, 27, 1, 0, type };

	EXPECT_EQ(sendto(peer, frame, sizeof(frame), 0, (void *)&to, sizeof(to)), sizeof(frame));
}

static void try_isis(int protocol)
{
	int igp = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, htons(protocol));
	int peer = neighbor_socket(AF_PACKET, SOCK_DGRAM, 0);

	for (int type = 15; type <= 27; type++) {
		send_llc(peer, protocol, 0xfe, type);
		expect_hint(igp, 64, is_lsp(type), type);
	}
	send_llc(peer, protocol, 0x42, 18); /* spanning tree */
	expect_hint(igp, 64, false, 18);
	close(peer);
	close(igp);
}

static void isis(void)
{
	if (!have_network())
		return;
	try_isis(ETH_P_802_2);
	try_isis(JUMBO_LLC);
}

static void isis_on_a_tunnel(void)
{
	struct ifreq request = { .ifr_name = "tunnel", .ifr_flags = IFF_TUN };
	int tun, igp;

	if (!have_network())
		return;
	tun = open("/dev/net/tun", O_RDWR | O_CLOEXEC);
	if (tun < 0)
		return ktap_skip("cannot open /dev/net/tun: %m");
	ASSERT(!ioctl(tun, TUNSETIFF, &request) && plane_shell("ip link set tunnel up"));
	igp = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, htons(0xfe));
	for (int type = 15; type <= 27; type++) {
		u8 packet[4 + 32] = { 0, 0, 0x00, 0xfe, 0x83, 27, 1, 0, type };

		EXPECT_EQ(write(tun, packet, sizeof(packet)), sizeof(packet));
		expect_hint(igp, 32, is_lsp(type), type);
	}
	close(igp);
	close(tun);
}

/* What finds no room is lost, and the next packet is a hint again. */
static void a_storm_is_one_hint(void)
{
	int igp, peer;

	if (!have_network())
		return;
	igp = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, htons(ETH_P_802_2));
	peer = neighbor_socket(AF_PACKET, SOCK_DGRAM, 0);
	for (int i = 0; i < 1000; i++) {
		send_llc(peer, ETH_P_802_2, 0xfe, 20);
		ASSERT(readable(igp, DEADLINE_MS) && recv(igp, NULL, 0, 0) == 0);
	}
	EXPECT(flooding_read(hints));
	EXPECT(!flooding_read(hints));
	send_llc(peer, ETH_P_802_2, 0xfe, 20);
	expect_hint(igp, 64, true, 20);
	close(peer);
	close(igp);
}

KTAP_MAIN(TEST(ospfv2), TEST(ospfv3), TEST(isis), TEST(isis_on_a_tunnel), TEST(a_storm_is_one_hint))
