// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/daemon.h"

#define MAX_BACKLOG (1 << 20) /* of events that a monitor has not read */

int control_address(const char *run_dir, struct sockaddr_un *address, struct error *err)
{
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	if ((size_t)snprintf(address->sun_path, sizeof(address->sun_path), "%s/unloopd.sock",
			     run_dir) >= sizeof(address->sun_path))
		return fail(err, -ENAMETOOLONG, "%s: too long a path for a socket", run_dir);
	return 0;
}

int control_lock(const char *run_dir, struct error *err)
{
	int fd;

	if (mkdir(run_dir, 0750) && errno != EEXIST)
		return fail(err, -errno, "cannot create %s: %m", run_dir);
	fd = open(run_dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return fail(err, -errno, "cannot open %s: %m", run_dir);
	if (!flock(fd, LOCK_EX | LOCK_NB))
		return fd;
	close(fd);
	return fail(err, -EBUSY, "an unloopd is running in %s", run_dir);
}

int control_open(struct control *control, const char *run_dir, struct error *err)
{
	const char *path = control->address.sun_path;
	int ret = control_address(run_dir, &control->address, err);

	if (ret)
		return ret;
	control->lock_fd = control_lock(run_dir, err);
	if (control->lock_fd < 0)
		return control->lock_fd;
	unlink(path);
	control->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	/* The socket's own mode becomes that of its name, so there is no moment when it is open. */
	if (control->fd < 0 || fchmod(control->fd, 0600) ||
	    bind(control->fd, (struct sockaddr *)&control->address, sizeof(control->address)) ||
	    listen(control->fd, CONTROL_MAX_CLIENTS))
		return fail(err, -errno, "cannot listen on %s: %m", path);
	return 0;
}

static void hang_up(struct client *client)
{
	if (client->fd >= 0)
		close(client->fd);
	client->fd = -1;
	vec_free(&client->out);
}

void control_close(struct control *control)
{
	vec_for_each(client, &control->clients)
		hang_up(client);
	vec_free(&control->clients);
	if (control->fd >= 0) {
		unlink(control->address.sun_path);
		close(control->fd);
	}
	if (control->lock_fd >= 0)
		close(control->lock_fd);
}

size_t control_poll(const struct control *control, struct pollfd *fds)
{
	size_t count = 1;

	fds[0] = (struct pollfd){ control->fd, POLLIN, 0 };
	if (control->clients.len == CONTROL_MAX_CLIENTS)
		fds[0].fd = -1;
	vec_for_each(client, &control->clients)
		fds[count++] = (struct pollfd){ client->fd,
						client->out.len	 ? POLLOUT :
						client->answered ? 0 :
								   POLLIN,
						0 };
	return count;
}

static void queue(struct client *client, struct json_object *doc)
{
	const char *text = json_text(doc);
	size_t len = text ? strlen(text) : 0;

	if (!text || vec_reserve(&client->out, client->out.len + len + 1)) {
		hang_up(client);
		return;
	}
	memcpy(client->out.at + client->out.len, text, len);
	client->out.at[client->out.len + len] = '\n';
	client->out.len += len + 1;
}

void control_broadcast(struct control *control, struct json_object *event)
{
	vec_for_each(client, &control->clients) {
		if (client->fd < 0 || !client->monitors)
			continue;
		if (client->out.len > MAX_BACKLOG)
			hang_up(client);
		else
			queue(client, event);
	}
}

static void answer(struct daemon *d, struct client *client)
{
	struct json_object *request = json_tokener_parse(client->request);
	const char *command = json_object_get_string(json_object_object_get(request, "command"));
	struct json_object *reply = json_object_new_object();
	struct error err;
	int ret = 0;

	client->answered = true;
	client->monitors = command && !strcmp(command, "monitor");
	if (client->monitors)
		client->deadline = NEVER;
	else
		ret = command_run(d, request, reply, &err);
	if (ret) {
		json_set_string(reply, "error", err.text);
		json_set_bool(reply, "invalid", ret == -EINVAL);
	}
	queue(client, reply);
	json_object_put(request);
	json_object_put(reply);
}

static void receive(struct daemon *d, struct client *client)
{
	ssize_t len = recv(client->fd, client->request + client->received,
			   sizeof(client->request) - 1 - client->received, 0);

	if (len <= 0) {
		hang_up(client);
		return;
	}
	client->received += len;
	if (memchr(client->request, '\n', client->received))
		answer(d, client);
}

static void transmit(struct client *client)
{
	ssize_t len = send(client->fd, client->out.at + client->sent,
			   client->out.len - client->sent, MSG_NOSIGNAL);

	if (len < 0 && errno == EAGAIN)
		return;
	client->sent += len;
	if (len < 0 || (client->sent == client->out.len && !client->monitors))
		hang_up(client);
	else if (client->sent == client->out.len)
		client->out.len = client->sent = 0;
}

static void admit(struct daemon *d)
{
	int fd = accept4(d->control.fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
	socklen_t len = sizeof(struct ucred);
	struct ucred cred;

	if (fd < 0)
		return;
	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &cred, &len) ||
	    (cred.uid && cred.uid != geteuid()) ||
	    vec_push(&d->control.clients,
		     (struct client){ .fd = fd, .deadline = d->router.now + CLIENT_TIMEOUT }))
		close(fd);
}

void control_serve(struct daemon *d, const struct pollfd *fds)
{
	struct control *control = &d->control;

	for (size_t i = control->clients.len; i--;) {
		struct client *client = &control->clients.at[i];
		short events = fds[i + 1].revents;

		if (client->fd >= 0 && events & POLLIN)
			receive(d, client);
		if (client->out.len)
			transmit(client);
		if (events & (POLLERR | POLLHUP) || router_due(&d->router, client->deadline))
			hang_up(client);
		if (client->fd < 0)
			*client = control->clients.at[--control->clients.len];
	}
	if (fds[0].revents)
		admit(d);
}
