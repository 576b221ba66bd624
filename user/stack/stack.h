/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the daemon knows of the kernel's stack, and what it changes there.
 *
 * XDP is a short cut, to be taken only where it skips nothing that the operator
 * has configured. stack_judge() says where that is. Everywhere else packets
 * cross the stack and are decided as they leave it, by tc or by unloop.ko, and
 * stack_update() sees to it that they get that far while a port is down.
 *
 * One thread makes all calls, but for stack_carrier_read().
 */
#ifndef UNLOOP_STACK_H
#define UNLOOP_STACK_H

#include "bpf/shared/state.h"
#include "util/error.h"
#include "util/prefix.h"
#include "util/vec.h"

/* Our rules and routes. They say nothing about where packets should go: ignore them. */
#define STACK_PROTOCOL 158
#define STACK_TABLE 61158
#define STACK_HOLD_TABLE 61159
#define STACK_MARK_TABLES 61440 /* plus a port's number */

#define STACK_REASON_LEN 128

struct stack;

/* An empty reason means that XDP skips nothing. */
struct stack_verdict {
	char ingress[STACK_REASON_LEN]; /* why what arrives here must cross the stack */
	char egress[STACK_REASON_LEN]; /* why XDP must not send here */
	char software[STACK_REASON_LEN]; /* why attaching XDP would cost it its offloads */
	bool loose_rpf; /* packets from here need a route to their source */
	bool no_frames; /* the egress reason is only that the device takes none, as yet */
	bool needs_peer; /* a veth: frames from XDP may vanish once its peer detaches */
};

/* The data plane, as far as the stack must follow it. */
struct stack_plane {
	/* UL_MAX_PORTS of them, unused ones with ifindex 0. NULL when only observing. */
	const struct ul_port *ports;
	/* A port is down, and the kernel's routes may not have caught up with that. */
	bool repairing;
	int module_prog; /* the program for the module, or -1 */
};

/* The operator's policy rules, as far as ours must fit among them. */
struct stack_rules {
	u32 main_priority[2]; /* of the rule that leads to the main table, by family; or 0 */
	bool match_our_marks; /* some rule may */
};

/* A prefix to be led to the last resort whatever covers it, or a part of one that is not. */
struct stack_hold {
	struct prefix prefix;
	bool exception;
};

typedef VEC(struct stack_hold) stack_hold_vec;

/* Takes over what an earlier daemon changed and recorded in @run_dir. */
int stack_open(const char *run_dir, struct stack **stack, struct error *err);

/* With @restore, first undoes every change. Without, leaves them to the next daemon. */
void stack_close(struct stack *stack, bool restore);

/* Undoes what a daemon that is gone has changed. */
int stack_restore(const char *run_dir, struct error *err);

/* Call stack_process() when this is readable, which is at least once a second. */
int stack_fd(const struct stack *stack);

/* Returns true if stack_judge() or stack_has_module() may now answer otherwise. */
bool stack_process(struct stack *stack);

/*
 * Makes no system call. What could not be found out counts as a reason. Follows
 * our own attachments too, through stack_process().
 */
void stack_judge(const struct stack *stack, u32 ifindex, struct stack_verdict *verdict);

/*
 * Call it at once when a port goes down, and whenever anything else in @plane
 * has changed; it is cheap if nothing has. It loosens strict rp_filter on the
 * ports' interfaces, keeps a route of last resort during a repair, and
 * gives the module its program. Faults are logged and tried again.
 */
void stack_update(struct stack *stack, const struct stack_plane *plane);

void stack_note_rules(struct stack *stack, const struct stack_rules *rules);

/* In force while there is a last resort, ahead of the main table. Cheap if nothing has changed. */
void stack_hold(struct stack *stack, const stack_hold_vec *holds);

/* The UL_MARKS_* that the firewall needs, and that there are rules and tables for. */
u8 stack_marks(const struct stack *stack);

/* Whether the firewall may stop a repair over a core interface; if so, @why has the remedy. */
bool stack_stops_repairs(const struct stack *stack, u32 ifindex, int family, struct error *why);

/* Whether some rule or IPsec policy may look at packets in transit. */
bool stack_has_firewall(const struct stack *stack);

/* Describes an input chain that has rules or drops by default, and so may stop hellos; or NULL. */
const char *stack_input_filter(const struct stack *stack);

/* fib_multipath_hash_policy, as of a second ago at the most. */
u32 stack_hash_policy(const struct stack *stack, bool v6);

/* The module is loaded and runs our program. */
bool stack_has_module(const struct stack *stack);

/* Readable when the module has seen a port's interface lose carrier. Outlasts the module. */
int stack_carrier_fd(const struct stack *stack);

/* Does not block. Carrier that returns is left to rtnetlink. */
void stack_carrier_read(const struct stack *stack, void (*lost)(void *ctx, u32 ifindex), void *ctx);

#endif
