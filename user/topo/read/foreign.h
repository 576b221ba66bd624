/* SPDX-License-Identifier: GPL-2.0 */
/* Well-known formats that are not read: each is refused by name, with what to do. */
#ifndef UNLOOP_FOREIGN_H
#define UNLOOP_FOREIGN_H

#include "topo/read/input.h"

/* Fails if the file's first characters show it to be one. */
int foreign_refuse(struct input *in);

/* Returns a reader's @ret, with a better error if the file turns out to be one. */
int foreign_explain(struct input *in, int ret);

#endif
