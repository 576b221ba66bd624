/* SPDX-License-Identifier: GPL-2.0 */
/* The next generation, loaded on a thread of its own. One other thread makes all of these calls. */
#ifndef UNLOOP_PRELOAD_H
#define UNLOOP_PRELOAD_H

#include <pthread.h>
#include <stdatomic.h>

#include "datapath/generation.h"

/* Starts zeroed. */
struct preload {
	const struct generation *earlier; /* NULL if nothing is asked for */
	struct ul_sizes sizes;
	pthread_t thread;
	bool joinable;

	/* The thread's, until it has set done. */
	struct generation gen;
	struct error err;
	int ret;
	atomic_bool done;
};

/*
 * Replaces what was loaded before, but does nothing while that is still under
 * way: it never waits. @earlier must not change until this is taken or cancelled.
 */
void preload_start(struct preload *preload, const struct generation *earlier,
		   struct ul_sizes sizes);

bool preload_busy(const struct preload *preload);

/* Whether sizes of at least @need have been asked for, whatever has come of it. */
bool preload_covers(const struct preload *preload, struct ul_sizes need);

/* These three wait for the thread. The first two return what generation_load() did. */
int preload_wait(struct preload *preload);
int preload_take(struct preload *preload, struct generation *gen, struct error *err);
void preload_cancel(struct preload *preload);

/* Bytes in the arrays that are ready and not yet in use. */
size_t preload_memory(const struct preload *preload);

#endif
