// SPDX-License-Identifier: GPL-2.0
/*
 * Only descriptors are kept of a generation. libbpf's object, with its copies
 * of the instructions and types, is freed as soon as the kernel has them.
 */
#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "datapath/generation.h"
#include "unloop.skel.h"
#include "util/log.h"

#define PROGRAM_PREFIX "unloop_"
#define MAX_MAPS 64 /* the kernel's limit for one program */

static _Thread_local char first_warning[256];

static int keep_warning(enum libbpf_print_level level, const char *fmt, va_list args)
{
	char *text;

	if (level != LIBBPF_WARN || vasprintf(&text, fmt, args) < 0)
		return 0;
	/* A verifier's log is too long for a line of ours. */
	if (log_level >= LOG_DEBUG)
		fputs(text, stderr);
	if (!first_warning[0])
		snprintf(first_warning, sizeof(first_warning), "%.*s", (int)strcspn(text, "\n"),
			 text);
	free(text);
	return 0;
}

void libbpf_listen(void)
{
	first_warning[0] = '\0';
	libbpf_set_print(keep_warning);
}

const char *libbpf_reason(int code)
{
	static const char marker[] = "Kernel error message: ";
	const char *extack = strstr(first_warning, marker);

	return extack ? extack + strlen(marker) : strerror(-code);
}

static bool ends_with(const char *text, const char *end)
{
	size_t len = strlen(text);

	return len >= strlen(end) && !strcmp(text + len - strlen(end), end);
}

int generation_program(const struct generation *gen, u32 id)
{
	for (int i = 0; gen && id && i < PROGRAM_COUNT; i++) {
		if (gen->id[i] == id)
			return gen->program[i];
	}
	return -1;
}

int generation_map(const struct generation *gen, const char *name)
{
	vec_for_each(map, &gen->maps) {
		if (ends_with(map->name, name))
			return map->fd;
	}
	return -1;
}

void *generation_mmap(const struct generation *gen, const char *name, size_t size)
{
	int fd = generation_map(gen, name);
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	return memory == MAP_FAILED ? NULL : memory;
}

/* Takes @fd, which may be an error, in any case. */
static int keep_map(struct generation *gen, const char *name, int fd)
{
	struct named_map map = { .fd = fd };

	if (fd < 0)
		return -errno;
	snprintf(map.name, sizeof(map.name), "%s", name);
	if (!vec_push(&gen->maps, map))
		return 0;
	close(fd);
	return -ENOMEM;
}

/* The kernel wants the value's type to have the value's size. */
static int size_words(struct unloop_bpf *skel, struct bpf_map *map, u32 words)
{
	const struct btf *btf = bpf_object__btf(skel->obj);

	btf_array(btf__type_by_id(btf, bpf_map__btf_value_type_id(map)))->nelems = words;
	return bpf_map__set_value_size(map, words * sizeof(u32));
}

static int share_maps(struct unloop_bpf *skel, const struct generation *gen,
		      const struct generation *earlier)
{
	struct bpf_map *map;
	int ret = 0;

	bpf_object__for_each_map(map, skel->obj)
	{
		char name[sizeof(earlier->maps.at->name)];

		if (ret || map == skel->maps.rodata ||
		    (map == skel->maps.ul_prefixes &&
		     gen->sizes.prefixes != earlier->sizes.prefixes) ||
		    (map == skel->maps.ul_tables && gen->sizes.tables != earlier->sizes.tables))
			continue;
		snprintf(name, sizeof(name), "%s", bpf_map__name(map));
		ret = bpf_map__reuse_fd(map, generation_map(earlier, name));
	}
	return ret;
}

static int duplicate(int fd)
{
	return fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
}

static int program_info(int fd, struct bpf_prog_info *info)
{
	u32 len = sizeof(*info);

	return bpf_obj_get_info_by_fd(fd, info, &len);
}

static int keep_program(struct generation *gen, enum program which,
			const struct bpf_program *program)
{
	struct bpf_prog_info info = { 0 };
	int ret;

	gen->program[which] = duplicate(bpf_program__fd(program));
	ret = gen->program[which] < 0 ? -errno : program_info(gen->program[which], &info);
	gen->id[which] = info.id;
	return ret;
}

static int keep_maps(struct generation *gen, const struct bpf_object *object)
{
	struct bpf_map *map;
	int ret = 0;

	bpf_object__for_each_map(map, object) ret =
		ret ?: keep_map(gen, bpf_map__name(map), duplicate(bpf_map__fd(map)));
	return ret;
}

int generation_keep(struct generation *gen, const struct bpf_object *object)
{
	int ret = keep_program(gen, PROGRAM_XDP, bpf_object__next_program(object, NULL));

	return ret ?: keep_maps(gen, object);
}

static int keep_descriptors(struct generation *gen, const struct unloop_bpf *skel)
{
	const struct bpf_program *programs[PROGRAM_COUNT] = {
		[PROGRAM_XDP] = skel->progs.unloop_xdp,
		[PROGRAM_INGRESS] = skel->progs.unloop_ingress,
		[PROGRAM_EGRESS] = skel->progs.unloop_egress,
		[PROGRAM_MODULE] = skel->progs.unloop_module,
		[PROGRAM_JIFFIES] = skel->progs.unloop_jiffies,
	};
	int ret = 0;

	for (int i = 0; i < PROGRAM_COUNT && !ret; i++)
		ret = keep_program(gen, i, programs[i]);
	return ret ?: keep_maps(gen, skel->obj);
}

static int load(struct generation *gen, struct unloop_bpf *skel, const struct generation *earlier)
{
	int ret = bpf_map__set_max_entries(skel->maps.ul_flows, max(gen->flows, 1));

	skel->rodata->ul_sizes = gen->sizes;
	skel->rodata->ul_uses = (struct ul_uses){ gen->flows, gen->tunnel };
	ret = ret ?: size_words(skel, skel->maps.ul_prefixes, gen->sizes.prefixes);
	ret = ret ?: size_words(skel, skel->maps.ul_tables, gen->sizes.tables);
	if (!ret && earlier)
		ret = share_maps(skel, gen, earlier);
	ret = ret ?: unloop_bpf__load(skel);
	return ret ?: keep_descriptors(gen, skel);
}

int generation_load(struct generation *gen, const struct generation *earlier, struct error *err)
{
	struct unloop_bpf *skel;
	int ret;

	libbpf_listen();
	skel = unloop_bpf__open();
	ret = skel ? load(gen, skel, earlier) : -errno;
	unloop_bpf__destroy(skel);
	if (!ret)
		return 0;
	generation_free(gen);
	if (ret == -EPERM)
		return fail(
			err, ret,
			"cannot load the data plane: it needs CAP_BPF, CAP_NET_ADMIN and CAP_PERFMON");
	return fail(err, ret, "cannot load the data plane: %s",
		    first_warning[0] ? first_warning : strerror(-ret));
}

static int find_map(struct generation *gen, u32 id)
{
	struct bpf_map_info info = { 0 };
	int fd = bpf_map_get_fd_by_id(id);
	u32 len = sizeof(info);

	if (fd >= 0)
		bpf_obj_get_info_by_fd(fd, &info, &len);
	return keep_map(gen, info.name, fd);
}

int generation_find(struct generation *gen, u32 id)
{
	u32 ids[MAX_MAPS];
	struct bpf_prog_info info = { .nr_map_ids = MAX_MAPS, .map_ids = (uintptr_t)ids };
	int fd = bpf_prog_get_fd_by_id(id), ret;

	if (fd < 0)
		return fd;
	*gen = (struct generation){ .program[PROGRAM_XDP] = fd, .id[PROGRAM_XDP] = id };
	ret = program_info(fd, &info);
	if (!ret && strncmp(info.name, PROGRAM_PREFIX, strlen(PROGRAM_PREFIX)))
		ret = -ENOENT;
	for (u32 i = 0; !ret && i < min(info.nr_map_ids, MAX_MAPS); i++)
		ret = find_map(gen, ids[i]);
	if (ret)
		generation_free(gen);
	return ret;
}

void generation_free(struct generation *gen)
{
	for (int i = 0; i < PROGRAM_COUNT; i++) {
		if (gen->program[i] > 0)
			close(gen->program[i]);
	}
	vec_for_each(map, &gen->maps)
		close(map->fd);
	vec_free(&gen->maps);
	*gen = (struct generation){ 0 };
}
