/* SPDX-License-Identifier: GPL-2.0 */
/* What a function that succeeds still has to tell, in lines that are fit to show. */
#ifndef UNLOOP_WARNINGS_H
#define UNLOOP_WARNINGS_H

#include "util/error.h"

#define WARNINGS_MAX 16

struct warnings {
	struct error line[WARNINGS_MAX];
	int count;
};

/* Does nothing if @warnings is NULL or full. */
__printf(2, 3) void warnings_add(struct warnings *warnings, const char *fmt, ...);

/* "a, b, c and 7 more", for a message. A zeroed one is empty. */
struct listing {
	char text[256];
	size_t len; /* up to the end of the last item shown */
	u32 count, shown;
};

__printf(2, 3) void listing_add(struct listing *listing, const char *fmt, ...);

#endif
