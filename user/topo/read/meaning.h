/* SPDX-License-Identifier: GPL-2.0 */
/* What the title of a column, or the name of a GraphML attribute, says that it holds. */
#ifndef UNLOOP_MEANING_H
#define UNLOOP_MEANING_H

#include "util/base.h"

enum role {
	ROLE_NONE,
	ROLE_FROM,
	ROLE_TO,
	ROLE_COST,
	ROLE_COST_BACK,
	ROLE_DELAY,
	ROLE_CAPACITY, /* or a demand's rate */
	ROLE_LABEL,
	ROLE_X,
	ROLE_Y,
	ROLE_COUNT,
};

/* Of several titles for one role, the one that fits best has it. */
enum fit {
	FIT_NONE,
	FIT_REMOTE, /* "Site" */
	FIT_LOOSE, /* "Router", "TE metric" */
	FIT_FAIR, /* "Site A" */
	FIT_GOOD, /* "Local router", "Cost A to B" */
	FIT_EXACT, /* "Source", "Cost": two of these for one role are an error */
};

struct meaning {
	enum role role;
	double unit; /* in ms or bit/s; 0 for a unit that we do not know */
	enum fit fit;
	bool may_be_name; /* of a router, as "Node 1" may */
};

struct meaning title_meaning(const char *title);

/* Whether @text, under a @title that was given no role, might be what the file means as a cost. */
bool might_be_cost(const char *title, const char *text);

#endif
