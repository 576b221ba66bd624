/* SPDX-License-Identifier: GPL-2.0 */
/* Growing arrays. A zeroed one is empty. */
#ifndef UNLOOP_VEC_H
#define UNLOOP_VEC_H

#include <stdlib.h>

#include "util/base.h"

#define VEC(type)           \
	struct {            \
		type *at;   \
		size_t len; \
		size_t cap; \
	}

int vec_grow(void *at, size_t *cap, size_t want, size_t size);

/* Makes room for @n items in all. Returns 0 or -ENOMEM, as does vec_push(). */
#define vec_reserve(v, n) \
	((size_t)(n) <= (v)->cap ? 0 : vec_grow(&(v)->at, &(v)->cap, (n), sizeof(*(v)->at)))

#define vec_push(v, ...)                          \
	(vec_reserve(v, (v)->len + 1) ? -ENOMEM : \
					((v)->at[(v)->len] = (__VA_ARGS__), (v)->len++, 0))

#define vec_for_each(item, v) \
	for (__typeof__(*(v)->at) *item = (v)->at; item && item < (v)->at + (v)->len; item++)

#define vec_sort(v, cmp) ((v)->len ? qsort((v)->at, (v)->len, sizeof(*(v)->at), cmp) : (void)0)

/* Sorts, and keeps one of each run of equals. */
#define vec_sort_unique(v, cmp)                                        \
	do {                                                           \
		size_t kept_ = 0;                                      \
                                                                       \
		vec_sort(v, cmp);                                      \
		vec_for_each(item_, v)                                 \
			if (!kept_ || cmp(item_, &(v)->at[kept_ - 1])) \
				(v)->at[kept_++] = *item_;             \
		(v)->len = kept_;                                      \
	} while (0)

#define vec_free(v) (free((v)->at), (v)->at = NULL, (void)((v)->len = (v)->cap = 0))

#endif
