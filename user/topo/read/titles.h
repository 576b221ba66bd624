/* SPDX-License-Identifier: GPL-2.0 */
/* A table's row of titles, and the columns that it names. */
#ifndef UNLOOP_TITLES_H
#define UNLOOP_TITLES_H

#include "topo/read/meaning.h"
#include "topo/read/rows.h"

#define TITLE_KEPT 64

/* Where each role is in a table's rows. */
struct columns {
	int at[ROLE_COUNT]; /* -1 if nowhere */
	double unit[ROLE_COUNT];
	enum fit fit[ROLE_COUNT];
	int count;
	bool titled;
	char title[ROW_MAX_FIELDS][TITLE_KEPT];
};

/* For a table without titles, whose columns are @roles up to a ROLE_NONE. */
void columns_assume(struct columns *columns, const enum role *roles);

enum titles {
	TITLES_NO,
	TITLES_MAYBE, /* "Router A, Router B" may also be a link */
	TITLES_YES,
};

/* Whether the current row holds titles, by its words alone. */
enum titles titles_in(const struct rows *rows);

/* Sets @columns from the current row, which holds titles. */
int columns_read(struct columns *columns, struct rows *rows);

/* Whether the current row is the titles over again, as where two files were joined. */
bool columns_repeated(const struct columns *columns, const struct rows *rows);

bool columns_use(const struct columns *columns, int index);

/* The current row's field for @role; "" if there is none. */
const char *columns_text(const struct columns *columns, const struct rows *rows, enum role role);

/* The same as a number in our units. */
int columns_number(const struct columns *columns, struct rows *rows, enum role role,
		   const char *what, double *value);

#endif
