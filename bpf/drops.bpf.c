// SPDX-License-Identifier: GPL-2.0
/*
 * A redirect fails after XDP has returned, and only tracepoints tell of it. These
 * programs then send the device's ports through the stack at once, so that a
 * driver which refuses frames costs one batch of them.
 */
#include <linux/errno.h>

#include "bpf/troubles.h"

/* The loader finds these fields in the running kernel's structures. */
#define ul_kernels __attribute__((preserve_access_index))

struct net {
	__u64 net_cookie;
} ul_kernels;

typedef struct {
	struct net *net;
} ul_kernels possible_net_t;

struct net_device {
	int ifindex;
	possible_net_t nd_net;
} ul_kernels;

struct ul_shared ul_shared; /* the data plane's own */
const volatile __u64 ul_namespace;

/* A full queue, a link that is down or one frame too long would be no better through the stack. */
ul_inline bool ul_is_refusal(int error)
{
	return error == -ENXIO || error == -EOPNOTSUPP || error == -EINVAL;
}

__attribute__((noinline)) int ul_stop_port(__u32 index, __u32 ifindex)
{
	struct ul_port *port = &ul_shared.state.port[index % UL_MAX_PORTS];

	if (port->xdp_ifindex != ifindex)
		return 0;
	port->xdp_ifindex = 0;
	return 1;
}

ul_inline int ul_refused(const struct net_device *from, __u32 ifindex, int error)
{
	int stopped = 0;

	if (!ifindex || from->nd_net.net->net_cookie != ul_namespace)
		return 0;
	for (__u32 i = 0; i < UL_MAX_PORTS; i++)
		stopped |= ul_stop_port(i, ifindex);
	if (stopped)
		ul_note_trouble(ifindex, error);
	return 0;
}

/* The arguments are two devices, the frames sent and dropped, and the driver's error. */
SEC("tp_btf/xdp_devmap_xmit")
int unloop_xmit(const __u64 *args)
{
	const struct net_device *to = (void *)args[1];

	return ul_is_refusal(args[4]) ? ul_refused(to, to->ifindex, args[4]) : 0;
}

/* A device, a program, a map's entry, the error, the map's type and id, and the target. */
SEC("tp_btf/xdp_redirect_err")
int unloop_redirect(const __u64 *args)
{
	if (!ul_is_refusal(args[3]) || (__u32)args[4] != BPF_MAP_TYPE_UNSPEC)
		return 0;
	return ul_refused((void *)args[0], args[6], args[3]);
}

char LICENSE[] SEC("license") = "GPL";
