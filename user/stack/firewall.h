/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a repair gets past the firewall, and with which marks. */
#ifndef UNLOOP_STACK_FIREWALL_H
#define UNLOOP_STACK_FIREWALL_H

#include "stack/survey_cache.h"

/*
 * Returns the UL_MARKS_* that a core interface needs and may have. Sets @why
 * if a repair over it may be stopped all the same.
 */
u8 firewall_judge(const struct survey_cache *cache, const struct stack_rules *rules,
		  const struct ul_port *ports, u32 ifindex, bool v6, struct error *why);

#endif
