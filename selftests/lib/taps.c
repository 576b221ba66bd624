// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <linux/if_tun.h>
#include <linux/virtio_net.h>
#include <net/if.h>
#include <netinet/in.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "bpf/shared/control.h"
#include "selftests/lib/ktap.h"
#include "selftests/lib/taps.h"
#include "util/log.h"

#define DEADLINE_MS 2000
#define GSO_UDP_L4 5 /* VIRTIO_NET_HDR_GSO_UDP_L4, from Linux 6.2 on */

static const enum plane_iface ifaces[] = { IF_EDGE, IF_EAST, IF_WEST, IF_LAN, IF_VLAN };

static struct taps router;

static enum plane_iface iface_of(enum plane_neighbor neighbor)
{
	return neighbor == SOUTH ? IF_VLAN : plane_device(neighbor);
}

struct prefix taps_neighbor_address(enum plane_neighbor neighbor, bool v6)
{
	struct prefix address = plane_iface(iface_of(neighbor)).source[v6];

	address.addr[family_bytes(address.family) - 1] = 10 + neighbor;
	return address;
}

static bool make_tap(struct taps *taps, enum plane_iface iface)
{
	struct ifreq request = {
		.ifr_flags = (iface == IF_VLAN ? IFF_TUN : IFF_TAP) | IFF_NO_PI | IFF_VNET_HDR,
	};
	int fd = taps->fd[iface] = open("/dev/net/tun", O_RDWR | O_CLOEXEC), index = iface;

	if (fd < 0) {
		ktap_skip("cannot open /dev/net/tun: %m");
		return false;
	}
	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", plane_iface(iface).name);
	return EXPECT(!ioctl(fd, TUNSETIFINDEX, &index) && !ioctl(fd, TUNSETIFF, &request));
}

static void put_neighbor(FILE *ip, enum plane_neighbor neighbor, bool v6)
{
	struct prefix address = taps_neighbor_address(neighbor, v6);

	fprintf(ip, "neigh add %s dev %s lladdr 2:0:0:0:1:%x\n", address_str(&address),
		plane_iface(iface_of(neighbor)).name, neighbor);
	if (neighbor == HOST)
		fprintf(ip, "route add %s via %s\n", v6 ? "2001:db8:9::/48" : "10.9.0.0/16",
			address_str(&address));
	for (enum plane_dest dest = 0; neighbor == EAST && dest < TO_NOWHERE; dest++) {
		struct prefix host = plane_address(dest, v6);

		fprintf(ip, "route add %s via %s\n", address_str(&host), address_str(&address));
	}
}

static bool configure(void)
{
	FILE *ip = popen("ip -batch -", "we");

	if (!EXPECT(ip))
		return false;
	fprintf(ip, "link set lo up\n");
	for (size_t i = 0; i < ARRAY_SIZE(ifaces); i++) {
		struct datapath_iface iface = plane_iface(ifaces[i]);

		if (ifaces[i] != IF_VLAN)
			fprintf(ip, "link set %s address 2:0:0:0:0:%x\n", iface.name, ifaces[i]);
		fprintf(ip, "link set %s up\n", iface.name);
		fprintf(ip, "addr add %s/24 dev %s\n", address_str(&iface.source[0]), iface.name);
		fprintf(ip, "addr add %s/64 dev %s nodad\n", address_str(&iface.source[1]),
			iface.name);
	}
	for (int v6 = 0; v6 < 2; v6++) {
		fprintf(ip, "addr add %s dev lo\n", TAPS_SELF(v6));
		for (enum plane_neighbor neighbor = EAST; neighbor <= HOST; neighbor++) {
			if (neighbor != SOUTH)
				put_neighbor(ip, neighbor, v6);
		}
	}
	return EXPECT_EQ(pclose(ip), 0);
}

static bool make_namespace(struct taps *taps)
{
	if (unshare(CLONE_NEWNET)) {
		ktap_skip("needs root, for a network namespace");
		return false;
	}
	for (size_t i = 0; i < ARRAY_SIZE(ifaces); i++) {
		if (!make_tap(taps, ifaces[i]))
			return false;
	}
	return plane_shell("cd /proc/sys/net && echo 1 >ipv4/ip_forward && "
			   "echo 1 >ipv6/conf/all/forwarding && echo 0 >ipv6/auto_flowlabels && "
			   "for f in ipv6/conf/*/accept_dad; do echo 0 >$f; done && "
			   "echo 0 >ipv4/icmp_ratelimit && echo 0 >ipv6/icmp/ratelimit && "
			   "for f in ipv4/conf/*/rp_filter ipv4/conf/*/send_redirects; do "
			   "echo 0 >$f; done") &&
	       configure();
}

bool taps_attach(struct taps *taps)
{
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(ifaces); i++) {
		struct datapath_iface iface = plane_iface(ifaces[i]);

		iface.xdp_ifindex = 0;
		iface.vlan = 0;
		iface.layer3 = ifaces[i] == IF_VLAN;
		if (!EXPECT_MSG(!datapath_attach(taps->plane.dp, &iface, &err), "%s", err.text))
			return false;
	}
	return true;
}

static bool attach(struct taps *taps)
{
	struct error err;

	if (!taps_attach(taps))
		return false;
	/* No rp_filter is strict, so nothing is written there. */
	return EXPECT_MSG(!stack_open("/nonexistent", &taps->stack, &err), "%s", err.text);
}

void taps_set_repairing(struct taps *taps, bool repairing)
{
	struct stack_plane plane = { taps->plane.state->port, repairing,
				     datapath_module_prog(taps->plane.dp) };

	stack_update(taps->stack, &plane);
}

/* Behind the loader's back, since loading again takes an emulator many seconds. */
static void set_tunnelling(struct taps *taps, bool tunnel)
{
	container_of(taps->plane.state, struct ul_shared, state)->control.tunnel = tunnel;
}

static struct taps *reset(struct taps *taps)
{
	set_tunnelling(taps, false);
	plane_reset(&taps->plane);
	for (int i = 0; i < 2 * HOST; i++) {
		struct prefix address = taps_neighbor_address(i / 2, i % 2);

		memcpy(taps->plane.state->port[plane_port(i / 2, i % 2)].address, address.addr, 16);
	}
	taps_set_repairing(taps, false);
	taps->module = stack_has_module(taps->stack);
	datapath_counters(taps->plane.dp, taps->counted);
	return taps;
}

void taps_close(struct taps *taps, bool restore)
{
	stack_close(taps->stack, restore);
	datapath_close(taps->plane.dp);
	for (size_t i = 0; i < ARRAY_SIZE(ifaces); i++)
		close(taps->fd[ifaces[i]]);
	taps->open = false;
}

struct taps *taps_get(void)
{
	log_level = getenv("V") ? LOG_DEBUG : LOG_WARNING;
	if (!router.open)
		router.open = make_namespace(&router) && plane_load(&router.plane, NULL) &&
			      attach(&router);
	return router.open ? reset(&router) : NULL;
}

struct taps *taps_get_tunnelling(void)
{
	struct taps *taps = taps_get();

	if (taps)
		set_tunnelling(taps, true);
	return taps;
}

void with_the_module(void)
{
	struct taps *taps = taps_get();

	if (taps)
		taps_set_module(taps, true);
}

void taps_set_down(struct taps *taps, enum plane_neighbor neighbor)
{
	for (int v6 = 0; v6 < 2; v6++)
		taps->plane.state->port[plane_port(neighbor, v6)].flags &= ~UL_PORT_UP;
}

static long load_module(void)
{
	int fd = open(getenv("UNLOOP_KO") ?: "", O_RDONLY | O_CLOEXEC);
	long ret = fd < 0 ? -1 : syscall(SYS_finit_module, fd, "", 0);

	if (fd >= 0)
		close(fd);
	return ret;
}

bool taps_set_module(struct taps *taps, bool loaded)
{
	if (loaded != taps->module &&
	    !EXPECT_MSG(
		    !(loaded ? load_module() : syscall(SYS_delete_module, "unloop", O_NONBLOCK)),
		    "cannot %s the module: %m", loaded ? "load $UNLOOP_KO as" : "unload"))
		return false;
	stack_process(taps->stack);
	taps->module = stack_has_module(taps->stack);
	return EXPECT_EQ(taps->module, loaded);
}

u64 taps_counted(struct taps *taps, enum ul_counter counter)
{
	u64 before = taps->counted[counter];

	taps->counted[counter] = plane_counter(&taps->plane, counter);
	return taps->counted[counter] - before;
}

u64 taps_sent(struct taps *taps)
{
	return taps_counted(taps, taps->module ? UL_C_MODULE_SENT : UL_C_STACK_SENT);
}

/* Frames keep their Ethernet header here, and lose it on the way through a tun. */
static size_t skipped(enum plane_iface iface)
{
	return iface == IF_VLAN ? ETH_HLEN : 0;
}

void taps_write(struct taps *taps, enum plane_neighbor from, const struct frame *frame,
		const struct taps_offload *offload)
{
	size_t skip = skipped(iface_of(from));
	struct virtio_net_hdr header = { 0 };
	struct iovec parts[] = { { &header, sizeof(header) },
				 { (void *)frame->bytes + skip, frame->len - skip } };

	if (offload) {
		bool tcp = offload->protocol == IPPROTO_TCP, v6 = frame->bytes[ETH_HLEN] >> 4 == 6;

		header.flags = VIRTIO_NET_HDR_F_NEEDS_CSUM;
		header.csum_start = offload->start - skip;
		header.csum_offset = tcp ? 16 : 6;
		header.gso_size = offload->segment;
		if (offload->segment)
			header.gso_type = !tcp ? GSO_UDP_L4 :
					  v6   ? VIRTIO_NET_HDR_GSO_TCPV6 :
						 VIRTIO_NET_HDR_GSO_TCPV4;
	}
	EXPECT_MSG(writev(taps->fd[iface_of(from)], parts, 2) > 0, "cannot write a frame: %m");
}

void taps_send(struct taps *taps, enum plane_neighbor from, const struct frame_spec *spec)
{
	struct frame_spec untagged = *spec;
	struct frame frame;

	untagged.vlan = 0;
	frame_build(&frame, &untagged);
	taps_write(taps, from, &frame, NULL);
}

static bool is_unicast_ip(const struct frame *frame, enum plane_iface iface)
{
	const u8 *ip = frame->bytes + ETH_HLEN;
	u16 type = skipped(iface) ? 0 : taps_get16(frame, 12);

	if (type == ETH_P_ARP || type == UL_ETH_COMPACT4 || type == UL_ETH_COMPACT6)
		return type != ETH_P_ARP;
	return *ip >> 4 == 6 ? ip[24] != 0xff : ip[16] < 224;
}

static bool next_frame(struct taps *taps, enum plane_iface iface, struct frame *frame, int wait)
{
	struct pollfd ready = { .fd = taps->fd[iface], .events = POLLIN };
	size_t skip = skipped(iface);
	struct virtio_net_hdr header;
	struct iovec parts[] = { { &header, sizeof(header) },
				 { frame->bytes + skip, FRAME_MAX - skip } };

	while (poll(&ready, 1, wait) > 0) {
		ssize_t len = readv(ready.fd, parts, 2);

		if (len <= (ssize_t)sizeof(header))
			return false;
		frame->len = len - sizeof(header) + skip;
		if (is_unicast_ip(frame, iface))
			return true;
	}
	return false;
}

bool taps_read(struct taps *taps, enum plane_neighbor to, struct frame *frame)
{
	return EXPECT_MSG(next_frame(taps, iface_of(to), frame, DEADLINE_MS), "nothing left by %s",
			  plane_iface(iface_of(to)).name);
}

/* Packets cross the stack within the call that sends them, so there is nothing to wait for. */
bool taps_expect_silence(struct taps *taps, const char *name)
{
	struct frame frame;
	bool silent = true;

	for (size_t i = 0; i < ARRAY_SIZE(ifaces); i++) {
		while (!EXPECT_MSG(!next_frame(taps, ifaces[i], &frame, 0),
				   "%s: %zu bytes left by %s", name, frame.len,
				   plane_iface(ifaces[i]).name))
			silent = false;
	}
	return silent;
}

bool taps_expect(struct taps *taps, const char *name, enum plane_neighbor to,
		 struct frame_spec spec, struct ul_tag tag)
{
	struct frame got, want;
	bool arrived = taps_read(taps, to, &got);

	plane_towards(&spec, to);
	spec.vlan = 0;
	spec.ttl = (spec.ttl ?: 64) - 1;
	spec.tag = tag;
	frame_build(&want, &spec);
	memcpy(got.bytes, want.bytes, skipped(iface_of(to)));
	return taps_expect_silence(taps, name) && EXPECT_MSG(arrived, "%s: lost", name) &&
	       frame_expect(name, &got, &want);
}

struct sockaddr_storage taps_socket_address(const struct prefix *address, u16 port)
{
	union {
		struct sockaddr_storage any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	} u = { .any.ss_family = address->family };

	u.v4.sin_port = htons(port);
	memcpy(address->family == AF_INET ? (void *)&u.v4.sin_addr : &u.v6.sin6_addr, address->addr,
	       family_bytes(address->family));
	return u.any;
}

int taps_socket(bool v6)
{
	int fd = socket(v6 ? AF_INET6 : AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct timeval deadline = { .tv_sec = DEADLINE_MS / 1000 };
	struct sockaddr_storage local;
	struct prefix self;

	prefix_parse(&self, TAPS_SELF(v6));
	local = taps_socket_address(&self, 2000);
	EXPECT(!bind(fd, (struct sockaddr *)&local, sizeof(local)));
	EXPECT(!setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &deadline, sizeof(deadline)));
	return fd;
}

/* The payload counts on from the header, as frame_build()'s does. */
bool taps_sendto(int socket, const struct prefix *dst, size_t len)
{
	struct sockaddr_storage remote = taps_socket_address(dst, 2000);
	static u8 payload[0xffff];

	for (size_t i = 0; i < len; i++)
		payload[i] = 8 + i;
	return sendto(socket, payload, len, 0, (struct sockaddr *)&remote, sizeof(remote)) >= 0;
}

u16 taps_get16(const struct frame *frame, size_t at)
{
	return frame->bytes[at] << 8 | frame->bytes[at + 1];
}

bool taps_checksum_ok(const struct frame *frame, size_t ip, size_t start, u8 protocol)
{
	bool v6 = frame->bytes[ip] >> 4 == 6;
	u64 sum = 0;

	if (protocol != IPPROTO_ICMP) {
		sum = protocol + frame->len - start;
		for (size_t at = v6 ? 8 : 12; at < (v6 ? 40 : 20); at += 2)
			sum += taps_get16(frame, ip + at);
	}
	for (size_t at = start; at < frame->len; at++)
		sum += (at - start) % 2 ? frame->bytes[at] : frame->bytes[at] << 8;
	return sum % 0xffff == 0;
}
