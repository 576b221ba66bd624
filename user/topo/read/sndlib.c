// SPDX-License-Identifier: GPL-2.0
/*
 * SNDlib's native format: sections in brackets, with a line for each item.
 *
 *	NODES ( ... NAME [( X Y )] ... )
 *	LINKS ( ... ID ( A B ) CAPACITY CAPACITY_COST ROUTING_COST SETUP_COST ( MODULES ) ... )
 *
 * Its costs are prices. Only the routing cost is one of carrying traffic, and
 * many instances leave it at 0.
 */
#include <string.h>

#include "topo/read/draft.h"
#include "util/text.h"

#define MAX_WORDS 9 /* up to a link's setup cost */

enum section {
	OUTSIDE,
	NODES,
	LINKS,
	OTHER,
};

struct sndlib {
	struct draft *draft;
	struct input *in;
	enum section section;
	int depth; /* of brackets */
	u32 unpriced; /* links with no routing cost */

	char word[MAX_WORDS][TOPO_MAX_NAME + 2];
	int count;
};

/* A bracket is a word by itself. */
static void split(struct sndlib *s, const char *at)
{
	for (int i = 0; i < MAX_WORDS; i++)
		s->word[i][0] = '\0';
	for (s->count = 0; at += strspn(at, " \t"), !strchr("#?\n", *at); s->count++) {
		size_t len = strcspn(at, "() \t\n") ?: 1;

		s->depth += (*at == '(') - (*at == ')');
		if (s->count < MAX_WORDS)
			*(char *)mempcpy(s->word[s->count], at, min(len, TOPO_MAX_NAME + 1)) = '\0';
		at += len;
	}
}

static bool is(const struct sndlib *s, int index, const char *word)
{
	return !strcasecmp(s->word[index], word);
}

static int read_node(struct sndlib *s)
{
	struct topo_node *node;
	int ret;

	if (draft_find(s->draft, s->word[0]) != TOPO_NONE)
		return input_fail(s->in, "two nodes are named '%.64s'", s->word[0]);
	ret = draft_node(s->draft, s->word[0]);
	if (ret < 0 || s->count == 1)
		return min(ret, 0);
	node = &s->draft->topo->nodes.at[ret];
	node->placed = s->count == 5 && is(s, 1, "(") && text_to_number(s->word[2], &node->x) &&
		       text_to_number(s->word[3], &node->y) && is(s, 4, ")");
	return node->placed ? 0 : input_fail(s->in, "expected an SNDlib node, 'NAME ( X Y )'");
}

static int read_link(struct sndlib *s)
{
	struct edge edge = {
		.from = draft_find(s->draft, s->word[2]),
		.to = draft_find(s->draft, s->word[3]),
		.kind = EDGE_EITHER,
	};

	if (s->count < MAX_WORDS || !is(s, 1, "(") || !is(s, 4, ")"))
		return input_fail(s->in, "expected an SNDlib link, 'ID ( A B )' and four numbers");
	if (edge.from == TOPO_NONE || edge.to == TOPO_NONE)
		return input_fail(s->in, "a link ends at '%.64s', which is not among the NODES",
				  s->word[edge.from == TOPO_NONE ? 2 : 3]);
	if (!text_to_number(s->word[7], &edge.cost))
		return input_fail(s->in, "the routing cost '%.64s' is not a number", s->word[7]);
	if (edge.from == edge.to)
		return 0;
	s->unpriced += edge.cost == 0;
	return draft_edge(s->draft, &edge);
}

static int read_line(struct sndlib *s, const char *line)
{
	int depth = s->depth;

	split(s, line);
	if (!s->count)
		return 0;
	if (s->section == OUTSIDE) {
		if (!is(s, 1, "(") || s->count != (s->depth ? 2 : 3))
			return input_fail(
				s->in, "expected an SNDlib section such as 'LINKS (', not '%.64s'",
				s->word[0]);
		s->section = is(s, 0, "NODES") ? NODES : is(s, 0, "LINKS") ? LINKS : OTHER;
	} else if (s->section != OTHER && depth == 1 && !(s->count == 1 && is(s, 0, ")"))) {
		return s->section == NODES ? read_node(s) : read_link(s);
	}
	if (!s->depth)
		s->section = OUTSIDE;
	return 0;
}

static void settle_costs(struct sndlib *s)
{
	if (!s->unpriced) {
		input_warn(s->in, "SNDlib has no IGP costs; each link's routing cost is taken");
		return;
	}
	vec_for_each(edge, &s->draft->edges)
		edge->cost = edge->cost_back = 1;
	input_warn(s->in, "every link costs 1, since the routing cost is 0 on %u of %zu",
		   s->unpriced, s->draft->edges.len);
}

int read_sndlib(struct draft *draft)
{
	struct sndlib s = { .draft = draft, .in = draft->in };

	draft->free_links = true;
	for (const char *line = s.in->text; *line; line += !!*line) {
		int ret;

		s.in->line++;
		ret = read_line(&s, line);
		if (ret)
			return ret;
		line = strchrnul(line, '\n');
	}
	if (s.depth || !draft->edges.len)
		return input_fail(s.in, "the SNDlib file %s",
				  s.depth ? "is cut short: a bracket is not closed" :
					    "has no LINKS");
	settle_costs(&s);
	return 0;
}
