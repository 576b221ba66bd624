/* SPDX-License-Identifier: GPL-2.0 */
/* Shared-risk link groups, from a file's lines to the links of its finished topology. */
#ifndef UNLOOP_SRLG_H
#define UNLOOP_SRLG_H

#include "topo/read/rows.h"
#include "topo/topo.h"

#define SRLG_MAX_MEMBERS 65536

/* One line. It may come before its link, so it keeps names. */
struct srlg_member {
	char *group;
	char *ends[2];
	u32 nth; /* of the links between those, or 0 for all */
	u32 line;
};

typedef VEC(struct srlg_member) srlg_member_vec;

/* Reads the row "%srlg NAME A B [N]". */
int srlg_read(struct rows *rows, srlg_member_vec *members);

/* Fills topo->srlgs, after topo_finish(). */
int srlg_finish(struct input *in, srlg_member_vec *members, struct topo *topo);
void srlg_members_free(srlg_member_vec *members);

#endif
