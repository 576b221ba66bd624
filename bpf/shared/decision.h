/* SPDX-License-Identifier: GPL-2.0 */
/* What goes into ul_decide() and comes out of it. */
#ifndef UNLOOP_DECISION_H
#define UNLOOP_DECISION_H

#include "state.h"
#include "verdict.h"
#include "wire.h"

struct ul_packet {
	__u32 prefix; /* the prefix table's value */
	__u32 dest; /* what that stands for, until the packet is steered */
	__u32 hash; /* of the flow, salted per router; shares out equal-cost entries */
	__u16 in;
	__u16 out;
	__u16 flow_port; /* FAMTAR: what the flow table holds, or UL_NO_PORT */
	__u8 flow_ttl;
	__u8 ttl;
	bool passed_over; /* a port was skipped for UL_PORT_AVOID; starts false */
	bool second_try; /* in which none is; starts false */
	__u8 restart; /* the view for a second try to start afresh in, or 0 */
	struct ul_tag tag;
	struct ul_blacklist blacklist; /* only with UL_TAG_EXPLICIT */
};

/* The key of the on-demand cache, and a request to the daemon to fill it. */
struct ul_demand_key {
	__u32 dest;
	__u16 view; /* index into ul_state.view */
	__u16 name; /* of that view, since indexes are used again */
	struct ul_blacklist blacklist;
};

#define UL_SLOT_EXIT (UL_MAX_SLOTS + 1) /* a dearer exit is now the best */

struct ul_demand_value {
	__u32 slot; /* UL_MAX_SLOTS if there is no way on, or UL_SLOT_EXIT */
	struct ul_blacklist blacklist;
};

#endif
