// SPDX-License-Identifier: GPL-2.0
/*
 * A socket for each way in which link-state packets travel, behind one epoll
 * descriptor.
 *
 * None of them is in the way of forwarded traffic. A raw IP socket is tried only
 * on packets that are delivered locally, among them those for the groups that the
 * IGP has joined, and a packet socket only on frames of its own type. Each gets a
 * copy, joins no group and sends nothing, so the IGP cannot tell.
 *
 * That is also why outgoing packets are not heard: the kernel shows them only to
 * a socket that is handed every frame, and the IGPs turn multicast loopback off.
 */
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <netinet/in.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "igp/flooding.h"

#define PROTOCOL_OSPF 89
#define OSPF_UPDATE 4

#define ETH_P_JUMBO_LLC 0x8870 /* for LLC frames too long to carry their length */
#define ETH_P_OSI 0x00fe /* on a GRE tunnel, with no LLC header */
#define LLC_OSI 0xfefe
#define LLC_LEN 3
#define ISIS_DISCRIMINATOR 0x83
#define ISIS_TYPE_MASK 0x1f
#define ISIS_L1_LSP 18
#define ISIS_L2_LSP 20

#define BATCH 64

#define LOAD(size, at) BPF_STMT(BPF_LD | (size) | BPF_ABS, at)
#define IF_EQUAL(value, then, otherwise) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, then, otherwise)
#define KEEP BPF_STMT(BPF_RET | BPF_K, ~0U)
#define DROP BPF_STMT(BPF_RET | BPF_K, 0)

#define IF_LSP(at)                                                                                \
	LOAD(BPF_B, at), IF_EQUAL(ISIS_DISCRIMINATOR, 0, 5), LOAD(BPF_B, (at) + 4),               \
		BPF_STMT(BPF_ALU | BPF_AND | BPF_K, ISIS_TYPE_MASK), IF_EQUAL(ISIS_L1_LSP, 1, 0), \
		IF_EQUAL(ISIS_L2_LSP, 0, 1), KEEP, DROP

/* A raw socket's filter starts at the IPv4 header, but after the IPv6 one. */
static struct sock_filter ospf2[] = {
	BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, 0),
	BPF_STMT(BPF_LD | BPF_B | BPF_IND, 1),
	IF_EQUAL(OSPF_UPDATE, 0, 1),
	KEEP,
	DROP,
};
static struct sock_filter ospf3[] = { LOAD(BPF_B, 1), IF_EQUAL(OSPF_UPDATE, 0, 1), KEEP, DROP };
static struct sock_filter isis_llc[] = { LOAD(BPF_H, 0), IF_EQUAL(LLC_OSI, 0, 7), IF_LSP(LLC_LEN) };
static struct sock_filter isis_bare[] = { IF_LSP(0) };

static const struct carrier {
	int family;
	int protocol;
	struct sock_fprog filter;
} carriers[] = {
	{ AF_INET, PROTOCOL_OSPF, { ARRAY_SIZE(ospf2), ospf2 } },
	{ AF_INET6, PROTOCOL_OSPF, { ARRAY_SIZE(ospf3), ospf3 } },
	{ AF_PACKET, ETH_P_802_2, { ARRAY_SIZE(isis_llc), isis_llc } },
	{ AF_PACKET, ETH_P_JUMBO_LLC, { ARRAY_SIZE(isis_llc), isis_llc } },
	{ AF_PACKET, ETH_P_OSI, { ARRAY_SIZE(isis_bare), isis_bare } },
};

/* Leaves the socket in @fd, also on failure. A kernel without the family has no such IGP. */
static int listen_to(int epoll, const struct carrier *carrier, int *fd)
{
	bool frames = carrier->family == AF_PACKET;
	struct epoll_event event = { .events = EPOLLIN };
	int room = 0; /* the least: one waiting packet says as much as many */

	*fd = socket(carrier->family, (frames ? SOCK_DGRAM : SOCK_RAW) | SOCK_CLOEXEC,
		     frames ? htons(carrier->protocol) : carrier->protocol);
	if (*fd < 0)
		return errno == EAFNOSUPPORT ? 0 : -errno;
	event.data.fd = *fd;
	if (setsockopt(*fd, SOL_SOCKET, SO_ATTACH_FILTER, &carrier->filter,
		       sizeof(carrier->filter)) ||
	    setsockopt(*fd, SOL_SOCKET, SO_RCVBUF, &room, sizeof(room)) ||
	    epoll_ctl(epoll, EPOLL_CTL_ADD, *fd, &event))
		return -errno;
	return 0;
}

int flooding_open(struct error *err)
{
	int epoll = epoll_create1(EPOLL_CLOEXEC), ret = epoll < 0 ? -errno : 0;
	int fds[ARRAY_SIZE(carriers)];
	size_t count = 0;

	for (; count < ARRAY_SIZE(carriers) && !ret; count++)
		ret = listen_to(epoll, &carriers[count], &fds[count]);
	if (!ret)
		return epoll;
	while (count--)
		if (fds[count] >= 0)
			close(fds[count]);
	if (epoll >= 0)
		close(epoll);
	errno = -ret;
	return fail(err, ret, "cannot listen for link-state packets: %m");
}

bool flooding_read(int fd)
{
	struct epoll_event events[ARRAY_SIZE(carriers)];
	int ready = epoll_wait(fd, events, ARRAY_SIZE(events), 0);
	struct mmsghdr nowhere[BATCH] = { 0 };
	bool any = false;

	for (int i = 0; i < ready; i++)
		any |= recvmmsg(events[i].data.fd, nowhere, BATCH, MSG_DONTWAIT, NULL) > 0;
	return any;
}
