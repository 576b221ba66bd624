// SPDX-License-Identifier: GPL-2.0
/* Running one forwarder: checked, timed under BPF_PROG_TEST_RUN, or fed through veths. */
#include <bpf/bpf.h>
#include <linux/if_ether.h>
#include <linux/if_link.h>
#include <linux/if_packet.h>
#include <sched.h>
#include <unistd.h>

#include "tools/bench/bench.h"
#include "tools/bench/driver.h"
#include "util/clock.h"

#include "driver.skel.h"

#define SAMPLE 2000
#define IN_FLIGHT 128 /* half of a veth's ring */

static int open_named(struct subject *subject, const char *path)
{
	struct bpf_program *program;
	int ports;

	subject->named = bpf_object__open(path);
	must(subject->named, "cannot open %s", path);
	bpf_object__for_each_program(program, subject->named) bpf_program__set_autoload(
		program, !strcmp(bpf_program__name(program), "xdp_fwd_fib_full"));
	program = bpf_object__find_program_by_name(subject->named, "xdp_fwd_fib_full");
	must(program && !bpf_object__load(subject->named), "cannot load xdp_fwd_fib_full of %s",
	     path);
	ports = bpf_object__find_map_fd_by_name(subject->named, "xdp_tx_ports");
	for (u32 i = INGRESS_IFINDEX; i <= INGRESS_IFINDEX + subject->router->slots; i++)
		must(!bpf_map_update_elem(ports, &i, &(struct bpf_devmap_val){ .ifindex = i }, 0),
		     "cannot fill xdp_tx_ports of %s", path);
	return bpf_program__fd(program);
}

static int target_of(struct subject *subject, const char *baseline)
{
	if (subject->kind == SUBJECT_UNLOOP)
		return datapath_xdp_prog(subject->router->dp);
	if (subject->kind == SUBJECT_NOTHING)
		return bpf_program__fd(subject->driver->progs.nothing);
	/* xdp-forward knows no VLANs. */
	if (baseline && subject->router->kind != RIG_ORDINARY)
		return open_named(subject, baseline);
	return bpf_program__fd(subject->driver->progs.baseline);
}

static size_t link_len(const struct rig *router)
{
	return ETH_HLEN + (router->kind == RIG_ORDINARY ? sizeof(u32) : 0);
}

static void load_driver(struct subject *subject)
{
	struct frame_spec spec = workload_frame(subject->router, 0);
	struct driver_setup setup = { subject->router->v6, .mask = subject->packets - 1,
				      .loop_ifindex = INGRESS_IFINDEX + FAR_END };

	workload_build(&subject->frame, &spec);
	setup.frame_len = subject->frame.len;
	memcpy(setup.macs, subject->frame.bytes, sizeof(setup.macs));
	if (spec.vlan)
		memcpy(&setup.vlan, subject->frame.bytes + sizeof(setup.macs), sizeof(setup.vlan));
	setup.option = ul_tagged(&spec.tag);
	memcpy(setup.ip, subject->frame.bytes + link_len(subject->router), sizeof(setup.ip));
	subject->driver = driver_bpf__open();
	must(subject->driver, "cannot open the driver");
	subject->driver->rodata->setup = setup;
	/* A tail call joins only programs that agree on this. */
	if (subject->kind == SUBJECT_UNLOOP)
		bpf_program__set_flags(subject->driver->progs.drive, BPF_F_XDP_HAS_FRAGS);
	must(!driver_bpf__load(subject->driver), "cannot load the driver");
}

void subject_open(struct subject *subject, const struct rig *router, enum subject_kind kind,
		  u32 packets, const char *baseline)
{
	size_t varied = link_len(router) + sizeof(u32) * DRIVER_FIRST_VARIED(router->v6);
	struct frame frame;
	int key = 0, fd;

	*subject = (struct subject){ router, kind, .packets = packets };
	load_driver(subject);
	for (u32 n = 0; n < packets; n++) {
		struct frame_spec spec = workload_frame(router, n);

		workload_build(&frame, &spec);
		memcpy(subject->driver->bss->state.packets[n], frame.bytes + varied,
		       sizeof(u32) * DRIVER_VARIED);
	}
	fd = target_of(subject, baseline);
	must(!bpf_map_update_elem(bpf_map__fd(subject->driver->maps.target), &key, &fd, 0),
	     "cannot put a program behind the driver");
}

void subject_close(struct subject *subject)
{
	driver_bpf__destroy(subject->driver);
	bpf_object__close(subject->named);
}

static void run(struct subject *subject, u32 count, struct frame *out)
{
	struct xdp_md ctx = { .data_end = subject->frame.len, .ingress_ifindex = NIC_IFINDEX };
	LIBBPF_OPTS(bpf_test_run_opts, opts, .data_in = subject->frame.bytes,
		    .data_size_in = subject->frame.len, .data_out = out->bytes,
		    .data_size_out = FRAME_MAX, .ctx_in = &ctx, .ctx_size_in = sizeof(ctx),
		    .repeat = count);

	must(!bpf_prog_test_run_opts(bpf_program__fd(subject->driver->progs.drive), &opts),
	     "BPF_PROG_TEST_RUN failed");
	must(opts.retval == (subject->kind == SUBJECT_NOTHING ? XDP_DROP : XDP_REDIRECT),
	     "subject %d returned %u", subject->kind, opts.retval);
	out->len = opts.data_size_out;
}

/* @out is what the last packet of a run became. */
static void check_last(const struct subject *subject, const struct frame *out)
{
	const struct rig *router = subject->router;
	u32 n = (subject->driver->bss->state.next - 1) % subject->packets;
	struct frame_spec spec = workload_frame(router, n);
	struct frame want;
	struct ul_tag tag;

	if (subject->kind != SUBJECT_NOTHING) {
		rig_departure(router, &spec,
			      rig_decide(router, datapath_lookup(router->dp, &spec.dst), &tag));
		spec.ttl = 63;
	}
	if (subject->kind == SUBJECT_UNLOOP)
		spec.tag = tag;
	workload_build(&want, &spec);
	must(out->len == want.len && !memcmp(out->bytes, want.bytes, want.len),
	     "subject %d forwarded packet %u to %s wrongly", subject->kind, n,
	     address_str(&spec.dst));
}

void subject_verify(struct subject *subject)
{
	struct frame out;

	for (int i = 0; i < SAMPLE; i++) {
		run(subject, 1, &out);
		check_last(subject, &out);
	}
}

static u64 cpu_time(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return now.tv_sec * SEC + now.tv_nsec;
}

double subject_time(struct subject *subject, u32 count)
{
	u64 start = cpu_time(), took;
	struct frame out;

	run(subject, count, &out);
	took = cpu_time() - start;
	check_last(subject, &out);
	return (double)took / count;
}

int subject_socket(void)
{
	struct sockaddr_ll link = { AF_PACKET, .sll_ifindex = INGRESS_IFINDEX + FAR_END };
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	must(!bind(fd, (void *)&link, sizeof(link)), "cannot open a packet socket");
	return fd;
}

void subject_await(const struct subject *subject, const struct bpf_program *program)
{
	for (u32 slot = 0; slot < subject->router->slots; slot++)
		must(!bpf_xdp_attach(INGRESS_IFINDEX + FAR_END + 1 + slot, bpf_program__fd(program),
				     XDP_FLAGS_DRV_MODE, NULL),
		     "cannot attach to a far end");
}

/*
 * A packet socket would cost more than either router. So a few frames go round
 * instead, and reach the router as XDP frames, as they would from a NIC.
 */
double subject_circulate(struct subject *subject, u32 count)
{
	volatile struct driver_state *state = &subject->driver->bss->state;
	int fd = subject_socket();
	u64 start;

	state->finished = state->wrong = 0;
	state->budget = count;
	start = clock_now();
	for (int i = 0; i < IN_FLIGHT; i++)
		must(write(fd, subject->frame.bytes, subject->frame.len) > 0,
		     "cannot send a frame");
	while (!state->finished && clock_now() < start + 30 * SEC)
		clock_sleep(20 * MSEC);
	state->budget = 0;
	must(state->finished && !state->wrong, "frames were lost or misrouted");
	close(fd);
	return (double)count * SEC / (state->finished - start);
}

static int compare_doubles(const void *a, const void *b)
{
	return compare(*(const double *)a, *(const double *)b);
}

double median(double *values, size_t count)
{
	qsort(values, count, sizeof(*values), compare_doubles);
	return values[count / 2];
}

void stay_on_this_cpu(void)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(sched_getcpu(), &cpus);
	must(!sched_setaffinity(0, sizeof(cpus), &cpus), "cannot stay on one CPU");
}
