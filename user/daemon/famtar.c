// SPDX-License-Identifier: GPL-2.0
/*
 * A link above famtar-high of its capacity is made dear, so that new flows go
 * elsewhere while the old ones stay; below famtar-low it is made cheap again.
 */
#include <linux/ethtool.h>
#include <linux/pkt_sched.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>

#include "daemon/daemon.h"
#include "daemon/events.h"

struct question {
	u32 ifindex;
	u64 answer;
};

static int on_stats(const struct nlmsghdr *message, void *ctx)
{
	const struct nlattr *attr =
		netlink_find(message, sizeof(struct if_stats_msg), IFLA_STATS_LINK_64);
	size_t at = offsetof(struct rtnl_link_stats64, tx_bytes);

	if (!attr || mnl_attr_get_payload_len(attr) < at + sizeof(u64))
		return -EPROTO;
	memcpy(ctx, (char *)mnl_attr_get_payload(attr) + at, sizeof(u64));
	return 0;
}

static int read_sent(struct mnl_socket *socket, u32 ifindex, u64 *bytes)
{
	struct if_stats_msg ask = { .ifindex = ifindex,
				    .filter_mask = IFLA_STATS_FILTER_BIT(IFLA_STATS_LINK_64) };
	union netlink_buffer buffer;

	return netlink_ask(socket, netlink_start(&buffer, RTM_GETSTATS, 0, &ask, sizeof(ask)),
			   on_stats, bytes);
}

static int on_qdisc(const struct nlmsghdr *message, void *ctx)
{
	const struct tcmsg *tc = mnl_nlmsg_get_payload(message);
	const struct nlattr *options = netlink_find(message, sizeof(*tc), TCA_OPTIONS), *parms;
	struct question *question = ctx;
	const struct tc_tbf_qopt *tbf;

	if ((u32)tc->tcm_ifindex != question->ifindex || tc->tcm_parent != TC_H_ROOT ||
	    strcmp(netlink_string(netlink_find(message, sizeof(*tc), TCA_KIND)), "tbf"))
		return 0;
	parms = netlink_find_nested(options, TCA_TBF_PARMS);
	if (!parms || mnl_attr_get_payload_len(parms) < sizeof(*tbf))
		return 0;
	tbf = mnl_attr_get_payload(parms);
	question->answer = 8 * (netlink_number(netlink_find_nested(options, TCA_TBF_RATE64)) ?:
					tbf->rate.rate);
	return 0;
}

/* The rate of a token bucket at the root, else the speed of the line. */
static u64 detect_capacity(struct daemon *d, const struct port *port)
{
	struct question question = { port->ifindex, 0 };
	struct ethtool_cmd line = { .cmd = ETHTOOL_GSET };
	struct ifreq request = { .ifr_data = (void *)&line };
	union netlink_buffer buffer;
	struct tcmsg ask = { 0 };

	netlink_ask(d->famtar.netlink,
		    netlink_start(&buffer, RTM_GETQDISC, NLM_F_DUMP, &ask, sizeof(ask)), on_qdisc,
		    &question);
	if (question.answer)
		return question.answer;
	memcpy(request.ifr_name, port->link.name, sizeof(request.ifr_name));
	if (ioctl(d->hello_fd[0], SIOCETHTOOL, &request) ||
	    ethtool_cmd_speed(&line) == (u32)SPEED_UNKNOWN)
		return 0;
	return ethtool_cmd_speed(&line) * 1000000ULL;
}

static void judge(struct daemon *d, struct port *port, double percent)
{
	struct load *load = &d->famtar.load[port->id];
	bool congested =
		percent >= (load->congested ? d->config.famtar_low : d->config.famtar_high);
	struct json_object *event;

	if (congested == load->congested)
		return;
	load->congested = congested;
	event = event_new("load");
	json_set_string(event, "interface", port->link.name);
	json_set_double(event, "percent", percent);
	json_set_bool(event, "congested", congested);
	event_send(d, event, LOG_INFO, "%s: load is %.0f%%; %s its cost", port->link.name, percent,
		   congested ? "raising" : "restoring");
}

static void sample(struct daemon *d, struct port *port)
{
	struct load *load = &d->famtar.load[port->id];
	u64 bytes = 0, now = clock_now();

	if (load->ifindex != port->ifindex)
		*load = (struct load){ .ifindex = port->ifindex };
	if (d->router.now >= load->capacity_at) {
		load->capacity = config_iface_capacity(&d->config, port->link.name) ?:
					 detect_capacity(d, port);
		load->capacity_at = d->router.now + CAPACITY_INTERVAL;
	}
	if (!load->capacity || read_sent(d->famtar.netlink, port->ifindex, &bytes)) {
		log_limited("%s: its load is unknown; set famtar-capacity", port->link.name);
		load->congested = false;
		return;
	}
	if (load->sampled_at && bytes >= load->bytes)
		judge(d, port,
		      800.0 * (bytes - load->bytes) * SEC / (now - load->sampled_at) /
			      load->capacity);
	load->bytes = bytes;
	load->sampled_at = now;
}

/* A dear link keeps its flows, and a drained one must not: once all agree, all flows start anew. */
static void follow_drains(struct daemon *d)
{
	u64 digest;

	if (!drain_digest(&d->router, &digest))
		return;
	if (digest && digest != d->famtar.drained)
		datapath_flush_flows(d->dp);
	d->famtar.drained = digest;
}

void famtar_step(struct daemon *d)
{
	struct famtar *famtar = &d->famtar;

	if (!(d->config.scheme->area_flags & UL_AREA_FLOWS) || d->router.phase != PHASE_SERVING)
		return;
	follow_drains(d);
	if (router_due(&d->router, famtar->expire_at) || d->router.failure_at == d->router.now) {
		datapath_expire_flows(d->dp);
		famtar->expire_at = d->router.now + d->config.famtar_idle / 2;
	}
	if (!router_due(&d->router, famtar->sample_at))
		return;
	famtar->sample_at = d->router.now + d->config.famtar_interval;
	router_wake(&d->router, famtar->sample_at);
	famtar->netlink = famtar->netlink ?: netlink_open(NETLINK_ROUTE);
	for_each_port(port, &d->router) {
		if (famtar->netlink)
			sample(d, port);
	}
}

void famtar_close(struct daemon *d)
{
	netlink_close(d->famtar.netlink);
}
