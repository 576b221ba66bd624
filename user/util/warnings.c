// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <string.h>

#include "util/text.h"
#include "util/warnings.h"

#define MAX_ITEM 160

void warnings_add(struct warnings *warnings, const char *fmt, ...)
{
	struct error *line;
	va_list args;

	if (!warnings || warnings->count == WARNINGS_MAX)
		return;
	line = &warnings->line[warnings->count++];
	va_start(args, fmt);
	vsnprintf(line->text, sizeof(line->text), fmt, args);
	va_end(args);
	text_defuse(line->text);
}

void listing_add(struct listing *listing, const char *fmt, ...)
{
	size_t room = sizeof(listing->text) - listing->len;
	char item[MAX_ITEM], *end = listing->text + listing->len;
	va_list args;

	va_start(args, fmt);
	vsnprintf(item, sizeof(item), fmt, args);
	va_end(args);
	if (listing->count++ == listing->shown &&
	    strlen(item) + sizeof(",  and 4294967295 more") <= room)
		listing->len += snprintf(end, room, "%s%s", listing->shown++ ? ", " : "", item);
	else
		snprintf(end, room, " and %u more", listing->count - listing->shown);
}
