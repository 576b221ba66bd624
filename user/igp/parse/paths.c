// SPDX-License-Identifier: GPL-2.0
/*
 * BGP's decision process (RFC 4271, 9.1.2.2), as FRR and BIRD run it by default.
 *
 * Neither says which path comes second, except FRR 10, by the order of its list.
 * A setting that changes the process does not show in a listing. The choice may
 * then differ from the daemon's, but is still a path that it has accepted.
 */
#include <ctype.h>
#include <strings.h>

#include "igp/parse/paths.h"

/* A set, in braces, is one hop. What is within a confederation, in brackets, is none. */
void path_set_as_path(struct bgp_path *path, const char *text)
{
	int depth = 0;

	path->as_hops = path->first_as = 0;
	for (const char *at = text; *at; at++) {
		bool number = isdigit((u8)*at) && (at == text || at[-1] == ' ');

		if (!depth && number && !path->as_hops)
			path->first_as = strtoul(at, NULL, 10);
		path->as_hops += !depth && (number || *at == '{');
		depth += !!strchr("{([", *at) - !!strchr("})]", *at);
	}
}

bool path_set_origin(struct bgp_path *path, const char *text)
{
	static const char *const names[] = { "IGP", "EGP", "incomplete" };

	for (path->origin = 0; path->origin < ARRAY_SIZE(names); path->origin++)
		if (!strcasecmp(text, names[path->origin]))
			return true;
	return false;
}

int paths_add(struct bgp_paths *paths, const struct bgp_path *path, struct error *err)
{
	if (paths->all.len == PATHS_MAX)
		return fail(err, -E2BIG, "a prefix has more than %d paths", PATHS_MAX);
	return vec_push(&paths->all, *path) ? fail_nomem(err) : 0;
}

/* The last step stands in for the peer's address, and for a router id that is not shown. */
static bool better(const struct bgp_path *a, const struct bgp_path *b)
{
	/* The lower wins. */
	const u32 steps[][2] = {
		{ a->place, b->place },
		{ b->multipath, a->multipath },
		{ b->weight, a->weight },
		{ b->local_pref, a->local_pref },
		{ a->as_hops, b->as_hops },
		{ a->origin, b->origin },
		{ a->med, a->first_as == b->first_as ? b->med : a->med },
		{ b->external, a->external },
		{ a->igp_metric, b->igp_metric },
		{ a->router_id, b->router_id },
		{ a->clusters, b->clusters },
	};

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
		if (steps[i][0] != steps[i][1])
			return steps[i][0] < steps[i][1];
	return prefix_compare(&a->next_hop, &b->next_hop) < 0;
}

struct prefix paths_backup(const struct bgp_paths *paths, const struct prefix *gone)
{
	const struct prefix *lost = gone;
	const struct bgp_path *best = NULL;

	vec_for_each(path, &paths->all)
		if (path->lost)
			lost = &path->next_hop;
	vec_for_each(path, &paths->all)
		if (path->usable && prefix_compare(&path->next_hop, gone) &&
		    prefix_compare(&path->next_hop, lost) && (!best || better(path, best)))
			best = path;
	return best ? best->next_hop : (struct prefix){ 0 };
}
