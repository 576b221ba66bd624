/* SPDX-License-Identifier: GPL-2.0 */
/* Where programs hang: an interface's native XDP hook, and tc's ingress and egress. */
#ifndef UNLOOP_HOOKS_H
#define UNLOOP_HOOKS_H

#include <net/if.h>

#include "datapath/generation.h"
#include "util/netlink.h"

#define HOOK_MAX_TCX 64 /* the kernel's limit for each direction */
#define HOOK_MAX_PROGRAMS (2 + 2 * HOOK_MAX_TCX)

/* Tells unloop's programs, which may be replaced or removed, from all others. */
struct hook_owner {
	int (*program)(const struct hook_owner *owner, u32 id); /* a descriptor, or -1 */
	bool clsact; /* even where there is tcx */
};

struct hook_link {
	u32 ifindex;
	char name[IF_NAMESIZE];
	u32 master;
	u32 mtu;
	u32 carrier_changes;
	u32 peer; /* a veth's */
	int peer_namespace; /* -1 for ours */
	u32 xdp_id; /* of the program attached in any mode, or 0 */
	bool up, carrier;
	bool bond, veth;
	bool virtual; /* its frames come from another kernel stack, not from a wire */
};

typedef VEC(struct hook_link) hook_link_vec;

int hook_get_link(struct mnl_socket *netlink, u32 ifindex, struct hook_link *link);

/* The id of the XDP program on the peer of a veth, or 0. */
u32 hook_peer_xdp(struct mnl_socket *netlink, const struct hook_link *link);

/* Those of the bond @master, or all if it is 0. */
int hook_get_links(struct mnl_socket *netlink, u32 master, hook_link_vec *links);

/* Puts @fd in the place of @old_fd and of nothing else. Either may be -1 for no program. */
int hook_set_xdp(u32 ifindex, int fd, int old_fd, struct error *err);

/* Attaches both programs, or replaces those of @owner. After an error, call hook_clear_tc(). */
int hook_set_tc(struct mnl_socket *netlink, u32 ifindex, const struct generation *gen,
		const struct hook_owner *owner, struct error *err);

/* Whether either program is known to be missing. */
bool hook_lacks_tc(struct mnl_socket *netlink, u32 ifindex, const struct hook_owner *owner);

/* Returns whether there was anything to remove. */
bool hook_clear_tc(struct mnl_socket *netlink, u32 ifindex, const struct hook_owner *owner);

/* Gives up to HOOK_MAX_PROGRAMS ids, some 0, among which are all of unloop's on @link. */
size_t hook_programs(struct mnl_socket *netlink, const struct hook_link *link, u32 *ids);

#endif
