// SPDX-License-Identifier: GPL-2.0
/* Looks for what would keep unloopd from protecting this router. Changes nothing. */
#include <bpf/bpf.h>
#include <net/if_arp.h>
#include <stdarg.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "cli/client.h"
#include "daemon/config.h"
#include "daemon/ifaces.h"
#include "datapath/driver.h"
#include "datapath/entry.h"
#include "kernel/links.h"
#include "kernel/policy.h"
#include "kernel/routes.h"
#include "igp/igp.h"
#include "util/file.h"

enum finding {
	FINE,
	WARNING,
	PROBLEM,
};

struct doctor {
	struct json_object *checks;
	enum finding worst;
	struct config config;
	struct links links;
	int socket; /* for asking drivers */
	bool has_nic; /* that XDP is or would be attached to */
	struct lsdb_graph *graph;
};

static const struct cli_option options[] = {
	{ "frr", 'f', "DIR", "where FRR's *.vty sockets are" },
	{ "bird", 'b', "SOCKET", "BIRD's control socket" },
	{ "config", 'c', "FILE", "the daemon's settings" },
	CLIENT_RUN_DIR_OPTION,
	{ 0 },
};

__printf(4, 5) static void report(struct doctor *doctor, const char *subject, enum finding finding,
				  const char *fmt, ...)
{
	static const char *const names[] = { "ok", "warning", "problem" };
	struct json_object *item = json_push_object(doctor->checks);
	char text[640];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	json_set_string(item, "subject", subject);
	json_set_string(item, "result", names[finding]);
	json_set_string(item, "detail", text);
	doctor->worst = max(doctor->worst, finding);
}

static bool sysctl_is_zero(const char *path)
{
	struct error err;
	size_t len;
	char *text;
	bool zero;

	if (file_read(path, 64, &text, &len, &err))
		return false;
	zero = text[0] == '0';
	free(text);
	return zero;
}

static void check_kernel(struct doctor *doctor)
{
	struct datapath_options plain = { .notvia4 = doctor->config.notvia[0],
					  .notvia6 = doctor->config.notvia[1] };
	struct datapath *dp;
	struct utsname name;
	struct error err;

	uname(&name);
	if (strverscmp(name.release, "6.1") < 0) {
		report(doctor, "kernel", PROBLEM, "%s is older than 6.1", name.release);
	} else if (datapath_open(&plain, &dp, &err)) {
		report(doctor, "kernel", PROBLEM, "%s", err.text);
	} else {
		report(doctor, "kernel", FINE, "%s loads our programs", name.release);
		datapath_close(dp);
	}
	if (sysctl_is_zero("/proc/sys/net/core/bpf_jit_enable"))
		report(doctor, "kernel", WARNING,
		       "net.core.bpf_jit_enable is 0: forwarding will be slow");
	if (sysctl_is_zero("/proc/sys/net/ipv4/nexthop_compat_mode"))
		report(doctor, "kernel", PROBLEM,
		       "net.ipv4.nexthop_compat_mode is 0, which hides next hops from us; set it to 1");
	if (access("/sys/module/unloop", F_OK))
		report(doctor, "module", WARNING, "unloop.ko is not loaded; it is optional");
	else
		report(doctor, "module", FINE, "unloop.ko is loaded");
}

static void check_igp(struct doctor *doctor, const char *frr_dir, const char *bird_socket)
{
	struct igp *igp = igp_new(frr_dir, bird_socket);
	struct error err = { "out of memory" };

	if (!igp || igp_read_graph(igp, &doctor->graph, &err) <= 0) {
		report(doctor, "igp", PROBLEM, "%s", err.text);
		doctor->graph = NULL;
	} else if (!doctor->graph->neighbors.len) {
		report(doctor, "igp", WARNING, "%s has no neighbours", igp_describe(igp));
	} else {
		vec_for_each(area, &doctor->graph->areas)
			report(doctor, "igp", area->unfit ? WARNING : FINE,
			       "%s, %s: %u routers%s%s", igp_describe(igp), area->name,
			       area->topo->routers, area->unfit ? "; not protected: " : "",
			       area->unfit ?: "");
	}
	if (igp)
		igp_free(igp);
}

/* The families in which @link has neighbours: bit 0 for IPv4, bit 1 for IPv6. */
static u32 core_families(const struct doctor *doctor, const struct link *link)
{
	u32 families = 0;

	if (!doctor->graph)
		return 0;
	vec_for_each(neighbor, &doctor->graph->neighbors) {
		if (!strcmp(neighbor->ifname, link->name))
			families |= neighbor->address.family == AF_INET6 ? 2 : 1;
	}
	return families;
}

static bool served(const struct doctor *doctor, const struct link *link)
{
	return iface_eligible(&doctor->config, link) &&
	       (core_families(doctor, link) || links_has_address(&doctor->links, link->ifindex));
}

static u32 widest_edge(const struct doctor *doctor)
{
	u32 mtu = USUAL_MTU;

	vec_for_each(link, &doctor->links.links) {
		if (served(doctor, link) && !core_families(doctor, link))
			mtu = max(mtu, link->mtu);
	}
	return mtu;
}

static void check_core(struct doctor *doctor, const struct stack *stack, const struct link *link,
		       u32 families)
{
	struct error why;
	u32 growth = config_tag_growth(&doctor->config, families & 2);
	u32 need = widest_edge(doctor) + growth;

	if (growth && link->mtu < need)
		report(doctor, link->name, FINE,
		       "MTU %u leaves no room for the tag, so full-sized packets %s; for a neighbour with an older unloop, raise it to %u",
		       link->mtu,
		       link->type == ARPHRD_ETHER ? "are repaired in compact frames" :
						    "have it sent ahead",
		       need);
	for (int v6 = 0; v6 < 2; v6++) {
		if (!(families >> v6 & 1))
			continue;
		if (!link->forwards[v6])
			report(doctor, link->name, PROBLEM, "IPv%d forwarding is off", v6 ? 6 : 4);
		if (stack_stops_repairs(stack, link->ifindex, v6 ? AF_INET6 : AF_INET, &why))
			report(doctor, link->name, WARNING, "%s", why.text);
	}
}

static bool is_ours(u32 prog)
{
	struct bpf_prog_info info = { 0 };
	int fd = bpf_prog_get_fd_by_id(prog);
	u32 len = sizeof(info);

	if (fd < 0)
		return false;
	bpf_obj_get_info_by_fd(fd, &info, &len);
	close(fd);
	return !strncmp(info.name, "unloop", strlen("unloop"));
}

static void check_mtu(struct doctor *doctor, const struct link *nic, const struct driver *driver)
{
	if (driver->max_mtu && nic->mtu > driver->max_mtu)
		report(doctor, nic->name, WARNING,
		       "%s takes no XDP above MTU %u, so the stack will serve it", driver->name,
		       driver->max_mtu);
	else if (driver->max_mtu)
		report(doctor, nic->name, WARNING,
		       "with XDP attached, %s allows an MTU of %u at most; stop unloopd to raise it",
		       driver->name, driver->max_mtu);
	if (driver->headless_mtu && nic->mtu > driver->headless_mtu)
		report(doctor, nic->name, WARNING,
		       "%s may hide headers from XDP above MTU %u, and the stack will then serve it",
		       driver->name, driver->headless_mtu);
}

/* For XDP on @device, which is the NIC itself or its bond. */
static void check_nic(struct doctor *doctor, const struct link *device, const struct link *nic)
{
	const struct driver *driver = driver_of(doctor->socket, nic->name);

	if (!driver || driver->software)
		return;
	doctor->has_nic = true;
	if (!device->xdp_prog && (!driver->max_mtu || nic->mtu <= driver->max_mtu))
		report(doctor, nic->name, WARNING,
		       "%s may reset the link when XDP is first attached; move traffic away first",
		       driver->name);
	check_mtu(doctor, nic, driver);
}

static bool may_get_xdp(const struct doctor *doctor, const struct stack *stack,
			const struct link *link)
{
	enum iface_mode mode = config_iface_mode(&doctor->config, link->name);
	struct stack_verdict verdict;

	if (!served(doctor, link) || mode != IFACE_AUTO)
		return mode == IFACE_XDP && served(doctor, link);
	stack_judge(stack, link->ifindex, &verdict);
	return (!verdict.software[0] || doctor->config.software_xdp) &&
	       (!verdict.ingress[0] || !verdict.egress[0] || verdict.no_frames);
}

static void check_device(struct doctor *doctor, const struct stack *stack,
			 const struct link *device)
{
	bool wanted = false;

	vec_for_each(link, &doctor->links.links)
		wanted = wanted || (links_xdp_device(&doctor->links, link) == device->ifindex &&
				    may_get_xdp(doctor, stack, link));
	vec_for_each(nic, &doctor->links.links) {
		if (wanted && (nic == device || nic->master == device->ifindex))
			check_nic(doctor, device, nic);
	}
}

static void check_drivers(struct doctor *doctor, const struct stack *stack)
{
	struct entry entry = { 0 };

	doctor->socket = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	vec_for_each(device, &doctor->links.links)
		check_device(doctor, stack, device);
	close(doctor->socket);
	entry_locate(&entry, client_run_dir);
	if (doctor->has_nic && !entry.pin[0])
		report(doctor, "kernel", WARNING,
		       "/sys/fs/bpf is not mounted, so a restart replaces XDP and may reset links");
}

static void check_link(struct doctor *doctor, const struct stack *stack, const struct link *link)
{
	u32 families = core_families(doctor, link);
	const char *role = families ? "core" : "edge";
	struct stack_verdict verdict;

	stack_judge(stack, link->ifindex, &verdict);
	if (link->xdp_prog && !is_ours(link->xdp_prog))
		report(doctor, link->name, WARNING,
		       "%s, through the stack: XDP program %u is not ours", role, link->xdp_prog);
	else if (verdict.software[0] && !doctor->config.software_xdp &&
		 config_iface_mode(&doctor->config, link->name) == IFACE_AUTO)
		report(doctor, link->name, FINE, "%s, through the stack: %s", role,
		       verdict.software);
	else if (verdict.ingress[0] || verdict.egress[0])
		report(doctor, link->name, FINE, "%s, through the stack as things stand: %s", role,
		       verdict.ingress[0] ? verdict.ingress : verdict.egress);
	else
		report(doctor, link->name, FINE, "%s, by XDP", role);
	if (families)
		check_core(doctor, stack, link, families);
}

static void check_rules(struct doctor *doctor, struct stack *stack)
{
	struct routes routes = { 0 };
	struct rules rules = { 0 };
	struct policy policy;
	struct error text;

	if (rules_open(&rules, &text) || mirror_fill(&rules.mirror, &text) ||
	    routes_open(&routes, NULL, &text) || mirror_fill(&routes.mirror, &text)) {
		report(doctor, "rules", PROBLEM, "%s", text.text);
	} else {
		bool fine = true;

		policy_compile(&policy, &rules, &routes.side, &doctor->links);
		stack_note_rules(stack, &policy.for_stack);
		for (size_t i = 0; i < policy.count; i++) {
			if (!policy.entries[i].excess)
				continue;
			policy_explain(&policy.entries[i], &text);
			report(doctor, "rules", WARNING, "%s", text.text);
			fine = false;
		}
		if (fine)
			report(doctor, "rules", FINE,
			       "whatever reaches the main table is protected");
	}
	routes_close(&routes);
	rules_close(&rules);
}

static void check_links(struct doctor *doctor)
{
	struct stack *stack;
	struct error err;

	if (links_open(&doctor->links, &err) || mirror_fill(&doctor->links.mirror, &err) ||
	    stack_open(client_run_dir, &stack, &err)) {
		report(doctor, "interfaces", PROBLEM, "%s", err.text);
		return;
	}
	check_rules(doctor, stack);
	vec_for_each(link, &doctor->links.links) {
		if (served(doctor, link))
			check_link(doctor, stack, link);
	}
	check_drivers(doctor, stack);
	if (stack_input_filter(stack))
		report(doctor, "firewall", WARNING,
		       "%s filters input: it must let in UDP %d to %d from neighbours",
		       stack_input_filter(stack), UL_UDP_PORT, UL_ECHO_PORT);
	else
		report(doctor, "firewall", FINE, "nothing filters hellos and probes");
	stack_close(stack, false);
}

static void print(struct json_object *reply)
{
	static const struct column columns[] = {
		{ "SUBJECT", "subject" },
		{ "RESULT", "result" },
		{ "DETAIL", "detail" },
		{ 0 },
	};

	print_rows(reply, "checks", columns);
}

static int run(struct cli *cli)
{
	struct json_object *reply = json_object_new_object();
	struct doctor doctor = { .checks = json_set_array(reply, "checks") };
	const char *frr_dir = NULL, *bird_socket = NULL;
	struct config_source source = { 0 };
	struct error err;

	for (int key; (key = client_next(cli));)
		*(key == 'f' ? &frr_dir : key == 'b' ? &bird_socket : &source.path) = cli->value;
	cli_check(config_load(&doctor.config, &source, &err), &err);
	check_kernel(&doctor);
	check_igp(&doctor, frr_dir, bird_socket);
	check_links(&doctor);
	json_set_bool(reply, "ready", doctor.worst != PROBLEM);
	client_show(reply, print);
	if (doctor.graph)
		lsdb_graph_free(doctor.graph);
	links_close(&doctor.links);
	config_free(&doctor.config);
	return doctor.worst == PROBLEM ? CLI_BAD_NEWS : CLI_GOOD;
}

CLI_COMMAND(doctor, .summary = "check this router before anything is attached",
	    .details = "Exits with 1 if it finds a problem; a warning is none.\n",
	    .options = options, .run = run);
