// SPDX-License-Identifier: GPL-2.0
#include "util/netlink.h"

#include <linux/genetlink.h>
#include <string.h>

/* The kernel fills no more than this with one part of a dump. */
#define REPLY_SIZE 32768

struct family {
	int id;
	int group;
};

static struct mnl_socket *open_with(int bus, int flags)
{
	struct mnl_socket *socket = mnl_socket_open2(bus, SOCK_CLOEXEC | flags);

	if (socket && mnl_socket_bind(socket, 0, MNL_SOCKET_AUTOPID)) {
		netlink_close(socket);
		return NULL;
	}
	return socket;
}

struct mnl_socket *netlink_open(int bus)
{
	return open_with(bus, 0);
}

int netlink_join(struct mnl_socket *socket, int group)
{
	if (mnl_socket_setsockopt(socket, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group)))
		return -errno;
	return 0;
}

struct mnl_socket *netlink_listen(int bus, const int *groups, size_t count)
{
	struct mnl_socket *socket = open_with(bus, SOCK_NONBLOCK);

	for (size_t i = 0; socket && i < count; i++) {
		if (netlink_join(socket, groups[i])) {
			netlink_close(socket);
			return NULL;
		}
	}
	return socket;
}

void netlink_close(struct mnl_socket *socket)
{
	int saved = errno;

	if (socket)
		mnl_socket_close(socket);
	errno = saved;
}

struct nlmsghdr *netlink_start(void *buffer, u16 type, u16 flags, const void *header, size_t len)
{
	struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);

	request->nlmsg_type = type;
	request->nlmsg_flags = NLM_F_REQUEST | flags;
	if (len)
		memcpy(mnl_nlmsg_put_extra_header(request, len), header, len);
	return request;
}

int netlink_status(const struct nlmsghdr *message)
{
	if (mnl_nlmsg_get_payload_len(message) < sizeof(int))
		return 0;
	return *(const int *)mnl_nlmsg_get_payload(message);
}

int netlink_ask(struct mnl_socket *socket, struct nlmsghdr *request, netlink_reply_fn *reply,
		void *ctx)
{
	static _Thread_local u32 sequence;
	_Alignas(struct nlmsghdr) char buffer[REPLY_SIZE];
	int ret = 0;

	/* A dump ends with NLMSG_DONE in place of this acknowledgement. */
	request->nlmsg_flags |= NLM_F_ACK;
	request->nlmsg_seq = ++sequence;
	if (mnl_socket_sendto(socket, request, request->nlmsg_len) < 0)
		return -errno;
	for (;;) {
		int len = mnl_socket_recvfrom(socket, buffer, sizeof(buffer));

		if (len < 0 && errno != EINTR)
			return -errno;
		for (const struct nlmsghdr *m = (void *)buffer; mnl_nlmsg_ok(m, len);
		     m = mnl_nlmsg_next(m, &len)) {
			if (m->nlmsg_seq != request->nlmsg_seq)
				continue;
			if (!ret && m->nlmsg_flags & NLM_F_DUMP_INTR)
				ret = -EINTR;
			if (m->nlmsg_type == NLMSG_DONE || m->nlmsg_type == NLMSG_ERROR)
				return ret ? ret : netlink_status(m);
			if (!ret && reply)
				ret = reply(m, ctx);
		}
	}
}

int netlink_drain(struct mnl_socket *socket, netlink_reply_fn *reply, void *ctx)
{
	_Alignas(struct nlmsghdr) char buffer[REPLY_SIZE];
	int ret = 0;

	for (;;) {
		struct sockaddr_nl from = { 0 };
		socklen_t from_len = sizeof(from);
		int len = recvfrom(mnl_socket_get_fd(socket), buffer, sizeof(buffer), MSG_DONTWAIT,
				   (struct sockaddr *)&from, &from_len);

		if (len < 0 && errno == ENOBUFS)
			ret = -ENOBUFS;
		else if (len < 0 && errno != EINTR)
			return errno == EAGAIN ? ret : -errno;
		if (from.nl_pid)
			continue;
		for (const struct nlmsghdr *m = (void *)buffer; mnl_nlmsg_ok(m, len);
		     m = mnl_nlmsg_next(m, &len)) {
			int status = reply(m, ctx);

			ret = ret ? ret : status;
		}
	}
}

static const struct nlattr *find_in(const void *payload, size_t payload_size, u16 type)
{
	const struct nlattr *attr;

	mnl_attr_for_each_payload(payload, payload_size)
	{
		if (mnl_attr_get_type(attr) == type)
			return attr;
	}
	return NULL;
}

const struct nlattr *netlink_find(const struct nlmsghdr *message, size_t header_len, u16 type)
{
	size_t len = mnl_nlmsg_get_payload_len(message);

	if (len < MNL_ALIGN(header_len))
		return NULL;
	return find_in(mnl_nlmsg_get_payload_offset(message, header_len),
		       len - MNL_ALIGN(header_len), type);
}

const struct nlattr *netlink_find_nested(const struct nlattr *nest, u16 type)
{
	if (!nest)
		return NULL;
	return find_in(mnl_attr_get_payload(nest), mnl_attr_get_payload_len(nest), type);
}

u64 netlink_number(const struct nlattr *attr)
{
	switch (attr ? mnl_attr_get_payload_len(attr) : 0) {
	case sizeof(u8):
		return mnl_attr_get_u8(attr);
	case sizeof(u16):
		return mnl_attr_get_u16(attr);
	case sizeof(u32):
		return mnl_attr_get_u32(attr);
	case sizeof(u64):
		return mnl_attr_get_u64(attr);
	default:
		return 0;
	}
}

const char *netlink_string(const struct nlattr *attr)
{
	if (!attr || mnl_attr_validate(attr, MNL_TYPE_NUL_STRING))
		return "";
	return mnl_attr_get_str(attr);
}

static int read_family(const struct nlmsghdr *message, void *ctx)
{
	const struct nlattr *groups = netlink_find(message, GENL_HDRLEN, CTRL_ATTR_MCAST_GROUPS);
	const struct nlattr *first = netlink_find_nested(groups, 1);
	struct family *family = ctx;

	family->id = netlink_number(netlink_find(message, GENL_HDRLEN, CTRL_ATTR_FAMILY_ID));
	family->group = netlink_number(netlink_find_nested(first, CTRL_ATTR_MCAST_GRP_ID));
	return 0;
}

int netlink_family(struct mnl_socket *socket, const char *name, int *group)
{
	struct genlmsghdr header = { .cmd = CTRL_CMD_GETFAMILY, .version = 1 };
	struct family family = { .id = -ENOENT };
	union netlink_buffer buffer;
	int ret;

	netlink_start(&buffer, GENL_ID_CTRL, 0, &header, sizeof(header));
	mnl_attr_put_strz(&buffer.header, CTRL_ATTR_FAMILY_NAME, name);
	ret = netlink_ask(socket, &buffer.header, read_family, &family);
	if (group)
		*group = family.group;
	return ret ? ret : family.id;
}
