// SPDX-License-Identifier: GPL-2.0
/* Traffic matrices: REPETITA's, by node number, and lists by router name. */
#include <string.h>

#include "topo/read.h"
#include "topo/read/repetita.h"
#include "topo/read/titles.h"
#include "util/text.h"

#define MAX_DEMANDS (1 << 21)
#define MAX_RATE 1e18

struct matrix {
	const struct topo *topo;
	demand_vec *demands;
	const struct topo_node **by_name;
	struct columns columns;
};

static int add_demand(struct matrix *matrix, struct input *in, const struct demand *demand)
{
	if (demand->rate < 0 || demand->rate > MAX_RATE)
		return input_fail(in, "the rate of %g bit/s is out of range", demand->rate);
	if (demand->src == demand->dst || demand->rate == 0)
		return 0;
	if (matrix->demands->len == MAX_DEMANDS)
		return fail(in->err, -E2BIG, "more than %d demands", MAX_DEMANDS);
	return vec_push(matrix->demands, *demand) ? fail_nomem(in->err) : 0;
}

static int read_numbered(struct rows *rows, void *arg)
{
	struct matrix *matrix = arg;
	struct demand demand;

	if (repetita_node(rows, 1, matrix->topo->routers, &demand.src) ||
	    repetita_node(rows, 2, matrix->topo->routers, &demand.dst) ||
	    rows_number(rows, 3, "rate", &demand.rate))
		return -EINVAL;
	demand.rate *= REPETITA_BIT_RATE;
	return add_demand(matrix, rows->in, &demand);
}

static int read_repetita_demands(struct matrix *matrix, struct input *in)
{
	static const struct section section = { "DEMANDS", "label src dest bw", MAX_DEMANDS,
						read_numbered };
	struct rows rows;

	for (u32 i = 0; i < matrix->topo->routers; i++)
		if (matrix->topo->nodes.at[i].id != i + 1)
			return input_fail(
				in,
				"REPETITA demands number the routers as their .graph file does; use that file as the topology");
	rows_open(&rows, in);
	return repetita_section(&rows, &section, matrix) ?: repetita_end(&rows);
}

static int compare_names(const void *left, const void *right)
{
	const struct topo_node *const *a = left, *const *b = right;

	return strcmp((*a)->name, (*b)->name);
}

static int find_router(struct matrix *matrix, struct rows *rows, enum role role, u32 *router)
{
	const char *name = columns_text(&matrix->columns, rows, role);
	const struct topo_node wanted = { .name = (char *)name }, *key = &wanted, **found;
	const struct topo *topo = matrix->topo;
	struct suggestion near = { .typed = name };

	found = bsearch(&key, matrix->by_name, topo->routers, sizeof(key), compare_names);
	if (found) {
		*router = *found - topo->nodes.at;
		return 0;
	}
	for (u32 i = 0; i < topo->routers; i++)
		suggestion_offer(&near, topo->nodes.at[i].name);
	if (near.best)
		return input_fail(rows->in, "no router is named '%.64s'; did you mean '%s'?", name,
				  near.best);
	return input_fail(rows->in, "no router is named '%.64s'", name);
}

static int read_named(struct matrix *matrix, struct rows *rows)
{
	struct demand demand;

	if (rows->count < 3 || rows->count > matrix->columns.count)
		return input_fail(rows->in, "expected 'SOURCE TARGET RATE'");
	if (find_router(matrix, rows, ROLE_FROM, &demand.src) ||
	    find_router(matrix, rows, ROLE_TO, &demand.dst) ||
	    columns_number(&matrix->columns, rows, ROLE_CAPACITY, "rate", &demand.rate))
		return -EINVAL;
	return add_demand(matrix, rows->in, &demand);
}

static int read_list(struct matrix *matrix, struct input *in)
{
	const struct topo *topo = matrix->topo;
	struct rows rows;
	int ret;

	matrix->by_name = calloc(topo->routers + 1, sizeof(*matrix->by_name));
	if (!matrix->by_name)
		return fail_nomem(in->err);
	for (u32 i = 0; i < topo->routers; i++)
		matrix->by_name[i] = &topo->nodes.at[i];
	qsort(matrix->by_name, topo->routers, sizeof(*matrix->by_name), compare_names);

	rows_open(&rows, in);
	columns_assume(&matrix->columns,
		       (enum role[]){ ROLE_FROM, ROLE_TO, ROLE_CAPACITY, ROLE_NONE });
	for (bool first = true; (ret = rows_next(&rows)) > 0; first = false) {
		if (first && titles_in(&rows))
			ret = columns_read(&matrix->columns, &rows);
		else if (!columns_repeated(&matrix->columns, &rows))
			ret = read_named(matrix, &rows);
		if (ret < 0)
			break;
	}
	free(matrix->by_name);
	return ret;
}

static int compare_pairs(const void *left, const void *right)
{
	const struct demand *a = left, *b = right;

	return compare(a->src, b->src) ?: compare(a->dst, b->dst);
}

static int sum_by_pair(demand_vec *demands, struct input *in)
{
	size_t kept = 0;

	in->line = 0;
	vec_sort(demands, compare_pairs);
	vec_for_each(demand, demands) {
		if (kept && !compare_pairs(&demands->at[kept - 1], demand))
			demands->at[kept - 1].rate += demand->rate;
		else
			demands->at[kept++] = *demand;
	}
	demands->len = kept;
	return kept ? 0 : input_fail(in, "the file has no traffic between two routers");
}

int demands_parse(const char *name, const char *data, size_t len, const struct topo *topo,
		  demand_vec *demands, struct error *err)
{
	struct matrix matrix = { .topo = topo, .demands = demands };
	struct input in;
	int ret = input_open(&in, name, data, len, err);

	if (!ret && repetita_starts(&in, "DEMANDS"))
		ret = read_repetita_demands(&matrix, &in);
	else if (!ret)
		ret = read_list(&matrix, &in);
	if (!ret)
		ret = sum_by_pair(demands, &in);
	if (ret)
		vec_free(demands);
	return input_close(&in, ret);
}
