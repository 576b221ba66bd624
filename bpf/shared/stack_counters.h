/* SPDX-License-Identifier: GPL-2.0 */
/* What the tc programs and the module's program count. A verdict that drops keeps its own name. */
#ifndef UNLOOP_STACK_COUNTERS_H
#define UNLOOP_STACK_COUNTERS_H

#define UL_STACK_COUNTERS(X)                                                                   \
	X(STACK_UNTAGGED, "stack_untagged", "had a tag removed by tc")                         \
	X(STACK_SENT, "stack_sent", "crossed the stack and was sent on by tc")                 \
	X(MODULE_SENT, "module_sent", "crossed the stack and was routed by the module")        \
	X(STACK_REPAIR, "stack_repair", "sent around a failure by tc or the module")           \
	X(STACK_REDIRECTED, "stack_redirected", "left by another interface than the kernel's") \
	X(STACK_RETURNED, "stack_returned",                                                    \
	  "skipped the stack: ours and back on a detour, or for a route just gone")            \
	X(STACK_TOO_BIG, "stack_too_big", "did not fit, and tc told its sender")               \
	X(STACK_FRAGMENTED, "stack_fragmented", "did not fit, and tc fragmented it")           \
	X(DROP_NO_ROUTE, "drop_no_route", "had no route but the last resort")                  \
	X(DROP_NO_FIT, "drop_no_fit", "did not fit, and tc could not divide it")               \
	X(DROP_STACK_EDIT, "drop_stack_edit", "tc could not add or remove its tag")

#endif
