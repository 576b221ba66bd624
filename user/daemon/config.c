// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <fnmatch.h>
#include <stdio.h>
#include <sys/stat.h>

#include "daemon/config.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/units.h"

#define MAX_LINE 512
#define MIN_KEY 16

struct setting {
	const char *key;
	int (*parse)(const struct setting *s, void *field, char **words, struct error *err);
	size_t offset, size;
	u64 low, high;
	int words;
	bool fixed; /* while the daemon runs */
};

static int parse_count(const struct setting *s, void *field, char **words, struct error *err)
{
	char *end;
	u64 value = strtoull(words[0], &end, 10);

	if (!isdigit((u8)words[0][0]) || *end || value < s->low || value > s->high)
		return fail(err, -EINVAL, "'%s' is not a number from %ju to %ju", words[0],
			    (uintmax_t)s->low, (uintmax_t)s->high);
	*(u32 *)field = value;
	return 0;
}

static int parse_time(const struct setting *s, void *field, char **words, struct error *err)
{
	u64 value;

	if (parse_duration(words[0], &value))
		return fail(err, -EINVAL, "'%s' is not a duration such as 10ms or 2s", words[0]);
	if (value < s->low || value > s->high)
		return fail(err, -EINVAL, "'%s' is not from %gs to %gs", words[0],
			    (double)s->low / SEC, (double)s->high / SEC);
	*(u64 *)field = value;
	return 0;
}

static int parse_either(bool *field, const char *word, const char *yes, const char *no,
			struct error *err)
{
	if (strcmp(word, yes) && strcmp(word, no))
		return fail(err, -EINVAL, "'%s' is neither %s nor %s", word, yes, no);
	*field = !strcmp(word, yes);
	return 0;
}

#define PARSER(name)                                                                       \
	static int name(const struct setting *s __maybe_unused, void *field, char **words, \
			struct error *err)

PARSER(parse_switch)
{
	return parse_either(field, words[0], "on", "off", err);
}

PARSER(parse_encoding)
{
	return parse_either(field, words[0], "tunnel", "option", err);
}

PARSER(parse_scheme)
{
	const struct scheme *scheme = scheme_find(words[0], err);

	if (!scheme)
		return -EINVAL;
	*(const struct scheme **)field = scheme;
	return 0;
}

PARSER(parse_range)
{
	struct prefix range, *ranges = field;

	if (prefix_parse(&range, words[0]) || range.len != 8 * family_bytes(range.family) - 16)
		return fail(err, -EINVAL, "'%s' is neither an IPv4 /16 nor an IPv6 /112", words[0]);
	ranges[range.family == AF_INET6] = range;
	return 0;
}

PARSER(parse_path)
{
	if (words[0][0] != '/' || strlen(words[0]) >= s->size)
		return fail(err, -EINVAL, "'%s' is not an absolute path of under %zu bytes",
			    words[0], s->size);
	snprintf(field, s->size, "%s", words[0]);
	return 0;
}

static int add_iface(void *field, const char *pattern, struct iface_config iface, struct error *err)
{
	struct config *config = container_of(field, struct config, ifaces);

	if (strlen(pattern) >= sizeof(iface.pattern))
		return fail(err, -EINVAL, "'%s' is too long for an interface name", pattern);
	snprintf(iface.pattern, sizeof(iface.pattern), "%s", pattern);
	return vec_push(&config->ifaces, iface) ? fail_nomem(err) : 0;
}

PARSER(parse_iface)
{
	static const char *const modes[] = {
		[IFACE_AUTO] = "auto",
		[IFACE_XDP] = "xdp",
		[IFACE_STACK] = "stack",
		[IFACE_OFF] = "off",
	};

	for (size_t mode = 0; mode < ARRAY_SIZE(modes); mode++) {
		if (!strcmp(words[1], modes[mode]))
			return add_iface(field, words[0],
					 (struct iface_config){ .mode = mode, .has_mode = true },
					 err);
	}
	return fail(err, -EINVAL, "'%s' is not one of auto, xdp, stack and off", words[1]);
}

PARSER(parse_capacity)
{
	struct iface_config iface = { 0 };

	if (parse_rate(words[1], &iface.capacity) || !iface.capacity)
		return fail(err, -EINVAL, "'%s' is not a rate such as 100mbit", words[1]);
	return add_iface(field, words[0], iface, err);
}

#define FIELD(name) offsetof(struct config, name), sizeof(((struct config *)0)->name)
#define HOUR (3600 * SEC)

static const struct setting settings[] = {
	{ "version", parse_count, FIELD(version), 1, CONFIG_VERSION, 1, false },
	{ "scheme", parse_scheme, FIELD(scheme), 0, 0, 1, true },
	{ "protect", parse_count, FIELD(protect), 1, 3, 1, true },
	{ "encoding", parse_encoding, FIELD(tunnel), 0, 0, 1, true },
	{ "notvia-range", parse_range, FIELD(notvia), 0, 0, 1, true },
	{ "probe-interval", parse_time, FIELD(probe_interval), MSEC, 10 * SEC, 1, false },
	{ "probe-count", parse_count, FIELD(probe_count), 1, 255, 1, false },
	{ "echo", parse_switch, FIELD(echo), 0, 0, 1, false },
	{ "remote-lfa", parse_switch, FIELD(remote_lfa), 0, 0, 1, false },
	{ "carrier-poll", parse_time, FIELD(carrier_poll), 0, 100 * MSEC, 1, false },
	{ "hello-interval", parse_time, FIELD(hello_interval), 10 * MSEC, 60 * SEC, 1, false },
	{ "hold-down", parse_time, FIELD(hold_down), 0, HOUR, 1, false },
	{ "suppress", parse_time, FIELD(suppress), 0, HOUR, 1, false },
	{ "lease", parse_time, FIELD(lease), SEC, HOUR, 1, false },
	{ "patience", parse_time, FIELD(patience), SEC, HOUR, 1, false },
	{ "install-delay", parse_time, FIELD(install_delay), 0, 60 * SEC, 1, false },
	{ "max-fib-time", parse_time, FIELD(max_fib_time), MSEC, 60 * SEC, 1, false },
	{ "completion-messages", parse_switch, FIELD(completions), 0, 0, 1, false },
	{ "observe", parse_switch, FIELD(observe), 0, 0, 1, true },
	{ "key-file", parse_path, FIELD(key_file), 0, 0, 1, false },
	{ "interface", parse_iface, FIELD(ifaces), 0, 0, 2, false },
	{ "software-xdp", parse_switch, FIELD(software_xdp), 0, 0, 1, false },
	{ "famtar-capacity", parse_capacity, FIELD(ifaces), 0, 0, 2, false },
	{ "famtar-flows", parse_count, FIELD(famtar_flows), 1, 1 << 24, 1, true },
	{ "famtar-idle", parse_time, FIELD(famtar_idle), 100 * MSEC, HOUR, 1, true },
	{ "famtar-interval", parse_time, FIELD(famtar_interval), 10 * MSEC, HOUR, 1, false },
	{ "famtar-high", parse_count, FIELD(famtar_high), 1, 100, 1, false },
	{ "famtar-low", parse_count, FIELD(famtar_low), 1, 100, 1, false },
	{ "famtar-cost", parse_count, FIELD(famtar_cost), 1, 65534, 1, false },
	{ "famtar-ttl-check", parse_switch, FIELD(famtar_ttl_check), 0, 0, 1, false },
	{ "famtar-normalize-ttl", parse_switch, FIELD(famtar_normalize_ttl), 0, 0, 1, true },
};

const char *config_key(size_t index)
{
	return index < ARRAY_SIZE(settings) ? settings[index].key : NULL;
}

static int apply(struct config *config, char **words, int count, struct error *err)
{
	for (const struct setting *s = settings; s < settings + ARRAY_SIZE(settings); s++) {
		int ret;

		if (strcmp(words[0], s->key))
			continue;
		if (count - 1 != s->words)
			return fail(err, -EINVAL, "%s takes %s", s->key,
				    s->words == 1 ? "one value" : "an interface and a value");
		config->probes_fixed |= s->offset == offsetof(struct config, probe_interval) ||
					s->offset == offsetof(struct config, probe_count);
		ret = s->parse(s, (char *)config + s->offset, words + 1, err);
		if (ret)
			error_prefix(err, "%s", s->key);
		return ret;
	}
	return fail(err, -EINVAL, "unknown key '%s'; see unloop.conf(5)", words[0]);
}

static int parse_line(struct config *config, const char *text, size_t len, struct error *err)
{
	char line[MAX_LINE], *words[4], *rest = NULL;
	const char *comment = memchr(text, '#', len);
	int count = 0;

	if (comment)
		len = comment - text;
	if (len >= sizeof(line))
		return fail(err, -EINVAL, "the line is longer than %d bytes", MAX_LINE - 1);
	for (size_t i = 0; i < len; i++) {
		if (iscntrl((u8)text[i]) && !isspace((u8)text[i]))
			return fail(err, -EINVAL, "control character 0x%02x; is this UTF-8 text?",
				    text[i]);
		line[i] = isspace((u8)text[i]) ? ' ' : text[i];
	}
	line[len] = '\0';
	while (count < 4 && (words[count] = strtok_r(count ? NULL : line, " ", &rest)))
		count++;
	return count ? apply(config, words, count, err) : 0;
}

int config_parse(struct config *config, const char *name, const char *text, size_t len,
		 struct error *err)
{
	size_t at = len >= 3 && !memcmp(text, "\xef\xbb\xbf", 3) ? 3 : 0;

	for (unsigned int line = 1; at < len; line++) {
		const char *end = memchr(text + at, '\n', len - at);
		size_t count = end ? (size_t)(end - text) - at : len - at;
		int ret = parse_line(config, text + at, count, err);

		if (ret) {
			error_prefix(err, "%s:%u", name, line);
			return ret;
		}
		at += count + 1;
	}
	return 0;
}

static int load_file(struct config *config, const char *path, struct error *err)
{
	size_t len;
	char *text;
	int ret = file_read(path, CONFIG_MAX_FILE, &text, &len, err);

	if (ret) {
		error_prefix(err, "%s", path);
		return ret;
	}
	ret = config_parse(config, path, text, len, err);
	free(text);
	return ret;
}

static int load_key(struct config *config, struct error *err)
{
	const char *path = config->key_file;
	size_t len, used;
	struct stat st;
	char *text;
	int ret = file_read(path, CONFIG_MAX_KEY, &text, &len, err);

	if (ret) {
		error_prefix(err, "key-file %s", path);
		return ret;
	}
	for (used = len; used && isspace((u8)text[used - 1]);)
		used--;
	memcpy(config->key.bytes, text, used);
	config->key.len = used;
	explicit_bzero(text, len);
	free(text);
	if (used < MIN_KEY)
		return fail(err, -EINVAL, "key-file %s: the key has %zu bytes, and needs %d", path,
			    used, MIN_KEY);
	if (!stat(path, &st) && st.st_mode & (S_IROTH | S_IWOTH))
		return fail(err, -EPERM, "key-file %s: open to every user; chmod 600 it", path);
	return 0;
}

static int load(struct config *config, const struct config_source *source, struct error *err)
{
	int ret = load_file(config, source->path ?: DEFAULT_CONFIG, err);

	if (ret && (source->path || ret != -ENOENT))
		return ret;
	vec_for_each(line, &source->lines) {
		if (parse_line(config, *line, strlen(*line), err)) {
			error_prefix(err, "--set");
			return -EINVAL;
		}
	}
	if (source->scheme && !(config->scheme = scheme_find(source->scheme, err)))
		return -EINVAL;
	if (config->famtar_low >= config->famtar_high)
		return fail(err, -EINVAL, "famtar-low (%u) must be below famtar-high (%u)",
			    config->famtar_low, config->famtar_high);
	return config->key_file[0] ? load_key(config, err) : 0;
}

int config_load(struct config *config, const struct config_source *source, struct error *err)
{
	int ret;

	config_init(config);
	ret = load(config, source, err);
	if (ret)
		config_free(config);
	return ret;
}

const char *config_needs_restart(const struct config *old, const struct config *new)
{
	for (const struct setting *s = settings; s < settings + ARRAY_SIZE(settings); s++) {
		if (s->fixed && memcmp((char *)old + s->offset, (char *)new + s->offset, s->size))
			return s->key;
	}
	return NULL;
}

enum iface_mode config_iface_mode(const struct config *config, const char *name)
{
	enum iface_mode mode = IFACE_AUTO;

	vec_for_each(iface, &config->ifaces) {
		if (iface->has_mode && !fnmatch(iface->pattern, name, 0))
			mode = iface->mode;
	}
	return mode;
}

u64 config_iface_capacity(const struct config *config, const char *name)
{
	u64 capacity = 0;

	vec_for_each(iface, &config->ifaces) {
		if (iface->capacity && !fnmatch(iface->pattern, name, 0))
			capacity = iface->capacity;
	}
	return capacity;
}
