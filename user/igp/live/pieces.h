/* SPDX-License-Identifier: GPL-2.0 */
/* Cutting a routing table into pieces that a daemon can list without stalling. */
#ifndef UNLOOP_IGP_PIECES_H
#define UNLOOP_IGP_PIECES_H

#include "igp/live/conn.h"
#include "util/prefix.h"

#define PIECE_MAX 4096 /* prefixes */

struct piece {
	struct prefix prefix;
	bool longer; /* with all the prefixes within it */
};

struct pieces {
	VEC(struct piece) all; /* no two overlap */
};

/*
 * Pieces that cover the kernel's routes of @family, for a @suite that holds about
 * @prefixes. If that is 0, only FRR's BGP and static routes need be covered. The
 * caller frees @pieces.
 */
int pieces_plan(struct pieces *pieces, enum conn_kind suite, int family, size_t prefixes,
		struct error *err);

#endif
