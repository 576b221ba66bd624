/* SPDX-License-Identifier: GPL-2.0 */
#ifndef UNLOOP_KMOD_UNLOOP_H
#define UNLOOP_KMOD_UNLOOP_H

#include <linux/bpf.h>
#include <linux/hrtimer.h>
#include <linux/skbuff.h>

#include "bpf/shared/query.h"
#include "netlink.h"

struct unloop_watched {
	u32 ifindex;
	bool lost;
};

/* Changed under the generic netlink mutex, with the timer stopped. */
struct unloop_net {
	struct net *net;
	struct bpf_prog __rcu *program; /* the hooks are registered while there is one */
	struct hrtimer timer;
	u32 listener;
	u32 count;
	struct unloop_watched *watched;
};

int unloop_report_carrier(const struct unloop_net *unloop, u32 ifindex);

int unloop_hooks_register(struct net *net);
void unloop_hooks_unregister(struct net *net);
struct unloop_net *unloop_net(const struct net *net);

/* These return 0, or an error after which the packet is only fit to be dropped. */
int unloop_option_add(struct sk_buff *skb, const struct ul_query *answer);
int unloop_option_remove4(struct sk_buff *skb);
int unloop_option_remove6(struct sk_buff *skb);

void unloop_carrier_init(struct unloop_net *unloop);
int unloop_carrier_watch(struct unloop_net *unloop, u32 listener, const u32 *ifindexes, u32 count);
void unloop_carrier_stop(struct unloop_net *unloop);

#endif
