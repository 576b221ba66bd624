// SPDX-License-Identifier: GPL-2.0
/* One harmless fault for each check of the debug kernel, to show that the check is at work. */
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/rcupdate.h>
#include <linux/slab.h>

static DEFINE_MUTEX(first);
static DEFINE_MUTEX(second);
static int __rcu *shared;
static int sink;

static void read_freed_memory(void)
{
	int *number = kzalloc(sizeof(*number), GFP_KERNEL);

	if (!number)
		return;
	kfree(number);
	OPTIMIZER_HIDE_VAR(number);
	WRITE_ONCE(sink, *number);
}

static void shift_too_far(void)
{
	int bits = 40;

	OPTIMIZER_HIDE_VAR(bits);
	WRITE_ONCE(sink, 1 << bits);
}

static void lock_both(struct mutex *outer, struct mutex *inner)
{
	mutex_lock(outer);
	mutex_lock(inner);
	mutex_unlock(inner);
	mutex_unlock(outer);
}

/* Several, since a stale pointer on some stack may hide one. */
static void leak(void)
{
	for (int i = 0; i < 16; i++) {
		void *lost = kmalloc(1000, GFP_KERNEL);

		if (lost)
			memset(lost, 1, 1000);
		barrier_data(lost);
	}
}

/* A report of KASAN's turns lockdep off, and one of lockdep's the checks of RCU. */
static int __init faulty_init(void)
{
	WRITE_ONCE(sink, !rcu_dereference(shared));
	lock_both(&first, &second);
	lock_both(&second, &first);
	read_freed_memory();
	shift_too_far();
	leak();
	return 0;
}
module_init(faulty_init);

MODULE_DESCRIPTION("Faults for a debug kernel to find");
MODULE_LICENSE("GPL");
