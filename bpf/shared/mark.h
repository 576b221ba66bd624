/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The mark by which a repaired packet is routed where it will really go, so that
 * the firewall judges it there: magic:14 in:9 out:9, where either port may be none.
 * It is used only if the firewall needs it, and nothing else there uses marks.
 */
#ifndef UNLOOP_MARK_H
#define UNLOOP_MARK_H

#include "state.h"

#define UL_MARK_MAGIC 0x9e000000
#define UL_MARK_MAGIC_MASK 0xfffc0000
#define UL_MARK_IN(port) ((port)*UL_MAX_PORTS)
#define UL_MARK_OUT(port) (port)

/* In ul_control.marks: which of the two ports to mark. */
#define UL_MARKS_IN(v6) (1 << (v6))
#define UL_MARKS_OUT(v6) (4 << (v6))

ul_inline bool ul_mark_is_ours(__u32 mark)
{
	return (mark & UL_MARK_MAGIC_MASK) == UL_MARK_MAGIC;
}

#endif
