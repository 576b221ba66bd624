/* SPDX-License-Identifier: GPL-2.0 */
/* A file's text, in one form whichever program saved it. */
#ifndef UNLOOP_INPUT_H
#define UNLOOP_INPUT_H

#include "util/warnings.h"

struct input {
	const char *name;
	char *text; /* ends in its only NUL; lines end in '\n' */
	u32 line; /* where a reader is, for its error; 0 for the whole file */
	struct error *err;
	struct warnings *warnings; /* NULL unless the caller sets it */
};

#define input_fail(in, ...) fail((in)->err, -EINVAL, __VA_ARGS__)
#define input_warn(in, ...) warnings_add((in)->warnings, __VA_ARGS__)

/* Sets up @in, which needs input_close() even after a failure. */
int input_open(struct input *in, const char *name, const char *data, size_t len, struct error *err);

/* Returns @ret; if that is an error, puts "NAME:LINE: " before its text. */
int input_close(struct input *in, int ret);

/* Whether the text begins with @start, in any case and after any blanks. */
bool input_starts(const struct input *in, const char *start);

/* The first line that begins with @start after any blanks, or NULL. */
const char *input_find_line(const struct input *in, const char *start);

/* Fails unless @name is UTF-8 with no control characters. */
int input_check_name(struct input *in, const char *name);

#endif
