// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "daemon/realtime.h"
#include "util/log.h"

#define PRIORITY 40 /* below the kernel's interrupt threads, which bring the echoes */

void realtime_lock_init(pthread_mutex_t *lock)
{
	pthread_mutexattr_t attr;

	pthread_mutexattr_init(&attr);
	pthread_mutexattr_setprotocol(&attr, PTHREAD_PRIO_INHERIT);
	pthread_mutex_init(lock, &attr);
	pthread_mutexattr_destroy(&attr);
}

int realtime_start(pthread_t *thread, const char *name, void *(*run)(void *arg), void *arg,
		   struct error *err)
{
	static bool warned;
	int ret = pthread_create(thread, NULL, run, arg);

	if (ret)
		return fail(err, -ret, "cannot start the %s thread: %s", name, strerror(ret));
	pthread_setname_np(*thread, name);
	ret = pthread_setschedparam(*thread, SCHED_FIFO, &(struct sched_param){ PRIORITY });
	if (ret && !warned) {
		log_warn("no real-time priority (%s): a busy router may be slower to repair",
			 strerror(ret));
		warned = true;
	}
	return 0;
}
