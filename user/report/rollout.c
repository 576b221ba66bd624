// SPDX-License-Identifier: GPL-2.0
/* What the routers that run unloop so far protect, and which to add next. */
#include "report/report.h"
#include "sim/rollout_output.h"

static void add_exposed(struct json_object *list, u32 failure, const struct share *cases)
{
	struct json_object *item;

	if (cases->protected == cases->total)
		return;
	item = json_push_object(list);
	json_set_int(item, "failure", failure);
	json_set_u64(item, "lost", cases->total - cases->protected);
}

int report_rollout(struct report *report)
{
	struct rollout_job job = { .job = report->job->tables, .running = report->job->running };
	const struct topo *topo = report->topo;
	struct topo ungrouped = *topo;
	struct json_object *list;
	int ret;

	if (!job.running)
		return 0;
	report_step(report, "planning the roll-out");
	ungrouped.srlgs.len = 0;
	job.job.topo = &ungrouped;
	ret = rollout_plan(&job, &report->rollout, report->err);
	if (ret)
		return ret;
	list = json_set_array(rollout_json(report->doc, topo, &report->rollout), "exposed");
	for (u32 element = 0; element < topo->nodes.len + topo->links.len; element++) {
		bool node = element < topo->nodes.len;

		add_exposed(list,
			    report_failure(topo, node, node ? element : element - topo->nodes.len),
			    &report->rollout.by_failure[element]);
	}
	return 0;
}
