// SPDX-License-Identifier: GPL-2.0
/*
 * A hold-down protects traffic from a link that may fail again, which helps
 * only if the traffic has somewhere else to go. So it ends at once, at both
 * ends, on a link without which its neighbour cannot be reached. That also
 * undoes at a stroke the false failure of a router that was merely slow.
 *
 * Nor does one end hold down a link that the other uses, having missed the
 * failure or forgotten it: a packet sent in may have no way on but back.
 */
#include "daemon/daemon.h"

static bool held(const struct port *port)
{
	return port->report.live.state == PORT_HELD;
}

static bool one_way(const struct port *port)
{
	return port_up(port) && port->unloopd.said.flags & HELLO_HOLDING;
}

/* Marks what can be reached by the ports that both ends use. */
static void flood(struct daemon *d, const struct view *view, bool *reached, u32 *queue)
{
	const struct graph *graph = view->graph;
	u32 count = 0;

	reached[graph->self] = true;
	for (u32 slot = 0; slot < graph->slots.len; slot++) {
		const struct port *port = view_port(d, view, slot);
		u32 neighbor = graph->slots.at[slot].neighbor;

		if (port && port_up(port) && !one_way(port) && !reached[neighbor]) {
			reached[neighbor] = true;
			queue[count++] = neighbor;
		}
	}
	for (u32 at = 0; at < count; at++) {
		topo_for_each_arc(arc, graph->topo, queue[at]) {
			u32 head = topo_head(graph->topo, arc);

			if (!reached[head]) {
				reached[head] = true;
				queue[count++] = head;
			}
		}
	}
}

/*
 * Only LOLS can go round any number of held links. With not-via, a link that
 * the IGP has taken back must be used; with no repair, any link in the view.
 */
static bool indispensable(const struct view *view, const struct port *port)
{
	if (view->scheme->deep)
		return false;
	return !(view->scheme->area_flags & UL_AREA_TAGS) ||
	       port->entered_at > port->report.live.since;
}

static void find_needed(struct daemon *d, const struct view *view)
{
	size_t nodes = view->graph->topo->nodes.len;
	bool *reached = calloc(nodes, sizeof(*reached));
	u32 *queue = calloc(nodes, sizeof(*queue));

	if (reached && queue) {
		flood(d, view, reached, queue);
		for (u32 slot = 0; slot < view->graph->slots.len; slot++) {
			struct port *port = view_port(d, view, slot);

			if (port && held(port) &&
			    (!reached[view->graph->slots.at[slot].neighbor] ||
			     indispensable(view, port)))
				port->needed = true;
		}
	}
	free(reached);
	free(queue);
}

void holddown_step(struct daemon *d)
{
	u32 areas = 0;

	for_each_port(port, d) {
		port->needed = one_way(port) || (port->needed && held(port));
		if (held(port) && !port->needed)
			areas |= port->bound;
	}
	for_each_area(area, d) {
		if (areas & area_bit(d, area) && area->base)
			find_needed(d, area_newest(area));
	}
	for_each_port(port, d) {
		if (port->needed)
			watch_end_hold_down(d->watch, port_id(d, port));
	}
}
