// SPDX-License-Identifier: GPL-2.0
#include <bpf/bpf.h>
#include <libgen.h>
#include <linux/magic.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "datapath/entry.h"
#include "entry.skel.h"

#define SYSTEM_MOUNT "/sys/fs/bpf"
#define JUMP_TABLE "ul_current"

enum slot {
	SLOT_CURRENT,
	SLOT_TRIAL,
};

static bool is_bpffs(const char *path)
{
	struct statfs fs;

	return !statfs(path, &fs) && (u32)fs.f_type == BPF_FS_MAGIC;
}

/* Network namespaces share the machine's file system. */
void entry_locate(struct entry *entry, const char *run_dir)
{
	struct stat namespace;
	char own[PATH_MAX / 2];

	snprintf(own, sizeof(own), "%s/bpf", run_dir);
	if (is_bpffs(own))
		snprintf(entry->pin, sizeof(entry->pin), "%s/current", own);
	else if (is_bpffs(SYSTEM_MOUNT) && !stat("/proc/thread-self/ns/net", &namespace))
		snprintf(entry->pin, sizeof(entry->pin), SYSTEM_MOUNT "/unloop/current-%ju",
			 (uintmax_t) namespace.st_ino);
}

static int set_slot(const struct entry *entry, u32 slot, int program)
{
	return bpf_map_update_elem(generation_map(&entry->gen, JUMP_TABLE), &slot, &program, 0);
}

static int pin(const struct entry *entry)
{
	char path[sizeof(entry->pin)];

	mkdir(dirname(memcpy(path, entry->pin, sizeof(path))), 0700);
	entry_unpin(entry);
	return bpf_obj_pin(generation_map(&entry->gen, JUMP_TABLE), entry->pin);
}

static int load(struct entry *entry)
{
	struct entry_bpf *skel;
	int ret;

	libbpf_listen();
	skel = entry_bpf__open_and_load();
	if (!skel)
		return -errno;
	ret = bpf_prog_bind_map(bpf_program__fd(skel->progs.unloop_entry),
				bpf_map__fd(skel->maps.bss), NULL);
	ret = ret ?: generation_keep(&entry->gen, skel->obj);
	entry_bpf__destroy(skel);
	return ret;
}

bool entry_open(struct entry *entry, int program)
{
	if (entry_id(entry) || !entry->pin[0])
		return entry_id(entry);
	if (!load(entry) && !set_slot(entry, SLOT_CURRENT, program) && !pin(entry))
		return true;
	entry_close(entry);
	entry->pin[0] = '\0';
	return false;
}

/* One that cannot be pinned is kept too: to replace it might reset a link. */
void entry_adopt(struct entry *entry, u32 id, int program)
{
	u32 trial = SLOT_TRIAL;

	if (entry_id(entry) || generation_find(&entry->gen, id))
		return;
	if (set_slot(entry, trial, program)) {
		entry_close(entry);
		return;
	}
	bpf_map_delete_elem(generation_map(&entry->gen, JUMP_TABLE), &trial);
	entry->inherited = true;
	if (entry->pin[0])
		pin(entry);
}

u32 entry_target(const struct generation *gen)
{
	int fd = generation_map(gen, JUMP_TABLE);
	u32 slot = SLOT_CURRENT, id;

	return fd < 0 || bpf_map_lookup_elem(fd, &slot, &id) ? 0 : id;
}

int entry_point(const struct entry *entry, int program)
{
	return entry_id(entry) ? set_slot(entry, SLOT_CURRENT, program) : 0;
}

void entry_unpin(const struct entry *entry)
{
	if (entry->pin[0])
		unlink(entry->pin);
}

void entry_close(struct entry *entry)
{
	generation_free(&entry->gen);
}
