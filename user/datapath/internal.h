/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of this folder share. */
#ifndef UNLOOP_DATAPATH_INTERNAL_H
#define UNLOOP_DATAPATH_INTERNAL_H

#include "datapath/datapath.h"
#include "datapath/device.h"
#include "datapath/drops.h"
#include "datapath/entry.h"
#include "datapath/prefixes.h"
#include "datapath/preload.h"

typedef VEC(struct ul_device_key) device_key_vec;

/* An interface that we are attached to. */
struct served {
	u32 ifindex;
	u32 xdp_ifindex; /* where it wants XDP, whether or not that could be had */
	u16 vlan;
	u16 flags; /* UL_IF_*, but for those that depend on other interfaces or on ports */
	bool may_send; /* nothing that is configured keeps XDP from sending here */
	bool no_frames; /* as in datapath_iface */
	bool had_xdp; /* its device had our program when it was last attached */
	u32 version; /* of its device, then */
	u32 slot; /* in ul_control.iface */
	device_key_vec keys;
};

/* The words of one view. */
struct extent {
	u32 offset;
	u32 len;
};

/* A program that an earlier daemon left attached. */
struct predecessor {
	struct generation gen;
	struct ul_control *control; /* of which only lease and layout are sure to be there */
	bool leased;
};

struct datapath {
	struct generation gen;
	struct preload preload;
	const struct generation *successor; /* while attachments move to it */
	struct entry entry;
	struct drops drops;
	struct hook_owner owner;
	struct ul_shared *shared;
	struct mnl_socket *netlink;
	u64 jiffy; /* its length */
	u64 jiffy_offset; /* the kernel's count when clock_now() was 0 */

	struct prefixes prefixes;
	u64 changes_seen; /* by datapath_tidy() */
	bool stays_loose; /* it has failed, and waits until an array next grows */
	u32 *tables;
	size_t tables_wanted; /* words, before long */
	VEC(struct extent) extents; /* by offset */

	VEC(struct served) served;
	VEC(struct device) devices;
	VEC(struct ul_neighbor_key) neighbors;
	VEC(struct predecessor) predecessors;

	struct ring_buffer *requests;
	void (*request)(void *ctx, const struct ul_demand_key *key);
	void *request_ctx;
	void (*reloaded)(void *ctx);
	void *reloaded_ctx;
};

/* datapath.c; by our own clock if the kernel will not say. */
u64 datapath_jiffies(const struct datapath *dp);

/* words.c */
struct ul_sizes words_initial_sizes(void);
int words_open(struct datapath *dp, struct error *err);
void words_close(struct datapath *dp);

/* attach.c: moves every attachment to @successor, or none of them. */
int attach_switch(struct datapath *dp, const struct generation *successor, struct error *err);
struct served *attach_find(const struct datapath *dp, u32 ifindex);

/* inherit.c: for datapath.owner, which knows the programs of this daemon and of earlier ones. */
int inherit_own_program(const struct hook_owner *owner, u32 id);
void inherit_free(struct datapath *dp);

/* counters.c and flows.c: take over what the map @fd holds. */
void counters_inherit(struct datapath *dp, int fd);
void flows_inherit(struct datapath *dp, int fd);

/* demand.c */
int demand_open(struct datapath *dp, struct error *err);
void demand_close(struct datapath *dp);

#endif
