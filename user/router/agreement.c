// SPDX-License-Identifier: GPL-2.0
/*
 * Learning from neighbours alone that something holds of every router.
 *
 * Each router tells its neighbours how many hops away the nearest exception
 * is: 0 if it sees one, else one more than the least that it is told. With no
 * exception anywhere the figures climb, and one that reaches the number of
 * routers proves that there is none. Bad news travels at a hop per hello.
 */
#include "router/router.h"

struct tally {
	u32 calm, reach;
	bool differs; /* a neighbour is on another view */
	bool newcomer;
	bool vouched; /* a neighbour knows that everybody takes part */
};

static u16 conclude(const struct area *area, u32 distance)
{
	return distance >= area->heard->topo->routers ? HELLO_FAR : distance;
}

static bool counts(const struct area *area, const struct port *port)
{
	if (!area_base(area))
		return port->adjacent & area->bit && !port->suspect;
	/* A link that has left the IGP, and never answered, must not keep the old view for ever. */
	return port->bound & area->bit && port_alive(port) &&
	       (port->live.armed || view_binds(area_newest(area), port));
}

/* A link's first hello may come after its first LSA, and a router that boots knows little. */
static bool is_new(struct router *r, const struct port *port)
{
	return (port_alive(port) && port->live.state != PORT_UP) ||
	       (port->neighbor.left_at < port->entered_at &&
		!router_due(r, port->entered_at + FIRST_HELLO));
}

/* The link may be dead. While we are cold no transit crosses it, so the IGP has time to tell. */
static bool is_untried(const struct area *area, const struct port *port)
{
	return !port->neighbor.answered && area->cold_until && area->cold_until != NEVER;
}

static void count_port(struct router *r, const struct area *area, const struct port *port,
		       struct tally *tally)
{
	const struct hello_area *said = neighbor_said(port, area);
	const struct view *newest = area_newest(area);

	if (!said) {
		if (is_new(r, port) || is_untried(area, port))
			tally->newcomer = true;
		else
			tally->reach = 0;
		/* Until it is in use, the rest of us need not wait for it. */
		if (port->live.state == PORT_UP || !area->full)
			tally->calm = 0;
		return;
	}
	if (said->reach == HELLO_FAR || !area->full || !is_new(r, port))
		tally->reach = min(tally->reach, said->reach + 1U);
	tally->vouched |= said->reach == HELLO_FAR;
	if (newest && said->newest == newest->era.digest) {
		tally->calm = min(tally->calm, said->calm + 1U);
		return;
	}
	tally->calm = 0;
	tally->differs = true;
}

void area_listen(struct router *r, struct area *area)
{
	struct tally tally = { .calm = HELLO_FAR, .reach = HELLO_FAR };
	bool anybody = false;

	for_each_port(port, r) {
		if (!counts(area, port))
			continue;
		count_port(r, area, port, &tally);
		anybody = true;
	}
	/* A router that is cut off has learnt nothing about the others. */
	if (!anybody) {
		area->calm = 0;
		return;
	}
	if (tally.newcomer && !tally.vouched && !area->full)
		tally.reach = 0;
	/* Until the new view is the base, those who have just met stay cold. */
	if (area->cold_until && r->claims.lacking)
		tally.calm = 0;
	area->calm = conclude(area, tally.calm);
	area->reach = conclude(area, tally.reach);
	if (area->full != (area->reach == HELLO_FAR))
		claims_review(r);
	area->full = area->reach == HELLO_FAR;
	area->pin = eras_pin(&area->eras, tally.differs);
}

bool area_vouched(const struct router *r, const struct area *area, const struct view *view)
{
	for_each_port(port, r) {
		const struct hello_area *said = neighbor_said(port, area);

		if (said && counts(area, port) && said->base == view->era.digest)
			return true;
	}
	return false;
}
