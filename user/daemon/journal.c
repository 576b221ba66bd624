// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <unistd.h>

#include "daemon/journal.h"
#include "util/file.h"
#include "util/json.h"

#define VERSION 1
#define MAX_FILE (1 << 20)

static u32 get(struct json_object *object, const char *key)
{
	return json_object_get_int64(json_object_object_get(object, key));
}

static struct json_object *item(struct json_object *object, const char *key, size_t index)
{
	struct json_object *array = json_object_object_get(object, key);

	return json_object_is_type(array, json_type_array) ?
		       json_object_array_get_idx(array, index) :
		       NULL;
}

static struct raised_cost parse_cost(struct json_object *in)
{
	struct raised_cost raised = { .cause = get(in, "cause"),
				      .cost = get(in, "cost"),
				      .earlier_cost = get(in, "earlier_cost") };

	snprintf(raised.before.ifname, sizeof(raised.before.ifname), "%s",
		 json_object_get_string(json_object_object_get(in, "interface")) ?: "");
	for (int i = 0; i < IGP_METRICS; i++) {
		raised.before.metric[i].runs = get(item(in, "before", i), "runs");
		raised.before.metric[i].configured = get(item(in, "before", i), "configured");
		raised.before.metric[i].cost = get(item(in, "before", i), "cost");
		raised.before.metric[i].limit = get(item(in, "before", i), "limit");
	}
	return raised;
}

static int parse(struct json_object *doc, struct journal *journal, struct error *err)
{
	if (get(doc, "version") != VERSION)
		return fail(err, -EPROTO, "not a journal of version %d", VERSION);
	for (size_t i = 0; item(doc, "costs", i); i++) {
		if (vec_push(&journal->costs, parse_cost(item(doc, "costs", i))))
			return fail_nomem(err);
	}
	for (int i = 0; i < IGP_DAEMONS && item(doc, "overload", i); i++) {
		journal->overloaded = true;
		journal->before.runs[i] = get(item(doc, "overload", i), "runs");
		journal->before.on[i] = get(item(doc, "overload", i), "on");
	}
	return 0;
}

int journal_load(const char *run_dir, struct journal *journal, struct error *err)
{
	char path[PATH_MAX], *text;
	struct json_object *doc;
	size_t len;
	int ret;

	*journal = (struct journal){ 0 };
	snprintf(path, sizeof(path), "%s/costs.json", run_dir);
	ret = file_read(path, MAX_FILE, &text, &len, err);
	if (ret == -ENOENT)
		return 0;
	if (!ret) {
		doc = json_tokener_parse(text);
		ret = parse(doc, journal, err);
		json_object_put(doc);
		free(text);
	}
	if (ret) {
		vec_free(&journal->costs);
		error_prefix(err, "%s", path);
	}
	return ret;
}

static void describe_cost(const struct raised_cost *raised, struct json_object *out)
{
	struct json_object *list = json_set_array(out, "before");

	json_set_string(out, "interface", raised->before.ifname);
	json_set_int(out, "cause", raised->cause);
	json_set_int(out, "cost", raised->cost);
	json_set_int(out, "earlier_cost", raised->earlier_cost);
	for (int i = 0; i < IGP_METRICS; i++) {
		out = json_push_object(list);
		json_set_bool(out, "runs", raised->before.metric[i].runs);
		json_set_bool(out, "configured", raised->before.metric[i].configured);
		json_set_int(out, "cost", raised->before.metric[i].cost);
		json_set_int(out, "limit", raised->before.metric[i].limit);
	}
}

static struct json_object *describe(const struct journal *journal)
{
	struct json_object *doc = json_object_new_object(), *list = json_set_array(doc, "costs");

	json_set_int(doc, "version", VERSION);
	vec_for_each(raised, &journal->costs)
		describe_cost(raised, json_push_object(list));
	list = json_set_array(doc, "overload");
	for (int i = 0; journal->overloaded && i < IGP_DAEMONS; i++) {
		struct json_object *out = json_push_object(list);

		json_set_bool(out, "runs", journal->before.runs[i]);
		json_set_bool(out, "on", journal->before.on[i]);
	}
	return doc;
}

static int save(const char *run_dir, const struct journal *journal, struct error *err)
{
	char path[PATH_MAX], draft[PATH_MAX];
	FILE *out;
	int ret;

	snprintf(path, sizeof(path), "%s/costs.json", run_dir);
	snprintf(draft, sizeof(draft), "%s/costs.new", run_dir);
	if (!journal->costs.len && !journal->overloaded) {
		unlink(path);
		return 0;
	}
	out = fopen(draft, "we");
	ret = out ? json_print(out, describe(journal)) : 0;
	if (!out || fclose(out) || ret || rename(draft, path))
		return fail(err, -EIO, "cannot write %s: %m", path);
	return 0;
}

struct raised_cost *journal_find(const struct journal *journal, const char *ifname)
{
	vec_for_each(raised, &journal->costs) {
		if (!strcmp(raised->before.ifname, ifname))
			return raised;
	}
	return NULL;
}

/* A cost that is already higher stays as it is. */
static struct igp_costs raised_to(const struct igp_costs *before, u32 cost)
{
	struct igp_costs costs = igp_costs_at(*before, cost);

	for (int i = 0; i < IGP_METRICS; i++)
		costs.metric[i].cost = max(costs.metric[i].cost, before->metric[i].cost);
	return costs;
}

static bool has_cost(const struct igp_costs *now, const struct igp_costs *costs, int metric)
{
	return now->metric[metric].runs && now->metric[metric].configured &&
	       now->metric[metric].cost == costs->metric[metric].cost;
}

/* A cost that we did not set is the operator's latest word, and the one to go back to. */
static void adopt(struct raised_cost *raised, const struct igp_costs *now)
{
	const struct igp_costs ours = raised_to(&raised->before, raised->cost),
			       earlier = raised_to(&raised->before,
						   raised->earlier_cost ?: raised->cost);

	for (int i = 0; i < IGP_METRICS; i++) {
		bool set = raised->before.metric[i].runs &&
			   (has_cost(now, &ours, i) || has_cost(now, &earlier, i));

		if (now->metric[i].runs && !set)
			raised->before.metric[i] = now->metric[i];
	}
}

static int raise_cost(const char *run_dir, struct igp *igp, struct journal *journal,
		      const struct raised_cost *want, struct error *err)
{
	struct raised_cost *raised = journal_find(journal, want->before.ifname);
	struct igp_costs now, costs;
	int ret = igp_get_costs(igp, want->before.ifname, &now, err);

	if (ret)
		return ret;
	if (!raised) {
		if (vec_push(&journal->costs, *want))
			return fail_nomem(err);
		raised = &journal->costs.at[journal->costs.len - 1];
	}
	adopt(raised, &now);
	raised->cause = want->cause;
	raised->earlier_cost = raised->earlier_cost ?: raised->cost;
	raised->cost = want->cost;
	costs = raised_to(&raised->before, want->cost);
	for (int i = 0; i < IGP_METRICS; i++)
		costs.metric[i].runs &= !has_cost(&now, &costs, i);
	ret = save(run_dir, journal, err) ?: igp_set_costs(igp, &costs, err);
	if (!ret)
		raised->earlier_cost = 0;
	return ret;
}

/* An interface that can no longer be read may still have our cost in its configuration. */
static int restore_cost(struct igp *igp, struct raised_cost *raised, struct error *err)
{
	struct igp_costs now;
	int ret = igp_get_costs(igp, raised->before.ifname, &now, err);

	if (ret == -ETIMEDOUT)
		return ret;
	if (!ret)
		adopt(raised, &now);
	return igp_set_costs(igp, &raised->before, err);
}

static int set_overload(const char *run_dir, struct igp *igp, struct journal *journal, bool on,
			struct error *err)
{
	struct igp_overload overload;
	int ret = 0;

	if (!on) {
		if (journal->overloaded)
			ret = igp_set_overload(igp, &journal->before, err);
		journal->overloaded = ret;
		return ret;
	}
	if (!journal->overloaded)
		ret = igp_get_overload(igp, &journal->before, err);
	if (ret)
		return ret;
	journal->overloaded = true;
	overload = igp_overload_on(journal->before);
	return save(run_dir, journal, err) ?: igp_set_overload(igp, &overload, err);
}

/* One interface that fails does not keep the others from being set. The last error is told. */
int journal_apply(const char *run_dir, struct igp *igp, const struct journal *want,
		  struct error *err)
{
	struct journal journal;
	int ret = journal_load(run_dir, &journal, err);

	if (ret)
		return ret;
	for (size_t i = journal.costs.len; i--;) {
		struct raised_cost *raised = &journal.costs.at[i];
		int restored;

		if (journal_find(want, raised->before.ifname))
			continue;
		restored = restore_cost(igp, raised, err);
		if (!restored)
			journal.costs.at[i] = journal.costs.at[--journal.costs.len];
		ret = restored ?: ret;
	}
	vec_for_each(raised, &want->costs)
		ret = raise_cost(run_dir, igp, &journal, raised, err) ?: ret;
	ret = set_overload(run_dir, igp, &journal, want->overloaded, err) ?: ret;
	ret = save(run_dir, &journal, err) ?: ret;
	vec_free(&journal.costs);
	return ret;
}
