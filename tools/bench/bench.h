/* SPDX-License-Identifier: GPL-2.0 */
/* The forwarding benchmark: one router, a load for it, and the programs that are timed. */
#ifndef UNLOOP_BENCH_H
#define UNLOOP_BENCH_H

#include <bpf/libbpf.h>
#include <err.h>

#include "bpf/shared/counters.h"
#include "datapath/datapath.h"
#include "scheme/env.h"
#include "selftests/lib/frame.h"

/* A benchmark that cannot do what it says stops, and gives no figure. */
#define must(cond, ...) ((cond) ? (void)0 : errx(1, __VA_ARGS__))

#define INGRESS_IFINDEX 10 /* the link of slot N is N + 1 more */
#define FAR_END 100 /* what a peer's ifindex adds */
#define NIC_IFINDEX 9 /* where test runs arrive: no veth, whose checksums XDP would look into */

enum rig_kind {
	RIG_BARE,
	RIG_ORDINARY, /* has VLANs in and out, loose rp_filter and a VPN's rule */
	RIG_PINNED, /* packets come pinned, from the neighbour in the first slot */
};

/* Kansas City in Abilene, in a namespace of its own, with the same routes in unloop and kernel. */
struct rig {
	bool v6;
	enum rig_kind kind;
	struct datapath *dp;
	struct ul_state *state;
	struct mnl_socket *netlink;
	struct env_view views[2];
	u32 slots;
	u32 doomed; /* the slot whose loss makes every destination need the option */
	VEC(u32) dests; /* that traffic goes to */
	VEC(struct prefix) prefixes;
	u64 loading; /* the time that unloop took to take them */
};

struct rig_options {
	const char *topology;
	const char *scheme;
	bool v6;
	u32 prefixes;
	u32 flows;
	enum {
		LINKS_UP,
		LINK_DOOMED,
		LINK_DOWN
	} links;
	enum rig_kind kind;
};

enum attachment {
	DETACHED,
	BY_XDP,
	BY_STACK
};

void rig_open(struct rig *router, const struct rig_options *options);
void rig_attach(struct rig *router, enum attachment attachment);
u64 rig_counter(const struct rig *router, enum ul_counter counter);

/* Fills in the link layer and tag of a frame on its way in, or the link layer on its way out. */
void rig_arrival(const struct rig *router, struct frame_spec *spec);
void rig_departure(const struct rig *router, struct frame_spec *spec, u32 slot);

/* What ul_decide() says in user space: the slot, and the tag. */
u32 rig_decide(const struct rig *router, u32 dest, struct ul_tag *tag);

/* With lengths in roughly the shares that they have in the Internet's tables. */
struct prefix workload_prefix(u64 *seed, bool v6);

/* The frame numbered @n: to a random address in a random prefix of @router. */
struct frame_spec workload_frame(const struct rig *router, u32 n);

/* Builds it without a UDP checksum, which a changed destination would spoil. */
void workload_build(struct frame *frame, const struct frame_spec *spec);

enum subject_kind {
	SUBJECT_UNLOOP,
	SUBJECT_BASELINE,
	SUBJECT_NOTHING,
	SUBJECT_KINDS
};

/* A program behind a driver of its own. */
struct subject {
	const struct rig *router;
	enum subject_kind kind;
	struct driver_bpf *driver;
	struct bpf_object *named; /* a baseline from a file */
	struct frame frame;
	u32 packets;
};

/* @packets is a power of two. @baseline names an xdp-forward object, or is NULL. */
void subject_open(struct subject *subject, const struct rig *router, enum subject_kind kind,
		  u32 packets, const char *baseline);
void subject_close(struct subject *subject);

/* Checks the verdict and every output byte for a sample of the packets. */
void subject_verify(struct subject *subject);

/* Nanoseconds of CPU time per packet. */
double subject_time(struct subject *subject, u32 count);

/* Packets per second, for @count frames through the router's veths. */
double subject_circulate(struct subject *subject, u32 count);

/* Puts a program of the driver on the far end of each link out of the router. */
void subject_await(const struct subject *subject, const struct bpf_program *program);

/* A packet socket that sends into the router. */
int subject_socket(void);

void stay_on_this_cpu(void);

/* Sorts @values. */
double median(double *values, size_t count);

#endif
