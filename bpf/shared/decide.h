/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The forwarding decision, for every scheme. XDP, tc and the offline tools all
 * include this file, so what was checked is what forwards.
 *
 * A scheme is its tables and the area's flags: nothing here asks which one is
 * running. The decision picks a view (FCFR section II-C, with digests for the
 * era bit), finds the row for the packet's ingress and bindx (LOLS section
 * IV-B), and takes the first entry whose port is alive.
 *
 * A verdict that does not forward is not the end. exits.h may ask for another
 * decision, with the links that the first avoided or for another exit, and then
 * fallback.h offers the packet to the kernel.
 *
 * Before including it, define struct ul_env and these:
 *
 *   const struct ul_state *ul_env_state(const struct ul_env *env);
 *   __u32 ul_env_word(const struct ul_env *env, __u32 index);
 *	A word of the tables, or 0 beyond them.
 *   bool ul_env_demand(const struct ul_env *env, struct ul_packet *packet, __u32 view,
 *			__u32 *slot);
 *	Algorithm 2 for an explicit blacklist (LOLS section III-C). Rewrites
 *	packet->blacklist and sets *slot as in struct ul_demand_value.
 *	Returns false if the answer is not to hand.
 */
#ifndef UNLOOP_DECIDE_H
#define UNLOOP_DECIDE_H

#include "decision.h"
#include "element.h"

/* Beside the area's flags: the packet was turned here, so its ingress says nothing. */
#define UL_TURNED 0x100

/* One decision in progress. */
struct ul_lookup {
	const struct ul_env *env;
	const struct ul_view *view;
	struct ul_packet *packet;
	__u32 flags; /* the area's */
	__u32 block;
};

/* The search along a row for its first usable entry. */
struct ul_scan {
	__u32 at;
	__u32 skip; /* members of the group at hand that were tried */
	__u32 entry; /* what was found, or 0 */
	__u16 detour;
	__u16 alternate;
};

ul_inline const struct ul_view *ul_view_at(const struct ul_env *env, __u32 index)
{
	return ul_element(ul_env_state(env)->view, index & (UL_MAX_VIEWS - 1));
}

ul_inline const struct ul_port *ul_port_at(const struct ul_env *env, __u32 port)
{
	return ul_element(ul_env_state(env)->port, port & (UL_MAX_PORTS - 1));
}

ul_inline __u32 ul_port_flags(const struct ul_env *env, __u32 port)
{
	return ul_read_once(ul_port_at(env, port)->flags);
}

ul_inline union ul_area ul_area_at(const struct ul_env *env, __u32 index)
{
	return (union ul_area){ .word = ul_read_once(
					ul_env_state(env)->area[index & (UL_MAX_AREAS - 1)].word) };
}

/* All zeroes for a prefix that has none. */
ul_inline const struct ul_backup *ul_backup(const struct ul_env *env,
					    const struct ul_packet *packet)
{
	__u32 index = packet->prefix & UL_DEST_BACKED ? packet->prefix : 0;

	return ul_element(ul_env_state(env)->backup, index & (UL_MAX_BACKUPS - 1));
}

/* @value is from the prefix table. */
ul_inline void ul_set_prefix(const struct ul_env *env, struct ul_packet *packet, __u32 value)
{
	packet->prefix = value;
	if (value & UL_DEST_BACKED)
		packet->dest =
			ul_read_once(ul_backup(env, packet)->dest) | (value & UL_DEST_TRAITS);
	else
		packet->dest = ul_unlikely(value == UL_DEST_NO_SOURCE) ? UL_DEST_MOVING : value;
}

ul_inline __u16 ul_exit_name(const struct ul_env *env, const struct ul_view *view, __u32 dest)
{
	return ul_env_word(env, view->tables + ul_env_word(env, view->tables + UL_HDR_EXITS) +
					ul_dest_id(dest));
}

ul_inline __u32 ul_entry_port(const struct ul_lookup *l, __u32 entry)
{
	return l->view->port[ul_entry_slot(entry)];
}

/*
 * What a tag calls @view on the link of @port. A blacklist means something for one
 * exit only, and BGP lets each router choose its own. So for such a prefix the
 * exit's name is mixed in: a router with another exit finds no such view, and
 * starts the packet afresh in the next era. A tied packet always names its exit.
 */
ul_inline __u16 ul_view_name(const struct ul_env *env, const struct ul_view *view,
			     const struct ul_packet *packet, __u32 port)
{
	bool names_exit = ul_tag_is(&packet->tag, UL_TAG_TIED) ||
			  (packet->dest & UL_DEST_CHOSEN && ul_listed(&packet->tag));
	__u32 id = ul_dest_id(packet->dest);

	if (!names_exit || id >= view->dests || !(ul_port_flags(env, port) & UL_PORT_FALLBACK))
		return view->name;
	return view->name ^ ul_exit_name(env, view, id);
}

ul_inline bool ul_names(const struct ul_env *env, const struct ul_packet *packet, __u32 view)
{
	return ul_view_name(env, ul_view_at(env, view), packet, packet->in) == packet->tag.view;
}

/* The index of the view that the packet's tag names, or 0 if this router lacks it. */
ul_inline __u32 ul_find_view(const struct ul_env *env, union ul_area area,
			     const struct ul_packet *packet)
{
	if (ul_names(env, packet, area.newest))
		return area.newest;
	if (ul_names(env, packet, area.base))
		return area.base;
	return ul_names(env, packet, area.spare) ? area.spare : 0;
}

ul_inline bool ul_usable(const struct ul_lookup *l, __u32 entry)
{
	__u32 port = ul_entry_port(l, entry), flags = ul_port_flags(l->env, port);

	if (!(flags & UL_PORT_UP))
		return false;
	if (ul_unlikely(l->packet->tag.steers) && !(flags & UL_PORT_FALLBACK))
		return false;
	if ((ul_entry_kind(entry) == UL_HOP && !ul_entry_index(entry)) ||
	    ul_entry_kind(entry) == UL_REMOTE)
		return true;
	return flags & UL_PORT_TAGS && l->flags & UL_AREA_TAGS;
}

/* Only a tag can bring a packet back from a detour that fails, and only once. */
ul_inline bool ul_passes_over(const struct ul_lookup *l, __u32 entry)
{
	struct ul_packet *packet = l->packet;

	if (ul_likely(!(ul_port_flags(l->env, ul_entry_port(l, entry)) & UL_PORT_AVOID)))
		return false;
	if (!(l->flags & UL_AREA_TAGS) || packet->second_try || ul_tag_is_last(&packet->tag))
		return false;
	packet->passed_over = true;
	return true;
}

/* BPF may put off hashing until a group is met, and cannot loop as freely: it brings its own. */
#ifdef __bpf__
ul_inline __u32 ul_hash(const struct ul_lookup *l);
ul_inline void ul_scan_steps(const struct ul_lookup *l, struct ul_scan *scan);
#else
#define ul_hash(l) ((l)->packet->hash)
#endif

/* The member of the group at @at that the flow hash asks for, or the @skip-th after it. */
ul_inline __u32 ul_group_member(const struct ul_lookup *l, __u32 at, __u32 width, __u32 skip)
{
	return ul_env_word(l->env, at + ((ul_hash(l) >> 8) + skip) % width);
}

/* Looks at one entry. Returns true once scan->entry is usable or ends the row. */
ul_inline bool ul_scan_step(const struct ul_lookup *l, struct ul_scan *scan)
{
	__u32 entry = ul_env_word(l->env, scan->at), width = ul_entry_width(entry);

	if (ul_unlikely(!ul_entry_leaves(entry))) {
		if (ul_entry_kind(entry) == UL_BRANCH) {
			bool up = ul_port_flags(l->env, ul_entry_port(l, entry)) & UL_PORT_LINK_UP;

			scan->at += up ? 1 : ul_entry_index(entry);
			return false;
		}
		if (ul_entry_kind(entry) == UL_ALTERNATES &&
		    ul_repairs_left(l->packet->ttl) >= ul_entry_index(entry)) {
			scan->at++;
			scan->alternate = true;
			return false;
		}
		scan->entry = entry;
		return true;
	}
	if (width > 1)
		entry = ul_group_member(l, scan->at, width, scan->skip);
	if (ul_usable(l, entry) && !ul_passes_over(l, entry)) {
		scan->entry = entry;
		return true;
	}
	scan->detour = true;
	if (++scan->skip == width) {
		scan->at += width;
		scan->skip = 0;
	}
	return false;
}

#ifndef __bpf__
ul_inline void ul_scan_steps(const struct ul_lookup *l, struct ul_scan *scan)
{
	for (__u32 step = 0; step < UL_MAX_ROW && !ul_scan_step(l, scan); step++)
		;
}
#endif

/* The first usable entry from @at on, or the one that ends the row. */
ul_inline __u32 ul_scan_row(const struct ul_lookup *l, __u32 at, bool *detour)
{
	struct ul_scan scan = { .at = at, .detour = *detour };

	ul_scan_steps(l, &scan);
	*detour = scan.detour;
	if (ul_unlikely(scan.alternate) && ul_entry_leaves(scan.entry))
		l->packet->ttl = l->packet->ttl > UL_REPAIR_TTL ? UL_REPAIR_TTL : UL_REPAIR_TTL / 2;
	return scan.entry;
}

ul_inline __u32 ul_ingress_word(const struct ul_lookup *l)
{
	__u32 slot = l->view->slot[l->packet->in & (UL_MAX_PORTS - 1)];
	__u32 words = slot ? ul_env_word(l->env, l->block) : 0;

	return words ? ul_env_word(l->env, l->block + words + slot - 1) : 0;
}

/* Where the row for the packet's bindx starts, or 0 if this ingress has no such bindx. */
ul_inline __u32 ul_find_row(const struct ul_lookup *l)
{
	__u32 bindx = l->packet->tag.index, word;

	if (!bindx)
		return l->block + 1;
	word = ul_ingress_word(l);
	if (bindx > ul_ingress_count(word))
		return 0;
	return l->block + ul_env_word(l->env, l->block + ul_ingress_offset(word) + bindx - 1);
}

/*
 * A neighbour that takes part may deflect a packet, or be a view ahead or behind,
 * in ways that every LISF rule would take for a loop. With neither excuse, it
 * sends by way of us what we would send by way of it only if it has another exit.
 */
ul_inline bool ul_excused(const struct ul_lookup *l)
{
	const struct ul_packet *packet = l->packet;

	if (l->flags & UL_AREA_LISF || !(ul_port_flags(l->env, packet->in) & UL_PORT_TAGS))
		return false;
	if (!ul_tagged(&packet->tag))
		return l->flags & (UL_AREA_PIN | UL_TURNED);
	return l->flags & UL_TURNED || packet->tag.index || packet->tag.flags & UL_TAG_EXPLICIT;
}

ul_inline bool ul_discards(const struct ul_lookup *l)
{
	if (l->packet->in == UL_NO_PORT || l->packet->second_try)
		return false;
	return ul_ingress_discards(ul_ingress_word(l)) && !ul_excused(l);
}

ul_inline void ul_take(const struct ul_lookup *l, __u32 entry)
{
	struct ul_packet *packet = l->packet;

	packet->out = ul_entry_port(l, entry);
	packet->tag.index = ul_entry_index(entry);
	if (ul_entry_kind(entry) == UL_TUNNEL)
		packet->tag.flags |= UL_TAG_NOTVIA;
	/* A link that is not blacklisted will be come back to, if all else fails. */
	if (packet->passed_over && (packet->tag.index || packet->tag.flags & UL_TAG_NOTVIA) &&
	    !ul_tag_avoids(&packet->tag))
		packet->tag.flags = (packet->tag.flags & ~UL_TAG_PINNED) + 1;
	/* The first release knows no tie. */
	if (ul_tag_is(&packet->tag, UL_TAG_TIED) &&
	    !(ul_port_flags(l->env, packet->out) & UL_PORT_FALLBACK))
		packet->tag.flags &= ~UL_TAG_ERA;
	if (l->flags & UL_AREA_PIN && !(packet->tag.flags & UL_TAG_ERA))
		packet->tag.flags |= UL_TAG_PINNED;
	if (packet->tag.flags && !(ul_port_flags(l->env, packet->out) & UL_PORT_TAGS))
		packet->tag.flags = 0;
	packet->tag.view = ul_view_name(l->env, l->view, packet, packet->out);
}

/* A packet in a tunnel follows its address, and a repair is never repaired (RFC 6981). */
ul_inline enum ul_verdict ul_follow_tunnel(const struct ul_lookup *l)
{
	__u32 tables = l->view->tables, address = l->packet->tag.index, entry = 0;

	if (address < ul_env_word(l->env, tables + UL_HDR_NOTVIA_COUNT))
		entry = ul_env_word(l->env,
				    tables + ul_env_word(l->env, tables + UL_HDR_NOTVIA) + address);
	if (ul_entry_kind(entry) == UL_EXIT)
		return UL_V_EXIT;
	if (ul_entry_kind(entry) != UL_HOP)
		return UL_V_DROP_UNREACHABLE;
	entry = ul_entry(UL_TUNNEL, ul_entry_slot(entry), address, 1);
	if (!ul_usable(l, entry))
		return UL_V_DROP_UNREACHABLE;
	ul_take(l, entry);
	return UL_V_REPAIR;
}

/*
 * Precomputed rows rest on inferring which routers have failed, which is sound
 * only up to their depth. So a packet that outruns them starts afresh with an
 * empty list, and stays with explicit lists up to its egress router.
 */
ul_inline enum ul_verdict ul_follow_demand(const struct ul_lookup *l, __u32 view)
{
	struct ul_packet *packet = l->packet;
	__u32 slot = UL_MAX_SLOTS;

	if (!(l->flags & UL_AREA_TAGS) || packet->passed_over || ul_tag_avoids(&packet->tag))
		return UL_V_DROP_UNREACHABLE;
	if (!(packet->tag.flags & UL_TAG_EXPLICIT))
		packet->blacklist = (struct ul_blacklist){ 0 };
	if (!ul_env_demand(l->env, packet, view, &slot))
		return UL_V_DROP_DEMAND;
	if (slot == UL_SLOT_EXIT)
		return UL_V_EXIT;
	if (slot >= UL_MAX_SLOTS || (packet->tag.steers && packet->blacklist.arc[UL_LIST_END]))
		return UL_V_DROP_UNREACHABLE;
	if (!ul_usable(l, ul_entry(UL_TUNNEL, slot, 0, 1)))
		return UL_V_DROP_DEMAND;
	packet->tag.flags |= UL_TAG_EXPLICIT;
	ul_take(l, ul_entry(UL_HOP, slot, 0, 1));
	return UL_V_REPAIR;
}

/* FAMTAR section IV: any change of TTL, not only a fall, means that the path has changed. */
ul_inline bool ul_flow_holds(const struct ul_lookup *l)
{
	const struct ul_packet *packet = l->packet;

	if (l->flags & UL_AREA_TTL_CHECK && packet->ttl != packet->flow_ttl)
		return false;
	return ul_port_flags(l->env, packet->flow_port) & UL_PORT_UP;
}

ul_inline enum ul_verdict ul_follow_row(const struct ul_lookup *l, __u32 view)
{
	struct ul_packet *packet = l->packet;
	bool detour = packet->tag.index;
	__u32 row = ul_find_row(l), entry;

	if (packet->tag.flags & UL_TAG_EXPLICIT || (detour && !row)) {
		if (ul_entry_kind(ul_env_word(l->env, l->block + 1)) == UL_EXIT)
			return UL_V_EXIT;
		return ul_follow_demand(l, view);
	}
	entry = ul_scan_row(l, row, &detour);
	switch (ul_entry_kind(entry)) {
	case UL_HOP:
	case UL_TUNNEL:
		if (detour && packet->dest & UL_DEST_MIXED && l->flags & UL_AREA_TAGS &&
		    !packet->passed_over && !(packet->tag.flags & UL_TAG_ERA))
			packet->tag.flags |= UL_TAG_PINNED;
		ul_take(l, entry);
		if (l->flags & UL_AREA_FLOWS)
			return UL_V_FLOW_LEARN;
		return detour ? UL_V_REPAIR : UL_V_FORWARD;
	case UL_REMOTE:
		packet->out = ul_entry_port(l, entry);
		packet->tag =
			(struct ul_tag){ .index = ul_entry_index(entry), .flags = UL_TAG_REMOTE };
		return UL_V_REPAIR;
	case UL_EXIT:
		return UL_V_EXIT;
	case UL_DEMAND:
		return ul_follow_demand(l, view);
	default:
		return UL_V_DROP_UNREACHABLE;
	}
}

ul_inline enum ul_verdict ul_decide_in_view(const struct ul_env *env, struct ul_packet *packet,
					    __u32 view, __u32 flags)
{
	struct ul_lookup l = { env, ul_view_at(env, view), packet, flags, 0 };
	__u32 id = ul_dest_id(packet->dest);

	if (packet->tag.flags & UL_TAG_NOTVIA) {
		enum ul_verdict verdict = ul_follow_tunnel(&l);

		if (verdict != UL_V_EXIT)
			return verdict;
		packet->tag.flags &= ~UL_TAG_NOTVIA;
		packet->tag.index = 0;
		l.flags |= UL_TURNED;
	}
	if (id < l.view->dests)
		l.block = ul_env_word(env, l.view->tables + UL_HDR_WORDS + id);
	if (!l.block)
		return UL_V_NO_VIEW;
	l.block += l.view->tables;
	if (ul_discards(&l))
		return UL_V_DROP_LISF;
	if (flags & UL_AREA_FLOWS && ul_flow_holds(&l)) {
		packet->out = packet->flow_port;
		return UL_V_FLOW;
	}
	return ul_follow_row(&l, view);
}

/* A tag counts only inside the area that it was made in, from a neighbour that takes part. */
ul_inline bool ul_tag_counts(const struct ul_env *env, const struct ul_packet *packet, __u32 area,
			     __u32 flags)
{
	return flags & UL_AREA_TAGS && ul_port_flags(env, packet->in) & UL_PORT_TAGS &&
	       ul_port_at(env, packet->in)->areas >> area & 1;
}

/*
 * Whether a packet whose tag ends here could come round without it, and begin again.
 * A repair ends inside its own @area where the neighbour has taken up tags before us.
 */
ul_inline bool ul_may_return(const struct ul_env *env, const struct ul_packet *packet, __u32 area)
{
	return ul_port_flags(env, packet->in) & UL_PORT_FALLBACK &&
	       (packet->dest & UL_DEST_MIXED || packet->tag.steers ||
		ul_tag_is(&packet->tag, UL_TAG_TIED) ||
		(ul_listed(&packet->tag) && ul_port_at(env, packet->in)->areas >> area & 1));
}

/*
 * A packet that our tables led to where neither they nor the kernel have a live
 * way goes back one hop, where the kernel may have. Its index of 0 says so.
 */
ul_inline bool ul_hands_back(const struct ul_env *env, struct ul_packet *packet)
{
	const __u32 needed = UL_PORT_UP | UL_PORT_FALLBACK;

	if (!ul_tagged(&packet->tag) || ul_tag_is(&packet->tag, UL_TAG_FALLBACK) ||
	    (ul_port_flags(env, packet->in) & needed) != needed)
		return false;
	packet->out = packet->in;
	packet->tag = ul_fallback_tag(&packet->tag);
	return true;
}

/* For a destination that has no tables. */
ul_inline enum ul_verdict ul_decide_outside(const struct ul_env *env, struct ul_packet *packet)
{
	const struct ul_backup *backup;

	if (!(packet->prefix & UL_DEST_BACKED))
		return packet->dest == UL_DEST_NONE && ul_hands_back(env, packet) ? UL_V_REPAIR :
										    UL_V_KERNEL;
	backup = ul_backup(env, packet);
	if (packet->dest == UL_DEST_STANDBY) {
		packet->out = backup->standby;
		packet->tag = (struct ul_tag){ 0 };
		return UL_V_REPAIR;
	}
	return backup->uplink && !(ul_port_flags(env, backup->uplink) & UL_PORT_UP) ?
		       UL_V_DROP_UNREACHABLE :
		       UL_V_KERNEL;
}

/* Moves a packet to the base view, since we lack its own. Returns false if it may move no more. */
ul_inline bool ul_switch_era(const struct ul_env *env, struct ul_packet *packet, __u32 base)
{
	bool may_tie = ul_port_flags(env, packet->in) & UL_PORT_FALLBACK && !packet->tag.steers;
	__u32 era = (packet->tag.flags & UL_TAG_ERA) + !ul_tag_avoids(&packet->tag);

	if (era > (may_tie ? UL_TAG_TIED : UL_MAX_ERA))
		return false;
	packet->tag.view = ul_view_at(env, base)->name;
	packet->tag.index = 0;
	packet->tag.flags = era == UL_TAG_TIED ? era : UL_TAG_PINNED | era;
	return true;
}

/* Comes before a packet's first decision. Returns whether it has been steered. */
ul_inline bool ul_begin(const struct ul_env *env, struct ul_packet *packet)
{
	packet->passed_over = packet->second_try = false;
	packet->restart = 0;
	if (packet->tag.steers && !(ul_port_flags(env, packet->in) & UL_PORT_TAGS))
		packet->tag = (struct ul_tag){ 0 };
	return packet->tag.steers;
}

/*
 * Decides for @packet. If the verdict forwards, packet->out and packet->tag
 * say where to and with which tag; under any other the tag means nothing.
 */
ul_inline enum ul_verdict ul_decide(const struct ul_env *env, struct ul_packet *packet)
{
	__u32 index = ul_dest_area(packet->dest), view;
	enum ul_verdict verdict;
	bool switched = false;
	union ul_area area;

	if (packet->dest < UL_MAX_DESTS)
		return ul_decide_outside(env, packet);
	if (ul_tag_is(&packet->tag, UL_TAG_FALLBACK) &&
	    ul_port_flags(env, packet->in) & UL_PORT_TAGS)
		return UL_V_KERNEL;
	area = ul_area_at(env, index);
	view = area.newest;
	if (!view)
		return UL_V_NO_VIEW;
	if (ul_tagged(&packet->tag) && !packet->second_try &&
	    !ul_tag_counts(env, packet, index, area.flags)) {
		if (ul_may_return(env, packet, index))
			return UL_V_DROP_ERA;
		packet->tag = (struct ul_tag){ 0 };
	}
	if (ul_tagged(&packet->tag)) {
		view = ul_find_view(env, area, packet);
		switched = !view;
	}
	if (switched) {
		if (!ul_switch_era(env, packet, area.base))
			return UL_V_DROP_ERA;
		view = area.base;
	}
	if (ul_unlikely(packet->dest & UL_DEST_UNSETTLED)) {
		if (!(area.flags & UL_AREA_TAGS))
			return UL_V_KERNEL;
		packet->tag.flags = (packet->tag.flags & ~UL_TAG_PINNED) | UL_TAG_TIED;
	}
	packet->restart = ul_tag_avoids(&packet->tag) ? view :
			  view != area.newest	      ? area.newest :
							0;
	verdict = ul_decide_in_view(env, packet, view, area.flags | (switched ? UL_TURNED : 0));
	return switched && ul_verdict_forwards(verdict) ? UL_V_ERA_SWITCH : verdict;
}

#endif
