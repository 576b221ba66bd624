// SPDX-License-Identifier: GPL-2.0
/*
 * Defaults, the papers' timings, and what a run refuses. A preset changes only
 * what its paper states; Documentation/dev/reproduce.md lists the settings.
 */
#include <stdio.h>
#include <string.h>

#include "router/timers.h"
#include "sim/model.h"

#define SIM_SEC (1000 * SIM_MS)
#define MAX_CASES 100000
#define MAX_TIME (SIM_SEC * 86400 * 365)

#define SIM_FATE_NAME(id, name) name,
#define SIM_DELAY_NAME(id, name, text) name,

const char *const sim_fate_names[SIM_FATE_COUNT] = { SIM_FATES(SIM_FATE_NAME) };
const char *const sim_delay_names[SIM_DELAY_COUNT] = { SIM_DELAYS(SIM_DELAY_NAME) };

static void set_ms(struct sim_options *options, enum sim_delay delay, double low, double high)
{
	options->delay[delay] = (struct sim_range){ low * SIM_MS, high * SIM_MS };
}

static void preset_default(struct sim_options *options)
{
	memset(options->delay, 0, sizeof(options->delay));
	set_ms(options, SIM_DELAY_DETECT, 20, 30);
	set_ms(options, SIM_DELAY_FLOOD, 2, 4);
	set_ms(options, SIM_DELAY_SPF_DELAY, 50, 50);
	set_ms(options, SIM_DELAY_SPF, 2, 10);
	set_ms(options, SIM_DELAY_FIB, 20, 200);
	set_ms(options, SIM_DELAY_LINK, 1, 1);
	set_ms(options, SIM_DELAY_HELLO, 4, 8);
	set_ms(options, SIM_DELAY_PROMOTE, 50, 200);
	set_ms(options, SIM_DELAY_RANK, 3, 5);
	options->delay[SIM_DELAY_GATHER] = (struct sim_range){ ORDER_GATHER, ORDER_GATHER };
	set_ms(options, SIM_DELAY_MAX_FIB, 500, 500);
	set_ms(options, SIM_DELAY_LOCAL, 1000, 1000);
	options->ttl = 64;
	options->interval = SIM_MS;
}

static void set_steps(struct sim_options *options, double detect, double flood, double spf,
		      double fib)
{
	set_ms(options, SIM_DELAY_DETECT, detect, detect);
	set_ms(options, SIM_DELAY_FLOOD, flood, flood);
	set_ms(options, SIM_DELAY_SPF_DELAY, 0, 0);
	set_ms(options, SIM_DELAY_SPF, spf, spf);
	set_ms(options, SIM_DELAY_FIB, fib, fib);
	set_ms(options, SIM_DELAY_LINK, 0, 0);
}

/* Section 6.2: 161,352 prefixes at 20 a millisecond. The paper's packets take no time. */
static void preset_lisf(struct sim_options *options)
{
	set_steps(options, 50, 10 + 20, 60, 0);
	set_ms(options, SIM_DELAY_FIB_TABLE, 161352 / 20.0, 161352 / 20.0);
	set_ms(options, SIM_DELAY_MAX_FIB, 10000, 10000);
	set_ms(options, SIM_DELAY_LOCAL, 10000, 10000);
}

/* Section 2 and table 1. */
static void preset_lisf_example(struct sim_options *options)
{
	set_steps(options, 50, 100, 0, 400);
}

/* Section 6.3, with a millisecond for its unit. */
static void preset_lisf_units(struct sim_options *options)
{
	set_steps(options, 0, 1, 0, 3);
}

static void preset_fcfr(struct sim_options *options)
{
	options->ttl = 128;
}

/* Section VII. */
static void preset_lols(struct sim_options *options)
{
	set_ms(options, SIM_DELAY_DETECT, 20, 20);
	set_ms(options, SIM_DELAY_SUPPRESS, 300000, 300000);
}

/* Section V. A completion message takes 2 to 4 ms to send and as long to process. */
static void preset_ofib(struct sim_options *options)
{
	set_ms(options, SIM_DELAY_FLOOD, 2, 4);
	set_ms(options, SIM_DELAY_GATHER, 180, 180);
	set_ms(options, SIM_DELAY_RANK, 3, 5);
	set_ms(options, SIM_DELAY_HELLO, 4, 8);
}

/* Section V: 1000-byte packets at 128 kbit/s, and no delay but that of the links. */
static void preset_famtar(struct sim_options *options)
{
	set_steps(options, 0, 0, 0, 0);
	set_ms(options, SIM_DELAY_LINK, 1, 1);
	options->interval = SIM_SEC * 8 * 1000 / 128000;
}

static const struct {
	const char *name;
	void (*apply)(struct sim_options *options);
} presets[] = {
	{ "default", preset_default },
	{ "lisf", preset_lisf },
	{ "lisf-example", preset_lisf_example },
	{ "lisf-units", preset_lisf_units },
	{ "fcfr", preset_fcfr },
	{ "lols", preset_lols },
	{ "ofib", preset_ofib },
	{ "famtar", preset_famtar },
};

const char *sim_preset_name(size_t index)
{
	return index < ARRAY_SIZE(presets) ? presets[index].name : NULL;
}

int sim_find_name(const char *what, const char *name, const char *(*name_at)(size_t index),
		  struct error *err)
{
	char list[sizeof(err->text)] = "";
	size_t len = 0;

	for (int i = 0; name_at(i); i++) {
		if (name && !strcmp(name, name_at(i)))
			return i;
		if (len < sizeof(list))
			len += snprintf(list + len, sizeof(list) - len, "%s%s", i ? ", " : "",
					name_at(i));
	}
	return fail(err, -EINVAL, "unknown %s \"%.64s\"; choose from %s", what, name ?: "", list);
}

int sim_preset(struct sim_options *options, const char *name, struct error *err)
{
	int index = sim_find_name("preset", name, sim_preset_name, err);

	if (index < 0)
		return index;
	preset_default(options);
	presets[index].apply(options);
	return 0;
}

void sim_defaults(struct sim_options *options)
{
	*options = (struct sim_options){
		.scheme = schemes[0]->name,
		.protect = 2,
		.runs = 1,
		.seed = 1,
		.source = TOPO_NONE,
		.dest = TOPO_NONE,
		.flows = { .gap = 100 * SIM_MS, .packets = 1000 },
	};
	preset_default(options);
}

static bool within(sim_time time, sim_time most)
{
	return time >= 0 && time <= most;
}

static int check_times(const struct sim_options *options, struct error *err)
{
	for (u32 i = 0; i < SIM_DELAY_COUNT; i++) {
		const struct sim_range *range = &options->delay[i];

		if (!within(range->high, SIM_MAX_DELAY))
			return fail(err, -ERANGE, "%s is longer than an hour", sim_delay_names[i]);
		if (!within(range->low, range->high))
			return fail(err, -EINVAL, "the range of %s ends before it starts",
				    sim_delay_names[i]);
	}
	if (!within(options->duration, MAX_TIME) || !within(options->warm_up, MAX_TIME) ||
	    !within(options->mtbf, MAX_TIME) || !within(options->mttr, MAX_TIME))
		return fail(err, -ERANGE, "duration, warm-up, mtbf and mttr are at most a year");
	if (options->warm_up && options->warm_up >= options->duration)
		return fail(err, -EINVAL, "warm-up needs a duration that is longer");
	if (options->interval < 1000 || options->interval > SIM_MAX_DELAY)
		return fail(err, -ERANGE, "interval must be from 1us to an hour");
	return 0;
}

static int check_change(const struct topo *topo, const struct sim_options *options,
			const struct sim_change *change, struct error *err)
{
	bool link = change->kind == SIM_LINK_DOWN || change->kind == SIM_LINK_UP ||
		    change->kind == SIM_COST;

	if (change->target >= (link ? topo->links.len : topo->routers))
		return fail(err, -EINVAL, "there is no %s %u", link ? "link" : "router",
			    change->target);
	if (!within(change->at, MAX_TIME))
		return fail(err, -ERANGE, "a change must come within a year");
	if (options->duration && change->at >= options->duration)
		return fail(err, -EINVAL, "a change comes after the duration is over");
	if (change->kind == SIM_COST && !change->cost)
		return fail(err, -EINVAL, "a link's new cost must be above 0");
	return 0;
}

static int check_events(const struct topo *topo, const struct sim_options *options,
			struct error *err)
{
	int sources = !!options->each + !!options->change_count + !!options->mtbf, ret = 0;

	if (!options->mtbf != !options->mttr || (options->mtbf && !options->duration))
		return fail(err, -EINVAL, "random failures need all of mtbf, mttr and duration");
	if (sources != 1)
		return fail(err, -EINVAL, "give %s one of: each, a list of changes, mtbf",
			    sources ? "only" : "something to simulate,");
	if (!options->runs || options->runs > MAX_CASES || options->sample > MAX_CASES)
		return fail(err, -ERANGE, "runs and sample must be from 1 to %d", MAX_CASES);
	if (options->each ? options->runs > 1 : options->sample)
		return fail(err, -EINVAL, "sample goes with each, and runs with anything else");
	for (size_t i = 0; i < options->change_count && !ret; i++)
		ret = check_change(topo, options, &options->changes[i], err);
	return ret;
}

static int check_traffic(const struct topo *topo, const struct sim_options *options,
			 struct error *err)
{
	bool pair = options->source != TOPO_NONE || options->dest != TOPO_NONE;

	if ((options->source != TOPO_NONE && options->source >= topo->routers) ||
	    (options->dest < SIM_PREFIX && options->dest >= topo->routers))
		return fail(err, -EINVAL, "the source or destination is not a router");
	if (pair && options->source == options->dest)
		return fail(err, -EINVAL, "the source is also the destination");
	if (options->dests && (pair || options->flows.count))
		return fail(err, -EINVAL, "destinations cannot be drawn for a pair or for flows");
	if (options->ttl < 2)
		return fail(err, -ERANGE, "ttl must be from 2 to 255");
	if (!options->flows.count)
		return 0;
	if (pair || !options->duration)
		return fail(err, -EINVAL, "flows need a duration, and choose their own ends");
	if (!(options->flows.packets >= 1) || !within(options->flows.gap, MAX_TIME))
		return fail(err, -ERANGE, "flows need a packet each, and a gap of at most a year");
	return 0;
}

int sim_check_options(const struct topo *topo, const struct sim_options *options, struct error *err)
{
	int ret;

	if (topo->routers < 2 || !topo->links.len)
		return fail(err, -EINVAL, "a simulation needs two routers and a link");
	if (options->protect < 1 || options->protect > 3)
		return fail(err, -ERANGE, "protect must be from 1 to 3");
	ret = check_times(options, err) ?: check_events(topo, options, err);
	return ret ?: check_traffic(topo, options, err);
}
