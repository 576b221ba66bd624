// SPDX-License-Identifier: GPL-2.0
/*
 * What an earlier daemon left behind. Its programs are found on the interfaces
 * and through their entry, and its maps through its programs. That takes
 * CAP_SYS_ADMIN, so descriptors are kept for as long as they may be needed.
 */
#include <linux/netlink.h>
#include <sys/mman.h>

#include "datapath/internal.h"
#include "util/clock.h"

#define HEAD_SIZE offsetof(struct ul_control, salt)
#define LASTING_SIZE (offsetof(struct ul_shared, state) + UL_STATE_LASTING)

static int inherited_program(const struct datapath *dp, u32 id)
{
	int fd = -1;

	vec_for_each(predecessor, &dp->predecessors)
		fd = max(fd, generation_program(&predecessor->gen, id));
	return fd;
}

int inherit_own_program(const struct hook_owner *owner, u32 id)
{
	const struct datapath *dp = container_of(owner, struct datapath, owner);
	int fd = max(generation_program(&dp->gen, id), generation_program(dp->successor, id));

	fd = max(fd, generation_program(&dp->entry.gen, id));
	return fd >= 0 ? fd : inherited_program(dp, id);
}

static void predecessor_free(struct predecessor *predecessor)
{
	if (predecessor->control)
		munmap(predecessor->control, HEAD_SIZE);
	generation_free(&predecessor->gen);
}

void inherit_free(struct datapath *dp)
{
	vec_for_each(predecessor, &dp->predecessors)
		predecessor_free(predecessor);
	vec_free(&dp->predecessors);
}

static int open_predecessor(struct datapath *dp, u32 id)
{
	struct predecessor predecessor = { 0 };
	int ret;

	if (!id || inherit_own_program(&dp->owner, id) >= 0)
		return 0;
	ret = generation_find(&predecessor.gen, id);
	if (ret)
		return ret == -ENOENT ? 0 : ret;
	predecessor.control = generation_mmap(&predecessor.gen, SHARED_MAP, HEAD_SIZE);
	ret = predecessor.control ? vec_push(&dp->predecessors, predecessor) : -errno;
	if (ret)
		predecessor_free(&predecessor);
	return ret ?: open_predecessor(dp, entry_target(&predecessor.gen));
}

static int open_predecessors(struct datapath *dp)
{
	hook_link_vec links = { 0 };
	int ret = hook_get_links(dp->netlink, 0, &links);

	vec_for_each(link, &links) {
		u32 ids[HOOK_MAX_PROGRAMS];
		size_t count = hook_programs(dp->netlink, link, ids);

		for (size_t i = 0; i < count; i++)
			ret = ret ?: open_predecessor(dp, ids[i]);
	}
	vec_free(&links);
	return ret;
}

/* The salt comes along, so that no flow changes its path. */
static void take_over(struct datapath *dp, const struct predecessor *predecessor,
		      struct ul_port *ports)
{
	struct ul_shared *old = generation_mmap(&predecessor->gen, SHARED_MAP, LASTING_SIZE);

	if (!old)
		return;
	counters_inherit(dp, generation_map(&predecessor->gen, "ul_counters"));
	dp->shared->control.salt = old->control.salt;
	if (predecessor->leased) {
		memcpy(ports, old->state.port, sizeof(old->state.port));
		flows_inherit(dp, generation_map(&predecessor->gen, "ul_flows"));
	}
	munmap(old, LASTING_SIZE);
}

int datapath_inherit(struct datapath *dp, struct ul_port *ports)
{
	const struct predecessor *latest = NULL;
	u64 now = datapath_jiffies(dp);
	int ret = open_predecessors(dp);

	memset(ports, 0, UL_MAX_PORTS * sizeof(*ports));
	vec_for_each(predecessor, &dp->predecessors) {
		entry_adopt(&dp->entry, predecessor->gen.id[PROGRAM_XDP],
			    dp->gen.program[PROGRAM_XDP]);
		predecessor->leased = predecessor->control->lease > now;
		if (predecessor->control->layout == dp->shared->control.layout &&
		    (!latest || predecessor->control->lease > latest->control->lease))
			latest = predecessor;
	}
	if (latest)
		take_over(dp, latest, ports);
	return dp->predecessors.len ? 1 : ret;
}

/* Returns whether @link had anything to remove. */
static int remove_from(struct datapath *dp, const struct hook_link *link, struct error *err)
{
	bool kept = link->xdp_id == entry_id(&dp->entry) && device_find(dp, link->ifindex);
	int fd = kept ? -1 : inherited_program(dp, link->xdp_id);
	int ret = fd >= 0 ? hook_set_xdp(link->ifindex, -1, fd, err) : 0;
	bool tc = !attach_find(dp, link->ifindex) &&
		  hook_clear_tc(dp->netlink, link->ifindex, &dp->owner);

	return ret ?: fd >= 0 || tc;
}

static int remove_predecessors(struct datapath *dp, struct error *err)
{
	hook_link_vec links = { 0 };
	int count = 0, ret = hook_get_links(dp->netlink, 0, &links);

	if (ret)
		error_set(err, "cannot list interfaces: %s", strerror(-ret));
	vec_for_each(link, &links) {
		int removed = remove_from(dp, link, err);

		if (removed < 0 && removed != -ENODEV) {
			error_prefix(err, "interface %u", link->ifindex);
			ret = removed;
		}
		count += removed > 0;
	}
	vec_free(&links);
	return ret ?: count;
}

static void resign_predecessors(struct datapath *dp)
{
	vec_for_each(predecessor, &dp->predecessors)
		__atomic_store_n(&predecessor->control->lease, 0, __ATOMIC_RELEASE);
}

void datapath_disinherit(struct datapath *dp)
{
	struct error ignored;

	if (!dp->predecessors.len)
		return;
	entry_point(&dp->entry, dp->gen.program[PROGRAM_XDP]);
	dp->entry.inherited = false;
	resign_predecessors(dp);
	remove_predecessors(dp, &ignored);
	inherit_free(dp);
}

void datapath_unpin(const char *run_dir)
{
	struct entry entry = { 0 };

	entry_locate(&entry, run_dir);
	entry_unpin(&entry);
}

int datapath_detach_all(u64 notice, struct error *err)
{
	struct datapath dp = { .owner.program = inherit_own_program,
			       .netlink = netlink_open(NETLINK_ROUTE) };
	int ret = dp.netlink ? open_predecessors(&dp) : -errno;

	if (ret) {
		error_set(err, "cannot look for unloop's programs: %s%s", strerror(-ret),
			  ret == -EPERM ? "; run as root" : "");
	} else if (dp.predecessors.len) {
		resign_predecessors(&dp);
		clock_sleep(notice);
		ret = remove_predecessors(&dp, err);
	}
	inherit_free(&dp);
	netlink_close(dp.netlink);
	return ret;
}
