/* SPDX-License-Identifier: GPL-2.0 */
/* Answers the queries of unloop.ko. It is an XDP program by type alone, and is never attached. */
#ifndef UNLOOP_MODULE_H
#define UNLOOP_MODULE_H

#include "bpf/tc/stack_path.h"
#include "bpf/rewrite.h"

/* Returns false for a packet that tc is to deal with, as it does with any that has a tag. */
ul_global int ul_read_query(struct xdp_md *ctx, struct ul_stack_packet *p)
{
	const struct ul_query *query = ul_data(ctx);
	const void *end = ul_data_end(ctx);

	if (!p || (const void *)query->head > end)
		return false;
	p->iif = query->iif;
	p->oif = query->oif;
	p->mark = ul_mark_is_ours(query->mark) ? 0 : query->mark;
	p->tc_index = query->tc_index;
	p->bound = query->bound;
	if (query->v6 ? ul_stack_parse(p, query->head, end, true) :
			ul_stack_parse(p, query->head, end, false))
		return false;
	return !p->h.tunnel_len && !p->h.option_len;
}

/* Only the module can tag our own UDP bundle for every device, and only it knows the segments. */
ul_inline bool ul_option_may_fit(const struct ul_stack_packet *p, __u32 mtu)
{
	return p->h.len + p->option_len <= mtu ||
	       (p->h.len > mtu && !p->iif && p->h.protocol == IPPROTO_UDP);
}

ul_global int ul_answer_query(struct xdp_md *ctx, const struct ul_stack_packet *p, int verdict)
{
	struct ul_query *query = ul_data(ctx);
	const struct ul_port *port;

	if (!p || (void *)query->head > ul_data_end(ctx))
		return UL_ANSWER_LEAVE;
	port = ul_port(p->packet.out);
	query->ifindex = port->ifindex;
	query->mtu = port->mtu;
	__builtin_memcpy(query->neighbor, port->address, sizeof(query->neighbor));
	if (p->tunnel_len || p->ttl || !ul_has_room(p, p->option_len) ||
	    (p->option_len && !ul_option_may_fit(p, port->mtu)))
		return UL_ANSWER_SEND;
	query->finished = true;
	query->option_len = p->option_len;
	ul_stack_option(p, (struct ul_option *)query->option);
	ul_count_sent(p, verdict, UL_C_MODULE_SENT);
	return UL_ANSWER_SEND;
}

/* A query does not say which of an interface's neighbours the kernel chose. */
ul_inline bool ul_needs_next_hop(const struct ul_stack_packet *p)
{
	const struct ul_iface *oif = ul_find_iface(p->oif, 0);

	return p->packet.dest & UL_DEST_KERNEL_CHOOSES && oif && oif->flags & UL_IF_SHARED;
}

SEC("xdp")
int unloop_module(struct xdp_md *ctx)
{
	struct ul_stack_packet p = { 0 };
	enum ul_verdict verdict;

	if (!ul_read_query(ctx, &p))
		return UL_ANSWER_LEAVE;
	verdict = ul_stack_route(&p);
	if (ul_verdict_forwards(verdict))
		return ul_needs_next_hop(&p) ? UL_ANSWER_LEAVE : ul_answer_query(ctx, &p, verdict);
	if (!ul_is_final(NULL, &p.packet, verdict))
		return UL_ANSWER_LEAVE;
	ul_count(verdict);
	return UL_ANSWER_DROP;
}

#endif
