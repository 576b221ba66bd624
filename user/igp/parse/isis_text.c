// SPDX-License-Identifier: GPL-2.0
/*
 * isisd's database as text, the one form that every release shows whole.
 *
 * TLVs that do not bear on routes are passed over. Each level ends with the
 * number of its LSPs, which tells a whole reply from a part of one. Of several
 * instances, the first that has a database is read.
 */
#include <stdio.h>

#include "igp/parse/isis.h"
#include "util/hash.h"

/* After the id: "[*] PDU-LENGTH SEQUENCE CHECKSUM HOLDTIME ATT/P/OL". */
#define HEADER_WORDS 5

static int read_header(struct isis_parser *p, const struct line *line, struct error *err)
{
	struct isis_lsp lsp = { .level = p->level };
	int end = line->count - HEADER_WORDS;
	const char *const *columns = &line->word[max(end, 0)];
	char id[128];

	if (end > 1 && !strcmp(line->word[end - 1], "*"))
		end--;
	line_join(line, 0, end, id, sizeof(id));
	if (!isis_parse_lsp_id(id, &lsp) || !isis_parse_bits(columns[4], &lsp))
		return line_refuse(line, err);
	p->seen++;
	p->total++;
	/* A purged LSP shows, in brackets, how long it will be remembered. */
	p->live = columns[3][0] != '(' && strcmp(columns[1], "0x00000000");
	p->stamp = hash_bytes(p->stamp + p->live, id, strlen(id));
	for (int i = 0; i < 3; i++)
		p->stamp = hash_bytes(p->stamp, columns[i], strlen(columns[i]));
	p->stamp += lsp.attached << 1 | lsp.overloaded;
	return p->live ? isis_add_lsp(p->isis, &lsp, err) : 0;
}

static bool has_word(const struct line *line, const char *word)
{
	for (int i = 0; i < line->count; i++)
		if (!strcmp(line->word[i], word))
			return true;
	return false;
}

/* "(Metric:" and "10)". */
static bool read_metric(const char *const *words, u32 *metric)
{
	size_t len = strlen(words[1]);
	char digits[16] = "";

	if (strcmp(words[0], "(Metric:") || !len || len > sizeof(digits) ||
	    words[1][len - 1] != ')')
		return false;
	memcpy(digits, words[1], len - 1);
	return word_number(digits, UINT32_MAX, metric);
}

static const struct reachability {
	const char *words;
	int count;
	bool prefix;
	enum isis_style style;
} reachabilities[] = {
	{ "Extended Reachability:", 2, false, ISIS_WIDE },
	{ "Extended IP Reachability:", 3, true, ISIS_WIDE },
	{ "IPv6 Reachability:", 2, true, ISIS_WIDE },
	{ "MT Reachability:", 2, false, ISIS_MT6 },
	{ "MT IPv6 Reachability:", 3, true, ISIS_MT6 },
	{ "IS Reachability:", 2, false, ISIS_NARROW },
	{ "IP Reachability:", 2, true, ISIS_NARROW },
};

static int read_reachability(struct isis *isis, const struct reachability *kind,
			     const struct line *line, struct error *err)
{
	const char *const *words = &line->word[kind->count];
	struct isis_prefix prefix = { .style = kind->style };
	struct isis_reach reach = { .style = kind->style };

	if (kind->style == ISIS_MT6 && !has_word(line, "ipv6-unicast"))
		return 0;
	if (!read_metric(words + 1, &reach.metric))
		return line_refuse(line, err);
	prefix.metric = reach.metric;
	if (kind->prefix && !prefix_parse(&prefix.prefix, words[0]))
		return isis_add_prefix(isis, prefix, err);
	if (!kind->prefix && isis_parse_neighbor(words[0], &reach.neighbor))
		return isis_add_reach(isis, reach, err);
	return line_refuse(line, err);
}

static int read_tlv(struct isis *isis, const struct line *line, struct error *err)
{
	struct isis_lsp *lsp = &isis->lsps.at[isis->lsps.len - 1];

	for (size_t i = 0; i < ARRAY_SIZE(reachabilities); i++)
		if (line_starts(line, reachabilities[i].words))
			return read_reachability(isis, &reachabilities[i], line, err);
	if (line_starts(line, "Protocols Supported:")) {
		lsp->ipv4 |= has_word(line, "IPv4");
		lsp->ipv6 |= has_word(line, "IPv6");
	} else if (line_starts(line, "Hostname:")) {
		line_join(line, 1, line->count, lsp->hostname, sizeof(lsp->hostname));
	} else if (line_starts(line, "MT Router Info: ipv6-unicast")) {
		lsp->mt6 = true;
		lsp->mt6_overloaded = has_word(line, "Overload");
	}
	return 0;
}

static int read_in_level(struct isis_parser *p, const struct line *line, struct error *err)
{
	u32 count;

	if (line->count == 2 && !strcmp(line->word[1], "LSPs")) {
		if (!word_number(line->word[0], UINT32_MAX, &count) || count != p->seen)
			return fail(err, -EPROTO,
				    "level %u has %u LSPs, not the number that it gives", p->level,
				    p->seen);
		p->level = 0;
		return 0;
	}
	if (line->indent)
		return p->live ? read_tlv(p->isis, line, err) : 0;
	return line_starts(line, "LSP ID PduLen") ? 0 : read_header(p, line, err);
}

/* "2 0000.0000.0001 r1", or "* 0000.0000.0002 r2" for this router. */
static int read_host(struct isis *isis, const struct line *line, struct error *err)
{
	struct isis_host host = { 0 };

	if (line->word[0][1] || !isis_parse_system(line->word[1], &host.system))
		return 0;
	if (isis->hosts.len == ISIS_MAX_LSPS)
		return fail(err, -E2BIG, "more than %d hostnames", ISIS_MAX_LSPS);
	if (line->word[0][0] == '*') {
		isis->has_self = true;
		isis->self = host.system;
	}
	line_join(line, 2, line->count, host.name, sizeof(host.name));
	return vec_push(&isis->hosts, host) ? fail_nomem(err) : 0;
}

static void begin_level(struct isis_parser *p, u32 level)
{
	if (!p->total)
		memcpy(p->isis->instance, p->instance, sizeof(p->instance));
	if (strcmp(p->isis->instance, p->instance)) {
		p->isis->has_others = true;
		return;
	}
	p->level = level;
	p->seen = 0;
	p->live = false;
}

static int read_line(struct lines *lines, const struct line *line, struct error *err)
{
	struct isis_parser *p = container_of(lines, struct isis_parser, lines);

	if (p->level)
		return read_in_level(p, line, err);
	if (line_starts(line, "IS-IS Level-1 link-state database:"))
		begin_level(p, 1);
	else if (line_starts(line, "IS-IS Level-2 link-state database:"))
		begin_level(p, 2);
	else if (!line->indent && line->count == 2 && line_starts(line, "Area"))
		line_join(line, 1, 2, p->instance, sizeof(p->instance));
	else
		return read_host(p->isis, line, err);
	return 0;
}

static int end(struct lines *lines, int ret, struct error *err)
{
	struct isis_parser *p = container_of(lines, struct isis_parser, lines);

	if (!ret && p->level)
		return fail(err, -EPROTO, "level %u is cut short", p->level);
	return ret;
}

struct sink *isis_text_parser(struct isis_parser *parser, struct isis *isis)
{
	*parser = (struct isis_parser){ .isis = isis };
	return lines_init(&parser->lines, read_line, end);
}
