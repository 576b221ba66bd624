// SPDX-License-Identifier: GPL-2.0
/*
 * From a saved database to one graph. Protection is within an area, so one is
 * chosen. Whoever saved the file may not know what else it holds, so all that
 * does not reach the graph is named: other areas, and links with only one end.
 */
#include <stdio.h>

#include "igp/dump.h"
#include "igp/parse/ospf.h"

#define AREA_NAME sizeof(((struct lsdb_area *)NULL)->name)

static int by_id(const void *left, const void *right)
{
	const struct db_node *a = left, *b = right;

	return compare(a->lan, b->lan) ?: compare(a->id, b->id);
}

static int by_ends(const void *left, const void *right)
{
	const struct db_arc *a = left, *b = right;

	return compare(a->from, b->from) ?: compare(a->to, b->to) ?: compare(a->cost, b->cost);
}

/* Without the protocol, which is the same for all. */
static const char *area_name(const struct db *db, const struct db_area *area,
			     char name[static AREA_NAME])
{
	db_area_name(db, area, name, AREA_NAME);
	return strchr(name, ' ') + 1;
}

static bool word_fits(const struct db *db, const struct db_area *area, const char *word)
{
	u32 id;

	if (!strcasecmp(word, "area") || !strcasecmp(word, "level"))
		return true;
	if (db->protocol != DB_ISIS)
		return !strncasecmp(word, "ospf", 4) ||
		       (ospf_parse_id(word, &id) && id == area->id);
	if (!strcasecmp(word, "isis") ||
	    !strcasecmp(word, area->family == AF_INET ? "ipv4" : "ipv6"))
		return true;
	word += !strncasecmp(word, "level", 5) ? 5 : !strncasecmp(word, "l", 1);
	return ospf_parse_id(word, &id) && id == area->id;
}

static bool is_wanted(const struct db *db, const struct db_area *area, const char *wanted)
{
	char text[AREA_NAME], *rest, *word;

	if (!wanted)
		return true;
	if (strlen(wanted) >= sizeof(text) || *wanted == '-' || !wanted[strspn(wanted, " -,/")])
		return false;
	snprintf(text, sizeof(text), "%s", wanted);
	for (char *at = text; (word = strtok_r(at, " -,/", &rest)); at = NULL)
		if (!word_fits(db, area, word))
			return false;
	return true;
}

/* An OSPFv2 router has one LSA in an area. Two would double each of its links. */
static int count_routers(const struct db *db, struct db_area *area, struct error *err)
{
	int count = 0;

	vec_sort(&area->nodes, by_id);
	vec_for_each(node, &area->nodes) {
		bool again = node > area->nodes.at && !by_id(node - 1, node);

		if (again && !node->lan && db->protocol == DB_OSPF)
			return fail(
				err, -EPROTO,
				"router %s is in one area twice; save the database of one router and one VRF",
				node->name);
		count += !node->lan && !again;
	}
	return count;
}

static int choose(const struct dump_request *request, struct db *db, struct db_area **chosen,
		  struct error *err)
{
	struct listing all = {};
	char name[AREA_NAME];
	int most = 0, fitting = 0;

	vec_for_each(area, &db->areas) {
		int routers = count_routers(db, area, err);

		if (routers < 0)
			return routers;
		if (routers)
			listing_add(&all, "%s", area_name(db, area, name));
		if (!routers || !is_wanted(db, area, request->area))
			continue;
		fitting++;
		if (routers > most) {
			most = routers;
			*chosen = area;
		}
	}
	if (!all.count)
		return fail(err, -EPROTO, "the database has no routers");
	if (!*chosen)
		return fail(err, -EPROTO, "there is no area '%.48s'; the file has %s",
			    request->area, all.text);
	if (fitting > 1)
		warnings_add(
			request->warnings,
			"of %u areas (%s) only %s is read, with %d routers; --area chooses another",
			all.count, all.text, area_name(db, *chosen, name), most);
	return 0;
}

/* With only router LSAs saved, a LAN is the routers that name it. */
static int infer_lans(struct db *db, struct db_area *area, struct error *err)
{
	int ret = 0;

	if (area->arcs[ARC_MEMBER].len || db->protocol == DB_ISIS)
		return 0;
	vec_for_each(join, &area->arcs[ARC_JOIN]) {
		struct db_node lan = ospf_router(join->from);

		if (db->protocol == DB_OSPF6)
			lan = ospf3_lan(join->from >> 32, join->from);
		else
			strncat(lan.name, "-lan", sizeof(lan.name) - strlen(lan.name) - 1);
		lan.lan = true;
		lan.id = lan.alias = join->from;
		ret = ret ?: db_add_node(db, area, &lan, err);
		ret = ret ?: db_add_arc(db, area, ARC_MEMBER, *join, err);
	}
	return ret;
}

static const struct db_node *find_lan(const struct db_area *area, u64 id)
{
	struct db_node key = { .id = id, .lan = true };

	return bsearch(&key, area->nodes.at, area->nodes.len, sizeof(key), by_id);
}

/* Also of one that has no LSA. */
static struct db_node router_of(const struct db *db, const struct db_area *area, u64 id)
{
	const struct db_node *known = db_find_router(area, id);
	struct db_node node = ospf_router(id);

	if (db->protocol == DB_ISIS)
		snprintf(node.name, sizeof(node.name), "%04x.%04x.%04x", (u16)(id >> 32),
			 (u16)(id >> 16), (u16)id);
	return known ? *known : node;
}

static bool has_arc(const db_arc_vec *arcs, u64 from, u64 to, size_t rank)
{
	size_t i = db_seek_arc(arcs, from, to) + rank;

	return i < arcs->len && arcs->at[i].from == from && arcs->at[i].to == to;
}

static void list_loose_links(const struct db *db, const struct db_area *area, struct listing *loose)
{
	const db_arc_vec *links = &area->arcs[ARC_LINK];

	vec_for_each(arc, links) {
		size_t rank = arc - links->at - db_seek_arc(links, arc->from, arc->to);
		struct db_node from = router_of(db, area, arc->from);
		struct db_node to = router_of(db, area, arc->to);

		if (!has_arc(links, arc->to, arc->from, rank))
			listing_add(loose, "%s to %s", from.name, to.name);
	}
}

/*
 * @claimed has the joins as they were parsed, by a LAN's alias; the area now has
 * those that were confirmed, by its id. They are spent on comparing the two.
 */
static void list_loose_joins(const struct db *db, struct db_area *area, const db_arc_vec *claimed,
			     struct listing *loose)
{
	db_arc_vec *joins = &area->arcs[ARC_JOIN];
	size_t kept = 0;
	u64 previous = 0;

	vec_for_each(member, &area->arcs[ARC_MEMBER]) {
		const struct db_node *lan = find_lan(area, member->from);
		struct db_node router = router_of(db, area, member->to);

		if (lan && !has_arc(claimed, lan->alias, member->to, 0))
			listing_add(loose, "%s to %s", lan->name, router.name);
	}
	for (size_t i = 0; i < joins->len; i++) {
		struct db_arc join = joins->at[i];
		bool shared = (i && previous == join.from) ||
			      (i + 1 < joins->len && joins->at[i + 1].from == join.from);

		previous = join.from;
		join.from = find_lan(area, join.from)->alias;
		if (shared)
			joins->at[kept++] = join;
	}
	joins->len = kept;
	vec_sort(joins, by_ends);
	vec_for_each(join, claimed) {
		struct db_node router = router_of(db, area, join->to);

		if (!has_arc(joins, join->from, join->to, 0))
			listing_add(loose, "%s to a LAN", router.name);
	}
}

static int build(struct db *db, struct db_area *area, struct listing *loose, struct topo **topo,
		 struct error *err)
{
	db_arc_vec claimed = {};
	int ret = infer_lans(db, area, err);

	vec_for_each(join, &area->arcs[ARC_JOIN])
		if (!ret && vec_push(&claimed, *join))
			ret = fail_nomem(err);
	ret = ret ?: db_area_topo(area, topo, err);
	if (!ret) {
		vec_sort(&claimed, by_ends);
		list_loose_links(db, area, loose);
		list_loose_joins(db, area, &claimed, loose);
	}
	vec_free(&claimed);
	return ret;
}

int dump_take_area(const struct dump_request *request, struct db *db, struct topo **topo,
		   struct error *err)
{
	struct db_area *area = NULL;
	struct listing loose = {};
	int ret;

	ret = choose(request, db, &area, err);
	ret = ret ?: build(db, area, &loose, topo, err);
	if (ret)
		return ret;
	if (loose.count)
		warnings_add(request->warnings,
			     "%u one-way %s left out, since no other end lists %s: %s", loose.count,
			     loose.count == 1 ? "link is" : "links are",
			     loose.count == 1 ? "it" : "them", loose.text);
	if (area->unfit)
		warnings_add(request->warnings, "%s, which is left out", area->unfit);
	return 0;
}
