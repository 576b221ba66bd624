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

/* Adds up what every CPU has counted. The map may be of a release with fewer counters, or more. */
static int sum_counters(int fd, u64 *values)
{
	int cpus = libbpf_num_possible_cpus(), ret;
	struct bpf_map_info info = { 0 };
	u32 key = 0, len = sizeof(info);
	size_t count;
	u64 *all;

	memset(values, 0, sizeof(struct ul_counts));
	ret = cpus < 0 ? cpus : bpf_obj_get_info_by_fd(fd, &info, &len);
	if (ret)
		return ret;
	count = info.value_size / sizeof(*all);
	all = calloc(cpus, info.value_size);
	ret = all ? bpf_map_lookup_elem(fd, &key, all) : -ENOMEM;
	for (size_t i = 0; !ret && i < cpus * count; i++) {
		if (i % count < UL_C_COUNT)
			values[i % count] += all[i];
	}
	free(all);
	return ret;
}

int datapath_counters(const struct datapath *dp, u64 *values)
{
	return sum_counters(generation_map(&dp->gen, "ul_counters"), values);
}

/* The sums become the first CPU's. */
void counters_inherit(struct datapath *dp, int fd)
{
	u64 *all = calloc(max(libbpf_num_possible_cpus(), 1) * UL_C_COUNT, sizeof(*all));
	u32 key = 0;

	if (all && !sum_counters(fd, all))
		bpf_map_update_elem(generation_map(&dp->gen, "ul_counters"), &key, all, BPF_ANY);
	free(all);
}
