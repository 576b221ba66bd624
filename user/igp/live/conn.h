/* SPDX-License-Identifier: GPL-2.0 */
/* Asking a routing daemon over its Unix socket. */
#ifndef UNLOOP_IGP_CONN_H
#define UNLOOP_IGP_CONN_H

#include <limits.h>

#include "igp/parse/sink.h"
#include "util/clock.h"

#define CONN_PATIENCE (1500 * MSEC)

enum conn_kind {
	CONN_FRR,
	CONN_BIRD
};

struct conn {
	enum conn_kind kind;
	char path[PATH_MAX];
	int interrupt; /* an eventfd, not ours */
	int fd;
	bool owed; /* a reply that we gave up waiting for is still to come */
	u64 generation; /* counts connections: a new one may reach a new daemon */

	/* How far the reply has got. */
	u32 column;
	char code[5];
	bool done, refused;
	char opening[160];
	size_t opening_len;
};

/* What a reply may take: bytes, and time spent waiting for them. */
struct allowance {
	u64 bytes;
	u64 patience;
};

#define ALLOW_SMALL ((struct allowance){ 16 << 20, CONN_PATIENCE })
#define ALLOW_GRAPH ((struct allowance){ 64 << 20, CONN_PATIENCE })
#define ALLOW_TABLE ((struct allowance){ 2ULL << 30, 60 * SEC })

/* The path is @dir/@name, or @name alone if @dir is NULL. */
void conn_init(struct conn *conn, enum conn_kind kind, const char *dir, const char *name,
	       int interrupt);
void conn_close(struct conn *conn);

/*
 * Feeds the reply to @sink, which may be NULL, and closes that. Returns -ENOENT
 * if nothing listens there, and -EOPNOTSUPP if the daemon turns the command down.
 */
__printf(5, 6) int conn_ask(struct conn *conn, struct allowance allowance, struct sink *sink,
			    struct error *err, const char *fmt, ...);

/* For a small reply in JSON. The caller puts @root, which is NULL if the reply was blank. */
int conn_ask_json(struct conn *conn, const char *command, struct json_object **root,
		  struct error *err);

#endif
