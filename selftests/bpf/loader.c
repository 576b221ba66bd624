// SPDX-License-Identifier: GPL-2.0
/* Growing and inheriting, with frames that really cross the veths. */
#include <arpa/inet.h>
#include <bpf/libbpf.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/capability.h>
#include <sys/mount.h>
#include <unistd.h>

#include "bpf/shared/control.h"
#include "selftests/lib/hooked.h"
#include "selftests/lib/ktap.h"
#include "selftests/lib/plane.h"
#include "util/clock.h"
#include "util/hash.h"

/* Frames from the host to EAST, one in flight at a time, until told to stop. */
struct traffic {
	pthread_t thread;
	atomic_bool stop;
	atomic_long received;
	long lost;
};

static struct ul_port ports[UL_MAX_PORTS];
static struct datapath_options options;

static int packet_socket(int ifindex)
{
	struct sockaddr_ll address = { AF_PACKET, htons(ETH_P_IP), .sll_ifindex = ifindex };
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	return bind(fd, (void *)&address, sizeof(address)) ? -1 : fd;
}

/* The kernel has no route and no address, so what arrives was forwarded by unloop. */
static void *run_traffic(void *ctx)
{
	struct pollfd east = { packet_socket(IF_EAST + PLANE_FAR), POLLIN, 0 };
	int host = packet_socket(IF_EDGE + PLANE_FAR);
	struct frame_spec spec = { 0 };
	struct traffic *traffic = ctx;
	struct frame in, want, got;

	plane_from(&spec, HOST, TO_LOLS, false);
	frame_build(&in, &spec);
	plane_towards(&spec, EAST);
	spec.ttl = 63;
	frame_build(&want, &spec);
	while (!traffic->stop) {
		if (write(host, in.bytes, in.len) > 0 && poll(&east, 1, 2000) == 1 &&
		    read(east.fd, got.bytes, FRAME_MAX) == (ssize_t)want.len &&
		    !memcmp(got.bytes, want.bytes, want.len))
			traffic->received++;
		else
			traffic->lost++;
		clock_sleep(20 * USEC);
	}
	close(host);
	close(east.fd);
	return NULL;
}

static void await_frames(struct traffic *traffic)
{
	long wanted = traffic->received + 10;
	u64 deadline = clock_now() + 10 * SEC;

	while (traffic->received < wanted && clock_now() < deadline)
		clock_sleep(MSEC);
	EXPECT_MSG(traffic->received >= wanted, "frames do not arrive");
}

static void start_traffic(struct traffic *traffic)
{
	*traffic = (struct traffic){ 0 };
	attach_foreign_xdp(IF_EAST + PLANE_FAR);
	pthread_create(&traffic->thread, NULL, run_traffic, traffic);
	await_frames(traffic);
}

static void stop_traffic(struct traffic *traffic)
{
	await_frames(traffic);
	traffic->stop = true;
	pthread_join(traffic->thread, NULL);
	EXPECT_EQ(traffic->lost, 0);
}

static void set_admin(cap_flag_value_t value)
{
	cap_t caps = cap_get_proc();

	EXPECT(caps &&
	       !cap_set_flag(caps, CAP_EFFECTIVE, 1, (cap_value_t[]){ CAP_SYS_ADMIN }, value) &&
	       !cap_set_proc(caps));
	cap_free(caps);
}

static void count_reload(void *ctx)
{
	++*(int *)ctx;
}

static struct prefix random_prefix(u64 *seed, bool v6)
{
	u64 bits[2] = { random_next(seed), random_next(seed) };

	*(u8 *)bits = 0x30 | (*(u8 *)bits & 15);
	return prefix_address(v6 ? AF_INET6 : AF_INET, bits);
}

static void fill_prefixes(struct plane *plane, int count)
{
	struct error err;
	u64 seed = 1;

	for (int i = 0; i < count; i++) {
		struct prefix host = random_prefix(&seed, i % 2);

		ASSERT(!datapath_set_prefix(plane->dp, &host, UL_DEST(i % 2, TO_HERE), &err));
	}
}

static void check_prefixes(struct plane *plane, int count)
{
	struct frame in, out;
	u64 seed = 1;

	for (int i = 0; i < count; i++) {
		struct frame_spec spec = { .dst = random_prefix(&seed, i % 2),
					   .protocol = IPPROTO_ESP };

		EXPECT_EQ(datapath_lookup(plane->dp, &spec.dst), UL_DEST(i % 2, TO_HERE));
		if (i % (count / 1000) > 1)
			continue;
		plane_from(&spec, HOST, TO_HERE, i % 2);
		frame_build(&in, &spec);
		EXPECT_EQ(plane_run(plane, IF_EDGE, &in, &out), UL_C_EXIT);
	}
}

static void growth_loses_nothing(void)
{
	static const u32 words[1 << 20];
	int prefixes = getenv("LONG") ? 2000000 : 30000;
	struct traffic traffic;
	struct plane plane;
	struct error err;
	int reloads = 0;
	size_t grown;
	u32 offset;

	if (!plane_open(&plane, &options))
		return;
	EXPECT_MSG(datapath_memory(plane.dp) < 5 << 20, "%zu bytes", datapath_memory(plane.dp));
	datapath_on_reload(plane.dp, count_reload, &reloads);
	start_traffic(&traffic);
	set_admin(CAP_CLEAR);
	EXPECT_MSG(!datapath_add_tables(plane.dp, words, ARRAY_SIZE(words), &offset, &err), "%s",
		   err.text);
	EXPECT_EQ(reloads, 1);
	fill_prefixes(&plane, prefixes);
	EXPECT(reloads >= 2);
	grown = datapath_memory(plane.dp);
	while (datapath_tidy(plane.dp))
		clock_sleep(MSEC);
	EXPECT(getenv("LONG") || datapath_memory(plane.dp) < grown - (1 << 20));
	ktap_note("%d reloads, %zu MB of maps", reloads, datapath_memory(plane.dp) >> 20);
	stop_traffic(&traffic);
	EXPECT(datapath_state(plane.dp) == plane.state);
	EXPECT_EQ(plane_counter(&plane, UL_C_FORWARD), traffic.received);
	check_prefixes(&plane, prefixes);
	for (int i = IF_EDGE; i < IF_END; i++)
		datapath_detach(plane.dp, i);
	set_admin(CAP_SET);
	plane_shell("ip link set east-far xdp off");
	expect_nothing_left();
	datapath_close(plane.dp);
}

static void tables_reuse_their_room(void)
{
	static const u32 words[50000];
	u32 offsets[3] = { 0 };
	struct plane plane;
	struct error err;
	int reloads = 0;

	if (!plane_open(&plane, &options))
		return;
	datapath_on_reload(plane.dp, count_reload, &reloads);
	for (u32 i = 0; i < 100; i++) {
		u32 len = ARRAY_SIZE(words) - i, other = offsets[(i + 2) % 3];

		datapath_remove_tables(plane.dp, offsets[i % 3]);
		EXPECT(!datapath_add_tables(plane.dp, words, len, &offsets[i % 3], &err));
		EXPECT(offsets[i % 3] > plane.tables);
		EXPECT(!i || offsets[i % 3] > other + len || offsets[i % 3] + len <= other);
	}
	EXPECT_EQ(reloads, 0);
	EXPECT_EQ(datapath_add_tables(plane.dp, words, 1 << 27, &offsets[0], &err), -E2BIG);
	datapath_close(plane.dp);
}

static void restart_loses_nothing(void)
{
	struct traffic traffic;
	struct plane plane;

	if (!plane_namespace() || !plane_load(&plane, &options))
		return;
	EXPECT_EQ(datapath_inherit(plane.dp, ports), 0);
	ASSERT(plane_attach(&plane));
	start_traffic(&traffic);
	for (int i = 0; i < 3; i++) {
		u64 forwarded = plane_counter(&plane, UL_C_FORWARD);

		datapath_close(plane.dp);
		if (!plane_load(&plane, &options))
			break;
		EXPECT_EQ(datapath_inherit(plane.dp, ports), 1);
		EXPECT(!memcmp(ports, plane.state->port, sizeof(ports)));
		EXPECT(plane_counter(&plane, UL_C_FORWARD) >= forwarded);
		set_admin(CAP_CLEAR);
		plane_attach(&plane);
		datapath_disinherit(plane.dp);
		set_admin(CAP_SET);
		await_frames(&traffic);
	}
	stop_traffic(&traffic);
	datapath_close(plane.dp);
}

static u32 edge_program(void)
{
	u32 id = 0;

	bpf_xdp_query_id(IF_EDGE, 0, &id);
	return id;
}

static bool take_over(struct plane *plane, struct traffic *traffic)
{
	u64 forwarded;

	datapath_close(plane->dp);
	if (!plane_load(plane, &(struct datapath_options){ .run_dir = "/nonexistent" }))
		return false;
	await_frames(traffic);
	EXPECT_EQ(datapath_inherit(plane->dp, ports), 1);
	EXPECT(!memcmp(ports, plane->state->port, sizeof(ports)));
	forwarded = plane_counter(plane, UL_C_FORWARD);
	set_admin(CAP_CLEAR);
	plane_attach(plane);
	datapath_disinherit(plane->dp);
	set_admin(CAP_SET);
	await_frames(traffic);
	return EXPECT(plane_counter(plane, UL_C_FORWARD) > forwarded);
}

/* The first daemon pins nothing, like the first release. From the second on, no driver is touched. */
static void the_entry_stays_attached(void)
{
	struct traffic traffic;
	struct plane plane;
	struct error err;
	u32 id;

	if (!plane_open(&plane, NULL))
		return;
	ASSERT(!unshare(CLONE_NEWNS) && !mount("none", "/", "none", MS_REC | MS_PRIVATE, NULL) &&
	       !mount("bpf", "/sys/fs/bpf", "bpf", 0, NULL));
	start_traffic(&traffic);
	if (take_over(&plane, &traffic)) {
		id = edge_program();
		take_over(&plane, &traffic);
		fill_prefixes(&plane, 12000);
		EXPECT(datapath_prefix_memory(plane.dp) > 1 << 20);
		EXPECT_EQ(edge_program(), id);
	}
	stop_traffic(&traffic);
	check_prefixes(&plane, 12000);
	datapath_close(plane.dp);
	EXPECT_EQ(datapath_detach_all(0, &err), IF_END - IF_EDGE);
	datapath_unpin("/nonexistent");
	plane_shell("ip link set east-far xdp off && rmdir /sys/fs/bpf/unloop");
	expect_nothing_left();
}

static void inherited_lease(void)
{
	struct datapath_iface edge = plane_iface(IF_EDGE);
	struct frame_spec spec = { 0 };
	struct plane old, plane;
	struct frame in, out;
	struct error err;

	if (!plane_open(&old, &options) || !plane_load(&plane, &options))
		return;
	plane_from(&spec, HOST, TO_LOLS, false);
	frame_build(&in, &spec);
	EXPECT_EQ(datapath_inherit(plane.dp, ports), 1);
	datapath_lease(old.dp, 0);
	datapath_lease(plane.dp, 600 * SEC);
	EXPECT_EQ(plane_run(&old, IF_EDGE, &in, &out), UL_C_FORWARD);
	datapath_close(plane.dp);

	/* Tables that have lapsed may be stale, and are never brought back. */
	datapath_lease(old.dp, 0);
	ASSERT(plane_load(&plane, &options));
	EXPECT_EQ(datapath_inherit(plane.dp, ports), 1);
	EXPECT_EQ(ports[plane_port(EAST, false)].ifindex, 0);
	datapath_lease(plane.dp, 600 * SEC);
	EXPECT_EQ(plane_run(&old, IF_EDGE, &in, &out), UL_C_PASS_LEASE);

	EXPECT(!datapath_attach(plane.dp, &edge, &err));
	datapath_disinherit(plane.dp);
	plane_shell("ip link show edge | grep -q xdp");
	if (tcx_programs(IF_EDGE, TCX_INGRESS, NULL) != 1)
		plane_shell("tc filter show dev edge ingress | grep -q unloop");
	datapath_detach(plane.dp, IF_EDGE);
	expect_nothing_left();
	datapath_close(plane.dp);
	datapath_close(old.dp);
}

/* A daemon takes over the ports, counters and flows only of a data plane with its own digest. */
static void layout_is_that_of_the_first_release(void)
{
	struct plane plane;

	if (!plane_namespace() || !plane_load(&plane, &options))
		return;
	EXPECT_EQ(container_of(plane.state, struct ul_shared, state)->control.layout,
		  0xdc71ce1fdc0c95f6);
	datapath_close(plane.dp);
}

BY_CLSACT(growth_loses_nothing)
BY_CLSACT(restart_loses_nothing)

KTAP_MAIN(TEST(growth_loses_nothing), TEST(growth_loses_nothing_clsact),
	  TEST(tables_reuse_their_room), TEST(restart_loses_nothing),
	  TEST(restart_loses_nothing_clsact), TEST(the_entry_stays_attached), TEST(inherited_lease),
	  TEST(layout_is_that_of_the_first_release))
