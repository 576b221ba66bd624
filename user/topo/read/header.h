/* SPDX-License-Identifier: GPL-2.0 */
/* The top of a list of links, where a row may be titles or a link. */
#ifndef UNLOOP_HEADER_H
#define UNLOOP_HEADER_H

#include "topo/read/draft.h"
#include "topo/read/titles.h"

/* Returns 1 if the current row is titles, which are then in @columns; 0 if a link; or an error. */
int header_read(struct draft *draft, struct columns *columns, struct rows *rows);

/* Once all is read, warns of signs that a list without titles was meant to have them. */
void header_review(const struct draft *draft, const struct columns *columns);

#endif
