// SPDX-License-Identifier: GPL-2.0
/*
 * A row with a number in it is never titles. Nor is one of three or more fields
 * without a number ever a link, so "A B cost" is plainly titles; "A B" is in doubt.
 */
#include <stdio.h>
#include <string.h>

#include "topo/read/titles.h"

void columns_assume(struct columns *columns, const enum role *roles)
{
	*columns = (struct columns){};
	for (int role = 0; role < ROLE_COUNT; role++) {
		columns->at[role] = -1;
		columns->unit[role] = 1;
	}
	for (; *roles; roles++)
		columns->at[*roles] = columns->count++;
}

enum titles titles_in(const struct rows *rows)
{
	bool seen[ROLE_COUNT] = {};
	int ends = 0;

	if (rows_have_number(rows))
		return TITLES_NO;
	for (int i = 0; i < rows->count; i++) {
		struct meaning meaning = title_meaning(rows->field[i]);

		seen[meaning.role] |= !meaning.may_be_name;
		ends += meaning.role == ROLE_FROM || meaning.role == ROLE_TO;
	}
	if ((seen[ROLE_FROM] && seen[ROLE_TO]) ||
	    (rows->count > 2 &&
	     (seen[ROLE_COST] || seen[ROLE_COST_BACK] || seen[ROLE_DELAY] || seen[ROLE_CAPACITY])))
		return TITLES_YES;
	return ends >= 2 ? TITLES_MAYBE : TITLES_NO;
}

static int take_title(struct columns *columns, struct rows *rows, int index)
{
	const char *title = rows->field[index];
	struct meaning meaning = title_meaning(title);
	enum role role = meaning.role;

	snprintf(columns->title[index], TITLE_KEPT, "%s", title);
	if (!role || role > ROLE_CAPACITY)
		return 0;
	if (!meaning.unit)
		return input_fail(rows->in, "the unit of the column '%.64s' is unknown; use %s",
				  title,
				  role == ROLE_DELAY ? "ms or us" : "bps, kbps, Mbps or Gbps");
	if (meaning.fit == FIT_EXACT && columns->fit[role] == FIT_EXACT)
		return input_fail(rows->in,
				  "the columns '%.64s' and '%.64s' mean the same; keep one",
				  rows->field[columns->at[role]], title);
	/* "Router, Router" */
	if (role == ROLE_FROM && meaning.fit == columns->fit[role] &&
	    !strcasecmp(title, rows->field[columns->at[role]]))
		role = ROLE_TO;
	if (meaning.fit > columns->fit[role]) {
		columns->at[role] = index;
		columns->unit[role] = meaning.unit;
		columns->fit[role] = meaning.fit;
	}
	return 0;
}

/* Whatever they are called, two columns and then the cost are the plain order. */
static bool in_plain_order(const struct columns *columns, const struct rows *rows)
{
	if (columns->at[ROLE_COST] != 2)
		return false;
	for (int i = 0; i < 2; i++)
		if (columns->fit[ROLE_FROM + i] == FIT_EXACT ||
		    title_meaning(rows->field[i]).role > ROLE_TO)
			return false;
	return true;
}

int columns_read(struct columns *columns, struct rows *rows)
{
	int *at = columns->at;

	columns_assume(columns, (enum role[]){ ROLE_NONE });
	columns->count = rows->count;
	columns->titled = true;
	for (int i = 0; i < rows->count; i++)
		if (take_title(columns, rows, i))
			return -EINVAL;
	if (at[ROLE_COST_BACK] >= 0 && at[ROLE_COST] < 0)
		return input_fail(
			rows->in,
			"'%.64s' is the cost of the way back, but no column is titled 'cost'",
			rows->field[at[ROLE_COST_BACK]]);
	if (at[ROLE_FROM] >= 0 && at[ROLE_TO] >= 0)
		return 0;
	if (!in_plain_order(columns, rows))
		return input_fail(rows->in, "no column is titled '%s'",
				  at[ROLE_FROM] < 0 ? "source" : "target");
	at[ROLE_FROM] = 0;
	at[ROLE_TO] = 1;
	return 0;
}

bool columns_repeated(const struct columns *columns, const struct rows *rows)
{
	if (!columns->titled || rows->count != columns->count)
		return false;
	for (int i = 0; i < rows->count; i++)
		if (strncasecmp(rows->field[i], columns->title[i], TITLE_KEPT - 1))
			return false;
	return true;
}

bool columns_use(const struct columns *columns, int index)
{
	for (int role = 0; role < ROLE_COUNT; role++)
		if (columns->at[role] == index)
			return true;
	return false;
}

const char *columns_text(const struct columns *columns, const struct rows *rows, enum role role)
{
	return columns->at[role] < 0 ? "" : rows->field[columns->at[role]];
}

int columns_number(const struct columns *columns, struct rows *rows, enum role role,
		   const char *what, double *value)
{
	if (columns->at[role] < 0)
		return input_fail(rows->in, "no column holds the %s", what);
	if (rows_number(rows, columns->at[role], what, value))
		return -EINVAL;
	*value *= columns->unit[role];
	return 0;
}
