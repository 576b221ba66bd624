// SPDX-License-Identifier: GPL-2.0
/*
 * Changing costs and overload in FRR's running configuration.
 *
 * What is configured is read from that configuration itself, and not from the
 * daemon's state: a cost of 10 that was typed and one that was derived from
 * the link's speed must each come back as what it was.
 *
 * Each change has a connection of its own. Closing it leaves configuration
 * mode, whichever command failed.
 */
#include <ctype.h>
#include <json-c/json.h>
#include <stdio.h>

#include "igp/live/handle.h"
#include "igp/parse/fields.h"
#include "igp/parse/ospf.h"

#define ISIS_DEFAULT_COST 10
#define ISIS_NARROW_COST 63

static const struct daemon {
	const char *socket;
	const char *router; /* opens its section */
	const char *overload;
	const char *interfaces; /* shows the costs in effect; only OSPF derives them */
} daemons[IGP_DAEMONS] = {
	[IGP_OSPFD] = { "ospfd.vty", "router ospf", "max-metric router-lsa administrative",
			"show ip ospf interface json" },
	[IGP_OSPF6D] = { "ospf6d.vty", "router ospf6", "stub-router administrative",
			 "show ipv6 ospf6 interface json" },
	[IGP_ISISD] = { "isisd.vty", "router isis", "set-overload-bit", NULL },
	[IGP_FABRICD] = { "fabricd.vty", "router openfabric", "set-overload-bit", NULL },
};

static const struct metric {
	enum igp_daemon daemon;
	const char *command;
} metrics[IGP_METRICS] = {
	[IGP_OSPF] = { IGP_OSPFD, "ip ospf cost" },
	[IGP_OSPF6] = { IGP_OSPF6D, "ipv6 ospf6 cost" },
	[IGP_ISIS_L1] = { IGP_ISISD, "isis metric level-1" },
	[IGP_ISIS_L2] = { IGP_ISISD, "isis metric level-2" },
	[IGP_FABRIC] = { IGP_FABRICD, "openfabric metric" },
};

struct session {
	struct conn conn;
	enum igp_daemon daemon;
	struct error *err;

	/* From the running configuration. */
	struct lines lines;
	struct igp_costs *costs; /* may be NULL */
	bool in_interface, in_router;
	char router[96]; /* the line that opens the section; empty if there is none */
	bool overloaded, narrow, in_isis;
};

static int read_cost(struct session *s, enum igp_metric metric, const struct line *line, int word)
{
	s->costs->metric[metric].configured = true;
	if (line->count > word + 1)
		return fail(s->err, -EOPNOTSUPP, "%s has a cost for one address; change it by hand",
			    s->costs->ifname);
	if (!word_number(line->word[word], UINT32_MAX, &s->costs->metric[metric].cost))
		return line_refuse(line, s->err);
	return 0;
}

static int read_of_interface(struct session *s, const struct line *line)
{
	if (line_starts(line, "openfabric metric"))
		return read_cost(s, IGP_FABRIC, line, 2);
	for (int metric = 0; metric < IGP_METRICS; metric++)
		if (line_starts(line, metrics[metric].command))
			return read_cost(s, metric, line, 3);
	if (line_starts(line, "isis metric"))
		return read_cost(s, IGP_ISIS_L1, line, 2) ?: read_cost(s, IGP_ISIS_L2, line, 2);
	s->in_isis |= line_starts(line, "ip router") || line_starts(line, "ipv6 router");
	return 0;
}

static int read_config(struct lines *lines, const struct line *line,
		       struct error *err __maybe_unused)
{
	struct session *s = container_of(lines, struct session, lines);
	const struct daemon *daemon = &daemons[s->daemon];

	if (!line->indent) {
		s->in_interface = s->costs && line_starts(line, "interface") &&
				  !strcmp(line->word[1], s->costs->ifname);
		/* More words than these name a VRF. */
		s->in_router = !s->router[0] && line_starts(line, daemon->router) &&
			       line->count == (daemon->interfaces ? 2 : 3);
		if (s->in_router)
			line_join(line, 0, line->count, s->router, sizeof(s->router));
	} else if (s->in_router) {
		/* "set-overload-bit on-startup" is another setting. */
		s->overloaded |=
			line_starts(line, daemon->overload) && strcmp(line->word[1], "on-startup");
		s->narrow |= line_starts(line, "metric-style") && strcmp(line->word[1], "wide");
	} else if (s->in_interface) {
		return read_of_interface(s, line);
	}
	return 0;
}

#define say(s, ...) conn_ask(&(s)->conn, ALLOW_SMALL, NULL, (s)->err, __VA_ARGS__)

/* Returns -ENOENT if the daemon, or its protocol, is not running. */
static int begin(struct session *s, struct igp *igp, enum igp_daemon daemon,
		 struct igp_costs *costs, struct error *err)
{
	int ret;

	*s = (struct session){ .daemon = daemon, .costs = costs, .err = err };
	conn_init(&s->conn, CONN_FRR, igp->frr_dir, daemons[daemon].socket, igp->interrupt);
	if (!igp->frr_dir)
		return fail(err, -ENOENT, "FRR is not in use");
	ret = say(s, "enable");
	ret = ret   ?:
		      conn_ask(&s->conn, ALLOW_GRAPH, lines_init(&s->lines, read_config, NULL), err,
			       "show running-config");
	if (!ret && !s->router[0])
		return fail(err, -ENOENT, "there is no \"%s\"", daemons[daemon].router);
	return ret;
}

static int end(struct session *s, int ret)
{
	conn_close(&s->conn);
	if (ret)
		error_prefix(s->err, "%s", s->conn.path);
	return ret;
}

/* Explains why no daemon of FRR was there to ask. */
static int no_frr(struct igp *igp, const char *advice, struct error *err)
{
	vec_for_each(source, &igp->sources)
		if (source->ops == &bird4_ops &&
		    (!igp->frr_dir ||
		     !conn_ask(&source->conn, ALLOW_SMALL, NULL, err, "show status")))
			return fail(
				err, -EOPNOTSUPP,
				"BIRD takes this only from its configuration: %s, and run \"birdc configure\"",
				advice);
	return fail(err, -ENOENT, "no ospfd, ospf6d, isisd or fabricd is running in %s",
		    igp->frr_dir);
}

static int check_ifname(const char *ifname, struct error *err)
{
	size_t len = strnlen(ifname, IF_NAMESIZE);

	for (size_t i = 0; i < len; i++)
		if (!isgraph((u8)ifname[i]))
			len = 0;
	return len && len < IF_NAMESIZE ? 0 : fail(err, -EINVAL, "that is no name of an interface");
}

static int get_ospf_cost(struct session *s, enum igp_metric metric)
{
	struct json_object *root, *interface = NULL, *cost;
	int ret = conn_ask_json(&s->conn, daemons[s->daemon].interfaces, &root, s->err);

	json_object_object_get_ex(metric == IGP_OSPF ? field_find(root, "interfaces") : root,
				  s->costs->ifname, &interface);
	cost = field_find(interface, "cost");
	s->costs->metric[metric].runs = cost || s->costs->metric[metric].configured;
	s->costs->metric[metric].limit = OSPF_MAX_COST;
	if (!s->costs->metric[metric].configured)
		s->costs->metric[metric].cost = json_object_get_int(cost);
	json_object_put(root);
	return ret;
}

static int get_costs(struct session *s)
{
	if (daemons[s->daemon].interfaces)
		return get_ospf_cost(s, s->daemon == IGP_OSPFD ? IGP_OSPF : IGP_OSPF6);
	for (int metric = 0; metric < IGP_METRICS; metric++) {
		if (metrics[metric].daemon != s->daemon)
			continue;
		s->costs->metric[metric].runs = s->in_isis;
		s->costs->metric[metric].limit = s->narrow ? ISIS_NARROW_COST : ISIS_MAX_COST;
		if (!s->costs->metric[metric].configured)
			s->costs->metric[metric].cost = ISIS_DEFAULT_COST;
	}
	return 0;
}

int igp_get_costs(struct igp *igp, const char *ifname, struct igp_costs *costs, struct error *err)
{
	int ret = check_ifname(ifname, err), answers = 0;
	struct session s;

	if (ret)
		return ret;
	memset(costs, 0, sizeof(*costs));
	memcpy(costs->ifname, ifname, strlen(ifname));
	for (int daemon = 0; daemon < IGP_DAEMONS; daemon++) {
		ret = end(&s, begin(&s, igp, daemon, costs, err) ?: get_costs(&s));
		if (ret && ret != -ENOENT)
			return ret;
		answers += !ret;
	}
	if (!answers)
		return no_frr(igp, "change \"cost\" in the interface's block", err);
	for (int metric = 0; metric < IGP_METRICS; metric++)
		if (costs->metric[metric].runs)
			return 0;
	return fail(err, -ENODEV, "no IGP runs on %s", ifname);
}

static int set_cost(struct session *s, const struct igp_costs *costs, enum igp_metric metric)
{
	int ret = say(s, "configure terminal") ?: say(s, "interface %s", costs->ifname);

	if (ret)
		return ret;
	if (costs->metric[metric].configured)
		ret = say(s, "%s %u", metrics[metric].command, costs->metric[metric].cost);
	else
		ret = say(s, "no %s", metrics[metric].command);
	return ret ?: say(s, "end");
}

/* Keeps the first failure of several. */
static void note(int *first, struct error *err, int ret, const struct error *why)
{
	if (ret && !*first) {
		*first = ret;
		*err = *why;
	}
}

int igp_set_costs(struct igp *igp, const struct igp_costs *costs, struct error *err)
{
	int first = check_ifname(costs->ifname, err);
	struct session s;
	struct error why;

	if (first)
		return first;
	for (int metric = 0; metric < IGP_METRICS; metric++) {
		int ret;

		if (!costs->metric[metric].runs)
			continue;
		ret = begin(&s, igp, metrics[metric].daemon, NULL, &why);
		note(&first, err, end(&s, ret ?: set_cost(&s, costs, metric)), &why);
	}
	return first;
}

struct igp_costs igp_costs_at(struct igp_costs costs, u32 cost)
{
	for (int metric = 0; metric < IGP_METRICS; metric++) {
		costs.metric[metric].configured = true;
		costs.metric[metric].cost = min(cost, costs.metric[metric].limit);
	}
	return costs;
}

int igp_get_overload(struct igp *igp, struct igp_overload *overload, struct error *err)
{
	struct session s;
	int answers = 0;

	for (int daemon = 0; daemon < IGP_DAEMONS; daemon++) {
		int ret = end(&s, begin(&s, igp, daemon, NULL, err));

		if (ret && ret != -ENOENT)
			return ret;
		overload->runs[daemon] = !ret;
		overload->on[daemon] = s.overloaded;
		answers += !ret;
	}
	return answers ? 0 : no_frr(igp, "put \"stub router yes;\" in each OSPF protocol", err);
}

static int set_overload(struct session *s, bool on)
{
	int ret;

	if (on == s->overloaded)
		return 0;
	ret = say(s, "configure terminal") ?: say(s, "%s", s->router);
	ret = ret ?: say(s, "%s%s", on ? "" : "no ", daemons[s->daemon].overload);
	return ret ?: say(s, "end");
}

int igp_set_overload(struct igp *igp, const struct igp_overload *overload, struct error *err)
{
	struct session s;
	struct error why;
	int first = 0;

	for (int daemon = 0; daemon < IGP_DAEMONS; daemon++) {
		int ret;

		if (!overload->runs[daemon])
			continue;
		ret = begin(&s, igp, daemon, NULL, &why);
		note(&first, err, end(&s, ret ?: set_overload(&s, overload->on[daemon])), &why);
	}
	return first;
}

struct igp_overload igp_overload_on(struct igp_overload overload)
{
	for (int daemon = 0; daemon < IGP_DAEMONS; daemon++)
		overload.on[daemon] = true;
	return overload;
}
