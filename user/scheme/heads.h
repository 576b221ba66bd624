/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The head of a LOLS block: its shortest paths and its discards. A packet with
 * no blacklist reads nothing else at a router whose ports are all up. It takes
 * no search, so those who simulate many views can have it a router at a time.
 */
#ifndef UNLOOP_HEADS_H
#define UNLOOP_HEADS_H

#include "scheme/scheme.h"

struct heads;

/* @topo must outlive the result. */
int heads_new(const struct topo *topo, struct heads **heads, struct error *err);
void heads_free(struct heads *heads);

/* Tables whose one destination is the router @dest. Quickest if that is the same as last time. */
int heads_compile(struct heads *heads, u32 dest, u32 router, struct tables *tables,
		  struct error *err);

#endif
