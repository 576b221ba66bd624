// SPDX-License-Identifier: GPL-2.0
/*
 * Our schemes: each hop is ul_decide() on the words that the daemon would load.
 *
 * Tables are compiled when a packet first needs them, and those of LOLS for one
 * destination at a time. A view in which at most one link is ever down can
 * reach no row for a second failure, so it is compiled without them. And most
 * packets meet no failure at all in a new view, and need only the heads of blocks.
 */
#include <string.h>

#include "sim/model.h"

#define VIEW_SHIFT 30 /* a word's index starts with the view that it is in */
#define MEMO_SIZE 256

struct demand_memo {
	u64 key;
	struct ul_demand_value answer;
};

/* Every router borrows this one state for its turn. */
struct sim_router_memory {
	struct ul_state state;
	struct demand_memo memo[MEMO_SIZE];

	/* What the state holds. A flight asks one router about several epochs in a row. */
	u64 flight;
	u32 router;
	const u16 *flags;
	bool dead_port;
	const struct sim_view *bound[4];
};

struct ul_env {
	const struct sim_hop *hop;
	struct sim_view *view[4]; /* as in ul_state.view */
	const struct tables **tables; /* the same, filled in when first read */
};

static const struct tables no_tables;

static u32 depth_needed(const struct sim *sim, const struct sim_view *view)
{
	u32 failing = 0;

	for (u32 link = 0; link < sim->topo->links.len; link++)
		failing += sim->fails[link] && !view->down[link];
	return failing > 1 || view->kept || sim->options->full_depth ? sim->options->protect : 1;
}

static bool by_destination(const struct sim *sim)
{
	return sim->scheme.deep || sim->options->dest != TOPO_NONE;
}

static struct tables *compile(struct sim *sim, struct sim_view *view, u32 target)
{
	struct dest_exit exit = { .node = target };
	struct dest dest = { .exits = &exit, .count = 1 };
	struct scheme_job job = {
		.scheme = sim->compiler,
		.topo = sim_view_topo(sim, view),
		.protect = depth_needed(sim, view),
		.dests = by_destination(sim) ? &dest : NULL,
		.dest_count = by_destination(sim) ? 1 : sim->topo->routers,
	};
	struct tables *tables = sim_alloc(sim, sim->topo->routers, sizeof(*tables));
	struct error err;
	int ret = sim->ret ?: scheme_compile_all(&job, tables, &err);

	if (ret) {
		sim_fail(sim, ret, &err);
		free(tables);
		return NULL;
	}
	for (u32 router = 0; router < sim->topo->routers; router++)
		sim_cached(sim, view, 64 + tables[router].len * sizeof(u32));
	return tables;
}

static bool has_dead_slot(const struct sim_hop *hop, const struct sim_view *view)
{
	if (!hop->sim->memory->dead_port)
		return false;
	for (u32 port = 0; port < sim_degree(hop->sim, hop->router); port++)
		if (!(hop->flags[port] & UL_PORT_UP) &&
		    sim_has_port(view, sim_port(hop->sim, hop->router, port)))
			return true;
	return false;
}

static bool head_will_do(const struct sim_hop *hop, const struct sim_view *view)
{
	return hop->sim->scheme.deep && !hop->sim->options->full_depth && !view->kept &&
	       !hop->packet->ul.tag.index && !has_dead_slot(hop, view);
}

static void compile_head(struct sim *sim, struct sim_view *view, u32 target, u32 router)
{
	const struct topo *topo = sim_view_topo(sim, view);
	struct tables *head = &view->heads[target][router];
	struct error err;
	int ret = sim->ret;

	if (!ret && !view->compiler) {
		ret = heads_new(topo, &view->compiler, &err);
		sim_cached(sim, view, 128 * (topo->nodes.len + topo->links.len));
	}
	if (!ret)
		ret = heads_compile(view->compiler, target, router, head, &err);
	if (ret)
		sim_fail(sim, ret, &err);
	sim_cached(sim, view, 64 + 2 * head->len * sizeof(u32));
}

static const struct tables *head_of(struct sim *sim, struct sim_view *view, u32 target, u32 router)
{
	u32 routers = sim->topo->routers;

	if (!view->heads)
		view->heads = sim_alloc(sim, routers, sizeof(*view->heads));
	if (view->heads && !view->heads[target]) {
		view->heads[target] = sim_alloc(sim, routers, sizeof(**view->heads));
		sim_cached(sim, view, routers * sizeof(**view->heads));
	}
	if (!view->heads || !view->heads[target])
		return &no_tables;
	if (!view->heads[target][router].words)
		compile_head(sim, view, target, router);
	return &view->heads[target][router];
}

static const struct tables *tables_of(const struct sim_hop *hop, struct sim_view *view)
{
	struct sim *sim = hop->sim;
	u32 target = by_destination(sim) ? sim_target(view, hop->packet->dest) : 0;

	if (!view->tables)
		view->tables = sim_alloc(sim, sim->topo->routers, sizeof(*view->tables));
	if (!view->tables)
		return &no_tables;
	if (!view->tables[target] && head_will_do(hop, view))
		return head_of(sim, view, target, hop->router);
	if (!view->tables[target])
		view->tables[target] = compile(sim, view, target);
	return view->tables[target] ? &view->tables[target][hop->router] : &no_tables;
}

static const struct ul_state *ul_env_state(const struct ul_env *env)
{
	return &env->hop->sim->memory->state;
}

/* The packet asks for destination 0, whose word in the directory stands for its target's. */
static __u32 ul_env_word(const struct ul_env *env, __u32 index)
{
	u32 view = index >> VIEW_SHIFT, at = index & ((1U << VIEW_SHIFT) - 1);

	if (!env->view[view])
		return 0;
	if (!env->tables[view])
		env->tables[view] = tables_of(env->hop, env->view[view]);
	if (at == UL_HDR_WORDS && !by_destination(env->hop->sim))
		at += sim_target(env->view[view], env->hop->packet->dest);
	return at < env->tables[view]->len ? env->tables[view]->words[at] : 0;
}

/* Algorithm 2 as the daemon runs it on demand, though here the answer takes no time. */
static const struct ul_demand_value *demand(const struct sim_hop *hop, struct sim_view *view,
					    const struct ul_blacklist *blacklist)
{
	struct dest_exit exit = { .node = sim_target(view, hop->packet->dest) };
	struct dest dest = { .exits = &exit, .count = 1 };
	u64 key = hash_mix(view->era.digest, (u64)exit.node << 32 | hop->router);
	struct sim *sim = hop->sim;
	struct demand_memo *memo;
	u16 flags[UL_MAX_SLOTS];
	u32 slots = 0;

	for (u32 port = 0; port < sim_degree(sim, hop->router); port++)
		if (sim_has_port(view, sim_port(sim, hop->router, port)))
			flags[slots++] = hop->flags[port];
	key = hash_bytes(key, flags, slots * sizeof(*flags));
	key = hash_bytes(key, blacklist, sizeof(*blacklist));
	memo = &sim->memory->memo[key % MEMO_SIZE];
	if (memo->key == key)
		return &memo->answer;
	memo->key = key;
	if (!sim_view_topo(sim, view) ||
	    lols_demand(view->topo, hop->router, &dest, flags, blacklist, &memo->answer)) {
		sim_nomem(sim);
		memo->answer = (struct ul_demand_value){ .slot = UL_MAX_SLOTS };
	}
	return &memo->answer;
}

static bool ul_env_demand(const struct ul_env *env, struct ul_packet *packet, __u32 view,
			  __u32 *slot)
{
	const struct ul_demand_value *answer =
		demand(env->hop, env->view[view], &packet->blacklist);

	packet->blacklist = answer->blacklist;
	*slot = answer->slot;
	return true;
}

#include "bpf/shared/decide.h"

static void bind_slots(const struct sim_hop *hop, const struct sim_view *view,
		       struct ul_view *loaded)
{
	const struct sim_port *ports = hop->sim->ports.at + hop->sim->first_port[hop->router];
	u32 degree = sim_degree(hop->sim, hop->router), slots = 0;

	for (u32 port = 0; port < degree; port++) {
		loaded->slot[port + 1] = 0;
		if (sim_has_port(view, &ports[port])) {
			loaded->port[slots++] = port + 1;
			loaded->slot[port + 1] = slots;
		}
	}
}

static u8 load_view(struct ul_env *env, u8 index, struct sim_view *view)
{
	struct sim_router_memory *memory = env->hop->sim->memory;
	struct ul_view *loaded = &memory->state.view[index];

	if (!view)
		return 0;
	env->view[index] = view;
	if (memory->bound[index] == view)
		return index;
	memory->bound[index] = view;
	loaded->tables = (u32)index << VIEW_SHIFT;
	loaded->dests = 1;
	loaded->name = view->era.digest;
	bind_slots(env->hop, view, loaded);
	return index;
}

static void load_ports(struct sim_router_memory *memory, const struct sim_hop *hop)
{
	u32 degree = sim_degree(hop->sim, hop->router), all = UL_PORT_UP;

	for (u32 port = 0; port < degree; port++) {
		memory->state.port[port + 1].flags = hop->flags[port];
		memory->state.port[port + 1].areas = 1;
		all &= hop->flags[port];
	}
	memory->flags = hop->flags;
	memory->dead_port = !all;
}

static void load_router(struct ul_env *env)
{
	const struct sim_hop *hop = env->hop;
	const struct sim_epoch *epoch = hop->epoch;
	struct sim_router_memory *memory = hop->sim->memory;
	union ul_area *area = &memory->state.area[0];

	if (memory->flight != hop->sim->flights || memory->router != hop->router) {
		memory->flight = hop->sim->flights;
		memory->router = hop->router;
		memory->flags = NULL;
		memset(memory->bound, 0, sizeof(memory->bound));
	}
	if (memory->flags != hop->flags)
		load_ports(memory, hop);
	area->newest = load_view(env, 1, epoch->newest);
	area->base = epoch->base == epoch->newest ? 1 : load_view(env, 2, epoch->base);
	area->spare = ul_tagged(&hop->packet->ul.tag) ? load_view(env, 3, epoch->spare) : 0;
	area->flags = hop->sim->scheme.area_flags | (epoch->pin ? UL_AREA_PIN : 0);
}

/* The view that @tag names, or NULL. */
static struct sim_view *named_view(const struct ul_env *env, const struct ul_packet *packet)
{
	if (!ul_tagged(&packet->tag))
		return NULL;
	return env->view[ul_find_view(env, ul_env_state(env)->area[0], packet)];
}

static u32 list_length(const struct ul_blacklist *blacklist)
{
	u32 len = 0;

	while (len < UL_MAX_BLACKLIST && blacklist->arc[len])
		len++;
	return len;
}

/*
 * A bindx does not say how long its blacklist is. To measure that, and for
 * nothing else, the list is kept alongside; it grows only next to a failure.
 */
static u32 follow_blacklist(const struct ul_env *env, enum ul_verdict verdict)
{
	struct sim_packet *packet = env->hop->packet;
	const struct ul_tag *tag = &packet->ul.tag;

	if (tag->flags & UL_TAG_EXPLICIT)
		return list_length(&packet->ul.blacklist);
	if (!tag->index || verdict == UL_V_ERA_SWITCH)
		packet->listed = (struct ul_blacklist){ 0 };
	if (!tag->index)
		return 0;
	if (env->hop->sim->memory->dead_port)
		packet->listed = demand(env->hop, packet->view, &packet->listed)->blacklist;
	return list_length(&packet->listed) ?: 1;
}

static u64 mark(const struct ul_packet *packet)
{
	u64 word = (u64)packet->tag.flags << 32 | (u64)packet->tag.index << 16 | packet->tag.view;

	if (packet->tag.flags & UL_TAG_EXPLICIT)
		return hash_bytes(word, &packet->blacklist, sizeof(packet->blacklist));
	return ul_tagged(&packet->tag) ? word : 0;
}

static int outcome(enum ul_verdict verdict)
{
	if (verdict == UL_V_EXIT)
		return SIM_HOP_EXIT;
	if (verdict == UL_V_DROP_LISF)
		return SIM_HOP_DISCARD;
	return verdict == UL_V_DROP_ERA ? SIM_HOP_ERA : SIM_HOP_NO_ROUTE;
}

int sim_decide(const struct sim_hop *hop)
{
	struct sim_flow_entry *flow = &hop->sim->flow_table[hop->router];
	const struct tables *tables[4] = { 0 };
	struct ul_env env = { .hop = hop, .tables = tables };
	struct ul_packet *packet = &hop->packet->ul;
	struct sim *sim = hop->sim;
	enum ul_verdict verdict;
	struct sim_view *named;

	if (!sim->memory)
		sim->memory = sim_alloc(sim, 1, sizeof(*sim->memory));
	if (!sim->memory)
		return SIM_HOP_NO_ROUTE;
	load_router(&env);
	packet->dest = UL_DEST(0, 0);
	packet->hash = sim_flow_hash(hop->packet->flow, hop->router);
	packet->in = hop->in == TOPO_NONE ? UL_NO_PORT : hop->in + 1;
	packet->ttl = hop->packet->ttl;
	packet->flow_port = flow->port;
	packet->flow_ttl = flow->ttl;
	named = named_view(&env, packet);
	hop->packet->misread |= named && named != hop->packet->view;
	verdict = ul_decide(&env, packet);
	if (!ul_verdict_forwards(verdict))
		return outcome(verdict);
	if (verdict == UL_V_FLOW_LEARN) {
		*flow = (struct sim_flow_entry){ packet->out, packet->ttl };
		hop->packet->learnt = true;
	}
	hop->packet->mark = mark(packet);
	hop->packet->view = verdict == UL_V_ERA_SWITCH ? hop->epoch->base :
			    named		       ?:
							 hop->epoch->newest;
	if (!ul_tagged(&packet->tag))
		hop->packet->view = NULL;
	if (sim->scheme.deep)
		hop->packet->carried = follow_blacklist(&env, verdict);
	return packet->out - 1;
}
