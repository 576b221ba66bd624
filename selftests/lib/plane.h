/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One router for packet fixtures: the shipped data plane, attached to veths in
 * a namespace of the test's own, with small tables written out below.
 *
 *                  east --- EAST
 *   HOST --- edge  west --- WEST
 *                  lan ---- NORTH, LEGACY (takes no part), NEIGHBOR_HOST
 *                  trunk -- VLAN 100 --- SOUTH
 *
 * Each interface NAME has a peer NAME-far. A veth stands in for the VLAN's own
 * device, so that a kernel without VLANs will do.
 */
#ifndef UNLOOP_PLANE_H
#define UNLOOP_PLANE_H

#include "bpf/shared/counters.h"
#include "datapath/datapath.h"
#include "selftests/lib/frame.h"

/* Also their ifindexes; a peer's is PLANE_FAR more. */
enum plane_iface {
	IF_EDGE = 10,
	IF_EAST,
	IF_WEST,
	IF_LAN,
	IF_TRUNK,
	IF_VLAN,
	IF_END
};
#define PLANE_FAR 100

/* Those before HOST are the slots of the tables. */
enum plane_neighbor {
	EAST,
	WEST,
	NORTH,
	LEGACY,
	SOUTH,
	HOST,
	NEIGHBOR_HOST,
	TRUNK_HOST
};

/* Destination N has the prefixes 10.1.N.0/24 and 2001:db8:1:N::/64. */
enum plane_dest {
	/* EAST, else WEST with bindx 5. Discards from EAST and LEGACY. From NORTH,
	 * bindx 1 goes WEST with bindx 9, and bindx 2 goes EAST with none. */
	TO_LOLS,
	TO_HERE,
	TO_EITHER, /* EAST and WEST at equal cost */
	TO_NOTVIA, /* EAST, else WEST to not-via address 3. Address 3 goes WEST; 4 ends here */
	TO_DEMAND, /* EAST, else on demand */
	TO_SOUTH, /* SOUTH, else LEGACY */
	TO_LONG_ROW, /* EAST 1000 times over, then WEST */
	TO_REMOTE, /* EAST, else the alternate NORTH, else WEST in a tunnel to peer 1 */
	TO_NO_BLOCK,
	TO_KERNEL,
	TO_MOVING,
	TO_NOWHERE,
};

#define PLANE_VLAN 100
#define PLANE_MTU 1500
#define PLANE_VIEW 0xbeef
#define PLANE_TIED 0xcafe /* the same, with the name of TO_LOLS's exit mixed in */
#define PLANE_EXIT(dest) ((PLANE_VIEW ^ PLANE_TIED) + (dest))

struct plane {
	struct datapath *dp;
	struct ul_state *state;
	u32 tables;
};

/* Moves to a new namespace with the interfaces. Returns false having skipped or failed. */
bool plane_namespace(void);
__printf(1, 2) bool plane_shell(const char *fmt, ...);

/* Loads and fills a data plane, but attaches nothing. @options may be NULL. */
bool plane_load(struct plane *plane, const struct datapath_options *options);
bool plane_attach(struct plane *plane);

/* All three of the above. */
bool plane_open(struct plane *plane, const struct datapath_options *options);

/* Every port up, one view, and a lease. */
void plane_reset(struct plane *plane);

/* Adds @traits, which are UL_DEST_*, to the prefix. A reset leaves them. */
bool plane_set_traits(struct plane *plane, enum plane_dest dest, bool v6, u32 traits);

/* Gives the prefix this backup, or with NULL takes it away. */
bool plane_set_backup(struct plane *plane, enum plane_dest dest, bool v6,
		      const struct ul_backup *backup);

/* After a reset, neighbours have neither UL_PORT_AHEAD nor UL_PORT_COMPACT. */
void plane_add_flags(struct plane *plane, enum plane_neighbor neighbor, u16 flags);

struct datapath_iface plane_iface(enum plane_iface iface);
u16 plane_port(enum plane_neighbor neighbor, bool v6);
struct prefix plane_address(enum plane_dest dest, bool v6);

/* The interface on which XDP sees the frames of @neighbor. */
u32 plane_device(enum plane_neighbor neighbor);

/* Fill in the link layer, and the addresses unless they are set. */
void plane_from(struct frame_spec *spec, enum plane_neighbor from, enum plane_dest dest, bool v6);
void plane_towards(struct frame_spec *spec, enum plane_neighbor to);

/*
 * Runs the XDP program. Checks that exactly one counter, events aside, rose by
 * one and that the action suits it. Returns that counter, or -1.
 */
int plane_run(struct plane *plane, u32 ifindex, const struct frame *in, struct frame *out);

/* Runs it @count times on a frame that it does not change. Returns @count. */
u32 plane_repeat(struct plane *plane, u32 ifindex, const struct frame *in, u32 count);
u64 plane_counter(const struct plane *plane, enum ul_counter counter);

/* A check of the outcome and of every byte. Without @want the frame must be untouched. */
bool plane_expect(struct plane *plane, const char *name, u32 ifindex, const struct frame *in,
		  enum ul_counter outcome, const struct frame *want);

#endif
