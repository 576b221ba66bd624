/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The data plane as the daemon sees it: programs, their maps and attachments.
 *
 * Programs are attached without a link, so they outlive the daemon, and they obey
 * their tables only while a lease runs. A new daemon builds a whole data plane of
 * its own while the old one forwards, and then takes its place; maps grow the same
 * way. That touches no driver where there can be an entry: see entry.h.
 *
 * One thread makes all calls. Others may store to datapath_state().
 */
#ifndef UNLOOP_DATAPATH_H
#define UNLOOP_DATAPATH_H

#include "bpf/shared/decision.h"
#include "util/error.h"
#include "util/prefix.h"
#include "util/vec.h"

#define DATAPATH_MAX_PREFIXES (4 << 20)
#define DATAPATH_MAX_RULES 16

struct datapath;

struct datapath_options {
	bool tunnel; /* carry every tag in a tunnel, not only not-via addresses */
	struct prefix notvia4; /* a /16 */
	struct prefix notvia6; /* a /112 */
	u32 flows; /* size of the flow table; 0 unless the scheme uses it */
	u64 flow_idle;
	bool normalize_ttl; /* FAMTAR: give a flow from an edge the TTL of its first packet */
	bool clsact; /* attach to tc as before Linux 6.6, even where there is tcx */
	const char
		*run_dir; /* a daemon's. With none there is no entry, and redirects are trusted */
};

/* How to serve one interface. */
struct datapath_iface {
	u32 ifindex;
	const char *name;
	u32 xdp_ifindex; /* where XDP sees its frames: itself or a VLAN's parent; 0 for nowhere */
	u16 vlan;
	u8 mac[6];
	bool layer3; /* has no Ethernet header */
	bool core; /* has IGP neighbours */
	bool stack; /* what arrives here must cross the stack */
	bool stack_out; /* and so must what leaves, whatever the driver can do */
	bool no_frames; /* the kernel says that it takes none from XDP */
	bool loose_rpf; /* forward only if the source has a route */
	bool forwards[2]; /* IPv4, IPv6: the forwarding sysctl */
	struct prefix source[2]; /* IPv4, IPv6: for ICMP errors */
};

/* The first rule that a packet matches counts. Zeroed fields match anything. */
struct datapath_rule {
	u32 iif; /* the loopback for the router's own packets */
	struct prefix src, dst;
	u32 mark, mask;
	u8 family;
	bool inverted; /* all of the match but its destination */
	bool if_long; /* matches no prefix with UL_DEST_SHORT */
	bool to_main; /* the packet is ours, and not the kernel's */
};

struct datapath_flow {
	struct prefix src, dst;
	u16 sport, dport;
	u32 label;
	u8 protocol, ttl;
	u16 port;
	u64 idle;
};

typedef VEC(struct datapath_flow) datapath_flow_vec;

int datapath_open(const struct datapath_options *options, struct datapath **dp, struct error *err);

/* Leaves what is attached in place. */
void datapath_close(struct datapath *dp);

/* Stays at the same address for the life of @dp. */
struct ul_state *datapath_state(struct datapath *dp);

/* Descriptors of the XDP program as attached, and of the module's. They may change when a map grows. */
int datapath_xdp_prog(const struct datapath *dp);
int datapath_module_prog(const struct datapath *dp);

/* @reloaded is called whenever they have, before anything is written to the bigger map. */
void datapath_on_reload(struct datapath *dp, void (*reloaded)(void *ctx), void *ctx);

/*
 * Looks for a data plane that an earlier daemon left in this namespace. Returns
 * 1 if there is one, having taken over its counters and flows and copied its
 * UL_MAX_PORTS ports to @ports (zeroed if its layout is another or its lease
 * has run out); else 0, or an error if it could not look. Needs CAP_SYS_ADMIN,
 * which no later call does.
 */
int datapath_inherit(struct datapath *dp, struct ul_port *ports);

/* Once every interface is attached: removes what is left of the inherited plane, and frees it. */
void datapath_disinherit(struct datapath *dp);

/* Forward for @duration more, as does an inherited plane not yet replaced; 0 resigns. */
void datapath_lease(struct datapath *dp, u64 duration);

/*
 * Attaches, or changes how an interface is served. Replaces only unloop's own
 * programs. If native XDP cannot be had or trusted, or would forward nothing, the
 * call returns 1 with the reason in @err, and no port is to send by XDP there. On an
 * error nothing is left. attach_check() says when to call it again.
 */
int datapath_attach(struct datapath *dp, const struct datapath_iface *iface, struct error *err);
void datapath_detach(struct datapath *dp, u32 ifindex);

/*
 * Resigns every unloop data plane in this namespace, gives neighbours @notice
 * to learn of it, and detaches it. Returns the number of interfaces, or an error.
 */
int datapath_detach_all(u64 notice, struct error *err);

/* After that, removes what a daemon with @run_dir has pinned. */
void datapath_unpin(const char *run_dir);

/*
 * Rebuilds the map from ingress to port. Call it when a port's interface or
 * addresses change. A port is in use if it has an ifindex; its family is AF_*.
 */
int datapath_sync_ports(struct datapath *dp, struct error *err);

/* Copies tables in and gives the value for ul_view.tables. */
int datapath_add_tables(struct datapath *dp, const u32 *words, size_t len, u32 *offset,
			struct error *err);

/* The caller has waited for packets that might still read them. */
void datapath_remove_tables(struct datapath *dp, u32 offset);

/* @dest is one of the UL_DEST_* or UL_DEST(); UL_DEST_NONE removes the prefix. */
int datapath_set_prefix(struct datapath *dp, const struct prefix *prefix, u32 dest,
			struct error *err);

/*
 * Call it every second or so: lookups are quicker once the prefix table has been
 * packed after a burst of routes. Returns whether that is still to come.
 */
bool datapath_tidy(struct datapath *dp);

/* What the data plane itself would find for @address. */
u32 datapath_lookup(const struct datapath *dp, const struct prefix *address);

/* With more than DATAPATH_MAX_RULES, every packet is the kernel's. */
void datapath_set_rules(struct datapath *dp, const struct datapath_rule *rules, size_t count);

/* UL_MARKS_*, for the firewall's sake. */
void datapath_set_marks(struct datapath *dp, u8 marks);

/* Counters, summed over CPUs: the verdicts, then those of the programs around them. */
size_t datapath_counter_count(void);
const char *datapath_counter_name(size_t counter);
const char *datapath_counter_help(size_t counter);
int datapath_counters(const struct datapath *dp, u64 *values);

/* Bytes held in maps, and those of them that the prefix table uses. */
size_t datapath_memory(const struct datapath *dp);
size_t datapath_prefix_memory(const struct datapath *dp);

/* Readable when packets have missed the on-demand cache. Requests are rate-limited. */
int datapath_demand_fd(const struct datapath *dp);
void datapath_demand_read(struct datapath *dp,
			  void (*request)(void *ctx, const struct ul_demand_key *key), void *ctx);
int datapath_demand_set(struct datapath *dp, const struct ul_demand_key *key,
			const struct ul_demand_value *value);
void datapath_demand_flush(struct datapath *dp);

int datapath_flows(const struct datapath *dp, datapath_flow_vec *flows);

/* Removes idle flows and those on ports that are down. Returns how many remain. */
size_t datapath_expire_flows(struct datapath *dp);
void datapath_flush_flows(struct datapath *dp);

#endif
