// SPDX-License-Identifier: GPL-2.0
/*
 * unloop.ko: the era and blacklist option inside the stack.
 *
 * The module is idle in a namespace until unloopd hands it a BPF program. That
 * program makes every decision, from the tables that XDP uses, and declines to
 * once the daemon's lease has run out. The module keeps nothing about a packet
 * or a flow, and tc stands behind it, so it can come and go under traffic.
 */
#include <linux/module.h>
#include <net/genetlink.h>
#include <net/netns/generic.h>

#include "unloop.h"

static unsigned int unloop_net_id __read_mostly;
static struct genl_family unloop_family;

struct unloop_net *unloop_net(const struct net *net)
{
	return net_generic(net, unloop_net_id);
}

int unloop_report_carrier(const struct unloop_net *unloop, u32 ifindex)
{
	struct sk_buff *skb = genlmsg_new(nla_total_size(sizeof(ifindex)), GFP_ATOMIC);
	void *header;

	if (!skb)
		return -ENOMEM;
	header = genlmsg_put(skb, 0, 0, &unloop_family, 0, UL_CMD_CARRIER_LOST);
	if (!header || nla_put_u32(skb, UL_ATTR_IFINDEX, ifindex)) {
		nlmsg_free(skb);
		return -EMSGSIZE;
	}
	genlmsg_end(skb, header);
	return genlmsg_unicast(unloop->net, skb, unloop->listener);
}

/* Takes over the reference to @program, which may be NULL. Programs are freed after RCU. */
static int set_program(struct unloop_net *unloop, struct bpf_prog *program)
{
	struct bpf_prog *old = rcu_replace_pointer(unloop->program, program, true);
	int err = 0;

	if (program && !old)
		err = unloop_hooks_register(unloop->net);
	if (old && !program)
		unloop_hooks_unregister(unloop->net);
	if (err)
		old = rcu_replace_pointer(unloop->program, NULL, true);
	if (old)
		bpf_prog_put(old);
	return err;
}

static void stop(struct unloop_net *unloop)
{
	unloop_carrier_stop(unloop);
	set_program(unloop, NULL);
}

/* A program for a device map, or for one device, would look for what a query lacks. */
static struct bpf_prog *get_program(const struct nlattr *attr)
{
	struct bpf_prog *program = bpf_prog_get_type(nla_get_u32(attr), BPF_PROG_TYPE_XDP);

	/* Without CONFIG_CGROUP_BPF, libbpf's probe fails and it names no attach type at all. */
	if (!IS_ERR(program) &&
	    ((program->expected_attach_type && program->expected_attach_type != BPF_XDP) ||
	     program->aux->offload)) {
		bpf_prog_put(program);
		return ERR_PTR(-EINVAL);
	}
	return program;
}

static int start_doit(struct sk_buff *skb, struct genl_info *info)
{
	struct unloop_net *unloop = unloop_net(genl_info_net(info));
	const struct nlattr *watch = info->attrs[UL_ATTR_WATCH];
	struct bpf_prog *program;
	int err;

	if (info->genlhdr->version != UL_GENL_VERSION) {
		GENL_SET_ERR_MSG(info, "unloopd and unloop.ko are of different versions");
		stop(unloop);
		return -EPROTONOSUPPORT;
	}
	if (GENL_REQ_ATTR_CHECK(info, UL_ATTR_PROGRAM) ||
	    GENL_REQ_ATTR_CHECK(info, UL_ATTR_LISTENER) || GENL_REQ_ATTR_CHECK(info, UL_ATTR_WATCH))
		return -EINVAL;
	program = get_program(info->attrs[UL_ATTR_PROGRAM]);
	if (IS_ERR(program)) {
		GENL_SET_ERR_MSG(info, "not a plain XDP program");
		return PTR_ERR(program);
	}
	err = set_program(unloop, program);
	if (!err)
		err = unloop_carrier_watch(unloop, nla_get_u32(info->attrs[UL_ATTR_LISTENER]),
					   nla_data(watch), nla_len(watch) / sizeof(u32));
	if (err)
		stop(unloop);
	return err;
}

static int stop_doit(struct sk_buff *skb, struct genl_info *info)
{
	stop(unloop_net(genl_info_net(info)));
	return 0;
}

static const struct nla_policy unloop_policy[UL_ATTR_COUNT] = {
	[UL_ATTR_PROGRAM] = { .type = NLA_U32 },
	[UL_ATTR_LISTENER] = { .type = NLA_U32 },
	[UL_ATTR_WATCH] = { .type = NLA_BINARY, .len = UL_MAX_WATCHED * sizeof(u32) },
};

static const struct genl_small_ops unloop_ops[] = {
	{ .cmd = UL_CMD_START, .doit = start_doit, .flags = GENL_ADMIN_PERM },
	{ .cmd = UL_CMD_STOP, .doit = stop_doit, .flags = GENL_ADMIN_PERM },
};

static struct genl_family unloop_family __ro_after_init = {
	.name = UL_GENL_NAME,
	.version = UL_GENL_VERSION,
	.maxattr = UL_ATTR_COUNT - 1,
	.policy = unloop_policy,
	.small_ops = unloop_ops,
	.n_small_ops = ARRAY_SIZE(unloop_ops),
	.netnsok = true,
	.module = THIS_MODULE,
};

static int __net_init unloop_net_init(struct net *net)
{
	struct unloop_net *unloop = unloop_net(net);

	unloop->net = net;
	unloop_carrier_init(unloop);
	return 0;
}

/* A grace period follows, after which no packet is in a hook. */
static void __net_exit unloop_net_pre_exit(struct net *net)
{
	stop(unloop_net(net));
}

static struct pernet_operations unloop_net_ops = {
	.init = unloop_net_init,
	.pre_exit = unloop_net_pre_exit,
	.id = &unloop_net_id,
	.size = sizeof(struct unloop_net),
};

static int __init unloop_init(void)
{
	int err = register_pernet_subsys(&unloop_net_ops);

	if (err)
		return err;
	err = genl_register_family(&unloop_family);
	if (err)
		unregister_pernet_subsys(&unloop_net_ops);
	return err;
}

static void __exit unloop_exit(void)
{
	genl_unregister_family(&unloop_family);
	unregister_pernet_subsys(&unloop_net_ops);
}

module_init(unloop_init);
module_exit(unloop_exit);

MODULE_DESCRIPTION("Loop-free fast reroute for packets that cross the stack");
MODULE_LICENSE("GPL");
MODULE_ALIAS_GENL_FAMILY(UL_GENL_NAME);
