/* SPDX-License-Identifier: GPL-2.0 */
#ifndef UNLOOP_STACK_LAST_RESORT_H
#define UNLOOP_STACK_LAST_RESORT_H

#include "stack/survey.h"

/* Where the route of last resort points, for IPv4 and for IPv6; 0 if there is none. */
struct last_resort {
	u32 ifindex[2];
};

/* Sets up, moves or renews the route, and the neighbour entries of ports that are down. */
int last_resort_open(struct last_resort *resort, struct mnl_socket *route,
		     const struct survey_links *links, const struct ul_port *ports,
		     struct error *err);

/* Removes it all, also if another process set it up. */
int last_resort_close(struct last_resort *resort, struct mnl_socket *route, struct error *err);

/* Points the route for @hold at the last resort on @link, or without @link removes it. */
int last_resort_route(struct mnl_socket *route, u32 table, const struct stack_hold *hold,
		      const struct survey_link *link);

/* Adds or deletes our rule for @table. In deleting, a @priority of 0 stands for any. */
int last_resort_rule(struct mnl_socket *route, u16 type, int family, u32 table, u32 priority);

/* Whether the kernel's answer means that there was no such thing. */
bool last_resort_absent(int ret);

/* Whether @message says that the kernel has given up on a neighbour. */
bool last_resort_neighbor_lost(const struct nlmsghdr *message);

#endif
