// SPDX-License-Identifier: GPL-2.0
/*
 * The one place that knows about encodings. What a file marks, by a byte-order
 * mark or an XML declaration, is converted to UTF-8. A code page is never
 * guessed: its bytes stay, and are refused if they turn up in a name.
 */
#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#include "topo/read.h"
#include "topo/read/input.h"
#include "util/text.h"

struct mark {
	const char *bytes;
	size_t len;
	const char *meaning;
};

/* clang-format off */
#define MARK(bytes, meaning) { bytes, sizeof(bytes) - 1, meaning }
/* clang-format on */

static const struct mark encodings[] = {
	MARK("\xff\xfe\0\0", "UTF-32LE"),
	MARK("\0\0\xfe\xff", "UTF-32BE"),
	MARK("\xff\xfe", "UTF-16LE"),
	MARK("\xfe\xff", "UTF-16BE"),
	{},
};

static const struct mark containers[] = {
	MARK("\x1f\x8b", "compressed with gzip; unpack it first"),
	MARK("\xfd\x37zXZ", "compressed with xz; unpack it first"),
	MARK("PK\3\4", "a zip archive or a workbook; unpack it, or save it as CSV"),
	MARK("\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
	{},
};

/* Latin letters that macOS stores as two characters, and others as one. */
static const struct accent {
	u32 mark;
	const char *bare;
	const char *joined; /* two bytes each */
} accents[] = {
	{ 0x300, "AEIOUaeiou", "ÀÈÌÒÙàèìòù" },
	{ 0x301, "ACEILNORSUYZaceilnorsuyz", "ÁĆÉÍĹŃÓŔŚÚÝŹáćéíĺńóŕśúýź" },
	{ 0x302, "AEIOUaeiou", "ÂÊÎÔÛâêîôû" },
	{ 0x303, "ANOano", "ÃÑÕãñõ" },
	{ 0x304, "AEIOUaeiou", "ĀĒĪŌŪāēīōū" },
	{ 0x306, "AGag", "ĂĞăğ" },
	{ 0x307, "CEGIZcegz", "ĊĖĠİŻċėġż" },
	{ 0x308, "AEIOUYaeiouy", "ÄËÏÖÜŸäëïöüÿ" },
	{ 0x30a, "AUau", "ÅŮåů" },
	{ 0x30b, "OUou", "ŐŰőű" },
	{ 0x30c, "CDELNRSTZcdelnrstz", "ČĎĚĽŇŘŠŤŽčďěľňřšťž" },
	{ 0x326, "STst", "ȘȚșț" },
	{ 0x327, "CGKLNSTcgklnst", "ÇĢĶĻŅŞŢçģķļņşţ" },
	{ 0x328, "AEIUaeiu", "ĄĘĮŲąęįų" },
};

static const char *find_mark(const struct mark *mark, const char *data, size_t len)
{
	while (mark->bytes && (len < mark->len || memcmp(data, mark->bytes, mark->len)))
		mark++;
	return mark->meaning;
}

/* NULL for UTF-8. @name is room for what an XML declaration says. */
static const char *find_encoding(const char *data, size_t len, char name[static 32])
{
	const char *marked = find_mark(encodings, data, len), *at;
	char head[128] = "";

	if (marked)
		return marked;
	if (len >= 4 && !data[0] != !data[1] && !data[0] == !data[2] && !data[1] == !data[3])
		return data[0] ? "UTF-16LE" : "UTF-16BE";

	memcpy(head, data, min(len, sizeof(head) - 1));
	head[strcspn(head, ">")] = '\0';
	at = strncmp(head, "<?xml", 5) ? NULL : strstr(head, "encoding");
	if (!at || sscanf(at, "encoding = %*1[\"']%31[A-Za-z0-9_-]", name) != 1)
		return NULL;

	/* A declaration that could be read as ASCII is not in UTF-16, whatever it says. */
	return strncasecmp(name, "UTF", 3) ? name : NULL;
}

static void seek_line(struct input *in, size_t offset)
{
	in->line = 1;
	for (size_t i = 0; i < offset; i++)
		in->line += in->text[i] == '\n';
}

static int convert(struct input *in, const char *encoding, const char *data, size_t *len)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	size_t left = *len, room = 3 * *len;
	char *from = (char *)data, *to;
	int ret = 0;

	if ((intptr_t)converter == -1)
		return input_fail(in, "cannot read the encoding %s; save the file as UTF-8",
				  encoding);
	in->text = to = calloc(room + 1, 1);
	if (!to) {
		ret = fail_nomem(in->err);
	} else if (iconv(converter, &from, &left, &to, &room) == (size_t)-1) {
		seek_line(in, to - in->text);
		ret = input_fail(in, "not valid %s; the file is damaged or cut short", encoding);
	}
	*len = to - in->text;
	iconv_close(converter);
	return ret;
}

static const char *join_accent(char letter, u32 mark)
{
	for (size_t i = 0; i < ARRAY_SIZE(accents); i++) {
		const char *at = accents[i].mark == mark ? strchr(accents[i].bare, letter) : NULL;

		if (at)
			return accents[i].joined + 2 * (at - accents[i].bare);
	}
	return NULL;
}

/* The length of the code at @text with which a terminal sets a colour or erases a line, or 0. */
static size_t colour_code(const char *text)
{
	size_t len = strncmp(text, "\033[", 2) ? 0 : 2 + strspn(text + 2, "0123456789;");

	return len && (text[len] == 'm' || text[len] == 'K') ? len + 1 : 0;
}

/* Removes the differences that cannot be seen in an editor. The text only shrinks. */
static void normalize(char *text)
{
	char *to = text;

	for (const char *from = text; *from;) {
		u32 code = (u8)*from;
		int len = code < 0x80 ? 1 : text_decode(from, &code);
		const char *joined = len == 2 && to > text ? join_accent(to[-1], code) : NULL;

		if (code == '\033' && colour_code(from)) {
			len = (int)colour_code(from);
		} else if (joined) {
			memcpy(to++ - 1, joined, 2);
		} else if (code == '\r' || code == '\n') {
			len += code == '\r' && from[1] == '\n';
			while (to > text && to[-1] == ' ')
				to--;
			*to++ = '\n';
		} else if (len && (code == 0xa0 || code == 0x202f || code == 0x3000)) {
			*to++ = ' ';
		} else if (!len || (code != 0xfeff && code != 0x200b)) {
			for (int i = 0; i < (len ?: 1); i++)
				*to++ = from[i];
		}
		from += len ?: 1;
	}
	*to = '\0';
}

static int decode(struct input *in, const char *data, size_t *len)
{
	char declared[32];
	const char *encoding = find_encoding(data, *len, declared);

	if (encoding)
		return convert(in, encoding, data, len);
	in->text = calloc(*len + 1, 1);
	if (!in->text)
		return fail_nomem(in->err);
	memcpy(in->text, data, *len);
	return 0;
}

int input_open(struct input *in, const char *name, const char *data, size_t len, struct error *err)
{
	const char *container = find_mark(containers, data, len);
	int ret;

	*in = (struct input){ .name = name, .err = err };
	if (!len)
		return input_fail(in, "the file is empty");
	if (len > TOPO_MAX_FILE)
		return fail(err, -EFBIG, "larger than the limit of %d MiB", TOPO_MAX_FILE >> 20);
	if (container)
		return input_fail(in, "the file is %s", container);
	ret = decode(in, data, &len);
	if (ret)
		return ret;
	if (strlen(in->text) < len) {
		seek_line(in, strlen(in->text));
		return input_fail(in, "a NUL byte; this is not a text file");
	}
	normalize(in->text);
	return 0;
}

int input_close(struct input *in, int ret)
{
	free(in->text);
	in->text = NULL;
	if (!ret)
		return 0;
	if (in->line)
		error_prefix(in->err, "%s:%u", in->name, in->line);
	else
		error_prefix(in->err, "%s", in->name);
	text_defuse(in->err->text);
	return ret;
}

bool input_starts(const struct input *in, const char *start)
{
	return !strncasecmp(in->text + strspn(in->text, " \t\n"), start, strlen(start));
}

const char *input_find_line(const struct input *in, const char *start)
{
	for (const char *at = in->text; at; at = strchr(at, '\n')) {
		at += strspn(at, " \t\n");
		if (!strncmp(at, start, strlen(start)))
			return at;
	}
	return NULL;
}

int input_check_name(struct input *in, const char *name)
{
	for (const char *at = name; *at;) {
		u32 code;
		int len = text_decode(at, &code);

		if (!len)
			return input_fail(
				in, "byte 0x%02x in '%.64s' is not UTF-8; save the file as UTF-8",
				(u8)*at, name);
		if (text_is_control(code))
			return input_fail(in, "the name '%.64s' holds the control character U+%04X",
					  name, code);
		at += len;
	}
	return 0;
}
