// SPDX-License-Identifier: GPL-2.0
/*
 * "Router A, Router B" is titles in one file and a link in another. The rows
 * below it tell which: a router has other links, or neighbours named in the same
 * way, and a title has neither. What cannot be told is said in a warning.
 */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "topo/read/header.h"

#define MAX_HEADING_ROWS 8

struct below {
	bool rows;
	bool same; /* one of them has a name from this row */
	bool akin; /* or one like it, as "Router C" */
};

static bool are_of_a_kind(u8 a, u8 b)
{
	return !isdigit(a) == !isdigit(b) && !isupper(a) == !isupper(b);
}

static void compare_names(const char *name, const char *other, struct below *below)
{
	size_t len = strlen(name);

	below->same |= !strcmp(name, other);
	below->akin |= len && len == strlen(other) && !strncmp(name, other, len - 1) &&
		       are_of_a_kind(name[len - 1], other[len - 1]);
}

static struct below look_below(const struct rows *rows)
{
	struct error ignored;
	struct input in = { .text = rows->in->text, .err = &ignored };
	struct rows next = *rows;
	struct below below = {};

	next.in = &in;
	while (!below.same && rows_next(&next) > 0) {
		if (!rows_have_number(&next) && !strcmp(next.field[0], rows->field[0]) &&
		    !strcmp(next.field[1], rows->field[1]))
			continue;
		below.rows = true;
		for (int i = 0; i < 4; i++)
			compare_names(rows->field[i / 2], next.field[i % 2], &below);
	}
	return below;
}

static bool names_no_router(const struct draft *draft, const struct rows *rows)
{
	struct below below;

	if (draft_find(draft, rows->field[0]) != TOPO_NONE ||
	    draft_find(draft, rows->field[1]) != TOPO_NONE)
		return false;
	below = look_below(rows);
	return below.rows && !below.same && !below.akin;
}

static int read_first(struct draft *draft, struct columns *columns, struct rows *rows)
{
	enum titles titles = titles_in(rows);

	if (titles == TITLES_MAYBE && rows->count == 2 && rows->field[0][1] &&
	    !look_below(rows).rows)
		input_warn(rows->in, "the only row looks like titles, but is read as a link");
	if (titles == TITLES_NO || (titles == TITLES_MAYBE && !names_no_router(draft, rows)))
		return 0;
	if (rows->count == 2 && (titles == TITLES_MAYBE || look_below(rows).same))
		input_warn(
			rows->in,
			"line %u, '%.64s' and '%.64s', is read as titles; if it is a link, give it a cost",
			rows->in->line, rows->field[0], rows->field[1]);
	return columns_read(columns, rows) ?: 1;
}

int header_read(struct draft *draft, struct columns *columns, struct rows *rows)
{
	enum titles titles;

	if (!draft->edges.len && !columns->titled)
		return read_first(draft, columns, rows);
	if (columns_repeated(columns, rows))
		return 1;
	if (rows->count == 2 && draft->edges.len >= MAX_HEADING_ROWS)
		return 0;
	titles = titles_in(rows);
	if (titles == TITLES_NO)
		return 0;
	if ((titles == TITLES_YES && rows->count > 2) ||
	    (!columns->titled && draft->edges.len < MAX_HEADING_ROWS &&
	     names_no_router(draft, rows)))
		return input_fail(
			rows->in,
			"column titles must come first; remove what is above them, or start it with #");
	return 0;
}

/* Titles in words that we do not know become a link that touches no other. */
static void review_first_link(const struct draft *draft)
{
	const struct edge *edges = draft->edges.at;
	const struct topo_node *nodes = draft->topo->nodes.at;

	if (draft->edges.len < 2)
		return;
	for (size_t i = 1; i < draft->edges.len; i++)
		if (edges[i].from == edges->from || edges[i].from == edges->to ||
		    edges[i].to == edges->from || edges[i].to == edges->to)
			return;
	input_warn(
		draft->in,
		"line %u is read as a link between '%.64s' and '%.64s', which have no other; if it is a row of titles, start it with #",
		edges->line, nodes[edges->from].name, nodes[edges->to].name);
}

/* As in "# from to cost cost_back", whose last column would pass for the delay. */
static bool review_comment(struct input *in, const char *line)
{
	char text[256], *word[5] = {}, *rest;
	int count = 0;

	snprintf(text, sizeof(text), "%.*s", (int)strcspn(line, "\n"), line);
	for (char *at = text; count < 5 && (word[count] = strtok_r(at, "# \t,;", &rest)); at = NULL)
		count++;
	if (count != 4 || title_meaning(word[0]).role != ROLE_FROM ||
	    title_meaning(word[1]).role != ROLE_TO || !might_be_cost(word[3], word[3]))
		return false;
	input_warn(
		in,
		"a comment calls column 4 '%.64s', but it is read as the delay; remove the # to make that line the titles",
		word[3]);
	return true;
}

void header_review(const struct draft *draft, const struct columns *columns)
{
	const char *line = draft->in->text;

	if (columns->titled)
		return;
	review_first_link(draft);
	while (line += strspn(line, " \t\n"), *line == '#' && !review_comment(draft->in, line))
		line += strcspn(line, "\n");
}
