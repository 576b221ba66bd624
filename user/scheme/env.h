/* SPDX-License-Identifier: GPL-2.0 */
/* ul_decide() in user space, over one router's state and tables. */
#ifndef UNLOOP_ENV_H
#define UNLOOP_ENV_H

#include "scheme/scheme.h"

/* What stands behind one ul_view. Its words are found at ul_view.tables, whatever that is. */
struct env_view {
	struct tables tables; /* empty if the view is not in use */

	/* For on-demand entries. Without a job, a packet that needs one is UL_V_DROP_DEMAND. */
	const struct scheme_job *job;
	u32 router;
};

struct ul_env {
	const struct ul_state *state;
	const struct env_view *views; /* indexed as ul_state.view */
	u32 count;
};

enum ul_verdict env_decide(const struct ul_env *env, struct ul_packet *packet);

const char *verdict_name(enum ul_verdict verdict);
const char *verdict_text(enum ul_verdict verdict);

#endif
