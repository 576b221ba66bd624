// SPDX-License-Identifier: GPL-2.0
/*
 * Sending and receiving probes. A socket stays in the namespace where it was
 * made, so one thread serves every site, with one system call each way a tick.
 */
#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include "traffic.h"

#define FIRST_PORT 20000
#define BATCH 64
#define BUFFER_BYTES (8 << 20)

union endpoint {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

static union endpoint endpoint_of(const struct site *site)
{
	union endpoint end = { .v6 = { .sin6_family = site->address.family,
				       .sin6_port = htons(site->port) } };

	if (site->address.family == AF_INET)
		memcpy(&end.v4.sin_addr, site->address.addr, sizeof(end.v4.sin_addr));
	else
		memcpy(&end.v6.sin6_addr, site->address.addr, sizeof(end.v6.sin6_addr));
	return end;
}

static int set_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value));
}

/* Like most senders it obeys a "too big", and so loses every probe after one. */
static int forbid_fragments(const struct site *site)
{
	if (site->address.family == AF_INET)
		return set_option(site->fd, SOL_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO);
	return set_option(site->fd, SOL_IPV6, IPV6_DONTFRAG, 1);
}

static int configure(const struct site *site)
{
	int fd = site->fd;

	if (set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES) ||
	    set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, BUFFER_BYTES) ||
	    (site->full && forbid_fragments(site)))
		return -1;
	if (site->address.family == AF_INET)
		return set_option(fd, SOL_IP, IP_TTL, PROBE_TTL) ||
		       set_option(fd, SOL_IP, IP_RECVTTL, 1) ||
		       set_option(fd, SOL_IP, IP_RECVOPTS, 1);
	return set_option(fd, SOL_IPV6, IPV6_UNICAST_HOPS, PROBE_TTL) ||
	       set_option(fd, SOL_IPV6, IPV6_RECVHOPLIMIT, 1) ||
	       set_option(fd, SOL_IPV6, IPV6_RECVHOPOPTS, 1);
}

/* The lowest free port, so that a flow hashes alike in every run. */
static int bind_port(struct site *site)
{
	for (site->port = FIRST_PORT + site->stream; site->port < UINT16_MAX; site->port++) {
		union endpoint end = endpoint_of(site);

		if (!bind(site->fd, &end.any, sizeof(end)))
			return 0;
		if (errno != EADDRINUSE)
			break;
	}
	return -1;
}

static int enter(const char *netns)
{
	int fd = open(netns, O_RDONLY | O_CLOEXEC), ret;

	if (fd < 0)
		return -1;
	ret = setns(fd, CLONE_NEWNET);
	close(fd);
	return ret;
}

/* Leaves the calling thread in the site's namespace. */
int site_open(struct site *site, struct error *err)
{
	if (enter(site->netns))
		return fail(err, -errno, "%s: %m", site->netns);
	site->fd = socket(site->address.family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (site->fd < 0 || configure(site) || bind_port(site))
		return fail(err, -errno, "%s of %s: %m", address_str(&site->address), site->name);
	return 0;
}

/* A probe that the kernel refuses, as for want of a route, is lost like any other. */
static void send_batch(const struct traffic *traffic, const struct site *site, size_t first,
		       size_t count)
{
	static u8 padding[MAX_PAYLOAD];
	struct mmsghdr message[BATCH];
	union endpoint to[BATCH];
	struct probe probe[BATCH];
	struct iovec iov[BATCH][2];

	for (size_t i = 0; i < count; i++) {
		probe[i] = (struct probe){ traffic->run, first + i, traffic->ticks };
		to[i] = endpoint_of(traffic->flows.at[first + i].to);
		iov[i][0] = (struct iovec){ &probe[i], sizeof(*probe) };
		iov[i][1] = (struct iovec){ padding, site->payload - sizeof(*probe) };
		message[i].msg_hdr = (struct msghdr){ .msg_name = &to[i],
						      .msg_namelen = sizeof(*to),
						      .msg_iov = iov[i],
						      .msg_iovlen = 2 };
	}
	for (size_t done = 0; done < count;) {
		int sent = sendmmsg(site->fd, message + done, count - done, 0);

		done += max(sent, 1);
	}
}

void site_send(const struct traffic *traffic, const struct site *site)
{
	for (size_t done = 0; done < site->flows; done += BATCH)
		send_batch(traffic, site, site->first_flow + done, min(site->flows - done, BATCH));
}

static void note_headers(struct flow *flow, struct msghdr *message, u32 sequence)
{
	for (struct cmsghdr *c = CMSG_FIRSTHDR(message); c; c = CMSG_NXTHDR(message, c)) {
		int ttl;

		if (c->cmsg_type != (c->cmsg_level == SOL_IP ? IP_TTL : IPV6_HOPLIMIT)) {
			if (flow->leaked < LEAKS_KEPT)
				flow->leaks[flow->leaked] = sequence;
			flow->leaked++;
			continue;
		}
		memcpy(&ttl, CMSG_DATA(c), sizeof(ttl));
		flow->min_hops = min(flow->min_hops, PROBE_TTL - ttl);
		flow->max_hops = max(flow->max_hops, PROBE_TTL - ttl);
	}
}

static void arrive(struct traffic *traffic, const struct site *site, struct mmsghdr *message)
{
	const struct probe *probe = message->msg_hdr.msg_iov->iov_base;
	struct flow *flow;

	if (message->msg_len != site->payload || probe->run != traffic->run ||
	    probe->flow >= traffic->flows.len || probe->sequence >= traffic->ticks)
		return;
	flow = &traffic->flows.at[probe->flow];
	if (!sites_alike(flow->to, site))
		return;
	flow->duplicated += flow_got(flow, probe->sequence);
	flow->arrived[probe->sequence / 8] |= 1 << probe->sequence % 8;
	note_headers(flow, &message->msg_hdr, probe->sequence);
}

void site_receive(struct traffic *traffic, const struct site *site)
{
	struct cmsghdr control[BATCH][8];
	struct mmsghdr message[BATCH];
	struct probe probe[BATCH];
	struct iovec iov[BATCH];
	int count;

	do {
		for (size_t i = 0; i < BATCH; i++) {
			iov[i] = (struct iovec){ &probe[i], sizeof(*probe) };
			message[i].msg_hdr = (struct msghdr){ .msg_iov = &iov[i],
							      .msg_iovlen = 1,
							      .msg_control = control[i],
							      .msg_controllen = sizeof(*control) };
		}
		count = recvmmsg(site->fd, message, BATCH, MSG_TRUNC, NULL);
		for (int i = 0; i < count; i++)
			arrive(traffic, site, &message[i]);
	} while (count == BATCH);
}
