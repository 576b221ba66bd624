// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <linux/if_ether.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "daemon/control.h"
#include "selftests/lib/mock_igp.h"
#include "selftests/lib/twins.h"

#define DESTINATIONS (NEIGHBORS + 2)
#define SYNC_TURNS 4

static const char *const names[] = { "edge", "one", "two", "lan", "vpn", "mgmt" };
static const enum twins_tap tap_of[] = { [1] = TAP_ONE, TAP_TWO,  TAP_LAN, TAP_LAN,
					 TAP_VPN,	TAP_MGMT, TAP_EDGE };

static struct {
	int namespace[2];
	int tap[2][TAP_COUNT];
	struct mock *bird;
	pid_t daemon;
	char run_dir[32];
	struct json_object *reply;
} twins;

u64 twins_deadline(void)
{
	return clock_now() + 20 * SEC * strtoul(getenv("LAB_SLOW") ?: "1", NULL, 10);
}

bool twins_pause(u64 deadline)
{
	usleep(10000);
	return clock_now() < deadline;
}

void twin_enter(enum twin twin)
{
	if (setns(twins.namespace[twin], CLONE_NEWNET))
		abort();
}

bool twin_try(enum twin twin, const char *command)
{
	twin_enter(twin);
	return !system(command);
}

#define FORMAT(text, fmt)                                 \
	do {                                              \
		va_list args;                             \
		va_start(args, fmt);                      \
		vsnprintf(text, sizeof(text), fmt, args); \
		va_end(args);                             \
	} while (0)

bool twin_shell(enum twin twin, const char *fmt, ...)
{
	char command[16384];

	FORMAT(command, fmt);
	return EXPECT_MSG(twin_try(twin, command), "failed: %s", command);
}

bool twins_shell(const char *fmt, ...)
{
	char command[16384];

	FORMAT(command, fmt);
	return twin_shell(ALONE, "%s", command) && twin_shell(WITH_UNLOOP, "%s", command);
}

bool twins_ip(const char *fmt, ...)
{
	char lines[16384];

	FORMAT(lines, fmt);
	return twins_shell("echo '%s' | ip -batch -", lines);
}

const char *twins_tap_name(enum twins_tap tap)
{
	return names[tap];
}

static struct prefix_text hop_address(u32 hop, bool v6)
{
	struct prefix_text out;

	if (v6)
		snprintf(out.text, sizeof(out.text), "fe80::1%u", hop);
	else
		snprintf(out.text, sizeof(out.text), "10.0.%u.1%u", tap_of[hop], hop);
	return out;
}

const char *twins_via(u32 hop, bool v6)
{
	static char texts[8][80];
	static u32 next;
	char *text = texts[next++ % ARRAY_SIZE(texts)];

	snprintf(text, sizeof(texts[0]), "via %s dev %s", hop_address(hop, v6).text,
		 names[tap_of[hop]]);
	return text;
}

static struct prefix_text dest_prefix(u32 dest, bool v6)
{
	struct prefix_text out;

	snprintf(out.text, sizeof(out.text), v6 ? "fd00:1:%u::/64" : "10.1.%u.0/24", dest);
	return out;
}

bool twins_route(u32 dest)
{
	for (int v6 = 0; v6 < 2; v6++) {
		char hops[256] = "";

		for (u32 hop = 1, len = 0; hop <= NEIGHBORS; hop++) {
			if (hop == dest || dest > NEIGHBORS)
				len += sprintf(hops + len, " nexthop %s", twins_via(hop, v6));
		}
		if (!twins_ip("route replace %s proto bird metric 32%s", dest_prefix(dest, v6).text,
			      hops))
			return false;
	}
	return true;
}

static void write_database(FILE *out, bool v6, bool prefixes, bool igp_default)
{
	fputs("\narea 0.0.0.0\n\n\trouter 10.255.0.100\n\t\tdistance 0\n", out);
	for (u32 n = 1; n <= NEIGHBORS; n++)
		fprintf(out, "\t\trouter 10.255.0.%u metric 10\n", n);
	for (u32 n = 1; n <= NEIGHBORS; n++) {
		fprintf(out,
			"\n\trouter 10.255.0.%u\n\t\tdistance 10\n"
			"\t\trouter 10.255.0.100 metric 10\n\t\trouter 10.255.0.9 metric 4\n",
			n);
		if (prefixes)
			fprintf(out, "\t\tstubnet %s metric 1\n\t\tstubnet %s metric 1\n",
				dest_prefix(n, v6).text, dest_prefix(DEST_ANYCAST, v6).text);
		if (prefixes && igp_default && n == 1)
			fprintf(out, "\t\texternal %s/0 metric 1\n", v6 ? "::" : "0.0.0.0");
	}
	fputs("\n\trouter 10.255.0.9\n\t\tdistance 14\n", out);
	for (u32 n = 1; n <= NEIGHBORS; n++)
		fprintf(out, "\t\trouter 10.255.0.%u metric 4\n", n);
	if (prefixes)
		fprintf(out, "\t\tstubnet %s metric 1\n", dest_prefix(DEST_FAR, v6).text);
}

static void write_protocol(FILE *out, bool v6, bool igp_default)
{
	int ip = v6 ? 6 : 4;

	fprintf(out, "# show protocols all 'o%d'\no%d OSPF master%d up 00:00:00.000 Running\n", ip,
		ip, ip);
	fprintf(out, "  Channel ipv%d\n# show ospf 'o%d'\no%d:\n", ip, ip, ip);
	fputs("RFC1583 compatibility: disabled\nStub router: No\nNumber of areas: 1\n", out);
	fprintf(out, "Number of LSAs in DB:\t7\n# show ospf interface 'o%d'\no%d:\n", ip, ip);
	for (enum twins_tap tap = TAP_ONE; tap <= TAP_LAN; tap++) {
		fprintf(out, v6 ? "Interface %s (IID 0)\n" : "Interface %s (10.0.%u.0/24)\n",
			names[tap], tap);
		fprintf(out, "\tType: %s\n\tArea: 0.0.0.0 (0)\n\tState: PtP\n\tCost: 10\n",
			tap == TAP_LAN ? "ptmp" : "ptp");
		fputs("\tHello timer: 10\n\tDead timer: 40\n", out);
	}
	fprintf(out, "# show ospf neighbors 'o%d'\no%d:\n", ip, ip);
	fputs("Router ID\tPri\tState\tDTime\tInterface  Router IP\n", out);
	for (u32 n = 1; n <= NEIGHBORS; n++)
		fprintf(out, "10.255.0.%u\t1\tFull/PtP\t39.000\t%s %s\n", n, names[tap_of[n]],
			hop_address(n, v6).text);
	fprintf(out, "# show ospf topology all 'o%d'\n", ip);
	write_database(out, v6, false, false);
	fprintf(out, "# show ospf state all 'o%d'\n", ip);
	write_database(out, v6, true, igp_default);
}

static bool start_bird(bool igp_default)
{
	char *text = NULL;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	if (!EXPECT(out))
		return false;
	fputs("bird.ctl\n# show route primary all where source = RTS_BGP\n"
	      "# show protocols\nName Proto Table State Since Info\n"
	      "o4 OSPF master4 up 00:00:00.000 Running\no6 OSPF master6 up 00:00:00.000 Running\n",
	      out);
	write_protocol(out, false, igp_default);
	write_protocol(out, true, igp_default);
	fclose(out);
	twins.bird = mock_start(text, len);
	free(text);
	return true;
}

static bool make_namespace(enum twin twin)
{
	if (unshare(CLONE_NEWNET) || access("/dev/net/tun", W_OK)) {
		ktap_skip("needs root, network namespaces and taps");
		return false;
	}
	twins.namespace[twin] = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
	if (!twin_shell(twin, "cd /proc/sys/net && echo 1 >ipv4/ip_forward && "
			      "echo 1 >ipv6/conf/all/forwarding && for f in ipv6/auto_flowlabels "
			      "ipv6/conf/*/accept_dad ipv4/icmp_ratemask ipv6/icmp/ratelimit "
			      "ipv4/conf/*/rp_filter ipv4/conf/*/send_redirects; do echo 0 >$f; "
			      "done && echo >ipv6/icmp/ratemask"))
		return false;
	for (enum twins_tap tap = 0; tap < TAP_COUNT; tap++) {
		struct ifreq request = { .ifr_flags = IFF_TAP | IFF_NO_PI };
		int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);

		twins.tap[twin][tap] = fd;
		snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", names[tap]);
		if (!EXPECT(!ioctl(fd, TUNSETIFF, &request)))
			return false;
	}
	return true;
}

static bool configure(bool igp_default)
{
	bool ok = twins_ip("link set lo up\naddr add 10.8.0.1 dev lo\naddr add fd00:8::1 dev lo");

	for (enum twins_tap tap = 0; ok && tap < TAP_COUNT; tap++)
		ok = twins_ip("link set %s address 2:0:0:0:0:%u up\naddr add 10.0.%u.1/24 dev %s\n"
			      "addr add fd00:0:%u::1/64 dev %s nodad",
			      names[tap], tap, tap, names[tap], tap, names[tap]);
	for (u32 hop = 1; ok && hop <= HOP_EDGE; hop++)
		ok = twins_ip("neigh add %s lladdr 2:0:0:0:1:%u\nneigh add %s lladdr 2:0:0:0:1:%u",
			      twins_via(hop, false) + strlen("via "), hop,
			      twins_via(hop, true) + strlen("via "), hop);
	for (u32 dest = 1; ok && dest <= NEIGHBORS; dest++)
		ok = twins_route(dest);
	if (ok && igp_default)
		ok = twins_ip("route add 0.0.0.0/0 proto bird %s\nroute add ::/0 proto bird %s",
			      twins_via(1, false), twins_via(1, true));
	return ok && twins_route(DEST_ANYCAST) && twins_route(DEST_FAR) &&
	       twins_ip("route add 10.9.0.0/16 %s\nroute add fd00:9::/32 %s",
			twins_via(HOP_EDGE, false), twins_via(HOP_EDGE, true));
}

static void start_daemon(const char *settings)
{
	const char *directory = getenv("UNLOOP_BIN") ?: getenv("UNLOOP_BUILD") ?: "build";
	char command[1024];

	snprintf(command, sizeof(command),
		 "printf 'interface mgmt off\\n%s\\n' >%s/conf && exec %s/unloopd --config %s/conf "
		 "--run-dir %s --bird /tmp/unloop-mock.%d/bird.ctl %s",
		 settings, twins.run_dir, directory, twins.run_dir, twins.run_dir, getpid(),
		 getenv("V") ? "" : "2>/dev/null");
	twin_enter(WITH_UNLOOP);
	fflush(stdout);
	twins.daemon = fork();
	if (twins.daemon)
		return;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	execl("/bin/sh", "sh", "-c", command, NULL);
	_exit(1);
}

void twins_stop_daemon(void)
{
	if (twins.daemon > 0) {
		kill(twins.daemon, SIGTERM);
		waitpid(twins.daemon, NULL, 0);
	}
	twins.daemon = 0;
}

static void stop(void)
{
	twins_stop_daemon();
	if (twins.bird)
		mock_end(twins.bird);
	if (twins.run_dir[0])
		twin_shell(ALONE, "rm -r %s", twins.run_dir);
	for (int twin = 0; twin < 2 && twins.namespace[twin]; twin++) {
		for (int tap = 0; tap < TAP_COUNT && twins.tap[twin][tap]; tap++)
			close(twins.tap[twin][tap]);
		close(twins.namespace[twin]);
	}
	json_object_put(twins.reply);
	memset(&twins, 0, sizeof(twins));
}

static u64 number(struct json_object *reply, const char *part, const char *key)
{
	return json_object_get_uint64(
		json_object_object_get(json_object_object_get(reply, part), key));
}

bool twins_start(const char *settings, bool igp_default)
{
	static bool registered;

	stop();
	registered = registered || !atexit(stop);
	if (!make_namespace(ALONE) || !make_namespace(WITH_UNLOOP) || !configure(igp_default))
		return false;
	snprintf(twins.run_dir, sizeof(twins.run_dir), "/tmp/unloop-twins-XXXXXX");
	if (!EXPECT(mkdtemp(twins.run_dir)) || !start_bird(igp_default))
		return false;
	start_daemon(settings);
	return EXPECT_SOON(number(twins_ask("status", NULL), "prefixes", "protected") ==
				   2 * (DESTINATIONS + (u64)igp_default) &&
			   number(twins.reply, "ports", "up") == 2 * NEIGHBORS &&
			   twins_reply_has("status", "\"settled\":true"));
}

struct json_object *twins_ask(const char *command, const char *address)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	FILE *connection = fdopen(fd, "r");
	struct sockaddr_un where;
	char *line = NULL;
	struct error err;
	size_t size;

	json_object_put(twins.reply);
	twins.reply = NULL;
	if (!control_address(twins.run_dir, &where, &err) &&
	    !connect(fd, (struct sockaddr *)&where, sizeof(where)) &&
	    dprintf(fd, "{\"command\":\"%s\",\"address\":\"%s\"}\n", command, address ?: "") > 0 &&
	    getline(&line, &size, connection) > 0)
		twins.reply = json_tokener_parse(line);
	free(line);
	fclose(connection);
	return twins.reply;
}

bool twins_reply_has(const char *command, const char *text)
{
	return twins_ask(command, NULL) && strstr(json_text(twins.reply), text);
}

/* Each reply takes a turn of its loop, and a changed rule takes a few to be dumped and used. */
void twins_sync(void)
{
	for (int turn = 0; turn < SYNC_TURNS; turn++)
		twins_ask("views", NULL);
}

u64 twins_counter(const char *name)
{
	return number(twins_ask("counters", NULL), "counters", name);
}

u64 twins_sent(void)
{
	u64 sent = twins_counter("forward");

	return sent + number(twins.reply, "counters", "repair") +
	       number(twins.reply, "counters", "stack_sent") +
	       number(twins.reply, "counters", "module_sent");
}

void twins_set_carrier(enum twins_tap tap, bool on)
{
	int carrier = on;

	for (int twin = 0; twin < 2; twin++)
		EXPECT(!ioctl(twins.tap[twin][tap], TUNSETCARRIER, &carrier));
}

struct frame_spec twins_packet(u32 dest, bool v6)
{
	struct frame_spec spec = { 0 };

	prefix_parse(&spec.src, v6 ? "fd00:9::1" : "10.9.0.1");
	prefix_parse(&spec.dst, v6 ? "fd00:1::1" : "10.1.0.1");
	spec.dst.addr[v6 ? 5 : 2] = dest;
	return spec;
}

/* Not the router's chatter: multicast, ARP, hellos and redirects. */
static bool is_traffic(const struct frame *frame)
{
	const u8 *ip = frame->bytes + ETH_HLEN;
	bool v6 = *ip >> 4 == 6;
	const u8 *transport = ip + (v6 ? 40 : 20);

	if (frame->bytes[0] & 1 || (frame->bytes[12] << 8 | frame->bytes[13]) == ETH_P_ARP)
		return false;
	if (v6 && ip[6] == IPPROTO_ICMPV6 && transport[0] >= 133)
		return false;
	return ip[v6 ? 7 : 8] != UL_ON_LINK_TTL;
}

/* Packets cross the router within the call that sends them, so there is nothing to wait for. */
static void collect(enum twin twin, struct outcome *outcome)
{
	u8 *ip = outcome->frame.bytes + ETH_HLEN;
	struct frame frame;
	ssize_t len;

	outcome->frames = outcome->tap = outcome->hop = outcome->frame.len = 0;
	for (enum twins_tap tap = 0; tap < TAP_COUNT; tap++) {
		while ((len = read(twins.tap[twin][tap], frame.bytes, FRAME_MAX)) > 0) {
			frame.len = len;
			if (!is_traffic(&frame) || outcome->frames++)
				continue;
			outcome->tap = tap;
			outcome->hop = frame.bytes[ETH_ALEN - 1];
			outcome->frame = frame;
		}
	}
	if (outcome->frames && *ip >> 4 == 4 && ip[9] == IPPROTO_ICMP) {
		ip[4] = ip[5] = 0;
		frame_fix_checksum(&outcome->frame, ETH_HLEN);
	}
}

void twin_forward(enum twin twin, enum twins_tap from, const struct frame_spec *spec,
		  struct outcome *outcome)
{
	struct frame_spec framed = *spec;
	struct frame frame;
	u8 hop = 1;

	while (tap_of[hop] != from)
		hop++;
	memcpy(framed.dst_mac, (u8[]){ 2, 0, 0, 0, 0, from }, ETH_ALEN);
	memcpy(framed.src_mac, (u8[]){ 2, 0, 0, 0, 1, hop }, ETH_ALEN);
	frame_build(&frame, &framed);
	EXPECT_MSG(write(twins.tap[twin][from], frame.bytes, frame.len) > 0, "cannot write: %m");
	collect(twin, outcome);
}

void twin_send(enum twin twin, const struct prefix *dst, u32 mark, struct outcome *outcome)
{
	union {
		struct sockaddr any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	} to = { .v6 = { .sin6_family = dst->family, .sin6_port = htons(2000) } };
	int fd;

	twin_enter(twin);
	fd = socket(dst->family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	memcpy(dst->family == AF_INET ? (void *)&to.v4.sin_addr : &to.v6.sin6_addr, dst->addr,
	       family_bytes(dst->family));
	EXPECT(!setsockopt(fd, SOL_SOCKET, SO_MARK, &mark, sizeof(mark)));
	sendto(fd, "own", 3, 0, &to.any, sizeof(to));
	close(fd);
	collect(twin, outcome);
}

bool twins_agree(enum twins_tap from, const struct frame_spec *spec, struct outcome outcomes[2])
{
	const struct outcome *a = &outcomes[ALONE], *b = &outcomes[WITH_UNLOOP];

	twin_forward(ALONE, from, spec, &outcomes[ALONE]);
	twin_forward(WITH_UNLOOP, from, spec, &outcomes[WITH_UNLOOP]);
	return a->frames == b->frames && a->tap == b->tap && a->frame.len == b->frame.len &&
	       !memcmp(a->frame.bytes, b->frame.bytes, a->frame.len);
}
