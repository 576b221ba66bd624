// SPDX-License-Identifier: GPL-2.0
#include <string.h>
#include <unistd.h>

#include "load/load.h"
#include "selftests/lib/graphs.h"
#include "topo/read.h"
#include "util/file.h"

static struct error err;

static int must(int ret)
{
	if (ret < 0) {
		printf("Bail out! %s\n", err.text);
		fflush(stdout);
		abort();
	}
	return ret;
}

static u32 random_cost(u64 *seed, const struct graph_shape *shape)
{
	return shape->zero && !random_below(seed, 4) ? 0 : 1 + random_below(seed, shape->max_cost);
}

static void join(struct topo *topo, u64 *seed, const struct graph_shape *shape, u32 a, u32 b)
{
	struct topo_link link = { .node = { a, b } };

	vec_for_each(other, &topo->links)
		if (!shape->parallel && other->node[0] + other->node[1] == a + b &&
		    (other->node[0] == a || other->node[0] == b))
			return;
	link.cost[0] = random_cost(seed, shape);
	link.cost[1] = shape->asymmetric ? random_cost(seed, shape) : link.cost[0];
	if (a != b)
		must(topo_add_link(topo, &link, &err));
}

static u32 add_node(struct topo *topo, bool lan)
{
	char name[16];
	struct topo_node node = { .name = name, .id = topo->nodes.len + 1, .lan = lan };

	snprintf(name, sizeof(name), "%c%02zu", lan ? 'L' : 'r', topo->nodes.len);
	return must(topo_add_node(topo, &node, &err));
}

struct topo *graph_random(u64 *seed, const struct graph_shape *shape)
{
	struct topo *topo = topo_new();

	if (!topo)
		abort();
	for (u32 i = 0; i < shape->routers; i++)
		join(topo, seed, shape, add_node(topo, false), random_below(seed, i));
	for (u32 i = 0; i < shape->extra; i++) {
		u32 a = random_below(seed, shape->routers);

		join(topo, seed, shape, a, random_below(seed, shape->routers));
	}
	for (u32 i = 0; i < shape->lans; i++) {
		u32 lan = add_node(topo, true);

		for (u32 members = 2 + random_below(seed, 4); members; members--)
			join(topo, seed, shape, random_below(seed, shape->routers), lan);
	}
	for (u32 i = 0; i < shape->overloaded; i++)
		topo->nodes.at[random_below(seed, shape->routers)].overloaded = true;
	must(topo_finish(topo, &err));
	return topo;
}

struct topo *graph_text(const char *text)
{
	struct topo *topo;

	must(topo_parse("test", text, strlen(text), &topo, &err));
	return topo;
}

struct topo *graph_real(const char *path)
{
	const char *dir = getenv("TOPOLOGIES");
	struct topo *topo;
	char name[4096];
	size_t len;
	char *data;

	snprintf(name, sizeof(name), "%s/%s", dir ?: "", path);
	if (!dir || access(name, R_OK)) {
		ktap_skip("needs $TOPOLOGIES/%s", path);
		return NULL;
	}
	must(file_read(name, TOPO_MAX_FILE, &data, &len, &err));
	must(load_topology(&(struct load){ .name = name }, data, len, &topo, &err));
	free(data);
	return topo;
}

struct topo *graph_changed(const struct topo *topo, const bool *absent, u32 link, u32 cost,
			   u32 cost_back)
{
	struct topo *copy = topo_without(topo, NULL, NULL), *changed;

	if (!copy)
		abort();
	if (link != TOPO_NONE) {
		copy->links.at[link].cost[0] = cost;
		copy->links.at[link].cost[1] = cost_back;
	}
	changed = topo_without(copy, NULL, absent);
	if (!changed)
		abort();
	topo_free(copy);
	return changed;
}

u32 graph_node(const struct topo *topo, const char *name)
{
	u32 node = topo_find_name(topo, name);

	return must(node == TOPO_NONE ? fail(&err, -ENOENT, "no node %s", name) : (int)node);
}

u32 graph_link(const struct topo *topo, const char *a, const char *b)
{
	u32 from = graph_node(topo, a), to = graph_node(topo, b);

	topo_for_each_arc(arc, topo, from)
		if (topo_head(topo, arc) == to)
			return arc / 2;
	return must(fail(&err, -ENOENT, "no link from %s to %s", a, b));
}

u32 graph_rounds(u32 count)
{
	const char *longer = getenv("LONG");

#ifdef SANITIZED
	count = count / 8 + 1;
#endif
	return longer && !strcmp(longer, "1") ? 20 * count : count;
}

struct scheme_job job_for(const char *name, const struct topo *topo, u32 protect)
{
	const struct scheme *scheme =
		strcmp(name, scheme_partial.name) ? scheme_find(name, &err) : &scheme_partial;

	must(scheme ? 0 : -ENOENT);
	return (struct scheme_job){ .scheme = scheme, .topo = topo, .protect = protect };
}

struct net *must_net(const struct topo *topo)
{
	struct net *net;

	must(net_new(topo, &net, &err));
	return net;
}

struct net_view *must_view(const struct net *net, const struct scheme_job *job, const bool *absent)
{
	struct net_view *view;

	must(net_view_new(net, job, absent, &view, &err));
	return view;
}

void testbed_open(struct testbed *bed, struct scheme_job job)
{
	*bed = (struct testbed){ .topo = job.topo, .net = must_net(job.topo) };
	bed->view = must_view(bed->net, &job, NULL);
	net_install_all(bed->net, bed->view);
}

void testbed_close(struct testbed *bed)
{
	walk_free(&bed->walk);
	net_view_free(bed->view);
	net_free(bed->net);
}

void net_each_failure(struct net *net, u32 from, u32 depth, void (*visit)(void *ctx), void *ctx)
{
	visit(ctx);
	for (u32 element = from; depth && element < net_elements(net); element++) {
		net_set_element(net, element, true);
		net_each_failure(net, element + 1, depth - 1, visit, ctx);
		net_set_element(net, element, false);
	}
}

enum walk_end testbed_send(struct testbed *bed, u32 source, u32 dest, u32 flow)
{
	must(walk_run(&bed->walk, bed->net, net_packet(source, dest, flow)));
	return bed->walk.end;
}

const char *walk_text(const struct walk *walk, const struct topo *topo)
{
	static char text[4096];

	text[0] = '\0';
	vec_for_each(hop, &walk->hops) {
		size_t len = strlen(text);

		snprintf(text + len, sizeof(text) - len, "%s%s%s", len ? " " : "",
			 topo->nodes.at[hop->arrived.router].name, ul_tagged(&hop->tag) ? "*" : "");
	}
	return text;
}

void expect_path(struct testbed *bed, const char *source, const char *dest, const char *want)
{
	const char *got;

	testbed_send(bed, graph_node(bed->topo, source), graph_node(bed->topo, dest), 0);
	got = walk_text(&bed->walk, bed->topo);
	EXPECT_MSG(!strcmp(got, want), "the path is %s, not %s", got, want);
}
