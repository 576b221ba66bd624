// SPDX-License-Identifier: GPL-2.0
#include "daemon/daemon.h"
#include "daemon/policy.h"

/* The first protected prefix of the IGP's that @entry concerns, or NULL. */
static const struct prefix *first_concerned(const struct daemon *d,
					    const struct policy_entry *entry)
{
	vec_for_each(known, &d->router.fib.entries) {
		if (known->igp && known->claim == CLAIM_PROTECTED &&
		    policy_concerns(entry, &known->prefix))
			return &known->prefix;
	}
	return NULL;
}

/* What a rule really sends elsewhere is not ours to protect, and leaves protection full. */
static bool find_gap(const struct daemon *d, struct error *why)
{
	for (size_t i = 0; i < d->policy.count; i++) {
		if (d->policy.entries[i].excess && first_concerned(d, &d->policy.entries[i])) {
			policy_explain(&d->policy.entries[i], why);
			return true;
		}
	}
	for_each_port(port, &d->router) {
		if (port->bound &&
		    stack_stops_repairs(d->stack, port->ifindex, port->address.family, why))
			return true;
	}
	return false;
}

static void install(struct daemon *d)
{
	struct datapath_rule rules[DATAPATH_MAX_RULES];

	for (size_t i = 0; i < d->policy.count; i++)
		rules[i] = d->policy.entries[i].match;
	datapath_set_rules(d->dp, rules, d->policy.count);
}

static void tell_habits(struct daemon *d)
{
	struct kernel_habits habits = {
		{ stack_hash_policy(d->stack, false), stack_hash_policy(d->stack, true) },
		{ d->policy.short_len[0], d->policy.short_len[1] },
		stack_has_firewall(d->stack),
	};

	if (same_bytes(&habits, &d->router.habits, sizeof(habits)))
		return;
	d->router.habits = habits;
	claims_review(&d->router);
}

void policy_step(struct daemon *d)
{
	bool rejected = d->policy.rejects;

	if (d->rules.changed || d->routes.side.changed || d->links.changed) {
		d->rules.changed = d->routes.side.changed = false;
		policy_compile(&d->policy, &d->rules, &d->routes.side, &d->links);
		install(d);
		stack_note_rules(d->stack, &d->policy.for_stack);
		d->ifaces.stale |= rejected != d->policy.rejects;
		d->gap_at = 0;
	}
	tell_habits(d);
	datapath_set_marks(d->dp, stack_marks(d->stack));
	if (!router_due(&d->router, d->gap_at))
		return;
	d->gap_at = d->router.now + HEARTBEAT;
	if (!find_gap(d, &d->router.gap))
		d->router.gap.text[0] = '\0';
}

void policy_list(const struct daemon *d, struct json_object *list)
{
	for (size_t i = 0; i < d->policy.count; i++) {
		const struct policy_entry *entry = &d->policy.entries[i];
		struct prefix dst = entry->match.dst;
		struct json_object *item;
		struct error why;

		if (!first_concerned(d, entry))
			continue;
		dst.family = entry->match.family ?: AF_INET;
		policy_explain(entry, &why);
		item = json_push_object(list);
		json_set_string(item, "destination", prefix_str(&dst));
		json_set_string(item, "reason", why.text);
	}
}
