// SPDX-License-Identifier: GPL-2.0
/*
 * Learning from neighbours alone that something holds of every router.
 *
 * Each router tells its neighbours how many hops away the nearest exception
 * is: 0 if it sees one, else one more than the least that it is told. With no
 * exception anywhere the figures climb, and one that reaches the number of
 * routers proves that there is none. Bad news travels at a hop per hello.
 */
#include "daemon/daemon.h"
#include "daemon/peers.h"

/* How long a port that has just come into use may take to say that it takes part. */
#define GRACE (3 * SEC)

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

static bool counts(const struct daemon *d, const struct area *area, const struct port *port)
{
	if (!area->base)
		return port->adjacent & area_bit(d, area) && !port->suspect;
	return port->bound & area_bit(d, area) && port_up(port);
}

/* A link's first hello may come after its first LSA, and a router that boots knows little. */
static bool is_new(struct daemon *d, const struct port *port)
{
	return port->unloopd.left_at < port->entered_at && !daemon_due(d, port->entered_at + GRACE);
}

/* The link may be dead. While we are cold no transit crosses it, so the IGP has time to tell. */
static bool is_untried(const struct area *area, const struct port *port)
{
	return !port->unloopd.answered && area->cold_until && area->cold_until != NEVER;
}

static void count_port(struct daemon *d, const struct area *area, const struct port *port,
		       struct tally *tally)
{
	const struct hello_area *said = peer_area(port, area);
	const struct view *newest = area_newest(area);

	if (!said) {
		if (is_new(d, port) || is_untried(area, port))
			tally->newcomer = true;
		else
			tally->reach = 0;
		tally->calm = 0;
		return;
	}
	if (said->reach == HELLO_FAR || !area->full || !is_new(d, port))
		tally->reach = min(tally->reach, said->reach + 1U);
	tally->vouched |= said->reach == HELLO_FAR;
	if (newest && said->newest == newest->digest) {
		tally->calm = min(tally->calm, said->calm + 1U);
		return;
	}
	tally->calm = 0;
	tally->differs = true;
}

void census_take(struct daemon *d, struct area *area)
{
	struct tally tally = { .calm = HELLO_FAR, .reach = HELLO_FAR };
	bool anybody = false;

	for_each_port(port, d) {
		if (!counts(d, area, port))
			continue;
		count_port(d, area, port, &tally);
		anybody = true;
	}
	/* A router that is cut off has learnt nothing about the others. */
	if (!anybody) {
		area->calm = 0;
		return;
	}
	if (tally.newcomer && !tally.vouched && !area->full)
		tally.reach = 0;
	area->calm = conclude(area, tally.calm);
	area->reach = conclude(area, tally.reach);
	area->full = area->reach == HELLO_FAR;
	area->pin = area->next || tally.differs;
}

bool census_vouches(const struct daemon *d, const struct area *area, const struct view *view)
{
	for_each_port(port, d) {
		const struct hello_area *said = peer_area(port, area);

		if (said && counts(d, area, port) && said->base == view->digest)
			return true;
	}
	return false;
}
