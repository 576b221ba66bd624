/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An IPv6 compact frame has 16 bits for its view and its index together. A router
 * holds three views at most, and few indexes mean anything in each. So it tries
 * each view's name, and takes the one that leaves an index of that view.
 */
#ifndef UNLOOP_UNMIX_H
#define UNLOOP_UNMIX_H

#include "decide.h"

/* One more than the highest index that @packet may have come with in @view. */
ul_inline __u32 ul_index_limit(const struct ul_env *env, const struct ul_view *view,
			       struct ul_packet *packet)
{
	struct ul_lookup l = { env, view, packet, 0, 0 };
	__u32 id = ul_dest_id(packet->dest);

	if (packet->tag.flags & UL_TAG_NOTVIA)
		return ul_env_word(env, view->tables + UL_HDR_NOTVIA_COUNT);
	if (id < view->dests)
		l.block = ul_env_word(env, view->tables + UL_HDR_WORDS + id);
	if (!l.block)
		return 1;
	l.block += view->tables;
	return ul_ingress_count(ul_ingress_word(&l)) + 1;
}

/* The index that @mixed holds if it names the view at @at, or -1. Overwrites the packet's. */
ul_inline int ul_unmix_in(const struct ul_env *env, struct ul_packet *packet, __u32 at, __u16 mixed)
{
	const struct ul_view *view = ul_view_at(env, at);
	__u32 index;

	if (!at)
		return -1;
	packet->tag.index = 0;
	if (mixed == ul_view_name(env, view, packet, packet->in))
		return 0;
	packet->tag.index = 1;
	index = mixed ^ ul_view_name(env, view, packet, packet->in);
	return index && index < ul_index_limit(env, view, packet) ? (int)index : -1;
}

/*
 * For a packet that has its destination, its port and the tag from ul_expand().
 * Unless exactly one reading fits, the tag is made to name a view that this
 * router lacks, and the packet starts afresh in the next era.
 */
ul_inline void ul_unmix(const struct ul_env *env, struct ul_packet *packet)
{
	const __u16 mixed = packet->tag.view;
	int newest, base, spare;
	union ul_area area;

	if (ul_tag_is(&packet->tag, UL_TAG_FALLBACK))
		return;
	area = ul_area_at(env, ul_dest_area(packet->dest));
	newest = ul_unmix_in(env, packet, area.newest, mixed);
	base = ul_unmix_in(env, packet, area.base, mixed);
	spare = ul_unmix_in(env, packet, area.spare, mixed);
	base = base < 0 ? spare : base;
	newest = newest < 0 ? base : newest;
	if (newest >= 0 && (base < 0 || base == newest) && (spare < 0 || spare == newest)) {
		packet->tag.index = newest;
		packet->tag.view = mixed ^ newest;
		return;
	}
	packet->tag.index = 1;
	for (int i = 0; i < 3 && ul_find_view(env, area, packet); i++)
		packet->tag.view++;
}

#endif
