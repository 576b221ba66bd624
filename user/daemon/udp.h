/* SPDX-License-Identifier: GPL-2.0 */
/* UDP to and from on-link neighbours, by interface. */
#ifndef UNLOOP_UDP_H
#define UNLOOP_UDP_H

#include <sys/types.h>

#include "util/error.h"
#include "util/prefix.h"

struct udp_peer {
	u32 ifindex;
	struct prefix address;
	int ttl; /* on receipt */
};

/*
 * Opens sockets that do not block, for IPv4 and IPv6; the second is negative on a
 * kernel without IPv6. Nothing is fragmented. With @errors, ICMP errors are queued.
 */
int udp_open_both(int fds[2], u16 port, bool errors, struct error *err);
void udp_close_both(int fds[2]);

/* What IP and UDP add to a datagram. */
static inline size_t udp_overhead(int family)
{
	return family == AF_INET ? 28 : 48;
}

/* Returns 0 or an error. */
int udp_send(int fd, u32 ifindex, const struct prefix *address, u16 port, const void *data,
	     size_t len);

/* The same by the kernel's routes, from our address @source. */
int udp_send_far(int fd, const struct prefix *source, const struct prefix *address, u16 port,
		 const void *data, size_t len);

/* Returns the length, or an error once nothing is waiting. */
ssize_t udp_receive(int fd, struct udp_peer *peer, void *data, size_t size);

/* Up to UDP_BATCH datagrams at once, without their senders. Returns how many, or an error. */
#define UDP_BATCH 32
int udp_receive_many(int fd, void *data, size_t size, size_t lens[UDP_BATCH]);

/* As udp_receive(), for a datagram of ours that came back; @refused if nobody had its port open. */
ssize_t udp_receive_error(int fd, bool *refused, void *data, size_t size);

#endif
