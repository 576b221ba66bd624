/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The neighbour behind the route of last resort. Nobody has these addresses:
 * tc knows by them that the kernel had no route of its own for a packet.
 */
#ifndef UNLOOP_LAST_RESORT_H
#define UNLOOP_LAST_RESORT_H

/* clang-format off */
#define UL_LAST_RESORT_MAC { 0x02, 'u', 'n', 'l', 'o', 'p' }
#define UL_LAST_RESORT_IPV4 { 169, 254, 0, 158 }
#define UL_LAST_RESORT_IPV6 { 0xfe, 0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 158 }
/* clang-format on */

#endif
