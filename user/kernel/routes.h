/* SPDX-License-Identifier: GPL-2.0 */
/* Tells a router of the kernel's main and local routing tables. */
#ifndef UNLOOP_KERNEL_ROUTES_H
#define UNLOOP_KERNEL_ROUTES_H

#include "kernel/mirror.h"
#include "router/router.h"

struct routes {
	struct mirror mirror;
	struct router *router;
};

int routes_open(struct routes *routes, struct router *router, struct error *err);

#endif
