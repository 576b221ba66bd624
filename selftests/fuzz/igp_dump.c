// SPDX-License-Identifier: GPL-2.0
/* Any bytes are a graph with a router in it, no dump at all, or an error of one line. */
#include <string.h>

#include "igp/dump.h"
#include "selftests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t len)
{
	struct topo *topo;
	struct error err;
	int ret = igp_parse_dump(&(struct dump_request){ .name = "fuzz" }, (const char *)data, len,
				 &topo, &err);

	if (ret == -ENOMSG)
		return 0;
	if (ret ? strncmp(err.text, "fuzz:", 5) || strpbrk(err.text, "\n\033") : !topo->routers)
		abort();
	if (!ret)
		topo_free(topo);
	return 0;
}
