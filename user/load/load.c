// SPDX-License-Identifier: GPL-2.0
/*
 * A file that declares its format is that. Any other may be a dump, and only
 * then a list of links, since nearly any text is one.
 */
#include <string.h>

#include "igp/dump.h"
#include "load/load.h"
#include "topo/read.h"

static int read_file(const struct load *load, struct input *in, struct topo **topo)
{
	int ret = topo_read(in, topo);

	if (ret || !load->area)
		return ret;
	topo_free(*topo);
	*topo = NULL;
	return input_fail(in, "--area %.64s: only a routing daemon's database has areas",
			  load->area);
}

static int read_any(const struct load *load, struct input *in, struct topo **topo)
{
	struct dump_request request = { load->name, load->area, load->warnings };
	int ret = -ENOMSG;

	if (!topo_declares_format(in))
		ret = igp_parse_dump(&request, in->text, strlen(in->text), topo, in->err);
	if (ret == -ENOMSG)
		return input_close(in, read_file(load, in, topo));
	input_close(in, 0);
	return ret;
}

int load_topology(const struct load *load, const char *data, size_t len, struct topo **topo,
		  struct error *err)
{
	struct input in;
	int ret = input_open(&in, load->name, data, len, err);

	*topo = NULL;
	if (ret)
		return input_close(&in, ret);
	in.warnings = load->warnings;
	ret = read_any(load, &in, topo);
	if (!ret)
		topo_warn_of_parts(*topo, load->warnings);
	return ret;
}
