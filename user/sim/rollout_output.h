/* SPDX-License-Identifier: GPL-2.0 */
/* A roll-out's figures, for people and for scripts. */
#ifndef UNLOOP_ROLLOUT_OUTPUT_H
#define UNLOOP_ROLLOUT_OUTPUT_H

#include "sim/rollout.h"
#include "util/json.h"

/* Returns 0 or -ENOMEM. */
int rollout_print(FILE *out, const struct topo *topo, const struct rollout *rollout);

/* Adds the member "rollout" to @doc, and returns it. */
struct json_object *rollout_json(struct json_object *doc, const struct topo *topo,
				 const struct rollout *rollout);

#endif
