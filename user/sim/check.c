// SPDX-License-Identifier: GPL-2.0
/*
 * Two observations make it possible to try every set of failures.
 *
 * A failure matters only to a packet that would have touched it. So the search
 * walks a packet, then fails in turn each link and node that the walk touched,
 * and goes on from there; every other set behaves like one of those tried.
 * A shared-risk group is one more thing that can fail, touched with any of its links.
 *
 * And a packet that arrives untagged, and is not discarded, is from then on
 * like one that starts there. If that router is nearer to the destination than
 * the source, it is a case of its own, and by induction on distance the walk
 * can stop. Distances only order the induction: nothing is assumed of the
 * tables, which are seen through ul_decide() alone.
 */
#include <string.h>

#include "sim/check.h"

enum outcome {
	LOOPED = 1,
	DROPPED = 2,
	DEMANDED = 4,
};

struct visit {
	struct net_packet packet;
	u32 parent; /* or TOPO_NONE */
	u32 sibling; /* an earlier visit to the same router, or TOPO_NONE */
	bool open; /* on the path being followed */
};

typedef VEC(u32) element_vec;

/* Elements are those of the net, and after them the shared-risk groups. */
struct search {
	struct net *net;
	const struct net_view *view;
	struct check_result *result;
	struct spf spf;
	const struct dest *dest;
	u32 dest_number, first_dest;
	u32 source;
	u32 depth;
	u64 goal; /* the walk can stop at a distance below this */

	u32 failed[CHECK_MAX_FAILURES], failed_count;
	bool *taken; /* by element: touched by this walk, down, or tried already */
	element_vec touched; /* a stack, with a frame for each failure */
	element_vec *srlgs; /* by link: those that it is in */
	u8 *cuts; /* by link: how many of the failures take it down */
	u32 failed_srlgs;

	/* The case in hand. */
	VEC(struct visit) visits;
	u32 *latest; /* by router: its latest visit, or TOPO_NONE */
	u32 outcome;
	u32 bad_visit;
	enum ul_verdict bad_verdict;
};

static void touch(struct search *s, u32 element)
{
	if (s->taken[element])
		return;
	s->taken[element] = true;
	s->touched.at[s->touched.len++] = element;
}

static void touch_arc(struct search *s, u32 arc)
{
	touch(s, s->net->topo->nodes.len + arc / 2);
	touch(s, topo_head(s->net->topo, arc));
	vec_for_each(srlg, &s->srlgs[arc / 2])
		touch(s, *srlg);
}

/* What a router does about a dead port on a LAN depends on whether the rest of it works. */
static void touch_lans(struct search *s, const struct net_router *router)
{
	for (u32 port = 1; port <= router->port_count; port++) {
		const struct topo_slot *slot = &router->ports[port].slot;

		if (router->state->port[port].flags != (UL_PORT_TAGS | UL_PORT_LINK_UP))
			continue;
		touch_arc(s, slot->arc);
		topo_for_each_arc(lan_arc, s->net->topo, topo_head(s->net->topo, slot->arc))
			touch_arc(s, lan_arc);
	}
}

static void touch_slot(struct search *s, const struct topo_slot *slot)
{
	if (s->failed_count == s->depth)
		return;
	touch_arc(s, slot->arc);
	if (slot->lan_arc != TOPO_NONE)
		touch_arc(s, slot->lan_arc);
}

static void note(struct search *s, enum outcome outcome, u32 visit, enum ul_verdict verdict)
{
	if (outcome == LOOPED ? !(s->outcome & LOOPED) : !(s->outcome & (LOOPED | DROPPED))) {
		s->bad_visit = visit;
		s->bad_verdict = verdict;
	}
	s->outcome |= outcome;
}

static bool has_progressed(const struct search *s, const struct net_packet *packet)
{
	return s->spf.dist[packet->router] < s->goal && spf_accepts(&s->spf, packet->router) &&
	       net_as_new(s->net, packet);
}

static int follow(struct search *s, const struct net_packet *packet, u32 parent);

static int follow_members(struct search *s, u32 visit)
{
	struct net_packet packet = s->visits.at[visit].packet, next;
	const struct net_router *router = &s->net->routers[packet.router];
	struct net_fork fork = { .from = &packet };
	enum ul_verdict verdict;
	int ret = 0;

	if (router->ports_down && s->failed_count < s->depth)
		touch_lans(s, router);
	while (!ret && net_fork_next(s->net, &fork, &next, &verdict)) {
		/* An entry that is computed on the spot can lack only memory. */
		if (verdict == UL_V_DROP_DEMAND && s->net->on_demand)
			return -ENOMEM;
		if (verdict == UL_V_DROP_DEMAND || next.ul.tag.flags & UL_TAG_EXPLICIT)
			s->outcome |= DEMANDED;
		if (!ul_verdict_forwards(verdict)) {
			if (verdict != UL_V_EXIT || s->spf.exit[next.router] == SPF_UNREACHABLE)
				note(s, DROPPED, visit, verdict);
			break;
		}
		touch_slot(s, &router->ports[next.ul.out].slot);
		ret = has_progressed(s, &next) ? 0 : follow(s, &next, visit);
	}
	return ret;
}

static int follow(struct search *s, const struct net_packet *packet, u32 parent)
{
	struct visit visit = { *packet, parent, s->latest[packet->router], true };
	u32 number = s->visits.len;
	int ret;

	for (u32 i = visit.sibling; i != TOPO_NONE; i = s->visits.at[i].sibling) {
		if (!net_same_place(s->net, &s->visits.at[i].packet, packet))
			continue;
		if (s->visits.at[i].open)
			note(s, LOOPED, parent, UL_V_FORWARD);
		return 0;
	}
	if (vec_push(&s->visits, visit))
		return -ENOMEM;
	s->latest[packet->router] = number;
	ret = follow_members(s, number);
	s->visits.at[number].open = false;
	return ret;
}

static int compare_examples(const struct check_example *a, const struct check_example *b)
{
	int order = compare(a->fault, b->fault) ?: compare(a->failure_count, b->failure_count);

	return order ?: compare(a->dest, b->dest) ?: compare(a->source, b->source);
}

void check_add_example(struct check_result *result, const struct check_example *example)
{
	u32 at = result->example_count;

	for (; at && compare_examples(example, &result->examples[at - 1]) < 0; at--)
		if (at < CHECK_MAX_EXAMPLES)
			result->examples[at] = result->examples[at - 1];
	if (at < CHECK_MAX_EXAMPLES)
		result->examples[at] = *example;
	result->example_count = min(result->example_count + 1, CHECK_MAX_EXAMPLES);
}

static struct failure failure_of(const struct net *net, u32 element)
{
	if (element >= net_elements(net))
		return (struct failure){ FAILED_SRLG, element - net_elements(net) };
	if (element >= net->topo->nodes.len)
		return (struct failure){ FAILED_LINK, element - net->topo->nodes.len };
	return (struct failure){ FAILED_NODE, element };
}

static void add_example(const struct search *s, enum check_fault fault)
{
	struct check_example example = {
		.fault = fault,
		.verdict = s->bad_verdict,
		.source = s->source,
		.dest = s->first_dest + s->dest_number,
		.failure_count = s->failed_count,
	};
	u32 len = 0;

	for (u32 i = 0; i < s->failed_count; i++)
		example.failures[i] = failure_of(s->net, s->failed[i]);
	for (u32 i = s->bad_visit; i != TOPO_NONE; i = s->visits.at[i].parent)
		len++;
	example.path_len = min(len, CHECK_MAX_PATH);
	for (u32 i = s->bad_visit; i != TOPO_NONE; i = s->visits.at[i].parent)
		if (--len < CHECK_MAX_PATH)
			example.path[len] = s->visits.at[i].packet.router;
	check_add_example(s->result, &example);
}

static int judge(struct search *s)
{
	int reachable = s->outcome & DROPPED ? net_reaches(s->net, s->source, s->dest) : true;
	struct check_result *result = s->result;

	if (reachable < 0)
		return reachable;
	result->cases++;
	result->on_demand += reachable && s->outcome & DEMANDED;
	if (s->outcome & LOOPED) {
		result->loops++;
		add_example(s, CHECK_LOOP);
	} else if (!reachable) {
		result->unreachable++;
	} else if (s->outcome & DROPPED) {
		result->undelivered++;
		add_example(s, CHECK_UNDELIVERED);
	}
	return 0;
}

static int try_case(struct search *s)
{
	struct net_packet packet = net_packet(s->source, s->dest_number, 0);

	vec_for_each(visit, &s->visits)
		s->latest[visit->packet.router] = TOPO_NONE;
	s->visits.len = 0;
	s->outcome = 0;
	return follow(s, &packet, TOPO_NONE) ?: judge(s);
}

/*
 * Within the protected depth, on-demand entries would only hide bad tables.
 * But tables know nothing of groups, and one may be any number of failures.
 */
static bool allows_demand(const struct search *s)
{
	return s->failed_srlgs || s->depth > scheme_survives(&s->view->job);
}

static void set_link(struct search *s, u32 link, bool down)
{
	s->cuts[link] += down ? 1 : -1;
	net_set_link(s->net, link, s->cuts[link]);
}

static void set_srlg(struct search *s, const struct topo_srlg *srlg, bool down)
{
	vec_for_each(link, &srlg->links)
		set_link(s, *link, down);
	s->failed_srlgs += down ? 1 : -1;
	if (s->net->on_demand != allows_demand(s))
		net_set_on_demand(s->net, s->view, allows_demand(s));
}

static void set_element(struct search *s, u32 element, bool down)
{
	struct failure failure = failure_of(s->net, element);

	if (failure.kind == FAILED_SRLG)
		set_srlg(s, &s->net->topo->srlgs.at[failure.number], down);
	else if (failure.kind == FAILED_LINK)
		set_link(s, failure.number, down);
	else
		net_set_node(s->net, failure.number, down);
}

/* An element that has been tried stays taken for those after it, so no set comes twice. */
static int try_failures(struct search *s)
{
	u32 first = s->touched.len;
	int ret = try_case(s);
	u32 end = s->touched.len;

	for (u32 i = first; i < end; i++)
		s->taken[s->touched.at[i]] = false;
	for (u32 i = first; i < end && !ret; i++) {
		u32 element = s->touched.at[i];

		s->taken[element] = true;
		s->failed[s->failed_count++] = element;
		set_element(s, element, true);
		ret = try_failures(s);
		set_element(s, element, false);
		s->failed_count--;
	}
	while (s->touched.len > first)
		s->taken[s->touched.at[--s->touched.len]] = false;
	return ret;
}

static int check_source(struct search *s, u32 source)
{
	int ret;

	/* No other router stands in for one that it cannot cross. */
	s->goal = s->net->topo->nodes.at[source].overloaded ? 0 : s->spf.dist[source];
	s->source = source;
	s->taken[source] = true;
	ret = try_failures(s);
	s->taken[source] = false;
	return ret;
}

static int check_dest(struct search *s, const struct scheme_job *job, u32 number)
{
	struct dest_exit exit = { .node = number };
	struct dest dest = job->dests ? job->dests[number] : (struct dest){ &exit, 1 };
	int ret;

	if (!dest.exits)
		return 0;
	s->dest = &dest;
	s->dest_number = number;
	ret = spf_to_exits(&s->spf, dest.exits, dest.count);
	for (u32 source = 0; source < job->topo->routers && !ret; source++)
		ret = check_source(s, source);
	s->dest = NULL;
	return ret;
}

static int index_srlgs(struct search *s)
{
	const struct topo *topo = s->net->topo;

	for (u32 i = 0; i < topo->srlgs.len; i++)
		vec_for_each(link, &topo->srlgs.at[i].links)
			if (vec_push(&s->srlgs[*link], net_elements(s->net) + i))
				return -ENOMEM;
	return 0;
}

static void free_search(struct search *s)
{
	for (u32 link = 0; s->srlgs && link < s->net->topo->links.len; link++)
		vec_free(&s->srlgs[link]);
	spf_free(&s->spf);
	vec_free(&s->touched);
	vec_free(&s->visits);
	free(s->srlgs);
	free(s->cuts);
	free(s->taken);
	free(s->latest);
}

int check_view(struct net *net, const struct net_view *view, u32 failures, u32 first_dest,
	       struct check_result *result)
{
	const struct scheme_job *job = &view->job;
	u32 elements = net_elements(net) + net->topo->srlgs.len + 1;
	u32 dests = scheme_dest_count(job);
	struct search s = {
		.net = net,
		.view = view,
		.result = result,
		.first_dest = first_dest,
		.depth = min(failures, CHECK_MAX_FAILURES),
		.taken = calloc(elements, sizeof(*s.taken)),
		.srlgs = calloc(elements, sizeof(*s.srlgs)),
		.cuts = calloc(elements, sizeof(*s.cuts)),
		.latest = calloc(elements, sizeof(*s.latest)),
	};
	int ret = -ENOMEM;

	net->on_demand = allows_demand(&s);
	net_install_all(net, view);
	if (s.taken && s.srlgs && s.cuts && s.latest &&
	    !vec_reserve(&s.touched, CHECK_MAX_FAILURES * elements)) {
		memset(s.latest, 0xff, elements * sizeof(*s.latest));
		ret = index_srlgs(&s) ?: spf_init(&s.spf, job->topo);
	}
	for (u32 dest = 0; dest < dests && !ret; dest++)
		ret = check_dest(&s, job, dest);
	free_search(&s);
	return ret;
}
