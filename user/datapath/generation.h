/* SPDX-License-Identifier: GPL-2.0 */
/* One loading of the programs, around arrays of words of one size. */
#ifndef UNLOOP_GENERATION_H
#define UNLOOP_GENERATION_H

#include "bpf/shared/control.h"
#include "util/error.h"
#include "util/vec.h"

#define SHARED_MAP ".bss"

struct bpf_object;

enum program {
	PROGRAM_XDP,
	PROGRAM_INGRESS,
	PROGRAM_EGRESS,
	PROGRAM_MODULE,
	PROGRAM_JIFFIES,
	PROGRAM_COUNT,
};

struct named_map {
	char name[16];
	int fd;
};

struct generation {
	struct ul_sizes sizes;
	u32 flows;
	bool tunnel;
	int program[PROGRAM_COUNT];
	u32 id[PROGRAM_COUNT];
	VEC(struct named_map) maps;
};

static inline bool sizes_cover(struct ul_sizes sizes, struct ul_sizes need)
{
	return sizes.prefixes >= need.prefixes && sizes.tables >= need.tables;
}

/*
 * @gen is zeroed but for its sizes, flows and tunnel. Takes over each map of
 * @earlier, which may be NULL, unless its size changes.
 */
int generation_load(struct generation *gen, const struct generation *earlier, struct error *err);

/*
 * Opens the loaded program @id and its maps, if it is unloop's: -ENOENT if not.
 * Whatever its type, it takes the place of PROGRAM_XDP.
 */
int generation_find(struct generation *gen, u32 id);

/* The same for a loaded object with one program. */
int generation_keep(struct generation *gen, const struct bpf_object *object);
void generation_free(struct generation *gen);

/* The descriptor of the program @id, or -1. @gen may be NULL. */
int generation_program(const struct generation *gen, u32 id);

/* The descriptor of the map whose name ends in @name, or -1. */
int generation_map(const struct generation *gen, const char *name);

/* The first @size bytes of its value, or NULL with errno set. */
void *generation_mmap(const struct generation *gen, const char *name, size_t size);

/* Silences libbpf, but keeps what it says for libbpf_reason(). */
void libbpf_listen(void);

/* Why the call that returned @code failed, in the kernel's words if it gave any. */
const char *libbpf_reason(int code);

#endif
