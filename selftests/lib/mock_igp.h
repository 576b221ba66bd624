/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A routing daemon that answers from a transcript, on a socket of its own.
 *
 * A transcript's first line names the socket, and the framing is BIRD's if
 * that is "bird.ctl". Then each "# COMMAND" is followed by its reply. Any other
 * command is refused.
 */
#ifndef UNLOOP_MOCK_IGP_H
#define UNLOOP_MOCK_IGP_H

#include "igp/igp.h"

/*
 * Those captured from real daemons; selftests/unit/igp_read.c draws their network.
 * Only ospfd's text list of flushed LSAs was not captured, but made from its JSON;
 * and outside "exits-*", a list of routes is joined from those of two protocols.
 */
#define TRANSCRIPTS "selftests/fuzz/corpus/igp_reply/"

struct mock;

/* These end the program if they fail. Mocks that run together share one directory. */
struct mock *mock_start(const char *transcript, size_t len);
struct mock *mock_load(const char *name);
void mock_end(struct mock *mock);

/* A handle for the mock's suite. */
struct igp *mock_igp(const struct mock *mock);

/* The reply to @command, up to the next "\n# ", or NULL. It lasts until the next edit. */
const char *mock_reply(const struct mock *mock, const char *command, size_t *len);

/* Replaces @from with @to throughout the reply to @command, or all replies. Returns how often. */
int mock_edit(struct mock *mock, const char *command, const char *from, const char *to);

/* Gives @command a new reply. */
void mock_set(struct mock *mock, const char *command, const char *reply, size_t len);

/* The reply to @command is @head and then @body without end; or a hang-up, if that is NULL. */
void mock_break(struct mock *mock, const char *command, const char *head, const char *body);

/* As under SIGSTOP: the socket listens, but nothing is accepted or read. */
void mock_freeze(struct mock *mock, bool frozen);

/* How many connections it has accepted; how often it has been given a command that has @text. */
int mock_connections(struct mock *mock);
int mock_asked(struct mock *mock, const char *text);

#endif
