// SPDX-License-Identifier: GPL-2.0
#include <bpf/bpf.h>
#include <sys/socket.h>
#include <unistd.h>

#include "datapath/drops.h"
#include "drops.skel.h"

static int load(struct drops_bpf *skel, const struct generation *gen, int socket)
{
	socklen_t len = sizeof(skel->rodata->ul_namespace);
	int ret;

	if (getsockopt(socket, SOL_SOCKET, SO_NETNS_COOKIE, &skel->rodata->ul_namespace, &len))
		return -errno;
	ret = bpf_map__reuse_fd(skel->maps.bss, generation_map(gen, SHARED_MAP));
	ret = ret ?: bpf_map__reuse_fd(skel->maps.ul_troubles, generation_map(gen, "ul_troubles"));
	return ret ?: drops_bpf__load(skel);
}

static int hook(int *link, const struct bpf_program *program)
{
	*link = bpf_raw_tracepoint_open(NULL, bpf_program__fd(program));
	return min(*link, 0);
}

static int start(struct drops *drops, struct drops_bpf *skel, const struct generation *gen,
		 int socket)
{
	int ret = load(skel, gen, socket);

	ret = ret ?: hook(&drops->link[0], skel->progs.unloop_xmit);
	return ret ?: hook(&drops->link[1], skel->progs.unloop_redirect);
}

int drops_watch(struct drops *drops, const struct generation *gen, int socket, struct error *err)
{
	struct drops_bpf *skel;
	int ret;

	libbpf_listen();
	skel = drops_bpf__open();
	ret = skel ? start(drops, skel, gen, socket) : -errno;
	drops_bpf__destroy(skel);
	if (!ret)
		return 0;
	drops_close(drops);
	return fail(err, ret, "cannot watch for frames that drivers drop: %s", libbpf_reason(ret));
}

void drops_close(struct drops *drops)
{
	for (size_t i = 0; i < ARRAY_SIZE(drops->link); i++) {
		if (drops->link[i] > 0)
			close(drops->link[i]);
		drops->link[i] = 0;
	}
}
