// SPDX-License-Identifier: GPL-2.0
/*
 * Plays BIRD on the busiest router of a network that is too big for a lab. It
 * makes that router's links in a new namespace, prints where its socket
 * is, and then changes a link's cost for each line that it reads.
 */
#include <sched.h>
#include <stdio.h>
#include <unistd.h>

#include "load/load.h"
#include "selftests/lib/mock_igp.h"
#include "tools/bench/bench.h"
#include "topo/read.h"
#include "util/file.h"

#define ROUTER_ID "10.255.%u.%u"
#define SPLIT(number) ((number) + 1) / 256, ((number) + 1) % 256

static struct topo *topo;
static u32 self;

static u32 degree(u32 node)
{
	return topo->first[node + 1] - topo->first[node];
}

/* Each link has a prefix and each router a loopback, as in a real network. */
static void write_state(FILE *out, bool prefixes)
{
	fputs("\narea 0.0.0.0\n", out);
	for (u32 node = 0; node < topo->routers; node++) {
		fprintf(out, "\n\trouter " ROUTER_ID "\n\t\tdistance %d\n", SPLIT(node),
			node != self);
		topo_for_each_arc(arc, topo, node)
			fprintf(out, "\t\trouter " ROUTER_ID " metric %u\n",
				SPLIT(topo_head(topo, arc)), topo_cost(topo, arc));
		if (!prefixes)
			continue;
		topo_for_each_arc(arc, topo, node)
			fprintf(out, "\t\tstubnet 10.%u.%u.0/24 metric %u\n", SPLIT(arc / 2),
				topo_cost(topo, arc));
		fprintf(out, "\t\tstubnet " ROUTER_ID "/32 metric 0\n", SPLIT(node));
	}
}

static void write_topology(FILE *out)
{
	write_state(out, false);
}

static void write_everything(FILE *out)
{
	write_state(out, true);
}

static void write_transcript(FILE *out)
{
	fputs("bird.ctl\n# show protocols\nName Proto Table State Since Info\n"
	      "o OSPF master4 up 00:00:00.000 Running\n"
	      "# show protocols all 'o'\no OSPF master4 up 00:00:00.000 Running\n  Channel ipv4\n",
	      out);
	fprintf(out,
		"# show ospf 'o'\no:\nRFC1583 compatibility: disabled\nStub router: No\n"
		"Number of areas: 1\nNumber of LSAs in DB:\t%u\n",
		topo->routers);
	fputs("# show ospf interface 'o'\no:\n", out);
	topo_for_each_arc(arc, topo, self)
		fprintf(out,
			"Interface link%u (10.%u.%u.0/24)\n\tType: ptp\n\tArea: 0.0.0.0 (0)\n"
			"\tState: PtP\n\tCost: %u\n\tHello timer: 10\n\tDead timer: 40\n",
			arc / 2, SPLIT(arc / 2), topo_cost(topo, arc));
	fputs("# show ospf neighbors 'o'\no:\nRouter ID\tPri\tState\tDTime\tInterface  Router IP\n",
	      out);
	topo_for_each_arc(arc, topo, self)
		fprintf(out, ROUTER_ID "\t1\tFull/PtP\t39.000\tlink%u 10.%u.%u.2\n",
			SPLIT(topo_head(topo, arc)), arc / 2, SPLIT(arc / 2));
	fputs("# show route primary all where source = RTS_BGP\n# show ospf topology all 'o'\n",
	      out);
	write_topology(out);
	fputs("# show ospf state all 'o'\n", out);
	write_everything(out);
}

static char *render(void (*write)(FILE *out))
{
	char *text = NULL;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	must(out, "out of memory");
	write(out);
	must(!fclose(out), "out of memory");
	return text;
}

static void update(struct mock *mock, const char *command, void (*write)(FILE *out))
{
	char *text = render(write);

	mock_set(mock, command, text, strlen(text));
	free(text);
}

static void make_links(void)
{
	FILE *ip = popen("ip -batch -", "we");

	must(ip, "cannot run ip");
	topo_for_each_arc(arc, topo, self) {
		fprintf(ip, "link add link%u up type veth peer name far%u\n", arc / 2, arc / 2);
		fprintf(ip, "link set far%u up\n", arc / 2);
		fprintf(ip, "address add 10.%u.%u.1/24 dev link%u\n", SPLIT(arc / 2), arc / 2);
	}
	must(!pclose(ip), "cannot make the links");
}

int main(int argc, char **argv)
{
	char *text, line[16];
	struct error err;
	struct mock *mock;
	size_t len;

	if (argc != 2)
		errx(2, "usage: replay TOPOLOGY_FILE");
	must(!unshare(CLONE_NEWNET), "needs root, for a network namespace");
	must(!file_read(argv[1], TOPO_MAX_FILE, &text, &len, &err) &&
		     !load_topology(&(struct load){ .name = argv[1] }, text, len, &topo, &err),
	     "%s", err.text);
	free(text);
	for (u32 node = 0; node < topo->routers; node++)
		self = degree(node) > degree(self) ? node : self;
	make_links();
	text = render(write_transcript);
	mock = mock_start(text, strlen(text));
	free(text);
	printf("/tmp/unloop-mock.%d/bird.ctl\n", getpid());
	fflush(stdout);
	for (u32 link = 0; fgets(line, sizeof(line), stdin); link++) {
		topo->links.at[link % topo->links.len].cost[0]++;
		update(mock, "show ospf topology all 'o'", write_topology);
		update(mock, "show ospf state all 'o'", write_everything);
	}
	mock_end(mock);
	return 0;
}
