// SPDX-License-Identifier: GPL-2.0
/* The counters of bpf/shared/counters.h, which each CPU keeps for itself. */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "bpf/shared/counters.h"
#include "datapath/internal.h"

#define DESCRIPTION(id, name, text) { name, text },

static const struct {
	const char *name;
	const char *help;
} counters[] = { UL_COUNTERS(DESCRIPTION) };

size_t datapath_counter_count(void)
{
	return UL_C_COUNT;
}

const char *datapath_counter_name(size_t counter)
{
	return counters[counter].name;
}

const char *datapath_counter_help(size_t counter)
{
	return counters[counter].help;
}

/* Gives UL_C_COUNT values for each CPU, and returns the number of CPUs or an error. */
static int read_counters(int fd, u64 **values)
{
	int cpus = libbpf_num_possible_cpus();
	u32 key = 0;

	*values = NULL;
	if (cpus < 0)
		return cpus;
	*values = calloc(cpus * UL_C_COUNT, sizeof(**values));
	if (!*values)
		return -ENOMEM;
	return bpf_map_lookup_elem(fd, &key, *values) ?: cpus;
}

int datapath_counters(const struct datapath *dp, u64 *values)
{
	u64 *all;
	int cpus = read_counters(generation_map(&dp->gen, "ul_counters"), &all);

	memset(values, 0, sizeof(struct ul_counts));
	for (int i = 0; i < cpus * UL_C_COUNT; i++)
		values[i % UL_C_COUNT] += all[i];
	free(all);
	return min(cpus, 0);
}

void counters_inherit(struct datapath *dp, int fd)
{
	u32 key = 0;
	u64 *all;

	if (read_counters(fd, &all) > 0)
		bpf_map_update_elem(generation_map(&dp->gen, "ul_counters"), &key, all, BPF_ANY);
	free(all);
}
