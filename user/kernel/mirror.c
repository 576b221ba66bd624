// SPDX-License-Identifier: GPL-2.0
#include <poll.h>

#include "kernel/mirror.h"
#include "router/timers.h"
#include "util/log.h"
#include "util/netlink.h"

#define BATCH 256
#define RECEIVE_BUFFER (16 << 20)

int mirror_open(struct mirror *mirror, const struct mirror_ops *ops, struct error *err)
{
	int size = RECEIVE_BUFFER;
	size_t groups = 0;

	while (ops->groups[groups])
		groups++;
	*mirror = (struct mirror){ .ops = ops };
	mirror->socket = netlink_listen(NETLINK_ROUTE, ops->groups, groups);
	if (!mirror->socket)
		return fail(err, -errno, "cannot follow the kernel's %s: %m", ops->name);
	setsockopt(mirror_fd(mirror), SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size));
	return 0;
}

void mirror_close(struct mirror *mirror)
{
	netlink_close(mirror->socket);
	mirror->socket = NULL;
}

int mirror_fd(const struct mirror *mirror)
{
	return mnl_socket_get_fd(mirror->socket);
}

void mirror_dump_soon(struct mirror *mirror, u64 delay)
{
	u64 at = clock_now() + delay;

	mirror->dump_at = min(mirror->dump_at, at);
}

static void damage(struct mirror *mirror, int cause)
{
	log_limited("lost track of the kernel's %s (%s); reading them again", mirror->ops->name,
		    strerror(cause));
	mirror->damaged = true;
	mirror->complete = false;
	mirror_dump_soon(mirror, DUMP_DELAY);
}

static void request(struct mirror *mirror)
{
	struct {
		struct nlmsghdr nlh;
		struct ifinfomsg any_family;
	} req = { .nlh = { sizeof(req), *mirror->dumping, NLM_F_REQUEST | NLM_F_DUMP, 1, 0 } };

	if (*mirror->dumping != RTM_GETLINK)
		req.nlh.nlmsg_len = NLMSG_SPACE(sizeof(struct rtmsg));
	if (mnl_socket_sendto(mirror->socket, &req, req.nlh.nlmsg_len) < 0) {
		mirror->dumping = NULL;
		damage(mirror, errno);
	}
}

static void dump_ended(struct mirror *mirror)
{
	if (!mirror->dumping)
		return;
	if (*++mirror->dumping) {
		request(mirror);
		return;
	}
	mirror->dumping = NULL;
	if (mirror->damaged)
		return;
	mirror->ops->sweep(mirror);
	mirror->complete = true;
}

static void handle(struct mirror *mirror, const struct nlmsghdr *nlh)
{
	bool last = nlh->nlmsg_type == NLMSG_ERROR || nlh->nlmsg_type == NLMSG_DONE;
	int ret;

	/* Only dumps carry a sequence number; other requests may fail unheard. */
	if (nlh->nlmsg_type == NLMSG_ERROR && !nlh->nlmsg_seq)
		return;
	if (nlh->nlmsg_flags & NLM_F_DUMP_INTR && nlh->nlmsg_flags & NLM_F_MULTI) {
		mirror->damaged = true;
		mirror_dump_soon(mirror, DUMP_AGAIN);
	}
	ret = last ? netlink_status(nlh) : mirror->ops->message(mirror, nlh);
	/* A kernel may be built without a table, such as that of policy rules. */
	if (ret && ret != -EOPNOTSUPP)
		damage(mirror, -ret);
	if (last)
		dump_ended(mirror);
}

void mirror_read(struct mirror *mirror)
{
	char buf[32768] __attribute__((aligned(8)));

	for (int i = 0; i < BATCH; i++) {
		int len = mnl_socket_recvfrom(mirror->socket, buf, sizeof(buf));

		if (len < 0 && (errno == EAGAIN || errno == EINTR))
			return;
		if (len < 0)
			damage(mirror, errno);
		for (const struct nlmsghdr *nlh = (void *)buf; mnl_nlmsg_ok(nlh, len);
		     nlh = mnl_nlmsg_next(nlh, &len))
			handle(mirror, nlh);
	}
}

u64 mirror_step(struct mirror *mirror, u64 now)
{
	if (!mirror->dumping && now >= mirror->dump_at) {
		mirror->dump_at = NEVER;
		mirror->generation++;
		mirror->damaged = false;
		mirror->dumping = mirror->ops->dumps;
		request(mirror);
	}
	return mirror->dumping ? NEVER : mirror->dump_at;
}

int mirror_fill(struct mirror *mirror, struct error *err)
{
	u64 deadline = clock_now() + RETRY;

	while (!mirror->complete) {
		if (clock_now() > deadline)
			return fail(err, -ETIMEDOUT, "cannot read the kernel's %s",
				    mirror->ops->name);
		mirror_step(mirror, clock_now());
		poll(&(struct pollfd){ mirror_fd(mirror), POLLIN, 0 }, 1, 100);
		mirror_read(mirror);
	}
	return 0;
}

void attrs_parse(const struct nlattr **attrs, u16 max, const void *start, size_t len)
{
	const struct nlattr *attr;

	memset(attrs, 0, (max + 1) * sizeof(*attrs));
	for (attr = start; mnl_attr_ok(attr, (const char *)start + len - (const char *)attr);
	     attr = mnl_attr_next(attr)) {
		if (mnl_attr_get_type(attr) <= max)
			attrs[mnl_attr_get_type(attr)] = attr;
	}
}

const void *message_parse(const struct nlmsghdr *nlh, size_t header, const struct nlattr **attrs,
			  u16 max)
{
	size_t len = mnl_nlmsg_get_payload_len(nlh);

	if (len < MNL_ALIGN(header))
		return NULL;
	attrs_parse(attrs, max, mnl_nlmsg_get_payload_offset(nlh, header), len - MNL_ALIGN(header));
	return mnl_nlmsg_get_payload(nlh);
}

u32 attr_u32(const struct nlattr *attr, u32 absent)
{
	return attr && mnl_attr_get_payload_len(attr) == 4 ? mnl_attr_get_u32(attr) : absent;
}

struct prefix attr_prefix(const struct nlattr *attr, int family, unsigned int len)
{
	if (!attr || mnl_attr_get_payload_len(attr) != family_bytes(family))
		return (struct prefix){ 0 };
	return prefix_make(family, mnl_attr_get_payload(attr), len);
}
