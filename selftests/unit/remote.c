// SPDX-License-Identifier: GPL-2.0
/* The rows of partial protection, against a model that lists the nodes on every path. */
#include "scheme/remote.h"
#include "selftests/lib/graphs.h"

#define ROUTERS 9
#define DESTS (ROUTERS + 3) /* the last have several exits */
#define NODES (ROUTERS + 2)
#define FAR (1ULL << 40)

/* Towards one destination, by node. */
struct paths {
	u64 cost[NODES], exit[NODES];
	u32 nodes[NODES]; /* a bit for each that is on some shortest path */
};

struct model {
	struct topo *topo;
	struct dest_exit exits[DESTS][2];
	struct dest dests[DESTS];
	struct paths to[DESTS];
	u16 peers[ROUTERS];
	struct testbed bed;
};

static bool takes(const struct topo *topo, const struct paths *to, u32 node)
{
	return to->cost[node] < FAR && (!topo->nodes.at[node].overloaded || to->exit[node] < FAR);
}

static void relax(const struct topo *topo, struct paths *to, u32 arc)
{
	u32 tail = topo_tail(topo, arc), head = topo_head(topo, arc);
	u64 cost = topo_cost(topo, arc) + to->cost[head];

	if (!takes(topo, to, head) || (topo->nodes.at[tail].overloaded && to->exit[tail] < FAR))
		return;
	if (cost < to->cost[tail])
		to->nodes[tail] = 1 << tail;
	to->cost[tail] = min(to->cost[tail], cost);
	if (cost == to->cost[tail])
		to->nodes[tail] |= to->nodes[head];
}

static void find_paths(const struct topo *topo, const struct dest *dest, struct paths *to)
{
	for (u32 node = 0; node < NODES; node++) {
		to->exit[node] = FAR;
		for (u32 i = 0; i < dest->count; i++)
			if (dest->exits[i].node == node)
				to->exit[node] = min(to->exit[node], dest->exits[i].cost);
		to->cost[node] = to->exit[node];
		to->nodes[node] = 1 << node;
	}
	for (u32 pass = 0; pass < 2 * NODES; pass++)
		for (u32 arc = 0; arc < 2 * topo->links.len; arc++)
			relax(topo, to, arc);
}

static void model_open(struct model *m, u64 seed)
{
	struct graph_shape shape = { .routers = ROUTERS,
				     .extra = 2 + seed % 5,
				     .max_cost = seed & 1 ? 3 : 20,
				     .lans = seed % 3,
				     .overloaded = seed % 7 < 2,
				     .asymmetric = seed & 2,
				     .parallel = seed & 4 };
	struct scheme_job job;

	m->topo = graph_random(&seed, &shape);
	for (u32 d = 0; d < DESTS; d++) {
		m->exits[d][0] = (struct dest_exit){ d % ROUTERS, d < ROUTERS ? 0 : 3 };
		m->exits[d][1].node = random_below(&seed, ROUTERS);
		m->exits[d][1].cost = random_below(&seed, 7);
		m->dests[d] = (struct dest){ m->exits[d], d < ROUTERS ? 1 : 2 };
		find_paths(m->topo, &m->dests[d], &m->to[d]);
	}
	for (u32 router = 0; router < ROUTERS; router++)
		m->peers[router] = random_below(&seed, 4) ? router + 1 : 0;
	job = job_for("partial", m->topo, 0);
	job.dests = m->dests;
	job.dest_count = DESTS;
	job.peers = m->peers;
	testbed_open(&m->bed, job);
}

static void model_close(struct model *m)
{
	testbed_close(&m->bed);
	topo_free(m->topo);
}

/* One router's row for one destination. */
struct row {
	const struct model *m;
	const struct paths *to;
	const struct net_port *slots;
	u32 router, slot_count;
	u32 next_hops, lans; /* of the primaries, a bit for each */
};

static u32 lan_bit(const struct row *row, u32 slot)
{
	const struct topo_slot *at = &row->slots[slot].slot;

	return at->lan_arc == TOPO_NONE ? 0 : 1 << topo_head(row->m->topo, at->arc);
}

enum rank {
	PRIMARY,
	DOWNSTREAM,
	NODE_LFA,
	LINK_LFA,
	NODE_TUNNEL,
	LINK_TUNNEL,
	NOTHING
};

/* A rank and a cost in one number, which must not fall along a row. */
static u64 score(const struct row *row, enum rank rank, u32 slot, u64 rest)
{
	return rank * FAR + topo_cost(row->m->topo, row->slots[slot].slot.arc) + rest;
}

static u64 hop_score(const struct row *row, u32 slot)
{
	u32 neighbor = row->slots[slot].slot.neighbor, nodes = row->to->nodes[neighbor];
	u64 rest = row->to->cost[neighbor], own = row->to->cost[row->router];

	if (!takes(row->m->topo, row->to, neighbor) || nodes >> row->router & 1)
		return NOTHING * FAR;
	if (score(row, PRIMARY, slot, rest) == own)
		return own;
	if (rest < own)
		return score(row, DOWNSTREAM, slot, rest);
	return score(row, nodes & row->next_hops ? LINK_LFA : NODE_LFA, slot, rest);
}

static u64 tunnel_score(const struct row *row, u32 slot, u32 peer)
{
	u32 neighbor = row->slots[slot].slot.neighbor;
	const struct paths *outer = &row->m->to[peer];
	u32 nodes = lan_bit(row, slot) | outer->nodes[neighbor] | row->to->nodes[peer];

	if (!row->m->peers[peer] || !takes(row->m->topo, outer, neighbor) ||
	    !takes(row->m->topo, row->to, peer) || nodes & (1 << row->router | row->lans))
		return NOTHING * FAR;
	return score(row, nodes & row->next_hops ? LINK_TUNNEL : NODE_TUNNEL, slot,
		     outer->cost[neighbor] + row->to->cost[peer]);
}

static u64 best_score(const struct row *row, u32 slot)
{
	u64 best = hop_score(row, slot);

	for (u32 peer = 0; peer < ROUTERS; peer++)
		best = min(best, tunnel_score(row, slot, peer));
	return best;
}

/* Returns the number of tunnels. */
static u32 compare_row(const struct row *row, const u32 *entry)
{
	u64 last = 0, seen = 0;
	u32 tunnels = 0;
	u32 needed = 0;

	for (; ul_entry_kind(*entry) != UL_NONE; entry++) {
		u32 slot = ul_entry_slot(*entry);
		u64 got;

		if (ul_entry_kind(*entry) == UL_ALTERNATES) {
			EXPECT(ul_entry_index(*entry) > needed && ul_entry_leaves(entry[1]));
			needed = ul_entry_index(*entry);
			continue;
		}
		tunnels += ul_entry_kind(*entry) == UL_REMOTE;
		got = ul_entry_kind(*entry) == UL_REMOTE ?
			      tunnel_score(row, slot, ul_entry_index(*entry) - 1) :
			      hop_score(row, slot);
		EXPECT_EQ(got, best_score(row, slot));
		EXPECT(got >= last && got < NOTHING * FAR && !(seen >> slot & 1));
		EXPECT_EQ(needed, (got >= DOWNSTREAM * FAR) + (got >= NODE_LFA * FAR));
		seen |= 1ULL << slot;
		last = got;
	}
	for (u32 slot = 0; slot < row->slot_count; slot++)
		if (!(seen >> slot & 1))
			EXPECT(best_score(row, slot) >=
			       (tunnels == REMOTE_MAX_ENTRIES ? last : NOTHING * FAR));
	return tunnels;
}

/* A router that can leave the area at the cost of going on does leave, which the model lacks. */
static bool exit_ties(const struct paths *to)
{
	for (u32 node = 0; node < ROUTERS; node++)
		if (to->exit[node] == to->cost[node] && to->nodes[node] != 1U << node)
			return true;
	return false;
}

static u32 compare_router(const struct model *m, u32 router, u32 dest)
{
	const struct net_router *at = &m->bed.net->routers[router];
	const u32 *words = m->bed.view->tables[router].words;
	struct row row = { m, &m->to[dest], at->ports + 1, router, at->port_count, 0, 0 };

	if (row.to->cost[router] == row.to->exit[router] || exit_ties(row.to))
		return 0;
	for (u32 slot = 0; slot < row.slot_count; slot++) {
		if (hop_score(&row, slot) >= DOWNSTREAM * FAR)
			continue;
		row.next_hops |= 1 << row.slots[slot].slot.neighbor;
		row.lans |= lan_bit(&row, slot);
	}
	return compare_row(&row, words + words[UL_HDR_WORDS + dest] + 1);
}

static void rows_are_those_of_the_model(void)
{
	u32 tunnels = 0;

	for (u64 round = 0; round < graph_rounds(1000); round++) {
		struct model m;

		model_open(&m, round);
		for (u32 pair = 0; pair < ROUTERS * DESTS; pair++)
			tunnels += compare_router(&m, pair % ROUTERS, pair / ROUTERS);
		model_close(&m);
	}
	EXPECT(tunnels > 100);
}

static void expect_no_loop(void *ctx)
{
	struct testbed *bed = ctx;

	for (u32 pair = 0; pair < ROUTERS * DESTS; pair++)
		if (!bed->net->node_down[pair % ROUTERS])
			EXPECT(testbed_send(bed, pair % ROUTERS, pair / ROUTERS, pair) !=
			       WALK_LOOPED);
}

static void three_failures_never_loop(void)
{
	for (u64 round = 0; round < graph_rounds(30); round++) {
		struct model m;

		model_open(&m, round);
		net_each_failure(m.bed.net, 0, round % 5 ? 2 : 3, expect_no_loop, &m.bed);
		model_close(&m);
	}
}

static void a_tunnel_goes_back_round_a_ring(void)
{
	struct topo *topo = graph_text("A B\nB C\nC D\nD E\nE F\nF A\n");
	struct scheme_job job = job_for("partial", topo, 0);
	u16 peers[6] = { [4] = 5 };
	struct testbed bed;

	job.peers = peers;
	testbed_open(&bed, job);
	net_set_link(bed.net, graph_link(topo, "B", "C"), true);
	expect_path(&bed, "A", "C", "A B A F E D C");
	testbed_close(&bed);
	topo_free(topo);
}

static void a_peer_number_must_fit_an_entry(void)
{
	struct topo *topo = graph_text("A B\n");
	struct scheme_job job = job_for("partial", topo, 0);
	u16 peers[] = { 0, UL_MAX_INDEX + 1 };
	struct tables tables;
	struct error err;

	job.peers = peers;
	EXPECT_EQ(scheme_compile(&job, 0, &tables, &err), -E2BIG);
	topo_free(topo);
}

KTAP_MAIN(TEST(rows_are_those_of_the_model), TEST(three_failures_never_loop),
	  TEST(a_tunnel_goes_back_round_a_ring), TEST(a_peer_number_must_fit_an_entry))
