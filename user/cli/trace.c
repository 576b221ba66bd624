// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "cli/job.h"
#include "cli/running.h"
#include "scheme/notvia.h"
#include "sim/rollout.h"
#include "sim/walk.h"
#include "util/table.h"
#include "util/text.h"

static const struct cli_option options[] = {
	{ "fail-link", 'l', "A B", "cut the cheapest working link between A and B" },
	{ "fail-node", 'n', "N", "fail the router or LAN N" },
	{ "fail-srlg", 'g', "NAME", "cut all the links of a shared-risk group" },
	CLI_AREA_OPTION,
	JOB_OPTIONS,
	RUNNING_OPTIONS,
	{ "flow", 'f', "N", "choose among equal-cost paths (default 0)" },
	{ "dot", 'd', NULL, "draw the network and the path for Graphviz" },
	{ 0 },
};

/* A node, or with two names a link. */
struct named_failure {
	const char *a, *b;
};

struct trace {
	struct scheme_job job;
	VEC(struct named_failure) failures;
	VEC(const char *) srlgs;
	u32 source, dest, flow;
	bool dot;
	struct running running;
	u16 peers[TOPO_MAX_NODES];
	struct dest_exit *exits; /* by destination: the packet's, then each peer */

	struct net *net;
	struct walk walk;
	bool reachable;
};

static const char *name(const struct trace *trace, u32 node)
{
	return trace->job.topo->nodes.at[node].name;
}

/* The far end of the tunnel that @hop sends in, or NULL. */
static const char *tunnel_end(const struct trace *trace, const struct walk_hop *hop)
{
	return hop->peer ? name(trace, trace->exits[hop->peer - 1].node) : NULL;
}

/* A LAN of two is as good as a link. */
static bool leads_to(const struct topo *topo, u32 arc, u32 node)
{
	u32 head = topo_head(topo, arc);

	if (head == node || head < topo->routers || topo->first[head + 1] - topo->first[head] != 2)
		return head == node;
	topo_for_each_arc(lan_arc, topo, head)
		if (lan_arc != (arc ^ 1) && topo_head(topo, lan_arc) == node)
			return true;
	return false;
}

static void fail_link(struct trace *trace, u32 a, u32 b)
{
	const struct topo *topo = trace->job.topo;
	u32 best = TOPO_NONE;
	bool joined = false;

	topo_for_each_arc(arc, topo, a) {
		if (!leads_to(topo, arc, b))
			continue;
		joined = true;
		if (!trace->net->link_down[arc / 2] &&
		    (best == TOPO_NONE || topo_cost(topo, arc) < topo_cost(topo, best)))
			best = arc;
	}
	if (!joined)
		cli_die("no link joins %s and %s%s", name(trace, a), name(trace, b),
			topo->nodes.len > topo->routers ? "; on a LAN, name a router and the LAN" :
							  "");
	if (best != TOPO_NONE)
		net_set_link(trace->net, best / 2, true);
}

static void fail_srlg(struct trace *trace, const struct topo_srlg *srlg)
{
	vec_for_each(link, &srlg->links)
		net_set_link(trace->net, *link, true);
}

static void apply_failures(struct trace *trace)
{
	vec_for_each(failure, &trace->failures) {
		u32 a = cli_find_node(trace->job.topo, failure->a);

		if (failure->b)
			fail_link(trace, a, cli_find_node(trace->job.topo, failure->b));
		else
			net_set_node(trace->net, a, true);
	}
	vec_for_each(srlg, &trace->srlgs)
		fail_srlg(trace, cli_find_srlg(trace->job.topo, *srlg));
}

static void describe_notvia(FILE *out, const struct trace *trace, u32 number)
{
	const struct topo *topo = trace->job.topo;
	struct notvia_address address;

	if (notvia_describe(topo, number, &address))
		cli_die("out of memory");
	if (address.node != TOPO_NONE)
		fprintf(out, "%s not via %s", name(trace, address.target),
			name(trace, address.node));
	else
		fprintf(out, "%s not via its link to %s", name(trace, address.target),
			name(trace, topo_tail(topo, address.arc)));
}

static void describe_blacklist(FILE *out, const struct trace *trace,
			       const struct ul_blacklist *list)
{
	fputs("blacklist {", out);
	for (u32 i = 0; i < UL_MAX_BLACKLIST && list->arc[i]; i++)
		fprintf(out, "%s%s > %s", i ? ", " : "",
			name(trace, topo_tail(trace->job.topo, list->arc[i] - 1)),
			name(trace, topo_head(trace->job.topo, list->arc[i] - 1)));
	fputc('}', out);
}

/* The tag that @hop sends, in words; empty if there is none. The caller frees it. */
static char *describe_tag(const struct trace *trace, const struct walk_hop *hop)
{
	char *text = NULL;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	if (!out)
		cli_die("out of memory");
	if (hop->peer)
		fprintf(out, "tunnel to %s", tunnel_end(trace, hop));
	else if (hop->tag.flags & UL_TAG_NOTVIA)
		describe_notvia(out, trace, hop->tag.index);
	else if (hop->tag.flags & UL_TAG_EXPLICIT)
		describe_blacklist(out, trace, &hop->blacklist);
	else if (hop->tag.index)
		fprintf(out, "bindx %u", hop->tag.index);
	if (fclose(out) || !text)
		cli_die("out of memory");
	return text;
}

static const char *outcome(const struct trace *trace)
{
	if (trace->walk.end == WALK_DELIVERED)
		return "delivered";
	if (trace->walk.end == WALK_LOOPED)
		return "looped";
	return trace->reachable ? "dropped" : "unreachable";
}

static double cost(const struct trace *trace)
{
	return (double)trace->walk.cost / trace->job.topo->cost_scale;
}

static bool runs_unloop(const struct trace *trace, const struct walk_hop *hop)
{
	return !trace->net->routers[hop->arrived.router].plain;
}

static bool expired(const struct trace *trace)
{
	return !trace->walk.packet.ul.ttl;
}

static void print_json(const struct trace *trace)
{
	struct json_object *doc = json_object_new_object(), *path, *hops;

	json_set_bool(doc, "delivered", trace->walk.end == WALK_DELIVERED);
	json_set_string(doc, "outcome", outcome(trace));
	json_set_string(doc, "scheme", trace->job.scheme->name);
	json_set_double(doc, "cost", cost(trace));
	path = json_set_array(doc, "path");
	hops = json_set_array(doc, "hops");
	vec_for_each(hop, &trace->walk.hops) {
		struct json_object *out = json_push_object(hops);
		char *tag = describe_tag(trace, hop);

		json_push_string(path, name(trace, hop->arrived.router));
		json_set_string(out, "router", name(trace, hop->arrived.router));
		json_set_string(out, "verdict", verdict_name(hop->verdict));
		json_set_string(out, "tag", *tag ? tag : NULL);
		json_set_int(out, "index", hop->tag.index);
		json_set_bool(out, "running", runs_unloop(trace, hop));
		json_set_string(out, "tunnel_to", tunnel_end(trace, hop));
		free(tag);
	}
	cli_print_json(doc);
}

static void print_text(const struct trace *trace)
{
	size_t hops = trace->walk.hops.len - 1;
	struct table table = { 0 };

	table_column(&table, "ROUTER");
	if (trace->running.routers)
		table_column(&table, "UNLOOP");
	table_head(&table, "VERDICT", "TAG SENT");
	vec_for_each(hop, &trace->walk.hops) {
		char *tag = describe_tag(trace, hop);

		table_cell(&table, "%s", name(trace, hop->arrived.router));
		if (trace->running.routers)
			table_cell(&table, "%s", runs_unloop(trace, hop) ? "yes" : "no");
		table_cell(&table, "%s", verdict_name(hop->verdict));
		table_cell(&table, "%s", *tag ? tag : "-");
		free(tag);
	}
	if (table_print(&table, stdout))
		cli_die("out of memory");
	printf("%s: %zu hop%s, cost %.12g%s\n", outcome(trace), hops, hops == 1 ? "" : "s",
	       cost(trace), expired(trace) ? "; the TTL ran out" : "");
}

/* Inside quotes. Graphviz also reads escapes and entities in a label. */
static void print_dot_text(const char *text)
{
	char *safe = strdup(text);

	if (!safe)
		cli_die("out of memory");
	text_defuse(safe);
	for (const char *at = safe; *at; at++) {
		if (*at == '"' || *at == '\\')
			putchar('\\');
		putchar(*at);
		if (*at == '&')
			fputs("amp;", stdout);
	}
	free(safe);
}

static void print_dot_network(const struct trace *trace)
{
	const struct topo *topo = trace->job.topo;
	const char *dead = ", color=red, style=dashed";

	for (u32 node = 0; node < topo->nodes.len; node++) {
		printf("\tn%u [label=\"", node);
		print_dot_text(name(trace, node));
		printf("\"%s%s%s];\n", node >= topo->routers ? ", shape=box" : "",
		       node == trace->source || node == trace->dest ? ", peripheries=2" : "",
		       trace->net->node_down[node] ? dead : "");
	}
	for (u32 link = 0; link < topo->links.len; link++)
		printf("\tn%u -> n%u [dir=none%s];\n", topo_tail(topo, 2 * link),
		       topo_head(topo, 2 * link),
		       trace->net->link_down[link] ? dead : ", color=gray");
}

static void print_dot(const struct trace *trace)
{
	puts("digraph trace {\n\toverlap=false;");
	print_dot_network(trace);
	for (size_t i = 0; i + 1 < trace->walk.hops.len; i++) {
		const struct walk_hop *hop = &trace->walk.hops.at[i];
		char *tag = describe_tag(trace, hop);

		printf("\tn%u -> n%u [color=blue, fontcolor=blue, penwidth=2, constraint=false, label=\"%zu%s",
		       hop->arrived.router, hop->slot.neighbor, i + 1, *tag ? ": " : "");
		print_dot_text(tag);
		puts("\"];");
		free(tag);
	}
	puts("}");
}

/* A dead source sends nothing, whatever its tables say. */
static int send_packet(struct trace *trace)
{
	struct net_packet packet = net_packet(trace->source, 0, trace->flow);

	walk_start(&trace->walk, packet);
	if (!trace->net->node_down[trace->source])
		return walk_run(&trace->walk, trace->net, packet);
	trace->walk.end = WALK_DROPPED;
	return vec_push(&trace->walk.hops,
			(struct walk_hop){ .arrived = packet, .verdict = UL_V_DROP_UNREACHABLE });
}

/* Returns the number of destinations. Peers are numbered afresh, to match. */
static u32 list_dests(struct trace *trace, struct dest *dests)
{
	u32 count = 1;

	trace->exits[0].node = trace->dest;
	for (u32 router = 0; trace->job.peers && router < trace->job.topo->routers; router++) {
		if (!trace->peers[router])
			continue;
		trace->exits[count++].node = router;
		trace->peers[router] = count;
	}
	for (u32 i = 0; i < count; i++)
		dests[i] = (struct dest){ &trace->exits[i], 1 };
	return count;
}

static void walk(struct trace *trace)
{
	struct dest *dests = calloc(trace->job.topo->routers + 1, sizeof(*dests));
	const bool *running = trace->running.routers;
	struct scheme_job job;
	struct net_view *view;
	struct error err;
	int reachable;

	trace->exits = calloc(trace->job.topo->routers + 1, sizeof(*trace->exits));
	if (!trace->exits || !dests)
		cli_die("out of memory");
	cli_check(net_new(trace->job.topo, &trace->net, &err), &err);
	if (running)
		trace->job = rollout_deploy(trace->net, trace->job, running, trace->peers);
	job = trace->job;
	job.dests = dests;
	job.dest_count = list_dests(trace, dests);
	apply_failures(trace);
	cli_check(net_view_new(trace->net, &job, NULL, &view, &err), &err);
	net_install_all(trace->net, view);
	reachable = net_reaches(trace->net, trace->source, &dests[0]);
	if (reachable < 0 || send_packet(trace))
		cli_die("out of memory");
	trace->reachable = reachable;
	net_view_free(view);
	free(dests);
}

static void read_options(struct trace *trace, struct cli *cli)
{
	int key;

	while ((key = cli_next(cli))) {
		struct named_failure failure = { cli->value, key == 'l' ? cli->value2 : NULL };

		if ((key == 'l' || key == 'n') && vec_push(&trace->failures, failure))
			cli_die("out of memory");
		if (key == 'g' && vec_push(&trace->srlgs, cli->value))
			cli_die("out of memory");
		if (key == 'f')
			trace->flow = cli_integer(cli, 0, UINT32_MAX);
		if (key == 'd')
			trace->dot = true;
		job_option(&trace->job, cli, key);
		running_option(&trace->running, cli, key);
	}
	if (trace->dot && cli_json)
		cli_die("choose one of --dot and --json");
}

static int run(struct cli *cli)
{
	struct trace trace = { .job = job_defaults() };
	struct topo *topo;

	read_options(&trace, cli);
	trace.job.topo = topo = cli_load_topology(cli);
	trace.source = cli_find_router(topo, cli->args[1]);
	trace.dest = cli_find_router(topo, cli->args[2]);
	running_read(&trace.running, cli, topo);
	walk(&trace);
	if (cli_json)
		print_json(&trace);
	else if (trace.dot)
		print_dot(&trace);
	else
		print_text(&trace);
	vec_free(&trace.failures);
	vec_free(&trace.srlgs);
	free(trace.exits);
	running_free(&trace.running);
	walk_free(&trace.walk);
	net_free(trace.net);
	topo_free(topo);
	return trace.walk.end == WALK_DELIVERED ? CLI_GOOD : CLI_BAD_NEWS;
}

CLI_COMMAND(trace, .operands = "FILE SRC DST", .min_args = 3, .max_args = 3, .options = options,
	    .summary = "follow one packet around failures, with its tag at each hop",
	    .details = "Routers next to a failure know of it, and the IGP has not yet reacted.\n"
		       "--fail-link, --fail-node and --fail-srlg may be given many times.\n"
		       "With --running, the other routers keep to their old shortest paths.\n",
	    .run = run);
