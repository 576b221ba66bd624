// SPDX-License-Identifier: GPL-2.0
#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "datapath/driver.h"
#include "datapath/internal.h"
#include "util/hash.h"

struct device *device_find(const struct datapath *dp, u32 ifindex)
{
	vec_for_each(device, &dp->devices) {
		if (device->ifindex == ifindex)
			return device;
	}
	return NULL;
}

static int own_program(const struct datapath *dp, u32 id)
{
	return inherit_own_program(&dp->owner, id);
}

/* @link and, if it is a bond, its members. Short of memory, fewer. */
static hook_link_vec hardware_of(const struct datapath *dp, const struct hook_link *link)
{
	hook_link_vec links = { 0 };

	if (link->bond)
		hook_get_links(dp->netlink, link->ifindex, &links);
	(void)vec_push(&links, *link);
	return links;
}

/* Leaves out carrier, which a refusal itself may bounce. */
static u64 setup_of(const struct datapath *dp, const struct hook_link *link)
{
	hook_link_vec links = hardware_of(dp, link);
	u64 digest = 0;

	vec_for_each(one, &links) {
		u32 foreign = own_program(dp, one->xdp_id) < 0 ? one->xdp_id : 0;
		const u32 facts[] = { one->ifindex, one->mtu, one->up, foreign };

		digest = driver_digest(mnl_socket_get_fd(dp->netlink), one->name,
				       hash_bytes(digest, facts, sizeof(facts)));
	}
	vec_free(&links);
	return digest;
}

/* A veth drops frames while its peer has no program, and many drivers while they are reset. */
static u64 state_of(const struct datapath *dp, const struct hook_link *link)
{
	return (u64)hook_peer_xdp(dp->netlink, link) << 32 | link->carrier_changes;
}

/* A device needs a program to receive by XDP, most to send, and a veth for its peer to send. */
static bool has_use(const struct datapath *dp, const struct hook_link *link)
{
	bool in[2] = { false }, out[2] = { false }; /* anywhere, and here */

	vec_for_each(served, &dp->served) {
		for (int here = 0; here <= (served->xdp_ifindex == link->ifindex); here++) {
			in[here] |= served->flags & UL_IF_XDP;
			out[here] |= served->may_send;
		}
	}
	return link->veth || (in[true] && out[false]) || (out[true] && in[false]);
}

bool device_is_due(const struct datapath *dp, const struct device *device,
		   const struct hook_link *link)
{
	return !device->refused && own_program(dp, link->xdp_id) < 0 && has_use(dp, link);
}

static int attach(struct datapath *dp, struct device *device, const struct hook_link *link)
{
	const struct generation *gen = &dp->gen;
	int old_fd = own_program(dp, link->xdp_id), ret;

	if (link->xdp_id && old_fd < 0)
		return fail(&device->fault, -EBUSY, "another XDP program (id %u) is attached",
			    link->xdp_id);
	if (entry_open(&dp->entry, gen->program[PROGRAM_XDP]))
		gen = &dp->entry.gen;
	if (link->xdp_id == gen->id[PROGRAM_XDP])
		return 0;
	ret = hook_set_xdp(link->ifindex, gen->program[PROGRAM_XDP], old_fd, &device->fault);
	device->direct = !ret && gen == &dp->gen && !link->virtual;
	return ret;
}

/* With nothing to tell of dropped frames, a driver that is known to drop some is sent none. */
static int check_queues(const struct datapath *dp, const struct hook_link *link, struct error *err)
{
	int socket = mnl_socket_get_fd(dp->netlink), cpus = libbpf_num_possible_cpus(), ret = 0;
	hook_link_vec links = hardware_of(dp, link);

	vec_for_each(one, &links) {
		const struct driver *driver = driver_of(socket, one->name);

		if (driver && driver->queue_per_cpu && (int)driver_queues(socket, one->name) < cpus)
			ret = fail(err, -ENXIO,
				   "%s drops frames from XDP with fewer than %d queues",
				   driver->name, cpus);
	}
	vec_free(&links);
	return ret;
}

static void find_fault(struct datapath *dp, struct device *device, const struct hook_link *link)
{
	device->setup = setup_of(dp, link);
	device->version++;
}

static void forget_fault(struct device *device)
{
	device->fault.text[0] = '\0';
	device->refused = device->dropped = false;
	device->version++;
}

int device_claim(struct datapath *dp, const struct hook_link *link, struct error *err)
{
	struct device *device = device_find(dp, link->ifindex);

	if (!device && vec_push(&dp->devices, (struct device){ .ifindex = link->ifindex }))
		return fail_nomem(err);
	device = device_find(dp, link->ifindex);
	device_review(dp, device, link);
	if (own_program(dp, link->xdp_id) < 0 && !has_use(dp, link))
		return fail(err, -ENODATA, "XDP would forward nothing");
	if (!device->refused && attach(dp, device, link)) {
		device->refused = true;
		find_fault(dp, device, link);
	}
	if (!device->fault.text[0] && !drops_watched(&dp->drops) &&
	    check_queues(dp, link, &device->fault))
		find_fault(dp, device, link);
	return device->fault.text[0] ? fail(err, -EIO, "%s", device->fault.text) : 0;
}

void device_release(struct datapath *dp, u32 ifindex)
{
	struct device *device = device_find(dp, ifindex);
	struct hook_link link;
	struct error ignored;

	vec_for_each(served, &dp->served) {
		if (served->xdp_ifindex == ifindex)
			return;
	}
	if (device)
		*device = dp->devices.at[--dp->devices.len];
	if (ifindex && !hook_get_link(dp->netlink, ifindex, &link) &&
	    own_program(dp, link.xdp_id) >= 0)
		hook_set_xdp(ifindex, -1, own_program(dp, link.xdp_id), &ignored);
}

int device_switch(struct datapath *dp, u32 ifindex, const struct generation *to, struct error *err)
{
	struct hook_link link;
	int ret = hook_get_link(dp->netlink, ifindex, &link);

	if (ret)
		return ret == -ENODEV ? 0 : fail(err, ret, "%s", strerror(-ret));
	if (link.xdp_id == to->id[PROGRAM_XDP] || link.xdp_id == entry_id(&dp->entry) ||
	    own_program(dp, link.xdp_id) < 0)
		return 0;
	return hook_set_xdp(ifindex, to->program[PROGRAM_XDP], own_program(dp, link.xdp_id), err);
}

/* What the programs have noted in ul_troubles, or 0. */
static int take_trouble(const struct datapath *dp, u32 ifindex)
{
	int fd = generation_map(&dp->gen, "ul_troubles"), trouble = 0;

	if (!bpf_map_lookup_elem(fd, &ifindex, &trouble))
		bpf_map_delete_elem(fd, &ifindex);
	return trouble;
}

static int take_troubles(const struct datapath *dp, const struct hook_link *link)
{
	hook_link_vec links = hardware_of(dp, link);
	int trouble = 0;

	vec_for_each(one, &links)
		trouble = take_trouble(dp, one->ifindex) ?: trouble;
	vec_free(&links);
	return trouble;
}

void device_review(struct datapath *dp, struct device *device, const struct hook_link *link)
{
	int trouble = take_troubles(dp, link);
	u64 state = state_of(dp, link);
	bool steady = state == device->state && link->carrier;

	device->state = state;
	if (device->fault.text[0] &&
	    ((device->dropped && !steady) || device->setup != setup_of(dp, link))) {
		forget_fault(device);
		return;
	}
	/* Its ports have been stopped, whatever is made of it. */
	device->version += trouble < 0;
	if (!trouble || !steady || device->fault.text[0])
		return;
	device->dropped = trouble < 0;
	if (device->dropped)
		error_set(&device->fault, "its driver drops frames from XDP: %s",
			  strerror(-trouble));
	else
		error_set(&device->fault, "its driver gives XDP no headers at MTU %u", link->mtu);
	find_fault(dp, device, link);
}

void device_excuse(struct datapath *dp, u32 ifindex)
{
	struct device *device = device_find(dp, ifindex);

	take_trouble(dp, ifindex);
	if (device && device->dropped)
		forget_fault(device);
}
