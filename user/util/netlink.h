/* SPDX-License-Identifier: GPL-2.0 */
/* Questions to the kernel over libmnl, asked one at a time. */
#ifndef UNLOOP_NETLINK_H
#define UNLOOP_NETLINK_H

#include <libmnl/libmnl.h>

#include "util/base.h"

/* Room for any request of fixed size. */
union netlink_buffer {
	struct nlmsghdr header;
	char bytes[1024];
};

/* Returns NULL with errno set on failure. A listener does not block. */
struct mnl_socket *netlink_open(int bus);
struct mnl_socket *netlink_listen(int bus, const int *groups, size_t count);
int netlink_join(struct mnl_socket *socket, int group);
void netlink_close(struct mnl_socket *socket);

/* Starts a request in @buffer, with the @len bytes at @header as the family's own header. */
struct nlmsghdr *netlink_start(void *buffer, u16 type, u16 flags, const void *header, size_t len);

/* Returns 0 or a negative errno. */
typedef int netlink_reply_fn(const struct nlmsghdr *message, void *ctx);

/*
 * Sends @request and hands each reply to @reply, which may be NULL and must not
 * use @socket. Returns the first error, the kernel's or @reply's: -EINTR if a
 * dump changed while it was read. Leaves nothing of the answer unread.
 */
int netlink_ask(struct mnl_socket *socket, struct nlmsghdr *request, netlink_reply_fn *reply,
		void *ctx);

/* 0 or the negative error of an NLMSG_ERROR or an NLMSG_DONE, which both begin with one. */
int netlink_status(const struct nlmsghdr *message);

/* Hands over what the kernel has sent to a listener. Returns -ENOBUFS if some was lost. */
int netlink_drain(struct mnl_socket *socket, netlink_reply_fn *reply, void *ctx);

/* The first attribute of @type, or NULL. @nest may be NULL, and so may @attr below. */
const struct nlattr *netlink_find(const struct nlmsghdr *message, size_t header_len, u16 type);
const struct nlattr *netlink_find_nested(const struct nlattr *nest, u16 type);

/* An unsigned attribute of any width, or 0. */
u64 netlink_number(const struct nlattr *attr);

/* A string attribute, or "". */
const char *netlink_string(const struct nlattr *attr);

/* The id of a generic netlink family, or -ENOENT. Gives its first group if @group is not NULL. */
int netlink_family(struct mnl_socket *socket, const char *name, int *group);

#endif
