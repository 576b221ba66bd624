/* SPDX-License-Identifier: GPL-2.0 */
/* The lab's traffic tool: numbered probes between sites, followed link by link. */
#ifndef UNLOOP_TRAFFIC_H
#define UNLOOP_TRAFFIC_H

#include <netinet/in.h>
#include <stdio.h>

#include "bpf/shared/wire.h"
#include "util/error.h"
#include "util/prefix.h"
#include "util/vec.h"

#define PROBE_TTL 64
#define MAX_HOPS PROBE_TTL
#define MAX_PAYLOAD 9000
#define TAGS_AHEAD 1024 /* that can be waiting for their packets */
#define IP4_LEN 20
#define IP6_LEN 40
#define UDP_LEN 8
#define FIRST_PORT_INDEX 100000 /* in the wires namespace, as network.sh numbers them */

/* The start of each UDP payload. It never leaves this machine, so it is in host order. */
struct probe {
	u64 run;
	u32 flow;
	u32 sequence;
};

/*
 * A socket in some namespace. Its flows are consecutive. Sites of router 0 share an
 * anycast address: the others of their kind send only to that, and any may receive.
 */
struct site {
	char kind[16];
	char name[256];
	char netns[256];
	u32 router;
	u32 stream;
	u32 payload;
	bool full; /* its packets fill the MTU, and may not be fragmented */
	struct prefix address;
	u16 port;
	int fd;
	size_t first_flow;
	size_t flows;
};

enum encoding {
	UNTAGGED,
	IN_OPTION,
	IN_TUNNEL,
	COMPACT,
	COMPACT_MIXED, /* in IPv6, where the view has the index mixed in */
	SENT_AHEAD,
};

/* One frame on one link. It has no padding, so that memcmp() compares paths. */
struct hop {
	u16 from;
	u16 to;
	u16 link;
	u16 view;
	u16 index;
	u8 flags;
	u8 encoding;
	u32 blacklist; /* a hash of the explicit one */
};

/* What a frame holds: a probe, or the tag of one that follows. */
struct sighting {
	struct hop hop;
	u64 packet; /* a hash of the link, and of what names a packet in a tag sent ahead */
	struct probe probe;
};

/* The way that a packet went. */
struct trail {
	u32 flow;
	u32 sequence;
	u32 len;
	bool looped;
	bool circled; /* went round by the kernels' routes, until unloop saw that */
	struct hop hop[MAX_HOPS];
};

struct path {
	struct trail trail; /* of the first packet that took it */
	bool delivered;
	u64 packets;
};

#define LEAKS_KEPT 16

struct flow {
	const struct site *from;
	const struct site *to;
	u8 *arrived; /* a bit for each sequence number */
	u64 duplicated;
	u64 leaked; /* arrived with an option still on */
	u32 leaks[LEAKS_KEPT]; /* the sequence numbers of the first */
	u64 looped;
	u64 circled;
	u64 tagged;
	int min_hops;
	int max_hops;
	VEC(struct path) paths;
};

struct link_load {
	struct hop hop;
	u64 frames;
	u64 tagged;
};

struct observer {
	int fd;
	u8 *ring;
	unsigned int block;
	struct trail *trails;
	struct sighting ahead[TAGS_AHEAD];
	VEC(struct link_load) links;
	u64 frames;
	u64 unseen; /* frames that the ring had no room for */
};

/* The wall clock may be set meanwhile, and whoever notes an event goes by that. */
struct tick {
	u64 time;
	u64 wall_ms;
};

struct traffic {
	u64 run;
	u64 interval;
	u32 limit; /* probes in each flow */
	bool keep_paths;
	VEC(struct site) sites;
	VEC(struct flow) flows;

	u32 ticks; /* each sends one probe of every flow */
	u32 late_ticks;
	struct tick *tick; /* and one more after the last */
	struct observer observer;
};

/* Whether both stand for one destination. */
static inline bool sites_alike(const struct site *a, const struct site *b)
{
	return a == b ||
	       (!a->router && !b->router && a->stream == b->stream && !strcmp(a->kind, b->kind));
}

static inline bool hop_is_handed_over(const struct hop *hop)
{
	return ul_tag_is(&(struct ul_tag){ .flags = hop->flags }, UL_TAG_FALLBACK);
}

static inline bool flow_got(const struct flow *flow, u32 sequence)
{
	return flow->arrived[sequence / 8] & 1 << sequence % 8;
}

int site_open(struct site *site, struct error *err);
void site_send(const struct traffic *traffic, const struct site *site);
void site_receive(struct traffic *traffic, const struct site *site);

/* False unless @frame holds a tag sent ahead, or a UDP payload as long as a probe. */
bool frame_parse(const u8 *frame, size_t len, struct sighting *seen);

/* The observer listens in the caller's namespace. The last two return 0 or -ENOMEM. */
int observer_open(struct observer *observer, struct error *err);
int observer_read(struct traffic *traffic);
int observer_finish(struct traffic *traffic);
void observer_close(struct observer *observer);

int traffic_report(const struct traffic *traffic, FILE *out);

#endif
