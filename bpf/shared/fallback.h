/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where the tables have no way, the kernel gets the packet.
 *
 * A packet that took turns between tables and kernels could go round for ever,
 * so the hand-over is for good: its tag becomes UL_TAG_FALLBACK, and every later
 * router leaves it to its kernel too. It then fares as under the IGP alone,
 * except in a loop. One of two routers shows in the ingress interface. A longer
 * one is found by Brent's method: the tag's index counts hops, its view holds the
 * mark of the router at hop 1, 4, 16 or 64, and that router discards it on sight.
 *
 * A packet that the kernels would lose gets one more chance, in which it is steered.
 */
#ifndef UNLOOP_FALLBACK_H
#define UNLOOP_FALLBACK_H

#include "exits.h"

/* Whether @verdict drops the packet without asking the kernel, as the LISF schemes do. */
ul_inline bool ul_is_final(const struct ul_env *env, const struct ul_packet *packet,
			   enum ul_verdict verdict)
{
	return verdict == UL_V_DROP_LISF &&
	       ul_area_at(env, ul_dest_area(packet->dest)).flags & UL_AREA_DISCARD;
}

ul_inline bool ul_turns_back(const struct ul_env *env, const struct ul_packet *packet)
{
	__u32 twin = ul_port_at(env, packet->out)->twin;

	return packet->in == packet->out || (twin && twin == ul_port_at(env, packet->in)->twin);
}

/* Whether a route to a neighbour is news, as it is for a prefix that has had no route. */
ul_inline bool ul_is_moving(__u32 dest)
{
	return dest == UL_DEST_NONE || dest == UL_DEST_MOVING || dest & UL_DEST_UNSETTLED;
}

ul_inline void ul_count_hop(struct ul_tag *tag, __u16 mark)
{
	__u32 hop = ++tag->index % UL_FALLBACK_SPENT;

	if (hop == 1 || hop == 4 || hop == 16 || hop == 64)
		tag->view = mark;
}

ul_inline bool ul_is_handed(const struct ul_env *env, const struct ul_packet *packet)
{
	return ul_tag_is(&packet->tag, UL_TAG_FALLBACK) &&
	       ul_port_flags(env, packet->in) & UL_PORT_TAGS;
}

ul_inline bool ul_has_looped(const struct ul_env *env, const struct ul_packet *packet, __u16 mark)
{
	return ul_is_handed(env, packet) && packet->tag.index % UL_FALLBACK_SPENT &&
	       (ul_turns_back(env, packet) || packet->tag.view == mark);
}

/*
 * Whether to steer the packet, and decide again, because the kernel's choice would lose
 * it, or take it from the exit that it was steered to. The arguments are ul_fall_back()'s.
 */
ul_inline bool ul_rescues(const struct ul_env *env, struct ul_packet *packet,
			  enum ul_verdict verdict, __u16 mark)
{
	bool dead = packet->out == UL_NO_ROUTE ||
		    !(ul_port_flags(env, packet->out) & (UL_PORT_UP | UL_PORT_UNWATCHED));

	if (packet->out == UL_NO_PORT || verdict == UL_V_DROP_UNREACHABLE ||
	    verdict == UL_V_DROP_DEMAND)
		return false;
	/* Where no tag can be sent, the tables may still know a way. That counts as an alternate. */
	if (dead && packet->dest & UL_DEST_UNSETTLED &&
	    !(ul_area_at(env, ul_dest_area(packet->dest)).flags & UL_AREA_TAGS)) {
		packet->dest &= ~UL_DEST_UNSETTLED;
		return packet->ttl > UL_REPAIR_TTL;
	}
	if (!packet->tag.steers && !ul_has_looped(env, packet, mark) &&
	    !(dead && ul_is_handed(env, packet)) &&
	    !(packet->prefix & (UL_DEST_BACKED | UL_DEST_UNSETTLED) &&
	      (dead || ul_turns_back(env, packet))))
		return false;
	return ul_steer(env, packet, 0);
}

/* Completes a rescue whose decision forwards. */
ul_inline void ul_rescued(struct ul_packet *packet)
{
	if (!packet->tag.steers && packet->dest != UL_DEST_STANDBY)
		packet->ttl = UL_REPAIR_TTL;
}

/*
 * Judges the kernel's choice for a packet that ul_decide() left with @verdict.
 * packet->tag is as it arrived, and packet->out is the port of the kernel's next
 * hop: UL_NO_PORT if that is no IGP neighbour, or UL_NO_ROUTE. @mark stands for
 * this router, and @room says whether a tag would fit.
 *
 * Returns UL_V_KERNEL to leave the packet as it is, UL_V_FORWARD to send it to
 * packet->out with packet->tag, or the reason to drop it.
 */
ul_inline enum ul_verdict ul_fall_back(const struct ul_env *env, struct ul_packet *packet,
				       enum ul_verdict verdict, __u16 mark, bool room)
{
	bool tagged = ul_tagged(&packet->tag) && ul_port_flags(env, packet->in) & UL_PORT_TAGS;
	bool no_way = ul_verdict_drops(verdict) || verdict == UL_V_EXIT;
	__u32 out = packet->out == UL_NO_ROUTE ? 0 : ul_port_flags(env, packet->out);

	if (packet->out == UL_NO_PORT)
		return UL_V_KERNEL;
	if (!(out & (UL_PORT_UP | UL_PORT_UNWATCHED)) && ul_hands_back(env, packet))
		return UL_V_FORWARD;
	if (packet->out == UL_NO_ROUTE || !(tagged || no_way || ul_is_moving(packet->dest)))
		return UL_V_KERNEL;
	if (ul_has_looped(env, packet, mark))
		return UL_V_DROP_LISF;
	if (out & UL_PORT_FALLBACK && room) {
		if (!ul_is_handed(env, packet))
			packet->tag = ul_fallback_tag(&packet->tag);
		ul_count_hop(&packet->tag, mark);
		return UL_V_FORWARD;
	}
	if (ul_turns_back(env, packet))
		return UL_V_DROP_LISF;
	/* Without its count, a packet could be steered for ever. */
	if (tagged && (packet->tag.steers || ul_tag_is_spent(&packet->tag)))
		return UL_V_DROP_UNREACHABLE;
	/* Without a tag, a neighbour that takes part would begin the same repair again. */
	return tagged && ul_verdict_drops(verdict) && out & UL_PORT_TAGS ? verdict : UL_V_KERNEL;
}

#endif
