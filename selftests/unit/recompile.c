// SPDX-License-Identifier: GPL-2.0
/* A compile from a memo gives the words of one from nothing, for less work. */
#include <string.h>

#include "selftests/lib/graphs.h"

#define MAX_NODES 40
#define MAX_LINKS 128
#define DESTS 6
#define EXITS 3
#define STEPS 30

/* A network whose parts come and go, and one router that follows it. */
struct story {
	u64 seed;
	struct graph_shape shape;
	struct topo *whole;
	bool node_gone[MAX_NODES], link_gone[MAX_LINKS];
	struct dest_exit exits[DESTS][EXITS]; /* numbered as in the whole */
	u32 exit_count[DESTS];
	u32 router;
	struct scheme_memo memo;
};

static u32 draw(struct story *story, u32 bound)
{
	return random_below(&story->seed, bound);
}

static void draw_exits(struct story *story, u32 dest)
{
	story->exit_count[dest] = draw(story, 2) ? 1 : 1 + draw(story, EXITS);
	for (u32 i = 0; i < EXITS; i++) {
		story->exits[dest][i].node = draw(story, story->whole->routers);
		story->exits[dest][i].cost =
			draw(story, 8) ? draw(story, 2 * story->shape.max_cost) : 1ULL << 50;
	}
}

static void open_story(struct story *story, u64 round)
{
	static const u32 costs[] = { 2, 5, 40, 1000000 };

	*story = (struct story){ .seed = round };
	story->shape.routers = 6 + draw(story, 26);
	story->shape.extra = draw(story, 2 * story->shape.routers);
	story->shape.max_cost = costs[draw(story, ARRAY_SIZE(costs))];
	story->shape.lans = draw(story, 2) ? draw(story, 5) : 0;
	story->shape.overloaded = draw(story, 2);
	story->shape.asymmetric = draw(story, 2);
	story->shape.parallel = draw(story, 2);
	story->shape.zero = !draw(story, 6);
	story->whole = graph_random(&story->seed, &story->shape);
	story->router = draw(story, story->whole->routers);
	for (u32 dest = 0; dest < DESTS; dest++)
		draw_exits(story, dest);
}

static void change_something(struct story *story)
{
	u32 link = draw(story, story->whole->links.len),
	    node = draw(story, story->whole->nodes.len);
	struct topo_node *at = &story->whole->nodes.at[node];
	u32 kind = draw(story, 32);

	if (kind < 14)
		story->link_gone[link] ^= true;
	else if (kind < 22)
		story->whole->links.at[link].cost[kind & 1] =
			!story->shape.zero + draw(story, story->shape.max_cost);
	else if (kind < 25)
		story->node_gone[node] ^= true;
	else if (kind < 26)
		memset(story->node_gone, false, sizeof(story->node_gone));
	else if (kind < 29)
		at->overloaded = !at->overloaded && !at->lan;
	else if (kind < 31)
		draw_exits(story, draw(story, DESTS));
	else if (!at->lan)
		story->router = node;
	story->node_gone[story->router] = false;
}

static u32 number_in(const struct story *story, const struct topo *topo, u32 router)
{
	return topo_find_router(topo, story->whole->nodes.at[router].id);
}

static bool words_agree(struct scheme_job job, u32 router, struct scheme_memo *memo)
{
	struct tables fresh = { 0 }, again = { 0 };
	struct error err;
	bool agree = !scheme_compile(&job, router, &fresh, &err);

	job.memo = memo;
	agree = agree && !scheme_compile(&job, router, &again, &err) && fresh.len == again.len &&
		!memcmp(fresh.words, again.words, fresh.len * sizeof(u32));
	tables_free(&fresh);
	tables_free(&again);
	return agree;
}

/* Returns how many recoveries the memo could not answer for. */
static u64 expect_same_words(struct scheme_job job, u32 router, struct scheme_memo *memo)
{
	u64 explored = memo->explored;

	EXPECT(words_agree(job, router, memo));
	return memo->explored - explored;
}

static bool story_agrees(struct story *story, u32 protect)
{
	struct topo *topo = topo_without(story->whole, story->node_gone, story->link_gone);
	struct scheme_job job = job_for("lols", topo, protect);
	struct dest_exit exits[DESTS][EXITS];
	struct dest dests[DESTS];
	bool agree;

	for (u32 dest = 0; dest < DESTS; dest++) {
		dests[dest] = (struct dest){ exits[dest], 0 };
		for (u32 i = 0; i < story->exit_count[dest]; i++) {
			struct dest_exit exit = story->exits[dest][i];

			exit.node = number_in(story, topo, exit.node);
			if (exit.node != TOPO_NONE)
				exits[dest][dests[dest].count++] = exit;
		}
	}
	job.dests = dests;
	job.dest_count = DESTS;
	agree = words_agree(job, number_in(story, topo, story->router), &story->memo);
	topo_free(topo);
	return agree;
}

static void any_changes_give_the_same_words(void)
{
	for (u64 round = 0; round < graph_rounds(160); round++) {
		struct story story;

		open_story(&story, round);
		for (u32 step = 0; step < STEPS; step++) {
			if (!EXPECT_MSG(
				    story_agrees(&story, round % 16 ? 1 + !!draw(&story, 4) : 3),
				    "round %u differs at step %u", (u32)round, step))
				break;
			do
				change_something(&story);
			while (!draw(&story, 4));
		}
		scheme_memo_free(&story.memo);
		topo_free(story.whole);
	}
}

static struct topo *a_mesh(void)
{
	u64 seed = 1;

	return graph_random(&seed,
			    &(struct graph_shape){ .routers = 60, .extra = 60, .max_cost = 20 });
}

static struct topo *without_link(const struct topo *topo, u32 link)
{
	bool gone[MAX_LINKS] = { 0 };

	gone[link] = true;
	return topo_without(topo, NULL, gone);
}

/* Follows R from one network to another, and back. */
static void expect_both_ways(const char *first, const char *second)
{
	struct topo *topos[] = { graph_text(first), graph_text(second) };
	struct scheme_memo memo = { 0 };

	for (u32 turn = 0; turn < 3; turn++)
		expect_same_words(job_for("lols", topos[turn % 2], 1),
				  graph_node(topos[turn % 2], "R"), &memo);
	scheme_memo_free(&memo);
	topo_free(topos[0]);
	topo_free(topos[1]);
}

/* The way by C is longer than any that R has tried, and beyond the protected depth. */
static void a_neighbour_that_comes_nearer_is_noticed(void)
{
	expect_both_ways("R A 5\nR B 5\nA Z 1\nB Z 1\nR C 50\nC Z 9\n",
			 "R A 5\nR B 5\nA Z 1\nB Z 1\nR C 50\nC Z 2\n");
}

/* The first free link changes the unit of every length. */
static void a_free_link_is_noticed(void)
{
	expect_both_ways("%unloop 1\nR A\nR B\nA Y\nB Y\nY Z\nZ S 1\n",
			 "%unloop 1\nR A\nR B\nA Y 2\nB Y\nY Z\nZ S 0\n");
}

/* Here a blacklist that holds a dead node grows into one that three failures cannot explain. */
static void an_impossible_blacklist_gives_the_same_words(void)
{
	struct topo *topo = graph_text(
		"%unloop 1\n%lan K\n%lan L\n%lan M\na b 2\na c 2\na d\na d\na d\na e\nb c 2\nb d 2\n"
		"c e 2\nc f 2\nd f\nd K\ne K 2\nf K\na L\na L 2\nb L\ne L 2\nf L 2\n"
		"b M\nc M\nd M\ne M 2\nf M\n");
	struct topo *cut = without_link(topo, graph_link(topo, "e", "L"));
	struct dest dest = { (struct dest_exit[]){ { 0, 1 }, { 2, 1 }, { 4, 3 } }, 3 };
	struct scheme_job job = job_for("lols", topo, 3);
	struct scheme_memo memo = { 0 };

	job.dests = &dest;
	job.dest_count = 1;
	expect_same_words(job, graph_node(topo, "f"), &memo);
	job.topo = cut;
	expect_same_words(job, graph_node(topo, "f"), &memo);
	scheme_memo_free(&memo);
	topo_free(topo);
	topo_free(cut);
}

static void most_recoveries_are_not_explored_again(void)
{
	struct topo *topo = a_mesh();
	struct scheme_job job = job_for("lols", topo, 2);
	struct scheme_memo memo = { 0 };
	u64 all = expect_same_words(job, 7, &memo), again = 0, changes = 0;

	expect_same_words(job_for("lols", topo, 1), 7, &memo);
	EXPECT_EQ(expect_same_words(job, 7, &memo), 0);
	for (u32 link = 0; link < topo->links.len; link += 16, changes += 2) {
		struct topo *cut = without_link(topo, link);

		again += expect_same_words(job_for("lols", cut, 2), 7, &memo);
		again += expect_same_words(job, 7, &memo);
		topo_free(cut);
	}
	EXPECT_MSG(again && 2 * again < changes * all, "%.0f of %.0f", (double)again / changes,
		   (double)all);
	scheme_memo_free(&memo);
	topo_free(topo);
}

/* A daemon abandons compiles, and adds destinations to its old view as well as to its new. */
static void a_memo_outlasts_other_jobs(void)
{
	struct topo *topo = a_mesh(), *cut = without_link(topo, 0);
	struct scheme_job job = job_for("lols", topo, 2), other;
	struct scheme_memo memo = { 0 };
	struct tables tables, copied;
	atomic_bool cancel = true;
	bool unchanged[60];
	struct error err;

	expect_same_words(job, 7, &memo);
	other = job_for("lols", cut, 2);
	other.memo = &memo;
	other.cancel = &cancel;
	EXPECT_EQ(scheme_compile(&other, 7, &tables, &err), -ECANCELED);
	for (u32 i = 0; i < ARRAY_SIZE(unchanged); i++)
		unchanged[i] = i % 2;
	for (u32 turn = 0; turn < 2; turn++) {
		other = job_for("lols", turn ? topo : cut, 2);
		ASSERT(!scheme_compile(&other, 7, &tables, &err));
		other.memo = &memo;
		other.earlier = &tables;
		other.unchanged = unchanged;
		ASSERT(!scheme_compile(&other, 7, &copied, &err));
		EXPECT_EQ(expect_same_words(job, 7, &memo), 0);
		tables_free(&tables);
		tables_free(&copied);
	}
	scheme_memo_free(&memo);
	topo_free(topo);
	topo_free(cut);
}

KTAP_MAIN(TEST(any_changes_give_the_same_words), TEST(a_neighbour_that_comes_nearer_is_noticed),
	  TEST(a_free_link_is_noticed), TEST(an_impossible_blacklist_gives_the_same_words),
	  TEST(most_recoveries_are_not_explored_again), TEST(a_memo_outlasts_other_jobs))
