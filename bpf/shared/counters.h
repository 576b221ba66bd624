/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every counter, as X(ID, name, text). The verdicts come first, so a verdict is
 * its own counter. XDP counts each frame exactly once, under its verdict or
 * under its reason to leave the frame alone; events are counted besides.
 */
#ifndef UNLOOP_COUNTERS_H
#define UNLOOP_COUNTERS_H

#include "verdict.h"
#include "stack_counters.h"

#define UL_XDP_COUNTERS(X)                                                                         \
	X(PASS_NOT_IP, "pass_not_ip", "neither IPv4 nor IPv6")                                     \
	X(PASS_INTERFACE, "pass_interface", "arrived on an interface that XDP does not serve")     \
	X(PASS_OTHER_HOST, "pass_other_host", "not sent to the interface's MAC address")           \
	X(PASS_MALFORMED, "pass_malformed", "its IP header is cut short or wrong")                 \
	X(PASS_BAD_TAG, "pass_bad_tag", "its tag is malformed or of another version")              \
	X(PASS_OPTIONS, "pass_options", "has other IP or hop-by-hop options")                      \
	X(PASS_LENGTH, "pass_length", "longer than the first buffer of its frame")                 \
	X(PASS_LEASE, "pass_lease", "the daemon's lease has run out")                              \
	X(PASS_NOT_FORWARDING, "pass_not_forwarding", "forwarding is off on its interface")        \
	X(PASS_SCOPE, "pass_scope", "its destination is multicast, link-local or reserved")        \
	X(PASS_MARTIAN, "pass_martian", "its source is impossible or has no route")                \
	X(PASS_TTL, "pass_ttl", "its TTL has run out")                                             \
	X(PASS_RULE, "pass_rule", "a policy rule may match it")                                    \
	X(PASS_CHECKSUM, "pass_checksum", "its sender left the checksum to hardware")              \
	X(PASS_EGRESS, "pass_egress", "its port cannot take XDP frames")                           \
	X(PASS_TOO_BIG, "pass_too_big", "exceeds its port's MTU")                                  \
	X(PASS_HEADROOM, "pass_headroom", "the driver left no room for its tag")                   \
	X(PASS_PROBE, "pass_probe", "a probe that is answered through the stack")                  \
	X(DROP_FOREIGN_TUNNEL, "drop_foreign_tunnel", "a tunnel from a sender that takes no part") \
	X(DROP_EDIT, "drop_edit", "its headers did not fit after room was made for them")          \
	X(PROBE_ECHO, "probe_echo", "a probe, turned round")                                       \
	X(PROBE_RESIGNED, "probe_resigned", "a probe, turned round after the lease ran out")

#define UL_EVENT_COUNTERS(X)                                                               \
	X(TAG_IGNORED, "tag_ignored", "a tag came from a sender that takes no part")       \
	X(DEMAND_REQUEST, "demand_request", "the daemon was asked for an on-demand entry") \
	X(DEMAND_LIMITED, "demand_limited", "a request was held back by the rate limit")   \
	X(FLOW_FULL, "flow_full", "a flow was not pinned because the table is full")

#define UL_ROOM_COUNTERS(X)                                                                     \
	X(COMPACT_SENT, "compact_sent", "had no room for its tag, and left as a compact frame") \
	X(AHEAD_SENT, "ahead_sent", "had no room for its tag, which was sent ahead")            \
	X(TAG_OMITTED, "tag_omitted", "had no room for its tag, and no other way to send it")   \
	X(AHEAD_TAKEN, "ahead_taken", "the tag of a packet that follows")                       \
	X(TRIAL_ECHO, "trial_echo", "a trial of compact frames, answered")                      \
	X(DROP_TRIAL, "drop_trial", "a trial that did not come as a whole compact frame")

#define UL_REMOTE_COUNTERS(X)                                                     \
	X(REMOTE_SENT, "remote_sent", "tunnelled past routers that take no part") \
	X(REMOTE_TAKEN, "remote_taken", "came in such a tunnel")

/* New ones go last, so that a new daemon can carry on the counts of an older one. */
#define UL_COUNTERS(X)     \
	UL_VERDICTS(X)     \
	UL_XDP_COUNTERS(X) \
	UL_EVENT_COUNTERS(X) UL_STACK_COUNTERS(X) UL_ROOM_COUNTERS(X) UL_REMOTE_COUNTERS(X)

#define UL_COUNTER_ENUM(id, name, text) UL_C_##id,
#define UL_COUNTER_FIELD(id, name, text) __u64 id;

enum ul_counter {
	UL_COUNTERS(UL_COUNTER_ENUM) UL_C_COUNT
};

/* An array of UL_C_COUNT, with names for bpftool. */
struct ul_counts {
	UL_COUNTERS(UL_COUNTER_FIELD)
};

#endif
