// SPDX-License-Identifier: GPL-2.0
/* Putting the page together: the document first, then the files in page/ around it. */
#include <string.h>

#include "report/layout.h"
#include "report/report.h"
#include "topo/spf.h"

/* clang-format off */
#define INCLUDE(file) ".incbin \"user/report/page/" file "\"\n"
#define EMBED(name, files)                                                           \
	__asm__(".pushsection .rodata\n.globl " #name "\n.hidden " #name "\n" #name ":\n" \
		files ".byte 0\n.popsection");                                       \
	extern const char name[]

EMBED(report_html, INCLUDE("page.html"));
EMBED(report_css, INCLUDE("page.css"));
EMBED(report_js, INCLUDE("data.js") INCLUDE("dom.js") INCLUDE("map.js") INCLUDE("loops.js")
		 INCLUDE("cuts.js") INCLUDE("plots.js") INCLUDE("replay.js") INCLUDE("paths.js")
		 INCLUDE("rollout.js") INCLUDE("main.js"));
/* clang-format on */

/* The mean length of shortest paths to a few routers, on which the cost of most work depends. */
static int estimate_hops(struct report *report)
{
	const struct topo *topo = report->topo;
	u16 depth[TOPO_MAX_NODES];
	u64 sum = 1, count = 1;
	struct spf spf;

	if (spf_init(&spf, topo))
		return fail_nomem(report->err);
	for (u32 dest = 0; dest < topo->routers; dest += topo->routers / 8 + 1) {
		spf_to(&spf, dest);
		memset(depth, 0, sizeof(depth));
		for (u32 i = 1; i < spf.reached; i++, count++) {
			topo_for_each_arc(arc, topo, spf.order[i])
				if (spf_on_path(&spf, arc))
					depth[spf.order[i]] = depth[topo_head(topo, arc)] + 1;
			sum += depth[spf.order[i]];
		}
	}
	spf_free(&spf);
	report->hops = (double)sum / count;
	return 0;
}

static void add_points(struct json_object *network, const char *key, const struct point *points,
		       u32 count)
{
	struct json_object *list = json_set_array(network, key);

	for (u32 i = 0; i < count; i++) {
		json_push_int(list, points[i].x);
		json_push_int(list, points[i].y);
	}
}

static int add_layouts(struct json_object *network, const struct topo *topo)
{
	struct point *points = calloc(topo->nodes.len, sizeof(*points));
	int ret = points ? layout_spread(topo, points) : -ENOMEM;

	if (!ret)
		add_points(network, "spread", points, topo->nodes.len);
	if (!ret && layout_given(topo, points))
		add_points(network, "given", points, topo->nodes.len);
	free(points);
	return ret;
}

int report_network(struct report *report)
{
	const struct topo *topo = report->topo;
	struct json_object *network = json_set_object(report->doc, "network");
	struct json_object *names = json_set_array(network, "names");
	struct json_object *overloaded = json_set_array(network, "overloaded");
	struct json_object *links = json_set_array(network, "links");

	report_step(report, "drawing the network");
	json_set_int(network, "routers", topo->routers);
	vec_for_each(node, &topo->nodes) {
		json_push_string(names, node->name);
		if (node->overloaded)
			json_push_int(overloaded, node - topo->nodes.at);
	}
	vec_for_each(link, &topo->links) {
		struct json_object *item = json_push_array(links);

		json_push_int(item, link->node[0]);
		json_push_int(item, link->node[1]);
		json_push_double(item, (double)link->cost[0] / topo->cost_scale);
		json_push_double(item, (double)link->cost[1] / topo->cost_scale);
	}
	return add_layouts(network, topo) ? fail_nomem(report->err) : 0;
}

static void add_settings(struct report *report)
{
	static const enum sim_delay shown[] = { SIM_DELAY_DETECT,    SIM_DELAY_FLOOD,
						SIM_DELAY_SPF_DELAY, SIM_DELAY_SPF,
						SIM_DELAY_FIB,	     SIM_DELAY_FIB_TABLE,
						SIM_DELAY_LINK,	     SIM_DELAY_SUPPRESS };
#define DELAY_TEXT(id, name, text) text,
	static const char *const texts[] = { SIM_DELAYS(DELAY_TEXT) };
	const struct report_job *job = report->job;
	struct json_object *doc = report->doc, *timing = json_set_array(doc, "timing");

	json_set_string(doc, "title", job->title);
	json_set_string(doc, "version", UNLOOP_VERSION);
	json_set_string(doc, "scheme", job->tables.scheme->name);
	json_set_int(doc, "protect", job->tables.protect);
	json_set_string(doc, "preset", job->preset);
	json_set_format(doc, "seed", "%llu", (unsigned long long)job->sim.seed);
	for (size_t i = 0; i < ARRAY_SIZE(shown); i++) {
		const struct sim_range *range = &job->sim.delay[shown[i]];
		struct json_object *item = range->high ? json_push_object(timing) : NULL;

		json_set_string(item, "text", texts[shown[i]]);
		json_set_double(item, "low", (double)range->low / SIM_MS);
		json_set_double(item, "high", (double)range->high / SIM_MS);
	}
}

int report_begin(struct report *report, const struct report_job *job, struct error *err)
{
	*report = (struct report){
		.job = job,
		.topo = job->tables.topo,
		.doc = json_object_new_object(),
		.err = err,
	};
	if (report->topo->routers < 2 || !report->topo->links.len)
		return fail(err, -EINVAL, "a report needs two routers and a link");
	add_settings(report);
	return estimate_hops(report)	      ?:
		       report_check(report)   ?:
		       report_cuts(report)    ?:
		       report_rollout(report) ?:
						report_loops(report);
}

/* JSON has '<' only in strings, and without one no name can end the script or open a comment. */
static void write_data(FILE *out, const char *json)
{
	for (; *json; json++) {
		if (*json == '<')
			fputs("\\u003c", out);
		else
			fputc(*json, out);
	}
}

/* Copies the template up to @marker, and returns what follows that. */
static const char *write_until(FILE *out, const char *template, const char *marker)
{
	const char *at = strstr(template, marker);

	fwrite(template, 1, at - template, out);
	return at + strlen(marker);
}

static void write_page(FILE *out, const char *json)
{
	const char *rest = write_until(out, report_html, "/* page.css */");

	fputs(report_css, out);
	rest = write_until(out, rest, "{}");
	write_data(out, json);
	rest = write_until(out, rest, "/* the scripts */");
	fputs(report_js, out);
	fputs(rest, out);
}

int report_page(struct report *report, char **html, size_t *len)
{
	int ret = report_network(report) ?: report_compare(report) ?: report_paths(report);
	const char *json = ret ? NULL : json_text(report->doc);
	FILE *out;

	*html = NULL;
	out = json ? open_memstream(html, len) : NULL;
	if (!out)
		return ret ?: fail_nomem(report->err);
	write_page(out, json);
	ret = ferror(out);
	if (!fclose(out) && !ret && *html)
		return 0;
	free(*html);
	*html = NULL;
	return fail_nomem(report->err);
}

void report_free(struct report *report)
{
	rollout_free(&report->rollout);
	json_object_put(report->doc);
	report->doc = NULL;
}
