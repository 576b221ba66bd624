// SPDX-License-Identifier: GPL-2.0
/*
 * GraphML, as the Topology Zoo, NetworkX, Gephi and yEd write it.
 *
 * An attribute is known by the name that its <key> gives it, since the ids
 * differ from file to file. An edge may come before its nodes and a label may
 * be repeated later, so both are gathered first and joined up at the end.
 * Entities are refused where they are declared: none is ever expanded or fetched.
 */
#include <expat.h>
#include <stdio.h>
#include <string.h>

#include "topo/read/draft.h"
#include "topo/read/meaning.h"
#include "util/text.h"

#if XML_MAJOR_VERSION == 2 && XML_MINOR_VERSION < 9
#define XML_GetCurrentLineNumber64 XML_GetCurrentLineNumber
#define XML_GetCurrentByteIndex64 XML_GetCurrentByteIndex
#endif

#define MAX_KEYS 256
#define MAX_DEPTH 32
#define MAX_TAG (1 << 20)
#define CHUNK (1 << 16)

struct values {
	double number[ROLE_COUNT];
	bool known[ROLE_COUNT];
};

struct key {
	char *id;
	char name[64];
	char fallback[64]; /* its <default> */
	struct meaning meaning; /* with no role, an attribute of edges that is not used */
	u32 numbers, words; /* how many of its values might be costs, and how many not */
};

/* A node or an edge. */
struct item {
	char *id; /* or the edge's source */
	char *other; /* the node's label, the edge's target */
	struct values values;
	bool directed;
	u32 line;
};

struct graphml {
	struct draft *draft;
	struct input *in;
	XML_Parser parser;
	int ret;

	VEC(struct key) keys;
	VEC(struct item) nodes, edges;
	struct values defaults;
	bool directed, has_graph;
	int cost_key; /* -1 until a cost is seen */

	int depth;
	struct item *item; /* the one that is open */
	int key; /* the open <key>, or -1 */
	int reading; /* whose value @text is, once the element at @reading_depth ends; or -1 */
	int reading_depth;
	char text[TOPO_MAX_NAME + 2];
	size_t text_len;
};

static const char *attribute(const char **attributes, const char *name)
{
	for (; *attributes; attributes += 2)
		if (!strcmp(attributes[0], name))
			return attributes[1];
	return "";
}

/* Returns its place among the keys, or an error. */
static int add_key(struct graphml *g, const char *id, const char *name, struct meaning meaning)
{
	struct key key = { .meaning = meaning };

	if (g->keys.len == MAX_KEYS)
		return input_fail(g->in, "more than %d keys", MAX_KEYS);
	snprintf(key.name, sizeof(key.name), "%s", name);
	key.id = strdup(id);
	if (!key.id || vec_push(&g->keys, key)) {
		free(key.id);
		return fail_nomem(g->in->err);
	}
	return (int)g->keys.len - 1;
}

static bool is_of_nodes(const struct key *key)
{
	return key->meaning.role >= ROLE_LABEL;
}

static int find_key(const struct graphml *g, const char *id, bool of_nodes)
{
	vec_for_each(key, &g->keys)
		if (is_of_nodes(key) == of_nodes && !strcmp(key->id, id))
			return (int)(key - g->keys.at);
	return -1;
}

/* For what an edge holds that no <key> declares. */
static int stray_key(struct graphml *g, const char *id, const char *name)
{
	int key = find_key(g, id, false);

	return key < 0 ? add_key(g, id, name, (struct meaning){}) : key;
}

static int start_key(struct graphml *g, const char **attributes)
{
	const char *name = attribute(attributes, "attr.name"), *id = attribute(attributes, "id");
	const char *domain = attribute(attributes, "for");
	bool all = !*domain || !strcmp(domain, "all");
	struct meaning meaning = title_meaning(*name ? name : id);

	g->key = -1;
	if (meaning.role >= ROLE_LABEL && (all || !strcmp(domain, "node"))) {
		g->key = add_key(g, id, name, meaning);
		return min(g->key, 0);
	}
	if ((!all && strcmp(domain, "edge")) || *attribute(attributes, "yfiles.type"))
		return 0;
	if (meaning.role < ROLE_COST || meaning.role >= ROLE_LABEL || !meaning.unit)
		meaning = (struct meaning){};
	g->key = add_key(g, id, *name ? name : id, meaning);
	return min(g->key, 0);
}

/* NetworkX declares one attribute twice if it has both whole numbers and fractions. */
static void choose_key(struct graphml *g, enum role role)
{
	const struct key *best = NULL;

	vec_for_each(key, &g->keys)
		if (key->meaning.role == role && (!best || key->meaning.fit > best->meaning.fit))
			best = key;
	vec_for_each(key, &g->keys)
		if (best && key->meaning.role == role && key->meaning.fit != FIT_EXACT &&
		    strcmp(key->name, best->name) != 0)
			key->meaning.role = ROLE_NONE;
}

static int take_value(struct graphml *g, struct key *key, struct values *values, const char *text)
{
	enum role role = key->meaning.role;
	double number;

	*(might_be_cost(key->name, text) ? &key->numbers : &key->words) += 1;
	if (!role)
		return 0;
	if (!text_to_number(text, &number))
		return input_fail(g->in, "'%.64s' is not a number", text);
	number *= key->meaning.unit;
	if ((role == ROLE_COST || role == ROLE_COST_BACK) && values->known[role] &&
	    values->number[role] != number)
		return input_fail(g->in, "an edge has two costs, %g and %g; keep one attribute",
				  values->number[role], number);
	values->number[role] = number;
	values->known[role] = true;
	if (role == ROLE_COST)
		g->cost_key = (int)(key - g->keys.at);
	return 0;
}

/* A default counts only once it is known which keys do. */
static int start_graph(struct graphml *g, const char **attributes)
{
	int ret = 0;

	if (g->has_graph)
		return input_fail(g->in, "a second graph, or a group; keep one flat graph");
	g->has_graph = true;
	g->directed = !strcmp(attribute(attributes, "edgedefault"), "directed");
	choose_key(g, ROLE_COST);
	choose_key(g, ROLE_COST_BACK);
	vec_for_each(key, &g->keys)
		if (!ret && key->fallback[0])
			ret = take_value(g, key, &g->defaults, key->fallback);
	return ret;
}

static int start_node(struct graphml *g, const char **attributes)
{
	const char *id = attribute(attributes, "id");

	if (!*id)
		return input_fail(g->in, "a node has no id");
	if (g->nodes.len == TOPO_MAX_NODES)
		return fail(g->in->err, -E2BIG, "more than %d nodes", TOPO_MAX_NODES);
	if (vec_push(&g->nodes, (struct item){ .line = g->in->line }))
		return fail_nomem(g->in->err);
	g->item = &g->nodes.at[g->nodes.len - 1];
	g->item->id = strdup(id);
	return g->item->id ? 0 : fail_nomem(g->in->err);
}

/* As in <edge weight="5">, which GraphML does not allow. */
static int note_strays(struct graphml *g, const char **attributes)
{
	for (; *attributes; attributes += 2) {
		const char *name = attributes[0];
		char id[72];
		int key;

		if (!strncmp(name, "source", 6) || !strncmp(name, "target", 6) ||
		    !strcmp(name, "directed") || !might_be_cost(name, attributes[1]))
			continue;
		snprintf(id, sizeof(id), "<edge %.56s=>", name);
		key = stray_key(g, id, id);
		if (key < 0)
			return key;
		g->keys.at[key].numbers++;
	}
	return 0;
}

static int start_edge(struct graphml *g, const char **attributes)
{
	const char *directed = attribute(attributes, "directed");

	if (g->edges.len == DRAFT_MAX_EDGES)
		return fail(g->in->err, -E2BIG, "more than %d links", TOPO_MAX_LINKS);
	if (vec_push(&g->edges, (struct item){ .line = g->in->line }))
		return fail_nomem(g->in->err);
	g->item = &g->edges.at[g->edges.len - 1];
	g->item->id = strdup(attribute(attributes, "source"));
	g->item->other = strdup(attribute(attributes, "target"));
	g->item->directed = *directed ? !strcmp(directed, "true") : g->directed;
	return g->item->id && g->item->other ? note_strays(g, attributes) : fail_nomem(g->in->err);
}

static bool in_node(const struct graphml *g)
{
	return g->item && g->nodes.len && g->item == &g->nodes.at[g->nodes.len - 1];
}

/* A @key of -1 is none, and any lower is an error. */
static int start_text(struct graphml *g, int key)
{
	if (key < 0 || g->reading >= 0)
		return key < -1 ? key : 0;
	g->reading = key;
	g->reading_depth = g->depth;
	g->text_len = 0;
	return 0;
}

/* yEd keeps what it draws on a node or an edge within data of its own. */
static int start_drawn_label(struct graphml *g, const char *name)
{
	int key = find_key(g, name, in_node(g));

	if (key < 0)
		key = add_key(g, name, name,
			      in_node(g) ? title_meaning("label") : (struct meaning){});
	if (g->reading >= 0 && !g->keys.at[g->reading].meaning.role)
		g->reading = -1;
	return start_text(g, key);
}

static int start_data(struct graphml *g, const char *id)
{
	return start_text(g, in_node(g) ? find_key(g, id, true) : stray_key(g, id, id));
}

static int start(struct graphml *g, const char *name, const char **attributes)
{
	if (++g->depth > MAX_DEPTH)
		return input_fail(g->in, "elements are nested more than %d deep", MAX_DEPTH);
	if (g->depth == 1 && strcmp(name, "graphml"))
		return input_fail(g->in, "this is XML, but <%.32s> and not <graphml>", name);
	if (!strcmp(name, "hyperedge"))
		return input_fail(g->in, "hyperedges are not supported; draw a node in its place");
	if (!strcmp(name, "graph"))
		return start_graph(g, attributes);
	if (g->depth == 2 && !strcmp(name, "key"))
		return start_key(g, attributes);
	if (g->depth == 3 && !strcmp(name, "node"))
		return start_node(g, attributes);
	if (g->depth == 3 && !strcmp(name, "edge"))
		return start_edge(g, attributes);

	if (g->depth == 3 && !strcmp(name, "default"))
		return start_text(g, g->key);
	if (g->item && !strcmp(name, in_node(g) ? "NodeLabel" : "EdgeLabel"))
		return start_drawn_label(g, name);
	if (g->item && !strcmp(name, "data"))
		return start_data(g, attribute(attributes, "key"));
	return 0;
}

static int end_text(struct graphml *g)
{
	struct key *key = &g->keys.at[g->reading];

	g->reading = -1;
	g->text_len -= g->text_len && g->text[g->text_len - 1] == ' ';
	g->text[g->text_len] = '\0';
	if (!g->text_len)
		return 0;
	if (key->meaning.role == ROLE_LABEL) {
		if (!g->item || g->item->other)
			return 0;
		g->item->other = strdup(g->text);
		return g->item->other ? 0 : fail_nomem(g->in->err);
	}
	if (g->item || g->has_graph)
		return take_value(g, key, g->item ? &g->item->values : &g->defaults, g->text);
	snprintf(key->fallback, sizeof(key->fallback), "%.63s", g->text);
	return 0;
}

static int end(struct graphml *g)
{
	int ret = g->reading >= 0 && g->depth == g->reading_depth ? end_text(g) : 0;

	if (g->depth-- == 3)
		g->item = NULL;
	return ret;
}

/* Whether a handler is to run: expat may call a few more after it is told to stop. */
static bool proceed(struct graphml *g)
{
	if (!g->ret)
		g->in->line = XML_GetCurrentLineNumber64(g->parser);
	return !g->ret;
}

static void settle(struct graphml *g, int ret)
{
	g->ret = ret;
	if (ret)
		XML_StopParser(g->parser, XML_FALSE);
}

static void on_start(void *g, const char *name, const char **attributes)
{
	const char *colon = strchr(name, ':');

	if (proceed(g))
		settle(g, start(g, colon ? colon + 1 : name, attributes));
}

static void on_end(void *g, const char *name __maybe_unused)
{
	if (proceed(g))
		settle(g, end(g));
}

/* Keeps one space of each run, and one byte more than a name may have. */
static void on_text(void *arg, const char *text, int len)
{
	struct graphml *g = arg;

	for (int i = 0; g->reading >= 0 && i < len && g->text_len < sizeof(g->text) - 1; i++) {
		if (!strchr(" \t\r\n", text[i]))
			g->text[g->text_len++] = text[i];
		else if (g->text_len && g->text[g->text_len - 1] != ' ')
			g->text[g->text_len++] = ' ';
	}
}

static void on_doctype(void *arg, const char *name __maybe_unused,
		       const char *system __maybe_unused, const char *public __maybe_unused,
		       int has_declarations)
{
	struct graphml *g = arg;

	if (has_declarations && proceed(g))
		settle(g,
		       input_fail(
			       g->in,
			       "entities and other declarations are not supported; remove the DOCTYPE"));
}

static void on_unknown_entity(void *arg, const char *name, int parameter __maybe_unused)
{
	struct graphml *g = arg;

	if (proceed(g))
		settle(g, input_fail(g->in, "the entity &%.32s; is not defined", name));
}

static int explain(struct graphml *g, const char *text, size_t len)
{
	enum XML_Error error = XML_GetErrorCode(g->parser);
	int64_t at = XML_GetCurrentByteIndex64(g->parser);
	u32 code;

	if (!proceed(g))
		return g->ret;
	if (error == XML_ERROR_NO_MEMORY)
		return fail_nomem(g->in->err);
	if (at >= 0 && (size_t)at < len && !text_decode(text + at, &code))
		return input_fail(g->in, "byte 0x%02x is not UTF-8; save the file as UTF-8",
				  (u8)text[at]);
	if (error == XML_ERROR_NO_ELEMENTS || error == XML_ERROR_UNCLOSED_TOKEN)
		return input_fail(g->in, "the XML is cut short");
	return input_fail(g->in, "bad XML: %s", XML_ErrorString(error));
}

static int parse(struct graphml *g)
{
	char *text = g->in->text;
	size_t len = strlen(text), blank = strspn(text, " \t\n"), done = 0;

	/* XML allows nothing before its declaration. Blank it out, and keep the lines. */
	if (blank && !strncmp(text + blank, "<?xml ", 6) && strchr(text, '>'))
		for (char *at = text + blank, *last = strchr(text, '>'); at <= last; at++)
			*at = *at == '\n' ? '\n' : ' ';

	XML_SetUserData(g->parser, g);
	XML_SetElementHandler(g->parser, on_start, on_end);
	XML_SetCharacterDataHandler(g->parser, on_text);
	XML_SetStartDoctypeDeclHandler(g->parser, on_doctype);
	XML_SetSkippedEntityHandler(g->parser, on_unknown_entity);
	for (int64_t reached = 0; done < len;) {
		size_t chunk = min(len - done, CHUNK);

		if (XML_Parse(g->parser, text + done, chunk, done + chunk == len) != XML_STATUS_OK)
			return explain(g, text, len);
		done += chunk;
		reached = max(reached, XML_GetCurrentByteIndex64(g->parser));
		if (done - reached > MAX_TAG)
			return input_fail(g->in, "a tag or comment is too long");
	}
	return 0;
}

static int compare_ids(const void *left, const void *right)
{
	const struct item *a = left, *b = right;

	return strcmp(a->id, b->id);
}

static void apply_defaults(const struct graphml *g, struct values *values)
{
	for (int role = 0; role < ROLE_COUNT; role++) {
		if (!values->known[role])
			values->number[role] = g->defaults.number[role];
		values->known[role] |= g->defaults.known[role];
	}
}

static int add_node(struct graphml *g, struct item *item)
{
	const char *label = item->other ?: "";
	struct topo_node *node;
	bool shared = false;
	int ret;

	g->in->line = item->line;
	if (item > g->nodes.at && !compare_ids(item - 1, item))
		return input_fail(g->in, "two nodes have the id '%.64s'", item->id);
	vec_for_each(other, &g->nodes)
		shared |= other != item && other->other &&
			  !strcmp(other->other, *label ? label : item->id);
	ret = draft_labelled_node(g->draft, label, item->id, shared);
	if (ret < 0)
		return ret;
	node = &g->draft->topo->nodes.at[ret];
	node->placed = item->values.known[ROLE_X] && item->values.known[ROLE_Y];
	node->x = item->values.number[ROLE_X];
	node->y = item->values.number[ROLE_Y];
	return 0;
}

static int find_end(struct graphml *g, char *id, u32 *node)
{
	const struct item wanted = { .id = id }, *found = NULL;

	if (g->nodes.len)
		found = bsearch(&wanted, g->nodes.at, g->nodes.len, sizeof(wanted), compare_ids);
	if (!found)
		return input_fail(g->in, "an edge ends at '%.64s', and no node has that id", id);
	*node = found - g->nodes.at;
	return 0;
}

static int add_edge(struct graphml *g, struct item *item)
{
	struct edge edge = { .kind = item->directed ? EDGE_EITHER : EDGE_LINK };

	g->in->line = item->line;
	if (find_end(g, item->id, &edge.from) || find_end(g, item->other, &edge.to))
		return -EINVAL;
	if (edge.from == edge.to)
		return 0;
	apply_defaults(g, &item->values);
	if (g->cost_key >= 0 && !item->values.known[ROLE_COST])
		return input_fail(g->in, "this edge has no cost, though others have '%s'",
				  g->keys.at[g->cost_key].name);
	if (g->cost_key < 0 && item->values.known[ROLE_COST_BACK])
		return input_fail(g->in, "this edge has a cost for the way back, but no 'cost'");
	g->draft->directed |= item->directed;
	edge.cost = g->cost_key >= 0 ? item->values.number[ROLE_COST] : 1;
	edge.has_back = item->values.known[ROLE_COST_BACK];
	edge.cost_back = item->values.number[ROLE_COST_BACK];
	edge.delay_ms = item->values.number[ROLE_DELAY];
	edge.capacity = item->values.number[ROLE_CAPACITY];
	return draft_edge(g->draft, &edge);
}

static void review_keys(const struct graphml *g)
{
	struct listing unused = {};

	vec_for_each(key, &g->keys) {
		enum role role = key->meaning.role;

		if (key->numbers > key->words && (!role || (role == ROLE_DELAY && g->cost_key < 0)))
			listing_add(&unused, "'%s'", key->name);
	}
	draft_warn_of_costs(g->draft, g->cost_key < 0 ? NULL : g->keys.at[g->cost_key].name,
			    &unused);
}

static int join(struct graphml *g)
{
	int ret = 0;

	vec_sort(&g->nodes, compare_ids);
	for (size_t i = 0; !ret && i < g->nodes.len; i++)
		ret = add_node(g, &g->nodes.at[i]);
	for (size_t i = 0; !ret && i < g->edges.len; i++)
		ret = add_edge(g, &g->edges.at[i]);
	review_keys(g);
	return ret;
}

static void free_items(struct item *items, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		free(items[i].id);
		free(items[i].other);
	}
	free(items);
}

int read_graphml(struct draft *draft)
{
	struct graphml g = {
		.draft = draft,
		.in = draft->in,
		.parser = XML_ParserCreate("UTF-8"),
		.cost_key = -1,
		.key = -1,
		.reading = -1,
	};
	int ret;

	if (!g.parser)
		return fail_nomem(draft->in->err);
	ret = parse(&g) ?: join(&g);
	XML_ParserFree(g.parser);
	vec_for_each(key, &g.keys)
		free(key->id);
	vec_free(&g.keys);
	free_items(g.nodes.at, g.nodes.len);
	free_items(g.edges.at, g.edges.len);
	return ret;
}
