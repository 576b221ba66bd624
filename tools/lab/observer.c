// SPDX-License-Identifier: GPL-2.0
/*
 * Following probes from link to link.
 *
 * A loop is a packet meeting a router twice with the same tag. The TTL cannot
 * tell that from a long repair path, and a packet may leave a loop and arrive.
 * So one packet socket hears every frame that a router sends into the wires
 * namespace, and each probe's hops are gathered into a trail. A frame is in the
 * ring before the next router has it, so a trail grows in order.
 *
 * A packet that was handed to the kernels' routes has a new tag at each hop, with
 * which unloop finds a loop in those routes after a few turns. Such a packet is
 * counted apart, as having circled, once it crosses a link twice the same way.
 */
#include <linux/filter.h>
#include <linux/if_packet.h>
#include <net/ethernet.h>
#include <sys/mman.h>
#include <unistd.h>

#include "traffic.h"
#include "util/clock.h"

#define BLOCK_BYTES (128 << 10)
#define BLOCKS 256
#define BLOCK_TIMEOUT_MS 20
#define SNAP_BYTES 192
#define TRAILS 16384 /* probes that can be under way together */
#define MAX_PATHS 32 /* kept for each flow, and as many again if they loop */

int observer_open(struct observer *observer, struct error *err)
{
	struct sock_filter snap = BPF_STMT(BPF_RET | BPF_K, SNAP_BYTES);
	struct sock_fprog filter = { 1, &snap };
	struct sockaddr_ll everywhere = { .sll_family = AF_PACKET,
					  .sll_protocol = htons(ETH_P_ALL) };
	struct tpacket_req3 ring = { .tp_block_size = BLOCK_BYTES,
				     .tp_block_nr = BLOCKS,
				     .tp_frame_size = BLOCK_BYTES,
				     .tp_frame_nr = BLOCKS,
				     .tp_retire_blk_tov = BLOCK_TIMEOUT_MS };
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), version = TPACKET_V3, yes = 1;

	observer->fd = fd;
	if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) ||
	    setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &yes, sizeof(yes)) ||
	    setsockopt(fd, SOL_PACKET, PACKET_VERSION, &version, sizeof(version)) ||
	    setsockopt(fd, SOL_PACKET, PACKET_RX_RING, &ring, sizeof(ring)) ||
	    bind(fd, (struct sockaddr *)&everywhere, sizeof(everywhere)))
		return fail(err, -errno, "packet socket: %m");
	observer->ring =
		mmap(NULL, BLOCK_BYTES * BLOCKS, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (observer->ring == MAP_FAILED)
		return fail(err, -errno, "packet ring: %m");
	observer->trails = calloc(TRAILS, sizeof(*observer->trails));
	return observer->trails ? 0 : fail_nomem(err);
}

void observer_close(struct observer *observer)
{
	if (observer->ring && observer->ring != MAP_FAILED)
		munmap(observer->ring, BLOCK_BYTES * BLOCKS);
	if (observer->fd >= 0)
		close(observer->fd);
	free(observer->trails);
	vec_free(&observer->links);
}

static bool may_have_bindx(const struct hop *hop)
{
	if (hop->encoding == IN_TUNNEL || hop->flags & UL_TAG_NOTVIA)
		return false;
	return hop->index || hop->encoding == COMPACT_MIXED;
}

/* A bindx names a blacklist only together with the interface that it came in by. */
static bool same_meeting(const struct hop *a, const struct hop *b)
{
	if (may_have_bindx(a) && (a->link != b->link || a->from != b->from))
		return false;
	return a->to == b->to && a->encoding == b->encoding && a->view == b->view &&
	       a->index == b->index && a->flags == b->flags && a->blacklist == b->blacklist;
}

/* The first router met the packet too, without a tag. */
static bool closes_loop(const struct trail *trail, const struct hop *hop)
{
	if (trail->len && hop->to == trail->hop[0].from && hop->encoding == UNTAGGED)
		return true;
	for (u32 i = 0; i < trail->len; i++)
		if (same_meeting(&trail->hop[i], hop))
			return true;
	return false;
}

static bool closes_circle(const struct trail *trail, const struct hop *hop)
{
	for (u32 i = 0; hop_is_handed_over(hop) && i < trail->len; i++)
		if (hop_is_handed_over(&trail->hop[i]) &&
		    !memcmp(&trail->hop[i], hop, offsetof(struct hop, view)))
			return true;
	return false;
}

static int keep_path(struct flow *flow, const struct trail *trail)
{
	bool delivered = flow_got(flow, trail->sequence);

	vec_for_each(path, &flow->paths) {
		if (path->delivered != delivered || path->trail.len != trail->len ||
		    memcmp(path->trail.hop, trail->hop, trail->len * sizeof(*trail->hop)))
			continue;
		path->trail.sequence = min(path->trail.sequence, trail->sequence);
		path->packets++;
		return 0;
	}
	if (flow->paths.len >= (trail->looped ? 2 * MAX_PATHS : MAX_PATHS))
		return 0;
	return vec_push(&flow->paths, (struct path){ *trail, delivered, 1 });
}

static int retire(struct traffic *traffic, struct trail *trail)
{
	struct flow *flow = &traffic->flows.at[trail->flow];
	bool tagged = false;
	int ret = 0;

	if (!trail->len)
		return 0;
	for (u32 i = 0; i < trail->len; i++)
		tagged |= trail->hop[i].encoding != UNTAGGED;
	flow->tagged += tagged;
	flow->looped += trail->looped;
	flow->circled += trail->circled;
	if (traffic->keep_paths || trail->looped || trail->circled)
		ret = keep_path(flow, trail);
	trail->len = 0;
	trail->looped = trail->circled = false;
	return ret;
}

static int compare_links(const void *a, const void *b)
{
	return memcmp(a, b, offsetof(struct hop, view));
}

static int count_on_link(struct observer *observer, const struct hop *hop)
{
	struct link_load first = { *hop, 1, hop->encoding != UNTAGGED }, *load = NULL;

	if (observer->links.len)
		load = bsearch(&first, observer->links.at, observer->links.len, sizeof(first),
			       compare_links);
	if (load) {
		load->frames++;
		load->tagged += first.tagged;
		return 0;
	}
	if (vec_push(&observer->links, first))
		return -ENOMEM;
	vec_sort(&observer->links, compare_links);
	return 0;
}

/* A tag sent ahead is no hop: it is kept for its packet. Returns whether @seen is a packet. */
static bool join_tag(struct observer *observer, struct sighting *seen)
{
	struct sighting *ahead = &observer->ahead[seen->packet % TAGS_AHEAD];

	if (seen->hop.encoding == SENT_AHEAD) {
		*ahead = *seen;
		return false;
	}
	if (seen->hop.encoding == UNTAGGED && ahead->packet == seen->packet) {
		seen->hop = ahead->hop;
		ahead->packet = 0;
	}
	return true;
}

static int observe(struct traffic *traffic, const u8 *frame, size_t len)
{
	struct observer *observer = &traffic->observer;
	struct sighting seen;
	struct trail *trail;
	struct probe probe;
	struct hop hop;

	if (!frame_parse(frame, len, &seen) || !join_tag(observer, &seen))
		return 0;
	probe = seen.probe;
	hop = seen.hop;
	if (probe.run != traffic->run || probe.flow >= traffic->flows.len ||
	    probe.sequence >= traffic->ticks)
		return 0;
	observer->frames++;
	trail = &observer->trails[((u64)probe.sequence * traffic->flows.len + probe.flow) % TRAILS];
	if ((trail->flow != probe.flow || trail->sequence != probe.sequence) &&
	    retire(traffic, trail))
		return -ENOMEM;
	trail->flow = probe.flow;
	trail->sequence = probe.sequence;

	/* One turn of a loop says it all. */
	if (!trail->looped && trail->len < MAX_HOPS) {
		trail->looped = closes_loop(trail, &hop);
		trail->circled |= closes_circle(trail, &hop);
		trail->hop[trail->len++] = hop;
	}
	return count_on_link(observer, &hop);
}

static int read_block(struct traffic *traffic, const struct tpacket_block_desc *block)
{
	const u8 *at = (const u8 *)block + block->hdr.bh1.offset_to_first_pkt;

	for (u32 i = 0; i < block->hdr.bh1.num_pkts; i++) {
		const struct tpacket3_hdr *header = (const void *)at;
		const struct sockaddr_ll *from =
			(const void *)(at + TPACKET_ALIGN(sizeof(*header)));

		/* A bridge hands broadcasts up as well, and a delay line repeats a frame. */
		if (from->sll_pkttype == PACKET_OTHERHOST && from->sll_ifindex > FIRST_PORT_INDEX &&
		    observe(traffic, at + header->tp_mac, header->tp_snaplen))
			return -ENOMEM;
		at += header->tp_next_offset;
	}
	return 0;
}

int observer_read(struct traffic *traffic)
{
	struct observer *observer = &traffic->observer;

	for (;; observer->block = (observer->block + 1) % BLOCKS) {
		struct tpacket_block_desc *block =
			(void *)(observer->ring + observer->block * BLOCK_BYTES);
		u32 *status = &block->hdr.bh1.block_status;

		if (!(__atomic_load_n(status, __ATOMIC_ACQUIRE) & TP_STATUS_USER))
			return 0;
		if (read_block(traffic, block))
			return -ENOMEM;
		__atomic_store_n(status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
	}
}

int observer_finish(struct traffic *traffic)
{
	struct observer *observer = &traffic->observer;
	struct tpacket_stats_v3 stats = { .tp_drops = UINT32_MAX };
	socklen_t len = sizeof(stats);

	clock_sleep(3 * BLOCK_TIMEOUT_MS * MSEC);
	if (observer_read(traffic))
		return -ENOMEM;
	getsockopt(observer->fd, SOL_PACKET, PACKET_STATISTICS, &stats, &len);
	observer->unseen = stats.tp_drops;
	for (size_t i = 0; i < TRAILS; i++)
		if (retire(traffic, &observer->trails[i]))
			return -ENOMEM;
	return 0;
}
