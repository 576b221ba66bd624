/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the settings: a "key value" per line. */
#ifndef UNLOOP_CONFIG_FILE_H
#define UNLOOP_CONFIG_FILE_H

#include "router/config.h"

#define CONFIG_MAX_FILE (1 << 20)
#define DEFAULT_CONFIG "/etc/unloop/unloop.conf"

/* Where settings come from, later ones winning. */
struct config_source {
	const char *path; /* NULL for DEFAULT_CONFIG, which need not exist */
	VEC(const char *) lines;
	const char *scheme;
};

/* Applies the lines of @text. Errors read "NAME:LINE: cause". */
int config_parse(struct config *config, const char *name, const char *text, size_t len,
		 struct error *err);

/* Initialises @config from @source, key included. On failure there is nothing to free. */
int config_load(struct config *config, const struct config_source *source, struct error *err);

/* The key of a setting that differs and that a running daemon cannot change, or NULL. */
const char *config_needs_restart(const struct config *old, const struct config *new);

enum iface_mode config_iface_mode(const struct config *config, const char *name);
u64 config_iface_capacity(const struct config *config, const char *name);

/* The keys, up to a NULL. */
const char *config_key(size_t index);

#endif
