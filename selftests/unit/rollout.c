// SPDX-License-Identifier: GPL-2.0
/* The roll-out planner, against compiling and walking everything afresh for every set. */
#include "selftests/lib/naive.h"
#include "sim/rollout.h"

#define ROUTERS 9

/* By every path, with no short cut. */
static bool arrives(const struct net *net, const struct net_packet *packet, u32 hops)
{
	u64 tried = 0;

	for (u32 member = 0; member <= net->routers[packet->router].port_count; member++) {
		struct net_packet next = *packet;
		enum ul_verdict verdict = net_hop_hashed(net, &next, member << 8);

		if (!ul_verdict_forwards(verdict))
			return verdict == UL_V_EXIT;
		if (hops > NET_TTL ||
		    (!(tried >> next.ul.out & 1) && !arrives(net, &next, hops + 1)))
			return false;
		tried |= 1ULL << next.ul.out;
	}
	return true;
}

static bool meets_failure(const struct net *net, const u64 *dist, u32 node, u32 dest)
{
	const struct topo *topo = net->topo;

	topo_for_each_arc(arc, topo, node) {
		u32 head = topo_head(topo, arc);

		if (topo_cost(topo, arc) + dist[head] != dist[node] ||
		    (head != dest && topo->nodes.at[head].overloaded))
			continue;
		if (net->link_down[arc / 2] || net->node_down[head] ||
		    meets_failure(net, dist, head, dest))
			return true;
	}
	return false;
}

static void tally(struct share *share, bool protected)
{
	share->protected += protected;
	share->total++;
}

static void count_pair(struct net *net, u32 source, u32 dest, struct share *by_failure,
		       struct coverage *coverage)
{
	struct net_packet packet = net_packet(source, dest, 0);
	struct dest_exit exit = { .node = dest };
	struct share pair = { 0 };
	u64 dist[NAIVE_MAX];

	naive_distances(net->topo, NULL, dest, dist);
	for (u32 element = 0; element < net_elements(net); element++) {
		net_set_element(net, element, true);
		if (meets_failure(net, dist, source, dest) &&
		    net_reaches(net, source, &(struct dest){ &exit, 1 })) {
			bool protected = arrives(net, &packet, 0);

			tally(&coverage->cases, protected);
			tally(&by_failure[element], protected);
			tally(&pair, protected);
		}
		net_set_element(net, element, false);
	}
	if (pair.total)
		tally(&coverage->pairs, pair.protected == pair.total);
}

static struct coverage naive_coverage(const struct rollout_job *plan)
{
	struct share by_failure[NAIVE_MAX] = { 0 };
	struct net *net = must_net(plan->job.topo);
	u16 peers[ROUTERS];
	struct scheme_job job = rollout_deploy(net, plan->job, plan->running, peers);
	struct net_view *view = must_view(net, &job, NULL);
	struct coverage coverage = { .scheme = job.scheme };

	net_install_all(net, view);
	for (u32 pair = 0; pair < ROUTERS * ROUTERS; pair++)
		count_pair(net, pair / ROUTERS, pair % ROUTERS, by_failure, &coverage);
	for (u32 i = 0; i < net_elements(net); i++)
		if (by_failure[i].total)
			tally(&coverage.failures, by_failure[i].protected == by_failure[i].total);
	net_view_free(view);
	net_free(net);
	return coverage;
}

static void expect_share(struct share got, struct share want)
{
	EXPECT_EQ(got.protected, want.protected);
	EXPECT_EQ(got.total, want.total);
}

static void expect_coverage(const struct coverage *got, struct coverage want)
{
	EXPECT(got->scheme == want.scheme);
	expect_share(got->failures, want.failures);
	expect_share(got->pairs, want.pairs);
	expect_share(got->cases, want.cases);
}

static void compare_plan(struct scheme_job job, bool *running)
{
	struct rollout_job plan = { .job = job, .running = running };
	struct rollout rollout;
	struct error err;

	ASSERT(!rollout_plan(&plan, &rollout, &err));
	expect_coverage(&rollout.now, naive_coverage(&plan));
	EXPECT_EQ(rollout.running + rollout.candidates.len, ROUTERS);
	vec_for_each(candidate, &rollout.candidates) {
		struct coverage with;

		running[candidate->router] = true;
		with = naive_coverage(&plan);
		running[candidate->router] = false;
		EXPECT_EQ(rollout.now.cases.protected + candidate->gain, with.cases.protected);
		if (candidate == rollout.candidates.at)
			expect_coverage(&rollout.next, with);
		else
			EXPECT(candidate->gain <= candidate[-1].gain);
	}
	rollout_free(&rollout);
}

static void counts_and_gains_are_those_of_enumeration(void)
{
	static const char *const names[] = {
		"lols", "lols", "fcfr", "lols", "ofib", "lols", "unin"
	};

	for (u64 round = 0; round < graph_rounds(300); round++) {
		struct graph_shape shape = { .routers = ROUTERS,
					     .extra = 2 + round % 5,
					     .max_cost = round & 1 ? 2 : 10,
					     .lans = round % 3,
					     .overloaded = round % 11 < 3,
					     .asymmetric = round & 2,
					     .parallel = round & 4 };
		u64 seed = round;
		struct topo *topo = graph_random(&seed, &shape);
		bool running[ROUTERS];

		for (u32 router = 0; router < ROUTERS; router++)
			running[router] = random_below(&seed, 12) < round % 13;
		compare_plan(job_for(names[round % ARRAY_SIZE(names)], topo, 1), running);
		topo_free(topo);
	}
}

KTAP_MAIN(TEST(counts_and_gains_are_those_of_enumeration))
