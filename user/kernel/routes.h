/* SPDX-License-Identifier: GPL-2.0 */
/* Tells a router of the kernel's main and local routing tables, and keeps the others. */
#ifndef UNLOOP_KERNEL_ROUTES_H
#define UNLOOP_KERNEL_ROUTES_H

#include "kernel/mirror.h"
#include "kernel/side_tables.h"
#include "router/router.h"

struct routes {
	struct mirror mirror;
	struct router *router;
	struct side_tables side;
};

/* @router may be NULL. */
int routes_open(struct routes *routes, struct router *router, struct error *err);
void routes_close(struct routes *routes);

#endif
