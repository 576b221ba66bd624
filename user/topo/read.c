// SPDX-License-Identifier: GPL-2.0
/*
 * Telling the formats apart. Nearly any text is a native list, so that comes
 * last, after the formats that we read and those we can only name.
 */
#include "topo/read.h"
#include "topo/read/draft.h"
#include "topo/read/foreign.h"
#include "topo/read/repetita.h"

typedef int reader_fn(struct draft *draft);

static bool is_xml(const struct input *in)
{
	return input_starts(in, "<?xml") || input_starts(in, "<graphml") ||
	       input_starts(in, "<!-- ") || input_starts(in, "<!--\n") ||
	       input_starts(in, "<!DOCTYPE");
}

static bool is_sndlib(const struct input *in)
{
	return input_starts(in, "?SNDlib") ||
	       (input_find_line(in, "NODES (\n") && input_find_line(in, "LINKS (\n"));
}

static reader_fn *declared_reader(struct input *in)
{
	if (is_xml(in))
		return read_graphml;
	if (repetita_starts(in, "NODES"))
		return read_repetita;
	return is_sndlib(in) ? read_sndlib : NULL;
}

static int read_with(reader_fn *reader, struct input *in, struct topo **topo)
{
	struct draft draft = { .in = in, .topo = topo_new() };
	int ret = draft.topo ? reader(&draft) : fail_nomem(in->err);

	if (!ret)
		ret = draft_finish(&draft);
	if (!ret) {
		*topo = draft.topo;
		draft.topo = NULL;
	}
	draft_free(&draft);
	return ret;
}

bool topo_declares_format(struct input *in)
{
	return declared_reader(in);
}

int topo_read(struct input *in, struct topo **topo)
{
	reader_fn *reader = declared_reader(in);
	int ret = reader ? 0 : foreign_refuse(in);

	return foreign_explain(in, ret ?: read_with(reader ?: read_native, in, topo));
}

int topo_parse(const char *name, const char *data, size_t len, struct topo **topo,
	       struct error *err)
{
	struct input in;
	int ret = input_open(&in, name, data, len, err);

	*topo = NULL;
	return input_close(&in, ret ?: topo_read(&in, topo));
}
