// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "datapath/preload.h"

static void *load(void *ctx)
{
	struct preload *preload = ctx;

	preload->gen = (struct generation){ .sizes = preload->sizes,
					    .flows = preload->earlier->flows,
					    .tunnel = preload->earlier->tunnel };
	preload->ret = generation_load(&preload->gen, preload->earlier, &preload->err);
	preload->done = true;
	return NULL;
}

bool preload_busy(const struct preload *preload)
{
	return preload->joinable && !preload->done;
}

void preload_start(struct preload *preload, const struct generation *earlier, struct ul_sizes sizes)
{
	int ret;

	if (preload_busy(preload))
		return;
	preload_cancel(preload);
	preload->earlier = earlier;
	preload->sizes = sizes;
	ret = pthread_create(&preload->thread, NULL, load, preload);
	preload->joinable = !ret;
	if (ret)
		preload->ret =
			fail(&preload->err, -ret, "cannot start a thread: %s", strerror(ret));
}

bool preload_covers(const struct preload *preload, struct ul_sizes need)
{
	return preload->earlier && sizes_cover(preload->sizes, need);
}

int preload_wait(struct preload *preload)
{
	if (preload->joinable)
		pthread_join(preload->thread, NULL);
	preload->joinable = false;
	return preload->ret;
}

int preload_take(struct preload *preload, struct generation *gen, struct error *err)
{
	int ret = preload_wait(preload);

	*gen = preload->gen;
	if (ret)
		*err = preload->err;
	memset(preload, 0, sizeof(*preload));
	return ret;
}

void preload_cancel(struct preload *preload)
{
	struct generation gen;
	struct error ignored;

	preload_take(preload, &gen, &ignored);
	generation_free(&gen);
}

size_t preload_memory(const struct preload *preload)
{
	size_t words = 0;

	if (!preload->done || preload->ret)
		return 0;
	if (preload->sizes.prefixes != preload->earlier->sizes.prefixes)
		words += preload->sizes.prefixes;
	if (preload->sizes.tables != preload->earlier->sizes.tables)
		words += preload->sizes.tables;
	return words * sizeof(u32);
}
