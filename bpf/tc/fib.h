/* SPDX-License-Identifier: GPL-2.0 */
/* Questions to the kernel's routing tables. */
#ifndef UNLOOP_TC_FIB_H
#define UNLOOP_TC_FIB_H

#include "bpf/tc/stack_path.h"

#define UL_AF_INET 2
#define UL_AF_INET6 10

/* Asks the kernel for its route to @address. */
ul_inline long ul_ask_fib(struct __sk_buff *skb, bool v6, const __be32 *address,
			  struct bpf_fib_lookup *fib, __u32 flags)
{
	fib->ifindex = skb->ifindex;
	fib->family = v6 ? UL_AF_INET6 : UL_AF_INET;
	__builtin_memcpy(fib->ipv6_dst, address, sizeof(fib->ipv6_dst));
	return bpf_fib_lookup(skb, fib, sizeof(*fib), flags);
}

/* Whether the main table sends packets for @address to a core interface, or to just this one. */
ul_inline bool ul_main_table_leads(struct __sk_buff *skb, bool v6, const __be32 *address,
				   bool to_this)
{
	struct bpf_fib_lookup fib = { 0 };
	long found = ul_ask_fib(skb, v6, address, &fib, BPF_FIB_LOOKUP_DIRECT);
	const struct ul_iface *iface = ul_find_iface(fib.ifindex, 0);

	if (found != BPF_FIB_LKUP_RET_SUCCESS && found != BPF_FIB_LKUP_RET_NO_NEIGH)
		return false;
	return to_this ? fib.ifindex == skb->ifindex : iface && iface->flags & UL_IF_CORE;
}

ul_global int ul_main_table_leads_in(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	return p && ul_main_table_leads(skb, p->h.flow.v6, p->h.flow.dst, false);
}

ul_global int ul_is_reverse_path(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	return p && ul_main_table_leads(skb, p->h.flow.v6, p->h.flow.src, true);
}

ul_global int ul_main_table_lacks(struct __sk_buff *skb, const struct ul_stack_packet *p)
{
	struct bpf_fib_lookup fib = { 0 };

	if (!p || p->packet.dest == UL_DEST_KERNEL)
		return false;
	return p->packet.dest == UL_DEST_NONE ||
	       ul_ask_fib(skb, p->h.flow.v6, p->h.flow.dst, &fib, BPF_FIB_LOOKUP_DIRECT) ==
		       BPF_FIB_LKUP_RET_NOT_FWDED;
}

#endif
