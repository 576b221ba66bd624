/* SPDX-License-Identifier: GPL-2.0 */
/* Whether what datapath_attach() set up still stands. */
#ifndef UNLOOP_DATAPATH_ATTACH_H
#define UNLOOP_DATAPATH_ATTACH_H

#include "datapath/datapath.h"

/*
 * Call it every second or so. Returns NULL unless @ifindex needs datapath_attach()
 * again; then what has been damaged, or "" if only the answer may be another.
 */
const char *attach_check(struct datapath *dp, u32 ifindex);

/* Whether an XDP program of ours, or of the last daemon's, is on @ifindex. */
bool attach_has_xdp(struct datapath *dp, u32 ifindex);

#endif
