// SPDX-License-Identifier: GPL-2.0
/* A head is a whole block of PIPO, whose rule LOLS borrows. */
#include <string.h>

#include "scheme/build.h"
#include "scheme/heads.h"

#define BLOCK (UL_HDR_WORDS + 1)

struct heads {
	struct scheme_job job;
	struct build build; /* its spf has the distances to dest */
	u32 dest;
};

int heads_new(const struct topo *topo, struct heads **out, struct error *err)
{
	struct heads *heads = malloc(sizeof(*heads));
	int ret;

	if (!heads)
		return fail_nomem(err);
	heads->job = (struct scheme_job){ .scheme = &scheme_pipo, .topo = topo };
	heads->dest = TOPO_NONE;
	ret = build_init(&heads->build, &heads->job, 0, topo->routers, err);
	if (ret)
		heads_free(heads);
	else
		*out = heads;
	return ret;
}

void heads_free(struct heads *heads)
{
	if (heads)
		build_free(&heads->build);
	free(heads);
}

int heads_compile(struct heads *heads, u32 dest, u32 router, struct tables *tables,
		  struct error *err)
{
	struct build *build = &heads->build;
	struct build_router *out = &build->routers[router];
	u32 start[BLOCK + 1] = { [UL_HDR_DESTS] = 1,
				 [UL_HDR_SLOTS] = out->slot_count,
				 [UL_HDR_NOTVIA] = BLOCK,
				 [UL_HDR_WORDS] = BLOCK };

	/* A router has at most a hop and an ingress word for each slot, and one entry more. */
	if (vec_reserve(&out->words, ARRAY_SIZE(start) + 2 * out->slot_count + 1))
		return fail_nomem(err);
	if (heads->dest != dest)
		spf_to(&build->spf, dest);
	heads->dest = dest;
	memcpy(out->words.at, start, sizeof(start));
	out->words.len = ARRAY_SIZE(start);
	out->block = BLOCK;
	build->first = router;
	build->end = router + 1;
	build_plain_blocks(build, lisf_pipo);
	*tables = (struct tables){ out->words.at, out->words.len };
	out->words = (word_vec){ 0 };
	return 0;
}
