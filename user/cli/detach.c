// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "cli/client.h"
#include "daemon/control.h"
#include "daemon/journal.h"
#include "datapath/datapath.h"
#include "stack/stack.h"
#include "util/clock.h"

/* Long enough for neighbours to send a probe and learn that we have resigned. */
#define NOTICE (500 * MSEC)

static const struct cli_option options[] = {
	CLIENT_RUN_DIR_OPTION,
	{ "frr", 'f', "DIR", "as for unloopd, to put back costs that it had raised" },
	{ 0 },
};

static int restore_costs(const char *frr_dir, struct error *err)
{
	struct igp *igp = igp_new(frr_dir, NULL);
	int ret;

	if (!igp)
		return fail_nomem(err);
	ret = journal_apply(client_run_dir, igp, &(struct journal){ 0 }, err);
	igp_free(igp);
	return ret;
}

static void print(struct json_object *reply)
{
	printf("detached from %s interfaces\n", member_text(reply, "detached"));
}

static int run(struct cli *cli)
{
	const char *frr_dir = NULL;
	struct json_object *reply;
	struct error err;
	int lock, count;

	while (client_next(cli))
		frr_dir = cli->value;
	lock = control_lock(client_run_dir, &err);
	if (lock < 0)
		cli_exit(CLI_BAD_NEWS, "%s%s", err.text, lock == -EBUSY ? "; stop it instead" : "");
	count = datapath_detach_all(NOTICE, &err);
	if (count < 0 || stack_restore(client_run_dir, &err) || restore_costs(frr_dir, &err))
		cli_exit(CLI_BAD_NEWS, "%s", err.text);
	datapath_unpin(client_run_dir);
	close(lock);
	reply = json_object_new_object();
	json_set_int(reply, "detached", count);
	client_show(reply, print);
	return CLI_GOOD;
}

CLI_COMMAND(detach, .summary = "remove all that a crashed daemon has left behind",
	    .options = options, .run = run);
