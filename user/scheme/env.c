// SPDX-License-Identifier: GPL-2.0
/* What bpf/shared/decide.h asks of its surroundings. On-demand entries are computed on the spot. */
#include "scheme/env.h"

static inline const struct ul_state *ul_env_state(const struct ul_env *env)
{
	return env->state;
}

static inline u32 ul_env_word(const struct ul_env *env, u32 index)
{
	for (u32 i = 1; i < env->count; i++) {
		u32 at = index - env->state->view[i].tables;

		if (at < env->views[i].tables.len)
			return env->views[i].tables.words[at];
	}
	return 0;
}

static bool ul_env_demand(const struct ul_env *env, struct ul_packet *packet, u32 index, u32 *slot)
{
	const struct scheme_job *job = index < env->count ? env->views[index].job : NULL;
	struct dest_exit exit = { .node = packet->dest % UL_MAX_DESTS };
	struct dest router = { &exit, 1 };
	struct ul_demand_value answer;
	u16 flags[UL_MAX_SLOTS];

	if (!job)
		return false;
	for (u32 i = 0; i < UL_MAX_SLOTS; i++)
		flags[i] = env->state->port[env->state->view[index].port[i] % UL_MAX_PORTS].flags;
	if (lols_demand(job->topo, env->views[index].router,
			job->dests ? &job->dests[exit.node] : &router, flags, &packet->blacklist,
			&answer))
		return false;
	packet->blacklist = answer.blacklist;
	*slot = answer.slot;
	return true;
}

#include "bpf/shared/exits.h"

enum ul_verdict env_decide(const struct ul_env *env, struct ul_packet *packet)
{
	return ul_decide_all(env, packet);
}

#define VERDICT_WORDS(id, name, text) { name, text },

static const struct {
	const char *name, *text;
} verdicts[] = { UL_VERDICTS(VERDICT_WORDS) };

const char *verdict_name(enum ul_verdict verdict)
{
	return verdicts[verdict].name;
}

const char *verdict_text(enum ul_verdict verdict)
{
	return verdicts[verdict].text;
}
