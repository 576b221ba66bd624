// SPDX-License-Identifier: GPL-2.0
/*
 * Compiling again after a change.
 *
 * Nearly all of a LOLS compile goes on recoveries, and a recovery is short-sighted:
 * each router in it tries its ways to the destination in order of length, and
 * stops after a few. So we note, for each of those routers, the longest way that
 * it looked at. If every path from there over a changed link is longer, the
 * recovery would run exactly as it did, and the note has what it gave. That is
 * usually nothing, since few recoveries come near any one router.
 *
 * A memo brings its own topology and exits to compare with. One that is out of
 * date, incomplete or another router's costs time, and nothing else.
 */
#include <string.h>

#include "scheme/memo.h"
#include "topo/change.h"
#include "topo/spf_repair.h"
#include "util/hash.h"

#define MAX_ITEMS (SCHEME_MEMO_BYTES / sizeof(union item))
#define MAX_WATCHES 511
#define MAX_WORDS 1023
#define WATCH_SHIFT 2

_Static_assert(TOPO_MAX_NODES <= 1 << 13 && MEMO_WATCHES <= 1 << WATCH_SHIFT, "an item's fields");

/* A note is a heading, its watches, and its words. */
union item {
	struct {
		u32 dead_end : 13;
		u32 watches : 9;
		u32 words : 10;
	};
	struct {
		u16 what; /* by watch_index() */
		u16 length; /* by coarse() */
	};
	u32 word;
};

struct memo_dest {
	u64 exits; /* a digest */
	u32 first, end; /* its notes, in the order of their dead ends */
};

struct memo {
	struct topo *topo;
	u32 router;
	struct memo_dest *dests;
	u32 dest_count;
	VEC(union item) items;
};

struct memo_pass {
	struct scheme_memo *owner;
	struct memo **home; /* in that */
	const struct memo *old; /* NULL if nothing can be learnt from it */
	struct memo *new;
	const struct spf *spf;
	struct change change;

	/* The destination in hand. */
	struct memo_dest *dest;
	u32 next, end; /* its old notes that are still to be read */
	u64 *through; /* by node */
	u16 *safe; /* by item.what: a watch of a length below this is not disturbed */

	/* The recovery in hand. */
	union item *watches;
	u32 watch_count;
	u16 *place; /* by item.what: one more than where it is among those, or 0 */
};

static u32 watch_index(u32 node, enum memo_watch watch)
{
	return node << WATCH_SHIFT | watch;
}

/* Keeps the order of lengths, and 11 bits of each. Ties that this makes only cost time. */
static u16 coarse(u64 length)
{
	u32 shift = 53 - __builtin_clzll(length | 1024);

	return (shift << 10) + (length >> shift);
}

/* The longest length that coarse() takes to @code. */
static u64 longest(u16 code)
{
	u32 shift = max(code >> 10, 1) - 1;

	return ((u64)(code - (shift << 10) + 1) << shift) - 1;
}

static void memo_free(struct memo *memo)
{
	if (!memo)
		return;
	topo_free(memo->topo);
	free(memo->dests);
	vec_free(&memo->items);
	free(memo);
}

void scheme_memo_free(struct scheme_memo *memo)
{
	for (u32 i = 0; i < SCHEME_MAX_PROTECT; i++)
		memo_free(memo->by_protect[i]);
	*memo = (struct scheme_memo){ 0 };
}

size_t scheme_memo_bytes(const struct scheme_memo *memo)
{
	size_t bytes = 0;

	for (u32 i = 0; i < SCHEME_MAX_PROTECT; i++) {
		const struct memo *part = memo->by_protect[i];

		if (part)
			bytes += part->items.cap * sizeof(union item) +
				 part->dest_count * sizeof(struct memo_dest);
	}
	return bytes;
}

static struct memo *memo_new(const struct scheme_job *job, u32 router)
{
	struct memo *memo = calloc(1, sizeof(*memo));

	if (!memo)
		return NULL;
	memo->topo = topo_without(job->topo, NULL, NULL);
	memo->router = router;
	memo->dest_count = scheme_dest_count(job);
	memo->dests = calloc(memo->dest_count + 1, sizeof(*memo->dests));
	if (memo->topo && memo->dests)
		return memo;
	memo_free(memo);
	return NULL;
}

static int open_old(struct memo_pass *pass, struct spf *spf)
{
	const struct memo *old = *pass->home;
	int ret = old ? change_init(&pass->change, old->topo, spf) : -ENOENT;

	if (!ret && pass->change.renumber[old->router] == pass->new->router)
		pass->old = old;
	return ret == -ENOMEM ? ret : 0;
}

int memo_begin(const struct scheme_job *job, u32 router, struct spf *spf, struct memo_pass **out)
{
	size_t nodes = job->topo->nodes.len;
	struct memo_pass *pass;
	struct memo **home;

	if (!job->memo || !job->scheme->deep)
		return 0;
	home = &job->memo->by_protect[job->protect - 1];
	/* Copied blocks bring no notes, so this job would lose those of another topology. */
	if (job->earlier && *home && (*home)->topo->digest != job->topo->digest)
		return 0;
	*out = pass = malloc(sizeof(*pass));
	if (!pass)
		return -ENOMEM;
	*pass = (struct memo_pass){
		.owner = job->memo,
		.home = home,
		.new = memo_new(job, router),
		.spf = spf,
		.through = calloc(nodes, sizeof(*pass->through)),
		.safe = calloc(nodes << WATCH_SHIFT, sizeof(*pass->safe)),
		.watches = calloc(nodes << WATCH_SHIFT, sizeof(*pass->watches)),
		.place = calloc(nodes << WATCH_SHIFT, sizeof(*pass->place)),
	};
	if (!pass->new || !pass->through || !pass->safe || !pass->watches || !pass->place)
		return -ENOMEM;
	return open_old(pass, spf);
}

static void replace_old(struct memo_pass *pass)
{
	struct memo *memo = pass->new;
	union item *fitted = reallocarray(memo->items.at, memo->items.len + 1, sizeof(*fitted));

	if (fitted) {
		memo->items.at = fitted;
		memo->items.cap = memo->items.len + 1;
	}
	pass->new = *pass->home;
	*pass->home = memo;
}

void memo_end(struct memo_pass *pass, bool complete)
{
	if (!pass)
		return;
	if (complete)
		replace_old(pass);
	memo_free(pass->new);
	change_free(&pass->change);
	free(pass->through);
	free(pass->safe);
	free(pass->watches);
	free(pass->place);
	free(pass);
}

/* What finds no room is left out, and explored again next time. */
static union item *make_room(struct memo_pass *pass, size_t count)
{
	struct memo *memo = pass->new;
	size_t len = memo->items.len;

	if (len + count >= MAX_ITEMS || vec_reserve(&memo->items, len + count))
		return NULL;
	pass->dest->end = memo->items.len += count;
	return memo->items.at + len;
}

/* With the watches in hand. */
static void add_note(struct memo_pass *pass, u32 dead_end, u32 watches, const u32 *words,
		     size_t len)
{
	union item *note;

	if (watches > MAX_WATCHES || len > MAX_WORDS)
		return;
	note = make_room(pass, 1 + watches + len);
	if (!note)
		return;
	*note++ = (union item){ .dead_end = dead_end, .watches = watches, .words = len };
	for (u32 i = 0; i < watches; i++)
		*note++ = pass->watches[i];
	for (u32 i = 0; i < len; i++)
		note++->word = words[i];
}

static void open_dest(struct memo_pass *pass, u32 dest, u64 exits)
{
	pass->dest = &pass->new->dests[dest];
	*pass->dest = (struct memo_dest){ exits, pass->new->items.len, pass->new->items.len };
}

static const struct memo_dest *old_dest(const struct memo_pass *pass, u32 dest)
{
	return pass->old && dest < pass->old->dest_count ? &pass->old->dests[dest] : NULL;
}

void memo_copy_dest(struct memo_pass *pass, u32 dest)
{
	const struct memo_dest *old = pass ? old_dest(pass, dest) : NULL;
	union item *notes;

	if (!old || old->first == old->end)
		return;
	open_dest(pass, dest, old->exits);
	notes = make_room(pass, old->end - old->first);
	if (notes)
		memcpy(notes, pass->old->items.at + old->first,
		       (old->end - old->first) * sizeof(*notes));
}

static u64 exits_digest(const struct spf *spf)
{
	u64 hash = 0;

	for (u32 router = 0; router < spf->topo->routers; router++)
		if (spf->exit[router] != SPF_UNREACHABLE)
			hash = hash_mix(topo_hash_node(hash, &spf->topo->nodes.at[router]),
					spf->exit[router]);
	return hash;
}

static void find_safe(struct memo_pass *pass)
{
	const struct change *change = &pass->change;

	change_through(change, pass->spf, pass->through);
	for (u32 node = 0; node < pass->spf->topo->nodes.len; node++) {
		u16 *safe = &pass->safe[watch_index(node, 0)];

		safe[MEMO_PATHS] = coarse(pass->through[node]);
		safe[MEMO_NEIGHBORS] =
			coarse(change_beside(change, pass->spf, pass->through, node));
		safe[MEMO_LINKS] = !change->ways[node];
	}
}

void memo_start_dest(struct memo_pass *pass, u32 dest)
{
	const struct memo_dest *old;

	if (!pass)
		return;
	open_dest(pass, dest, exits_digest(pass->spf));
	old = old_dest(pass, dest);
	pass->next = pass->end = 0;
	if (!old || old->exits != pass->dest->exits)
		return;
	pass->next = old->first;
	pass->end = old->end;
	find_safe(pass);
}

/* Both topologies have their nodes in the same order. */
static const union item *find_note(struct memo_pass *pass, u32 dead_end)
{
	while (pass->next < pass->end) {
		const union item *note = &pass->old->items.at[pass->next];
		u32 node = pass->change.renumber[note->dead_end];

		if (node != TOPO_NONE && node > dead_end)
			break;
		pass->next += 1 + note->watches + note->words;
		if (node == dead_end)
			return note;
	}
	return NULL;
}

/* Takes the watches of @note in hand, under their new numbers, unless one is disturbed. */
static bool take_watches(struct memo_pass *pass, const union item *note)
{
	for (u32 i = 0; i < note->watches; i++) {
		union item watch = note[1 + i];
		u32 node = pass->change.renumber[watch.what >> WATCH_SHIFT];

		if (node == TOPO_NONE)
			return false;
		watch.what = watch_index(node, watch.what % (1 << WATCH_SHIFT));
		if (watch.length >= pass->safe[watch.what])
			return false;
		pass->watches[i] = watch;
	}
	return true;
}

static u64 horizon_of(const union item *note)
{
	u16 most = 0;

	for (u32 i = 1; i <= note->watches; i++)
		most = max(most, note[i].length);
	return min(longest(most), REPAIR_ALL);
}

struct memo_answer memo_recall(struct memo_pass *pass, u32 dead_end)
{
	const union item *note = pass ? find_note(pass, dead_end) : NULL;
	const u32 *words;

	if (!note || !take_watches(pass, note))
		return (struct memo_answer){ .horizon = note ? horizon_of(note) : REPAIR_ALL };
	words = (const u32 *)(note + 1 + note->watches);
	add_note(pass, dead_end, note->watches, words, note->words);
	return (struct memo_answer){ .holds = true, .words = words, .len = note->words };
}

void memo_watch(struct memo_pass *pass, enum memo_watch what, u32 node, u64 length)
{
	u32 index = watch_index(node, what);
	union item *watch;

	if (!pass)
		return;
	if (!pass->place[index]) {
		pass->watches[pass->watch_count++] = (union item){ .what = index };
		pass->place[index] = pass->watch_count;
	}
	watch = &pass->watches[pass->place[index] - 1];
	watch->length = max(watch->length, coarse(length));
}

/*
 * Only new links can join what @dist leaves unreachable to the rest, and one of
 * them must end on each side. Ours is most likely the larger, so watch the other.
 */
void memo_watch_cut(struct memo_pass *pass, const u64 *dist)
{
	bool ours;

	if (!pass)
		return;
	ours = dist[pass->new->router] == SPF_UNREACHABLE;
	for (u32 node = 0, nodes = pass->spf->topo->nodes.len; node < nodes; node++)
		if ((dist[node] == SPF_UNREACHABLE) != ours)
			memo_watch(pass, MEMO_LINKS, node, 0);
}

void memo_explored(struct memo_pass *pass, u32 dead_end, const u32 *words, size_t len)
{
	if (!pass)
		return;
	pass->owner->explored++;
	add_note(pass, dead_end, pass->watch_count, words, len);
	while (pass->watch_count)
		pass->place[pass->watches[--pass->watch_count].what] = 0;
}
