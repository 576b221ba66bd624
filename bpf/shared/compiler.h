/* SPDX-License-Identifier: GPL-2.0 */
/* What the shared headers need in order to compile as BPF, in user space and in the module. */
#ifndef UNLOOP_COMPILER_H
#define UNLOOP_COMPILER_H

#include <linux/types.h>
#ifndef __KERNEL__
#include <stdbool.h>
#endif

#define ul_inline static inline __attribute__((always_inline, unused))
#define ul_likely(x) __builtin_expect(!!(x), 1)
#define ul_unlikely(x) __builtin_expect(!!(x), 0)

/* For words that the daemon changes while packets read them. */
#define ul_read_once(x) (*(const volatile __typeof__(x) *)&(x))

#endif
