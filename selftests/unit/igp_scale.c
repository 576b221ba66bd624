// SPDX-License-Identifier: GPL-2.0
/* Databases of the stated size are read, and larger ones refused. LONG=1 gives full tables. */
#include <stdio.h>
#include <time.h>

#include "selftests/lib/learnt.h"

#define ROUTERS 2000

static u32 table_size(void)
{
	return getenv("LONG") ? 2000000 : 20000;
}

static const char *quad(u32 n)
{
	static char text[16];

	snprintf(text, sizeof(text), "%u.%u.%u.%u", n >> 24, (u8)(n >> 16), (u8)(n >> 8), (u8)n);
	return text;
}

/* A ring with chords, in which r4 is router 0 and the prefixes are dealt out in turn. */
static void write_ring(FILE *out, u32 routers, u32 prefixes)
{
	const u32 first = 0x0aff0004, steps[] = { 1, 40, routers - 1, routers - 40 };

	fputs("\narea 0.0.0.0\n", out);
	for (u32 r = 0; r < routers; r++) {
		fprintf(out, "\n\trouter %s\n\t\tdistance %u\n", quad(first + r), r);
		for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
			fprintf(out, "\t\trouter %s metric 10\n",
				quad(first + (r + steps[i]) % routers));
		for (u32 p = r; p < prefixes; p += routers)
			fprintf(out, "\t\texternal %s/24 metric2 20\n",
				quad((16 << 24) + (p << 8)));
	}
}

static void write_table(FILE *out, u32 routers, u32 prefixes)
{
	for (u32 p = 0; p < prefixes; p++) {
		fprintf(out, "B>  %s/24 [200/0] via ", quad((16 << 24) + (p << 8)));
		fprintf(out, "%s (recursive), weight 1, 00:00:52\n",
			quad(0x0aff0000 + p % routers));
		fputs("  *                  via 10.0.13.3, e13, weight 1, 00:00:52\n", out);
	}
}

static void give(struct learnt *l, const char *command, void (*write)(FILE *, u32, u32),
		 u32 routers, u32 prefixes)
{
	char *text = NULL;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	ASSERT(out);
	write(out, routers, prefixes);
	fclose(out);
	mock_set(l->mock, command, text, len);
	free(text);
}

static double cpu_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

static void large_area(void)
{
	struct learnt l = learnt_open("r4.bird");
	const struct lsdb_area *area;
	double start;

	mock_edit(l.mock, "show protocols", "o3 ", "o3 BGP ");
	give(&l, "show ospf topology all 'o2'", write_ring, ROUTERS, 0);
	give(&l, "show ospf state all 'o2'", write_ring, ROUTERS, table_size());
	mock_edit(l.mock, "show ospf 'o2'", "in DB:\t", "in DB:\t20000");
	start = cpu_ms();
	if (EXPECT_MSG(learn(&l) == 3, "%s", l.err.text)) {
		ktap_note("%u prefixes in %.0f ms of CPU", table_size(), cpu_ms() - start);
		area = learnt_area(&l, "ospf 0.0.0.0");
		EXPECT(area->topo->routers == ROUTERS && area->topo->links.len == 2 * ROUTERS);
		EXPECT_EQ(l.routes->routes.len, table_size());
		EXPECT_EQ(l.routes->dests.len, ROUTERS);
		EXPECT_TEXT(learnt_exits(&l, "16.0.5.0/24"), "ospf 0.0.0.0: 9+0");
	}
	give(&l, "show ospf topology all 'o2'", write_ring, TOPO_MAX_NODES + 1, 0);
	EXPECT_REFUSAL(&l, -E2BIG, "more than 8192 routers");
	learnt_close(&l);
}

static void full_table(void)
{
	struct learnt l = learnt_open("r1.zebra");
	struct lsdb_recursives *found;
	double start;

	give(&l, "show ip route", write_table, 100, table_size());
	start = cpu_ms();
	if (EXPECT_EQ(igp_read_recursives(l.igp, &found, &l.err), 1)) {
		ktap_note("%u routes in %.0f ms of CPU", table_size(), cpu_ms() - start);
		EXPECT_EQ(found->routes.len, table_size() + 1);
		lsdb_recursives_free(found);
	}
	learnt_close(&l);
}

KTAP_MAIN(TEST(large_area), TEST(full_table))
