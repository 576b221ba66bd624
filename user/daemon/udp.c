// SPDX-License-Identifier: GPL-2.0
#include <netinet/in.h>
#include <netinet/ip.h>
#include <time.h>
#include <unistd.h>
#include <linux/errqueue.h>

#include "bpf/shared/wire.h"
#include "daemon/udp.h"

/* Datagrams that wait for a dead neighbour's address must not hold up those to the living. */
#define SEND_BUFFER (64 << 20)
#define RECEIVE_BUFFER (2 << 20)

union address {
	struct sockaddr any;
	struct sockaddr_in in;
	struct sockaddr_in6 in6;
};

union control {
	struct cmsghdr align;
	char bytes[256];
};

static void set(int fd, int level, int option, int value)
{
	setsockopt(fd, level, option, &value, sizeof(value));
}

static union address socket_address(u32 ifindex, const struct prefix *address, u16 port)
{
	union address to = { .in6 = { .sin6_family = address->family, .sin6_port = htons(port) } };

	if (address->family == AF_INET) {
		memcpy(&to.in.sin_addr, address->addr, 4);
		return to;
	}
	memcpy(&to.in6.sin6_addr, address->addr, 16);
	to.in6.sin6_scope_id = ifindex;
	return to;
}

static int udp_open(int family, u16 port, bool errors, struct error *err)
{
	union address local = socket_address(0, &(struct prefix){ .family = family }, port);
	int fd = socket(family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), ret;

	if (fd < 0)
		return fail(err, -errno, "cannot open a UDP socket: %m");
	set(fd, SOL_SOCKET, SO_SNDBUFFORCE, SEND_BUFFER);
	set(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER);
	if (family == AF_INET) {
		set(fd, IPPROTO_IP, IP_TTL, UL_ON_LINK_TTL);
		set(fd, IPPROTO_IP, IP_TOS, IPTOS_CLASS_CS6);
		set(fd, IPPROTO_IP, IP_PKTINFO, 1);
		set(fd, IPPROTO_IP, IP_RECVTTL, 1);
		set(fd, IPPROTO_IP, IP_RECVERR, errors);
		set(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_PROBE);
	} else {
		set(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
		set(fd, IPPROTO_IPV6, IPV6_UNICAST_HOPS, UL_ON_LINK_TTL);
		set(fd, IPPROTO_IPV6, IPV6_TCLASS, IPTOS_CLASS_CS6);
		set(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
		set(fd, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1);
		set(fd, IPPROTO_IPV6, IPV6_RECVERR, errors);
		set(fd, IPPROTO_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_PROBE);
		set(fd, IPPROTO_IPV6, IPV6_DONTFRAG, 1);
	}
	set(fd, SOL_SOCKET, SO_PRIORITY, 7);
	if (!bind(fd, &local.any, sizeof(local)))
		return fd;
	ret = fail(err, -errno, "cannot use UDP port %u: %m%s", port,
		   errno == EADDRINUSE ? "; is unloopd running already?" : "");
	close(fd);
	return ret;
}

int udp_open_both(int fds[2], u16 port, bool errors, struct error *err)
{
	fds[0] = udp_open(AF_INET, port, errors, err);
	if (fds[0] < 0)
		return fds[0];
	fds[1] = udp_open(AF_INET6, port, errors, err);
	return fds[1] >= 0 || fds[1] == -EAFNOSUPPORT ? 0 : fds[1];
}

void udp_close_both(int fds[2])
{
	for (int i = 0; i < 2; i++) {
		if (fds[i] >= 0)
			close(fds[i]);
		fds[i] = -1;
	}
}

/* With a @source it is routed. An IPv6 neighbour's address names its interface itself. */
static int transmit(int fd, u32 ifindex, const struct prefix *source, union address to,
		    struct iovec iov)
{
	union control control = { 0 };
	struct msghdr msg = { &to, sizeof(to), &iov, 1, &control, 0, 0 };
	struct in_pktinfo *info = (void *)CMSG_DATA(&control.align);
	struct in6_pktinfo *info6 = (void *)CMSG_DATA(&control.align);

	if (to.any.sa_family == AF_INET) {
		control.align = (struct cmsghdr){ CMSG_LEN(sizeof(*info)), IPPROTO_IP, IP_PKTINFO };
		info->ipi_ifindex = ifindex;
		if (source)
			memcpy(&info->ipi_spec_dst, source->addr, 4);
		msg.msg_controllen = CMSG_SPACE(sizeof(*info));
	} else if (source) {
		control.align =
			(struct cmsghdr){ CMSG_LEN(sizeof(*info6)), IPPROTO_IPV6, IPV6_PKTINFO };
		memcpy(&info6->ipi6_addr, source->addr, 16);
		msg.msg_controllen = CMSG_SPACE(sizeof(*info6));
	}
	return sendmsg(fd, &msg, source ? 0 : MSG_DONTROUTE) < 0 ? -errno : 0;
}

int udp_send(int fd, u32 ifindex, const struct prefix *address, u16 port, const void *data,
	     size_t len)
{
	return transmit(fd, ifindex, NULL, socket_address(ifindex, address, port),
			(struct iovec){ (void *)data, len });
}

int udp_send_far(int fd, const struct prefix *source, const struct prefix *address, u16 port,
		 const void *data, size_t len)
{
	return transmit(fd, 0, source, socket_address(0, address, port),
			(struct iovec){ (void *)data, len });
}

static bool is(const struct cmsghdr *cmsg, int ipv4_type, int ipv6_type)
{
	return cmsg->cmsg_type == (cmsg->cmsg_level == IPPROTO_IP ? ipv4_type : ipv6_type);
}

ssize_t udp_receive(int fd, struct udp_peer *peer, void *data, size_t size)
{
	struct iovec iov = { data, size };
	union control control;
	union address from;
	struct msghdr msg = { &from, sizeof(from), &iov, 1, &control, sizeof(control), 0 };
	ssize_t len = recvmsg(fd, &msg, 0);

	if (len < 0)
		return -errno;
	*peer = (struct udp_peer){ 0 };
	peer->address = from.any.sa_family == AF_INET ?
				prefix_address(AF_INET, &from.in.sin_addr) :
				prefix_address(AF_INET6, &from.in6.sin6_addr);
	for (struct cmsghdr *cmsg = CMSG_FIRSTHDR(&msg); cmsg; cmsg = CMSG_NXTHDR(&msg, cmsg)) {
		size_t at = cmsg->cmsg_level == IPPROTO_IP ?
				    offsetof(struct in_pktinfo, ipi_ifindex) :
				    offsetof(struct in6_pktinfo, ipi6_ifindex);

		if (is(cmsg, IP_TTL, IPV6_HOPLIMIT))
			memcpy(&peer->ttl, CMSG_DATA(cmsg), sizeof(peer->ttl));
		else if (is(cmsg, IP_PKTINFO, IPV6_PKTINFO))
			memcpy(&peer->ifindex, CMSG_DATA(cmsg) + at, sizeof(peer->ifindex));
	}
	return len;
}

int udp_receive_many(int fd, void *data, size_t size, size_t lens[UDP_BATCH])
{
	struct mmsghdr msgs[UDP_BATCH];
	struct iovec iovs[UDP_BATCH];
	int count;

	for (int i = 0; i < UDP_BATCH; i++) {
		iovs[i] = (struct iovec){ (char *)data + i * size, size };
		msgs[i] = (struct mmsghdr){ .msg_hdr = { .msg_iov = &iovs[i], .msg_iovlen = 1 } };
	}
	count = recvmmsg(fd, msgs, UDP_BATCH, 0, NULL);
	for (int i = 0; i < count; i++)
		lens[i] = msgs[i].msg_len;
	return count < 0 ? -errno : count;
}

ssize_t udp_receive_error(int fd, bool *refused, void *data, size_t size)
{
	struct iovec iov = { data, size };
	union control control;
	struct msghdr msg = { NULL, 0, &iov, 1, &control, sizeof(control), 0 };
	ssize_t len = recvmsg(fd, &msg, MSG_ERRQUEUE);
	struct sock_extended_err cause = { 0 };

	if (len < 0)
		return -errno;
	for (struct cmsghdr *cmsg = CMSG_FIRSTHDR(&msg); cmsg; cmsg = CMSG_NXTHDR(&msg, cmsg)) {
		if (is(cmsg, IP_RECVERR, IPV6_RECVERR))
			memcpy(&cause, CMSG_DATA(cmsg), sizeof(cause));
	}
	*refused = cause.ee_errno == ECONNREFUSED;
	return len;
}
