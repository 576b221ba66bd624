/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A device's XDP hook, which the interfaces on it share.
 *
 * A driver may reset the link to attach a program, to refuse one, or to let one go.
 * So a program is attached only once it has a use, is left there when it has none,
 * and is not offered again before the device has been set up otherwise.
 */
#ifndef UNLOOP_DEVICE_H
#define UNLOOP_DEVICE_H

#include "datapath/hooks.h"

struct datapath;

struct device {
	u32 ifindex;
	bool direct; /* is hardware, and has the current program in place of the entry */
	struct error fault; /* why XDP is not to send here, if the driver is the reason */
	u64 setup; /* a digest of how it was set up when that was found */
	bool refused; /* the program, and not frames */
	bool dropped; /* frames */
	u64 state; /* a digest of what makes a sound driver drop frames for a while */
	u32 version; /* counts changes that its interfaces must follow */
};

struct device *device_find(const struct datapath *dp, u32 ifindex);

/* Returns 0 if XDP serves @link, or else non-zero with the reason. */
int device_claim(struct datapath *dp, const struct hook_link *link, struct error *err);

/* Detaches from @ifindex, unless an interface is still on it. */
void device_release(struct datapath *dp, u32 ifindex);

/* Puts the XDP program of @to in the place of any other of ours, but not of the entry. */
int device_switch(struct datapath *dp, u32 ifindex, const struct generation *to, struct error *err);

/* Learns what the driver has lately done to frames, and forgets faults that may be over. */
void device_review(struct datapath *dp, struct device *device, const struct hook_link *link);

/* Something else has explained why it dropped frames. */
void device_excuse(struct datapath *dp, u32 ifindex);

/* Whether device_claim() would now attach. */
bool device_is_due(const struct datapath *dp, const struct device *device,
		   const struct hook_link *link);

#endif
