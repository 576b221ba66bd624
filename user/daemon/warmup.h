/* SPDX-License-Identifier: GPL-2.0 */
/* Keeping transit traffic off a router that is not ready for it. */
#ifndef UNLOOP_WARMUP_H
#define UNLOOP_WARMUP_H

#include "daemon/ports.h"

/* Works out in which areas this router is cold. */
void warmup_step(struct daemon *d);

/* Whether to tell the neighbour on @port so. */
bool warmup_is_cold(const struct daemon *d, const struct port *port);

/* Whether @port should wait for its neighbour. */
bool warmup_holds_back(struct daemon *d, struct port *port);

#endif
