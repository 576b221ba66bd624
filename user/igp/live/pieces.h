/* SPDX-License-Identifier: GPL-2.0 */
/* Cutting a routing table into pieces that FRR can list without stalling. */
#ifndef UNLOOP_IGP_PIECES_H
#define UNLOOP_IGP_PIECES_H

#include "util/error.h"
#include "util/prefix.h"
#include "util/vec.h"

#define PIECE_MAX 2048 /* prefixes */
#define PIECES_MAX_WALK 150000 /* the largest table that a daemon is made to search */

struct piece {
	struct prefix prefix;
	bool longer; /* with all the prefixes within it */
};

struct pieces {
	VEC(struct piece) all; /* no two overlap */
};

/*
 * Pieces that cover the kernel's routes of @family. bgpd holds @bgp_prefixes; if
 * that is 0, only BGP and static routes need be covered. The caller frees @pieces.
 */
int pieces_plan(struct pieces *pieces, int family, size_t bgp_prefixes, struct error *err);

#endif
