/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Hearing link-state packets arrive, as a hint to read the database.
 *
 * Anyone on a link can send one, so it is never more than a hint. It comes when
 * the IGP gets the packet, which is a moment before the IGP has dealt with it.
 */
#ifndef UNLOOP_IGP_FLOODING_H
#define UNLOOP_IGP_FLOODING_H

#include "util/error.h"

/*
 * Returns a descriptor that becomes readable when any interface receives an
 * OSPF Link State Update or an IS-IS LSP. What this router sends is not heard.
 * Needs CAP_NET_RAW. The sockets behind it last as long as the process.
 */
int flooding_open(struct error *err);

/* Never blocks. Takes a bounded batch of those packets, and tells whether there was any. */
bool flooding_read(int fd);

#endif
