/* SPDX-License-Identifier: GPL-2.0 */
/* What the parts of the whole-network simulation share. */
#ifndef UNLOOP_NETWORK_MODEL_H
#define UNLOOP_NETWORK_MODEL_H

#include "router/router.h"
#include "sim/network/story.h"
#include "util/hash.h"

#define NO_WAY UINT32_MAX
#define DEMAND_CACHE 64
#define ROUTE_NEWS MSEC /* from the kernel, which forwards by the route meanwhile */
#define CARRIER_REPORT (3 * MSEC)
#define UPLINK STORY_LINKS /* in the place of a link's number */
#define BEYOND_UPLINK (1 << PREFIX_ANYCAST | 1 << PREFIX_BGP)

/* A link's number plus one is its ifindex at both ends. */
struct wire {
	bool cut;
	u8 muted; /* as in STORY_MUTE */
	u8 full; /* as in STORY_FILL */
	u64 filled_at;
	u32 cost[2];
	bool failed; /* at some time in this act, or with one of its routers */
};

struct lsa {
	u32 sequence; /* 0 for none */
	u32 cost[STORY_LINKS]; /* 0 if it is not listed */
	u16 prefixes;
	u16 summary[PREFIX_BGP]; /* the cost of a prefix in the other area, plus one; or 0 */
};

enum route_kind {
	KIND_NONE,
	KIND_LOCAL,
	KIND_IGP,
	KIND_RECURSIVE,
	KIND_FLOATING,
};

struct model_route {
	u8 kind;
	u8 via; /* a router */
	u16 hops; /* links, as bits */
};

struct model_table {
	struct model_route route[STORY_PREFIXES];
};

/* FRR or BIRD. */
struct suite {
	bool running;
	u64 heard_at[STORY_LINKS]; /* 0 if there is no neighbour */
	u16 full; /* adjacencies */
	struct lsa database[STORY_AREAS][STORY_ROUTERS];
	u16 summary[STORY_AREAS][PREFIX_BGP]; /* for its own next LSAs */
	u32 version; /* of all that unloopd reads */
	bool lsa_due, spf_due;
	u64 lsa_at, spf_at, fib_at; /* when each last happened, or next will */
	u32 distance[PREFIX_BGP];
	struct model_table igp, rib;
	u16 exits; /* that BGP has heard from */
	u32 exit; /* and has chosen, or NO_WAY */
};

/* unloopd and its data plane. */
struct host {
	struct router router;
	struct liveness live;
	struct ul_state state;
	struct node *node;
	u32 values[STORY_PREFIXES];
	struct tables tables[UL_MAX_VIEWS]; /* by the top byte of ul_view.tables */
	struct ul_probe echoes[512]; /* the socket */
	u32 echo_count;
	struct {
		struct ul_demand_key key;
		struct ul_demand_value value;
	} demand[DEMAND_CACHE];
	u64 step_at; /* the earliest that is queued */
	u64 forwarding; /* a digest of all that packets depend on */
	bool ticking, reading, listing;
	u32 version; /* of the database, when it was last offered */
	u64 listed; /* a digest of the recursive routes, likewise */
	u8 generation;
};

struct node {
	struct network *net;
	u32 id;
	bool up;
	bool dark; /* down, and its links with it */
	u32 life; /* events die with the router */
	u16 links;
	u16 carrier; /* as its kernel has announced it */
	u16 offers, announces; /* prefixes: with its uplink, and as the suite has found that */
	bool uplink_cut, uplink_lost; /* in fact, and as its kernel has announced it */
	struct suite suite;
	struct model_table kernel;
	struct host *host; /* NULL while unloopd is not running */
};

struct event {
	void (*run)(struct node *node, const struct event *event);
	struct node *node;
	u32 life;
	u32 link;
	bool unsettles; /* the network is not quiet while it is due */
	union {
		struct {
			u32 origin;
			struct lsa lsa;
		};
		struct model_table table;
		struct {
			u32 len, sender;
			u8 hello[HELLO_HEADER + STORY_AREAS * HELLO_AREA];
		};
		struct ul_probe probe;
		u32 next_free;
	};
};

enum fate {
	FATE_DELIVERED,
	FATE_LOST,
	FATE_CIRCLED,
	FATE_LOOPED,
};

enum {
	SEEN_TAG = 1,
	SEEN_REPAIR = 2,
	SEEN_AVOIDED = 4,
	SEEN_RESTARTED = 8,
	SEEN_FALLBACK = 16,
	SEEN_STRAYING = 32, /* it left by a link that the kernel would not have chosen */
	SEEN_KERNEL = 64, /* some router left it to its kernel, short of the exit */
	SEEN_ABSENT = 128, /* it met a router whose unloopd had yet to start, or to be heard */
	SEEN_LEAK = 256, /* it left the network with its tag */
	SEEN_STEERED = 512,
	SEEN_TUNNEL = 1024,
};

struct trip {
	enum fate fate;
	u32 seen;
};

struct network {
	const struct story *story;
	struct story_result *result;
	FILE *timeline;
	struct config config;
	u64 now;
	u64 random; /* the model's */
	u64 host_random; /* unloop's, so that it shifts none of those draws */
	struct heap queue;
	size_t queue_cap;
	VEC(struct event) events;
	u32 free_event; /* plus one */
	u32 unsettled;
	bool collided; /* in this act, a router has held two views of one name */
	bool changed; /* some flow may fare otherwise */
	u64 routed_at[STORY_PREFIXES]; /* when some kernel last changed its route */
	struct wire wires[STORY_LINKS];
	struct node nodes[STORY_ROUTERS];
	struct referee *referee;
};

/* clang-format off */
#define for_each_bit(bit, set) \
	for (u32 bit, bit##_left = (set); bit##_left && (bit = __builtin_ctz(bit##_left), true); \
	     bit##_left &= bit##_left - 1)

#define for_each_node(n, net) \
	for (struct node *n = (net)->nodes; n < (net)->nodes + (net)->story->routers; n++)
/* clang-format on */

static inline u32 side_of(const struct node *node, u32 link)
{
	return node->net->story->links[link].end[1] == node->id;
}

static inline struct node *far_end(const struct node *node, u32 link)
{
	return &node->net->nodes[node->net->story->links[link].end[!side_of(node, link)]];
}

static inline bool has_carrier(const struct node *node, u32 link)
{
	return node->up && !node->net->wires[link].cut && !far_end(node, link)->dark;
}

/* Whether what @node sends on @link arrives. */
static inline bool carries(const struct node *node, u32 link)
{
	return has_carrier(node, link) && far_end(node, link)->up &&
	       !(node->net->wires[link].muted >> side_of(node, link) & 1);
}

static inline bool fills(const struct node *node, u32 link)
{
	return node->net->wires[link].full >> side_of(node, link) & 1;
}

static inline struct prefix prefix_numbered(u32 prefix)
{
	return (struct prefix){ AF_INET, 32, { 10, 255, 0, prefix } };
}

/* Of the neighbour at the other end of @link. */
static inline struct prefix gateway_on(const struct node *node, u32 link)
{
	return (struct prefix){ AF_INET, 32, { 10, 0, link, 2 - side_of(node, link) } };
}

/* Between half of @most and all of it. */
static inline u64 draw(u64 *random, u64 most)
{
	return most - random_next(random) % (most / 2 + 1);
}

/* play.c */
void network_schedule(struct node *node, u64 delay, struct event event);
__printf(2, 3) void network_tell(const struct node *node, const char *fmt, ...);
__printf(2, 3) void network_fault(struct network *net, const char *fmt, ...);

/* igp.c */
void igp_model_start(struct node *node);
void igp_model_stop(struct node *node);
void igp_model_carrier_lost(struct node *node, u32 link);

/* Its costs or prefixes have changed. */
void igp_model_originate(struct node *node);

/* The areas that it has links in, as bits; and those whose summaries it would use. */
u32 igp_model_areas(const struct node *node);
u32 igp_model_borrows(const struct node *node);

/* Fills both by router. With @one_ended, over links that only their tail lists too. */
void igp_model_paths(const struct node *root, u32 area, bool one_ended, u32 *distance, u16 *hops);

/* database.c: what unloopd would read. The caller frees both. */
struct lsdb_graph *igp_model_graph(const struct node *node);
struct lsdb_routes *igp_model_routes(const struct node *node);

/* Its prefixes or its uplink have changed. */
void igp_model_announce(struct node *node);

/* rib.c: after any change, chooses the routes and sends them on their way to the kernel. */
void rib_update(struct node *node);

/* BGP hears from those exits that it can reach, and that have announced or withdrawn. */
void rib_listen(struct node *node);

/* The exit that BGP would choose but for @but, or NO_WAY. */
u32 rib_best_exit(const struct suite *suite, u32 but);

/* Carrier may have changed on some of its links. */
void rib_carrier(struct node *node);

/* host.c. All but the first do nothing on a router without unloopd. */
void host_start(struct node *node);
void host_stop(struct node *node);
void host_route(struct node *node, u32 prefix, struct model_route old);
void host_carrier(struct node *node, u32 link);
void host_flooding(struct node *node);
void host_follow_liveness(struct host *host);

/* wire.c. How long a frame that @node sends now takes to cross @link, or NEVER if it is lost. */
u64 wire_transit(const struct node *node, u32 link);

/* Whether every frame crosses, both ways, and in the same time. */
bool wire_is_steady(const struct node *node, u32 link);

/* watch.c. These too do nothing on a router without unloopd. */
extern const struct liveness_ops watch_ops;

/* A link may have stopped or begun to carry its probes. */
void watch_wake(struct node *node);

/* A frame has come on @link. Returns its port, or NULL. */
struct ul_port *watch_hear(struct node *node, u32 link);

/* Before a link changes: notes the frames that have come without an event of their own. */
void watch_catch_up(struct node *node);

/* What `unloop show ports` would say, or 0. */
u64 watch_detection_time(const struct node *node, u32 link);

/* trip.c. Alone, a flow is out if any of its equal-cost paths is. @path may be NULL. */
enum fate trip_alone(const struct node *from, u32 prefix);
struct trip trip_with(struct node *from, u32 prefix, FILE *path);

/* referee.c */
struct referee *referee_new(struct network *net);

/* Follows every flow, as things are from now until the next change. */
void referee_look(struct referee *referee);

/* @event is about to happen. */
void referee_note(struct referee *referee, const struct story_event *event);

/* @node has taken @link for failed. */
void referee_alarm(struct referee *referee, const struct node *node, u32 link);

/* Why the network is not at rest, or NULL if it is. */
const char *referee_unrest(struct referee *referee);
void referee_end_act(struct referee *referee);

#endif
