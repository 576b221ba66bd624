/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeps a copy of kernel tables in step over rtnetlink.
 *
 * Dumps and events share a socket, so they arrive in order. Whenever events
 * may have been missed the tables are dumped again under a new generation, and
 * the owner sweeps away what that generation did not touch.
 */
#ifndef UNLOOP_MIRROR_H
#define UNLOOP_MIRROR_H

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "util/error.h"
#include "util/prefix.h"

struct mirror;

struct mirror_ops {
	const char *name;
	const int *groups; /* RTNLGRP_*, up to a 0 */
	const u16 *dumps; /* RTM_GET*, up to a 0 */
	/* A failure leaves the copy incomplete until a dump succeeds. */
	int (*message)(struct mirror *mirror, const struct nlmsghdr *nlh);
	void (*sweep)(struct mirror *mirror);
};

struct mirror {
	const struct mirror_ops *ops;
	struct mnl_socket *socket;
	const u16 *dumping; /* or NULL */
	u32 generation;
	u64 dump_at;
	bool damaged; /* since this generation began */
	bool complete;
};

int mirror_open(struct mirror *mirror, const struct mirror_ops *ops, struct error *err);
void mirror_close(struct mirror *mirror);
int mirror_fd(const struct mirror *mirror);

/* Handles a bounded batch of messages. */
void mirror_read(struct mirror *mirror);

/* Starts a dump if one is due. Returns when to call again. */
u64 mirror_step(struct mirror *mirror, u64 now);
void mirror_dump_soon(struct mirror *mirror, u64 delay);

/* Waits for one whole dump, for a program that has no loop. */
int mirror_fill(struct mirror *mirror, struct error *err);

/* Removes the items of a vector that the last dump did not touch. */
#define mirror_sweep(mirror, v)                                        \
	do {                                                           \
		size_t kept_ = 0;                                      \
		vec_for_each(item_, v) {                               \
			if (item_->generation == (mirror)->generation) \
				(v)->at[kept_++] = *item_;             \
		}                                                      \
		(v)->len = kept_;                                      \
	} while (0)

/* Files the attributes in @len bytes at @start by type, up to @max. */
void attrs_parse(const struct nlattr **attrs, u16 max, const void *start, size_t len);

/* The family header of @nlh, with its attributes parsed; NULL if it is too short. */
const void *message_parse(const struct nlmsghdr *nlh, size_t header, const struct nlattr **attrs,
			  u16 max);

u32 attr_u32(const struct nlattr *attr, u32 absent);

/* Zeroed unless @attr is an address of @family. */
struct prefix attr_prefix(const struct nlattr *attr, int family, unsigned int len);

#endif
