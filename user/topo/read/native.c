// SPDX-License-Identifier: GPL-2.0
/*
 * The native list: a line "A B [cost [delay_ms]]" for each link.
 *
 * What a list cannot say needs the line "%unloop 1", after which a link may
 * cost nothing and end in its capacity, and these may come anywhere:
 *
 *	%router NAME [overloaded] [at X Y]
 *	%lan NAME [at X Y]
 *	%srlg NAME A B [N]
 *
 * They are not comments, so that no reader takes the file for a plainer network.
 */
#include <ctype.h>
#include <string.h>

#include "topo/read/header.h"
#include "util/text.h"

struct native {
	struct draft *draft;
	struct input *in;
	struct rows rows;
	struct columns columns;
	bool versioned;
	bool had_cost; /* the link before this one */
	u64 unused; /* a bit for each column that might hold costs, and is not read */
	bool declared[TOPO_MAX_NODES];
};

static int read_version(struct native *native)
{
	if (native->rows.count != 2 || strcmp(native->rows.field[1], "1"))
		return input_fail(native->in,
				  "version '%.16s' of the format is unknown; this unloop reads 1",
				  native->rows.field[1]);
	native->versioned = true;
	native->draft->free_links = true;
	if (!native->columns.titled)
		columns_assume(&native->columns,
			       (enum role[]){ ROLE_FROM, ROLE_TO, ROLE_COST, ROLE_DELAY,
					      ROLE_CAPACITY, ROLE_NONE });
	return 0;
}

static int read_attributes(struct native *native, struct topo_node *node)
{
	struct rows *rows = &native->rows;

	for (int i = 2; i < rows->count; i++) {
		if (!strcmp(rows->field[i], "overloaded") && !node->lan) {
			node->overloaded = true;
		} else if (!strcmp(rows->field[i], "at") && i + 2 < rows->count) {
			if (rows_number(rows, ++i, "position", &node->x) ||
			    rows_number(rows, ++i, "position", &node->y))
				return -EINVAL;
			node->placed = true;
		} else {
			return input_fail(native->in, "expected %s'at X Y', not '%.64s'",
					  node->lan ? "" : "'overloaded' or ", rows->field[i]);
		}
	}
	return 0;
}

static int read_directive(struct native *native)
{
	const char *word = native->rows.field[0], *name = native->rows.field[1];
	bool lan = !strcmp(word, "%lan"), srlg = !strcmp(word, "%srlg");
	int node;

	if (!strcmp(word, "%unloop"))
		return read_version(native);
	if (!lan && !srlg && strcmp(word, "%router"))
		return input_fail(
			native->in,
			"'%.64s' is not %%unloop, %%router, %%lan or %%srlg; comments start with #",
			word);
	if (!native->versioned)
		return input_fail(native->in, "%s needs the line '%%unloop 1' above it", word);
	if (srlg)
		return srlg_read(&native->rows, &native->draft->members);
	node = draft_node(native->draft, name);
	if (node < 0)
		return node;
	if (native->declared[node])
		return input_fail(native->in, "'%s' is declared twice", name);
	native->declared[node] = true;
	native->draft->topo->nodes.at[node].lan = lan;
	return read_attributes(native, &native->draft->topo->nodes.at[node]);
}

static const char *field(const struct native *native, enum role role)
{
	return columns_text(&native->columns, &native->rows, role);
}

/* Costs under a title that we do not know must not all become 1. */
static int check_other_columns(struct native *native)
{
	const struct columns *columns = &native->columns;
	double value;

	for (int i = 0; columns->titled && i < native->rows.count; i++) {
		const char *text = native->rows.field[i], *title = columns->title[i];

		if (columns_use(columns, i) || !might_be_cost(title, text))
			continue;
		native->unused |= 1ull << i;
		if (columns->at[ROLE_COST] < 0 && text_to_number(text, &value))
			return input_fail(
				native->in,
				"column %d holds numbers, but no column is titled 'cost'; title it so%s%s%s, or remove it",
				i + 1, *title ? " in place of '" : "", title, *title ? "'" : "");
	}
	return 0;
}

static void review_columns(const struct native *native)
{
	const struct columns *columns = &native->columns;
	int cost = columns->at[ROLE_COST];
	struct listing unused = {};

	if (!columns->titled)
		return;
	for (int i = 0; i < columns->count; i++) {
		bool instead = cost < 0 &&
			       (i == columns->at[ROLE_DELAY] || i == columns->at[ROLE_CAPACITY]);

		/* A first column with no title numbers the rows. */
		if (columns->title[i][0] && (instead || native->unused >> i & 1))
			listing_add(&unused, "'%s'", columns->title[i]);
		else if (i && native->unused >> i & 1)
			listing_add(&unused, "column %d", i + 1);
	}
	draft_warn_of_costs(native->draft, cost < 0 ? NULL : columns->title[cost], &unused);
}

/* As in "Atlanta 587" among lines that have costs. */
static bool lacks_a_name(const struct native *native)
{
	const char *from = field(native, ROLE_FROM), *to = field(native, ROLE_TO);
	double value;

	return native->had_cost && !*field(native, ROLE_COST) && text_to_number(to, &value) &&
	       !text_to_number(from, &value) && draft_find(native->draft, to) == TOPO_NONE;
}

static int check_shape(struct native *native)
{
	const char *from = field(native, ROLE_FROM), *to = field(native, ROLE_TO);

	if (!*from && !*to)
		return input_fail(native->in, "this row names no router; remove it");
	if (!*from || !*to || lacks_a_name(native))
		return input_fail(
			native->in,
			"a link needs two routers, as in 'A B [cost [delay_ms]]'; found only '%.64s'%s",
			*from ? from : to,
			native->draft->edges.len || native->columns.titled ?
				"" :
				"; start a heading with #");
	if (!strcmp(from, to))
		return input_fail(native->in, "a link joins '%.64s' to itself", from);
	return check_other_columns(native);
}

/* Between blanks, a word where the cost belongs is more often part of a name. */
static bool looks_like_titles(const struct rows *rows)
{
	return rows->separator != ' ' && isalpha((u8)rows->field[2][0]) && !rows_have_number(rows);
}

static int read_numbers(struct native *native, struct edge *edge)
{
	const struct columns *columns = &native->columns;
	struct rows *rows = &native->rows;
	bool has_cost = columns->titled ? columns->at[ROLE_COST] >= 0 : rows->count > 2;

	if (!columns->titled && !native->draft->edges.len && looks_like_titles(rows))
		return input_fail(
			native->in,
			"the cost '%.64s' is not a number; if this row is titles, make them 'source', 'target' and 'cost'",
			rows->field[2]);
	if (has_cost && columns_number(columns, rows, ROLE_COST, "cost", &edge->cost))
		return -EINVAL;
	edge->has_back = *field(native, ROLE_COST_BACK);
	if (edge->has_back &&
	    columns_number(columns, rows, ROLE_COST_BACK, "cost back", &edge->cost_back))
		return -EINVAL;
	if (*field(native, ROLE_DELAY) &&
	    columns_number(columns, rows, ROLE_DELAY, "delay", &edge->delay_ms))
		return -EINVAL;
	if (*field(native, ROLE_CAPACITY) &&
	    columns_number(columns, rows, ROLE_CAPACITY, "capacity", &edge->capacity))
		return -EINVAL;
	if (rows->count > columns->count)
		return input_fail(native->in,
				  "%d fields where at most %d are expected; '%.64s' is left over",
				  rows->count, columns->count, rows->field[rows->count - 1]);
	native->had_cost = has_cost;
	return 0;
}

static int read_link(struct native *native)
{
	struct edge edge = { .cost = 1, .kind = EDGE_EITHER };
	int from, to;

	if (check_shape(native) || read_numbers(native, &edge))
		return -EINVAL;
	from = draft_node(native->draft, field(native, ROLE_FROM));
	if (from < 0)
		return from;
	to = draft_node(native->draft, field(native, ROLE_TO));
	if (to < 0)
		return to;
	edge.from = from;
	edge.to = to;
	return draft_edge(native->draft, &edge);
}

static int read_row(struct native *native)
{
	int ret;

	if (native->rows.directive)
		return read_directive(native);
	ret = header_read(native->draft, &native->columns, &native->rows);
	ret = ret ? min(ret, 0) : read_link(native);
	if (ret == -EINVAL && !strcmp(native->rows.field[0], "%srlg"))
		return input_fail(
			native->in,
			"in quotes, %%srlg is a router's name; save the file without quoting every field");
	return ret;
}

int read_native(struct draft *draft)
{
	struct native native = { .draft = draft, .in = draft->in };
	int ret;

	rows_open(&native.rows, draft->in);
	columns_assume(&native.columns,
		       (enum role[]){ ROLE_FROM, ROLE_TO, ROLE_COST, ROLE_DELAY, ROLE_NONE });
	while ((ret = rows_next(&native.rows)) > 0) {
		ret = read_row(&native);
		if (ret)
			return ret;
	}
	header_review(draft, &native.columns);
	review_columns(&native);
	return ret;
}
