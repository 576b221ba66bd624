// SPDX-License-Identifier: GPL-2.0
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>

#include "selftests/lib/ktap.h"
#include "selftests/lib/plane.h"
#include "util/clock.h"

#define LONG_ROW 1000

#define HOP(slot, bindx) ul_entry(UL_HOP, slot, bindx, 1)
#define END(kind) ul_entry(kind, 0, 0, 1)

static const char *const names[] = { "edge", "east", "west", "lan", "trunk", "vlan" };

static const enum plane_iface iface_of[] = {
	[EAST] = IF_EAST,  [WEST] = IF_WEST, [NORTH] = IF_LAN,	       [LEGACY] = IF_LAN,
	[SOUTH] = IF_VLAN, [HOST] = IF_EDGE, [NEIGHBOR_HOST] = IF_LAN, [TRUNK_HOST] = IF_TRUNK,
};

struct words {
	u32 at[2 * LONG_ROW];
	u32 len;
};

static void append(struct words *words, const u32 *more, size_t size)
{
	memcpy(words->at + words->len, more, size);
	words->len += size / sizeof(u32);
}

#define APPEND(words, ...) append(words, (u32[]){ __VA_ARGS__ }, sizeof((u32[]){ __VA_ARGS__ }))
#define BLOCK(words, dest, ...) \
	((words)->at[UL_HDR_WORDS + (dest)] = (words)->len, APPEND(words, __VA_ARGS__))

static void write_tables(struct words *w)
{
	const u32 discard = ul_ingress(true, 0, 0), notvia = UL_HDR_WORDS + TO_KERNEL;

	APPEND(w, TO_KERNEL, HOST, notvia, 5);
	w->len = notvia;
	APPEND(w, 0, 0, 0, HOP(WEST, 0), END(UL_EXIT));
	BLOCK(w, TO_LOLS, 4, HOP(EAST, 0), HOP(WEST, 5), END(UL_NONE));
	APPEND(w, discard, 0, ul_ingress(false, 2, 9), discard, 0);
	APPEND(w, 11, 13, HOP(WEST, 9), END(UL_NONE), HOP(EAST, 0), END(UL_NONE));
	BLOCK(w, TO_HERE, 0, END(UL_EXIT));
	BLOCK(w, TO_EITHER, 0, ul_entry(UL_HOP, EAST, 0, 2), HOP(WEST, 0), END(UL_NONE));
	BLOCK(w, TO_NOTVIA, 0, HOP(EAST, 0), ul_entry(UL_TUNNEL, WEST, 3, 1), END(UL_NONE));
	BLOCK(w, TO_DEMAND, 0, HOP(EAST, 0), END(UL_DEMAND));
	BLOCK(w, TO_SOUTH, 0, HOP(SOUTH, 0), HOP(LEGACY, 0), END(UL_NONE));
	BLOCK(w, TO_REMOTE, 0, HOP(EAST, 0), ul_entry(UL_ALTERNATES, 0, 1, 1), HOP(NORTH, 0),
	      ul_entry(UL_ALTERNATES, 0, 2, 1), ul_entry(UL_REMOTE, WEST, 1, 1), END(UL_NONE));
	BLOCK(w, TO_LONG_ROW, 0);
	for (int i = 0; i < LONG_ROW; i++)
		APPEND(w, HOP(EAST, 0));
	APPEND(w, HOP(WEST, 0), END(UL_NONE));
}

bool plane_shell(const char *fmt, ...)
{
	char command[512];
	va_list args;

	va_start(args, fmt);
	vsnprintf(command, sizeof(command), fmt, args);
	va_end(args);
	return EXPECT_MSG(!system(command), "failed: %s", command);
}

bool plane_namespace(void)
{
	FILE *ip;

	if (unshare(CLONE_NEWNET)) {
		ktap_skip("needs root, for a network namespace");
		return false;
	}
	/* Without IPv6 addresses the kernel sends nothing that would be counted. */
	if (!plane_shell("echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6"))
		return false;
	ip = popen("ip -batch -", "we");
	if (!EXPECT(ip))
		return false;
	for (int i = IF_EDGE; i < IF_END; i++) {
		const char *name = names[i - IF_EDGE];

		fprintf(ip, "link add %s index %d address 02:00:00:00:00:%02x", name, i, i);
		fprintf(ip, " type veth peer name %s-far index %d\n", name, i + PLANE_FAR);
		fprintf(ip, "link set %s up\nlink set %s-far up\n", name, name);
	}
	return EXPECT_EQ(pclose(ip), 0);
}

struct datapath_iface plane_iface(enum plane_iface iface)
{
	struct datapath_iface served = {
		.ifindex = iface,
		.name = names[iface - IF_EDGE],
		.xdp_ifindex = iface == IF_VLAN ? IF_TRUNK : iface,
		.vlan = iface == IF_VLAN ? PLANE_VLAN : 0,
		.mac = { 2, 0, 0, 0, 0, iface },
		.core = iface != IF_EDGE && iface != IF_TRUNK,
		.forwards = { true, true },
	};

	served.source[0] = prefix_address(AF_INET, (u8[]){ 10, 0, iface, 1 });
	served.source[1] = prefix_address(AF_INET6, (u8[16]){ 0xfd, [7] = iface, [15] = 1 });
	return served;
}

u16 plane_port(enum plane_neighbor neighbor, bool v6)
{
	return 1 + neighbor + (v6 ? 300 : 0);
}

u32 plane_device(enum plane_neighbor neighbor)
{
	return plane_iface(iface_of[neighbor]).xdp_ifindex;
}

struct prefix plane_address(enum plane_dest dest, bool v6)
{
	if (v6)
		return prefix_address(AF_INET6,
				      (u8[16]){ 0x20, 1, 0xd, 0xb8, 0, 1, 0, dest, [15] = 1 });
	return prefix_address(AF_INET, (u8[]){ 10, 1, dest, 1 });
}

static void set_link(u8 *ours, u8 *theirs, u16 *vlan, enum plane_neighbor neighbor)
{
	struct datapath_iface iface = plane_iface(iface_of[neighbor]);

	memcpy(ours, iface.mac, 6);
	memcpy(theirs, (u8[]){ 2, 0, 0, 0, 1, neighbor }, 6);
	*vlan = iface.vlan;
}

void plane_from(struct frame_spec *spec, enum plane_neighbor from, enum plane_dest dest, bool v6)
{
	set_link(spec->dst_mac, spec->src_mac, &spec->vlan, from);
	if (!spec->src.family)
		prefix_parse(&spec->src, v6 ? "2001:db8:9::1" : "10.9.0.1");
	if (!spec->dst.family)
		spec->dst = plane_address(dest, v6);
}

void plane_towards(struct frame_spec *spec, enum plane_neighbor to)
{
	set_link(spec->src_mac, spec->dst_mac, &spec->vlan, to);
}

/* Each family is an area, with one view. */
static void reset_family(struct plane *plane, bool v6)
{
	struct ul_view *view = &plane->state->view[1 + v6];

	*view = (struct ul_view){ .tables = plane->tables, .dests = TO_KERNEL, .name = PLANE_VIEW };
	for (enum plane_neighbor slot = EAST; slot < HOST; slot++) {
		struct ul_port *port = &plane->state->port[plane_port(slot, v6)];

		*port = (struct ul_port){
			.flags = UL_PORT_UP | UL_PORT_LINK_UP |
				 (slot == LEGACY ? 0 : UL_PORT_TAGS | UL_PORT_FALLBACK),
			.areas = 1 << v6,
			.ifindex = iface_of[slot],
			.mtu = PLANE_MTU,
			.xdp_ifindex = plane_device(slot),
			.family = v6 ? AF_INET6 : AF_INET,
		};
		set_link(port->src_mac, port->dst_mac, &port->vlan, slot);
		view->port[slot] = plane_port(slot, v6);
		view->slot[plane_port(slot, v6)] = slot + 1;
	}
	plane->state->area[v6] = (union ul_area){ { 1 + v6, 1 + v6, 0, UL_AREA_TAGS } };
}

void plane_reset(struct plane *plane)
{
	reset_family(plane, false);
	reset_family(plane, true);
	datapath_lease(plane->dp, 600 * SEC);
}

void plane_add_flags(struct plane *plane, enum plane_neighbor neighbor, u16 flags)
{
	for (int v6 = 0; v6 < 2; v6++)
		plane->state->port[plane_port(neighbor, v6)].flags |= flags;
}

static u32 dest_value(enum plane_dest dest, bool v6)
{
	if (dest < TO_KERNEL)
		return UL_DEST(v6, dest);
	return dest == TO_KERNEL ? UL_DEST_KERNEL : UL_DEST_MOVING;
}

static bool set_value(struct plane *plane, enum plane_dest dest, bool v6, u32 value)
{
	struct prefix prefix = plane_address(dest, v6);
	struct error err;

	prefix.len = v6 ? 64 : 24;
	return EXPECT_MSG(!datapath_set_prefix(plane->dp, &prefix, value, &err), "%s", err.text);
}

bool plane_set_traits(struct plane *plane, enum plane_dest dest, bool v6, u32 traits)
{
	return dest == TO_NOWHERE || set_value(plane, dest, v6, dest_value(dest, v6) | traits);
}

bool plane_set_backup(struct plane *plane, enum plane_dest dest, bool v6,
		      const struct ul_backup *backup)
{
	plane->state->guarding = !!backup;
	if (!backup)
		return set_value(plane, dest, v6, dest == TO_NOWHERE ? 0 : dest_value(dest, v6));
	plane->state->backup[7] = *backup;
	plane->state->backup[7].dest = dest_value(dest, v6);
	return set_value(plane, dest, v6, UL_DEST_BACKED | 7);
}

static void write_names(struct words *w)
{
	w->at[UL_HDR_EXITS] = w->len;
	for (enum plane_dest dest = 0; dest < TO_KERNEL; dest++)
		APPEND(w, PLANE_EXIT(dest));
	APPEND(w, 15);
	for (enum plane_dest dest = 0; dest < TO_KERNEL; dest++)
		w->at[w->len + PLANE_EXIT(dest) % 16] =
			(dest + 1) | (dest == TO_HERE ? UL_EXIT_HERE : 0);
	w->len += 16;
}

static int fill(struct plane *plane, struct error *err)
{
	struct words words = { 0 };
	int ret;

	write_tables(&words);
	write_names(&words);
	ret = datapath_add_tables(plane->dp, words.at, words.len, &plane->tables, err);
	for (int i = 0; i < 2 * TO_NOWHERE && !ret; i++)
		plane_set_traits(plane, i / 2, i % 2, 0);
	plane->state = datapath_state(plane->dp);
	plane_reset(plane);
	return ret ?: datapath_sync_ports(plane->dp, err);
}

bool plane_load(struct plane *plane, const struct datapath_options *options)
{
	struct datapath_options all = options ? *options : (struct datapath_options){ 0 };
	struct error err;

	prefix_parse(&all.notvia4, FRAME_NOTVIA4);
	prefix_parse(&all.notvia6, FRAME_NOTVIA6);
	return EXPECT_MSG(!datapath_open(&all, &plane->dp, &err) && !fill(plane, &err), "%s",
			  err.text);
}

bool plane_attach(struct plane *plane)
{
	for (int i = IF_EDGE; i < IF_END; i++) {
		struct datapath_iface iface = plane_iface(i);
		struct error err;

		if (!EXPECT_MSG(!datapath_attach(plane->dp, &iface, &err), "%s", err.text))
			return false;
	}
	return true;
}

bool plane_open(struct plane *plane, const struct datapath_options *options)
{
	return plane_namespace() && plane_load(plane, options) && plane_attach(plane);
}

u64 plane_counter(const struct plane *plane, enum ul_counter counter)
{
	u64 values[UL_C_COUNT];

	datapath_counters(plane->dp, values);
	return values[counter];
}

static u32 action_of(int counter)
{
	const char *name = datapath_counter_name(counter);

	if (counter < UL_C_EXIT)
		return XDP_REDIRECT;
	if (!strncmp(name, "probe_", 6))
		return XDP_TX;
	return strncmp(name, "drop_", 5) && counter != UL_C_AHEAD_TAKEN ? XDP_PASS : XDP_DROP;
}

int plane_run(struct plane *plane, u32 ifindex, const struct frame *in, struct frame *out)
{
	struct xdp_md ctx = { .data_end = in->len, .ingress_ifindex = ifindex };
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = in->bytes, .data_size_in = in->len,
		    .data_out = out->bytes, .data_size_out = FRAME_MAX, .ctx_in = &ctx,
		    .ctx_size_in = sizeof(ctx));
	u64 before[UL_C_COUNT], after[UL_C_COUNT], total = 0;
	int counter = -1;

	datapath_counters(plane->dp, before);
	if (!EXPECT_EQ(bpf_prog_test_run_opts(datapath_xdp_prog(plane->dp), &run), 0))
		return -1;
	datapath_counters(plane->dp, after);
	out->len = run.data_size_out;
	for (int i = 0; i < UL_C_COUNT; i++) {
		if (i > UL_C_PROBE_RESIGNED && i != UL_C_AHEAD_TAKEN)
			continue;
		total += after[i] - before[i];
		counter = after[i] != before[i] ? i : counter;
	}
	return EXPECT_EQ(total, 1) && EXPECT_EQ(run.retval, action_of(counter)) ? counter : -1;
}

u32 plane_repeat(struct plane *plane, u32 ifindex, const struct frame *in, u32 count)
{
	struct xdp_md ctx = { .data_end = in->len, .ingress_ifindex = ifindex };
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = in->bytes, .data_size_in = in->len,
		    .ctx_in = &ctx, .ctx_size_in = sizeof(ctx), .repeat = count);

	EXPECT_EQ(bpf_prog_test_run_opts(datapath_xdp_prog(plane->dp), &run), 0);
	return count;
}

bool plane_expect(struct plane *plane, const char *name, u32 ifindex, const struct frame *in,
		  enum ul_counter outcome, const struct frame *want)
{
	struct frame out;
	int got = plane_run(plane, ifindex, in, &out);

	return EXPECT_MSG(got == (int)outcome, "%s: %s, not %s", name,
			  got < 0 ? "failure" : datapath_counter_name(got),
			  datapath_counter_name(outcome)) &&
	       frame_expect(name, &out, want ? want : in);
}
