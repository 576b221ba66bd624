/* SPDX-License-Identifier: GPL-2.0 */
/* Loads bpf/drops.bpf.c, which watches for frames that drivers refuse. It ends with the daemon. */
#ifndef UNLOOP_DROPS_H
#define UNLOOP_DROPS_H

#include "datapath/generation.h"

/* Starts zeroed. */
struct drops {
	int link[2];
};

/* @socket is any of this namespace's. Needs the kernel's BTF. */
int drops_watch(struct drops *drops, const struct generation *gen, int socket, struct error *err);
void drops_close(struct drops *drops);

static inline bool drops_watched(const struct drops *drops)
{
	return drops->link[0] > 0;
}

#endif
