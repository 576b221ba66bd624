/* SPDX-License-Identifier: GPL-2.0 */
/* Gives a packet the mark of shared/mark.h as it enters the stack. */
#ifndef UNLOOP_TC_MARK_H
#define UNLOOP_TC_MARK_H

#include "bpf/tc/fib.h"

/* Decides ahead of time. Returns the port, unless the kernel's choice will do. */
ul_global int ul_foresee_port(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	struct ul_packet packet;
	enum ul_verdict verdict;

	if (!p || ul_ruled(&p->h.flow, skb->ifindex, 0, false))
		return UL_NO_PORT;
	packet = p->packet;
	verdict = ul_route(&p->h, &packet);
	if (!ul_verdict_forwards(verdict))
		return UL_NO_PORT;
	/* Such flows stay on the kernel's path, if that is one of ours. */
	if (packet.dest & UL_DEST_KERNEL_CHOOSES && !ul_listed(&packet.tag) &&
	    !ul_listed(&p->packet.tag))
		return UL_NO_PORT;
	if (verdict == UL_V_FORWARD && !ul_tagged(&packet.tag) && ul_main_table_leads_in(skb, p))
		return UL_NO_PORT;
	return packet.out;
}

/*
 * A repair may have shed its tag before it gets here. So any neighbour that takes
 * part may bring what comes from across the core, but only a tag excuses other sources.
 */
ul_inline bool ul_may_come_this_way(const struct ul_stack_packet *p)
{
	if (!ul_takes_part(p->packet.in))
		return false;
	if (ul_tagged(&p->packet.tag))
		return ul_has_way_back(p->h.flow.v6, p->h.flow.src);
	return ul_lookup(p->h.flow.v6, p->h.flow.src) >= UL_MAX_DESTS;
}

ul_inline void ul_mark(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	__u32 marks = ul_read_once(ul_ctl->marks), mark = 0;

	if (ul_likely(!marks) || skb->mark || !ul_leased())
		return;
	if (marks & UL_MARKS_IN(p->h.flow.v6 & 1) && ul_may_come_this_way(p) &&
	    !ul_is_reverse_path(skb, p))
		mark = UL_MARK_IN(p->packet.in);
	if (marks & UL_MARKS_OUT(p->h.flow.v6 & 1))
		mark |= UL_MARK_OUT(ul_foresee_port(skb, p));
	if (mark)
		skb->mark = UL_MARK_MAGIC | mark;
}

#endif
