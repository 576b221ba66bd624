// SPDX-License-Identifier: GPL-2.0
#include "daemon/daemon.h"

static void apply(void *arg)
{
	struct steer *steer = arg;

	steer->ret = journal_apply(steer->run_dir, steer->igp, &steer->asked, &steer->err);
}

static int want_cost(struct journal *want, const char *ifname, enum steer_cause cause, u32 cost)
{
	struct raised_cost *known = journal_find(want, ifname),
			   raised = { .cause = cause, .cost = cost };

	if (known && known->cause >= cause)
		return 0;
	snprintf(raised.before.ifname, sizeof(raised.before.ifname), "%s", ifname);
	if (!known)
		return vec_push(&want->costs, raised);
	*known = raised;
	return 0;
}

int steer_order(struct daemon *d, const char *ifname, bool drain)
{
	struct journal *orders = &d->steer.orders;
	struct raised_cost *known = ifname ? journal_find(orders, ifname) : NULL;

	d->steer.apply_at = d->steer.clear_since = 0;
	if (!ifname)
		orders->overloaded = drain;
	else if (drain)
		return want_cost(orders, ifname, STEER_OPERATOR, UINT32_MAX);
	else if (known)
		*known = orders->costs.at[--orders->costs.len];
	return 0;
}

/* A drain outlives a crash, since somebody may be about to pull the cable. The rest does not. */
int steer_open(struct daemon *d, struct error *err)
{
	struct steer *steer = &d->steer;
	struct journal left;
	int ret = journal_load(d->options->run_dir, &left, err);

	if (ret)
		return ret;
	vec_for_each(raised, &left.costs) {
		if (raised->cause == STEER_OPERATOR)
			ret = ret ?: steer_order(d, raised->before.ifname, true);
	}
	steer->orders.overloaded = left.overloaded;
	steer->apply_at = left.costs.len || left.overloaded ? 0 : NEVER;
	steer->applied = left;
	steer->run_dir = d->options->run_dir;
	steer->igp = igp_new(d->options->frr_dir, d->options->bird_socket);
	if (ret || !steer->igp)
		return fail_nomem(err);
	return worker_start(&steer->worker, "steer", 0, d->wake_fd, err);
}

void steer_close(struct daemon *d, bool restore)
{
	struct steer *steer = &d->steer;
	struct error err;

	worker_stop(&steer->worker);
	if (restore && journal_apply(steer->run_dir, steer->igp, &(struct journal){ 0 }, &err))
		log_error("cannot put the IGP's costs back: %s; run unloop detach", err.text);
	if (steer->igp)
		igp_free(steer->igp);
	vec_free(&steer->orders.costs);
	vec_free(&steer->asked.costs);
	vec_free(&steer->applied.costs);
}

static int copy(struct journal *to, const struct journal *from)
{
	int ret = 0;

	to->overloaded = from->overloaded;
	vec_for_each(raised, &from->costs)
		ret |= vec_push(&to->costs, *raised);
	return ret;
}

static int gather(const struct daemon *d, struct journal *want)
{
	int ret = copy(want, &d->steer.orders);

	for_each_port(port, &d->router) {
		if (port->neighbor.said.flags & HELLO_DRAIN)
			ret |= want_cost(want, port->link.name, STEER_NEIGHBOR, UINT32_MAX);
		if (d->famtar.load[port->id].congested)
			ret |= want_cost(want, port->link.name, STEER_LOAD, d->config.famtar_cost);
	}
	return ret;
}

static bool same(const struct journal *a, const struct journal *b)
{
	vec_for_each(raised, &a->costs) {
		const struct raised_cost *other = journal_find(b, raised->before.ifname);

		if (!other || other->cause != raised->cause || other->cost != raised->cost)
			return false;
	}
	return a->costs.len == b->costs.len && a->overloaded == b->overloaded;
}

/* FRR forgets what we have set when it reloads or restarts, and then its database changes. */
static bool may_be_lost(const struct daemon *d)
{
	const struct steer *steer = &d->steer;

	for_each_area(area, &d->router) {
		if (area->heard->heard_at > steer->applied_at)
			return steer->asked.costs.len || steer->asked.overloaded;
	}
	return false;
}

void steer_step(struct daemon *d)
{
	struct steer *steer = &d->steer;
	struct journal want = { 0 };

	if (worker_collect(&steer->worker)) {
		reading_hint(&d->router);
		if (steer->ret) {
			log_limited("cannot set the IGP's costs: %s", steer->err.text);
			steer->apply_at = min(steer->apply_at, d->router.now + RETRY);
		} else {
			steer->applied.costs.len = 0;
			copy(&steer->applied, &steer->asked);
		}
	}
	if (worker_busy(&steer->worker) || d->router.phase != PHASE_SERVING || d->config.observe)
		return;
	if (gather(d, &want) || (same(&want, &steer->asked) && !may_be_lost(d) &&
				 !router_due(&d->router, steer->apply_at))) {
		vec_free(&want.costs);
		return;
	}
	vec_free(&steer->asked.costs);
	steer->asked = want;
	steer->apply_at = NEVER;
	steer->applied_at = d->router.now;
	worker_submit(&steer->worker, apply, steer);
}
