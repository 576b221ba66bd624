// SPDX-License-Identifier: GPL-2.0
/*
 * The work for a failure is in proportion to the routers upstream of it. They
 * send in order of distance, so a packet that comes to a nearer router as good
 * as new shares the fate that is already known for that router. And one
 * whose ports all work decides as it does with no failure, which is noted once.
 */
#include "sim/impact.h"

#define MAX_HOPS 255 /* no TTL is more, so this ends a loop */

int impact_init(struct impact *impact, struct net *net)
{
	size_t nodes = net->topo->nodes.len + 1;

	*impact = (struct impact){ .net = net, .fate = calloc(nodes, sizeof(*impact->fate)) };
	impact->first_usual = calloc(nodes, sizeof(*impact->first_usual));
	if (!impact->fate || !impact->first_usual || vec_reserve(&impact->sources, nodes) ||
	    vec_reserve(&impact->touched, nodes))
		return -ENOMEM;
	return spf_init(&impact->spf, net->topo);
}

void impact_free(struct impact *impact)
{
	spf_free(&impact->spf);
	free(impact->fate);
	free(impact->first_usual);
	vec_free(&impact->usual);
	vec_free(&impact->sources);
	vec_free(&impact->blind);
	vec_free(&impact->stuck);
	vec_free(&impact->touched);
	vec_free(&impact->packets);
}

static bool fate_is_known(const struct impact *impact, u32 source, const struct net_packet *packet)
{
	const struct spf *spf = &impact->spf;

	return spf->dist[packet->router] < spf->dist[source] && spf_accepts(spf, packet->router) &&
	       net_as_new(impact->net, packet);
}

/* Notes none unless their fates settle that of @router. */
static int note_usual(struct impact *impact, u32 router)
{
	struct net_packet packet = net_packet(router, impact->dest, 0), next;
	struct net_fork fork = { .from = &packet };
	enum ul_verdict verdict;

	while (net_fork_next(impact->net, &fork, &next, &verdict)) {
		if (!ul_verdict_forwards(verdict) || !fate_is_known(impact, router, &next)) {
			impact->usual.len = impact->first_usual[router];
			break;
		}
		if (vec_push(&impact->usual, next.router))
			return -ENOMEM;
	}
	impact->first_usual[router + 1] = impact->usual.len;
	return 0;
}

int impact_aim(struct impact *impact, u32 router, u32 dest)
{
	int ret = 0;

	spf_to(&impact->spf, router);
	impact->dest = dest;
	impact->usual.len = 0;
	for (u32 source = 0; source < impact->net->topo->routers && !ret; source++)
		ret = note_usual(impact, source);
	return ret;
}

static void touch(struct impact *impact, u32 node)
{
	if (impact->fate[node] != FATE_UNTOUCHED)
		return;
	impact->fate[node] = FATE_CUT_OFF;
	impact->touched.at[impact->touched.len++] = node;
}

static void touch_tail(struct impact *impact, u32 arc)
{
	if (spf_on_path(&impact->spf, arc))
		touch(impact, topo_tail(impact->net->topo, arc));
}

static void set_link(struct impact *impact, u32 link, bool down)
{
	net_set_link(impact->net, link, down);
	for (u32 side = 0; down && side < 2; side++)
		touch_tail(impact, 2 * link + side);
}

static void set_failure(struct impact *impact, bool down)
{
	const struct topo *topo = impact->net->topo;
	u32 failure = impact->failure, elements = net_elements(impact->net);

	if (failure >= elements) {
		vec_for_each(link, &topo->srlgs.at[failure - elements].links)
			set_link(impact, *link, down);
	} else if (failure >= topo->nodes.len) {
		set_link(impact, failure - topo->nodes.len, down);
	} else if (!spf_exits(&impact->spf, failure)) {
		net_set_node(impact->net, failure, down);
		if (down)
			touch(impact, failure);
	}
}

static bool carries(const struct impact *impact, u32 arc)
{
	u32 head = topo_head(impact->net->topo, arc);

	return !impact->net->link_down[arc / 2] && impact->fate[head] != FATE_CUT_OFF &&
	       spf_accepts(&impact->spf, head);
}

/* Finds the tail of @arc to be not cut off, if its head is not. */
static void reconnect(struct impact *impact, u32 arc)
{
	u32 node = topo_tail(impact->net->topo, arc);

	if (impact->fate[node] != FATE_CUT_OFF || impact->net->node_down[node] ||
	    !carries(impact, arc))
		return;
	impact->fate[node] = FATE_LOST;
	impact->sources.at[impact->sources.len++] = node;
}

static int compare_distances(const void *a, const void *b, void *spf)
{
	const u64 *dist = ((const struct spf *)spf)->dist;

	return compare(dist[*(const u32 *)a], dist[*(const u32 *)b]);
}

static void find_sources(struct impact *impact)
{
	const struct topo *topo = impact->net->topo;
	node_vec *sources = &impact->sources;
	size_t routers = 0;

	vec_for_each(node, &impact->touched)
		topo_for_each_arc(arc, topo, *node)
			reconnect(impact, arc);
	for (size_t i = 0; i < sources->len; i++)
		topo_for_each_arc(arc, topo, sources->at[i])
			reconnect(impact, arc ^ 1);
	vec_for_each(node, sources)
		if (*node < topo->routers)
			sources->at[routers++] = *node;
	sources->len = routers;
	qsort_r(sources->at, routers, sizeof(*sources->at), compare_distances, &impact->spf);
}

void impact_begin(struct impact *impact, u32 failure)
{
	impact->failure = failure;
	set_failure(impact, true);
	for (size_t i = 0; i < impact->touched.len; i++)
		topo_for_each_arc(arc, impact->net->topo, impact->touched.at[i])
			touch_tail(impact, arc ^ 1);
	find_sources(impact);
}

void impact_end(struct impact *impact)
{
	set_failure(impact, false);
	vec_for_each(node, &impact->touched)
		impact->fate[*node] = FATE_UNTOUCHED;
	impact->touched.len = impact->sources.len = 0;
}

static bool delivers(const struct impact *impact, u32 router)
{
	return impact->fate[router] == FATE_UNTOUCHED || impact->fate[router] == FATE_DELIVERED;
}

/* Adds @packet to those from @first on, unless one of them is in the same place. */
static int merge(struct impact *impact, size_t first, const struct net_packet *packet)
{
	for (size_t i = first; i < impact->packets.len; i++)
		if (net_same_place(impact->net, &impact->packets.at[i], packet))
			return 0;
	return vec_push(&impact->packets, *packet);
}

/* Notes who could have done otherwise than to make @next of @packet. */
static int note(struct impact *impact, const struct net_packet *packet,
		const struct net_packet *next, enum ul_verdict verdict)
{
	bool lost = ul_verdict_drops(verdict);

	/* An entry that is computed on the spot can lack only memory. */
	if (verdict == UL_V_DROP_DEMAND)
		return -ENOMEM;
	if (impact->net->routers[packet->router].plain)
		return lost ? vec_push(&impact->blind, packet->router) : 0;
	if (packet->ul.ttl > UL_REPAIR_TTL && (lost || next->inner))
		return vec_push(&impact->stuck, packet->router);
	return 0;
}

/* Takes @packet one hop along every equal-cost path. Returns whether none is lost, or -ENOMEM. */
static int advance(struct impact *impact, u32 source, struct net_packet packet, size_t first)
{
	struct net_fork fork = { .from = &packet };
	enum ul_verdict verdict;
	struct net_packet next;

	while (net_fork_next(impact->net, &fork, &next, &verdict)) {
		if (note(impact, &packet, &next, verdict))
			return -ENOMEM;
		if (!ul_verdict_forwards(verdict))
			return verdict == UL_V_EXIT;
		if (!fate_is_known(impact, source, &next)) {
			if (merge(impact, first, &next))
				return -ENOMEM;
		} else if (!delivers(impact, next.router)) {
			return false;
		}
	}
	return true;
}

/* All the packets that have made the same number of hops move on together. */
static int follow(struct impact *impact, u32 source)
{
	size_t at = 0;
	int ret = true;

	impact->packets.len = 0;
	if (vec_push(&impact->packets, net_packet(source, impact->dest, 0)))
		return -ENOMEM;
	for (u32 hops = 0; ret > 0 && at < impact->packets.len; hops++) {
		if (hops > MAX_HOPS)
			return false;
		for (size_t end = impact->packets.len; ret > 0 && at < end; at++)
			ret = advance(impact, source, impact->packets.at[at], end);
	}
	return ret;
}

static int arrives(struct impact *impact, u32 source)
{
	u32 at = impact->first_usual[source], end = impact->first_usual[source + 1];

	if (at == end || impact->net->routers[source].ports_down)
		return follow(impact, source);
	while (at < end && delivers(impact, impact->usual.at[at]))
		at++;
	return at == end;
}

int impact_send(struct impact *impact)
{
	int delivered = 0;

	impact->blind.len = impact->stuck.len = 0;
	vec_for_each(source, &impact->sources) {
		int ret = arrives(impact, *source);

		if (ret < 0)
			return ret;
		impact->fate[*source] = ret ? FATE_DELIVERED : FATE_LOST;
		delivered += ret;
	}
	return delivered;
}
