/* SPDX-License-Identifier: GPL-2.0 */
/* Whether what datapath_attach() set up still stands. */
#ifndef UNLOOP_DATAPATH_ATTACH_H
#define UNLOOP_DATAPATH_ATTACH_H

#include "datapath/datapath.h"

/*
 * What has happened to @ifindex that calls for datapath_attach() again, or NULL.
 * @native says that the last call got XDP.
 */
const char *attach_check(struct datapath *dp, u32 ifindex, bool native);

/* Whether an XDP program of ours, or of the last daemon's, is on @ifindex. */
bool attach_has_xdp(struct datapath *dp, u32 ifindex);

#endif
