// SPDX-License-Identifier: GPL-2.0
/* Groups come out in the order of their names, and each with its links once and in order. */
#include <string.h>

#include "topo/read/srlg.h"

static int read_nth(struct rows *rows, u32 *nth)
{
	double value;

	*nth = 0;
	if (rows->count == 4)
		return 0;
	if (rows->count > 5)
		return input_fail(
			rows->in,
			"%d fields are too many; give each link a line '%%srlg NAME A B [N]'",
			rows->count);
	if (rows_number(rows, 4, "parallel link", &value))
		return -EINVAL;
	if (value < 1 || value > TOPO_MAX_LINKS || value != (u32)value)
		return input_fail(rows->in, "there is no link %g; parallel links count from 1",
				  value);
	*nth = value;
	return 0;
}

int srlg_read(struct rows *rows, srlg_member_vec *members)
{
	const char *name = rows->field[1];
	struct srlg_member *member;
	u32 nth;

	if (!*name || !*rows->field[2] || !*rows->field[3])
		return input_fail(
			rows->in,
			"%%srlg needs a name and the two ends of a link, as in '%%srlg duct7 A B'");
	if (strlen(name) > TOPO_MAX_NAME)
		return input_fail(rows->in, "the name \"%.32s...\" is longer than %d bytes", name,
				  TOPO_MAX_NAME);
	if (input_check_name(rows->in, name) || read_nth(rows, &nth))
		return -EINVAL;
	if (members->len == SRLG_MAX_MEMBERS)
		return fail(rows->in->err, -E2BIG, "more than %d lines of %%srlg",
			    SRLG_MAX_MEMBERS);
	if (vec_push(members, (struct srlg_member){ .nth = nth, .line = rows->in->line }))
		return fail_nomem(rows->in->err);
	member = &members->at[members->len - 1];
	member->group = strdup(name);
	member->ends[0] = strdup(rows->field[2]);
	member->ends[1] = strdup(rows->field[3]);
	return member->group && member->ends[0] && member->ends[1] ? 0 : fail_nomem(rows->in->err);
}

static int compare_nodes(const void *a, const void *b)
{
	return topo_compare_nodes(a, b);
}

/* Returns its number, or an error. */
static int find_node(struct input *in, const struct topo *topo, char *name)
{
	for (int lan = 0; lan < 2; lan++) {
		struct topo_node like = { .name = name, .lan = lan };
		const struct topo_node *node = bsearch(&like, topo->nodes.at, topo->nodes.len,
						       sizeof(like), compare_nodes);

		if (node)
			return node - topo->nodes.at;
	}
	return input_fail(in, "no router or LAN is named '%.64s'", name);
}

static int add_links(struct input *in, const struct topo *topo, const struct srlg_member *member,
		     struct topo_srlg *group)
{
	int a = find_node(in, topo, member->ends[0]);
	int b = a < 0 ? a : find_node(in, topo, member->ends[1]);
	u32 count = 0;

	if (b < 0)
		return b;
	topo_for_each_arc(arc, topo, a) {
		if (topo_head(topo, arc) != (u32)b)
			continue;
		count++;
		if ((!member->nth || member->nth == topo->links.at[arc / 2].nth) &&
		    vec_push(&group->links, arc / 2))
			return fail_nomem(in->err);
	}
	if (!count)
		return input_fail(
			in, "no link joins '%.64s' and '%.64s'%s", member->ends[0], member->ends[1],
			topo->nodes.len > topo->routers ? "; on a LAN, name a router and the LAN" :
							  "");
	if (member->nth > count)
		return input_fail(in,
				  "there is no link %u between '%.64s' and '%.64s', which have %u",
				  member->nth, member->ends[0], member->ends[1], count);
	return 0;
}

static int compare_members(const void *left, const void *right)
{
	const struct srlg_member *a = left, *b = right;

	return strcmp(a->group, b->group) ?: compare(a->line, b->line);
}

static int compare_links(const void *a, const void *b)
{
	return compare(*(const u32 *)a, *(const u32 *)b);
}

static void tidy(struct topo_srlg *group)
{
	size_t len = 0;

	vec_sort(&group->links, compare_links);
	vec_for_each(link, &group->links)
		if (!len || *link != group->links.at[len - 1])
			group->links.at[len++] = *link;
	group->links.len = len;
}

/* One line may name thousands of parallel links, so the limit is on links too. */
int srlg_finish(struct input *in, srlg_member_vec *members, struct topo *topo)
{
	struct topo_srlg *group = NULL;
	size_t total = 0;

	vec_sort(members, compare_members);
	vec_for_each(member, members) {
		int ret;

		if (!group || strcmp(group->name, member->group)) {
			if (vec_push(&topo->srlgs, (struct topo_srlg){ .name = member->group }))
				return fail_nomem(in->err);
			member->group = NULL;
			group = &topo->srlgs.at[topo->srlgs.len - 1];
		}
		in->line = member->line;
		total -= group->links.len;
		ret = add_links(in, topo, member, group);
		if (ret)
			return ret;
		total += group->links.len;
		if (total > SRLG_MAX_MEMBERS)
			return fail(in->err, -E2BIG, "more than %d links in shared-risk groups",
				    SRLG_MAX_MEMBERS);
	}
	in->line = 0;
	vec_for_each(each, &topo->srlgs)
		tidy(each);
	return 0;
}

void srlg_members_free(srlg_member_vec *members)
{
	vec_for_each(member, members) {
		free(member->group);
		free(member->ends[0]);
		free(member->ends[1]);
	}
	vec_free(members);
}
