// SPDX-License-Identifier: GPL-2.0
/*
 * BPF_PROG_TEST_RUN reuses one frame, which a forwarder changes. The driver
 * makes it a fresh frame to the next destination of a list, and then jumps to
 * the program under test, which is thus the very program that ships.
 */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "bpf/shared/compiler.h"
#include "driver.h"

#define AF_INET 2
#define AF_INET6 10
#define SENT_TTL 64

const volatile struct driver_setup setup;
struct driver_state state;

struct {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u32);
} target SEC(".maps");

ul_inline void *data(const struct xdp_md *ctx)
{
	return (void *)(long)ctx->data;
}

ul_inline void *data_end(const struct xdp_md *ctx)
{
	return (void *)(long)ctx->data_end;
}

ul_inline void *network(struct ethhdr *eth)
{
	return (void *)(eth + 1) + (setup.vlan ? sizeof(setup.vlan) : 0);
}

ul_inline bool write_headers(struct xdp_md *ctx, bool v6)
{
	const __u32 *varied = state.packets[state.next++ & setup.mask & (DRIVER_MAX_PACKETS - 1)];
	const int words = v6 ? 10 : 5, first = DRIVER_FIRST_VARIED(v6);
	struct ethhdr *eth = data(ctx);
	__u32 *ip = network(eth);

	if ((void *)(ip + words + 2) > data_end(ctx))
		return false;
	for (int i = 0; i < 3; i++)
		((__u32 *)eth)[i] = setup.macs[i];
	if (setup.vlan)
		((__u32 *)eth)[3] = setup.vlan;
	((__be16 *)ip)[-1] = v6 ? bpf_htons(ETH_P_IPV6) : bpf_htons(ETH_P_IP);
	for (int i = 0; i < first; i++)
		ip[i] = setup.ip[i];
	for (int i = 0; i < DRIVER_VARIED; i++)
		ip[first + i] = varied[i];
	for (int i = words; !v6 && setup.option && i < words + 2; i++)
		ip[i] = setup.ip[i];
	return true;
}

ul_inline bool refresh(struct xdp_md *ctx)
{
	int grown = data_end(ctx) - data(ctx) - setup.frame_len;

	if (grown && bpf_xdp_adjust_head(ctx, grown))
		return false;
	return setup.v6 ? write_headers(ctx, true) : write_headers(ctx, false);
}

SEC("xdp")
int drive(struct xdp_md *ctx)
{
	if (refresh(ctx))
		bpf_tail_call(ctx, &target, 0);
	return XDP_ABORTED;
}

/* Behind the driver, this measures the harness. */
SEC("xdp")
int nothing(void)
{
	return XDP_DROP;
}

/* On the far end of a router's links: sends IPv4 frames round again, while the budget lasts. */
SEC("xdp")
int loop(struct xdp_md *ctx)
{
	const struct ethhdr *eth = data(ctx);
	const struct iphdr *ip = (const void *)(eth + 1);

	if ((void *)(ip + 1) > data_end(ctx) || eth->h_proto != bpf_htons(ETH_P_IP) ||
	    !state.budget)
		return XDP_DROP;
	if (ip->ttl != SENT_TTL - 1)
		state.wrong++;
	if (!--state.budget)
		state.finished = bpf_ktime_get_ns();
	return refresh(ctx) ? bpf_redirect(setup.loop_ifindex, 0) : XDP_DROP;
}

/* On the far end of a router's links: notes when traffic leaves one link, and reaches another. */
SEC("xdp")
int arrive(struct xdp_md *ctx)
{
	const struct ethhdr *eth = data(ctx);

	if ((void *)(eth + 1) > data_end(ctx) || eth->h_proto != bpf_htons(ETH_P_IP))
		return XDP_DROP;
	if (ctx->ingress_ifindex == state.doomed_ifindex)
		state.last_before = bpf_ktime_get_ns();
	else if (!state.first_after && data_end(ctx) - data(ctx) > setup.frame_len)
		state.first_after = bpf_ktime_get_ns();
	return XDP_DROP;
}

ul_inline int forward_by_fib(struct xdp_md *ctx, struct bpf_fib_lookup *fib)
{
	fib->ifindex = ctx->ingress_ifindex;
	return bpf_fib_lookup(ctx, fib, sizeof(*fib), 0);
}

ul_inline int send(struct ethhdr *eth, const struct bpf_fib_lookup *fib)
{
	for (int i = 0; i < ETH_ALEN / 2; i++) {
		((__u16 *)eth->h_dest)[i] = ((const __u16 *)fib->dmac)[i];
		((__u16 *)eth->h_source)[i] = ((const __u16 *)fib->smac)[i];
	}
	if (setup.vlan)
		*(__be16 *)(eth + 1) = bpf_htons(DRIVER_VLAN(fib->ifindex));
	return bpf_redirect(fib->ifindex, 0);
}

ul_inline int baseline4(struct xdp_md *ctx, struct ethhdr *eth, struct iphdr *ip)
{
	struct bpf_fib_lookup fib = { .family = AF_INET };
	__u32 check;

	if ((void *)(ip + 1) > data_end(ctx) || ip->ttl <= 1)
		return XDP_PASS;
	fib.tos = ip->tos;
	fib.l4_protocol = ip->protocol;
	fib.tot_len = bpf_ntohs(ip->tot_len);
	fib.ipv4_src = ip->saddr;
	fib.ipv4_dst = ip->daddr;
	if (forward_by_fib(ctx, &fib))
		return XDP_PASS;
	check = ip->check + bpf_htons(0x100);
	ip->check = check + (check >= 0xffff);
	ip->ttl--;
	return send(eth, &fib);
}

ul_inline int baseline6(struct xdp_md *ctx, struct ethhdr *eth, struct ipv6hdr *ip)
{
	struct bpf_fib_lookup fib = { .family = AF_INET6 };

	if ((void *)(ip + 1) > data_end(ctx) || ip->hop_limit <= 1)
		return XDP_PASS;
	fib.flowinfo = *(__be32 *)ip & bpf_htonl(0x0fffffff);
	fib.l4_protocol = ip->nexthdr;
	fib.tot_len = bpf_ntohs(ip->payload_len) + sizeof(*ip);
	__builtin_memcpy(fib.ipv6_src, &ip->saddr, sizeof(fib.ipv6_src));
	__builtin_memcpy(fib.ipv6_dst, &ip->daddr, sizeof(fib.ipv6_dst));
	if (forward_by_fib(ctx, &fib))
		return XDP_PASS;
	ip->hop_limit--;
	return send(eth, &fib);
}

/* The least that forwards by the kernel's FIB: no counter, and no check that the helper omits. */
SEC("xdp")
int baseline(struct xdp_md *ctx)
{
	struct ethhdr *eth = data(ctx);
	void *ip = network(eth);
	const __be16 *type = ip - sizeof(*type);

	if (ip > data_end(ctx))
		return XDP_PASS;
	if (*type == bpf_htons(ETH_P_IP))
		return baseline4(ctx, eth, ip);
	return *type == bpf_htons(ETH_P_IPV6) ? baseline6(ctx, eth, ip) : XDP_PASS;
}

char LICENSE[] SEC("license") = "GPL";
