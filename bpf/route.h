/* SPDX-License-Identifier: GPL-2.0 */
/*
 * ul_decide() on the live maps, with what goes before and after it: the prefix
 * table, policy rules, the on-demand cache and FAMTAR's flow table.
 */
#ifndef UNLOOP_ROUTE_H
#define UNLOOP_ROUTE_H

#include "bpf/maps.h"
#include "bpf/shared/parse.h"
#include "bpf/shared/trie.h"

struct ul_env {
	const __u32 *tables;

	/* For ul_route_inline(). */
	bool brief; /* call nothing, and give up after two entries */
	const struct ul_flow_key *flow; /* if brief: to be hashed only at need */
	bool v6;
};

ul_inline const struct ul_state *ul_env_state(const struct ul_env *env __attribute__((unused)))
{
	return &ul_shared.state;
}

ul_inline __u32 ul_env_word(const struct ul_env *env, __u32 index)
{
	__u64 at = index;

	barrier_var(at);
	return ul_likely(at < ul_sizes.tables) ? env->tables[at] : 0;
}

/* CPUs race for the count, which at worst lets a few more requests through. */
ul_inline bool ul_may_request(void)
{
	__u64 now = bpf_jiffies64();

	if (ul_ctl->demand_jiffy != now) {
		ul_ctl->demand_jiffy = now;
		ul_ctl->demand_count = 0;
	}
	if (ul_ctl->demand_count >= ul_ctl->demand_burst)
		return false;
	ul_ctl->demand_count++;
	return true;
}

/* Returns the slot, or -1 having asked the daemon. */
ul_global int ul_ask_demand(struct ul_packet *packet, __u32 view)
{
	struct ul_demand_key key = { .view = view };
	const struct ul_demand_value *value;

	if (!packet)
		return -1;
	key.dest = packet->dest & ~UL_DEST_TRAITS;
	key.name = ul_shared.state.view[view % UL_MAX_VIEWS].name;
	key.blacklist = packet->blacklist;
	value = bpf_map_lookup_elem(&ul_demand, &key);
	if (value) {
		packet->blacklist = value->blacklist;
		return value->slot;
	}
	if (ul_may_request() && !bpf_ringbuf_output(&ul_requests, &key, sizeof(key), 0))
		ul_count(UL_C_DEMAND_REQUEST);
	else
		ul_count(UL_C_DEMAND_LIMITED);
	return -1;
}

ul_inline bool ul_env_demand(const struct ul_env *env, struct ul_packet *packet, __u32 view,
			     __u32 *slot)
{
	int answer = env->brief ? -1 : ul_ask_demand(packet, view);

	*slot = answer;
	return answer >= 0;
}

#include "bpf/shared/fallback.h"

/* No more than a turn needs: on Linux 6.1 the deepest calls have no stack to spare. */
struct ul_scan_loop {
	const __u32 *tables;
	const struct ul_view *view;
	struct ul_packet *packet;
	struct ul_scan *scan;
	__u32 flags;
};

static long ul_scan_turn(__u32 turn __attribute__((unused)), struct ul_scan_loop *loop)
{
	struct ul_env env = { .tables = loop->tables };
	struct ul_lookup lookup = { &env, loop->view, loop->packet, loop->flags, 0 };

	return ul_scan_step(&lookup, loop->scan);
}

/*
 * Older verifiers follow a callback only once. Here they know nothing of what
 * @scan holds, so that once stands for every turn.
 */
ul_global int ul_scan_live(struct ul_packet *packet, const struct ul_view *view, __u32 flags,
			   struct ul_scan *scan)
{
	struct ul_scan_loop loop = { ul_only_value(&ul_tables), view, packet, scan, flags };

	if (packet && view && scan && loop.tables)
		bpf_loop(UL_MAX_ROW, ul_scan_turn, &loop, 0);
	return 0;
}

ul_inline __u32 ul_hash(const struct ul_lookup *l)
{
	const struct ul_env *env = l->env;
	bool ports = !(l->packet->dest & UL_DEST_BY_ADDRESS);

	if (!env->brief)
		return l->packet->hash;
	return ul_flow_hash(env->flow, env->v6, ports, ul_ctl->salt);
}

/* Two steps find the shortest path or the first repair, and so are worth having inline. */
ul_inline void ul_scan_steps(const struct ul_lookup *l, struct ul_scan *scan)
{
	struct ul_scan rest;

	if (ul_likely(ul_scan_step(l, scan)) || ul_scan_step(l, scan) || l->env->brief)
		return;
	rest = *scan;
	ul_scan_live(l->packet, l->view, l->flags, &rest);
	*scan = rest;
}

ul_global int ul_walk(__u32 entry, __u32 cover, __u64 high, __u64 low)
{
	struct ul_trie trie = { ul_only_value(&ul_prefixes), ul_sizes.prefixes };

	return trie.words ? ul_trie_walk(trie, entry, cover, high, low) : UL_DEST_NONE;
}

ul_inline __u64 ul_half_address(const __be32 *words)
{
	return (__u64)bpf_ntohl(words[0]) << 32 | bpf_ntohl(words[1]);
}

ul_inline __u32 ul_prefix_value(bool v6, const __be32 *address)
{
	struct ul_trie trie = { ul_only_value(&ul_prefixes), ul_sizes.prefixes };
	__u32 entry, cover = 0;

	if (!trie.words)
		return UL_DEST_NONE;
	if (v6)
		return ul_walk(ul_trie_start6(trie, ul_half_address(address)), 0,
			       ul_half_address(address), ul_half_address(address + 2));
	entry = ul_trie_start4(trie, bpf_ntohl(address[0]), &cover);
	if (ul_likely((__s32)entry > 0))
		return entry;
	return entry ? (__u32)ul_walk(entry, cover, (__u64)bpf_ntohl(address[0]) << 32, 0) : cover;
}

/* Sets the packet's prefix and destination. */
ul_inline void ul_look_up(struct ul_packet *packet, bool v6, const __be32 *address)
{
	ul_set_prefix(NULL, packet, ul_prefix_value(v6, address));
}

/* The destination alone. */
ul_inline __u32 ul_lookup(bool v6, const __be32 *address)
{
	struct ul_packet packet;

	ul_look_up(&packet, v6, address);
	return packet.dest;
}

/* Whether loose rp_filter would let @source in. */
ul_inline bool ul_has_way_back(bool v6, const __be32 *source)
{
	__u32 value = ul_prefix_value(v6, source);

	return value != UL_DEST_NONE && value != UL_DEST_NO_SOURCE;
}

enum ul_match {
	UL_MATCH_NONE,
	UL_MATCH_MAIN,
	UL_MATCH_AWAY,
};

ul_global int ul_match_rule(const struct ul_flow_key *flow, __u32 iif, __u32 mark, __u32 index,
			    __u32 any_source)
{
	const struct ul_rule *rule = &ul_ctl->rule[index % UL_MAX_RULES];
	__u32 flags = rule->flags, src = 0, dst = 0, by_source = 0, others;

	if (!flow || !(flags & UL_RULE_FAMILY(flow->v6 & 1)))
		return UL_MATCH_NONE;
	for (int i = 0; i < 4; i++) {
		src |= (flow->src[i] ^ rule->src[i]) & rule->src_mask[i];
		dst |= (flow->dst[i] ^ rule->dst[i]) & rule->dst_mask[i];
		by_source |= rule->src_mask[i];
	}
	if (dst)
		return UL_MATCH_NONE;
	/* Take the source to be whichever leads away from the main table. */
	if (any_source && by_source)
		src = !(flags & UL_RULE_MAIN) == !!(flags & UL_RULE_NOT);
	others = src | ((mark ^ rule->mark) & rule->mark_mask) | (rule->iif && rule->iif != iif);
	if (!others == !!(flags & UL_RULE_NOT))
		return UL_MATCH_NONE;
	if (flags & UL_RULE_IF_LONG && ul_prefix_value(flow->v6, flow->dst) & UL_DEST_SHORT)
		return UL_MATCH_NONE;
	return flags & UL_RULE_MAIN ? UL_MATCH_MAIN : UL_MATCH_AWAY;
}

/* Enough to pass over most rules: a VPN's select by destination or by mark. */
ul_inline bool ul_surely_misses(const struct ul_rule *rule, const struct ul_flow_key *flow,
				__u32 mark)
{
	__u32 marks = rule->flags & UL_RULE_NOT ? 0 : (mark ^ rule->mark) & rule->mark_mask;

	return marks | ((flow->dst[0] ^ rule->dst[0]) & rule->dst_mask[0]);
}

/*
 * Whether the policy rules take a packet away from the main table, or with @any_source
 * might have before NAT. @iif is the loopback for the router's own packets.
 */
ul_global int ul_ruled(const struct ul_flow_key *flow, __u32 iif, __u32 mark, __u32 any_source)
{
	__u32 count = ul_read_once(ul_ctl->rule_count);

	if (!flow || count > UL_MAX_RULES)
		return true;
	for (__u32 i = 0; i < count; i++) {
		enum ul_match match;

		if (ul_surely_misses(&ul_ctl->rule[i], flow, mark))
			continue;
		match = ul_match_rule(flow, iif, mark, i, any_source);
		if (match)
			return match == UL_MATCH_AWAY;
	}
	return false;
}

ul_global int ul_decide_once(struct ul_packet *packet)
{
	struct ul_env env = { .tables = ul_only_value(&ul_tables) };

	if (!packet || !env.tables)
		return UL_V_NO_VIEW;
	return ul_decide(&env, packet);
}

ul_global int ul_try_again_live(struct ul_packet *packet, int verdict)
{
	struct ul_env env = { .tables = ul_only_value(&ul_tables) };

	return packet && env.tables && ul_try_again(&env, packet, verdict);
}

ul_global int ul_find_exit_live(__u32 area, __u32 name)
{
	struct ul_env env = { .tables = ul_only_value(&ul_tables) };

	return env.tables ? ul_find_exit(&env, area, name) : 0;
}

ul_global int ul_follow_exit_live(struct ul_packet *packet)
{
	struct ul_env env = { .tables = ul_only_value(&ul_tables) };
	__u32 found = 0;

	if (!packet || !env.tables)
		return 0;
	for (__u32 area = 0; area < UL_MAX_AREAS && !found; area++) {
		if (ul_port_at(&env, packet->in)->areas >> area & 1)
			found = ul_find_exit_live(area, packet->tag.exit);
	}
	ul_follow_exit(&env, packet, found);
	return 0;
}

/* These two are ul_decide_on() and ul_decide_all(). A restart and each steering are one try more. */
ul_inline enum ul_verdict ul_decide_on_live(struct ul_packet *packet)
{
	int verdict = UL_V_NO_VIEW;

#pragma nounroll
	for (int tries = 0; tries < UL_MAX_STEERS + 2; tries++) {
		verdict = ul_decide_once(packet);
		if (!ul_verdict_drops(verdict) || !ul_try_again_live(packet, verdict))
			break;
	}
	return verdict;
}

ul_inline enum ul_verdict ul_decide_live(struct ul_packet *packet)
{
	if (ul_begin(NULL, packet))
		ul_follow_exit_live(packet);
	return ul_decide_on_live(packet);
}

/* These two keep the key off the deepest stack. Linux 6.1 takes keys from nowhere else. */
ul_global int ul_recall_flow(const struct ul_headers *h, struct ul_packet *packet)
{
	__u64 now = bpf_jiffies64();
	struct ul_flow_key key;
	struct ul_flow *flow;

	if (!h || !packet)
		return 0;
	key = h->flow;
	flow = bpf_map_lookup_elem(&ul_flows, &key);
	if (!flow || (__s64)(now - flow->seen) > (__s64)ul_ctl->flow_idle)
		return 0;
	packet->flow_port = flow->port;
	packet->flow_ttl = flow->ttl;
	if (ul_ctl->normalize_ttl && packet->in == UL_NO_PORT)
		packet->ttl = packet->flow_ttl;
	if (flow->seen != now)
		flow->seen = now;
	return 0;
}

/* A flow that finds the table full is routed like any packet. */
ul_global int ul_learn_flow(const struct ul_headers *h, const struct ul_packet *packet)
{
	struct ul_flow *flow, learnt = { .seen = bpf_jiffies64() };
	struct ul_flow_key key;

	if (!h || !packet)
		return UL_V_FORWARD;
	key = h->flow;
	learnt.port = packet->out;
	learnt.ttl = packet->ttl;
	flow = bpf_map_lookup_elem(&ul_flows, &key);
	if (flow) {
		*flow = learnt;
	} else if (bpf_map_update_elem(&ul_flows, &key, &learnt, BPF_ANY)) {
		ul_count(UL_C_FLOW_FULL);
		return UL_V_FORWARD;
	}
	return UL_V_FLOW_LEARN;
}

/* FAMTAR section III. */
ul_inline enum ul_verdict ul_decide_flow(const struct ul_headers *h, struct ul_packet *packet)
{
	enum ul_verdict verdict;

	ul_recall_flow(h, packet);
	verdict = ul_decide_live(packet);
	return verdict == UL_V_FLOW_LEARN ? ul_learn_flow(h, packet) : (int)verdict;
}

/* ul_route() for a packet that has its destination. */
ul_inline enum ul_verdict ul_route_found(const struct ul_headers *h, struct ul_packet *packet)
{
	bool ports = !(packet->dest & UL_DEST_BY_ADDRESS);

	if (h->flow.v6)
		packet->hash = ul_flow_hash(&h->flow, true, ports, ul_ctl->salt);
	else
		packet->hash = ul_flow_hash(&h->flow, false, ports, ul_ctl->salt);
	if (ul_uses.flows && packet->dest >= UL_MAX_DESTS)
		return ul_decide_flow(h, packet);
	return ul_decide_live(packet);
}

/*
 * Decides for a parsed packet whose packet->in is set, and returns the verdict,
 * uncounted. packet->ttl is the TTL on arrival; FAMTAR may replace it.
 */
ul_global int ul_route(const struct ul_headers *h, struct ul_packet *packet)
{
	if (!h || !packet)
		return UL_V_NO_VIEW;
	ul_look_up(packet, h->flow.v6, h->flow.dst);
	return ul_route_found(h, packet);
}

ul_global int ul_route_at_length(const struct ul_headers *h, struct ul_packet *packet)
{
	return h && packet ? ul_route_found(h, packet) : UL_V_NO_VIEW;
}

/*
 * The same as ul_route(). Most packets have no tag, and find their way in the first
 * two entries of a row. Compiled for those alone, ul_decide() stays in registers.
 */
ul_inline enum ul_verdict ul_route_inline(const struct ul_headers *h, struct ul_packet *packet,
					  bool v6)
{
	struct ul_packet plain = { .in = packet->in };
	struct ul_env env = { ul_only_value(&ul_tables), true, &h->flow, v6 };

	ul_look_up(&plain, v6, h->flow.dst);
	packet->prefix = plain.prefix;
	packet->dest = plain.dest;
	if (ul_likely(env.tables && !ul_uses.flows && !ul_tagged(&packet->tag))) {
		enum ul_verdict verdict = ul_decide(&env, &plain);

		if (ul_likely(!ul_verdict_drops(verdict))) {
			packet->out = plain.out;
			packet->tag = plain.tag;
			return verdict;
		}
	}
	return ul_route_at_length(h, packet);
}

#endif
