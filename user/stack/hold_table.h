/* SPDX-License-Identifier: GPL-2.0 */
/* A table ahead of main, which leads some prefixes to the last resort. */
#ifndef UNLOOP_STACK_HOLD_TABLE_H
#define UNLOOP_STACK_HOLD_TABLE_H

#include "stack/survey.h"

/*
 * Makes the table of @family hold those of @holds, by way of @link, and puts its rule at
 * @priority. Without @link or anything to hold, removes both, whoever set them up.
 */
int hold_table_sync(struct mnl_socket *route, int family, const struct survey_link *link,
		    const stack_hold_vec *holds, u32 priority);

#endif
