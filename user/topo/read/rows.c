// SPDX-License-Identifier: GPL-2.0
/*
 * Splitting lines into fields.
 *
 * No character gives the separator away: Rocketfuel has commas in its names,
 * and a spreadsheet has spaces in them. So each candidate splits the first rows,
 * and the one under which they look most like a table is kept for the whole file.
 */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "topo/read/rows.h"
#include "util/text.h"

#define SAMPLE_ROWS 64

struct splitter {
	struct rows *rows;
	const char *at;
	char *to;
	char separator;
	const char *padding;
};

static bool at_end(const char *at)
{
	return !*at || *at == '\n';
}

static bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

static bool at_separator(const struct splitter *s)
{
	return s->separator == ' ' ? is_blank(*s->at) : *s->at == s->separator;
}

/* A '#' within a name, or a cell such as #N/A, starts no comment. */
static bool at_comment(const struct splitter *s, const char *field, int index)
{
	if (*s->at != '#')
		return false;
	if (s->to == field)
		return !index || (is_blank(s->at[-1]) && s->at[-1] != s->separator) ||
		       s->separator == ' ' || is_blank(s->at[1]);
	return is_blank(s->at[-1]) || (index >= 2 && isdigit((u8)*field));
}

static int put(struct splitter *s, char c)
{
	if (s->to == s->rows->bytes + ROW_MAX_BYTES)
		return input_fail(s->rows->in, "the line is longer than %d bytes", ROW_MAX_BYTES);
	*s->to++ = c;
	return 0;
}

/* As in RFC 4180, but within one line. */
static int copy_quoted(struct splitter *s)
{
	for (s->at++; *s->at != '"' || *++s->at == '"'; s->at++) {
		if (at_end(s->at))
			return input_fail(s->rows->in, "a quote is not closed on its line");
		if (put(s, *s->at))
			return -EINVAL;
	}
	if (s->separator != ' ')
		s->at += strspn(s->at, s->padding);
	if (!at_end(s->at) && !at_separator(s) && *s->at != '#')
		return input_fail(s->rows->in, "text follows a closing quote");
	return 0;
}

static int copy_bare(struct splitter *s, const char *field, int index)
{
	while (!at_end(s->at) && !at_separator(s) && !at_comment(s, field, index))
		if (put(s, *s->at++))
			return -EINVAL;
	return 0;
}

static int take_field(struct splitter *s, int index)
{
	char *field = s->to;
	bool quoted;
	int ret;

	s->at += strspn(s->at, s->padding);
	quoted = *s->at == '"';
	ret = quoted ? copy_quoted(s) : copy_bare(s, field, index);
	if (ret)
		return ret;
	while (s->to > field && is_blank(s->to[-1]))
		s->to--;
	if (s->to == field)
		return 0;
	if (index >= ROW_MAX_FIELDS)
		return input_fail(s->rows->in, "more than %d fields", ROW_MAX_FIELDS);
	s->rows->field[index] = field + strspn(field, " \t");
	s->rows->quoted |= (u64)quoted << index;
	s->rows->count = index + 1;
	return put(s, '\0');
}

static int split(struct rows *rows, const char *line)
{
	struct splitter s = { rows, line, rows->bytes, rows->separator, " \t" };
	int ret;

	while (rows->count)
		rows->field[--rows->count] = "";
	rows->quoted = 0;
	rows->directive = line[strspn(line, " \t")] == '%';

	/* A directive or a hand-typed line may stand among a spreadsheet's. */
	if (s.separator == '\t' && line[strcspn(line, "\t\n")] != '\t')
		s.separator = ' ';
	if (rows->directive && line[strcspn(line, " ,;\t\n")] == ' ')
		s.separator = ' ';
	if (s.separator == '\t')
		s.padding = " ";

	for (int index = 0;; index++, s.at++) {
		ret = take_field(&s, index);
		if (ret || !at_separator(&s))
			return ret;
	}
}

int rows_next(struct rows *rows)
{
	while (*rows->next) {
		const char *line = rows->next, *end = strchrnul(line, '\n');
		int ret;

		rows->next = end + !!*end;
		rows->in->line++;
		if (line == end || !strncmp(line, "```", 3))
			continue;
		ret = split(rows, line);
		if (ret || rows->count)
			return ret ?: 1;
	}
	return 0;
}

/* Generous, so that a misspelt number is reported as that and not as a wrong separator. */
static bool is_numeric(const char *field)
{
	field += *field == '-';
	return isdigit((u8)*field) || (*field == '.' && isdigit((u8)field[1]));
}

bool rows_have_number(const struct rows *rows)
{
	double value;

	for (int i = 0; i < rows->count; i++)
		if (text_to_number(rows->field[i], &value))
			return true;
	return false;
}

/* As the middle of "Router 1,Router 2" does. */
static bool straddles(const char *field)
{
	size_t digits = strspn(field, "0123456789");

	return digits && (field[digits] == ',' || field[digits] == ';') &&
	       isalpha((u8)field[digits + 1]);
}

/* Whether one of the first two fields shows that its line was cut in the wrong places. */
static bool is_miscut(const struct rows *rows, int index)
{
	const char *field = rows->field[index];

	if (!*field || rows->quoted >> index & 1)
		return false;
	if (rows->separator == ' ')
		return strchr(",;", field[strlen(field) - 1]) || (index && straddles(field));
	return strpbrk(field, "\t\"") ||
	       (strchr(field, ' ') && !field[strspn(field, "0123456789 ")]);
}

/* How much the row looks like part of a table with @titles columns, or with no titles. */
static int plausibility(const struct rows *rows, int titles)
{
	const char *third = rows->field[2];

	if (rows->count < 2 || is_miscut(rows, 0) || is_miscut(rows, 1))
		return 0;
	if (titles && rows->count == titles && rows_have_number(rows))
		return rows->separator == ' ' ? 5 : 6;
	if (is_numeric(third))
		return third[strspn(third, "0123456789.,eE+-")] ? 3 : 4;
	return rows->count == 2 ? 2 : 1;
}

static void rewind_rows(struct rows *rows, const char *top, char separator)
{
	rows->next = top;
	rows->separator = separator;
	rows->in->line = top != rows->in->text;
}

static int score(struct rows *rows, char separator)
{
	int total = 0, titles = 0;

	rewind_rows(rows, rows->in->text, separator);
	for (int seen = 0, ret; seen < SAMPLE_ROWS && (ret = rows_next(rows));) {
		if (ret > 0 && rows->directive)
			continue;
		if (!seen++ && ret > 0 && rows->count > 2 && !rows_have_number(rows))
			titles = rows->count;
		if (ret > 0)
			total += plausibility(rows, titles);
	}
	return total;
}

void rows_open(struct rows *rows, struct input *in)
{
	const char *text = in->text;
	int best = 0;
	char chosen = ' ';

	*rows = (struct rows){ .in = in };
	for (int i = 0; i < ROW_MAX_FIELDS; i++)
		rows->field[i] = "";

	/* Excel's way of saying it. */
	if (!strncmp(text, "sep=", 4) && !at_end(text + 4) && text[5] == '\n') {
		rewind_rows(rows, text + 6, text[4]);
		return;
	}
	for (const char *separator = ";, \t"; *separator; separator++) {
		int points =
			strchr(text, *separator) || *separator == ' ' ? score(rows, *separator) : 0;

		if (points > best) {
			best = points;
			chosen = *separator;
		}
	}
	rewind_rows(rows, text, chosen);
}

/* Whether @text reads like 1,234, where @mark may group thousands or start a fraction. */
static bool may_be_thousands(const char *text, char mark)
{
	size_t digits = strspn(text, "0123456789");

	return digits >= 1 && digits <= 3 && *text != '0' && text[digits] == mark &&
	       strspn(text + digits + 1, "0123456789") == 3 && !text[digits + 4];
}

int rows_number(struct rows *rows, int field, const char *what, double *value)
{
	const char *text = rows->field[field];
	char copy[64], *comma;

	if (!*text)
		return input_fail(rows->in, "the %s is missing", what);
	if (may_be_thousands(text, ',') || (rows->separator == ';' && may_be_thousands(text, '.')))
		return input_fail(
			rows->in,
			"the %s '%s' is ambiguous; drop a thousands separator, or end a fraction with a 0",
			what, text);
	snprintf(copy, sizeof(copy), "%s", text);
	comma = strchr(copy, ',');
	if (comma)
		*comma = '.';
	if (strlen(text) < sizeof(copy) && text_to_number(copy, value))
		return 0;
	return input_fail(rows->in, "the %s '%.64s' is not a number%s", what, text,
			  rows->separator == ' ' && field == 2 && !is_numeric(text) ?
				  "; put a name with spaces in \"quotes\"" :
				  "");
}
