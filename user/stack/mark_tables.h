/* SPDX-License-Identifier: GPL-2.0 */
#ifndef UNLOOP_STACK_MARK_TABLES_H
#define UNLOOP_STACK_MARK_TABLES_H

#include "stack/survey.h"

/* Our rules take so many priorities just before that of the rule for the main table. */
#define MARK_PRIORITIES 4

/* Adds whatever is missing for @marks, which are UL_MARKS_*. */
int mark_tables_open(struct mnl_socket *route, const struct survey_links *links,
		     const struct ul_port *ports, u8 marks, const u32 main_priority[2]);

/* Removes it all, also if another process set it up. */
int mark_tables_close(struct mnl_socket *route);

#endif
