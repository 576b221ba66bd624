/* SPDX-License-Identifier: GPL-2.0 */
/* Everything that can become of a packet. Each verdict is also a counter of that name. */
#ifndef UNLOOP_VERDICT_H
#define UNLOOP_VERDICT_H

#include "compiler.h"

#define UL_FORWARD_VERDICTS(X)                                          \
	X(FORWARD, "forward", "sent along a shortest path")             \
	X(REPAIR, "repair", "sent around a failure")                    \
	X(ERA_SWITCH, "era_switch", "moved to this router's base view") \
	X(FLOW, "flow", "sent to the port that its flow is pinned to")  \
	X(FLOW_LEARN, "flow_learn", "sent along a shortest path, and its flow pinned")

#define UL_PASS_VERDICTS(X)                                                         \
	X(EXIT, "exit", "reached its egress router")                                \
	X(KERNEL, "kernel", "its route is the kernel's, or the tables have no way") \
	X(NO_VIEW, "no_view", "no tables for its destination")

#define UL_DROP_VERDICTS(X)                                                           \
	X(DROP_LISF, "drop_lisf", "arrived from a neighbour that it would loop with") \
	X(DROP_UNREACHABLE, "drop_unreachable", "no live way to its destination")     \
	X(DROP_ERA, "drop_era", "would have changed views once too often")            \
	X(DROP_DEMAND, "drop_demand", "its entry is still being computed")

#define UL_VERDICTS(X) UL_FORWARD_VERDICTS(X) UL_PASS_VERDICTS(X) UL_DROP_VERDICTS(X)

#define UL_VERDICT_ENUM(id, name, text) UL_V_##id,

enum ul_verdict {
	UL_VERDICTS(UL_VERDICT_ENUM) UL_V_COUNT
};

ul_inline bool ul_verdict_forwards(enum ul_verdict verdict)
{
	return verdict < UL_V_EXIT;
}

ul_inline bool ul_verdict_drops(enum ul_verdict verdict)
{
	return verdict >= UL_V_DROP_LISF;
}

#endif
