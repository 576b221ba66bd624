/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A packet's path through the stack.
 *
 * It goes in as it was first sent, so that sockets, conntrack and ICMP quotes
 * see no trace of us. Its port and tag wait in a memo, named by skb->tc_index,
 * which unlike the mark is nobody's policy and survives forwarding, GSO and
 * fragmentation. On the way out, tc or the module decides as XDP would have.
 */
#ifndef UNLOOP_STACK_PATH_H
#define UNLOOP_STACK_PATH_H

#include "bpf/shared/encode.h"
#include "bpf/ingress.h"
#include "bpf/shared/mark.h"
#include "bpf/shared/query.h"
#include "bpf/route.h"

/* A tc_index that names a memo is 1:1 cpu:8 slot:7. */
#define UL_INDEX_MEMO 0x8000
#define UL_MEMO_SLOTS 128
#define UL_MEMO_CPUS 256
#define UL_MEMO_BATCH 64 /* the most packets that pass tc ingress before one is routed */

#define UL_LOOPBACK 1
#define UL_IP4_MAX_HEADER 60
#define UL_IP6_MAX_HEADER (40 + 256 * 8)
#define UL_ECMP_TRIES 16

struct ul_memo {
	__be32 dst[4];
	struct ul_blacklist blacklist;
	struct ul_tag tag;
	__u16 in;
	__u32 iif;
	__u32 ttl;
};

/* A ring. Few packets stay in the stack for longer than the batch that they came in. */
struct ul_memo_ring {
	struct ul_memo memo[UL_MEMO_SLOTS];
	__u32 next;
	__u64 unreachable_at; /* the jiffy of this CPU's last such ICMP error */
	struct ul_ahead ahead; /* for the clone that is on its way, if it has a type */
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct ul_memo_ring);
} ul_memos SEC(".maps");

struct ul_stack_packet {
	struct ul_headers h;
	struct ul_packet packet;
	__u32 iif, oif, mark; /* as in struct ul_query */
	__u16 tc_index;
	__u16 header_len; /* with IP options or the hop-by-hop header */
	__u8 link_len; /* where the IP header starts */
	bool bound;
	bool came_compact;

	/* What the decision asks for. */
	__u8 tunnel_len, option_len;
	__u8 ttl; /* to send it with, or 0 to leave that alone */
	__u8 way; /* enum ul_way */
};

/* @v6 is a constant. */
ul_inline enum ul_parse_result ul_stack_parse(struct ul_stack_packet *p, const __u8 *ip,
					      const void *end, bool v6)
{
	enum ul_parse_result result;

	p->h = (struct ul_headers){ 0 };
	p->packet = (struct ul_packet){ 0 };
	if ((const void *)ip + UL_IP_LEN(v6) > end)
		return UL_PARSE_MALFORMED;
	result = ul_parse(ip, end, v6, &ul_ctl->notvia, &p->h, &p->packet);
	p->header_len = v6 ? UL_IP_LEN(v6) : (ip[0] & 0xf) * 4;
	if (v6 && ip[6] == IPPROTO_HOPOPTS && (const void *)ip + UL_IP_LEN(v6) + 2 <= end)
		p->header_len += (ip[UL_IP_LEN(v6) + 1] + 1) * 8;
	return result;
}

ul_inline bool ul_same_address(const __be32 *a, const __be32 *b)
{
	return !((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3]));
}

/* Sets @tc_index. Returns NULL for a packet from the edge, which needs no memo. */
ul_inline struct ul_memo *ul_new_memo(const struct ul_iface *iface, __u32 in, __u32 *tc_index)
{
	struct ul_memo_ring *ring = iface->flags & UL_IF_CORE ? ul_only_value(&ul_memos) : NULL;
	struct ul_memo *memo;
	__u32 slot;

	*tc_index = 0;
	if (!ring)
		return NULL;
	slot = ring->next++ % UL_MEMO_SLOTS;
	memo = &ring->memo[slot];
	memo->in = in;
	memo->iif = iface->ifindex;
	*tc_index =
		UL_INDEX_MEMO | bpf_get_smp_processor_id() % UL_MEMO_CPUS * UL_MEMO_SLOTS | slot;
	return memo;
}

/* Returns the packet's tc_index. */
ul_inline __u32 ul_remember(const struct ul_stack_packet *p, const struct ul_iface *iface, __u32 in)
{
	__u32 tc_index;
	struct ul_memo *memo = ul_new_memo(iface, in, &tc_index);

	if (memo) {
		__builtin_memcpy(memo->dst, p->h.flow.dst, sizeof(memo->dst));
		memo->blacklist = p->packet.blacklist;
		memo->tag = p->packet.tag;
		memo->ttl = p->packet.ttl;
	}
	return tc_index;
}

/*
 * Somebody else's ingress filter replaces tc_index when it matches. The memo is
 * then the newest here that fits the packet. Returns its slot, or -1.
 */
ul_global int ul_search_memos(const struct ul_stack_packet *p)
{
	const struct ul_memo_ring *ring = ul_only_value(&ul_memos);

	for (__u32 age = 1; p && ring && age <= UL_MEMO_BATCH; age++) {
		__u32 slot = (ring->next - age) % UL_MEMO_SLOTS;
		const struct ul_memo *memo = &ring->memo[slot];
		__u32 differs = (memo->iif ^ p->iif) | (memo->ttl ^ (p->packet.ttl + 1));

		if (!differs && ul_same_address(memo->dst, p->h.flow.dst))
			return slot;
	}
	return -1;
}

ul_inline const struct ul_memo *ul_memo_at(__u32 tc_index)
{
	__u32 cpu = tc_index / UL_MEMO_SLOTS % UL_MEMO_CPUS, zero = 0;
	const struct ul_memo_ring *ring = cpu == bpf_get_smp_processor_id() % UL_MEMO_CPUS ?
						  ul_only_value(&ul_memos) :
						  bpf_map_lookup_percpu_elem(&ul_memos, &zero, cpu);

	return ring ? ul_element(ring->memo, tc_index % UL_MEMO_SLOTS) : NULL;
}

ul_inline const struct ul_memo *ul_find_memo(const struct ul_stack_packet *p)
{
	const struct ul_memo_ring *ring;
	const struct ul_iface *iif;
	int slot;

	if (p->tc_index & UL_INDEX_MEMO)
		return ul_memo_at(p->tc_index);
	iif = p->iif ? ul_find_iface(p->iif, 0) : NULL;
	slot = iif && iif->flags & UL_IF_CORE ? ul_search_memos(p) : -1;
	ring = ul_only_value(&ul_memos);
	return ring && slot >= 0 ? ul_element(ring->memo, slot & (UL_MEMO_SLOTS - 1)) : NULL;
}

/*
 * A tag means something for one destination only. If NAT or a tunnel has
 * changed that, or the slot has been used again, the packet starts afresh.
 */
ul_inline void ul_recall(struct ul_stack_packet *p)
{
	const struct ul_memo *memo = ul_find_memo(p);

	if (!memo || !ul_same_address(memo->dst, p->h.flow.dst))
		return;
	p->packet.blacklist = memo->blacklist;
	p->packet.tag = memo->tag;
	p->packet.in = memo->in;
}

/* Whether the packet is for one of several neighbours on its interface. */
ul_global int ul_is_for_neighbor(const struct ul_stack_packet *p)
{
	for (__u32 id = 1; p && id < UL_MAX_PORTS; id++) {
		const struct ul_port *port = ul_port(id);

		if (port->ifindex == p->oif &&
		    ul_same_address((const __be32 *)port->address, p->h.flow.dst))
			return true;
	}
	return false;
}

/*
 * What tests a link must not be repaired. Its address is usually connected,
 * and so the kernel's; on an unnumbered link it is known by its TTL. That alone
 * would not do, for iBGP and traceroute use the same ones.
 */
ul_inline bool ul_is_on_link(const struct ul_stack_packet *p, const struct ul_iface *oif)
{
	const struct ul_port *port = ul_port(oif->port[p->h.flow.v6 & 1]);

	if (p->iif)
		return false;
	if (p->bound)
		return true;
	if (p->packet.ttl != 1 && p->packet.ttl != UL_ON_LINK_TTL)
		return false;
	return oif->flags & UL_IF_SHARED ?
		       ul_is_for_neighbor(p) :
		       ul_same_address((const __be32 *)port->address, p->h.flow.dst);
}

ul_inline bool ul_is_ours_to_route(const struct ul_stack_packet *p)
{
	const struct ul_iface *oif = ul_find_iface(p->oif, 0);
	const struct ul_flow_key *flow = &p->h.flow;

	if (!oif || !ul_leased() || ul_is_on_link(p, oif))
		return false;
	return !ul_unroutable(flow->v6, flow->dst) && !ul_unroutable(flow->v6, flow->src);
}

/* Until the decision, packet.out is the kernel's next hop, if that is known to be a port. */
ul_inline bool ul_is_kernels(const struct ul_packet *arrived, __u32 ifindex, __u32 port)
{
	return arrived->out != UL_NO_PORT ? port == arrived->out :
					    ul_port(port)->ifindex == ifindex;
}

/* Decides again for another member of an equal-cost group. Returns -1 unless it is the kernel's. */
ul_global int ul_try_member(struct ul_packet *chosen, const struct ul_packet *arrived,
			    __u32 ifindex, __u32 member)
{
	enum ul_verdict verdict;
	struct ul_packet other;

	if (!chosen || !arrived)
		return -1;
	other = *arrived;
	other.prefix = chosen->prefix;
	other.dest = chosen->dest;
	other.hash = member << 8;
	verdict = ul_decide_once(&other);
	if ((verdict != UL_V_FORWARD && verdict != UL_V_ERA_SWITCH) ||
	    !ul_is_kernels(arrived, ifindex, other.out))
		return -1;
	*chosen = other;
	return verdict;
}

/*
 * Of equal-cost ports, the kernel's is best: its flows stay where they would be
 * without us, and the firewall has seen the packet leave by it.
 */
ul_inline enum ul_verdict ul_prefer_kernels(struct ul_stack_packet *p,
					    const struct ul_packet *arrived,
					    enum ul_verdict verdict)
{
	__u32 tries = p->packet.dest & UL_DEST_KERNEL_CHOOSES ? UL_MAX_WIDTH : UL_ECMP_TRIES;

	if (ul_is_kernels(arrived, p->oif, p->packet.out) || p->packet.tag.steers ||
	    p->packet.dest == UL_DEST_STANDBY)
		return verdict;
	if (arrived->out != UL_NO_PORT && !(ul_port(arrived->out)->flags & UL_PORT_UP))
		return verdict;
	/* A repair without a list may only mean that our hash met a dead member. */
	if (verdict == UL_V_REPAIR && (ul_listed(&arrived->tag) || ul_listed(&p->packet.tag)))
		return verdict;
	for (__u32 member = 0; member < tries; member++) {
		int found = ul_try_member(&p->packet, arrived, p->oif, member);

		if (found >= 0)
			return found;
	}
	return verdict;
}

/*
 * The kernel applied its rules before NAT changed the source. So in a quiet network,
 * a live next hop that is not ours may be a rule's doing.
 */
ul_global int ul_ruled_before_nat(const struct ul_stack_packet *p, const struct ul_packet *arrived)
{
	const struct ul_iface *oif;

	if (!p || !arrived || ul_is_kernels(arrived, p->oif, p->packet.out) ||
	    ul_tagged(&arrived->tag))
		return false;
	oif = ul_find_iface(p->oif, 0);
	if (oif && oif->flags & UL_IF_CORE &&
	    (ul_tagged(&p->packet.tag) || !(ul_port(arrived->out)->flags & UL_PORT_UP)))
		return false;
	return ul_ruled(&p->h.flow, p->iif ?: UL_LOOPBACK, p->mark, true);
}

ul_inline bool ul_has_room(const struct ul_stack_packet *p, __u32 option_len)
{
	return p->header_len + option_len <= (p->h.flow.v6 ? UL_IP6_MAX_HEADER : UL_IP4_MAX_HEADER);
}

/* Where the header has no room for the option, the tag travels in a tunnel. */
ul_inline void ul_choose_encoding(struct ul_stack_packet *p, const struct ul_tag *tag)
{
	bool tunnel = ul_ctl->tunnel || !ul_has_room(p, UL_OPT_LEN);

	p->tunnel_len = ul_tunnel_len(tag, p->h.flow.v6, tunnel);
	p->option_len = ul_option_len(tag, tunnel);
	if (tag->flags & UL_TAG_REMOTE) {
		p->tunnel_len = UL_IP_LEN(p->h.flow.v6) + sizeof(struct ul_gre);
		p->option_len = 0;
	}
}

/*
 * Decides for a parsed packet that has no tag on it. Counts nothing. Unless the
 * verdict forwards, the tag is left as it arrived, for ul_fall_back(). That holds
 * under a policy rule too: a packet that lost its tag here could be repaired
 * towards us again and again.
 */
ul_global int ul_stack_route(struct ul_stack_packet *p)
{
	struct ul_packet arrived;
	enum ul_verdict verdict;

	if (!p || !ul_is_ours_to_route(p))
		return UL_V_KERNEL;
	ul_recall(p);
	if (ul_ruled(&p->h.flow, p->iif ?: UL_LOOPBACK, p->mark, false))
		return UL_V_KERNEL;
	p->packet.ttl += !!p->iif;
	arrived = p->packet;
	verdict = ul_route(&p->h, &p->packet);
	if (!ul_verdict_forwards(verdict)) {
		p->packet.tag = arrived.tag;
		return verdict;
	}
	if (verdict != UL_V_FLOW && verdict != UL_V_FLOW_LEARN)
		verdict = ul_prefer_kernels(p, &arrived, verdict);
	if (ul_read_once(ul_ctl->rule_count) && ul_ruled_before_nat(p, &arrived)) {
		p->packet = arrived;
		return UL_V_KERNEL;
	}
	if (p->packet.ttl != arrived.ttl && (p->iif || verdict == UL_V_REPAIR))
		p->ttl = p->packet.ttl - 1;
	ul_choose_encoding(p, &p->packet.tag);
	return verdict;
}

ul_global int ul_rescues_live(struct ul_packet *packet, int verdict)
{
	struct ul_env env = { .tables = ul_only_value(&ul_tables) };

	return packet && env.tables && ul_rescues(&env, packet, verdict, ul_ctl->salt);
}

/* For a packet that ul_stack_route() left with @verdict, whose packet.out is the kernel's choice. */
ul_global int ul_stack_rescue(struct ul_stack_packet *p, int verdict)
{
	enum ul_verdict second;
	struct ul_packet packet;

	if (!p)
		return verdict;
	packet = p->packet;
	if (!ul_rescues_live(&packet, verdict))
		return verdict;
	second = ul_decide_on_live(&packet);
	if (!ul_verdict_forwards(second))
		return verdict;
	ul_rescued(&packet);
	p->ttl = packet.ttl == p->packet.ttl ? 0 : packet.ttl - 1;
	p->packet = packet;
	ul_choose_encoding(p, &packet.tag);
	return UL_V_REPAIR;
}

/* Whether a packet from the port @in might be for a prefix that the kernel has just lost. */
ul_inline bool ul_guards(__u32 in)
{
	return ul_read_once(ul_shared.state.guarding) && ul_takes_part(in);
}

/* Whether the kernel is to forward to @address, and another exit would take it. */
ul_inline bool ul_is_guarded(bool v6, const __be32 *address)
{
	struct ul_packet packet;

	ul_look_up(&packet, v6, address);
	return packet.dest < UL_MAX_DESTS && ul_backup(NULL, &packet)->exit;
}

/* p->option_len bytes, to go straight after the fixed header. */
ul_inline void ul_stack_option(const struct ul_stack_packet *p, struct ul_option *option)
{
	bool v6 = p->h.flow.v6;

	if (p->option_len == UL_OPT_LONG_LEN)
		ul_put_option(option, UL_OPT_LONG_LEN, v6, p->h.protocol, &p->packet);
	else
		ul_put_option(option, UL_OPT_LEN, v6, p->h.protocol, &p->packet);
	if (v6)
		option->head[1] += (p->header_len - UL_IP_LEN(v6)) / 8U;
}

ul_inline void ul_count_sent(const struct ul_stack_packet *p, enum ul_verdict verdict,
			     enum ul_counter by)
{
	ul_count(by);
	if (verdict == UL_V_REPAIR)
		ul_count(UL_C_STACK_REPAIR);
	if (ul_port(p->packet.out)->ifindex != p->oif)
		ul_count(UL_C_STACK_REDIRECTED);
}

#endif
