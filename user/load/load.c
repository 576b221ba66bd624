// SPDX-License-Identifier: GPL-2.0
/*
 * A file that declares its format is that. Any other may be a dump, and only
 * then a list of links, since nearly any text is one.
 */
#include <string.h>

#include "igp/igp.h"
#include "load/load.h"
#include "topo/read.h"

int load_topology(const struct load *load, const char *data, size_t len, struct topo **topo,
		  struct error *err)
{
	struct input in;
	int ret = input_open(&in, load->name, data, len, err);

	*topo = NULL;
	if (ret)
		return input_close(&in, ret);
	if (!topo_declares_format(&in)) {
		ret = igp_parse_dump(load->name, in.text, strlen(in.text), topo, err);
		if (ret != -ENOMSG) {
			input_close(&in, 0);
			return ret;
		}
	}
	return input_close(&in, topo_read(&in, topo));
}
