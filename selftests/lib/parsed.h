/* SPDX-License-Identifier: GPL-2.0 */
/* Checks on what load_topology() makes of a text, which messages call "f". */
#ifndef UNLOOP_PARSED_H
#define UNLOOP_PARSED_H

#include "selftests/lib/ktap.h"
#include "topo/read.h"

/* What topo_write() prints, or NULL. The caller frees it. */
char *written(const struct topo *topo);

/* The topology, written out, must be @want, and read back as the same. */
void expect_parsed(const char *data, size_t len, const char *want);

/* The error must start with @want. */
void expect_refused(const char *data, size_t len, const char *want);

/* One of the warnings must hold @want; if that is empty, there must be none. */
void expect_warned(const char *data, size_t len, const char *want);

/* For string literals, which may hold a NUL. */
#define PARSED(text, want) expect_parsed(text, sizeof(text) - 1, want)
#define WARNED(text, want) expect_warned(text, sizeof(text) - 1, want)
#define REFUSED(text, want) expect_refused(text, sizeof(text) - 1, want)

#endif
