/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where a prefix's exit fails, or routers differ about it, one of them names another.
 *
 * A packet that is steered so follows the tables of that exit, repairs and all,
 * whatever the routers on its way believe of the prefix. The exit then treats it as
 * any packet, or steers it on: a border router does that into its other area. The
 * tag counts the steerings, and after the last the packet is the kernel's.
 */
#ifndef UNLOOP_EXITS_H
#define UNLOOP_EXITS_H

#include "decide.h"

/* The destination that the tag's exit stands for, with UL_EXIT_HERE; or 0. */
ul_inline __u32 ul_find_exit(const struct ul_env *env, __u32 area, __u16 name)
{
	const struct ul_view *view = ul_view_at(env, ul_area_at(env, area).newest);
	__u32 names = view->tables + ul_env_word(env, view->tables + UL_HDR_EXITS);
	__u32 slots = names + view->dests + 1, mask = ul_env_word(env, slots - 1);

	for (__u32 i = 0; view->dests && i < UL_EXIT_PROBES; i++) {
		__u32 slot = ul_env_word(env, slots + ((name + i) & mask));

		if (slot && ul_env_word(env, names + ul_dest_id(slot - 1)) == name)
			return UL_DEST(area, slot - 1);
	}
	return 0;
}

/* Where this router would send the prefix, as a destination that others know too. */
ul_inline __u32 ul_own_exit(const struct ul_env *env, const struct ul_packet *packet)
{
	__u32 dest =
		packet->prefix & UL_DEST_BACKED ? ul_backup(env, packet)->dest : packet->prefix;

	return dest & ~(UL_DEST_TRAITS | UL_DEST_CHOSEN);
}

/* A prefix's exits are tried in order: its own, its backup, and any border router. */
ul_inline __u32 ul_next_exit(const struct ul_env *env, const struct ul_packet *packet, __u32 failed)
{
	const struct ul_backup *backup = ul_backup(env, packet);
	__u32 own = ul_own_exit(env, packet);

	if (failed == backup->exit && failed)
		return 0;
	if (own >= UL_MAX_DESTS && failed != own)
		return own;
	if (ul_port_flags(env, backup->standby) & UL_PORT_UP)
		return UL_DEST_STANDBY;
	if (backup->exit || own < UL_MAX_DESTS || packet->tag.steers)
		return backup->exit;
	return ul_env_state(env)->border[ul_dest_area(own)];
}

/* Makes @packet ready for another ul_decide(). @failed is the exit that had no way, or 0. */
ul_inline bool ul_steer(const struct ul_env *env, struct ul_packet *packet, __u32 failed)
{
	__u32 dest = ul_next_exit(env, packet, failed), steers = packet->tag.steers + 1;
	union ul_area area = ul_area_at(env, ul_dest_area(dest));
	const struct ul_view *view = ul_view_at(env, area.newest);

	if (dest == UL_DEST_STANDBY && packet->dest != dest) {
		packet->dest = dest;
		return true;
	}
	if (dest < UL_MAX_DESTS || dest == failed || steers > UL_MAX_STEERS ||
	    ul_tag_is_spent(&packet->tag) || !(area.flags & UL_AREA_TAGS) ||
	    ul_dest_id(dest) >= view->dests)
		return false;
	packet->dest = dest;
	packet->tag = (struct ul_tag){ view->name, 0, UL_TAG_PINNED, steers,
				       ul_exit_name(env, view, dest) };
	packet->passed_over = false;
	packet->second_try = true;
	return true;
}

/* A steered packet has the exit for its destination. @found is from ul_find_exit(). */
ul_inline void ul_follow_exit(const struct ul_env *env, struct ul_packet *packet, __u32 found)
{
	const struct ul_backup *backup = ul_backup(env, packet);
	__u32 own = ul_own_exit(env, packet);
	bool tried;

	if (found && !(found & UL_EXIT_HERE)) {
		packet->dest = found;
		return;
	}
	/* It was sent here for another way than the one through the area that it came by. */
	tried = found && ul_dest_area(found) == ul_dest_area(own) &&
		(backup->exit || backup->standby);
	if (own >= UL_MAX_DESTS && !ul_steer(env, packet, tried ? own : 0))
		packet->dest = UL_DEST_MOVING;
}

/*
 * Whether to call ul_decide() once more, because @packet found no way and there may
 * be one: by a link that it has avoided, in a newer view than it followed, or to
 * another exit. For the first two, unless that link is ours and it is yet to be sent
 * round, it starts afresh, in the last era.
 */
ul_inline bool ul_try_again(const struct ul_env *env, struct ul_packet *packet,
			    enum ul_verdict verdict)
{
	if (verdict != UL_V_DROP_UNREACHABLE &&
	    (verdict != UL_V_DROP_DEMAND || !(packet->prefix & UL_DEST_BACKED)))
		return false;
	if (verdict == UL_V_DROP_DEMAND || packet->second_try || ul_tag_is_last(&packet->tag) ||
	    !(packet->restart || packet->passed_over))
		return ul_steer(env, packet, packet->dest & ~(UL_DEST_TRAITS | UL_DEST_CHOSEN));
	if (packet->restart)
		packet->tag = (struct ul_tag){ .view = ul_view_at(env, packet->restart)->name,
					       .flags = UL_TAG_RESTARTED };
	packet->passed_over = false;
	packet->second_try = true;
	return true;
}

#ifndef __bpf__
/* Decides until no other try is left. route.h has the same steps, for the verifier's sake apart. */
ul_inline enum ul_verdict ul_decide_on(const struct ul_env *env, struct ul_packet *packet)
{
	enum ul_verdict verdict;

	do {
		verdict = ul_decide(env, packet);
	} while (ul_try_again(env, packet, verdict));
	return verdict;
}

ul_inline enum ul_verdict ul_decide_all(const struct ul_env *env, struct ul_packet *packet)
{
	__u32 found = 0;

	if (ul_begin(env, packet)) {
		for (__u32 area = 0; area < UL_MAX_AREAS && !found; area++) {
			if (ul_port_at(env, packet->in)->areas >> area & 1)
				found = ul_find_exit(env, area, packet->tag.exit);
		}
		ul_follow_exit(env, packet, found);
	}
	return ul_decide_on(env, packet);
}
#endif

#endif
