// SPDX-License-Identifier: GPL-2.0
#include "stack/stack.h"

#include <string.h>

#include "stack/firewall.h"
#include "stack/hold_table.h"
#include "stack/mark_tables.h"
#include "stack/rp_filter.h"
#include "stack/survey_cache.h"
#include "stack/last_resort.h"
#include "util/hash.h"
#include "util/log.h"

/* A VLAN on a bond of devices is as deep as XDP reaches. */
#define MAX_DEPTH 3

#define CAPTURED "%s is promiscuous, as for a packet capture"

struct stack {
	struct survey_cache cache;
	struct loosened loosened;
	struct last_resort resort;
	bool way_open; /* or may be, left by an earlier daemon */
	bool resort_failed;
	u64 digest; /* of the survey that the daemon last heard of */

	/* From stack_update(). Until its first call, what an earlier daemon left stays. */
	bool has_plane;
	bool repairing;
	int module_prog;
	struct ul_port given[UL_MAX_PORTS];
	struct ul_port ports[UL_MAX_PORTS]; /* the same, without the uplinks */

	struct stack_rules rules;
	stack_hold_vec holds;
	bool holding; /* or may be */
	u8 marks;
	u64 marking; /* a digest of what the tables for them were made from; 0 if there are none */
};

int stack_open(const char *run_dir, struct stack **out, struct error *err)
{
	struct stack *stack = calloc(1, sizeof(*stack));
	int ret;

	if (!stack)
		return fail_nomem(err);
	ret = rp_filter_open(&stack->loosened, run_dir, err);
	if (!ret)
		ret = survey_cache_open(&stack->cache, err);
	if (ret) {
		rp_filter_close(&stack->loosened);
		free(stack);
		return ret;
	}
	stack->way_open = stack->holding = true;
	stack->marking = 1;
	stack->digest = survey_cache_digest(&stack->cache);
	*out = stack;
	return 0;
}

static int sync_holds(struct stack *stack, struct error *err)
{
	bool wanted = stack->repairing && stack->holds.len;
	int ret = 0;

	for (int v6 = 0; v6 < 2 && (wanted || stack->holding); v6++) {
		u32 priority = stack->rules.main_priority[v6];
		u32 ifindex = wanted && priority > 1 ? stack->resort.ifindex[v6] : 0;

		ret = hold_table_sync(stack->cache.ask[BUS_ROUTE], v6 ? AF_INET6 : AF_INET,
				      survey_find_link(&stack->cache.links, ifindex), &stack->holds,
				      priority - 1) ?:
			      ret;
	}
	stack->holding = wanted || ret;
	return ret ? fail(err, ret, "cannot change table %d: %s", STACK_HOLD_TABLE,
			  strerror(-ret)) :
		     0;
}

static int undo(struct stack *stack, struct error *err)
{
	struct survey_cache *cache = &stack->cache;
	struct mnl_socket *route = cache->ask[BUS_ROUTE];
	int holds, resort, rp_filter;

	survey_cache_listen(cache);
	survey_cache_refresh(cache);
	module_stop(&cache->module, cache->ask[BUS_GENERIC]);
	stack->repairing = false;
	holds = sync_holds(stack, err);
	if (mark_tables_close(route))
		holds = fail(err, -EIO, "cannot remove the rules for our marks");
	resort = last_resort_close(&stack->resort, route, err) ?: holds;
	if (cache->stale & STALE_LINKS)
		return fail(err, -EIO, "%s", cache->fault);
	rp_filter = rp_filter_sync(&stack->loosened, route, &cache->links, NULL, 0, err);
	return rp_filter < 0 ? rp_filter : resort;
}

void stack_close(struct stack *stack, bool restore)
{
	struct error err;

	if (!stack)
		return;
	if (restore && undo(stack, &err))
		log_error("%s", err.text);
	survey_cache_close(&stack->cache);
	rp_filter_close(&stack->loosened);
	vec_free(&stack->holds);
	free(stack);
}

int stack_restore(const char *run_dir, struct error *err)
{
	struct stack *stack;
	int ret = stack_open(run_dir, &stack, err);

	if (ret)
		return ret;
	ret = undo(stack, err);
	stack_close(stack, false);
	return ret;
}

int stack_fd(const struct stack *stack)
{
	return stack->cache.epoll;
}

/* The interfaces of the ports in @family, or of all ports, each once. */
static size_t list_interfaces(const struct ul_port *ports, u32 family, u32 *core)
{
	size_t count = 0;

	for (const struct ul_port *port = ports; port < ports + UL_MAX_PORTS; port++) {
		size_t i = 0;

		if (!port->ifindex || (family && port->family != family))
			continue;
		core[count] = port->ifindex;
		while (core[i] != port->ifindex)
			i++;
		count += i == count;
	}
	return count;
}

static void sync_last_resort(struct stack *stack)
{
	struct mnl_socket *route = stack->cache.ask[BUS_ROUTE];
	struct error err;
	int ret = 0;

	if (stack->repairing)
		ret = last_resort_open(&stack->resort, route, &stack->cache.links, stack->ports,
				       &err);
	ret = ret ?: sync_holds(stack, &err);
	if (!stack->repairing && stack->way_open)
		ret = last_resort_close(&stack->resort, route, &err) ?: ret;
	stack->way_open = stack->repairing || ret;
	stack->resort_failed = ret;
	if (ret)
		log_limited("%s", err.text);
}

static void sync_rp_filter(struct stack *stack)
{
	struct survey_cache *cache = &stack->cache;
	u32 core[UL_MAX_PORTS];
	size_t count = list_interfaces(stack->ports, AF_INET, core);
	struct error err;

	if (!(cache->stale & STALE_LINKS) && rp_filter_sync(&stack->loosened, cache->ask[BUS_ROUTE],
							    &cache->links, core, count, &err) < 0)
		log_limited("%s", err.text);
}

static u8 choose_marks(const struct stack *stack, u64 *digest)
{
	u8 marks = 0;

	for (u32 id = 1; id < UL_MAX_PORTS; id++) {
		const struct ul_port *port = &stack->ports[id];
		struct error why;

		if (!port->ifindex)
			continue;
		marks |= firewall_judge(&stack->cache, &stack->rules, stack->ports, port->ifindex,
					port->family == AF_INET6, &why);
		*digest = hash_bytes(hash_mix(*digest, (u64)id << 32 | port->ifindex),
				     port->address, sizeof(port->address));
	}
	return marks;
}

/* With @mend, also puts back what others have removed. */
static void sync_marks(struct stack *stack, bool mend)
{
	struct mnl_socket *route = stack->cache.ask[BUS_ROUTE];
	const u32 *priority = stack->rules.main_priority;
	u64 digest = (u64)priority[0] << 32 | priority[1];
	int ret = 0;

	stack->marks = choose_marks(stack, &digest);
	digest = stack->marks ? hash_mix(digest, stack->marks) : 0;
	if (stack->marking && stack->marking != digest)
		ret = mark_tables_close(route);
	if (!ret && digest && (mend || stack->marking != digest))
		ret = mark_tables_open(route, &stack->cache.links, stack->ports, stack->marks,
				       priority);
	stack->marking = ret ? 1 : digest;
	if (!ret)
		return;
	stack->marks = 0;
	log_limited("cannot change the rules for our marks: %s", strerror(-ret));
}

static void sync_module(struct stack *stack)
{
	struct mnl_socket *generic = stack->cache.ask[BUS_GENERIC];
	struct module *module = &stack->cache.module;
	u32 core[UL_MAX_PORTS];
	size_t count = list_interfaces(stack->given, AF_UNSPEC, core);
	struct error err;

	if (stack->module_prog < 0 && module->running)
		module_stop(module, generic);
	if (stack->module_prog >= 0 &&
	    module_start(module, generic, stack->module_prog, core, count, &err))
		log_limited("%s", err.text);
}

bool stack_process(struct stack *stack)
{
	u64 before = stack->digest;
	unsigned int stale;

	survey_cache_listen(&stack->cache);
	stale = stack->cache.stale;
	/* Packets may be waiting for this, and not for the survey. */
	if (stack->has_plane && (stack->resort_failed || stack->cache.stale & STALE_LAST_RESORT))
		sync_last_resort(stack);
	survey_cache_refresh(&stack->cache);
	if (stack->has_plane) {
		sync_rp_filter(stack);
		sync_module(stack);
		sync_marks(stack, stale & STALE_LAST_RESORT);
	}
	stack->digest = survey_cache_digest(&stack->cache);
	return stack->digest != before;
}

/* The rest of a port is the data plane's, and changes with every probe. */
static bool same_ports(const struct ul_port *a, const struct ul_port *b)
{
	for (size_t i = 0; i < UL_MAX_PORTS; i++) {
		if (memcmp(&a[i], &b[i], offsetof(struct ul_port, heard)))
			return false;
	}
	return true;
}

void stack_update(struct stack *stack, const struct stack_plane *plane)
{
	static const struct ul_port none[UL_MAX_PORTS];
	const struct ul_port *ports = plane->ports ? plane->ports : none;
	bool repairing = plane->ports && plane->repairing;

	if (!stack->has_plane || repairing != stack->repairing ||
	    !same_ports(ports, stack->given)) {
		memcpy(stack->given, ports, sizeof(none));
		for (u32 id = 0; id < UL_MAX_PORTS; id++)
			stack->ports[id] =
				ul_is_neighbor(&stack->given[id]) ? stack->given[id] : *none;
		stack->has_plane = true;
		stack->repairing = repairing;
		sync_last_resort(stack);
		sync_rp_filter(stack);
		sync_marks(stack, false);
	}
	stack->module_prog = plane->module_prog;
	sync_module(stack);
}

void stack_note_rules(struct stack *stack, const struct stack_rules *rules)
{
	stack->rules = *rules;
	if (stack->has_plane)
		sync_marks(stack, false);
}

u8 stack_marks(const struct stack *stack)
{
	return stack->marks;
}

void stack_hold(struct stack *stack, const stack_hold_vec *holds)
{
	size_t size = holds->len * sizeof(*holds->at);
	struct error err;

	if (holds->len == stack->holds.len && (!size || !memcmp(holds->at, stack->holds.at, size)))
		return;
	stack->holds.len = 0;
	if (size && !vec_reserve(&stack->holds, holds->len)) {
		memcpy(stack->holds.at, holds->at, size);
		stack->holds.len = holds->len;
	}
	if (sync_holds(stack, &err))
		log_limited("%s", err.text);
}

/* A packet meets the chains, filters and qdiscs of every device under its interface. */
static void judge_layers(const struct survey_cache *cache, const struct survey_link *link,
			 int depth, struct stack_verdict *verdict)
{
	char *reasons[] = { [INGRESS] = verdict->ingress, [EGRESS] = verdict->egress };
	bool vlan = !strcmp(link->kind, "vlan"), bond = !strcmp(link->kind, "bond");

	survey_note(verdict->ingress, "%s", link->reason[INGRESS]);
	survey_note(verdict->egress, "%s", link->reason[EGRESS]);
	vec_for_each(chain, &cache->nftables.chains) {
		if (!strcmp(chain->device, link->name))
			survey_note(reasons[chain->direction], "%s", chain->reason);
	}
	if (link->promiscuous) {
		survey_note(verdict->ingress, CAPTURED, link->name);
		survey_note(verdict->egress, CAPTURED, link->name);
	}
	if (!strcmp(link->kind, "veth"))
		verdict->needs_peer = true;
	if (!strcmp(link->kind, "veth") || (link->ethernet && !strcmp(link->kind, "tun")))
		survey_note(verdict->software, "%s is a software device, and keeps its offloads",
			    link->name);
	verdict->no_frames |= !vlan && !link->takes_frames && !verdict->egress[0];
	if (!vlan && !link->takes_frames)
		survey_note(verdict->egress, "%s takes no frames from XDP%s", link->name,
			    verdict->needs_peer ? ": its peer needs XDP or GRO" : "");
	if (!(vlan || bond) || depth == MAX_DEPTH)
		return;
	vec_for_each(lower, &cache->links.all) {
		if (vlan ? link->link_namespace < 0 && lower->ifindex == link->link :
			   lower->master == link->ifindex)
			judge_layers(cache, lower, depth + 1, verdict);
	}
}

/* Why XDP has no business with @link in either direction. */
static void judge_whole(const struct survey_cache *cache, const struct survey_link *link,
			char *reason)
{
	survey_note(reason, "%s", cache->fault);
	survey_note(reason, "%s", cache->nftables.found.transit);
	survey_note(reason, "%s", cache->legacy.transit);
	survey_note(reason, "%s", cache->xfrm);
	if (!link)
		survey_note(reason, "the interface is not known yet");
	else if (!link->ethernet)
		survey_note(reason, "%s is a layer-3 device", link->name);
	else if (!strcmp(link->kind, "bridge"))
		survey_note(reason, "%s is a bridge", link->name);
	else if (!strcmp(link->kind, "vlan") && link->link_namespace >= 0)
		survey_note(reason, "the parent of %s is in another namespace", link->name);
}

void stack_judge(const struct stack *stack, u32 ifindex, struct stack_verdict *verdict)
{
	const struct survey_links *links = &stack->cache.links;
	const struct survey_link *link = survey_find_link(links, ifindex);

	*verdict = (struct stack_verdict){ 0 };
	judge_whole(&stack->cache, link, verdict->ingress);
	judge_whole(&stack->cache, link, verdict->egress);
	if (!link)
		return;
	judge_layers(&stack->cache, link, 1, verdict);
	if (survey_is_strict(links, link))
		survey_note(verdict->ingress, "strict rp_filter on %s", link->name);
	verdict->loose_rpf = links->rp_filter || link->rp_filter;
}

bool stack_stops_repairs(const struct stack *stack, u32 ifindex, int family, struct error *why)
{
	why->text[0] = '\0';
	firewall_judge(&stack->cache, &stack->rules, stack->ports, ifindex, family == AF_INET6,
		       why);
	return why->text[0];
}

bool stack_has_firewall(const struct stack *stack)
{
	const struct survey_cache *cache = &stack->cache;

	return cache->fault[0] || cache->nftables.found.transit[0] || cache->legacy.transit[0] ||
	       cache->xfrm[0];
}

const char *stack_input_filter(const struct stack *stack)
{
	const struct survey_cache *cache = &stack->cache;

	if (cache->nftables.found.input[0])
		return cache->nftables.found.input;
	return cache->legacy.input[0] ? cache->legacy.input : NULL;
}

u32 stack_hash_policy(const struct stack *stack, bool v6)
{
	return stack->cache.hash_policy[v6];
}

bool stack_has_module(const struct stack *stack)
{
	return stack->cache.module.running;
}

int stack_carrier_fd(const struct stack *stack)
{
	return mnl_socket_get_fd(stack->cache.module.carrier);
}

void stack_carrier_read(const struct stack *stack, void (*lost)(void *ctx, u32 ifindex), void *ctx)
{
	module_read_carrier(&stack->cache.module, lost, ctx);
}
