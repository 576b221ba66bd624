// SPDX-License-Identifier: GPL-2.0
/*
 * Drains, as the control socket sees them.
 *
 * A request with "begin" gives the order; the client then asks again until the
 * answer is "done".
 */
#include "daemon/daemon.h"
#include "daemon/status.h"

static bool in_force(const struct steer *steer, const char *ifname)
{
	const struct raised_cost *raised = ifname ? journal_find(&steer->applied, ifname) : NULL;

	return ifname ? raised && raised->cause == STEER_OPERATOR : steer->applied.overloaded;
}

static u32 isis_limit(const struct steer *steer, const char *ifname)
{
	const struct raised_cost *raised;
	struct journal journal;
	struct error ignored;
	u32 limit;

	if (!ifname || journal_load(steer->run_dir, &journal, &ignored))
		return 0;
	raised = journal_find(&journal, ifname);
	limit = raised ? raised->before.metric[IGP_ISIS_L2].limit : 0;
	vec_free(&journal.costs);
	return limit;
}

/* An order that never reached the IGP is taken back. Somebody may be relying on one that did. */
static int judge(struct daemon *d, struct drain *drain, struct error *err)
{
	struct steer *steer = &d->steer;

	drain->isis_limit = isis_limit(steer, drain->ifname);
	if (drain_judge(&d->router, drain))
		return fail_nomem(err);
	if (worker_busy(&steer->worker) || !steer->apply_at) {
		error_set(&drain->waiting, "the IGP to take the setting");
	} else if (steer->ret) {
		if (drain->on && !in_force(steer, drain->ifname))
			steer_order(d, drain->ifname, false);
		return fail(err, -EIO, "%s", steer->err.text);
	}
	steer->clear_since = drain->waiting.text[0] ? 0 : steer->clear_since ?: d->router.now;
	if (steer->clear_since && d->router.now < steer->clear_since + DRAIN_QUIET)
		error_set(&drain->waiting, "the last packets to pass");
	return 0;
}

static int check_link(const struct daemon *d, const char *ifname, struct error *err)
{
	u32 count[2] = { 0, 0 };

	if (!links_find_name(&d->links, ifname))
		return fail(err, -EINVAL, "there is no interface '%s'", ifname);
	for_each_port(port, &d->router) {
		if (port->adjacent && !strcmp(port->link.name, ifname))
			count[port->address.family == AF_INET6]++;
	}
	if (!count[0] && !count[1])
		return fail(err, -EINVAL, "%s has no IGP neighbour", ifname);
	if (count[0] > 1 || count[1] > 1)
		return fail(
			err, -EINVAL,
			"%s is on a LAN, where no cost keeps traffic from arriving; drain the router",
			ifname);
	return 0;
}

static int begin(struct daemon *d, const struct drain *drain, struct error *err)
{
	if (d->router.phase != PHASE_SERVING || d->config.observe)
		return fail(err, -EAGAIN, "unloopd is not forwarding");
	if (drain->ifname && (drain->on || !journal_find(&d->steer.orders, drain->ifname))) {
		int ret = drain->on ? check_link(d, drain->ifname, err) :
				      fail(err, -EINVAL, "%s was not drained here", drain->ifname);

		if (ret)
			return ret;
	}
	log_info("%s %s", drain->on ? "draining" : "undraining", drain->ifname ?: "the router");
	return steer_order(d, drain->ifname, drain->on) ? fail_nomem(err) : 0;
}

int drain_command(struct daemon *d, struct json_object *request, struct json_object *reply,
		  struct error *err)
{
	struct drain drain = {
		.ifname = request_string(request, "interface"),
		.on = !strcmp(request_string(request, "command"), "drain"),
	};
	int ret = json_object_object_get(request, "begin") ? begin(d, &drain, err) : 0;

	ret = ret ?: judge(d, &drain, err);
	if (ret)
		return ret;
	json_set_string(reply, "interface", drain.ifname);
	json_set_bool(reply, "done", !drain.waiting.text[0]);
	json_set_string(reply, "waiting_for", drain.waiting.text[0] ? drain.waiting.text : NULL);
	json_set_string(reply, "still_used", drain.unsafe.text[0] ? drain.unsafe.text : NULL);
	return 0;
}
