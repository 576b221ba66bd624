// SPDX-License-Identifier: GPL-2.0
/* The serving thread allocates nothing, so tests of failed allocations may use a mock. */
#include <err.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "selftests/lib/mock_igp.h"
#include "util/file.h"

enum {
	FD_WAKE,
	FD_LISTEN,
	FD_CLIENTS,
	FDS = 16
};

struct mock {
	pthread_t thread;
	pthread_mutex_t lock;
	struct pollfd fds[FDS];
	struct sockaddr_un addr;
	bool bird, frozen, ending;
	char *text;
	const char *broken, *head, *body;
	int connections;
	char log[1 << 16]; /* the commands, a line each */
	size_t log_len;
	char out[1 << 16];
	size_t out_len;
};

static char directory[32];
static int running;

static void *need(void *pointer)
{
	if (!pointer)
		err(1, "mock");
	return pointer;
}

const char *mock_reply(const struct mock *mock, const char *command, size_t *len)
{
	const char *start, *end;
	char heading[300];

	snprintf(heading, sizeof(heading), "\n# %s\n", command);
	start = strstr(mock->text, heading);
	if (!start)
		return NULL;
	start += strlen(heading);
	end = strstr(start - 1, "\n# ");
	*len = end ? (size_t)(end + 1 - start) : strlen(start);
	return start;
}

static bool flush(struct mock *mock, int fd)
{
	ssize_t len = mock->out_len;

	mock->out_len = 0;
	return send(fd, mock->out, len, MSG_NOSIGNAL) == len;
}

static bool put(struct mock *mock, int fd, const char *data, size_t len)
{
	while (len) {
		size_t take = min(len, sizeof(mock->out) - mock->out_len);

		memcpy(mock->out + mock->out_len, data, take);
		mock->out_len += take;
		data += take;
		len -= take;
		if (mock->out_len == sizeof(mock->out) && !flush(mock, fd))
			return false;
	}
	return true;
}

static void put_bird(struct mock *mock, int fd, const char *reply, size_t len)
{
	for (size_t at = 0, end; at < len; at = end + 1) {
		const char *newline = memchr(reply + at, '\n', len - at);

		end = newline ? (size_t)(newline - reply) : len;
		put(mock, fd, at ? " " : "1016-", at ? 1 : 5);
		put(mock, fd, reply + at, end - at);
		put(mock, fd, "\n", 1);
	}
	put(mock, fd, "0000 \n", 6);
}

/* Returns whether the connection lives on. */
static bool answer(struct mock *mock, int fd, const char *command)
{
	static const char unknown[] = "% Unknown command\n\0\0\0\2",
			  error[] = "9001 syntax error\n";
	size_t len = 0;
	const char *reply = mock_reply(mock, command, &len);

	if (mock->log_len + strlen(command) + 2 < sizeof(mock->log))
		mock->log_len += sprintf(mock->log + mock->log_len, "%s\n", command);
	if (mock->broken && !strcmp(command, mock->broken)) {
		put(mock, fd, mock->head, strlen(mock->head));
		while (mock->body && put(mock, fd, mock->body, strlen(mock->body)))
			;
		flush(mock, fd);
		return false;
	}
	if (!reply && mock->bird)
		put(mock, fd, error, sizeof(error) - 1);
	else if (!reply)
		put(mock, fd, unknown, sizeof(unknown) - 1);
	else if (mock->bird)
		put_bird(mock, fd, reply, len);
	else if (put(mock, fd, reply, len))
		put(mock, fd, "\0\0\0", 4);
	return flush(mock, fd);
}

static void serve(struct mock *mock, struct pollfd *client)
{
	char command[256];
	ssize_t len = read(client->fd, command, sizeof(command));

	if (len > 0)
		command[len - 1] = '\0';
	if (len <= 0 || !answer(mock, client->fd, command)) {
		close(client->fd);
		client->fd = -1;
	}
}

static void admit(struct mock *mock)
{
	static const char greeting[] = "0001 BIRD 2.0.12 ready.\n";
	int fd = accept4(mock->fds[FD_LISTEN].fd, NULL, NULL, SOCK_CLOEXEC), slot = FD_CLIENTS;

	while (slot < FDS && mock->fds[slot].fd >= 0)
		slot++;
	if (fd < 0 || slot == FDS)
		errx(1, "mock: cannot take another connection");
	mock->fds[slot].fd = fd;
	mock->connections++;
	if (mock->bird && put(mock, fd, greeting, sizeof(greeting) - 1))
		flush(mock, fd);
}

static void *run(void *arg)
{
	struct mock *mock = arg;
	eventfd_t wakes;

	pthread_mutex_lock(&mock->lock);
	while (!mock->ending) {
		int count = mock->frozen ? FD_LISTEN : FDS;

		pthread_mutex_unlock(&mock->lock);
		poll(mock->fds, count, -1);
		eventfd_read(mock->fds[FD_WAKE].fd, &wakes);
		pthread_mutex_lock(&mock->lock);
		if (mock->frozen || count < FDS)
			continue;
		for (int i = FD_CLIENTS; i < FDS; i++)
			if (mock->fds[i].revents)
				serve(mock, &mock->fds[i]);
		if (mock->fds[FD_LISTEN].revents)
			admit(mock);
	}
	pthread_mutex_unlock(&mock->lock);
	return NULL;
}

struct mock *mock_start(const char *transcript, size_t len)
{
	static const char *const names[] = { "bird.ctl",    "ospf6d.vty", "isisd.vty", "zebra.vty",
					     "fabricd.vty", "bgpd.vty",	  "ospfd.vty" };
	struct mock *mock = need(calloc(1, sizeof(*mock)));
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	size_t kind = 0;

	/* The name stays the same, so that a mock can restart there. */
	if (!directory[0])
		snprintf(directory, sizeof(directory), "/tmp/unloop-mock.%d", getpid());
	if (!running++ && mkdir(directory, 0700))
		err(1, "%s", directory);
	mock->text = need(strndup(transcript, len));
	while (kind < ARRAY_SIZE(names) - 1 &&
	       strncmp(mock->text, names[kind], strlen(names[kind])))
		kind++;
	mock->bird = !kind;
	mock->addr.sun_family = AF_UNIX;
	snprintf(mock->addr.sun_path, sizeof(mock->addr.sun_path), "%s/%s", directory, names[kind]);
	for (int i = 0; i < FDS; i++)
		mock->fds[i] = (struct pollfd){ .fd = -1, .events = POLLIN };
	mock->fds[FD_WAKE].fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	mock->fds[FD_LISTEN].fd = fd;
	pthread_mutex_init(&mock->lock, NULL);
	if (bind(fd, (struct sockaddr *)&mock->addr, sizeof(mock->addr)) || listen(fd, FDS) ||
	    pthread_create(&mock->thread, NULL, run, mock))
		err(1, "%s", mock->addr.sun_path);
	return mock;
}

struct mock *mock_load(const char *name)
{
	struct mock *mock;
	struct error why;
	char path[256], *text;
	size_t len;

	snprintf(path, sizeof(path), TRANSCRIPTS "%s", name);
	if (file_read(path, 1 << 20, &text, &len, &why))
		errx(1, "%s: %s", path, why.text);
	mock = mock_start(text, len);
	free(text);
	return mock;
}

static void set_flag(struct mock *mock, bool *flag, bool value)
{
	pthread_mutex_lock(&mock->lock);
	*flag = value;
	pthread_mutex_unlock(&mock->lock);
	eventfd_write(mock->fds[FD_WAKE].fd, 1);
}

void mock_end(struct mock *mock)
{
	set_flag(mock, &mock->ending, true);
	pthread_join(mock->thread, NULL);
	for (int i = 0; i < FDS; i++)
		if (mock->fds[i].fd >= 0)
			close(mock->fds[i].fd);
	unlink(mock->addr.sun_path);
	if (!--running)
		rmdir(directory);
	free(mock->text);
	free(mock);
}

struct igp *mock_igp(const struct mock *mock)
{
	return mock->bird ? igp_new(NULL, mock->addr.sun_path) : igp_new(directory, NULL);
}

static void splice_text(struct mock *mock, size_t at, size_t cut, const char *with, size_t len)
{
	size_t rest = strlen(mock->text + at + cut) + 1;
	char *text = need(malloc(at + len + rest));

	memcpy(text, mock->text, at);
	memcpy(text + at, with, len);
	memcpy(text + at + len, mock->text + at + cut, rest);
	pthread_mutex_lock(&mock->lock);
	free(mock->text);
	mock->text = text;
	pthread_mutex_unlock(&mock->lock);
}

int mock_edit(struct mock *mock, const char *command, const char *from, const char *to)
{
	size_t len = strlen(mock->text), at = 0, end;
	const char *found;
	int count = 0;

	if (command)
		at = (const char *)need((void *)mock_reply(mock, command, &len)) - mock->text;
	for (end = at + len; (found = memmem(mock->text + at, end - at, from, strlen(from)));
	     count++) {
		at = found - mock->text;
		splice_text(mock, at, strlen(from), to, strlen(to));
		at += strlen(to);
		end += strlen(to) - strlen(from);
	}
	return count;
}

void mock_set(struct mock *mock, const char *command, const char *reply, size_t len)
{
	char *entry = need(malloc(strlen(command) + len + 5));
	size_t head = sprintf(entry, "\n# %s\n", command), at = strcspn(mock->text, "\n"), old = 0;
	const char *was = mock_reply(mock, command, &old);

	memcpy(entry + head, reply, len);
	if (was)
		splice_text(mock, was - mock->text - head, head + old - 1, entry, head + len);
	else
		splice_text(mock, at, 0, entry, head + len);
	free(entry);
}

void mock_break(struct mock *mock, const char *command, const char *head, const char *body)
{
	pthread_mutex_lock(&mock->lock);
	mock->broken = command;
	mock->head = head;
	mock->body = body;
	pthread_mutex_unlock(&mock->lock);
}

void mock_freeze(struct mock *mock, bool frozen)
{
	set_flag(mock, &mock->frozen, frozen);
}

int mock_connections(struct mock *mock)
{
	int count;

	pthread_mutex_lock(&mock->lock);
	count = mock->connections;
	pthread_mutex_unlock(&mock->lock);
	return count;
}

int mock_asked(struct mock *mock, const char *text)
{
	int count = 0;

	pthread_mutex_lock(&mock->lock);
	for (const char *at = mock->log; (at = strstr(at, text)); at++)
		count++;
	pthread_mutex_unlock(&mock->lock);
	return count;
}
