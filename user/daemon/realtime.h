/* SPDX-License-Identifier: GPL-2.0 */
/* Threads that a busy router must not keep waiting. */
#ifndef UNLOOP_REALTIME_H
#define UNLOOP_REALTIME_H

#include <pthread.h>

#include "util/error.h"

/* Whoever holds @lock runs at the priority of the threads that wait for it. */
void realtime_lock_init(pthread_mutex_t *lock);

/* If the priority is refused, it warns, and the thread runs without. */
int realtime_start(pthread_t *thread, const char *name, void *(*run)(void *arg), void *arg,
		   struct error *err);

#endif
