// SPDX-License-Identifier: GPL-2.0
/*
 * Interfaces: their attachments, and how the programs tell one from another.
 *
 * tc sees the logical interface. XDP sees the device that received the frame,
 * which for a VLAN is its parent and for a bond one of its members; ul_devices
 * leads from there to the logical interface, on which every rule is keyed.
 */
#include <bpf/bpf.h>

#include "datapath/attach.h"
#include "datapath/internal.h"

struct served *attach_find(const struct datapath *dp, u32 ifindex)
{
	vec_for_each(served, &dp->served) {
		if (served->ifindex == ifindex)
			return served;
	}
	return NULL;
}

/* An interface that has vanished, or whose XDP hook is not ours, has nothing to move. */
static int switch_one(struct datapath *dp, const struct served *served, const struct generation *to,
		      struct error *err)
{
	struct hook_link link;
	int ret = hook_set_tc(dp->netlink, served->ifindex, to, &dp->owner, err);

	if (ret)
		return hook_get_link(dp->netlink, served->ifindex, &link) == -ENODEV ? 0 : ret;
	return served->xdp_ifindex ? device_switch(dp, served->xdp_ifindex, to, err) : 0;
}

int attach_switch(struct datapath *dp, const struct generation *successor, struct error *err)
{
	struct error ignored;
	size_t done = 0;
	int ret = 0;

	dp->successor = successor;
	while (!ret && done < dp->served.len)
		ret = switch_one(dp, &dp->served.at[done++], successor, err);
	if (ret)
		error_prefix(err, "interface %u", dp->served.at[done - 1].ifindex);
	if (!ret && !dp->entry.inherited) {
		ret = entry_point(&dp->entry, successor->program[PROGRAM_XDP]);
		if (ret)
			error_set(err, "cannot change the XDP program: %s", strerror(-ret));
	}
	while (ret && done)
		switch_one(dp, &dp->served.at[--done], &dp->gen, &ignored);
	dp->successor = NULL;
	return ret;
}

/*
 * A NIC may strip a VLAN tag before XDP sees the frame, and on a veth the peer
 * decides that. So on a VLAN's parent a frame that seems untagged goes up.
 */
static bool is_trunk(const struct datapath *dp, const struct served *served)
{
	vec_for_each(other, &dp->served) {
		if (!served->vlan && other->vlan && other->xdp_ifindex == served->xdp_ifindex)
			return true;
	}
	return false;
}

static bool port_is_on(const struct ul_port *port, u32 ifindex, bool v6)
{
	return ul_is_neighbor(port) && port->ifindex == ifindex && (port->family == AF_INET6) == v6;
}

static void publish(struct datapath *dp, const struct served *served)
{
	struct ul_iface *iface = &dp->shared->control.iface[served->slot];
	u16 flags = served->flags & ~(is_trunk(dp, served) ? UL_IF_XDP : 0);

	for (int v6 = 0; v6 < 2; v6++) {
		u16 first = UL_NO_PORT;

		for (u16 port = UL_MAX_PORTS - 1; port > UL_NO_PORT; port--) {
			if (!port_is_on(&dp->shared->state.port[port], served->ifindex, v6))
				continue;
			flags |= first ? UL_IF_SHARED : 0;
			first = port;
		}
		__atomic_store_n(&iface->port[v6], first, __ATOMIC_RELEASE);
	}
	__atomic_store_n(&iface->flags, flags, __ATOMIC_RELEASE);
	__atomic_store_n(&iface->ifindex, served->ifindex, __ATOMIC_RELEASE);
}

static void publish_device(struct datapath *dp, u32 xdp_ifindex)
{
	vec_for_each(served, &dp->served) {
		if (xdp_ifindex && served->xdp_ifindex == xdp_ifindex)
			publish(dp, served);
	}
}

/* Deletes from the map @fd each of the @old keys that is not among the @new. */
static void delete_stale(int fd, const void *old, size_t old_count, const void *new,
			 size_t new_count, size_t size)
{
	for (const char *key = old; old_count--; key += size) {
		size_t i = 0;

		while (i < new_count && memcmp(key, (const char *)new + i *size, size))
			i++;
		if (i == new_count)
			bpf_map_delete_elem(fd, key);
	}
}

int datapath_sync_ports(struct datapath *dp, struct error *err)
{
	int fd = generation_map(&dp->gen, "ul_neighbors"), ret = 0;
	struct ul_neighbor_key keys[UL_MAX_PORTS] = { 0 };
	size_t count = 0;

	if (vec_reserve(&dp->neighbors, UL_MAX_PORTS))
		return fail_nomem(err);
	for (u32 id = UL_MAX_PORTS - 1; id > UL_NO_PORT; id--) {
		const struct ul_port *port = &dp->shared->state.port[id];
		struct ul_neighbor_key *key = &keys[count];

		if (!ul_is_neighbor(port))
			continue;
		*key = (struct ul_neighbor_key){ port->ifindex, .v6 = port->family == AF_INET6 };
		memcpy(key->mac, port->dst_mac, sizeof(key->mac));
		ret = bpf_map_update_elem(fd, key, &id, BPF_ANY) ?: ret;
		count++;
	}
	vec_for_each(served, &dp->served)
		publish(dp, served);
	delete_stale(fd, dp->neighbors.at, dp->neighbors.len, keys, count, sizeof(*keys));
	memcpy(dp->neighbors.at, keys, count * sizeof(*keys));
	dp->neighbors.len = count;
	return ret ? fail(err, ret, "cannot record a neighbour: %s", strerror(-ret)) : 0;
}

/* Keeps the hint for @key true to the map @fd. Of two keys that share one, the later has it. */
static void update_hint(struct datapath *dp, int fd, const struct ul_device_key *key)
{
	__u64 *hint = &dp->shared->hint[ul_hint_index(key->ifindex, key->vlan)];
	u32 slot;

	if (!bpf_map_lookup_elem(fd, key, &slot))
		__atomic_store_n(hint, ul_hint(key->ifindex, key->vlan, slot), __ATOMIC_RELEASE);
	else if (*hint == ul_hint(key->ifindex, key->vlan, *hint % UL_MAX_IFACES))
		__atomic_store_n(hint, 0, __ATOMIC_RELEASE);
}

/* Takes @keys in any case. */
static int set_keys(struct datapath *dp, struct served *served, device_key_vec keys)
{
	int fd = generation_map(&dp->gen, "ul_devices"), ret = 0;

	vec_for_each(key, &keys) {
		ret = bpf_map_update_elem(fd, key, &served->slot, BPF_ANY) ?: ret;
		update_hint(dp, fd, key);
	}
	vec_for_each(key, &served->keys) {
		u32 slot;

		/* A member may have moved to another bond, which then has its key. */
		if (!bpf_map_lookup_elem(fd, key, &slot) && slot == served->slot)
			delete_stale(fd, key, 1, keys.at, keys.len, sizeof(*key));
		update_hint(dp, fd, key);
	}
	vec_free(&served->keys);
	served->keys = keys;
	return ret;
}

/* Records every device on which the frames of @served appear. @link is its xdp_ifindex. */
static int find_devices(struct datapath *dp, struct served *served, const struct hook_link *link)
{
	hook_link_vec devices = { 0 };
	device_key_vec keys = { 0 };
	int ret = vec_push(&keys, (struct ul_device_key){ served->ifindex, 0 });

	if (!ret && link->ifindex)
		ret = link->bond ? hook_get_links(dp->netlink, link->ifindex, &devices) :
				   vec_push(&devices, *link);
	vec_for_each(device, &devices) {
		served->flags |= device->virtual ? UL_IF_PARTIAL_CSUM : 0;
		ret = ret   ?:
			      vec_push(&keys,
				       (struct ul_device_key){ device->ifindex, served->vlan });
	}
	vec_free(&devices);
	return set_keys(dp, served, keys) ?: ret;
}

static u16 flags_of(const struct datapath_iface *iface)
{
	return (iface->forwards[0] ? UL_IF_FORWARD(false) : 0) |
	       (iface->forwards[1] ? UL_IF_FORWARD(true) : 0) |
	       (iface->xdp_ifindex && !iface->stack ? UL_IF_XDP : 0) |
	       (iface->core ? UL_IF_CORE : 0) | (iface->layer3 ? UL_IF_LAYER3 : 0) |
	       (iface->loose_rpf ? UL_IF_LOOSE_RPF : 0);
}

static int describe(struct datapath *dp, struct served *served, const struct datapath_iface *iface,
		    struct hook_link *link, struct error *err)
{
	struct ul_iface *shared = &dp->shared->control.iface[served->slot];
	int ret = iface->xdp_ifindex ? hook_get_link(dp->netlink, iface->xdp_ifindex, link) : 0;

	served->xdp_ifindex = iface->xdp_ifindex;
	served->vlan = iface->vlan;
	served->flags = flags_of(iface);
	served->may_send = iface->xdp_ifindex && !iface->stack_out;
	if (served->no_frames != iface->no_frames)
		device_excuse(dp, served->xdp_ifindex);
	served->no_frames = iface->no_frames;
	memcpy(shared->mac, iface->mac, sizeof(shared->mac));
	for (int v6 = 0; v6 < 2; v6++)
		memcpy(shared->source[v6], iface->source[v6].addr, sizeof(shared->source[v6]));
	ret = ret ?: find_devices(dp, served, link);
	if (ret)
		return fail(err, ret, "cannot find its devices: %s", strerror(-ret));
	publish(dp, served);
	publish_device(dp, served->xdp_ifindex);
	return 0;
}

static int add_served(struct datapath *dp, u32 ifindex, struct error *err)
{
	u32 slot = ifindex % UL_MAX_IFACES;

	if (dp->served.len == UL_MAX_IFACES)
		return fail(err, -E2BIG, "more than %d interfaces", UL_MAX_IFACES);
	while (dp->shared->control.iface[slot].ifindex)
		slot = (slot + 1) % UL_MAX_IFACES;
	if (vec_push(&dp->served, (struct served){ .ifindex = ifindex, .slot = slot }))
		return fail_nomem(err);
	return 0;
}

static int claim(struct datapath *dp, struct served *served, const struct hook_link *link,
		 struct error *err)
{
	int ret = device_claim(dp, link, err);
	const struct device *device = device_find(dp, link->ifindex);

	served->version = device ? device->version : 0;
	served->had_xdp = attach_has_xdp(dp, link->ifindex);
	return ret;
}

/* tc comes first and goes last, because it finishes what XDP passes up. */
static int attach(struct datapath *dp, const struct datapath_iface *iface, struct error *err)
{
	int ret = attach_find(dp, iface->ifindex) ? 0 : add_served(dp, iface->ifindex, err);
	struct served *served = attach_find(dp, iface->ifindex);
	struct hook_link link = { 0 };
	u32 before;

	if (ret)
		return ret;
	before = served->xdp_ifindex;
	ret = describe(dp, served, iface, &link, err);
	device_release(dp, before);
	ret = ret ?: hook_set_tc(dp->netlink, iface->ifindex, &dp->gen, &dp->owner, err);
	if (ret)
		return ret;
	return iface->xdp_ifindex && claim(dp, served, &link, err);
}

int datapath_attach(struct datapath *dp, const struct datapath_iface *iface, struct error *err)
{
	int ret = attach(dp, iface, err);

	if (ret)
		error_prefix(err, "%s", iface->name);
	if (ret < 0)
		datapath_detach(dp, iface->ifindex);
	return ret;
}

/* The first key is the interface's own, and the members' follow in the kernel's order. */
static bool members_changed(struct datapath *dp, const struct served *served)
{
	hook_link_vec members = { 0 };
	bool changed = false;

	if (!hook_get_links(dp->netlink, served->xdp_ifindex, &members)) {
		changed = members.len + 1 != served->keys.len;
		for (size_t i = 0; !changed && i < members.len; i++)
			changed = members.at[i].ifindex != served->keys.at[i + 1].ifindex;
	}
	vec_free(&members);
	return changed;
}

bool attach_has_xdp(struct datapath *dp, u32 ifindex)
{
	struct hook_link link;

	return ifindex && !hook_get_link(dp->netlink, ifindex, &link) &&
	       inherit_own_program(&dp->owner, link.xdp_id) >= 0;
}

const char *attach_check(struct datapath *dp, u32 ifindex)
{
	const struct served *served = attach_find(dp, ifindex);
	struct device *device = served ? device_find(dp, served->xdp_ifindex) : NULL;
	struct hook_link link;

	if (served && hook_lacks_tc(dp->netlink, ifindex, &dp->owner))
		return "our tc program has been removed";
	if (!device || hook_get_link(dp->netlink, device->ifindex, &link))
		return NULL;
	device_review(dp, device, &link);
	if (served->had_xdp != (inherit_own_program(&dp->owner, link.xdp_id) >= 0))
		return served->had_xdp ? "our XDP program has been removed" : "";
	if (link.bond && members_changed(dp, served))
		return "the bond's members have changed";
	return served->version != device->version || device_is_due(dp, device, &link) ? "" : NULL;
}

void datapath_detach(struct datapath *dp, u32 ifindex)
{
	struct served *found = attach_find(dp, ifindex), served;

	if (!found)
		return;
	served = *found;
	*found = dp->served.at[--dp->served.len];
	device_release(dp, served.xdp_ifindex);
	hook_clear_tc(dp->netlink, ifindex, &dp->owner);
	set_keys(dp, &served, (device_key_vec){ 0 });
	dp->shared->control.iface[served.slot] = (struct ul_iface){ 0 };
	publish_device(dp, served.xdp_ifindex);
}
