/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's interfaces, with their addresses, and the neighbour entries that we ask about. */
#ifndef UNLOOP_LINKS_H
#define UNLOOP_LINKS_H

#include <net/if.h>

#include "kernel/mirror.h"
#include "util/vec.h"

struct link {
	u32 ifindex;
	u32 generation;
	char name[IF_NAMESIZE];
	char kind[16]; /* "vlan", "bond", ...; empty for hardware */
	u32 flags;
	u32 mtu;
	u32 parent; /* in this namespace, or 0 */
	u32 master;
	u16 type; /* ARPHRD_* */
	u16 vlan; /* an 802.1Q id, or 0 */
	u8 mac[6];
	bool forwards[2]; /* IPv4, IPv6 */
	u32 mtu6;
	u32 xdp_prog; /* its id, or 0 */
};

struct link_address {
	u32 ifindex;
	u32 generation;
	struct prefix address;
	bool global;
};

struct links {
	struct mirror mirror;
	VEC(struct link) links;
	VEC(struct link_address) addresses;
	bool changed; /* for the owner to clear */
	bool flushed; /* the same: the kernel may have dropped routes without a word */
	void (*neighbor)(struct links *links, u32 ifindex, const struct prefix *address,
			 const u8 *mac); /* may be NULL */
};

int links_open(struct links *links, struct error *err);
void links_close(struct links *links);

struct link *links_find(const struct links *links, u32 ifindex);
struct link *links_find_name(const struct links *links, const char *name);

/* Where XDP would see the frames of @link: itself or a VLAN's parent; 0 for nowhere. */
u32 links_xdp_device(const struct links *links, const struct link *link);

/* A global address, of @ifindex if it has one; else zeroed. */
struct prefix links_source(const struct links *links, u32 ifindex, int family);
bool links_has_address(const struct links *links, u32 ifindex);

/* Has the kernel report a neighbour, if it has resolved it. */
void links_query(struct links *links, u32 ifindex, const struct prefix *address);

static inline bool link_flags_running(u32 flags)
{
	const u32 lower_up = 1 << 16; /* IFF_LOWER_UP, which <net/if.h> lacks */

	return flags & IFF_UP && flags & IFF_RUNNING && flags & lower_up;
}

#endif
