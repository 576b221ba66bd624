/* SPDX-License-Identifier: GPL-2.0 */
/* Keeps the data plane and the status in step with the kernel's policy rules. */
#ifndef UNLOOP_DAEMON_POLICY_H
#define UNLOOP_DAEMON_POLICY_H

#include "util/json.h"

struct daemon;

/* Before ifaces_step(), which clears links.changed. */
void policy_step(struct daemon *d);

/* Adds to @list the rules that take packets for protected prefixes. */
void policy_list(const struct daemon *d, struct json_object *list);

#endif
