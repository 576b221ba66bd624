// SPDX-License-Identifier: GPL-2.0
/*
 * Titles are compared by their letters and digits alone, in lower case, so
 * "Delay (ms)" is "delayms". The usual ones are listed whole. Any other is taken
 * apart into words, as "cost", "b", "to", "a", and has a meaning only if every
 * one of them is known: "Router A" is an end of a link, and "Port A" is not.
 */
#include <ctype.h>
#include <string.h>

#include "topo/read/meaning.h"

#define MAX_TITLE 48

static const char *const titles[ROLE_COUNT] = {
	[ROLE_FROM] = " source src from origin sourcenode fromnode sourcerouter ",
	[ROLE_TO] = " target dst dest destination to targetnode tonode targetrouter ",
	[ROLE_COST] =
		" cost weight metric igpcost igpweight igpmetric ospfcost ospfweight ospfmetric isismetric linkcost linkweight ",
	[ROLE_COST_BACK] = " costback ",
	[ROLE_DELAY] = " delay latency linkdelay ",
	[ROLE_CAPACITY] = " capacity bandwidth linkspeedraw rate demand ",
	[ROLE_LABEL] = " label name ",
	[ROLE_X] = " longitude lon x ",
	[ROLE_Y] = " latitude lat y ",
};

/* These may as well be routers. */
static const char *const end_titles[] = {
	" a u node1 nodea router1 routera aend ",
	" b v z node2 nodeb router2 routerb bend zend ",
};

static const struct unit {
	enum role role;
	const char *suffix;
	double factor;
} units[] = {
	{ ROLE_DELAY, "ms", 1 },	{ ROLE_DELAY, "us", 1e-3 },
	{ ROLE_CAPACITY, "bps", 1 },	{ ROLE_CAPACITY, "kbps", 1e3 },
	{ ROLE_CAPACITY, "mbps", 1e6 }, { ROLE_CAPACITY, "gbps", 1e9 },
};

enum word {
	WORD_NEAR, /* the end that a link starts at */
	WORD_FAR,
	WORD_ONE,
	WORD_TWO,
	WORD_FROM,
	WORD_TO,
	WORD_ROUTER,
	WORD_PLACE,
	WORD_NAME,
	WORD_COST,
	WORD_IGP,
	WORD_TE,
	WORD_FORWARD,
	WORD_BACK,
	WORD_COUNT,
};

static const char *const words[WORD_COUNT] = {
	[WORD_NEAR] = " a source src origin local near left start first ",
	[WORD_FAR] =
		" b z target tgt dst dest destination remote far right second peer neighbor neighbour ",
	[WORD_ONE] = " 1 ",
	[WORD_TWO] = " 2 ",
	[WORD_FROM] = " from ",
	[WORD_TO] = " to \u2192 ",
	[WORD_ROUTER] = " router rtr node device host switch system vertex endpoint end side ",
	[WORD_PLACE] = " site pop city location ",
	[WORD_NAME] = " name id ",
	[WORD_COST] = " cost costs metric metrics weight weights ",
	[WORD_IGP] =
		" igp ospf ospfv2 ospfv3 isis l1 l2 level1 level2 ipv4 ipv6 wide link edge interface routing admin value ",
	[WORD_TE] = " te ",
	[WORD_FORWARD] = " forward forwards fwd out there ",
	[WORD_BACK] = " back backward backwards bwd reverse rev return in ",
};

struct phrase {
	u32 count[WORD_COUNT];
	u32 sides; /* words that name an end */
	bool far; /* the first of them names the far one */
	bool toward; /* and follows "to" */
};

/* Keeps bytes beyond ASCII, so that a delay in µs is not taken for one in s. */
static void simplify(const char *title, char word[static MAX_TITLE])
{
	size_t len = 0;

	for (; *title && len < MAX_TITLE - 1; title++) {
		if (!strncmp(title, "\uff08", 3) || !strncmp(title, "\uff09", 3))
			title += 2; /* wide brackets */
		else if (isalnum((u8)*title) || (u8)*title >= 0x80)
			word[len++] = tolower((u8)*title);
	}
	word[len] = '\0';
}

/* The length of the longest in @list that @text starts with, or 0. */
static size_t match(const char *list, const char *text)
{
	size_t longest = 0;

	for (size_t len; (len = strcspn(++list, " ")); list += len)
		if (!strncmp(list, text, len))
			longest = max(longest, len);
	return longest;
}

static bool is_among(const char *list, const char *text)
{
	return *text && !text[match(list, text)];
}

static struct meaning listed_meaning(const char *text)
{
	for (enum role role = ROLE_FROM; role < ROLE_COUNT; role++) {
		const char *suffix = text + match(titles[role], text);

		if (suffix == text || (*suffix && role != ROLE_DELAY && role != ROLE_CAPACITY))
			continue;
		for (size_t i = 0; i < ARRAY_SIZE(units); i++)
			if (units[i].role == role && !strcmp(units[i].suffix, suffix))
				return (struct meaning){ role, units[i].factor, FIT_EXACT, false };
		return (struct meaning){ role, !*suffix, FIT_EXACT, false };
	}
	for (int side = 0; side < 2; side++)
		if (is_among(end_titles[side], text))
			return (struct meaning){ ROLE_FROM + side, 1, FIT_EXACT, true };
	return (struct meaning){};
}

static bool take_apart(const char *text, struct phrase *phrase)
{
	for (size_t longest; *text; text += longest) {
		enum word found = WORD_COUNT;

		longest = 0;
		for (enum word word = 0; word < WORD_COUNT; word++) {
			size_t len = match(words[word], text);

			if (len > longest) {
				longest = len;
				found = word;
			}
		}
		if (found == WORD_COUNT)
			return false;
		phrase->count[found]++;
		if (found <= WORD_TWO && !phrase->sides++) {
			phrase->far = found == WORD_FAR || found == WORD_TWO;
			phrase->toward = phrase->count[WORD_TO];
		}
	}
	return true;
}

static struct meaning cost_meaning(const struct phrase *phrase)
{
	const u32 *count = phrase->count;
	bool back =
		phrase->sides ? phrase->far != phrase->toward : count[WORD_TO] && !count[WORD_FROM];

	/* "Cost 2" may be a second choice as well as a second direction. */
	if (phrase->sides == 1 && count[WORD_ONE] + count[WORD_TWO] && !count[WORD_ROUTER])
		return (struct meaning){};
	if (count[WORD_COST] > 1 || count[WORD_NAME] || count[WORD_PLACE] || phrase->sides > 2 ||
	    (!phrase->sides && count[WORD_ROUTER]))
		return (struct meaning){};
	return (struct meaning){ back || count[WORD_BACK] ? ROLE_COST_BACK : ROLE_COST, 1,
				 count[WORD_TE] ? FIT_LOOSE : FIT_GOOD, false };
}

static struct meaning end_meaning(const struct phrase *phrase)
{
	const u32 *count = phrase->count;
	u32 sides = phrase->sides + count[WORD_FROM] + count[WORD_TO];
	struct meaning meaning = { phrase->far || count[WORD_TO] ? ROLE_TO : ROLE_FROM, 1,
				   count[WORD_PLACE] ? FIT_FAIR : FIT_GOOD, true };

	if (sides > 1 || count[WORD_IGP] || count[WORD_TE] || count[WORD_FORWARD] ||
	    count[WORD_BACK])
		return (struct meaning){};
	if (!count[WORD_ROUTER] && !count[WORD_PLACE] &&
	    (!sides || (count[WORD_ONE] + count[WORD_TWO] && !count[WORD_NAME])))
		return (struct meaning){};
	if (!sides)
		meaning.fit = count[WORD_PLACE] ? FIT_REMOTE : FIT_LOOSE;
	return meaning;
}

struct meaning title_meaning(const char *title)
{
	struct phrase phrase = {};
	struct meaning meaning;
	char text[MAX_TITLE];

	simplify(title, text);
	meaning = listed_meaning(text);
	if (meaning.role)
		return meaning;
	if (!strcmp(text, "end"))
		return (struct meaning){ ROLE_TO, 1, FIT_LOOSE, true };
	/* "A<-B" would read as "A->B". */
	if (strchr(title, '<') || !take_apart(text, &phrase))
		return (struct meaning){};
	return phrase.count[WORD_COST] ? cost_meaning(&phrase) : end_meaning(&phrase);
}

bool might_be_cost(const char *title, const char *text)
{
	static const char harmless[] =
		" id key index no row linkid edgeid circuitid mtu vlan linkspeed ";
	const char *point = strchr(text, '.');
	char word[MAX_TITLE];

	simplify(title, word);
	if (!*text || is_among(harmless, word))
		return false;
	if (strstr(word, "cost") || strstr(word, "metric") || strstr(word, "weight"))
		return true;
	/* A number in any spelling, but not an address or a date. */
	return isdigit((u8)text[*text == '.']) && !text[strspn(text, "0123456789.,' eE+")] &&
	       point == strrchr(text, '.');
}
